"""A grid of cells under a header, whatever the file's format."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING
from urllib.parse import unquote

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rulebook.errors import DataError
from rulebook.market.arrays import Flags, Indexes
from rulebook.market.cells.distinct import cell_text
from rulebook.market.cells.words import squashed
from rulebook.market.findings import CellLocation, quoted
from rulebook.records import frozen
from rulebook.vocabulary.text import PADDING

if TYPE_CHECKING:
    import pandas as pd

HEADER_SEARCH_ROWS = 60
_FOOTER_SEARCH_ROWS = 200
_MOST_LATER_HEADERS = 10_000
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_SUMMARY = re.compile(
    r"((grand|sub)[ -]?)?totals?( \(.*\)| amount| (market )?value)?:?|sum:?|total [a-z ]+:"
    r"|((gesamt|zwischen)?summe|gesamt|insgesamt|totale|totaal|totalt|somme|summa|suma):?"
    r"|(sources?|notes?|disclaimer)(:.*)?|trl|trailer|ftr|footer|eof|(record|row) ?count:?",
    re.I | re.S,
)
_RULE = r"^\s*[-=+|:_─┼├┤└┴┘]*[-=_─]{3}[-=+|:_─┼├┤└┴┘ ]*$"
_DASHES = r"^\s*[-=+|:_─┼├┤└┴┘][-=+|:_─┼├┤└┴┘ ]*$"
_DATE_HEADER = re.compile(r"\b(dates?|datum|day|period)\b", re.I)
ISIN = re.compile(r"[A-Z]{2}[A-Z\d]{9}\d")
_DATE = re.compile(
    r"\d\d?[A-Za-z]{3}\d{2,4}|\d{1,4}([-/.])\w{1,3}\1\d{1,4}|(19|20)\d\d[01]\d[0-3]\d|[0-3]\d[0-3]\d20\d\d"
)
_TIME_OF_DAY = re.compile(r"[T ]\d\d?:\d\d.*")
_FIGURE = re.compile(r"-?\d{1,7}([.,]\d+)?%?")
_FULL_DATE = re.compile(r"\d\d?[A-Za-z]{3}\d{2,4}|\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{4}|\d{8}$")
_DECIMAL = re.compile(r"-?\d+[.,]\d+")
_WORD = re.compile(r"[^\W\d]{2}")
_PROSE = re.compile(r"[#*©].*|end|eof|.*[^\W\d]{2}.*[ :\uff1a].*|.*[ :\uff1a].*[^\W\d]{2}.*|[-=_`~]{3,}", re.I | re.S)


@frozen
class ReaderWarning:
    """Something that a reader assumed, which becomes a warning."""

    kind: str
    case: CellLocation
    advice: str


@frozen(eq=False)
class Sheet:
    """A grid of cells under headers.

    `cells(i)` is column i. `rows` numbers each row as a spreadsheet would show it. `titles` stand above it,
    and `upper` is the cells of the last of those.
    The last `borrowed` columns are not the rows' own: they are of the file's path, of other XML elements, or made.
    `later_headers` has, by number, the rows that are headers again, from the first that changes a name.
    `merged` has the headers of the columns in which a merged cell was read for each of its rows.
    In a workbook, `worksheet` describes this one, and `worksheets` has the name of each by its description.
    """

    place: str
    headers: Sequence[str]
    cells: Callable[[int], pa.Array]
    rows: Indexes | range
    delimiter: str = ""
    notes: Sequence[ReaderWarning] = ()
    titles: Sequence[str] = ()
    merged: Collection[str] = attrs.field(default=(), kw_only=True)
    borrowed: int = 0
    dates_from_1904: bool = False  # the day from which a workbook's serial numbers count
    upper: Sequence[str] = ()
    later_headers: Mapping[int, Sequence[str]] = attrs.field(factory=dict, kw_only=True)
    has_siblings: bool = attrs.field(default=False, kw_only=True)  # in a zip
    element: str = ""  # in XML, the tag of a row
    worksheet: str = ""
    worksheets: Mapping[str, str] = attrs.field(factory=dict)

    @property
    def width(self) -> int:
        """The number of the rows' own columns."""
        return len(self.headers) - self.borrowed

    def only(self, rows: Flags) -> Sheet:
        return attrs.evolve(self, cells=lambda at: self.cells(at).filter(rows), rows=np.asarray(self.rows)[rows])


@frozen
class ReadOptions:
    """What the caller knows of a file: squashed headers to look for, and what the mapping says."""

    expected: Collection[str] = ()
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    skipped: str | None = None  # the start of the names of files in a zip that are not the table
    member: str | None = attrs.field(default=None, kw_only=True)  # the files of a zip that are the table
    keys: Collection[str] = ()  # of a header in two rows, the row with one of these is taken


def frame_sheet(place: str, frame: pd.DataFrame) -> Sheet:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"{place} is a {type(frame).__name__}. Give each table as a pandas DataFrame.")
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named:
        frame = frame.reset_index(level=named)
    elif isinstance(frame.index, pd.DatetimeIndex) and "date" not in frame.columns:
        frame = frame.reset_index(names="date")
    labels = frame.columns.tolist()
    unique = len(set(labels)) == len(labels)

    @cache
    def cells(position: int) -> pa.Array:
        series = frame[labels[position]] if unique else frame.iloc[:, position]
        try:
            return one_array(
                pa.array(series.to_numpy() if isinstance(series.dtype, np.dtype) else series.array, from_pandas=True)
            )
        except (pa.ArrowException, OverflowError, TypeError, ValueError):
            blanks = series.isna().tolist()
            texts = ["" if blank else cell_text(cell) for cell, blank in zip(series.tolist(), blanks, strict=True)]
            return pa.array([text.encode(errors="replace") for text in texts], pa.string())

    return Sheet(place, [cell_text(label) for label in labels], cells, np.arange(1, len(frame) + 1))


def partition_of(path: str) -> dict[str, str]:
    """The columns that a file's folders give, as in prices/date=2024-01-31/part-0.parquet."""
    pairs = (folder.split("=", 1) for folder in path.split("/")[:-1] if "=" in folder[1:])
    return {unquote(key): "" if value == _NULL_PARTITION else unquote(value) for key, value in pairs}


def with_partition(sheet: Sheet, partition: Mapping[str, str]) -> Sheet:
    """The sheet with each column of its partition that it does not have itself."""
    if not partition:
        return sheet
    own = set(map(squashed, sheet.headers))
    added = {key: value for key, value in partition.items() if squashed(key) not in own}
    values, width = list(added.values()), len(sheet.headers)

    def cells(position: int) -> pa.Array:
        return sheet.cells(position) if position < width else repeated(values[position - width], len(sheet.rows))

    headers = [*sheet.headers, *added]
    return attrs.evolve(sheet, headers=headers, cells=cells, borrowed=sheet.borrowed + len(added))


def repeated(text: str, count: int) -> pa.Array:
    return pa.DictionaryArray.from_arrays(np.zeros(count, np.int32), [text])


def one_array(cells: pa.Array | pa.ChunkedArray) -> pa.Array:
    if not isinstance(cells, pa.ChunkedArray):
        return cells
    return cells.chunk(0) if cells.num_chunks == 1 else cells.combine_chunks()


def _is_data(row: Sequence[str]) -> bool:
    return any(map(_FULL_DATE.match, row)) and any(map(_DECIMAL.fullmatch, row))


def header_score(row: Sequence[str], options: ReadOptions) -> int:
    """How many expected names a row has. A row of data has none, even if it says USD."""
    if _is_data(row):
        return 0
    return len({squashed(cell) for cell in row if len(cell) < 100}.intersection(options.expected))


def find_header(place: str, top: Sequence[Sequence[str]], options: ReadOptions) -> int:
    """The row with the most expected names; among equals, the first that is about as wide as the table.

    It is -1 where the mapping says that there is none.
    """
    widths = [sum(1 for cell in row if cell.strip(PADDING)) for row in top]
    if not any(widths):
        raise DataError(f"{place} is empty. A table needs at least a row of column names.")
    if options.header_row is not None:
        if options.header_row > len(top):
            raise DataError(f"{place} has no header in row {options.header_row}. Correct header_row in the mapping.")
        return options.header_row - 1
    widest = max(widths)
    scores = [header_score(row, options) for row in top]
    data = [row for row in range(len(top)) if _is_data(top[row])]
    # Names below the last row of data are a legend.
    is_whole = len(data) > 1 and len(top) < HEADER_SEARCH_ROWS and max(widths[: data[0]], default=0) > 0.6 * widest
    last = data[-1] if is_whole and widths[data[-1]] > 0.6 * widest else len(top)
    header = max(range(last), key=lambda row: (scores[row], widths[row] > 0.6 * widest, -row))
    if not scores[header] and not _starts_with_digit(top, header + 1):  # lines about a series may stand above it
        dated = (row for row in range(len(top)) if widths[row] > 1 and _DATE_HEADER.search(top[row][0]))
        header = next((row for row in dated if row > header and _starts_with_digit(top, row + 1)), header)
    if not scores[header] and (cell := _cell_of_data(top, header)):
        # The row above may be a header with no name over its dates.
        if not (header and widths[header - 1] == widths[header] - 1 and not top[header - 1][0].strip()):
            raise DataError(
                f"{place} has no row of column names: row {header + 1} holds data, such as {quoted(cell)}. "
                "Add a row of names above it, or put header_row = 0 in the table's section of mapping.toml, "
                "and give the columns by number, as in columns = { id = 1 }"
            )
        header -= 1
    for row in range(header - 1):
        if scores[row] >= max(2, 0.6 * scores[header]) and widths[row + 1] >= scores[row]:
            raise DataError(
                f"{place} has column names in row {row + 1}, and others in row {header + 1}. "
                "Keep one table in each file, or choose with header_row in mapping.toml."
            )
    has_key = [any(squashed(cell) in options.keys for cell in row) for row in top[header : header + 2]]
    return header + 1 if has_key == [False, True] and widths[header + 1] >= widths[header] else header


def _cell_of_data(top: Sequence[Sequence[str]], row: int) -> str:
    """In a row that has a figure, a date or an ISIN that stands over another. Blank if the row may be a header."""
    names, below = top[row], top[row + 1] if row + 1 < len(top) else ()
    if any(_FIGURE.fullmatch(name.strip()) for name in names[1:]):
        for name, cell in zip(names, below, strict=False):
            pair = [_TIME_OF_DAY.sub("", text.strip()) for text in (name, cell)]
            if any(all(map(pattern.fullmatch, pair)) for pattern in (_DATE, ISIN)):
                return name
    return ""


def _starts_with_digit(top: Sequence[Sequence[str]], row: int) -> bool:
    return row < len(top) and bool(top[row]) and top[row][0].strip()[:1].isdigit()


def text_columns(rows: Sequence[Sequence[str]], width: int) -> list[pa.Array]:
    padded = (row if len(row) == width else [*row[:width], *[""] * (width - len(row))] for row in rows)
    columns = list(zip(*padded, strict=True)) or [()] * width
    return [pa.array(column, pa.string()) for column in columns]


def grid_sheet(place: str, grid: Sequence[Sequence[str]], options: ReadOptions, numbers: Indexes) -> Sheet:
    """`numbers` are those of the grid's rows, which may leave out empty ones."""
    header = find_header(place, grid[:HEADER_SEARCH_ROWS], options)
    top = down_to_header(grid, header)
    return trimmed_sheet(place, top, text_columns(grid[header + 1 :], len(top[-1])), numbers[header + 1 :])


def down_to_header(rows: Sequence[Sequence[str]], header: int) -> Sequence[Sequence[str]]:
    """The titles and the header. A file with no header is given one that numbers its columns."""
    if header >= 0:
        return rows[: header + 1]
    return [[f"column {at + 1}" for at in range(max(map(len, rows)))]]


def trimmed_sheet(
    place: str, top: Sequence[Sequence[str]], columns: Sequence[pa.Array], numbers: Indexes | None = None
) -> Sheet:
    """A sheet without empty rows, repeated headers, ruled lines, comments and footers. `top` ends at the header."""
    if len(top) > 2 and len(top[-2]) == len(top[-1]) > 1 and all(top[-2][1:]) and not any(top[-1][1:]):
        top = [*top[:-2], [top[-1][0], *top[-2][1:]]]  # under two rows of names, pandas gives the index's a third
    headers, titles = top[-1], [" ".join(row) for row in top[:-1]]
    size = len(columns[0]) if columns else 0
    numbers = np.arange(size) + len(top) + 1 if numbers is None else numbers
    filled = np.zeros(size, np.int32)
    repeats = np.ones(size, bool)
    for header, column in zip(headers, columns, strict=True):
        filled += _flags(pc.not_equal(pc.utf8_trim(column, PADDING), ""))
        if repeats.any():
            repeats &= _flags(pc.equal(pc.utf8_trim(column, PADDING), header.strip(PADDING)))
    keep = (filled > 0) & ~repeats & ~_are_ruled(columns, filled)
    several = sum(1 for header in headers if header.strip(PADDING)) > 1
    notes = []
    if several:
        keep &= ~((filled == 1) & _flags(pc.starts_with(columns[0], "#")))
        stray = keep & (filled == 1) & _is_filled_past_headers(headers, columns)
        keep &= ~stray
        for number in numbers[stray][:_FOOTER_SEARCH_ROWS].tolist():
            case = CellLocation(place, number, None, "a lone cell to the right of the table was skipped")
            notes.append(ReaderWarning("footer", case, "If it is data, fill in its other cells."))
    footer = []
    for row in np.flatnonzero(keep)[: -_FOOTER_SEARCH_ROWS - 1 : -1].tolist():
        texts = [text for column in columns if (text := column[row].as_py().strip(PADDING))]
        # A company may be called Total, but then its row is filled in as the others are.
        sparse = 2 * len(texts) <= filled.max() or not any(map(_WORD.search, texts[1:]))
        prose = several and len(texts) == 1 and _PROSE.fullmatch(texts[0][:200])
        if not (prose or ((sparse or ":" in texts[0]) and _SUMMARY.fullmatch(texts[0]))):
            break
        keep[row] = False
        footer.append(CellLocation(place, int(numbers[row]), None, f"{quoted(texts[0])} was skipped as a footer"))
    names, upper = [header.strip(PADDING) for header in headers], top[-2] if titles else ()
    later = _later_headers(names, columns, numbers)
    if not keep.all():
        columns = [column.filter(keep) for column in columns]
    notes += [ReaderWarning("footer", case, "If it is data, fill in its other cells.") for case in reversed(footer)]
    cells, numbers = columns.__getitem__, numbers[keep]
    return Sheet(place, names, cells, numbers, notes=notes, titles=titles, upper=upper, later_headers=later)


def _later_headers(names: Sequence[str], columns: Sequence[pa.Array], numbers: Indexes) -> dict[int, list[str]]:
    known = set(names) - {""}
    starts_so = np.zeros(len(numbers), bool)
    for column in columns[:2]:
        starts_so |= _flags(pc.is_in(column, pa.array(sorted(known), column.type)))
    later: dict[int, list[str]] = {}
    for row in np.flatnonzero(starts_so)[:_MOST_LATER_HEADERS].tolist():
        cells = [column[row].as_py().strip(PADDING) for column in columns]
        is_header = 2 * len(known.intersection(cells)) > len(known) or _has_shape_of(names, cells)
        if is_header and len(known) > 1 and (later or cells != names):
            later[int(numbers[row])] = cells
    return later


def _has_shape_of(names: Sequence[str], cells: Sequence[str]) -> bool:
    """Whether a row starts as the header does, and goes on with other names or dates, and no figures."""
    rest = list(filter(None, cells[1:]))
    return bool(names[0] and rest) and cells[0] == names[0] and not any(map(_FIGURE.fullmatch, rest))


def _are_ruled(columns: Sequence[pa.Array], filled: Indexes) -> Flags:
    """Rows such as ----+----, with which a database's client sets off the header."""
    ruled = np.zeros(len(filled), bool)
    for column in columns[:2]:  # a line of a boxed table starts with the delimiter
        ruled |= _flags(pc.match_substring_regex(column, _RULE))
    rows = np.flatnonzero(ruled)
    if len(rows):
        ruled[rows] = filled[rows] == sum(
            _flags(pc.match_substring_regex(each.take(rows), _DASHES)) for each in columns
        )
    return ruled


def _is_filled_past_headers(headers: Sequence[str], columns: Sequence[pa.Array]) -> Flags:
    last = max(at for at, header in enumerate(headers) if header.strip(PADDING))
    filled = np.zeros(len(columns[0]), bool)
    for column in columns[last + 1 :]:
        filled |= _flags(pc.not_equal(pc.utf8_trim(column, PADDING), ""))
    return filled


def _flags(cells: pa.Array) -> Flags:
    flags: Flags = cells.to_numpy(zero_copy_only=False)
    return flags
