"""Cash-flow terms from `bonds`, and the coupons, periods and sinks that go with them."""

import numpy as np

from rulebook.finance import Terms
from rulebook.finance.dates import iso
from rulebook.market.arrays import Flags, Floats, Indexes, Ints, Names, whole
from rulebook.market.bond_table import FLOATER_COLUMNS, INFLATION_COLUMNS, BondTable
from rulebook.market.conventions import check_calendars
from rulebook.market.point_in_time import PointInTimeTable
from rulebook.market.table import Table
from rulebook.vocabulary.choices import COUPON_TYPES, DAY_COUNTS

_UNCHANGING = (
    "coupon_type", "coupon", "frequency", "day_count", "issue_date", "first_coupon_date", "maturity", "float_date",
    "ex_days",
)  # fmt: skip
_FIXED, _ZERO, _STEP = (COUPON_TYPES.index(name) for name in ("fixed", "zero", "step"))
_SINK_ROUNDING = 1e-3
_USUAL_LAG = 3
_LARGEST_MARGIN = 15
_LARGEST_COUPON = 200
_IN_PERCENT = "Coupons are in percent a year: 5.25, not 525."
Rows = tuple[Ints, Ints, Floats]


def require_unchanging(bonds: PointInTimeTable, column: str) -> None:
    order = bonds.order
    at = np.flatnonzero(bonds.key_of_row[order[1:]] == bonds.key_of_row[order[:-1]])
    advice = "Terms cannot change. Put new rates in coupons and taps in amounts; give a restructured bond a new id."
    bonds.table.report_changes("changed_terms", column, order[at], order[at + 1], "bond", advice)


def needs_coupons(table: BondTable) -> bool:
    """Whether some bond is neither a zero nor compounded from an overnight rate."""
    return bool(((table.codes("coupon_type", COUPON_TYPES) != _ZERO) & ~table.is_compounded).any())


def read_terms(bonds: PointInTimeTable, table: BondTable) -> Terms:
    """Each bond's terms, checked. `table` holds the rows of `bonds`."""
    first = bonds.first_row
    if table.size and not table.has("coupon") and needs_coupons(table):
        raise table.sources[0].lacks("coupon")
    if table.has("maturity") and (
        undated := [source for source in table.sources if source.size and not source.has("maturity")]
    ):
        raise undated[0].lacks("maturity")
    if table.size > len(first):
        extensions = filter(table.schema.reads, ("convention", *INFLATION_COLUMNS, *FLOATER_COLUMNS))
        for column in (*_UNCHANGING, *filter(table.has, extensions)):
            require_unchanging(bonds, column)
    kind, coupon = table.codes("coupon_type", COUPON_TYPES), table.values("coupon")
    frequency = table.values("frequency")
    _check_coupons(table, kind, coupon, frequency)
    _check_dates(table)
    _check_linkers_and_floaters(table)
    ex_days, counts_business_days = _ex_days(table)
    calendar = _calendars(bonds, table, counts_business_days)
    return Terms(
        coupon_type=kind[first],
        coupon=np.where(kind == _ZERO, 0.0, coupon)[first],
        frequency=np.where(frequency > 0, frequency, 2).astype(np.int64)[first],
        day_count=table.codes("day_count", DAY_COUNTS)[first],
        issue_date=table.values("issue_date")[first],
        first_coupon_date=table.values("first_coupon_date")[first],
        maturity=table.values("maturity")[first],
        float_date=table.values("float_date")[first],
        ex_days=ex_days[first],
        ex_calendar=np.where(counts_business_days, calendar, "")[first],
        calendar=calendar[first],
        end_of_month=table.terms("end_of_month").values[first],
        inflation_index=table.terms("inflation_index").names()[first],
        inflation_base=table.terms("inflation_base").values[first],
        inflation_lag=whole(table.terms("inflation_lag").values, _USUAL_LAG)[first],
        reference_rate=table.terms("reference_rate").names()[first],
        margin=table.terms("margin").values[first],
        lookback=whole(table.terms("lookback").values, 0)[first],
        observation_shift=table.terms("observation_shift").values[first] == 1,
        call_notice=table.terms("call_notice").values[first],
        convention=table.convention_of_row[first],
        conventions=table.conventions,
    )


def _check_coupons(table: Table, kind: Ints, coupon: Floats, frequency: Floats) -> None:
    blank = np.isnan(coupon) & ((kind == _FIXED) | (kind == _STEP)) & ~table.unreadable("coupon")
    advice = "Write the percent a year, or make coupon_type zero. If the row is no bond, leave it out with `keep`."
    table.report(
        "error", "missing_coupon", blank, "coupon", lambda _: "the cell is blank, but the bond pays one", advice
    )
    table.report(
        "error", "units", np.abs(coupon) > _LARGEST_COUPON, "coupon", "is not a coupon in percent", _IN_PERCENT
    )
    table.report("error", "out_of_range", (coupon < 0) & (kind == _FIXED), "coupon", "is negative", _IN_PERCENT)
    advice = "It is read as paying nothing. If it pays, correct coupon_type."
    table.report("warning", "zero_with_coupon", (kind == _ZERO) & (coupon > 0), "coupon", "is on a zero", advice)
    never = (frequency == 0) & (kind != _ZERO) & (coupon != 0)
    table.report("error", "out_of_range", never, "frequency", "is only for a zero", "Write 1, 2, 3, 4, 6 or 12.")
    _check_percent(table)
    paying = coupon > 0
    if table.log.collecting and paying.sum() >= 3 and np.median(coupon[paying]) >= 2:
        advice = "It is read as a percentage. If it means 5%, write 5 and not 0.05."
        table.report("warning", "units", paying & (coupon < 0.1), "coupon", "may be a fraction", advice)


def _check_percent(table: Table) -> None:
    coupon = table.values("coupon")
    paying = coupon > 0
    least = 0.2 if paying.sum() >= 3 else 0.1  # one or two bonds may well pay 0.1% or 0.125%
    if paying.any() and (coupon[paying] < least).all():
        advice = (
            "Coupons are in percent: 5, not 0.05. If these are fractions, put scale = { coupon = 100 } in mapping.toml."
        )
        table.report("warning", "units", paying, "coupon", "looks like a fraction, as all the coupons do", advice)


def _check_dates(table: Table) -> None:
    issue, first_coupon, maturity = map(table.values, ("issue_date", "first_coupon_date", "maturity"))
    for wrong, column, relation, other in (
        (maturity <= issue, "maturity", "is not after", "issue_date"),
        (first_coupon <= issue, "first_coupon_date", "is not after", "issue_date"),
        (first_coupon > maturity, "first_coupon_date", "is after", "maturity"),
    ):
        _report_order(table, np.flatnonzero(wrong), column, relation, other)


def _report_order(table: Table, rows: Indexes, column: str, relation: str, other: str) -> None:
    def problem(row: int) -> str:
        return f"{table.shown(column, row)} {relation} {other}, {table.shown(other, row)}"

    table.report("error", "date_order", rows, column, problem, "Correct one of the two dates.")


def _check_linkers_and_floaters(table: BondTable) -> None:
    base, margin = table.terms("inflation_base").values, table.terms("margin").values
    advice = "Write the reference value of the price index at issue, such as 161.55484."
    table.report("error", "out_of_range", base <= 0, "inflation_base", "is not positive", advice)
    baseless = table.is_indexed & np.isnan(base) & np.isnan(table.values("issue_date"))
    baseless &= ~table.unreadable("inflation_base") & ~table.unreadable("issue_date")
    problem = "is named, but the bond has neither an inflation_base nor an issue_date"
    table.report("error", "missing_base", baseless, "inflation_index", problem, advice)
    advice = "A margin is in percent: 0.75, not 75. It is used as it stands."
    table.report("warning", "units", np.abs(margin) >= _LARGEST_MARGIN, "margin", "looks like basis points", advice)


def _ex_days(table: Table) -> tuple[Ints, Flags]:
    """For each row: its ex days, and whether they are business days."""
    values, labels = table.column("ex_days")
    texts, codes = [*(labels or ()), "0"], whole(values, -1)
    days = np.array([int(text.removesuffix("b")) for text in texts])[codes]
    return days, np.array([text.endswith("b") for text in texts])[codes] & (days > 0)


def _calendars(bonds: PointInTimeTable, table: BondTable, counts_ex_days: Flags) -> Names:
    """The calendar of each row whose terms count business days, and "" for the others."""
    counts_252 = table.codes("day_count", ("BUS/252",)) == 0
    needed = counts_ex_days | counts_252 | table.is_indexed | table.is_compounded | (table.convention_of_row >= 0)
    if not needed.any():
        return np.full(table.size, "", object)
    require_unchanging(bonds, "calendar")
    advice = "Add a calendar column with a market such as XNYS, or a country code."
    problem = "counts business days, but the bond has no calendar"
    blank = np.isnan(table.values("calendar"))
    table.report("error", "missing_calendar", counts_ex_days & blank, "ex_days", problem, advice)
    advice = "Give it the calendar ANBIMA, or the convention brazil."
    table.report("error", "missing_calendar", counts_252 & blank, "day_count", problem, advice)
    return check_calendars(table, needed)


def read_coupons(table: Table, bond: Indexes) -> Rows:
    rows = table.distinct_rows(("id", "date"), ("coupon",), bond >= 0)
    _check_percent(table)
    rate = table.values("coupon")
    absurd = rows[np.abs(rate[rows]) > _LARGEST_COUPON]
    table.report("error", "units", absurd, "coupon", "is not a coupon in percent", _IN_PERCENT)
    return bond[rows].astype(np.int64), table.values("date")[rows].astype(np.int64), rate[rows]


def read_periods(table: Table, bond: Indexes) -> tuple[Ints, Ints, Ints]:
    rows = table.distinct_rows(("id", "start"), ("end",), (bond >= 0) & ~np.isnan(table.values("end")))
    start, end = table.values("start")[rows], table.values("end")[rows]
    _report_order(table, rows[end <= start], "end", "is not after", "start")
    follows = bond[rows[1:]] == bond[rows[:-1]]
    previous_end = dict(zip(rows[1:].tolist(), end[:-1].tolist(), strict=True))

    def problem(row: int) -> str:
        return f"{table.shown('start', row)}, but the bond's period before it ends on {iso(previous_end[row])}"

    advice = "Each period should start on the day that the one before it ends."
    table.report("warning", "broken_periods", rows[1:][follows & (start[1:] != end[:-1])], "start", problem, advice)
    return bond[rows].astype(np.int64), start.astype(np.int64), end.astype(np.int64)


def read_sinks(table: Table, bond: Indexes) -> Rows:
    rows = table.distinct_rows(("id", "date"), ("fraction",), bond >= 0)
    fraction = table.values("fraction")[rows]
    outside = (fraction < 0) | (fraction > 1)
    table.report("error", "units", rows[outside], "fraction", "is not between 0 and 1", "Write a tenth as 0.1 or 10%.")
    fraction = np.where(outside | np.isnan(fraction), 0, fraction)  # `rulebook data` goes on after an error
    total = np.bincount(bond[rows], fraction)
    is_last = np.diff(bond[rows], append=-1) != 0
    table.report(
        "error",
        "oversunk",
        rows[is_last & (total[bond[rows]] > 1 + _SINK_ROUNDING)],
        "fraction",
        lambda row: f"the sinks of {table.shown('id', row)} add up to {total[bond[row]]:.6g}",
        "Each is a share of the original amount, so together they cannot pass 1.",
    )
    return bond[rows].astype(np.int64), table.values("date")[rows].astype(np.int64), fraction
