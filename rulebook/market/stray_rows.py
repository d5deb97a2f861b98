"""Advice for bad cells that are not of the table at all: the rest of its header, or what stands below it."""

import re
from collections.abc import Iterable
from itertools import compress

import numpy as np

from rulebook.market.arrays import Flags, Indexes
from rulebook.market.cells.distinct import as_text, distinct, is_text
from rulebook.market.contents import SAMPLE_ROWS, is_filled, is_key
from rulebook.market.layout import Layout

_MOST_HEADER_ROWS = 3
_MOST_SHAPES = 3
_FEWEST_COLUMNS = 3


def advice_on_trailer(layout: Layout, name: str, read: Flags, bad: Indexes, section: str) -> str:
    """For `bad` cells below all that were `read`, and set off by an empty row or by a word in place of a date."""
    if not _is_plain(layout, name, read, bad):
        return ""
    end = int(np.flatnonzero(read)[-1]) + 1
    if bad.min() < end:
        return ""
    cells, numbers = layout.cells[name](), np.asarray(layout.rows)
    gaps = np.flatnonzero(np.diff(numbers[end - 1 : bad.min() + 1]) > 1)
    below = distinct(cells[end:])[1]
    if not len(gaps) and not (name == "date" and len(below) > 1 and any(map(str.isalpha, below))):
        return ""
    start = numbers[end + gaps[0]] if len(gaps) else numbers[end]
    cause = f" A second table or a trailer seems to start at row {start}. If so, delete it, or"
    pattern = _pattern_of(distinct(cells[:end])[1], below)
    if name != "date" or name in layout.rewritten or not pattern:
        return f"{cause} choose the table's own rows with `keep` in mapping.toml."
    keep = f"keep = {{ {layout.positions[name] + 1} = '{pattern}' }}"
    return f"{cause} read only the rows with a date, in mapping.toml: [{section}] {keep}"


def advice_on_undated(layout: Layout, name: str, bad: Indexes, section: str) -> str:
    """For `bad` cells in rows with no date, such as lines about a series, where other rows have one."""
    if not len(bad) or "date" not in layout.positions or "date" in layout.rewritten:
        return ""
    if not is_text(dates := layout.cells["date"]()):
        return ""
    codes, texts = distinct(dates)
    is_date = np.array([is_key(text, "month") for text in texts], bool)
    undated = bad[~is_date[codes[bad]]]
    if not len(undated) or not is_date.any():
        return ""
    pattern = _pattern_of(compress(texts, is_date), compress(texts, ~is_date))
    if name == "date" and not pattern:  # these may as well be misprinted dates
        return ""
    advice = " Those rows have no date." if len(undated) == len(bad) else " Some of those rows have no date."
    numbers = np.asarray(layout.rows)
    first = numbers[is_date[codes]].min()
    if numbers[undated].max() < first and numbers[0] > 1:  # in XML and Parquet no row is a header
        last = numbers[numbers < first].max()
        advice += f" The header seems to run on to row {last}."
        if layout.spread is not None and name != "date":  # a row that reads as figures has no names
            advice += f" To take the columns' names from there, put header_row = {last}."
        elif layout.spread is None and len(numbers[numbers < first]) <= _MOST_HEADER_ROWS:
            pairs = ", ".join(f"{column} = {at + 1}" for column, at in layout.positions.items())
            setting = f"[{section}]\nheader_row = {last}\ncolumns = {{ {pairs} }}"
            return f"{advice} If so, give the columns by number in mapping.toml: {setting}"
    if not pattern:
        return f"{advice} If they are not data, leave them out with `keep` in mapping.toml."
    keep = f"keep = {{ {layout.positions['date'] + 1} = '{pattern}' }}"
    return f"{advice} If they are not data, leave them out in mapping.toml: [{section}] {keep}"


def advice_on_sparse(layout: Layout, bad: Indexes) -> str:
    """For `bad` cells in rows that leave most of the other columns blank, as a heading or a total does."""
    if layout.spread is not None or len(layout.positions) < _FEWEST_COLUMNS or not 0 < len(bad) < len(layout.rows):
        return ""
    rows = bad[:SAMPLE_ROWS]
    columns = (as_text(layout.cells[name]().take(rows)) for name in layout.positions)
    filled = np.sum([is_filled(cells).to_numpy(zero_copy_only=False) for cells in columns], axis=0)
    if (2 * filled > len(layout.positions)).any():
        return ""
    return " If such rows are headings or totals, leave them out with `keep` in mapping.toml."


def _is_plain(layout: Layout, name: str, read: Flags, bad: Indexes) -> bool:
    """Whether this is one column of text, with both good and bad cells."""
    is_column = layout.spread is None and name in layout.positions
    return bool(is_column and len(bad) and read.any() and is_text(layout.cells[name]()))


def _shape(date: str) -> str:
    """A pattern for dates that are written like this one."""
    parts = []
    for part in re.findall(r"\d+|\D+", date):
        if not part.isdigit():
            parts.append(r"\D+")
        elif len(part) < 4:
            parts.append(r"\d+")
        else:
            parts.append(rf"\d{{{len(part)}}}")
    return "".join(parts)


def _pattern_of(dates: Iterable[str], others: Iterable[str]) -> str:
    """A short pattern that matches these dates and none of the others, or "" if there is none."""
    shapes = sorted({_shape(text) for text in dates if text})
    pattern = "|".join(shapes)
    return "" if len(shapes) > _MOST_SHAPES or any(re.fullmatch(pattern, text) for text in others) else pattern
