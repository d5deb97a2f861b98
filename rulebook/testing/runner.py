"""Runs a scenario through the engine."""

import re
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
import pandas as pd
from attrs import Factory, define, evolve

from rulebook.engine.context import RunContext
from rulebook.engine.history import History, PeriodResult
from rulebook.engine.holdings import CorporateActions, HoldingPeriod, blank_state
from rulebook.engine.review import Rebalance, Review, execute, link_pro_forma, open_reviews, rebalance, with_members
from rulebook.engine.timetable import ReviewDates, reconstitution_kind, scheduled_reviews
from rulebook.errors import DataError, UnmetRulesError
from rulebook.market import Market
from rulebook.market.cells.distinct import CellError
from rulebook.market.cells.numbers import parse_number
from rulebook.market.cells.words import VALUE_PARSERS
from rulebook.model.causes import RuleRefusal
from rulebook.model.program import Program
from rulebook.records import frozen
from rulebook.testing.cells import day_of
from rulebook.testing.scenario import Row, Scenario
from rulebook.testing.tables import Tables

Markets = dict[str, Market]  # by the text of their tables


@frozen(eq=False)
class ScenarioInputs:
    """A scenario with nothing left out: the input tables, the index as it stands, and the first review."""

    scenario: Scenario
    tables: Mapping[str, Sequence[Row]]
    members: pd.DataFrame | None
    dates: ReviewDates


@define(eq=False)
class ScenarioResult:
    """What the engine made of a scenario. A run has `period_results`; a review has `reviews`, a refused one last."""

    runner: "ScenarioRunner"
    inputs: ScenarioInputs
    context: RunContext
    reviews: list[Review] = Factory(list)
    rebalances: list[Rebalance] = Factory(list)
    period_results: list[PeriodResult] = Factory(list)
    refusal: UnmetRulesError | None = None

    @property
    def scenario(self) -> Scenario:
        return self.inputs.scenario

    @property
    def problem(self) -> str:
        """The refusal's words, without its day and place; blank if there is none."""
        if isinstance(self.refusal, RuleRefusal):
            return self.refusal.problem
        return str(self.refusal or "")


class ScenarioRunner:
    """Runs scenarios for one program. Raises RulebookError where a scenario itself is unusable.

    Runners that are given the same `markets` read equal tables only once.
    """

    def __init__(self, program: Program, markets: Markets | None = None) -> None:
        self.markets = markets
        self.program, self.tables = program, Tables(program)
        self._calendar = RunContext(program, None)
        self.scheduled_reviews = cache(lambda first, last: scheduled_reviews(self._calendar, first, last))

    def dates(self, day: int, *, first: bool = True) -> ReviewDates:
        """The review that rebalances on that day, or else one held on that day alone. The first is a reconstitution."""
        reconstitution = reconstitution_kind(self._calendar)
        scheduled = next(iter(self.scheduled_reviews(day, day)), ReviewDates(reconstitution, day, day))
        return evolve(scheduled, kind=reconstitution) if first else scheduled

    def run(self, scenario: Scenario) -> ScenarioResult:
        return self.run_inputs(self.prepare(scenario))

    def prepare(self, scenario: Scenario) -> ScenarioInputs:
        bonds = self.tables.bonds(scenario)
        members = _members(bonds)
        if members is not None and scenario.until is not None:
            raise DataError("a run starts with no members; remove until, or the columns that describe members")
        dates = self.dates(scenario.day, first=members is None or not members["member"].any())
        reviews = [dates]
        if scenario.until:
            reviews += self.scheduled_reviews(scenario.day, scenario.until)
        days = sorted({scenario.until or scenario.day, *(day for r in reviews for day in (r.selection, r.rebalance))})
        return ScenarioInputs(scenario, self.tables.complete(scenario, bonds, days), members, dates)

    def context(self, inputs: ScenarioInputs) -> RunContext:
        markets = {} if self.markets is None else self.markets
        key = repr((inputs.tables, self.tables.declared))
        if key not in markets:
            markets[key] = Market(self.tables.frames(inputs.tables), declared=self.tables.declared)
        return RunContext(self.program, markets[key], review_only=inputs.scenario.until is None)

    def run_inputs(self, inputs: ScenarioInputs) -> ScenarioResult:
        result = ScenarioResult(self, inputs, self.context(inputs))
        try:
            if inputs.scenario.until is None:
                _review(result)
            else:
                history = History(result.context, inputs.scenario.day, inputs.scenario.until)
                for period_result in history.period_results():
                    result.period_results.append(period_result)
                    if period_result.rebalance:
                        result.rebalances.append(period_result.rebalance)
        except UnmetRulesError as refusal:
            result.refusal = refusal
        return result


def gist(message: str) -> str:
    """The first sentence of a refusal, for a summary."""
    return re.split(r"[.;] |\n", message)[0]


def _review(result: ScenarioResult) -> None:
    context, dates, members = result.context, result.inputs.dates, result.inputs.members
    link_pro_forma(context, dates.rebalance)
    actions, state = CorporateActions(context), blank_state(context, dates.rebalance)
    if members is not None:
        state = with_members(context, state, members)
    held = [code for code in state.memberships if code in state.books and len(state.books[code].bonds)]
    closing = {
        code: HoldingPeriod(actions, state.books[code], state.memberships[code], np.array([dates.rebalance]))
        for code in held
    }
    legs = open_reviews(actions, dates, state, closing)
    for review in legs.values():
        result.reviews.append(review)
        execute(review)
    result.rebalances.append(rebalance(legs, state.books, charged=bool(held)))


def _members(bonds: Sequence[Row]) -> pd.DataFrame | None:
    """The index before the review, as the bonds' rows describe it; None if they do not."""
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
