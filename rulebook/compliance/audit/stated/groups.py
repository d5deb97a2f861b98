"""What is capped, totalled or weighted, and where excess weight goes."""

import re
from collections.abc import Iterator

from rulebook.compliance.audit.rules import Occurrence
from rulebook.compliance.audit.sentences import Sentence
from rulebook.compliance.audit.stated.question import Question, after, before, best_of, clause, found, in_clause, saying
from rulebook.compliance.audit.terms import own_wording

_GROUPS = {
    "-": r"(?:bond|country|sector|currency) (?:index|indices|markets?)|issue (?:date|size)|index components?|note:",
    "bond": r"bonds?|securit(?:y|ies)|constituents?|notes?|issues?|components?|instruments?|ISINs?|holdings?",
    "issuer": r"issuers?|obligors?|borrowers?|compan(?:y|ies)|issuing entit(?:y|ies)|tickers?|single[- ]name",
    "country": r"countr(?:y|ies)|nations?|domiciles?|jurisdictions?",
    "country|issuer": r"sovereigns?(?! (?:bond|debt|issu|and|or))",
    "sector": r"sectors?|industr(?:y|ies)",
    "region": r"region(?:s|al)?",
    "currency": r"currenc(?:y|ies)",
}
_SINGLE = re.compile(r"(?i)\b(?:per|each|any|every|single|individual|one|no|same)(?: \w+)? $")
_WITHIN = re.compile(
    r"(?i)\b(?:within|inside|in (?=each|every|its|a given|any)|of (?=its|their))(?: ?(?:each|every|its"
    r"|their|the|an?|any|of|same|own|given|that))* $"
)
_OWNER = re.compile(r"(?i)\b(?:of|from|in|by) (?:(?:an?|each|the|any|every|same|one) )+$")
_MOVES = re.compile(
    r"(?i)\b(?:(?:re-?)?(?:distribut|allocat|apportion|assign)\w+|spread|shared|goes|drawn|taken from|coming)\b"
)
_BASES = {
    "market_value": r"market[- ](?:values?|cap(?:itali[sz]ation)?)|capitali[sz]ation[- ]weight\w*|(?-i:MV)",
    "size": r"(?:face|par|notional|nominal)(?:[- ](?:value|amount)s?|(?=[- ]weight))|amounts? outstanding"
    r"|outstanding (?:amount|principal)s?",
    "equal": r"equal(?:ly)?[- ]weight(?:s|ed|ing)?|weight(?:ed|s)? (?:\w+ ){0,2}equal(?:ly)?|equal (?:share"
    r"|part)s?|equally|same weight",
    "gdp": r"GDP|gross domestic product",
    "duration": r"duration(?=[- ]weight)|(?<=by )duration",
}


def groups_in(question: Question, sentence: Sentence) -> list[Occurrence]:
    """The groups that a sentence names, with those that the rules define."""
    own = question.values("group", "whole", "contest", "counted", "weighted", "total per")
    wordings = {name: own_wording(name).removesuffix("y") + "(?:y|ies|s)?" for name in own if name not in _GROUPS}
    return found([sentence], wordings | _GROUPS)


def comparable(question: Question, stated: list[Occurrence]) -> list[Occurrence]:
    """A group that the rules define may go by any name in the guide, so another name is no difference."""
    ours = str(question.claim.value)
    if ours in _GROUPS or not ours:
        return stated
    return [each for each in stated if each[1].value == ours]


def _subject(groups: list[Occurrence]) -> list[Occurrence]:
    """Which of a clause's groups it is about. In "the bonds of any one issuer", it is the issuer."""
    groups = [each for each in groups if not _WITHIN.search(before(each))]
    labelled = [
        each
        for each in groups
        if re.match(r"(?i)[- ](?:level )?(?:cap|limit|floor|weight|concentration|exposure)", after(each))
    ]
    single = [each for each in groups if _SINGLE.search(before(each))]
    for candidates in (labelled + single, groups):
        if candidates:
            return [each for each in candidates if each[1].value != "bond"] or candidates
    return []


def _limited_at(question: Question, anchor: Occurrence) -> list[Occurrence]:
    sentence, figure = anchor
    moves = _MOVES.search(sentence.text, figure.end)
    groups = [each for each in groups_in(question, sentence) if not moves or each[1].start < moves.start()]
    own = in_clause(anchor, groups)
    following = [
        each
        for each in own
        if re.fullmatch(
            r"(?i) (?:\w+ )?(?:per|for (?:each|any|an?)(?: one| single)?) ", sentence.text[figure.end : each[1].start]
        )
    ]
    earlier = [each for each in groups if each[1].start < figure.start]
    return following or _subject([each for each in own if each in earlier]) or _subject(own) or _subject(earlier)


def limited(question: Question) -> list[Occurrence]:
    answers = [_limited_at(question, anchor) for anchor in question.anchors]
    if not any(answers):  # "Issuers are capped. The cap is 3%."
        paragraphs = {sentence.passage for sentence, _ in question.anchors}
        around = [each for each in question.cited if each.passage in paragraphs]
        around = around if len(around) > len(paragraphs) else question.cited
        named = [_subject(groups_in(question, each)) for each in around if not _MOVES.search(each.text)]
        answers = [[each for answer in named for each in answer]]
    return comparable(question, best_of(question, answers))


def whole(question: Question) -> list[Occurrence]:
    answers = []
    for anchor in question.anchors:
        moves = _MOVES.search(anchor[0].text, anchor[1].end)
        groups = in_clause(anchor, groups_in(question, anchor[0]))
        within = [each for each in groups if _WITHIN.search(before(each)) and each[1].value != "bond"]
        within = [each for each in within if abs(each[1].start - anchor[1].end) < 60]
        within = [each for each in within if not moves or each[1].start < moves.start()]
        within = [each for each in within if each not in _limited_at(question, anchor) and len(groups) > 1]
        index = in_clause(anchor, found([anchor[0]], {"": r"of the (?:\w+ )?(?:index|portfolio)"}))
        if question.claim.value and all(each.value != question.claim.value for _, each in groups):
            index = index or comparable(question, [saying(anchor, "")])  # a bare percentage is of the index
        answers.append(comparable(question, within) or index)
    if not (question.claim.value or all(answers)):
        answers = [answer for answer in answers if answer and not answer[0][1].value]
    return best_of(question, answers)


def receivers(question: Question) -> list[Occurrence]:
    return best_of(question, (next(_receivers(question, anchor), []) for anchor in question.anchors))


def _receivers(question: Question, anchor: Occurrence) -> Iterator[list[Occurrence]]:
    """Who takes the excess, by the sentences from the limit's own to the next limit's."""
    start, figure = anchor
    if start not in question.cited:
        return
    for sentence in question.cited[question.cited.index(start) :]:
        limits = [each for each in sentence.mentions if each.kind == "percent" and each.value != figure.value]
        if limits and sentence is not start:
            return
        if any(each.start > figure.start for each in limits):
            return  # what follows may be about the later limit alone
        moves = _MOVES.search(sentence.text)
        if moves and not limits:
            groups = [each for each in groups_in(question, sentence) if each[1].start > moves.start()]
            same = [
                each
                for each in groups
                if re.search(
                    r"(?i)\b(?:same|within (?:the|that|its|their|each)|(?:of|in) (?:that|its)) $", before(each)
                )
            ]
            everyone = found(
                [sentence],
                {"": r"(?:all|the) (?:other|remaining|uncapped|rest)\w*|other|remaining|uncapped|across the index"},
            )
            yield same[:1] or [each for each in everyone if each[1].start > moves.start()][:1]


def total_per(question: Question) -> list[Occurrence]:
    named = (groups_in(question, sentence) for sentence, _ in question.anchors)
    return comparable(
        question, best_of(question, ([each for each in some if each[1].value != "bond"] for some in named))
    )


def aggregate(question: Question) -> list[Occurrence]:
    wordings = {"sum": r"total\w*|aggregate|combined|sum(?:med)?|together", "mean": "average|mean"}
    return best_of(question, (in_clause(anchor, found([anchor[0]], wordings)) for anchor in question.anchors))


def _bases(question: Question) -> list[Occurrence]:
    stated = found(question.cited, _BASES, r"weigh(?!t calculation)|proportion|pro rata|equal")
    # What a cap does with its excess, or falls back on, is not how the index is weighted.
    stated = [each for each in stated if not re.search(r"(?i)\b(?:excess|if|cannot|otherwise)\b", each[0].text)]
    plain = [each for each in stated if not any(figure.kind in ("percent", "money") for figure in each[0].mentions)]
    stated = plain or stated
    # Market value is price times the amount outstanding.
    valued = {sentence for sentence, each in stated if each.value == "market_value"}
    priced = valued | {sentence for sentence, _ in stated if re.search(r"(?i)\bprice", sentence.text)}
    return [each for each in stated if each[1].value != "size" or each[0] not in priced]


def weighting(question: Question) -> list[Occurrence]:
    stated = _bases(question)
    ours = [each for each in stated if question.claim.unit in _weighted_at(question, each, stated)[0]]
    if len({each.value for _, each in stated}) > 1 and ours:
        return ours
    is_alone = sum(each.kind == "weighting" for each in question.siblings) == 1
    return stated if is_alone or ours or any(each.value == question.claim.value for _, each in stated) else []


def _weighted_at(question: Question, basis: Occurrence, bases: list[Occurrence]) -> tuple[list[str], list[Occurrence]]:
    start, end = clause(basis, [each for sentence, each in bases if sentence is basis[0]])
    groups = [each for each in groups_in(question, basis[0]) if start <= each[1].start < end]
    groups = [each for each in groups if not _WITHIN.search(before(each))]
    # In "the bonds of a country" and "a country's bonds", the bonds are weighted.
    owners = [each for each in groups if _OWNER.search(before(each)) or after(each).startswith("'")]
    groups = [each for each in groups if each not in owners] or groups
    groups = [each for each in groups if each[1].start < basis[1].start][-1:] or groups[:1]
    return [str(each.value) for _, each in groups], groups


def weighted(question: Question) -> list[Occurrence]:
    stated = _bases(question)
    answers = (_weighted_at(question, each, stated)[1] for each in stated if each[1].value == question.claim.unit)
    groups = comparable(question, best_of(question, answers))
    # In proportion to an amount, bonds and their groups come to the same weights.
    return groups if question.claim.unit == "equal" else [each for each in groups if each[1].value != "bond"]
