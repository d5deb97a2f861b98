"""Cells that hold a word from a known list, an identifier or a name."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence

from rulebook.market.cells.distinct import BLANKS, GAPS, SHEET_ERROR, CellError, sheet_error
from rulebook.market.cells.numbers import parse_number
from rulebook.vocabulary import choices, ratings
from rulebook.vocabulary.conventions import COUPON_METHODS, YIELD_METHODS
from rulebook.vocabulary.countries import country_code, country_spellings
from rulebook.vocabulary.currencies import is_currency
from rulebook.vocabulary.text import tidied

_TRANSLATE = "or translate it under `values` in mapping.toml"
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d+|\dE\+\d+", re.IGNORECASE)
_NOTCHES = {name.lower(): notch for name, notch in ratings.NOTCHES.items()} | {"ddd": 0, "dd": 0}
_NO_TEXT = BLANKS - {"na", "nan", "nat", "none"}  # these may be a name or a label
_UNRATED = BLANKS | GAPS | {"nr", "n.r.", "wr", "wd", "not rated", "unrated", "withdrawn"}
_OUTLOOK = r"stable|sta|stb|positive|pos|negative|neg|developing|dev|evolving|outlook|watch|creditwatch|cw|rw[nep]|rur"
# No possessive repeat of a group: Python before 3.11.5 matches those wrongly.
_PAIR = re.compile(r"(?:FX ?)?([A-Z]{3})( PER | TO | ?[-/.:]? ?)([A-Z]{3})(?:=X?|(?: [A-Z]{3,4})? CURNCY| SPOT| RATE)?")
_RATING = re.compile(
    rf"(?:\(p\) ?)?([a-d]{{1,3}}[-+123]?|sd|rd)(?:u|e|pi|sf)?(?:[ ,;/(*](?:{_OUTLOOK}|sf|exp|u|p)?\)?|(?<=\*)[-+])*"
)
_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "wahr", "vrai"), 1.0)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "falsch", "faux"), 0.0)
_FREQUENCIES = {"annual": 1, "annually": 1, "semiannual": 2, "semiannually": 2, "quarterly": 4, "monthly": 12}
_TENOR = re.compile(r"([\d.,]+) ?(d|day|w|wk|week|m|mo|month|y|yr|year)s?")
_NIGHTS = {"on": 1, "overnight": 1, "tn": 2}
_YEARS_AND_MONTHS = re.compile(r"(\d+)y ?(\d+)m")
_PER_YEAR = {"d": 365, "w": 365 / 7, "m": 12, "y": 1}
_DAY_COUNT_NAMES = {
    "30/360": ("bond basis", "30/360 bond basis", "30/360 ISDA"),
    "30/360 US": ("30U/360", "US 30/360"),
    "30E/360": ("ISMA 30/360", "ICMA 30/360", "30/360 ISMA", "30/360 ICMA", "eurobond basis"),
    "ACT/ACT": ("ACT/ACT ICMA", "ACT/ACT ISMA", "actual/actual", "actual/actual ICMA", "actual/actual ISMA"),
    "ACT/ACT ISDA": ("actual/actual ISDA",),
    "ACT/360": ("actual/360", "A/360"),
    "ACT/365": ("actual/365", "A/365", "ACT/365F", "ACT/365 fixed", "actual/365 fixed"),
    "NL/365": ("ACT/365 NL", "ACT/365 no leap", "actual/365 no leap"),
    "BUS/252": ("business/252", "BD/252", "DU/252"),
}


def snake(text: str) -> str:
    """Lower case, with one underscore between words."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold()))


def squashed(text: str) -> str:
    """What two spellings of a name have in common: no case, spaces or punctuation."""
    return text if text.isascii() and text.isalnum() and text.islower() else snake(text).replace("_", "")


_COUPON_TYPE_NAMES = {
    "fixed": ("fixed rate",),
    "zero": ("zero coupon",),
    "step": ("step up",),
    "floating": ("floating rate", "float", "floater", "FRN"),
}


def _one_of(
    what: str, names: Sequence[str], others: Mapping[str, Sequence[str]] | None = None
) -> Callable[[str], str | None]:
    known = {squashed(text): name for name in names for text in (name, *(others or {}).get(name, ()))}

    def parse(text: str) -> str | None:
        if squashed(text) in known:
            return known[squashed(text)]
        if text.lower() in BLANKS:
            return None
        raise CellError(f"is not {what}", f"Write one of {', '.join(names)}, {_TRANSLATE}.", names)

    return parse


def _unless_error(text: str) -> str:
    if text.startswith("#") and SHEET_ERROR.fullmatch(text):
        raise sheet_error(text)
    return unicodedata.normalize("NFC", text)


def identifier(text: str) -> str:
    if "+" in text and _ROUNDED_ID.fullmatch(text):
        raise CellError(
            "is an id that a spreadsheet has turned into a number", "Export the file again with this column as text."
        )
    return _unless_error(text)


def _text(text: str) -> str | None:
    return None if text.lower() in _NO_TEXT or text in ("nan", "NaN") else tidied(_unless_error(text))


def _country(text: str) -> str | None:
    code = None if text in ("nan", "NaN") else country_code(text)
    if code is None and text.lower() not in BLANKS:
        advice = f"Write an ISO 3166 code or an English name, {_TRANSLATE}. `skip_unknown` there passes over regions."
        raise CellError("is not a country", advice, list(country_spellings()))
    return code


def _currency(text: str) -> str | None:
    if text.lower() in BLANKS:
        return None
    code = unicodedata.normalize("NFKC", text).upper()
    if not is_currency(code):
        raise CellError("is not a currency", f"Write an ISO 4217 code such as USD, {_TRANSLATE}.")
    return code


def currency_pair(text: str) -> tuple[str, str] | None:
    """The base and the quote currency that a label names. USDCAD, USD/CAD and CAD per USD are all USD and CAD."""
    parts = _PAIR.fullmatch(" ".join(text[:80].upper().replace("_", " ").split()))
    if not parts or parts[1] == parts[3] or not (is_currency(parts[1]) and is_currency(parts[3])):
        return None
    return (parts[3], parts[1]) if parts[2] == " PER " else (parts[1], parts[3])


def _against_dollar(text: str) -> str | None:
    """The currency of an exchange rate: a code, or a pair with the US dollar."""
    pair = currency_pair(text)
    if pair is None:
        return _currency(text)
    if "USD" not in pair:
        advice = 'Cross it into US dollars, or leave it out in mapping.toml with skip_unknown = ["currency"].'
        raise CellError("is not a rate against the US dollar", advice)
    return pair[1] if pair[0] == "USD" else pair[0]


def _rating(text: str) -> float | None:
    text = " ".join(text.lower().replace("\u2212", "-").replace("\u2013", "-").split())
    if text in _UNRATED:
        return None
    parts = _RATING.fullmatch(text[:80])
    if not parts or parts[1] not in _NOTCHES:
        raise CellError(
            "is not a long-term rating", f"Write it as the agency does (BBB-, Baa3) or as NR, {_TRANSLATE}."
        )
    return _NOTCHES[parts[1]]


def _flag(text: str) -> float | None:
    if text.lower() not in _FLAGS and text.lower() not in BLANKS:
        raise CellError("is neither true nor false", f"Write true or false, {_TRANSLATE}.")
    return _FLAGS.get(text.lower())


_TAGS = {squashed(tag): tag for tag in choices.TAGS}


def _tags(text: str) -> str | None:
    if text.lower() in BLANKS:
        return None
    if text.startswith("#"):
        raise CellError("is a spreadsheet's error, not a list of tags", "Write tags joined by |, or leave it blank.")
    tags: set[str] = set()
    for piece in re.split(r"[|,;]", text):
        words = [squashed(word) for word in piece.split()]
        if squashed(piece) not in _TAGS and all(word in _TAGS for word in words):
            tags.update(_TAGS[word] for word in words)
        else:
            tags.update(_TAGS.get(squashed(tag), snake(tag)) for tag in _split_at_slash(piece))
    return "|".join(sorted(tags - {""}))


def _split_at_slash(piece: str) -> list[str]:
    return [piece] if squashed(piece) in _TAGS else piece.split("/")


def _frequency(text: str) -> float | None:
    advice = f"Write the payments a year: 1, 2, 3, 4, 6 or 12, {_TRANSLATE}."
    try:
        count = _FREQUENCIES.get(squashed(text)) or parse_number(text, mark="," if "," in text else ".")
    except CellError:
        count = -1
    if count not in (None, 0, 1, 2, 3, 4, 6, 12):
        if count is not None and count > 12:
            advice += " For a coupon every so many days, also list its true dates in the table `periods`."
        raise CellError("is not a frequency", advice)
    return count


def _count(text: str) -> float | None:
    """A small whole number, such as a lag in months."""
    count = parse_number(text, mark="," if "," in text else ".")
    if count is not None and not (count.is_integer() and 0 <= count < 1000):
        raise CellError("is not a count", "Write a whole number from 0 to 999.")
    return count


def _ex_days(text: str) -> str | None:
    if text.lower() in BLANKS:
        return None
    parts = re.fullmatch(r"(\d{1,2})(?:[.,]0+)? ?(b?)d?", text.lower())
    if not parts:
        raise CellError("is not a count of days", "Write calendar days as 7, and business days as 7b.")
    return f"{int(parts[1])}{parts[2]}"


def _tenor(text: str) -> float | None:
    if squashed(text) in _NIGHTS:
        return _NIGHTS[squashed(text)] / 365
    if parts := _YEARS_AND_MONTHS.fullmatch(text.lower()):
        return int(parts[1]) + int(parts[2]) / 12
    parts = _TENOR.fullmatch(text.lower())
    try:
        years = parse_number(parts[1] if parts else text, mark="," if "," in text else ".")
    except CellError:
        years = -1
    if years is not None and years < 0:
        raise CellError("is not a tenor", f"Write years, as 0.25, or a period, as 3M, {_TRANSLATE}.")
    return years / _PER_YEAR[parts[2][0]] if parts and years else years


def _months(text: str) -> float | None:
    """A tenor in months, as a bare number is."""
    parts = _TENOR.fullmatch(text.lower())
    try:
        length = _tenor(text)
    except CellError:
        raise CellError("is not a tenor", "Write months, as 1, or a period, as 1M or 1Y.") from None
    is_period = parts or any(map(str.isalpha, text))
    return round(length * 12, 9) if is_period and length else length


def _year(text: str) -> float | None:
    parts = re.fullmatch(r"(?:YR)?([12])[,.'\s]?(\d{3})(?:[.,]0+| \[YR\d{4}\])?", text)
    if not parts:
        raise CellError("is not a year", "Write a year with four digits.")
    return int(parts[1] + parts[2])


LABEL_PARSERS: dict[str, Callable[[str], str | None]] = {
    "id": identifier,
    "text": _text,
    "name": lambda text: snake(_unless_error(text)) or None,
    "country": _country,
    "currency": _currency,
    "pair": _against_dollar,
    "calendar": lambda text: None if text.lower() in BLANKS - {"na"} else _unless_error(text).upper(),
    "tags": _tags,
    "ex_days": _ex_days,
    "sector": _one_of("a sector", choices.SECTORS),
    "coupon_type": _one_of("a coupon type", choices.COUPON_TYPES, _COUPON_TYPE_NAMES),
    "day_count": _one_of("a day count", choices.DAY_COUNTS, _DAY_COUNT_NAMES),
    "coupon_method": _one_of("a coupon method", COUPON_METHODS),
    "yield_method": _one_of("a yield method", YIELD_METHODS),
    "region": _one_of("a region", choices.REGIONS, {"middle_east_africa": ("middle east and africa",)}),
    "income": _one_of("an income group", choices.INCOMES),
    "event": _one_of("an event", choices.EVENTS),
    "action": _one_of("an action", ("include", "exclude")),
}
VALUE_PARSERS: dict[str, Callable[[str], float | None]] = {
    "rating": _rating,
    "flag": _flag,
    "frequency": _frequency,
    "count": _count,
    "tenor": _tenor,
    "months": _months,
    "year": _year,
}
