"""W308: a review fact beside data that moves, where a reader may mistake which of them is frozen."""

from collections.abc import Callable, Iterator

from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.kept import is_review_fact
from rulebook.model.program import Program
from rulebook.model.timing import Time
from rulebook.model.traversal import reachable
from rulebook.syntax.diagnostics import Diagnostic, Label
from rulebook.syntax.tree import Node


def mixed_times(program: Program) -> Iterator[Diagnostic]:
    for let, moving in mixed_lets(program):
        if _counts_days(let):
            continue
        name, text = let.name.name, moving.span.one_line
        message = f"in a daily formula {name} moves with {text}, though part of it is from the review"
        hint = f"if it should, write ({text} as of today); to freeze it, write let {name} = (...) as of selection_day"
        yield Diagnostic("W308", message, (Label(let.name.span),), hint)
    for total, moving in frozen_totals(program):
        message = f"this is kept from the review, so it does not move with {moving.span.one_line}"
        daily = "write where in place of among" if total.among else "move it below the filters"
        hint = f"if it should not, add as of selection_day; to count the holdings each day, {daily}"
        yield Diagnostic("W308", message, (Label(total.span),), hint)


def frozen_totals(program: Program) -> Iterator[tuple[e.Aggregate, e.Expr]]:
    """Each aggregate of data that moves, with that data, if only a `let` that it names ties it to the review."""
    for kept in (kept for portfolio in program.portfolios for kept in portfolio.kept.values()):
        total = kept.value
        if not isinstance(total, e.Aggregate) or _has_review_fact(kept.place or total):
            continue
        if moving := _moving_part(total, lambda node: not isinstance(node, e.AsOf) and not _is_held(node)):
            yield total, moving


def mixed_lets(program: Program) -> Iterator[tuple[s.Let, e.Expr]]:
    """Each such `let` that a daily formula reads, with the first of its parts that moves."""
    kept = {node for portfolio in program.portfolios for node, _ in portfolio.kept}

    def moves_inside(node: Node) -> bool:
        return not (isinstance(node, e.AsOf | e.Window | s.Split | s.Param) or node.id in kept or _is_held(node))

    formulas: list[Node] = [*program.level_formulas.values(), *program.all(s.Statistic), *program.all(s.Calculate)]
    formulas += [node.arguments[0] for node in program.builtin_calls if _is_held(node)]
    for let in reachable(*formulas, descend=moves_inside):
        if not isinstance(let, s.Let) or let.type.timing.is_daily or not _has_review_fact(let):
            continue
        if moving := _moving_part(let.value, moves_inside):
            yield let, moving


def _counts_days(let: s.Let) -> bool:
    """Whether all that it takes from the review is days, beside `today`: it is then plainly meant to move."""
    facts = (part for part in let.walk() if isinstance(part, e.Expr) and is_review_fact(part))
    has_today = e.builtin("today") in let.walk()
    return has_today and all(isinstance(fact, e.BuiltinName) and fact.type.kind == "date" for fact in facts)


def _moving_part(value: e.Expr, descend: Callable[[Node], bool]) -> e.Expr | None:
    parts = reachable(value, descend=descend)
    return next((part for part in parts if isinstance(part, e.Expr) and _is_moving_data(part)), None)


def _is_held(node: Node) -> bool:
    return isinstance(node, e.Call) and node.function == "held"


def _has_review_fact(node: Node) -> bool:
    """Whether a review fact is written in the node itself."""
    parts = (part for part in node.walk() if isinstance(part, e.Expr))
    return any(is_review_fact(part) and not isinstance(part, e.DefinedName) for part in parts)


def _is_moving_data(node: e.Expr) -> bool:
    if isinstance(node, e.BuiltinName | e.Call):
        return Time.MARKET in node.builtin.timing.when
    if isinstance(node, e.Window):
        return node.unit != "reviews"
    if isinstance(node, e.DefinedName):
        return not isinstance(node.target, s.Let) and Time.MARKET in node.type.timing.when
    return isinstance(node, e.MonthDay)
