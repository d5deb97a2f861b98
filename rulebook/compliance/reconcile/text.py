"""A reconciliation as lines of text."""

from collections.abc import Iterator, Sequence
from datetime import date

from rulebook.compliance.reconcile.causes import basis_points
from rulebook.compliance.reconcile.model import Comparison, Gap, Mover, SeriesComparison
from rulebook.compliance.terminal import paragraph, table

_MOST_MONTHS = 12
_MOST_DATES = 10


def comparison_lines(found: Comparison) -> Iterator[str]:
    yield "A gap is our return less the published one. Means are of absolute gaps."
    for series in found.series:
        yield ""
        yield from _series_lines(series, found.tolerance)
    if found.notes:
        yield ""
    for note in found.notes:
        yield from paragraph(note)


def heading(series: SeriesComparison) -> str:
    if series.published_as in ("", series.series):
        return series.series
    return f"{series.series} against {series.published_as}"


def verdict(series: SeriesComparison, tolerance: float) -> str:
    allowed = f"rounding and {basis_points(tolerance)}" if tolerance else "rounding"
    words = f"{series.days_beyond_tolerance:,} of {len(series.days):,} daily returns differ by more than {allowed}"
    if not series.days_beyond_tolerance and series.whole.exceeds(tolerance * len(series.days)):
        words += ", but the whole return does"
    return f"{words}."


def one_sided_days(series: SeriesComparison, most: int | None = _MOST_DATES) -> Iterator[str]:
    for side, days in (("the run has", series.only_ours), ("the published table has", series.only_published)):
        if days:
            yield f"Days that only {side} ({len(days):,}): {_dates(days, most)}."


def move(mover: Mover) -> str:
    if mover.price_before is None or mover.price is None:
        return ""
    return f"{mover.price_before:.3f} to {mover.price:.3f}"


def figures(gap: Gap) -> list[str]:
    return [f"{gap.ours:z.4%}", f"{gap.published:z.4%}", basis_points(gap.gap)]


def _series_lines(series: SeriesComparison, tolerance: float) -> Iterator[str]:
    whole = series.whole
    yield from paragraph(f"{heading(series)}, {whole.start} to {whole.end}: {verdict(series, tolerance)}")
    yield "  Return: ours {}, published {}, gap {}.".format(*figures(whole))
    yield f"  Mean gap: {basis_points(series.mean_daily_gap)} a day, {basis_points(series.mean_monthly_gap)} a month."
    for line in (*one_sided_days(series), *(f"Likely cause: {cause}" for cause in series.causes)):
        yield from paragraph(line, 2)
    if series.ok:
        return
    months = sorted(series.months, key=lambda month: -abs(month.gap))[:_MOST_MONTHS]
    if len(months) == len(series.months):
        yield "  Months:"
    else:
        yield f"  The worst {len(months)} of {len(series.months)} months:"
    rows = sorted([f"{month.end:%Y-%m}", *figures(month)] for month in months)
    yield from table([["month", "ours", "published", "gap"], *rows], 4, right=(1, 2, 3))
    if series.worst_days:
        yield "  The worst days:"
    for worst in series.worst_days:
        yield "    {}: ours {}, published {}, gap {}".format(worst.day.end, *figures(worst.day))
        if worst.cause:
            yield from paragraph(f"{worst.cause}.", 6, "Clue: ")
        movers = [[mover.id, mover.name, basis_points(mover.contribution), move(mover)] for mover in worst.movers]
        yield from table(movers, 6, right=(2,))


def _dates(days: Sequence[date], most: int | None) -> str:
    shown = days[:most]
    listed = ", ".join(f"{day:%a} {day}" for day in shown)
    return listed if len(shown) == len(days) else f"{listed} and {len(days) - len(shown):,} more"
