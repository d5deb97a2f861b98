"""Synthetic exports: timestamps in UTC, a sheet for each day, and rows around the table."""

import re

import pandas as pd
import pytest
import xlsxwriter

from rulebook.errors import DataError
from rulebook.market import Market
from rulebook.market.findings import Log
from rulebook.market.levels import read_levels
from rulebook.market.validation import Validation

BONDS = "id,issuer,currency,coupon,maturity,day_count\nA,Alpha,EUR,4,2030-06-15,30/360\n"
WEEK = pd.bdate_range("2024-03-25", "2024-04-02")  # summer time starts on 31 March
ROWS = "date,id,price\n2024-01-31,A,100\n2024-02-01,A,101\n"


@pytest.fixture
def data(tmp_path):
    (tmp_path / "bonds.csv").write_text(BONDS)
    return tmp_path


def read(data, mapping=""):
    """The market, and the date of each price."""
    (data / "mapping.toml").write_text(f"[prices]\n{mapping}")
    market = Market(data)
    files = market.quotes.files
    days = [day for each in files.partitions for day in files.load(each, market.log).day.tolist()]
    return market, list(pd.to_datetime(days, unit="D"))


def put_stamps(data, stamps, form):
    prices = pd.DataFrame({"date": stamps, "id": "A", "price": 100.0})
    if form == "parquet":
        prices.assign(date=stamps.as_unit("ns")).to_parquet(data / "prices.parquet")
    elif form == "wide":
        prices.pivot(index="id", columns="date", values="price").to_csv(data / "prices.csv")
    else:
        prices.to_csv(data / "prices.csv", index=False)


def kinds(market):
    return [finding.kind for finding in market.log.findings]


@pytest.mark.parametrize("form", ["parquet", "csv", "wide"])
@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "Asia/Tokyo", "Asia/Kolkata"])
@pytest.mark.parametrize("stored", ["UTC", None])
def test_a_local_midnight_in_utc_warns_until_its_zone_is_named(data, zone, form, stored):
    put_stamps(data, WEEK.tz_localize(zone).tz_convert(stored), form)
    assert kinds(read(data)[0]) == ["time_zone"]
    market, days = read(data, f'time_zone = "{zone}"')
    assert (kinds(market), days) == ([], list(WEEK))


@pytest.mark.parametrize("form", ["parquet", "csv"])
@pytest.mark.parametrize(("hour", "zone"), [(16, "UTC"), (21, "UTC"), (0, "Asia/Tokyo"), (17, "America/New_York")])
def test_a_close_keeps_its_date(data, hour, zone, form):
    put_stamps(data, (WEEK + pd.Timedelta(hours=hour)).tz_localize(zone), form)
    for mapping in ("", f'time_zone = "{zone}"'):
        market, days = read(data, mapping)
        assert (kinds(market), days) == ([], list(WEEK))


def test_a_distant_maturity_has_summer_time(data):
    maturities = pd.to_datetime(["2045-06-14 22:00Z", None])
    bonds = pd.DataFrame({"id": ["A", "B"], "maturity": maturities})
    (data / "mapping.toml").write_text('[bonds]\ntime_zone = "Europe/Berlin"')
    market = Market({"bonds": bonds, "prices": pd.DataFrame()}, mapping=data / "mapping.toml")
    days = pd.to_datetime(market.table("bonds").values("maturity"), unit="D")
    assert days.tolist() == [pd.Timestamp("2045-06-15"), pd.NaT]


def test_an_unknown_zone_is_refused(data):
    with pytest.raises(DataError, match='time_zone cannot be "Berlin"'):
        read(data, 'time_zone = "Berlin"')


def test_the_advice_on_a_sheet_for_each_day_reads_them_all(data):
    names = ["2024-01-31", "2024-02-01"]
    with xlsxwriter.Workbook(data / "prices.xlsx") as book:
        for name in names:
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["id", "price"])
            sheet.write_row(1, 0, ["A", 100])
        book.add_worksheet("Legend").write(0, 0, "Synthetic")
    dated = "\ncolumns = { date = '<file name>' }\nextract = { date = '\\d{4}-\\d\\d-\\d\\d' }"
    with pytest.raises(DataError, match="several sheets") as error:
        read(data, dated)
    market, days = read(data, re.search(r'sheet = ".*"', str(error.value))[0] + dated)
    assert days == list(pd.to_datetime(names))
    assert market.sources.all_unread() == ["sheet Legend of prices.xlsx"]
    read(data, 'sheet = "2024-01-31"' + dated)
    market = Market(data, log=Log(collecting=True))
    Validation(market)
    assert market.sources.all_unread() == ["sheet 2024-02-01 of prices.xlsx", "sheet Legend of prices.xlsx"]


def test_one_unread_column_is_not_taken_for_fixed_width_text(data):
    (data / "bonds.csv").write_text("id,Amount Outstanding (MM)\nA,500\n")
    (data / "prices.csv").write_text(ROWS)
    advice = Market(data).advice_on_absent("bonds", ["amount"])
    assert advice.startswith('Not read in bonds.csv: "Amount Outstanding (MM)". If it is')


def test_the_advice_on_a_second_table_reads_the_first(data):
    (data / "prices.csv").write_text(ROWS + "\nTOTAL,INDEX,SIZE\n18,0,100\n")
    with pytest.raises(DataError, match="second table or a trailer seems to start at row 5") as error:
        read(data)
    assert read(data, str(error.value).partition("[prices] ")[2])[1] == list(pd.bdate_range("2024-01-31", periods=2))


def test_a_misprint_in_the_last_row_is_no_trailer(data):
    (data / "prices.csv").write_text(ROWS + "2024-02-31,A,100\n")
    with pytest.raises(DataError, match=r"Write dates as 2024-01-31\.$"):
        read(data)


def test_a_header_of_three_rows_is_read_as_it_stands_or_as_advised(tmp_path):
    file = tmp_path / "levels.csv"
    file.write_text("Price,Close,High\nTicker,IDX,IDX\nDate,,\n2024-01-31,100,102\n2024-02-01,101,102\n")
    assert read_levels(file, Log())["IDX"].tolist() == [100, 101]
    (tmp_path / "mapping.toml").write_text('[levels]\ncolumns = { level = "Close", date = "Price" }')
    with pytest.raises(DataError, match="header seems") as error:
        read_levels(file, Log())[""]
    settings = str(error.value).partition("[levels]")[2].partition("\nPut")[0]
    (tmp_path / "mapping.toml").write_text(f"[levels]\n{settings}")
    assert read_levels(file, Log())[""].tolist() == [100, 101]


@pytest.mark.parametrize(("rule", "warns"), [("require big: size >= EUR 100m", True), ("", False)])
def test_rules_that_read_sizes_warn_of_a_few_amounts_in_millions(cli, data, rule, warns):
    (data / "bonds.csv").write_text("id,issuer,currency,coupon,maturity,amount\nA,Alpha,EUR,4,2030-06-15,500\n")
    (data / "prices.csv").write_text(ROWS)
    (data / "t.rules").write_text(
        'language 1\nindex T "Test" {\n currency EUR\n base 100\n price bid\n}\n'
        "schedule monthly {\n select on last weekday\n rebalance on last weekday\n}\n"
        f"{rule}\nweight by market_value\n"
    )
    result = cli("run", data / "t.rules", "--data", data, "--out", data / "out")
    assert ("500 looks too small" in result.err) == warns
    assert result.status == int(warns)
