"""CSV and its relatives, in the usual encodings."""

import csv
import io
import re
from collections.abc import Iterator
from functools import cache
from itertools import islice

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from rulebook.errors import DataError
from rulebook.market.files.encoding import as_utf8
from rulebook.market.files.sheet import (
    HEADER_SEARCH_ROWS,
    ReaderWarning,
    ReadOptions,
    Sheet,
    down_to_header,
    find_header,
    header_score,
    one_array,
    text_columns,
    trimmed_sheet,
)
from rulebook.market.findings import CellLocation
from rulebook.vocabulary.text import PADDING

_DELIMITERS = ",;\t|"
_RARE_DELIMITERS = "@~^"
_TOP_BYTES = 4 << 20
_LARGE_FILE = 1 << 18
_BATCH_ROWS = 50_000
_MAX_CELLS_PER_BYTE = 20
# ="007", which keeps its zeros in a spreadsheet, and an apostrophe that keeps text from running as a formula.
_GUARDS = ((r'^="([^"]*)"$', '="'), (r"^'('*[-=+@\t\r])", "'"))


def delimited_sheet(place: str, content: bytes, options: ReadOptions) -> Sheet:
    content, notes = as_utf8(place, content, options.encoding)
    stated = re.match(rb'"?sep=([,;\t|])"?[,;]*[\r\n]', content[:80])
    delimiter = options.delimiter or (stated[1].decode() if stated else _find_delimiter(content, options))
    top = _top_rows(content, delimiter)
    header = find_header(place, top, options)
    above = down_to_header(top, header)
    headers = above[-1]
    columns = _read_regular(content, delimiter, header + 1, len(headers)) if len(content) > _LARGE_FILE else None
    if columns is None:
        columns = _read_irregular(place, content, delimiter, header + 1, len(headers), notes)
    for pattern, start in _GUARDS:
        if start.encode()[:1] in content:
            columns = [_unguarded(column, pattern, start) for column in columns]
    sheet = trimmed_sheet(place, above, columns, np.arange(len(columns[0])) + header + 2)
    notes = [note for note in notes if note.kind != "short_row" or note.case.row in sheet.rows]
    short_rows = {note.case.row for note in notes if note.kind == "short_row"}
    if short_rows and header + 1 + len(columns[0]) in short_rows and not content.endswith((b"\n", b"\r")):
        raise DataError(
            f"{place}, row {sheet.rows[-1]}: the file ends in the middle of a row. Copy or export it again."
        )
    return attrs.evolve(sheet, delimiter=delimiter, notes=[*notes, *sheet.notes])


def _records(content: bytes, delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", errors="ignore", newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _top_rows(content: bytes, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        rows.extend(islice(_records(content[:_TOP_BYTES], delimiter), HEADER_SEARCH_ROWS))
    except csv.Error:
        return rows  # the full read reports it, with its row
    return rows


def _find_delimiter(content: bytes, options: ReadOptions) -> str:
    """The delimiter that shows the most expected names, and then the one that splits the most rows alike."""

    @cache
    def merit(delimiter: str) -> tuple[int, int, bool, int]:
        top = _top_rows(content, delimiter)
        widths = [len(row) for row in top if len(row) > 1]
        usual = max(widths, key=widths.count, default=0)
        score = max((header_score(row, options) for row in top), default=0)
        return score, widths.count(usual), delimiter == "\t", usual  # cells often hold commas, and seldom tabs

    start = content[:65536]
    marks = [mark for mark in _DELIMITERS if mark.encode() in start]
    # One of these also stands in an address or a private placement's CUSIP, so it must make three columns.
    marks += [mark for mark in _RARE_DELIMITERS if mark.encode() in start and merit(mark)[-1] > 2]
    return max(marks, key=merit, default=",")


def _read_regular(content: bytes, delimiter: str, skipped: int, width: int) -> list[pa.Array] | None:
    """The columns of a file with one full row on every line, read the fast way; None for any other file."""
    names = [str(position) for position in range(width)]
    if b'"' in content and (content.count(b'"') % 2 or f'{delimiter} "'.encode() in content):
        return None
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(skip_rows=skipped, column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows + skipped != content.count(b"\n") + (not content.endswith(b"\n")):
        return None
    columns = table.columns
    del table
    return [one_array(columns.pop(0)) for _ in names]


def _read_irregular(
    place: str, content: bytes, delimiter: str, skipped: int, width: int, notes: list[ReaderWarning]
) -> list[pa.Array]:
    batches, batch, short_rows = [], [], []
    row = 0
    try:
        records = _records(_without_space_after_quotes(content, delimiter), delimiter, strict=True)
        for row, cells in enumerate(records, 1):
            if row <= skipped:
                continue
            if len(cells) > width and any(cell.strip(PADDING) for cell in cells[width:]):
                if _is_sentence(cells):
                    cells = [delimiter.join(cells)]
                else:
                    raise DataError(
                        f"{place}, row {row}: {len(cells)} cells under {width} column names. "
                        f"Put quotes round any cell that holds {delimiter!r}. If another table starts here, or the "
                        "columns change, save the rest as a file of its own."
                    )
            if len(cells) < width and any(cell.strip(PADDING) for cell in cells):
                if _is_sentence(cells):
                    cells = [delimiter.join(cells)]
                short_rows.append(CellLocation(place, row, None, f"only {len(cells)} cells under {width} column names"))
            batch.append(cells)
            if row * width > _MAX_CELLS_PER_BYTE * len(content) + 10**6:
                raise DataError(
                    f"{place} has {width:,} column names over rows that are nearly empty. It is not a table."
                )
            if len(batch) == _BATCH_ROWS:
                batches.append(text_columns(batch, width))
                batch = []
    except csv.Error as error:
        raise DataError(
            f"{place}, row {row + 1}: a quote is out of place or a cell is too long ({error}). "
            'Close the quote, and write a quote inside a cell as "".'
        ) from None
    batches.append(text_columns(batch, width))
    advice = "The missing cells were taken to be the last ones, and blank."
    notes.extend(ReaderWarning("short_row", case, advice) for case in (*short_rows[:100], *short_rows[100:][-1:]))
    return [pa.concat_arrays(list(pieces)) for pieces in zip(*batches, strict=True)]


def _is_sentence(cells: list[str]) -> bool:
    """A footer or a comment whose commas were not quoted."""
    return cells[0].startswith("#") or bool(re.match(r"(sources?|notes?|disclaimer):", cells[0], re.IGNORECASE))


def _without_space_after_quotes(content: bytes, delimiter: str) -> bytes:
    if b'" ' not in content:
        return content
    return re.sub(rb'("[^"]*+")(?: ++(?=[%s\r\n]|$))?' % re.escape(delimiter.encode()), rb"\1", content)


def _unguarded(column: pa.Array, pattern: str, start: str) -> pa.Array:
    return pc.replace_substring_regex(column, pattern, r"\1") if pc.starts_with(column, start).true_count else column
