"""What the two MVIS indices share."""

from tests.reference.days import add_months, back, bond_market, frankfurt, last_open


def review_in(month):
    return back(frankfurt, last_open(frankfurt, month), 4), last_open(bond_market, month)


def candidates(market, selection, rebalance):
    return [
        bond
        for bond in market.candidates(selection, rebalance)
        if bond.quoted(add_months(selection, -1), selection)
        and not bond.uncured(["default"], rebalance)
        and not bond.rated_default(selection)
    ]


def calculated(day, portfolio):
    return bond_market(day) or (day.weekday() < 5 and portfolio.quoted(day))
