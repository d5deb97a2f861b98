"""The price rows of one chunk of days, however the files are ordered, without holding all of them."""

from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

import numpy as np

from rulebook.errors import DataError
from rulebook.market.findings import Log
from rulebook.market.prices.pieces import CHUNK_BITS, Piece, PriceFiles, Rows

_ROWS_HELD = 24_000_000
_LEAST_ROWS_READ_AHEAD = 100_000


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
        self._ahead: dict[int, Future[dict[int, Rows] | None]] = {}

    def take(self, chunk: int) -> list[Rows]:
        found = []
        for number in np.flatnonzero((self._firsts <= chunk) & (chunk <= self._lasts)).tolist():
            if chunk not in self._held.get(number, ()):
                self._held[number] = self._load(number, chunk)
            if rows := self._held[number].pop(chunk):
                found.append(rows)
        return found

    def _load(self, number: int, start: int) -> dict[int, Rows | None]:
        parts = self._ahead.pop(number).result() if number in self._ahead else None
        if parts is None:
            log = Log(collecting=True) if number in self._logged else self._files.log
            parts = self._files.load(self._files.pieces[number], log).by_chunk()
        self._logged.add(number)
        self._read_ahead(number + 1)
        wanted = range(start, min(start + self._stretch, self._lasts[number] + 1))
        if not parts.keys() <= set(wanted):  # a slice would keep the whole piece alive
            parts = {chunk: rows[np.arange(len(rows.day))] for chunk, rows in parts.items() if chunk in wanted}
        return {chunk: parts.get(chunk) for chunk in wanted}

    def _read_ahead(self, number: int) -> None:
        """Has another core decode the piece that is likely to be wanted next."""
        pieces = self._files.pieces
        if self._ahead or number == len(pieces) or number in self._logged:
            return
        if pieces[number].size >= _LEAST_ROWS_READ_AHEAD:
            reader = ThreadPoolExecutor(max_workers=1, thread_name_prefix="rulebook-reader")
            self._ahead[number] = reader.submit(self._if_faultless, pieces[number])
            reader.shutdown(wait=False)

    def _if_faultless(self, piece: Piece) -> dict[int, Rows] | None:
        """Faults are reported by a second reading, when and if the run gets to them."""
        log = Log(collecting=True)
        with suppress(DataError):
            parts = self._files.load(piece, log).by_chunk()
            return None if log.findings else parts
        return None
