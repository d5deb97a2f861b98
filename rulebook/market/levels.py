"""The levels that a provider published, from a long or a wide table."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from rulebook.market.findings import CellLocation, Log, quoted
from rulebook.market.headers import as_setting
from rulebook.market.lone_files import LoneFile, mapping_of, placing_the_mapping, read_table
from rulebook.market.mapping import LEVELS
from rulebook.market.table import Table
from rulebook.model.schema import Field, Schema

_RETURN = re.compile(r"since inception|cumulative|\b[mqy]td\b", re.IGNORECASE)
_LEVELS = Schema(
    LEVELS,
    {"date": Field("date", required=True), "series": Field("text"), "level": Field("number")},
    wide=("series", "level"),
)


class PublishedLevels(Mapping[str, "pd.Series[float]"]):
    """Each series' levels by date, without blanks. A series is checked when it is read, so others cannot block it."""

    def __init__(self, table: Table) -> None:
        self._table, quiet = table, table.quietly()
        self._names = np.array([name or "" for name in table.column("series").texts()], dtype=object)
        is_written = ~np.isnan(quiet.values("level")) | quiet.unreadable("level")
        self._series: dict[str, pd.Series[float] | None] = dict.fromkeys(self._names[is_written])

    @property
    def advice_on_remarks(self) -> str:
        """For an error about the series' names: a column of words that was set aside may hold them."""
        source = self._table.sources[0]
        if not source.layout.remarks:
            return ""
        header = as_setting(source.sheet, source.layout.remarks[0])
        return (
            f" The file was read with a column for each series. If {header} names them, put [{LEVELS}] "
            f'columns = {{ series = {header}, level = "..." }} in a mapping.toml beside it.'
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)

    def __getitem__(self, name: str) -> "pd.Series[float]":
        if (series := self._series[name]) is None:
            series = self._series[name] = self._read(name)
        return series

    @placing_the_mapping(LEVELS)
    def _read(self, name: str) -> "pd.Series[float]":
        table = self._table.logging_to(self._table.log)
        levels = table.restrict("level", self._names == name).values
        advice = "Leave a day with no level blank."
        table.report("error", "bad_value", levels <= 0, "level", "is no index level", advice)
        header = self._table.locate(int((self._names == name).argmax()), "level", "").column or ""
        if _RETURN.search(header):
            case = CellLocation(table.sources[0].sheet.place, None, None, f"{quoted(header)} is read as a level")
            table.log.add("warning", "units", LEVELS, "If it is a return, turn it into levels first.", 1, [case])
        rows = table.distinct_rows(["date"], ["level"], usable=~np.isnan(levels))
        days = table.values("date")[rows].astype(np.int64).astype("datetime64[D]")
        return pd.Series(levels[rows], index=pd.DatetimeIndex(days))


@placing_the_mapping(LEVELS)
def read_levels(source: LoneFile, log: Log) -> PublishedLevels:
    """A table that names no series gives one, called ""."""
    if isinstance(source, pd.DataFrame) and isinstance(source.index, pd.DatetimeIndex):
        source = source.reset_index(names="date")
    table = read_table(source, _LEVELS, log, mapping_of(source, LEVELS))
    for each in table.sources:
        if not each.has("level"):
            raise each.lacks("level")
    table.report_lookalikes("error", "series", "Spell each series in one way.")
    return PublishedLevels(table)
