import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from rulebook.errors import RulebookError
from rulebook.market.sample import sample_market, write_sample
from rulebook.vocabulary.ratings import NOTCHES

MONTH_ENDS = pd.date_range("2023-01-01", "2024-12-31", freq="BME")


@pytest.fixture(scope="module", params=[{}, {"seed": 7}], ids=["default", "other seed"])
def market(request):
    return sample_market(**request.param)


def live(market, day):
    """The bonds quoted on a day, as they then stood."""
    rows = market["bonds"]
    rows = rows[~(rows["as_of"] > day)].drop_duplicates("id", keep="last")
    rows = rows.merge(market["prices"][market["prices"]["date"] == day], on="id")
    usd = market["fx"][market["fx"]["date"] == day].set_index("currency")["usd"].to_dict() | {"USD": 1}
    size = rows["amount"] * rows["currency"].map(usd)
    return rows.assign(size=size, value=size * rows["bid"] / 100, years=(rows["maturity"] - day).dt.days / 365.25)


@pytest.fixture(scope="module")
def months(market):
    emerging = market["countries"].dropna(subset="region")[["country", "region"]]
    return [live(market, day).merge(emerging, how="left") for day in MONTH_ENDS]


def shares(bonds, by):
    return bonds.groupby(by)["value"].sum() / bonds["value"].sum()


def quantlib_bond(bond):
    issue, maturity, day = (ql.Date(d.day, d.month, d.year) for d in (bond.issue_date, bond.maturity, bond.date))
    schedule = ql.MakeSchedule(issue, maturity, ql.Period(12 // bond.frequency, ql.Months))
    return ql.FixedRateBond(0, 100, schedule, [bond.coupon / 100], ql.ActualActual(ql.ActualActual.ISMA)), day


def yield_and_duration(bond):
    fixed, day = quantlib_bond(bond)
    terms = (fixed.dayCounter(), ql.Compounded, bond.frequency)
    rate = ql.BondFunctions.bondYield(fixed, ql.BondPrice(bond.bid, ql.BondPrice.Clean), *terms, day)
    return 100 * rate, ql.BondFunctions.duration(fixed, rate, *terms, ql.Duration.Modified, day)


def test_the_seed_decides_everything():
    first, again, other = (sample_market(seed, bonds=150, years=1) for seed in (3, 3, 4))
    assert all(first[name].equals(again[name]) for name in first)
    assert not first["prices"].equals(other["prices"])


def test_size_and_period_follow_the_arguments():
    prices = sample_market(bonds=1200, start="2016-02-29", years=1)["prices"]
    assert [str(day.date()) for day in prices["date"].agg(["min", "max"])] == ["2016-02-29", "2017-02-27"]
    assert prices.groupby("date").size().between(1050, 1350).all()


@pytest.mark.parametrize("arguments", [{"bonds": 3}, {"years": 0}, {"seed": -1}, {"start": "soon"}])
def test_unusable_arguments_are_explained(arguments):
    with pytest.raises(RulebookError, match="sample"):
        sample_market(**arguments)


def test_every_name_says_synthetic(market):
    assert market["bonds"]["name"].str.startswith("Synthetic ").all()
    assert market["bonds"]["issuer"].str.startswith("Synthetic ").all()


def test_the_tables_agree_with_each_other(market):
    bonds, prices = market["bonds"], market["prices"]
    assert not bonds.duplicated(["id", "as_of"]).any() and not prices.duplicated(["date", "id"]).any()
    terms = bonds.drop_duplicates(["id", "coupon_type", "coupon", "frequency", "day_count", "issue_date", "maturity"])
    assert terms["id"].is_unique and terms["as_of"].isna().all()
    for name in ["prices", "coupons", "sinks", "events"]:
        rows = market[name].merge(terms[["id", "issue_date", "maturity"]], on="id", how="left")
        assert ((rows["date"] >= rows["issue_date"]) & (rows["date"] < rows["maturity"])).all(), name
    assert set(bonds["currency"]) == {"USD", *market["fx"]["currency"]}
    assert set(bonds["country"]) == set(market["countries"]["country"]) == set(market["gdp"]["country"])
    assert set(market["gdp"]["year"]) >= {2020, 2021, 2022, 2023}
    assert set(market["curves"]["name"]) == {"usd_ois", "usd_libor"}
    assert market["rates"]["rate"].between(2, 7).all()


def test_prices_are_believable(market):
    prices = market["prices"]
    assert ((prices["bid"] > 20) & (prices["bid"] < prices["ask"]) & (prices["ask"] < 175)).all()
    sound = prices[~prices["id"].isin(market["events"].query("event == 'default'")["id"])]
    assert sound.groupby("id")["bid"].pct_change().abs().max() < 0.07
    last = prices.drop_duplicates("id", keep="last").merge(market["bonds"][["id", "maturity"]])
    matured = last[(last["maturity"] - last["date"]).dt.days <= 3]
    assert len(matured) > 20 and matured["bid"].between(99.9, 100.1).all()


def test_yields_sit_on_the_curve_and_rise_with_risk(market, months):
    bonds = months[5].query("currency == 'USD' and sector == 'sovereign' and years > 2 and features != 'sinkable'")
    curve = market["curves"].query("name == 'usd_ois' and date == @MONTH_ENDS[5]")
    yields = np.array([yield_and_duration(bond)[0] for bond in bonds.itertuples()])
    spread = yields - np.interp(bonds["years"], curve["tenor"], curve["rate"])
    assert np.abs(spread[bonds["country"] == "US"]).max() < 0.15
    assert np.corrcoef(spread, bonds["rating_sp"].map(NOTCHES))[0, 1] < -0.8


def test_large_dollar_sovereigns_in_four_regions(months):
    for bonds in months:
        large = bonds.query("currency == 'USD' and sector == 'sovereign' and size >= 1e9 and years > 3.25")
        countries = large.groupby(["region", "country"]).size()
        assert (countries >= 2).sum() >= 25
        assert countries.groupby("region").size().ge(5).sum() == 4


def test_issuer_country_and_bucket_caps_have_room_and_bind(months):
    for bonds in months:
        bonds = bonds[bonds["region"].notna() & (bonds["years"] > 2) & (bonds["size"] > 3e8)]
        bonds = bonds.assign(hard=bonds["currency"].isin(["USD", "EUR"]), state=bonds["sector"] == "sovereign")
        assert len(shares(bonds, ["hard", "state"])) == 4 and shares(bonds, ["hard", "state"]).max() > 0.5
        for _, bucket in bonds.groupby(["hard", "state"]):
            assert bucket["country"].nunique() >= 12
        companies = shares(bonds, ["state", "issuer"])[False]
        assert len(companies) >= 40 and companies.max() > 0.03


def test_floaters_are_plenty_and_each_period_has_a_fixing(market, months):
    for day, bonds in zip(MONTH_ENDS, months, strict=True):
        notes = bonds.query("coupon_type == 'floating'")
        sound = notes[["rating_sp", "rating_moodys"]].map(NOTCHES.get).min(axis=1) >= NOTCHES["BBB-"]
        assert len(notes[sound].query("years > 0.5 and size >= 5e8 and features == 'sec_reporting'")) >= 60
        fixed_on = market["coupons"].query("date <= @day").groupby("id")["date"].max().reindex(notes["id"])
        assert (fixed_on + pd.DateOffset(months=3) > day).all()
        assert (fixed_on.dt.day.to_numpy() == notes["maturity"].dt.day).all()


def test_five_deliverable_treasuries_bracket_the_market(months):
    assert {(bonds["features"] == "ctd").sum() for bonds in months} == {5}
    for bonds in months[::11]:
        hedge = [yield_and_duration(bond)[1] for bond in bonds.query("features == 'ctd'").itertuples()]
        long = bonds[bonds["region"].notna()].query("currency == 'USD' and sector != 'corporate' and years > 2")
        durations = [yield_and_duration(bond)[1] for bond in long.itertuples()]
        assert min(hedge) < min(durations) and max(durations) < max(hedge)


def test_corporates_are_concentrated_and_mostly_scored(months):
    bonds = months[0][months[0]["region"].isna()].query("sector == 'corporate' and coupon_type == 'fixed'")
    assert bonds["issuer"].nunique() == 40 and bonds.groupby("issuer").size().median() >= 3
    assert shares(bonds, "issuer").max() > 0.1
    assert bonds["esg_score"].dropna().between(0, 100).all() and 0 < bonds["esg_score"].isna().mean() < 0.1


def test_things_happen(market):
    bonds, events = market["bonds"], market["events"]
    assert (bonds.groupby("id")[["amount", "rating_sp"]].nunique() > 1).sum().min() >= 10
    assert (bonds["issue_date"] > MONTH_ENDS[0]).sum() > 30 and (bonds["ex_days"] > 0).any()
    assert market["sinks"]["date"].between(*MONTH_ENDS[[0, -1]]).any()
    called = events[events["event"] == "redemption"].set_index("id")
    assert len(called) >= 3 and (called["price"] >= 100).all()
    assert (market["prices"].groupby("id")["date"].max()[called.index] == called["date"]).all()
    assert (
        set(events.loc[events["event"] == "default", "id"]) == set(bonds.loc[bonds["rating_sp"] == "D", "id"]) != set()
    )


def test_the_folder_holds_the_tables_and_says_synthetic(tmp_path):
    tables = sample_market(bonds=150, years=1)
    write_sample(tmp_path, sample_market(2, bonds=150, years=1))
    write_sample(tmp_path, tables)
    assert "Synthetic" in (tmp_path / "README.md").read_text()
    for name, frame in tables.items():
        days = list(frame.select_dtypes("datetime"))
        read = pd.read_csv(tmp_path / f"{name}.csv", parse_dates=days, date_format="%Y-%m-%d")
        pd.testing.assert_frame_equal(read, frame.replace("", np.nan), check_dtype=False)


@pytest.mark.parametrize("name", ["prices.csv", "bonds.parquet", "README.md"])
def test_a_users_data_is_not_overwritten(tmp_path, name, market):
    (tmp_path / name).write_text("mine")
    with pytest.raises(RulebookError, match=name):
        write_sample(tmp_path, market)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]
