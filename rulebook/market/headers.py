"""The headers under which a column may stand in a user's file, and how a mapping or a message names one."""

import re
from collections.abc import Sequence

from rulebook.errors import DataError
from rulebook.market.cells.words import squashed
from rulebook.market.files.sheet import Sheet
from rulebook.market.findings import quoted
from rulebook.market.spelling import suggestion
from rulebook.vocabulary.currencies import is_currency

_CODE_IN_HEADER = re.compile(r"(?<![A-Z])[A-Z]{3}(?![A-Za-z])|(?<![A-Za-z])(?:usd|eur|gbp)(?![a-z])")
# Other headers that can only mean this column. They are tried in order, when its own name is absent.
ALIASES = {
    "id": ("isin", "cusip", "bond_id", "security_id", "identifier", "isin_code", "code_isin", "cusip_id"),
    "as_of": ("as_of_date",),
    "from": ("from_date", "valid_from", "start", "start_date", "effective_date"),
    "to": ("to_date", "valid_to", "end", "end_date", "until"),
    "date": ("observation_date", "price_date"),
    "country": ("country_of_risk", "country_code"),
    "currency": ("ccy",),
    "coupon": ("coupon_rate",),
    "frequency": ("coupon_frequency", "coupon_freq", "payment_frequency", "cpn_freq", "freq"),
    "day_count": ("day_count_convention", "day_cnt_des", "dcc"),
    "issue_date": ("dated_date", "date_of_issue"),
    "maturity": ("maturity_date", "date_of_maturity"),
    "amount": ("amount_outstanding",),
    "price": ("clean_price",),
    "bid": ("bid_price",),
    "ask": ("ask_price", "offer"),
    "mid": ("mid_price",),
    "accrued": ("accrued_interest",),
    "last_joined": ("joined", "joined_on", "join_date", "date_joined"),
    "level": ("index_level", "index_value"),
    "capitalised": ("capitalized",),
    "rating_sp": ("sp_rating", "sp"),
    "rating_moodys": ("moodys_rating", "rating_moody", "moodys"),
    "rating_fitch": ("fitch_rating", "fitch"),
}


def spellings(column: str) -> list[str]:
    """The column's own name and its aliases, without case, spaces or punctuation."""
    return [squashed(name) for name in (column, *ALIASES.get(column, ()))]


def currency_in(header: str) -> str | None:
    """The currency that a header names, as "Market Value (AUD)" does."""
    return next(filter(is_currency, map(str.upper, _CODE_IN_HEADER.findall(header))), None)


def position_of(sheet: Sheet, header: str | int) -> int:
    if isinstance(header, int) and header <= len(sheet.headers):
        return header - 1
    found = [position for position, name in enumerate(sheet.headers) if name == header]
    found = found or [at for at, name in enumerate(sheet.headers) if squashed(name) == squashed(str(header))]
    if not found and str(header).isdecimal() and 0 < int(header) <= len(sheet.headers):
        return int(header) - 1  # to the left of an equals sign, a number comes as text
    if len(found) != 1:
        hint = "" if found else suggestion(str(header), sheet.headers)
        raise DataError(
            f"The mapping names the column {quoted(header)}, but {sheet.place} has {len(found) or 'none'} of that name."
            f"{hint} Give its name or its number among: {listed_headers(sheet)}."
        )
    return found[0]


def as_setting(sheet: Sheet, position: int) -> str:
    """A column as a mapping names it: by its header, or by its number where that would not do."""
    header = sheet.headers[position]
    is_plain = header and quoted(header) == f'"{header}"' and not {'"', "\\"}.intersection(header)
    return quoted(header) if is_plain and list(sheet.headers).count(header) == 1 else str(position + 1)


def listed_headers(sheet: Sheet) -> str:
    if len(sheet.headers) == 1 and re.search(r"\S\s\s+\S|\S \S+ \S|[~^]|\S{40}", sheet.headers[0]):
        return (
            f"one, {quoted(sheet.headers[0])}. Columns that are set apart by spaces are not split: export the file "
            "with commas, semicolons, tabs or bars. For another mark, give its `delimiter` in the mapping. "
            "For fixed-width text, map each column to column 1, and cut it out with a pattern under `extract`, "
            "as in columns = { id = 1 } and extract = { id = '^.{10}(.{12})' } for the 12 characters after the first 10"
        )
    if sheet.delimiter and any(re.search(r"\S.*[\t;|].*\S.*[\t;|]", header) for header in sheet.headers):
        return f"{quoted_headers(sheet.headers)}. If it was split at the wrong mark, give the mapping its `delimiter`"
    if sheet.element:
        others = f"those of each <{sheet.element}>. To take another element for the row, name it under `sheet`"
        mixed = "".join(f". Now {note.case.problem}" for note in sheet.notes)
        return f"{quoted_headers(sheet.headers)}: {others}{mixed}"
    if sheet.has_siblings:
        return f"{quoted_headers(sheet.headers)}. All the zip's files are read, unless `sheet` gives a name or pattern"
    return quoted_headers(sheet.headers)


def quoted_headers(headers: Sequence[str]) -> str:
    return ", ".join(map(quoted, headers[:30])) + (", ..." if len(headers) > 30 else "")
