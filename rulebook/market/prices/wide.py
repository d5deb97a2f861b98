"""Prices with the bonds' ids across the top: a header of two rows, and headers that turn out to be no ids."""

import re
from collections.abc import Collection, Sequence

import attrs
import numpy as np
import pyarrow as pa

from rulebook.errors import DataError
from rulebook.market.absent import DIRTY_PRICES
from rulebook.market.cells.distinct import as_text, distinct
from rulebook.market.cells.words import squashed
from rulebook.market.files.sheet import Sheet, repeated
from rulebook.market.findings import quoted
from rulebook.market.headers import listed_headers, spellings
from rulebook.market.ids import IdResolver, pattern_of_id
from rulebook.market.mapping import TableMapping
from rulebook.market.table_source import TableSource
from rulebook.market.two_headers import only_closes, pairs_in, with_first_row_as_header
from rulebook.model.schema import PRICE_COLUMNS

_SAMPLE_ROWS = 1000
_TOP_ROWS = 10
_FIELDS = {"pxbid": "bid", "pxask": "ask", "pxmid": "mid", "pxlast": "price", "dates": "date"}
_PRICES = {*_FIELDS, *(spelt for column in PRICE_COLUMNS for spelt in spellings(column))}


def has_pairs(sheet: Sheet, mapping: TableMapping, ids: Collection[str]) -> bool:
    """Whether each header but the date's is a pair of an id and a field, and some bond has several fields."""
    if mapping.wide or "id" in {*mapping.values, *mapping.columns}:
        return False
    if not (pairs := pairs_in(sheet)) or only_closes(sheet) is not sheet:
        return False
    known = set(ids)
    levels = ([name for name in _ids_in(level, known) if name in known] for level in zip(*pairs, strict=True))
    return any(len(set(bonds)) < len(bonds) for bonds in levels)


def unstacked(sheet: Sheet, mapping: TableMapping, ids: Collection[str]) -> Sheet:
    """A sheet with ids in one row of its header and fields in the other, as a row for each date and bond.

    Any other sheet is returned as it is.
    """
    if mapping.wide or "id" in {*mapping.columns, *mapping.constants}:
        return sheet
    if not set(spellings("id")).isdisjoint(map(squashed, sheet.headers)):
        return sheet
    known = set(ids)
    sheet = _down_to_ids(sheet, known)
    if not any(sheet.upper):
        return sheet
    upper = [*sheet.upper, *[""] * sheet.width][: sheet.width]
    above, below = (_ids_in(row, known) for row in (upper, sheet.headers[: sheet.width]))
    listed = [word for word in below if word in known]
    if not listed and not known.isdisjoint(above):
        return _by_bond(sheet, _filled_across(above), sheet.headers, known)
    if len(set(listed)) < len(listed) and len(set(upper[1:]) - {""}) > 1:
        return _by_bond(sheet, below, _filled_across(upper), known)
    return sheet


def _down_to_ids(sheet: Sheet, known: set[str]) -> Sheet:
    """A sheet whose header has only the fields, with the ids of its first row in their place."""
    fields = sheet.headers[1 : sheet.width]
    if not len(sheet.rows) or len(set(fields)) == len(fields) or _PRICES.isdisjoint(map(squashed, fields)):
        return sheet
    lower = with_first_row_as_header(sheet)
    return sheet if known.isdisjoint(_ids_in(lower.headers[1:], known)) else lower


def _by_bond(sheet: Sheet, bonds: Sequence[str], fields: Sequence[str], known: set[str]) -> Sheet:
    """A bond with no column of dates of its own takes the sheet's first."""
    start = 0 if bonds[0] in known else 1
    groups: dict[str, dict[str, int]] = {}
    for at in range(start, sheet.width):
        if bonds[at] and fields[at]:
            field = "date" if squashed(fields[at]) == "date" else _FIELDS.get(squashed(fields[at]), fields[at])
            if groups.setdefault(bonds[at], {}).setdefault(field, at) != at:
                raise DataError(f"{sheet.place} has {quoted(fields[at])} twice for {quoted(bonds[at])}. Remove one.")
    names = list(dict.fromkeys(["date", *(field for group in groups.values() for field in group)]))
    size = len(sheet.rows)

    def stacked(name: str) -> pa.Array:
        found = (group.get(name, 0 if name == "date" else None) for group in groups.values())
        parts = (repeated("", size) if at is None else sheet.cells(at) for at in found)
        return pa.concat_arrays([as_text(part).cast(pa.large_string()) for part in parts])

    if not groups:
        return sheet
    columns = [*map(stacked, names), pa.array(list(groups)).take(np.repeat(np.arange(len(groups)), size))]
    is_filled = np.zeros(size * len(groups), bool)
    for column in columns[1:-1]:
        codes, texts = distinct(column)
        is_filled |= np.array([bool(text) for text in texts], bool)[codes]
    rows = np.tile(np.asarray(sheet.rows), len(groups))
    long = attrs.evolve(sheet, headers=[*names, "id"], cells=columns.__getitem__, rows=rows, upper=(), borrowed=0)
    return long.only(is_filled)


def _ids_in(row: Sequence[str], known: set[str]) -> list[str]:
    """The ids in a terminal's headers, such as "XS2000001003 Govt" or "XS2000001003=RRPS"."""
    pattern = re.compile(next(filter(None, (pattern_of_id(text.strip(), known) for text in row)), r"^\S+"))
    return [found[0] if (found := pattern.search(text.strip())) else text.strip() for text in row]


def _filled_across(cells: Sequence[str]) -> list[str]:
    """Merged cells, of which only the first has the text."""
    filled = [""]
    for text in cells:
        filled.append(text.strip() or filled[-1])
    return filled[1:]


def is_wide_of_no_bond(source: TableSource, resolver: IdResolver) -> bool:
    is_wide_by_id = source.layout.spread is not None and "id" not in source.layout.positions
    if not is_wide_by_id or source.mapping.wide or "id" in {*source.mapping.extract, *source.mapping.values}:
        return False
    return not any(map(resolver.nearly_knows, source.sheet.headers))


def cause_of_no_bond(sheet: Sheet, ids: Collection[str]) -> str:
    """Where the ids are, and the mapping that reads them."""
    known = set(ids)
    for header in sheet.headers:
        if pattern := pattern_of_id(header, known):
            return (
                f"{sheet.place} has more than the id in headers such as {quoted(header)}. "
                f"Keep only the id in mapping.toml: [prices] extract = {{ id = '{pattern}' }}"
            )
    if advice := _row_of_ids(sheet, known):
        return advice
    start = f"{sheet.place} has no column id and none of prices, such as price or bid, and no header is a bond's id."
    columns = range(len(sheet.headers))
    holding = (at for at in columns if not known.isdisjoint(distinct(sheet.cells(at)[:_SAMPLE_ROWS])[1]))
    header = next((sheet.headers[at] for at in holding), "...")
    wide = ""
    if header == "...":
        wide = '\nIf each column is a bond, give their ids in its place: values = { id = { "its header" = "its id" } }'
    return (
        f"{start} Its columns are {listed_headers(sheet)}.{DIRTY_PRICES} Say which they are in mapping.toml: "
        f'[prices] columns = {{ date = "...", id = {quoted(header)}, price = "..." }}{wide}'
    )


def _row_of_ids(sheet: Sheet, known: set[str]) -> str:
    """The advice for a sheet whose ids run across a row under the one that was taken for its header."""
    columns = [as_text(sheet.cells(at)[:_TOP_ROWS]).to_pylist() for at in range(1, sheet.width)]
    for number, row in zip(sheet.rows, zip(*columns, strict=True), strict=False):
        found = [text for text in row if text and pattern_of_id(text, known)]
        if len(set(found)) > len(row) / 2 or len({text for text in found if text not in known}) > 2:
            settings = f"[prices]\nheader_row = {number}"
            if found[0] not in known:
                settings += f"\nextract = {{ id = '{pattern_of_id(found[0], known)}' }}"
            return (
                f"{sheet.place} has the bonds' ids in row {number}, such as {quoted(found[0])}, and other names above "
                f"it. Take that row for the header in mapping.toml:\n{settings}"
            )
    return ""
