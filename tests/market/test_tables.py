"""Every input table, from every kind of source, and as of a day."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

import rulebook
from rulebook.errors import DataError
from rulebook.market import Market, Override
from rulebook.model.schema import SCHEMAS
from tests.market.build import zipped

DATES = {"date", "as_of", "start", "end", "from", "to", "maturity"}


def typed(folder):
    frames = {}
    for name in SCHEMAS:
        frame = pd.read_csv(io.StringIO(folder.text(name)), dtype={"id": str}, keep_default_na=False, na_values=[""])
        dates = [column for column in frame if column in DATES or column.endswith("_date")]
        frames[name] = frame.assign(**{column: pd.to_datetime(frame[column]) for column in dates})
    return frames


def workbook(frames):
    with pd.ExcelWriter(content := io.BytesIO(), engine="xlsxwriter") as book:
        for name, frame in frames.items():
            frame.to_excel(book, sheet_name=name, index=False)
    return content.getvalue()


FILES = {
    "parquet": lambda frame: frame.to_parquet(),
    "xlsx": lambda frame: workbook({"Sheet1": frame}),
    "tsv": lambda frame: frame.to_csv(sep="\t", index=False),
    "csv.gz": lambda frame: gzip.compress(frame.to_csv(index=False).encode()),
    "zip": lambda frame: zipped({"export.csv": frame.to_csv(index=False), "readme.txt": "Thank you."}),
}


@pytest.fixture(params=["csv", *FILES, "frames", "one workbook", "one zip", "folders"])
def source(request, folder, tmp_path):
    frames = typed(folder)
    if request.param == "frames":
        return frames
    if request.param.startswith("one"):
        files = {f"market/{name}.csv": folder.text(name) for name in SCHEMAS}
        (tmp_path / "all").write_bytes(zipped(files) if "zip" in request.param else workbook(frames))
        return tmp_path / "all"
    for name, frame in frames.items():
        if request.param == "folders":
            folder.put(f"{name}/1.csv", frame[:1].to_csv(index=False)).put(f"{name}/2.parquet", frame[1:].to_parquet())
        elif request.param in FILES:
            folder.put(f"{name}.{request.param}", FILES[request.param](frame))
    return folder.path


def test_every_source_gives_the_same_tables_and_index(source, cells, clean):
    market = Market(source)
    assert {name: cells(market, name) for name in SCHEMAS} == clean
    assert market.warnings == []

    weights = rulebook.load("market_value").review(source, "2024-01-31").constituents.set_index("id")["weight"]
    values = {
        "007123AB5": 750 * (95.375 + 5.25 * 136 / 360),
        "CI0000000002": 1100 * 1.0837 * (84.875 + 2.93),
        "MX0000000003": 500 * (100.165 + 6.4375 * 14 / 360),
        "TR0000000004": 325.5 * (101.6875 + 8.5 * 68 / 360),
    }
    assert weights.to_dict() == pytest.approx({bond: value / sum(values.values()) for bond, value in values.items()})


def test_cells_mean_what_they_say(folder, clean, day):
    released = [name for name, field in SCHEMAS["bonds"].fields.items() if not field.extension]
    assert {column: clean["bonds"][column][2] for column in released} == {
        "id": "CI0000000002", "as_of": None, "name": "Côte d'Ivoire 4.875% 2032", "issuer": "Côte d'Ivoire",
        "country": "CI", "currency": "EUR", "sector": "sovereign", "coupon_type": "step", "coupon": 4.875,
        "frequency": 1, "day_count": "ACT/ACT", "issue_date": day("2020-01-30"), "first_coupon_date": day("2021-06-25"),
        "maturity": day("2032-06-25"), "first_call_date": None, "float_date": None, "ex_days": "7b", "calendar": "XNYS",
        "amount": 1.1e9, "rating_sp": None, "rating_moodys": 9, "rating_fitch": None, "features": "sinkable",
    }  # fmt: skip
    market = folder.read()
    assert market.ids.tolist() == ["007123AB5", "CI0000000002", "MX0000000003", "TR0000000004"]
    assert market.terms.ex_days.tolist() == [0, 7, 0, 5]
    assert market.events.bond.tolist() == [3, 2, 3]
    assert market.events.date.tolist() == [day("2024-03-14"), day("2024-04-03"), day("2024-05-22")]
    assert market.overrides[0] == Override(
        day("2024-03-15"), day("2024-06-30"), "MX0000000003", None, "exclude", "Late accounts, under review"
    )
    assert market.cash_flows.sink_factor([1, 1], [day("2030-06-24"), day("2031-06-25")]).tolist() == [1, 0.375]


def test_defaults_apply_to_absent_columns(folder, cells):
    bonds = cells(folder.put("bonds.csv", "id,currency,coupon,maturity\n1,USD,5,\n").market(), "bonds")
    assert [bonds[name][0] for name in ("coupon_type", "frequency", "day_count", "ex_days")] == [
        "fixed",
        2,
        "30/360",
        "0",
    ]


def test_a_later_row_is_never_seen(folder, day):
    market = folder.market()
    days = np.array([day(text) for text in ("2024-01-30", "2024-02-13", "2024-02-14", "2024-02-19", "2024-02-20")])
    amounts = market.bonds.column("amount").values[market.bonds.rows(np.zeros(5), days)]
    assert amounts.tolist() == [7.5e8] * 4 + [1.25e9]
    turkey = market.bonds.column("country").labels.index("TR")
    sanctioned = market.countries.column("sanctioned").values[market.countries.rows([turkey] * 5, days)]
    assert sanctioned.tolist() == [0, 0, 0, 1, 1]
    np.testing.assert_array_equal(market.usd_per_unit("EUR", days), [np.nan, 1.081, 1.0713, 1.0713, 1.0713])
    np.testing.assert_array_equal(market.rates.latest("fed_funds", days), [np.nan, 5.325, 5.33, 5.33, 5.33])
    assert market.curves.curve("usd_ois", days[0]) is None
    assert np.array(market.curves.curve("usd_ois", days[4])).tolist() == [[0.25, 10], [5.3, 3.625]]
    namibia = np.array([market.bonds.column("country").labels.index("NA")])
    gdp = [market.gdp_of(namibia, year, nth)[0] for year, nth in ((2022, 1), (2023, 1), (2023, 2), (2022, 2))]
    np.testing.assert_array_equal(gdp, [12.4e9, 12.9e9, 12.4e9, np.nan])


@pytest.mark.parametrize("seed", range(3))
def test_rows_in_force_agree_with_a_plain_search(seed):
    random = np.random.default_rng(seed)
    rows = pd.DataFrame({"id": random.choice(list("abcdef"), 25), "day": random.integers(19000, 19040, 25)})
    rows = rows.drop_duplicates(ignore_index=True)
    bonds = rows.assign(as_of=rows["day"].to_numpy().astype("datetime64[D]"))
    market = Market({"bonds": bonds, "prices": pd.DataFrame()})
    days = np.arange(18995, 19045)

    def in_force(bond, today):
        known = [(since, row) for row, (name, since) in enumerate(rows.to_numpy()) if name == bond and since <= today]
        return max(known, default=(0, -1))[1]

    expected = [[in_force(bond, today) for bond in market.ids] for today in days]
    assert market.bonds.rows(np.arange(len(market.ids)), days[:, None]).tolist() == expected


@pytest.mark.parametrize("table_format", ["csv", "parquet", "xlsx"])
def test_na_is_namibia_through_loading_grouping_and_output(source_of_rules, folder, tmp_path, table_format):
    result = rulebook.load(source_of_rules).review(folder.path, "2024-01-31", out=tmp_path / "out", format=table_format)
    namibia = result.constituents.set_index("id").loc["007123AB5"]
    assert namibia["country"] == "NA"
    assert namibia["target_weight"] == pytest.approx(0.25)
    assert "NA" in set(pd.concat([result.limits, result.groups]).to_numpy().ravel())


@pytest.fixture
def source_of_rules(tmp_path):
    (path := tmp_path / "capped.rules").write_text("""language 1
index T "Test" { currency USD\n base 100\n price mid }
schedule monthly { select on last weekday\n rebalance on last weekday }
calculate every weekday
require looked_up: region is not asia and gdp(1) > USD 1bn
weight by 100 if country is "NA" else 1
cap countries at 25%
level = start(level) * sum(value + cash) / start(sum(value))
""")
    return path


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("bonds", ",MX,", ",Mexiko,", 'row 5, column country: "Mexiko" is not a country. Did you mean Mexico?'),
        ("bonds", ",EUR,", ",EURO,", 'row 4, column currency: "EURO" is not a currency'),
        ("bonds", ",EUR,", ",,", "row 4, column currency: the cell is blank"),
        ("bonds", "corporate", "corporat", 'row 5, column sector: "corporat" is not a sector. Did you mean corporate?'),
        ("bonds", ",Energía Azul,", ",#N/A,", 'row 5, column issuer: "#N/A" is a spreadsheet\'s error'),
        ("bonds", "MX0000000003", "9.12828E+12", 'row 5, column id: "9.12828E+12" is an id that a spreadsheet'),
        ("bonds", "Baa3", "Baa4", 'row 5, column rating_moodys: "Baa4" is not a long-term rating'),
        ("bonds", "6.125,4", "6.125,5", 'row 5, column frequency: "5" is not a frequency'),
        ("bonds", "6.125", "612.5", "row 5, column coupon: 612.5 is not a coupon in percent"),
        ("bonds", "4.875,1", ",1", "row 4, column coupon: the cell is blank, but the bond pays one"),
        ("bonds", "2028-01-17", "2028-02-30", 'row 5, column maturity: "2028-02-30" is not a date'),
        ("bonds", "2028-01-17", "2022-01-17", "row 5, column maturity: 2022-01-17 is not after issue_date, 2023-01-17"),
        ("bonds", "7b,XNYS", "7b,", 'row 4, column ex_days: "7b" counts business days, but the bond has no calendar'),
        ("bonds", "XNYS", "MARS", 'row 4, column calendar: "MARS" is not a calendar'),
        ("bonds", ",500000000", ",-5", "row 5, column amount: -5 is negative"),
        ("bonds", "fixed,5.25", "fixed,5.5", "row 3, column coupon: 5.25, but row 2 has 5.5 for the same bond"),
        ("bonds", ",2024-02-20,", ",,", "row 3, column amount: 1250000000, but row 2 has 750000000"),
        ("prices", "84.5,", "0,", 'row 3, column bid: 0 is not positive, for "CI0000000002" on 2024-01-31'),
        ("prices", "85.25", "inf", 'row 3, column ask: "inf" is not a finite number'),
        ("prices", "85.25", "ca. 85", 'row 3, column ask: "ca. 85" is not a number'),
        ("prices", "2024-02-01", "2024-01-31", "row 6, column bid: 95.25, but row 2 has 95.125"),
        ("prices", "2024-02-01", "", "row 6, column date: the cell is blank, but is needed"),
        ("prices", "01,007123AB5", "01,7123AB5", 'row 6, column id: "7123AB5" is not in bonds, but "007123AB5" is'),
        ("coupons", "2024-04-17", "2024-01-17", "row 3, column coupon: 6.31, but row 2 has 6.4375"),
        ("periods", "2024-11-22", "2024-05-01", "row 3, column end: 2024-05-01 is not after start"),
        ("sinks", "0.25", "25", "row 2, column fraction: 25 is not between 0 and 1"),
        ("sinks", "0.25", "0.75", 'row 3, column fraction: the sinks of "CI0000000002" add up to 1.125'),
        ("events", "default", "defualt", 'row 3, column event: "defualt" is not an event. Did you mean default?'),
        ("events", ",0.2", ",", 'row 2, column event: "partial_redemption" has no fraction'),
        ("fx", "1.0837", "-1", "row 2, column usd: -1 is not positive"),
        ("fx", "JPY", "USD", "row 3, column usd: 0.006815 is not the price of a dollar"),
        ("rates", "5.325", "#REF!", 'row 3, column rate: "#REF!" is a spread'),
        ("curves", ",10,3.625", ",0.25,3.625", "row 3, column rate: 3.625, but row 2 has 5.3"),
        ("countries", "high,false", "high,maybe", 'row 6, column imf_advanced: "maybe" is neither true nor false'),
        ("gdp", "2021", "21", 'row 2, column year: "21" is not a year'),
        ("overrides", "Committee decision", "", "row 3, column reason: the cell is blank, but is needed"),
        ("overrides", "MX0000000003", "MX3", 'row 2, column id: "MX3" is not in bonds'),
    ],
)
def test_a_bad_value_stops_a_run_and_is_listed_with_its_place(folder, table, old, new, message):
    with pytest.raises(DataError) as refusal:
        folder.edit(table, old, new).read()
    assert f"{table}.csv, {message}" in str(refusal.value)
    listed = [str(case) for finding in folder.findings() if finding.severity == "error" for case in finding.cases]
    assert listed.count(str(refusal.value).splitlines()[0]) == 1


@pytest.mark.parametrize(("suffix", "place"), [("parquet", "fx.parquet, row 3"), ("xlsx", "fx.xlsx, row 4")])
def test_rows_are_numbered_as_the_format_shows_them(folder, suffix, place):
    fx = typed(folder)["fx"]
    fx.loc[2, "currency"] = "E"
    with pytest.raises(DataError, match=f"{place}, column currency"):
        folder.put(f"fx.{suffix}", FILES[suffix](fx)).read()


def test_identical_duplicates_are_harmless(folder):
    before = rulebook.load("market_value").run(folder.path).levels
    for name in SCHEMAS:
        folder.put(f"{name}.csv", folder.text(name) + folder.text(name).partition("\n")[2])
    pd.testing.assert_frame_equal(rulebook.load("market_value").run(folder.path).levels, before)
    assert folder.findings() == []


def test_absent_and_doubled_tables_are_refused(folder):
    (folder.path / "fx.tsv").write_text("")
    with pytest.raises(DataError, match=r"has fx.csv and fx.tsv. Keep one"):
        folder.market()
    with pytest.raises(DataError, match="has no prices table"):
        Market({"bonds": pd.DataFrame({"id": ["a"]})})
    with pytest.raises(DataError, match="is a single table"):
        Market(folder.path / "bonds.csv")
