"""What a header or a column that is not read seems to hold."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from rulebook.errors import DataError
from rulebook.market.cells.dates import DAY_FIRST, MONTH_FIRST, parse_date, with_first_day
from rulebook.market.cells.distinct import BLANKS, GAPS, CellError, as_text, is_text
from rulebook.market.cells.words import LABEL_PARSERS, VALUE_PARSERS
from rulebook.market.files.sheet import ISIN, Sheet
from rulebook.vocabulary.text import PADDING

_REMARK = re.compile(r"(?!\s*(#|-?inf(inity)?$|[A-Z]{3} ?[\d.,]+$|[\d.,]+ ?[A-Za-z]{2,3}$)).*?[^\W\d_]{2}", re.DOTALL)
_MONTH_OR_DAY = re.compile(r"^\d+[-/.]\d+[-/.]\d|^\d{4}[-/ M]\d\d?$|^\d\d?[-/]\d{4}$|[A-Za-z]{3}[-/ ]\d{2,4}$")
_SERIAL = re.compile(r"\d{5}([.,]\d*)?")
_DATE_INSIDE = re.compile(
    r"(?<!\d)(\d{1,4}[-/. ](?:\d\d?|[^\W\d_]{3,9})[-/. ]\d{1,4}|[A-Z][a-z]{2,8} \d\d?, \d{4}|\d{8})(?!\d)"
)
SAMPLE_ROWS = 300
_MOST_COLUMNS = 500


def first_cells(sheet: Sheet, position: int) -> list[str]:
    """The cells at the top of a column, as text."""
    with suppress(DataError, ValueError, OverflowError):  # a column that is not read may hold anything
        return [text.strip() for text in as_text(sheet.cells(position)[:SAMPLE_ROWS]).to_pylist()]
    return []


def columns_of(sheet: Sheet, test: Callable[[str], object]) -> list[int]:
    """The columns with the most cells at the top that pass a test, or nearly as many."""
    counts = [sum(map(bool, map(test, first_cells(sheet, at)))) for at in range(min(sheet.width, _MOST_COLUMNS))]
    return [at for at, count in enumerate(counts) if count > 0.75 * max(counts)]


def columns_of_isins(sheet: Sheet) -> list[int]:
    """The columns with the most different ISINs, or nearly as many. A fund's own repeats, and BBG starts a FIGI."""
    columns = (first_cells(sheet, at) for at in range(min(sheet.width, _MOST_COLUMNS)))
    counts = [len({text for text in cells if ISIN.fullmatch(text) and not text.startswith("BBG")}) for cells in columns]
    return [at for at, count in enumerate(counts) if count > 0.75 * max(counts)]


def is_written_date(text: str) -> bool:
    """Whether it is a date or a month, and no bare figure that a spreadsheet could take for one."""
    return is_key(text, "month") and not _SERIAL.fullmatch(text)


def date_inside(text: str) -> str:
    """The first date in a longer text, such as a title or a file's name, or ""."""
    return next(filter(is_written_date, _DATE_INSIDE.findall(text)), "")


def pattern_of_date(date: str) -> str:
    """A pattern for `extract` that finds dates written like this one."""

    def class_of(part: str) -> str:
        if part.isdigit():
            return rf"\d{{{len(part)}}}" if len(part) > 2 else r"\d\d?"
        return r"\pL+" if part.isalpha() else f"[{part}]"

    return "".join(map(class_of, re.findall(r"[^\W\d]+|\d+|.", date)))


def holds_dates(sheet: Sheet, position: int) -> bool:
    """Whether some cell near the top of a column is a date, or a month."""
    return any(_MONTH_OR_DAY.search(text) or is_key(text, "month") for text in first_cells(sheet, position))


def is_filled(cells: pa.Array) -> pa.Array:
    if pa.types.is_floating(cells.type):
        return pc.invert(pc.is_null(cells, nan_is_null=True))
    return pc.invert(pc.is_in(pc.utf8_lower(pc.utf8_trim(cells, PADDING)), pa.array(sorted(BLANKS | GAPS))))


def holds_only_words(cells: pa.Array) -> bool:
    """Whether every filled cell has a word in it. A spreadsheet's error is none, nor is "USD 5" or "inf"."""
    if not is_text(cells):
        return False
    texts = as_text(cells)
    filled = texts.filter(is_filled(texts))
    if not len(filled) or not _REMARK.match(filled[0].as_py()):
        return False
    return all(map(_REMARK.match, filled.unique().to_pylist()))


def is_key(header: str, kind: str) -> bool:
    readers: list[Callable[[str], object]]
    if kind == "month":
        header = with_first_day(header)
    if kind in ("date", "month"):
        readers = [partial(parse_date, order=order) for order in (DAY_FIRST, MONTH_FIRST)]
    else:
        readers = [LABEL_PARSERS.get(kind) or VALUE_PARSERS[kind]]
    for read in readers:
        try:
            return read(header) is not None
        except CellError:
            continue
    return False
