"""Pairs a run's series with published ones, and measures the gaps between their returns."""

import os
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rulebook.compliance.reconcile.causes import cause_of_day, causes_of_series
from rulebook.compliance.reconcile.model import Comparison, Gap, SeriesComparison, WorstDay
from rulebook.compliance.reconcile.run_series import RunSeries
from rulebook.errors import DataError
from rulebook.market.cells.words import squashed
from rulebook.market.findings import Log
from rulebook.market.levels import PublishedLevels, read_levels
from rulebook.market.two_headers import are_bars

WORST_DAYS = 5
MOVERS = 3
_DECIMALS = range(2, 11)  # round levels such as 100 and 101 do not show that a provider publishes no decimals
_LEAST_WHOLE_LEVEL, _FEWEST_WHOLE_LEVELS = 1000, 5  # but several such as 10,043 do
_NOISE = 1e-12


def reconcile(
    manifest: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    source: str | os.PathLike[str] | pd.DataFrame,
    names: Mapping[str, str],
    tolerance: float,
) -> Comparison:
    """A run against published levels. `names` gives the published name of a series, by our code."""
    if "levels" not in tables:
        raise DataError("A review has no levels. Give the result of a run.")
    log, index = Log(), manifest["index"]
    published = read_levels(source, log)
    pairs = _pair(index, published, names)
    compared, notes = [], []
    for code, name in pairs.items():
        run = RunSeries(tables, code)
        if len(run.levels.index.intersection(published[name].index)) < 2:
            notes.append(
                f"{code} was not compared: a return needs two days that both have. "
                f"The run covers {_span(run.levels)}, and the published levels {_span(published[name])}."
            )
            continue
        compared.append(_compare(run, name, published[name], tolerance))
        notes += _limits_of(compared[-1], run, published[name])
    if not compared:
        raise DataError("\n".join(notes))
    if unpaired := [code for code in index["series"] if code not in pairs]:
        notes.append(f"No published levels for {', '.join(unpaired)}.")
    if unused := [name or "rows with no series" for name in published if name not in pairs.values()]:
        notes.append(f"No series of the run for {', '.join(unused)}.")
    if "holdings" not in tables and any(each.worst_days for each in compared):
        notes.append("To see the bonds that moved most on the worst days, run the index with --holdings.")
    return Comparison(
        index=index["code"],
        title=index["title"],
        synthetic=manifest["synthetic"],
        tolerance=tolerance,
        ok=len(compared) == len(pairs) and all(each.ok for each in compared),
        series=tuple(compared),
        notes=tuple(notes),
        warnings=tuple(finding.in_one_line() for finding in log.findings),
    )


def _pair(index: Mapping[str, Any], published: PublishedLevels, names: Mapping[str, str]) -> dict[str, str]:
    """The published name of each series that has one: as given, else its code or its title."""
    if not published:
        raise DataError("The published table has no levels. It needs date, series and level, or a column a series.")
    titles: Mapping[str, str] = index["series"]
    listed = f"The run has {', '.join(titles)}, and the published table {', '.join(published) or 'one, unnamed'}."
    listed += published.advice_on_remarks
    pairs = {}
    for code, name in names.items():
        found = _spelt_as(name, published)
        if code not in titles or found is None:
            raise DataError(f"{code} cannot be paired with {name}. {listed}")
        pairs[code] = found
    if pairs:
        return pairs
    for code, title in titles.items():
        if found := _spelt_as(code, published) or _spelt_as(title, published):
            pairs[code] = found
    if pairs:
        return pairs
    if are_bars(list(published)) and (close := _spelt_as("close", published)):
        return {index["code"]: close}
    if len(published) == 1:
        (name,) = published
        if re.search(r"\(%\)|%$|^%", name):
            raise DataError(
                f"The published table has only {name}, which looks like returns. Compound them into levels, "
                "or if they are levels, pair them with --series OURS=THEIRS."
            )
        return {index["code"]: name}
    raise DataError(f"No series has the same name on both sides. {listed} Pair them with --series OURS=THEIRS.")


def _spelt_as(name: str, published: Collection[str]) -> str | None:
    """The one published name that is `name`, case and punctuation aside. A plus sign counts: 5+ is not 5."""
    if name in published:
        return name
    found = [each for each in published if squashed(each) == squashed(name) and ("+" in each) == ("+" in name)]
    return found[0] if len(found) == 1 else None


def _compare(run: RunSeries, name: str, published: "pd.Series[float]", tolerance: float) -> SeriesComparison:
    both = pd.DataFrame({"ours": run.levels, "published": published}).sort_index()
    shared = both.dropna().assign(rounding=lambda frame: _half_a_digit(published) / frame["published"])
    both = both[(both.index >= shared.index[0]) & (both.index <= shared.index[-1])]
    is_month_end = ~pd.DatetimeIndex(shared.index).to_period("M").duplicated(keep="last")
    is_month_end[0] = True
    days, months, (whole,) = _gaps(shared), _gaps(shared[is_month_end]), _gaps(shared.iloc[[0, -1]])
    beyond = [at for at, day in enumerate(days) if day.exceeds(tolerance)]
    worst = []
    for at in sorted(beyond, key=lambda at: -abs(days[at].gap))[:WORST_DAYS]:
        movers = run.movers(days[at], MOVERS)
        worst.append(WorstDay(days[at], movers, cause_of_day(run, days, at, movers)))
    differs = bool(beyond) or whole.exceeds(tolerance * len(days))
    return SeriesComparison(
        series=run.code,
        published_as=name,
        ok=not differs and len(both) == len(shared),
        whole=whole,
        mean_daily_gap=float(np.mean([abs(day.gap) for day in days])),
        mean_monthly_gap=float(np.mean([abs(month.gap) for month in months])),
        days_beyond_tolerance=len(beyond),
        days=days,
        months=months,
        worst_days=tuple(worst),
        only_ours=tuple(day.date() for day in both.index[both["published"].isna()]),
        only_published=tuple(day.date() for day in both.index[both["ours"].isna()]),
        causes=tuple(causes_of_series(run, days, months)) if differs else (),
    )


def _half_a_digit(levels: "pd.Series[float]") -> float:
    """Half of the last decimal to which levels are published."""
    values = levels.to_numpy()
    large = np.unique(values[values >= _LEAST_WHOLE_LEVEL])
    if len(large) >= _FEWEST_WHOLE_LEVELS and (values == values.round()).all():
        return 0.5
    for decimals in _DECIMALS:
        if np.allclose(values.round(decimals), values, rtol=1e-15, atol=0):
            return 0.5 * 10.0**-decimals
    return 0.0


def _gaps(levels: pd.DataFrame) -> tuple[Gap, ...]:
    """The returns from each row to the next."""
    days = [day.date() for day in levels.index]
    ours, published, rounding = (levels[column].to_numpy() for column in ("ours", "published", "rounding"))
    our_returns, published_returns = ours[1:] / ours[:-1] - 1, published[1:] / published[:-1] - 1
    explained = (1 + published_returns) * (rounding[1:] + rounding[:-1]) + _NOISE
    columns = (our_returns, published_returns, our_returns - published_returns, explained)
    return tuple(map(Gap, days[:-1], days[1:], *(column.tolist() for column in columns)))


def _limits_of(compared: SeriesComparison, run: RunSeries, published: "pd.Series[float]") -> list[str]:
    """Notes on the days that lie outside the comparison, and on levels that start from another base."""
    first, last = pd.Timestamp(compared.whole.start), pd.Timestamp(compared.whole.end)
    notes = []
    for side, levels in (("The run's", run.levels), ("The published", published)):
        if levels.index[0] < first or levels.index[-1] > last:
            notes.append(f"{side} levels of {run.code} cover {_span(levels)}. Only the common span was compared.")
    if abs(run.levels[first] - published[first]) > _half_a_digit(published) + _NOISE * published[first]:
        notes.append(
            f"On {first.date()}, {run.code} is {run.levels[first]:,.4f} and the published level "
            f"{published[first]:,.4f}. Only returns were compared."
        )
    return notes


def _span(levels: "pd.Series[float]") -> str:
    return f"{levels.index[0].date()} to {levels.index[-1].date()}"
