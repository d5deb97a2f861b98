"""Warnings of the prices read so far, and of the rates that go with them. None of them stops a run."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rulebook.finance import CashFlows, yield_and_duration
from rulebook.finance.dates import iso
from rulebook.market.arrays import Flags, Floats, Ints
from rulebook.market.events import Events
from rulebook.market.findings import CellLocation, Log, quoted
from rulebook.market.point_in_time import PointInTimeTable
from rulebook.market.prices.outliers import COLUMNS, GAP_DAYS, LEAST_POINTS, MOVE, SAME_QUOTES, PriceMoves
from rulebook.market.prices.partitions import PriceFiles
from rulebook.market.series import ZERO_RATES, Series
from rulebook.model.schema import HIGHEST_PRICE, LOWEST_PRICE

JUMP = 1.25
RATE_AGE_DAYS = 10
_DAYS_COMPARED, _LEAST_USUAL, _THIN, _THIN_AT_THE_END = 3, 10, 0.1, 0.5
_CREDIT_EVENTS = ("default", "flat", "missed_coupon", "exchange")
_HIGHEST_YIELD, _LOWEST_YIELD = 1.0, -0.2  # fractions
_HIGHEST_QUOTED = 60  # percent: above this, a quote is hardly a rate
_HIGHEST_RATE = 25  # and below this, hardly a price
_FAR_FROM_PAR = 20
_LONGEST_BILL = 400  # days
_CARRIED = "The last one is carried forward."


class DataWarnings:
    """Turns what the outlier detector has found into warnings.

    They depend on the data alone, so that a resumed run warns as a whole one does.
    """

    def __init__(self, bonds: PointInTimeTable, files: PriceFiles, log: Log) -> None:
        self._bonds, self._ids, self._log = bonds, bonds.keys, log
        self._outliers, self._headers = files.outliers, files.given_as
        self._moves, self._is_dirty = self._outliers.moves, files.dirty
        self.days: Ints = np.array(self._outliers.days, np.int64)
        self.last_quoted = self._outliers.last_quoted
        self.first_quoted: Floats = np.full(len(self._ids), np.nan)
        np.fmin.at(self.first_quoted, self._moves.bond, self._moves.day)

    def of_gaps(self) -> None:
        """Bonds and days that go without quotes."""
        self._stale_quotes()
        self._missing_days()
        self._thin_days()

    def of_unchanged(self) -> None:
        """Prices that stand still."""
        unchanged = self._outliers.unchanged
        self._report(
            "stale_price",
            unchanged,
            np.ones(len(unchanged.bond), bool),
            lambda at: f"{unchanged.price[at]:.12g} has not changed in {SAME_QUOTES} quotes",
            "Check that the source still prices the bond.",
        )

    def of_fx(self, fx: Series, currencies: Sequence[str], currency_of: Ints) -> None:
        """Exchange rates that are stale on days when bonds in that currency are quoted."""
        for code, currency in enumerate(currencies):
            its = (currency_of == code) & ~np.isnan(self.last_quoted)
            if currency != "USD" and its.any():
                span = (self.first_quoted[its].min() <= self.days) & (self.days <= self.last_quoted[its].max())
                self.of_series(fx, self.days[span], currency)

    def of_series(self, series: Series, days: Ints, name: str | None = None) -> None:
        """Rates that are carried forward too far. With no name, the whole table: one series may succeed another."""
        rows, times = series.rows[series.span(name)], series.times[series.span(name)]
        order = np.argsort(times, kind="stable")
        rows, times = rows[order], times[order]
        used = np.searchsorted(times, days, side="right") - 1
        days, used = days[used >= 0], used[used >= 0]
        old = days - times[used] > (GAP_DAYS if "tenor" in series.keys else RATE_AGE_DAYS)  # curves may be monthly
        until: dict[int, int] = dict(zip(used[old].tolist(), days[old].tolist(), strict=True))
        what = f"no rate for {name}" if name else "no rate"
        cases = (
            series.table.locate(int(rows[at]), "date", f"{what} after {iso(times[at])} up to {iso(day)}")
            for at, day in until.items()
        )
        self._log.add("warning", "stale_rate", series.table.schema.name, _CARRIED, len(until), cases)

    def of_units(self) -> None:
        """First quotes that are not per 100."""
        moves = self._moves
        first = np.isnan(moves.price_before) & ~moves.is_rate()
        fractions = first.any() and np.median(moves.price[first]) < LOWEST_PRICE
        self._report(
            "units",
            moves,
            first & ((moves.price > HIGHEST_PRICE) | (fractions & (moves.price < LOWEST_PRICE))),
            lambda at: f"{moves.price[at]:.12g} does not look like a price per 100",
            "If these are per 1,000 or per 1, convert them with `scale` in mapping.toml. Where a column has each "
            'face, put scale = { price = "100 / its header" }.',
        )

    def of_rate_quotes(self, flows: CashFlows) -> None:
        """First yields and discount rates that are in the wrong unit, or that give no price."""
        moves = self._moves
        first = np.isnan(moves.price_before) & moves.is_rate()
        if not first.any():
            return
        rate = moves.price

        advice = "Rates are in percent: 5.25, not 0.0525, 525 or a price. It is used as it stands."
        absurd = (rate > _HIGHEST_QUOTED) | (rate < 100 * _LOWEST_YIELD)
        self._report("units", moves, first & absurd, _described(rate, "does not look like a rate in percent"), advice)
        is_telling = first.sum() >= 3 or moves.day[first].min() >= ZERO_RATES[1]
        if is_telling and ((rate[first] > 0) & (rate[first] < 0.2)).all():
            self._report("units", moves, first, _described(rate, "looks like a fraction, as all the rates do"), advice)
        is_discount = moves.column == COLUMNS.index("discount_rate")
        priceless = np.isnan(flows.terms.maturity[moves.bond])
        priceless |= is_discount & (flows.terms.coupon[moves.bond] != 0)
        advice = "A rate needs a maturity, and a discount rate a bond with no coupon. Give a price instead."
        self._report("unused_rate", moves, first & priceless, _described(rate, "gives no price"), advice)

    def of_yields(self, flows: CashFlows, events: Events) -> None:
        """First prices that give an absurd yield. Where most do, they are probably rates themselves."""
        moves, terms = self._moves, flows.terms
        price, days_left = moves.price, terms.maturity[moves.bond] - moves.day
        first = np.isnan(moves.price_before) & ~moves.is_rate() & (days_left > 0) & (price > 0)
        first &= moves.day < events.first_dates(len(self._ids), *_CREDIT_EVENTS)[moves.bond] - GAP_DAYS
        # Just before maturity a small gap to par is a large yield, and means little.
        doubtful = np.flatnonzero(first & (np.abs(price - 100) > _FAR_FROM_PAR) & (price <= HIGHEST_PRICE))
        if not len(doubtful):
            return
        bonds, days = moves.bond[doubtful], moves.day[doubtful].astype(np.int64)
        dirty = price[doubtful] + (0 if self._is_dirty else flows.accrued(bonds, days))
        implied = np.full(len(price), np.nan)
        implied[doubtful] = yield_and_duration(flows, bonds, days, dirty).yield_
        absurd = (implied > _HIGHEST_YIELD) | (implied < _LOWEST_YIELD)
        if np.median(price[first]) < LOWEST_PRICE:  # those near 1 are per 1, and have their own warning
            first &= np.abs(price - 1) > 0.5
            absurd &= first

        is_bill = (terms.coupon[moves.bond] == 0) & (days_left <= _LONGEST_BILL)
        for group, what, column in (
            (first & is_bill, "discount rate", "discount_rate (or yield, if they are yields)"),
            (first & ~is_bill, "yield", "yield"),
        ):
            like_rates = group & (price < _HIGHEST_RATE) & (implied > _HIGHEST_RATE / 100)
            if 2 * like_rates.sum() > group.sum():
                absurd &= ~like_rates
                advice = f"It is read as a price per 100. If these are {what}s, put them in the column {column}."
                advice += " If they are prices per 10 or per 25 of face, convert them with `scale` in mapping.toml."
                self._report("units", moves, like_rates, _described(price, f"looks like a {what}, not a price"), advice)
        self._report(
            "absurd_yield",
            moves,
            absurd,
            lambda at: f"{price[at]:.12g} gives a yield of {implied[at]:,.0%}",
            "Check the price, the coupon and the maturity. If the bond is in default, add the event.",
        )

    def of_moves(self, events: Events) -> None:
        """Spikes, and jumps that no event explains."""
        order = np.lexsort((self._moves.day, self._moves.bond, self._moves.column))
        moves = PriceMoves._make(each[order] for each in self._moves)
        low, high = np.fmin(moves.price, moves.price_before), np.fmax(moves.price, moves.price_before)
        moved = ((low > 0) | moves.is_rate()) & (high > MOVE * low) & (high - low >= LEAST_POINTS)
        rose = moves.price > moves.price_before
        follows = (np.diff(moves.column) == 0) & (np.diff(moves.bond) == 0) & (moves.day_before[1:] == moves.day[:-1])
        spike = np.zeros(len(moved), bool)
        spike[:-1] = follows & moved[1:] & moved[:-1] & (rose[1:] != rose[:-1])
        self._report(
            "spike",
            moves,
            spike,
            lambda at: f"{moves.price[at]:.12g} between {moves.price_before[at]:.12g} and {moves.price[at + 1]:.12g}",
            "A quote that leaps and comes straight back is usually a misprint. It is used as it stands.",
        )
        explained = moves.day >= events.first_dates(len(self._ids), *_CREDIT_EVENTS)[moves.bond] - GAP_DAYS
        self._report(
            "jump",
            moves,
            moved & (high > JUMP * low) & ~spike & ~np.roll(spike, 1) & ~explained,
            lambda at: f"{moves.price[at]:.12g} after {moves.price_before[at]:.12g}",
            "No event explains the jump. Check the quote, its units and the events table.",
        )

    def _stale_quotes(self) -> None:
        moves = self._moves
        self._report(
            "stale_price",
            moves,
            self._neglected(moves.day_before, moves.day),
            lambda at: f"the first quote since {iso(moves.day_before[at])}",
            "In between, the old quote is carried forward.",
        )

    def _missing_days(self) -> None:
        apart = np.diff(self.days)
        if not len(apart):
            return
        holes = np.flatnonzero(apart > max(RATE_AGE_DAYS, 5 * np.median(apart)))
        cases = (
            CellLocation(
                "prices", None, None, f"no bond is quoted between {iso(self.days[at])} and {iso(self.days[at + 1])}"
            )
            for at in holes
        )
        self._log.add("warning", "missing_days", "prices", "Is a file missing?", len(holes), cases)

    def _thin_days(self) -> None:
        """Days with few quotes. One market's holiday also leaves few, so only the last day is held to half."""
        counts = np.array(self._outliers.counts, np.int64)
        if len(counts) <= _DAYS_COMPARED:
            return
        usual, counts = sliding_window_view(counts[:-1], _DAYS_COMPARED).min(axis=1), counts[_DAYS_COMPARED:]
        shares = np.append(np.full(len(counts) - 1, _THIN), _THIN_AT_THE_END)
        thin, days = np.flatnonzero((usual >= _LEAST_USUAL) & (counts < shares * usual)), self.days[_DAYS_COMPARED:]
        problems = (
            f"{iso(days[at])} has quotes for {counts[at]}, after {usual[at]} or more bonds a day" for at in thin[::-1]
        )
        cases = (CellLocation("prices", None, None, problem) for problem in problems)
        advice = "Is the file cut short? The other bonds keep their last prices."
        self._log.add("warning", "thin_day", "prices", advice, len(thin), cases)

    def of_last_quotes(self, events: Events, maturity: Floats) -> None:
        """Bonds whose quotes stop while they are outstanding."""
        end = np.fmin(maturity, events.first_dates(len(self._ids), "redemption", *_CREDIT_EVENTS))
        ended = np.flatnonzero(self._neglected(self.last_quoted, np.fmin(end, self.days.max(initial=0) + 1)))
        cases = (
            self._bonds.table.locate(
                int(self._bonds.first_row[bond]),
                "id",
                f"{quoted(self._ids[bond])} is outstanding, but has no quote after {iso(self.last_quoted[bond])}",
            )
            for bond in ended.tolist()
        )
        advice = f"{_CARRIED} If the bond was called or defaulted, add the event."
        self._log.add("warning", "stale_price", "bonds", advice, len(ended), cases)

    def _neglected(self, after: Floats, before: Floats) -> Flags:
        """Whether each gap is a long one, in which other bonds were quoted."""
        missed = np.searchsorted(self.days, before) - np.searchsorted(self.days, after, side="right")
        neglected: Flags = (before - after > GAP_DAYS) & (missed > 1)
        return neglected

    def _report(self, kind: str, moves: PriceMoves, chosen: Flags, problem: Callable[[int], str], advice: str) -> None:
        """Logs the chosen moves. A row counts once, however many of its sides are at fault."""
        ids, files, headers = self._ids, list(self._outliers.files), self._headers
        rows = np.flatnonzero(chosen)
        rows = rows[np.unique(moves.day[rows] * len(ids) + moves.bond[rows], return_index=True)[1]]
        cases = (
            CellLocation(
                files[moves.file[at]],
                int(moves.row[at]),
                headers[COLUMNS[moves.column[at]]],
                f"{problem(at)}, for {quoted(ids[moves.bond[at]])} on {iso(moves.day[at])}",
            )
            for at in rows.tolist()
        )
        self._log.add("warning", kind, "prices", advice, len(rows), cases)


def _described(quotes: Floats, problem: str) -> Callable[[int], str]:
    return lambda at: f"{quotes[at]:.12g} {problem}"
