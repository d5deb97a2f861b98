"""Joins a guide's lines into headings, paragraphs and list items."""

import re

from attrs import define

from rulebook.compliance.audit.figures import figures_in
from rulebook.compliance.audit.lines import Line, key
from rulebook.compliance.audit.terms import is_country

_BULLET = re.compile(r"\s*(?:[-*+\u2013]\s+|[•◦▪‣·●■\uf0a7\uf0b7]\s*)")
_COUNTER = re.compile(r"\s*\(?(?:\d{1,2}|[a-z]|[ivx]{1,4})[.)]\s+")
_NUMBERED = re.compile(
    r"(?i:section |article |§ ?)?(\d{1,2}(?:\.\d{1,2})*(?=[.:\s])|[A-Z](?:\.\d+)*(?=\.))[.:]?\s*(?=[^\W\da-z])"
)
_LINKS = ("and", "or", "of", "the", "a", "an", "to", "in", "by", "for", "with", "as", "is", "are", "than", "where")
_STOPS = (".", ":", ";", "!", "?")


@define(eq=False)
class Passage:
    """A heading, paragraph, list item or table row. `lead` is the passage that opens the list it stands in."""

    text: str
    place: str = ""
    is_heading: bool = False
    level: int = 0
    indent: int | None = None  # of a list item
    is_country_list: bool = False  # printed one name to a line
    heading: "Passage | None" = None
    lead: "Passage | None" = None

    @property
    def number(self) -> str:
        found = _NUMBERED.match(self.text)
        return found[1] if found else ""

    @property
    def title(self) -> str:
        return _NUMBERED.sub("", self.text, count=1) if self.number else self.text

    @property
    def section(self) -> str:
        return self.heading.text if self.heading else ""


def passages_of(lines: list[Line]) -> list[Passage]:
    marked = sum(0 < line.level < 7 for line in lines) > 1
    width = sorted(len(line.text) for line in lines)[len(lines) * 9 // 10]
    found: list[Passage] = []
    numbered: set[str] = set()
    texts = ["", *(line.text.strip() for line in lines), ""]
    for line, above, text, below in zip(lines, texts, texts[1:], texts[2:], strict=False):
        if not text:
            continue
        last = found[-1] if found else None
        fresh = not above or above.endswith(_STOPS) or bool(last and last.is_heading)
        stands_alone = not below or (len(text) < 0.7 * width and not below[0].islower())
        is_heading = line.level or (fresh and stands_alone and not marked and _looks_like_heading(text))
        if is_heading and last and last.is_heading and above and not below and _wraps(last, line):
            last.text += f" {text}"
        elif is_heading:
            heading = Passage(" ".join(text.split()), line.place, is_heading=True, level=line.level)
            if key(text) not in numbered:  # else it is a running head
                found.append(heading)
            if heading.number:
                numbered.add(key(text))
        elif key(text) in numbered:
            continue
        elif marker := _BULLET.match(line.text) or (
            (fresh or (last is not None and last.indent is not None)) and _COUNTER.match(line.text)
        ):
            indent = len(line.text) - len(line.text.lstrip())
            found.append(
                Passage(line.text[marker.end() :] if _BULLET.match(line.text) else text, line.place, indent=indent)
            )
        elif last and last.is_country_list and is_country(text):
            last.text += f", {text}"
        elif is_country(text) and (not above or above.endswith(":")):
            found.append(Passage(text, line.place, indent=0, is_country_list=True))
        elif last and _continues(last, above, text):
            last.text += text if re.search(r"[a-z]-$", last.text) else f" {text}"
        else:
            found.append(Passage(text, line.place))
    return _linked(found)


def _wraps(heading: Passage, line: Line) -> bool:
    return heading.level == line.level and not _NUMBERED.match(line.text)


def _looks_like_heading(text: str) -> bool:
    number = _NUMBERED.match(text)
    title = text[number.end() if number else 0 :]
    words = title.split()
    return (
        len(words) <= (10 if number and "." in number[1] else 6 if number else 8)
        and words[0][0].isupper()
        and not text.endswith((*_STOPS, ","))
        and not re.search(r"[=\t|$]|\b(?:is|are|must|shall|should|will)\b", title)
        and words[-1].lower() not in _LINKS
        and not is_country(text)
        and all(figure.kind in ("number", "date", "month") for figure in figures_in(title))
    )


def _continues(last: Passage, above: str, text: str) -> bool:
    if last.is_heading or text.startswith(("|", "$$")) or "\t" in text:
        return False
    if above:
        return not (above.endswith(_STOPS) and _NUMBERED.match(text))
    # A page may break in the middle of a sentence.
    broken = last.text.endswith(",") or last.text.rpartition(" ")[2] in _LINKS[:10] or re.match(r"[a-z]{2}", text)
    return bool(broken) and not last.text.endswith((*_STOPS, "$")) and len(last.text) > 40


def _linked(passages: list[Passage]) -> list[Passage]:
    heading: Passage | None = None
    leads: list[Passage] = []
    for passage in passages:
        passage.text = " ".join(passage.text.replace("\t", " | ").split()).strip("| ")
        heading = passage.heading = passage if passage.is_heading else heading
        if passage.indent is None:
            leads = []
        while leads and leads[-1].indent is not None and leads[-1].indent >= (passage.indent or 0):
            leads.pop()
        passage.lead = leads[-1] if leads else None
        if not passage.is_heading and not passage.text.endswith("."):
            leads.append(passage)
    return passages
