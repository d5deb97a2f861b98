"""Tables with notes, several dates or another shape are read, or refused with their cause. All are synthetic."""

import re

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from rulebook.errors import DataError
from rulebook.market import Market
from rulebook.market.findings import Log
from rulebook.market.importers.holdings import holdings
from rulebook.market.levels import read_levels
from rulebook.market.members import read_members
from tests.market.build import BONDS, DAY, prices_of, zipped

A, B = "XS2000001003", "XS2000001011"


def setting_in(error, section):
    return f"[{section}]\n" + str(error.value).partition(f"[{section}]")[2].split("\n")[0]


def quotes_of(market):
    files = market.quotes.files
    rows = files.load(files.partitions[0], Log())
    assert rows.bond.tolist() == [0, 1]
    return rows.day.tolist(), {name: values.tolist() for name, values in rows.values.items()}


def test_a_choice_of_dates_is_left_to_the_user(saved):
    rows = f"id,event,Published,Redemption Date\n{A},redemption,2024-01-15,2024-02-15\n"
    with pytest.raises(DataError, match=r'takes effect\. Dates stand in "Published", "Redemption Date"') as error:
        assert saved(events=rows).events
    assert 'date = "..."' in str(error.value)


def test_a_title_with_a_date_makes_no_column_of_dates(saved):
    rows = f"Name,id,price,Closed\n28 Jun 2024,,,\nAlpha,{A},99,2024-01-31\nBeta,{B},98,2024-01-31\n"
    with pytest.raises(DataError, match='date = "Closed"'):
        prices_of(saved(prices=rows))


def test_lines_about_a_series_are_left_out_as_advised(saved):
    rows = "Date,EUR,JPY\nUnit,dollars,dollars\nSource,Bank,Bank\nCode,E1,J1\nNote,a,b\n2024-01-31,1.08,0.008\n"
    with pytest.raises(DataError, match="run on to row 5") as error:
        saved(fx=rows).usd_per_unit("EUR", DAY)
    assert saved(setting_in(error, "fx"), fx=rows).usd_per_unit("EUR", DAY) == 1.08


def test_a_row_of_data_that_says_usd_is_no_header(saved):
    rows = "KIND;BASE;WHEN;FIGURE\nB;USD;2024-01-30;10.6\nB;USD;2024-01-31;10.6\n"
    with pytest.raises(DataError, match='Its columns are "KIND", "BASE"'):
        assert saved(fx=rows).fx


def test_a_header_that_is_no_tenor_is_named_as_a_header(saved):
    rows, mapping = "date,1Y,5Y,TAU\n2024-01-31,4,5,1.2\n", '[curves]\nconstants = { name = "c" }\n'
    with pytest.raises(DataError, match=r'(?s)column TAU: the header "TAU".*skip_unknown = \["tenor"\]'):
        assert saved(mapping, curves=rows).curves
    tenors, rates = saved(mapping + 'skip_unknown = ["tenor"]', curves=rows).curves.curve("c", DAY)
    assert (tenors.tolist(), rates.tolist()) == ([1, 5], [4, 5])


def test_months_may_run_across_the_header(saved):
    market = saved(inflation="Series,2024-01,2024-02\ncpi,100,101\n")
    assert market.inflation.of("cpi")[1].tolist() == [100, 101]


@pytest.mark.parametrize(
    ("table", "rows", "cause"),
    [
        ("inflation", "Year,Jan,Feb,Mar,Apr,May,Jun\n2024,1,2,3,4,5,6\n", "a column for each month"),
        ("inflation", "Anno,Gen,Feb,Mar,Apr,Mag,Giu\n2024,1,2,3,4,5,6\n", "a column for each month"),
        ("amounts", f"Day,{A},{B}\n2024-01-31,1e9,2e9\n", "amounts cannot be wide"),
    ],
)
def test_a_shape_that_no_mapping_reads(saved, table, rows, cause):
    with pytest.raises(DataError, match=cause):
        saved(f'[{table}]\nfile = "{table}.csv"', **{table: rows}).table(table)


def test_the_rows_of_a_tap_are_not_to_be_dropped(saved):
    with pytest.raises(DataError, match="running_total"):
        saved(bonds=f"{BONDS}{A},USD,5,2030-01-15,2e8\n").read("bonds", "amount")


@pytest.mark.parametrize(
    "rows", [f"date,_id,isin,price\n2024-01-31,65b0,{A},99\n", f"date,id,price\n2024-01-31,{A} Corp,99\n"]
)
def test_ids_that_all_miss_come_with_the_setting_that_finds_them(saved, rows):
    prices_of(market := saved(prices=rows))
    (advice,) = (each.advice for each in market.findings() if each.kind == "unknown_id")
    prices_of(market := saved("[prices]\n" + advice.partition("[prices]")[2], prices=rows))
    assert not [each for each in market.findings() if each.kind == "unknown_id"]


def test_a_value_in_the_funds_currency_prices_only_bonds_in_it(tmp_path):
    rows = f"Ticker,Currency,Par,Market Value (AUD)\n{A},USD,1000,1500\n{B},AUD,1000,990\n"
    (file := tmp_path / "fund.csv").write_text(rows)
    prices = holdings(file, DAY, None).tables["prices"]
    assert dict(zip(prices["id"], prices["price"], strict=True)) == {B: 99}


@pytest.mark.parametrize(
    ("table", "rows", "warning"),
    [
        ("curves", "date,name,tenor,rate\n2024-01-31,c,1,0.045\n", "looks like a fraction"),
        ("curves", "date,name,tenor,rate\n2021-01-29,c,1,0.045\n", None),
        ("fx", "date,currency,usd\n2024-01-31,JPY,0.68\n", "too much for one unit"),
        ("fx", "date,currency,usd\n2024-01-31,JPY,0.0068\n", None),
        ("fx", "date,currency,usd\n2024-01-31,EUR,1.08\n2024-01-31,CHF,0.86\n", 'CHF = "USDCHF"'),
        ("amounts", f"date,id,Amount,Outstanding after\n2024-01-31,{A},1e8,5e8\n", '"Outstanding after" is not read'),
        ("amounts", f"date,id,Amount,Outstanding after\n2024-01-31,{A},5e8,5e8\n", None),
        ("events", f"date,id,event,Call Date\n2024-01-02,{A},redemption,2024-02-02\n", '"Call Date" is not read'),
        ("events", f"date,id,event,Status\n2024-01-02,{A},redemption,Cancelled\n", 'says "Cancelled"'),
        ("events", f"date,id,event,Status\n2024-01-02,{A},redemption,Approved\n", None),
        ("fx", "date,currency,Units,usd\n2024-01-31,THB,10,0.28\n2024-01-31,VND,1000,0.04\n", "10 THB, 1,000 VND"),
        ("amounts", f"In thousands\ndate,id,amount\n2024-01-31,{A},500000\n", 'says "thousands"'),
        ("bonds", f"id,Interest Type\n{A},Fixed\n{B},FRN\n", "looks like coupon_type"),
        ("bonds", f"id,Interest Type,Rank\n{A},Fixed,1\n{B},Fixed,4\n", None),
        ("bonds", f"id,Pays\n{A},Annual\n{B},Quarterly\n", "looks like frequency"),
        ("amounts", f"date,id,amount\n2024-01-31,{A},500\n", "far from the amounts in bonds"),
        ("bonds", f"id,Status\n{A},Called\n{B},Live\n", 'says "Called"'),
        ("sinks", f"date,id,Fraction (%)\n2025-01-15,{A},0.8\n", "read as 80%"),
        ("sinks", f"date,id,Fraction (%)\n2025-01-15,{A},0.8%\n", None),
        ("fx", "date,currency,usd\n2024-01-31,HKD,12.8\n", "needs `per`"),
        ("fx", "date,currency,usd\n2012-01-31,JPY,90\n", "units per dollar"),
        ("fx", "date,currency,usd\n2024M01D31,DKK,0.00143\n", "too little for one unit"),
        ("curves", "date,name,tenor,rate\n2024-01-31,c,365,4\n", "no number of years"),
        ("events", f"date,id,event,Consideration\n2024-01-02,{A},redemption,101\n", "looks like price"),
        ("sinks", f"Date,id,fraction,Date 2\n2025-01-15,{A},0.1,2026-01-15\n", 'but not "Date 2"'),
        ("amounts", f"date,id,amount\n2024-01-31,{A},900000\n", "far from the amounts in bonds"),
        ("amounts", f"Bedragen x € 1.000\ndate,id,amount\n2024-01-31,{A},9e8\n", 'says "x € 1.000"'),
        ("coupons", f"date,id,coupon\n2030-01-15,{A},6\n", "one step late"),
        ("overrides", f"id,action,reason,Met,Expiry\n{A},exclude,x,2024-01-02,2024-01-09\n", '"Expiry" is not read'),
    ],
)
def test_a_figure_that_probably_means_something_else(saved, table, rows, warning):
    market = saved(**{table: rows})
    getattr(market, "cash_flows" if table in ("coupons", "sinks") else table)
    found = [each.in_one_line() for each in market.findings() if each.table == table]
    assert any(warning in each for each in found) if warning else not found


def test_an_end_date_is_not_offered_for_a_start(saved):
    with pytest.raises(DataError, match=r'date = "\.\.\."'):
        saved(coupons=f"id,coupon,End Date\n{A},6,2025-01-15\n").table("coupons")


def test_dates_with_no_separator_and_the_year_last(saved):
    rows = "31012024;A;USD;0,2\n01022024;A;USD;0,25\n"
    with pytest.raises(DataError, match="header_row = 0"):
        assert saved(fx=rows).fx
    mapping = '[fx]\nheader_row = 0\ncolumns = { date = 1, usd = 4 }\nconstants = { currency = "BRL" }'
    assert saved(mapping, fx=rows).usd_per_unit("BRL", [DAY, DAY + 1]).tolist() == [0.2, 0.25]


def test_a_date_in_three_columns(saved):
    with pytest.raises(DataError, match="split over columns"):
        prices_of(saved(prices=f"date,month,day,id,price\n2024,1,31,{A},99\n"))


@pytest.mark.parametrize("date", ["31/01/2567", "113/01/31", "R6.1.31"])
def test_a_year_of_another_era(saved, date):
    with pytest.raises(DataError, match="another era"):
        prices_of(saved(prices=f"date,id,price\n{date},{A},99\n"))


def test_a_line_of_totals_that_has_a_number_is_no_bond(tmp_path):
    rows = "912828X88,Alpha,600\n912828X96,Total Capital,400\n0109999999,Subtotal - Bonds,1000\n"
    (file := tmp_path / "fund.csv").write_text(f"CUSIP Identification,Description,Fair Value\n{rows}")
    assert holdings(file, DAY, None).tables["holdings"]["weight"].tolist() == [0.6, 0.4]


@pytest.mark.parametrize(
    ("header", "currency", "advice"),
    [
        ("Outstanding (USD)", "EUR", "own currency"),
        ("Outstanding (USD)", "USD", None),
        ("Outstanding ('000)", "USD", "amount = 1e3"),
        ("Outstanding, all series", "USD", None),
    ],
)
def test_a_header_that_states_another_unit(saved, header, currency, advice):
    rows = f'id,currency,coupon,"{header}"\n{A},{currency},5,500000\n'
    market = saved(f'[bonds]\ncolumns = {{ amount = "{header}" }}', bonds=rows)
    assert [advice in each.advice for each in market.findings()] == [True] * bool(advice)


def test_a_dirty_price_that_is_mapped_as_clean(saved):
    market = saved('[prices]\ncolumns = { price = "Dirty" }', prices=f"date,id,Dirty\n2024-01-31,{A},99\n")
    prices_of(market)
    assert any("dirty_price" in warning for warning in market.warnings)


@pytest.mark.parametrize(("name", "weight"), [("HELD IN MONEY MARKET", 0.6), ("Liquidity pool", 0.48)])
def test_a_row_with_a_word_for_its_id_is_cash_or_is_named(tmp_path, name, weight):
    (file := tmp_path / "fund.csv").write_text(f"id,name,value\nSPAXX,{name},250\n{A},Alpha,600\n{B},Beta,400\n")
    imported = holdings(file, DAY, None)
    assert imported.tables["holdings"].set_index("id")["weight"][A] == pytest.approx(weight)
    assert any("unlike the other ids" in note for note in imported.notes) == (weight < 0.6)


def test_a_derivative_is_known_by_its_name_if_it_has_no_isin(tmp_path):
    rows = f"1,{A},Alpha,600\n2,{B},CDS Holdings,300\n3,,Gamma 5Y SWAP + 3%,100\n"
    rows += "SWPC0K7L3,,CDX IG42 5Y,450\nSWU02FQ12,,RFR USD SOFR/3.5,250\n"
    (file := tmp_path / "fund.csv").write_text(f"CUSIP,ISIN,Description,Market Value\n{rows}")
    assert holdings(file, DAY, None).tables["holdings"]["weight"].tolist() == [0.1, 0.6, 0.3]


def test_notes_are_named_beside_other_bad_cells(saved):
    rows = "Code,cpi\nLabel,All items\n202401,100\n202402,high\n202403,_\n"
    with pytest.raises(DataError, match="Some of those rows have no date") as error:
        saved(inflation=rows).table("inflation").logging_to(Log()).column("value")
    market = saved(setting_in(error, "inflation"), inflation=rows.replace("high", "101"))
    assert market.inflation.of("cpi")[1].tolist() == [100, 101]


def test_the_check_of_the_data_says_which_columns_it_did_not_read(saved, cli, tmp_path):
    saved(prices=f"date,id,price,Source\n2024-01-31,{A},99,x\n2024-01-31,{B},99,x\n")
    assert 'Columns of prices that are not read: "Source"' in cli("data", tmp_path).out


def test_a_legend_below_the_data_is_no_header(saved):
    rows = "day;1USD;1EUR\n20240130;4,0;4,3\n20240131;4,1;4,4\ncode;USD;EUR\n"
    with pytest.raises(DataError, match='"1USD"'):
        assert saved(fx=rows).fx


def test_a_list_of_members_with_a_coming_addition(tmp_path):
    (file := tmp_path / "list.csv").write_text(f"id,weight,Change\n{A},1,\n{B},0,Addition\n")
    read_members(file, DAY, log := Log())
    assert [each.kind for each in log.findings] == ["stray_column", "bad_value"]
    (tmp_path / "mapping.toml").write_text("[members]\nkeep = { Change = '|Deletion' }")
    assert list(read_members(file, DAY, log := Log())["id"]) == [A]
    assert not log.findings


def test_the_tenors_of_a_dealers_curve(saved):
    rows = "".join(f"2024-01-31,c,{tenor},4\n" for tenor in ("O/N", "T/N", "1Y6M"))
    tenors, _ = saved(curves=f"date,name,tenor,rate\n{rows}").curves.curve("c", DAY)
    assert tenors.tolist() == pytest.approx([1 / 365, 2 / 365, 1.5])


def test_a_mapped_price_index_that_cannot_be_read_stops_its_linkers(saved):
    bonds = f"id,currency,coupon,maturity,inflation_index\n{A},USD,1,2030-01-15,cpi\n"
    with pytest.raises(DataError, match="has no column date"):
        assert saved('[inflation]\nconstants = { name = "cpi" }', bonds=bonds, inflation="When,value\nx,1\n").cash_flows


@pytest.mark.parametrize("header", ["Fund Name", "Fund Ticker"])
@pytest.mark.parametrize("second", ["ONE", "TWO"])
def test_funds_with_no_bond_in_common_are_not_pooled_unannounced(tmp_path, header, second):
    (file := tmp_path / "fund.csv").write_text(f"{header},id,weight\nONE,{A},60\n{second},{B},40\n")
    read_members(file, DAY, log := Log())
    for notes in (holdings(file, DAY, None).notes, log.findings):
        assert any("parts of one portfolio" in str(note) for note in notes) == (second == "TWO")


def test_cash_with_an_isin_is_known_by_the_name_of_its_issuer(tmp_path):
    rows = f"KRD010010001,원화예금,2\n{A},Alpha,49\n{B},Beta,49\n"
    (file := tmp_path / "fund.csv").write_text(f"id,issuer,weight\n{rows}", encoding="utf-8")
    assert holdings(file, DAY, None).tables["holdings"]["weight"].tolist() == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize(("value", "warned"), [(102.3, True), (105, False), (114, False)])
def test_a_price_index_that_falls_far_may_have_been_rebased(saved, value, warned):
    market = saved(inflation=f"date,name,value\n2022-12-01,cpi,108\n2023-01-01,cpi,{value}\n")
    assert market.inflation
    assert any("rebased" in str(finding) for finding in market.log.findings) == warned


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("date,currency,usd\n1719558000,EUR,1.07\n", "Unix time"),
        ("1,EUROPE,EUR,1.0704\n2,BRITAIN,GBP,1.2645\n", "looks like a row of data"),
    ],
)
def test_a_refusal_names_unix_times_and_a_header_of_data(saved, rows, cause):
    with pytest.raises(DataError, match=cause):
        assert saved(fx=rows).fx


@pytest.mark.parametrize(("flag", "weight"), [("Y", 0.6), ("", 0.48)])
def test_a_money_fund_is_left_out_by_its_flag_or_is_named(tmp_path, flag, weight):
    rows = f"31846V336,First Treasury Fund,250,{flag}\n{A},Alpha,600,\n{B},Beta,400,\n"
    (file := tmp_path / "fund.csv").write_text(f"id,name,value,MoneyMarketFlag\n{rows}")
    imported = holdings(file, DAY, None)
    assert imported.tables["holdings"].set_index("id")["weight"][A] == pytest.approx(weight)
    assert any("may be a fund" in note for note in imported.notes) == (not flag)


@pytest.mark.parametrize(
    ("settings", "rows", "dollars"),
    [
        ('cross = "HUF"\nper = { JPY = 100 }', "EUR,JPY,USD\n2024-01-31,395.6,230,368", (1.075, 2.3 / 368, 1 / 368)),
        ('cross = "EUR"\ninvert = ["usd"]', "HUF,JPY,USD\n2024-01-31,400,160,1.08", (1.08, 1.08 / 160, 1.08 / 400)),
    ],
)
def test_a_central_banks_rates_are_crossed(saved, settings, rows, dollars):
    with pytest.raises(DataError, match='cross = "HUF"'):
        assert saved(fx=f"date,{rows}\n").fx
    market = saved(f"[fx]\n{settings}", fx=f"date,{rows}\n")
    assert [market.usd_per_unit(code, DAY) for code in ("EUR", "JPY", "HUF")] == pytest.approx(dollars)
    assert not market.warnings


@pytest.mark.parametrize(
    "rows", ["date,EUR,USD\n2024-01-30,395,368\n2024-01-31,396,\n", "date,EUR,JPY\n2024-01-31,396,2\n"]
)
def test_a_rate_cannot_be_crossed_without_that_days_dollar(saved, rows):
    with pytest.raises(DataError, match="396 has no dollar beside it"):
        assert saved('[fx]\ncross = "HUF"', fx=rows).fx


def test_levels_of_one_index_that_were_taken_for_a_wide_table(tmp_path):
    (file := tmp_path / "levels.csv").write_text("Date,Index,Points,Change\n2024-01-31,MAX,702.1,0.2\n")
    assert 'series = "Index"' in read_levels(file, Log()).advice_on_remarks


def test_rows_that_are_hidden_or_struck_through_are_named(tmp_path):
    with xlsxwriter.Workbook(file := tmp_path / "list.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["id", "A", "B"])
        sheet.write(3, 0, "C", book.add_format({"font_strikeout": True}))
        sheet.set_row(2, options={"hidden": True})
    log = Log()
    assert list(read_members(file, DAY, log)["id"]) == ["A", "B", "C"]
    cases = [(case.row, case.problem) for finding in log.findings for case in finding.cases]
    assert cases == [(3, "this is hidden"), (4, "this is struck through")]


def test_an_asset_class_that_does_not_say_debt_is_named(tmp_path):
    (file := tmp_path / "fund.csv").write_text(
        f"id,Asset Class,value\n{A},Fixed Income,9\n{B},Listed Infrastructure,1\n"
    )
    assert any('"Listed Infrastructure" counts as bonds' in note for note in holdings(file, DAY, None).notes)


def test_totals_in_a_column_that_holds_both_names_and_ids(tmp_path):
    rows = f"{A} - BONO 2031,60\n{B} - BONO 2032,40\nTOTAL RENTA FIJA,100\n"
    (file := tmp_path / "fund.csv").write_text(f"id,value\n{rows}")
    assert holdings(file, DAY, None).tables["holdings"]["weight"].tolist() == [0.6, 0.4]


def test_a_header_with_no_name_over_its_dates(saved):
    market = saved(rates=",Overnight rate\n30Jan24,3.82\n31Jan24,3.9\n")
    assert market.rates.of("overnight_rate")[1].tolist() == [3.82, 3.9]


def test_a_series_is_renamed_by_the_name_that_messages_show(saved):
    market = saved(
        '[rates]\nvalues = { name = { overnight_rate = "on" } }', rates="date,Overnight rate\n2024-01-31,4\n"
    )
    assert market.rates.of("on")[1].tolist() == [4]


def test_xml_rows_with_their_own_text_under_a_dated_parent(saved, tmp_path):
    rates = '<Rate currency="EUR">5.4</Rate><Rate currency="USD">5</Rate>'
    (tmp_path / "fx.xml").write_text(f'<Body><Cube date="2024-01-31">{rates}</Cube></Body>')
    market = saved('[fx]\ncolumns = { usd = "Rate" }\ncross = "RON"')
    assert [market.usd_per_unit(code, DAY) for code in ("EUR", "RON")] == pytest.approx([1.08, 0.2])


def test_xml_rows_that_hold_a_table_of_their_own(saved, tmp_path):
    payments = "<payments><payment><day>1</day></payment><payment><day>2</day></payment></payments>"
    (tmp_path / "terms.xml").write_text(f"<all><bond><id>{A}</id>{payments}</bond></all>")
    with pytest.raises(DataError, match="those of each <payment>"):
        saved('[bonds]\nfile = "terms.xml"')
    assert list(saved('[bonds]\nfile = "terms.xml"\nsheet = "bond"').ids) == [A]


def test_a_return_that_is_read_as_a_level(tmp_path):
    (file := tmp_path / "levels.csv").write_text("Date,Since Inception Return\n2024-01-31,12.5\n")
    read_levels(file, log := Log())["Since Inception Return"]
    assert [finding.kind for finding in log.findings] == ["units"]


@pytest.mark.parametrize("mapping", ["", "[fx]\nkeep = { date = '2.*' }"])
def test_a_later_header_that_moves_a_column_is_refused(saved, mapping):
    rows = "date,EUR,RUB,GBP,JPY\n2024-01-30,1.08,0.011,1.27,0.007\ndate,EUR,GBP,JPY\n2024-01-31,1.09,1.26,0.007\n"
    with pytest.raises(DataError, match=r'row 3: the column names start again.* was "RUB", and is now "GBP"'):
        saved(mapping, fx=rows).usd_per_unit("EUR", DAY)


def test_a_later_header_is_harmless_where_nothing_that_is_read_moves(saved):
    rows = "date,currency,usd,a,b\n2024-01-30,EUR,1.08,,\ndate,currency,usd,b\n2024-01-31,EUR,1.09,,\n"
    market = saved("[fx]\nkeep = { date = '2.*' }", fx=rows)
    assert market.usd_per_unit("EUR", DAY) == 1.09
    assert not [finding for finding in market.findings() if finding.kind == "short_row"]


@pytest.mark.parametrize(
    ("sheet", "columns"),
    [("", 'coupon = "Item/Debt/Rate/Fixed"'), ('sheet = "Item"', 'id = "Terms/Id", coupon = "Debt/Rate/Fixed"')],
)
def test_nested_xml_has_a_column_for_each_path(saved, tmp_path, sheet, columns):
    items = (
        f"<Item><Terms><Id>{id_}</Id></Terms><Debt><Rate><Fixed>{coupon}</Fixed></Rate></Debt><On>a</On><On>b</On></Item>"
        for id_, coupon in ((A, 3.5), (B, 1.25))
    )
    (tmp_path / "items.xml").write_text(f"<File><List><Ccy>EUR</Ccy>{''.join(items)}</List></File>")
    bonds = saved(f'[bonds]\nfile = "items.xml"\n{sheet}\ncolumns = {{ {columns}, currency = "List/Ccy" }}').table(
        "bonds"
    )
    assert bonds.column("id").texts() == [A, B]
    assert bonds.values("coupon").tolist() == [3.5, 1.25]
    assert bonds.column("currency").texts() == ["EUR", "EUR"]
    assert "Item/On" not in bonds.sources[0].sheet.headers


AUCTIONS = "id,date,Reopening,Accepted,currency,coupon,maturity\n" + "".join(
    f"{A},{day},{tap},{face},USD,4,2034-02-15\n"
    for day, tap, face in (("2024-01-31", "Yes", 39e9), ("2024-01-02", "No", 42e9), ("2024-01-31", "Yes", 39e9))
)


def test_taps_are_added_up_as_advised(saved):
    bonds = "[bonds]\nkeep = { Reopening = 'No' }\ncolumns = { amount = 'Accepted' }\n"
    market = saved(bonds, bonds=AUCTIONS)
    assert sum("running_total = true" in text for text in market.warnings) == 2  # for the header, and for `keep`
    market = saved(
        f"{bonds}[amounts]\ncolumns = {{ amount = 4 }}\nrunning_total = true", bonds=AUCTIONS, amounts=AUCTIONS
    )
    assert market.amount(np.array([0, 0]), np.array([DAY - 1, DAY])).tolist() == [42e9, 120e9]


def test_a_date_and_an_id_may_be_joined_from_columns(saved):
    rows = f"Y,M,D,Code,Part,price\n2024,1,31,{A},x,99\n2024,1,31,{B},x,98\n"
    mapping = "[prices]\ncolumns = { date = ['Y', 'M', 'D'], id = ['Part', 4] }\nextract = { id = 'XS.*' }"
    assert quotes_of(saved(mapping, prices=rows)) == ([DAY, DAY], {"price": [99, 98]})


@pytest.mark.parametrize("form", ["parquet", "csv"])
@pytest.mark.parametrize("levels", [(0, 1), (1, 0)])
def test_prices_with_two_levels_of_columns(saved, tmp_path, form, levels):
    saved()
    columns = pd.MultiIndex.from_product([[f"{A}=", f"{B}="], ["BID", "ASK"]]).reorder_levels(levels)
    frame = pd.DataFrame([[99.0, 100, 97, 98]], pd.DatetimeIndex(["2024-01-31"], name="Date"), columns)
    (tmp_path / "prices.csv").unlink()
    getattr(frame, f"to_{form}")(tmp_path / f"prices.{form}")
    assert quotes_of(Market(tmp_path)) == ([DAY, DAY], {"bid": [99, 97], "ask": [100, 98]})


def test_a_date_above_the_table_is_read_as_advised(saved):
    rows = f"Prices\nTrade date:,31 Jan 2024\n\nid,price,Duration,Modified Duration\n{A},99,5,4.8\n{B},98,6,5.7\n"
    with pytest.raises(DataError, match='date = "<title>"') as error:
        prices_of(saved(prices=rows))
    extract = re.search(r"extract = \{.*' \}", str(error.value))[0]
    market = saved(f'[prices]\ncolumns = {{ date = "<title>" }}\n{extract}', prices=rows)
    assert quotes_of(market)[0] == [DAY, DAY]
    assert any("It should hold the modified duration" in text for text in market.warnings)


@pytest.mark.parametrize("setting", ["file", "sheet"])
def test_one_file_of_a_zip_may_be_chosen(tmp_path, setting):
    (file := tmp_path / "all.zip").write_bytes(zipped({"a_1.csv": f"id\n{A}\n", "b_1.csv": "fund,assets\nF,1\n"}))
    with pytest.raises(DataError, match="All the zip's files are read"):
        read_members(file, DAY)
    (tmp_path / "mapping.toml").write_text(f'[holdings]\n{setting} = "a_*.csv"')
    assert read_members(file, DAY)["id"].tolist() == [A]


def test_a_heading_among_the_bonds_points_to_keep(saved):
    with pytest.raises(DataError, match="headings or totals"):
        saved(bonds=BONDS.replace(B, f"Linkers,,,Total,\n{B}")).read("bonds", "maturity")


@pytest.mark.parametrize(
    ("rows", "mapping"),
    [
        ("date,currency,Nominal,usd\n2024-01-31,JPY,100,0.68\n2024-01-31,TRY,10,0.33\n2024-01-31,EUR,1,1.08\n", ""),
        ("date,100JPY,10 TRY,1EUR\n2024-01-31,0.68,0.33,1.08\n", "extract = { currency = '[A-Z]{3}' }\n"),
    ],
)
def test_each_currency_that_per_leaves_out_is_named(saved, rows, mapping):
    market = saved(f"[fx]\n{mapping}per = {{ JPY = 100 }}", fx=rows)
    assert market.usd_per_unit("JPY", DAY) == pytest.approx(0.0068)
    assert any("for 10 TRY, but" in text and "per = { JPY = 100, TRY = 10 }" in text for text in market.warnings)
    market = saved(f"[fx]\n{mapping}per = {{ JPY = 100, TRY = 10 }}", fx=rows)
    assert market.usd_per_unit("TRY", DAY) == pytest.approx(0.033)
    assert not market.warnings


def test_a_keep_on_one_column_does_not_hide_what_another_says(saved):
    rows = f"date,id,price,Book,Status\n2024-01-31,{A},99,X,Cancelled\n2024-01-31,{B},98,X,Final\n"
    for keep, is_named in (("Book = 'X'", True), ("Status = 'Final'", False)):
        prices_of(market := saved(f"[prices]\nkeep = {{ {keep} }}", prices=rows))
        assert any("Cancelled" in text for text in market.warnings) is is_named


def test_a_date_inside_a_text_is_cut_out_as_advised(saved):
    rows = f"date,id,price\nrun_4512_20240131.csv,{A},99\nrun_4512_20240131.csv,{B},98\n"
    with pytest.raises(DataError, match="extract") as error:
        prices_of(saved(prices=rows))
    extract = re.search(r"extract = \{.*\}", str(error.value))[0]
    assert quotes_of(saved(f"[prices]\n{extract}", prices=rows))[0] == [DAY, DAY]


@pytest.mark.parametrize("form", ["parquet", "csv"])
def test_only_the_close_of_each_series_is_read(saved, tmp_path, form):
    columns = pd.MultiIndex.from_product([["Close", "High", "Volume"], ["EURUSD=X", "GBPUSD=X"]], names=["F", "Ticker"])
    frame = pd.DataFrame([[1.08, 1.27, 1.1, 1.3, 0, 0]], pd.DatetimeIndex(["2024-01-31"], name="Date"), columns)
    getattr(frame, f"to_{form}")(tmp_path / f"fx.{form}")
    market = saved("[fx]\nextract = { currency = '[A-Z]{6}' }")
    assert [market.usd_per_unit(code, DAY) for code in ("EUR", "GBP")] == [1.08, 1.27]


@pytest.mark.parametrize("setting", ['skip_unknown = ["currency"]', 'values = { currency = { Volume = "" } }'])
def test_the_cells_of_a_skipped_column_are_not_checked(saved, setting):
    assert saved(f"[fx]\n{setting}", fx="date,EUR,Volume\n2024-01-31,1.08,0\n").usd_per_unit("EUR", DAY) == 1.08


def test_a_day_of_publication_is_neither_advised_nor_taken_silently(saved):
    rows = "Value Date,,,Publication Date,rate\n2024,Jan,29,2024-01-30,3\n,,30,2024-01-31,4\n,,31,2024-02-01,5\n"
    mapping = "[rates]\nconstants = { name = 'r' }\n"
    with pytest.raises(DataError, match=r'date = "\.\.\."'):
        assert saved(mapping, rates=rows).rates
    with pytest.raises(DataError, match="fill it in on every row"):
        assert saved(mapping + "columns = { date = [1, 2, 3] }", rates=rows).rates
    assert (market := saved(mapping + "columns = { date = 4 }", rates=rows)).rates
    assert any('which may be "Value Date"' in text for text in market.warnings)


def test_prices_for_each_bonds_face(saved):
    rows = f"date,id,price,Face Value\n2024-01-31,{A},990,1000\n2024-01-31,{B},98000,100000\n"
    assert quotes_of(saved('[prices]\nscale = { price = "100 / Face Value" }', prices=rows))[1] == {"price": [99, 98]}


def test_a_second_block_with_other_dates_is_refused(saved):
    rows = "Currency,2024-01-29,2024-01-30\nEUR,1.08,1.09\n\nContinued,,\nCurrency,2024-01-31,\nEUR,1.1,\n"
    with pytest.raises(DataError, match="row 5: the column names start again"):
        assert saved("[fx]\nkeep = { Currency = 'EUR' }", fx=rows).fx


def test_a_wide_table_with_a_row_for_each_side_is_chosen_from_as_advised(saved):
    rows = "date,side,EUR,GBP\n" + "".join(f"2024-01-{day},a,1.07,1.2\n2024-01-{day},b,1.09,1.3\n" for day in (30, 31))
    rows = rows.replace(",a,", ",buying,").replace(",b,", ",selling,")
    with pytest.raises(DataError, match="buying, selling") as error:
        assert saved(fx=rows).fx
    assert saved(setting_in(error, "fx"), fx=rows).usd_per_unit("EUR", DAY) == 1.07


def test_a_list_of_columns_of_figures_is_added_up(saved):
    rows = f"id,date,Bid,Other\n{A},2024-01-31,2e9,3e8\n{B},2024-01-31,1e9,-\n"
    market = saved("[amounts]\ncolumns = { amount = ['Bid', 'Other'] }", amounts=rows)
    assert market.amount(np.array([0, 1]), np.array([DAY, DAY])).tolist() == [2.3e9, 1e9]


def test_a_mark_for_a_gap_is_blanked_as_advised(saved):
    rows = "date,currency,usd\n2024-01-30,EUR,1.08\n2024-01-31,EUR,N/E\n"
    with pytest.raises(DataError, match="marks a gap") as error:
        assert saved(fx=rows).fx
    assert saved("[fx]\n" + str(error.value).rpartition(": ")[2], fx=rows).usd_per_unit("EUR", DAY) == 1.08


def test_a_period_in_days_is_named_and_leads_to_periods(saved):
    rows = f"id,currency,coupon,maturity,pay_period\n{A},UAH,16,2026-07-22,182\n"
    assert any('"pay_period" is not read, but looks like frequency' in text for text in saved(bonds=rows).warnings)
    with pytest.raises(DataError, match="in the table `periods`"):
        assert saved("[bonds]\ncolumns = { frequency = 5 }", bonds=rows).terms


def test_timestamped_rows_with_no_header_are_refused_as_such(saved):
    rows = f"{A};2024-01-31T07:00:00Z;99.5\n{B};2024-01-31T07:01:00Z;98.5\n".replace("XS", "x-")
    with pytest.raises(DataError, match="header_row = 0"):
        prices_of(saved(prices=rows))


def test_a_currency_that_is_quoted_twice_only_has_to_agree(saved):
    rows = ",Main,,,,Other\ndate,EUR,GBP,CHF,AUD,EUR\n2024-01-31,1.08,1.27,1.16,0.66,1.08\n"
    assert saved(fx=rows).usd_per_unit("EUR", DAY) == 1.08
    with pytest.raises(DataError, match=r"1\.09, but"):
        assert saved(fx=rows.replace("0.66,1.08", "0.66,1.09")).fx


def test_units_are_known_by_their_figures_under_any_header(saved):
    market = saved(fx="date,currency,n,usd\n2024-01-31,UZS,100,0.008\n2024-01-31,EUR,1,1.08\n")
    assert market.fx
    assert any("per = { UZS = 100 }" in text for text in market.warnings)


def test_currencies_that_a_bank_quotes_the_other_way_are_named_and_inverted(saved):
    rows, mapping = "date,USD,EUR,PLN\n2024-01-31,720,777.6,55.5\n", "[fx]\ncross = 'CNY'\n"
    mapping += "per = { USD = 100, EUR = 100, PLN = 100 }\n"
    assert (market := saved(mapping, fx=rows)).fx
    assert ['invert = ["PLN"]' in text for text in market.warnings] == [True]
    market = saved(mapping + 'invert = ["PLN"]', fx=rows)
    assert market.usd_per_unit("PLN", DAY) == pytest.approx(100 / 55.5 / 7.2)
    assert market.usd_per_unit("EUR", DAY) == pytest.approx(1.08)
    assert not market.warnings


def test_a_field_of_three_levels_of_columns_is_chosen_by_its_name(saved, tmp_path):
    saved("[prices]\ncolumns = { price = 'CP' }")
    columns = pd.MultiIndex.from_product([[A, B], ["CP", "RY"], ["U$"]])
    frame = pd.DataFrame([[99.0, 5, 98, 4]], pd.DatetimeIndex(["2024-01-31"], name="Dates"), columns)
    (tmp_path / "prices.csv").unlink()
    frame.to_parquet(tmp_path / "prices.parquet")
    assert quotes_of(Market(tmp_path)) == ([DAY, DAY], {"price": [99, 98]})


def test_the_files_of_a_zip_are_not_pooled_unannounced(tmp_path):
    (file := tmp_path / "all.zip").write_bytes(zipped({"a.csv": f"id\n{A}\n", "b.csv": f"id\n{B}\n"}))
    assert read_members(file, DAY, log := Log())["id"].tolist() == [A, B]
    assert "read as one portfolio with" in log.findings[0].in_one_line()


def test_fixed_width_text_is_cut_by_position(saved):
    rows = f"0120240131{A}0000990000123456789012345\n0120240131{B}0000980000123456789012345\n"
    with pytest.raises(DataError, match="fixed-width"):
        prices_of(saved(prices=rows))
    mapping = "[prices]\nheader_row = 0\ncolumns = { date = 1, id = 1, price = 1 }\nscale = { price = 0.01 }\n"
    mapping += r"extract = { date = '^..(.{8})', id = '^[(\d]{10}(.{12})', price = '^(?:.){22}(\d{8})(\d)' }"
    assert quotes_of(saved(mapping, prices=rows)) == ([DAY, DAY], {"price": [99, 98]})


def test_a_row_of_captions_in_xml_is_left_out_as_advised(saved, tmp_path):
    rows = (("Date", "Code", "Rate"), ("2024-01-31", "EUR", 1.08))
    cells = "".join(f"<R><date>{day}</date><ccy>{code}</ccy><usd>{usd}</usd></R>" for day, code, usd in rows)
    (tmp_path / "fx.xml").write_text(f"<All>{cells}</All>")
    with pytest.raises(DataError, match="keep") as error:
        assert saved().fx
    assert saved(setting_in(error, "fx")).usd_per_unit("EUR", DAY) == 1.08


def test_tabs_win_over_the_commas_of_a_first_cell(saved):
    rows = "freq,kind,unit,ccy\t2024-01-30\t2024-01-31\nD,AVG,NAC,EUR\t1.07\t1.08\n"
    assert (
        saved("[fx]\nextract = { currency = '...$' }\ncolumns = { currency = 1 }", fx=rows).usd_per_unit("EUR", DAY)
        == 1.08
    )


def test_a_crossed_table_that_is_all_upside_down_has_one_remedy(saved):
    assert (market := saved("[fx]\ncross = 'GBP'", fx="date,USD,EUR,AED\n2024-01-31,1.27,1.17,4.66\n")).fx
    assert ['invert = ["usd"]' in text for text in market.warnings] == [True]


def test_the_files_of_a_zip_may_have_any_suffix(tmp_path):
    (file := tmp_path / "all.zip").write_bytes(zipped({"a.mst": f"id\n{A}\n"}))
    with pytest.raises(DataError, match=r"it has a\.mst.*`sheet`"):
        read_members(file, DAY)
    (tmp_path / "mapping.toml").write_text('[holdings]\nsheet = "*.mst"')
    assert read_members(file, DAY)["id"].tolist() == [A]


def test_xml_rows_in_several_kinds_of_element_are_named(tmp_path):
    held = (("DEBT", A), ("STOCK", B))
    rows = "".join(f"<{kind}><SEC><id>{id_}</id></SEC><Of{kind}>1</Of{kind}></{kind}>" for kind, id_ in held)
    (file := tmp_path / "held.xml").write_text(f"<All><List>{rows}</List></All>")
    read_members(file, DAY, log := Log())
    assert any("they stand in <DEBT>, <STOCK>" in finding.in_one_line() for finding in log.findings)
    mapping = '[holdings]\nsheet = "DEBT"\ncolumns = { id = "SEC/id" }\nconstants = { weight = 1 }'
    (tmp_path / "mapping.toml").write_text(mapping)
    assert read_members(file, DAY)["id"].tolist() == [A]


@pytest.mark.parametrize(("coupon", "is_named"), [(0.0435, True), (0.125, False)])
def test_a_lone_coupon_may_be_a_fraction(saved, coupon, is_named):
    assert (market := saved(bonds=f"id,currency,coupon,maturity\n{A},EUR,{coupon},2030-01-15\n")).terms
    assert any("scale = { coupon = 100 }" in text for text in market.warnings) is is_named


def test_totals_labelled_in_an_unread_column_are_no_repeats(saved):
    rows = f"No,id,currency,coupon,amount\n1,{A},USD,5,1e9\nTotal fixed,,,,1e9\n2,{B},USD,4,1e9\nTotal,,,,2e9\n"
    with pytest.raises(DataError, match="keep") as error:
        saved(bonds=f"{rows}3,C,USD,4,1e9\n")
    assert "pivot" not in str(error.value)
