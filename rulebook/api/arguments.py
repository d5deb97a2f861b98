"""The kinds of argument that the public functions take."""

import os
from collections.abc import Callable, Mapping
from datetime import date, datetime
from typing import TYPE_CHECKING, TypeAlias

from rulebook.errors import RulebookError
from rulebook.vocabulary.days import day_number

if TYPE_CHECKING:
    import pandas as pd

Location: TypeAlias = str | os.PathLike[str]
Day: TypeAlias = str | date
Data: TypeAlias = "Location | Mapping[str, pd.DataFrame]"
Members: TypeAlias = "Location | pd.DataFrame"
Progress: TypeAlias = Callable[[int, int], None]  # days done, and days in all


def to_day(value: Day) -> int:
    if isinstance(value, date):
        return day_number(value.date() if isinstance(value, datetime) else value)
    try:
        return day_number(date.fromisoformat(str(value)))
    except ValueError:
        raise RulebookError(f"{value!r} is not a date; write it as year-month-day, such as 2024-06-28") from None
