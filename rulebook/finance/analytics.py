"""Yield, duration, convexity and z-spread, for all bonds at once. A bond with no solution gets NaN and a reason."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rulebook.errors import DataError
from rulebook.finance import annuity, expansion
from rulebook.finance.arrays import BLOCK_DAYS, Bools, Floats, Ints, as_ints, chunks, flattened, is_block
from rulebook.finance.calls import Redemptions
from rulebook.finance.cash_flows import CashFlows
from rulebook.finance.dates import NEVER
from rulebook.finance.remaining import FuturePayments, remaining, times
from rulebook.records import frozen

Reasons = NDArray[np.int8]

REASONS = (
    "solved",
    "it is a perpetual",
    "it has matured or been repaid",
    "it has no price",
    "its dirty price is not above zero",
    "a coupon still to come is unknown",
    "no finite rate gives its price",
    "the price of a call is unknown",
)
SOLVED, PERPETUAL, _REPAID, _NO_PRICE, _WORTHLESS, _UNKNOWN_COUPON, _NO_RATE, UNKNOWN_CALL = range(len(REASONS))

# How often a bond's series is rebuilt in one block before its remaining days are solved one by one.
_MOST_SERIES = 3
_BONDS_AT_ONCE = 16_384
# Rows longer than numpy's buffer are worked in place instead of being copied through it, which halves the time.
_SMALL_BUFFER = 256
_DAYS_IN_CURVE_YEAR = 365
_LEAST_GROWTH = 1e-4  # below it, 1 + yield has lost too many of its digits


@frozen(eq=False)
class Solved:
    """Yields and the price's sensitivity to them, with the reason for each one that is missing."""

    yield_: Floats  # a fraction, quoted by the bond's method
    duration: Floats  # modified, in years
    convexity: Floats  # the price's second derivative over the price, in years squared
    reason: Reasons  # place in REASONS

    @property
    def figures(self) -> tuple[Floats, Floats, Floats]:
        return self.yield_, self.duration, self.convexity


def yield_and_duration(flows: CashFlows, bonds: ArrayLike, days: ArrayLike, dirty: ArrayLike) -> Solved:
    """The yield to maturity, modified duration and convexity, from dirty prices per 100 for settlement on `days`.

    A row of bonds against a column of ascending days is the fast case. A result there depends only on the same bond's
    prices up to that day, so a block that is cut short gives the same bytes.
    """
    bonds, days, dirty = as_ints(bonds), as_ints(days), np.asarray(dirty, dtype=np.float64)
    shape = np.broadcast_shapes(bonds.shape, days.shape, dirty.shape)
    if not (is_block(bonds, days) and shape == (len(days), len(bonds))):
        _, (bonds, days, dirty) = flattened(bonds, days, dirty)
    solved = solve_to(flows, Redemptions.at_maturity(flows.schedule.maturity, bonds), days, dirty)
    yield_, duration, convexity = (figure.reshape(shape) for figure in solved.figures)
    return Solved(yield_, duration, convexity, solved.reason.reshape(shape))


def solve_to(flows: CashFlows, redemptions: Redemptions, days: Ints, dirty: Floats) -> Solved:
    """The figures to each redemption: on one day for each, or on every day of a column of ascending days."""
    with np.errstate(all="ignore"):
        if days.ndim == 1:
            solved = _solve_each(flows, redemptions, days, dirty)
        else:
            np.setbufsize(_SMALL_BUFFER)  # until the end of `errstate`
            solved = _solve_blocks(flows, redemptions, days[:, 0], dirty)
    _limit_to_next_reset(flows, redemptions, days, dirty, solved)
    return solved


def z_spread(
    flows: CashFlows, bonds: ArrayLike, day: int, dirty: ArrayLike, tenors: ArrayLike, zero_rates: ArrayLike
) -> tuple[Floats, Reasons]:
    """The continuous spread, as a fraction, over zero rates (continuous, ACT/365, linear, flat beyond the ends)."""
    tenors, zero_rates = np.asarray(tenors, dtype=np.float64), np.asarray(zero_rates, dtype=np.float64)
    if not len(tenors) or not (np.isfinite(tenors) & np.isfinite(zero_rates)).all():
        raise DataError("curves: a z-spread needs a curve of at least one point, each with a tenor and a rate.")
    order = tenors.argsort()
    shape, (bonds, days, dirty) = flattened(as_ints(bonds), as_ints(day), np.asarray(dirty, dtype=np.float64))
    redemptions = Redemptions.at_maturity(flows.schedule.maturity, bonds)
    reason = _reasons_before_solving(flows, redemptions, days, dirty)
    spread, sound = np.full(len(bonds), np.nan), np.flatnonzero(reason == SOLVED)
    with np.errstate(all="ignore"):
        for part, payments in remaining(flows, redemptions.take(sound), days[sound]):
            years, places = (payments.date - day) / _DAYS_IN_CURVE_YEAR, sound[part]
            values = payments.amount * np.exp(-np.interp(years, tenors[order], zero_rates[order]) * years)
            solution = payments.solve(values, years, dirty[places])
            spread[places] = np.where(solution.converged, solution.rate, np.nan)
            reason[places] = _reasons_after_solving(payments, solution.converged)
    return spread.reshape(shape), reason.reshape(shape)


def _reasons_before_solving(flows: CashFlows, redemptions: Redemptions, days: Ints, dirty: Floats) -> Reasons:
    """The reasons that can be seen without solving."""
    reason = np.zeros(dirty.shape, dtype=np.int8)
    reason[dirty <= 0] = _WORTHLESS
    reason[~np.isfinite(dirty)] = _NO_PRICE
    reason[days >= np.minimum(redemptions.date, flows.repaid_on.take(redemptions.bonds))] = _REPAID
    reason[..., redemptions.date == NEVER] = PERPETUAL
    return reason


def _reasons_after_solving(payments: FuturePayments, found: Bools) -> Ints | int:
    """The reason for each rate that the solver did not find."""
    if found.all():
        return SOLVED
    unknown = np.isnan(payments.total(payments.amount))
    return np.select([found, unknown], [SOLVED, _UNKNOWN_COUPON], _NO_RATE)


def _solve_each(flows: CashFlows, redemptions: Redemptions, days: Ints, dirty: Floats) -> Solved:
    """The figures of each purchase, from a list of its own payments."""
    reason = _reasons_before_solving(flows, redemptions, days, dirty)
    figures, sound = np.full((3, len(days)), np.nan), np.flatnonzero(reason == SOLVED)
    for part, payments in remaining(flows, redemptions.take(sound), days[sound]):
        places = sound[part]
        solution = payments.solve(payments.amount, times(flows, payments), dirty[places])
        found = np.empty((3, len(places)))
        flows.yield_methods.of(payments.redemptions).quote(solution, days[places], found)
        finite = solution.converged & np.isfinite(found).all(axis=0)
        figures[:, places] = np.where(finite, found, np.nan)
        reason[places] = _reasons_after_solving(payments, finite)
    return Solved(figures[0], figures[1], figures[2], reason)


def _solve_blocks(flows: CashFlows, redemptions: Redemptions, days: Ints, dirty: Floats) -> Solved:
    """The figures on many days, a month of days and a few thousand bonds at a time."""
    shape = len(days), len(redemptions.bonds)
    dirty = np.broadcast_to(dirty, shape)
    reason = _reasons_before_solving(flows, redemptions, days[:, None], dirty)
    figures = np.empty((3, *shape))
    for rows in chunks(shape[0], BLOCK_DAYS):
        for columns in chunks(shape[1], _BONDS_AT_ONCE):
            cells = rows, columns
            _solve_block(flows, redemptions.take(columns), days[rows], dirty[cells], figures[:, *cells], reason[cells])
    return Solved(figures[0], figures[1], figures[2], reason)


def _solve_block(
    flows: CashFlows, redemptions: Redemptions, days: Ints, dirty: Floats, figures: Floats, reason: Reasons
) -> None:
    """Fill in `figures`, valuing each day's payments in the cheapest way that is accurate.

    That is a closed form, or else a series around an earlier day's rate, or else a list of the day's own payments.
    """
    pending, solved = reason == SOLVED, np.zeros(reason.shape, dtype=bool)
    plain = annuity.suits(flows, redemptions)
    if plain.any():
        prices = dirty if plain.all() else dirty.compress(plain, axis=1)
        found, converged = annuity.solve_block(flows, redemptions.take(plain), days, prices)
        # To gather whole rows is several times as fast as to scatter columns.
        source = plain.cumsum() - 1
        found.take(source, axis=2, out=figures, mode="clip")
        solved = converged.take(source, axis=1) & plain & pending
    expandable = expansion.suits(flows, redemptions.bonds)
    for _ in range(_MOST_SERIES):
        waiting = pending & ~solved
        columns = np.flatnonzero(waiting.any(axis=0) & expandable)
        if not len(columns):
            break
        waiting, prices = waiting.take(columns, axis=1), dirty.take(columns, axis=1)
        found, converged = expansion.solve_block(flows, redemptions.take(columns), days, prices, waiting.argmax(axis=0))
        converged &= waiting
        for known, new in zip(figures, found, strict=True):
            known[:, columns] = np.where(converged, new, known.take(columns, axis=1))
        solved[:, columns] |= converged
    rows, columns = np.divmod(np.flatnonzero(~solved), len(redemptions.bonds))
    figures[:, rows, columns] = np.nan
    is_pending = pending[rows, columns]
    if is_pending.any():
        cells = rows, columns = rows[is_pending], columns[is_pending]
        rest = _solve_each(flows, redemptions.take(columns), days[rows], dirty[cells])
        figures[:, rows, columns], reason[cells] = rest.figures, rest.reason


def _limit_to_next_reset(flows: CashFlows, redemptions: Redemptions, days: Ints, dirty: Floats, solved: Solved) -> None:
    """Give each floater the duration and convexity of one payment at its next reset, where that is the shorter."""
    floaters = np.flatnonzero(flows.rates.floats_from.take(redemptions.bonds) <= days.max(initial=-NEVER))
    if not len(floaters):
        return
    bonds = redemptions.bonds[floaters]
    if days.ndim == 1:
        days = days[floaters]
    years, period = flows.years_to_reset(bonds, days), 1 / flows.yield_methods.frequency.take(bonds)
    yield_, duration, convexity = (figure.take(floaters, axis=-1) for figure in solved.figures)
    with np.errstate(all="ignore"):
        growth = 1 + yield_ * period
        cells = np.nonzero(np.abs(growth) < _LEAST_GROWTH)
        if len(cells[0]):
            prices = np.broadcast_to(dirty, solved.yield_.shape).take(floaters, axis=-1)[cells]
            settled = np.broadcast_to(days, growth.shape)[cells]
            growth[cells] = _exact_growth(flows, redemptions.take(floaters[cells[-1]]), settled, prices, growth[cells])
        discount = 1 / growth
        to_reset = years * discount
        shorter = (to_reset < duration) & (discount > 0)
        solved.duration[..., floaters] = np.where(shorter, to_reset, duration)
        solved.convexity[..., floaters] = np.where(shorter, to_reset * (years + period) * discount, convexity)


def _exact_growth(flows: CashFlows, redemptions: Redemptions, days: Ints, dirty: Floats, quoted: Floats) -> Floats:
    """What 1 grows to in one compounding period, from the continuous rate. At simple interest it is as `quoted`."""
    rate, quoting = np.empty(len(days)), flows.yield_methods.of(redemptions)
    for part, payments in remaining(flows, redemptions, days):
        rate[part] = payments.solve(payments.amount, times(flows, payments), dirty[part]).rate
    return np.where(days < quoting.simple_from, np.exp(rate / quoting.frequency), quoted)
