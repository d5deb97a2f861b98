"""Evaluates the formulas that apply between reviews, for all the days of a period at once."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property

import numpy as np

from rulebook.engine.arrays import MISSING, Ints, Mask, Values, divide, floats
from rulebook.engine.expressions import OF_AN_ISSUED_BOND, Evaluator, MarketFacts, Snapshot, aggregate, counted
from rulebook.engine.holdings.last_review import LastReview
from rulebook.engine.holdings.period import HoldingPeriod
from rulebook.engine.holdings.quotes import QUOTES
from rulebook.engine.past import IndexPast, look_back
from rulebook.engine.timetable import ReviewDates
from rulebook.errors import UnmetRulesError
from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.builtins import RUNNING
from rulebook.model.families import Slice
from rulebook.model.kept import KeptKey, is_review_fact, named_day, ratio_of_weights
from rulebook.model.timing import Time
from rulebook.model.traversal import reachable, written_out
from rulebook.vocabulary.days import to_date

_OF_THE_HOLDING = ("face", "coming_coupon", "value", "cash", "coupon_cash", "proceeds", "principal", "quoted")
_OF_THE_SERIES = frozenset(("leaver", "joiner", "cost"))


class DailyEvaluator(Evaluator):
    """Evaluates one series' formulas over a holding period, as arrays that broadcast to days by bonds.

    `part` marks the bonds of a sub-index.
    `leavers` and `cost` are those of the rebalance that closes the period, and count on its last day only.

    Parts of a formula are evaluated by variants of it. One that is `rebased` measures `rebalance_day` and `weight`
    from the period's start. One for an `as of` has the snapshot of other days.
    """

    def __init__(
        self,
        period: HoldingPeriod,
        *,
        part: Mask | None = None,
        leavers: Mask | None = None,
        cost: float = 0.0,
        series: Mapping[str, Values] | None = None,
        subindex: Slice | None = None,
    ) -> None:
        super().__init__(period.snapshot)
        self.period, self.part = period, part
        self.series = dict(series or {})
        self.rebased = False
        self._leavers, self.cost = leavers, cost
        self.subindex = subindex
        self._as_of: tuple[int, ...] = ()  # the ids of the `as of` expressions around, from the outside in
        self._of_levels: dict[int, Values] = {}
        self._variants: dict[int | str, DailyEvaluator] = {}

    def for_formula(self, formula: e.Expr) -> "DailyEvaluator":
        """The evaluator of a whole formula. One that measures from the period's start does so throughout."""
        timing = formula.type.timing
        return self._with_base(rebased=Time.START in timing.when and timing.reads_review)

    def for_series(self, cost: float) -> "DailyEvaluator":
        """A new evaluator of the same holdings and trades, with this cost, which knows no level yet."""
        return DailyEvaluator(self.period, part=self.part, leavers=self._leavers, cost=cost, subindex=self.subindex)

    def set_levels(self, levels: Mapping[str, Values]) -> None:
        self.series.update(levels)
        self._of_levels = {}
        for variant in self._variants.values():
            variant.set_levels({})

    def value(self, node: e.Expr) -> Values:
        if node.type.timing.reads_review:
            if self.period.book.review is None and _needs_a_review(node):
                return MISSING
            if self.rebased and node.type.kind == "flag":
                return self._with_base(rebased=False).value(node)
            if self.period.book.review and (factors := ratio_of_weights(node)):
                return self._unscaled_product(factors)
        if (key := self._kept_key(node)) is None:
            return super().value(node)
        if isinstance(node, e.BuiltinName) and node.name == "weight":
            weights = self._review.of(key, self.snapshot.bonds, drifted=self.rebased) * self.period.book.shares
            return divide(weights, floats(weights[self.holdings].sum()))
        return self._review.of(key, self.snapshot.bonds)

    def _unscaled_product(self, factors: list[tuple[e.Expr, bool]]) -> Values:
        """With the review's own weights: a capping factor is the same in every series."""
        product = floats(1)
        for factor, divides in factors:
            key = self._kept_key(written_out(factor)) if written_out(factor) == e.builtin("weight") else None
            values = self._review.of(key, self.snapshot.bonds) if key else self.value(factor)
            product = divide(product, values) if divides else product * values
        return product

    def for_operands(self, node: e.Expr) -> Evaluator | None:
        if self._kept_key(node) is not None:
            return None
        return self._with_base(rebased=False) if node.type.kind == "flag" else self

    def builtin(self, name: str) -> Values:
        if name in self.series:
            return self.series[name]
        if name in _OF_THE_HOLDING:
            return floats(getattr(self.period, name))
        if name in QUOTES and not self._as_of:
            return self.period.quote(name)
        match name:
            case "joiner" if self._as_of:
                return 1 - self._outside().builtin("member")
            case "joiner":
                return floats(self.period.book.joiner)
            case "leaver":
                return floats(0) if self._as_of or self._leavers is None else floats(self._last_day & self._leavers)
            case "cost":
                return floats(self._last_day * self.cost)
            case "closing_weight":  # in a let that an example asks for
                return MISSING
            case "selected":
                return floats(True if self.part is None else self.part)
            case "selection_day":
                return floats(self._review.selection)
            case "rebalance_day":
                return floats(self.period.days[0] if self.rebased else self._review.rebalance)
            case "next_rebalance_day":
                return floats(self.period.next_rebalance_day)
            case "parent_weight" | "in_parent" | "parent_turnover":
                review = self._review
                return self.context.of_parent(name, review.portfolio.code, self.snapshot.bonds, review.rebalance)
            case "review":
                return floats(self.context.texts.code(self._review.kind))
            case "member" | "last_joined" | "last_left":
                days = self.snapshot.days if self._as_of else np.asarray(self._review.rebalance)
                return floats(getattr(self.period.membership, name)(self.snapshot.bonds, days))
        if self._as_of and name in OF_AN_ISSUED_BOND:
            return self.snapshot.once_issued(name)
        return self.snapshot.fact(name)

    def defined(self, definition: s.Let | s.Split, name: e.DefinedName) -> Values:
        if isinstance(definition, s.Split):
            key = definition.id, ()
            return self._review.of(key, self.snapshot.bonds) if key in self._review.figures else MISSING
        return super().defined(definition, name)

    def as_of(self, node: e.AsOf) -> "DailyEvaluator":
        if node.id not in self._variants:
            snapshot = Snapshot(self.context, self.period.book.bonds, self._days_of(node))
            rebased = self.rebased and named_day(node) != "selection_day"
            self._variants[node.id] = self._variant(snapshot, (*self._as_of, node.id), rebased=rebased)
        return self._variants[node.id]

    @property
    def past(self) -> IndexPast:
        review = self.period.book.review
        dates = ReviewDates(review.kind, review.selection, review.rebalance) if review else None
        return IndexPast(dates, self.period.membership)

    def looked_back(self, node: e.Window | e.AsOf) -> Values:
        return look_back(self, node, self.past)

    def call(self, node: e.Call) -> Values:
        if node.function in ("z_spread", "gdp"):
            return self.cached(node, node, lambda: self._review_data(node))
        if node.function == "at_rebalance":
            (name,) = node.arguments
            code = name.name if isinstance(name, e.SeriesName) else self.context.program.code
            return floats(self.period.rebalance_levels[code])
        if node.function not in ("start", "previous", *RUNNING):
            return super().call(node)
        values = self.value(node.arguments[0])
        if node.function == "start":
            return values[:1] if values.ndim == 2 else values
        by_day = np.broadcast_to(values, np.broadcast_shapes(values.shape, self.snapshot.days.shape))
        if node.function == "previous":
            return np.concatenate([by_day[:1], by_day[:-1]])
        if node.function == "running_last":
            return _carried_forward(np.concatenate([np.full_like(by_day[:1], MISSING), by_day[1:]]))
        if node.function == "running_product":
            return np.concatenate([np.ones_like(by_day[:1]), by_day[1:].cumprod(axis=0)])
        return np.concatenate([np.zeros_like(by_day[:1]), by_day[1:].cumsum(axis=0)])

    def aggregate(self, node: e.Aggregate) -> Values:
        grouping = self._with_base(rebased=False)
        source = grouping if node.function == "count" else self
        values = source.cached(node.value, node.value, lambda: source.value(node.value))
        rows = counted(node, self, self.holdings) & self.holdings
        if node.function == "sum" and not node.per and not node.each:
            return self.total(values, rows)
        return aggregate(node, grouping, values, rows, [grouping._outside().value(key) for key in node.per])

    def counts_any_at_start(self, node: e.Aggregate) -> bool:
        rows = counted(node, self, self.holdings) & self.holdings
        return bool(np.broadcast_to(rows, self.snapshot.shape)[0].any())

    @property
    def holds_bonds(self) -> bool:
        return bool(self.holdings.any())

    def total(self, values: Values, rows: Mask) -> Values:
        """Each day's sum over the bonds of `rows`, as a column."""
        whole = np.broadcast_to(values, self.snapshot.shape)
        if not rows.all():
            whole = whole.compress(rows, axis=1) if rows.ndim == 1 else np.where(rows, whole, 0.0)
        # The layout in memory decides the order of adding, and so the last digit.
        return floats(np.ascontiguousarray(whole).sum(axis=1, keepdims=True))

    def cache_for(self, node: e.Expr) -> dict[int, Values]:
        timing = node.type.timing
        if timing.reads_levels:
            return self._of_levels
        is_own = self._as_of or timing.counts_bonds or timing.reads_review or node.uses & _OF_THE_SERIES
        return super().cache_for(node) if is_own else self.period.cache

    @property
    def _review(self) -> LastReview:
        assert self.period.book.review is not None
        return self.period.book.review

    @cached_property
    def holdings(self) -> Mask:
        """The bonds that the series holds when the period starts."""
        held: Mask = self.period.book.nominal != 0
        return held if self.part is None else held & self.part

    @property
    def own_columns(self) -> Mask:
        """The columns of its period that the series holds: all of them, unless it shares its parent's."""
        return np.ones(len(self.period.book.bonds), dtype=bool) if self.part is None else self.part

    @property
    def _last_day(self) -> Mask:
        return np.asarray(self.snapshot.days == self.period.days[-1])

    def _kept_key(self, node: e.Expr) -> KeptKey | None:
        review = self.period.book.review
        if review is None or not review.figures:
            return None
        follows_as_of = isinstance(node, e.Aggregate) or (isinstance(node, e.Call) and node.function == "at_base")
        key = node.id, self._as_of if follows_as_of else ()
        return key if key in review.figures else None

    def _with_base(self, *, rebased: bool) -> "DailyEvaluator":
        if rebased == self.rebased:
            return self
        if "base" not in self._variants:
            self._variants["base"] = self._variant(self.snapshot, self._as_of, rebased=rebased)
        return self._variants["base"]

    def _outside(self) -> "DailyEvaluator":
        """The evaluator for what stands outside every `as of`."""
        if not self._as_of:
            return self
        if "outside" not in self._variants:
            self._variants["outside"] = self._variant(self.period.snapshot, (), rebased=False)
        return self._variants["outside"]

    def _variant(self, snapshot: MarketFacts, as_of: tuple[int, ...], *, rebased: bool) -> "DailyEvaluator":
        """A copy with empty caches. It does not point back here: a cycle would keep whole periods in memory."""
        variant = copy(self)
        variant.snapshot, variant.parameter_day = snapshot, snapshot.days
        variant._as_of, variant.rebased = as_of, rebased
        variant._cache, variant._of_levels, variant._variants = {}, {}, {}
        return variant

    def _days_of(self, node: e.AsOf) -> Ints:
        """The days of an `as of` as a column: one for each day of the period, or one for all."""
        today = self.period.days[:, None]
        days = np.reshape(self.value(node.day), (-1, 1))
        if (late := ~(days <= today)).any():
            raise UnmetRulesError(
                f"{node.day.span}: the level of {to_date(int(today[late][0]))} cannot know values as of "
                f"{node.day.span.one_line}, which is not a day on or before it"
            )
        # A bond's own group may change from day to day, though the groups' figures do not.
        if any(isinstance(part, e.Aggregate) and part.per for part in reachable(node.value)):
            days = np.broadcast_to(days, today.shape)
        return days.astype(np.int64)

    def _review_data(self, node: e.Call) -> Values:
        """A spread or GDP: that of the review, or inside `as of` that of each day."""
        bonds = self.snapshot.bonds

        def on(day: int, deciding: int) -> Values:
            values = Evaluator(Snapshot(self.context, bonds, day), parameter_day=deciding).call(node)
            return np.broadcast_to(values, bonds.shape)

        if not self._as_of:
            return on(self._review.selection, self._review.rebalance)
        days, rows = np.unique(self.snapshot.days[:, 0], return_inverse=True)
        return np.stack([on(day, day) for day in days.tolist()])[rows]


def _needs_a_review(node: e.Expr) -> bool:
    """Whether a node has no value for holdings that no review chose, such as the members of a pro-forma review."""
    if isinstance(node, e.Aggregate):
        return not node.type.timing.is_daily
    return is_review_fact(node) or isinstance(node, e.AsOf | e.Window)


def _carried_forward(by_day: Values) -> Values:
    """Each day's value or, where that is missing, the last known one before it."""
    rows = np.arange(len(by_day))[:, None]
    last_known = np.maximum.accumulate(np.where(np.isnan(by_day), 0, rows), axis=0)
    return np.take_along_axis(by_day, last_known, axis=0)
