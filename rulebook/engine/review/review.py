"""One portfolio's review: the table of bonds, what each statement did to it, and why."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from attrs import evolve

from rulebook.engine.arrays import MISSING, Ints, Mask, Values, floats, gather, holds, look_up_groups, positions_in
from rulebook.engine.expressions import OF_AN_ISSUED_BOND, Evaluator, aggregate, aggregate_nearest, counted
from rulebook.engine.holdings import Book, DailyEvaluator, HoldingPeriod, LastReview, Membership
from rulebook.engine.past import IndexPast, look_back
from rulebook.engine.review.decisions import Decision, DecisionLog
from rulebook.engine.review.universe import Universe
from rulebook.engine.timetable import next_rebalance_day
from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.causes import MissingValue, Obstacle, RuleRefusal
from rulebook.model.grain import held_groups, varies_by_bond
from rulebook.model.linear import Inequality
from rulebook.model.nodes import Identifier
from rulebook.model.program import Portfolio
from rulebook.records import frozen
from rulebook.weighting import ConvexBound, Limit, LinearBound, Report, TurnoverBound


@frozen(eq=False)
class ReviewState:
    """Which bonds are selected, and their weights, at one point in a review."""

    selected: Mask
    kept: Mask  # exempt from later filters and rankings
    weight: Values


@frozen(eq=False)
class BoundRecord:
    """One inequality of an `ensure` in a solve, over the selected bonds. `binding` are its rows with no room left."""

    statement: s.Ensure
    inequality: Inequality
    bound: LinearBound | TurnoverBound | ConvexBound
    binding: Ints


@frozen
class Relaxed:
    """A parameter that a solve may relax: its value as stated and as used, and the steps between."""

    parameter: e.DefinedName
    stated: float
    used: float
    steps: int


@frozen
class Dropped:
    """How many bonds or groups a ranking dropped, and how its test failed with one fewer."""

    count: int
    failure: str


@frozen(eq=False)
class StepRecord:
    """What one statement did. A ranking gives each row's `place` from 1; limits give what bound."""

    statement: s.Step
    before: ReviewState
    after: ReviewState
    place: Values | None = None
    limits: tuple[tuple[s.Limit, Limit, Report], ...] = ()
    passes: int = 0
    bounds: tuple[BoundRecord, ...] = ()
    relaxed: tuple[Relaxed, ...] = ()
    dropped: Dropped | None = None


class Review:
    """One portfolio's review, whose state each step replaces in turn.

    `closing` is the period that the review ends, if the portfolio holds anything. `legs` holds each one's review.
    """

    def __init__(
        self,
        universe: Universe,
        portfolio: Portfolio,
        closing: HoldingPeriod | None,
        membership: Membership,
        legs: Mapping[str, "Review"],
    ) -> None:
        self.universe, self.portfolio, self.closing, self.legs = universe, portfolio, closing, legs
        self.membership = closing.membership if closing else membership
        self.context, self.dates, self.bonds = universe.context, universe.dates, universe.bonds
        self.book = closing.book if closing else Book()
        self.in_book = positions_in(self.book.bonds, self.bonds)
        self.member: Mask = positions_in(self.membership.current, self.bonds) >= 0
        nobody = np.zeros(len(self.bonds), dtype=bool)
        self.state = self.opening = ReviewState(universe.live, nobody, np.zeros(len(self.bonds)))
        self.admitted = nobody  # by an override that includes them
        self.decisions = DecisionLog(len(self.bonds))
        self.records: list[StepRecord] = []
        self.splits: dict[int, Values] = {}  # by the id of the split
        self.state_at: dict[int, ReviewState] = {}  # by the id of each `let`: the state where it stands
        self.record: LastReview | None = None  # at a substitution: what stands from the last scheduled review
        self.base = dict(self.book.review.base) if self.book.review else {}  # by the id of each call
        self.relaxed: dict[int, float] = {}  # by the id of the parameter
        self.closing_weight = MISSING  # until the faces are fixed
        self.all_entering = False  # whether every buffer gives its value to enter
        self._evaluators: dict[tuple[ReviewState, int, bool], ReviewEvaluator] = {}

    def evaluator(
        self, state: ReviewState | None = None, day: int | None = None, *, dated: bool = False
    ) -> "ReviewEvaluator":
        """The evaluator for a state, by default the latest, on a day, by default the selection day.

        Unless it is `dated`, as under `as of`, it knows the events, parameters and members of the rebalance day.
        """
        state = state or self.state
        if day is None:
            day = self.dates.selection
        # On the rebalance day one evaluator serves, unless the review's own `live` looks ahead to settlement.
        if day == self.dates.rebalance and "live" not in self.context.program.uses:
            dated = False
        key = state, day, dated
        if key not in self._evaluators:
            self._evaluators[key] = ReviewEvaluator(self, state, day, dated=dated)
        return self._evaluators[key]

    def clear_cache(self) -> None:
        """Drops the evaluators, which point back here, and would keep whole periods in memory."""
        self._evaluators.clear()

    def relax(self, parameter: int, value: float) -> None:
        """Gives the parameter with this id another value, for the rest of the review."""
        self.relaxed[parameter] = value
        self.clear_cache()

    @contextmanager
    def as_if_entering(self) -> Iterator[None]:
        """Inside, a buffer treats every bond as new."""
        evaluators, self._evaluators, self.all_entering = self._evaluators, {}, True
        try:
            yield
        finally:
            self._evaluators, self.all_entering = evaluators, False

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Undoes, at its end, all that the steps inside it did to the review."""
        own = self.decisions, self.records, self.splits, self.state_at, self.base, self.relaxed
        state, evaluators, warned = self.state, dict(self._evaluators), len(self.context.own_warnings)
        self.decisions = self.decisions.copy()
        self.records, self.splits, self.state_at = list(self.records), dict(self.splits), dict(self.state_at)
        self.base, self.relaxed = dict(self.base), dict(self.relaxed)
        self.state = evolve(state)  # a state of its own, so that nothing is cached for the real one
        try:
            yield
        finally:
            self.decisions, self.records, self.splits, self.state_at, self.base, self.relaxed = own
            self.state, self._evaluators = state, evaluators
            del self.context.own_warnings[warned:]

    def column(self, node: e.Expr) -> Values:
        """An expression's value for every row, in the latest state."""
        return np.broadcast_to(self.evaluator().value(node), self.bonds.shape)

    def remove(self, rows: Mask, decision: Decision) -> None:
        rows = rows & self.state.selected
        if rows.any():
            self.decisions.write(rows, decision)
            self.state = evolve(self.state, selected=self.state.selected & ~rows)

    def refusal(self, statement: s.Statement, cause: Obstacle | MissingValue, problem: str) -> RuleRefusal:
        return RuleRefusal(statement, self.dates.rebalance, cause, problem)

    def leavers(self, state: ReviewState) -> Mask:
        """Whether each bond of the outgoing book leaves."""
        return (self.member & ~state.selected)[self.in_book >= 0]

    @property
    def unbought(self) -> Values:
        """The weight that each row can have with nothing bought. At a first review nothing counts as bought."""
        held = self.weight_before
        return held if held.any() else np.ones(len(held))

    def turnover(self, state: ReviewState) -> float:
        return float(np.maximum(state.weight - self.unbought, 0).sum()) if self.weight_before.any() else 0.0

    @cached_property
    def held_weight(self) -> Values:
        """Each row's share of the outgoing bonds' value at the close, cash aside."""
        if self.closing is None:
            return np.zeros(len(self.bonds))
        values = np.nan_to_num(self.closing.at_close(self.closing.value))
        return gather(values / (values.sum() or 1), self.in_book, 0)

    @cached_property
    def weight_before(self) -> Values:
        """`held_weight` on the footing of a target weight, which leaves out a coming coupon."""
        closing = self.closing
        if closing is None or not closing.coming_coupon.ndim or self.portfolio.fix_faces.counts_coming_coupon:
            return self.held_weight
        coming = closing.coming_coupon / 100 * closing.face * closing.indexed_fx
        values = np.nan_to_num(closing.at_close(closing.value - coming))
        return gather(values / (values.sum() or 1), self.in_book, 0)


class ReviewEvaluator(Evaluator):
    """Evaluates expressions in one state of a review, with the market data of one day."""

    def __init__(self, review: Review, state: ReviewState, day: int, *, dated: bool) -> None:
        super().__init__(review.universe.on(day), parameter_day=day if dated else review.dates.rebalance)
        self.review, self.state, self.day, self.dated = review, state, day, dated
        self.relaxed = review.relaxed
        self._sees_rebalance = day == review.dates.selection and not dated

    def builtin(self, name: str) -> Values:
        review, dates, selected = self.review, self.review.dates, self.state.selected
        match name:
            case "member" | "last_joined" | "last_left" if self.dated:
                return floats(getattr(review.membership, name)(review.bonds, self.snapshot.days))
            case _ if self.dated and name in OF_AN_ISSUED_BOND:
                return self.snapshot.once_issued(name)
            case "selection_day":
                return floats(dates.selection)
            case "rebalance_day":
                return floats(dates.rebalance)
            case "next_rebalance_day":
                return floats(next_rebalance_day(self.context, dates.rebalance))
            case "review":
                return floats(self.context.texts.code(dates.kind))
            case "member":
                return floats(review.member)
            case "selected":
                return floats(selected)
            case "joiner":
                return floats(selected & ~review.member)
            case "leaver":
                return floats(review.member & ~selected)
            case "parent_weight" | "in_parent" | "parent_turnover":
                return self.context.of_parent(name, review.portfolio.code, review.bonds, dates.rebalance)
            case "weight":
                return self.state.weight
            case "closing_weight":
                return review.closing_weight
            case "turnover":
                return floats(review.turnover(self.state))
            case "last_joined" | "last_left":
                return floats(getattr(review.membership, name)(review.bonds, dates.rebalance))
            case "live" if self._sees_rebalance:
                return floats(review.universe.live)
            case "flat" | "defaulted" if self._sees_rebalance:
                return review.universe.on(dates.rebalance).fact(name)
        return self.snapshot.fact(name)

    def staying(self) -> Values:
        return floats(False) if self.review.all_entering else super().staying()

    def defined(self, definition: s.Let | s.Split, name: e.DefinedName) -> Values:
        if isinstance(definition, s.Split):
            return self.review.splits.get(definition.id, MISSING)
        evaluator = self.inside(definition)
        return evaluator.cached(definition, name, lambda: evaluator.value(definition.value))

    def inside(self, definition: s.Let) -> "ReviewEvaluator":
        return self.review.evaluator(self.review.state_at.get(definition.id, self.state), self.day, dated=self.dated)

    def as_of(self, node: e.AsOf) -> "ReviewEvaluator":
        return self.review.evaluator(
            self.state, self.review.universe.day_of(node, self.day, int(self.parameter_day)), dated=True
        )

    @property
    def past(self) -> IndexPast:
        review = self.review
        return IndexPast(review.dates, review.membership, review.closing.snapshot if review.closing else None)

    def looked_back(self, node: e.Window | e.AsOf) -> Values:
        # It is the same in every state of the review.
        evaluator = self.review.evaluator(self.review.opening, self.day, dated=self.dated)
        return look_back(self, node, self.past) if evaluator is self else evaluator.value(node)

    def of_leg(self, leg: Identifier | None) -> "ReviewEvaluator":
        return self if leg is None else self.review.legs[leg.name].evaluator(day=self.day, dated=self.dated)

    def call(self, node: e.Call) -> Values:
        if node.function == "at_base":
            if node.id not in self.review.base:
                self.review.base[node.id] = self.value(node.arguments[0])
            return self.review.base[node.id]
        if node.function == "after_base":
            last = self.review.book.review
            return last.base.get(node.id, MISSING) if last else MISSING
        return self._held(node) if node.function == "held" else super().call(node)

    def aggregate(self, node: e.Aggregate) -> Values:
        source = self.of_leg(node.source)
        rows = np.broadcast_to(counted(node, source, source.state.selected), self.snapshot.shape)
        if node.among is not None:
            rows = rows & source._outstanding_or_member()
        if node.nearest:
            targets = np.broadcast_to(self.value(node.nearest), self.snapshot.shape)
            return aggregate_nearest(node, source, rows, targets, self.state.selected)
        # Under `as of`, a bond still takes the result of the group that it is in at the review.
        at_review = self.review.evaluator(self.state)
        return aggregate(node, source, source.value(node.value), rows, [at_review.value(key) for key in node.per])

    def _outstanding_or_member(self) -> Mask:
        """The bonds that `among` can count. Other rows are only for some other `as of`."""
        universe, dates = self.review.universe, self.review.dates
        found = universe.outstanding(self.day, dates.rebalance if self._sees_rebalance else self.day)
        if self.dated:
            found |= holds(self.builtin("member"))
        return found | universe.held if self.day >= dates.selection else found

    def _held(self, node: e.Call) -> Values:
        """The value of `held(...)` at the outgoing close. It is zero for a bond, or a group, that is not held."""
        review, closing, formula = self.review, self.review.closing, node.arguments[0]
        if closing is None:
            return floats(0)
        daily = DailyEvaluator(closing, leavers=review.leavers(self.state))
        values = daily.for_formula(formula).value(formula)
        if not varies_by_bond(formula):
            return floats(values.flat[-1])
        values, groups = closing.at_close(values), held_groups(node)
        is_held = closing.book.nominal != 0  # a bond whose cash has been reinvested stays in the book, with no face
        own = gather(np.where(is_held, values, 0), review.in_book, 0)
        if not groups:
            return own
        at_review = review.evaluator(self.state)
        keys = [np.where(is_held, closing.at_close(daily.value(group)), np.nan) for group in groups]
        wanted = [np.broadcast_to(at_review.value(group), review.bonds.shape) for group in groups]
        return np.where(np.isnan(sum(wanted)), own, look_up_groups(keys, values, wanted, 0))
