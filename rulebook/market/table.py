"""An input table: its files end to end, each column parsed when it is first asked for."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from rulebook.finance.dates import iso
from rulebook.market.arrays import Column, Flags, Floats, Indexes, Ints, differ, whole
from rulebook.market.cells.dates import DATE_KINDS
from rulebook.market.findings import CellLocation, Log, Severity, quoted
from rulebook.market.header_warnings import ADD_UP_TAPS, warn_of_headers
from rulebook.market.spelling import lookalikes
from rulebook.market.table_source import TableSource
from rulebook.model.schema import Schema
from rulebook.vocabulary.ratings import LETTERS

CONFLICT_ADVICE = (
    "Keep one of the rows. If another column tells them apart, choose by it with `keep` in mapping.toml; or if they are"
    ' different bonds, make the id of several columns: columns = { id = ["Type", "Maturity"] }'
)
_TAPS_ADVICE = f"An amount is the whole face outstanding. {ADD_UP_TAPS} Otherwise keep one of them."


class Table:
    """An input table's rows, with the means to report faults in them. An absent table has no sources or rows."""

    def __init__(self, schema: Schema, sources: Sequence[TableSource], log: Log, *, is_new: bool = True) -> None:
        self.schema, self.sources, self.log = schema, sources, log
        self._starts = np.cumsum([0, *(source.size for source in sources)])
        self.size = int(self._starts[-1])
        self._columns: dict[str, Column] = {}
        if is_new:
            for source in sources:
                warn_of_headers(source)

    def has(self, column: str) -> bool:
        return any(source.has(column) for source in self.sources)

    def column(self, name: str) -> Column:
        if name not in self._columns:
            if self.has(name):
                lacking = [source.sheet.place for source in self.sources if source.size and not source.has(name)]
                cases = (
                    CellLocation(place, None, None, f"has no column {name}, though other files have")
                    for place in lacking
                )
                advice = "Its cells count as blank."
                self.log.add("warning", "missing_input", self.schema.name, advice, len(lacking), cases)
            self._columns[name] = self._parsed(name)
        return self._columns[name]

    def given(self, name: str) -> Column:
        """A column as it was written: blank where `column` has a default."""
        return _joined([source.column(name, defaults=False) for source in self.sources])

    def column_for(self, name: str, rows: Flags, severity: Severity) -> Column:
        """An extension column, blank but in these rows. Only their bad cells are logged."""
        spans = (rows[start:stop] for start, stop in pairwise(self._starts))
        columns = [source.column_for(name, span, severity) for source, span in zip(self.sources, spans, strict=True)]
        return _joined(columns).only(rows)

    def restrict(self, name: str, rows: Flags) -> Column:
        """Reads a column only in these rows. From now on it is blank in the others, whatever they hold."""
        self._columns[name] = self.column_for(name, rows, "error")
        return self._columns[name]

    def replace(self, name: str, column: Column) -> None:
        self._columns[name] = column

    def logging_to(self, log: Log) -> "Table":
        """The same rows, to be parsed again with another log."""
        return Table(self.schema, [source.logging_to(log) for source in self.sources], log, is_new=False)

    def quietly(self) -> "Table":
        """The same rows, where a bad cell is blank and is not reported."""
        return self.logging_to(Log(collecting=True))

    def values(self, name: str) -> Floats:
        return self.column(name).values

    def unreadable(self, name: str) -> Flags:
        """Rows that read as blank only because their cell was refused, which a collecting log lets pass."""
        flags = np.zeros(self.size, bool)
        for start, source in zip(self._starts, self.sources, strict=False):
            for rows in source.refused.get(name, ()):
                flags[start + rows] = True
        return flags

    def codes(self, name: str, known: Sequence[str]) -> Ints:
        """Each row's position in `known`; -1 if it is blank or not there."""
        column = self.column(name)
        position = {label: code for code, label in enumerate(known)}
        recoded: Ints = np.array([*(position.get(label, -1) for label in column.labels or ()), -1])
        return recoded[whole(column.values, -1)]

    def shown(self, name: str, index: int) -> str:
        """A parsed value, as a message shows it."""
        column, kind = self.column(name), self.schema.fields[name].kind
        value = column.values[index]
        if np.isnan(value):
            return "blank"
        if column.labels is not None:
            return quoted(column.labels[int(value)])
        if kind in DATE_KINDS:
            return iso(value)
        return LETTERS[int(value)] if kind == "rating" else f"{value:.12g}"

    def locate(self, index: int, column: str | None, problem: str) -> CellLocation:
        source = int(np.searchsorted(self._starts, index, side="right")) - 1
        return self.sources[source].locate(index - int(self._starts[source]), column, problem)

    def row_name(self, index: int, seen_from: int) -> str:
        there, here = self.locate(index, None, ""), self.locate(seen_from, None, "")
        return f"row {there.row}" if there.file == here.file else f"{there.file}, row {there.row}"

    def report(
        self,
        severity: Severity,
        kind: str,
        rows: Flags | Indexes,
        column: str,
        problem: str | Callable[[int], str],
        advice: str,
    ) -> None:
        """Log the rows. A plain `problem` follows the cell's value; a function words the whole of it."""
        indexes = rows.nonzero()[0] if rows.dtype == bool else rows
        if not len(indexes):
            return
        describe = problem if callable(problem) else lambda index: f"{self.shown(column, index)} {problem}"
        cases = (self.locate(index, column, describe(index)) for index in map(int, indexes))
        self.log.add(severity, kind, self.schema.name, advice, len(indexes), cases)

    def report_changes(self, kind: str, column: str, earlier: Indexes, later: Indexes, same: str, advice: str) -> None:
        """Refuse pairs of rows that differ in a column."""
        if not len(later):
            return
        values = self.values(column)
        changed = differ(values[earlier], values[later])
        other = dict(zip(later[changed].tolist(), earlier[changed].tolist(), strict=True))

        def problem(index: int) -> str:
            there = f"{self.row_name(other[index], index)} has {self.shown(column, other[index])}"
            return f"{self.shown(column, index)}, but {there} for the same {same}"

        self.report("error", kind, later[changed], column, problem, _TAPS_ADVICE if column == "amount" else advice)

    def report_lookalikes(self, severity: Severity, column: str, advice: str) -> None:
        """Logs the first row of each second spelling in a column."""
        values, labels = self.column(column)
        labels = labels or ()
        if meant := lookalikes(labels):
            codes, rows = np.unique(values, return_index=True)

            def problem(row: int) -> str:
                return f"{self.shown(column, row)} is also spelt {quoted(labels[meant[int(values[row])]])}"

            self.report(severity, "two_spellings", rows[np.isin(codes, list(meant))], column, problem, advice)

    def distinct_rows(self, keys: Sequence[str], values: Sequence[str], usable: Flags | None = None) -> Indexes:
        """One row for each key, in the keys' order. Repeated rows must agree in their `values`."""
        columns = [self.values(key) for key in keys]
        complete = ~np.isnan(sum(columns, np.zeros(self.size)))
        rows = np.flatnonzero(complete if usable is None else complete & usable)
        rows = rows[np.lexsort([column[rows] for column in reversed(columns)])]
        repeats = np.ones(len(rows), bool)
        repeats[:1] = False
        for column in columns:
            repeats[1:] &= column[rows[1:]] == column[rows[:-1]]
        at = np.flatnonzero(repeats)
        for name in values:
            self.report_changes("conflict", name, rows[at - 1], rows[at], " and ".join(keys), CONFLICT_ADVICE)
        return rows[~repeats]

    def _parsed(self, name: str) -> Column:
        return _joined([source.column(name) for source in self.sources])


def _joined(columns: Sequence[Column]) -> Column:
    if len(columns) == 1:
        return columns[0]
    if all(column.labels is None for column in columns):
        return Column(np.concatenate([np.empty(0), *(column.values for column in columns)]))
    labels = tuple(sorted({label for column in columns for label in column.labels or ()}))
    return Column(np.concatenate([recoded(column, labels) for column in columns]), labels)


def recoded(column: Column, labels: Sequence[str]) -> Floats:
    """The column's codes into a longer list of labels."""
    position = {label: code for code, label in enumerate(labels)}
    codes: Floats = np.array([*(position[label] for label in column.labels or ()), np.nan])
    return codes[whole(column.values, -1)]
