"""A review: from the live bonds to target weights and faces."""

from copy import copy
from functools import cached_property, cmp_to_key

from attrs import evolve, frozen

from rulebook.syntax import expressions as e
from rulebook.syntax import statements as s
from tests.generated.interpreter import names
from tests.generated.interpreter.context import Context
from tests.generated.interpreter.expressions import evaluate, group_of, holds
from tests.generated.interpreter.limits import Limits
from tests.generated.interpreter.solving import solved
from tests.generated.interpreter.values import Refusal, grouped, needed, order

NO_BOND = "no bond is left to weight"


@frozen(eq=False)
class State:
    selected: list
    weights: dict


class Review:
    def __init__(self, run, portfolio, kind, selection, rebalance, legs):
        self.run, self.code, self.kind, self.selection, self.rebalance = run, portfolio.code, kind, selection, rebalance
        self.membership, self.outgoing, self.legs = portfolio.membership, portfolio.close, legs
        self.members = [bond for bond in run.market.bonds if self.membership.member(bond, rebalance)]
        self.states, self.parts = {}, {}
        self.kept, self.included, self.limits = set(), set(), Limits()
        self.final, self.relaxed = State([], {}), {}
        self.scheduled = self  # at a substitution, the last scheduled review

    def state_at(self, let):
        return self.states.get(let, self.final)

    @property
    def context(self):
        return Context(self.run, self.selection, self.rebalance, review=self, state=self.final)

    @cached_property
    def parent_weights(self):
        return self.linked_weights(self.parent_code)

    @property
    def parent_code(self):
        return next(code for code, link in self.run.program.links.items() if not link.of_leg)

    def linked_weights(self, code):
        weights = self.run.linked[code].weights(self.rebalance, self.fixing_day)
        return {bond: weights[bond.id] for bond in self.run.market.bonds if bond.id in weights}

    @property
    def fixing_day(self):
        on_selection = self.run.program.one("fix faces", self.code).day.name == "selection_day"
        return self.selection if on_selection else self.rebalance

    def carry_out(self):
        if self.code in self.run.linked:
            weights = self.linked_weights(self.code)
            seen = {bond: weights[bond] for bond in weights if names.live(self.context, bond)}
            self.final = State(list(seen), {bond: weight / sum(seen.values()) for bond, weight in seen.items()})
            return
        self.final = State([bond for bond in self.run.market.bonds if self.is_candidate(bond)], {})
        self.included = {bond for bond in self.final.selected if self.is_included(bond)}
        steps = self.run.program.steps(self.code, self.kind)
        self.finish(steps)
        for node in (node for step in steps for node in step.walk()):
            if isinstance(node, e.Call) and node.function == "after_base":
                value = evaluate(node.arguments[0], self.context)
                self.run.base_values.setdefault((node.id, self.code), (self.rebalance, value))

    def finish(self, steps):
        for place, step in enumerate(steps):
            if isinstance(step, s.Select) and step.until:
                drop(self, step, [later for later in steps[place + 1 :] if not isinstance(later, s.Ensure)])
            elif type(step) in STEPS:
                STEPS[type(step)](self, step, self.context)
        self.limits.check(self.final.weights)
        weights = {bond: weight for bond, weight in self.final.weights.items() if weight != 0}
        self.final = State(list(weights), weights)

    def overrides(self, bond, action):
        return self.run.market.overrides_of(bond, action, self.rebalance, self.selection)

    def is_candidate(self, bond):
        if not names.live(self.context, bond) or self.overrides(bond, "exclude"):
            return False
        return not self.run.redeemed(bond, self.rebalance)

    def is_included(self, bond):
        if not self.run.program.legs:
            return bool(self.overrides(bond, "include"))
        holders = [leg.code for leg in self.run.portfolios if leg.membership.member(bond, self.rebalance)]
        usual = holders or [self.run.portfolios[0].code]
        return any(self.code in ([row.leg] if row.leg else usual) for row in self.overrides(bond, "include"))

    def choose(self, stays):
        self.final = evolve(
            self.final, selected=[bond for bond in self.final.selected if bond in self.kept or stays(bond)]
        )

    def faces(self):
        """The faces before sinking that the target weights come to."""
        first = next(iter(self.legs.values()), self)
        total = sum(names.market_value(first.context, bond) for bond in first.final.selected)
        day = self.fixing_day
        return {bond: weight * total / self.unit_cost(bond, day) for bond, weight in self.final.weights.items()}

    def unit_cost(self, bond, day):
        """What one unit of face before sinking costs, at the price that `fix faces` uses."""
        at = self.context._replace(day=day)
        clean = evaluate(self.run.program.one("fix faces", self.code).price or e.Name("price"), at, bond)
        dirty = needed(clean, f"the price of {bond}") + names.accrued(at, bond) + self.run.capitalised(bond, day)
        if dirty <= 0:
            raise Refusal(f"the dirty price of {bond} is not above zero")
        return (
            dirty
            / 100
            * needed(names.fx(at, bond), "an exchange rate")
            * names.sink_factor(at, bond)
            * names.index_ratio(at, bond)
        )

    def cost(self):
        formula = self.code not in self.run.linked and self.run.program.one("cost", self.code)
        return needed(evaluate(formula.value, self.context), "the cost") if formula else 0.0


def let(review, step, at):
    review.states[step.name.name] = at.state


def filter_bonds(review, step, at):
    if step.verb == "keep":
        review.kept |= {bond for bond in at.state.selected if holds(step.condition, at, bond)}
        return
    waived = set() if "quote_date" in at.run.program.mentions(step.condition) else review.included
    # Kept bonds are tested too, since the line sets its `at_base` even if it can remove nothing.
    met = {bond: evaluate(step.condition, at, bond) for bond in at.state.selected}
    review.choose(lambda bond: bond in waived or met[bond] is (step.verb == "require"))


def rankings(step, at, groups, kept=frozenset()):
    """For each `per` group, its ranked groups from the first place on. A ranked group is a list of bonds."""
    keys = {bond: [evaluate(key.value, at, bond) for key in step.keys] for bond in at.state.selected}

    def compare(first, second):
        if kept.isdisjoint(first) != kept.isdisjoint(second):
            return 1 if kept.isdisjoint(first) else -1
        for key, left, right in zip(step.keys, keys[first[0]], keys[second[0]], strict=True):
            if left is None or right is None:
                if left is not right:
                    return 1 if left is None else -1
            elif sign := order(left, right):
                return -sign if key.descending else sign
        return order(group_of(groups, at, first[0]), group_of(groups, at, second[0]))

    placed = [bond for bond in keys if keys[bond][0] is not None or bond in kept]
    placed = [bond for bond in placed if group_of([*groups, *step.per], at, bond) is not None]
    for bonds in grouped(placed, lambda bond: group_of(step.per, at, bond)).values():
        yield sorted(grouped(bonds, lambda bond: group_of(groups, at, bond)).values(), key=cmp_to_key(compare))


def select(review, step, at):
    staying = set(review.kept)
    for ranking in rankings(step, at, [step.group], review.kept):
        for place, bonds in enumerate(ranking, 1):
            if place <= evaluate(step.quota, at, bonds[0]):
                staying.update(bonds)
    review.choose(staying.__contains__)


def drop(review, step, rest):
    order = [bonds for ranking in rankings(step, review.context, [step.group]) for bonds in ranking]
    for count in range(len(order) + 1):
        staying = {bond for bonds in order[count:] for bond in bonds}
        trial, base_values = copy(review), dict(review.run.base_values)
        for name in ("states", "parts", "kept", "relaxed"):
            setattr(trial, name, copy(getattr(review, name)))
        trial.limits = Limits()
        trial.choose(staying.__contains__)
        trial.finish(rest)
        passes = needed(evaluate(step.until, trial.context.in_test()), "a test")
        review.run.base_values = base_values
        if passes:
            review.choose(staying.__contains__)
            return
    raise Refusal(f"{step.name.name} never holds")


def split(review, step, at):
    labels, parts = evaluate(step.labels, at), {}
    for ranking in rankings(step, at, [e.Name("bond")]):
        each, spare = divmod(len(ranking), len(labels))
        for place, label in enumerate(labels):
            for _ in range(each + (place < spare)):
                parts[ranking.pop(0)[0]] = label
    review.parts[step.name.name] = parts


def ensure(review, step, at):
    if not all(holds(step.condition, at, bond) for bond in at.state.selected):
        raise Refusal(f"{step.name.name} does not hold")


def weigh(review, step, at):
    bonds = at.state.selected
    if not bonds:
        raise Refusal(NO_BOND)
    old, new = at.state.weights or dict.fromkeys(bonds, 1 / len(bonds)), dict.fromkeys(bonds, 0.0)

    def by(group, bonds):
        return grouped(bonds, lambda bond: needed(group_of([group] if group else [], at, bond), "a group")).values()

    for parent in by(step.within, bonds):
        groups = by(step.group or e.Name("bond"), parent)
        bases = [needed(evaluate(step.basis, at, group[0]), "a weight") if step.basis else 1 for group in groups]
        if min(bases) < 0 and not step.allow_negative:
            raise Refusal("a weight is negative")
        share = sum(old[bond] for bond in parent)
        if share == 0:
            continue
        if sum(bases) <= 0:
            raise Refusal("the weights add up to nothing")
        for group, basis in zip(groups, bases, strict=True):
            before = sum(old[bond] for bond in group)
            for bond in group:
                new[bond] = share * basis / sum(bases) * (old[bond] / before if before else 1 / len(group))
    review.final = evolve(at.state, weights=new)


def limit(review, step, at):
    review.final = evolve(at.state, weights=review.limits.apply(step, at))


def solve(review, step, at):
    review.final = evolve(at.state, weights=solved(review, step, at))


STEPS = {
    s.Let: let,
    s.Filter: filter_bonds,
    s.Select: select,
    s.Split: split,
    s.Ensure: ensure,
    s.Weight: weigh,
    s.Limit: limit,
    s.Repeat: limit,
    s.Solve: solve,
}
