"""Nodes of a file's worked examples."""

from attrs import frozen

from rulebook.syntax.expressions import Expr, Literal, Name
from rulebook.syntax.statements import Statement
from rulebook.syntax.tree import Node


@frozen
class Row(Node):
    cells: tuple[str, ...]


@frozen
class Given(Node):
    table: str
    header: Row
    rows: tuple[Row, ...]


@frozen
class SetParam(Node):
    name: Name
    value: Expr


@frozen
class ExpectStatus(Node):
    """The bonds are removed by `rule`, or are in the index if that is None."""

    ids: tuple[str, ...]
    rule: Name | None


@frozen
class ExpectValue(Node):
    """The value of `name`: for the index, for the bond `subject`, or for the `group` called `subject`."""

    name: Name
    group: Name | None
    subject: str | None
    day: Literal | None
    value: Expr


@frozen
class ExpectRefusal(Node):
    words: str


@frozen
class ExpectInvariants(Node):
    """All that `rulebook test` asks of a generated universe holds for this one."""


Line = Given | SetParam | ExpectStatus | ExpectValue | ExpectRefusal | ExpectInvariants


@frozen
class Example(Statement):
    """One review on `day`; or, with `until`, a run from the first rebalance on or after `day`."""

    title: str
    day: Literal | None
    until: Literal | None
    lines: tuple[Line, ...]


@frozen
class Assume(Statement):
    """The typical bond: values for the columns that an example's table leaves out."""

    header: Row
    rows: tuple[Row, ...]
