"""MVIS US Investment Grade Floating Rate, the plain way."""

from datetime import date

from tests.reference.data import Record, Refused, decimal, shares, words
from tests.reference.days import between, reviews
from tests.reference.mvis import calculated, candidates, review_in
from tests.reference.portfolio import Portfolio, Treatment
from tests.weighting.by_the_book import single_cap

EXCLUDED = words("""government_backed repackaged preferred convertible warrant bearer sukuk dual_currency asset_backed
    structured""")
INVESTMENT_GRADE = words("AAA AA+ AA AA- A+ A A- BBB+ BBB BBB- Aaa Aa1 Aa2 Aa3 A1 A2 A3 Baa1 Baa2 Baa3")


class Floating(Treatment):
    def exit_price(self, bond, event):
        return bond.clean("bid", event.date)


def eligible(bond, selection, rebalance):
    row = bond.at(selection)
    return (
        (row.sector, bond.coupon_type, bond.currency) == ("corporate", "floating", "USD")
        and "sec_reporting" in row.tags
        and row.tags.isdisjoint(EXCLUDED)
        and row.ratings
        and all(rating in INVESTMENT_GRADE for rating in row.ratings)
        and decimal(bond.size(selection)) >= 500e6
        and bond.lasts(rebalance, 6)
    )


def review(market, selection, rebalance):
    notes = [bond for bond in candidates(market, selection, rebalance) if eligible(bond, selection, rebalance)]
    if not notes:
        raise Refused("no note")
    if len(notes) < 50:
        return dict.fromkeys(notes, 1 / len(notes))
    notes.sort(key=lambda bond: (bond.maturity or date.max, bond.id))
    each, spare = divmod(len(notes), 3)
    first, second = each + (spare > 0), 2 * each + spare
    weights = {}
    for third, target in (notes[:first], 0.12), (notes[first:second], 0.22), (notes[second:], 0.66):
        for bond, share in shares({bond: market.market_value(bond, "bid", selection) for bond in third}).items():
            weights[bond] = share * target
    return dict(zip(weights, single_cap(list(weights.values()), 0.02), strict=True))


def run(market, start, end):
    record, portfolio, schedule = Record(), Portfolio(market, Floating(), 1000.0), reviews(review_in, start, end)
    for day in between(min(schedule), end):
        if calculated(day, portfolio):
            record.levels[day, "MVFLTR"] = portfolio.advance(day)
        if selection := schedule.get(day):
            targets = review(market, selection, day)
            record.list(day, selection, "MVFLTR", targets, portfolio.buy(portfolio.faces(targets, selection)))
    return record
