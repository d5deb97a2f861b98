"""Published levels are made from a run's own by a known change, which the reconciliation must find."""

import json

import numpy as np
import pandas as pd
import pytest

import rulebook

RULES = """language 1
index T "Test index" {}
schedule monthly { select on last weekday rebalance on last weekday }
weight by market_value
subindex T5 "Short" where maturity < 2031-01-01
"""
DAYS = pd.bdate_range("2024-01-31", "2024-05-31")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two bonds on random walks. A pays a coupon on 15 March, and B drops by 5 points on 10 April."""
    folder = tmp_path_factory.mktemp("reconcile")
    (folder / "t.rules").write_text(RULES)
    bonds = pd.DataFrame(
        {"id": ["A", "B"], "name": ["<b>A</b>", "Bond B"], "maturity": ["2030-03-15", "2035-06-20"]}
    ).assign(currency="USD", coupon=6, frequency=2, day_count="30/360", amount=1e9)
    walks = 100 + np.random.default_rng(1).normal(0, 0.1, (len(DAYS), 2)).cumsum(axis=0)
    walks[DAYS >= "2024-04-10", 1] -= 5
    prices = pd.DataFrame(walks, columns=["A", "B"]).assign(date=DAYS).melt("date", var_name="id", value_name="price")
    rulebook.load(folder / "t.rules").run({"bonds": bonds, "prices": prices}, holdings=True, out=folder / "run")
    return folder


@pytest.fixture(scope="module")
def run(folder):
    return rulebook.read_result(folder / "run")


@pytest.fixture
def wide(run):
    return run.levels.pivot(index="date", columns="series", values="unrounded")


def from_returns(returns):
    return (1000 * (1 + returns.fillna(0)).cumprod()).to_frame("T")


def test_the_close_of_a_table_of_bars_is_the_index(run, wide):
    assert run.reconcile(pd.DataFrame({"Open": 100.0, "High": wide["T"].cummax(), "Close": wide["T"]})).ok


def test_large_whole_levels_are_rounded_to_a_unit(run, wide):
    assert run.reconcile((wide * 100).round()).ok
    assert not run.reconcile((wide * 100).round() + 3 * (wide.index > "2024-03-01")[:, None]).ok


def test_rounded_levels_on_another_base_agree(run, wide):
    found = run.reconcile((wide * 17.3).round(2))
    assert found.ok and found.worst_days.empty and list(found.summary["series"]) == ["T", "T5"]
    assert any("Only returns were compared" in note for note in found.warnings)


def test_gaps_are_differences_of_returns(run, wide):
    published = pd.DataFrame({"date": ["2024-01-31", "2024-02-29", "2024-03-28"], "level": [200, 202, 199.98]})
    months = run.reconcile(published).months
    ours = wide["T"][published["date"]].to_numpy()
    assert months["published"].tolist() == pytest.approx([0.01, -0.01])
    assert months["gap"].tolist() == pytest.approx(ours[1:] / ours[:-1] - [1.01, 0.99])


def test_days_that_one_side_has_are_a_finding(run, wide):
    wide.loc[pd.Timestamp("2024-03-02")] = wide.loc["2024-03-01"]
    found = run.reconcile(wide[["T"]].drop("2024-04-01"))
    assert not found.ok and found.worst_days.empty
    assert found.unmatched_days.astype(str).to_numpy().tolist() == [
        ["T", "2024-03-02", "published"],
        ["T", "2024-04-01", "ours"],
    ]


def fee(returns):
    return returns - 0.005 * DAYS.to_series().diff().dt.days / 365.25


def cost(returns):
    return returns - 2e-4 * DAYS.isin(pd.date_range("2024-02-01", "2024-05-31", freq="BME"))


def other_bonds_in_march(returns):
    return returns + np.random.default_rng(2).normal(0, 2e-4, len(DAYS)) * (DAYS.month == 3)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (fee, "The run gains steadily, by 50.00 bp a year"),
        (cost, "100% of the gaps arise on rebalance days"),
        (lambda returns: returns.shift(1), "one day later than ours"),
        (lambda returns: returns.shift(-1), "one day earlier than ours"),
        (lambda returns: returns * 1.2, "1.20 times ours"),
        (other_bonds_in_march, "between the rebalance of 2024-02-29 and the next"),
    ],
)
def test_a_pattern_names_its_cause_and_no_other(run, wide, change, cause):
    (series,) = run.reconcile(from_returns(change(wide["T"].pct_change())))._comparison.series
    assert len(series.causes) == 1 and cause in series.causes[0]


def test_noise_has_no_cause(run, wide):
    noise = np.random.default_rng(3).normal(0, 1e-4, len(DAYS))
    found = run.reconcile(from_returns(wide["T"].pct_change() + noise))
    assert not found.ok and found.summary["cause"].tolist() == [""]
    assert run.reconcile(from_returns(wide["T"].pct_change() + noise), tolerance=5e-4).ok


def test_a_fee_below_each_days_rounding_is_still_found(run, wide):
    found = run.reconcile(
        (from_returns(fee(wide["T"].pct_change()) * 0.1 + wide["T"].pct_change() * 0.9) / 10).round(2)
    )
    assert not found.ok and "but the whole return does" in " ".join(str(found).split())


@pytest.mark.parametrize(
    ("day", "missed", "cause"),
    [("2024-03-15", 3 / 204, "the cash received"), ("2024-04-10", -5 / 202, "the move of B")],
)
def test_a_missed_payment_or_move_is_named(run, wide, day, missed, cause):
    returns = wide["T"].pct_change()
    returns[day] -= missed
    found = run.reconcile(from_returns(returns))
    (worst,) = found.worst_days.itertuples()
    assert worst.end == pd.Timestamp(day) and worst.gap == pytest.approx(missed) and cause in worst.cause
    if missed < 0:
        first = found.movers.iloc[0]
        assert first["id"] == "B" and first["price"] - first["price_before"] == pytest.approx(-5, abs=0.3)


def test_series_are_paired_by_code_title_or_choice(run, wide):
    assert run.reconcile(wide.set_axis(["test index", "t-5"], axis=1)).summary["series"].tolist() == ["T", "T5"]
    assert run.reconcile(wide.set_axis(["T", "T 5+"], axis=1)).summary["series"].tolist() == ["T"]
    renamed = wide.set_axis(["X", "Y"], axis=1)
    assert run.reconcile(renamed, series={"T5": "Y"}).ok
    assert not run.reconcile(renamed, series={"T5": "X"}).ok
    with pytest.raises(rulebook.DataError, match="The run has T, T5, and the published table X, Y"):
        run.reconcile(renamed)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,level\n2020-01-02,100\n2020-01-03,101\n", "needs two days that both have"),
        ("date,level\n2024-02-01,100\n2024-02-01,101\n", "row 2 has 100 for the same date"),
        ("date,level\n2024-02-01,100\n2024-02-02,0\n", "row 3, column level: 0 is no index level"),
        ("date,series,last\n2024-02-01,T,100\n", "has no column level"),
        ("date,level\n", "has no levels"),
    ],
)
def test_unusable_levels_are_refused(cli, folder, tmp_path, text, message):
    (tmp_path / "levels.csv").write_text(text)
    done = cli("reconcile", folder / "run", "--levels", tmp_path / "levels.csv")
    assert done.status == 2 and message in done.err


def test_the_command_reads_long_and_wide_files_and_writes_a_page(cli, folder, wide, tmp_path):
    long, out = tmp_path / "long.csv", tmp_path / "page.html"
    wide.stack().rename("level").to_csv(long)
    assert cli("reconcile", folder / "run", "--levels", long).status == 0
    wide.loc["2024-02-14"] *= 1.001
    wide.round(4).to_csv(tmp_path / "wide.csv", sep=";", decimal=",", date_format="%d.%m.%Y")
    done = cli("reconcile", folder / "run", "--levels", tmp_path / "wide.csv", "--json", "--out", out)
    worst = json.loads(done.out)["series"][0]["worst_days"]
    assert done.status == 1 and sorted(each["day"]["end"] for each in worst) == ["2024-02-14", "2024-02-15"]
    assert all("differs on 2024-02-14 alone" in each["cause"] for each in worst)
    assert "&lt;b&gt;A&lt;/b&gt;" in out.read_text() and "<b>A" not in out.read_text()
