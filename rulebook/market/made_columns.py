"""Columns that a mapping makes: of several columns joined, or of the lines above the header."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import attrs
import pyarrow as pa
import pyarrow.compute as pc

from rulebook.market.cells.distinct import as_text
from rulebook.market.files.sheet import Sheet, repeated
from rulebook.market.headers import position_of
from rulebook.market.mapping import TITLE, TableMapping
from rulebook.vocabulary.text import PADDING


def with_made_columns(sheet: Sheet, mapping: TableMapping) -> Sheet:
    made: dict[str, Callable[[], pa.Array]] = {}
    for header, parts in mapping.joins.items():
        positions = [position_of(sheet, part) for part in parts]
        made[header] = partial(_joined, sheet, positions, needs_all=header == mapping.columns.get("date"))
    if TITLE in mapping.columns.values():
        made[TITLE] = partial(repeated, " ".join(" ".join(sheet.titles).split()), len(sheet.rows))
    added = [header for header in made if header not in sheet.headers]
    if not added:
        return sheet
    width = len(sheet.headers)

    @cache
    def cells(position: int) -> pa.Array:
        return sheet.cells(position) if position < width else made[added[position - width]]()

    return attrs.evolve(sheet, headers=[*sheet.headers, *added], cells=cells, borrowed=sheet.borrowed + len(added))


def _joined(sheet: Sheet, positions: Sequence[int], *, needs_all: bool) -> pa.Array:
    """With `needs_all`, a row that lacks a part is blank."""
    texts = [pc.utf8_trim(as_text(sheet.cells(at)).cast(pa.string()), PADDING) for at in positions]
    joined = pc.binary_join_element_wise(*texts, " ")
    for part in texts if needs_all else ():
        joined = pc.if_else(pc.equal(part, ""), "", joined)
    return joined
