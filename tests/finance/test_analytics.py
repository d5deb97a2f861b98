import numpy as np
import pytest
from pytest import approx

from rulebook.errors import DataError
from rulebook.finance import REASONS, yield_and_duration, z_spread
from tests.finance.bonds import Bond, day, flows_of, mixed_bonds


def solve(bond, settlement, dirty):
    return yield_and_duration(flows_of(bond), 0, day(settlement), dirty)


def test_a_zero_compounds_twice_a_year_whatever_its_frequency():
    solved = solve(Bond(kind="zero", frequency=1), "2025-01-15", 100 / 1.02**10)
    assert (solved.yield_, solved.duration) == approx((0.04, 5 / 1.02), abs=1e-13)


@pytest.mark.parametrize(("day_count", "sink_time"), [("30/360", 270 / 360), ("ACT/ACT", (1 + 92 / 184) / 2)])
def test_a_sink_between_coupons_is_paid_on_its_date_and_shrinks_the_next_coupon(day_count, sink_time):
    bond = Bond(day_count=day_count, sinks={"2028-01-15": 0.2, "2029-10-15": 0.2})
    payments = {0.5: 3, sink_time: 25, 1.0: 0.75 * 103}
    dirty = sum(amount / 1.035 ** (2 * time) for time, amount in payments.items())
    assert solve(bond, "2029-01-15", dirty).yield_ == approx(0.07, abs=1e-13)


@pytest.mark.parametrize("kind", ["floating", "variable", "fixed_to_floating"])
def test_a_fixing_is_not_known_before_its_date(kind):
    bond = Bond(kind=kind, rates={"2029-07-13": 10})
    assert solve(bond, "2029-01-15", 106).yield_ == approx(0, abs=1e-13)
    assert solve(bond, "2029-07-13", 108).yield_ == approx(0, abs=1e-13)


def test_a_step_up_is_known_ahead():
    assert solve(Bond(kind="step", rates={"2029-07-13": 10}), "2029-01-15", 108).yield_ == approx(0, abs=1e-13)


def test_given_periods_set_the_payment_times():
    periods = (("2028-01-15", "2028-07-15"), ("2028-07-15", "2029-07-15"), ("2029-07-15", "2030-01-15"))
    bond = Bond(issue="2028-01-15", day_count="ACT/ACT", periods=periods)
    assert solve(bond, "2028-01-15", 3 / 1.04 + 6 / 1.04**3 + 103 / 1.04**4).yield_ == approx(0.08, abs=1e-13)


@pytest.mark.parametrize("dirty", [1e-6, 0.01, 5000])
def test_extreme_prices_are_solved(dirty):
    growth = 1 + solve(Bond(maturity="2125-01-15"), "2025-01-15", dirty).yield_ / 2
    assert (3 * (1 / growth) ** np.arange(1, 201)).sum() + 100 * (1 / growth) ** 200 == approx(dirty, rel=1e-11)


def test_a_bond_with_no_solution_has_a_reason_and_disturbs_no_other():
    cases = [
        (Bond(maturity=None), 100, "it is a perpetual"),
        (Bond(maturity="2025-01-30"), 100, "it has matured or been repaid"),
        (Bond(sinks={"2025-01-15": 1.0}), 100, "it has matured or been repaid"),
        (Bond(), np.nan, "it has no price"),
        (Bond(), 0, "its dirty price is not above zero"),
        (Bond(coupon=np.nan), 100, "a coupon still to come is unknown"),
        (Bond(maturity="2025-01-31"), 100, "no finite rate gives its price"),
        (Bond(maturity="2025-02-01"), 0.001, "no finite rate gives its price"),
        (Bond(), 97, "solved"),
    ]
    bonds, dirty, reasons = zip(*cases, strict=True)
    alone = solve(Bond(), "2025-01-30", 97)
    for settlement in (day("2025-01-30"), [[day("2025-01-30")]]):
        solved = yield_and_duration(flows_of(*bonds), range(len(bonds)), settlement, dirty)
        assert tuple(REASONS[code] for code in solved.reason.flat) == reasons
        assert solved.yield_.ravel() == approx([np.nan] * 8 + [alone.yield_.item()], nan_ok=True, abs=1e-13)
        assert solved.duration.ravel() == approx([np.nan] * 8 + [alone.duration.item()], nan_ok=True, abs=1e-12)
    spread, reason = z_spread(flows_of(*bonds), range(len(bonds)), day("2025-01-30"), dirty, [1], [0.03])
    assert tuple(REASONS[code] for code in reason[:6]) == reasons[:6]
    assert np.isnan(spread).tolist() == [True] * 6 + [False] * 3


def test_z_spread_reads_the_curve_in_any_order_and_refuses_an_empty_one():
    flows, settlement = flows_of(Bond(kind="zero")), day("2030-01-15") - 2 * 365
    assert z_spread(flows, 0, settlement, 100 * np.exp(-0.1), [3, 1], [0.04, 0.02])[0] == approx(0.02)
    with pytest.raises(DataError, match="at least one point"):
        z_spread(flows, 0, settlement, 90, [], [])


@pytest.fixture(scope="module", params=[0.003, 0.1], ids=["calm", "wild"])
def market(request):
    random, count = np.random.default_rng(7), 700
    settlement = np.arange(day("2024-01-20"), day("2024-04-05"))[:, None]
    dirty = random.uniform(20, 130, count) * np.exp(random.normal(0, request.param, (len(settlement), count)).cumsum(0))
    dirty[random.random(dirty.shape) < 0.03] = np.nan
    return flows_of(*mixed_bonds(count, seed=2)), np.arange(count), settlement, dirty


def test_a_block_agrees_with_solving_each_cell(market):
    flows, bonds, settlement, dirty = market
    block = yield_and_duration(flows, bonds, settlement, dirty)
    cells = yield_and_duration(flows, *np.broadcast_arrays(bonds, settlement), dirty)
    assert np.array_equal(block.reason, cells.reason)
    assert np.mean(block.reason == 0) > 0.9
    np.testing.assert_allclose(block.yield_, cells.yield_, rtol=1e-10, atol=1e-11)
    np.testing.assert_allclose(block.duration, cells.duration, rtol=1e-10)


@pytest.mark.parametrize("size", [1e-9, 1e-6, 3e-6, 1e-4, 1e-3, 0.03, 0.3, 1.5])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_block_recovers_yields_of_every_size(size, sign):
    years, coupons, yield_ = np.array([1, 5, 30, 60]), np.array([0.125, 12, 6, 3]), sign * size
    flows = flows_of(*(Bond(coupon=c, maturity=f"{2025 + n}-01-15") for c, n in zip(coupons, years, strict=True)))
    number = np.arange(1, 121)[:, None]
    periods = number - 1 / 3
    present = (coupons / 2 * (number <= 2 * years) + 100 * (number == 2 * years)) * (1 + yield_ / 2) ** -periods
    solved = yield_and_duration(flows, range(4), [[day("2025-03-15")]], present.sum(axis=0))
    assert solved.yield_[0] == approx(yield_, rel=0, abs=1e-12)
    mean_years = (present * periods).sum(axis=0) / present.sum(axis=0) / 2
    assert solved.duration[0] == approx(mean_years / (1 + yield_ / 2), rel=1e-9)


@pytest.mark.parametrize("length", [1, 9, 40])
def test_later_days_and_other_bonds_change_no_byte(market, length):
    flows, bonds, settlement, dirty = market
    whole = yield_and_duration(flows, bonds, settlement, dirty)
    for some in (bonds[::-3], bonds[5:6]):
        part = yield_and_duration(flows, some, settlement[:length], dirty[:length, some])
        assert np.array_equal(part.yield_, whole.yield_[:length, some], equal_nan=True)
        assert np.array_equal(part.duration, whole.duration[:length, some], equal_nan=True)
