"""What a worksheet's XML says that calamine does not tell, and the gaps that it would fill."""

import re
from collections.abc import Collection, Mapping
from html import unescape

from rulebook.errors import DataError
from rulebook.market.cells.distinct import UNCALCULATED
from rulebook.market.files.sheet import HEADER_SEARCH_ROWS
from rulebook.records import frozen

MAX_CELLS = 50_000_000
_SMALL_GRID = 200_000
_SPARSE, _NO_TABLE = 10, 500  # cells of a grid for each one that is filled
_CELL = re.compile(
    rb"<(?:\w+:)?c\s([^<>]*+)>\s*+(<(?:\w+:)?f\b[^<>]*+>(?:[^<]*+</(?:\w+:)?f>)?)?\s*+(?:<(?:\w+:)?v>([^<]*+))?"
)
_ADDRESS = re.compile(rb"""\br=["']([A-Za-z]+)(\d+)["']""")
_STYLE = re.compile(rb"""\bs=["'](\d+)["']""")
_TYPE = re.compile(rb"""\bt=["'](e|str)["']""")
_ROW = re.compile(rb"<(?:\w+:)?row\s([^<>]*+)>")
_ROW_NUMBER = re.compile(rb"""\br=["'](\d{1,7})["']""")
_HIDDEN = re.compile(rb"""\bhidden=["'](1|true)["']""")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})["']""")


@frozen
class Survey:
    """The rows and columns in use, numbered from 1, and how many cells are filled.

    `special` has the row, the column and what is shown, for errors and for percentages and leading zeros.
    """

    rows: list[int]
    columns: dict[bytes, int]
    filled: int
    special: list[tuple[int, int, str]]

    @property
    def is_sparse(self) -> bool:
        """Whether calamine, which sizes its grid by the farthest cell, would mostly fill it with blanks."""
        area = max(self.rows) * max(self.columns.values(), default=0)
        return area > _SMALL_GRID + _SPARSE * self.filled


def survey(place: str, xml: bytes, formats: Mapping[int, str], *, is_stale: bool) -> Survey:
    """In a workbook that `is_stale`, a formula's 0 is what its writer stores in place of a result."""
    rows, columns, filled, special = set[int](), dict[bytes, int](), 0, []
    for cell in _CELL.finditer(xml):
        attributes, formula, value = cell.groups()
        address = _ADDRESS.search(attributes)
        if not address or attributes.endswith(b"/"):
            continue
        letters, row = address[1].upper()[:8], int(address[2])
        if letters not in columns:
            columns[letters] = _column_number(letters)
        rows.add(row)
        filled += 1
        typed = _TYPE.search(attributes)
        shown = None
        if typed and typed[1] == b"e":
            shown = "#" + unescape((value or b"").decode()).lstrip("#")
        elif formula and ((is_stale and value == b"0") or not (value or typed)):
            shown = UNCALCULATED
        elif formats and (style := _STYLE.search(attributes)):
            shown = formats.get(int(style[1]))
        if shown:
            special.append((row, columns[letters], shown))
    last = max(columns, key=columns.__getitem__, default=b"")
    if columns and max(rows) * columns[last] > MAX_CELLS:
        raise DataError(
            f"{place} reaches {last.decode()}{max(rows)}, "
            f"more than {MAX_CELLS:,} cells. Delete stray cells far from the table, or save it as CSV."
        )
    if len(rows) * len(columns) > _SMALL_GRID + _NO_TABLE * filled:
        raise DataError(f"{place} has a few cells scattered over {len(rows):,} rows. It is not a table.")
    top = range(1, HEADER_SEARCH_ROWS + 1)  # a mapping counts these, filled or not
    return Survey(sorted(rows.union(top)), columns, filled, special)


def merged_down(xml: bytes) -> list[tuple[int, int, int]]:
    """The first column, the first row and the last row of each merged cell that spans rows, numbered from 1."""
    spans = ((_column_number(letters), int(first), int(last)) for letters, first, last in _MERGED.findall(xml))
    return [(column, first, last) for column, first, last in spans if last > first]


def set_aside(xml: bytes, struck: Collection[int]) -> dict[int, str]:
    """The rows that are hidden, or have a cell in one of the `struck` styles, each with which of the two."""
    rows = {}
    for attributes in _ROW.findall(xml):
        if _HIDDEN.search(attributes) and (number := _ROW_NUMBER.search(attributes)):
            rows[int(number[1])] = "hidden"
    if struck:
        for attributes, _, _ in _CELL.findall(xml):
            style, address = _STYLE.search(attributes), _ADDRESS.search(attributes)
            if style and address and int(style[1]) in struck and not attributes.endswith(b"/"):
                rows[int(address[2])] = "struck through"
    return rows


def closed_up(xml: bytes, rows: Mapping[int, int], columns: Mapping[bytes, int]) -> bytes:
    """The worksheet with each filled cell moved to another row and column, counted from 0."""
    letters = {old: _column_letters(new + 1) for old, new in columns.items()}

    def moved(address: re.Match[bytes]) -> bytes:
        column, row = address[1].upper(), int(address[2])
        return b'r="%s%d"' % (letters[column], rows[row] + 1) if column in letters and row in rows else address[0]

    return _CELL.sub(lambda cell: _ADDRESS.sub(moved, cell[0], count=1), xml)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _column_letters(number: int) -> bytes:
    before, last = divmod(number - 1, 26)
    return (_column_letters(before) if before else b"") + bytes([65 + last])
