"""Dated observations by name: FX, rates, curves, price indices and GDP."""

import datetime
from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from rulebook.market.arrays import Floats, Indexes, Ints, whole
from rulebook.market.quotation import warn_of_inverses
from rulebook.market.table import Table
from rulebook.vocabulary.days import day_number

_FX_JUMP = 1.15
_INDEX_JUMP, _INDEX_FALL, _MONTH_DAYS = 1.15, 1 / 0.96, 31
_LEAST_GDP = 1e9
_LONGEST_TENOR = 150
_LEAST_RATE = 0.2
# The days between which many rates really were below that.
ZERO_RATES = day_number(datetime.date(2009, 1, 1)), day_number(datetime.date(2023, 1, 1))
_IN_DOLLARS = (
    'Name that currency under [fx] in mapping.toml, as in cross = "HUF" for forints per unit. For units per euro, '
    'write cross = "EUR" and invert = ["usd"], or use `rulebook import ecb`.'
)
_OTHER_BASE = f"A dollar is worth 1, so these rates are against another currency. {_IN_DOLLARS}"


class Series:
    """Time series by name, from one table.

    Rows are sorted by `keys`, of which the first is a name and the second a time. Blank values are no observation.
    """

    def __init__(self, table: Table, keys: tuple[str, ...], value: str) -> None:
        for source in table.sources:
            if source.size and not source.has(value):
                raise source.lacks(value)
        self.table, self.keys, self.value = table, keys, value
        self.rows: Indexes = table.distinct_rows(keys, (value,), ~np.isnan(table.values(value)))
        self.times: Ints = table.values(keys[1])[self.rows].astype(np.int64)
        self.values: Floats = table.values(value)[self.rows]
        self.codes, labels = table.values(keys[0])[self.rows], table.column(keys[0]).labels or ()
        edges = np.searchsorted(self.codes, np.arange(len(labels) + 1)).tolist()
        self._spans = {label: slice(edges[code], edges[code + 1]) for code, label in enumerate(labels)}

    def span(self, name: str | None) -> slice:
        """The rows of one name, or all."""
        return slice(None) if name is None else self._spans.get(name, slice(0, 0))

    def of(self, name: str) -> tuple[Ints, Floats]:
        return self.times[self.span(name)], self.values[self.span(name)]

    def by_name(self) -> dict[str, tuple[Ints, Floats]]:
        """The times and values of every series."""
        return {name: self.of(name) for name in self._spans}

    def latest(self, name: str, times: ArrayLike, nth: int = 1) -> Floats:
        """The nth latest value at or before each time; NaN if there are too few."""
        known, values = self.of(name)
        found = np.searchsorted(known, np.asarray(times), side="right") - (nth - 1)
        return np.where(found > 0, values.take(found - 1, mode="clip") if len(values) else np.nan, np.nan)

    def curve(self, name: str, day: int) -> tuple[Floats, Floats] | None:
        span = self.span(name)
        days = self.times[span]
        stop = int(np.searchsorted(days, day, side="right"))
        if not stop:
            return None
        points = slice(int(np.searchsorted(days, days[stop - 1])), stop)
        return self.table.values("tenor")[self.rows[span][points]], self.values[span][points]


def read_fx(table: Table, *, is_synthetic: bool = False) -> Series:
    """The spot rates. Synthetic ones may wander where no real rate has been."""
    usd = table.values("usd")
    table.report(
        "error", "bad_rate", usd <= 0, "usd", "is not positive", "Write US dollars per unit, or leave it blank."
    )
    is_misquoted = (table.codes("currency", ("USD",)) == 0) & (np.abs(usd - 1) > 1e-9)
    table.report("error", "units", is_misquoted, "usd", "is not the price of a dollar", _OTHER_BASE)
    is_euro = table.codes("currency", ("EUR",)) == 0
    if is_euro.sum() > 1 and not is_euro.all() and (usd[is_euro] == 1).all():
        table.report("warning", "units", is_euro, "usd", "on every day looks like rates per euro", _IN_DOLLARS)
    if not is_misquoted.any():
        warn_of_inverses(table, by_range=not is_synthetic)
    fx = Series(table, ("currency", "date"), "usd")
    advice = "Unless the currency was devalued, the rate is a misprint or is upside down."
    _report_jumps(fx, _FX_JUMP, _FX_JUMP, 7, advice)
    return fx


def read_curves(table: Table) -> Series:
    advice = "A bare tenor is in years. For days write 365D, or put scale = { tenor = 0.00273973 } in mapping.toml."
    table.report("warning", "units", table.values("tenor") > _LONGEST_TENOR, "tenor", "is no number of years", advice)
    warn_of_units(table)
    return Series(table, ("name", "date", "tenor"), "rate")


def warn_of_units(table: Table, names: Collection[str] | None = None) -> None:
    """Of the rates with these names, or of all, that do not seem to be in percent."""
    rate = table.values("rate")
    is_rate = ~np.isnan(rate) & (names is None or table.codes("name", list(names)) >= 0)
    large = is_rate & (np.abs(rate) > 100)
    table.report("warning", "units", large, "rate", "looks like basis points", "Rates are in percent.")
    codes = whole(table.values("name"), -1) + 1
    is_usual = np.bincount(codes, np.abs(rate) >= _LEAST_RATE) > 0
    first, last = ZERO_RATES
    is_small = (
        is_rate & ~is_usual[codes] & (rate > 0) & ((table.values("date") < first) | (table.values("date") > last))
    )
    advice = (
        "Rates are in percent a year. If 0.05 means 5%, put scale = { rate = 100 } in mapping.toml. If it means 0.05% "
        "a day, scale by the days in the market's year, such as 252 or 360."
    )
    table.report("warning", "units", is_small, "rate", "looks like a fraction, as do all of its series", advice)


def read_inflation(table: Table, monthly: Collection[str]) -> Series:
    """The price indices. `monthly` names those that some bond reads with a lag, by month."""
    value = table.values("value")
    advice = "Write the level of the index, such as 308.417, and not its rate of change."
    table.report("error", "out_of_range", value <= 0, "value", "is not positive", advice)
    days = whole(table.values("date"), 0).astype("datetime64[D]")
    within_month = (days != days.astype("datetime64[M]")) & (table.codes("name", list(monthly)) >= 0) & (value > 0)
    dating = "Date a month's figure on the first of that month. If the series is daily, give its bonds inflation_lag 0."
    table.report("error", "bad_value", within_month, "date", "is not the first of a month", dating)
    series = Series(table, ("name", "date"), "value")
    advice = f"Is it a misprint, or was the index rebased? {advice}"
    _report_jumps(series, _INDEX_JUMP, _INDEX_FALL, _MONTH_DAYS, advice)
    return series


def _report_jumps(series: Series, rise: float, fall: float, within_days: int, advice: str) -> None:
    """Warns of values that rise or fall by more than these factors from the one just before."""
    table, (key, _), value = series.table, series.keys, series.value
    low, high = np.minimum(series.values[1:], series.values[:-1]), np.maximum(series.values[1:], series.values[:-1])
    factor = np.where(np.diff(series.values) < 0, fall, rise)
    jumps = (np.diff(series.codes) == 0) & (np.diff(series.times) <= within_days) & (low > 0) & (high > factor * low)
    before = dict(zip(series.rows[1:][jumps].tolist(), series.rows[:-1][jumps].tolist(), strict=True))

    def problem(row: int) -> str:
        which = f"{table.shown(key, row)} on {table.shown('date', row)}"
        return f"{table.shown(value, row)} after {table.shown(value, before[row])}, for {which}"

    table.report("warning", "jump", series.rows[1:][jumps], value, problem, advice)


def read_gdp(table: Table) -> Series:
    gdp = table.values("gdp")
    table.report("error", "out_of_range", gdp <= 0, "gdp", "is not positive", "Write US dollars, or leave it blank.")
    if (gdp > 0).any() and (gdp[gdp > 0] < _LEAST_GDP).mean() > 0.5:
        advice = "GDP is in US dollars. In mapping.toml, put scale = { gdp = 1e6 } for millions, or 1e9 for billions."
        table.report("warning", "units", gdp > 0, "gdp", "looks too small", advice)
    return Series(table, ("country", "year"), "gdp")
