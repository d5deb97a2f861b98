"""Windows over a bond's past, and `as of` a day of its own."""

import math

import numpy as np
import pandas as pd
import pytest

from rulebook.engine.context import RunContext
from rulebook.engine.history import History
from rulebook.engine.past import evaluator
from rulebook.engine.review import pro_forma_review
from rulebook.errors import RulebookError
from rulebook.model.statements import Let
from rulebook.vocabulary.days import day_number
from tests.engine.build import index, levels, market, weights

NAN = math.nan
# A falls on a Saturday. B is issued in March. C was issued long before its first row.
DATA = market(
    "id,as_of,issue_date,amount,rating_sp;"
    "A,,2020-01-15,100,BBB;A,2024-02-10,2020-01-15,400,BB;"
    "B,,2024-03-12,600,BB;"
    "C,2024-03-01,2020-01-15,900,BB",
    "date,id,price;2024-04-26,A,110;2024-04-29,A,120;2024-04-30,A,130",
    countries="country,as_of,income;US,,high;US,2023-06-01,middle",
    rates="date,name,rate;2024-01-01,ois,2;2024-04-30,ois,5",
)


def day(text):
    return day_number(pd.Timestamp(text).date())


def values_of(expression, on="2024-04-30"):
    program = index(f"param n = 3\nparam span = 5 days\nlet x = {expression}")._program
    review = pro_forma_review(RunContext.open(program, DATA), day(on)).reviews["T"]
    return review.column(program.all(Let)[-1].value).tolist()


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("mean(amount over 4 month ends)", [(100 + 3 * 400) / 4, 600, NAN]),
        ("mean(amount over 4 month ends where known(amount))", [325, 600, 900]),
        ("sum(amount over n month ends)", [1200, 1200, NAN]),
        ("min(amount over 2 quarter ends)", [100, 600, NAN]),
        ("max(amount over 1 year ends)", [100, NAN, NAN]),
        ("mean(price over span)", [120, 100, 100]),  # Friday, Monday and Tuesday
        ("mean(price over 5 calendar days)", [(3 * 110 + 120 + 130) / 5, 100, 100]),
        ("mean(price over 4 weekdays)", [115, 100, 100]),
        ("all(rating_sp < BBB- over 3 reviews)", [1, 1, NAN]),
        ("median(amount over 4 month ends)", [400, 600, NAN]),
        ("median(price over 4 weekdays)", [115, 100, 100]),  # 100, 110, 120 and 130
        ("sum(size among live) as of (issue_date + 1 day)", [100, 1900, 100]),
        ("median(price over span)", [120, 100, 100]),
        ("median(price since 2024-04-29 where price > 100)", [125, NAN, NAN]),
        ("median(price since 2024-05-01)", [NAN, NAN, NAN]),
        ("mean(sum(size among live) over 4 month ends)", [(100 + 400 + 2 * 1900) / 4] * 3),
        ("min(sum(size among live) per country over 3 reviews)", [400] * 3),  # February's, before B and C
        ("max(count(bonds among live and rating_sp < BBB-) per issuer over 2 quarter ends)", [1, 1, 1]),
        ("max(rank(size descending among live) over 3 reviews)", [3, 2, NAN]),
        ("all(rating_sp < BBB- over 4 reviews)", [0, 1, NAN]),
        ("count(rating_sp < BBB- over 4 reviews)", [3, 2, NAN]),
        ("any(rating_sp >= BBB- over 81 days)", [0, 0, NAN]),  # from 10 February
        ("any(rating_sp >= BBB- over 82 days)", [1, 0, NAN]),
        ("any(rating_sp >= BBB- since 2024-03-01)", [0, 0, 0]),
        ("any(rating_sp >= BBB- since issue_date + 1 month)", [1, 0, NAN]),
        ("any(rating_sp >= BBB- since first_call_date)", [NAN, NAN, NAN]),
        ("ever(rating_sp >= BBB-)", [1, 0, NAN]),
        ("ever(rating_sp < BBB-)", [1, 1, 1]),
        ("last_day(rating_sp >= BBB-)", [day("2024-02-09"), NAN, NAN]),
        ("first_day(rating_sp < BBB-)", [day("2024-02-10"), day("2024-03-12"), NAN]),
        ("ever(rating_sp < rating_sp as of (today - 1 day))", [1, 0, NAN]),
        ("count(income is high over 3 year ends)", [2, 2, 2]),  # the country's past is longer than the bonds'
        ('mean(rate("ois") over 3 weekdays)', [0.03] * 3),
        ("max(mean(price over 2 weekdays) over 2 weekdays)", [125, 100, 100]),
        ("mean(price over 2 weekdays) as of 2024-04-29", [115, 100, 100]),
        ("amount as of issue_date", [100, 600, NAN]),
        ("worst(ratings as of issue_date) = BBB", [1, 0, NAN]),
        ("amount as of (issue_date + 50 months)", [400, NAN, 900]),  # B's day is still to come
        ("amount as of last_day(rating_sp >= BBB-)", [100, NAN, NAN]),
        ("mean(price over 2 weekdays) as of max(issue_date, 2024-04-29)", [115, 100, 100]),
    ],
)
def test_values(expression, expected):
    assert values_of(expression) == pytest.approx(expected, nan_ok=True)


def test_a_daily_formula_moves_its_window_each_day():
    rules = """require only: id is "A"
    series S "S" = mean(mean(price over 2 weekdays))
    series R "R" = 100 * mean(rate("ois") over 3 weekdays)
    series ISSUED "I" = mean(amount as of issue_date * fx) / USD 1
    series STAY "M" = mean(count(member over 3 month ends))"""
    result = index(rules).run(DATA, "2024-01-31")
    assert [levels(result, "S")[each] for each in ("04-26", "04-29", "04-30")] == [105, 115, 125]
    assert levels(result, "R")["04-30"] == pytest.approx(3)
    assert levels(result, "ISSUED")["04-30"] == 100
    assert [levels(result, "STAY")[each] for each in ("02-28", "02-29", "04-30")] == [0, 1, 3]


def test_a_run_s_first_review_sees_the_reviews_before_it():
    result = index("require junk: all(rating_sp < BBB- over 3 reviews)").run(DATA, "2024-04-30")
    assert set(weights(result)) == {"A", "B"}
    assert "all(rating_sp < BBB- over 3 reviews)" in result.decisions.set_index("id").loc["C", "reason"]


def random_market(seed):
    random = np.random.default_rng(seed)
    days = pd.bdate_range("2023-01-02", "2024-06-28")
    issued = pd.Series(random.choice(days[:300], 12), [f"B{n:02}" for n in range(12)])
    issued.iloc[0] = days[0]
    known = issued + pd.to_timedelta(random.choice([0, 0, 70], 12), "D")
    known.iloc[0] = days[0]
    prices = pd.DataFrame(100 + random.normal(size=(len(days), 12)).cumsum(axis=0), days, issued.index)
    bonds = pd.DataFrame({"id": issued.index, "issue_date": issued.to_numpy(), "as_of": known.to_numpy()})
    bonds = bonds.assign(currency="USD", coupon=0, maturity="2040-01-15", amount=1e9)
    rows = prices.rename_axis("date").reset_index().melt("date", var_name="id", value_name="price")
    return {"bonds": bonds, "prices": rows}, prices.where(days.to_numpy()[:, None] >= issued.to_numpy())


@pytest.mark.parametrize("function", ["mean", "sum", "min", "max"])
def test_what_is_reused_from_review_to_review_agrees_with_pandas(function):
    data, prices = random_market(len(function) + ord(function[1]))
    program = index(f"let x = {function}(price over 100 weekdays)\nweight by x")._program
    expected = getattr(prices.rolling(100, min_periods=1), function)()
    context = RunContext.open(program, data)
    results = list(History(context, day("2023-06-30")).period_results())
    for review in (result.rebalance.reviews["T"] for result in results):
        wanted = expected.loc[pd.Timestamp(review.dates.selection, unit="D"), context.ids_of(review.bonds)]
        assert review.state.weight == pytest.approx((wanted / wanted.sum()).to_numpy())
    assert len(results) == 13


def test_each_day_is_evaluated_once(monkeypatch):
    seen, observe = [], evaluator._observe
    monkeypatch.setattr(evaluator, "_observe", lambda *given: seen.extend(given[-2]) or observe(*given))
    data, _ = random_market(1)
    data["bonds"]["as_of"] = data["bonds"]["issue_date"]
    index("weight by mean(price over 100 weekdays)").run(data, "2023-06-30")
    assert len(seen) == len(set(seen)) == 100 + 260


def test_a_resumed_run_is_the_same_bytes(tmp_path):
    data, _ = random_market(2)
    methodology = index("weight by mean(price over 4 months) * (1 + count(member over 5 reviews))")
    methodology.run(data, "2023-06-30", out=tmp_path / "full")
    methodology.run(data, "2023-06-30", "2024-01-20", out=tmp_path / "daily")
    methodology.run(data, out=tmp_path / "daily", resume=True)
    for path in (tmp_path / "full").iterdir():
        assert path.read_bytes() == (tmp_path / "daily" / path.name).read_bytes(), path.name


def test_a_bond_with_no_issue_date_has_no_first_day_unless_the_data_shows_it():
    data = market("id,as_of,rating_sp;A,,BB;B,,A;B,2024-01-10,BB")
    assert set(weights(index("require fell: known(first_day(rating_sp < BBB-))").review(data, "2024-01-31"))) == {"B"}


def test_ratings_with_no_dates_are_not_taken_for_a_history_in_silence():
    result = index("require was: ever(rating_sp >= BBB-)").review(market("id,rating_sp;A,A"), "2024-01-31")
    assert any("no row of bonds has an as_of" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("mean(sum(size) over 3 reviews)", "has no value in a window"),
        ("mean(weight as of selection_day over 3 reviews)", "has no value in a window"),
        ("mean(value over 30 days)", "has no value in a window"),
        ("sum(size) as of issue_date", "has no value in an as of a bond's own day"),
        ("mean(size over 3 reviews) per issuer", "takes no per"),
        ("mean(size over 3)", "is not a window"),
        ("mean(size over 2 weeks ends)", "is not a window"),
        ("mean(size over 0 reviews)", "a whole number from 1"),
        ("mean(size over duration reviews)", "has no value in the length of a window"),
        ("abs(size over 3 reviews)", "a window goes with"),
        ("ever(sanctioned)", "its past has no beginning"),
        ("any(size over 3 reviews)", "yes-or-no"),
    ],
)
def test_mistakes(expression, message):
    with pytest.raises(RulebookError, match=message):
        index(f"weight equally\nlet x = {expression}")


def test_a_bond_with_no_first_day_leaves_the_windows_of_the_others_as_they_are():
    """To Tuesday 30 April, A has seven weekdays and B has five."""
    data = market("id,first_call_date;A,2024-04-22;B,2024-04-24;C,", "date,id,price;2024-04-01,A,100")
    program = index("let x = count(price > 0 since first_call_date)")._program
    review = pro_forma_review(RunContext.open(program, data), day("2024-04-30")).reviews["T"]
    assert review.column(program.all(Let)[-1].value).tolist() == pytest.approx([7, 5, NAN], nan_ok=True)


def test_its_words_are_still_free_as_names():
    index(
        "let over = sector\nlet since = 2\nlet ever = since\nselect few: top ever over by sum(size) per over descending"
    )


def test_a_window_over_yields_counts_bonds_and_days_that_the_index_did_not_hold_or_calculate():
    """B is too new to be held, and 19 February is a holiday in the US. A zero's yield is 2 ((100 / P)^(1 / 2t) - 1)."""
    data = market(
        "id,issue_date,day_count;A,2020-01-15,ACT/365;B,2024-02-13,ACT/365",
        "date,id,price;2024-01-02,A,50;2024-02-19,A,40;2024-02-29,A,45;2024-02-13,B,60",
    )
    data["prices"] = data["prices"].query("id != 'B' or date > '2024-02'")

    def mean_yield(first, price_on):
        days = pd.bdate_range(first, "2024-02-29")
        years = (pd.Timestamp("2040-01-15") - days).days / 365
        return np.mean([2 * ((100 / price_on(d)) ** (0.5 / t) - 1) for d, t in zip(days.day, years, strict=True)])

    a = mean_yield("2024-02-01", lambda d: {d < 19: 50, 19 <= d < 29: 40, d == 29: 45}[True])
    b = mean_yield("2024-02-13", lambda d: 60)
    rules = "calendar us = XNYS\ncalculate every us day\nweight by mean(yield over 29 days)"
    result = index(rules).run(data, "2024-01-31", "2024-02-29")
    assert weights(result) == pytest.approx({"A": a / (a + b), "B": b / (a + b)}, abs=1e-12)
