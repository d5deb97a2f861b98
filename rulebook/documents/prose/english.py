"""Small pieces of English: lists, plurals, ordinals and dates."""

import re
from collections.abc import Iterable
from datetime import date

from rulebook.vocabulary.days import MONTH_NAMES

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_ACRONYMS = frozenset(
    ("us", "uk", "eu", "usd", "eur", "gbp", "gdp", "esg", "fx", "imf", "ecb", "nyse", "ois", "libor", "sofr", "sec")
)


def listing(parts: Iterable[str], conjunction: str = "and") -> str:
    *first, last = list(parts) or ["nothing"]
    if not first:
        return last
    comma = "," if len(first) > 1 and " and " in first[-1] + last else ""
    return f"{', '.join(first)}{comma} {conjunction} {last}"


def plural(noun: str) -> str:
    if noun.endswith("”"):
        return plural(noun[:-1]) + "”"
    if noun in ("features", "agency ratings"):
        return noun
    head, of, rest = noun.partition(" of ")
    if re.search("[^aeiou]y$", head):
        return f"{head[:-1]}ies{of}{rest}"
    return head + ("es" if re.search("(s|x|ch|sh)$", head) else "s") + of + rest


def has_plural_head(name: str) -> bool:
    """Whether a name such as bonds_per_issuer would need "are"."""
    head = re.split("_(?:per|of|in|to|for|before|after)_", name)[0]
    return head.endswith("s") and not head.endswith(("ss", "us", "is"))


def counted(count: float, noun: str) -> str:
    return f"{count:,.10g} {noun if count == 1 else plural(noun)}"


def with_article(noun: str) -> str:
    vowel = re.match("“?([aeioAEIO]|u(?!ni|s)|S&P)", noun) and not noun.lower().lstrip("“").startswith("euro")
    return f"{'an' if vowel else 'a'} {noun}"


def ordinal(number: int) -> str:
    if 1 <= number <= len(_ORDINALS):
        return _ORDINALS[number - 1]
    return ordinal_in_digits(number)


def ordinal_in_digits(number: int) -> str:
    if 10 < number % 100 < 14:
        return f"{number}th"
    suffix = {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{suffix}"


def long_date(day: date) -> str:
    return f"{day.day} {MONTH_NAMES[day.month - 1].title()} {day.year}"


def capitalised(text: str) -> str:
    return "“" + capitalised(text[1:]) if text.startswith("“") and text[1:2] != "“" else text[:1].upper() + text[1:]


def spelt_out(name: str) -> str:
    """A name from a rules file as words."""
    words = [word.upper() if word in _ACRONYMS else word for word in name.split("_") if word]
    return " ".join(words) or name


def term(name: str) -> str:
    return f"“{spelt_out(name)}”"
