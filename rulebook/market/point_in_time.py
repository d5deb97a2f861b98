"""Tables whose rows hold from their `as_of` until the next row of the same key."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from rulebook.market.arrays import FAR_AHEAD, LONG_AGO, Column, Flags, Ints, whole
from rulebook.market.findings import quoted
from rulebook.market.spelling import closest
from rulebook.market.table import CONFLICT_ADVICE, Table
from rulebook.vocabulary.choices import TAGS

_SPAN = 2**32
_USUAL_AMOUNT = 50_000_000
_LEAST_AMOUNT = 50_000


class PointInTimeTable:
    """A table with dated rows for each key, such as `bonds`, and look-ups of the row in force on a day.

    Rows are numbered as in the table. A key is a position in `labels`.
    """

    def __init__(self, table: Table, key: str, labels: Sequence[str]) -> None:
        self.table, self._key, self.keys = table, key, labels
        self.key_of_row = table.codes(key, labels)
        self.as_of = whole(table.values("as_of"), LONG_AGO)
        known = np.flatnonzero(self.key_of_row >= 0)
        stamps = self.key_of_row[known] * _SPAN + self.as_of[known]
        order = np.argsort(stamps, kind="stable")
        self._stamps = stamps[order]
        self.order: Ints = known[order]
        # Each of these ends with an entry for the key -1, which has no rows.
        self._starts = np.append(np.searchsorted(self._stamps, np.arange(len(labels)) * _SPAN + LONG_AGO), len(order))
        counts = np.diff(self._starts, append=len(order))
        self._sorted_rows = np.append(self.order, -1)
        self._first_row = np.where(counts > 0, self._sorted_rows[self._starts], -1)
        self._first_day = np.append(self.as_of, FAR_AHEAD)[self._first_row]
        self._changes = bool((counts > 1).any())
        self.first_row: Ints = self._first_row[:-1]
        self.first_day: Ints = self._first_day[:-1]
        self._repeats = np.flatnonzero(self._stamps[1:] == self._stamps[:-1])
        self._columns: dict[str, Column] = {}

    def rows(self, keys: ArrayLike, days: ArrayLike) -> Ints:
        """The row in force for each key on each day, or -1."""
        keys, days = np.asarray(keys, np.int64), np.asarray(days, np.int64)
        if not self._changes:
            return np.where(days >= self._first_day[keys], self._first_row[keys], -1)
        if keys.ndim == 1 and days.ndim == 2 and days.shape[0] > 2 and days.shape[1] == 1:
            first, last = self._search(keys, days.min()), self._search(keys, days.max())
            rows, changed = np.tile(first, (len(days), 1)), first != last
            rows[:, changed] = self._search(keys[changed], days)
            return rows
        return self._search(keys, days)

    def column(self, name: str) -> Column:
        """One value for each row, and a last NaN that row -1 reads."""
        if name not in self._columns:
            earlier, later = self.order[self._repeats], self.order[self._repeats + 1]
            self.table.report_changes("conflict", name, earlier, later, f"{self._key} and as_of", CONFLICT_ADVICE)
            values, labels = self.table.column(name)
            if self.table.schema.name == "bonds" and name in _CHECKS:
                _CHECKS[name](self.table)
            self._columns[name] = Column(np.append(values, np.nan), labels)
        return self._columns[name]

    def warn_of(self, kind: str, chosen: Flags, column: str, problem: str | Callable[[int], str], advice: str) -> None:
        """Logs a warning at the first row of each chosen key. `problem` follows the key, or is a function of it."""

        def of_row(row: int) -> str:
            key = int(self.key_of_row[row])
            return f"{quoted(self.keys[key])} {problem(key) if callable(problem) else problem}"

        self.table.report("warning", kind, np.sort(self.first_row[chosen]), column, of_row, advice)

    def _search(self, keys: Ints, days: Ints) -> Ints:
        found = np.searchsorted(self._stamps, keys * _SPAN + np.clip(days, LONG_AGO, FAR_AHEAD), side="right") - 1
        return np.where(found >= self._starts[keys], self._sorted_rows[found], -1)


def has_tag(bonds: Table, tag: str) -> Flags:
    """Whether each row of `bonds` has the tag. A faulty cell has none: it is refused only if the rules read tags."""
    if not bonds.has("features"):
        return np.zeros(bonds.size, bool)
    values, labels = bonds.quietly().column("features")
    return np.array([*(tag in label.split("|") for label in labels or ()), False])[whole(values, -1)]


def check_amounts(bonds: Table, *, sizes_matter: bool = False) -> None:
    """Refuses negative amounts, and warns of those that seem to be in millions, in `bonds` or in `amounts`."""
    amount = bonds.values("amount")
    bonds.report("error", "out_of_range", amount < 0, "amount", "is negative", "Write the face outstanding.")
    positive = amount > 0
    # A handful of small amounts may be someone's worked example, and weights do not depend on their unit.
    if (
        positive.sum() >= (1 if sizes_matter or bonds.log.collecting else 20)
        and np.median(amount[positive]) < _LEAST_AMOUNT
    ):
        advice = "Amounts are in units. In mapping.toml, put scale = { amount = 1e6 } for millions, 1e9 for billions."
        bonds.report("warning", "units", positive & (amount < _LEAST_AMOUNT), "amount", "looks too small", advice)
    elif positive.any() and np.median(amount[positive]) >= _USUAL_AMOUNT:
        advice = "Amounts are in units, and most of the others are far larger."
        bonds.report("warning", "units", positive & (amount < _LEAST_AMOUNT), "amount", "looks too small", advice)


def _check_issuers(bonds: Table) -> None:
    advice = "They count as two issuers, each with a cap of its own. If they are one, spell them alike."
    bonds.report_lookalikes("warning", "issuer", advice)


def _check_tags(bonds: Table) -> None:
    values, labels = bonds.column("features")
    by_label = [label.split("|") for label in labels or ()]
    for tag in sorted({tag for tags in by_label for tag in tags}.difference(TAGS)):
        if meant := closest(tag, TAGS, cutoff=0.88):
            rows = np.isin(values, [code for code, tags in enumerate(by_label) if tag in tags])
            problem = f"has the tag {quoted(tag)}, which looks like {meant}"
            bonds.report("warning", "stray_tag", rows, "features", problem, "Rules see it as a tag of your own.")


_CHECKS = {"amount": check_amounts, "issuer": _check_issuers, "features": _check_tags}
