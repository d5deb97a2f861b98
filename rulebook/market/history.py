"""Tables whose rows hold from their `as_of` until the next row of the same key."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rulebook.market.arrays import FAR_AHEAD, LONG_AGO, Column, Ints, whole
from rulebook.market.table import CONFLICT_ADVICE, Table

_SPAN = 2**32


class History:
    """Rows are numbered as in the table. A key is a position in `labels`."""

    def __init__(self, table: Table, key: str, labels: Sequence[str]) -> None:
        self.table, self._key = table, key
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
            if name == "amount":
                self.table.report(
                    "error", "out_of_range", values < 0, name, "is negative", "Write the face outstanding."
                )
            self._columns[name] = Column(np.append(values, np.nan), labels)
        return self._columns[name]

    def _search(self, keys: Ints, days: Ints) -> Ints:
        found = np.searchsorted(self._stamps, keys * _SPAN + np.clip(days, LONG_AGO, FAR_AHEAD), side="right") - 1
        return np.where(found >= self._starts[keys], self._sorted_rows[found], -1)
