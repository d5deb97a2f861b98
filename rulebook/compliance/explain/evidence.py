"""The facts behind a test or a value, for one bond at a review or for one day's level."""

import math
from typing import assert_never

import numpy as np
from attrs import evolve

from rulebook.compliance.explain.model import Fact
from rulebook.compliance.words import on_day, shown
from rulebook.documents.prose import phrase
from rulebook.documents.prose.conditions import is_plain
from rulebook.documents.prose.english import capitalised, listing, spelt_out
from rulebook.documents.prose.library import brief_phrase
from rulebook.engine.arrays import Ints, Values, close, floats, holds
from rulebook.engine.expressions import Evaluator, Snapshot, counted
from rulebook.engine.holdings import DailyEvaluator
from rulebook.engine.review import IndexPast, PastEvaluator, ReviewEvaluator, observations
from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model import types as t
from rulebook.model.builtins import OF_AN_EARLIER_CLOSE, OF_THE_BASE, RUNNING
from rulebook.model.schema import RATING_COLUMNS
from rulebook.model.traversal import operands, target_of
from rulebook.vocabulary.ratings import LETTERS, MOODYS

_ORDERS = {
    "date": ("before", "on", "after"),
    "rating": ("below", "the same as", "above"),
    "": ("less than", "exactly", "more than"),
}
_AGENCIES = (("S&P", LETTERS), ("Moody's", MOODYS), ("Fitch", LETTERS))
_OBVIOUS = (e.BuiltinName("selection_day"), e.BuiltinName("rebalance_day"))
_MOST_DAYS_LISTED = 12
_OF_OTHER_DAYS = (*OF_AN_EARLIER_CLOSE, *RUNNING, *OF_THE_BASE, "held")


class Evidence:
    """The values of expressions in one `cell`: a bond's row, or a day's row and a column.

    Each definition is spelt out once; `told` holds what has been.
    """

    def __init__(
        self, evaluator: Evaluator, cell: tuple[int, ...], told: set[str] | None = None, digits: int = 6
    ) -> None:
        self.evaluator, self.cell, self.digits, self.context = evaluator, cell, digits, evaluator.context
        self.told = set() if told is None else told

    def value(self, node: e.Expr) -> float:
        return float(np.broadcast_to(self.evaluator.value(node), self.evaluator.snapshot.shape)[self.cell])

    def shown(self, node: e.Expr) -> str:
        return shown(self.context, self.value(node), node.type, self.digits)

    def words(self, node: e.Expr) -> str:
        is_kept = self.evaluator.for_operands(node) is None
        daily = isinstance(self.evaluator, DailyEvaluator) and not is_kept
        program = self.context.program
        return brief_phrase(node, program, phrase(self.chosen(node), program, daily=daily))

    def chosen(self, node: e.Expr) -> e.Expr:
        """The expression with each choice made as it was here: of a case, of a dated value, to enter or to stay."""
        match node:
            case e.Buffered():
                return self.chosen(node.stay if self.value(e.builtin("member")) else node.enter)
            case e.Case() if taken := self._branch(node)[1]:
                return self.chosen(taken)
            case e.DefinedName(target=s.Param() as param) if not (
                node.type.many or param.choices or node.type == t.FLAG
            ):
                day = np.broadcast_to(self.evaluator.parameter_day, self.evaluator.snapshot.shape)[self.cell]
                reached = [change.value for change in param.changes if day >= float(change.start.value)]
                return self.chosen([param.value, *reached][-1])
            case e.Arithmetic():
                return evolve(node, left=self.chosen(node.left), right=self.chosen(node.right))
            case e.Call() if node.function not in (*_OF_OTHER_DAYS, "of_bond"):
                return evolve(node, arguments=tuple(map(self.chosen, node.arguments)))
            case e.Literal() | e.BuiltinName() | e.DefinedName() | e.SeriesName() | e.ListOf() | e.Case() | e.Call():
                return node
            case e.Not() | e.Negative() | e.Logic() | e.Comparison() | e.Membership() | e.Has():
                return node
            case e.Aggregate() | e.Window() | e.AsOf() | e.MonthDay() | e.ShiftedDay():
                return node
        assert_never(node)

    def facts(self, node: e.Expr) -> list[Fact]:
        inside = self.evaluator.for_operands(node)
        if inside is None:
            return self._once(self._stated(node, [Fact("That is kept from the last scheduled review.")]))
        if inside is not self.evaluator:
            return Evidence(inside, self.cell, self.told, self.digits).facts(node)
        match node:
            case e.Literal() | e.ListOf():
                return []
            case e.Logic():
                return self._logic(node)
            case e.Comparison():
                return self._comparison(node)
            case e.Membership():
                return [self._membership(node)]
            case e.Has():
                return self.facts(node.value)
            case e.Not() | e.Negative() | e.Arithmetic():
                return self._of_parts(node)
            case e.Buffered():
                return self.facts(e.builtin("member")) + self.facts(self.chosen(node))
            case e.Case():
                tests, taken = self._branch(node)
                deciding = tests[-1:] if taken is not node.otherwise else tests
                return [fact for part in (*deciding, taken) if part for fact in self.facts(part)]
            case e.Window():
                return self._once(self._stated(node, self._window(node)))
            case e.AsOf() if node.own_day or isinstance(self.evaluator, PastEvaluator):
                return self._once(self._stated(node, self._own_day(node)))
            case e.AsOf():
                return self._as_of(node)
            case e.BuiltinName() | e.DefinedName() | e.SeriesName():
                return self._named(node)
            case e.Call() | e.Aggregate() | e.MonthDay() | e.ShiftedDay():
                return [evolve(fact, because=tuple(self._inputs(node))) for fact in self._once(self._stated(node, []))]
        assert_never(node)

    def _inputs(self, node: e.Expr) -> list[Fact]:
        if isinstance(node, e.Aggregate):
            return [] if isinstance(self.evaluator, PastEvaluator) else self._witnesses(node)
        if isinstance(node, e.Call) and node.function == "of_bond":  # this bond's own figures are no evidence
            return self.facts(node.arguments[1])
        return self._of_parts(node) if isinstance(node, e.Call) and node.function not in _OF_OTHER_DAYS else []

    def _of_parts(self, node: e.Expr) -> list[Fact]:
        return [fact for part in operands(node) for fact in self.facts(part)]

    def _once(self, fact: Fact) -> list[Fact]:
        known = fact.text in self.told
        self.told.add(fact.text)
        return [] if known else [fact]

    def _stated(self, node: e.Expr, because: list[Fact]) -> Fact:
        value = self.value(node)
        if node.type.kind != "flag":
            text = f"{self.words(node)} is {self.shown(node)}"
        elif math.isnan(value):
            text = f"it is not known whether {self.words(node)}"
        else:
            text = self.words(node if value else e.Not(node, type=t.FLAG))
        return Fact(capitalised(text) + ".", self.shown(node), because=tuple(because))

    def _branch(self, node: e.Case) -> tuple[list[e.Expr], e.Expr | None]:
        """The tests that were tried, and the value that was taken."""
        tests = []
        for branch in node.branches:
            tests.append(branch.condition)
            if (outcome := self.value(branch.condition)) != 0:
                return tests, branch.value if outcome == 1 else None
        return tests, node.otherwise

    def _logic(self, node: e.Logic) -> list[Fact]:
        """The facts of an `and` or an `or`. Where one side decides, the other is left out."""
        decisive, left = float(node.operator == "or"), self.evaluator.value(node.left)
        sides = [node.left] if left.ndim == 0 and left == decisive else [node.left, node.right]
        deciding = [side for side in sides if self.value(side) == decisive]
        return [fact for side in deciding or sides for fact in self.facts(side)]

    def _comparison(self, node: e.Comparison) -> list[Fact]:
        left, right = (node.right, node.left) if isinstance(node.left, e.Literal) else (node.left, node.right)
        if left.type.kind == "flag":
            return self._of_parts(node)
        found, needed = self.value(left), self.value(right)
        order = 1 if close(floats(found), floats(needed)) else 2 * (found > needed)
        for digits in range(self.digits, 16):  # a near miss must not look like a tie
            value, threshold = (shown(self.context, each, left.type, digits) for each in (found, needed))
            if order == 1 or value != threshold:
                break
        text = f"{self.words(left)} is {value}"
        if not isinstance(self.chosen(right), e.Literal):
            source = f" ({self.words(right)})"
        else:
            source, threshold = "", self.words(right)
        if math.isnan(found) or math.isnan(needed):
            text += f", and cannot be compared with {'a missing value' if math.isnan(needed) else threshold}{source}"
        elif left.type.kind != "text" and (order != 1 or source):
            text += f", which is {_ORDERS.get(left.type.kind, _ORDERS[''])[order]} {threshold}{source}"
        elif order != 1:
            text += f", not {threshold}{source}"
        fact = Fact(capitalised(text) + ".", value, threshold)
        if fact.text in self.told:
            return []
        # At a tie this is also the sentence that states the value, so it counts as told only after that value's facts.
        of_threshold = self.facts if isinstance(right, e.Name) else self._beneath
        because = (*self._beneath(left), *of_threshold(right))
        self.told.add(fact.text)
        return [evolve(fact, because=because)]

    def _membership(self, node: e.Membership) -> Fact:
        value, options = self.shown(node.value), phrase(node.options, self.context.program)
        text, listed = f"{self.words(node.value)} is {value}", self.value(evolve(node, negated=False))
        if listed == 0 or (listed == 1 and isinstance(node.options, e.Name)):
            place = "among" if isinstance(node.options, e.ListOf) else "on"
            text += f", which is {'' if listed else 'not '}{place} {options}"
        return Fact(capitalised(text) + ".", value, options, self._beneath(node.value))

    def _beneath(self, node: e.Expr) -> tuple[Fact, ...]:
        """The facts of a value that has just been stated."""
        facts, stated = self.facts(node), self._stated(node, []).text
        if isinstance(node, e.DefinedName) and node.type.kind != "flag" and facts and facts[0].gloss:
            return (Fact(f"That is {facts[0].gloss}.", because=facts[0].because),)
        beneath: list[Fact] = []
        for fact in facts:
            beneath += fact.because if fact.text == stated else [fact]
        return tuple(beneath)

    def _as_of(self, node: e.AsOf) -> list[Fact]:
        evaluator = self.evaluator.as_of(node)
        days = evaluator.snapshot.days
        cell = (0, *self.cell[1:]) if days.shape == (1, 1) else self.cell  # one day serves the whole period
        facts = Evidence(evaluator, cell, None, self.digits).facts(node.value)
        return _dated(facts, int(np.broadcast_to(days, evaluator.snapshot.shape)[cell]))

    def _own_day(self, node: e.AsOf) -> list[Fact]:
        day = self.value(node.day)
        if not day <= np.max(self.evaluator.parameter_day):
            return [self._stated(node.day, [])]
        return self._on_past_day(node.value, int(day))

    def _window(self, node: e.Window) -> list[Fact]:
        """The days that count; and each one's value if they are few, or else the day that decides."""
        extent = self.value(node.extent) if node.extent else 0.0
        if node.extent and math.isnan(extent):
            return self.facts(node.extent)
        today = int(self.value(e.builtin("today")))
        days, values = observations(self.context, node, self._past, today, self._bond, extent)
        if not len(days):
            return [Fact("No day of the window counts for this bond.")]
        first, last = on_day(days[0]), on_day(days[-1])
        span = f"one day, {first}" if len(days) == 1 else f"{len(days):,} days, from {first} to {last}"
        facts = [Fact(f"The window counts {span}.")]
        if len(days) <= _MOST_DAYS_LISTED and node.value.type.kind == "flag":
            return [*facts, *self._outcomes(node.value, days, values)]
        if len(days) <= _MOST_DAYS_LISTED:
            listed = (
                f"{shown(self.context, value, node.value.type, self.digits)} on {on_day(day)}"
                for day, value in zip(days.tolist(), values.tolist(), strict=True)
            )
            return [*facts, Fact(f"The values are {listing(listed)}.")]
        result = self.value(node)
        deciding = {"any": values == 1, "all": values == 0, "min": values == result, "max": values == result}
        chosen = np.isnan(values) if math.isnan(result) else deciding.get(node.function, days == result)
        return facts + self._on_past_day(node.value, int(days[chosen][-1])) if chosen.any() else facts

    def _outcomes(self, test: e.Expr, days: Ints, values: Values) -> list[Fact]:
        """The days on which a test holds, fails and is not known, each with the facts of the last such day."""
        facts = []
        for verb, chosen in (("holds", values == 1), ("fails", values == 0), ("is not known", np.isnan(values))):
            if chosen.any():
                text = f"The test {verb} on {listing(map(on_day, days[chosen].tolist()))}."
                facts.append(Fact(text, because=tuple(self._on_past_day(test, int(days[chosen][-1])))))
        return facts

    def _on_past_day(self, node: e.Expr, day: int) -> list[Fact]:
        evaluator = PastEvaluator(Snapshot(self.context, np.array([self._bond]), day), self._past)
        return _dated(Evidence(evaluator, (0,), None, self.digits).facts(node), day)

    @property
    def _bond(self) -> int:
        return int(self.evaluator.snapshot.bonds[self.cell[-1]])

    @property
    def _past(self) -> IndexPast:
        assert isinstance(self.evaluator, ReviewEvaluator | DailyEvaluator | PastEvaluator)
        return self.evaluator.past

    def _named(self, node: e.Name) -> list[Fact]:
        if node.type.kind in ("tags", "ratings"):
            return self._once(self._features() if node.type.kind == "tags" else self._ratings())
        target = target_of(node)
        if node in _OBVIOUS or (isinstance(target, s.Param) and node.type.kind != "flag"):
            return []
        if isinstance(target, s.Let):
            return self._let(node, target, self.evaluator.inside(target))
        return self._once(self._stated(node, self._conversion() if node == e.BuiltinName("size") else []))

    def _let(self, node: e.Name, let: s.Let, evaluator: Evaluator) -> list[Fact]:
        if (mark := f"{let.id} {id(evaluator)}") in self.told:
            return []
        self.told.add(mark)
        inner, definition = Evidence(evaluator, self.cell, self.told, self.digits), let.value
        if node.type.kind == "flag":
            facts = inner.facts(definition)
            return facts if is_plain(definition) else [self._stated(node, facts)]
        fact = self._stated(node, list(inner._beneath(definition)))
        if isinstance(inner.chosen(definition), e.Literal):
            return [fact]
        gloss = inner.words(definition)
        return [evolve(fact, text=f"{fact.text[:-1]}: that is {gloss}.", gloss=gloss)]

    def _conversion(self) -> list[Fact]:
        market, rate = self.context.market, self.value(e.builtin("fx"))
        own, currency = market.currencies[market.currency_of[self._bond]], self.context.program.currency
        if own == currency or math.isnan(amount := self.value(e.builtin("size")) / rate):
            return []
        return [Fact(f"That is {own} {amount:,.0f}, at {rate:.6g} {currency} for one {own}.")]

    def _features(self) -> Fact:
        snapshot, column = self.evaluator.snapshot, self.context.market.bonds.column("features")
        code = column.values[np.broadcast_to(snapshot.rows, snapshot.shape)[self.cell]]
        tags = [] if math.isnan(code) else [tag for tag in (column.labels or ())[int(code)].split("|") if tag]
        value = listing(map(spelt_out, tags)) if tags else "none"
        return Fact(f"The bond's features are: {value}." if tags else "The bond has no special feature.", value)

    def _ratings(self) -> Fact:
        rated = zip(_AGENCIES, (self.value(e.builtin(column)) for column in RATING_COLUMNS), strict=True)
        given = [f"{scale[int(notch)]} by {agency}" for (agency, scale), notch in rated if not math.isnan(notch)]
        value = listing(given) if given else "by no agency"
        return Fact(f"The bond is rated {value}.", value)

    def _witnesses(self, node: e.Aggregate) -> list[Fact]:
        """The bonds that decide an `any` or an `all`."""
        decisive, evaluator, shape = float(node.function == "any"), self.evaluator, self.evaluator.snapshot.shape
        if node.function not in ("any", "all") or node.source or len(shape) > 1 or self.value(node) != decisive:
            return []
        rows = counted(node, evaluator, holds(evaluator.builtin("selected")))
        rows = rows & (evaluator.value(node.value) == decisive)
        for key in node.per:
            rows = rows & (evaluator.value(key) == self.value(key))
        bonds = self.context.name_bonds(evaluator.snapshot.bonds[np.broadcast_to(rows, shape)])
        return [Fact(f"That is decided by {bonds}.", bonds)] if bonds else []


def _dated(facts: list[Fact], day: int) -> list[Fact]:
    return [evolve(fact, text=f"As of {on_day(day)}: {fact.text[0].lower()}{fact.text[1:]}") for fact in facts]
