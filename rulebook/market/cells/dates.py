"""Dates in the usual spellings, and spreadsheets' serial numbers."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rulebook.market.arrays import Column, Floats, Indexes
from rulebook.market.cells.distinct import BLANKS, CellError, Fault, Parsed, distinct, parse_each
from rulebook.market.cells.zones import DAY, DAY_EARLY, HOUR, Stamps, seems_early, typed_stamps
from rulebook.vocabulary.days import MONTH_NAMES, day_number

DATE_KINDS = ("date", "maturity", "month")
DAY_FIRST, MONTH_FIRST = "day first", "month first"
FIRST_DAY, LAST_DAY = (day_number(datetime.date(year, 1, 1)) for year in (1800, 2250))

_BOTH_ORDERS = "mixed"
# In French, German, Spanish, Italian, Portuguese and Dutch, without accents.
_FOREIGN_MONTHS = (
    "janvier januar janner enero gennaio janeiro januari",
    "fevrier februar febrero febbraio fevereiro februari",
    "mars marz maerz mrz marzo marco maart mrt",
    "avril abril aprile",
    "mai mayo maggio maio mei",
    "juin juni junio giugno junho",
    "juillet juli julio luglio julho",
    "aout agosto augustus",
    "septembre septiembre settembre setembro",
    "octobre oktober octubre ottobre outubro",
    "novembre noviembre novembro",
    "decembre dezember diciembre dicembre dezembro",
)
_MONTHS = {
    name[:size]: month
    for month, (english, others) in enumerate(zip(MONTH_NAMES, _FOREIGN_MONTHS, strict=True), 1)
    for name in (english, *others.split())
    for size in (3, 4, 5, 10)
    if name[:size] != "jui"  # June or July
}
_ACCENT = re.compile("[\u0300-\u036f]")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_BEFORE_TIME = r"(t|,? |(?<=\d{4}):|(?<=[a-z]{3}\d\d):)"  # SAS puts a colon after the year
_TIME = re.compile(
    _BEFORE_TIME + r"(?P<hour>\d\d?):(?P<minute>\d\d)(:(?P<second>\d\d)([.,]\d+)?)? ?(?P<half>[ap]m)? ?"
    r"(?P<zone>z|utc|gmt|(?P<sign>[-+])(?P<hours>\d\d)(:?(?P<minutes>\d\d))?)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/. 年] ?(\d\d?|[a-z]{3,10})[-/. 月] ?(\d\d?)[.日]?")
_LETTERED = re.compile(r"(\d{4})m(\d\d)d(\d\d)")
_YEAR = re.compile(r"(19|20)\d\d")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")
_COMPACT_YEAR_LAST = re.compile(r"([0-3]\d)([0-3]\d)((?:19|20)\d\d)")  # no month is 19 or 20
# Thailand's 2567, Taiwan's 113 and Japan's R6 are all 2024.
_OTHER_ERA = re.compile(r"\d\d?[-/.]\d\d?[-/.]25[3-9]\d|(25[3-9]\d|1[01]\d|[hrs]\d\d?)[-/.]\d\d?[-/.]\d\d?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_DAY_THEN_NAME = re.compile(r"(\d\d?)(?:st|nd|rd|th|er|\.)?[-/ ]?([a-z]{3,10})\.?,?[-/ ]?(\d{4}|\d\d)")
_NAME_THEN_DAY = re.compile(r"([a-z]{3,10})\.?[-/ ]?(\d\d?)(?:st|nd|rd|th)?(?:, ?|[-/ ])(\d{4}|\d\d)")
_MONTH_LAST = re.compile(r"(\d{4})[-/ m](\d\d?|[a-z]{3,10})")
_COMPACT_MONTH = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])")
_COMPACT_MONTH_FIRST = re.compile(r"(0[1-9]|1[0-2])((?:19|20)\d\d)")
_MONTH_FIRST = re.compile(r"(\d\d?|[a-z]{3,10})[-/ ](\d{4})")
_SERIAL = re.compile(r"(\d{5})([.,]\d*)?")
_UNIX_TIME = re.compile(r"1\d{9}(\d{3})?(\.\d+)?")  # in seconds or milliseconds
_SERIAL_OF_EPOCH, _SERIAL_OF_EPOCH_FROM_1904 = 25569, 24107
_ADVICE = "Write dates as 2024-01-31."
_JOIN = 'If the date is split over columns, list them in mapping.toml: columns = { date = ["Year", "Month", "Day"] }'
_OUT_OF_RANGE = ("is not a date between 1800 and 2250", "Correct it. A perpetual's maturity is left blank.")


def parse_dates(
    cells: pa.Array,
    kind: str,
    stated: str | None,
    order_of_file: Callable[[], str],
    from_1904: bool = False,
    zone: str | None = None,
) -> Parsed:
    """A column of dates as day numbers.

    01/02/2024 is settled by the `stated` order, else by the column, else by `order_of_file`, which may give "".
    A timestamp has its date in the `zone`, or else in its own.
    """
    if is_dated(cells):
        days = as_days(cells).to_numpy(zero_copy_only=False).astype(np.float64)
        outside = (days < FIRST_DAY) | (days > LAST_DAY)
        if outside.any():
            days[outside] = np.nan
            return Parsed(Column(days), [Fault(np.flatnonzero(outside), CellError(*_OUT_OF_RANGE))])
        if not pa.types.is_timestamp(cells.type) or not (zone or seems_early(cells)):
            return Parsed(Column(days))
        moments = cells.view(pa.int64()).fill_null(0).dictionary_encode()  # a blank's day stays NaN
        stamps = typed_stamps(moments.dictionary.view(cells.type))
        return _in_zone(Parsed(Column(days)), moments.indices.to_numpy(), stamps, zone)
    codes, texts = distinct(cells)
    if kind == "month":
        texts = list(map(with_first_day, texts))
    order, unusual = stated or "", {code: text for code, text in enumerate(texts) if text and not _is_iso(text)}
    if unusual and not order:
        orders = orders_shown(unusual.values())
        if kind == "month" and not orders:
            orders = _orders_of_months(unusual.values())
        if len(orders) > 1:
            order = _BOTH_ORDERS
        elif orders:
            order = orders.pop()
        else:
            order = order_of_file()
    parsed = parse_each(
        codes, texts, partial(parse_date, order=order, perpetual=kind == "maturity", from_1904=from_1904)
    )
    if short := [code for code, text in unusual.items() if _has_short_year(text)]:
        rows = np.flatnonzero(np.isin(codes, short) & ~np.isnan(parsed.column.values))
        warning = CellError("has a year of two digits", "The last number was read as a year from 2000 on.")
        parsed = parsed._replace(warnings=[Fault(rows, warning, "short_year")])
    if any(":" in text for text in unusual.values()):
        days = np.full(len(texts), np.nan)
        days[codes] = parsed.column.values
        return _in_zone(parsed, codes, _written_stamps(texts, days), zone)
    return parsed


def _in_zone(parsed: Parsed, codes: Indexes, stamps: Stamps, zone: str | None) -> Parsed:
    """Dates moved to a zone. With none they stay, with a warning if they seem to need one."""
    if zone:
        return parsed._replace(column=Column(parsed.column.values + stamps.days_ahead(zone)[codes]))
    rows = np.flatnonzero(stamps.early()[codes])
    return parsed._replace(warnings=[*parsed.warnings, Fault(rows, DAY_EARLY, "time_zone")])


def _written_stamps(texts: Sequence[str], days: Floats) -> Stamps:
    times, offsets = np.full(len(texts), np.nan), np.full(len(texts), np.nan)
    for at, text in enumerate(texts):
        if not (parts := _TIME.search(_plain(text))):
            continue
        hour = int(parts["hour"])
        if parts["half"]:
            hour = hour % 12 + (12 if parts["half"] == "pm" else 0)
        if hour < 24:  # 24:00 closes the day that it names
            times[at] = hour * HOUR + int(parts["minute"]) * 60 + int(parts["second"] or 0)
        if parts["zone"]:
            offset = int(parts["hours"] or 0) * HOUR + int(parts["minutes"] or 0) * 60
            offsets[at] = -offset if parts["sign"] == "-" else offset
    return Stamps(days * DAY + times, offsets)


def is_dated(cells: pa.Array) -> bool:
    return bool(pa.types.is_date(cells.type) or pa.types.is_timestamp(cells.type))


def as_days(cells: pa.Array) -> pa.Array:
    """Day numbers of typed dates. A time with a zone belongs to its date in that zone."""
    if pa.types.is_timestamp(cells.type) and cells.type.tz:
        cells = pc.local_timestamp(cells)
    return cells.cast(pa.date32(), safe=False).view(pa.int32())


def orders_shown(texts: Iterable[str]) -> set[str]:
    orders = set()
    for text in texts:
        if parts := _YEAR_LAST.fullmatch(_bare(text)):
            first, second = int(parts[1]), int(parts[3])
            if min(first, second) <= 12 < max(first, second) <= 31:
                orders.add(DAY_FIRST if first > 12 else MONTH_FIRST)
    return orders


def _orders_of_months(texts: Iterable[str]) -> set[str]:
    """The order under which all these dates are the first of a month, if only one is: 01/11/2023 and 01/12/2023."""
    dates = [parts for text in texts if (parts := _YEAR_LAST.fullmatch(_bare(text)))]
    day_first, month_first = (all(int(parts[place]) == 1 for parts in dates) for place in (1, 3))
    if day_first == month_first:
        return set()
    return {DAY_FIRST if day_first else MONTH_FIRST}


def with_first_day(text: str) -> str:
    """A month, such as 2024-01 or Jan 2024, as its first day. Any other text is left as it is."""
    bare = _bare(text)
    if parts := _MONTH_LAST.fullmatch(bare) or _COMPACT_MONTH.fullmatch(bare):
        return f"{parts[1]}-{parts[2]}-01"
    if parts := _MONTH_FIRST.fullmatch(bare) or _COMPACT_MONTH_FIRST.fullmatch(bare):
        return f"{parts[2]}-{parts[1]}-01"
    return text


def month_named(text: str) -> int | None:
    return _MONTHS.get(_plain(text).rstrip("."))


def _has_short_year(text: str) -> bool:
    bare = _bare(text)
    parts = _YEAR_LAST.fullmatch(bare) or _DAY_THEN_NAME.fullmatch(bare) or _NAME_THEN_DAY.fullmatch(bare)
    return parts is not None and len(parts.groups()[-1]) == 2


def parse_date(text: str, order: str = "", perpetual: bool = False, from_1904: bool = False) -> int | None:
    text = _bare(text)
    if text in BLANKS or (perpetual and text in ("perp", "perpetual", "undated")):
        return None
    epoch = _SERIAL_OF_EPOCH_FROM_1904 if from_1904 else _SERIAL_OF_EPOCH
    if (serial := _SERIAL.fullmatch(text)) and int(serial[1]) >= epoch:
        return int(serial[1]) - epoch
    if _YEAR.fullmatch(text):
        raise CellError("is only a year", _JOIN)
    if with_first_day(text) != text:
        raise CellError(
            "is only a month", f"If such rows are averages among daily figures, drop them with `keep`. {_ADVICE}"
        )
    if _UNIX_TIME.fullmatch(text):
        raise CellError("looks like a Unix time", f"No mapping converts a count of seconds since 1970. {_ADVICE}")
    if _OTHER_ERA.fullmatch(text):
        raise CellError("counts years from another era", f"No mapping converts a calendar. {_ADVICE}")
    year, month, day = _year_month_day(text, order)
    if len(year) == 2 and int(year) >= 70:
        raise CellError("could be in either century", "Write years with four digits.")
    try:
        date = datetime.date(int(year.rjust(3, "0").rjust(4, "2")), _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        raise CellError("is not a date", _ADVICE) from None
    number = day_number(date)
    if not FIRST_DAY <= number <= LAST_DAY:
        raise CellError(*_OUT_OF_RANGE)
    return number


def _is_iso(text: str) -> bool:
    return len(text) == 10 and text[4] == text[7] == "-"


def _bare(text: str) -> str:
    """A date without its weekday and time of day."""
    if _is_iso(text):
        return text
    if parts := _COMPACT_YEAR_LAST.fullmatch(text):
        return "/".join(parts.groups())
    return _TIME.sub("", _WEEKDAY.sub("", _plain(text).replace(" de ", " ")))


def _plain(text: str) -> str:
    return " ".join(_ACCENT.sub("", unicodedata.normalize("NFKD", text[:80])).lower().split())


def _year_month_day(text: str, order: str) -> tuple[str, str, str]:
    if parts := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text) or _LETTERED.fullmatch(text):
        return parts[1], parts[2], parts[3]
    if parts := _DAY_THEN_NAME.fullmatch(text):
        return parts[3], parts[2], parts[1]
    if parts := _NAME_THEN_DAY.fullmatch(text):
        return parts[3], parts[1], parts[2]
    parts = _YEAR_LAST.fullmatch(text)
    if not parts:
        raise CellError("is not a date", _ADVICE)
    first, separator, second, year = parts.groups()
    if order == _BOTH_ORDERS:
        raise CellError("is in a column where some dates have the day first and some the month", _ADVICE)
    if not order and separator != "." and int(first) != int(second) and max(int(first), int(second)) <= 12:
        raise CellError(
            "could have the day or the month first",
            f'Say which in mapping.toml, with dates = "{DAY_FIRST}" or dates = "{MONTH_FIRST}", or write 2024-01-31.',
        )
    month, day = (first, second) if order == MONTH_FIRST else (second, first)
    if order and int(day) <= 12 < int(month):
        raise CellError(f"is not a date with the {order}", f"Correct it, or `dates` in mapping.toml. {_ADVICE}")
    return year, month, day
