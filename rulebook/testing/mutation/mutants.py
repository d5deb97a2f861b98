"""The mistakes to plant, each as an edit of the file's text. Some will not compile, and some will mean the same."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

from rulebook.compliance.diff.outline import bearing_of
from rulebook.documents.prose.english import ordinal_in_digits
from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.effects import reads, writes
from rulebook.model.functions import DefinedFunction
from rulebook.model.naming import rule_name
from rulebook.model.program import Program
from rulebook.records import frozen
from rulebook.syntax.source import TEXT_OR_COMMENT, Span
from rulebook.vocabulary.ratings import LETTERS

# By kind of mistake: a word or sign, and what might be written in its place.
_SLIPS = {
    "comparison": {"<": "<=", "<=": "<", ">": ">=", ">=": ">"},
    "logic": {"and": "or", "or": "and", "not": "", "any": "all", "all": "any", "none": "any"},
    "verb": {"require": "exclude", "exclude": "require"},
    "ranking": {"ascending": "descending", "descending": "ascending"},
    "rating": {"worst": "best", "best": "worst", "middle": "average", "average": "middle"},
    "price": {"bid": "ask", "ask": "bid", "mid": "bid", "dirty_price": "price"},
    "day": {
        "selection_day": "rebalance_day", "rebalance_day": "selection_day", "first": "last", "last": "first",
        "before": "after", "after": "before",
    },
    "formula": {
        "+": "-", "-": "+", "*": "/", "/": "*", "min": "max", "max": "min", "sum": "mean", "mean": "sum",
        "round": "round_up", "round_up": "round", "round_down": "round", "start": "previous", "previous": "start",
        "size": "market_value", "market_value": "size",
    },
}  # fmt: skip
_TOKEN = re.compile(
    r"(?P<date>\d{4}-\d\d-\d\d)|(?P<ordinal>\d+)(?:st|nd|rd|th)\b|(?P<number>\d[\d_]*(?:\.\d+)?)(?:e[+-]?\d+)?"
    r"|\b[ABC]{1,3}[+-](?![\w(])|\w+|[<>]=?|\S"
)
_SMALL = 20  # a whole number up to this is a count, and is likely to be out by one
Holder = s.Statement | DefinedFunction


@frozen
class Mutant:
    """A mistake: `replacement` written in the place of `span`, which is in `statement`."""

    kind: str
    statement: Holder
    span: Span
    replacement: str
    change: str  # in words


def mutants_of(program: Program) -> list[Mutant]:
    """The mistakes that could be made in the file itself, in its order. A file that it uses or extends has its own."""
    source = program.sources[0]
    own = [node for node in program.statements if node.span.source == source and _can_be_tested(node)]
    found = [mutant for node in own for mutant in _in_statement(node)]
    for function in program.functions:
        if function.span.source == source:
            found += _in_tokens(function)
    for portfolio in program.portfolios:
        found += _swaps([step for step in portfolio.steps if step.span.source == source])
    for loop in program.all(s.Repeat):
        found += _swaps([step for step in loop.limits if step.span.source == source])
    distinct = {(mutant.span.start, mutant.span.end, mutant.replacement): mutant for mutant in found}
    return [distinct[key] for key in sorted(distinct)]


def _can_be_tested(node: s.Statement) -> bool:
    """Examples see levels before they are rounded. Blocks and columns hold nothing to get wrong but their parts."""
    if isinstance(node, s.Block | s.Column) or (isinstance(node, s.Fact) and node.name == "publish"):
        return False
    return bearing_of(node) in ("rule", "declaration")


def _in_statement(node: s.Statement) -> Iterator[Mutant]:
    if not isinstance(node, s.Definition | s.Calendar):
        yield Mutant("dropped rule", node, _with_citation(node), "", "the rule is left out")
    yield from _in_tokens(node)
    for part in node.walk():
        if part.span.source != node.span.source:
            continue
        if isinstance(part, e.ListOf) and len(part.items) > 1 and part is not getattr(node, "choices", None):
            yield from (_without_item(node, item.span) for item in part.items)
        elif isinstance(part, e.Literal) and part.unit == "rating":
            for notch in (int(part.value) - 1, int(part.value) + 1):
                if 0 <= notch < len(LETTERS):
                    yield _rewritten("rating", node, part.span, LETTERS[notch])
        elif isinstance(part, e.CalendarName) and part.target:
            yield _rewritten("day", node, part.span, "weekday")


def _in_tokens(node: Holder) -> Iterator[Mutant]:
    """Works on the text, so that it reaches the figures and words of any construct."""
    code = TEXT_OR_COMMENT.sub(lambda found: " " * len(found[0]), node.span.text)
    is_base = isinstance(node, s.Fact) and node.name == "base"  # its date is not that of an example
    for token in _TOKEN.finditer(code):
        start, end = token.span("number" if token["number"] else 0)
        span = Span(node.span.source, node.span.start + start, node.span.start + end)
        if token["date"] and not is_base:
            for days in (-1, 1):
                yield _rewritten("day", node, span, str(date.fromisoformat(token[0]) + timedelta(days)))
        elif token["ordinal"]:
            for count in (int(token["ordinal"]) - 1, int(token["ordinal"]) + 1):
                yield _rewritten("day", node, span, ordinal_in_digits(count))
        elif token["number"]:
            yield from (_rewritten("figure", node, span, figure) for figure in _near(Decimal(token["number"])))
        for kind, slips in _SLIPS.items():
            if token[0] in slips:
                yield _rewritten(kind, node, span, slips[token[0]])


def _near(figure: Decimal) -> list[str]:
    """The figure a step down and a step up: by one if it is small and whole, and otherwise by a tenth."""
    is_count = figure == int(figure) and figure <= _SMALL
    step = Decimal(1) if is_count else figure / 10
    if figure == int(figure):
        step = Decimal(round(step))
    elif figure % 1 == Decimal("0.5"):
        step = Decimal("0.25")  # which leaves years a whole number of months
    return [f"{each.normalize():f}" for each in (figure - step, figure + step) if each >= 0]


def _rewritten(kind: str, node: Holder, span: Span, replacement: str) -> Mutant:
    change = f"`{span.text}` becomes `{replacement}`" if replacement else f"`{span.text}` is left out"
    return Mutant(kind, node, span, replacement, change)


def _without_item(node: s.Statement, item: Span) -> Mutant:
    comma = re.compile(r"\s*,").match(item.source.text, item.end)
    span = Span(item.source, item.start, comma.end() if comma else item.end)
    return Mutant("dropped item", node, span, "", f"`{item.one_line}` is left out")


def _swaps(steps: Sequence[s.Step]) -> Iterator[Mutant]:
    """Neighbouring steps in the wrong order, where one reads what the other writes."""
    acting = [step for step in steps if reads(step) or writes(step)]
    for first, second in pairwise(acting):
        if not first.reviews & second.reviews or not (writes(first) & reads(second) or writes(second) & reads(first)):
            continue
        one, other = _with_citation(first), _with_citation(second)
        between = one.source.text[one.end : other.start]
        span = Span(one.source, one.start, other.end)
        change = f"it changes places with {rule_name(second)}, line {other.line}"
        yield Mutant("order", first, span, other.text + between + one.text, change)


def _with_citation(node: s.Statement) -> Span:
    span, citation = node.span, node.citation
    if citation and citation.span.source == span.source and citation.span.start > span.start:
        return Span(span.source, span.start, max(span.end, citation.span.end))
    return span
