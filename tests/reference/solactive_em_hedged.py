"""Solactive USD Emerging Market Bond Interest Rate Hedged and its two legs, the plain way."""

from tests.reference.data import Record, Refused, decimal, grouped, shares, words
from tests.reference.days import DAY, back, between, last_open, nyse, reviews
from tests.reference.portfolio import Portfolio, Treatment
from tests.weighting.by_the_book import single_cap

COUNTRIES = words("BR CL CN CO HR EC SV HU ID KZ LV LB LT MY MX PA PE PL QA RO RU ZA LK TR UA UY VE EG PH")
EXCLUDED = words("""convertible inflation_linked accrued_only pik repackaged preferred bearer asset_backed structured
    dual_currency""")


def review_in(month):
    return back(nyse, last_open(nyse, month), 3), last_open(nyse, month)


def eligible(bond, member, selection, rebalance):
    row = bond.at(selection)
    return (
        row.country in COUNTRIES
        and row.sector in ("sovereign", "quasi_sovereign")
        and bond.currency == "USD"
        and bond.coupon_type in ("fixed", "zero")
        and bond.maturity
        and bond.lasts(rebalance, 24 if member else 30)
        and ("144a" in row.tags or row.tags.isdisjoint(["regs", "private_placement"]))
        and row.tags.isdisjoint(EXCLUDED)
        and decimal(bond.size(selection)) >= 1e9
        and not bond.flat(rebalance)
        and bond.quoted(selection - 7 * DAY, selection)
    )


def long_leg(market, members, selection, rebalance):
    bonds = [b for b in market.candidates(selection, rebalance) if eligible(b, b in members, selection, rebalance)]
    if not bonds:
        raise Refused("no bond")
    values = shares({bond: market.market_value(bond, "bid", selection) for bond in bonds})
    countries = list(grouped(bonds, lambda bond: bond.at(selection).country).values())
    totals = [sum(values[bond] for bond in own) for own in countries]
    capped = single_cap(totals, max(0.05, 1 / len(countries)))
    return {
        bond: values[bond] * weight / total
        for own, total, weight in zip(countries, totals, capped, strict=True)
        for bond in own
    }


def short_leg(market, long, selection, rebalance):
    hedges = [bond for bond in market.candidates(selection, rebalance) if "ctd" in bond.at(selection).tags]
    if len(hedges) != 5:
        raise Refused("not five hedge bonds")
    duration = {bond: bond.duration("bid", selection) for bond in [*long, *hedges]}
    hedges.sort(key=duration.get)
    weights = dict.fromkeys(hedges, 0.0)
    for bond, weight in long.items():
        nearest = min(hedges, key=lambda hedge: round(abs(duration[hedge] - duration[bond]), 11))
        weights[nearest] += weight * duration[bond] / duration[nearest]
    used = [hedge for hedge in hedges if weights[hedge]]
    shortest, *_, longest = used if len(used) > 1 else hedges
    gap, span = 1 - sum(weights.values()), duration[longest] - duration[shortest]
    weights[shortest] += gap * duration[longest] / span
    weights[longest] -= gap * duration[shortest] / span
    return {hedge: weight for hedge, weight in weights.items() if abs(weight) > 1e-14}


def run(market, start, end, financing="printed"):
    record, schedule = Record(), reviews(review_in, start, end)
    long, short = Portfolio(market, Treatment(), 100.0), Portfolio(market, Treatment(), 100.0)
    level, base, interest = 100.0, 100.0, 0.0
    for day in filter(nyse, between(min(schedule), end)):
        before = long.day
        record.levels[day, "SOLEMLO"], record.levels[day, "SOLEMSH"] = long.advance(day), short.advance(day)
        if before:
            interest = interest if financing == "cumulative" else 0.0
            interest += level * market.rates["fed_funds"].latest(before).rate / 100 * (day - before).days / 360
            level = base * (1 + long.level / long.base_level - short.level / short.base_level) + interest
        record.levels[day, "SOLEMIH"] = level
        if selection := schedule.get(day):
            base, interest = level, 0.0
            targets = long_leg(market, set(long.holdings), selection, day)
            hedge = short_leg(market, targets, selection, day)
            record.list(day, selection, "SOLEMLO", targets, long.buy(long.faces(targets, selection)))
            record.list(day, selection, "SOLEMSH", hedge, short.buy(short.faces(hedge, selection)))
    return record
