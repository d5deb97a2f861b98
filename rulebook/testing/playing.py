"""Puts a scenario through the engine."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from rulebook.engine.history import Chapter, History, blank_state
from rulebook.engine.period import Period
from rulebook.engine.pro_forma import with_members
from rulebook.engine.rebalance import Rebalance, rebalance, review_all
from rulebook.engine.timetable import Occasion, fullest_kind, occasions
from rulebook.engine.treatment import Treatment
from rulebook.engine.world import World
from rulebook.errors import DataError, UnmetRulesError
from rulebook.market import Market
from rulebook.market.cells.distinct import CellError
from rulebook.market.cells.numbers import parse_number
from rulebook.market.cells.words import VALUE_PARSERS
from rulebook.semantics.program import Program
from rulebook.testing.cells import day_of
from rulebook.testing.scenario import Row, Scenario
from rulebook.testing.tables import Tables


@frozen(eq=False)
class Played:
    """What the engine made of a scenario. A review alone has no chapters; a refusal ends the lists early."""

    scenario: Scenario
    world: World
    rebalances: Sequence[Rebalance]
    chapters: Sequence[Chapter]
    refusal: UnmetRulesError | None


class Stage:
    """Plays scenarios for one program."""

    def __init__(self, program: Program) -> None:
        self.program, self.tables = program, Tables(program)
        self._calendar = World(program, None)
        self.occasions = cache(lambda first, last: occasions(self._calendar, first, last))

    def occasion(self, day: int, *, first: bool) -> Occasion:
        """The review that rebalances on that day, or else one held on that day alone. The first is the fullest kind."""
        fullest = fullest_kind(self._calendar)
        scheduled = next(iter(self.occasions(day, day)), Occasion(fullest, day, day))
        return evolve(scheduled, kind=fullest) if first else scheduled

    def play(self, scenario: Scenario) -> Played:
        """Raises RulebookError where the scenario itself is unusable."""
        bonds = self.tables.bonds(scenario)
        members = _members(bonds)
        if scenario.until is None:
            reviews = [self.occasion(scenario.day, first=members is None or not members["member"].any())]
        elif members is None:
            reviews = self.occasions(scenario.day, scenario.until)
        else:
            raise DataError("a run starts with no members; remove until, or the columns that describe members")
        days = sorted({scenario.until or scenario.day, *(day for r in reviews for day in (r.selection, r.rebalance))})
        market = Market(self.tables.frames(scenario, bonds, days), declared=self.tables.declared)
        world = World(self.program, market, review_only=scenario.until is None)
        rebalances: list[Rebalance] = []
        chapters: list[Chapter] = []
        try:
            if scenario.until is None:
                rebalances.append(_review(world, reviews[0], members))
            else:
                for chapter in History(world, scenario.day, scenario.until).chapters():
                    chapters.append(chapter)
                    rebalances += [chapter.rebalance] if chapter.rebalance else []
        except UnmetRulesError as refusal:
            return Played(scenario, world, rebalances, chapters, refusal)
        return Played(scenario, world, rebalances, chapters, None)


def _review(world: World, occasion: Occasion, members: pd.DataFrame | None) -> Rebalance:
    treatment, state = Treatment(world), blank_state(world, occasion.rebalance)
    if members is not None:
        state = with_members(world, state, members)
    held = [code for code in state.tenures if code in state.books and len(state.books[code].bonds)]
    closing = {code: Period(treatment, state.books[code], np.array([occasion.rebalance])) for code in held}
    return rebalance(review_all(treatment, occasion, state, closing), state.books, charged=bool(held))


def _members(bonds: Sequence[Row]) -> pd.DataFrame | None:
    rows = []
    for name, bond in {bond.get("id", ""): bond for bond in bonds}.items():
        try:
            weight = parse_number(bond.get("held_weight", ""), "fraction")
            member = VALUE_PARSERS["flag"](bond.get("member", ""))
        except CellError as error:
            raise DataError(f"the member or held_weight cell of {name} {error.problem}") from None
        tenure = [day_of(bond[key]) if bond.get(key) else np.nan for key in ("last_joined", "last_left")]
        is_member = weight is not None if member is None else bool(member)
        if is_member or not np.isnan(tenure).all():
            rows.append((name, "", is_member, np.nan if weight is None else weight, np.nan, *tenure))
    if len({np.isnan(row[3]) for row in rows if row[2]}) > 1:
        raise DataError("give a held_weight for every member, or for none")
    columns = ["id", "series", "member", "weight", "face", "last_joined", "last_left"]
    return pd.DataFrame(rows, columns=columns) if rows else None
