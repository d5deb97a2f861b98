"""The statements of a file that have an effect, each with where it applies; and their partners in another file."""

from collections.abc import Callable, Hashable
from itertools import accumulate
from typing import Literal, assert_never

from rulebook.compliance.diff.meaning import Meanings
from rulebook.compliance.matching import partners
from rulebook.compliance.naming import called
from rulebook.documents.prose.english import listing, spelt_out
from rulebook.model import examples as ex
from rulebook.model import statements as s
from rulebook.model.effects import reads, writes
from rulebook.model.naming import rule_name
from rulebook.model.program import Program
from rulebook.model.traversal import Target, definitions_used, own_parts
from rulebook.records import frozen

# The definitions that have an effect only through a rule that names them.
Declaration = s.Let | s.Param | s.Calendar | s.Column
Bearing = Literal["rule", "declaration", "grouping", "editorial"]


def bearing_of(node: s.Statement) -> Bearing:
    """How a statement bears on the index. Any change to a "rule" is a change in meaning."""
    match node:
        case s.Note() | s.Tags() | ex.Example() | ex.Assume() | s.Fact(name="guide"):
            return "editorial"
        case s.Section() | s.At():
            return "grouping"
        case s.Let() | s.Param() | s.Calendar() | s.Column():
            return "declaration"
        case s.Filter() | s.Select() | s.Split() | s.Weight() | s.Limit() | s.Repeat() | s.Solve() | s.Ensure():
            return "rule"
        case s.Index() | s.Leg() | s.Fact() | s.Schedule() | s.Calculate() | s.Formula() | s.FixFaces():
            return "rule"
        case s.OnEvent() | s.Statistic() | s.Parent() | s.Series() | s.Subindex() | s.Relax():
            return "rule"
    assert_never(node)


@frozen(eq=False)
class Item:
    """A statement that has an effect, with the number of its meaning and the repeat or solve that holds it, if any.

    `reviews` is None where it applies at every kind of review.
    """

    node: s.Statement
    meaning: int
    reviews: frozenset[str] | None
    loop: s.Repeat | s.Solve | None

    @property
    def leg(self) -> str:
        return self.node.leg

    @property
    def key(self) -> str:
        """What tells it from the other statements of its class, when its meaning has changed."""
        match node := self.node:
            case s.Fact():
                return node.name
            case s.Weight():
                return node.group.name
            case s.Calculate():
                return node.calendar.name
            case s.Leg():
                return node.code.name
            case s.Limit(largest=int()):
                return f"largest {node.group.name}"
            case s.Relax():
                return node.relaxations[0].parameter.name
            case s.Filter() | s.Select() | s.Split() | s.Limit() | s.Ensure() | s.Let() | s.Param():
                return rule_name(node)
            case s.Schedule() | s.Formula() | s.OnEvent() | s.Series() | s.Subindex() | s.Statistic() | s.Parent():
                return rule_name(node)
            case s.Index() | s.Repeat() | s.Solve() | s.FixFaces() | s.Section() | s.At() | s.Calendar() | s.Column():
                return ""
            case s.Tags() | s.Note() | ex.Example() | ex.Assume():
                return ""
        assert_never(node)

    @property
    def subject(self) -> str:
        """What it is called, with its leg and its kinds of review."""
        places = ", ".join(filter(None, (self.leg, self._kinds)))
        return called(self.node) + (f" ({places})" if places else "")

    @property
    def scope(self) -> str:
        """Where it applies, in words."""
        return f"at {self._kinds or 'every review'}" + (f" of {self.leg}" if self.leg else "")

    @property
    def _kinds(self) -> str:
        return "" if self.reviews is None else f"{listing(map(spelt_out, sorted(self.reviews)))} reviews"


class Outline:
    """A file's items in order, and the ids of the definitions that its rules use."""

    def __init__(self, program: Program, meanings: Meanings) -> None:
        self.program = program
        rules = [node for node in program.statements if bearing_of(node) == "rule"]
        self.used = {definition.id for node in rules for definition in definitions_of(node)}
        meanings.relaxed |= program.relaxed
        placed = self._placed()
        meanings.place(placed)
        numbers = {node.id: meanings.of(node) for node in rules}
        numbers |= {node.id: meanings.of_definition(node) for node, _ in placed}
        loops = {node.id: loop for loop in rules if isinstance(loop, s.Repeat | s.Solve) for node in loop.body}
        self.items = [
            Item(node, numbers[node.id], self._reviews(node), loops.get(node.id))
            for node in program.statements
            if node.id in numbers
        ]

    def _placed(self) -> list[tuple[s.Let | s.Split, int]]:
        """The definitions whose value depends on where they stand, each with the number of rules down to it."""
        statements = self.program.statements
        points = accumulate(int(bearing_of(node) == "rule") for node in statements)
        return [
            (node, point)
            for node, point in zip(statements, points, strict=True)
            if isinstance(node, s.Split) or (isinstance(node, s.Let) and node.id in self.used and reads(node))
        ]

    def _reviews(self, node: s.Statement) -> frozenset[str] | None:
        return node.reviews if isinstance(node, s.Step) and node.reviews != self.program.reviews else None


def definitions_of(node: s.Statement) -> list[Target]:
    """The definitions that a statement uses itself, and not through the statements in its body."""
    return definitions_used(*own_parts(node))


def paired(old: Outline, new: Outline) -> list[tuple[Item, Item]]:
    """The items that are in both files, in the new one's order. Equal meanings pair first, then equal names."""
    keys: list[Callable[[Item], Hashable]] = [
        lambda item: (type(item.node), item.meaning, item.leg, item.reviews, item.key),
        lambda item: (type(item.node), item.meaning, item.leg, item.reviews),
        lambda item: (type(item.node), item.key, item.leg, item.reviews),
        lambda item: (type(item.node), item.meaning),
        lambda item: (type(item.node), item.key, item.leg),
        lambda item: (type(item.node), item.key),
    ]
    return [(before, after) for after, before in partners(old.items, new.items, keys).items()]


def order_matters(first: Item, second: Item) -> bool:
    """Whether the index could differ if the two changed places."""
    one, other = first.node, second.node
    if first.loop is second.loop and isinstance(first.loop, s.Solve):
        return isinstance(one, s.Relax) and isinstance(other, s.Relax)  # its bounds are met all at once
    match one:
        case s.OnEvent():
            return isinstance(other, s.OnEvent) and not set(one.events).isdisjoint(other.events)
        case s.Schedule() | s.Leg():
            return type(one) is type(other)
        case s.Let() | s.Filter() | s.Select() | s.Split() | s.Weight() | s.Limit() | s.Ensure():
            # A block's limits are items of their own, so its move is told as theirs.
            if not isinstance(other, s.Step) or isinstance(other, s.Block) or not _run_together(first, second):
                return False
            return bool(writes(one) & reads(other) or writes(other) & reads(one))
        case s.Repeat() | s.Index() | s.Section() | s.At() | s.Fact() | s.Param() | s.Column() | s.Calendar():
            return False
        case s.Calculate() | s.Statistic() | s.Parent() | s.Formula() | s.FixFaces() | s.Series() | s.Subindex():
            return False
        case s.Solve() | s.Relax() | s.Tags() | s.Note() | ex.Example() | ex.Assume():
            return False
    assert_never(one)


def _run_together(first: Item, second: Item) -> bool:
    """Whether some review executes both steps."""
    if first.leg and second.leg and first.leg != second.leg:
        return False
    return first.reviews is None or second.reviews is None or not first.reviews.isdisjoint(second.reviews)
