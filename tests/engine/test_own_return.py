"""A formula that reads as a total return is either the holdings' return, or is told apart from it."""

import pytest

from tests.engine.build import index, levels, market

PRICES = "date,id,price;2024-02-05,A,101;2024-02-07,A,103;2024-02-14,B,99;2024-02-15,B,98"
GROWTH = "(value + cash) / start(value)"
MARKETS = {
    "plain": market("id;A;B", PRICES),
    "coupon": market("id,coupon,maturity;A,6,2030-02-12;B,0,2030-01-15", PRICES),
    "call": market("id;A;B", PRICES, events="date,id,event,price;2024-02-12,A,redemption,101"),
    "euro": market("id,currency;A,EUR;B,USD", PRICES, fx="date,currency,usd;2024-01-31,EUR,1;2024-02-02,EUR,1.1"),
}


def warnings(formula, data):
    result = index(f"weight by market_value\n{formula}").run(MARKETS[data], analytics=False)
    return [each for each in result.warnings if "reads as the total return" in each], levels(result)


@pytest.mark.parametrize(
    ("formula", "data", "cause"),
    [
        (f"start(level) * weighted_mean({GROWTH}, value)", "plain", "as prices move"),
        ("start(level) * sum(value) / start(sum(value))", "coupon", "on the day that a coupon is paid"),
        ("start(level) * sum(value + running_sum(cash)) / start(sum(value))", "coupon", "on the day after a coupon"),
        ("start(level) * sum(value + cash where face > 0) / start(sum(value))", "call", "is redeemed"),
        ("start(level) * sum(weight * dirty_price / start(dirty_price))", "euro", "exchange rate"),
    ],
)
def test_a_formula_that_parts_from_the_holdings(formula, data, cause):
    (warning,), found = warnings(f"level = {formula}", data)
    assert cause in warning
    assert found != pytest.approx(warnings("", data)[1], rel=1e-9)
    assert not warnings(f"# allow W317\nlevel = {formula}", data)[0]


@pytest.mark.parametrize("data", MARKETS)
@pytest.mark.parametrize(
    "formula",
    [
        f"level = start(level) * sum(weight * {GROWTH})",
        "level = previous(level) * (sum(value + cash) - previous(sum(cash))) / previous(sum(value))",
        "level = start(level) * sum(value + 85% * coupon_cash + proceeds) / start(sum(value))",
        'series GROSS "Gross price" = start(GROSS) * sum(value + proceeds) / start(sum(value))',
        "level = local_return(level)",
    ],
)
def test_a_formula_that_matches_or_plainly_differs(formula, data):
    assert not warnings(formula, data)[0]


def test_a_capping_factor_is_the_same_in_a_subindex():
    """A is capped up from a third to a half, so 1.5 times its size is held. It pays 3 on a dirty price of 100."""
    rules = """weight by market_value
    let uncapped = weight
    cap bonds at 50%
    let units = (size * weight / uncapped) as of selection_day
    level = start(level) * (sum(units * dirty_price / 100) + sum(cash)) / sum(units * start(dirty_price) / 100)
    subindex S "S" where id is "A" """
    bonds = "id,coupon,maturity,amount;A,6,2030-02-16,1000;B,0,2030-01-15,2000"
    result = index(rules).run(market(bonds, "date,id,price;2024-01-31,A,97.25;2024-02-16,B,100"))
    assert levels(result, "S")["02-16"] == pytest.approx(97.25 + 3)
    assert not [each for each in result.warnings if "W317" in each]
