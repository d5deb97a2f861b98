"""Formulas whose parts are measured over other days or other bonds than the rest: refused or warned of, and mended."""

import pytest

import rulebook
from tests.engine.build import index, levels, market
from tests.semantics import build

DAY = "level / previous(level)"
FEE = "interest(3.65%, 365 days)"
HEDGE = "hedge_return(value, 1 month)"
RETURN = "((value + cash) / start(value) - 1)"
LARGE = "require large: size >= USD 500"
EARLY = "schedule monthly { select on 3rd last weekday rebalance on last weekday }"
MONTHLY = "schedule monthly { select on last weekday rebalance on last weekday }"
HALVES = "start(level) * (50% * A / start(A) + 50% * B / start(B))"
DRIFTING = "(50% * A / at_rebalance(A) + 50% * B / at_rebalance(B))"


def legs(level="total_return(level)"):
    return "\n".join(
        f'leg {code} "{code}" {{ require own: issuer is "{code}" weight equally level = {level} }}' for code in "AB"
    )


def codes(rules):
    return list(build.codes(f'language 1\nindex T "T" {{}}\n{MONTHLY}\n{rules}'))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (f"previous(X) * ({DAY} + {HEDGE})", ["R212"]),
        (f"previous(X) * ({DAY} + period_return(level))", ["R212"]),
        (f"previous(X) + previous(X) * {HEDGE}", ["R212"]),
        (f"previous(X) * {DAY} + start(X) * {HEDGE}", ["R212"]),
        (f"total_return_ex_date(X) + start(X) * {HEDGE}", ["R212"]),
        (f"total_return_revalued(X) + start(X) * {HEDGE}", []),
        (f"total_return(X) * (1 - {FEE})", ["R212"]),
        (f"start(X) * (level / start(level) - {FEE})", ["R212"]),
        ("total_return(X) * (1 - 1% * (today - previous(today)) / 365 days)", ["W317"]),
        ("total_return(X) * fx_rate(EUR) / previous(fx_rate(EUR))", ["W317"]),
        (f"previous(X) * ({DAY} - 1% * (today - start(today)) / 365 days)", ["W317"]),
        (f"previous(X) * ({DAY} - 1% * (today - rebalance_day) / 365 days)", ["W317"]),
        ("previous(X) * (1 + sum(value - start(value)) / start(sum(value)))", ["W317"]),
        ("previous(X) * mean(price / (price as of rebalance_day))", ["W317"]),
        (f"previous(X) * ({DAY} + {HEDGE} - previous({HEDGE}))", []),
        (f"level * (1 - {FEE})", ["W317"]),
        (f"level * (1 - running_sum({FEE}))", ["W317"]),
        ("100 * level / start(level)", []),
        (f"previous(X) * ({DAY} - {FEE})", []),
        (f"total_return(X) * running_product(1 - {FEE})", []),
        ("previous(X) * (1 + sum(start(value) / start(sum(value)) * (price / previous(price) - 1)))", []),
        ("previous(X) + start(X) * (level - previous(level)) / start(level)", []),
        ("total_return(X) * (1 if level > previous(level) else 1)", []),
        ("level * start(X / level) * start(fx_rate(EUR)) / fx_rate(EUR)", []),
    ],
)
def test_each_part_is_measured_from_the_base(formula, expected):
    assert codes(f'weight equally level = total_return_revalued(level) series X "X" = {formula}') == expected


def test_a_period_of_one_day_has_one_interval():
    assert codes(f"weight equally reinvest every weekday level = total_return(level) * (1 - {FEE})") == []


def test_a_daily_fee_that_is_gathered_is_charged_for_every_day():
    rules = f"level = start(level) * (sum(value) / start(sum(value)) - running_sum({FEE}))"
    result = index(rules).run(market("id;A", "date,id,price;2024-02-20,A,100"))
    assert levels(result)["02-20"] == pytest.approx(100 - 20 * 0.01)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (f"start(level) * {DRIFTING}", ["R212"]),
        (f"previous(level) * {DRIFTING}", ["R212"]),
        (HALVES.replace("start(level)", "at_rebalance(level)"), ["R212"]),
        (f"at_rebalance(level) * {DRIFTING}", []),
        (f"start(level) * {DRIFTING} / start({DRIFTING})", []),
        (f'{HALVES} cost = 1% series N "N" = net_of_cost(N)', ["W329"]),
        ("start(level) * ((A / start(A) + B / start(B)) / 2 - cost) cost = 1%", ["W329"]),
        ("long_short(level, A, B) * (1 - cost) cost = 1%", []),
    ],
)
def test_blends(formula, expected):
    assert codes(f"{legs()} level = {formula}") == expected


def test_a_cost_in_each_leg_counts_by_the_share_of_the_leg():
    rules = f"cost = 1% * share_bought() {legs('total_return(level) * (1 - cost)')} level = {HALVES}"
    data = market(
        "id,issuer,issue_date;A1,A,2020-01-15;B1,B,2020-01-15;A2,A,2024-02-15;B2,B,2024-02-15",
        "date,id,price;2024-02-29,A1,100",
    )
    assert levels(index(rules).run(data))["02-29"] == pytest.approx(100 * (1 - 0.01 / 2))


def test_what_is_bought_with_cash_is_charged():
    assert codes("weight equally cost = 1% * turnover") == ["R206"]
    assert codes("weight equally level = total_return(level) * (1 - 1% * turnover)") == ["R206"]
    rules = "weight equally cost = 1% * share_bought() level = total_return(level) * (1 - cost)"
    data = market("id,maturity;A,2024-02-09;B,2040-01-15;C,2040-01-15", "date,id,price;2024-02-29,B,100")
    assert levels(index(rules).run(data))["02-29"] == pytest.approx(100 * (1 - 0.01 / 3))


@pytest.mark.parametrize(
    ("total", "reader", "expected"),
    [
        ("sum(size)", 'statistic C "C" = sum(size) / total', ["R206"]),
        ("sum(size)", 'series C "C" = level * (sum(size) / total)', ["W328"]),
        ("sum(size) as of selection_day", 'statistic C "C" = sum(size) / total', []),
        ("sum(size)", 'statistic C "C" = sum(size) / (total as of selection_day)', []),
        ("sum(value)", 'statistic C "C" = sum(size) / total', []),
        ("sum(size as of rebalance_day)", f"level = start(level) * (1 + sum(SIZE / total * {RETURN}))", ["W317"]),
        ("sum(size as of rebalance_day)", f"level = start(level) * (1 + sum(SIZE * {RETURN}) / total)", ["W317"]),
    ],
)
def test_a_total_above_a_filter(total, reader, expected):
    reader = reader.replace("SIZE", "(size as of rebalance_day)")
    assert codes(f"let total = {total} {LARGE} weight equally {reader}") == expected
    assert codes(f"{LARGE} let total = {total} weight equally {reader}") == []


def test_faces_are_kept_where_they_are_fixed_at_the_close():
    rules = f"{EARLY} weight by held(dirty_value()) if member else market_value fix faces on rebalance_day"
    result = index(rules).run(
        market("id;A;B", "date,id,price;2024-01-29,A,100;2024-01-29,B,100;2024-02-28,A,110;2024-03-01,A,100")
    )
    assert levels(result)["03-01"] == pytest.approx(100)


def child(folder, currency, rules):
    parent = f'language 1\nindex P "P" {{ currency {currency} }}\n{MONTHLY}\nweight equally\n'
    (folder / "parent.rules").write_text(parent)
    head = f'language 1\nindex T "T" {{}}\n{MONTHLY}\nparent P "parent.rules"\nweight by parent_weight\n'
    (folder / "child.rules").write_text(head + rules)
    return rulebook.load(folder / "child.rules")


def test_the_weights_of_a_parent_do_not_weight_a_return(tmp_path):
    methodology = child(tmp_path, "USD", f"level = start(level) * (1 + sum(parent_weight * {RETURN}))")
    assert [warning.code for warning in methodology._program.warnings] == ["W317"]


def test_a_parent_in_another_currency_is_converted(tmp_path):
    active = 'series X "X" = start(X) * (1 + level / start(level) - {0} / start({0}))'
    with pytest.raises(rulebook.RulesError, match="P is a level in EUR"):
        child(tmp_path, "EUR", active.format("P"))
    with pytest.raises(rulebook.RulesError, match="P is a level in EUR"):
        child(tmp_path, "EUR", active.format("P * fx_rate(GBP)"))
    data = market("id;A", "date,id,price;2024-02-15,A,100", fx="date,currency,usd;2024-01-31,EUR,1.1;2024-02-15,EUR,1")
    result = child(tmp_path, "EUR", active.format("P * fx_rate(EUR)")).run(data)
    assert levels(result, "X")["02-15"] == pytest.approx(100)
