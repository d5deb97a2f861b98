"""Faults in price rows that every reading of them must notice."""

from collections.abc import Mapping, Sequence

import numpy as np

from rulebook.market.arrays import Floats, Indexes, differ
from rulebook.market.findings import CellLocation, Log
from rulebook.market.prices.rows import RATE_BESIDE_PRICE, PriceRows
from rulebook.market.table import CONFLICT_ADVICE
from rulebook.market.table_source import TableSource
from rulebook.model.schema import DIRTY_COLUMNS, PRICE_COLUMNS

_LARGEST = {"accrued": (100, "Accrued interest is per 100 of face."), "duration": (100, "Duration is in years.")}


def report_impossible(rows: PriceRows, log: Log) -> None:
    for name in PRICE_COLUMNS:
        if name in rows.values and len(wrong := np.flatnonzero(rows.values[name] <= 0)):
            cases = (rows.locate(at, name, f"{rows.values[name][at]:.12g} is not positive") for at in wrong)
            log.add("error", "bad_price", "prices", "Leave the cell blank where there is no quote.", len(wrong), cases)
    if "bid" in rows.values and "ask" in rows.values:
        bid, ask = rows.values["bid"], rows.values["ask"]
        crossed = np.flatnonzero(bid > ask)
        cases = (rows.locate(at, "bid", f"{bid[at]:.12g} is above the ask, {ask[at]:.12g}") for at in crossed)
        log.add("warning", "crossed", "prices", "Both are used as they stand.", len(crossed), cases)
        lone = np.flatnonzero(np.isnan(bid) != np.isnan(ask))
        if "price" in rows.values:
            lone = lone[np.isnan(rows.values["price"][lone])]
        cases = (rows.locate(at, "bid" if np.isnan(bid[at]) else "ask", "only the other side is quoted") for at in lone)
        advice = "The blank side keeps its last value, and so does mid unless it is given."
        log.add("warning", "one_sided", "prices", advice, len(lone), cases)
    for name, (most, advice) in _LARGEST.items():
        if name in rows.values and len(large := np.flatnonzero(abs(rows.values[name]) > most)):
            cases = (rows.locate(at, name, f"{rows.values[name][at]:.12g} looks too large") for at in large)
            log.add("warning", "units", "prices", f"{advice} It is used as it stands.", len(large), cases)


def report_only_dirty(source: TableSource, values: Mapping[str, Floats], log: Log) -> None:
    """Refuses rows with only a dirty price beside clean columns: they would count as no quote."""
    blank = np.isnan([values[name] for name in PRICE_COLUMNS if name in values]).all(axis=0)
    if not blank.any():
        return
    for name in filter(source.has, DIRTY_COLUMNS):
        rows = np.flatnonzero(blank & ~np.isnan(source.column(name).values))
        cases = (source.locate(int(at), name, "the row has only a dirty price") for at in rows)
        advice = "Give every row a clean price, or remove those columns."
        log.add("error", "bad_price", "prices", advice, len(rows), cases)


def report_conflicts(rows: Sequence[PriceRows], cells: Sequence[Indexes], log: Log) -> None:
    """Refuses rows for the same day and bond that disagree."""
    cell = np.concatenate(cells)
    order = np.argsort(cell, kind="stable")
    repeats = np.flatnonzero(cell[order[1:]] == cell[order[:-1]])
    starts = np.cumsum([0, *map(len, cells)])

    def locate(at: int, column: str, problem: str = "") -> CellLocation:
        part = int(np.searchsorted(starts, at, side="right")) - 1
        return rows[part].locate(at - starts[part], column, problem)

    def conflict(name: str, earlier: int, later: int) -> CellLocation:
        there, here = locate(earlier, name), locate(later, name)
        place = f"row {there.row}" if there.file == here.file else f"{there.file}, row {there.row}"
        place = "another column of that row" if (there.file, there.row) == (here.file, here.row) else place
        old, new = ("blank" if np.isnan(value) else f"{value:.12g}" for value in values[[earlier, later]])
        return locate(later, name, f"{new}, but {place} has {old}")

    for name in rows[0].values:
        if name == RATE_BESIDE_PRICE:
            continue
        values = np.concatenate([part.values[name] for part in rows])
        changed = repeats[differ(values[order[repeats]], values[order[repeats + 1]])]
        cases = (conflict(name, order[at], order[at + 1]) for at in changed)
        log.add("error", "conflict", "prices", CONFLICT_ADVICE, len(changed), cases)
