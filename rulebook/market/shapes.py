"""Refuses tables whose shape would be misread, and says what that shape is."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from rulebook.errors import DataError
from rulebook.market.arrays import Indexes
from rulebook.market.cells.dates import month_named
from rulebook.market.cells.distinct import distinct
from rulebook.market.cells.words import squashed
from rulebook.market.contents import first_cells, holds_only_words, is_key, is_written_date
from rulebook.market.files.sheet import ISIN, Sheet
from rulebook.market.findings import quoted
from rulebook.market.headers import as_setting, currency_in, listed_headers, spellings
from rulebook.model.schema import Schema
from rulebook.vocabulary.lists import some

_MOST_KEY_COLUMNS = 30


def require_no_grid_of_months(sheet: Sheet) -> None:
    """Refuses a row for each year with a column for each month."""
    if len(set(map(month_named, sheet.headers)) - {None}) >= 6:
        raise DataError(
            f"{sheet.place} has a column for each month of the year, which no mapping reads. "
            "Give each figure a row of its own, with its date; a month's is its first day."
        )


def require_long(sheet: Sheet, schema: Schema) -> None:
    """For a table that lacks a column, and has no wide form: refuses bonds or dates across the header."""
    for key, test in (("bond", ISIN.fullmatch), ("date", is_written_date)):
        if sum(map(bool, map(test, sheet.headers))) > 1:
            columns = ", ".join(name for name, field in schema.fields.items() if field.required)
            raise DataError(
                f"{sheet.place} has a column for each {key}, but {schema.name} cannot be wide. "
                f"Give each figure a row of its own, with the columns {columns}."
            )


def require_no_moved_column(sheet: Sheet, positions: Collection[int], spread: Indexes | None) -> None:
    """Refuses rows under a later header that moves a column that is read, or gives a wide table other keys."""
    if not sheet.later_headers:
        return
    keys = set() if spread is None else set(np.unique(spread).tolist())
    read = sorted({*positions, *keys})
    rows, starts = np.asarray(sheet.rows), [*sheet.later_headers, np.inf]
    for (start, names), end in zip(sheet.later_headers.items(), starts[1:], strict=True):
        if not ((start < rows) & (rows < end)).any():
            continue
        for at in filter(lambda at: at < len(names), read):
            own, later = sheet.headers[at], names[at]
            has_moved = (own and own in names) or (later and later in sheet.headers)
            if own != later and (has_moved or (later and at in keys)):
                raise DataError(
                    f"{sheet.place}, row {start}: the column names start again, and differ. Column {at + 1} was "
                    f"{quoted(own)}, and is now {quoted(later)}. Save the rows from here on, with these names, as a "
                    "file of their own; the mapping's `file` may be a pattern. If they are another table, delete them, "
                    "or choose the rows above with `keep`."
                )


def without_repeated_dates(sheet: Sheet, first: int, spread: list[int]) -> list[int]:
    """The columns of figures. Series that stand side by side may each have dates of their own, which must agree."""
    names = {*spellings("date"), squashed(sheet.headers[first])}
    dates = [at for at in spread if squashed(sheet.headers[at]).rstrip("0123456789") in names - {""}]
    if other := [at for at in dates if not sheet.cells(at).equals(sheet.cells(first))]:
        raise DataError(
            f"{sheet.place} has dates in columns {first + 1} and {other[0] + 1}, and they differ: its series stand side"
            " by side, each with its own. Put them on one column of dates, or read one series by the numbers of its"
            f" columns, under `columns` in mapping.toml, as in date = {other[0] + 1}."
        )
    return [at for at in spread if at not in dates] or spread


def require_one_header(sheet: Sheet, schema: Schema, wide: tuple[str, str], spread: Sequence[int]) -> None:
    """Refuses headers that repeat, since it takes the row above them to tell the columns apart."""
    headers = [sheet.headers[at] for at in spread]
    if 4 * len(set(headers)) <= 3 * len(headers):  # a few may be quoted twice, and then only have to agree
        upper = [f"{at + 1} {quoted(text)}" for at, text in enumerate(sheet.upper) if at in spread and text]
        raise DataError(
            f"{sheet.place} has a header of two rows, and the names in the lower one repeat: {listed_headers(sheet)}. "
            f"Above them, by column, stand {', '.join(upper[:_MOST_KEY_COLUMNS])}. "
            f"Give each column a name of its own, or choose one by number in mapping.toml: [{schema.name}] "
            f'columns = {{ date = 1, {wide[1]} = {spread[0] + 1} }}\nconstants = {{ {wide[0]} = "..." }}'
        )


def require_one_row_a_day(
    sheet: Sheet,
    schema: Schema,
    wide: tuple[str, str],
    positions: Mapping[str, int],
    constant: set[str],
    *,
    is_wide: bool,
) -> None:
    """Refuses a long table whose key was not recognised: its dates repeat, and another column tells the rows apart."""
    key, value = wide
    if "date" not in positions or not {*positions, *constant} <= {"date", value}:
        return
    days, labels = distinct(sheet.cells(positions["date"]))
    if len(labels) >= 0.75 * len(days):
        return
    others = [at for at in range(min(sheet.width, _MOST_KEY_COLUMNS)) if at not in positions.values()]
    others.sort(key=lambda at: (not holds_only_words(sheet.cells(at)), -len(distinct(sheet.cells(at))[1])))
    if key == "currency":
        others.sort(key=lambda at: not any(map(currency_in, first_cells(sheet, at))))
    for at in others:
        codes, names = distinct(sheet.cells(at))
        pairs = len(np.unique(days.astype(np.int64) * len(names) + codes))
        if pairs >= 1.5 * len(labels) and pairs >= 1.5 * len(names) and "" not in names:
            choice = f"keep = {{ {as_setting(sheet, at)} = {quoted(names[0])} }}"
            kinds = f"{sheet.place} has a row for each date and {quoted(sheet.headers[at])}"
            if is_wide and not any(is_key(name, schema.fields[key].kind) for name in names):
                raise DataError(f"{kinds}: {some(names)}. Choose one in mapping.toml: [{schema.name}] {choice}")
            wide_way = f" If each column is a {key}, choose among the rows, as with {choice}." if is_wide else ""
            columns = f"{key} = {as_setting(sheet, at)}"
            if value not in positions:
                columns += f', {value} = "..."'
            if squashed(sheet.headers[positions["date"]]) not in spellings("date"):
                columns = f"date = {positions['date'] + 1}, {columns}"
            raise DataError(
                f"{kinds}, but no column {key}. "
                f"Its columns are {listed_headers(sheet)}.{wide_way} "
                f"Say which to read in mapping.toml: [{schema.name}] columns = {{ {columns} }}"
            )
