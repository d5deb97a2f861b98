"""One cap or one floor, run to its own fixed point."""

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from rulebook.weighting.arrays import TOLERANCE, Codes, Floats, Mask, combine, ratio, share_in, sums
from rulebook.weighting.concentration import ceilings
from rulebook.weighting.layout import Layout
from rulebook.weighting.model import Tier

# A step acts sooner than a repeat objects; with one threshold, rounding could leave a breach that no step mends.
# It acts much sooner, as a breach left standing can tip a later test of who is on a bound, and passes magnify that.
_TRIGGER = TOLERANCE / 100


@frozen(eq=False)
class Move:
    """New weights, the slots brought to their bound, and per lot the weight that no tier could take or give."""

    weights: Floats
    bound: Mask
    loose: Floats


class Route:
    """A tier laid out: weight moves between eligible lots, inside each zone."""

    def __init__(self, tier: Tier, layout: Layout, steering: Sequence[Layout] = ()) -> None:
        self.tier = tier
        values = np.asarray(tier.values)
        self.zone = combine(layout.parent, values) if tier.kind == "same" else layout.parent
        self.eligible = values.astype(np.bool_) if tier.kind == "where" else np.ones_like(layout.subject)
        # Receivers, then their parts under each earlier limit, from the latest to the first.
        self.nesting: list[Codes] = [combine(layout.slot, self.zone, self.eligible)]
        for earlier in reversed(steering):
            self.nesting.append(combine(self.nesting[-1], earlier.slot))

    def in_use(self, pass_number: int) -> bool:
        return self.tier.passes is None or pass_number <= self.tier.passes

    def steer(self, gain: Floats, weights: Floats, marks: Sequence[Mask]) -> Floats:
        """Share each receiver's gain among its parts that are not marked or, where all are, among all."""
        if not any(marked.any() for marked in marks):
            return gain
        for whole, marked in zip(self.nesting, reversed(marks), strict=False):
            free = weights * ~marked
            takers = np.where(sums(whole, free)[whole] > 0, free, weights)
            gain = sums(whole, gain)[whole] * share_in(whole, takers)
        return gain


class Cap:
    def __init__(self, layout: Layout, steering: Sequence[Layout], everything: Sequence[Layout]) -> None:
        self.layout = layout
        self.routes = [Route(tier, layout, steering) for tier in layout.tiers or [Tier("all")]]
        self.own_caps = None if layout.limit.above is None else layout.own_caps(everything)

    def run(self, weights: Floats, pass_number: int, marks: Sequence[Mask]) -> Move:
        layout = self.layout
        scale = layout.scale(weights)
        bound = layout.bound if self.own_caps is None else ceilings(layout, weights, self.own_caps)
        ceiling = np.where(layout.is_group, bound, 2) * scale
        routes = [route for route in self.routes if route.in_use(pass_number)]
        capped, loose = np.zeros(layout.size, dtype=np.bool_), np.zeros_like(weights)
        while True:
            totals = layout.totals(weights)
            over = totals > ceiling + _TRIGGER * scale
            if over.any():
                trimmed = layout.rescale(weights, over, totals, ceiling)
                weights, loose = trimmed, loose + (weights - trimmed)
                capped |= over
            if not loose.any():
                return Move(weights, capped, loose)
            # Every round starts again at the first tier, so a group pushed over spills close to home first.
            for route in routes:
                if route.tier.kind == "up_to":
                    level = np.minimum(layout.by_slot(np.asarray(route.tier.values), 0.0) * scale, ceiling)
                    gain, loose = self._fill(weights, loose, (level - totals) * (level - totals > TOLERANCE * scale))
                else:
                    has_room = (totals < ceiling - TOLERANCE * scale)[layout.slot]
                    gain, loose = self._spread(weights * (has_room & route.eligible), loose, route.zone)
                if gain.any():
                    weights = weights + route.steer(gain, weights, marks)
                    break
            else:
                return Move(weights, capped, loose)

    @staticmethod
    def _spread(receivers: Floats, loose: Floats, zone: Codes) -> tuple[Floats, Floats]:
        receiving = sums(zone, receivers)[zone]
        return sums(zone, loose)[zone] * ratio(receivers, receiving), loose * (receiving == 0)

    def _fill(self, weights: Floats, loose: Floats, shortfall: Floats) -> tuple[Floats, Floats]:
        slot, parent = self.layout.slot, self.layout.parent
        wanted = shortfall[slot] * share_in(slot, weights)
        supply = sums(parent, loose)
        given = np.minimum(supply, sums(parent, wanted))
        return given[parent] * share_in(parent, wanted), loose * ratio(supply - given, supply)[parent]


class Floor:
    def __init__(self, layout: Layout, before: Sequence[Layout]) -> None:
        self.layout = layout
        self.routes = [Route(tier, layout) for tier in layout.tiers or [Tier("all"), Tier("capped")]]
        self.caps = layout.caps_alike(before)

    def run(self, weights: Floats, pass_number: int, marks: Sequence[Mask]) -> Move:
        layout = self.layout
        scale, totals = layout.scale(weights), layout.totals(weights)
        floor = layout.bound * scale
        floored = totals < floor - _TRIGGER * scale
        capped = np.zeros_like(layout.subject)
        for cap in self.caps:
            capped |= cap.on_bound(weights)
        raised = layout.rescale(weights, floored, totals, floor)
        weights, owed = raised, raised - weights
        for route in self.routes:
            eligible = capped if route.tier.kind == "capped" else route.eligible & ~capped
            while route.in_use(pass_number) and owed.any():
                surplus = layout.totals(weights) - floor
                donors = weights * (eligible & (surplus > TOLERANCE * scale)[layout.slot])
                need, supply = sums(route.zone, owed), sums(route.zone, donors)
                asked = donors * ratio(np.minimum(need, supply), supply)[route.zone]
                if not asked.any():
                    break
                asked_of_group = layout.totals(asked)
                drained = (asked_of_group > surplus) & (asked_of_group > 0)
                taken = layout.rescale(asked, drained, asked_of_group, surplus)
                unpaid = np.maximum(need - supply, 0) + sums(route.zone, asked - taken)
                # A lot that gives all keeps no dust, which a later cap could swell by its share of an excess.
                weights = np.where(taken < weights * (1 - TOLERANCE), weights - taken, 0.0)
                owed = owed * ratio(unpaid, need)[route.zone]
                floored |= drained & layout.is_group
        return Move(weights, floored, owed)
