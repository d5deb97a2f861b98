"""The payments still to come to someone who buys a bond."""

from collections.abc import Iterator

import attrs
import numpy as np

from rulebook.finance import day_counts
from rulebook.finance.arrays import Bools, Floats, Ints, runs
from rulebook.finance.cash_flows import CashFlows
from rulebook.finance.dates import NEVER

_PAR = 100.0
_PAYMENTS_AT_ONCE = 32_768


@attrs.frozen(eq=False)
class Remaining:
    """The payments of several purchases, end to end: for each its coupons, its sinks, then its principal."""

    bonds: Ints
    days: Ints
    first: Ints  # each purchase's first payment
    owner: Ints  # each payment's purchase
    number: Ints  # each payment's coupon period
    date: Ints
    amount: Floats  # per 100 of the face on the day of purchase

    def total(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.first)

    def spread(self, values: Floats) -> Floats:
        return values.take(self.owner)


def remaining(flows: CashFlows, bonds: Ints, days: Ints) -> Iterator[tuple[slice, Remaining]]:
    """The payments of dated bonds that have face left, in batches that fit the processor's cache."""
    schedule, sinks = flows.schedule, flows.sinks.rows
    first = schedule.number(bonds, days)
    coupon_count = np.where(schedule.is_zero.take(bonds), 0, schedule.last.take(bonds) + 1 - first)
    counts = coupon_count + 1
    sinkers = sinks.having(bonds)
    counts[sinkers] += sinks.stop[bonds[sinkers]] - sinks.after(bonds[sinkers], days[sinkers])
    batch = counts.cumsum() // _PAYMENTS_AT_ONCE
    cuts = np.flatnonzero(np.diff(batch, prepend=-1, append=-1))
    for part in map(slice, cuts, cuts[1:]):
        yield part, _payments(flows, bonds[part], days[part], first[part], coupon_count[part], counts[part])


def _payments(flows: CashFlows, bonds: Ints, days: Ints, period: Ints, coupon_count: Ints, counts: Ints) -> Remaining:
    schedule, rates, sinks = flows.schedule, flows.rates, flows.sinks
    first = counts.cumsum() - counts
    principal = first + counts - 1

    # Every row starts as a coupon. The few that are something else are then overwritten.
    owner, number = runs(period, counts)
    payer = bonds.take(owner)
    periods = schedule.periods(payer, number)
    rate = rates.stated.take(payer)
    dated = rates.rows.having(payer)
    known_by = np.where(rates.is_reset.take(bonds), days, NEVER).take(owner[dated])
    rate[dated] = rates.on(payer[dated], np.minimum(periods.start[dated], known_by))
    date, amount = periods.end, rate * periods.fraction

    has_ex = np.flatnonzero((flows.ex_dates.days.take(bonds) > 0) & (coupon_count > 0))
    amount[first[has_ex[days[has_ex] >= flows.ex_dates.of(bonds[has_ex], periods.take(first[has_ex]))]]] = 0.0
    number[principal], date[principal], amount[principal] = 0, schedule.maturity.take(bonds), _PAR

    sinkers = sinks.rows.having(bonds)
    if len(sinkers):
        face = sinks.factor(bonds, days)
        which, rows = runs(first[sinkers], counts[sinkers])
        is_principal = rows == principal[sinkers[which]]
        amount[rows] *= sinks.factor(payer[rows], date[rows] - 1 + is_principal) / face[sinkers[which]]
        _, sink = sinks.between(bonds[sinkers], days[sinkers], NEVER)
        after_coupons = (first + coupon_count)[sinkers]
        _, rows = runs(after_coupons, principal[sinkers] - after_coupons)
        date[rows], amount[rows] = sinks.rows.date[sink], _PAR * sinks.repaid[sink] / face[owner[rows]]
    return Remaining(bonds, days, first, owner, number, date, amount)


def times(flows: CashFlows, payments: Remaining) -> Floats:
    """The day-count fraction from settlement straight to each payment."""
    schedule, bonds, days, owner = flows.schedule, payments.bonds, payments.days, payments.owner
    day_count = schedule.day_count.take(bonds)
    is_icma = day_count == day_counts.ICMA
    # A payment on the grid needs no date under ICMA: its period's number is its time.
    number, passed = schedule.grid.take(bonds).place(days)
    origin = np.where(is_icma, number - 1, day_counts.origin(day_count, days))
    per_year = np.where(is_icma, schedule.frequency.take(bonds), day_counts.TICKS_PER_YEAR.take(day_count))
    reading = day_counts.reading(day_counts.clock_for(day_count, days).take(owner), payments.date)
    ticks = np.where(is_icma.take(owner), payments.number, reading) - origin.take(owner)
    years: Floats = (ticks - payments.spread(passed * is_icma)) / payments.spread(per_year)

    off_grid = is_icma & may_pay_off_grid(flows, bonds)
    if off_grid.any():
        rows = np.flatnonzero(off_grid.take(owner))
        years[rows] = schedule.year_fraction(bonds[owner[rows]], days[owner[rows]], payments.date[rows])
    return years


def may_pay_off_grid(flows: CashFlows, bonds: Ints) -> Bools:
    return flows.schedule.pays_off_grid.take(bonds) | (flows.sinks.rows.count.take(bonds) > 0)


def unchanged_until(flows: CashFlows, bonds: Ints, days: Ints) -> Ints:
    """The first later day on which a buyer might get other payments."""
    _, periods, ended = flows.current(bonds, days)
    ex_date = flows.ex_dates.of(bonds, periods)
    until = np.where(ended, NEVER, np.where(days < ex_date, ex_date, periods.end))
    fixing = np.where(flows.rates.is_reset.take(bonds), flows.rates.rows.next_date(bonds, days, NEVER), NEVER)
    return np.minimum(np.minimum(until, fixing), flows.sinks.rows.next_date(bonds, days, NEVER))
