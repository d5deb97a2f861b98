"""Checks expressions, and returns them with names resolved and types filled in."""

from collections.abc import Sequence
from functools import reduce
from typing import Any, TypeVar

from attrs import evolve

from rulebook.semantics import marks, places
from rulebook.semantics.builtins import FUNCTIONS
from rulebook.semantics.context import Context
from rulebook.semantics.grain import require_grain, varying_part
from rulebook.semantics.guesses import function_hint
from rulebook.semantics.units import (
    arithmetic_type,
    check_scale,
    common_type,
    literal_type,
    mismatch,
    require_order,
    require_type,
)
from rulebook.semantics.words import as_value, resolve, resolve_calendar, resolve_group
from rulebook.syntax import expressions as e
from rulebook.syntax import types as t
from rulebook.syntax.diagnostics import suggest
from rulebook.syntax.types import Type
from rulebook.vocabulary.currencies import is_currency
from rulebook.vocabulary.days import MONTH_NAMES

E = TypeVar("E", bound=e.Expr)
_VARIADIC = ("min", "max", "first_known")
_ARITHMETIC_ONLY = ("abs", "round", "round_up", "round_down", "running_sum")


class ValueChecker:
    def __init__(self, context: Context) -> None:
        self.context = context

    def placed(self, node: e.Expr, place: places.Place, expected: Type = t.UNKNOWN) -> e.Expr:
        value = self.typed(node, expected)
        places.require_place(self.context, value, place)
        return value

    def typed(self, node: e.Expr, expected: Type) -> e.Expr:
        value = self.check(node, expected)
        require_type(self.context, value, expected)
        return value

    def group(self, node: e.Name) -> e.Name:
        group = resolve_group(self.context, node)
        require_order(self.context, group)
        return group

    def check(self, node: e.Expr, expected: Type = t.UNKNOWN) -> e.Expr:
        """`expected` only guides the reading of bare words."""
        match node:
            case e.Literal():
                return self._literal(node, expected)
            case e.Name():
                return resolve(self.context, node, t.UNKNOWN if expected.many else expected)
            case e.ListOf():
                return self._list(node, evolve(expected, many=False))
            case e.Unary(operator="not"):
                return _done(node, t.FLAG, operand=self.typed(node.operand, t.FLAG))
            case e.Unary():
                operand = self._number(self.check(node.operand))
                return _done(node, operand.type, operand=operand)
            case e.Arithmetic():
                left, right = self.check(node.left), self.check(node.right)
                return _done(node, arithmetic_type(self.context, left, node.operator, right), left=left, right=right)
            case e.Logic():
                return _done(node, t.FLAG, left=self.typed(node.left, t.FLAG), right=self.typed(node.right, t.FLAG))
            case e.Comparison():
                return self._comparison(node)
            case e.Membership():
                value = self.check(node.value)
                require_order(self.context, value)
                return _done(node, t.FLAG, value=value, options=self._options(node.options, value.type))
            case e.Has():
                return self._has(node)
            case e.Buffered():
                enter, stay = self.check(node.enter, expected), self.check(node.stay, expected)
                return _done(node, self._common([enter, stay]), "member", marks.REVIEW, enter=enter, stay=stay)
            case e.Case():
                return self._case(node, expected)
            case e.Call():
                return self._call(node, expected)
            case e.Aggregate():
                return self._aggregate(node)
            case e.AsOf():
                value = self.placed(node.value, places.REVIEW)
                day = self.placed(node.day, places.AS_OF, t.DATE)
                return _done(node, value.type, marks.REVIEW, value=value, day=day)
            case e.MonthDay():
                if node.month not in (None, "previous", *MONTH_NAMES):
                    hint = suggest(str(node.month), MONTH_NAMES) or "write a month's name, or: previous month"
                    self.context.report("R204", f"{node.month} is not a month", node.span, hint=hint)
                return _done(node, t.DATE, "today", calendar=resolve_calendar(self.context, node.calendar))
        assert isinstance(node, e.ShiftedDay)
        calendar = resolve_calendar(self.context, node.calendar)
        return _done(node, t.DATE, calendar=calendar, day=self.typed(node.day, t.DATE))

    def _literal(self, node: e.Literal, expected: Type) -> e.Literal:
        if node.unit == "text":
            readable = expected.kind in ("text", "rating") and not expected.many
            return as_value(self.context, str(node.value), node.span, expected if readable else t.TEXT)
        if node.unit.isupper() and not is_currency(node.unit):
            self.context.report("R204", f"{node.unit} is not a currency", node.span, hint="write a code such as USD")
        return evolve(node, type=literal_type(node))

    def _list(self, node: e.ListOf, element: Type) -> e.Expr:
        items = tuple(self.placed(item, places.CONSTANT, element) for item in node.items)
        for item in items:
            require_order(self.context, item)
        if element == t.UNKNOWN and items:
            element = self._common(items)
        return _done(node, evolve(element, many=True), items=items)

    def _options(self, node: e.Expr, element: Type) -> e.Expr:
        options = self.typed(node, evolve(element, many=True))
        if options.type.kind != "unknown" and not isinstance(options, e.ListOf | e.Name):
            self.context.report("R203", "expected a list", options.span, hint="write [a, b], or the name of a list")
        places.require_place(self.context, options, places.CONSTANT)
        return options

    def _comparison(self, node: e.Comparison) -> e.Expr:
        if not self._is_known(node.left) and self._is_known(node.right) and not isinstance(node.right, e.Literal):
            right = self.check(node.right)
            left = self.check(node.left, _vocabulary(right))
        else:
            left = self.check(node.left)
            unknown = left.type.kind == "unknown" and isinstance(node.right, e.Name)
            right = node.right if unknown else self.check(node.right, _vocabulary(left))
        shared = common_type(self.context, "compare", left, right)
        if shared.kind != "unknown":
            require_order(self.context, left)
            check_scale(self.context, left.type, right)
            check_scale(self.context, right.type, left)
        if node.operator not in ("=", "!=") and shared.kind in ("text", "flag"):
            mismatch(self.context, f"{shared} is not more or less than another", left, right, "write is, or is not")
        return _done(node, t.FLAG, left=left, right=right)

    def _is_known(self, node: e.Expr) -> bool:
        return not isinstance(node, e.Name) or self.context.knows(node.name)

    def _has(self, node: e.Has) -> e.Expr:
        value = self.check(node.value)
        if value.type.kind not in ("tags", "ratings") or not isinstance(value, e.Name):
            if value.type.kind != "unknown":
                hint = "for a single value, write is or in"
                self.context.report("R203", "only features and ratings can be tested with has", value.span, hint=hint)
            return _done(node, t.FLAG, value=value)
        if isinstance(node.options, e.ListOf) and [type(item) for item in node.options.items] == [e.ListOf]:
            hint = "write has any of [...], has all of [...] or has none of [...]"
            self.context.report("R203", "has takes one value", node.options.span, hint=hint)
            return _done(node, t.FLAG, value=value)
        element = t.RATING if value.type.kind == "ratings" else self.tag_type()
        return _done(node, t.FLAG, value=value, options=self._options(node.options, element))

    def tag_type(self) -> Type:
        return Type("text", domain="tag", choices=self.context.tags)

    def _case(self, node: e.Case, expected: Type) -> e.Expr:
        branches = tuple(
            evolve(branch, condition=self.typed(branch.condition, t.FLAG), value=self.check(branch.value, expected))
            for branch in node.branches
        )
        otherwise = node.otherwise and self.check(node.otherwise, expected)
        result = self._common([branch.value for branch in branches] + ([otherwise] if otherwise else []))
        uses = [use for branch in branches for use in branch.condition.uses | branch.value.uses]
        return _done(node, result, *uses, branches=branches, otherwise=otherwise)

    def _common(self, values: Sequence[e.Expr]) -> Type:
        def merge(left: e.Expr, right: e.Expr) -> e.Expr:
            merged = common_type(self.context, "mix", left, right)
            return left if merged == left.type else e.Expr(span=right.span, type=merged)

        for value in values:
            require_order(self.context, value)
        return reduce(merge, values).type

    def _number(self, value: e.Expr) -> e.Expr:
        if value.type.many or value.type.kind not in ("number", "percent", "months", "days", "unknown"):
            require_type(self.context, value, t.NUMBER)
        return value

    def _call(self, node: e.Call, expected: Type) -> e.Expr:
        name, given = node.function, len(node.arguments)
        function = FUNCTIONS.get(name)
        if function is None:
            message = f"{name} takes one value" if name in e.AGGREGATES else f"there is no function called {name}"
            self.context.report("R201", message, node.span, hint=function_hint(name))
            return node
        wanted = function.parameters + function.parameters[-1:] * (given - 2 if name in _VARIADIC else 0)
        if given != len(wanted):
            message = f"{name} takes {len(wanted)} value{'s' * (len(wanted) > 1)}, not {given}"
            hint = f"{name} gives {function.meaning}"
            if wanted == (t.RATINGS,):
                hint = f"write {name}(ratings); for some agencies only, min(rating_sp, rating_moodys) or max(...)"
            self.context.report("R203", message, node.span, hint=hint)
            return node
        arguments: list[e.Expr] = []
        for argument, parameter in zip(node.arguments, wanted, strict=True):
            guide = _vocabulary(arguments[0]) if arguments else expected
            arguments.append(self.typed(argument, parameter) if function.result else self.check(argument, guide))
        if name in _ARITHMETIC_ONLY:
            self._number(arguments[0])
        if name in ("z_spread", "gdp", "rate", "fx_rate"):
            places.require_place(self.context, arguments[0], places.CONSTANT)
        if name == "known":
            require_order(self.context, arguments[0])
        result = function.result or self._common(arguments)
        call = _done(node, result, f"{name}()", *function.marks, arguments=tuple(arguments))
        if name == "held":
            places.require_place(self.context, arguments[0], places.HELD)
            return evolve(call, uses=call.uses - {marks.DAILY})
        if name in ("start", "previous"):
            places.require_known_at_opening(self.context, name, arguments[0])
            return evolve(call, uses=frozenset(use.replace(marks.SERIES, marks.PAST_SERIES) for use in call.uses))
        return call

    def _aggregate(self, node: e.Aggregate) -> e.Expr:
        value = node.value
        value = self.group(value) if node.function == "count" and isinstance(value, e.Name) else self.check(value)
        each = node.each and self.group(node.each)
        per = tuple(map(self.group, node.per))
        nearest = node.nearest and self.group(node.nearest)
        among = node.among and self.typed(node.among, t.FLAG)
        where = node.where and self.typed(node.where, t.FLAG)
        result = self._aggregate_type(node, value, per)
        if each:
            require_grain(self.context, value, [each, *per])
        elif node.function in ("sum", "mean") and _is_per_country(value):
            hint = f"write {node.function}({value.span.one_line} for each country)"
            self.context.report("R205", "this would count a country once for each of its bonds", value.span, hint=hint)
        if nearest:
            self._number(nearest)
        if nearest and not node.source:
            hint = "name the leg whose bonds are matched, as in sum(weight from LONG) nearest by duration"
            self.context.report("R205", "nearest by needs another leg", node.span, hint=hint)
        parts = {"value": value, "each": each, "per": per, "nearest": nearest, "among": among, "where": where}
        checked = _done(node, result, marks.AGGREGATE, *([marks.REVIEW] if node.source else []), **parts)
        if node.source is None:
            return checked
        if node.source.name not in self.context.legs:
            hint = suggest(node.source.name, self.context.legs) or "a leg can read only the legs above it"
            self.context.report(
                "R201", f"there is no earlier leg called {node.source.name}", node.source.span, hint=hint
            )
        return evolve(checked, uses=checked.uses - {"weight"})

    def _aggregate_type(self, node: e.Aggregate, value: e.Expr, per: tuple[e.Name, ...]) -> Type:
        if not require_order(self.context, value):
            return t.UNKNOWN
        if node.function in ("any", "all"):
            require_type(self.context, value, t.FLAG)
            return t.FLAG
        if node.function == "count":
            if value.type == t.FLAG:
                hint = f"write count(bonds where {value.span.one_line})"
                self.context.report("R203", "count takes the things to count, not a test", value.span, hint=hint)
            return t.NUMBER
        if node.function in ("sum", "mean"):
            self._number(value)
        if value.type.local and not {group.name for group in per} & {"currency", "bond", "id"}:
            hint = "use size, which is in the index currency, or multiply by fx"
            self.context.report("R203", f"this {node.function} mixes currencies", value.span, hint=hint)
            return t.UNKNOWN
        return value.type


def _done(node: E, result: Type, *uses: str, **parts: Any) -> E:
    node = evolve(node, **parts)
    below = (child.uses for child in node.children() if isinstance(child, e.Expr))
    return evolve(node, type=result, uses=frozenset(uses).union(*below))


def _vocabulary(value: e.Expr) -> Type:
    """What a word beside `value` should be read as. One piece of text does not limit what it is compared with."""
    if value.type == t.RATINGS:
        return t.RATING
    return t.TEXT if value.type.kind == "text" and len(value.type.choices or "..") == 1 else value.type


def _is_per_country(value: e.Expr) -> bool:
    return varying_part(value, frozenset({"country"})) is None and varying_part(value, frozenset()) is not None
