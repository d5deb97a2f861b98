"""A calendar's holidays, year by year."""

from calendar import isleap
from collections import Counter
from datetime import date, timedelta
from itertools import groupby

from rulebook.documents.methodology.computed import OpenDays
from rulebook.documents.methodology.model import Table, text
from rulebook.documents.prose.days import business_day
from rulebook.documents.prose.english import listing
from rulebook.vocabulary.days import DAYS_OF_THE_WEEK, MONTH_NAMES

WEEKDAYS = tuple(name.title() for name in DAYS_OF_THE_WEEK)


def holidays(known: OpenDays) -> Table:
    """The exceptions to the calendar's usual week."""
    years = sorted({day.year for day in known.days})
    counts = Counter(day.weekday() for day in known.days)
    usual = sorted(weekday for weekday, count in counts.items() if count > 26 * len(years))
    rows = []
    for year in years:
        days = [date(year, 1, 1) + timedelta(place) for place in range(365 + isleap(year))]
        closed = [day for day in days if day.weekday() in usual and day not in known.days]
        opened = [day for day in days if day.weekday() not in usual and day in known.days]
        also = f". Also open on {_dates(opened)}" if opened else ""
        rows.append((text(str(year)), text(_dates(closed) or "None", also)))
    week = "Monday to Friday" if usual == [0, 1, 2, 3, 4] else listing(WEEKDAYS[weekday] for weekday in usual)
    caption = f"{business_day(known.calendar.name.name)}s: {week}, but for these holidays"
    return Table(caption, ("Year", "Holidays"), tuple(rows), wide=1)


def _dates(days: list[date]) -> str:
    months = groupby(days, lambda day: MONTH_NAMES[day.month - 1][:3].title())
    return "; ".join(f"{', '.join(str(day.day) for day in own)} {month}" for month, own in months)
