import math
import re
from datetime import date, timedelta
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulebook.documents.axes import date_ticks, number_ticks
from rulebook.documents.charts import Bar, bar_chart, column_chart, figure, line_chart

DAYS = [date(2024, 1, 1) + timedelta(n) for n in range(5)]
HOSTILE = '</svg><script>alert("x")</script>&'


def drawn(chart):
    return ElementTree.fromstring(chart).find(".//svg/svg/path").get("d")


def test_a_line_goes_through_its_points_and_breaks_at_a_gap():
    chart = line_chart("Level", {"A": zip(DAYS, [100, 110, math.nan, 105, 102.5], strict=True)})
    assert drawn(chart) == "M0.00,100.00 25.00,0.00h0M75.00,50.00 100.00,75.00h0"
    assert 'aria-label="Level, 2024-01-01 to 2024-01-05: between 100.00 and 110.00"' in chart


def test_columns_stand_on_zero():
    path = drawn(column_chart("Turnover", zip(DAYS, [0.1, 0.05], strict=False), percent=True))
    assert re.findall(r",([\d.]+)V([\d.]+)", path) == [("100.00", "0.00"), ("100.00", "50.00")]


def test_bars_and_marks_share_a_scale():
    chart = ElementTree.fromstring(bar_chart("Moves", [Bar("up", 0.02, mark=0.03), Bar("down", -0.01)], percent=True))
    assert [(bar.get("x"), bar.get("width")) for bar in chart.iter("rect")] == [
        ("25.00%", "50.00%"),
        ("0.00%", "25.00%"),
    ]
    assert chart.find(".//line").get("x1") == "100.00%"
    assert list(chart.itertext()) == ["up", "2.00%", "down", "\N{MINUS SIGN}1.00%"]


@pytest.mark.parametrize(
    "chart",
    [
        line_chart(HOSTILE, {HOSTILE: [(DAYS[0], 1)], "other": [(DAYS[0], 1)]}),
        line_chart(HOSTILE, {}),
        column_chart(HOSTILE, [(DAYS[0], 0)]),
        bar_chart(HOSTILE, [Bar(HOSTILE, math.nan, text=HOSTILE)]),
    ],
    ids=["lines", "nothing", "columns", "bars"],
)
def test_text_stays_text(chart):
    tree = ElementTree.fromstring(chart)
    assert tree.find(".//script") is None
    assert HOSTILE in "".join(tree.itertext())


@given(st.floats(-1e12, 1e12), st.floats(0, 1e12))
def test_ticks_enclose_the_values_and_read_differently(low, width):
    ticks, decimals = number_ticks(low, low + width, 5)
    slack = (ticks[1] - ticks[0]) / 1000
    assert ticks[0] - slack <= low <= low + width <= ticks[-1] + slack
    assert len({figure(tick, decimals=decimals) for tick in ticks}) == len(ticks) <= 9


@given(st.dates(date(1950, 1, 1), date(2100, 1, 1)), st.integers(0, 30_000))
def test_a_few_dates_are_labelled(first, span):
    last = first + timedelta(span)
    ticks = date_ticks(first, last)
    assert 1 <= len(ticks) <= 5
    assert all(first <= day <= last for day, _ in ticks)
