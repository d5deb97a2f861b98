"""The price table in partitions that can be loaded and dropped one by one."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import attrs
import numpy as np

from rulebook.errors import DataError
from rulebook.market.arrays import FAR_AHEAD, LONG_AGO, Indexes
from rulebook.market.cells.dates import FIRST_DAY, LAST_DAY, as_days, is_dated
from rulebook.market.cells.zones import seems_early
from rulebook.market.files import whole_sheet
from rulebook.market.files.parquet import ParquetFile
from rulebook.market.files.sheet import Sheet
from rulebook.market.findings import Log
from rulebook.market.header_warnings import warn_of_headers, warn_of_unread_prices
from rulebook.market.ids import IdResolver
from rulebook.market.mapping import TableMapping
from rulebook.market.prices.checks import report_impossible, report_only_dirty
from rulebook.market.prices.outliers import OutlierDetector
from rulebook.market.prices.rates import read_rate_quotes
from rulebook.market.prices.rows import PriceRows
from rulebook.market.prices.wide import cause_of_no_bond, has_pairs, is_wide_of_no_bond, unstacked
from rulebook.market.table import recoded
from rulebook.market.table_source import TableSource
from rulebook.market.two_headers import with_two_header_rows
from rulebook.model.schema import CLEAN_COLUMNS, DECLARED_TEXT, DIRTY_COLUMNS, PRICE_COLUMNS, RATE_COLUMNS, Schema
from rulebook.records import frozen

_PARTITION_ROWS = 500_000


@frozen(eq=False)
class Partition:
    """A file, or a few Parquet row groups, with the days that it covers. `source` opens it.

    Only Parquet has a `digest`, which hashes its bytes.
    """

    first_day: int
    last_day: int
    size: int
    source: Callable[[Log], TableSource]
    digest: Callable[[], str] | None


class PriceFiles:
    """The files of the price table. It knows the columns and each partition's days without parsing the prices."""

    def __init__(
        self,
        opened: Sequence[Sheet | ParquetFile],
        schema: Schema,
        mapping: TableMapping,
        resolver: IdResolver,
        log: Log,
    ) -> None:
        self._schema, self._mapping, self._resolver, self.log = schema, mapping, resolver, log
        self.partitions: list[Partition] = []
        # Only rules read spreads. Until some do, a bad cell among them is a warning.
        self.unread = set() if log.collecting else {"z_spread"}
        self._labels: dict[str, tuple[str, ...]] = {}
        self.outliers = OutlierDetector(len(resolver.ids), thorough=log.collecting)
        present: set[str] = set()
        only_dirty: list[str] = []
        rates = list(filter(schema.reads, RATE_COLUMNS))
        opened = [
            with_two_header_rows(whole_sheet(file)) if has_pairs(_head(file), mapping, resolver.ids) else file
            for file in opened
        ]
        sources = [TableSource(unstacked(_head(file), mapping, resolver.ids), schema, mapping, log) for file in opened]
        if sources and all(is_wide_of_no_bond(source, resolver) for source in sources):
            raise DataError(cause_of_no_bond(sources[0].sheet, resolver.ids))
        for file, source in zip(opened, sources, strict=True):
            if source.sheet.headers and not any(map(source.has, (*PRICE_COLUMNS, *rates))):
                raise source.lacks("price", wanted="price, bid or ask")
            warn_of_headers(source)
            if source.sheet.headers and not any(map(source.has, PRICE_COLUMNS)):
                warn_of_unread_prices(source, next(filter(source.has, rates)))
            present.update(source.layout.cells)
            if any(map(source.has, DIRTY_COLUMNS)) and not any(map(source.has, CLEAN_COLUMNS)):
                only_dirty.append(source.sheet.place)
            if isinstance(file, ParquetFile):
                self._add_groups(file, source)
            else:
                self._add(source, source.logging_to, None)
        # Dirty prices are read only where there are no clean ones, and go by the clean names from here on.
        self.dirty = present.isdisjoint(CLEAN_COLUMNS) and not present.isdisjoint(DIRTY_COLUMNS)
        if only_dirty and not self.dirty:
            raise DataError(f"{only_dirty[0]} has only dirty prices, and other files have clean ones. Use one kind.")
        self.given_as: dict[str, str] = {}
        for name in schema.fields:
            if name not in present or name in ("date", "id"):
                continue
            if name not in DIRTY_COLUMNS:
                self.given_as[name] = name
            elif self.dirty:
                self.given_as[name.removeprefix("dirty_")] = name
        self.columns = list(self.given_as)
        self.rates = [name for name in rates if name in present]
        self.first_day = min((partition.first_day for partition in self.partitions), default=FAR_AHEAD)
        self.last_day = max((partition.last_day for partition in self.partitions), default=LONG_AGO)

    def labels(self, column: str) -> tuple[str, ...] | None:
        """What the codes of a declared text column stand for."""
        if self._schema.fields[column].kind not in DECLARED_TEXT:
            return None
        if column not in self._labels:
            found = (partition.source(self.log).column(column).labels or () for partition in self.partitions)
            self._labels[column] = tuple(sorted({label for labels in found for label in labels}))
        return self._labels[column]

    def settings(self) -> list[object]:
        """All that `load` depends on, apart from the partition and the bonds' ids."""
        tables = [attrs.asdict(each) for each in (self._schema, self._mapping)]
        return [*tables, self.given_as, sorted(self.unread), [self.labels(name) for name in self.columns]]

    def load(self, partition: Partition, log: Log) -> PriceRows:
        source = partition.source(log)
        day, bond = _days(source), self._resolver.of_source(source)
        values = {}
        for name, given in self.given_as.items():
            if name in self.rates:
                continue
            if name in self.unread:
                column = source.column_for(given, np.ones(source.size, bool), "warning")
            else:
                column = source.column(given)
            labels = self.labels(name)
            values[name] = column.values if labels is None else recoded(column, labels)
        if self.rates:
            values |= read_rate_quotes(source, self.rates, values)
        numbers = source.layout.rows
        row = np.arange(numbers.start, numbers.stop) if isinstance(numbers, range) else numbers
        rows = PriceRows(source.sheet.place, row, day, bond, values, self._resolver.ids)
        if source.size and (bond.min() < 0 or day.min() == LONG_AGO):
            rows = rows[np.flatnonzero((bond >= 0) & (day != LONG_AGO))]
        if len(rows.day) and not partition.first_day <= rows.day.min() <= rows.day.max() <= partition.last_day:
            raise DataError(f"{rows.file} holds dates outside the range that it states. Write the file again.")
        if not self.dirty and any(map(source.has, DIRTY_COLUMNS)):
            report_only_dirty(source, values, log)
        report_impossible(rows, log)
        return rows

    def _add_groups(self, file: ParquetFile, head: TableSource) -> None:
        position = head.layout.positions.get("date")
        rewritten = "date" in {*self._mapping.extract, *self._mapping.values} or self._mapping.time_zone
        for groups in _batches(file.sizes):

            def source(log: Log, groups: list[int] = groups) -> TableSource:
                return TableSource(file.sheet(groups), self._schema, self._mapping, log)

            digest = cache(partial(file.digest, groups))
            ranges = [None if position is None or rewritten else file.day_range(group, position) for group in groups]
            if known := [days for days in ranges if days and None not in ranges]:
                size = sum(file.sizes[group] for group in groups)
                first_day, last_day = min(days[0] for days in known), max(days[1] for days in known)
                self.partitions.append(Partition(first_day, last_day, size, source, digest))
            else:
                self._add(source(self.log), source, digest)

    def _add(self, source: TableSource, make: Callable[[Log], TableSource], digest: Callable[[], str] | None) -> None:
        days = _days(source)
        days = days[days != LONG_AGO]
        if len(days):
            self.partitions.append(Partition(int(days.min()), int(days.max()), source.size, make, digest))


def _head(file: Sheet | ParquetFile) -> Sheet:
    """A sheet with the file's headers. That of Parquet has no rows."""
    return file.sheet([]) if isinstance(file, ParquetFile) else file


def _batches(sizes: Sequence[int]) -> list[list[int]]:
    """The row groups of each partition: small ones are read several at a time."""
    batches: list[list[int]] = []
    filled = _PARTITION_ROWS
    for group, size in enumerate(sizes):
        if filled >= _PARTITION_ROWS:
            batches.append([])
            filled = 0
        batches[-1].append(group)
        filled += size
    return batches


def _days(source: TableSource) -> Indexes:
    """Each row's day, or LONG_AGO where the date was refused."""
    if source.size and is_dated(cells := source.cells("date")) and not cells.null_count:
        days: Indexes = as_days(cells).to_numpy()
        if days.min() >= FIRST_DAY and days.max() <= LAST_DAY and not (source.mapping.time_zone or seems_early(cells)):
            return days
    return np.nan_to_num(source.column("date").values, nan=LONG_AGO).astype(np.int32)
