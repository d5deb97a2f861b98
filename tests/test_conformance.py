"""The five published indices against results from an independent program."""

import numpy as np
import pandas as pd
import pytest

import rulebook

NAMES = ["bloomberg_emted", "dbiq_em_liquid_balanced", "mvis_em_aggregate", "mvis_floating_rate", "solactive_em_hedged"]


def read(folder, table, keys):
    return pd.read_csv(folder / f"{table}.csv", dtype=dict.fromkeys(keys, str)).set_index(keys).sort_index()


@pytest.mark.parametrize("name", NAMES)
def test_levels_and_weights_agree(shared, tmp_path, name):
    rulebook.load(name).run(shared / "conformance/market", "2021-10-01", analytics=False, out=tmp_path)
    folders = tmp_path, shared / "conformance/expected" / name

    ours, theirs = (
        read(folder, "constituents", ["rebalance_date", "selection_date", "series", "id"]) for folder in folders
    )
    assert ours.index.equals(theirs.index)
    for column in ("target_weight", "weight"):
        np.testing.assert_allclose(ours[column], theirs[column], rtol=0, atol=1e-9)

    ours, theirs = (read(folder, "levels", ["date", "series"]) for folder in folders)
    assert ours.index.equals(theirs.index)
    np.testing.assert_allclose(ours["unrounded"], theirs["unrounded"], rtol=1e-9)
    np.testing.assert_array_equal(ours["level"], theirs["level"])
