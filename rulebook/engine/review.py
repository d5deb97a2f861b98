"""One portfolio's review: the table of bonds, what each statement did to it, and why."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from rulebook.engine.aggregates import aggregate, aggregate_nearest, counted
from rulebook.engine.arrays import MISSING, Mask, Values, floats, gather, positions_in
from rulebook.engine.book import Book, Tenure
from rulebook.engine.daily import DailyScope
from rulebook.engine.period import Period
from rulebook.engine.refusals import RuleRefusal
from rulebook.engine.scope import Scope
from rulebook.engine.trail import Trail
from rulebook.engine.universe import Universe
from rulebook.finance import civil
from rulebook.semantics.grain import varying_part
from rulebook.semantics.program import Portfolio
from rulebook.syntax import expressions as e
from rulebook.syntax import statements as s
from rulebook.weighting import Limit, Report


@frozen(eq=False)
class Marks:
    selected: Mask
    kept: Mask  # exempt from later filters and rankings
    weight: Values


@frozen(eq=False)
class Record:
    """What one statement did. A ranking gives each row's `place` from 1; limits give what bound."""

    statement: s.Statement
    before: Marks
    after: Marks
    place: Values | None = None
    limits: tuple[tuple[s.Limit, Limit, Report], ...] = ()
    passes: int = 0


class Review:
    """`closing` is the period that this review ends, if the portfolio holds anything. `legs` are those before it."""

    def __init__(
        self,
        universe: Universe,
        portfolio: Portfolio,
        closing: Period | None,
        tenure: Tenure,
        legs: Mapping[str, "Review"],
    ) -> None:
        self.universe, self.portfolio, self.closing, self.tenure, self.legs = universe, portfolio, closing, tenure, legs
        self.world, self.occasion, self.bonds = universe.world, universe.occasion, universe.bonds
        self.book = closing.book if closing else Book()
        self.in_book = positions_in(self.book.bonds, self.bonds)
        self.member: Mask = self.in_book >= 0
        nobody = np.zeros(len(self.bonds), dtype=bool)
        self.marks = Marks(universe.live, nobody, np.zeros(len(self.bonds)))
        self.admitted = nobody  # by an override that includes them
        self.trail = Trail(len(self.bonds))
        self.records: list[Record] = []
        self.splits: dict[int, Values] = {}
        self.marks_at: dict[int, Marks] = {}  # what each `let` saw where it stands
        self._scopes: dict[tuple[int, int, bool], ReviewScope] = {}

    def scope(self, marks: Marks | None = None, day: int | None = None, *, dated: bool = False) -> "ReviewScope":
        """To evaluate with these marks, by default the latest, on a day, by default the selection day.

        Unless it is `dated`, as under `as of`, the selection day knows events up to the rebalance.
        """
        marks, day = marks or self.marks, self.occasion.selection if day is None else day
        key = id(marks), day, dated and day == self.occasion.selection != self.occasion.rebalance
        if key not in self._scopes:
            self._scopes[key] = ReviewScope(self, marks, day, dated=key[2])
        return self._scopes[key]

    def forget(self) -> None:
        """Drops what can be worked out again. Scopes point back here, and would keep whole periods in memory."""
        self._scopes.clear()

    def column(self, node: e.Expr) -> Values:
        """An expression's value for every row, with the latest marks."""
        return np.broadcast_to(self.scope().value(node), self.bonds.shape)

    def remove(self, rows: Mask, rule: str, reason: str) -> None:
        rows = rows & self.marks.selected
        if rows.any():
            self.trail.write(rows, rule, reason)
            self.marks = evolve(self.marks, selected=self.marks.selected & ~rows)

    def refusal(self, statement: s.Statement, problem: str) -> RuleRefusal:
        return RuleRefusal(statement, self.occasion.rebalance, problem)

    def leavers(self, marks: Marks) -> Mask:
        """By bond of the outgoing book."""
        return ~marks.selected[self.member]

    @cached_property
    def held_weight(self) -> Values:
        """Each row's share of the outgoing bonds' value at the close, cash aside."""
        if self.closing is None:
            return np.zeros(len(self.bonds))
        values = np.nan_to_num(self.closing.at_close(self.closing.value))
        return gather(values / (values.sum() or 1), self.in_book, 0)


class ReviewScope(Scope):
    def __init__(self, review: Review, marks: Marks, day: int, *, dated: bool) -> None:
        super().__init__(review.universe.on(day), parameter_day=review.occasion.rebalance)
        self.review, self.marks, self.day, self.dated = review, marks, day, dated
        self._sees_rebalance = day == review.occasion.selection and not dated

    def builtin(self, name: str) -> Values:
        review, occasion, selected = self.review, self.review.occasion, self.marks.selected
        match name:
            case "selection_day":
                return floats(occasion.selection)
            case "rebalance_day":
                return floats(occasion.rebalance)
            case "review":
                return floats(self.world.texts.code(occasion.kind))
            case "member":
                return floats(review.member)
            case "selected":
                return floats(selected)
            case "joiner":
                return floats(selected & ~review.member)
            case "leaver":
                return floats(review.member & ~selected)
            case "weight":
                return self.marks.weight
            case "last_joined" | "last_left":
                return floats(getattr(review.tenure, name)[review.bonds])
            case "live" if self._sees_rebalance:
                return floats(review.universe.live)
            case "flat" | "defaulted" if self._sees_rebalance:
                return review.universe.on(occasion.rebalance).fact(name)
        return self.snapshot.fact(name)

    def defined(self, definition: s.Let | s.Split, name: e.Name) -> Values:
        if isinstance(definition, s.Split):
            return self.review.splits.get(id(definition), MISSING)
        scope = self.inside(definition)
        return scope.remembered(definition, name, lambda: scope.value(definition.value))

    def inside(self, definition: s.Let) -> "ReviewScope":
        return self.review.scope(self.review.marks_at.get(id(definition), self.marks), self.day, dated=self.dated)

    def as_of(self, node: e.AsOf) -> "ReviewScope":
        return self.review.scope(self.marks, self.review.universe.day_of(node, self.day), dated=True)

    def of_leg(self, leg: e.Name | None) -> "ReviewScope":
        return self if leg is None else self.review.legs[leg.name].scope(day=self.day, dated=self.dated)

    def call(self, node: e.Call) -> Values:
        match node.function:
            case "z_spread":
                return self.by_text(node.arguments[0], self.snapshot.z_spread)
            case "gdp":
                nth = float(self.value(node.arguments[0]))
                year = int(civil(self.review.occasion.rebalance)[0])
                return self.snapshot.gdp(year, int(nth)) if nth >= 1 else MISSING
            case "held":
                return self._held(node.arguments[0])
        return super().call(node)

    def aggregate(self, node: e.Aggregate) -> Values:
        source = self.of_leg(node.source)
        rows = np.broadcast_to(counted(node, source, source.marks.selected), self.snapshot.shape)
        if node.among is not None:
            day = self.review.occasion.rebalance if self._sees_rebalance else self.day
            rows = rows & self.review.universe.outstanding_after(day)
        if node.nearest:
            targets = np.broadcast_to(self.value(node.nearest), self.snapshot.shape)
            return aggregate_nearest(node, source, rows, targets, self.marks.selected)
        # Under `as of`, a bond still takes the result of the group that it is in at the review.
        at_review = self.review.scope(self.marks)
        return aggregate(node, source, source.value(node.value), rows, [at_review.value(key) for key in node.per])

    def _held(self, node: e.Expr) -> Values:
        """Zero for a bond that is not held."""
        review = self.review
        if review.closing is None:
            return floats(0)
        values = DailyScope(review.closing, leavers=review.leavers(self.marks)).value(node)
        if varying_part(node, frozenset()) is None:
            return floats(values.flat[-1])
        return gather(review.closing.at_close(values), review.in_book, 0)
