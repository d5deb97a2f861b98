"""Overnight rates compounded in arrears, and duration to the next reset."""

import attrs
import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

from rulebook.finance import yield_and_duration
from tests.finance.bonds import (
    Bond,
    day,
    days,
    flows_of,
    market_bond,
    mixed_bonds,
    ql_date,
    ql_day_count,
    ql_figures,
    ql_schedule,
    random_date,
    series,
)

FIRST_WEEK = {"2018-04-02": 1.80, "2018-04-03": 1.83, "2018-04-04": 1.74, "2018-04-05": 1.75, "2018-04-06": 1.75}
NOTE = market_bond("us_floater", coupon=np.nan, issue="2018-04-02", maturity="2020-04-02", reference_rate="sofr")


def note(fixings=FIRST_WEEK, **terms):
    return flows_of(attrs.evolve(NOTE, **terms), fixings={"sofr": series(fixings)})


@pytest.mark.parametrize("calendar", ["US_BONDS", ""])
def test_the_new_york_feds_index(calendar):
    accrued = note(calendar=calendar).accrued(0, days(*FIRST_WEEK, "2018-04-09"))
    index = [f"{1 + each / 100:.8f}" for each in accrued]
    assert index == ["1.00000000", "1.00005000", "1.00010084", "1.00014917", "1.00019779", "1.00034365"]


def test_a_row_of_coupons_wins_for_its_own_period():
    flows = note(rates={"2018-04-02": 3.6}, margin=0.05)
    assert flows.accrued(0, days("2018-04-12", "2018-07-03")) == approx([0.1, 1.8 / 360])
    assert flows.coupon_rate(0, days("2018-04-12", "2018-07-03")) == approx([3.6, 1.8])


def test_a_fixed_to_floating_bond_compounds_only_from_its_float_date():
    flows = note(kind="fixed_to_floating", coupon=3.6, float_date="2018-07-02")
    assert flows.accrued(0, days("2018-04-12", "2018-07-03")) == approx([0.1, 1.75 / 360])


def test_a_shifted_period_that_starts_on_a_holiday_is_observed_from_the_business_day_before():
    flows = note(issue="2018-04-07", lookback=1, observation_shift=True, fixings=FIRST_WEEK | {"2018-04-06": 3.6})
    assert flows.accrued(0, day("2018-04-10")) == approx(3.6 * 3 / 360)


def test_without_a_calendar_a_long_gap_between_fixings_is_reported():
    flows = note(FIRST_WEEK | {"2018-04-10": 1.7, "2018-04-20": 1.7})
    lacks = [flows.lacks_fixing([0], day("2018-04-02"), until).item() for until in days("2018-04-10", "2018-04-20")]
    assert lacks == [False, True]


def test_a_missing_fixing_takes_the_last_one_and_is_reported():
    flows = note({date: rate for date, rate in FIRST_WEEK.items() if date != "2018-04-04"}, calendar="US_BONDS")
    assert flows.accrued(0, day("2018-04-05")) == approx(100 * ((1 + 0.018 / 360) * (1 + 0.0183 / 360) ** 2 - 1))
    lacks = [flows.lacks_fixing([0], day("2018-04-02"), until).item() for until in days("2018-04-04", "2018-04-05")]
    assert lacks == [False, True]


@pytest.mark.parametrize("terms", [{"lookback": 2}, {"lookback": 2, "observation_shift": True}, {"fixings": {}}])
def test_interest_from_before_the_first_fixing_is_unknown(terms):
    flows = note(**terms)
    assert np.isnan(flows.accrued(0, day("2018-04-06")))
    assert flows.lacks_fixing([0], day("2018-04-02"), day("2018-04-06")).all()


def test_later_fixings_change_nothing():
    today, later = day("2018-04-05"), FIRST_WEEK | {"2018-04-05": 9, "2018-04-06": 9}
    found = [
        (flows.accrued(0, today), yield_and_duration(flows, 0, today, 100).yield_) for flows in (note(), note(later))
    ]
    assert found[0] == found[1]


def test_a_floaters_duration_runs_to_its_next_reset():
    bond = Bond("2024-04-15", "2029-04-15", np.nan, "ACT/360", 4, "floating", rates={"2024-04-15": 5.5})
    solved = yield_and_duration(flows_of(bond), 0, day("2024-06-28"), 100 + 5.5 * 74 / 360)
    growth = 1 + solved.yield_ / 4
    assert solved.yield_ == approx(0.055, abs=1e-5)
    assert solved.duration == approx(17 / 360 / growth)
    assert solved.convexity == approx(17 / 360 * 107 / 360 / growth**2)


@pytest.mark.parametrize("price", np.arange(110, 116, 0.5))
def test_a_floaters_duration_keeps_its_digits_at_a_yield_near_total_loss(price):
    bond = Bond("2022-06-12", "2024-06-12", 5, "ACT/ACT", 1, "floating")
    solved = yield_and_duration(flows_of(bond), 0, day("2024-06-11"), price)
    assert solved.duration == approx(1 / 366 / (105 / price) ** 366, rel=1e-9)


@pytest.mark.parametrize(
    ("day_count", "settles", "left"), [("30/360", "2024-01-31", 56), ("30/360 US", "2024-02-29", 26)]
)
def test_the_time_to_a_reset_runs_straight_from_a_month_end(day_count, settles, left):
    bond = Bond("2023-09-26", "2028-09-26", 6, day_count, 2, "floating")
    solved = yield_and_duration(flows_of(bond), 0, day(settles), 102)
    assert solved.duration * (1 + solved.yield_ / 2) == approx(left / 360)


def test_an_overnight_rate_resets_on_the_next_business_day():
    solved = yield_and_duration(note(), [0], days("2018-04-05", "2018-04-06")[:, None], 100.02)
    assert (solved.duration * (1 + solved.yield_ / 4)).ravel() == approx([1 / 360, 3 / 360])


def test_a_fixed_to_floating_bond_has_a_fixed_bonds_duration_until_it_floats():
    flows = flows_of(Bond(), Bond(kind="fixed_to_floating", float_date="2025-01-15"))
    duration = yield_and_duration(flows, [0, 1], days("2024-07-15", "2025-01-15")[:, None], 100).duration
    assert duration[:, 1] == approx([duration[0, 0], 0.5 / 1.03])


def test_a_block_of_days_gives_the_same_numbers_as_single_cells():
    random = np.random.default_rng(2)
    bonds = [attrs.evolve(bond, reference_rate="r" if n % 2 else "") for n, bond in enumerate(mixed_bonds(300, seed=6))]
    fixed_on = np.arange(day("2023-01-01"), day("2024-04-01"))
    flows = flows_of(*bonds, fixings={"r": (fixed_on, random.uniform(0, 5, len(fixed_on)))})
    block = np.arange(300), np.arange(day("2024-02-01"), day("2024-03-10"))[:, None]
    cells = np.broadcast_arrays(*block)
    for figure in (flows.accrued, flows.coupon_rate, flows.years_to_reset):
        np.testing.assert_array_equal(figure(*block), figure(*cells))
    found, expected = (yield_and_duration(flows, *each, 100.5).figures[:2] for each in (block, cells))
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-11)


@pytest.fixture
def quantlib_in_2026():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = ql_date("2026-01-05")
        yield
    ql.IndexManager.instance().clearHistories()


@pytest.mark.usefixtures("quantlib_in_2026")
@pytest.mark.parametrize(("lookback", "shift"), [(0, False), (5, False), (2, True), (5, True)])
@pytest.mark.parametrize(("convention", "make_index"), [("us_floater", ql.Sofr), ("uk_floater", ql.Sonia)])
def test_generated_notes_agree_with_quantlib(convention, make_index, lookback, shift):
    random, index = np.random.default_rng(lookback), make_index()
    fixed_on = np.arange(day("2021-12-01"), day("2026-01-03"))
    fixed_on = fixed_on[[index.isValidFixingDate(ql_date(date)) for date in fixed_on]]
    rates = random.uniform(-0.5, 6, len(fixed_on))
    index.addFixings([ql_date(date) for date in fixed_on], list(rates / 100))
    for _ in range(6):
        terms = {"lookback": lookback, "observation_shift": shift}
        life = {"issue": random_date(random, 2022, 2022), "maturity": random_date(random, 2024, 2024)}
        bond = market_bond(convention, reference_rate="r", margin=random.uniform(0, 1), **life, **terms)
        flows, day_count = flows_of(bond, fixings={"r": (fixed_on, rates)}), ql_day_count(bond.day_count)
        observing = {"lookbackDays": lookback, "applyObservationShift": shift} if lookback else {}
        leg = ql.OvernightLeg(
            [100], ql_schedule(bond), index, day_count, ql.Unadjusted, [], [bond.margin / 100], **observing
        )
        found = flows.coupons_between([0], 0, 30_000).amount
        # QuantLib shifts a period that starts on a holiday by one more day.
        starts = days(*(date.ISO() for date in ql_schedule(bond)))[:-1]
        alike = np.isin(starts, fixed_on) | (not shift)
        np.testing.assert_allclose(found[alike], np.array([flow.amount() for flow in leg])[alike], rtol=0, atol=1e-10)
        dates = np.arange(day(bond.issue), day(bond.maturity), 11)
        dates = dates[alike[np.searchsorted(starts, dates, side="right") - 1]]
        accrued = [ql.CashFlows.accruedAmount(leg, False, ql_date(date)) for date in dates]
        np.testing.assert_allclose(flows.accrued(0, dates), accrued, rtol=0, atol=1e-10)

        # For a yield, the rest of the note's life accrues at the latest fixing.
        today = np.intersect1d(np.setdiff1d(dates, starts), fixed_on)[-30:][0]
        latest = rates[np.searchsorted(fixed_on, today) - 1 - lookback] + bond.margin
        so_far, start, projected = ql.CashFlows.accruedAmount(leg, False, ql_date(today)), ql_date(today), []
        for end in (date for date in ql_schedule(bond) if date > ql_date(today)):
            projected.append(ql.SimpleCashFlow(so_far + latest * day_count.yearFraction(start, end), end))
            so_far, start = 0, end
        dirty, _, _ = ql_figures([*projected, ql.SimpleCashFlow(100, start)], bond, 0.04, today)
        assert yield_and_duration(flows, 0, today, dirty).yield_ == approx(0.04, abs=1e-10)
