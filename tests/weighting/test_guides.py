"""The guides' procedures are configurations of the general limits."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rulebook.weighting import apply_limits, confirm
from tests.weighting import by_the_book
from tests.weighting.build import cap, codes, country_limits, market, region_limits, shares, sizes, three_caps


@pytest.mark.parametrize("seed", range(25))
def test_mvis_three_caps(seed):
    weights, *columns = market(seed)
    expected, _ = by_the_book.mvis(weights.tolist(), *(column.tolist() for column in columns))
    outcome = apply_limits(weights, three_caps(*columns), max_passes=10_000)
    assert outcome.passes > 1
    assert_allclose(outcome.weights, expected, rtol=0, atol=1e-10)


def test_mvis_cycle_ends_when_the_excess_goes_to_sovereigns():
    # Two corporate countries must be equal, and one has a single issuer: together they hold 6% at most, not 40%.
    issuer = np.arange(23)
    country = np.array([0] + [1] * 20 + [2, 3])
    bucket = np.array([0] * 21 + [1, 2])
    corporate = bucket == 0
    weights = np.array([0.02] + [0.019] * 20 + [0.4, 0.2])
    outcome = apply_limits(weights, three_caps(issuer, country, bucket, corporate), max_passes=10_000)
    expected, passes = by_the_book.mvis(weights, issuer, country, bucket, corporate)
    assert outcome.passes == passes > 100
    assert_allclose(outcome.weights, expected, rtol=0, atol=1e-11)
    assert outcome.weights[corporate].sum() == pytest.approx(0.06, abs=1e-10)


@given(sizes(3, 4))
def test_emted_regions(weights):
    outcome = apply_limits(weights, region_limits(np.arange(len(weights))))
    assert_allclose(outcome.weights, by_the_book.emted_regions(weights), rtol=0, atol=1e-11)


@settings(max_examples=300)
@given(sizes(10, 20), st.data())
def test_emted_countries(weights, data):
    count = len(weights)
    region = codes(data.draw(st.lists(st.integers(0, 3), min_size=count, max_size=count)))
    limits = country_limits(np.arange(count), region)
    together = apply_limits(weights, limits).weights
    apart = apply_limits(apply_limits(weights, limits[:1]).weights, limits[1:], earlier=limits[:1]).weights
    assert_allclose(together, by_the_book.emted_countries(weights, region), rtol=0, atol=1e-10)
    assert_allclose(apart, together, rtol=0, atol=1e-14)
    confirm(together, limits)


def test_emted_seven_capped_of_twenty_draw_on_the_capped():
    weights = shares([100] * 7 + [1] * 13)
    outcome = apply_limits(weights, country_limits(np.arange(20), np.arange(20) % 4))
    assert_allclose(outcome.weights, [(1 - 13 * 0.025) / 7] * 7 + [0.025] * 13)


@given(sizes(1, 120), st.integers(1, 40))
def test_solactive_country_cap(weights, countries):
    country = np.arange(len(weights)) % countries
    before = np.bincount(country, weights)
    outcome = apply_limits(weights, [cap(country, 0.05, "country", otherwise_equal=True)])
    after = np.array(by_the_book.single_cap(before, max(0.05, 1 / len(before))))
    assert_allclose(outcome.weights, weights * (after / before)[country], rtol=0, atol=1e-10)
    assert outcome.reports[0].fallback == (len(before) < 20)
