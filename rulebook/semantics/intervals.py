"""Infers the days over which each part of a level formula is measured.

A quantity that moves, such as a price, a level or the date, is read at one of four closes. A ratio or a difference of
two such readings is measured over the interval between them.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from itertools import permutations

from attrs import field

from rulebook.model import expressions as e
from rulebook.model.builtins import RUNNING
from rulebook.model.kept import counts_from_today, named_day
from rulebook.model.timing import Time
from rulebook.model.traversal import operands, written_out
from rulebook.records import frozen


class Close(IntEnum):
    """The closes that a daily formula can read, from the earliest."""

    REBALANCE = 0
    START = 1
    PREVIOUS = 2
    TODAY = 3


Reading = tuple[str, Close]
Interval = tuple[Close, Close]

_CLOSES = {"at_rebalance": Close.REBALANCE, "start": Close.START, "previous": Close.PREVIOUS}
_PRICES = ("value", "price", "bid", "ask", "mid", "dirty_price", "market_value")
_QUANTITIES = dict.fromkeys(_PRICES, "price") | {"fx": "fx", "today": "date", "level": "level"}


@frozen
class _Measure:
    """The readings that a value is in proportion to, with their powers; and its intervals, each with its source."""

    readings: Mapping[Reading, int] = field(factory=dict)
    intervals: Mapping[Interval, e.Expr] = field(factory=dict)

    def at(self, close: Close) -> "_Measure":
        """The same value, taken at an earlier close."""
        readings: Counter[Reading] = Counter()
        for (quantity, taken), power in self.readings.items():
            readings[quantity, min(taken, close)] += power
        intervals = {(first, min(last, close)): part for (first, last), part in self.intervals.items() if first < close}
        return _Measure({reading: power for reading, power in readings.items() if power}, intervals)


class Intervals:
    """The intervals of one formula. `own` holds the names of the level that it gives."""

    def __init__(self, formula: e.Expr, own: set[str]) -> None:
        self._own = own
        self._rebalance_day = Close.START if Time.START in formula.type.timing.when else Close.REBALANCE
        self._known: dict[int, _Measure] = {}
        self._bases: set[Close] = set()
        self.gathered_again: list[e.Expr] = []  # returns since a close that a running total takes on every day
        whole = self._measure(formula)
        if len(self._bases) > 1 and self._adds_to_yesterday(written_out(formula)):
            self._bases = {Close.PREVIOUS}
        self._intervals = whole.intervals
        levels = formula.type.timing.levels
        self._follows_a_level = any(whole.readings.get((name, Close.TODAY)) == 1 for name in levels)

    @property
    def base(self) -> Close | None:
        """The close from which the level is chained, if there is just one."""
        return next(iter(self._bases)) if len(self._bases) == 1 else None

    def mismatches(self) -> Iterator[tuple[Close, e.Expr]]:
        """Each part that runs to today from another close than the base, with that close."""
        if self.base is not None:
            for (first, last), part in self._intervals.items():
                if last == Close.TODAY and first != self.base and (self.base, first) not in self._intervals:
                    yield first, part

    def forgotten(self) -> Iterator[tuple[Close, e.Expr]]:
        """Each part that runs to today, in a formula that adjusts another level and has no past of its own."""
        if self._follows_a_level and not self._bases:
            yield from ((first, part) for (first, last), part in self._intervals.items() if last == Close.TODAY)

    def _adds_to_yesterday(self, formula: e.Expr) -> bool:
        """Whether it is a sum that carries yesterday's level forward, so that its other terms are added each day."""
        if not (isinstance(formula, e.Arithmetic) and formula.operator in ("+", "-")):
            return False
        for term, sign in self._operands(formula, ("+", "-")):
            is_interest = any("today" in part.uses for part in term.intervals.values())
            if sign > 0 and not is_interest and any(term.readings.get((own, Close.PREVIOUS)) == 1 for own in self._own):
                return True
        return False

    def _measure(self, node: e.Expr) -> _Measure:
        node = written_out(node)
        if node.id not in self._known:
            self._known[node.id] = _Measure() if node.type.kind == "flag" else self._infer(node)
        return self._known[node.id]

    def _infer(self, node: e.Expr) -> _Measure:
        match node:
            case e.BuiltinName(name="rebalance_day"):
                return _Measure({("date", self._rebalance_day): 1})
            case e.BuiltinName(name=name) if name in _QUANTITIES:
                return _Measure({(_QUANTITIES[name], Close.TODAY): 1})
            case e.SeriesName(name=name):
                return _Measure({(name, Close.TODAY): 1})
            case e.Arithmetic(operator="*" | "/"):
                return _product(node, self._operands(node, ("*", "/")))
            case e.Arithmetic():
                return _sum(node, self._operands(node, ("+", "-")))
            case e.Aggregate():
                return self._measure(node.value)
            case e.AsOf() if counts_from_today(node):
                return self._measure(node.value)
            case e.AsOf() if named_day(node) == "rebalance_day":
                return self._measure(node.value).at(self._rebalance_day)
            case e.AsOf() | e.Window():
                return _Measure()
            case e.Call():
                return self._call(node)
        return _sum(node, [(self._measure(operand), 1) for operand in operands(node)])

    def _call(self, node: e.Call) -> _Measure:
        if node.function in ("held", "at_base", "after_base"):
            return _Measure()
        if node.function in ("fx_rate", "forward_rate"):
            return _Measure({("fx", Close.TODAY): 1})
        if node.function in RUNNING:
            if node.function != "running_last" and "previous()" not in node.uses:
                self._note_gathered(node.arguments[0])
            return _Measure(intervals={(Close.START, Close.TODAY): node})
        arguments = [self._measure(argument) for argument in node.arguments]
        if node.function in _CLOSES:
            earlier = arguments[0].at(_CLOSES[node.function])
            self._bases.update(close for quantity, close in earlier.readings if quantity in self._own)
            return earlier
        if node.function == "time_between":
            return _sum(node, [(arguments[0], -1), (arguments[1], 1)])
        return _sum(node, [(argument, 1) for argument in arguments])

    def _note_gathered(self, daily: e.Expr) -> None:
        bases = set(self._bases)
        intervals = self._measure(daily).intervals
        self._bases = bases  # a level that a running total reads is not one that the formula builds on
        self.gathered_again += [part for (_, last), part in intervals.items() if last == Close.TODAY]

    def _operands(self, node: e.Arithmetic, operators: tuple[str, str]) -> list[tuple[_Measure, int]]:
        """The factors of a product or the terms of a sum, each with -1 if it divides or is taken away."""
        found = []
        pending: list[tuple[e.Expr, int]] = [(node, 1)]
        while pending:
            part, sign = pending.pop()
            if isinstance(part, e.Arithmetic) and part.operator in operators:
                pending += [(part.left, sign), (part.right, sign if part.operator == operators[0] else -sign)]
            else:
                found.append((self._measure(part), sign))
        return found


def _product(node: e.Expr, factors: Sequence[tuple[_Measure, int]]) -> _Measure:
    powers: Counter[Reading] = Counter()
    for factor, sign in factors:
        powers.update({reading: sign * power for reading, power in factor.readings.items() if reading[0] != "date"})
    opposed = [(one, other) for one, other in permutations(powers, 2) if powers[one] * powers[other] < 0]
    return _combined(node, factors, powers, opposed)


def _sum(node: e.Expr, terms: Sequence[tuple[_Measure, int]]) -> _Measure:
    powers = {reading: power for term, _ in terms for reading, power in term.readings.items()}
    # A term that is already measured over an interval, such as a day's fee on the opening value, is no reading.
    signed = {(reading, sign): None for term, sign in terms if not term.intervals for reading in term.readings}
    opposed = [(one, other) for (one, sign), (other, other_sign) in permutations(signed, 2) if sign != other_sign]
    return _combined(node, terms, powers, opposed)


def _combined(
    node: e.Expr,
    parts: Sequence[tuple[_Measure, int]],
    powers: Mapping[Reading, int],
    opposed: Sequence[tuple[Reading, Reading]],
) -> _Measure:
    """Turns each pair of opposed readings of one quantity into an interval."""
    intervals = {interval: source for part, _ in parts for interval, source in part.intervals.items()}
    readings = {reading: power for reading, power in powers.items() if power}
    for (quantity, first), (other, last) in opposed:
        if quantity == other and first < last:
            intervals.setdefault((first, last), node)
            readings.pop((quantity, first), None)
            readings.pop((quantity, last), None)
    # As in growth / previous(growth): the days that the two share cancel.
    for first, last in sorted(intervals, reverse=True):
        if last != Close.TODAY and (first, Close.TODAY) in intervals:
            del intervals[first, Close.TODAY]
            if (last, Close.TODAY) not in intervals:
                del intervals[first, last]
                intervals[last, Close.TODAY] = node
    return _Measure(readings, intervals)
