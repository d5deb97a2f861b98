"""Evaluates expressions on each bond's own past days."""

from collections.abc import Callable
from functools import cached_property, partial
from weakref import WeakKeyDictionary

import numpy as np
from attrs import Factory, define

from rulebook.engine.arrays import Ints, Values, floats, holds
from rulebook.engine.context import RunContext
from rulebook.engine.expressions import OF_AN_ISSUED_BOND, Evaluator, Snapshot, aggregate, counted
from rulebook.engine.past.borrowing import BorrowingSnapshot
from rulebook.engine.past.days import window_days
from rulebook.engine.past.reduction import LEFT_OUT, WindowReducer, reducer_for
from rulebook.engine.timetable import ReviewDates
from rulebook.model import expressions as e
from rulebook.model.grain import starts_at_issue, varies_by_bond
from rulebook.model.needs import tables_read
from rulebook.model.schema import RATING_COLUMNS
from rulebook.model.traversal import reachable
from rulebook.records import frozen

_OF_MEMBERSHIP = ("member", "last_joined", "last_left")
_REVIEW_DAYS = frozenset(("selection_day", "rebalance_day"))
_OF_THE_INDEX = _REVIEW_DAYS.union(_OF_MEMBERSHIP)


@frozen(eq=False)
class IndexPast:
    """What an index knows beyond the market: its latest review, and a history of membership to ask by name."""

    review: ReviewDates | None
    membership: object
    closing: Snapshot | None = None  # of the holding period that the review ends


@define
class _Memory:
    """What one run has worked out from the market alone, by the id of the node."""

    reducers: dict[int, WindowReducer] = Factory(dict)
    dated: dict[int, tuple[Values, Values]] = Factory(dict)  # for each bond, the day last asked for and its value


_MEMORIES: WeakKeyDictionary[RunContext, _Memory] = WeakKeyDictionary()


class PastEvaluator(Evaluator):
    """Evaluates as inside `as of`, on a column of days or on one day for each bond."""

    def __init__(self, snapshot: Snapshot, past: IndexPast) -> None:
        super().__init__(snapshot)
        self.past = past
        self._kind_of_snapshot = type(snapshot)

    def value(self, node: e.Expr) -> Values:
        return self.looked_back(node) if isinstance(node, e.AsOf) else super().value(node)

    def looked_back(self, node: e.Window | e.AsOf) -> Values:
        return look_back(self, node, self.past)

    def builtin(self, name: str) -> Values:
        snapshot, review = self.snapshot, self.past.review
        if name in _OF_MEMBERSHIP:
            return floats(getattr(self.past.membership, name)(snapshot.bonds, snapshot.days))
        if name in _REVIEW_DAYS:
            assert review is not None
            return floats(review.selection if name == "selection_day" else review.rebalance)
        return snapshot.once_issued(name) if name in OF_AN_ISSUED_BOND else snapshot.fact(name)

    def call(self, node: e.Call) -> Values:
        if node.function not in ("z_spread", "gdp"):
            return super().call(node)
        snapshot = self.snapshot

        def on(day: int, bonds: Ints, _: Values) -> Values:
            return Evaluator(type(snapshot)(self.context, bonds, day)).call(node)

        return _day_by_day(snapshot.bonds, snapshot.days, floats(0), on)

    def aggregate(self, node: e.Aggregate) -> Values:
        """It has an `among`, and ranges over each day's live bonds and members."""
        context, everyone = self.context, np.arange(len(self.context.market.ids))

        def on(day: int, asked: Ints, _: Values) -> Values:
            market = PastEvaluator(Snapshot(context, everyone, day), self.past)
            is_outstanding = holds(market.builtin("live")) | holds(market.builtin("member"))
            bonds = np.union1d(np.flatnonzero(is_outstanding), asked)
            inside = PastEvaluator(self._kind_of_snapshot(context, bonds, day), self.past)
            rows = counted(node, inside, is_outstanding[bonds]) & is_outstanding[bonds]
            values = aggregate(node, inside, inside.value(node.value), rows, [inside.value(key) for key in node.per])
            return floats(np.broadcast_to(values, bonds.shape)[np.searchsorted(bonds, asked)])

        return _day_by_day(self.snapshot.bonds, self.snapshot.days, floats(0), on)


class _GroupSnapshot(BorrowingSnapshot):
    """For the past of a country or an issuer: before its first row, a bond belongs to those that the row names."""

    @cached_property
    def rows(self) -> Ints:
        rows = super().rows
        return np.where(rows < 0, self.context.market.bonds.first_row[self.bonds], rows)


def look_back(evaluator: Evaluator, node: e.Window | e.AsOf, past: IndexPast) -> Values:
    """The value of a window, or of an `as of` each bond's own day, on the evaluator's days."""
    context, bonds, days = evaluator.context, evaluator.snapshot.bonds, evaluator.snapshot.days
    _warn_of_undated_rows(context, node)
    is_shared = days.ndim != 1 and not varies_by_bond(node)
    if is_shared:
        bonds = np.zeros(1, np.int64)  # any one will do
    if isinstance(node, e.AsOf):
        values = _as_of(evaluator, node, bonds, past)
    else:
        extent = floats(np.nan) if node.extent is None else evaluator.value(node.extent)
        values = _day_by_day(bonds, days, extent, partial(_window, context, node, past))
    return np.broadcast_to(values, days.shape or (1,)).reshape(days.shape) if is_shared else values


def observations(
    context: RunContext, node: e.Window, past: IndexPast, today: int, bond: int, extent: float
) -> tuple[Ints, Values]:
    """The days that count in one bond's window, and its value on each."""
    bonds = np.array([bond])
    days = _days(context, node, past, today, bonds, np.array([extent]))
    if not len(days):
        return days, np.zeros(0)
    values = _observe(context, node, past, _born(context, node), days, bonds)[:, 0]
    return days[values != LEFT_OUT], values[values != LEFT_OUT]


def _as_of(evaluator: Evaluator, node: e.AsOf, bonds: Ints, past: IndexPast) -> Values:
    """It is missing where the day is, or is still to come."""
    context, day, latest = evaluator.context, evaluator.value(node.day), evaluator.parameter_day
    if past.review and node.day.uses & _REVIEW_DAYS:
        latest = np.maximum(latest, past.review.rebalance)
    bonds, day = np.broadcast_arrays(bonds, day)
    wanted = day <= np.max(latest)
    values = np.full((3, *day.shape) if node.type.kind == "ratings" else day.shape, np.nan)
    if wanted.any():
        values[..., wanted] = _on_own_days(context, node, past, bonds[wanted], day[wanted])
    if node.type.kind == "ratings" and day.ndim < np.ndim(latest):
        values = values[:, None]
    return np.where(day <= latest, values, np.nan)


def _on_own_days(context: RunContext, node: e.AsOf, past: IndexPast, bonds: Ints, days: Values) -> Values:
    def evaluate(bonds: Ints, days: Values) -> Values:
        return PastEvaluator(Snapshot(context, bonds, days), past).value(node.value)

    if "prices" not in tables_read(node.value) or not _is_of_the_market(node.value):
        return evaluate(bonds, days)
    # The prices of old days would be read again at every review.
    dated = _memory(context).dated
    if node.id not in dated:
        dated[node.id] = np.full(len(context.market.ids), np.nan), np.full(len(context.market.ids), np.nan)
    kept_days, kept_values = dated[node.id]
    values, new = kept_values[bonds], kept_days[bonds] != days
    if new.any():
        values[new] = evaluate(bonds[new], days[new])
        _, once = np.unique(bonds, return_index=True)
        kept_days[bonds[once]], kept_values[bonds[once]] = days[once], values[once]
    return floats(values)


def _day_by_day(bonds: Ints, days: Ints, extents: Values, on: Callable[[int, Ints, Values], Values]) -> Values:
    """Calls `on` for each distinct day, with its bonds in order and their extents."""
    shape = np.broadcast_shapes(bonds.shape, days.shape)
    extents, values = np.broadcast_to(extents, shape), np.empty(shape)
    if days.ndim == 0:
        values[:] = on(int(days), bonds, extents)
    elif days.ndim == 2:
        for row, day in enumerate(days[:, 0].tolist()):
            values[row] = on(day, bonds, extents[row])
    else:
        for day in np.unique(days).tolist():
            cells = np.flatnonzero(days == day)
            distinct, first, back = np.unique(bonds[cells], return_index=True, return_inverse=True)
            values[cells] = np.broadcast_to(on(day, distinct, extents[cells][first]), distinct.shape)[back]
    return values


def _window(context: RunContext, node: e.Window, past: IndexPast, today: int, bonds: Ints, extents: Values) -> Values:
    if not len(bonds):
        return np.zeros(0)
    reducers = _memory(context).reducers
    reducer = reducers.get(node.id) or reducer_for(node.function, _born(context, node))
    if all(map(_is_of_the_market, node.observed)):
        reducers[node.id] = reducer
    observe = partial(_observe, context, node, past, reducer.born)
    days = _days(context, node, past, today, bonds, extents)
    if node.unit == "since":
        return np.where(np.isnan(extents), np.nan, reducer.reduce(observe, days, bonds, extents))
    values = reducer.reduce(observe, days, bonds)
    if node.unit == "life" and node.function == "first_day":
        # With no issue date, what held when the data starts may have held for any time before.
        is_open = np.isnan(context.market.terms.issue_date[bonds]) & (values <= context.start_of_data)
        return np.where(is_open, np.nan, values)
    return values


def _observe(context: RunContext, node: e.Window, past: IndexPast, born: Values, days: Ints, bonds: Ints) -> Values:
    kind = BorrowingSnapshot if starts_at_issue(node) else _GroupSnapshot
    evaluator = PastEvaluator(kind(context, bonds, days[:, None], past.closing), past)
    counts = born[bonds] <= days[:, None]
    if node.where is not None:
        counts = counts & holds(evaluator.value(node.where))
    return np.where(counts, evaluator.value(node.value), LEFT_OUT)


def _days(context: RunContext, node: e.Window, past: IndexPast, today: int, bonds: Ints, extents: Values) -> Ints:
    """The days of the longest window among the bonds."""
    extent = extents[0]
    if node.unit == "since":
        extent = np.fmin.reduce(extents, initial=today + 1)
    elif node.unit == "life":
        issued = context.market.terms.issue_date[bonds]
        extent = np.where(np.isnan(issued), context.start_of_data, issued).min()
    return window_days(context, node, today, float(extent), past.review)


def _born(context: RunContext, node: e.Window) -> Values:
    """Each bond's first day that can count."""
    issued = floats(context.market.terms.issue_date)
    if not starts_at_issue(node):
        return np.full(len(issued), -np.inf)
    return np.where(np.isnan(issued), -np.inf, issued)


def _is_of_the_market(value: e.Expr) -> bool:
    """Whether a past day's value is the same whichever review asks for it."""
    for part in reachable(value):
        is_of_reviews = isinstance(part, e.Window) and part.unit == "reviews"
        if is_of_reviews or isinstance(part, e.Aggregate):  # any aggregate may count members
            return False
    return not value.uses & _OF_THE_INDEX


def _memory(context: RunContext) -> _Memory:
    return _MEMORIES.setdefault(context, _Memory())


def _warn_of_undated_rows(context: RunContext, node: e.Window | e.AsOf) -> None:
    """A table of today's ratings would pass for their whole history."""
    changing = {"ratings", *RATING_COLUMNS}
    if not context.market.amounts:
        changing |= {"amount", "size"}
    if node.value.uses & changing and not context.has_dated_bonds:
        context.warn("no row of bonds has an as_of, so each bond's ratings and amount are taken never to have changed")
