"""W307, W329 and W333: a cost that is not charged, or not on what is traded."""

from collections.abc import Iterator

from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.program import Program
from rulebook.model.traversal import reachable, written_out
from rulebook.syntax.diagnostics import Diagnostic, Label
from rulebook.syntax.tree import Node

_NEW_WEIGHTS = frozenset(("weight", "closing_weight"))


def uncharged_costs(program: Program) -> Iterator[Diagnostic]:
    readers = (*program.level_formulas.values(), *program.all(s.Statistic))
    if any("cost" in formula.value.uses for formula in readers):
        return
    for cost in (portfolio.cost for portfolio in program.portfolios if portfolio.cost):
        hint = "charge it, as in: level = total_return(level) * (1 - cost)"
        yield Diagnostic("W307", "no formula reads cost, so it lowers no level", (Label(cost.span),), hint)


def sales_without_leavers(program: Program) -> Iterator[Diagnostic]:
    for cost in (portfolio.cost for portfolio in program.portfolios if portfolio.cost):
        totals = [part for part in reachable(cost.value) if isinstance(part, e.Aggregate)]
        # A total of what the bonds that stay were worth gives the leavers' worth too.
        if any(total.among or _is_held(total.value) for total in totals):
            continue
        for total in totals:
            if any(map(_measures_sales, reachable(total.value))):
                message = "this counts the bonds that are selected, and so leaves out those that are sold whole"
                hint = "add their weight, as in: sum(held(value) / held(sum(value + cash)) among leaver)"
                yield Diagnostic("W333", message, (Label(total.span),), hint)


def _is_held(value: e.Expr) -> bool:
    return "held()" in value.uses and not value.uses & _NEW_WEIGHTS


def _measures_sales(node: Node) -> bool:
    """Whether it is the size of a change in a weight, or of a fall in one."""
    if not (isinstance(node, e.Call) and node.function in ("abs", "max")):
        return False
    for change in map(written_out, node.arguments):
        if isinstance(change, e.Arithmetic) and change.operator == "-":
            is_fall = _is_held(change.left) and bool(change.right.uses & _NEW_WEIGHTS)
            is_rise = _is_held(change.right) and bool(change.left.uses & _NEW_WEIGHTS)
            return is_fall or (is_rise and node.function == "abs")
    return False


def costs_of_scaled_legs(program: Program) -> Iterator[Diagnostic]:
    charged = {portfolio.code for portfolio in program.portfolios if portfolio.cost}
    if not program.has_legs or not charged:
        return
    legs = {portfolio.code for portfolio in program.portfolios}
    formulas = [formula for code, formula in program.level_formulas.items() if code not in legs]
    for formula in formulas:
        if "cost" not in formula.value.uses:
            continue
        followed = (
            program.level_formulas.get(_code(name, program)) for name in formula.value.type.timing.levels - legs
        )
        if any(_scales(each.value, charged) for each in (formula, *followed) if each):
            message = "cost here is the sum of the legs' whole costs, whatever share of each leg the index holds"
            hint = "take it in each leg, as in: level = total_return(level) * (1 - cost)"
            yield Diagnostic("W329", message, (Label(formula.value.span),), hint)


def _code(name: str, program: Program) -> str:
    return program.code if name == "level" else name


def _scales(formula: e.Expr, legs: set[str]) -> bool:
    """Whether the level of one of these legs is multiplied or divided by something other than a level or the cost."""
    for part in reachable(formula):
        if isinstance(part, e.Arithmetic) and part.operator in ("*", "/"):
            for scaled, scale in ((part.left, part.right), (part.right, part.left)):
                is_share = not scale.type.timing.reads_levels and "cost" not in scale.uses
                if is_share and scaled.type.timing.levels & legs:
                    return True
    return False
