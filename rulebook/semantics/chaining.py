"""R212 and W317: a level that is chained over one span of days, by a factor that is measured over another."""

from collections.abc import Iterator

from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.builtins import RUNNING
from rulebook.model.program import Program
from rulebook.model.timing import Time
from rulebook.model.traversal import reachable
from rulebook.semantics.context import Context
from rulebook.semantics.intervals import Close, Intervals
from rulebook.syntax.diagnostics import Diagnostic, Label
from rulebook.syntax.tree import Node
from rulebook.vocabulary.days import DAYS_OF_THE_WEEK

_PRICES = frozenset(("value", "price", "bid", "ask", "mid", "dirty_price", "market_value", "fx", "fx_rate()"))
# What has been paid in the period so far, each with the balances that overlap it.
_BALANCES = {
    "cash": ("coupon_cash", "proceeds", "principal"),
    "coupon_cash": ("cash",),
    "proceeds": ("cash", "principal"),
    "principal": ("cash", "proceeds"),
}
_EACH_DAY = "is measured from the start of the period, so previous(...) would apply it again on each day"
_FROM_START = "chain the level from the start too, as in: level = start(level) * ..."
_SINCE = {
    Close.REBALANCE: "from the last rebalance",
    Close.START: "from the start of the period",
    Close.PREVIOUS: "from the day before",
}
_FUNCTIONS = {Close.REBALANCE: "at_rebalance", Close.START: "start", Close.PREVIOUS: "previous"}


class _Chain:
    """A level formula, as a product of its own earlier level and other factors."""

    def __init__(self, formula: s.Formula | s.Series, names: set[str]) -> None:
        self.formula, factors = formula, list(_factors(formula.value))
        self.intervals = Intervals(formula.value, names)
        own = [node for node, divides in factors if not divides and _is_level(node, names)]
        self.base = own[0].function if len(own) == 1 and isinstance(own[0], e.Call) else None
        self.factors = [(node, divides) for node, divides in factors if not _is_level(node, names)]
        self.parts = [part for node, _ in self.factors for part in _of_today(node)]
        self.previous = [part for part in self.parts if _is_call(part, "previous")]
        # As in growth / previous(growth), which is one day's.
        from_start = {f"{name}()" for name in ("start", *RUNNING)}
        self.cancels = any(part.uses & from_start for part in self.previous)

    def reads_today(self, name: str) -> bool:
        return any(isinstance(part, e.BuiltinName) and part.name == name for part in self.parts)

    def reads_yesterday(self, name: str) -> bool:
        return any(name in part.uses for part in self.previous)

    def cumulative_factor(self) -> e.Expr | None:
        """In a daily chain, a factor that plainly stands for the whole period so far."""
        if self.base != "previous" or self.cancels:
            return None
        for node, divides in self.factors:
            is_start = _is_call(node, "start")
            is_return = is_start and divides and _moves(node) and not self.previous
            if is_return or _is_call(node, "running_product") or (is_start and "joiner" in node.uses):
                return node
        return None


def check_chains(context: Context, program: Program) -> None:
    """R212: a daily chain of a factor for the whole period.

    Where a period may have just one calculation day the formula may be right, so that is left to W317.
    """
    for chain in _chains(program):
        context.section = chain.formula.section
        if found := _certain_mismatch(chain, program):
            context.report("R212", found[0], chain.formula.value.span, hint=found[1])
            continue
        factor = chain.cumulative_factor()
        if factor is None or _has_daily_periods(program) or _may_have_one_day_periods(program):
            continue
        is_written = len(factor.span.trail) == 1
        if not (is_written and "reinvest" in program.formulas):
            context.report("R212", f"{factor.span.one_line} {_EACH_DAY}", factor.span, hint=_FROM_START)


def mismatched_chains(program: Program) -> Iterator[Diagnostic]:
    """W317: a chain whose factor may span other days than it does, where that is not sure enough to refuse."""
    for chain in _chains(program):
        place = (Label(chain.formula.value.span),)
        if share := _undrifted_share(chain, program):
            message = f"{share} does not drift from day to day, so this level is of an index that is rebalanced daily"
            yield Diagnostic("W317", message, place, "for the holdings' own return, write previous(value / sum(value))")
        elif not _has_daily_periods(program) and (found := _mismatch(chain)):
            yield Diagnostic("W317", found[0], place, found[1])


def _undrifted_share(chain: _Chain, program: Program) -> str:
    """In a daily chain, what weights the bonds' returns of each day, if it stays as it was."""
    if chain.base != "previous":
        return ""
    if chain.reads_today("weight") and not chain.reads_yesterday("weight"):
        return "weight"
    for total in (part for part in chain.parts if isinstance(part, e.Aggregate)):
        factors = [node for node, _ in _factors(total.value)]
        if not any("previous()" in node.uses and node.uses & _PRICES for node in factors):
            continue
        earlier = [node for node in factors if node.uses & {"weight", "start()", "rebalance_day"}]
        weights = [node for node in earlier if "weight" in node.uses and not node.uses & _PRICES]
        is_from_start = Time.START in chain.formula.value.type.timing.when
        if is_from_start and _has_daily_periods(program):
            continue
        # An opening price or value beside the share is what makes it drift.
        shares = [node for node in earlier if _is_call(node, "start") and _is_a_share(node)]
        if earlier and len(weights + shares) == len(earlier):
            return earlier[0].span.one_line
    return ""


def _is_a_share(node: e.Expr) -> bool:
    return node.type.timing.counts_bonds and node.type.unit == (0, 0) and "value" in node.uses


def _mismatch(chain: _Chain) -> tuple[str, str] | None:
    """What is wrong, and a hint."""
    for close, part in chain.intervals.mismatches():
        return _explain(chain, close, part)
    for part in chain.intervals.gathered_again:
        message = f"{part.span.trail[-1].one_line} spans the period so far, and a running total takes it on each day"
        return message, "give the running total one day's figure, measured from previous(...)"
    for close, part in chain.intervals.forgotten():
        message = f"{part.span.trail[-1].one_line} is measured {_SINCE[close]}, and nothing carries it forward"
        return message, f"chain the series on its own past, with {_FUNCTIONS[max(close, Close.START)]}(...) of its code"
    if chain.base != "previous":
        return None
    for name, kin in _BALANCES.items():
        if chain.reads_today(name) and not any(map(chain.reads_yesterday, (name, *kin))):
            message = f"{name} waits until it is reinvested, so this counts it again on each day"
            return message, f"put it in previous(...) too, or take the day's own: {name} - previous({name})"
    if chain.cancels:
        return None
    if chain.cumulative_factor():
        return f"part of this {_EACH_DAY}", _FROM_START
    if chain.reads_today("joiner") != chain.reads_yesterday("joiner") and not chain.reads_yesterday("today"):
        return "a joiner is one for the whole period, so this treats it as new on each day", _FROM_START
    return None


def _explain(chain: _Chain, close: Close, part: e.Expr) -> tuple[str, str]:
    """The message and the hint for a part that is measured from this close, and not from the base."""
    base = chain.intervals.base
    assert base is not None
    outcome = "the days between would be lost" if close > base else "the days between would count again"
    written = part.span.trail[-1].one_line
    message = f"{written} is measured {_SINCE[close]}, but the level is chained {_SINCE[base]}, so {outcome}"
    hint = f"measure every part from one close: build on {_FUNCTIONS[close]}(...) of the level"
    if (base, close) == (Close.START, Close.PREVIOUS):
        return message, f"{hint}, or gather the days with running_product(...) or running_sum(...)"
    return message, f"{hint}, or take this part from {_FUNCTIONS[base]}(...)"


def _certain_mismatch(chain: _Chain, program: Program) -> tuple[str, str] | None:
    """A mismatch that no file of the first release could hold: one with `at_rebalance`, or inside a function."""
    for close, part in chain.intervals.mismatches():
        if "at_rebalance()" in chain.formula.value.uses and Close.REBALANCE in (close, chain.intervals.base):
            return _explain(chain, close, part)
        if len(part.span.trail) > 1 and not (_has_daily_periods(program) or _may_have_one_day_periods(program)):
            return _explain(chain, close, part)
    return None


def _chains(program: Program) -> Iterator[_Chain]:
    levels = {portfolio.level.id: (portfolio.level, portfolio.code) for portfolio in program.portfolios}
    levels.setdefault(program.formulas["level"].id, (program.formulas["level"], program.code))
    named: list[tuple[s.Formula | s.Series, set[str]]] = [(level, {"level", code}) for level, code in levels.values()]
    named += [(series, {series.code.name}) for series in program.all(s.Series)]
    return (_Chain(formula, names) for formula, names in named if formula.value.type.timing.reads_levels)


def _may_have_one_day_periods(program: Program) -> bool:
    """Whether reviews are frequent, or the file closes days in each calendar of its regular calculation days."""
    if any(schedule.is_frequent for schedule in program.all(s.Schedule)):
        return True
    calendars = [rule.calendar.target for rule in program.all(s.Calculate) if not rule.when]
    return all(calendar and calendar.closed for calendar in calendars)


def _has_daily_periods(program: Program) -> bool:
    rules = (schedule.rebalance for schedule in program.all(s.Schedule) if not schedule.listed)
    regular = {rule.calendar for rule in program.all(s.Calculate)}
    if any(isinstance(rule, s.Cycle) and regular.issubset(rule.calendars) for rule in rules):
        return True
    rule = program.formulas.get("reinvest")
    if rule and isinstance(rule.value, e.ShiftedDay):
        return rule.value.calendar.name not in DAYS_OF_THE_WEEK and rule.value.day == e.builtin("today")
    return rule is not None and rule.value == e.builtin("today")


def _factors(value: e.Expr) -> Iterator[tuple[e.Expr, bool]]:
    """The factors of a product, through any `let`, each with whether it divides."""
    pending, seen = [(value, False)], set()
    while pending:
        node, divides = pending.pop()
        if (node.id, divides) in seen:
            continue
        seen.add((node.id, divides))
        if isinstance(node, e.DefinedName) and isinstance(node.target, s.Let):
            pending.append((node.target.value, divides))
        elif isinstance(node, e.Arithmetic) and node.operator in ("*", "/"):
            pending += [(node.right, divides != (node.operator == "/")), (node.left, divides)]
        else:
            yield node, divides


def _of_today(value: e.Expr) -> list[e.Expr]:
    """The parts of a value, down to the calls that look at other days."""

    def descend(node: Node) -> bool:
        return not _is_call(node, "start", "previous", "held", *RUNNING)

    return [part for part in reachable(value, descend=descend) if isinstance(part, e.Expr)]


def _moves(node: e.Expr) -> bool:
    return bool(node.uses & _PRICES) or node.type.timing.reads_levels


def _is_call(node: Node, *functions: str) -> bool:
    return isinstance(node, e.Call) and node.function in functions


def _is_level(node: e.Expr, names: set[str]) -> bool:
    """Whether it is `start` or `previous` of one of these levels."""
    if not isinstance(node, e.Call) or node.function not in ("start", "previous"):
        return False
    return isinstance(node.arguments[0], e.BuiltinName | e.SeriesName) and node.arguments[0].name in names
