"""Wide tables in which each column has two names: what is quoted, and a field such as Bid or Close."""

import re
from collections.abc import Sequence

import attrs
import numpy as np

from rulebook.market.cells.distinct import as_text
from rulebook.market.cells.words import squashed
from rulebook.market.files.sheet import Sheet

_PAIR = re.compile(r"\('([^']*)', '([^']+)'(?:, '[^']*')?\)")  # as pandas names a column of two or three levels
_BARS = {"open", "high", "low", "close", "adjclose", "volume"}


def pairs_in(sheet: Sheet) -> list[tuple[str, ...]]:
    """The two names of each column but the dates', if all the headers are such pairs."""
    pairs = [parts.groups() for parts in map(_PAIR.fullmatch, sheet.headers[: sheet.width]) if parts]
    return pairs if len(pairs) >= max(2, sheet.width - 1) else []


def with_two_header_rows(sheet: Sheet) -> Sheet:
    """A sheet whose headers are pairs, with the dates first."""
    pairs = list(map(_PAIR.fullmatch, sheet.headers[: sheet.width]))
    order = sorted(range(sheet.width), key=lambda at: pairs[at] is not None)
    upper, lower = zip(*(parts.groups() if (parts := pairs[at]) else ("", "date") for at in order), strict=True)
    return attrs.evolve(sheet, headers=lower, upper=upper, cells=lambda at: sheet.cells(order[at]), borrowed=0)


def with_first_row_as_header(sheet: Sheet) -> Sheet:
    first = [as_text(sheet.cells(at)[:1])[0].as_py() for at in range(sheet.width)]
    below = sheet.only(np.arange(len(sheet.rows)) > 0)
    return attrs.evolve(below, headers=[*first, *sheet.headers[sheet.width :]], upper=sheet.headers[: sheet.width])


def only_closes(sheet: Sheet) -> Sheet:
    """A sheet with each series' open, high, low and close, as a column of closes for each. Any other as it is."""
    both = with_two_header_rows(sheet) if pairs_in(sheet) else sheet
    if len(both.upper) != both.width and len(both.rows) and are_bars(both.headers[1:]):
        if len(set(both.headers)) == len(both.headers):  # those of one series
            return sheet
        both = with_first_row_as_header(both)
    if len(both.upper) != both.width:
        return sheet
    for fields, names in ((both.upper, both.headers), (both.headers, both.upper)):
        closes = [at for at in range(1, both.width) if squashed(fields[at]) == "close"]
        if are_bars(fields[1:]) and all(names[at] for at in closes):
            return _columns(both, [0, *closes], ["date", *(names[at] for at in closes)])
    return sheet


def _columns(sheet: Sheet, chosen: Sequence[int], headers: Sequence[str]) -> Sheet:
    return attrs.evolve(sheet, headers=headers, upper=(), cells=lambda at: sheet.cells(chosen[at]), borrowed=0)


def are_bars(fields: Sequence[str]) -> bool:
    names = set(map(squashed, fields))
    return {"close"} < names <= _BARS
