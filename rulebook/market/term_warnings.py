"""Warnings of terms that can be used, but are probably not what the bond's are."""

from collections.abc import Sequence

import numpy as np

from rulebook.finance import CashFlows, Terms
from rulebook.finance.dates import iso
from rulebook.market.arrays import Indexes
from rulebook.market.bond_table import FLOATER_COLUMNS, INFLATION_COLUMNS, BondTable
from rulebook.market.findings import CellLocation
from rulebook.market.point_in_time import PointInTimeTable, has_tag
from rulebook.market.table import Table
from rulebook.vocabulary.calendars import market_calendar_advice
from rulebook.vocabulary.lists import some

_FEW_BONDS = 20
_BASE_TOLERANCE = 0.1
_GILT_EX_DAYS = 7


def warn_of_end_dates(coupons: Table, bond: Indexes, terms: Terms) -> None:
    """Of a row of `coupons` that no period can start on or after."""
    is_late = coupons.values("date") >= np.append(terms.maturity, np.nan)[bond]
    advice = "A row is dated at the start of its first coupon period. If these are ends, each rate comes one step late."
    coupons.report("warning", "date_order", is_late, "date", "is not before the bond's maturity", advice)


class TermWarnings:
    """The checks of each bond's terms. They are of its first row, and are logged with the table's own findings."""

    def __init__(self, bonds: PointInTimeTable, table: BondTable, flows: CashFlows, indices: Sequence[str]) -> None:
        self._series_present = f"; it has {some(indices)}" if indices else ""
        self._bonds, self._table, self._flows, self._terms = bonds, table, flows, flows.terms

    def check(self) -> None:
        self._nominal_linkers()
        self._inflation_bases()
        self._unread_reference_rates()
        self._first_coupons()
        self._default_day_count()
        self._calendars()

    def _nominal_linkers(self) -> None:
        table, first = self._table, self._bonds.first_row
        nominal = ~table.is_indexed[first]
        named = table.written("inflation_index").names()[first] != ""
        by_convention = self._terms.by_convention(lambda convention: convention.is_indexed, bool)
        linked = has_tag(table, "inflation_linked")[first] | by_convention
        if declared := [name for name in INFLATION_COLUMNS if not table.schema.reads(name)]:
            advice = f"It is valued as a nominal bond, because the rules declare {declared[0]} as their own column."
            self._bonds.warn_of("no_index", nominal & linked, "id", "is inflation-linked, but is not indexed", advice)
            return
        advice = "It is valued as a nominal bond. Give it an inflation_index, and that series in the inflation table."
        self._bonds.warn_of(
            "no_index", nominal & linked & ~named, "id", "is inflation-linked, but names no index", advice
        )
        advice = "It is valued as a nominal bond. Add the series to the inflation table, or give it that name there."
        names = table.written("inflation_index").names()[first]

        def problem(bond: int) -> str:
            return f"names an index that inflation lacks, {names[bond]}{self._series_present}"

        self._bonds.warn_of("no_index", nominal & named, "inflation_index", problem, advice)

    def _inflation_bases(self) -> None:
        terms = self._terms
        stated = np.flatnonzero((terms.inflation_base > 0) & ~np.isnan(terms.issue_date))
        at_issue = np.full(len(terms.coupon), np.nan)
        at_issue[stated] = self._flows.indexation.reference(stated, terms.issue_date[stated])

        def problem(bond: int) -> str:
            return f"has a base of {terms.inflation_base[bond]:.12g}, but its index was {at_issue[bond]:.12g} at issue"

        far = np.abs(at_issue - terms.inflation_base) > _BASE_TOLERANCE * terms.inflation_base
        self._bonds.warn_of(
            "units", far, "inflation_base", problem, "Do the two have the same base year? Both are used."
        )

    def _unread_reference_rates(self) -> None:
        table, first = self._table, self._bonds.first_row
        if not table.schema.reads("reference_rate"):
            return
        unread = (table.written("reference_rate").names()[first] != "") & ~table.is_compounded[first]
        if declared := [name for name in FLOATER_COLUMNS if not table.schema.reads(name)]:
            advice = f"The rules declare {declared[0]} as their own column, so only coupon and coupons are read."
        else:
            advice = "That needs a floating coupon_type, a readable margin and the series in rates."
        self._bonds.warn_of(
            "no_reference_rate", unread, "reference_rate", "is not compounded from its reference rate", advice
        )

    def _first_coupons(self) -> None:
        terms, schedule = self._terms, self._flows.schedule

        def problem(bond: int) -> str:
            return f"first pays on {iso(terms.first_coupon_date[bond])}, which is off the schedule of its maturity"

        advice = "Its coupon dates run forward from that day, and its last period is odd. If not, give its periods."
        self._bonds.warn_of("off_schedule", schedule.has_odd_last, "first_coupon_date", problem, advice)
        others = schedule.first_coupon_off_schedule & ~schedule.has_odd_last
        advice = "Its other coupon dates run back from maturity, after a short second period. If not, give its periods."
        self._bonds.warn_of("off_schedule", others, "first_coupon_date", problem, advice)

    def _default_day_count(self) -> None:
        """A handful of bonds is someone's worked example, which only `rulebook data` remarks on."""
        table, terms = self._table, self._terms
        paying = ~self._flows.schedule.is_zero & (terms.coupon != 0)
        if paying.sum() < (1 if table.log.collecting else _FEW_BONDS):
            return
        by_convention = terms.by_convention(lambda convention: convention.day_count is not None, bool)
        if np.isnan(table.given("day_count").values).all() and not by_convention.any():
            case = CellLocation(table.sources[0].sheet.place, None, None, "no bond has a day_count or a convention")
            advice = "30/360 is taken for all. That suits US corporates, but most government bonds use ACT/ACT."
            table.log.add("warning", "default_day_count", "bonds", advice, 1, [case])

    def _calendars(self) -> None:
        terms = self._terms
        for code in sorted(set(terms.calendar.tolist()) - {""}):
            if advice := market_calendar_advice(code):
                self._bonds.warn_of(
                    "calendar", terms.calendar == code, "calendar", f"has the calendar {code}", f"{advice}."
                )
        seven = terms.ex_days == _GILT_EX_DAYS
        if seven.any():
            british = np.isin(terms.ex_calendar, ("GB", "UK", "GBR", "GB-ENG", "XLON", "LSE", "LONDON"))
            advice = (
                "A gilt that settles on its ex-dividend date still has the coupon. Use the convention uk_gilt, or 6b."
            )
            self._bonds.warn_of(
                "ex_days", seven & british, "ex_days", "goes ex 7 business days before a payment", advice
            )
