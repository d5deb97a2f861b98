"""A freeze, an end and daily reinvestment; and `target_maturity` against a plain program of its rules."""

import random
from datetime import date, timedelta

import pandas as pd
import pytest

import rulebook
from rulebook.errors import RulebookError
from tests.engine.build import MONTHLY, chosen, index, levels, market, weights
from tests.semantics import build

SHORT = market("id,maturity;A,2024-02-15;B,2024-03-15", "date,id,price;2024-01-31,A,80;2024-04-30,A,80")


def test_an_index_that_runs_out_of_bonds_is_told_how_to_hold_cash():
    with pytest.raises(RulebookError, match=r"add: stop rebalancing after 2024-02-29\n.*stop calculating after"):
        index().run(SHORT)
    assert levels(index("stop rebalancing after 2024-02-29").run(SHORT))["04-30"] == pytest.approx(100 * 200 / 180)


EARNING = "level = total_return_with_interest(level, 3.6%, 360 days)"


def deposit(first, last):
    """The growth of cash at a basis point a day, compounded on weekdays."""
    return (1 + pd.bdate_range(first, last).diff().days[1:].to_numpy() / 10_000).prod()


@pytest.mark.parametrize("reinvest", ["", "reinvest every weekday", "reinvest on 2nd friday"])
@pytest.mark.parametrize("schedule", ["", MONTHLY.replace("monthly", "yearly in [january]")])
def test_cash_earns_interest_once_no_bond_is_left(schedule, reinvest):
    data = market("id,maturity;A,2024-02-02", "date,id,price;2024-01-31,A,80;2024-04-30,A,80")
    result = index(f"{schedule} {reinvest} {EARNING}").run(data)
    growth = deposit("2024-02-02", "2024-04-30")
    assert levels(result)["04-30"] == pytest.approx(125 * growth, 1e-12)
    assert any("went on holding cash" in warning for warning in result.warnings) == (not schedule)
    earned = result.transactions.query("kind == 'cash_interest'")["amount"].sum()
    assert earned == pytest.approx(1000 * (growth - 1))


def test_cash_is_held_until_a_review_finds_a_bond_and_a_run_resumes_meanwhile(tmp_path):
    data = market(
        "id,maturity,issue_date;A,2024-02-02,;B,2030-01-15,2024-03-20",
        "date,id,price;2024-03-20,B,100;2024-04-30,B,110",
    )
    rules = index(f"reinvest every weekday {EARNING}")
    whole = rules.run(data)
    assert levels(whole)["04-30"] == pytest.approx(110 * deposit("2024-02-02", "2024-03-29"), 1e-12)
    rules.run(data, end="2024-02-02", out=tmp_path)
    for end in ("2024-02-29", "2024-03-05", None):
        rules.run(data, end=end, out=tmp_path, resume=True)
    assert levels(rulebook.read_result(tmp_path)) == levels(whole)


@pytest.mark.parametrize("rules", ["", EARNING])
def test_the_document_says_when_cash_is_held(rules, tmp_path):
    index(rules).document(tmp_path / "index.md")
    assert ("Only cash is left" in (tmp_path / "index.md").read_text(encoding="utf-8")) == bool(rules)


def test_a_review_that_finds_no_bond_while_one_is_held_is_refused():
    rules = index(f"require long: maturity > rebalance_day + 20 days reinvest every weekday {EARNING}")
    with pytest.raises(RulebookError, match="end reinvestment too, add: stop rebalancing after 2024-02-28"):
        rules.run(SHORT)


def test_an_index_with_only_cash_is_told_to_say_what_it_earns():
    with pytest.raises(RulebookError, match="say what it earns, which may be 0%"):
        index().run(SHORT)
    unpaid = index("level = total_return_with_interest(level, 0%, 360 days)")
    assert levels(unpaid.run(SHORT))["04-30"] == pytest.approx(100 * 200 / 180)


@pytest.mark.parametrize("day", ["2024-03-29", "2024-03-31"])
def test_an_index_ends_with_no_review_at_its_last_close(day):
    ending = index(f"stop calculating after {day}")
    result = ending.run(SHORT, end="2024-12-31")
    assert max(levels(result)) == "03-29" and not result.warnings
    assert len(ending.schedule("2024-01-01", "2024-12-31")) == 2


def test_a_frozen_index_neither_reinvests_nor_substitutes():
    data = market(
        "id,maturity,issue_date;A,2024-02-05,;B,2030-01-15,;C,2030-01-15,;NEW,2030-01-15,2024-02-02",
        "date,id,price;2024-02-20,B,130;2024-02-20,C,160;2024-02-20,NEW,190",
        overrides="from,id,action,reason;2024-02-12,C,exclude,fraud;2024-02-12,NEW,include,in its place",
    )
    result = index("reinvest every weekday stop rebalancing after 2024-02-01").run(data)
    assert levels(result)["02-20"] == pytest.approx(110)  # two thirds are cash
    assert any("after the index has stopped rebalancing" in warning for warning in result.warnings)


@pytest.mark.parametrize("end", ["2024-02-14", "2024-02-23"])
@pytest.mark.parametrize(("reinvest", "expected"), [("reinvest on 2nd wednesday", {"B", "NEW"}), ("", {"B", "C"})])
def test_a_substitution_needs_a_close_by_the_freeze_wherever_the_run_ends(reinvest, expected, end):
    data = market(
        "id,issue_date;B,;C,;NEW,2024-02-02",
        "date,id,price;2024-02-23,B,100;2024-02-23,NEW,120",
        overrides="from,id,action,reason;2024-02-14,C,exclude,fraud;2024-02-14,NEW,include,in its place",
    )
    result = index(f"calculate every friday {reinvest} stop rebalancing after 2024-02-15").run(data, end=end)
    assert set(weights(result)) == expected
    if end == "2024-02-23":
        assert levels(result)["02-23"] == pytest.approx(110 if reinvest else 100)


def test_nothing_starts_after_the_freeze():
    frozen = index("stop rebalancing after 2024-01-31")
    with pytest.raises(RulebookError, match="no rebalance after 2024-01-31"):
        frozen.run(SHORT, start="2024-02-01")
    assert "never takes place" in frozen.review(SHORT, "2024-02-01").warnings[0]


def test_a_frozen_run_resumes_to_its_end(tmp_path):
    rules = index("stop rebalancing after 2024-01-31 stop calculating after 2024-04-10")
    rules.run(SHORT, end="2024-03-20", out=tmp_path)
    for _ in range(2):
        rules.run(SHORT, out=tmp_path, resume=True)
    assert levels(rulebook.read_result(tmp_path)) == levels(rules.run(SHORT))


@pytest.mark.parametrize("day", ["today", "last weekday", "maturity", "moving"])
def test_a_stop_takes_one_fixed_day(day):
    text = f"param moving = 2028-06-30, 2029-06-30 from 2026-01-01 stop rebalancing after {day}"
    assert "R206" in build.codes(build.index(text))


def test_daily_reinvestment_publishes_calculation_days_alone():
    data = market("id,maturity;A,2024-02-10;B,2030-01-15", "date,id,price;2024-02-12,B,110;2024-02-13,B,121")
    found = levels(index("reinvest every weekday").run(data))
    assert "02-10" not in found
    assert (found["02-12"], found["02-13"]) == pytest.approx((105, 115.5))  # Saturday's cash arrives on Monday


@pytest.mark.parametrize(
    ("test", "expected"),
    [
        ("maturity = date(2028, 2, 29)", "A"),
        ("maturity = date(2028, 1, 31) + 1 month", "A"),
        ("not known(date(2027, 2, 29)) and not known(date(2028, 13, 1)) and not known(date(2028.5, 1, 1))", "AB"),
    ],
)
def test_a_date_from_its_parts(test, expected):
    assert chosen(f"require r: {test}", "id,maturity;A,2028-02-29;B,2028-03-01") == expected


def plain_target_maturity(days, bonds, prices, bill):
    """`bonds` has each one's amount, coupon and maturity. Each pays once a year, and accrues by ACT/365."""

    def dirty(name, day):
        _, coupon, maturity = bonds[name]
        return prices[name, day] + coupon * (day - maturity.replace(year=2024)).days / 365

    faces, cash, found = {}, 0, [100]
    for before, day in zip([None, *days], days, strict=False):
        if before:
            if before >= date(2025, 6, 30):
                cash *= 1 + bill[before] / 100 * (day - before).days / 360
            for name in [name for name in faces if bonds[name][2] <= day]:
                cash += faces.pop(name) * (100 + bonds[name][1])
            found.append(cash + sum(face * dirty(name, day) for name, face in faces.items()))
        is_month_end = (day + timedelta(3 if day.weekday() == 4 else 1)).month != day.month
        if is_month_end and day.month <= 6:
            amounts = {name: amount for name, (amount, _, maturity) in bonds.items() if maturity > day}
            worth = sum(amount * dirty(name, day) for name, amount in amounts.items())
            faces, cash = {name: amount * found[-1] / worth for name, amount in amounts.items()}, 0
    return found


def test_target_maturity_agrees_with_a_plain_program():
    draw = random.Random(1)
    days = list(pd.bdate_range("2025-01-31", "2025-12-31").date)
    bonds = {f"B{m}": (draw.randint(1, 9) * 1e8, draw.randint(2, 8), date(2025, m, 15)) for m in range(3, 12)}
    prices = {(name, day): draw.uniform(98, 101) for name in bonds for day in days if day < bonds[name][2]}
    bill = {day: draw.uniform(3, 6) for day in days}
    terms = pd.DataFrame([(name, name, *each) for name, each in bonds.items()])
    terms.columns = ["id", "issuer", "amount", "coupon", "maturity"]
    data = {
        "bonds": terms.assign(currency="USD", sector="corporate", frequency=1, day_count="ACT/365"),
        "prices": pd.DataFrame([(*key, price) for key, price in prices.items()], columns=["id", "date", "price"]),
        "rates": pd.DataFrame({"date": days, "name": "tbill", "rate": bill.values()}),
    }
    result = rulebook.load("target_maturity", {"target_year": 2025}).run(data, end="2026-03-31")
    assert list(levels(result, "TM").values()) == pytest.approx(plain_target_maturity(days, bonds, prices, bill), 1e-12)
