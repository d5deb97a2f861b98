"""A few weeks of prices as dense arrays of days by the bonds quoted in them."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from rulebook.market.arrays import Floats, Indexes
from rulebook.market.findings import Log
from rulebook.market.prices.checks import report_conflicts
from rulebook.market.prices.pieces import CHUNK_DAYS, Rows
from rulebook.market.schema import SIDES

# A side's price, or any declared column; or (side, "date") and (side, "capitalised"), which go with that side's quote.
Key = str | tuple[str, str]


class Chunk:
    """`before` has each key's latest earlier value for every bond. Arrays end with a column that no bond has."""

    def __init__(
        self, first_day: int, rows: Sequence[Rows], before: Mapping[Key, Floats], count: int, log: Log
    ) -> None:
        self.first_day, self.before = first_day, before
        present = np.zeros(count, bool)
        for part in rows:
            present[part.bond] = True
        self.bonds = np.flatnonzero(present)
        self.column_of = np.full(count, len(self.bonds))
        self.column_of[self.bonds] = np.arange(len(self.bonds))
        self.shape = (CHUNK_DAYS, len(self.bonds) + 1)
        self.given = self._laid_out(rows, log)
        self._carried: dict[Key, Floats] = {}

    @property
    def nbytes(self) -> int:
        """With all that may be worked out later."""
        cells = self.shape[0] * self.shape[1] * (len(self.given) + len(self.before))
        return 8 * (cells + len(self.column_of) * (len(self.before) + 1))

    def own(self, name: str) -> Floats:
        """As given on each day. A `price` stands for every side, and `mid` defaults to the average of the others."""
        if name == "mid":
            return self._mid
        return self._first_known(name, "price") if name in SIDES else self._first_known(name)

    def carried(self, key: Key) -> Floats:
        if key not in self._carried:
            blank = np.isnan(self.own(key if isinstance(key, str) else key[0]))
            values = np.array(np.broadcast_to(self._values(key), self.shape))
            latest = np.append(self.before[key][self.bonds], np.nan)
            for row, gaps in zip(values, blank, strict=True):
                np.copyto(row, latest, where=gaps)
                latest = row
            self._carried[key] = values
        return self._carried[key]

    @cached_property
    def after(self) -> dict[Key, Floats]:
        """`before`, for the chunk that follows."""
        after, last_quotes = {}, dict[str, tuple[Indexes, Indexes]]()
        for key, values in self.before.items():
            name = key if isinstance(key, str) else key[0]
            if name not in last_quotes:
                last_quotes[name] = self._last_quotes(name)
            rows, columns = last_quotes[name]
            after[key] = values.copy()
            after[key][self.bonds[columns]] = np.broadcast_to(self._values(key), self.shape)[rows, columns]
        return after

    def _last_quotes(self, name: str) -> tuple[Indexes, Indexes]:
        known = ~np.isnan(self.own(name))
        last = (known * np.arange(1, CHUNK_DAYS + 1, dtype=np.int8)[:, None]).max(axis=0)
        columns = np.flatnonzero(last)
        return last[columns] - 1, columns

    def _values(self, key: Key) -> Floats:
        if isinstance(key, str):
            return self.own(key)
        return self.first_day + np.arange(CHUNK_DAYS, dtype=float)[:, None] if key[1] == "date" else self.own(key[1])

    @cached_property
    def _mid(self) -> Floats:
        given = self._first_known("mid", "price")
        if "bid" not in self.given or "ask" not in self.given:
            return given
        average = (self.given["bid"] + self.given["ask"]) / 2
        return np.where(np.isnan(given), average, given) if self.given.keys() & {"mid", "price"} else average

    def _first_known(self, *names: str) -> Floats:
        found = [self.given[name] for name in names if name in self.given]
        if len(found) == 2:
            return np.where(np.isnan(found[0]), found[1], found[0])
        return found[0] if found else np.broadcast_to(np.nan, self.shape)

    def _laid_out(self, rows: Sequence[Rows], log: Log) -> dict[str, Floats]:
        size, given = self.shape[0] * self.shape[1], dict[str, Floats]()
        cells = [
            (part.day - self.first_day).astype(np.intp) * self.shape[1] + self.column_of[part.bond] for part in rows
        ]
        taken = np.zeros(size, bool)
        for part, at in zip(rows, cells, strict=True):
            taken[at] = True
            for name, values in part.values.items():
                if name not in given:
                    given[name] = np.full(size, np.nan)
                given[name][at] = values
        if np.count_nonzero(taken) < sum(map(len, cells)):
            report_conflicts(rows, cells, log)
        return {name: values.reshape(self.shape) for name, values in given.items()}
