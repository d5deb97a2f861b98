"""Sets an expression as a formula. Whatever is not arithmetic becomes a symbol, which is defined in words."""

from collections.abc import Hashable
from typing import assert_never

from attrs import evolve

from rulebook.documents.formulas import notation as n
from rulebook.documents.formulas.notation import Math
from rulebook.documents.formulas.symbols import INDICES, Symbols, suggestions
from rulebook.documents.prose.aggregates import is_over_holdings, population
from rulebook.documents.prose.cases import flat_cases
from rulebook.documents.prose.context import ProseContext
from rulebook.documents.prose.figures import figure
from rulebook.documents.prose.values import noun
from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.builtins import RUNNING
from rulebook.model.grain import varies_by_bond
from rulebook.records import frozen

_TIMES = {
    "t": "the calculation day",
    "r": "the close at which cash was last reinvested, at a rebalance or otherwise",
    "u": "each calculation day since cash was last reinvested",
    "v": "each calculation day since cash was last reinvested, up to u",
    "old": "the outgoing holdings, at the close of the rebalance day",
    "mix": "the last scheduled rebalance day, at which the mix of the legs was set",
    "reb": "the rebalance day",
    "sel": "the selection day",
}
_DAYS = {"rebalance_day": "reb", "selection_day": "sel"}


@frozen
class _Subscript:
    """The bond and the day that a value is of."""

    depth: int  # of the bond's letter in INDICES; -1 where there is no bond
    time: Math | None


def is_worth_setting(node: e.Expr) -> bool:
    """Whether a formula says this more clearly than a sentence."""
    parts = list(node.walk())
    operations = sum(isinstance(part, e.Arithmetic) for part in parts)
    functions = any(isinstance(part, e.Aggregate | e.Call) for part in parts)
    tabular = isinstance(node, e.Case) and len(flat_cases(node)) > 2
    return node.type.numeric and operations >= (1 if functions else 2) and not tabular


class Typesetter:
    """A typesetter of one formula. `legend` then has the meaning of each of its symbols."""

    def __init__(self, context: ProseContext, symbols: Symbols) -> None:
        self._context, self._symbols = evolve(context, tabulate=None), symbols
        self.legend: dict[Math, str] = {}
        self._indices: dict[Math, str] = {}

    def equation(self, name: e.Name, relation: str, value: e.Expr) -> Math:
        of_bond = varies_by_bond(value) or relation == "proportional"
        time = self._time("t") if self._context.daily else None
        place = _Subscript(0 if of_bond else -1, time)
        whole = n.row(self._symbol(name, place, of_bond), n.sign(relation), self._set(value, place))
        self.legend |= self._indices
        return whole

    def _set(self, node: e.Expr, place: _Subscript) -> Math:
        return self._notation(node, place) or self._symbol(node, place, varies_by_bond(node))

    def _notation(self, node: e.Expr, place: _Subscript) -> Math | None:
        """An expression in mathematical notation; None if a symbol should stand for it."""
        match node:
            case e.Literal():
                return n.word(figure(node))
            case e.DefinedName(target=s.Param(value=e.Literal(), changes=())):
                return n.word(self._context.value(node))
            case e.Negative():
                return n.row(n.sign("-"), self._factor(node.operand, place))
            case e.Arithmetic():
                on_dates = "date" in (node.left.type.kind, node.right.type.kind)
                return None if on_dates else self._arithmetic(node, place)
            case e.Window() | e.AsOf(own_day=True):
                return None
            case e.AsOf():
                return self._set(node.value, evolve(place, time=self._day(node.day, place)))
            case e.Call():
                return self._call(node, place)
            case e.Aggregate():
                return None if node.function == "count" or node.is_of_order else self._aggregate(node, place)
            case e.Case() if _is_case(node):
                return n.cases([(self._set(value, place), self._when(test, place)) for test, value in flat_cases(node)])
            case e.BuiltinName() | e.DefinedName() | e.SeriesName() | e.ListOf() | e.Case() | e.Buffered():
                return None
            case e.Not() | e.Logic() | e.Comparison() | e.Membership() | e.Has() | e.MonthDay() | e.ShiftedDay():
                return None
        assert_never(node)

    def _arithmetic(self, node: e.Arithmetic, place: _Subscript) -> Math:
        match node:
            case e.Arithmetic(e.Arithmetic(first, "*", above), "/", below):
                quotient = n.fraction(self._set(above, place), self._set(below, place))
                return n.row(self._factor(first, place, closed=True), n.sign("*"), quotient)
            case e.Arithmetic(above, "/", below):
                return n.fraction(self._set(above, place), self._set(below, place))
            case e.Arithmetic(left, "*", right):
                return n.row(self._factor(left, place, closed=True), n.sign("*"), self._factor(right, place))
        left_side = self._factor(node.left, place) if _is_case(node.left) else self._set(node.left, place)
        last_case = node.operator == "+" and _is_case(node.right)
        right_side = self._set(node.right, place) if last_case else self._factor(node.right, place)
        return n.row(left_side, n.sign(node.operator), right_side)

    def _factor(self, node: e.Expr, place: _Subscript, *, closed: bool = False) -> Math:
        """A factor, in brackets if it is a sum. A `closed` one is followed by another, so may not end in a Σ."""
        core = _core(node)
        loose = isinstance(core, e.Negative | e.Not) or _is_case(core)
        if isinstance(core, e.Arithmetic) and core.left.type.kind != "date":
            loose = core.operator in "+-" or (closed and core.operator == "*" and _is_open(core.right))
        inner = self._set(node, place)
        return n.bracketed(inner) if loose or (closed and _is_open(core)) else inner

    def _call(self, node: e.Call, place: _Subscript) -> Math | None:
        first, *others = node.arguments
        match node.function:
            case "start" | "previous" | "at_rebalance" | "held":
                return self._set(first, evolve(place, time=self._shifted(node.function, place.time)))
            case "running_sum" | "running_product" | "running_last":
                day = self._time("v" if place.time == n.word("u") else "u")
                if node.function == "running_last":
                    operator = n.word("last")
                    self.legend[operator] = "the value on the latest of those days that has one"
                else:
                    operator = n.sign(node.function.removeprefix("running_"))
                return n.ranging(operator, day, self._factor(first, evolve(place, time=day)))
            case "abs":
                return n.absolute(self._set(first, place))
            case "power":
                return n.raised(n.bracketed(self._set(first, place)), self._set(others[0], place))
            case "min" | "max" | "ln" | "exp" | "round" | "round_up" | "round_down":
                name = n.word(node.function)
                if node.function.startswith("round"):
                    way = {"round": "to the nearest", "round_up": "up to a", "round_down": "down to a"}[node.function]
                    self.legend[name] = f"the first value, rounded {way} multiple of the second"
                return n.row(name, n.bracketed(n.separated([self._set(part, place) for part in node.arguments])))
        return None

    def _aggregate(self, node: e.Aggregate, place: _Subscript) -> Math:
        context = self._context.between_reviews() if place.time == n.word("old") else self._context
        bonds = population(context, node) + (f", counting each {noun(node.each)} once" if node.each else "")
        letter = n.word(self._symbols.of(bonds, _set_letter(context, node)))
        own = [self._index(place)] if node.per or node.nearest else []
        self._indices[letter] = f"the {bonds}"
        inner = evolve(place, depth=place.depth + 1)
        operator = n.sign("sum") if node.function == "sum" else n.word(node.function)
        over = n.row(self._index(inner), n.sign("in"), n.subscripted(letter, own))
        return n.ranging(operator, over, self._factor(node.value, inner))

    def _when(self, test: e.Expr | None, place: _Subscript) -> Math:
        if test is None:
            return n.word("otherwise")
        letter = n.word(self._symbols.of(test, "C"))
        self.legend[letter] = f"true if {self._context.clause(test)}"
        return n.row(n.word("if "), n.subscripted(letter, self._subscripts(place, varies_by_bond(test))))

    def _symbol(self, node: e.Expr, place: _Subscript, of_bond: bool) -> Math:
        thing: Hashable = node
        if isinstance(node, e.DefinedName) and isinstance(node.target, s.Let):
            thing = node, node.target.value
        letter = n.word(self._symbols.of(thing, *suggestions(node, self._context.program.terms)))
        meaning = self._context.value(node)
        if node.type.domain == "price":
            meaning += ", per 100 of face"
        self.legend.setdefault(letter, meaning)
        return n.subscripted(letter, self._subscripts(place, of_bond))

    def _subscripts(self, place: _Subscript, of_bond: bool) -> list[Math]:
        subscripts = [self._index(place)] if of_bond else []
        if place.time:
            subscripts.append(place.time)
        return subscripts

    def _index(self, place: _Subscript) -> Math:
        turns, letter = divmod(max(place.depth, 0), len(INDICES))
        index = n.word(INDICES[letter] * (turns + 1))
        self._indices.setdefault(index, "a bond")
        return index

    def _time(self, name: str) -> Math:
        self._indices.setdefault(n.word(name), _TIMES[name])
        return n.word(name)

    def _shifted(self, function: str, time: Math | None) -> Math:
        if function == "held":
            return self._time("old")
        if function == "at_rebalance":
            return self._time("mix")
        now = time or self._time("t")
        if function == "previous":
            before = n.row(now, n.sign("-"), n.word("1"))
            self._indices[before] = "the calculation day before"
            return before
        return self._time("r") if now == n.word("t") else n.row(self._time("r"), n.bracketed(now))

    def _day(self, day: e.Expr, place: _Subscript) -> Math:
        if isinstance(day, e.BuiltinName) and day.name in _DAYS:
            return self._time(_DAYS[day.name])
        return self._symbol(day, evolve(place, time=None), varies_by_bond(day))


def _set_letter(context: ProseContext, node: e.Aggregate) -> str:
    """The letter for the bonds that an aggregate ranges over: the holdings, the selection or some other group."""
    if any((node.source, node.among, node.where, node.per, node.nearest, node.each)):
        return "G"
    return "H" if is_over_holdings(context, node) else "S"


def _core(node: e.Expr) -> e.Expr:
    """The expression without what only changes its subscripts."""
    match node:
        case e.AsOf(value, own_day=False) | e.Call("start" | "previous" | "at_rebalance" | "held", [value]):
            return _core(value)
    return node


def _is_open(node: e.Expr) -> bool:
    core = _core(node)
    summed = isinstance(core, e.Call) and core.function in RUNNING
    return summed or (isinstance(core, e.Aggregate) and core.function != "count" and not core.is_of_order)


def _is_case(node: e.Expr) -> bool:
    return isinstance(node, e.Case) and any(isinstance(part, e.Arithmetic | e.Call) for part in node.walk())
