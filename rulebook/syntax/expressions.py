"""Expression nodes. The parser builds them; the checker returns copies with `type`, `uses` and `target` filled in."""

from attrs import field, frozen

from rulebook.syntax.tree import Node
from rulebook.syntax.types import UNKNOWN, Type

AGGREGATES = ("sum", "mean", "min", "max", "count", "any", "all")


@frozen
class Expr(Node):
    type: Type = field(default=UNKNOWN, kw_only=True, eq=False, repr=False)
    # The built-in names, columns and marks (see semantics.marks) that it depends on, through any `let`.
    uses: frozenset[str] = field(default=frozenset(), kw_only=True, eq=False, repr=False)


@frozen
class Literal(Expr):
    """Percentages are fractions, periods are months or days, dates are day numbers and ratings are notches.

    `unit` is a kind of type, or "bp", or the currency of an amount of money.
    """

    value: float | str
    unit: str


@frozen
class Name(Expr):
    name: str
    target: Node | None = field(default=None, kw_only=True, eq=False, repr=False)  # its definition, unless built in


@frozen
class ListOf(Expr):
    items: tuple[Expr, ...]


@frozen
class Unary(Expr):
    operator: str  # - not
    operand: Expr


@frozen
class Arithmetic(Expr):
    left: Expr
    operator: str  # + - * /
    right: Expr


@frozen
class Logic(Expr):
    left: Expr
    operator: str  # and or
    right: Expr


@frozen
class Comparison(Expr):
    left: Expr
    operator: str  # < <= > >= = !=
    right: Expr


@frozen
class Membership(Expr):
    value: Expr
    negated: bool
    options: Expr


@frozen
class Has(Expr):
    value: Expr
    quantifier: str  # any all none
    options: Expr


@frozen
class Buffered(Expr):
    """`enter` for a new bond and `stay` for a member."""

    enter: Expr
    stay: Expr


@frozen
class Branch(Node):
    condition: Expr
    value: Expr


@frozen
class Case(Expr):
    """The value of the first branch whose condition holds. `a if c else b` is a case with one branch."""

    branches: tuple[Branch, ...]
    otherwise: Expr | None


@frozen
class Call(Expr):
    function: str
    arguments: tuple[Expr, ...]


@frozen
class Aggregate(Expr):
    """Ranges over the bonds still selected; or over any bond that `among` holds for; or over the leg `source`."""

    function: str
    value: Expr
    each: Name | None = None
    source: Name | None = None
    among: Expr | None = None
    where: Expr | None = None
    per: tuple[Name, ...] = ()
    nearest: Name | None = None


@frozen
class AsOf(Expr):
    value: Expr
    day: Expr


@frozen
class MonthDay(Expr):
    """The nth open day of a month; -1 is the last. `month` is None for this month, "previous", or a month's name."""

    position: int
    calendar: Name
    month: str | None


@frozen
class ShiftedDay(Expr):
    """So many open days after `day`; before it if negative."""

    count: int
    calendar: Name
    day: Expr
