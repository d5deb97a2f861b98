"""The five published indices against plain, model-written programs, on synthetic markets.

compare.py runs as many seeds as wanted.
"""

from datetime import date

import pandas as pd
import pytest

from tests.reference.compare import NAMES, as_record, compare, compare_seed, differences, load, reference
from tests.reference.data import Market, read_folder
from tests.reference.days import reviews
from tests.reference.markets import market

# Among these are runs across the dates on which rules changed, and calls that settlement has run ahead of.
SEEDS = {
    "bloomberg_emted": [11, 21],
    "dbiq_em_liquid_balanced": [2, 41, 49],
    "mvis_em_aggregate": [4, 31, 70],
    "mvis_floating_rate": [1, 4],
    "solactive_em_hedged": [3, 4],
}


@pytest.mark.parametrize(("name", "seed"), [(name, seed) for name in NAMES for seed in SEEDS[name]])
def test_levels_and_weights_agree(name, seed):
    comparison = compare_seed(name, seed)
    assert comparison.faults[:5] == []
    assert comparison.expected and not comparison.refused_on, "the market gives no index"
    assert len({rebalance for rebalance, *_ in comparison.expected.constituents}) >= 3
    assert len(comparison.expected.constituents) > 40
    assert len(set(comparison.expected.levels.values())) > 100


def test_both_refuse_a_market_of_two_regions():
    tables, start, end = market("bloomberg_emted", SEEDS["bloomberg_emted"][0])
    merged = {"latin_america": "asia", "eastern_europe": "asia"}
    comparison = compare("bloomberg_emted", tables | {"countries": tables["countries"].replace(merged)}, start, end)
    assert comparison.faults == []
    assert comparison.refused_on == min(reviews(reference("bloomberg_emted").review_in, start, end))


def test_a_slightly_different_rule_is_noticed():
    tables, start, end = market("mvis_floating_rate", SEEDS["mvis_floating_rate"][0])
    result = load("mvis_floating_rate", bond_cap="2.0001%").run(tables, start, end, analytics=False)
    expected = reference("mvis_floating_rate").run(Market(tables), start, end)
    comparison = differences(expected, as_record(result.levels, result.constituents))
    assert comparison.faults
    assert min(comparison.level_gap, comparison.weight_gap) > 1e-9


@pytest.fixture(scope="module")
def conformance_market(shared):
    return Market(read_folder(shared / "conformance/market"))


@pytest.mark.parametrize("name", NAMES)
def test_the_reference_gives_the_conformance_results(shared, conformance_market, name):
    # The aggregate's capping is slow in plain loops.
    end = "2022-06-30" if name == "mvis_em_aggregate" else "2023-06-30"
    folder = shared / "conformance/expected" / name
    levels = pd.read_csv(folder / "levels.csv")
    constituents = pd.read_csv(folder / "constituents.csv", dtype={"id": str})
    expected = as_record(levels[levels["date"] <= end], constituents[constituents["rebalance_date"] <= end])
    found = reference(name).run(conformance_market, date(2021, 10, 1), date.fromisoformat(end))
    assert differences(expected, found).faults[:5] == []
