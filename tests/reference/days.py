"""Dates and business days, from QuantLib and holidays rather than from the package."""

from calendar import monthrange
from datetime import date, timedelta
from functools import cache

import holidays
import QuantLib as ql

DAY = timedelta(days=1)
HESSE = holidays.country_holidays("DE", subdiv="HE")


def american(market):
    calendar = ql.UnitedStates(market)
    return cache(lambda day: calendar.isBusinessDay(ql.Date(day.day, day.month, day.year)))


new_york = american(ql.UnitedStates.FederalReserve)
bond_market = american(ql.UnitedStates.GovernmentBond)
nyse = american(ql.UnitedStates.NYSE)


def frankfurt(day):
    return day.weekday() < 5 and day not in HESSE and (day.month, day.day) not in ((12, 24), (12, 31))


def month_end(day):
    return day.replace(day=monthrange(day.year, day.month)[1])


def add_months(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def back(is_open, day, count):
    for _ in range(count):
        day -= DAY
        while not is_open(day):
            day -= DAY
    return day


def last_open(is_open, month):
    return back(is_open, month_end(month) + DAY, 1)


def between(first, last):
    return [first + DAY * offset for offset in range((last - first).days + 1)]


def months(first, last):
    return [day for day in between(first.replace(day=1), last) if day.day == 1]


def reviews(review_in, start, end):
    """The selection day of each rebalance day from `start` to `end`."""
    found = filter(None, map(review_in, months(start, end)))
    return {rebalance: selection for selection, rebalance in found if start <= rebalance <= end}
