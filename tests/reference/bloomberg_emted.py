"""Bloomberg EMTED, gross and net, the plain way."""

from datetime import date
from math import ceil

from tests.reference.data import Record, Refused, decimal, grouped, shares, words
from tests.reference.days import DAY, add_months, between, bond_market, last_open, month_end, reviews
from tests.reference.portfolio import Portfolio, Treatment
from tests.weighting.by_the_book import emted_countries, emted_regions

EXCLUDED = words("convertible inflation_linked warrant private_placement domestic")


def review_in(month):
    if month.month not in (5, 11):
        return None
    return last_open(bond_market, add_months(month, -1)), last_open(bond_market, month)


class NextDay(Treatment):
    def settle(self, day):
        return (month_end(day) if day == last_open(bond_market, day) else day) + DAY


TREATMENT = NextDay()


def size(bond, day):
    return bond.size(day, TREATMENT.settle(day))


def eligible(bond, selection):
    row = bond.at(selection)
    return (
        (bond.currency, row.sector) == ("USD", "sovereign")
        and bond.coupon_type in ("fixed", "step", "zero")
        and bond.maturity
        and bond.lasts(selection, 18)
        and row.tags.isdisjoint(EXCLUDED)
        and decimal(size(bond, selection)) >= 1e9
        and bond.quoted(selection - 7 * DAY, selection)
    )


def choose_countries(market, debt, members, selection, rebalance):
    """The countries of each region."""
    members = {bond.at(selection).country for bond in members}
    in_default = market.in_default(["sovereign"], selection, rebalance, selection)
    amount = {code: sum(size(bond, selection) for bond in bonds) for code, bonds in debt.items()}

    def emerging(code):
        row = market.country(code, selection)
        return row.region and (row.income != "high" or not row.imf_advanced or code in ("CZ", "IL", "KR", "TW"))

    def rank(code):
        return -decimal(amount[code] * (1.1 if code in members else 1)), code not in members, code

    codes = [code for code in debt if emerging(code) and code not in in_default and decimal(amount[code]) >= 2.5e9]
    regions = grouped(codes, lambda code: market.country(code, selection).region)
    return [sorted(own, key=rank)[:5] for own in regions.values()]


def choose_bonds(bonds, value, selection):
    def target(bond):
        return 120 if bond.lasts(selection, 90) else 60 if bond.lasts(selection, 42) else 24

    def rank(bond):
        distance = abs(bond.maturity - add_months(selection, target(bond)))
        return -decimal(size(bond, selection)), distance, -(bond.issue or date.min).toordinal(), bond.id

    buckets = grouped(bonds, target)
    share = shares({months: sum(value[bond] for bond in own) for months, own in buckets.items()})
    large = sorted((m for m in buckets if decimal(share[m]) >= 0.2), key=lambda m: (-decimal(share[m]), m))
    places = {1: [3], 2: [2, 1], 3: [1, 1, 1]}[len(large)]
    return [bond for m, count in zip(large, places, strict=True) for bond in sorted(buckets[m], key=rank)[:count]]


def review(market, members, selection, rebalance):
    candidates = market.candidates(selection, rebalance, TREATMENT.settle(rebalance))
    bonds = [bond for bond in candidates if eligible(bond, selection)]
    debt = grouped(bonds, lambda bond: bond.at(selection).country)
    regions = choose_countries(market, debt, members, selection, rebalance)
    if len(regions) < 3 or sum(map(len, regions)) < 10:
        raise Refused("too few regions or countries")
    value = {bond: market.market_value(bond, "bid", selection, TREATMENT.settle(selection)) for bond in bonds}

    def gdp(code):
        years = sorted(year for country, year in market.gdp if country == code and year < rebalance.year)[-3:]
        return sum(market.gdp[code, year] * weight for year, weight in zip(years, (1, 2, 3), strict=True))

    gdps = [sum(map(gdp, own)) for own in regions]
    weights, region_of = {}, []
    for own, weight in zip(regions, emted_regions([total / sum(gdps) for total in gdps]), strict=True):
        for code, share in shares({code: sum(value[bond] for bond in debt[code]) for code in own}).items():
            weights[code] = weight * share
            region_of.append(own[0])
    targets = {}
    for code, weight in zip(weights, emted_countries(list(weights.values()), region_of), strict=True):
        chosen = choose_bonds(debt[code], value, selection)
        targets |= dict.fromkeys(chosen, weight / len(chosen))
    return targets


def cost(portfolio, targets, day):
    total, worth = 0.0, portfolio.worth()
    for bond, target in targets.items():
        held = portfolio.holdings[bond].value(day) / worth if bond in portfolio.holdings else 0.0
        total += max(target - held, 0) * (bond.clean("ask", day) / bond.clean("bid", day) - 1)
    return ceil(round(total * 1e4, 9)) / 1e4


def run(market, start, end):
    record, schedule = Record(), reviews(review_in, start, end)
    portfolio, members, after_costs = Portfolio(market, TREATMENT, 100.0), set(), 1.0
    for day in filter(bond_market, between(min(schedule), end)):
        level = portfolio.advance(day)
        if selection := schedule.get(day):
            targets = review(market, members, selection, day)
            after_costs *= 1 - cost(portfolio, targets, day) if members else 1
            members = set(targets)
            record.list(day, selection, "EMTED", targets, portfolio.buy(portfolio.faces(targets, day)))
        elif day == last_open(bond_market, day):
            portfolio.buy({bond: holding.face for bond, holding in portfolio.holdings.items() if not holding.gone})
        record.levels[day, "EMTED"], record.levels[day, "EMTED_NET"] = level, level * after_costs
    return record
