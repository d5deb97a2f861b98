import math

import ffn
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from rulebook.documents.report import performance
from tests.engine.build import index, market


def levels(**by_day):
    return pd.Series({pd.Timestamp(day[1:]): float(level) for day, level in by_day.items()})


@pytest.fixture(scope="module")
def walk():
    days = pd.bdate_range("2018-03-15", "2024-06-28")
    return pd.Series(100 * np.exp(np.random.default_rng(3).normal(2e-4, 4e-3, len(days)).cumsum()), days, name="walk")


def test_figures_agree_with_ffn(walk):
    assert performance.total_return(walk) == approx(ffn.calc_total_return(walk))
    assert performance.annual_return(walk) == approx(ffn.calc_cagr(walk))
    assert performance.drawdowns(walk).to_numpy() == approx(ffn.to_drawdown_series(walk).to_numpy())
    days_a_year = (len(walk) - 1) / ffn.year_frac(walk.index[0], walk.index[-1])
    assert performance.volatility(walk) == approx(ffn.to_returns(walk).std() * math.sqrt(days_a_year))


@pytest.mark.filterwarnings("ignore:::ffn")
def test_calendar_returns_agree_with_ffn(walk):
    table = ffn.PerformanceStats(walk).return_table
    months, years = (performance.calendar_returns(walk, period) for period in "MY")
    assert len(months) == 76
    assert months.tolist() == approx([table.loc[month.year].iloc[month.month - 1] for month in months.index])
    assert years.tolist() == approx(table["YTD"].tolist())


def test_the_base_day_has_no_month_of_its_own():
    returns = performance.calendar_returns(levels(d20240131=100, d20240215=90, d20240229=110, d20240301=99), "M")
    assert dict(zip(returns.index.astype(str), returns, strict=True)) == approx({"2024-02": 0.1, "2024-03": -0.1})


@pytest.mark.parametrize(
    ("last", "starts"),
    [
        ("2024-06-28", ["2024-05-31", "2024-03-29", "2023-12-29", "2023-06-30"]),  # the month's last weekday
        ("2024-06-18", ["2024-05-17", "2024-03-18", "2023-12-29", "2023-06-16"]),
    ],
)
def test_trailing_periods_start_on_a_day_with_a_level(last, starts):
    found = performance.trailing_starts(pd.bdate_range("2022-01-03", last))
    names = ["1 month", "3 months", "Year to date", "1 year", "All"]
    assert [(name, str(day.date())) for name, day in found.items()] == list(
        zip(names, [*starts, "2022-01-03"], strict=True)
    )


def test_a_short_history_gives_no_yearly_figures():
    one, two = levels(d20240131=100), levels(d20240131=100, d20240628=103)
    assert performance.total_return(one) == 0
    figures = [performance.annual_return(two), performance.volatility(two), performance.per_year(one, one)]
    assert all(map(math.isnan, figures))


def test_a_level_below_zero_has_no_yearly_return():
    assert math.isnan(performance.annual_return(levels(d20200101=100, d20220101=-5)))


def test_turnover_counts_only_after_the_first_day():
    turnover = levels(d20200101=0.9, d20220101=0.3, d20240101=0.1, d20250101=0.7)
    assert performance.per_year(turnover, levels(d20200101=100, d20240101=120)) == approx(0.1)


def test_tracking_error_uses_the_days_that_both_have():
    ours = levels(d20200101=100, d20210101=500, d20220101=110, d20240101=110)
    theirs = levels(d20200101=50, d20220101=50, d20240101=55)
    assert performance.tracking_error(ours, theirs) == approx(math.sqrt(0.02 * 2 / 4))  # gaps of +10% and -10%


def test_the_funnel_follows_the_rules_in_order():
    rules = """
        require dollars: currency is USD
        require large: size >= USD 100
        select two: top 2 bonds by size descending
    """
    overrides = "from,to,id,country,action,reason; 2024-01-01,,F,,exclude,sanctions"
    data = market("id,amount; A,500; B,400; C,300; D,50; E,; F,900", overrides=overrides)
    funnel = index(rules).review(data, "2024-01-31").funnel
    assert funnel[["rule", "removed", "remaining"]].to_numpy().tolist() == [
        ["override", 1, 5],
        ["dollars", 0, 5],
        ["large", 1, 4],
        ["large", 1, 3],
        ["two", 1, 2],
    ]
    assert funnel["reason"][2].startswith("missing: ")


@pytest.mark.parametrize(
    ("limit", "nearest"),
    [
        ("cap issuers at 40%", [("X", 0.4, 0.4), ("Y", 0.36, 0.4), ("Z", 0.24, 0.4)]),
        ("floor issuers at 10%", [("Z", 0.2, 0.1), ("Y", 0.3, 0.1), ("X", 0.5, 0.1)]),
        ("cap issuers above 25% at 90%", [("those above 25%", 0.8, 0.9)]),
    ],
)
def test_groups_are_listed_nearest_first(limit, nearest):
    data = market("id,issuer,amount; A,X,300; B,X,200; C,Y,300; D,Z,200")
    groups = index(f"weight by market_value\n{limit}").review(data, "2024-01-31").groups
    assert [(row.group, approx(row.weight), row.limit) for row in groups.itertuples()] == nearest
