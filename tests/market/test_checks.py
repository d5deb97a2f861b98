"""`rulebook data`, and the warnings that it shares with a run."""

import json
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pandas as pd
import pytest

import rulebook
from rulebook.market import Market
from rulebook.market.findings import Log
from rulebook.market.sample import sample_market
from rulebook.market.validation import Validation

DAYS = pd.bdate_range("2024-01-01", "2024-06-28")


def daily(**changes):
    """Two bonds that wander about 100. A's quote for day n is in row 2n + 1."""
    bonds = {
        "id": ["A", "B"],
        "issuer": ["a", "b"],
        "currency": ["USD", "EUR"],
        "coupon": 5.0,
        "amount": 1e9,
        "day_count": "30/360",
    }
    prices = pd.MultiIndex.from_product([DAYS, ["A", "B"]], names=["date", "id"]).to_frame(index=False)
    return {
        "bonds": pd.DataFrame(bonds | {"maturity": "2030-01-15"} | changes),
        "prices": prices.assign(price=100 + np.arange(len(prices)) % 3 / 4),
        "fx": pd.DataFrame({"date": DAYS, "currency": "EUR", "usd": 1.1}),
    }


def with_a(days, price):
    tables = daily()
    tables["prices"].loc[2 * np.arange(len(DAYS))[days], "price"] = price
    return tables


def found(tables, currency=None):
    findings = Validation(Market(tables, log=Log(collecting=True)), currency).findings
    return [(finding.kind, case.file, case.row) for finding in findings for case in finding.cases]


def warnings(tables):
    return rulebook.load("market_value").run(tables, analytics=False).warnings


def test_clean_data_is_quiet(cli, folder):
    assert found(daily()) == warnings(daily()) == found(sample_market(years=1)) == []
    result = cli("data", folder.path, "--rules", "market_value")
    assert (result.status, result.out.splitlines()[-1]) == (0, f"{folder.path}: ok, in what was read")


def test_a_spike_is_found_once_on_whichever_day_it_falls():
    for n in range(30, 55):  # over the edge of a chunk
        assert found(with_a([n], 150)) == [("spike", "prices", 2 * n + 1)]


def test_a_jump_is_a_finding_unless_an_event_explains_it():
    tables = with_a(slice(60, None), 50 + np.arange(len(DAYS) - 60) % 2)
    assert found(tables) == [("jump", "prices", 121)]
    assert f'50 after 100.25, for "A" on {DAYS[60]:%F}' in warnings(tables)[0]
    assert found(tables | {"events": pd.DataFrame({"date": [DAYS[70]], "id": "A", "event": "default"})}) == []


def test_stale_prices():
    assert found(with_a(slice(40, 75), 99)) == [("stale_price", "prices", 2 * 59 + 1)]
    assert found(with_a(slice(40, 59), 99)) == found(with_a(slice(40, 60), np.nan)) == []
    assert found(with_a(slice(40, 70), np.nan)) == [("stale_price", "prices", 2 * 70 + 1)]
    ended = with_a(slice(40, None), np.nan)
    assert found(ended) == [("stale_price", "bonds", 1)]
    assert f'"A" is outstanding, but has no quote after {DAYS[39]:%F}' in warnings(ended)[0]
    assert found(ended | {"events": pd.DataFrame({"date": [DAYS[40]], "id": "A", "event": "redemption"})}) == []


def test_a_missing_month_is_a_finding_but_monthly_data_is_not():
    tables = daily()
    assert found(tables | {"prices": tables["prices"].query("date.dt.month != 3")}) == [
        ("missing_days", "prices", None)
    ]
    ends = pd.date_range(DAYS[0], DAYS[-1], freq="BME")
    assert found(tables | {name: tables[name][tables[name]["date"].isin(ends)] for name in ("prices", "fx")}) == []


def test_exchange_rates_that_are_missing_stale_or_upside_down():
    tables, fx = daily(), daily()["fx"]
    assert found(tables | {"fx": fx[5:]}) == [("missing_fx", "fx", None)]
    assert found(tables | {"fx": fx[:50]}) == [("stale_rate", "fx", 50)]
    assert f"no rate for EUR after {DAYS[49]:%F} up to 2024-06-28" in warnings(tables | {"fx": fx[:50]})[0]
    fx.loc[len(fx) - 1, "usd"] = 1 / 1.1
    assert found(tables | {"fx": fx}) == [("jump", "fx", len(fx))]
    in_euros = {name: daily(currency="EUR")[name] for name in ("bonds", "prices")}
    assert found(in_euros) == found(in_euros, "EUR") == []
    assert found(in_euros, "USD") == [("missing_fx", "fx", None)]


@pytest.mark.parametrize("factor", [10, 0.01])
def test_prices_in_the_wrong_units(factor):
    tables = daily()
    tables["prices"]["price"] *= factor
    assert found(tables) == [("units", "prices", 1), ("units", "prices", 2)]


@pytest.mark.parametrize(
    ("changes", "kind"),
    [
        ({"amount": [750, 0]}, "units"),
        ({"coupon_type": ["floating", "fixed"]}, "missing_fixing"),
        ({"coupon_type": ["zero", "fixed"]}, "zero_with_coupon"),
        ({"maturity": ["2024-03-15", "2030-01-15"]}, "date_order"),
        ({"issue_date": ["2024-05-15", None]}, "date_order"),
        ({"issuer": ["Côte d\u2019Ivoire", "COTE D'IVOIRE"]}, "two_spellings"),
        ({"features": ["putable", "green"]}, "stray_tag"),
    ],
)
def test_doubtful_bonds(changes, kind):
    assert found(daily(**changes)) == [(kind, "bonds", 1)]


@pytest.mark.parametrize(
    ("table", "old", "new", "kind", "message"),
    [
        ("prices", "95.25,", "96.25,", "crossed", "row 6, column bid: 96.25 is above the ask, 95.75"),
        ("prices", "01,007123AB5", "01,ZZ", "unknown_id", 'row 6, column id: "ZZ" is not in bonds'),
        ("prices", "accrued", "acrued", "stray_column", '"acrued" is not read, but looks like accrued'),
        ("bonds", "ex_days", "Ex Day", "stray_column", '"Ex Day" is not read, but looks like ex_days'),
        ("bonds", "\nMX", "\nNEW,,,,,USD,,,5,,,,,,,,,,,,,,\nMX", "unpriced", 'row 5, column id: "NEW" has no price'),
        ("countries", "MX,", "BR,", "missing_country", 'row 5, column country: "MX" is not in countries'),
        ("fx", "0.006815", "146.7", "units", "row 3, column usd: 146.7 looks like units per dollar"),
        ("rates", "5.325", "532.5", "units", "row 3, column rate: 532.5 looks like basis points"),
        ("periods", "2024-05-23,", "2024-05-24,", "broken_periods", "period before it ends on 2024-05-23"),
        ("events", ",,\n", "\n", "short_row", "row 3: only 3 cells under 5 column names"),
    ],
)
def test_warnings_have_their_rows(folder, table, old, new, kind, message):
    (finding,) = folder.edit(table, old, new).findings()
    assert (finding.severity, finding.kind, finding.count) == ("warning", kind, 1)
    assert message in finding.describe()


def test_a_misspelt_table_is_not_dropped_in_silence(folder):
    (folder.path / "events.csv").rename(folder.path / "event.csv")
    assert folder.market().warnings == [
        'event.csv: "event" is not the name of a table, so it was not read. Did you mean events?'
    ]


def test_one_report_holds_every_fault(cli, folder):
    folder.edit("bonds", ",MX,", ",Mars,").edit("prices", "84.5,", "-84.5,").put("gdp.csv", b"%PDF")
    result = cli("data", folder.path, "--json")
    report = json.loads(result.out)
    assert (result.status, report["ok"], report["rows"]["prices"]) == (1, False, 10)
    assert [(each["kind"], each["table"]) for each in report["findings"]] == [
        ("bad_value", "bonds"), ("bad_price", "prices"), ("unreadable", "gdp"),
    ]  # fmt: skip
    case = {"file": "bonds.csv", "row": 5, "column": "country", "problem": '"Mars" is not a country'}
    assert report["findings"][0]["cases"] == [case]
    assert cli("data", folder.path).out.endswith("3 errors\n")
    assert cli("data", folder.path / "nowhere").status == 2


def test_rules_add_what_they_need(cli, folder):
    (folder.path / "gdp.csv").unlink()
    assert cli("data", folder.path).status == 0
    result = cli("data", folder.path, "--rules", "bloomberg_emted")
    assert result.status == 1
    assert "there is no gdp table, needed for rule" in result.out


def test_turkeys_misprints_stand_out(cli, shared):
    found = {each["kind"]: each for each in json.loads(cli("data", shared / "data/turkey", "--json").out)["findings"]}
    assert found.keys() == {"spike", "thin_day"}
    finding = found["spike"]
    lines = pd.read_csv(shared / "data/turkey/prices.csv.gz").iloc[[case["row"] - 2 for case in finding["cases"]]]
    named = {("2011-02-07", "US900123BG46"), ("2021-12-22", "XS1909184753")}
    assert named <= set(zip(lines["date"], lines["id"], strict=True))
    assert finding["count"] <= 3


@pytest.mark.parametrize("name", ["data/romania", "data/nport_2023_03", "data/nport_2023_12", "conformance/market"])
def test_real_data_has_no_errors(cli, shared, name):
    findings = json.loads(cli("data", shared / name, "--json").out)["findings"]
    assert {finding["severity"] for finding in findings} <= {"warning"}


@pytest.mark.parametrize(("day", "quoted", "thin"), [(9, 9, True), (9, 10, False), (5, 9, False), (5, 1, True)])
def test_a_day_with_few_quotes(day, quoted, thin):
    ids = [f"B{n}" for n in range(20)]
    bonds = pd.DataFrame(
        {"id": ids, "issuer": ids, "currency": "USD", "coupon": 5.0, "amount": 1e9, "day_count": "30/360"}
    )
    days = pd.bdate_range("2024-01-29", periods=10)
    prices = pd.MultiIndex.from_product([days, ids], names=["date", "id"]).to_frame(index=False).assign(price=100.0)
    prices = prices[(prices["date"] != days[day]) | prices["id"].isin(ids[:quoted])]
    said = warnings({"bonds": bonds.assign(maturity="2030-01-15"), "prices": prices})
    assert [f"{days[day]:%F} has quotes for {quoted}, after 20" in warning for warning in said] == [True] * thin


def test_one_figure_in_other_units_among_ordinary_ones():
    bonds = {"id": list("ABCD"), "currency": "USD", "maturity": "2030-01-15", "day_count": "30/360"}
    bonds |= {"coupon": [4.5, 0.05, 5, 6], "amount": [1e9, 2e9, 1500, 1e9]}
    prices = pd.DataFrame({"date": "2024-01-31", "id": list("ABCD"), "price": 100})
    assert sorted(found({"bonds": pd.DataFrame(bonds), "prices": prices})) == [("units", "bonds", n) for n in (2, 3)]


def test_a_side_that_is_no_longer_quoted():
    tables = daily()
    tables["prices"] = tables["prices"].rename(columns={"price": "bid"}).assign(ask=101.0)
    tables["prices"].loc[len(tables["prices"]) - 1, "ask"] = np.nan
    assert found(tables) == [("one_sided", "prices", len(tables["prices"]))]


@pytest.mark.parametrize(("column", "right", "wrong"), [("accrued", 3.8, 3833), ("duration", 5, 1825)])
def test_a_supplied_figure_in_other_units(column, right, wrong):
    tables = daily()
    tables["prices"][column] = np.where(tables["prices"].index == 4, wrong, right)
    assert found(tables) == [("units", "prices", 5)]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"price": 101, "fraction": 1}, []),
        ({"price": 1.01}, [("units", "events", 1)]),
        ({"price": 1010}, [("units", "events", 1)]),
        ({"fraction": 0.1}, [("bad_value", "events", 1)]),
        ({"Call Price": 101}, [("stray_column", "events", None)]),
    ],
)
def test_a_redemption_that_cannot_be_meant(cells, expected):
    events = pd.DataFrame([{"date": DAYS[-1], "id": "A", "event": "redemption", **cells}])
    assert found(daily() | {"events": events}) == expected


def test_a_header_that_holds_the_name_of_a_column_with_a_default():
    assert found(daily(**{"Interest Frequency": 4, "Issuer Name": "x"})) == [("stray_column", "bonds", None)]


def test_dataframes_are_named_as_freely_as_files():
    assert Market({name.title(): frame for name, frame in daily().items()}).has("fx")
    with pytest.raises(rulebook.DataError, match="two fx tables"):
        Market(daily() | {"FX": daily()["fx"]})


def saved(folder, **files):
    for name, frame in (daily() | files).items():
        if frame is not None:
            (folder / name).parent.mkdir(exist_ok=True)
            frame.to_csv(folder / f"{name}.csv", index=False)
    return folder


def test_a_table_that_runs_on_in_another_file_or_sheet(tmp_path):
    prices = daily()["prices"]
    assert found(saved(tmp_path, **{"prices (2)": prices})) == [("stray_table", "prices (2).csv", None)]
    for file in tmp_path.glob("prices*"):
        file.unlink()
    with pd.ExcelWriter(tmp_path / "prices.xlsx") as book:
        for sheet in ("prices", "prices (2)"):
            prices.to_excel(book, sheet_name=sheet, index=False)
    assert found(tmp_path) == [("stray_table", "prices.xlsx, sheet prices (2)", None)]


def test_the_files_of_a_table_differ_in_their_columns(tmp_path):
    def split(table, change):
        frame = daily()[table]
        parts = {table: None, f"{table}/a": frame[:1], f"{table}/b": change(frame[1:])}
        return saved(Path(mkdtemp(dir=tmp_path)), **parts)

    assert found(split("bonds", lambda rows: rows.drop(columns="amount"))) == [("missing_input", "bonds/b.csv", None)]
    with pytest.raises(rulebook.DataError, match=r"bonds/b\.csv has no column maturity"):
        Market(split("bonds", lambda rows: rows.drop(columns="maturity"))).terms  # noqa: B018
    with pytest.raises(rulebook.DataError, match=r"prices/b\.csv has only dirty prices"):
        Market(split("prices", lambda rows: rows.rename(columns={"price": "dirty_price"}))).quotes  # noqa: B018


def test_a_row_with_only_a_dirty_price_among_clean_ones():
    tables = with_a(3, np.nan)
    assert found(tables | {"prices": tables["prices"].assign(dirty_price=101.0)}) == [("bad_price", "prices", 7)]


@pytest.mark.parametrize(("further", "stray"), [({"Expiry": "2024-03-01"}, True), ({"Approved by": "board"}, False)])
def test_an_override_dated_under_a_header_of_its_own(further, stray):
    overrides = pd.DataFrame([{"id": "A", "action": "exclude", "reason": "illiquid", **further}])
    assert found(daily() | {"overrides": overrides}) == [("stray_column", "overrides", None)] * stray


@pytest.mark.parametrize(("currency", "inverted"), [("PLN", True), ("KWD", False)])
def test_a_rate_that_only_a_few_currencies_have(currency, inverted):
    tables = daily(currency=["USD", currency])
    kinds = {kind for kind, _, _ in found(tables | {"fx": tables["fx"].assign(currency=currency, usd=3.3)})}
    assert ("units" in kinds) == inverted


def test_fixings_written_as_fractions():
    coupons = pd.DataFrame({"date": ["2023-01-15", "2023-07-15", "2024-01-15"], "id": "A", "coupon": 0.06})
    assert found(daily() | {"coupons": coupons}) == [("units", "coupons", row) for row in (1, 2, 3)]


def test_a_blank_in_words_is_no_issuer():
    assert Market(daily(issuer=["n/a", "NA"])).bonds.column("issuer").labels == ("NA",)


def test_wide_prices_with_the_dates_as_an_unnamed_index(tmp_path):
    wide = daily()["prices"].pivot(index="date", columns="id", values="price")
    wide.rename_axis(index=None, columns=None).to_parquet(saved(tmp_path, prices=None) / "prices.parquet")
    quotes = Market(tmp_path).quotes
    assert quotes.latest("mid", np.arange(2), np.array(quotes.last_day)).tolist() == wide.iloc[-1].tolist()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("fraction", [None, 1e308])
def test_a_bad_sink_hides_no_other_finding(fraction):
    sinks = pd.DataFrame(
        {"id": "A", "date": ["2026-01-15", "2027-01-15", "2028-01-15"], "fraction": [fraction, 0.6, 0.6]}
    )
    findings = found(daily() | {"sinks": sinks})
    assert ("oversunk", "sinks", 3) in findings and ("sinks", 1) in [finding[1:] for finding in findings]
