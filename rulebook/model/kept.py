"""What daily formulas keep from a review: the figures that no later day's data could give again."""

from collections.abc import Iterator
from itertools import islice
from typing import Literal, TypeAlias

from rulebook.model import expressions as e
from rulebook.model.traversal import written_out
from rulebook.records import frozen

# The id of a node, and those of the `as of` expressions around it, from the outside in. A `let` may be read under
# several, and so give several figures.
KeptKey: TypeAlias = tuple[int, tuple[int, ...]]
_MOST_FACTORS = 50  # lets that each use the last twice would have millions


@frozen(eq=False)
class Kept:
    """A figure that is worked out at each scheduled review, and stands until the next.

    `place` is the `let` whose line gives the state of the review, or None for its final state.
    A `total` is an aggregate or `held(...)`. For a bond that the review did not see, it is that of the bond's
    `groups`, or else `empty`. A `base` is an `at_base` of market data, which is taken once, on the base day.
    """

    kind: Literal["weight", "split", "total", "base"]
    value: e.Expr
    place: e.Let | None = None
    groups: tuple[e.Name, ...] = ()
    empty: float = 0.0


def is_review_fact(node: e.Expr) -> bool:
    """Whether a node itself is tied to a review, and not merely through its operands or a `let`."""
    if isinstance(node, e.BuiltinName | e.Call):
        return node.builtin.timing.reads_review
    if isinstance(node, e.DefinedName):
        return isinstance(node.target, e.Split)
    if isinstance(node, e.Aggregate):
        return node.source is not None
    if isinstance(node, e.AsOf):
        return not (node.own_day or counts_from_today(node))
    if isinstance(node, e.Window):
        return node.unit == "reviews"
    return isinstance(node, e.Buffered)


def ratio_of_weights(node: e.Expr) -> list[tuple[e.Expr, bool]]:
    """The factors of a product that has one weight over another, as a capping factor does. Any other has none.

    Each comes with whether it divides.
    """
    if not (isinstance(node, e.Arithmetic) and "weight" in node.uses):
        return []
    factors = list(islice(_factors(node), _MOST_FACTORS))
    weights = [divides for factor, divides in factors if written_out(factor) == e.builtin("weight")]
    return factors if sorted(weights) == [False, True] and len(factors) < _MOST_FACTORS else []


def _factors(node: e.Expr, divides: bool = False) -> Iterator[tuple[e.Expr, bool]]:
    product = written_out(node)
    if isinstance(product, e.Arithmetic) and product.operator in "*/" and "weight" in product.uses:
        yield from _factors(product.left, divides)
        yield from _factors(product.right, divides != (product.operator == "/"))
    else:
        yield node, divides


def counts_from_today(node: e.AsOf) -> bool:
    return "today" in node.day.uses


def named_day(node: e.AsOf) -> str | None:
    """The built-in name that is the whole day of an `as of`, directly or through lets."""
    day = written_out(node.day)
    return day.name if isinstance(day, e.BuiltinName) else None
