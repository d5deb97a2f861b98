"""Whether a value is the same for all the bonds of a group."""

from collections.abc import Sequence

from rulebook.semantics.builtins import FUNCTIONS, NAMES
from rulebook.semantics.context import Context
from rulebook.syntax import statements as s
from rulebook.syntax.expressions import Aggregate, Buffered, Call, Expr, MonthDay, Name
from rulebook.syntax.tree import Node

_TABLE_GRAIN = {"bonds": "bond", "prices": "bond", "countries": "country"}


def varying_part(value: Node, groups: frozenset[str]) -> Node | None:
    """The first part of `value` that can differ between bonds that agree on all of `groups`."""
    return None if groups & {"bond", "id"} else _Search(groups).find(value)


def require_grain(context: Context, value: Expr, groups: Sequence[Name]) -> None:
    part = varying_part(value, frozenset(group.name for group in groups))
    if part is None or any(group.type.kind == "unknown" for group in groups):
        return
    names = [group.name for group in groups]
    per = "" if not names else f" per {names[0]}" if len(names) == 1 else f" per ({', '.join(names)})"
    needed = f"one value{per}" if per else "one value for the whole index"
    text = part.span.one_line
    hint = f"aggregate it, such as sum({text}){per} or max({text}){per}"
    if isinstance(part, Expr) and part.type.kind in ("text", "flag"):
        hint = f"aggregate a test of it, such as any({text}{' is ...' * (part.type.kind == 'text')}){per}"
    if isinstance(part, Aggregate):
        hint = f"take this aggregate{per or ' with no per'}"
    context.report("R205", f"{needed} is needed, but {text} can differ from bond to bond", part.span, hint=hint)


class _Search:
    def __init__(self, groups: frozenset[str]) -> None:
        self.groups = groups | {""}
        self.lets: dict[int, bool] = {}  # without it, lets that each use the last twice take exponential time

    def find(self, node: Node) -> Node | None:
        match node:
            case Name():
                return node if node.name not in self.groups and self._varies(node) else None
            case Aggregate():
                return node if node.nearest or any(self.find(group) for group in node.per) else None
            case Buffered():
                return node
            case Call(function=name) if name in FUNCTIONS and FUNCTIONS[name].grain not in self.groups:
                return node
            case MonthDay():
                return None
        return next(filter(None, map(self.find, node.children())), None)

    def _varies(self, name: Name) -> bool:
        match name.target:
            case s.Let(value=value):
                if id(value) not in self.lets:
                    self.lets[id(value)] = self.find(value) is not None
                return self.lets[id(value)]
            case s.Column(table=table):
                return _TABLE_GRAIN.get(table, "") not in self.groups
            case s.Split():
                return True
        return name.name in name.uses and NAMES[name.name].grain not in self.groups
