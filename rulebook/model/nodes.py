"""What the model's expressions and statements have in common."""

import re

from attrs import field

from rulebook.model.types import UNKNOWN, Type
from rulebook.records import frozen
from rulebook.syntax.tree import Citable, Node


@frozen
class ExprNode(Node):
    """An expression with its type.

    `uses` holds what it reads, through any `let`: built-in names, `function()` and declared `table.column`.
    """

    type: Type = field(default=UNKNOWN, kw_only=True, eq=False, repr=False)
    uses: frozenset[str] = field(default=frozenset(), kw_only=True, eq=False, repr=False)


@frozen
class StatementNode(Citable):
    """A statement with its place: the title of its section, the code of its leg, and the kinds of review it is for.

    `section` and `leg` are blank outside any. A statement that cites nothing has the citation of the block around it.
    """

    section: str = field(default="", kw_only=True, eq=False)
    leg: str = field(default="", kw_only=True, eq=False)
    reviews: frozenset[str] = field(default=frozenset(), kw_only=True, eq=False)

    def allows(self, code: str) -> bool:
        """Whether the comments just above it include one such as `# allow W305`."""
        text, start = self.span.source.text, self.span.start
        end = text.rfind("\n", 0, start)
        while end > 0 and (line := text[(start := text.rfind("\n", 0, end)) + 1 : end].strip()).startswith("#"):
            if re.match(rf"#\s*allow\b.*\b{code}\b", line):
                return True
            end = start
        return False


@frozen
class Identifier(Node):
    """A word that names something and has no value: a rule, a series, an event, a kind of review."""

    name: str
