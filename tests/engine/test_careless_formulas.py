"""Formulas that an author writes without a second thought give the right level, or say why not."""

import pytest

import rulebook
from rulebook.errors import RulebookError
from tests.engine.build import chosen, index, levels, market

EARLY = "schedule monthly { select on 3rd last weekday rebalance on last weekday }"
OLD = "held(value) / held(sum(value + cash))"
NET = "level = total_return(level) * (1 - cost)"
UNTIL_MARCH = "date,id,price;2024-03-05,B,100"


def codes(rules):
    return [warning.code for warning in index(rules)._program.warnings]


def test_cash_stays_in_its_currency():
    result = index("""series H "H" = hedged(H, 100%, 1 month)
    series HE "HE" = hedged_into(HE, EUR, 100%, 1 month)
    series K "K" = total_return_revalued(K)
    series L "L" = local_return(L)""").run(
        market(
            "id,currency,maturity;A,EUR,2024-02-09;B,EUR,2040-01-15",
            UNTIL_MARCH,
            fx="date,currency,usd;2024-01-31,EUR,1.1;2024-02-15,EUR,1",
            forwards="date,currency,1M;2024-01-31,EUR,1.1;2024-02-15,EUR,1",
        )
    )
    found = {code: levels(result, code)["03-05"] for code in ("T", "H", "HE", "K", "L")}
    assert found == pytest.approx({"T": 50 + 50 / 1.1, "H": 100, "HE": 100, "K": 100 / 1.1, "L": 100})


def test_a_local_return_weights_by_opening_value():
    data = market(
        "id,currency;A,USD;B,EUR",
        "date,id,price;2024-02-15,B,110",
        fx="date,currency,usd;2024-01-31,EUR,3;2024-02-15,EUR,1",
    )
    assert levels(index("level = local_return(level)").run(data))["02-15"] == pytest.approx(100 + 0.75 * 10)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("start(X) * sum((value + cash) / fx * start(fx)) / start(sum(value))", ["W325"]),
        ("start(X) * sum((value + cash) * start(fx) / fx) / start(sum(value))", ["W325"]),
        ("start(X) * sum((value + cash) * (start(fx) / fx)) / start(sum(value))", ["W325"]),
        ("start(X) * sum(weight*((value + cash) / fx) / start(value / fx))", ["W325"]),
        ("start(X) * (level / start(level) + hedge_return(value, 1 month))", ["W325"]),
        ("start(X) * sum(value * start(fx) / fx + cash) / start(sum(value))", []),
        ("start(X) * sum(value + cash) / start(sum(value)) * start(fx_rate(EUR)) / fx_rate(EUR)", []),
        ("local_return(X)", []),
        ("hedged(X, 100%, 1 month)", []),
    ],
)
def test_converted_cash_that_is_taken_for_foreign(formula, expected):
    assert codes(f'series X "X" = {formula}') == expected


def test_a_fee_is_that_of_the_day():
    rules = 'param fee = 0%, 36.5% from 2024-02-07\nseries N "N" = net_of_fee(N, fee, 365 days)'
    found = levels(index(rules).run(market("id;B", UNTIL_MARCH)), "N")
    assert [found["02-06"], found["02-07"]] == pytest.approx([100, 99.9])


@pytest.mark.parametrize(
    "rules",
    [
        'series G "G" = price_return(level)',
        'series G "G" = net_of_fee(level, 1%, 365 days)',
        'series G "G" = hedged(level, 100%, 1 month)',
        'function mine(x) = price_return(x)\nseries G "G" = mine(T)',
        'let clean = price_return(100)\nseries G "G" = clean',
    ],
)
def test_a_library_level_builds_on_its_own_series(rules):
    with pytest.raises(RulebookError, match=r"G would fall back to (?s:.*)being calculated: G"):
        index(rules)


def test_a_library_level_may_be_a_factor():
    result = index('series G "G" = start(G) * price_return(1)').run(market("id;B", "date,id,price;2024-03-05,B,110"))
    assert levels(result, "G")["03-05"] == pytest.approx(110)


def test_a_daily_formula_has_the_base_days_market(tmp_path):
    rules = index(f"""{EARLY}
    let opening = at_base(fx_rate(EUR))
    ensure as_selected: opening = 1.1
    series E "E" = level * opening / fx_rate(EUR)
    series S "S" = level * opening as of selection_day""")
    data = market(
        "id;B",
        "date,id,price;2024-01-29,B,100;2024-03-05,B,100",
        fx="date,currency,usd;2024-01-29,EUR,1.1;2024-01-30,EUR,1;2024-02-15,EUR,0.8",
    )
    rules.run(data, end="2024-02-20", out=tmp_path)
    result = rules.run(data, out=tmp_path, resume=True)
    assert [levels(result, "E")[day] for day in ("02-01", "03-05")] == pytest.approx([100, 125])
    assert levels(result, "S")["03-05"] == pytest.approx(110)


def test_a_familys_series_cannot_rest_on_the_indexs_base():
    with pytest.raises(RulebookError, match="would jump"):
        index('series E "E" = level * at_base(fx_rate(EUR)) / fx_rate(EUR)\nsubindex F "F" per country with E')


BANDS = """let band = case {
  when size >= USD 5000 to enter, USD 4000 to stay: "large"
  when size >= USD 2000 to enter, USD 1000 to stay: "mid"
  else: "small"
}
subindex F "F" per band
subindex LARGE "Large" where band is "large"
subindex MID "Mid" where band is "mid"
subindex SMALL "Small" where band is "small"
"""


def test_a_buffer_keeps_a_bond_in_its_own_band():
    amounts = {"A": (6000, 4500), "B": (4500, 4500), "C": (1500, 1500), "D": (500, 4500), "E": (6000, 1500)}
    rows = ";".join(f"{name},,{old};{name},2024-02-15,{new}" for name, (old, new) in amounts.items())
    held = index(BANDS).run(market(f"id,as_of,amount;{rows}", UNTIL_MARCH)).constituents
    found = held[held["rebalance_date"] == "2024-02-29"].groupby("series")["id"].agg("".join)
    for code, bonds in {"LARGE": "A", "MID": "BD", "SMALL": "CE"}.items():
        assert found[code] == found[f"F_{code}"] == bonds


DOWNGRADE = "id,as_of,rating_sp;A,,A;B,,BBB;B,2024-02-09,BB"
GRADED = "rating_sp >= BBB-"


@pytest.mark.parametrize(
    "formula",
    [
        "start(G) * sum(value + cash where TEST) / start(sum(value where TEST))",
        "previous(G) * sum(value + cash where TEST) / previous(sum(value + cash where TEST))",
        "start(G) * sum((value + cash) * (1 if TEST else 0)) / start(sum(value where TEST))",
        "start(G) * sum(value + cash where TEST) / sum(start(value) where start(TEST))",
    ],
)
def test_a_holding_that_changes_sides_is_no_return(formula):
    with pytest.raises(RulebookError, match="changes for B inside a holding period"):
        index(f'series G "G" = {formula}'.replace("TEST", GRADED)).run(market(DOWNGRADE, UNTIL_MARCH))


def test_a_test_at_the_start_keeps_the_periods_bonds():
    rules = f'series G "G" = start(G) * sum(value + cash where start({GRADED})) / start(sum(value where {GRADED}))'
    result = index(rules).run(market(DOWNGRADE, "date,id,price;2024-02-15,B,90;2024-03-05,B,50"))
    assert levels(result, "G")["03-05"] == pytest.approx(95)


def test_a_write_off_runs_with_a_warning():
    rules = "level = start(level) * sum(value + cash where not defaulted) / start(sum(value where not defaulted))"
    result = index(rules).run(market("id;A;B", UNTIL_MARCH, events="date,id,event;2024-02-09,B,default"))
    assert levels(result)["02-09"] == pytest.approx(50)
    assert any("not defaulted changes for B" in warning for warning in result.warnings)


LEGS = """require large: size >= USD 500
leg L1 "1" { require one: id is "A" weight equally level = total_return(level) }
leg L2 "2" { exclude two: id is "A" weight equally level = total_return(level) }
level = start(level) * (50% * L1 / start(L1) + 50% * L2 / start(L2))"""


def test_a_mix_of_legs_drifts_through_a_substitution(tmp_path):
    data = market(
        "id,amount;A,1000;B,1000;C,100",
        "date,id,price;2024-02-05,A,120;2024-02-15,A,100;2024-02-29,A,200;2024-03-05,A,100",
        overrides="from,id,action,reason;2024-02-09,B,exclude,x;2024-02-09,C,include,x",
    )
    assert any("resets the mix" in warning for warning in index(LEGS).run(data).warnings)
    drifting = index(LEGS.replace("start(", "at_rebalance("))
    drifting.run(data, end="2024-02-13", out=tmp_path)
    result = drifting.run(data, out=tmp_path, resume=True)
    assert [levels(result)[day] for day in ("02-15", "02-29", "03-05")] == pytest.approx([100, 150, 112.5])
    assert not any("resets the mix" in warning for warning in result.warnings)


@pytest.mark.parametrize("rules", ["level = at_rebalance(level)", f'{LEGS} series X "X" = at_rebalance(L1 + L2)'])
def test_at_rebalance_is_for_the_levels_of_legs(rules):
    with pytest.raises(RulebookError, match=r"at_rebalance (stands only|takes a level)"):
        index(rules)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("hedged(level, 100% if currency is EUR else 0%, 1 month)", 90),
        ("total_return(level) + start(level) * hedge_return(value if currency is EUR else USD 0, 1 month)", 90),
        ("hedged(level, dated, 1 month)", 100),
        ("with_exposure(level, dated)", 80),
    ],
)
def test_a_hedge_or_an_exposure_is_what_was_set_at_the_start(formula, expected):
    rates = "2024-01-31,EUR,1;2024-01-31,GBP,1;2024-02-15,EUR,0.8;2024-02-15,GBP,0.8"
    tables = {"fx": f"date,currency,usd;{rates}", "forwards": f"date,currency,1M;{rates}"}
    rules = index(f"param dated = 100%, 0% from 2024-02-20\nlevel = {formula}")
    result = rules.run(market("id,currency;A,EUR;B,GBP", UNTIL_MARCH, **tables))
    assert levels(result)["02-28"] == pytest.approx(expected)
    assert not any("applies its new value" in warning for warning in result.warnings)


@pytest.mark.parametrize("formula", ["net_of_fee(N, 0.5, 365 days)", "hedged(N, 50, 1 month)"])
def test_a_percentage_needs_its_sign(formula):
    with pytest.raises(RulebookError, match="needs a unit"):
        index(f'series N "N" = {formula}')


def test_a_cost_that_is_taken_twice():
    assert codes('cost = 1%\nlevel = total_return(level) * (1 - cost)\nseries N "N" = net_of_cost(N)') == ["W317"]


TAXED = "level = start(level) * sum(value + proceeds + coupon_cash * (1 - tax)) / start(sum(value))"
HAIRCUT = f"sum((value + cash) * (1 if {GRADED} else 0.5))"


@pytest.mark.parametrize(
    ("rules", "words", "is_given"),
    [
        (f"param tax = 0%, 50% from 2024-02-20\n{TAXED}", "applies its new value", True),
        (f"param tax = 0%, 50% from 2024-03-01\n{TAXED}", "applies its new value", False),
        ("level = start(level) * sum(value) / start(sum(value))", "repaid principal", True),
        ("level = start(level) * sum(price * face * fx) / sum(start(price) * face * fx)", "repaid principal", False),
        (f"level = start(level) * {HAIRCUT} / start({HAIRCUT})", "changes for B", True),
        ("level = start(level) * (1 - 3 * sum(cash) / start(sum(value)))", "falls below zero", True),
    ],
)
def test_a_change_in_mid_period_that_is_no_return_draws_a_warning(rules, words, is_given):
    bonds = "id,as_of,rating_sp,maturity;A,,A,2024-02-09;B,,BBB,2040-01-15;B,2024-02-09,BB,2040-01-15"
    assert any(words in warning for warning in index(rules).run(market(bonds, UNTIL_MARCH)).warnings) == is_given


@pytest.mark.parametrize("score", ["z_score(price)", "z_score_within(price, country)"])
def test_equal_values_have_no_score(score):
    prices = "date,id,price;2024-01-31,A,99.1;2024-01-31,B,99.1;2024-01-31,C,99.1"
    assert chosen(f"exclude scored: known({score})", "id;A;B;C", prices=prices) == "ABC"


def omissions(formula, bonds, prices, **tables):
    result = index(f'series X "X" = start(X) * {formula}').run(market(bonds, prices, **tables))
    return [warning for warning in result.warnings if " without " in warning]


@pytest.mark.parametrize(
    ("formula", "last_day", "is_warned"),
    [
        ("sum(dirty_value() + cash) / start(sum(dirty_value()))", "2024-02-12", True),
        ("sum(dirty_value() + cash) / start(sum(dirty_value()))", "2024-02-07", False),
        ("sum(value + cash) / start(sum(dirty_value()))", "2024-02-12", False),
        ("sum(worth_at(dirty_price + coming_coupon) + cash) / start(sum(value))", "2024-02-12", False),
    ],
)
def test_a_return_that_dips_when_a_bond_goes_ex(formula, last_day, is_warned):
    found = omissions(formula, "id,coupon,maturity,ex_days;A,6,2030-02-15,7", f"date,id,price;{last_day},A,100")
    assert ["coming_coupon" in warning for warning in found] == [True] * is_warned


def test_a_base_that_lacks_the_coming_coupon():
    bonds, prices = "id,coupon,maturity,ex_days;A,1,2030-03-04,7", "date,id,price;2024-03-05,A,100"
    assert "coming_coupon" in omissions("sum(value + cash) / start(sum(dirty_value()))", bonds, prices)[0]


def test_a_return_that_lacks_capitalised_interest():
    formula = "sum(worth_at(price + accrued) + cash) / start(sum(worth_at(price + accrued)))"
    assert "capitalised" in omissions(formula, "id;A", "date,id,price,capitalised;2024-02-15,A,100,2")[0]
    assert not omissions(formula, "id;A", "date,id,price,capitalised;2024-02-15,A,100,0")


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("level = start(level) * running_product(sum(value + cash) / start(sum(value)))", ["W317"]),
        ('series X "X" = start(X) * (1 + running_sum(period_return(level)))', ["W317"]),
        ("level = start(level) * running_product(sum(value + cash) / previous(sum(value + cash)))", []),
        ('level = total_return_with_month_end_interest(level, rate("r"), 360 days)', []),
        ("weight by clamp(duration, 10, 1)", ["W331"]),
        ("param least = 10 weight by max(min(duration, 1), least)", ["W331"]),
        ("weight by clamp(duration, 1, 10)", []),
        ("level = round(total_return(level), 4)", ["W332"]),
        ("weight by round_down(price, 2)", ["W332"]),
        ("weight by round(price, 0.01) * round_up(duration, 5)", []),
        (f"cost = 1% * sum(abs(closing_weight - {OLD})) {NET}", ["W333"]),
        (f"cost = 1% * sum(max({OLD} - closing_weight, 0)) {NET}", ["W333"]),
        (f"cost = 1% * sum(max(closing_weight - {OLD}, 0)) {NET}", []),
        (f"cost = 1% * (sum(abs(closing_weight - {OLD})) + sum({OLD} among leaver)) {NET}", []),
        ("on partial_redemption: redeem at event_price", ["W334"]),
        ("level = previous(level) * sum(clean_value() + principal) / previous(sum(clean_value()))", ["W317"]),
        ("level = previous(level) * (1 + sum(85% * coupon_cash) / previous(sum(value)))", ["W317"]),
        ("level = previous(level) * (1 + sum(coupon_cash - previous(coupon_cash)) / previous(sum(value)))", []),
        ("let days = today - rebalance_day level = total_return(level) * (1 - 1% * days / 360 days)", []),
        ("weight equally weight by weight * 1.5 if flat else 1", ["W335"]),
        ("weight equally weight by (weight) * (1.5) if (flat) else 1", ["W335"]),
        ("weight equally weight by (weight * 1.5) if flat else 1", []),
        ("weight equally weight by weight * (1.5 if flat else 1)", []),
        ("weight countries equally weight by market_value", ["W307"]),
        ("weight by market_value weight countries equally", []),
        ("weight by market_value let was = weight weight by was * coupon", []),
        ("require a: price >= 90 as of (selection_day - 1 month)", ["W335"]),
        ("weight by market_value * index_ratio", ["W336"]),
        ('weight by 1 + rate("r") / 100', ["W336"]),
        ("weight by 1 + coupon * 100 / frequency / 100", []),
        ("on default: redeem at 0.4", ["W336"]),
        ("on default: redeem at dirty_price - accrued", []),
        ("on missed_coupon: claw back coupon / frequency", ["W336"]),
        ("fix faces on rebalance_day using ask + accrued", ["W336"]),
        ("level = total_return(level) * (1 - 1% / 365)", ["W336"]),
        ("weight by 60% if sector is sovereign else 40%", ["W337"]),
        ("weight sectors by 60% if sector is sovereign else 40%", []),
        ("weight by min(size, USD 1bn)", []),
        ("cost = 1%", ["W307"]),
        ('cost = 1% series N "N" = net_of_cost(N)', []),
    ],
)
def test_slips_that_would_give_a_plausible_level(rules, expected):
    assert codes(rules) == expected


def test_a_paydown_return_counts_the_principal():
    paydown = "(1 - face / start(face)) * (100 - price)"
    rules = f"level = start(level) * (1 + sum((price - start(price) + {paydown}) / start(price)))"
    prices = "date,id,price;2024-01-31,A,80;2024-02-02,A,80"
    result = index(rules).run(market("id;A", prices, sinks="date,id,fraction;2024-02-01,A,0.25"))
    assert levels(result)["02-02"] == pytest.approx(100 * (0.75 * 80 + 25) / 80)
    assert not [warning for warning in result.warnings if "principal" in warning]


def test_a_mean_of_the_countries_returns_has_no_shares():
    growth = "sum(value + cash) per country / start(sum(value) per country)"
    assert codes(f"level = start(level) * mean({growth} for each country)") == []


def test_an_event_rule_sees_one_day():
    with pytest.raises(RulebookError, match="sees only the event's date"):
        index("on default: redeem at price as of (1 weekday before event_date)")


def test_a_parent_that_names_its_own_code(tmp_path):
    parent = f'language 1\nindex P "P" {{}}\n{EARLY}\nweight equally\nlevel = total_return(P)\n'
    (tmp_path / "parent.rules").write_text(parent)
    (tmp_path / "child.rules").write_text('language 1\nindex C "C" extends "parent.rules" {}\n')
    with pytest.raises(RulebookError, match="write level in its place"):
        rulebook.load(tmp_path / "child.rules")


@pytest.mark.parametrize(("group", "level"), [("rating_sp", 100 * (1 / 2 + 1 + 2) / 3), ("kept", 100)])
def test_a_bond_that_changes_group_inside_a_period(group, level):
    growth = f"(sum(value + cash) per {group}) / start(sum(value) per {group})"
    rules = f"let kept = rating_sp as of rebalance_day level = start(level) * mean({growth})"
    data = market("id,as_of,rating_sp;A,,A;B,,A;B,2024-02-02,BBB;C,,BBB", "date,id,price;2024-02-05,A,100")
    result = index(rules).run(data)
    assert levels(result)["02-05"] == pytest.approx(level)
    assert any("changes for B" in warning for warning in result.warnings) == (group != "kept")


@pytest.mark.parametrize(("reinvest", "level"), [("", 100.3), ("reinvest every friday", 100 * 1.003**2)])
def test_a_base_at_the_month_end(reinvest, level):
    rules = f"{reinvest} level = start(level) * mean(price / price as of last weekday of previous month)"
    prices = "date,id,price;2023-12-29,A,90;2024-01-31,A,100;2024-02-01,A,100.3;2024-02-05,A,100.3"
    result = index(rules).run(market("id;A", prices), "2024-01-31")
    assert levels(result)["02-05"] == pytest.approx(level)
    assert ["count twice" in each for each in result.warnings if "level" in each] == [True] * bool(reinvest)


def test_a_return_that_is_weighted_above_a_cap():
    let, cap = "let part = weight * (value + cash) / start(value)", "cap bonds at 50%"
    assert codes(f"weight by size {let} {cap} level = start(level) * sum(part)") == ["W317"]
    assert codes(f"weight by size {cap} {let} level = start(level) * sum(part)") == []
    uncapped = 'series U "U" = start(U) * sum(before * (value + cash) / start(value))'
    assert codes(f"weight by size let before = weight {cap} {uncapped}") == []


@pytest.mark.parametrize(
    ("value", "hint"),
    [
        ("forward_rate(currency, 1 month) - fx", r"fx_rate\(currency\)"),
        ("price as of previous(today)", r"previous\(x\)"),
        ("price / price as of selection_day - 1 month", "whole day in brackets"),
        ("dirty_price + 100 * coupon_cash / face", r"face \* fx"),
        ("cash * 5% * (today - start(today)) / 360 days", "in brackets"),
    ],
)
def test_a_refusal_shows_what_to_write(value, hint):
    with pytest.raises(RulebookError, match=hint):
        index(f'statistic S "S" = sum({value})')


def test_a_bond_that_is_called_while_its_substitution_waits_hands_over_nothing():
    """Thursday's substitution waits for Monday. By then A has been called at 101, and so has its substitute."""
    data = market(
        "id,amount;A,1000;B,1000;C,1",
        "date,id,price;2024-02-06,B,110",
        events="date,id,event,price;2024-02-02,A,redemption,101;2024-02-02,C,redemption,100",
        overrides="from,id,action,reason;2024-02-01,A,exclude,swap;2024-02-01,C,include,swap",
    )
    result = index("calculate every monday require large: size > USD 500").run(data, end="2024-02-12")
    assert levels(result)["02-12"] == pytest.approx(100.5 * 1.1)
    assert any("C did not join" in warning for warning in result.warnings)


def test_a_fee_on_the_rebalance_day():
    rules = "level = total_return(level) * (1 - (1% if today = {} else 0))"
    assert codes(rules.format("rebalance_day")) == ["W307"]
    result = index(rules.format("next_rebalance_day")).run(market("id;B", UNTIL_MARCH))
    assert levels(result)["03-05"] == pytest.approx(99)
    assert not [each for each in result.warnings if "level" in each or "W307" in each]


@pytest.mark.parametrize(("factor", "level"), [("({})", 100), ("running_product({})", 99)])
def test_a_fee_on_one_day_inside_a_period(factor, level):
    rules = "level = total_return(level) * " + factor.format("1 - (1% if today = 2024-02-15 else 0)")
    result = index(rules).run(market("id;B", UNTIL_MARCH))
    assert levels(result)["03-05"] == pytest.approx(level)
    assert any("undone" in warning for warning in result.warnings) == (level == 100)


@pytest.mark.parametrize(("day", "is_warned"), [("rebalance_day", True), ("rebalance_day as of selection_day", False)])
def test_the_days_between_two_rebalances_after_a_reinvestment(day, is_warned):
    fee = f"1% * ((today - start(today)) / (next_rebalance_day - {day}))"
    result = index(f"reinvest on 3rd friday level = total_return(level) * (1 - {fee})").run(market("id;B", UNTIL_MARCH))
    assert any("shrinks" in warning for warning in result.warnings) == is_warned


@pytest.mark.parametrize(
    ("share", "reinvest", "is_warned"),
    [
        ("previous(weight)", "", True),
        ("previous(weight)", "reinvest every weekday", True),
        ("start(value / sum(value))", "", True),
        ("start(value / sum(value))", "reinvest every weekday", False),
        ("previous(value / sum(value))", "", False),
        ("previous(weight * price / start(price) / sum(weight * price / start(price)))", "", False),
    ],
)
def test_a_daily_chain_whose_weights_do_not_drift(share, reinvest, is_warned):
    rules = f"weight equally {reinvest} level = previous(level) * (1 + sum({share} * (price / previous(price) - 1)))"
    result = index(rules).run(market("id;A;B", "date,id,price;2024-02-01,A,110;2024-02-02,A,100"))
    assert levels(result)["02-02"] == pytest.approx(105 * (1 - 0.5 / 11) if is_warned else 100)
    assert any("does not drift" in warning for warning in result.warnings) == is_warned


def test_a_substitute_faces_the_threshold_to_enter_throughout():
    """As at a review, a total in the share of a new bond counts every bond as entering."""
    data = market(
        "id,amount;A,1000;B,1000;C,1",
        "date,id,price;2024-02-06,A,100",
        overrides="from,id,action,reason;2024-02-05,B,exclude,swap;2024-02-05,C,include,swap",
    )
    rules = 'require large: size > USD 500 subindex S "S" share (mean(20% to enter, 60% to stay))'
    rows = index(rules).run(data).constituents.query("series == 'S'")
    assert list(rows["weight"]) == pytest.approx([0.5] * 4)


@pytest.mark.parametrize(("reinvest", "charged"), [("", 1 - 0.05), ("reinvest every friday", (1 - 0.02) * (1 - 0.05))])
def test_a_fee_that_counts_from_the_month_end(reinvest, charged):
    fee = "1% * ((today - last weekday of previous month) / 1 day)"
    data = market("id;B", "date,id,price;2024-02-05,B,100")
    result = index(f"{reinvest} level = total_return(level) * (1 - {fee})").run(data)
    assert levels(result)["02-05"] == pytest.approx(100 * charged)
    assert any("count again" in warning for warning in result.warnings) == bool(reinvest)


@pytest.mark.parametrize(("basis", "share"), [("amount * fx", 1 / 2), ("amount * sink_factor * fx", 1 / 3)])
def test_an_amount_is_before_sinking(basis, share):
    result = index(f"weight by {basis}").run(market("id;A;B", sinks="date,id,fraction;2023-06-01,A,0.5"))
    assert result.constituents["weight"][0] == pytest.approx(share)
    assert any("before sinking" in warning for warning in result.warnings) == (share == 1 / 2)
