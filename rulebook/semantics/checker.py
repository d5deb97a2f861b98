"""Walks a file from top to bottom and checks each statement."""

from collections import ChainMap
from collections.abc import Mapping
from typing import TypeVar

from attrs import evolve

from rulebook.semantics import places
from rulebook.semantics.builtins import EXTRAORDINARY, NAMES, REMOVAL
from rulebook.semantics.context import Context, Definition
from rulebook.semantics.declarations import DeclarationChecker
from rulebook.semantics.example_checks import ExampleChecker
from rulebook.semantics.grain import require_grain
from rulebook.semantics.steps import StepChecker
from rulebook.semantics.values import ValueChecker
from rulebook.semantics.words import as_value, resolve_calendar
from rulebook.syntax import examples as ex
from rulebook.syntax import expressions as e
from rulebook.syntax import statements as s
from rulebook.syntax import types as t
from rulebook.syntax.source import Span
from rulebook.syntax.types import Type
from rulebook.vocabulary.choices import EVENTS
from rulebook.vocabulary.days import MONTH_NAMES

B = TypeVar("B", bound=s.Block)
_FORMULAS = {
    "level": (places.DAILY, t.NUMBER),
    "cost": (places.REVIEW, t.PERCENT),
    "settle": (places.CALENDAR, t.DATE),
    "reinvest": (places.CALENDAR, t.DATE),
    "stop_accruing": (places.ACCRUAL, t.FLAG),
}
_IN_A_REVIEW = (s.Filter, s.Select, s.Split, s.Weight, s.Limit, s.Repeat, s.Ensure, s.Let, s.Param, s.Note, s.Section)
_ALLOWED_INSIDE: dict[type[s.Block], tuple[str, tuple[type[s.Statement], ...]]] = {
    s.Index: ("the index block", (s.Fact, s.Note)),
    s.Repeat: ("repeat", (s.Limit, s.Note)),
    s.At: ("an at block", (*_IN_A_REVIEW, s.At)),
    s.Leg: ("a leg", (*_IN_A_REVIEW, s.At, s.FixFaces, s.Formula)),
}


class Checker:
    def __init__(self, file: s.File, settings: Mapping[str, e.Expr], skipped: frozenset[str]) -> None:
        nodes = list(file.walk())
        self.file = file
        self.context = Context(
            reviews=(*(node.name.name for node in nodes if isinstance(node, s.Schedule)), EXTRAORDINARY),
            everywhere={node.name.name: node.name.span for node in nodes if isinstance(node, Definition)},
            skipped=skipped,
        )
        self._name_series([node.code for node in nodes if isinstance(node, s.Index | s.Leg | s.Series | s.Subindex)])
        self.values = ValueChecker(self.context)
        self.declarations = DeclarationChecker(self.values, settings)
        self.steps = StepChecker(self.declarations)

    def check(self) -> s.File:
        body = self._body(self.file.body, (), None)
        nodes = list(s.File(0, body).walk())
        self.context.definitions = ChainMap({node.name.name: node for node in nodes if isinstance(node, Definition)})
        rules = [node.name.name for node in nodes if isinstance(node, s.Filter | s.Select)]
        rules += [event.name for node in nodes if isinstance(node, s.OnEvent) for event in node.events]
        return evolve(self.file, body=self._examples(body, ExampleChecker(self.declarations, rules)))

    def _name_series(self, codes: list[e.Name]) -> None:
        seen: dict[str, Span] = {}
        for code in codes:
            if code.name in seen:
                self.context.report_twice(f"the series {code.name}", code.span, seen[code.name])
            elif code.name in NAMES:
                self.context.report("R202", f"{code.name} is a built-in name", code.span, hint="choose another code")
            seen[code.name] = code.span
        self.context.series = tuple(seen)

    def _body(
        self, body: tuple[s.Statement, ...], around: tuple[s.Block, ...], citation: s.Citation | None
    ) -> tuple[s.Statement, ...]:
        checked = []
        for node in body:
            self.context.section = next((block.title for block in reversed(around) if isinstance(block, s.Section)), "")
            if self._may_stand(node, around):
                placed = evolve(node, section=self.context.section, citation=node.citation or citation)
                checked.append(self._statement(placed, around))
        return tuple(checked)

    def _may_stand(self, node: s.Statement, around: tuple[s.Block, ...]) -> bool:
        for block in around:
            words, allowed = _ALLOWED_INSIDE.get(type(block), ("", (s.Statement,)))
            for_whole_index = isinstance(node, s.Formula) and node.role not in ("level", "cost")
            if not isinstance(node, allowed) or (for_whole_index and isinstance(block, s.Leg)):
                self.context.report("R207", f"this cannot stand inside {words}", node.span, hint="move it outside")
                return False
        return True

    def _block(self, node: B, around: tuple[s.Block, ...]) -> B:
        return evolve(node, body=self._body(node.body, (*around, node), node.citation))

    def _statement(self, node: s.Statement, around: tuple[s.Block, ...]) -> s.Statement:
        match node:
            case s.At():
                for review in node.reviews:
                    if review.name not in self.context.skipped:
                        as_value(
                            self.context, review.name, review.span, Type("text", choices=self.context.reviews[:-1])
                        )
                with self.context.inner_scope():
                    return self._block(node, around)
            case s.Leg():
                with self.context.inner_scope():
                    leg = self._block(node, around)
                self.context.legs.append(node.code.name)
                return leg
            case s.Block():
                return self._block(node, around)
            case s.Fact():
                return self.declarations.fact(node)
            case s.Param():
                return self.declarations.param(node)
            case s.Column():
                return self.declarations.column(node)
            case s.Tags():
                return self.declarations.tags(node)
            case s.Calendar():
                return self.declarations.calendar(node)
            case s.Let():
                return self.declarations.let(node)
            case s.Filter() | s.Ensure():
                return self.steps.test(node)
            case s.Select():
                return self.steps.select(node)
            case s.Split():
                return self.steps.split(node)
            case s.Weight():
                return self.steps.weight(node)
            case s.Limit():
                return self.steps.limit(node)
            case s.FixFaces():
                return self.steps.fix_faces(node)
        return self._between_reviews(node)

    def _between_reviews(self, node: s.Statement) -> s.Statement:
        placed = self.values.placed
        match node:
            case s.Schedule():
                return evolve(
                    node,
                    months=node.months and self._months(node.months),
                    selection=placed(node.selection, places.SELECTION, t.DATE),
                    rebalance=placed(node.rebalance, places.CALENDAR, t.DATE),
                )
            case s.Calculate():
                when = node.when and self._for_index(node.when, places.EXTRA_DAY, t.FLAG)
                return evolve(node, calendar=resolve_calendar(self.context, node.calendar), when=when)
            case s.Formula(role="stop_accruing"):
                return evolve(node, value=placed(node.value, *_FORMULAS[node.role]))
            case s.Formula():
                return evolve(node, value=self._for_index(node.value, *_FORMULAS[node.role]))
            case s.Series():
                return evolve(node, value=self._for_index(node.value, places.DAILY, t.NUMBER))
            case s.Subindex():
                return evolve(node, where=placed(node.where, places.REVIEW, t.FLAG))
            case s.OnEvent():
                for event in node.events:
                    as_value(self.context, event.name, event.span, Type("text", choices=(*EVENTS, REMOVAL)))
                    if event.name == REMOVAL and (node.where or node.action != "redeem"):
                        hint = "write: on removal: redeem at price"
                        self.context.report("R207", "a removal always turns to cash", event.span, hint=hint)
                where = node.where and placed(node.where, places.EVENT, t.FLAG)
                return evolve(node, where=where, price=placed(node.price, places.EVENT, t.PRICE))
        return node

    def _for_index(self, node: e.Expr, place: places.Place, expected: Type) -> e.Expr:
        value = self.values.placed(node, place, expected)
        require_grain(self.context, value, [])
        return value

    def _months(self, node: e.ListOf) -> e.ListOf:
        if number := next((item for item in node.items if isinstance(item, e.Literal) and item.unit == "number"), None):
            self.context.report("R203", "months go by name", number.span, hint="write, for example, [march, september]")
            return node
        months = self.declarations.labels(node)
        expected = Type("text", choices=MONTH_NAMES)
        words = zip(months.type.choices or (), months.items, strict=True)
        return evolve(months, items=tuple(as_value(self.context, w.lower(), item.span, expected) for w, item in words))

    def _examples(self, body: tuple[s.Statement, ...], checker: ExampleChecker) -> tuple[s.Statement, ...]:
        def visit(node: s.Statement) -> s.Statement:
            self.context.section = node.section
            match node:
                case s.Block():
                    return evolve(node, body=self._examples(node.body, checker))
                case ex.Example():
                    return checker.example(node)
                case ex.Assume():
                    return checker.assume(node)
            return node

        return tuple(map(visit, body))
