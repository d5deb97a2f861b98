"""Which cells of a sheet are which column of a table: headers, the mapping's renaming, and wide tables."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rulebook.errors import DataError
from rulebook.market.arrays import Indexes
from rulebook.market.cells.distinct import as_text, distinct
from rulebook.market.cells.words import snake, squashed
from rulebook.market.contents import holds_dates, holds_only_words, is_filled, is_key
from rulebook.market.files.sheet import ReadOptions, Sheet, repeated
from rulebook.market.findings import quoted
from rulebook.market.headers import listed_headers, position_of, spellings
from rulebook.market.mapping import FILE_NAME, TableMapping, with_named_part
from rulebook.market.shapes import (
    require_long,
    require_no_grid_of_months,
    require_no_moved_column,
    require_one_header,
    require_one_row_a_day,
    without_repeated_dates,
)
from rulebook.market.spelling import suggestion
from rulebook.model.schema import PRICE_COLUMNS, Schema
from rulebook.records import frozen
from rulebook.vocabulary.text import PADDING

EXCHANGE_RATES = ("fx", "forwards")


@frozen(eq=False)
class Layout:
    """A sheet's cells under the table's column names.

    `positions` says which of the sheet's columns were used. In a wide table, `across` is the column that its headers
    give, `spread` is each cell's column, and `remarks` are the columns that were set aside for holding only words.
    `rewritten` has the columns that `extract` or `values` changes, as they were before.
    """

    cells: Mapping[str, Callable[[], pa.Array]]
    rows: Indexes | range
    positions: Mapping[str, int]
    spread: Indexes | None = None
    remarks: Sequence[int] = ()
    across: str = ""
    rewritten: Mapping[str, Callable[[], pa.Array]] = attrs.field(factory=dict)


def read_options(schema: Schema, mapping: TableMapping) -> ReadOptions:
    expected = {name for column in schema.fields for name in spellings(column)}
    named = (part for header in mapping.columns.values() for part in mapping.joins.get(str(header), [header]))
    expected |= {squashed(header) for header in named if isinstance(header, str)}
    keys = ("date", "dates") if schema.name == "prices" and not mapping.columns else ()
    stated = mapping.encoding, mapping.delimiter, mapping.sheet, mapping.header_row
    return ReadOptions(expected, *stated, keys=keys, member=mapping.member)


def lay_out(sheet: Sheet, schema: Schema, mapping: TableMapping) -> Layout:
    """The `sheet` has only the rows that are `kept`."""
    by_name: dict[str, list[int]] = {}
    for position, header in enumerate(sheet.headers):
        if not (sheet.element and "/" in header):  # a path may be of another table, so only a mapping reads it
            by_name.setdefault(squashed(header), []).append(position)
    named = {column: header for column, header in mapping.columns.items() if header != FILE_NAME}
    positions = {column: position_of(sheet, header) for column, header in named.items()}
    constants = {column: sheet.place.rpartition("/")[2] for column in mapping.columns if column not in named}
    constants |= mapping.constants
    cells: dict[str, Callable[[], pa.Array]] = {column: partial(sheet.cells, at) for column, at in positions.items()}
    taken = set(positions.values())
    for column in schema.fields:
        if column not in positions and column not in constants:
            spelt = [by_name[name] for name in spellings(column) if name in by_name]
            found = min(spelt, key=lambda at: at[0] >= sheet.width, default=[])  # the file's own before a folder's
            if found := [position for position in found if position not in taken]:
                positions[column], cells[column] = found[0], partial(_agreed, sheet, found)
    for factor in mapping.factor_columns:
        if factor not in {*cells, *constants} and squashed(factor) in by_name:
            positions[factor] = position_of(sheet, factor)
            cells[factor] = partial(sheet.cells, positions[factor])
    layout = Layout(cells, sheet.rows, positions)
    if schema.wide:
        if schema.wide[1] not in positions and schema.name != "prices":
            require_no_grid_of_months(sheet)
        layout = _lengthened(sheet, schema, schema.wide, mapping, layout, set(constants))
        if mapping.wide is None and schema.name != "prices":
            require_one_row_a_day(
                sheet, schema, schema.wide, layout.positions, set(constants), is_wide=bool(layout.across)
            )
    require_no_moved_column(sheet, layout.positions.values(), layout.spread)
    cells = dict(layout.cells) | {
        column: partial(repeated, text, len(layout.rows)) for column, text in constants.items()
    }
    for column in {*mapping.extract, *mapping.values, *mapping.scale, *mapping.invert, *mapping.skip_unknown}:
        if column not in cells:
            if not schema.wide:
                require_long(sheet, schema)
            hint = suggestion(column, cells) or (
                f" It has {', '.join(cells) or 'none of ours'}, from the headers {listed_headers(sheet)}."
                f" Say which is {column} under `columns`."
            )
            if schema.wide and column in ("date", schema.wide[0]):
                hint += f" If the table is wide, no header is a {column} even after the mapping's changes."
            raise DataError(f"The mapping changes {quoted(column)}, which is no column of {sheet.place}.{hint}")
    rewritten = {column: cells[column] for column in {*mapping.extract, *mapping.values}}
    for column in rewritten:
        cells[column] = cache(
            partial(rewritten_cells, cells[column], mapping.extract.get(column), mapping.values.get(column, {}))
        )
    return attrs.evolve(layout, cells=cells, rewritten=rewritten)


def _agreed(sheet: Sheet, positions: list[int]) -> pa.Array:
    first = sheet.cells(positions[0])
    if any(not sheet.cells(position).equals(first) for position in positions[1:]):
        raise DataError(
            f"{sheet.place} has {len(positions)} different columns called {quoted(sheet.headers[positions[0]])}. "
            "Remove all but one, or choose by number under `columns` in mapping.toml."
        )
    return first


def kept(sheet: Sheet, patterns: Mapping[str, str]) -> Sheet:
    if not patterns:
        return sheet
    keep = np.ones(len(sheet.rows), bool)
    for header, pattern in patterns.items():
        texts = pc.utf8_trim(as_text(sheet.cells(position_of(sheet, header))), PADDING)
        keep &= pc.match_substring_regex(texts, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)
    sheet = sheet.only(keep)
    notes = [note for note in sheet.notes if note.kind != "short_row" or note.case.row in sheet.rows]
    return attrs.evolve(sheet, notes=notes)


def rewritten_cells(cells: Callable[[], pa.Array], pattern: str | None, translations: Mapping[str, str]) -> pa.Array:
    """Cells after `extract` and `values`. One that the pattern does not match stays whole."""
    codes, texts = distinct(cells())
    if pattern:
        found = pc.extract_regex(pa.array(texts, pa.string()), with_named_part(pattern)).to_pylist()
        texts = [match["part"] if match else text for match, text in zip(found, texts, strict=True)]
    folded = {_folded(theirs): ours for theirs, ours in translations.items()}

    def translated(text: str) -> str:
        if "_" in (name := snake(text)) and name in translations:  # as a message shows the name of a series
            return translations.get(text, translations[name])
        return translations.get(text, folded.get(_folded(text), text))

    return pa.array(map(translated, texts), pa.string()).take(codes)


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _lengthened(
    sheet: Sheet, schema: Schema, wide: tuple[str, str], mapping: TableMapping, layout: Layout, constant: set[str]
) -> Layout:
    """A wide table as one row for each filled cell. Any other table as it is."""
    value, rewritten = mapping.wide, {*mapping.extract, *mapping.values}
    if schema.name == "fx":
        layout = _with_dollar_as_key(sheet, layout, constant)
    key, present = wide[0], {*layout.cells, *constant}
    if value is None and not present.isdisjoint(PRICE_COLUMNS if schema.name == "prices" else wide[1:]):
        return layout
    if value is not None and value not in schema.fields:
        raise DataError(f"The mapping says that {sheet.place} is a wide table of {quoted(value)}, which is no column.")
    positions = dict(layout.positions)
    if "date" in schema.fields and "date" not in present:
        if key in present:
            key = "date"
        elif sheet.headers and 0 not in positions.values():
            if not len(sheet.rows) or "date" in rewritten or holds_dates(sheet, 0):
                positions["date"] = 0
            elif any(is_key(header, kind_of(schema, "date")) for header in sheet.headers[1:]):
                positions[key], key = 0, "date"
            else:
                return layout
    elif key in present:
        return layout
    others = [at for at, header in enumerate(sheet.headers[: sheet.width]) if header and at not in positions.values()]
    names = list(sheet.headers)
    if key in rewritten and key != "id":
        as_cells = partial(pa.array, names, pa.string())
        names = rewritten_cells(as_cells, mapping.extract.get(key), mapping.values.get(key, {})).to_pylist()
    kind = kind_of(schema, key)
    fitting = [at for at in others if is_key(sheet.headers[at], kind) or is_key(names[at], kind)]
    if not fitting:
        return layout
    # A header that is no key is a fault, unless it is one of the descriptive columns that come first.
    spread = [at for at in others if at >= fitting[0] and names[at]]
    if key in mapping.skip_unknown:
        spread = fitting
    if "date" in positions:
        spread = without_repeated_dates(sheet, positions["date"], spread)
    remarks = [at for at in spread if holds_only_words(sheet.cells(at))]
    if len(remarks) == len(spread):  # then they are meant as figures, and are refused as such
        remarks = []
    spread = sorted(set(spread).difference(remarks))
    columns = [sheet.cells(at) for at in spread]
    if len({column.type for column in columns}) > 1 or not pa.types.is_floating(columns[0].type):
        columns = [as_text(column).cast(pa.large_string()) for column in columns]
    stacked = pa.concat_arrays(columns)
    filled = np.flatnonzero(is_filled(stacked).to_numpy(zero_copy_only=False))
    which, row = np.divmod(filled, max(len(sheet.rows), 1))
    if schema.name != "prices" and len(set(sheet.upper) - {""}) > 1:
        require_one_header(sheet, schema, wide, [spread[at] for at in np.unique(which)])
    keys = pa.DictionaryArray.from_arrays(which.astype(np.int32), [sheet.headers[at] for at in spread])
    values = stacked.take(filled)
    cells: dict[str, Callable[[], pa.Array]] = {key: lambda: keys, value or wide[1]: lambda: values}
    cells |= {column: partial(_taken, sheet, at, row) for column, at in positions.items()}
    return Layout(cells, np.asarray(sheet.rows)[row], positions, np.array(spread, np.int32)[which], remarks, key)


def kind_of(schema: Schema, column: str) -> str:
    """How a column's cells are read. Beside an exchange rate, a currency may be written as a pair."""
    return "pair" if column == "currency" and schema.name in EXCHANGE_RATES else schema.fields[column].kind


def _with_dollar_as_key(sheet: Sheet, layout: Layout, constant: set[str]) -> Layout:
    """Among headers that are currencies, USD is one more, and not the column usd."""
    at = layout.positions.get("usd")
    if at is None or squashed(sheet.headers[at]) != "usd" or "currency" in {*layout.cells, *constant}:
        return layout
    if sum(is_key(header, "currency") for header in sheet.headers) < 2:
        return layout
    cells = {name: each for name, each in layout.cells.items() if name != "usd"}
    return Layout(cells, layout.rows, {name: each for name, each in layout.positions.items() if name != "usd"})


def _taken(sheet: Sheet, position: int, rows: Indexes) -> pa.Array:
    cells = sheet.cells(position)
    return (cells.dictionary_encode() if pa.types.is_string(cells.type) else cells).take(rows)
