"""The built-in names, and the functions that read data. Each takes a context and a bond."""

from datetime import date

from tests.generated.interpreter.values import NOTCHES, arithmetic
from tests.reference.bond import History


def product(*factors):
    result = 1.0
    for factor in factors:
        result = arithmetic(result, "*", factor)
    return result


def bond_column(column):
    return lambda at, bond: getattr(bond.at(at.day), column, None)


def country_column(column):
    def read(at, bond):
        facts = at.run.market.countries.get(NAMES["country"](at, bond), History())
        return getattr(facts.latest(at.day), column, None)

    return read


def issuer_column(column):
    def read(at, bond):
        facts = at.run.market.issuers.get(NAMES["issuer"](at, bond), History())
        return getattr(facts.latest(at.day), column, None)

    return read


def price_column(column):
    def read(at, bond):
        values = [(day, getattr(quote, column)) for day, quote in bond.quotes.on.items()]
        return History((day, value) for day, value in values if value is not None).latest(at.day)

    return read


def term(read):
    """A term of the bond, which is missing before the bond's first row."""
    return lambda at, bond: read(bond) if bond.at(at.day) else None


def fx(at, bond):
    return at.run.fx(bond.currency, at.day)


def price(at, bond):
    return bond.clean(at.run.side(bond, at.day), at.day)


def accrued(at, bond):
    if not at.run.accrues(bond, at.day):
        return 0.0
    return bond.accrued(at.day, at.run.settlement(at.day))


def dirty_price(at, bond):
    return arithmetic(price(at, bond), "+", accrued(at, bond) + at.run.capitalised(bond, at.day))


def amount(at, bond):
    is_known = bond.issued(at.day) if at.as_of else bond.at(at.day) is not None
    return bond.amount(at.day) if is_known else None


def sink_factor(at, bond):
    return bond.factor(at.run.settlement(at.day))


def size(at, bond):
    return product(amount(at, bond), sink_factor(at, bond), fx(at, bond))


def index_ratio(at, bond):
    return bond.index_ratio(at.run.settlement(at.day))


def market_value(at, bond):
    return product(size(at, bond), index_ratio(at, bond), dirty_price(at, bond), 0.01)


def unit_value(at, bond):
    """What one unit of face before sinking is worth."""
    return product(dirty_price(at, bond), fx(at, bond), sink_factor(at, bond), index_ratio(at, bond), 0.01)


def duration(at, bond):
    return bond.supplied("duration", at.day) or analytics(at, bond).duration


def duration_to_worst(at, bond):
    worst = to_worst(at, bond)
    return duration(at, bond) if worst.redeemed and worst.redeemed == bond.maturity else worst.duration


def analytics(at, bond):
    return bond.to_maturity(at.day, at.run.settlement(at.day), dirty_price(at, bond))


def to_worst(at, bond):
    return bond.to_worst(at.day, at.run.settlement(at.day), dirty_price(at, bond))


def next_call_date(at, bond):
    return min(bond.calls_after(at.run.settlement(at.day)), default=None)


def yield_to_call(at, bond):
    call = next_call_date(at, bond)
    return call and bond.to_maturity(at.day, at.run.settlement(at.day), dirty_price(at, bond), call).rate


def live(at, bond):
    """A review looks ahead to the settlement of its trades. Any other day is taken as it stands."""
    settles = at.event_day if at.close or at.as_of else at.run.settlement(at.event_day)
    return bond.live(at.day, at.event_day, settles)


def review_day(at):
    """The day of a fact that a daily formula takes from the review."""
    return at.day if at.as_of or not at.review else at.review.rebalance


def member(at, bond):
    return at.review.membership.member(bond, review_day(at))


def selected(at, bond):
    return bond in (at.close.period.holdings if at.close else at.state.selected)


def joiner(at, bond):
    if at.close and not at.as_of:
        return bond in at.close.period.joiners
    return bond in at.state.selected and bond not in at.review.members


def leaver(at, bond):
    if at.close and not at.as_of:
        return bond in at.close.leavers
    return bond in at.review.members and bond not in at.state.selected


def weight(at, bond):
    if not at.close:
        return at.state.weights.get(bond, 0.0)
    period = at.close.period
    weights = (period.drifted_weights if at.from_start else period.review_weights)[at.let]
    own = {held: weights.get(held, 0.0) * share for held, share in period.shares.items()}
    return arithmetic(own.get(bond, 0.0), "/", sum(own.values()))


def position(name):
    return lambda at, bond: getattr(at.close.positions.get(bond), name, 0.0)


def quoted(at, bond):
    return position("face")(at, bond) != 0 and at.day in bond.sides[at.run.side(bond, at.day)].on


def gdp(at, bond, nth):
    at = at.at_review()
    rows = at.run.market.gdp.get(NAMES["country"](at, bond), [])
    earlier = sorted(((row.year, row.gdp) for row in rows if row.year < review_day(at).year), reverse=True)
    return product(earlier[int(nth) - 1][1], at.run.fx("USD", at.day)) if nth <= len(earlier) else None


def z_spread(at, bond, curve):
    at = at.at_review()
    if given := bond.supplied("z_spread", at.day):
        return given / 1e4
    return bond.spread(at.day, at.run.settlement(at.day), dirty_price(at, bond), at.run.market.curve(curve, at.day))


def time_between(at, bond, start: date, end: date):
    return bond.years(start, end) if start <= end else -bond.years(end, start)


NAMES = {
    **{name: bond_column(name) for name in ("name", "issuer", "country", "currency", "sector", "first_call_date")},
    **{name: country_column(name) for name in ("region", "income", "imf_advanced", "sanctioned", "in_default")},
    **{name: position(name) for name in ("face", "coming_coupon", "value", "coupon_cash", "principal", "proceeds")},
    "cash": position("cash"),
    "bond": lambda at, bond: bond.id,
    "id": lambda at, bond: bond.id,
    "coupon_type": term(lambda bond: bond.coupon_type),
    "coupon": term(lambda bond: arithmetic(bond.terms.coupon, "/", 100)),
    "frequency": term(lambda bond: bond.frequency),
    "day_count": term(lambda bond: bond.day_count),
    "issue_date": lambda at, bond: bond.issue,
    "maturity": lambda at, bond: bond.maturity,
    "float_date": lambda at, bond: bond.terms.float_date,
    "perpetual": lambda at, bond: bond.maturity is None,
    "features": lambda at, bond: getattr(bond.at(at.day), "tags", set()),
    "ratings": lambda at, bond: getattr(bond.at(at.day), "ratings", []),
    "rating_sp": lambda at, bond: NOTCHES.get(bond_column("rating_sp")(at, bond)),
    "rating_moodys": lambda at, bond: NOTCHES.get(bond_column("rating_moodys")(at, bond)),
    "rating_fitch": lambda at, bond: NOTCHES.get(bond_column("rating_fitch")(at, bond)),
    "amount": amount,
    "sink_factor": sink_factor,
    "size": size,
    "market_value": market_value,
    "fx": fx,
    "price": price,
    "bid": lambda at, bond: bond.clean("bid", at.day),
    "ask": lambda at, bond: bond.clean("ask", at.day),
    "mid": lambda at, bond: bond.clean("mid", at.day),
    "accrued": accrued,
    "capitalised": lambda at, bond: at.run.capitalised(bond, at.day),
    "dirty_price": dirty_price,
    "quote_date": lambda at, bond: getattr(bond.sides[at.run.side(bond, at.day)].latest(at.day), "date", None),
    "yield": lambda at, bond: analytics(at, bond).rate,
    "duration": duration,
    "convexity": lambda at, bond: analytics(at, bond).convexity,
    "yield_to_worst": lambda at, bond: to_worst(at, bond).rate,
    "duration_to_worst": duration_to_worst,
    "next_call_date": next_call_date,
    "yield_to_call": yield_to_call,
    "date_to_worst": lambda at, bond: to_worst(at, bond).redeemed,
    "life": lambda at, bond: bond.life(at.run.settlement(at.day)),
    "coupon_rate": lambda at, bond: bond.rate_at(at.run.settlement(at.day), at.day) / 100,
    "indexed": lambda at, bond: bond.inflation is not None,
    "index_ratio": index_ratio,
    "flat": lambda at, bond: bond.uncured(["flat"], at.event_day),
    "defaulted": lambda at, bond: bond.uncured(["default"], at.event_day),
    "live": live,
    "today": lambda at, bond: at.day,
    "joiner": joiner,
    "leaver": leaver,
    "selection_day": lambda at, bond: at.review.selection,
    "rebalance_day": lambda at, bond: at.close.period.start if at.from_start else at.review.rebalance,
    "next_rebalance_day": lambda at, bond: at.run.next_rebalance(at.review.rebalance),
    "review": lambda at, bond: at.review.kind,
    "member": member,
    "selected": selected,
    "weight": weight,
    "closing_weight": lambda at, bond: at.review.closing_weights.get(bond, 0.0),
    "parent_weight": lambda at, bond: at.review.scheduled.parent_weights.get(bond, 0.0),
    "parent_turnover": lambda at, _: at.run.linked[at.review.parent_code].turnover(at.review.rebalance),
    "in_parent": lambda at, bond: bond in at.review.scheduled.parent_weights,
    "base_day": lambda at, bond: at.run.first,  # for the library alone
    "last_joined": lambda at, bond: at.review.membership.last_joined(bond, review_day(at)),
    "last_left": lambda at, bond: at.review.membership.last_left(bond, review_day(at)),
    "quoted": quoted,
    "cost": lambda at, bond: at.close.cost,
    "level": lambda at, bond: at.run.levels[at.series][at.close.day],
    "event_date": lambda at, bond: at.event.date,
    "event_price": lambda at, bond: at.event.price,
    "fraction": lambda at, bond: at.event.fraction,
}

DATA_FUNCTIONS = {
    "gdp": gdp,
    "z_spread": z_spread,
    "time_between": time_between,
    "rate": lambda at, bond, name: at.run.market.rates.get(name, History()).latest(at.day),
    "indicator": lambda at, bond, name: at.run.market.indicators.get(name, History()).latest(at.day),
    "forward_rate": lambda at, bond, currency, tenor: at.run.market.forward(currency, at.run.currency, tenor, at.day),
    "fx_rate": lambda at, bond, currency: at.run.fx(currency, at.day),
}

COLUMNS = {None: bond_column, "bonds": bond_column, "countries": country_column, "prices": price_column}
COLUMNS["issuers"] = issuer_column
