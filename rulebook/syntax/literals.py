"""The values of literal tokens."""

import math
import re
from datetime import date
from decimal import Decimal

from rulebook.vocabulary.days import day_number
from rulebook.vocabulary.ratings import NOTCHES

_MULTIPLES = {"k": 3, "m": 6, "bn": 9, "tn": 12}
_PERIODS = {"year": (12, "months"), "month": (1, "months"), "week": (7, "days"), "day": (1, "days")}


def read_literal(kind: str, text: str) -> tuple[float | str, str]:
    """The value and unit of a token. Raises ValueError, with words for the user, if it has none."""
    match kind:
        case "STRING":
            return re.sub(r'\\(["\\])', r"\1", text[1:-1]), "text"
        case "TRUE" | "FALSE":
            return float(kind == "TRUE"), "flag"
        case "RATING":
            return float(NOTCHES[text]), "rating"
        case "DATE":
            return float(day_number(read_date(text))), "date"
        case "PERCENT":
            return _number(text.removesuffix("%"), -2), "percent"
        case "BASIS_POINTS":
            return _number(text.removesuffix("bp").strip(), -4), "bp"
        case "MONEY":
            currency, amount = text.split()
            return _number(amount), currency
        case "PERIOD":
            return _period(text)
    return _number(text), "number"


def read_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"there is no such day as {text}") from None


def _number(text: str, exponent: int = 0) -> float:
    """Scaled in decimal, so that 2.5% is the float nearest to 0.025."""
    digits = text.rstrip("kmbnt")
    value = float(digits)
    if math.isfinite(value) and value:
        value = float(Decimal(digits).scaleb(exponent + _MULTIPLES.get(text[len(digits) :], 0)))
    if not math.isfinite(value):
        raise ValueError("this number is too large")
    return value


def _period(text: str) -> tuple[float, str]:
    words = text.split()
    units = [_PERIODS[word.removesuffix("s")] for word in words[1::2]]
    length = sum(_number(count) * size for count, (size, _) in zip(words[::2], units, strict=True))
    unit = units[0][1]
    if length > 1e6:
        raise ValueError("this period is too long")
    if abs(length - round(length)) > 1e-9:
        raise ValueError(f"{text} is not a whole number of {unit}")
    return float(round(length)), unit
