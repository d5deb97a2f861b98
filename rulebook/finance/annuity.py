"""Yields of plain bonds for a month of days, without listing their payments.

After its next coupon such a bond pays m equal coupons, one period apart. At a continuous rate x for a period, all that
it pays is worth, at maturity,

    100 + coupon (exp(m x) - 1) / (exp(x) - 1) + next coupon exp(m x).

A day is accepted only where Newton's method on this has converged; the caller solves the others in another way.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rulebook.finance import day_counts
from rulebook.finance.arrays import CHUNK, Bools, Floats, Ints, chunks
from rulebook.finance.cash_flows import CashFlows
from rulebook.finance.remaining import PAR, may_pay_off_grid

# Under 30/360 a later day of the month may be read as another.
_LAST_PLAIN_DAY = 27
# Single precision is twice as fast, and comes near enough for two steps in double.
_STEPS = (("float32", 2), ("float64", 2))
_LAST_STEP = 1e-10
# Nearer zero, the slope is a small difference of large numbers.
_LEAST_RATE = 1e-6


def is_annuity(flows: CashFlows, bonds: Ints) -> Bools:
    schedule = flows.schedule
    day_count = schedule.day_count.take(bonds)
    evenly_timed = (day_count == day_counts.ICMA) | (schedule.grid.day.take(bonds) <= _LAST_PLAIN_DAY)
    one_coupon = day_counts.PAYS_EQUAL_COUPONS.take(day_count) & (flows.rates.rows.count.take(bonds) == 0)
    return np.asarray(evenly_timed & one_coupon & (schedule.last.take(bonds) == 0) & ~may_pay_off_grid(flows, bonds))


def solve_annuities(flows: CashFlows, bonds: Ints, days: Ints, prices: Floats) -> tuple[Floats, Floats, Bools]:
    """The continuous rate, the mean time and whether to trust them, for `prices` with a row for each of `days`."""
    schedule = flows.schedule
    number, current, _ = flows.current(bonds, np.full(len(bonds), days[0]))
    following = schedule.periods(bonds, np.minimum(number + 1, 0))
    ex_date, until = flows.ex_dates.of(bonds, current), flows.ex_dates.of(bonds, following)
    until = np.where(number == 0, current.end, until)
    frequency, day_count = schedule.frequency.take(bonds), schedule.day_count.take(bonds)
    first_coupon, coupon = flows.amounts(bonds, current), flows.rates.stated.take(bonds) / frequency

    opens, is_icma = schedule.grid.take(bonds).date(number - 1), day_count == day_counts.ICMA
    regular = (number + 1 >= schedule.first_on_grid.take(bonds)) & ~(is_icma & (days[0] < opens))
    length, next_length = (np.where(is_icma, span, 360 / frequency) for span in (current.end - opens, following.length))
    end = day_counts.origin(day_count, current.end).astype(np.float64)
    origins = day_counts.origin(np.arange(len(day_counts.TICKS_PER_YEAR)), days[:, None]).astype(np.float64)

    later, day = -number.astype(np.float64), days[:, None]
    rate, mean_time, trusted = np.empty_like(prices), np.empty_like(prices), np.empty(prices.shape, dtype=bool)
    for part in chunks(len(bonds), CHUNK // len(days)):
        paid = day >= current.end[part]
        life = end[part] - origins.take(day_count[part], axis=1)
        life /= np.where(paid, next_length[part], length[part])
        life += later[part]
        coming = np.where(paid, coupon[part], first_coupon[part] * (day < ex_date[part]))
        solved = _solve(prices[:, part], life, later[part] - paid, coupon[part], coming)
        rate[:, part], mean_time[:, part] = solved[0] * frequency[part], solved[1] / frequency[part]
        trusted[:, part] = solved[2] & (day < np.where(regular[part], until[part], days[0]))
    return rate, mean_time, trusted


def _solve(price: Floats, life: Floats, later: Floats, coupon: Floats, coming: Floats) -> tuple[Floats, Floats, Bools]:
    """In periods. `life` is the time to maturity, and `later` counts the coupons after the `coming` one."""
    clean = price - coming + coupon * (life - later)
    rate = (coupon + (PAR - clean) / np.maximum(life, 1)) / (0.4 * PAR + 0.6 * clean)
    for precision, steps in _STEPS:
        rate = np.asarray(rate, precision)
        terms = [np.asarray(each, precision) for each in (price, life, later, coupon, coming)]
        for _ in range(steps):
            step, mean_time = _newton_step(rate, *terms)
            rate += step
    return rate, mean_time, (abs(step) * life <= _LAST_STEP) & (abs(rate) > _LEAST_RATE) & (mean_time > 0)


def _newton_step(rate: NDArray[Any], *terms: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """On the logarithm of the price, which is nearly straight. Also gives the payments' mean time at `rate`."""
    price, life, later, coupon, coming = terms
    one_period, growth = np.expm1(rate), np.expm1(later * rate)
    capital = coupon / one_period
    coupons = capital * growth
    growth += 1
    value = coming * growth + coupons + PAR
    slope = (capital + coming) * later * growth - coupons / one_period - coupons
    mean_time = life - slope / value
    return (np.log(value / price) - rate * life) / mean_time, mean_time
