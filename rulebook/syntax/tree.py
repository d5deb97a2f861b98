"""What all nodes share. Nodes are equal when they mean the same: places and layout do not count."""

from collections.abc import Iterator

from attrs import field, fields, frozen

from rulebook.syntax.source import NOWHERE, Span


@frozen
class Node:
    span: Span = field(default=NOWHERE, kw_only=True, eq=False, repr=False)

    def children(self) -> Iterator["Node"]:
        for attribute in fields(type(self)):
            if attribute.eq:
                value = getattr(self, attribute.name)
                yield from (
                    item for item in (value if isinstance(value, tuple) else (value,)) if isinstance(item, Node)
                )

    def walk(self) -> Iterator["Node"]:
        """This node and all below it, in the order written."""
        pending: list[Node] = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(list(node.children())))
