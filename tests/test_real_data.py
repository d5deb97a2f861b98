"""Public data, unedited."""

from datetime import date

import pandas as pd
import pytest
from pytest import approx

import rulebook

DAYS = {"turkey": "2024-11-29", "romania": "2026-07-31", "nport_2023_03": "2023-03-31", "nport_2023_12": "2023-12-29"}


def test_one_bucket_cannot_meet_its_cap(shared, cli, tmp_path):
    run = ["run", "mvis_em_aggregate", "--data", shared / "data/turkey", "--out", tmp_path, "--no-analytics"]
    refused = cli(*run)
    assert refused.status == 1
    assert "one bucket cannot meet a cap of 50%" in refused.err
    assert cli(*run, "--set", "bucket_cap=100%").status == 0
    days = pd.read_csv(tmp_path / "levels.csv")["date"]
    assert (days.min(), days.max()) == ("2010-04-30", "2025-02-21")


def test_a_month_of_turkish_levels_by_plain_arithmetic(shared):
    """February 2021: dollar bonds paying twice a year under 30E/360, euro bonds once a year under ACT/ACT."""
    folder, first, last = shared / "data/turkey", date(2021, 1, 29), date(2021, 2, 26)
    bonds = pd.read_csv(folder / "bonds.csv", keep_default_na=False).set_index("id")
    prices, fx = pd.read_csv(folder / "prices.csv.gz"), pd.read_csv(folder / "fx.csv")
    prices = prices[prices["date"].between("2021-01-22", str(last))]
    held = bonds.loc[sorted(set(prices["id"][prices["date"] <= str(first)]))]

    def usd(bond, day):
        return 1 if bond.currency == "USD" else fx[(fx["currency"] == "EUR") & (fx["date"] <= str(day))]["usd"].iloc[-1]

    def worth(bond, day):
        maturity = date.fromisoformat(bond.maturity)
        dates = [(pd.Timestamp(maturity) - pd.DateOffset(months=12 // bond.frequency * n)).date() for n in range(80)]
        start, end = max(each for each in dates if each <= day), min(each for each in dates if each > day)
        if str(start) < max(bond.issue_date, bond.first_coupon_date):
            start = date.fromisoformat(bond.issue_date)
        if bond.currency == "USD":
            years = (
                day.year - start.year + (day.month - start.month) / 12 + (min(day.day, 30) - min(start.day, 30)) / 360
            )
        else:
            years = (day - start).days / (end - start).days
        quote = prices[(prices["id"] == bond.Index) & (prices["date"] <= str(day))].iloc[-1]
        paid_on = pd.offsets.BDay().rollforward(start).date()
        cash = bond.coupon / bond.frequency * usd(bond, paid_on) if start > first else 0
        return ((quote.bid + quote.ask) / 2 + bond.coupon * years) * usd(bond, day) + cash

    days = pd.bdate_range(first, last).date
    totals = [sum(worth(bond, day) for bond in held.itertuples()) for day in days]  # all have the same amount
    result = rulebook.load("market_value").run(folder, first, last)
    assert set(held["currency"]) == {"USD", "EUR"}
    assert result.statistics["cash"].max() > 0
    assert result.levels["unrounded"].tolist() == approx([100 * total / totals[0] for total in totals], rel=1e-12)


def test_market_value_runs_on_romania(shared):
    result = rulebook.load("market_value").run(shared / "data/romania")
    assert result.levels["date"].tolist() == pd.bdate_range("2026-02-27", "2026-08-21").tolist()
    assert "no fixing" in " ".join(result.warnings)


@pytest.mark.parametrize("name", ["nport_2023_03", "nport_2023_12"])
def test_market_value_reviews_a_filing(shared, name):
    held = rulebook.load("market_value").review(shared / "data" / name, DAYS[name]).constituents
    bonds = pd.read_csv(shared / "data" / name / "bonds.csv")
    assert set(held["id"]) == set(bonds["id"][~(bonds["maturity"] <= DAYS[name])])
    assert held["weight"].sum() == approx(1)


def test_a_filing_gives_a_capped_sovereign_index(shared):
    held = rulebook.load("bloomberg_emted").review(shared / "data/nport_2023_12", "2023-12-29").constituents
    by_country = held.groupby("country")["target_weight"].sum()
    assert by_country.sum() == approx(1)
    assert by_country.between(0.025 - 1e-12, 0.1 + 1e-12).all()


@pytest.mark.parametrize("data", DAYS)
@pytest.mark.parametrize(
    ("name", "lack"),
    [
        ("dbiq_em_liquid_balanced", "there is no curves table"),
        ("mvis_floating_rate", "by (floater|reporting): "),
        ("solactive_em_hedged", "no bond is left"),
    ],
)
def test_other_pairings_name_what_the_data_lacks(shared, data, name, lack):
    with pytest.raises(rulebook.RulebookError, match=lack):
        rulebook.load(name).review(shared / "data" / data, DAYS[data])
