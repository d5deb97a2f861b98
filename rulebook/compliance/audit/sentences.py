"""A passage's sentences, each with the figures and terms that it mentions."""

import re
from functools import cached_property, lru_cache

from rulebook.compliance.audit.figures import Mention, figures_in
from rulebook.compliance.audit.lines import key, letters_of
from rulebook.compliance.audit.passages import Passage
from rulebook.compliance.audit.polarity import is_excluded, read_column_head, read_polarity
from rulebook.compliance.audit.terms import OwnWords, terms_in
from rulebook.records import frozen

_END = re.compile(
    r"(?<![ .(][a-z])(?<!\.[A-Z])(?<!^[A-Za-z])(?<!^\d)(?<!\bArt)(?<!\bNo)(?<!\b[Mm]in)(?<!\b[Mm]ax)"
    r"[.!?][\"”)]? (?=[A-Z\"“(])"
)
_LIKEWISE = re.compile(
    r"(?i)^(?:so|as|nor) (?:are|is|do|does)\b|^(?:the same|this also) (?:goes|applies|holds)\b"
    r"|^this (?:includes|covers)\b"
)
# The beginnings of the words that tell one quantity from another.
SUBJECTS = re.compile(
    r"(?i)\b(?:matur|issuer|countr|region|sector|bucket|local|external|call|float|coupon|yield|spread|durat|total"
    r"|aggregat|select|announc|notic|settle|quot|issued|hedg|turnover|volume)"
)
_COMMON = (
    "the and for are with that this from each all any its has have been will shall must may not than which such "
    "index indices bond bonds security securities"
)


@frozen(eq=False, slots=False)
class Sentence:
    passage: Passage
    start: int  # in the passage
    text: str
    mentions: list[Mention]
    lead: str = ""  # the words that open its list, the sentence that it echoes, or else its heading

    @cached_property
    def stems(self) -> frozenset[str]:
        return stems_of(self.text)

    @cached_property
    def subjects(self) -> frozenset[str]:
        return frozenset(SUBJECTS.findall(self.text.lower()))

    @cached_property
    def letters(self) -> str:
        return letters_of(self.text)

    def words(self, mention: Mention) -> str:
        return self.text[mention.start : mention.end]


@lru_cache(maxsize=4096)
def stems_of(text: str) -> frozenset[str]:
    """The first letters of the words that say what a text is about."""
    common = _COMMON.split()
    return frozenset(word[:5] for word in key(text).split() if len(word) > 2 and word not in common)


def sentences_of(passage: Passage, own: OwnWords) -> list[Sentence]:
    opener = passage.lead or passage.heading
    lead = _END.split(opener.text)[-1] if opener and opener is not passage else ""
    starts = [0, *(end.end() for end in _END.finditer(passage.text))]
    texts = (passage.text[start:end].rstrip() for start, end in zip(starts, [*starts[1:], None], strict=True))
    sentences: list[Sentence] = []
    for start, text in zip(starts, texts, strict=True):
        opening = sentences[-1].text if sentences and _LIKEWISE.search(text) else lead
        sentences.append(Sentence(passage, start, text, _mentions(passage, start, text, opening, own), opening))
    return sentences


def _mentions(passage: Passage, start: int, text: str, lead: str, own: OwnWords) -> list[Mention]:
    numbering = len(passage.text) - len(passage.title) if passage.is_heading else 0
    figures = [figure for figure in figures_in(text) if start + figure.start >= numbering]
    read_polarity(text, figures, lead)
    terms = [term for term in terms_in(text, own) if not any(each.start <= term.start < each.end for each in figures)]
    for term in terms:
        term.excluded = is_excluded(text, term, lead)
    for mention in figures + terms:
        if head := passage.column_head(start + mention.start):
            read_column_head(head, mention)
    return sorted(figures + terms, key=lambda mention: mention.start)
