"""W336 and W337: figures that already hold what is added to them, and shares that are scaled afterwards."""

import math
from collections.abc import Iterator

from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.constants import Constants
from rulebook.model.program import Program
from rulebook.model.traversal import reachable, written_out
from rulebook.syntax.diagnostics import Diagnostic, Label
from rulebook.syntax.tree import Node

_HUNDRED = e.Literal(100.0, "number")
_RATES = frozenset(("coupon", "coupon_rate", "yield", "yield_to_worst", "rate()"))
_PRICES = frozenset(("price", "bid", "ask", "mid", "dirty_price", "accrued", "event_price"))
_DAYS_IN_A_YEAR = (252, 360, 365, 365.25)
# The factors that are already in each amount.
_INCLUDED = {
    "size": ("sink_factor",),
    "face": ("sink_factor",),
    "market_value": ("sink_factor", "index_ratio"),
    "value": ("sink_factor", "index_ratio"),
}


def misread_figures(program: Program) -> Iterator[Diagnostic]:
    for node, message, hint in (*_in_products(program), *_in_prices(program), *_in_fees(program)):
        yield Diagnostic("W336", message, (Label(node.span),), hint)


def _in_products(program: Program) -> Iterator[tuple[Node, str, str]]:
    for node in (node for node in program.nodes if isinstance(node, e.Arithmetic)):
        sides = [side.name for side in map(written_out, (node.left, node.right)) if isinstance(side, e.BuiltinName)]
        if node.operator == "*" and len(sides) == 2:
            for amount, factor in (sides, sides[::-1]):
                if factor in _INCLUDED.get(amount, ()):
                    yield node, f"{amount} already has {factor} in it", f"write {amount} alone"
        is_rate = bool(node.left.uses & _RATES) and not node.left.uses & _PRICES
        if node.operator == "/" and node.right == _HUNDRED and is_rate and _HUNDRED not in reachable(node.left):
            yield node, "a rate of 5% is already 0.05, so this is a hundredth of it", "leave out the 100"


def _in_prices(program: Program) -> Iterator[tuple[Node, str, str]]:
    """The prices that a rule gives, which are clean and per 100."""
    rules = program.all(s.OnEvent)
    clean = [rule.price for rule in rules if rule.action == "redeem"]
    clean += [portfolio.fix_faces.price for portfolio in program.portfolios if portfolio.fix_faces.price_stated]
    for price in clean:
        if price.uses & {"accrued", "dirty_price"} and not any(map(_subtracts, reachable(price))):
            yield price, "accrued interest is added to this price, so it would count twice", "give the clean price"
        elif 0 < (Constants().number(price) or 0) < 1:
            yield price, "a price is per 100 of face", "for a recovery of 40%, write 40"
    for amount in (rule.price for rule in rules if rule.action == "claw"):
        if amount.uses & _RATES and not amount.uses & _PRICES and _HUNDRED not in reachable(amount):
            yield amount, "a claw-back is per 100 of face, and a coupon of 5% is 0.05", "multiply it by 100"


def _subtracts(node: Node) -> bool:
    return isinstance(node, e.Arithmetic) and node.operator == "-"


def _in_fees(program: Program) -> Iterator[tuple[Node, str, str]]:
    """One day's part of a yearly figure, in a formula that spans the period and counts no days."""
    for formula in program.level_formulas.values():
        uses = formula.value.uses
        if "start()" not in uses or uses & {"today", "previous()", "running_sum()", "running_product()"}:
            continue
        for node in reachable(formula.value, descend=lambda node: not isinstance(node, e.Aggregate)):
            if isinstance(node, e.Arithmetic) and Constants().number(node.right) in _DAYS_IN_A_YEAR:
                hint = "count the days, as in fee * ((today - start(today)) / 365 days)"
                yield node, "this is one day's, and would be taken once in each holding period", hint


def shares_scaled_again(program: Program) -> Iterator[Diagnostic]:
    """W337: a `weight by` that reads as the final weights, though they are then scaled to add up to 100%."""
    for step in program.all(s.Weight):
        basis = step.basis and written_out(step.basis)
        if isinstance(basis, e.Call) and basis.function in ("min", "max"):
            is_share = "weight" in basis.uses or basis.type.timing.counts_bonds
            if is_share and any(0 < (_percentage(each) or 0) < 1 for each in basis.arguments):
                limit = "cap" if basis.function == "min" else "floor"
                message = "the weights are then scaled to add up to 100%, and so pass this bound again"
                yield Diagnostic("W337", message, (Label(basis.span),), f"write a {limit}, as in: {limit} bonds at 5%")
        elif isinstance(basis, e.Case) and basis.otherwise and step.group.name == "bond":
            shares = [_percentage(value) for value in (*(each.value for each in basis.branches), basis.otherwise)]
            if all(shares) and math.isclose(sum(share or 0 for share in shares), 1):
                message = "each bond gets its figure, so a group's share also depends on how many bonds it has"
                hint = "name the groups with a let, and weight those, as in: weight sectors by ..."
                yield Diagnostic("W337", message, (Label(basis.span),), hint)


def _percentage(node: e.Expr) -> float | None:
    return Constants().number(node) if node.type.kind == "percent" else None
