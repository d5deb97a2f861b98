"""When reviews, reinvestments and calculations take place."""

import math
from functools import reduce
from typing import Literal, assert_never

import numpy as np

from rulebook.engine.arrays import NO_BONDS, Ints, floats
from rulebook.engine.context import RunContext
from rulebook.engine.expressions import Evaluator, Snapshot, calendar_of
from rulebook.finance import civil
from rulebook.finance.dates import NEVER, month_end, month_of, month_start
from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.builtins import EXTRAORDINARY
from rulebook.model.causes import RuleRefusal
from rulebook.model.traversal import operands, reachable
from rulebook.records import frozen
from rulebook.vocabulary.days import MONTH_NAMES, to_date

_MONTH = 31


@frozen
class ReviewDates:
    """One review: its kind, its selection day and its rebalance day."""

    kind: str
    selection: int
    rebalance: int

    def day(self, name: Literal["selection_day", "rebalance_day"]) -> int:
        match name:
            case "selection_day":
                return self.selection
            case "rebalance_day":
                return self.rebalance
        assert_never(name)

    @property
    def is_extraordinary(self) -> bool:
        return self.kind == EXTRAORDINARY


def reconstitution_kind(context: RunContext) -> str:
    """The kind of review that builds the index from nothing: that of the first schedule."""
    return context.program.all(s.Schedule)[0].name.name


def scheduled_reviews(context: RunContext, first: int, last: int) -> list[ReviewDates]:
    """The reviews that rebalance from `first` to `last`."""
    last = min(last, last_trading_day(context))
    return _on_schedule(context, first, last) if first <= last else []


def next_rebalance_day(context: RunContext, after: int) -> float:
    """The first after a day that the schedule gives, also beyond the index's end. NaN if it has stopped rebalancing."""
    freeze = stop_day(context, "stop_rebalancing")
    for span in (2 * _MONTH, 13 * _MONTH):  # calendars are not asked about more years than needed
        if reviews := _on_schedule(context, after + 1, after + span):
            return reviews[0].rebalance if reviews[0].rebalance <= freeze else math.nan
    return math.nan


def stop_day(context: RunContext, role: Literal["stop_rebalancing", "stop_calculating"]) -> int:
    """The day after which the index stops doing this, or NEVER."""
    rule = context.program.formulas.get(role)
    return NEVER if rule is None else _fixed_day(context, rule.value, rule)


def last_trading_day(context: RunContext) -> int:
    """The last day on which the index may buy bonds, or NEVER. One that ends buys nothing at its final close."""
    freeze, end = stop_day(context, "stop_rebalancing"), stop_day(context, "stop_calculating")
    if end == NEVER:
        return freeze
    return min(freeze, int(regular_days(context, end - _MONTH, end).max(initial=end - _MONTH)) - 1)


def buys_from(context: RunContext, day: int) -> bool:
    """Whether the index has a close, from this day on, at which it may buy bonds."""
    last = last_trading_day(context)
    if not day <= last <= day + 2 * _MONTH:  # calendars are not asked about more years than needed
        return day <= last
    return any(len(closes(context, day, last)) for closes in (regular_days, reinvestment_days, scheduled_reviews))


def _on_schedule(context: RunContext, first: int, last: int) -> list[ReviewDates]:
    found: dict[int, ReviewDates] = {}
    for schedule in context.program.all(s.Schedule):
        todays, rebalances = _rebalance_days(context, schedule, first, last)
        selections = _days(context, todays, schedule.selection, schedule, rebalances)
        for selection, rebalance in zip(selections.tolist(), rebalances.tolist(), strict=True):
            if selection > rebalance:
                problem = f"the selection day, {to_date(selection)}, is after the rebalance"
                raise RuleRefusal(schedule, rebalance, "late_selection", problem)
            found.setdefault(rebalance, ReviewDates(schedule.name.name, selection, rebalance))
    return [found[day] for day in sorted(found)]


def _rebalance_days(context: RunContext, schedule: s.Schedule, first: int, last: int) -> tuple[Ints, Ints]:
    """For each of a schedule's reviews in the span: what `today` is in its selection rule, and its rebalance day."""
    added, dropped = (_dates(context, schedule, dates, first, last) for dates in (schedule.added, schedule.dropped))
    if isinstance(schedule.rebalance, s.Cycle):
        todays = days = _in_months(schedule, _cycle_days(context, schedule, schedule.rebalance, first, last))
    elif isinstance(schedule.rebalance, s.NthReview):
        todays = days = _nth_reviews(context, schedule, schedule.rebalance, first, last)
    else:
        todays, days = _monthly_days(context, schedule, first, last)
    if len(unknown := np.setdiff1d(dropped, days)):
        problem = f"except names {to_date(unknown[0])}, which is not one of its rebalance days"
        raise RuleRefusal(schedule, int(unknown[0]), "no_day", problem)
    wanted = (first <= days) & (days <= last) & ~np.isin(days, dropped)
    added_todays = month_end(month_of(added)) if schedule.monthly_rules else added
    return np.append(todays[wanted], added_todays), np.append(days[wanted], added)


def _monthly_days(context: RunContext, schedule: s.Schedule, first: int, last: int) -> tuple[Ints, Ints]:
    """The last days of the months near the span, once for each rule, and the days that the rules give for them."""
    todays, days = [NO_BONDS], [NO_BONDS]
    for rule in schedule.monthly_rules:
        todays.append(_in_months(schedule, _month_ends(first, last, rule)))
        days.append(_days(context, todays[-1], rule, schedule))
    return np.concatenate(todays), np.concatenate(days)


def _cycle_days(context: RunContext, schedule: s.Schedule, cycle: s.Cycle, first: int, last: int) -> Ints:
    """The days of a cycle in the span, after any roll."""
    if cycle.roll is None:
        return _unrolled_days(context, schedule, cycle, first, last)
    calendar, way = calendar_of(cycle.roll), -1 if cycle.backwards else 1
    targets = calendar.between(first, last)
    if not len(targets):
        return targets
    # The closed days just beyond one end of the span roll into it.
    if cycle.backwards:
        first, last = int(targets[0]), int(calendar.shift(targets[-1], 1)) - 1
    else:
        first, last = int(calendar.shift(targets[0], -1)) + 1, int(targets[-1])
    return np.unique(calendar.shift(_unrolled_days(context, schedule, cycle, first, last) - way, way))


def _unrolled_days(context: RunContext, schedule: s.Schedule, cycle: s.Cycle, first: int, last: int) -> Ints:
    if cycle.step is None or cycle.anchor is None:
        return reduce(np.union1d, (calendar_of(name).between(first, last) for name in cycle.calendars))
    step = int(cycle.step.value)
    return np.arange(first + (_fixed_day(context, cycle.anchor, schedule) - first) % step, last + 1, step)


def _nth_reviews(context: RunContext, schedule: s.Schedule, rule: s.NthReview, first: int, last: int) -> Ints:
    """The chosen one of another schedule's rebalance days, in each month that the span touches."""
    other = next(each for each in context.program.all(s.Schedule) if each.name == rule.schedule)
    start, stop = month_of(np.array([first, last]))
    days = np.unique(_rebalance_days(context, other, int(month_start(start)), int(month_end(stop)))[1])
    ends = _in_months(schedule, month_end(np.arange(start, stop + 1)))
    low, high = np.searchsorted(days, month_start(month_of(ends))), np.searchsorted(days, ends, side="right")
    if len(short := ends[high - low < abs(rule.position)]):
        problem = f"{other.name.name} has too few reviews in {to_date(short[0]):%Y-%m} for {rule.span.one_line}"
        raise RuleRefusal(schedule, int(short[0]), "no_day", problem)
    return days[low + rule.position - 1 if rule.position > 0 else high + rule.position]


def _in_months(schedule: s.Schedule, days: Ints) -> Ints:
    return days[np.isin(civil(days)[1], [MONTH_NAMES.index(name) + 1 for name in schedule.months])]


def _dates(context: RunContext, schedule: s.Schedule, dates: tuple[e.Expr, ...], first: int, last: int) -> Ints:
    days = np.array([_fixed_day(context, date, schedule) for date in dates], np.int64)
    return days[(first <= days) & (days <= last)]


def _fixed_day(context: RunContext, value: e.Expr, rule: s.Statement) -> int:
    return int(_days(context, np.zeros(1, np.int64), value, rule)[0])


def reinvestment_days(context: RunContext, first: int, last: int) -> Ints:
    """The days that the rule gives in the span, from any day in or near it: so `today` reinvests daily."""
    rule = context.program.formulas.get("reinvest")
    if rule is None:
        return NO_BONDS
    margin = 31 * _months_away(rule.value)
    days = np.unique(_days(context, np.arange(first - margin, last + margin + 1), rule.value, rule))
    return np.asarray(days[(first <= days) & (days <= min(last, last_trading_day(context)))])


def regular_days(context: RunContext, first: int, last: int) -> Ints:
    """The calculation days that do not depend on the holdings."""
    calendars = (calendar_of(rule.calendar) for rule in context.program.all(s.Calculate) if rule.when is None)
    return reduce(np.union1d, (calendar.between(first, last) for calendar in calendars))


def _month_ends(first: int, last: int, rule: e.Expr) -> Ints:
    """The months whose rule may give a day in the span. Calendars are not asked about more years than needed."""
    margin = _months_away(rule)
    start, stop = month_of(np.array([first, last]))
    return month_end(np.arange(start - margin, stop + margin + 1))


def _months_away(rule: e.Expr) -> int:
    """How many months from the one in which it is evaluated a rule's day is looked for."""
    if any(isinstance(node, e.Call) and node.function == "date" and "today" in node.uses for node in reachable(rule)):
        return 13  # as `date(year(today), 6, 15)` may be
    if not _may_leave_month(rule):
        return 0
    offsets = [
        abs(node.month) for node in reachable(rule) if isinstance(node, e.MonthDay) and isinstance(node.month, int)
    ]
    return 2 + max(offsets, default=0)


def _may_leave_month(node: e.Expr) -> bool:
    """Whether a rule for a day may give one outside the month in which it is evaluated."""
    match node:
        case e.Arithmetic() | e.ShiftedDay():
            return True
        case e.MonthDay():
            return node.month is not None
        case e.DefinedName():
            return isinstance(node.target, s.Let) and _may_leave_month(node.target.value)
        case e.Literal() | e.BuiltinName() | e.SeriesName():
            return False
        case e.ListOf() | e.Not() | e.Negative() | e.Logic() | e.Comparison() | e.Membership() | e.Has():
            return any(map(_may_leave_month, operands(node)))
        case e.Buffered() | e.Case() | e.Call() | e.Aggregate() | e.Window() | e.AsOf():
            return any(map(_may_leave_month, operands(node)))
    assert_never(node)


def _days(context: RunContext, today: Ints, value: e.Expr, rule: s.Statement, rebalances: Ints = NO_BONDS) -> Ints:
    if not len(today):
        return today
    deciding = rebalances if len(rebalances) else today
    evaluator = Evaluator(Snapshot(context, NO_BONDS, today), {"rebalance_day": floats(rebalances)}, deciding)
    return np.broadcast_to(evaluator.days(value, rule), today.shape)
