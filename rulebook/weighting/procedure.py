"""Run limits in order, once or until all hold."""

from collections.abc import Sequence

import numpy as np

from rulebook.errors import RulebookError
from rulebook.weighting import refusal
from rulebook.weighting.arrays import TOLERANCE, Floats, Mask, ratio, sums
from rulebook.weighting.layout import Layout, lay_out
from rulebook.weighting.model import Breach, Limit, Outcome, Report
from rulebook.weighting.steps import Cap, Floor, Move

# Groups on their bound neither give nor take, so up to TOLERANCE each can be left over when all are full.
_DUST = 1e-10
_FINAL_TOLERANCE = 1e-9
_STALL_PASSES = 400


def apply_limits(
    weights: Floats, limits: Sequence[Limit], *, max_passes: int | None = None, earlier: Sequence[Limit] = ()
) -> Outcome:
    """Apply each limit in order: once or, with `max_passes`, again and again until all hold.

    `earlier` are the limits already applied to these weights. Raises LimitError if the steps fail.
    """
    original = _checked(weights)
    if max_passes is not None and max_passes < 1:
        raise RulebookError(f"limits cannot repeat up to {max_passes} passes; allow 1 or more")
    if not limits or not original.any():
        return Outcome(original, 0, tuple(Report(np.zeros(0, dtype=np.int64), 0.0, False) for _ in limits))
    lots, everything = lay_out([*earlier, *limits], original)
    before, layouts = everything[: len(earlier)], everything[len(earlier) :]
    steps = [
        Cap(layout, layouts[:at], everything) if layout.is_cap else Floor(layout, before + layouts[:at])
        for at, layout in enumerate(layouts)
    ]
    current = lots.merge(original)
    held = current > 0
    bound = [np.zeros(layout.size, dtype=np.bool_) for layout in layouts]
    moved = [0.0] * len(layouts)
    watch = _Watch(limits, max_passes or 1)
    passes = 0
    while True:
        passes += 1
        marks: list[Mask] = []
        for at, (layout, step) in enumerate(zip(layouts, steps, strict=True)):
            move = step.run(current, passes, marks)
            if (unplaced := _unplaced(layout, current, move)) > 0:
                at_stake = _lasting(before) + layouts if max_passes else [*_lasting(before + layouts[:at]), layout]
                raise refusal.ran_out(layout, at_stake, held, current, unplaced)
            settled = _without_dust(layout, current, move)
            bound[at] |= move.bound
            moved[at] += float(np.maximum(settled - current, 0).sum())
            current = settled
            if at + 1 < len(layouts):
                marks.append(layout.on_bound(current))
        if max_passes is None or (worst := max(layout.excess(current).max() for layout in layouts)) <= TOLERANCE:
            break
        cycling = watch.sees_cycle(current, passes, worst)
        if cycling or passes == max_passes:
            raise refusal.unsettled(layouts, _lasting(before) + layouts, held, current, passes, cycling)
        if watch.first_sees_stall(passes, worst):
            culprit = next(layout for layout in layouts if layout.excess(current).max() > TOLERANCE)
            if proof := refusal.infeasible(culprit, _lasting(before) + layouts, held):
                raise proof
    reports = zip(layouts, bound, moved, strict=True)
    return Outcome(
        lots.split(current, original),
        passes,
        tuple(Report(np.flatnonzero(groups), amount, layout.fallback) for layout, groups, amount in reports),
    )


def breaches(weights: Floats, limit: Limit, tolerance: float = _FINAL_TOLERANCE) -> list[Breach]:
    """The groups that break the limit, worst first. With `above`, one entry for all the large groups of a parent."""
    weights = _checked(weights)
    if not weights.any():
        return []
    lots, (layout,) = lay_out([limit], weights)
    return refusal.list_breaches(layout, lots.merge(weights), tolerance)


def confirm(weights: Floats, limits: Sequence[Limit]) -> None:
    """Raise LimitError unless every limit that is not provisional holds."""
    weights = _checked(weights)
    lasting = [limit for limit in limits if not limit.provisional]
    if not lasting or not weights.any():
        return
    lots, layouts = lay_out(lasting, weights)
    merged = lots.merge(weights)
    for layout in layouts:
        if found := refusal.list_breaches(layout, merged, _FINAL_TOLERANCE):
            raise refusal.undone(layout, layouts, merged > 0, found)


def _checked(weights: Floats) -> Floats:
    copy = np.array(weights, dtype=np.float64)
    if unusable := np.count_nonzero(~(np.isfinite(copy) & (copy >= 0))):
        raise RulebookError(f"limits need weights of 0 or more; {unusable} of {len(copy)} are negative or not a number")
    return copy


def _lasting(layouts: Sequence[Layout]) -> list[Layout]:
    return [layout for layout in layouts if not layout.limit.provisional]


def _unplaced(layout: Layout, start: Floats, move: Move) -> float:
    """The share of the index that the step failed to move, or 0 if that is only dust."""
    missing = sums(layout.parent, move.loose)
    if not layout.is_cap:
        # A group with no weight cannot be scaled up to its floor.
        empty = layout.totals(start) == 0
        missing += layout.per_parent(layout.bound * layout.scale(start) * empty)
    return float(missing[missing > _DUST * sums(layout.parent, start)].sum() / start.sum())


def _without_dust(layout: Layout, start: Floats, move: Move) -> Floats:
    if not move.loose.any():
        return move.weights
    return move.weights * ratio(sums(layout.parent, start), sums(layout.parent, move.weights))[layout.parent]


class _Watch:
    """Looks for signs that the passes lead nowhere, once no tier is left to expire."""

    def __init__(self, limits: Sequence[Limit], max_passes: int) -> None:
        expiries = [tier.passes or 0 for limit in limits for tier in limit.tiers]
        self.start = max((passes for passes in expiries if passes < max_passes), default=0)
        self.max_passes = max_passes
        self.saved: Floats | None = None
        self.last_excess = np.inf
        self.stalled = False

    def first_sees_stall(self, passes: int, excess: float) -> bool:
        """True once, when the excess has all but stopped falling: time to ask whether any weights would do."""
        if self.stalled or passes <= self.start or (passes - self.start) % _STALL_PASSES != 1:
            return False
        self.stalled, self.last_excess = excess > 0.9 * self.last_excess, excess
        return self.stalled

    def sees_cycle(self, weights: Floats, passes: int, excess: float) -> bool:
        """Brent's method: compare each pass with one saved at doubling intervals."""
        age = passes - self.start
        if age < 1:
            return False
        # At this rate of growth, all the passes allowed would not mend a thousandth of the excess.
        negligible = excess / 1000 / self.max_passes
        if self.saved is not None and (weights - self.saved <= self.saved * negligible).all():
            return True
        if age.bit_count() == 1:
            self.saved = weights
        return False
