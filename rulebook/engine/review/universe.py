"""The bonds that a review can see, and on which days."""

from collections.abc import Collection

import numpy as np

from rulebook.engine.arrays import NO_BONDS, Mask, floats
from rulebook.engine.expressions import Evaluator, Snapshot
from rulebook.engine.holdings import CorporateActions, HoldingPeriod
from rulebook.engine.timetable import ReviewDates
from rulebook.errors import UnmetRulesError
from rulebook.model import expressions as e
from rulebook.model.timing import Time
from rulebook.vocabulary.days import to_date


class Universe:
    """The rows of a review, shared by an index's legs: the live bonds, the members, and those that an `as of` sees."""

    def __init__(self, actions: CorporateActions, dates: ReviewDates, closing: Collection[HoldingPeriod]) -> None:
        self.actions, self.dates = actions, dates
        self.context = context = actions.context
        issued = context.start_of_life <= dates.selection
        earliest, latest = self._days_read()
        is_seen, held = np.zeros((2, len(issued)), dtype=bool)
        for period in closing:
            is_seen[period.book.bonds] = True
            if earliest < dates.rebalance:  # a bond that was repaid stayed a member until its rebalance
                is_seen[period.membership.bonds[period.membership.last >= earliest]] = True
            held[period.book.bonds[period.member]] = True
        self.bonds = np.flatnonzero(is_seen | ((context.start_of_life <= latest) & (context.end_of_life > earliest)))
        self.held: Mask = held[self.bonds]  # by any leg
        self._snapshots: dict[int, Snapshot] = {}
        settlement = self.on(dates.rebalance).settlement
        outlives = (context.end_of_life > dates.rebalance) & (context.repaid_on > settlement)
        self.live: Mask = (issued & outlives)[self.bonds]

    def on(self, day: int) -> Snapshot:
        if day not in self._snapshots:
            self._snapshots[day] = Snapshot(self.context, self.bonds, day)
        return self._snapshots[day]

    def day_of(self, node: e.AsOf, today: int, parameter_day: int) -> int:
        day = self._day(node, today, parameter_day)
        if not day <= self.dates.rebalance:
            raise UnmetRulesError(
                f"{node.day.span}: the review of {to_date(self.dates.rebalance)} cannot know values as of "
                f"{node.day.span.one_line}, which is not a day on or before it"
            )
        return int(day)

    def _day(self, node: e.AsOf, today: int, parameter_day: int) -> float:
        days = {"selection_day": floats(self.dates.selection), "rebalance_day": floats(self.dates.rebalance)}
        return float(Evaluator(Snapshot(self.context, NO_BONDS, today), days, parameter_day).value(node.day))

    def _days_read(self) -> tuple[int, int]:
        """The earliest and the latest day that an `as of` reads. One inside another takes `today` from that."""
        nodes, dates = self.context.program.looks_back, self.dates
        days = [self._day(node, dates.selection, dates.rebalance) for node in nodes]
        earliest = int(np.nanmin([dates.rebalance, *days]))
        relative = [node for node in nodes if Time.MARKET in node.day.type.timing.when]
        for _ in relative:
            today = min(earliest, dates.selection)
            earliest = int(np.nanmin([earliest, *(self._day(node, today, today) for node in relative)]))
        return earliest, min(int(np.nanmax([dates.selection, *days])), dates.rebalance)

    def outstanding(self, issued_by: int, day: int) -> Mask:
        """The bonds that are issued by one day, and still outstanding at the close of another."""
        born, ends = self.context.start_of_life[self.bonds], self.context.end_of_life[self.bonds]
        return (born <= issued_by) & (day < ends)
