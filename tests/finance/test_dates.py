import numpy as np
import pytest

from rulebook.errors import RulebookError
from rulebook.finance import add_months, civil, day_number
from tests.finance.bonds import day, written


def test_every_day_of_years_1_to_9999_agrees_with_numpy():
    numbers = np.arange(day("0001-01-01"), day("9999-12-31") + 1)
    months = numbers.astype("M8[D]").astype("M8[M]")
    year, month, day_of_month = civil(numbers)
    assert np.array_equal((year - 1970) * 12 + month - 1, months.astype(int))
    assert np.array_equal(day_of_month - 1, numbers - months.astype("M8[D]").astype(int))
    assert np.array_equal(day_number(year, month, day_of_month), numbers)


@pytest.mark.parametrize(
    ("start", "months", "expected"),
    [
        ("2000-02-29", 18 * 12, "2018-02-28"),
        ("2024-01-31", 1, "2024-02-29"),
        ("2023-02-28", 1, "2023-03-28"),
        ("2024-03-31", -13, "2023-02-28"),
        ("0001-01-31", 119_987, "9999-12-31"),
    ],
)
def test_a_day_past_the_months_end_becomes_its_last(start, months, expected):
    assert written(add_months(day(start), months)) == expected


def test_days_and_months_broadcast():
    assert written(add_months([[day("2024-01-31")]], [1, 2])) == [["2024-02-29", "2024-03-31"]]


def test_a_span_beyond_the_calendar_is_an_error():
    with pytest.raises(RulebookError, match="years 1 to 9999"):
        add_months(0, 1_000_000)
