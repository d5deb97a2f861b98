"""Numbers with either decimal mark, thousands separators, percent signs and exponents."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rulebook.market.arrays import Column, Floats
from rulebook.market.cells.distinct import BLANKS, GAPS, CellError, Fault, Parsed, distinct, is_text, parse_each

NUMBER_KINDS = ("number", "money", "percent", "price", "fraction")

_PARTS = re.compile(r"([-+]?)([$€£¥]?) ?([-+]?)([\d.,][\d.,' ]*?)(e[-+]?\d{1,3})? ?([%$€£¥]?)(-?)", re.ASCII)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_DIGITS = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}([{group}' ])(\d{{3}}\2)*\d{{3}}|[1-9]\d?(,\d\d)+,\d{{3}})(\{mark}\d*)?")
    for mark, group in ((".", ","), (",", "."))
}
_THIRTY_SECONDS = re.compile(r"(\d{2,3})-([0-2]\d|3[01])(?:([+0-7])| ?([¼½¾⅛⅜⅝⅞])| ([1357])/([248]))?")
_GROUPED = re.compile(r"\d[.,' ]\d{3}[.,]\d")
_EIGHTHS = re.compile(r"(\d{1,2})(?: ?([¼½¾⅛⅜⅝⅞])| ([1357])/([248])) ?%?", re.ASCII)
_FULL_WIDTH = {chr(code + 0xFEE0): chr(code) for code in range(ord("!"), ord("~") + 1)}
_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2019": "'"} | dict.fromkeys("\u00a0\u2009\u202f", " ") | _FULL_WIDTH
)
_WIDEST_RANGE = 10  # points
_ADVICE = "Write a number such as 1234.5."


def parse_numbers(
    cells: pa.Array, kind: str, stated: str | None, mark_of_file: Callable[[], str], *, gaps: bool = False
) -> Parsed:
    """A column of numbers.

    1,234 and 1.234 are settled by the column, else by the `stated` mark, else by `mark_of_file`. That gives "." or ",",
    "" if the file does not show its mark, and "?" if it is in doubt.
    """
    if pa.types.is_integer(cells.type) or pa.types.is_float64(cells.type):
        return _finite(cells.to_numpy(zero_copy_only=False).astype(np.float64, copy=False))
    if pa.types.is_floating(cells.type) or pa.types.is_decimal(cells.type):
        return _finite(_cast(cells.cast(pa.string())))  # by way of text, so that a float32's 99.1 stays 99.1
    if is_text(cells) and not pa.types.is_dictionary(cells.type) and (stated or mark_of_file()) in (".", ""):
        try:
            return _finite(_cast(cells))
        except pa.ArrowInvalid:
            pass
    codes, texts = distinct(cells)
    marks = marks_shown(texts)
    if len(marks) == 1:
        mark = marks.pop()
    elif marks:
        mark = stated or "?"
    else:
        mark = stated or mark_of_file()
    eighths = kind == "price" and any(map(_shows_eighths, texts))
    in_32nds = kind == "price" and any(map(_shows_32nds, texts))
    parse = partial(parse_number, kind=kind, mark=mark, gaps=gaps, eighths=eighths, in_32nds=in_32nds)
    return parse_each(codes, texts, parse)


def _could_be_range(text: str) -> bool:
    """Whether a quote in 32nds could as well be two prices, as 99-100 could."""
    low, _, high = text.partition("-")
    return high.isdecimal() and high[0] != "0" and 0 < int(high) - int(low) <= _WIDEST_RANGE


def _shows_32nds(text: str) -> bool:
    ticks = _THIRTY_SECONDS.fullmatch(text.translate(_PLAIN))
    return ticks is not None and not _could_be_range(ticks[0])


def _shows_eighths(text: str) -> bool:
    """Whether a quote writes half a 32nd as the cash market does, with + or 4. Futures write 5."""
    ticks = _THIRTY_SECONDS.fullmatch(text.translate(_PLAIN)) if text.endswith(("+", "4")) else None
    return ticks is not None and ticks[3] is not None


def _part_of_a_32nd(ticks: re.Match[str], eighths: bool) -> float:
    digit, symbol, numerator, denominator = ticks.groups()[2:]
    if symbol:
        return unicodedata.numeric(symbol)
    if numerator:
        return int(numerator) / int(denominator)
    if digit in ("5", "7") and not eighths:
        futures = "1/2" if digit == "5" else "3/4"
        raise CellError(
            f"could end in {digit}/8 of a 32nd, as bonds are quoted, or in {futures}, as futures are",
            "Write the fraction, as in 99-16 5/8, or a decimal price.",
        )
    return 0.5 if digit == "+" else int(digit or 0) / 8


def marks_in_amounts(texts: Iterable[str]) -> set[str]:
    """The marks shown by cells with two separators, such as 1.000,00. These are numbers whatever their column is."""
    return marks_shown(text for text in texts if _GROUPED.search(text.translate(_PLAIN)))


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks under which some cell is a number, while under the other it is none."""
    marks = set()
    for text in texts:
        parts = _PARTS.fullmatch(text.translate(_PLAIN).lower()) if len(text) < 60 else None
        if parts and len(fitting := _fitting_marks(parts[4])) == 1:
            marks.update(fitting)
    return marks


def parse_number(
    text: str, kind: str = "number", mark: str = "", gaps: bool = False, eighths: bool = False, in_32nds: bool = False
) -> float | None:
    text = text.translate(_PLAIN).lower()
    if text in BLANKS or (gaps and text in GAPS):
        return None
    if kind == "price" and (ticks := _THIRTY_SECONDS.fullmatch(text)):
        if not in_32nds and _could_be_range(text):
            raise CellError("could be a range of prices, or a price in 32nds", "Write one decimal price, such as 99.5.")
        return int(ticks[1]) + (int(ticks[2]) + _part_of_a_32nd(ticks, eighths)) / 32
    if kind == "percent" and (mixed := _EIGHTHS.fullmatch(text)):
        return int(mixed[1]) + (unicodedata.numeric(mixed[2]) if mixed[2] else int(mixed[3]) / int(mixed[4]))
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    parts = _PARTS.fullmatch(text) if len(text) < 60 else None
    fitting = _fitting_marks(parts[4]) if parts else []
    if not parts or not fitting or len(sign := parts[1] + parts[3] + parts[7]) > 1:
        raise CellError("is not a finite number" if re.search(r"\binf(inity)?\b", text) else "is not a number", _ADVICE)
    digits, exponent, unit = parts[4], parts[5] or "", parts[6]
    if len(fitting) == 1:
        mark = fitting[0]
    elif not _EITHER.fullmatch(digits) or exponent or unit == "%":
        mark = "," if "," in digits else "."
    elif mark == "?" or (not mark and "," in digits):
        raise CellError(
            "could have a decimal mark or a thousands separator",
            'Say which mark is the decimal one in mapping.toml: decimal = "." or decimal = ",".',
        )
    value = Decimal(sign + re.sub(rf"[^\d{mark or '.'}]", "", digits).replace(",", ".") + exponent)
    if unit == "%" and kind not in ("percent", "price", "fraction"):
        raise CellError("is a percentage, which this column does not hold", _ADVICE)
    number = float(value / 100 if unit == "%" and kind == "fraction" else value)
    if not math.isfinite(number):
        raise CellError("is not a finite number", _ADVICE)
    return number


def _fitting_marks(digits: str) -> list[str]:
    if not digits.strip(".,' "):
        return []
    fitting = [mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(digits)]
    if digits.count(",") > 1:  # only thousands separators repeat
        return ["."] if "." in fitting else []
    return fitting


def _cast(cells: pa.Array) -> Floats:
    blank = pc.equal(cells, "")
    if blank.true_count:
        cells = pc.if_else(blank, None, cells)
    values: Floats = cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    return values


def _finite(values: Floats) -> Parsed:
    infinite = np.isinf(values)
    if not infinite.any():
        return Parsed(Column(values))
    fault = Fault(np.flatnonzero(infinite), CellError("is not a finite number", _ADVICE))
    return Parsed(Column(np.where(infinite, np.nan, values)), [fault])
