"""Caps and floors, round by round and pass by pass."""

from rulebook.syntax import statements as s
from tests.generated.interpreter.expressions import evaluate, group_of
from tests.generated.interpreter.values import Refusal, grouped, needed
from tests.weighting.by_the_book import NEAR, give, held

DEFAULT_TIERS = {"cap": [s.Tier("all")], "floor": [s.Tier("all"), s.Tier("capped")]}
DUST = 1e-14


class Limits:
    """The limits of one review so far."""

    def __init__(self):
        self.applied = []

    def apply(self, step, at):
        weights = dict(at.state.weights)
        if min(weights.values()) < 0:
            raise Refusal("a limit on negative weights")
        repeated = isinstance(step, s.Repeat)
        limits = [Limit(statement, at) for statement in (step.body if repeated else [step])]
        for number in range(1, 1 + ((step.passes or 1000) if repeated else 1)):
            for place, limit in enumerate(limits):
                limit.apply(weights, number, limits[:place], self.applied + limits[:place])
            if not repeated or all(limit.gap(weights) <= NEAR for limit in limits):
                self.applied += limits
                return weights
        raise Refusal("the passes ran out")

    def check(self, weights):
        if any(limit.gap(weights) > 1e-9 for limit in self.applied if not limit.step.provisional):
            raise Refusal("a later step undid a limit")


class Limit:
    def __init__(self, step, at):
        self.step, self.at, self.full = step, at, set()
        self.bound = needed(evaluate(step.bound, at), "a bound")
        self.cut_to = step.cut_to and evaluate(step.cut_to, at)
        self.threshold = step.above and evaluate(step.above, at)
        self.key = {bond: self.group(step.group, bond) for bond in at.state.selected if self.covers(bond)}
        self.parent = {bond: step.within and self.group(step.within, bond) for bond in at.state.selected}
        self.parents = grouped(self.parent, self.parent.get).values()
        self.of_a_test = any(isinstance(key[0], bool) for key in self.key.values())
        self.key = {bond: key for bond, key in self.key.items() if key != (False,)}
        self.tiers = [(tier, self.tier_values(tier)) for tier in step.tiers or DEFAULT_TIERS[step.verb]]

    def group(self, name, bond):
        return needed(group_of([name], self.at, bond), f"the group of {bond}")

    def groups_like(self, other):
        """Whether two limits divide the bonds that both apply to in the same way."""
        bonds = [bond for bond in self.key if bond in other.key]
        divisions = [grouped(bonds, lambda bond, one=one: (one.parent[bond], one.key[bond])) for one in (self, other)]
        return list(divisions[0].values()) == list(divisions[1].values())

    def covers(self, bond):
        return not self.step.where or needed(evaluate(self.step.where, self.at, bond), "a limit's test")

    def tier_values(self, tier):
        if tier.kind == "same":
            return {bond: self.group(tier.value, bond) for bond in self.at.state.selected}
        if tier.value:
            return {bond: needed(evaluate(tier.value, self.at, bond), "a tier") for bond in self.at.state.selected}
        return None

    def divide(self, weights, parent):
        """A parent's limited groups, its other bonds one by one, and the bound as a weight in the index."""
        groups = list(grouped([bond for bond in parent if bond in self.key], self.key.get).values())
        free = [[bond] for bond in parent if bond not in self.key and weights[bond] > 0]
        bound, count = self.bound, sum(held(weights, group) > 0 for group in groups)
        if self.step.otherwise_equal and count:
            too_few = self.step.verb == "cap" and not free and count * bound < 1
            if too_few or (self.step.verb == "floor" and count * bound > 1):
                bound = 1 / count
        return groups, free, bound * held(weights, parent)

    def gap(self, weights):
        """By how much the limit is broken."""
        gaps = [0.0]
        for parent in self.parents:
            groups, _, bound = self.divide(weights, parent)
            totals = [held(weights, group) for group in groups]
            if self.threshold:
                totals = [sum(total for total in totals if total > self.threshold * held(weights, parent) + NEAR)]
            if self.of_a_test:
                totals = [sum(totals)]
            gaps += [total - bound if self.step.verb == "cap" else bound - total for total in totals]
        return max(gaps)

    def with_no_room(self, weights):
        """The bonds of the groups that are now at this cap, or over it."""
        if self.threshold:
            return self.full
        found = set()
        for parent in self.parents:
            groups, _, bound = self.divide(weights, parent)
            found |= {bond for group in groups if held(weights, group) >= bound - NEAR for bond in group}
        return found

    def apply(self, weights, number, same_pass, earlier):
        tiers = [(tier, values) for tier, values in self.tiers if number <= (tier.passes or number)]
        alike = [cap for cap in earlier if cap.step.verb == "cap" and cap.groups_like(self)]
        capped = {bond for cap in alike for bond in cap.with_no_room(weights)}
        self.full = set()
        for parent in self.parents:
            groups, free, bound = self.divide(weights, parent)
            if self.threshold:
                self.cap_the_large(weights, groups, bound, self.threshold * held(weights, parent), alike, same_pass)
                continue
            whole = held(weights, parent)
            if self.cut_to and bound == self.bound * whole:
                cap_and_cut(weights, groups, free, bound, self.cut_to * whole, same_pass)
            elif self.step.verb == "cap":
                cap(weights, groups, free, bound, tiers, same_pass)
            elif self.of_a_test and not groups and bound > 0:
                raise Refusal("no bond passes the test of a floor")
            else:
                floor(weights, groups, free, bound, tiers, capped)
            self.full |= {bond for group in groups if abs(held(weights, group) - bound) <= NEAR for bond in group}

    def cap_the_large(self, weights, groups, bound, threshold, caps, same_pass):
        groups = [group for group in groups if held(weights, group) > 0]
        groups.sort(key=lambda group: (-round(held(weights, group), 12), self.key[group[0]]))
        totals = [held(weights, group) for group in groups]
        if sum(total for total in totals if total > threshold + NEAR) <= bound + NEAR:
            return
        most = min((cap.bound for cap in caps if not (cap.threshold or cap.of_a_test)), default=1.0)
        fitting = max(count for count in range(len(groups)) if sum(totals[:count]) <= bound + NEAR)

        def remainder(count):
            return sum(totals) - (len(groups) - count) * threshold

        counts = [count for count in range(len(groups) + 1) if remainder(count) <= min(bound, count * most) + NEAR]
        if not counts:
            raise Refusal("too few groups for the cap on the large ones")
        count = min(counts, key=lambda count: abs(count - fitting))
        large, small = groups[:count], groups[count:]
        target = min(max(sum(totals[:count]), remainder(count)), bound)
        for part, total, ceiling in ((large, target, most), (small, sum(totals) - target, threshold)):
            bonds = [bond for group in part for bond in group]
            if bonds:
                give(weights, bonds, total - held(weights, bonds))
                cap(weights, part, [], ceiling, [(s.Tier("all"), None)], same_pass)
        self.full = {bond for group in small if held(weights, group) >= threshold - NEAR for bond in group}


def receive(weights, bonds, amount, same_pass):
    """A group's gain skips its parts that an earlier limit of the pass left on their bound, unless all are."""
    if not same_pass:
        give(weights, bonds, amount)
        return
    *earlier, latest = same_pass
    bonds = [bond for bond in bonds if weights[bond] > 0]
    parts = grouped([bond for bond in bonds if bond not in latest.full] or bonds, latest.key.get).values()
    share_out(weights, parts, amount, earlier)


def share_out(weights, groups, amount, same_pass):
    totals = [held(weights, group) for group in groups]
    for group, total in zip(groups, totals, strict=True):
        receive(weights, group, amount * total / sum(totals), same_pass)


def cap(weights, groups, free, bound, tiers, same_pass):
    def trim(groups):
        """The excess of each group over the bound, by the group's first bond."""
        excess = {group[0]: over for group in groups if (over := held(weights, group) - bound) > DUST}
        for group in groups:
            if group[0] in excess:
                give(weights, group, -excess[group[0]])
        return excess

    def with_room():
        return [group for group in groups if 0 < held(weights, group) < bound - NEAR] + free

    def settle_at_home(excess, home):
        left = {}
        for place, payers in grouped(excess, home.get).items():
            amount = sum(excess[payer] for payer in payers)
            while amount and (takers := [group for group in with_room() if home[group[0]] == place]):
                share_out(weights, takers, amount, same_pass)
                amount = sum(trim([group for group in groups if home[group[0]] == place]).values())
            left[payers[0]] = amount
        return left

    def fill_up(excess, level):
        gaps = [(group, level - held(weights, group)) for group in with_room() if held(weights, group) < level]
        amount, room = sum(excess.values()), sum(gap for _, gap in gaps)
        for group, gap in gaps:
            receive(weights, group, gap * min(1, amount / room), same_pass)
        return {payer: over * max(1 - room / amount, 0) for payer, over in excess.items()}

    while excess := trim(groups):
        for tier, values in tiers:
            if sum(excess.values()) <= DUST:
                break
            if tier.kind == "same":
                excess = settle_at_home(excess, values)
            elif tier.kind == "up_to":
                whole = held(weights, [bond for group in groups + free for bond in group]) + sum(excess.values())
                excess = fill_up(excess, min(next(iter(values.values())) * whole, bound))
            else:
                takers = [[bond for bond in group if not values or values[bond]] for group in with_room()]
                if takers := [group for group in takers if held(weights, group) > 0]:
                    share_out(weights, takers, sum(excess.values()), same_pass)
                    excess = {}
        if sum(excess.values()) > 1e-10:
            raise Refusal("a cap's excess has nowhere to go")


def cap_and_cut(weights, groups, free, bound, level, same_pass):
    """The generator gives such a cap no tiers."""
    cut = []
    while over := [group for group in groups if held(weights, group) > bound + NEAR]:
        excess = sum(held(weights, group) - level for group in over)
        for group in over:
            give(weights, group, level - held(weights, group))
        cut += over
        takers = [group for group in groups if group not in cut and 0 < held(weights, group) < bound - NEAR] + free
        share_out(weights, takers or cut, excess, same_pass)
        if not takers:
            cap(weights, groups, free, bound, [(s.Tier("all"), None)], same_pass)


def draw(weights, donors, amount):
    """Take pro rata from (bonds, what they can spare) pairs. Gives what is still owed."""
    donors = [(bonds, min(spare, held(weights, bonds))) for bonds, spare in donors if held(weights, bonds) > 0]
    donors = sorted((donor for donor in donors if donor[1] > 0), key=lambda donor: donor[1] / held(weights, donor[0]))
    while donors and amount > 0:
        everyone = [bond for bonds, _ in donors for bond in bonds]
        bonds, spare = donors.pop(0)
        if amount * held(weights, bonds) / held(weights, everyone) <= spare:
            give(weights, everyone, -amount)
            return 0.0
        give(weights, bonds, -spare)
        amount -= spare
    return amount


def floor(weights, groups, free, bound, tiers, capped):
    owed = {}
    for group in groups:
        if (short := bound - held(weights, group)) > DUST:
            if held(weights, group) == 0:
                raise Refusal("a floor under a group with no weight")
            give(weights, group, short)
            owed[group[0]] = short

    def donors(pays):
        spare = [(group, held(weights, group) - bound) for group in groups] + [(bond, 1.0) for bond in free]
        return [([bond for bond in group if pays(bond)], amount) for group, amount in spare]

    for tier, values in tiers:
        paying = {
            "all": lambda bond: bond not in capped,
            "capped": lambda bond: bond in capped,
            "where": lambda bond, values=values: bond not in capped and values[bond],
        }
        if tier.kind == "same":
            left = {}
            for place, takers in grouped(owed, values.get).items():
                home = {bond for bond in values if values[bond] == place} - capped
                left[takers[0]] = draw(weights, donors(home.__contains__), sum(owed[taker] for taker in takers))
            owed = left
        elif amount := sum(owed.values()):
            left = draw(weights, donors(paying[tier.kind]), amount)
            owed = {taker: short * left / amount for taker, short in owed.items()}
    if sum(owed.values()) > 1e-10:
        raise Refusal("nobody can pay for a floor")
