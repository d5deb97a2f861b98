"""Synthetic files with merged cells, blank repeats, lots, basis points and headers of their own."""

import pandas as pd
import pytest
import xlsxwriter

from rulebook.cli import main
from rulebook.errors import DataError
from rulebook.market.cells.dates import parse_date
from rulebook.market.members import read_members

RULES = """language 1
index Z "Zero" {
  currency USD
  base 100
  price bid
}
schedule monthly {
  select on last weekday
  rebalance on last weekday
}
weight by market_value
cap issuers at 70%
"""
BONDS = "id,issuer,currency,coupon,maturity,amount\nA1,Alpha,USD,0,2030-06-15,6e8\nB2,Beta,USD,0,2031-06-15,4e8\n"
PRICES = "date,id,price\n2025-01-31,A1,90\n2025-01-31,B2,90\n2025-02-03,A1,99\n2025-02-03,B2,90\n"
RUN = "run z.rules --data data --out out"
VERIFY = "verify z.rules --holdings list.csv --data data --date 2025-01-31"


@pytest.fixture
def said(tmp_path, monkeypatch, capsys):
    """Writes files over a small data folder, and gives what a command prints."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()

    def run(command, files):
        for name, text in {"z.rules": RULES, "data/bonds.csv": BONDS, "data/prices.csv": PRICES, **files}.items():
            if text:
                (tmp_path / name).write_text(text, encoding="utf-8")
        with pytest.raises(SystemExit):
            main(command.split())
        return " ".join("".join(capsys.readouterr()).split())

    return run


def workbook(path, rows, merged):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for cells in merged:
            sheet.merge_range(cells, "")
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)


def test_a_merged_date_holds_for_each_of_its_rows(said):
    rows = [("Date", "ISIN", "Price"), ("2025-01-31", "A1", 90), ("", "B2", 90), ("2025-02-03", "B2", 90)]
    workbook("data/prices.xlsx", [*rows, ("", "A1", 99)], ["A2:A3", "A4:A5"])
    assert "106.0000" in said(RUN, {"data/prices.csv": ""})  # 60% of the index gains 10%


def test_a_merged_weight_is_not_counted_for_each_lot(tmp_path):
    workbook(tmp_path / "list.xlsx", [("ISIN", "Weight"), ("A1", 60), ("A1", ""), ("B2", 40)], ["B2:B3"])
    with pytest.raises(DataError, match="merged over several rows"):
        read_members(tmp_path / "list.xlsx", 20119)


@pytest.mark.parametrize(
    ("command", "name", "text"),
    [
        (RUN, "data/prices.csv", "date,id,price\n2025-01-31,A1,90\n,B2,90\n2025-02-03,A1,99\n,B2,90\n"),
        (RUN, "data/prices.csv", "id,date,price\nA1,2025-01-31,90\n,2025-02-03,99\nB2,2025-01-31,90\n,2025-02-03,9\n"),
        (VERIFY, "list.csv", "date,id,weight\n2025-01-31,A1,60\n,B2,40\n"),
        ("import holdings list.csv --out new", "list.csv", "id,issuer,weight\nA1,A,3\n,A,2\nB2,B,1\n,B,4\n"),
        (VERIFY, "list.csv", "id,weight\nA1,25\n,35\nB2,10\n,30\n"),
        (
            "import holdings list.csv --out new",
            "list.csv",
            "date,id,weight\n2025-01-30,A1,6\n,B2,4\n2025-01-31,A1,6\n,B2,4\n",
        ),
        (
            "review z.rules --data data --date 2025-01-31 --members list.csv --out out",
            "list.csv",
            "rebalance_date,id\n2024-12-31,A1\n,B2\n",
        ),
    ],
)
def test_blank_repeats_are_named_and_dropping_them_is_not_advised(said, command, name, text):
    message = said(command, {name: text})
    assert "only on the first row of each block" in message
    assert "keep" not in message
    assert "remove the row" not in message


@pytest.mark.parametrize("header", ["Weight (bp)", "Wgt bps", "Weight"])
def test_lots_in_basis_points_are_bonds(said, header):
    message = said(VERIFY, {"list.csv": f"ISIN,Maturity Date,{header}\nB2,,4000\nA1,,3000\nA1,,3000\n"})
    assert "No finding" in message
    assert "read as basis points" in message
    assert "the same 2 bonds" in message
    assert "looks like" not in message


def test_lots_of_different_issuers_are_a_finding(said):
    message = said(VERIFY, {"list.csv": "id,issuer,weight\nA1,Alpha,30\nA1,Beta,30\nB2,Beta,40\n"})
    assert "A1 is listed more than once" in message


def test_no_breach_is_found_in_weights_of_an_unknown_unit(said):
    files = {"list.csv": "id,weight\nA1,600\nB2,400\n"}
    message = said(VERIFY, files)
    assert "Issuer cap: UNCHECKED" in message
    assert "Weights: UNCHECKED" in message
    assert "`scale`" in message
    assert "No finding" in said(VERIFY, {**files, "mapping.toml": "[holdings]\nscale = { weight = 0.1 }"})


def test_members_lots_are_added_up():
    lots = pd.DataFrame({"id": ["A1", "A1", "A1", "B2"], "lot": [1, 2, 3, 1], "weight": [0.25, 0.25, 0.125, 0.375]})
    assert read_members(lots, 20119)["weight"].tolist() == [0.625, 0.375]


def test_a_run_lists_unread_headers_for_a_column_that_it_needs(said):
    message = said(RUN, {"data/bonds.csv": BONDS.replace("maturity,amount", "RED_DT,AMT_OUT")})
    assert '"RED_DT", "AMT_OUT"' in message
    assert '[bonds] columns = { maturity = "...", amount = "..." }' in message


def test_fixed_width_text_points_to_extract(said):
    assert "`extract`" in said(RUN, {"data/prices.csv": "DATE      ID  PRICE\n20250131  A1  90\n"})


@pytest.mark.parametrize("text", ["15JUN2028:00:00:00", "15jun28:23:59:59.000", "2028-06-15 10:30:00"])
def test_a_time_after_a_colon_is_dropped(text):
    assert parse_date(text) == (pd.Timestamp("2028-06-15") - pd.Timestamp("1970-01-01")).days


BREACH = "verify z.rules --holdings list.csv"


@pytest.mark.parametrize(
    ("header", "bond", "share", "mapping"),
    [
        ("assetCategory", "BOND", "STK", ""),
        ("Gattung", "Anleihe", "Aktie", ""),
        ("K", "OAT", "Listed equity", '[holdings]\ncolumns = { asset_class = "K" }'),
    ],
)
def test_a_share_is_known_by_its_class_under_any_header(said, header, bond, share, mapping):
    rows = f"id,issuer,{header},Market Value\nA1,Alpha,{bond},60\nB2,Beta,{bond},20\nC3,Gamma,{share},20\n"
    assert "Alpha: 75%" in said(BREACH, {"list.csv": rows, "mapping.toml": mapping})


def test_a_heading_among_names_makes_no_column_of_classes(said):
    rows = "id,Name,issuer,weight\n,Bonds,,\nA1,Alpha Note,Alpha,60\nB2,Beta,Beta,40\n"
    assert "asset class" not in said(BREACH, {"list.csv": rows})


def test_values_in_several_currencies_are_named_and_converted_as_advised(said):
    rows = "id,issuer,currency,Worth,To Dollars\nA1,Alpha,EUR,60,1.25\nB2,Beta,USD,25,1\n"
    mapping = '[holdings]\ncolumns = { value = "Worth" }\n'
    assert "though the rows are in EUR, USD" in said(BREACH, {"list.csv": rows, "mapping.toml": mapping})
    message = said(BREACH, {"mapping.toml": mapping + 'scale = { value = "To Dollars" }'})
    assert "Alpha: 75%" in message
    assert "though the rows" not in message


def test_an_empty_section_is_a_heading_and_percentages_may_be_named_as_values(said):
    rows = "ISIN,Name,issuer,Share\nA1,a,Alpha,60%\nB2,b,Beta,20%\n,Unlisted,,NIL\n,Subtotal,,NIL\n"
    assert "Alpha: 75%" in said(BREACH, {"list.csv": rows, "mapping.toml": "[holdings]\ncolumns = { value = 4 }"})


def test_weights_that_make_two_wholes_are_not_blamed_on_their_unit(said):
    message = said(BREACH, {"list.csv": "id,issuer,% to NAV\nA1,Alpha,60\nB2,Beta,40\nC3,Gamma,100\n"})
    assert "It may list 2 wholes" in message


@pytest.mark.parametrize("name", ["Triparty Repo", "Cash Margin - CCIL", "Term deposit"])
def test_a_row_with_no_id_that_is_named_like_cash_is_cash(said, name):
    rows = f"ISIN,Name,issuer,weight\nA1,a,Alpha,60\nB2,b,Beta,20\n,{name},,20\n"
    assert "Alpha: 75%" in said(BREACH, {"list.csv": rows})


@pytest.mark.parametrize(("header", "third"), [("CNPJ_FUNDO", "C3"), ("Owner", "A1")])
def test_blocks_that_may_be_funds_are_named_under_any_header(said, header, third):
    rows = f"{header},id,issuer,Market Value\nX,A1,Alpha,80\nX,B2,Beta,20\nY,{third},Alpha,10\nY,D4,Delta,90\n"
    assert f'column {header}: "X" and "Y" are read as parts of one' in said(BREACH, {"list.csv": rows})


def test_a_repo_under_its_collateral_is_named_and_left_out_as_advised(said):
    rows = "id,issuer,Book,Market Value\nA1,Alpha,Outright,60\nB2,Beta,Outright,20\nC3,Gamma,Reverse repo,20\n"
    assert "columns = { asset_class = 3 }" in said(BREACH, {"list.csv": rows})
    assert "Alpha: 75%" in said(BREACH, {"mapping.toml": "[holdings]\ncolumns = { asset_class = 3 }"})


def test_ids_and_names_are_found_beside_the_funds_own_isin(said):
    rows = "".join(
        f"LU2000000013,{row}\n"
        for row in (
            "XS2000001003,ALPHA 3.5 03/30,Alpha,60",
            "XS2000001011,BETA 4 09/32,Beta,20",
            "LU0123456781,ACME EURO LIQUIDITY Z,Acme,20",
        )
    )
    message = said(BREACH, {"list.csv": f"1_Portfolio_code,14_Code,17_Label,46_Issuer_name,26_Weight\n{rows}"})
    assert "3 bonds" in message
    assert '"ACME EURO LIQUIDITY Z" may be a fund' in message


def test_a_rate_that_the_rules_name_and_the_data_lacks_is_a_finding(said):
    rules = RULES + 'level = total_return_with_interest(level, rate("tona"), 365 days)\n'
    files = {"z.rules": rules, "data/rates.csv": "date,name,rate\n2025-01-31,call_rate,0.5\n"}
    assert "the rules read tona, but rates has only call_rate" in said("data data --rules z.rules", files)


@pytest.mark.parametrize(
    ("name", "mapping"),
    [
        ("STATE STREET REPO", ""),
        ("Sweep 7", 'values = { id = { 85748R009 = "CASH" } }'),
        ("Sweep 7", 'columns = { asset_class = "Kind" }\nvalues = { asset_class = { X = "Cash" } }'),
    ],
)
def test_a_row_with_an_id_is_cash_by_its_name_or_by_the_mapping(said, name, mapping):
    rows = f"id,Name,issuer,Kind,weight\nA1,a,Alpha,B,60\nB2,b,Beta,B,20\n85748R009,{name},Bank,X,20\n"
    assert "Alpha: 75%" in said(BREACH, {"list.csv": rows, "mapping.toml": f"[holdings]\n{mapping}"})


def test_a_rare_class_is_named_where_no_class_is_a_known_word(said):
    rows = "id,issuer,Asset Class,weight\nA1,Alpha,Kotveny,60\nB2,Beta,Kotveny,20\nC3,Gamma,Reszveny,20\n"
    message = said(BREACH, {"list.csv": rows})
    assert 'class "Reszveny" counts as bonds' in message
    assert "Kotveny" not in message


@pytest.mark.parametrize("exposure", [0.11, 5, -0.3])
def test_a_futures_exposure_is_no_share_of_the_fund(said, exposure):
    rows = "id,issuer,Asset Class,weight\nA1,Alpha,Bond,0.735\nB2,Beta,Bond,0.245\n"
    rows += f"F,,Future,{exposure}\nCASH,,Cash,0.02\n"
    assert "Alpha: 75%" in said(BREACH, {"list.csv": rows})


def test_a_nested_element_may_give_the_class(said):
    rows = (("A1", "Alpha", 60, "PRN"), ("B2", "Beta", 20, "PRN"), ("C3", "Gamma", 20, "SH"))
    cells = "<row><id>{}</id><issuer>{}</issuer><value>{}</value><held><unit>{}</unit></held></row>"
    files = {"list.csv": f"<all>{''.join(cells.format(*row) for row in rows)}</all>"}
    assert "Alpha: 75%" in said(BREACH, files | {"mapping.toml": '[holdings]\nsheet = "row"'})


def test_names_may_stand_under_the_far_end_of_a_merged_header(said):
    rows = "Name,,,id,issuer,weight\n,,Alpha,A1,Alpha,60\n,,Beta,B2,Beta,39\n,,Market Development Fund,C3,Gamma,1\n"
    assert "may be a fund" in said(BREACH, {"list.csv": rows})


@pytest.mark.parametrize("label", ["Total,2 issuers", "合計,2発行体", ",合計"])
def test_a_closing_total_is_skipped_whatever_stands_for_its_id(said, label):
    files = {"list.csv": f"No,issuer,value\n1,Alpha,60\n2,Beta,20\n{label},80\n"}
    assert "Alpha: 75%" in said(BREACH, files | {"mapping.toml": "[holdings]\ncolumns = { id = 2, issuer = 2 }"})
