"""Puts a scenario through the engine."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
import pandas as pd
from attrs import Factory, define, evolve, frozen

from rulebook.engine.history import Chapter, History, blank_state
from rulebook.engine.period import Period
from rulebook.engine.pro_forma import with_members
from rulebook.engine.rebalance import Rebalance, open_reviews, rebalance
from rulebook.engine.review import Review
from rulebook.engine.steps import carry_out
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
class Setup:
    """A scenario with nothing left out: the input tables, the index as it stands, and the first review."""

    scenario: Scenario
    tables: Mapping[str, Sequence[Row]]
    members: pd.DataFrame | None
    occasion: Occasion


@define(eq=False)
class Played:
    """What the engine made of a setup. A run has `chapters`; a review alone has `reviews`, a refused one last."""

    stage: "Stage"
    setup: Setup
    world: World
    reviews: list[Review] = Factory(list)
    rebalances: list[Rebalance] = Factory(list)
    chapters: list[Chapter] = Factory(list)
    refusal: UnmetRulesError | None = None

    @property
    def scenario(self) -> Scenario:
        return self.setup.scenario


class Stage:
    """Plays scenarios for one program. Raises RulebookError where a scenario itself is unusable."""

    def __init__(self, program: Program) -> None:
        self.program, self.tables = program, Tables(program)
        self._calendar = World(program, None)
        self.occasions = cache(lambda first, last: occasions(self._calendar, first, last))

    def occasion(self, day: int, *, first: bool = True) -> Occasion:
        """The review that rebalances on that day, or else one held on that day alone. The first is the fullest kind."""
        fullest = fullest_kind(self._calendar)
        scheduled = next(iter(self.occasions(day, day)), Occasion(fullest, day, day))
        return evolve(scheduled, kind=fullest) if first else scheduled

    def play(self, scenario: Scenario) -> Played:
        return self.perform(self.prepare(scenario))

    def prepare(self, scenario: Scenario) -> Setup:
        bonds = self.tables.bonds(scenario)
        members = _members(bonds)
        if members is not None and scenario.until is not None:
            raise DataError("a run starts with no members; remove until, or the columns that describe members")
        occasion = self.occasion(scenario.day, first=members is None or not members["member"].any())
        reviews = [occasion, *(self.occasions(scenario.day, scenario.until) if scenario.until else ())]
        days = sorted({scenario.until or scenario.day, *(day for r in reviews for day in (r.selection, r.rebalance))})
        return Setup(scenario, self.tables.complete(scenario, bonds, days), members, occasion)

    def world(self, setup: Setup) -> World:
        market = Market(self.tables.frames(setup.tables), declared=self.tables.declared)
        return World(self.program, market, review_only=setup.scenario.until is None)

    def perform(self, setup: Setup) -> Played:
        played = Played(self, setup, self.world(setup))
        try:
            if setup.scenario.until is None:
                _review(played)
            else:
                for chapter in History(played.world, setup.scenario.day, setup.scenario.until).chapters():
                    played.chapters.append(chapter)
                    played.rebalances += [chapter.rebalance] if chapter.rebalance else []
        except UnmetRulesError as refusal:
            played.refusal = refusal
        return played


def _review(played: Played) -> None:
    world, occasion, members = played.world, played.setup.occasion, played.setup.members
    treatment, state = Treatment(world), blank_state(world, occasion.rebalance)
    if members is not None:
        state = with_members(world, state, members)
    held = [code for code in state.tenures if code in state.books and len(state.books[code].bonds)]
    closing = {code: Period(treatment, state.books[code], np.array([occasion.rebalance])) for code in held}
    legs = open_reviews(treatment, occasion, state, closing)
    for review in legs.values():
        played.reviews.append(review)
        carry_out(review)
    played.rebalances.append(rebalance(legs, state.books, charged=bool(held)))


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
