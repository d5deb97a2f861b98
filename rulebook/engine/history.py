"""Runs an index through time, one holding period after another."""

from collections.abc import Iterator, Mapping

import numpy as np
from attrs import evolve, frozen

from rulebook.engine.arrays import Ints, Values, holds, positions_in
from rulebook.engine.book import Book, State, Tenure
from rulebook.engine.daily import DailyScope
from rulebook.engine.dates import calendar_of
from rulebook.engine.display import some
from rulebook.engine.levels import calculate, daily_scopes
from rulebook.engine.period import Period
from rulebook.engine.rebalance import Rebalance, rebalance, reinvested, review_all
from rulebook.engine.substitution import substitute, substitution_dates, touches
from rulebook.engine.timetable import Occasion, fullest_kind, occasions, regular_days, reinvestment_days
from rulebook.engine.treatment import Treatment
from rulebook.engine.world import World
from rulebook.errors import RulebookError
from rulebook.market import Override
from rulebook.syntax import statements as s
from rulebook.vocabulary.days import to_date


@frozen(eq=False)
class Chapter:
    """One period and the rebalance that closes it, if any. The first chapter of a run is its base day alone.

    Row 0 of `days`, `levels` and the scopes is the opening close, which the chapter before has published.
    `state` is that at the last close if cash is reinvested there, and otherwise that at the opening.
    """

    days: Ints
    scopes: Mapping[str, DailyScope]
    levels: Mapping[str, Values]
    rebalance: Rebalance | None
    state: State
    removals: tuple[Override, ...] = ()

    @property
    def published(self) -> slice:
        return slice(min(1, len(self.days) - 1), None)


def blank_state(world: World, day: int) -> State:
    program = world.program
    tenures = {portfolio.code: Tenure.none(len(world.market.ids)) for portfolio in program.portfolios}
    return State(day, {}, tenures, dict.fromkeys(program.series, program.base))


class History:
    """From the first rebalance on or after `start` to `end`; by default, all that the prices cover."""

    def __init__(self, world: World, start: int | None = None, end: int | None = None) -> None:
        self.world, self.treatment = world, Treatment(world)
        quotes = world.market.quotes
        self.end = quotes.last_day if end is None else end
        first = quotes.first_day if start is None else start
        if self.end > quotes.last_day:
            world.warn(f"prices end on {to_date(quotes.last_day)}; later levels carry the last prices forward")
        self.occasions = occasions(world, first, self.end) if first <= self.end else []
        if start is None:
            self.occasions = [each for each in self.occasions if each.selection >= first]
        if not self.occasions:
            raise RulebookError(
                f"{world.program.code} has no rebalance from {to_date(first)} to {to_date(self.end)}"
                + (" whose selection day has prices" if start is None else "")
                + f"; prices run from {to_date(quotes.first_day)} to {to_date(quotes.last_day)}."
                " Widen the dates, or use review for a single day"
            )
        if self.occasions[0].selection < quotes.first_day:
            world.warn(f"prices start on {to_date(quotes.first_day)}, after the first selection day; start later")
        self.start = self.occasions[0].rebalance
        self._regular = regular_days(world, self.start, self.end)
        self._reinvestments = reinvestment_days(world, self.start, self.end)
        self.unfixed = np.zeros(len(world.market.ids), dtype=bool)  # held in a period that has no fixing of its own

    def chapters(self, state: State | None = None) -> Iterator[Chapter]:
        """All of them, or those after a state that an earlier run with the same start reached."""
        if state is None:
            chapter = self._opening()
            state = chapter.state
            yield chapter
        while state.day < self.end:
            chapter = self._next(state)
            if len(chapter.days) > 1:
                yield chapter
            for review in chapter.rebalance.reviews.values() if chapter.rebalance else ():
                review.forget()
            if chapter.state is state:
                break
            state = chapter.state
        if self.unfixed.any():
            bonds = self.world.name_bonds(np.flatnonzero(self.unfixed))
            self.world.warn(f"coupons has no fixing for some periods of {bonds}; the last known rate was used")

    def _opening(self) -> Chapter:
        occasion = evolve(self.occasions[0], kind=fullest_kind(self.world))
        blank = blank_state(self.world, self.start)
        first = rebalance(review_all(self.treatment, occasion, blank, {}), {}, charged=False)
        state, days = _after(first, blank, blank.levels), np.array([self.start])
        periods = {code: Period(self.treatment, state.books[code], days) for code in first.reviews}
        levels = {code: np.full((1, 1), level) for code, level in state.levels.items()}
        return Chapter(days, daily_scopes(state, periods, None), levels, first, state)

    def _next(self, state: State) -> Chapter:
        occasion = next((each for each in self.occasions if each.rebalance > state.day), None)
        stop, swaps, removals = self._stop(state, occasion)
        occasion = occasion if occasion and occasion.rebalance == stop else None
        days = self._days(state, stop, removals)
        self._warn_of_lapsed(state.day, self.end if stop is None else stop, [*swaps, *removals])
        periods = {
            code: Period(self.treatment, state.books[code], days, removals=removals, reinvested=stop is not None)
            for code in state.tenures
        }
        for period in periods.values():
            self._inspect(period)
        if stop is not None and occasion is None:
            self._warn_of_carried_figures()
        closing = None
        if occasion:
            closing = rebalance(review_all(self.treatment, occasion, state, periods), state.books, charged=True)
        elif swaps and stop is not None:
            closing = rebalance(substitute(self.treatment, stop, swaps, state, periods), state.books, charged=True)
        scopes = daily_scopes(state, periods, closing)
        levels = calculate(state, scopes, sum(closing.costs.values()) if closing else 0.0)
        closes = {code: float(column[-1, 0]) for code, column in levels.items()}
        if closing:
            state = _after(closing, state, closes)
        elif stop is not None:
            state = State(stop, _reinvest(state.books, periods), state.tenures, closes)
        return Chapter(days, scopes, levels, closing, state, removals)

    def _stop(self, state: State, occasion: Occasion | None) -> tuple[int | None, list[Override], tuple[Override, ...]]:
        """The close at which cash is next reinvested, if in the run; the substitutions then; the removals before."""
        stops = [
            *self._reinvestments[self._reinvestments > state.day][:1].tolist(),
            *([occasion.rebalance] if occasion else []),
        ]
        stop = min(stops, default=None)
        last = last_swap = self.end if stop is None else stop
        if occasion and occasion.rebalance == stop:
            # What takes effect on the rebalance day is left to the review.
            last, last_swap = last - 1, int(self._regular[self._regular < stop].max(initial=state.day))
        arising = [override for override in self.world.market.overrides if state.day < override.start <= last]
        swaps: list[Override] = []
        dates = substitution_dates(self.world, arising, state.books)
        if dates and dates[0] <= last_swap:
            effective = self._regular[self._regular >= dates[0]][:1].tolist()
            stop = min([*effective, *stops], default=None)
            if stop is not None:
                swaps = [override for override in arising if override.start in dates and override.start <= stop]
                arising = [override for override in arising if override.start <= stop]
        removals = (override for override in arising if override.start not in dates)
        books = state.books.values()
        return stop, swaps, tuple(each for each in removals if any(touches(self.world, each, book) for book in books))

    def _days(self, state: State, stop: int | None, removals: tuple[Override, ...]) -> Ints:
        last = self.end if stop is None else stop
        regular = self._regular[(state.day < self._regular) & (self._regular <= last)]
        days = np.union1d(regular, [state.day, state.day if stop is None else stop])
        for rule in self.world.program.all(s.Calculate):
            extra = np.setdiff1d(calendar_of(rule.calendar).between(state.day, last), days) if rule.when else ()
            for code in state.tenures if len(extra) and rule.when else ():
                period = Period(self.treatment, state.books[code], np.append(state.day, extra), removals=removals)
                assert rule.when is not None
                test = np.broadcast_to(DailyScope(period).value(rule.when), (len(period.days), 1))
                days = np.union1d(days, period.days[holds(test[:, 0])])
        return days

    def _inspect(self, period: Period) -> None:
        held, first, last = period.book.bonds[period.book.nominal != 0], int(period.days[0]), int(period.days[-1])
        self.treatment.require_decided(held, first, last)
        self.unfixed[held] |= self.world.market.cash_flows.lacks_fixing(held, first, last)
        repaid = period.book.bonds[period.maturing]
        if (unpaid := holds(self.world.defaulted.on(repaid, self.world.repaid_on[repaid].astype(np.int64)))).any():
            self.world.warn(
                f"repaid at par on maturity though in default: {self.world.name_bonds(repaid[unpaid])}."
                " For another recovery, add a redemption with its price before that day"
            )

    def _warn_of_carried_figures(self) -> None:
        """A formula built on a review's weights or prices may have been written for periods that begin with one."""
        lets = (each for each in self.world.program.carried if isinstance(each, s.Let))
        if names := [each.name.name for each in lets if each.value.type.numeric]:
            self.world.warn(
                f"a level reads {some(names)} from the last rebalance, but start() also begins again between reviews."
                " A substitution works such values out anew, and a reinvestment does not: check the levels after them"
            )

    def _warn_of_lapsed(self, after: int, until: int, applied: list[Override]) -> None:
        """Of the overrides that end in a period, and have reached no trail."""
        overrides = self.world.market.overrides
        for each in (each for each in overrides if after < each.end <= until and each not in applied):
            reviewed = any(each.start <= occasion.rebalance <= each.end for occasion in self.occasions)
            perhaps_applied = each.start <= after and any(
                other.action == "exclude" and other.start == each.start for other in overrides
            )
            if not (reviewed or perhaps_applied):
                self.world.warn(
                    f"overrides: the decision to {each.action} {each.id or each.country} from {to_date(each.start)}"
                    f" ({each.reason}) changed no holding, and ends before the next review"
                )


def _after(closing: Rebalance, state: State, levels: Mapping[str, float]) -> State:
    books = {code: composition.book for code, composition in closing.compositions.items()}
    tenures = {code: tenure.after(state.books.get(code, Book()), books[code]) for code, tenure in state.tenures.items()}
    return State(closing.occasion.rebalance, books, tenures, levels)


def _reinvest(books: Mapping[str, Book], periods: Mapping[str, Period]) -> dict[str, Book]:
    renewed = {code: reinvested(period) for code, period in periods.items()}
    parent = next(iter(renewed.values()))
    for code, book in books.items():
        if code not in renewed:
            rows = positions_in(book.bonds, parent.bonds) >= 0
            renewed[code] = evolve(parent.part(rows), since=book.since)
    return renewed
