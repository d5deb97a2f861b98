"""Statement nodes."""

from attrs import field, frozen

from rulebook.syntax.expressions import Expr, ListOf, Literal, Name
from rulebook.syntax.tree import Node


@frozen
class Citation(Node):
    """A section of the published guide, and a few of its words that locate the passage."""

    section: str
    near: str | None = None


@frozen
class Statement(Node):
    """The checker fills in `section`, and gives a statement with no citation that of the block around it."""

    citation: Citation | None = field(default=None, kw_only=True)
    section: str = field(default="", kw_only=True, eq=False)


@frozen
class File(Node):
    language: int
    body: tuple[Statement, ...]


@frozen
class Block(Statement):
    body: tuple[Statement, ...] = field(kw_only=True)


@frozen
class Index(Block):
    code: Name
    title: str
    extends: Literal | None


@frozen
class Section(Block):
    """In a file that extends another, `placement` is "before" or "after" the parent's section `anchor`."""

    title: str
    placement: str | None = None
    anchor: str | None = None


@frozen
class Leg(Block):
    code: Name
    title: str


@frozen
class At(Block):
    reviews: tuple[Name, ...]


@frozen
class Repeat(Block):
    passes: int


@frozen
class Fact(Statement):
    """A key fact: guide (`detail` is its version), currency, base (`detail` is its date), price or publish."""

    name: str
    value: Expr
    detail: Literal | None = None


@frozen
class Use(Statement):
    path: str


@frozen
class Change(Node):
    value: Expr
    start: Literal


@frozen
class Param(Statement):
    """A value that `--set` can replace and that may change on dates. A `list` is one whose `element` is named."""

    name: Name
    value: Expr
    changes: tuple[Change, ...] = ()
    choices: ListOf | None = None
    element: Name | None = None


@frozen
class Column(Statement):
    name: Name
    table: str
    kind: Name | ListOf


@frozen
class Tags(Statement):
    tags: ListOf


@frozen
class Calendar(Statement):
    """Closed and opened days are written MM-DD for every year, or YYYY-MM-DD."""

    name: Name
    code: str
    closed: tuple[str, ...]
    opened: tuple[str, ...]


@frozen
class Let(Statement):
    name: Name
    value: Expr


@frozen
class Schedule(Statement):
    name: Name
    months: ListOf | None
    selection: Expr
    rebalance: Expr


@frozen
class Calculate(Statement):
    calendar: Name
    when: Expr | None


@frozen
class Formula(Statement):
    """`role` is level, cost, settle, reinvest or stop_accruing."""

    role: str
    value: Expr


@frozen
class Filter(Statement):
    verb: str  # require exclude keep
    name: Name
    condition: Expr


@frozen
class SortKey(Node):
    value: Expr
    descending: bool


@frozen
class Select(Statement):
    name: Name
    quota: Expr
    group: Name
    per: tuple[Name, ...]
    keys: tuple[SortKey, ...]


@frozen
class Split(Statement):
    name: Name
    labels: ListOf
    per: tuple[Name, ...]
    keys: tuple[SortKey, ...]


@frozen
class Weight(Statement):
    """`basis` is None for equal weights."""

    group: Name
    within: Name | None
    basis: Expr | None
    allow_negative: bool


@frozen
class Tier(Node):
    """Who takes a cap's excess or gives a floor's shortfall. `kind` is all, capped, same, up_to or where."""

    kind: str
    value: Expr | None = None
    passes: int | None = None


@frozen
class Limit(Statement):
    verb: str  # cap floor
    group: Name
    bound: Expr
    above: Expr | None
    within: Name | None
    where: Expr | None
    tiers: tuple[Tier, ...]
    otherwise_equal: bool
    provisional: bool

    @property
    def is_on_total(self) -> bool:
        """Whether its group is a test. The checker then makes that test its `where`, which leaves one group."""
        return self.group.type.kind == "flag"


@frozen
class Ensure(Statement):
    name: Name
    condition: Expr


@frozen
class FixFaces(Statement):
    day: Name
    price: Expr | None


@frozen
class OnEvent(Statement):
    events: tuple[Name, ...]
    where: Expr | None
    action: str  # redeem claw
    price: Expr


@frozen
class Series(Statement):
    code: Name
    title: str
    value: Expr


@frozen
class Subindex(Statement):
    code: Name
    title: str
    where: Expr


@frozen
class Note(Statement):
    """A reading, a discretion or free text. `about` names a rule or a subject."""

    kind: str
    about: Name | None
    text: str
