"""The bounds and the objective of a `solve` as what is linear or convex in the weights, or why they are not."""

from collections.abc import Sequence

from rulebook.model import expressions as e
from rulebook.model.effects import state_read_by
from rulebook.model.grain import varies_by_bond
from rulebook.model.traversal import operands
from rulebook.model.types import NUMBER
from rulebook.records import frozen
from rulebook.syntax.tree import Node

_ONE = e.Literal(1.0, "number", type=NUMBER)
_LINEAR = "add or subtract totals such as sum(weight * duration), and multiply them by what does not depend on weight"
_CEILING = "abs, max, a square and turnover may be added up under a ceiling, or minimised; not the other way round"
_OWN_PLACE = "write weight or turnover here itself: a let keeps the weights of its own place"


@frozen
class Inequality:
    """`lesser <= greater`, which is all or part of the comparison `written`. It is linear unless `is_curved`."""

    lesser: e.Expr
    greater: e.Expr
    written: e.Comparison
    is_curved: bool = False

    @property
    def is_share(self) -> bool:
        return "percent" in (self.lesser.type.kind, self.greater.type.kind)

    @property
    def is_on_turnover(self) -> bool:
        return _is_named(self.lesser, "turnover") and not is_unknown(self.greater)


class NotLinearError(Exception):
    """The part of a bound that a solver cannot take. `problem` follows that part's text in a sentence."""

    def __init__(self, part: e.Expr, hint: str, problem: str = "is not linear in the weights") -> None:
        super().__init__(part, hint, problem)
        self.part, self.hint, self.problem = part, hint, problem


def is_unknown(node: Node) -> bool:
    """Whether a value depends on the weights being solved for. A `let` has those of its own place, so it does not."""
    return "weights" in state_read_by(node)


def inequalities(test: e.Expr) -> list[Inequality]:
    """The inequalities that together say what a test does. Raises NotLinearError if there are none such."""
    if not is_unknown(test):
        raise NotLinearError(test, _OWN_PLACE, "does not depend on the weights being solved for")
    if isinstance(test, e.Logic) and test.operator == "and":
        return inequalities(test.left) + inequalities(test.right)
    if not isinstance(test, e.Comparison) or test.operator == "!=":
        raise NotLinearError(test, "compare with <=, >= or =, and join comparisons with and")
    if test.operator in ("<", ">"):
        raise NotLinearError(test, f"write {test.operator}=", "is strict, so no weights are the nearest that meet it")
    left, operator, right = test.left, test.operator, test.right
    if operator == ">=":
        left, operator, right = right, "<=", left
    if operator == "=":
        _curves(left, 0)
        _curves(right, 0)
        return [Inequality(left, right, test), Inequality(right, left, test)]
    if _is_named(left, "turnover") and not is_unknown(right):
        return [Inequality(left, right, test)]
    root = None if is_unknown(right) else root_of(left)
    curves = _curves(root[0] if root else left, 1) + _curves(right, -1)
    if isinstance(left, e.Call) and left.function == "abs" and curves == [left]:
        (inner,) = left.arguments
        negative = e.Negative(inner, type=inner.type, uses=inner.uses, span=inner.span)
        return [Inequality(inner, right, test), Inequality(negative, right, test)]
    if (curves or root) and varies_by_bond(test):
        hint = "write one ensure for each group, with where; or bound a lone abs(...)"
        raise NotLinearError(test, hint, "is not linear in the weights, so it must be one test for the whole index")
    return [Inequality(left, right, test, bool(curves or root))]


def require_objective(value: e.Expr, maximises: bool) -> None:
    """Raises NotLinearError unless a solver can find the best of this value."""
    if not is_unknown(value):
        raise NotLinearError(value, _OWN_PLACE, "does not depend on the weights being solved for")
    root = None if maximises else root_of(value)
    _curves(root[0] if root else value, -1 if maximises else 1)
    if varies_by_bond(value):
        raise NotLinearError(value, "write a total, such as sum(weight * yield)", "is not one figure for the index")


def is_linear(value: e.Expr) -> bool:
    try:
        return not _curves(value, 0)
    except NotLinearError:
        return False


def root_of(node: e.Expr) -> tuple[e.Expr, e.Expr] | None:
    """Where a value is a multiple of the square root of something unknown: that something, and the multiple."""
    if isinstance(node, e.Call) and _exponent(node) == 0.5:
        return node.arguments[0], _ONE
    if not (isinstance(node, e.Arithmetic) and node.operator in "*/"):
        return None
    moving, fixed = (node.left, node.right) if is_unknown(node.left) else (node.right, node.left)
    if is_unknown(fixed) or (node.operator == "/" and moving is node.right) or not (root := root_of(moving)):
        return None
    return root[0], e.Arithmetic(root[1], node.operator, fixed, type=NUMBER, uses=fixed.uses | root[1].uses)


def square_of(node: e.Expr) -> tuple[e.Expr, list[e.Expr]] | None:
    """Where a value is the square of something unknown, times known values: that something, and those values."""
    if isinstance(node, e.Call) and _exponent(node) == 2:
        return node.arguments[0], []
    factors = _factors(node)
    unknown = [factor for factor in factors if is_unknown(factor)]
    if len(unknown) == 2 and unknown[0] == unknown[1]:
        return unknown[0], [factor for factor in factors if not is_unknown(factor)]
    return None


def _factors(node: e.Expr) -> list[e.Expr]:
    if isinstance(node, e.Arithmetic) and node.operator == "*":
        return _factors(node.left) + _factors(node.right)
    return [node]


def _exponent(node: e.Call) -> object:
    """The figure written as a power's exponent, if there is one."""
    last = node.arguments[-1] if node.function == "power" else None
    return last.value if isinstance(last, e.Literal) else None


def _curves(node: e.Expr, side: int, in_group: bool = False) -> list[e.Expr]:
    """The parts of a value that are not linear. Raises NotLinearError at one that a solver cannot take.

    `side` is 1 where the value is held down, -1 where it is held up, and 0 where it must be linear.
    """
    if not is_unknown(node) or _is_named(node, "weight"):
        return []
    unknown = [part for part in operands(node) if is_unknown(part)]
    if curve := _curve(node):
        bends, inside = curve
        if side != bends:
            is_turnover = _is_named(node, "turnover")
            hint = "give it a ceiling of its own, such as: turnover <= 20%" if is_turnover else _CEILING
            raise NotLinearError(node, "take the sum over the whole index, with where" if in_group else hint)
        for part in inside:
            _curves(part, 0)
        return [node]
    match node:
        case e.Negative():
            return _curves(node.operand, -side, in_group)
        case e.Arithmetic(operator="-"):
            return _curves(node.left, side, in_group) + _curves(node.right, -side, in_group)
        case e.Arithmetic(operator="/") if is_unknown(node.right):
            raise NotLinearError(node, "multiply both sides by the divisor; or leave it out, if it is sum(weight)")
        case e.Arithmetic(operator="*") if len(unknown) > 1:
            raise NotLinearError(node, "only a square can be solved, as in power(x, 2)")
        case e.Arithmetic():
            pass
        case e.Aggregate():
            is_plain_sum = node.function == "sum" and not (node.among or node.nearest or in_group)
            if not is_plain_sum or (node.each and node.per) or any(part is not node.value for part in unknown):
                hint = "use a plain sum, such as sum(weight * duration where test); or a cap or floor"
                raise NotLinearError(node, hint)
            return _curves(node.value, 0, in_group=True) if node.per else _curves(node.value, side)
        case e.Case():
            if any(is_unknown(branch.condition) for branch in node.branches):
                raise NotLinearError(node, "choose by something other than the weight")
        case e.Call(function="at_base"):
            raise NotLinearError(node, "for a figure of the index that the base review solved, write after_base(...)")
        case e.Call() if root_of(node):
            raise NotLinearError(node, "a square root must stand alone under a ceiling, or be minimised")
        case _:
            raise NotLinearError(node, _LINEAR)
    return [curve for part in unknown for curve in _curves(part, side, in_group)]


def _curve(node: e.Expr) -> tuple[int, Sequence[e.Expr]] | None:
    """For a convex function of linear values 1, and for a concave one -1; and those values."""
    if square := square_of(node):
        return 1, square[:1]
    if _is_named(node, "turnover"):
        return 1, ()
    if isinstance(node, e.Call) and node.function in ("abs", "max", "min") and len(node.arguments) <= 2:
        return -1 if node.function == "min" else 1, node.arguments
    return None


def _is_named(node: e.Expr, name: str) -> bool:
    return isinstance(node, e.BuiltinName) and node.name == name
