"""When reviews, reinvestments and calculations take place."""

from functools import reduce

import numpy as np
from attrs import frozen

from rulebook.engine.arrays import NO_BONDS, Ints, floats
from rulebook.engine.dates import calendar_of
from rulebook.engine.refusals import RuleRefusal
from rulebook.engine.scope import Scope
from rulebook.engine.snapshot import Snapshot
from rulebook.engine.world import World
from rulebook.finance import civil
from rulebook.finance.dates import month_end, month_of
from rulebook.semantics.builtins import EXTRAORDINARY
from rulebook.semantics.structure import months_of
from rulebook.syntax import statements as s
from rulebook.syntax.expressions import Arithmetic, Expr, MonthDay, Name, ShiftedDay
from rulebook.syntax.tree import Node
from rulebook.vocabulary.days import MONTH_NAMES, to_date


@frozen
class Occasion:
    kind: str
    selection: int
    rebalance: int

    @property
    def is_extraordinary(self) -> bool:
        return self.kind == EXTRAORDINARY


def fullest_kind(world: World) -> str:
    return world.program.all(s.Schedule)[0].name.name


def occasions(world: World, first: int, last: int) -> list[Occasion]:
    """The reviews that rebalance from `first` to `last`. A month belongs to the first schedule that covers it."""
    found: dict[int, Occasion] = {}
    taken: set[str] = set()
    for schedule in world.program.all(s.Schedule):
        months = _month_ends(first, last, schedule.rebalance)
        own = months_of(schedule) - taken
        taken |= own
        months = months[np.isin(civil(months)[1], [MONTH_NAMES.index(name) + 1 for name in own])]
        rebalances = _days(world, months, schedule.rebalance, schedule)
        wanted = (first <= rebalances) & (rebalances <= last)
        months, rebalances = months[wanted], rebalances[wanted]
        selections = _days(world, months, schedule.selection, schedule, rebalances)
        for selection, rebalance in zip(selections.tolist(), rebalances.tolist(), strict=True):
            if selection > rebalance:
                raise RuleRefusal(
                    schedule, rebalance, f"the selection day, {to_date(selection)}, is after the rebalance"
                )
            found.setdefault(rebalance, Occasion(schedule.name.name, selection, rebalance))
    return [found[day] for day in sorted(found)]


def reinvestment_days(world: World, first: int, last: int) -> Ints:
    """The days that the rule gives in the span, from any day in or near it: so `today` reinvests daily."""
    rule = world.program.formulas.get("reinvest")
    if rule is None:
        return NO_BONDS
    margin = 62 * _may_leave_month(rule.value)
    days = np.unique(_days(world, np.arange(first - margin, last + margin + 1), rule.value, rule))
    return np.asarray(days[(first <= days) & (days <= last)])


def regular_days(world: World, first: int, last: int) -> Ints:
    """The calculation days that do not depend on the holdings."""
    calendars = (calendar_of(rule.calendar) for rule in world.program.all(s.Calculate) if rule.when is None)
    return reduce(np.union1d, (calendar.between(first, last) for calendar in calendars))


def _month_ends(first: int, last: int, rule: Expr) -> Ints:
    """The months whose rule may give a day in the span. Calendars are not asked about more years than needed."""
    margin = 2 if _may_leave_month(rule) else 0
    start, stop = month_of(np.array([first, last]))
    return month_end(np.arange(start - margin, stop + margin + 1))


def _may_leave_month(node: Node) -> bool:
    if isinstance(node, MonthDay):
        return node.month is not None
    if isinstance(node, Name) and isinstance(node.target, s.Let):
        return _may_leave_month(node.target.value)
    return isinstance(node, Arithmetic | ShiftedDay) or any(map(_may_leave_month, node.children()))


def _days(world: World, today: Ints, value: Expr, rule: s.Statement, rebalances: Ints = NO_BONDS) -> Ints:
    if not len(today):
        return today
    deciding = rebalances if len(rebalances) else today
    scope = Scope(Snapshot(world, NO_BONDS, today), {"rebalance_day": floats(rebalances)}, deciding)
    return np.broadcast_to(scope.days(value, rule), today.shape)
