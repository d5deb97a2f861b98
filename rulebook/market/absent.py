"""The error for a column that a file lacks, with the setting that would supply it."""

import re
from collections.abc import Collection

from rulebook.errors import DataError
from rulebook.market.cells.words import snake
from rulebook.market.contents import (
    columns_of,
    columns_of_isins,
    date_inside,
    first_cells,
    is_written_date,
    pattern_of_date,
)
from rulebook.market.files.sheet import Sheet
from rulebook.market.findings import quoted
from rulebook.market.headers import as_setting, currency_in, listed_headers, quoted_headers
from rulebook.market.mapping import TITLE
from rulebook.market.shapes import require_long
from rulebook.model.schema import Schema
from rulebook.vocabulary.lists import some

DATE_OF_BOND = re.compile(r"matur|issue|call|put_|coupon|redemp|expir|reset|purchase|acqui|accrual|dated")
_OTHER_DAY = re.compile(r"(^|_)(end|until|to|pay|announce|publi|notice|record|ex_|expir|matur)")
LATER_DAY = re.compile(r"(^|_)(publi|releas|settle|updat|creat|upload|download|extract)")  # than a figure's own
_DECIMAL = re.compile(r"-?\d+[.,]\d\d+")
_DOLLARS = (
    '\nusd is US dollars for one unit of the currency. For units per dollar, such as USDCAD, add invert = ["usd"].'
)
DIRTY_PRICES = " price is clean: one that includes accrued interest is dirty_price."
_USUAL_TERMS = ("currency", "coupon", "maturity", "amount")
_CROSS = ' For rates in another currency, name it, as in cross = "HUF".'
_CONSTANT = "\nA value that is the same in every row goes under `constants` in place of `columns`."
# For the tables whose files often have an announcement's date too.
DATES = {
    "events": "the event takes effect",
    "sinks": "the repayment is due",
    "calls": "the bond may be called",
    "coupons": "the rate's first coupon period starts",
    "amounts": "the amount is outstanding",
}


def lacking_error(
    sheet: Sheet, schema: Schema, present: Collection[str], section: str, column: str, wanted: str
) -> DataError:
    """For the first `column` that is missing, which `wanted` words where several would do."""
    if not schema.wide:
        require_long(sheet, schema)
    absent = [name for name, field in schema.fields.items() if field.required and name not in present]
    causes = DIRTY_PRICES if (schema.name, column) == ("prices", "price") else ""
    if unnamed := _unnamed_columns(sheet):
        above = quoted_headers([title.strip() for title in sheet.titles[-3:]])
        causes += f" Its header seems to take several rows, with {above} above. Give a column with no name by number."
    elif any(map(_DECIMAL.fullmatch, sheet.headers)) and schema.name != "curves":  # whose tenors may be such
        causes += " That looks like a row of data: give the number of the row of names as header_row, or 0 for none."
    elif schema.wide and set(schema.wide).isdisjoint(present) and schema.name != "prices":
        absent += schema.wide
        causes += f" Nor is it wide, with dates first and then each column headed by just its {schema.wide[0]}."
        if schema.wide[0] == "currency" and sum(bool(currency_in(header)) for header in sheet.headers) > 1:
            causes += " To keep only the code of each header, put extract = { currency = '[A-Z]{3}' } in mapping.toml."
    usual = _USUAL_TERMS if schema.name == "bonds" else ()
    if further := [name for name in usual if name not in (*present, *absent, column)]:
        causes += f" Most rules also need {some(further)}, which it lacks too."
    headers = dict.fromkeys([*absent, column], '"..."')
    if unnamed and column != "id":
        headers[column] = str(unnamed[0] + 1)
    if "id" in headers and len(coded := columns_of_isins(sheet)) == 1:
        headers["id"] = as_setting(sheet, coded[0])
    if "date" in headers:
        dated = columns_of(sheet, is_written_date)
        if schema.name not in DATES:
            dated = [at for at in dated if not DATE_OF_BOND.search(snake(sheet.headers[at]))]
        other_day = _OTHER_DAY if schema.name in DATES else LATER_DAY
        if len(dated) == 1 and not other_day.search(snake(sheet.headers[dated[0]])):
            headers["date"] = as_setting(sheet, dated[0])
        causes += _about_dates(sheet, schema, dated) + _about_title(sheet)
    pairs = ", ".join(f"{name} = {header}" for name, header in headers.items())
    return DataError(
        f"{sheet.place} has no column {wanted or column}. Its columns are {listed_headers(sheet)}.{causes} "
        f"Add it, or say which one it is in mapping.toml: [{section}] columns = {{ {pairs} }}"
        f"{_CONSTANT if column in ('date', 'name', 'currency') else ''}{_DOLLARS if 'usd' in headers else ''}"
        f"{_CROSS if 'usd' in headers and schema.name == 'fx' else ''}"
    )


def _about_dates(sheet: Sheet, schema: Schema, dated: list[int]) -> str:
    """Which columns have dates, where there is a choice; and any rows between the header and the first date."""
    text = f" date is the day on which {DATES[schema.name]}." if schema.name in DATES else ""
    if len(dated) > 1 or (dated and schema.name in DATES):
        text += f" Dates stand in {quoted_headers([sheet.headers[at] for at in dated])}."
    if dated and sheet.rows[0] > 1 and (first := list(map(is_written_date, first_cells(sheet, dated[0]))).index(True)):
        last, above = sheet.rows[first - 1], [first_cells(sheet, at)[first - 1 : first] for at in range(sheet.width)]
        names = ["".join(cell) for cell, header in zip(above, sheet.headers, strict=False) if header]
        if len(set(names)) == len(names) and all(any(map(str.isalpha, name)) for name in names):
            text += f" The dates start below row {last}: if that row has the right names, put header_row = {last}."
    return text


def _about_title(sheet: Sheet) -> str:
    """The setting that takes the date from a line above the table, if one has it."""
    if not (date := date_inside(" ".join(sheet.titles))):
        return ""
    return (
        f' A line above the table has {quoted(date)}: for that date, write date = "{TITLE}" under `columns`,'
        f" and extract = {{ date = '{pattern_of_date(date)}' }}."
    )


def _unnamed_columns(sheet: Sheet) -> list[int]:
    """The columns that hold text or figures under a blank header, where the rows above may have their names."""
    if not any(sheet.upper[1:]):
        return []
    return [at for at in range(sheet.width) if not sheet.headers[at] and any(first_cells(sheet, at))]
