"""What a mapping can do about bad cells: leave out their rows or columns, cut them down, or blank them."""

import re

from rulebook.market.arrays import Flags, Indexes
from rulebook.market.cells.dates import DATE_KINDS
from rulebook.market.cells.distinct import BLANKS, as_text
from rulebook.market.cells.numbers import NUMBER_KINDS
from rulebook.market.contents import SAMPLE_ROWS, date_inside, pattern_of_date
from rulebook.market.layout import Layout
from rulebook.market.mapping import HOLDINGS
from rulebook.market.stray_rows import advice_on_sparse, advice_on_trailer, advice_on_undated
from rulebook.model.schema import Field

_WORDS_AND_FIGURE = re.compile(r"\d.* [^\W\d]{2}|[^\W\d]{2}.* \d")
_MARK = re.compile(r"(?:[^\W\d_]|[/. *^$@~]){1,12}")


def advice_on_cells(layout: Layout, name: str, field: Field, read: Flags, bad: Indexes, section: str) -> str:
    """What to do if the `bad` cells are in rows or columns that are no data."""
    if name == layout.across:
        return (
            f" In a wide table, each header from the first {name} on must be one. To pass over the others, put "
            f'skip_unknown = ["{name}"] in mapping.toml.'
        )
    return (
        _advice_on_longer_texts(layout, name, field, read, bad)
        or advice_on_trailer(layout, name, read, bad, section)
        or advice_on_undated(layout, name, bad, section)
        or _advice_on_blank_ids(layout, name, field, bad, section)
        or advice_on_sparse(layout, bad)
        or _advice_on_marks(layout, name, field, read, bad)
    )


def _advice_on_longer_texts(layout: Layout, name: str, field: Field, read: Flags, bad: Indexes) -> str:
    """The setting that cuts a date or a figure out of each cell, where none can be read as it stands."""
    if read.any() or not len(bad) or field.kind not in (*DATE_KINDS, *NUMBER_KINDS):
        return ""
    text, pattern = as_text(layout.cells[name]().take(bad[:1]))[0].as_py().strip(), ""
    if field.kind in DATE_KINDS and date_inside(text) not in ("", text):
        pattern = pattern_of_date(date_inside(text))
    elif field.kind in NUMBER_KINDS and name not in layout.rewritten and _WORDS_AND_FIGURE.search(text):
        pattern = r"\d+(?:[.,]\d+)?"
    return pattern and f" Or cut the first one out in mapping.toml: extract = {{ {name} = '{pattern}' }}"


def _advice_on_marks(layout: Layout, name: str, field: Field, read: Flags, bad: Indexes) -> str:
    """The setting that blanks one word among figures, such as a source's own mark for a gap."""
    if field.kind not in NUMBER_KINDS or not read.any():
        return ""
    texts = set(as_text(layout.cells[name]().take(bad[:SAMPLE_ROWS])).to_pylist())
    if len(texts) != 1 or not _MARK.fullmatch(mark := texts.pop().strip()):
        return ""
    setting = f'values = {{ {name} = {{ "{mark}" = "" }} }}'
    return f" If it marks a gap, blank it, or else give its figure, in mapping.toml: {setting}"


def _advice_on_blank_ids(layout: Layout, name: str, field: Field, bad: Indexes, section: str) -> str:
    """The setting that leaves out rows with no id, such as headings."""
    if name != "id" or name not in layout.positions or not field.required:
        return ""
    texts = as_text(layout.cells[name]().take(bad[:SAMPLE_ROWS])).to_pylist()
    if len(bad) == len(layout.rows) or any(text.strip().lower() not in BLANKS for text in texts):
        return ""
    keep = rf"keep = {{ {layout.positions[name] + 1} = '.*\w.*' }}"
    cash = " Give a row of cash the id CASH." if section == HOLDINGS else ""
    return f"{cash} If such rows are not data, leave them out in mapping.toml: [{section}] {keep}"
