"""The bonds that a review can see, and on which days."""

import numpy as np

from rulebook.engine.arrays import NO_BONDS, Ints, Mask, floats
from rulebook.engine.scope import Scope
from rulebook.engine.snapshot import Snapshot
from rulebook.engine.timetable import Occasion
from rulebook.engine.treatment import Treatment
from rulebook.errors import UnmetRulesError
from rulebook.finance.dates import NEVER
from rulebook.syntax import expressions as e
from rulebook.vocabulary.days import to_date


class Universe:
    """The rows of a review, shared by an index's legs: the live bonds, the members, and those that an `as of` sees."""

    def __init__(self, treatment: Treatment, occasion: Occasion, members: list[Ints]) -> None:
        self.treatment, self.occasion = treatment, occasion
        self.world = world = treatment.world
        issued = world.start_of_life <= occasion.selection
        held = np.zeros(len(issued), dtype=bool)
        for bonds in members:
            held[bonds] = True
        self.bonds = np.flatnonzero(held | (issued & (world.end_of_life > self._earliest_day())))
        self.held: Mask = held[self.bonds]  # by any leg
        self._snapshots: dict[int, Snapshot] = {}
        settlement = self.on(occasion.rebalance).settlement
        outlives = (world.end_of_life > occasion.rebalance) & (world.repaid_on > settlement)
        self.live: Mask = (issued & outlives)[self.bonds]

    def on(self, day: int) -> Snapshot:
        if day not in self._snapshots:
            self._snapshots[day] = Snapshot(self.world, self.bonds, day)
        return self._snapshots[day]

    def day_of(self, node: e.AsOf, today: int) -> int:
        occasion = self.occasion
        days = {"selection_day": floats(occasion.selection), "rebalance_day": floats(occasion.rebalance)}
        day = float(Scope(Snapshot(self.world, NO_BONDS, today), days, occasion.rebalance).value(node.day))
        if not day <= occasion.rebalance:
            raise UnmetRulesError(
                f"{node.day.span}: the review of {to_date(occasion.rebalance)} cannot know values as of "
                f"{node.day.span.one_line}, which is not a day on or before it"
            )
        return int(day)

    def _earliest_day(self) -> int:
        """One `as of` may stand inside another, and count back from its day."""
        nodes, day = self.world.program.looks_back, self.occasion.selection
        for _ in range(1 + sum("today" in node.day.uses for node in nodes)):
            day = min((self.day_of(node, min(day, self.occasion.selection)) for node in nodes), default=NEVER)
        return min(day, self.occasion.rebalance)

    def outstanding_after(self, day: int) -> Mask:
        """With the members. Other rows are there only for the sake of some earlier `as of`."""
        born, ends = self.world.start_of_life[self.bonds], self.world.end_of_life[self.bonds]
        return ((born <= day) & (day < ends)) | self.held
