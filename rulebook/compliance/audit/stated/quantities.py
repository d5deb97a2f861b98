"""What a figure is a figure of: which quantity, for which bonds, from when, and how two tests are joined."""

import re

from rulebook.compliance.audit.figures import Mention
from rulebook.compliance.audit.rules import Occurrence
from rulebook.compliance.audit.sentences import Sentence
from rulebook.compliance.audit.stated.question import Question, before, best_of, clause, found, in_clause, saying
from rulebook.compliance.audit.terms import own_wording

MEASURES = {
    "-": r"(?:fixed|zero|step-up|floating|variable)[- ](?:rate )?coupons?|high[- ]yield|coupon (?:type|payment|date)s?",
    "size": r"(?:face|par|nominal|notional|principal)(?: (?:value|amount)s?)?(?: outstanding)?"
    r"|(?:amounts? )?outstanding"
    r"|(?:issue |issuance )?size|(?:issue )?amounts?",
    "market_value": r"market (?:values?|cap(?:itali[sz]ation)?)(?: outstanding)?",
    "maturity": r"matur\w+|(?:remaining|residual) (?:life|term|tenor)|to run|tenor|(?:long|short)(?:er|est)[- ]dated",
    "issue_date": r"issu(?:e|ance) dates?|dates? of issu\w+|issued(?! by| in [A-Z])|(?:since|after|from|of) (?:their "
    r"|its )?issu(?:e|ance)|age|old|seasoned",
    "first_call_date": r"call(?: dates?)?",
    "float_date": r"(?:conversion|reset|switch) dates?|(?:starts?|begins?) to float|(?:transition|switch"
    r"|convert)\w* (?:\w+ ){0,4}to (?:a )?float\w*",
    "quote_date": r"quot\w+|priced|(?:a|stale|last|latest) price|traded",
    "coupon": r"coupons?(?: rates?)?",
    "yield": r"yield(?:s|ing)?(?:[- ]to[- ](?:maturity|worst))?|YTM",
    "spread": r"(?:z-|yield )?spreads?|OAS",
    "duration": r"durations?",
    "price": r"prices?",
    "rating": r"ratings?|rated",
    "gdp": r"GDP",
}
_RIVALS = (
    ("size", "market_value"),
    ("maturity", "issue_date", "first_call_date", "float_date", "quote_date", "duration"),
    ("coupon", "yield", "spread"),
    ("duration", "price", "maturity"),
)
_GLUE = re.compile(r"(?i)(?:[ ,/-]|\b(?:and|or|rate|coupon|bonds?|notes?|securities|issues|instruments|debt)\b)*")


def measures_in(question: Question, sentence: Sentence) -> list[Occurrence]:
    own = {name: f"{own_wording(name)}s?" for name in question.values("measure", "rank") if name not in MEASURES}
    return found([sentence], own | MEASURES)


def measure(question: Question) -> list[Occurrence]:
    ours = str(question.claim.value)
    rivals = {name for family in _RIVALS if ours in family for name in family}
    if ours not in MEASURES:
        rivals = {name for name in question.values("measure") if name not in MEASURES}
    answers = []
    for anchor in question.anchors:
        named = [each for each in measures_in(question, anchor[0]) if each[1].value in (ours, *rivals)]
        if any(each.value == "market_value" for _, each in named):  # "the market value of the amount outstanding"
            named = [each for each in named if not re.search(r"(?i)value of (?:\w+ ){0,2}$", before(each))]
        answers.append(in_clause(anchor, named) or named)
    return best_of(question, answers)


def buffer(question: Question) -> list[Occurrence]:
    """Whether the guide says whom the two thresholds are for. A figure for the wrong bonds differs by itself."""
    told = (anchor for anchor in question.anchors if any(each.role for each in anchor[0].mentions))
    return [saying(anchor, "enter") for anchor in told]


def case(question: Question) -> list[Occurrence]:
    answers = []
    for anchor in question.anchors:
        sentence, figure = anchor
        terms = [(sentence, each) for each in sentence.mentions if each.kind == question.claim.unit]
        answers.append(in_clause(anchor, terms) if not isinstance(figure.value, str) else [])
    return best_of(question, answers)


def dated_value(question: Question) -> list[Occurrence]:
    """The figure that the guide puts in force on the date."""
    dates = [each for each in question.anchors if each[1].kind == "date"]
    ours = [each for _, each in question.anchors if each.kind != "date"]
    if not ours:
        return []
    for date in dates:
        sentence = date[0]
        figures = [(sentence, each) for each in sentence.mentions if each.kind == ours[0].kind]
        figures = [each for each in figures if not re.search(r"(?i)\b(?:from|previously|formerly|was) $", before(each))]
        beside = [each for each in figures if clause(each)[0] <= date[1].start < clause(each)[1]]
        if beside and re.search(r"(?i)\b(?:from|since|effective|starting|after|as of)(?: on| the)? $", before(date)):
            is_ours = beside[0][1].value == ours[0].value
            return [saying(beside[0], str(question.claim.value)) if is_ours else beside[0]]
    return []


def event(question: Question) -> list[Occurrence]:
    wordings = {
        "partial_redemption": r"tender\w*|buy-?backs?|bought back|repurchas\w+|partial\w*",
        "exchange": r"exchange[ds]?(?! rate)",
    }
    return best_of(question, (found([sentence], wordings) for sentence, _ in question.anchors))


def connective(question: Question) -> list[Occurrence]:
    """Whether a bond must pass "both" of two tests to stay, or "either"."""
    if (
        len(question.anchors) == 1
        and question.anchors[0][1].kind == "rating"
        and question.anchors[0][1].direction == ">="
    ):
        return found([question.anchors[0][0]], {"both": "both|all|each", "either": "either|any|at least one"})
    if len(question.anchors) != 2 or any(each.role for _, each in question.anchors):
        return []
    (sentence, first), (other, second) = sorted(question.anchors, key=lambda each: each[1].start)
    hedged = (
        r"(?i)\b(?:either|unless|except|provided|alternatively|otherwise|instead|(?<!only )if|also|one of|any of)\b"
    )
    if sentence is not other:
        words = f"{sentence.lead} {sentence.text} {other.lead} {other.text}"
        is_hedged = (
            re.search(hedged, words)
            or re.search(r"(?i)\bor\W*$", sentence.text)
            or re.search(r"(?i)\bor\W*$", other.text)
        )
        is_firm = all(
            each.excluded or each.direction or re.search(r"(?i)\b(?:must|shall|only)\b", f"{said.lead} {said.text}")
            for said, each in question.anchors
        )
        return [saying((sentence, first), "both")] if is_firm and not is_hedged else []
    between = sentence.text[first.end : second.start]
    span = Mention("word", "", first.start, second.end)
    for term in sentence.mentions:
        if isinstance(term.value, str):
            between = between.replace(sentence.words(term), "")
    if first.excluded and second.excluded and _GLUE.fullmatch(between) and re.search(r",|\band\b|\bor\b", between):
        return [saying((sentence, span), "both")]
    between = re.sub(
        r"(?i)\b(?:or (?:more|less|higher|lower|better|worse|above|below|greater|longer|equal)|equal to or"
        r"|at or|and (?:above|over))\b|\([^()]*\)",
        "",
        between,
    )
    joins = set(re.findall(r"\b(?:and|but|or)\b", between))
    are_tests = first.kind == second.kind == "flag" or (first.direction and second.direction)
    if joins == {"or"} and are_tests and first.excluded == second.excluded:
        return [saying((sentence, span), "both" if first.excluded else "either")]
    if not joins and first.kind != second.kind and not (first.excluded or second.excluded or "," in between):
        return [saying((sentence, span), "both")]  # "fixed-rate bonds of governments"
    if joins and "or" not in joins and not (first.excluded or second.excluded or re.search(hedged, sentence.text)):
        is_list = not (first.direction or second.direction or re.search(r"(?i)\b(?:must|shall)\b", sentence.text))
        return [] if is_list else [saying((sentence, span), "both")]
    return []
