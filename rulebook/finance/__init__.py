"""Calendars and bond mathematics. Arrays in, arrays out; dates are days since 1970-01-01."""

from rulebook.finance.analytics import REASONS, Solved, yield_and_duration, z_spread
from rulebook.finance.calendars import Calendar
from rulebook.finance.cash_flows import CashFlows
from rulebook.finance.dates import add_months, civil, day_number
from rulebook.finance.terms import Payments, Terms

__all__ = [
    "REASONS",
    "Calendar",
    "CashFlows",
    "Payments",
    "Solved",
    "Terms",
    "add_months",
    "civil",
    "day_number",
    "yield_and_duration",
    "z_spread",
]
