"""Values and citations as a reader who does not program would name them."""

import math
from typing import TYPE_CHECKING

from rulebook.documents.prose.english import long_date
from rulebook.documents.prose.figures import figure, may_be_year
from rulebook.documents.prose.lexicon import value_word
from rulebook.model import statements as s
from rulebook.model.expressions import Literal
from rulebook.model.types import Type
from rulebook.vocabulary.countries import country_name
from rulebook.vocabulary.days import to_date

if TYPE_CHECKING:
    from rulebook.engine.context import RunContext


def on_day(day: float) -> str:
    return long_date(to_date(day))


def percent(share: float, decimals: int = 4) -> str:
    return trimmed(share * 100, decimals) + "%"


def points(share: float) -> str:
    """A return or a contribution, with enough decimals for a column of them to add up."""
    return f"{share * 100:+z.8f}%"


def money(amount: float) -> str:
    return f"{amount:z,.2f}"


def trimmed(value: float, decimals: int) -> str:
    text = f"{value:z,.{decimals}f}"
    return text.rstrip("0").removesuffix(".") if decimals else text


def rounded(value: float, digits: int) -> str:
    """A number to so many significant digits, but with all of its whole part."""
    whole = math.floor(math.log10(abs(value))) + 1 if value and math.isfinite(value) else 1
    return trimmed(value, max(digits - whole, 0))


def label(text: str, kind: Type) -> str:
    """A word of the data. Names and identifiers stay as they are written."""
    if kind.domain == "country":
        return country_name(text)
    return value_word(text) if kind.choices else text


def shown(context: "RunContext", value: float, kind: Type, digits: int = 6) -> str:
    if math.isnan(value):
        return "missing"
    match kind.kind:
        case "text":
            return label(context.texts.label(value), kind)
        case "percent":
            return rounded(value * 100, digits) + "%"
        case "flag" | "date" | "rating" | "months" | "days":
            return figure(Literal(float(value), kind.kind))
    if kind.unit == (1, 0):
        return figure(Literal(float(rounded(value, digits).replace(",", "")), context.program.currency))
    return str(int(value)) if may_be_year(value) else rounded(value, digits)


def cited_after(words: str, cites: str | None) -> str:
    """A rule's sentences, followed by its citation if it has one."""
    return f"{words} (Guide: {cites}.)" if cites else words


def cited(statement: s.Statement) -> str | None:
    if (citation := statement.citation) is None:
        return None
    return citation.section + (f", near “{citation.near}”" if citation.near else "")
