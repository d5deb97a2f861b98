"""Checks the statements that introduce a name or a key fact."""

import math
from collections.abc import Mapping
from itertools import pairwise

from attrs import evolve

from rulebook.semantics import marks, places
from rulebook.semantics.builtins import COLUMN_KINDS
from rulebook.semantics.constants import Constants
from rulebook.semantics.units import require_order
from rulebook.semantics.values import ValueChecker
from rulebook.semantics.words import as_value, resolve_group
from rulebook.syntax import expressions as e
from rulebook.syntax import statements as s
from rulebook.syntax import types as t
from rulebook.syntax.diagnostics import RulesError, suggest
from rulebook.syntax.tree import Node
from rulebook.syntax.types import Type
from rulebook.vocabulary.days import PLAIN_CALENDARS, holiday_codes

DEEPEST_DEFINITION = 100
_TABLES = ("bonds", "prices", "countries")
_SIDES = Type("text", choices=("bid", "mid", "ask"))


class DeclarationChecker:
    def __init__(self, values: ValueChecker, settings: Mapping[str, e.Expr]) -> None:
        self.values = values
        self.context = values.context
        self.settings = settings
        self._depths: dict[int, int] = {}

    def fact(self, node: s.Fact) -> s.Fact:
        if isinstance(node.value, e.Name):
            expected = t.CURRENCY if node.name == "currency" else _SIDES
            return evolve(node, value=as_value(self.context, node.value.name, node.value.span, expected))
        if node.name == "base" and node.value == e.Literal(0.0, "number"):
            self.context.report("R208", "an index cannot start at zero", node.value.span, hint="write base 100")
        return evolve(node, value=self.values.check(node.value))

    def param(self, node: s.Param) -> s.Param:
        choices = node.choices and self.labels(node.choices)
        element = node.element and resolve_group(self.context, node.element)
        if element:
            declared = evolve(self._element_type(element.type), many=True)
        elif choices:
            declared = evolve(choices.type, many=False)
        else:
            declared = evolve(self.values.check(node.value).type, choices=None)
        value = self._constant(node.value, declared)
        changes = tuple(evolve(change, value=self._constant(change.value, declared)) for change in node.changes)
        for earlier, later in pairwise(changes):
            if float(later.start.value) <= float(earlier.start.value):
                hint = "list the changes from the earliest to the latest"
                self.context.report(
                    "R208", "these dates are out of order", later.start.span, earlier.start.span, hint=hint
                )
        if node.name.name in self.settings:
            value, changes = self.setting(self.settings[node.name.name], declared), ()
        name = evolve(node.name, type=declared)
        checked = evolve(node, name=name, value=value, changes=changes, choices=choices, element=element)
        self._limit_depth(checked)
        self.context.declare(checked)
        return checked

    def setting(self, value: e.Expr, declared: Type) -> e.Expr:
        """A value from outside the file. Text needs no quotes, and a Python number is a percentage as it stands."""
        if isinstance(value, e.Name) and declared == t.TEXT:
            value = e.Literal(value.name, "text", span=value.span)
        elif isinstance(value, e.Name) and declared.numeric and not self.context.knows(value.name):
            self.context.report(
                "R203", f"expected {declared}, not {value.name}", value.span, hint="give a finite value"
            )
            return value
        elif isinstance(value, e.Literal) and value.unit == "python":
            value = evolve(value, unit="percent" if declared.kind == "percent" else "number")
        return self._constant(value, declared)

    def _constant(self, node: e.Expr, declared: Type) -> e.Expr:
        value, constants = self.values.placed(node, places.CONSTANT, declared), Constants()
        amounts = (constants.amount(part) for part in value.walk() if isinstance(part, e.Arithmetic | e.Call))
        if any(amount and not math.isfinite(amount.value) for amount in amounts):
            self.context.report("R208", f"{value.span.one_line} has no value", value.span, hint="give a finite value")
        return value

    def _element_type(self, named: Type) -> Type:
        return {"tags": self.values.tag_type(), "ratings": t.RATING}.get(named.kind, named)

    def labels(self, node: e.ListOf) -> e.ListOf:
        """A list of new words."""
        words: dict[str, e.Expr] = {}
        for item in node.items:
            word = item.name if isinstance(item, e.Name) else item.value if isinstance(item, e.Literal) else None
            if not isinstance(word, str):
                self.context.report("R203", "expected a word", item.span, hint="write a name, or text in quotes")
            elif word in words:
                self.context.report_twice(word, item.span, words[word].span)
            else:
                words[word] = e.Literal(word, "text", span=item.span, type=t.TEXT)
        if not node.items:
            self.context.report("R208", "this list is empty", node.span, hint="name at least one value")
        return evolve(node, items=tuple(words.values()), type=Type("text", choices=tuple(words), many=True))

    def column(self, node: s.Column) -> s.Column:
        if node.table not in _TABLES:
            hint = suggest(node.table, _TABLES) or "a column is in bonds, prices or countries"
            self.context.report("R201", f"a column cannot be declared in {node.table}", node.span, hint=hint)
        if isinstance(node.kind, e.ListOf):
            node = evolve(node, kind=self.labels(node.kind))
        elif node.kind.name not in COLUMN_KINDS:
            hint = suggest(node.kind.name, COLUMN_KINDS) or f"write {', '.join(COLUMN_KINDS)}, or a list of values"
            self.context.report("R201", f"{node.kind.name} is not a kind of column", node.kind.span, hint=hint)
        self.context.declare(node)
        return node

    def tags(self, node: s.Tags) -> s.Tags:
        tags = self.labels(node.tags)
        self.context.tags += tuple(tag.lower() for tag in tags.type.choices or ())
        return evolve(node, tags=tags)

    def calendar(self, node: s.Calendar) -> s.Calendar:
        name, market = node.name.name, node.code.partition("-")[0]
        if name in self.context.calendars:
            self.context.report_twice(f"the calendar {name}", node.name.span, self.context.calendars[name].name.span)
        if market not in PLAIN_CALENDARS and market not in holiday_codes():
            hint = suggest(market, holiday_codes()) or 'name a market or a country, such as XNYS, XECB, GB or "DE-HE"'
            self.context.report("R204", f"the holidays of {node.code} are not known", node.span, hint=hint)
        self.context.calendars[name] = node
        return node

    def let(self, node: s.Let) -> s.Let:
        value = self.values.check(node.value)
        require_order(self.context, value)
        if marks.DAILY in value.uses:
            places.require_place(self.context, value, places.DAILY)
        checked = evolve(node, name=evolve(node.name, type=value.type), value=value)
        self._limit_depth(checked)
        self.context.declare(checked)
        return checked

    def _limit_depth(self, definition: s.Let | s.Param) -> None:
        """Definitions are evaluated by recursion, so a chain of them must end well within Python's stack."""
        depth = self._depths[id(definition)] = self._depth(definition)
        if depth > DEEPEST_DEFINITION:
            message = f"this definition is nested more than {DEEPEST_DEFINITION} deep, counting those that it uses"
            self.context.report("R103", message, definition.name.span, hint="shorten the chain of definitions")
            raise RulesError(self.context.problems)

    def _depth(self, node: Node) -> int:
        if isinstance(node, e.Name):
            return self._depths.get(id(node.target), 0)
        return 1 + max(map(self._depth, node.children()), default=0)
