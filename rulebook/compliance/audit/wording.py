"""Claims and mentions in words."""

from rulebook.compliance.audit.agreement import admitted_side
from rulebook.compliance.audit.claims import Claim
from rulebook.compliance.audit.rules import Occurrence
from rulebook.documents.prose.english import counted, ordinal_in_digits, plural
from rulebook.documents.prose.figures import figure, number
from rulebook.model.expressions import Literal
from rulebook.vocabulary.days import MONTH_NAMES

_SIDES = {">=": "at least", ">": "more than", "<=": "at most", "<": "less than", "!=": "other than"}
_RATING_SIDES = _SIDES | {">": "above", "<": "below"}


_CHOICES = {
    "title": "the title “{}”",
    "version": "version {}",
    "index currency": "levels in {}",
    "rating basis": "the {} rating",
    "price": "{} prices",
    "calendar": "the calendar {}",
    "calculation days": "levels by the calendar {}",
    "frequency": "{} reviews",
    "purpose": "that day as the {}",
    "day": "counting from the {}",
    "fixing day": "faces fixed on the {}",
    "which month": "a day of the {} month",
    "roll": "a roll to the {} open day",
    "joint calendar": "days on which {} of the markets are open",
    "group": "a limit per {}",
    "whole": "a share of each {}",
    "receivers": "weight moving within the {}",
    "total per": "a total per {}",
    "aggregate": "a {}",
    "weighting": "{} weights",
    "weighted": "a weight per {}",
    "counted": "a place for each {}",
    "contest": "a ranking per {}",
    "rank": "a ranking by {}",
    "order": "{} order",
    "measure": "a test of {}",
    "buffer": "one threshold to enter and one to stay",
    "case": "that figure for {}",
    "dated value": "{} from that date",
    "event": "the event {}",
    "connective": "passing {} of two tests",
}
_NONE_CHOSEN = {
    "whole": "a share of the whole index",
    "receivers": "weight moving across the whole index",
    "contest": "one ranking of all",
    "rank": "no further tie-break",
}
_NAMES = {"rating_sp": "S&P", "rating_moodys": "Moody's", "rating_fitch": "Fitch"}


def _choice_words(claim: Claim) -> str:
    value = str(claim.value)
    if not value:
        return _NONE_CHOSEN.get(claim.kind, f"a blank {claim.kind}")
    words = _CHOICES[claim.kind].format(_NAMES.get(value, value.replace("_", " ")))
    if claim.kind == "order" and claim.unit:
        return f"{words} of {claim.unit.replace('_', ' ')}"
    if claim.kind == "rank" and claim.role != "0":
        return words.replace("a ranking", "a tie-break")
    return f"{words} to {claim.role}" if claim.kind == "price" and claim.role else words


def value_words(claim: Claim) -> str:
    if claim.kind in _CHOICES:
        names, value = _NAMES | {"best": "highest", "worst": "lowest"}, str(claim.value)
        return names.get(value, value.replace("_", " "))
    if claim.literal:
        return figure(claim.literal) if claim.kind != "feature" else str(claim.value).replace("_", " ")
    if isinstance(claim.value, str):
        match claim.kind:
            case "anniversary":
                return f"{int(claim.value[3:])} {MONTH_NAMES[int(claim.value[:2]) - 1].title()}"
            case "month":
                return claim.value.title()
            case "comparison":
                return _SIDES[claim.direction]
        return f"the list {claim.value}" if claim.kind == "list" else claim.value.replace("_", " ")
    count, day = int(abs(claim.value)), f"{claim.unit} day".strip()
    day = claim.unit.title() if claim.unit.endswith("day") else day
    match claim.kind:
        case "date":
            return figure(Literal(claim.value, "date"))
        case "decimals":
            return counted(count, "decimal")
        case "time":
            return f"{count // 60}:{count % 60:02}"
        case "days":
            return f"{count} {day if count == 1 else plural(day)} {claim.shift}".strip()
        case "position":
            if claim.value == -1:
                return f"the last {day}"
            place = ordinal_in_digits(count)
            return f"the {place} last {day}" if claim.value < 0 else f"the {place} {day}"
    return number(claim.value)


def claim_words(claim: Claim) -> str:
    if claim.kind in _CHOICES:
        return _choice_words(claim)
    side = "" if claim.kind == "comparison" else _side(claim.kind, claim.direction)
    stance = f"to {claim.role}" if claim.role else ""
    if claim.excluded:
        stance = "excluded"
    return f"{side} {value_words(claim)} {stance}".strip()


def occurrence_words(occurrence: Occurrence, claim: Claim | None = None) -> str:
    """The text's own spelling, with the polarity that the audit read in it, as far as the claim turns on that."""
    sentence, mention = occurrence
    words = f'"{sentence.words(mention)}"'
    if claim is None or claim.kind in _CHOICES:
        return words
    if isinstance(mention.value, str) or claim.excluded:
        if not (claim.decides or claim.excluded):
            return words
        return f"{words} excluded" if mention.excluded else f"{words} not excluded"
    side = _side(mention.kind, admitted_side(mention) if claim.decides else mention.direction)
    if claim.direction in _SIDES and not side:
        return f"{words} with no clear direction"
    role = f"to {mention.role}" if claim.role and mention.role else ""
    return f"{side} {words} {role}".strip()


def _side(kind: str, direction: str) -> str:
    return (_RATING_SIDES if kind == "rating" else _SIDES).get(direction, "")
