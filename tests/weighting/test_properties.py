"""What must be true of any limits on any weights."""

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rulebook.weighting import LimitError, Tier, apply_limits, feasible
from tests.weighting.build import codes, five_ten_forty, limit, shares, sizes

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@st.composite
def problems(draw, above=True):
    weights = draw(sizes(4, 16))
    count = len(weights)
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    if draw(st.booleans()):
        weights = shares(weights * (np.arange(count) != 1))
    limits = []
    for _ in range(draw(st.integers(1, 3))):
        kind = draw(st.sampled_from(["cap", "cap", "floor"]))
        parent = codes(random.integers(0, 2, count)) if draw(st.booleans()) else None
        groups = codes(random.integers(0, 8, count) + (0 if parent is None else 8 * parent))
        groups -= draw(st.booleans())
        tiers = [
            Tier("all"),
            Tier("same", random.integers(0, 3, count)),
            Tier("where", random.random(count) < 0.6, draw(st.sampled_from([None, 2]))),
            Tier("up_to", np.full(count, 0.1)) if kind == "cap" else Tier("capped"),
        ]
        options = {"within": parent, "tiers": tuple(draw(st.lists(st.sampled_from(tiers), max_size=3)))}
        if above and kind == "cap" and draw(st.booleans()):
            options["above"] = 0.2
        else:
            options["otherwise_equal"] = draw(st.booleans())
        bound = draw(st.sampled_from([0.2, 0.25, 0.4, 0.6] if kind == "cap" else [0.02, 0.1, 0.25]))
        limits.append(limit(kind, groups, bound, **options))
    return weights, limits


def holds(weights, start, rule):
    parents = np.zeros(len(weights)) if rule.within is None else rule.within
    for parent in np.unique(parents):
        inside = parents == parent
        whole, bound = weights[inside].sum(), rule.bound[0]
        groups = np.unique(rule.groups[inside & (rule.groups >= 0) & (start > 0)])
        if not whole or not groups.size:
            continue
        parts = np.array([weights[rule.groups == group].sum() / whole for group in groups])
        if rule.above is not None:
            parts = parts[parts > rule.above + 1e-9].sum()
        if rule.otherwise_equal and rule.kind == "floor":
            bound = min(bound, 1 / len(groups))
        elif rule.otherwise_equal and not start[inside & (rule.groups < 0)].any():
            bound = max(bound, 1 / len(groups))
        if np.any(parts > bound + 1e-9 if rule.kind == "cap" else parts < bound - 1e-9):
            return False
    return True


def attempt(weights, limits, max_passes=60):
    try:
        return apply_limits(weights, limits, max_passes=max_passes).weights
    except LimitError as error:
        return error


@settings(max_examples=120)
@given(problems())
def test_limits_hold_or_are_refused_for_the_right_reason(problem):
    weights, limits = problem
    weights.flags.writeable = False
    result = attempt(weights, limits)
    if isinstance(result, LimitError):
        assert (result.cause == "unreachable") == feasible(limits, weights > 0)
        assert result.limit in limits
    else:
        assert result.sum() == pytest.approx(1, abs=1e-12)
        assert (result >= 0).all()
        assert not result[weights == 0].any()
        assert all(holds(result, weights, rule) for rule in limits)
        assert feasible(limits, weights > 0)


@given(problems(above=False), st.integers(0, 2**32))
def test_row_order_and_numbering_do_not_matter(problem, seed):
    weights, limits = problem
    random = np.random.default_rng(seed)
    order = random.permutation(len(weights))

    def renumber(values):
        return np.append(random.permutation(values.max() + 1), -1)[values[order]]

    shuffled = [
        evolve(
            rule,
            groups=renumber(rule.groups),
            within=None if rule.within is None else renumber(rule.within),
            tiers=tuple(t if t.values is None else evolve(t, values=t.values[order]) for t in rule.tiers),
        )
        for rule in limits
    ]
    first, second = attempt(weights, limits, None), attempt(weights[order], shuffled, None)
    if isinstance(first, LimitError):
        assert second.cause == first.cause
    else:
        assert_allclose(second, first[order], rtol=0, atol=1e-11)


@settings(max_examples=200)
@given(sizes(16, 30), st.booleans())
def test_five_ten_forty_is_reached_from_sixteen_issuers(weights, plain_cap_first):
    limits = five_ten_forty(len(weights))
    result = apply_limits(weights, limits if plain_cap_first else limits[::-1], max_passes=3).weights
    assert result.sum() == pytest.approx(1, abs=1e-12)
    assert result.max() <= 0.1 + 1e-11
    assert result[result > 0.05 + 1e-11].sum() <= 0.4 + 1e-11


@settings(max_examples=30)
@given(sizes(16, 19), sizes(16, 19))
def test_five_ten_forty_within_parents_treats_each_as_an_index(left, right):
    parent = np.repeat([0, 1], [len(left), len(right)])
    both = apply_limits(np.append(left / 4, right * 3 / 4), five_ten_forty(len(parent), within=parent), max_passes=3)
    alone = [apply_limits(part, five_ten_forty(len(part)), max_passes=3).weights for part in (left, right)]
    assert_allclose(both.weights, np.append(alone[0] / 4, alone[1] * 3 / 4), rtol=0, atol=1e-11)


@pytest.mark.parametrize("seed", range(8))
def test_bonds_that_a_floor_drains_keep_nothing_in_any_order(seed):
    """Four groups at a quarter each leave nothing for the two other bonds of their parent."""
    order = np.random.default_rng(seed).permutation(11)
    groups, parents = np.array([2, 2, -1, 0, 1, 4, 1, -1, 4, 3, 5]), np.array([0, 0, 0, 0, 0, 1, 0, 0, 1, 0, 1])
    weights = shares([1, 1, 1, 1, 1, 1, 3, 2, 1, 1, 2])
    result = attempt(weights[order], [limit("floor", groups[order], 0.25, within=parents[order])], None)
    assert result[groups[order] < 0].tolist() == [0, 0]
