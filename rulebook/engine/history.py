"""Runs an index through time, one holding period after another."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from attrs import evolve

from rulebook.engine.arrays import Ints, Values, holds, positions_in
from rulebook.engine.context import LinkedIndex, RunContext
from rulebook.engine.expressions import calendar_of
from rulebook.engine.holdings import (
    Book,
    CorporateActions,
    DailyEvaluator,
    HoldingPeriod,
    IndexState,
    Kind,
    calculate,
    daily_evaluators,
    require_payments_stay_settled,
    warn_of_indexation,
)
from rulebook.engine.review import (
    Rebalance,
    Review,
    drifted_weights,
    excludes_holding,
    linked_context,
    rebalance,
    reinvested,
    review_all,
    review_from_members,
    substitute,
    substitution_dates,
    target_weights,
)
from rulebook.engine.timetable import (
    ReviewDates,
    buys_from,
    last_trading_day,
    reconstitution_kind,
    regular_days,
    reinvestment_days,
    scheduled_reviews,
    stop_day,
)
from rulebook.errors import RulebookError
from rulebook.market import Override
from rulebook.model import statements as s
from rulebook.model.causes import RuleRefusal
from rulebook.model.returns import mixes_from_start
from rulebook.records import frozen
from rulebook.vocabulary.days import to_date

if TYPE_CHECKING:
    import pandas as pd


@frozen(eq=False)
class PeriodResult:
    """The levels of one holding period, and the rebalance that closes it, if any. A run's first is its base day alone.

    Row 0 of `days`, `levels` and the evaluators is the opening close, which the period before has published.
    A sub-index that starts at the last close has no level before it.
    `state` is that at the last close if cash is reinvested there, and otherwise that at the opening.
    """

    days: Ints
    evaluators: Mapping[str, DailyEvaluator]
    levels: Mapping[str, Values]
    rebalance: Rebalance | None
    state: IndexState
    removals: tuple[Override, ...] = ()

    @property
    def cost(self) -> float:
        """That of the closing rebalance, for the whole index."""
        return sum(self.rebalance.costs.values()) if self.rebalance else 0.0

    @property
    def published(self) -> slice:
        """The rows that this period publishes."""
        return slice(min(1, len(self.days) - 1), None)


class _Stretch(NamedTuple):
    """A holding period before its levels are known. `dates` and `reviews` are those of a review that closes it."""

    dates: ReviewDates | None
    stop: int | None
    swaps: list[Override]
    removals: tuple[Override, ...]
    days: Ints
    periods: dict[str, HoldingPeriod]
    reviews: dict[str, Review]


class History:
    """A run, from the first rebalance on or after `start` to `end`; by default, all that the prices cover.

    If no rebalance is scheduled by the day `needed_from`, the index is built on that day.
    """

    def __init__(
        self, context: RunContext, start: int | None = None, end: int | None = None, *, needed_from: int | None = None
    ) -> None:
        self.context, self.actions = context, CorporateActions(context)
        quotes = context.market.quotes
        self.end = min(quotes.last_day if end is None else end, stop_day(context, "stop_calculating"))
        last_trade = last_trading_day(context)
        first = quotes.first_day if start is None else start
        if self.end > quotes.last_day:
            context.warn(f"prices end on {to_date(quotes.last_day)}; later levels carry the last prices forward")
        self.scheduled_reviews = scheduled_reviews(context, first, self.end) if first <= self.end else []
        if start is None:
            self.scheduled_reviews = [each for each in self.scheduled_reviews if each.selection >= first]
        if needed_from is not None and all(each.rebalance > needed_from for each in self.scheduled_reviews):
            self.scheduled_reviews.insert(0, ReviewDates(reconstitution_kind(context), needed_from, needed_from))
            context.warn(f"the prices cover none of its reviews by {to_date(needed_from)}, so it is built on that day")
        if first > last_trade:
            raise RulebookError(
                f"{context.program.code} has no rebalance after {to_date(last_trade)}, "
                f"so a run cannot start on {to_date(first)}. Start earlier"
            )
        if not self.scheduled_reviews:
            raise RulebookError(
                f"{context.program.code} has no rebalance from {to_date(first)} to {to_date(self.end)}"
                + (" whose selection day has prices" if start is None else "")
                + f"; prices run from {to_date(quotes.first_day)} to {to_date(quotes.last_day)}."
                " Widen the dates, or use review for a single day"
            )
        if self.scheduled_reviews[0].selection < quotes.first_day:
            context.warn(f"prices start on {to_date(quotes.first_day)}, after the first selection day; start later")
        self.start = self.scheduled_reviews[0].rebalance
        self._regular = regular_days(context, self.start, self.end)
        self._reinvestments = reinvestment_days(context, self.start, self.end)
        self.unfixed = np.zeros(len(context.market.ids), dtype=bool)  # held in a period that has no fixing of its own
        self.members: pd.DataFrame | None = None  # of a live index that it takes over, as `read_members` gives them
        context.linked = {code: self._linked_index(code) for code in context.program.linked}

    def period_results(self, state: IndexState | None = None) -> Iterator[PeriodResult]:
        """The result of every period, or of those after a state that an earlier run with the same start reached."""
        if state is None:
            result = self._opening()
            state = result.state
            yield result
        while state.day < self.end:
            result = self._next(state)
            if len(result.days) > 1:
                yield result
            if result.rebalance:
                for review in result.rebalance.reviews.values():
                    review.clear_cache()
            if result.state is state:
                break
            state = result.state
        if self.unfixed.any():
            bonds = self.context.name_bonds(np.flatnonzero(self.unfixed))
            self.context.warn(f"coupons has no fixing for some periods of {bonds}; the last known rate was used")

    def _linked_index(self, code: str) -> LinkedIndex:
        """Runs another file from its own start, so that it is the same index wherever this run starts or resumes."""
        portfolios = self.context.program.portfolios
        fix_faces = next((each for each in portfolios if each.code == code), portfolios[0]).fix_faces
        days, levels, weights, turnover = [], [], {}, {}
        with linked_context(self.context, code, review_only=False) as other:
            history = History(other, end=self.end, needed_from=self.start)
            if history.end < self.end:
                other.warn(f"it ends on {to_date(history.end)}, and stands still after that")
            pending = list(self.scheduled_reviews)
            for result in history.period_results():
                days.append(result.days[result.published])
                levels.append(result.levels[other.program.code][result.published, 0])
                if result.rebalance and not result.rebalance.dates.is_extraordinary:
                    turnover[result.rebalance.dates.rebalance] = _turnover_of(other, result.rebalance)
                while pending and pending[0].rebalance <= result.days[-1]:
                    dates = pending.pop(0)
                    weights[dates.rebalance] = _weights_on(other, result, dates.rebalance, dates.day(fix_faces.day))
            for dates in pending:
                weights[dates.rebalance] = _weights_on(other, result, dates.rebalance, dates.day(fix_faces.day))
        return LinkedIndex(np.concatenate(days), np.concatenate(levels), weights, turnover)

    def _opening(self) -> PeriodResult:
        dates = self.scheduled_reviews[0]
        if self.members is None:
            dates = evolve(dates, kind=reconstitution_kind(self.context))
        before, first = review_from_members(self.actions, dates, self.members)
        state, days = _after(first, before, before.levels), np.array([self.start])
        state = self._with_new_series(state, first.books)
        if self.context.program.has_legs:
            state = evolve(state, rebalance_levels=state.levels)
        periods = self._periods(state, days)
        levels = {code: np.full((1, 1), level) for code, level in state.levels.items()}
        return PeriodResult(days, daily_evaluators(state, periods, {}, {}), levels, first, state)

    def _next(self, state: IndexState) -> PeriodResult:
        dates, stop, swaps, removals, days, periods, reviews = self._stretch(state)
        self._warn_of_overrides(state.day, self.end if stop is None else stop, [*swaps, *removals])
        closing = None
        if dates:
            closing = rebalance(reviews, _closing_books(state, periods), charged=True)
        elif swaps and stop is not None:
            for code in mixes_from_start(self.context.program):
                self.context.warn(
                    f"the substitution of {to_date(stop)} resets the mix of the legs in {code}, since start moves on"
                    " there. To reset it only at a scheduled rebalance, write at_rebalance in place of start"
                )
            closing = rebalance(
                substitute(self.actions, stop, swaps, state, periods), _closing_books(state, periods), charged=True
            )
        started = set(state.levels)
        if closing:
            state = self._with_new_series(state, closing.books)
            evaluators = daily_evaluators(state, periods, closing.books, closing.costs_by_series)
        else:
            evaluators = daily_evaluators(state, periods, {}, {})
        levels = calculate(state, evaluators, sum(closing.costs.values()) if closing else 0.0)
        for code in levels.keys() - started:
            levels[code][:-1] = np.nan
        closes = {code: float(column[-1, 0]) for code, column in levels.items()}
        if stop is not None:
            outgoing = state.books
            rebalance_levels = closes if dates and self.context.program.has_legs else state.rebalance_levels
            state = evolve(state, memberships={code: period.membership for code, period in periods.items()})
            if closing:
                state = _after(closing, state, closes)
            else:
                state = IndexState(stop, _reinvest(state.books, periods), state.memberships, closes)
            state = evolve(state, books=_with_earlier_payments(outgoing, state.books, evaluators))
            state = evolve(state, rebalance_levels=rebalance_levels)
        return PeriodResult(days, evaluators, levels, closing, state, removals)

    def _stretch(self, state: IndexState) -> _Stretch:
        """The next holding period. Where cash earns interest, it runs on past each close with no bond to buy."""
        after, passed = state.day, np.zeros(0, np.int64)
        while True:
            place = bisect_right(self.scheduled_reviews, after, key=attrgetter("rebalance"))
            coming = self.scheduled_reviews[place] if place < len(self.scheduled_reviews) else None
            stop, swaps, removals = self._stop(state, coming, after)
            dates = coming if coming and coming.rebalance == stop else None
            days = np.union1d(self._days(state, stop, removals), passed)
            periods = self._periods(state, days, removals, reinvested=stop is not None)
            for portfolio in self.context.program.portfolios:
                period = periods[portfolio.code]
                self._inspect(period)
                warn_of_indexation(portfolio, period.snapshot, period.book.bonds[period.book.nominal != 0])
            stretch = _Stretch(dates, stop, swaps, removals, days, periods, {})
            may_wait = not swaps and self._holds_cash_alone(periods)
            if stop is None or not (dates or may_wait):
                return stretch
            if dates:
                try:
                    return stretch._replace(reviews=review_all(self.actions, dates, state, periods))
                except RuleRefusal as refusal:
                    # A hedge runs to the next rebalance, and has no value beyond one that does not take place.
                    if not may_wait or refusal.cause != "no_bonds" or "next_rebalance_day" in self.context.program.uses:
                        raise
                self.context.warn("a review found no bond, and none was held, so the index went on holding cash")
                after = stop
            else:
                after = coming.rebalance - 1 if coming else self.end
            reinvestments = self._reinvestments[(stop <= self._reinvestments) & (self._reinvestments <= after)]
            passed = np.concatenate([passed, [stop], reinvestments])

    def _holds_cash_alone(self, periods: Mapping[str, HoldingPeriod]) -> bool:
        """Whether the index has only cash at a period's last close, and its formulas say what that earns."""
        program = self.context.program
        if not program.cash_earns_interest:
            return False
        emptied = [
            code for code, period in periods.items() if period.held.ndim == 2 and not period.at_close(period.held).any()
        ]
        if program.has_legs:
            for code in emptied:
                self.context.warn(
                    f"the leg {code} runs out of bonds, and its cash earns nothing from the next reinvestment on."
                    " To keep the interest, give the leg a file of its own"
                )
            return False
        return bool(emptied)

    def _with_new_series(self, state: IndexState, next_books: Mapping[str, Book]) -> IndexState:
        """The state with each sub-index that a rebalance starts: empty so far, and at the base level."""
        program, books, levels = self.context.program, dict(state.books), dict(state.levels)
        for code, book in next_books.items():
            if book.subindex:
                books.setdefault(code, Book(subindex=book.subindex))
                levels |= {name: program.base for name in book.subindex.titles(program) if name not in levels}
        return evolve(state, books=books, levels=levels)

    def _periods(
        self, state: IndexState, days: Ints, removals: tuple[Override, ...] = (), *, reinvested: bool = False
    ) -> dict[str, HoldingPeriod]:
        """Each portfolio's book, held over the days."""
        periods = {
            code: HoldingPeriod(
                self.actions, state.books[code], members, days, removals=removals, reinvested=reinvested
            )
            for code, members in state.memberships.items()
        }
        for period in periods.values():
            period.rebalance_levels = state.rebalance_levels
        return periods

    def _stop(
        self, state: IndexState, dates: ReviewDates | None, after: int
    ) -> tuple[int | None, list[Override], tuple[Override, ...]]:
        """The next close at which cash is reinvested, if in the run; the substitutions then; the removals before."""
        stops = self._reinvestments[self._reinvestments > after][:1].tolist()
        if dates:
            stops.append(dates.rebalance)
        stop = min(stops, default=None)
        last = last_swap = self.end if stop is None else stop
        if dates and dates.rebalance == stop:
            # What takes effect on the rebalance day is left to the review.
            last, last_swap = last - 1, int(self._regular[self._regular < stop].max(initial=state.day))
        arising = [override for override in self.context.market.overrides if state.day < override.start <= last]
        swaps: list[Override] = []
        swap_dates: list[int] = []
        for day in substitution_dates(self.context, arising, state.books):
            # A bond that waits for an earlier substitution has not been sold.
            others = [each for each in arising if each.start not in swap_dates]
            if buys_from(self.context, day) and self._replaces_a_holding(day, others, state):
                swap_dates.append(day)
        if swap_dates and swap_dates[0] <= last_swap:
            effective = self._regular[self._regular >= swap_dates[0]][:1].tolist()
            stop = min([*effective, *stops], default=None)
            if stop is not None:
                swaps = [override for override in arising if override.start in swap_dates and override.start <= stop]
                arising = [override for override in arising if override.start <= stop]
        removals = tuple(each for each in arising if each.start not in swap_dates and self._removes(each, state))
        return stop, swaps, removals

    def _replaces_a_holding(self, day: int, arising: list[Override], state: IndexState) -> bool:
        """Whether the overrides of a day exclude a bond that is still held, or that an event redeems on that day."""
        earlier = tuple(each for each in arising if each.action == "exclude" and each.start < day)
        periods = self._periods(state, np.array([state.day, day]), earlier)
        books = {}
        for code, period in periods.items():
            held = (period.at_close(period.held) == 1) | period.redeemed_on(day)
            books[code] = period.book.part(held)
        return day in substitution_dates(self.context, arising, books)

    def _removes(self, override: Override, state: IndexState) -> bool:
        return any(excludes_holding(self.context, override, book) for book in state.books.values())

    def _days(self, state: IndexState, stop: int | None, removals: tuple[Override, ...]) -> Ints:
        """The calculation days of a period, with its opening close."""
        last = self.end if stop is None else stop
        regular = self._regular[(state.day < self._regular) & (self._regular <= last)]
        days = np.union1d(regular, [state.day, state.day if stop is None else stop])
        for rule in self.context.program.all(s.Calculate):
            if rule.when is None:
                continue
            extra = np.setdiff1d(calendar_of(rule.calendar).between(state.day, last), days)
            if not len(extra):
                continue
            for period in self._periods(state, np.append(state.day, extra), removals).values():
                test = np.broadcast_to(DailyEvaluator(period).value(rule.when), (len(period.days), 1))
                days = np.union1d(days, period.days[holds(test[:, 0])])
        return days

    def _inspect(self, period: HoldingPeriod) -> None:
        """Checks the bonds held in a period for settlement, undecided events, fixings and maturity in default."""
        held, first, last = period.book.bonds[period.book.nominal != 0], int(period.days[0]), int(period.days[-1])
        require_payments_stay_settled(period)
        self.actions.require_decided(np.append(held, period.book.provisional.bond), first, last)
        self.unfixed[held] |= self.context.market.cash_flows.lacks_fixing(held, first, last)
        repaid = period.entries.bond[period.entries.kind == Kind.MATURITY]
        due = self.context.repaid_on[repaid].astype(np.int64)
        recovered = self.actions.redeemed_on[repaid] < np.minimum(due, self.end + 1)
        unpaid = holds(self.context.defaulted.on(repaid, due)) & ~recovered
        if unpaid.any():
            self.context.warn(
                f"repaid at par on maturity though in default: {self.context.name_bonds(np.unique(repaid[unpaid]))}."
                " For another recovery, add a redemption with its price before that day"
            )

    def _warn_of_overrides(self, after: int, until: int, applied: list[Override]) -> None:
        if not self.context.market.overrides:
            return
        from rulebook.engine.review.idle_overrides import warn_of_idle_overrides

        warn_of_idle_overrides(self.actions, self.scheduled_reviews, after, until, applied)


def _turnover_of(context: RunContext, closing: Rebalance) -> float:
    """What `turnover` gives at the end of a review. A leg from another file trades in its own run."""
    code, review = next(iter(closing.reviews.items()))
    if code in context.linked:
        return context.linked[code].turnover.get(closing.dates.rebalance, 0)
    return review.turnover(review.state)


def _weights_on(context: RunContext, result: PeriodResult, day: int, valued_on: int) -> tuple[Ints, Values]:
    """An index's bonds after a day's close: weighted at the prices of `valued_on`."""
    code = context.program.portfolios[0].code
    if result.rebalance and result.rebalance.dates.rebalance == day and not result.rebalance.dates.is_extraordinary:
        if result.rebalance.dates.day(context.program.portfolios[0].fix_faces.day) == valued_on:
            return target_weights(result.rebalance)
        return drifted_weights(context, result.rebalance.compositions[code].book, valued_on, day)
    if code in context.linked:
        return context.linked[code].last_weights(day)
    if result.days[-1] == result.state.day <= day:
        return drifted_weights(context, result.state.books[code], valued_on, day)
    period = result.evaluators[code].period
    held = np.broadcast_to(period.held, period.snapshot.shape)[np.searchsorted(result.days, day, side="right") - 1]
    return drifted_weights(context, evolve(period.book, nominal=period.book.nominal * held), valued_on, day)


def _after(closing: Rebalance, state: IndexState, levels: Mapping[str, float]) -> IndexState:
    books, day = closing.books, closing.dates.rebalance
    memberships = {code: each.after_rebalance(books[code].bonds, day) for code, each in state.memberships.items()}
    return IndexState(day, books, memberships, levels)


def _closing_books(state: IndexState, periods: Mapping[str, HoldingPeriod]) -> dict[str, Book]:
    """Each series' book before the trades of a close. A sub-index has lost the bonds that its parent has."""
    books = {code: period.closing_book() for code, period in periods.items()}
    parent = next(iter(books.values()))
    for code, book in state.books.items():
        if code not in books:
            books[code] = evolve(book, nominal=parent.nominal[positions_in(parent.bonds, book.bonds)] * book.shares)
    return books


def _with_earlier_payments(
    old: Mapping[str, Book], new: Mapping[str, Book], outgoing: Mapping[str, DailyEvaluator]
) -> dict[str, Book]:
    return {
        code: outgoing[code].period.handed_on(outgoing[code].own_columns, old[code], book) for code, book in new.items()
    }


def _reinvest(books: Mapping[str, Book], periods: Mapping[str, HoldingPeriod]) -> dict[str, Book]:
    renewed = {code: reinvested(period) for code, period in periods.items()}
    parent = next(iter(renewed.values()))
    for code, book in books.items():
        if code not in renewed:
            part = parent.part(positions_in(book.bonds, parent.bonds) >= 0)
            renewed[code] = evolve(
                part, nominal=part.nominal * book.shares, since=book.since, share=book.share, subindex=book.subindex
            )
    return renewed
