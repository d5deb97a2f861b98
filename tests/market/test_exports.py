"""Files as terminals, spreadsheets and data frames write them."""

import gzip
import io

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

import rulebook
from rulebook.errors import DataError
from rulebook.market import Market
from rulebook.market.asset_classes import AssetClasses
from rulebook.market.files.delimited import delimited_sheet
from rulebook.market.files.sheet import ReadOptions
from rulebook.market.files.workbook import Workbook
from rulebook.market.findings import Log
from rulebook.market.levels import read_levels
from rulebook.market.mapping import TableMapping
from rulebook.market.members import read_members
from rulebook.market.positions import are_not_bonds
from tests.market.build import zipped

HEADER = "id,issuer,currency,coupon,maturity,amount"
BONDS = f"{HEADER}\nA,Alpha,USD,0,2030-01-01,1e9\nZ,Zed,USD,0,2030-01-01,1e9\n"
PRICES = "date,id,price\n2024-06-28,A,100\n2024-06-28,Z,100\n"
HEAD = 'language 1\nindex T "Test" {}\nschedule monthly { select on last weekday rebalance on last weekday }\n'


@pytest.fixture
def data(tmp_path):
    """Writes a folder of two equal bonds, with these files in place of its own. __ in a name stands for a dot."""

    def write(**files):
        tables = {name.split("__")[0] for name in files}
        usual = {f"{name}__csv": text for name, text in (("bonds", BONDS), ("prices", PRICES)) if name not in tables}
        (folder := tmp_path / "data").mkdir(exist_ok=True)
        for name, content in (usual | files).items():
            if content is not None:
                (folder / name.replace("__", ".")).write_bytes(
                    content.encode() if isinstance(content, str) else content
                )
        return folder

    return write


def review(folder, body=""):
    (file := folder.parent / "x.rules").write_text(f"{HEAD}{body}\nweight by market_value\n", encoding="utf-8")
    return rulebook.load(file).review(folder, "2024-06-28")


def weights(result):
    return result.constituents.set_index("id")["weight"].to_dict()


def workbook(text, cells=(), mode="auto", **options):
    with xlsxwriter.Workbook(
        content := io.BytesIO(), {"in_memory": True, "strings_to_numbers": True} | options
    ) as book:
        book.set_calc_mode(mode)
        sheet = book.add_worksheet()
        for number, line in enumerate(text.splitlines()):
            sheet.write_row(number, 0, line.split(","))
        for cell in cells:
            sheet.write(*cell)
    return content.getvalue()


@pytest.mark.parametrize("name", ["Alpha\u00a0Rail", "Alpha  Rail ", "Socie\u0301te\u0301"])
@pytest.mark.parametrize("test", ['issuer is "{}"', 'issuer in ["{}", "Other"]'])
def test_text_is_tidied_alike_in_rules_and_data(data, name, test):
    result = review(data(bonds__csv=BONDS.replace("Alpha", name)), f"exclude barred: {test.format(name)}")
    assert weights(result) == {"Z": 1}


def test_an_id_with_uneven_spacing_still_matches(data):
    folder = data(bonds__csv=BONDS.replace("\nA,", "\nT  5,"), prices__csv=PRICES.replace(",A,", ",T  5,"))
    assert weights(review(folder, 'exclude barred: id is "T  5"')) == {"Z": 1}


@pytest.mark.parametrize("listed", ["O'NEIL RAIL", "O\u2019Neil Rail", "O'Niel Rail"])
def test_a_listed_value_that_nearly_matches_is_named(data, listed):
    folder = data(bonds__csv=BONDS.replace("Alpha", "O'Neil Rail"))
    result = review(folder, f'param barred = ["{listed}", "Unrelated"]\nexclude listed: issuer in barred')
    (warning,) = result.warnings
    assert f'"{listed}", which does not match "O\'Neil Rail"' in warning


@pytest.mark.parametrize(("listed", "first", "second"), [("A+", "A+", "A-"), ("Tier 1", "Tier 2", "Tier 3")])
def test_neighbouring_codes_are_no_near_miss(data, listed, first, second):
    folder = data(bonds__csv=BONDS.replace("Alpha", first).replace("Zed", second))
    assert not any("does not match" in each for each in review(folder, f'exclude x: issuer is "{listed}"').warnings)


@pytest.mark.parametrize("packed", [False, True])
def test_partition_columns_are_read(data, cells, day, packed):
    folder = data(bonds__csv=None, prices__csv=None)
    bonds = pd.read_csv(io.StringIO(BONDS)).assign(as_of=[None, "2024-06-04"], issuer=["A/B 100%", "Zed"])
    pq.write_to_dataset(pa.Table.from_pandas(bonds), folder / "bonds", partition_cols=["as_of", "issuer"])
    prices = pd.read_csv(io.StringIO(PRICES), parse_dates=["date"]).assign(price=[150, 50])
    prices.to_parquet(folder / "prices", partition_cols=["date"])
    if packed:
        members = {file.relative_to(folder).as_posix(): file.read_bytes() for file in folder.rglob("*.parquet")}
        (folder := folder.parent / "all.zip").write_bytes(zipped(members))
    found = cells(Market(folder), "bonds")
    assert dict(zip(found["issuer"], found["as_of"], strict=True)) == {"A/B 100%": None, "Zed": day("2024-06-04")}
    assert weights(review(folder)) == {"A": 0.75, "Z": 0.25}


def test_a_folder_gives_no_bond_to_a_wide_table_and_does_not_overrule_a_file(data):
    folder = data(prices__csv=None)
    (part := folder / "prices/year=2024/date=2024-06-01").mkdir(parents=True)
    (part / "0.csv").write_text("price_date,A,Z\n2024-06-28,101,101\n")
    result = review(folder)
    assert (weights(result), result.warnings) == ({"A": 0.5, "Z": 0.5}, [])


def test_binary_text_is_decoded_and_other_bytes_block_only_if_read(data):
    prices = pd.read_csv(io.StringIO(PRICES)).assign(id=[b"A", b"Z"], checksum=b"\xff")
    assert weights(review(data(prices__parquet=prices.to_parquet()))) == {"A": 0.5, "Z": 0.5}
    with pytest.raises(DataError, match='"id" is binary'):
        review(data(prices__parquet=prices.assign(id=b"\xff").to_parquet()))


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_a_formula_with_no_result_is_not_zero(data, cells, mode):
    with pytest.raises(DataError, match=r"row 2, column coupon: .* is a formula with no result"):
        review(data(bonds__xlsx=workbook(BONDS, [("D2", "=5*1")], mode)))
    folder = data(bonds__xlsx=workbook(BONDS, [("D2", "=5*1", None, 5), ("G1", "remark"), ("G2", "=1+1")]))
    assert cells(Market(folder), "bonds")["coupon"] == [5, 0]


def test_serials_count_from_the_workbooks_own_first_day(data, cells, day):
    folder = data(bonds__xlsx=workbook(BONDS, [("E2", 366 + 365 * 99 + 24)], date_1904=True))
    assert cells(Market(folder), "bonds")["maturity"][0] == day("2004-01-01")  # a century, with 25 leap days


def test_a_far_cell_costs_no_more_than_a_near_one(data):
    content = workbook(PRICES, [("Z1048576", 1), ("A70000", "2024-06-27"), ("B70000", "A"), ("C70000", 99)])
    book = Workbook("prices", content)
    assert sum(map(len, book._grid("Sheet1").cells)) < 300
    [sheet] = book.sheets(ReadOptions({"date", "id", "price"}))
    assert (list(sheet.rows), sheet.cells(2).to_pylist()) == ([2, 3, 70000], ["100", "100", "99"])
    assert (len(sheet.headers), [note.case.row for note in sheet.notes]) == (26, [1048576])


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"xl/workbook.xml": content})])
def test_archives_in_an_archive_share_its_limit(tmp_path, monkeypatch, pack):
    monkeypatch.setenv("RULEBOOK_MAX_UNPACKED_MB", "1")
    parts = {f"prices/{number}.csv.gz": pack(PRICES.encode() + b"\n" * 400_000) for number in range(3)}
    (file := tmp_path / "all.zip").write_bytes(zipped({"bonds.csv": BONDS} | parts))
    with pytest.raises(DataError, match=r"^all.zip unpacks to more than 1 MB"):
        Market(file)


def test_a_bad_spread_blocks_only_rules_that_read_spreads(data):
    folder = data(prices__csv="date,id,price,z_spread\n2024-06-28,A,100,wide\n2024-06-28,Z,100,120\n")
    assert weights(review(folder)) == {"A": 0.5, "Z": 0.5}
    with pytest.raises(DataError, match='"wide" is not a number'):
        review(folder, 'exclude wide: z_spread("usd") > 5%')


def test_members_may_have_cash_rows(tmp_path, day):
    (file := tmp_path / "fund.csv").write_text("id,name,weight\nA,Cash Converters,0.9\n,USD CASH,0.1\n")
    assert read_members(file, day("2024-06-28"))["id"].tolist() == ["A"]


def test_a_terminals_blanks(data, cells, cli):
    bonds = BONDS.replace("2030-01-01", "#N/A Field Not Applicable", 1)
    folder = data(bonds__csv=bonds, prices__csv=PRICES + "2024-06-27,A,#N/A Invalid Security\n")
    assert cells(Market(folder), "bonds")["maturity"][0] is None
    assert "error" not in cli("data", folder).out
    found = cli("data", data(bonds__csv=BONDS.replace("2030-01-01", "#N/A N/A", 1))).out
    assert "skip_unknown" in found and "Write dates as" not in found


def test_a_day_count_under_another_header(data):
    bonds = f"{HEADER},freq,dcc\nA,Alpha,USD,8,2030-08-15,1e9,1,ACT/ACT\nZ,Zed,USD,0,2030-01-01,1e9,1,ACT/ACT\n"
    dirty = 100 + 8 * 318 / 366
    assert weights(review(data(bonds__csv=bonds)))["A"] == pytest.approx(dirty / (dirty + 100), abs=1e-12)
    (warning,) = review(data(bonds__csv=bonds.replace("dcc", "Basis"))).warnings
    assert '"Basis" is not read, but looks like day_count' in warning


def test_a_column_of_bad_cells_is_not_called_absent_or_empty(data, cli):
    found = cli("data", data(bonds__csv=BONDS.replace("USD", "US Dollar"))).out
    assert "is not a currency" in found and found.count("error:") == 1
    found = cli("data", data(prices__csv=PRICES.replace("2024-06-28", "soon"))).out
    assert "is not a date" in found and "empty" not in found


@pytest.mark.parametrize(
    ("line", "cause"), [("columns = { id = \u201cCode\u201d }", "curly quotes"), (r'file = "C:\data"', "backslash")]
)
def test_a_mapping_names_the_cause_of_a_syntax_error(data, line, cause):
    with pytest.raises(DataError, match=cause):
        Market(data(mapping__toml=f"[bonds]\n{line}\n"))


def test_a_bad_level_blocks_only_its_own_series(tmp_path):
    (file := tmp_path / "levels.csv").write_text("date,X,Y\n2024-06-27,100,#REF!\n2024-06-28,101,7\n")
    levels = read_levels(file, Log())
    assert levels["X"].tolist() == [100, 101]
    with pytest.raises(DataError, match="row 2, column Y"):
        levels["Y"]


def test_remarks_in_a_wide_table_are_set_aside(data, tmp_path):
    (file := tmp_path / "levels.csv").write_text("date,X,Remarks\n2024-06-27,100,\n2024-06-28,101,2 bonds left\n")
    levels = read_levels(file, log := Log())
    assert {name: series.tolist() for name, series in levels.items()} == {"X": [100, 101]}
    assert '"Remarks" holds no figures' in log.findings[0].in_one_line()
    market = Market(data(fx__csv="date,EUR,Source\n2024-06-28,1.07,central bank\n"))
    assert market.usd_per_unit("EUR", 20000) == 1.07


@pytest.mark.parametrize("row", ["_CURRENCYEUR,,0.1", "X1,Cash,0.1"])
def test_a_cash_row_is_known_by_its_code_or_its_type(row):
    content = f"ISIN,Type of Security,Weighting\nXS2000001003,Bond,0.9\n{row}\n".encode()
    sheet = delimited_sheet("fund.csv", content, ReadOptions())
    assert are_not_bonds(sheet, AssetClasses(sheet, TableMapping())).tolist() == [False, True]
