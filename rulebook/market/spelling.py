"""Near misses in words, which would otherwise pass as new issuers, series, tags or columns."""

import difflib
import unicodedata
from collections.abc import Collection, Sequence

from rulebook.market.cells.words import squashed


def suggestion(text: str, choices: Collection[str], cutoff: float = 0.7) -> str:
    return f" Did you mean {close}?" if (close := closest(text, choices, cutoff)) else ""


def closest(text: str, choices: Collection[str], cutoff: float) -> str | None:
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(text[:100].lower(), by_lower, n=1, cutoff=cutoff)
    return by_lower[close[0]] if close else None


def lookalikes(labels: Sequence[str]) -> dict[int, int]:
    """For each label that differs from an earlier one only in case, accents, spacing or punctuation: that one."""
    first: dict[str, int] = {}
    meant = {code: first.setdefault(_plain(label), code) for code, label in enumerate(labels)}
    return {code: other for code, other in meant.items() if code != other}


def _plain(text: str) -> str:
    if text.isascii():
        return "".join(filter(str.isalnum, text.lower())) or text
    letters = unicodedata.normalize("NFKD", text)
    return squashed("".join(letter for letter in letters if not "\u0300" <= letter <= "\u036f")) or text
