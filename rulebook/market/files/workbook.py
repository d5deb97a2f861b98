"""Excel workbooks, read as their cells are shown."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from fnmatch import fnmatchcase
from functools import cached_property
from xml.etree.ElementTree import Element

import attrs
import numpy as np

from rulebook.errors import DataError
from rulebook.market.arrays import Indexes
from rulebook.market.cells.distinct import cell_text
from rulebook.market.cells.words import squashed
from rulebook.market.files.archives import member_bytes, open_zip
from rulebook.market.files.markup import parse_xml
from rulebook.market.files.sheet import (
    HEADER_SEARCH_ROWS,
    ReaderWarning,
    ReadOptions,
    Sheet,
    find_header,
    grid_sheet,
    header_score,
    repeated,
)
from rulebook.market.files.worksheet import MAX_CELLS, closed_up, merged_down, set_aside, survey
from rulebook.market.findings import CellLocation
from rulebook.records import frozen

CONTINUATION_ADVICE = "If it continues {table}, put each part in a file of its own, in a folder called {table}."
_TRUE, _FALSE = ("1", "true"), ("0", "false")
_MOST_MARKS = 100
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


@frozen(eq=False)
class _Grid:
    """A worksheet's cells with the numbers of their rows, and of their columns if empty ones were left out."""

    cells: list[list[str]]
    rows: Indexes
    columns: Sequence[int] = ()
    merged: Sequence[tuple[int, int, int]] = ()
    set_aside: Mapping[int, str] = attrs.field(factory=dict)


class Workbook:
    """An open XLSX workbook, from which sheets are read."""

    def __init__(self, place: str, content: bytes) -> None:
        self._place, self._content = place, content
        self._archive = open_zip(place, content)
        if not is_workbook(self._archive):
            raise DataError(f"{place} is not an XLSX workbook. Save it as one, or as CSV.")
        links = parse_xml(place, self._member("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
        book = parse_xml(place, self._member("xl/workbook.xml"))
        self._from_1904 = _has(book, "workbookPr", "date1904", _TRUE)
        self._is_stale = _has(book, "calcPr", "fullCalcOnLoad", _TRUE) or _has(book, "calcPr", "calcOnSave", _FALSE)
        self._files = {
            sheet.get("name", ""): targets.get(
                next((link for key, link in sheet.items() if key.endswith(":id")), ""), ""
            )
            for sheet in book.iter("sheet")
        }
        self.names = [name for name, file in self._files.items() if "chartsheets" not in file]

    def named(self, wanted: str) -> list[str]:
        """The sheets that match a pattern, else that of this name."""
        return self._matching(wanted) or [name for name in self.names if squashed(name) == squashed(wanted)]

    def described(self, name: str) -> str:
        return f"sheet {name} of {self._place}"

    def sheets(self, options: ReadOptions, table: str = "") -> list[Sheet]:
        """The sheets that the mapping names, else the one named after the table, else the only one that fits."""
        named = self.named(options.sheet or table)
        if options.sheet and not named:
            raise DataError(f"{self._place} has no sheet {options.sheet}. Its sheets are {', '.join(self.names)}.")
        grids = {name: grid for name in named or self.names if (grid := self._grid(name)).cells}
        if grids and self._matching(options.sheet or ""):
            return [self._sheet(f"{self._place}, sheet {name}", name, grid, options) for name, grid in grids.items()]
        scores = {
            name: max(header_score(row, options) for row in grid.cells[:HEADER_SEARCH_ROWS])
            for name, grid in grids.items()
        }
        best = [name for name, score in scores.items() if score == max(scores.values())]
        if len(best) > 1:
            raise DataError(
                f"{self._place} has several sheets that could hold the table: {', '.join(best)}. "
                f'If each holds a part of it, read them all, with sheet = "{_pattern_of(best)}" in its section of '
                "mapping.toml. If only one is the table, give that one's name."
            )
        place = f"{self._place}, sheet {best[0]}" if best and len(self.names) > 1 else self._place
        name = best[0] if best else ""
        return [self._sheet(place, name, grids.get(name, _Grid([], np.arange(0))), options)]

    def _matching(self, pattern: str) -> list[str]:
        if "*" not in pattern and "?" not in pattern:  # no sheet's name can have either
            return []
        return [name for name in self.names if fnmatchcase(name.lower(), pattern.lower())]

    def _sheet(self, place: str, name: str, grid: _Grid, options: ReadOptions) -> Sheet:
        merged = _fill_merged(grid, find_header(place, grid.cells[:HEADER_SEARCH_ROWS], options))
        sheet = grid_sheet(place, grid.cells, options, grid.rows)
        headers = {header for at, header in enumerate(sheet.headers) if at in merged}
        sheet = attrs.evolve(_spread_out(sheet, grid.columns), notes=[*sheet.notes, *_notes_of_marks(sheet, grid)])
        return attrs.evolve(sheet, merged=headers, dates_from_1904=self._from_1904, worksheet=self.described(name))

    def only_table(self, options: ReadOptions, table: str) -> list[Sheet]:
        """As `sheets`, where the file is of one table, which may have run on into sheets named like the first."""
        worksheets = {self.described(name): name for name in self.names}
        sheets = [attrs.evolve(sheet, worksheets=worksheets) for sheet in self.sheets(options, table)]
        names = {squashed(name): name for name in self.names}
        further = [name for plain, name in names.items() if plain != table and plain.startswith(table)]
        if options.sheet or table not in names or not further:
            return sheets
        cases = (
            CellLocation(f"{self._place}, sheet {name}", None, None, "this sheet was not read") for name in further
        )
        notes = (ReaderWarning("stray_table", case, CONTINUATION_ADVICE.format(table=table)) for case in cases)
        return [attrs.evolve(sheets[0], notes=(*sheets[0].notes, *notes))]

    def _member(self, name: str) -> bytes:
        if name not in self._archive.namelist():
            raise DataError(f"{self._place} is damaged: a part of the workbook is missing. Save it again.")
        return member_bytes(self._place, self._archive, name)

    def _grid(self, name: str) -> _Grid:
        from python_calamine import CalamineWorkbook

        with self._reading():
            xml, content = self._member(self._files[name]), self._content
            found = survey(f"{self._place}, sheet {name}", xml, self._formats, is_stale=self._is_stale)
            self._check_shared_text()
            rows: Sequence[int] = range(1, MAX_CELLS)
            columns: Sequence[int] = ()
            special = [(row - 1, column - 1, shown) for row, column, shown in found.special]
            if found.is_sparse:
                rows, columns = found.rows, sorted(found.columns.values())
                row_at, column_at = ({number: at for at, number in enumerate(each)} for each in (rows, columns))
                by_letters = {letters: column_at[number] for letters, number in found.columns.items()}
                content = self._with_member(self._files[name], closed_up(xml, row_at, by_letters))
                special = [(row_at[row], column_at[column], shown) for row, column, shown in found.special]
            book = CalamineWorkbook.from_filelike(io.BytesIO(content))
            cells = _as_shown(book.get_sheet_by_name(name).to_python(skip_empty_area=False), special)
            numbers = np.array(rows[: len(cells)], np.int64)
            return _Grid(cells, numbers, columns, merged_down(xml), set_aside(xml, self._struck_styles))

    def _with_member(self, name: str, content: bytes) -> bytes:
        """The workbook with one part replaced."""
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for other in set(self._archive.namelist()):
                archive.writestr(other, content if other == name else self._member(other))
        return packed.getvalue()

    def _check_shared_text(self) -> None:
        """Unpack what calamine will, so that a size that the archive understates is caught by its checksum."""
        for name in self._archive.namelist():
            if name.lower().endswith("sharedstrings.xml"):
                counts = re.findall(rb'uniqueCount="(\d+)"', self._member(name)[:2000])
                if any(int(count) > MAX_CELLS for count in counts):
                    raise DataError(f"{self._place} is damaged: it claims more text than it can hold. Save it again.")

    @cached_property
    def _styles(self) -> Element:
        if "xl/styles.xml" not in self._archive.namelist():
            return Element("styleSheet")
        return parse_xml(self._place, self._member("xl/styles.xml"))

    @cached_property
    def _struck_styles(self) -> set[int]:
        strikes = (font.find("strike") for font in self._styles.iterfind("fonts/font"))
        fonts = {str(at) for at, each in enumerate(strikes) if each is not None and each.get("val") not in _FALSE}
        return {at for at, style in enumerate(self._styles.iterfind("cellXfs/xf")) if style.get("fontId") in fonts}

    @cached_property
    def _formats(self) -> dict[int, str]:
        """For each style that changes what a number means: "%", or the zeros that pad it."""
        styles = self._styles
        codes = _BUILT_IN_FORMATS | {
            entry.get("numFmtId", ""): entry.get("formatCode", "") for entry in styles.iterfind("numFmts/numFmt")
        }
        formats = {}
        for position, style in enumerate(styles.iterfind("cellXfs/xf")):
            code = re.sub(r'"[^"]*"|[\\_*].', "", codes.get(style.get("numFmtId", ""), ""))
            if "%" in code or re.fullmatch("00+", code):
                formats[position] = "%" if "%" in code else code
        return formats

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (DataError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in calamine's Rust is no Exception
            raise DataError(
                f"{self._place} cannot be read as a workbook ({error}). Save it again, or as CSV."
            ) from None


def _pattern_of(names: Sequence[str]) -> str:
    """A pattern for these sheets, and for later ones that differ only in their numbers."""
    stem = re.sub(r"\d.*", "", names[0])
    while not all(name.startswith(stem) for name in names):
        stem = stem[:-1]
    are_numbered = all(name.removeprefix(stem)[:1].isdigit() for name in names)
    return f"{stem}[0-9]*" if are_numbered else f"{stem}*"


def _has(book: Element, tag: str, attribute: str, values: Sequence[str]) -> bool:
    return any(element.get(attribute) in values for element in book.iter(tag))


def _as_shown(values: Sequence[Sequence[object]], special: Sequence[tuple[int, int, str]]) -> list[list[str]]:
    grid = [[cell_text(cell) for cell in row] for row in values]
    for row, column, shown in special:
        if shown.startswith("#"):
            grid.extend([] for _ in range(row + 1 - len(grid)))
            grid[row].extend([""] * (column + 1 - len(grid[row])))
            grid[row][column] = shown
        elif row < len(values) and column < len(values[row]) and type(values[row][column]) in (int, float):
            text = grid[row][column]
            grid[row][column] = f"{Decimal(text).scaleb(2):f}%" if shown == "%" else text.zfill(len(shown))
    return grid


def _notes_of_marks(sheet: Sheet, grid: _Grid) -> Iterator[ReaderWarning]:
    """For the first rows of the table that are hidden or struck through, and so may not be meant."""
    advice = "It is read as any other. If it no longer counts, delete it."
    for row in np.intersect1d(sheet.rows, list(grid.set_aside))[:_MOST_MARKS].astype(int).tolist():
        yield ReaderWarning("odd_row", CellLocation(sheet.place, row, None, f"this is {grid.set_aside[row]}"), advice)


def _fill_merged(grid: _Grid, header: int) -> set[int]:
    """Gives a merged cell below the header to each of its rows. Returns the columns that this changed.

    An empty row stays so, since a note may be merged over several.
    """
    changed = set()
    position = {number: at for at, number in enumerate(grid.columns)}
    for column, first, last in grid.merged:
        at = position.get(column, -1) if position else column - 1
        start, stop = np.searchsorted(grid.rows, [first, last + 1]).tolist()
        if not header < start < stop or grid.rows[start] != first or not 0 <= at < len(grid.cells[start]):
            continue
        text = grid.cells[start][at]
        for row in grid.cells[start + 1 : stop]:
            if text and at < len(row) and not row[at] and any(row):
                row[at] = text
                changed.add(at)
    return changed


def _spread_out(sheet: Sheet, columns: Sequence[int]) -> Sheet:
    """A sheet whose empty columns were left out, with them back in, since a mapping may count columns."""
    if not columns:
        return sheet
    held = {number - 1: at for at, number in enumerate(columns[: len(sheet.headers)])}
    headers = [sheet.headers[held[at]] if at in held else "" for at in range(columns[-1])]
    blank = repeated("", len(sheet.rows))
    return attrs.evolve(sheet, headers=headers, cells=lambda at: sheet.cells(held[at]) if at in held else blank)
