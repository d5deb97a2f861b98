"""The price rows of one chunk of days, however the files are ordered, without holding all of them."""

import numpy as np

from rulebook.market.findings import Log
from rulebook.market.prices.pieces import CHUNK_BITS, PriceFiles, Rows

_ROWS_HELD = 24_000_000


class Feed:
    """Files in order of date are read once. Others are read again for each stretch of days that fits in memory."""

    def __init__(self, files: PriceFiles) -> None:
        self._files = files
        self._firsts = np.array([piece.first_day for piece in files.pieces], np.int64) >> CHUNK_BITS
        self._lasts = np.array([piece.last_day for piece in files.pieces], np.int64) >> CHUNK_BITS
        chunks = (files.last_day >> CHUNK_BITS) - (files.first_day >> CHUNK_BITS) + 1
        self._stretch = max(1, chunks * _ROWS_HELD // max(1, sum(piece.size for piece in files.pieces)))
        self._held: dict[int, dict[int, Rows | None]] = {}
        self._logged: set[int] = set()

    def take(self, chunk: int) -> list[Rows]:
        found = []
        for number in np.flatnonzero((self._firsts <= chunk) & (chunk <= self._lasts)).tolist():
            if chunk not in self._held.get(number, ()):
                self._held[number] = self._load(number, chunk)
            if rows := self._held[number].pop(chunk):
                found.append(rows)
        return found

    def _load(self, number: int, start: int) -> dict[int, Rows | None]:
        log = Log(collecting=True) if number in self._logged else self._files.log
        parts = self._files.load(self._files.pieces[number], log).by_chunk()
        self._logged.add(number)
        wanted = range(start, min(start + self._stretch, self._lasts[number] + 1))
        if not parts.keys() <= set(wanted):  # a slice would keep the whole piece alive
            parts = {chunk: rows[np.arange(len(rows.day))] for chunk, rows in parts.items() if chunk in wanted}
        return {chunk: parts.get(chunk) for chunk in wanted}
