"""W317 and W318: returns and trades that are measured with weights or sizes from the wrong moment."""

from collections.abc import Iterator
from typing import TypeGuard

from rulebook.model import effects
from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.constants import Constants
from rulebook.model.kept import named_day, ratio_of_weights
from rulebook.model.program import Portfolio, Program
from rulebook.model.timing import Time
from rulebook.model.traversal import reachable, written_out
from rulebook.semantics.lints.look_ahead import selects_on_the_day
from rulebook.syntax.diagnostics import Diagnostic, Label
from rulebook.syntax.tree import Node

_MARKET_SIZES = ("amount", "size", "market_value")
_PRICES = frozenset(("price", "dirty_price", "bid", "ask", "mid"))
_OF_THE_CANDIDATES = "they count the candidates, which the index or a sub-index may not all hold"
_OPENING_SHARE = "write start(value / sum(value)), which is each holding's share at the start of the period"


def mistimed_returns(program: Program) -> Iterator[Diagnostic]:
    """W317: a chained level that weights its bonds by something other than what the period started with."""
    formulas: list[s.Formula | s.Series] = [portfolio.level for portfolio in program.portfolios]
    for formula in (*formulas, *program.all(s.Series)):
        if not formula.value.type.timing.past_levels:
            if formula.value.type.timing.levels and "cost" in formula.value.uses:
                message = "cost is zero but on a rebalance day, so this would give it back the day after"
                hint = "chain the series on its own past, as net_of_cost does"
                yield Diagnostic("W317", message, (Label(formula.value.span),), hint)
            continue
        if isinstance(formula, s.Series) and _nets_cost(formula) and "cost" in program.formulas["level"].value.uses:
            message = "the level already bears the cost, so this takes it twice"
            yield Diagnostic("W317", message, (Label(formula.value.span),), "leave cost out of the level")
        for part in _factors(formula.value):
            if isinstance(part, e.BuiltinName) and part.name in _MARKET_SIZES:
                message = f"{part.name} is the day's, so a tap or a buy-back would count as a return"
                hint = (
                    "for what the index holds, write value or face; for its opening shares, start(value / sum(value))"
                )
                yield Diagnostic("W317", message, (Label(part.span), Label(formula.span, "read here")), hint)
                break
        for share, reason in _misplaced_shares(formula.value, program):
            message = f"these shares weight a return, but {reason}"
            yield Diagnostic("W317", message, (Label(share.span), Label(formula.span, "read here")), _OPENING_SHARE)


def superseded_weights(program: Program) -> Iterator[Diagnostic]:
    """W317: a return that is weighted in a `let` above a step that changes the weights."""
    for portfolio in program.portfolios:
        in_level, in_series = (
            {node.id for node in _factors(*values)}
            for values in ([portfolio.level.value], [series.value for series in program.all(s.Series)])
        )
        if any(ratio_of_weights(part) for part in reachable(portfolio.level.value) if isinstance(part, e.Expr)):
            continue
        later: s.Step | None = None
        for step in reversed(portfolio.steps):
            if "weights" in effects.writes(step):
                later = step
            if later is None or not isinstance(step, s.Let) or e.builtin("weight") not in step.value.walk():
                continue
            # A further series may well be that of the weights before a cap, if a let names just those.
            if step.id in in_level or (step.id in in_series and step.type.timing.is_daily):
                message = f"{step.name.name} has the weights of its own line, which a later step changes"
                labels = Label(step.name.span), Label(later.span, "changed here")
                yield Diagnostic("W317", message, labels, "for the weights that the index holds, move it below")


def mistimed_trades(program: Program) -> Iterator[Diagnostic]:
    """W318: weights of the selection day set against, made from or applied to the holdings at the rebalance close."""
    if all(selects_on_the_day(schedule, Constants()) for schedule in program.all(s.Schedule)):
        return
    for portfolio in program.portfolios:
        if portfolio.fix_faces.day == "selection_day":
            for rule, instead in _rules_on_holdings(program, portfolio):
                message = "the holdings here are those of the rebalance close, but weights still drift up to it"
                yield Diagnostic("W318", message, (Label(rule.span),), f"{instead}add: fix faces on rebalance_day")


def _nets_cost(series: s.Series) -> bool:
    """Whether a series takes `cost` off the index's level."""
    if "level" not in series.value.type.timing.levels or "cost" not in series.value.uses:
        return False
    products = (part for part in _factors(series.value) if isinstance(part, e.Arithmetic) and part.operator == "*")
    return any(
        isinstance(part.right, e.Arithmetic) and part.right.operator == "-" and part.right.right == e.builtin("cost")
        for part in products
    )


def _rules_on_holdings(program: Program, portfolio: Portfolio) -> Iterator[tuple[s.Statement, str]]:
    """Each with the start of its hint."""
    for step in portfolio.steps:
        if isinstance(step, s.Weight) and step.basis and _reads_held_size(step.basis):
            yield step, ""
    cost = portfolio.cost
    if cost and "weight" in cost.value.uses and _reads_held_size(cost.value):
        yield cost, "write closing_weight in place of weight; or "
    formulas: list[s.Formula | s.Series] = [portfolio.level]
    if portfolio is program.portfolios[0]:
        formulas += program.all(s.Series)
    for formula in formulas:
        is_capping_factor = any(ratio_of_weights(part) for part in _factors(formula.value) if isinstance(part, e.Expr))
        if "start()" in formula.value.uses and e.builtin("weight") in _factors(formula.value) and not is_capping_factor:
            yield formula, "for the holdings' own return, write start(value / sum(value)) in place of weight; or "


def _reads_held_size(value: e.Expr) -> bool:
    held = (part for part in _factors(value) if isinstance(part, e.Call) and part.function == "held")
    uses = frozenset[str]().union(*(call.uses for call in held))
    closing = (part for part in _factors(value) if isinstance(part, e.AsOf) and named_day(part) == "rebalance_day")
    is_priced = bool(uses & _PRICES) or any(part.uses & _PRICES for part in closing)
    return "value" in uses or ("face" in uses and is_priced)


def _factors(*values: e.Expr, dated: bool = False) -> Iterator[Node]:
    """The parts of a value that its size follows: not its tests, nor what is taken at an earlier close.

    Those under an `as of` are among them only if `dated`.
    """

    def follows(node: Node) -> bool:
        if isinstance(node, e.Call) and node.function in ("start", "previous", "held"):
            return False
        if isinstance(node, e.AsOf) and not dated:
            return False
        return not (isinstance(node, e.Expr) and node.type.kind == "flag")

    return reachable(*values, descend=follows)


def _misplaced_shares(value: e.Expr, program: Program) -> Iterator[tuple[e.Expr, str]]:
    """The shares in a chained level that are not those of its holdings, each with the reason."""
    found = [(total, reason) for total in _totals_in_returns(value) if (reason := _why_not_opening(total, program))]
    yield from found
    kept = {node for portfolio in program.portfolios for node, _ in portfolio.kept}
    for part in reachable(value, descend=_is_a_size):
        if isinstance(part, e.BuiltinName) and part.name == "parent_weight":
            yield part, "they neither drift nor add up to 100% over the holdings"
        elif isinstance(part, e.Aggregate) and part.id in kept and not found:
            is_of_candidates = not (part.source or part.among)
            if is_of_candidates and part.function in ("sum", "count"):
                yield part, _OF_THE_CANDIDATES


def _is_a_size(node: Node) -> bool:
    if isinstance(node, e.Aggregate) and (node.source or node.among):
        return False
    if isinstance(node, e.Call) and node.function in ("held", "at_base"):
        return False
    return not (isinstance(node, e.Expr) and node.type.kind == "flag")


def _totals_in_returns(value: e.Expr) -> Iterator[e.Expr]:
    """Inside a sum of returns since the start, each part that holds a total of its own, as a share does."""
    for outer in _factors(value):
        if not isinstance(outer, e.Aggregate) or "start()" not in outer.value.uses:
            continue
        returns = [written_out(part.left) for part in _factors(outer.value) if _is_over_its_start(part)]
        for part in _factors(outer.value):
            inner = _factors(part, dated=True) if isinstance(part, e.AsOf | e.Aggregate) else ()
            is_share = any(isinstance(each, e.Aggregate) and each.value.type.money for each in inner)
            if is_share and isinstance(part, e.Expr) and part not in returns:
                yield part


def _is_over_its_start(node: Node) -> TypeGuard[e.Arithmetic]:
    """Whether it is a group's total over an opening total, and so the group's return."""
    if not (isinstance(node, e.Arithmetic) and node.operator == "/"):
        return False
    total = written_out(node.left)
    return isinstance(total, e.Aggregate) and bool(total.per) and "start()" in node.right.uses


def _why_not_opening(total: e.Expr, program: Program) -> str:
    if Time.DAY in total.type.timing.when and not isinstance(total, e.AsOf):
        return "" if "start()" in total.uses else "they are the day's"
    kept = {node for portfolio in program.portfolios for node, _ in portfolio.kept}
    if any(isinstance(part, e.Aggregate) and part.id in kept for part in reachable(total)):
        return _OF_THE_CANDIDATES
    days = (part for part in _factors(total) if isinstance(part, e.AsOf))
    if "reinvest" in program.formulas and any(named_day(day) != "rebalance_day" for day in days):
        return "they stay behind when a reinvestment starts a new period"
    return ""
