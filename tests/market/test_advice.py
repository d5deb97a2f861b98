"""Rates either way up, files that are not read, and advice that can be followed. All the files are synthetic."""

import datetime

import pytest
import xlsxwriter

import rulebook
from rulebook.errors import DataError
from rulebook.market import Market
from rulebook.market.cells.dates import parse_date
from rulebook.market.cells.distinct import CellError
from tests.market.build import DAY, PRICES, prices_of


def units(market, table="fx"):
    getattr(market, table)
    return [each.in_one_line() for each in market.findings() if (each.kind, each.table) == ("units", table)]


@pytest.mark.parametrize(
    ("code", "usd"), [("CAD", 0.75), ("AUD", 0.68), ("NZD", 0.7), ("SGD", 0.74), ("GBP", 1.27), ("EUR", 1.08)]
)
def test_a_rate_near_one_is_told_from_its_inverse(saved, code, usd):
    for rate, count in ((usd, 0), (1 / usd, 1)):
        rows = f"date,currency,tenor,usd\n2024-01-31,{code},1,{rate}\n"
        market = saved(fx=rows, forwards=rows)
        assert (len(units(market)), len(units(market, "forwards"))) == (count, count)


def test_a_range_is_that_of_its_years(saved):
    assert not units(saved(fx="date,currency,usd\n2001-06-01,EUR,0.85\n1974-06-03,AUD,1.48\n"))


def test_pairs_say_which_way_up_they_are(saved):
    wide = "date,EURUSD Curncy,FXUSDCAD,JPY per USD\n2024-01-31,1.08,1.25,125\n"
    long = "date,currency,usd\n2024-01-31,EUR/USD,1.08\n2024-01-31,USD/CAD,1.25\n2024-01-31,USDJPY=X,125\n"
    for market in (saved(fx=text) for text in (wide, long)):
        assert [market.usd_per_unit(code, DAY) for code in ("EUR", "CAD", "JPY")] == [1.08, 0.8, 0.008]
        assert not units(market)


def test_a_pair_is_inverted_once(saved):
    assert saved('[fx]\ninvert = ["usd"]', fx="date,USDCAD\n2024-01-31,1.25\n").usd_per_unit("CAD", DAY) == 0.8


def test_a_cross_rate_is_refused_once(saved):
    with pytest.raises(DataError) as refusal:
        units(saved(fx="date,USDCAD,EURCAD\n2024-01-31,1.25,1.45\n2024-02-01,1.25,1.45\n"))
    assert str(refusal.value).count("is not a rate against the US dollar") == 1


@pytest.mark.parametrize(
    ("mapping", "fx"),
    [
        ('columns = { usd = "USDCHF" }\nconstants = { currency = "CHF" }', "date,USDCHF\n2024-01-31,0.99\n"),
        ("extract = { currency = '...$' }", "date,currency,usd\n2024-01-31,USDCHF,0.99\n"),
    ],
)
def test_a_mapping_that_goes_against_a_pair(saved, mapping, fx):
    assert "by the name of its pair" in units(saved(f"[fx]\n{mapping}", fx=fx))[0]
    assert not units(saved(f'[fx]\n{mapping}\ninvert = ["usd"]', fx=fx))


def test_a_file_that_is_not_read_is_named(saved, tmp_path):
    assert saved(ratings="id,sp\nXS2000001003,AA\n", holdings="id\n").sources.unread == ["ratings.csv"]
    rules = tmp_path / "t.rules"
    section = 'section "Firms" before "Weights" { require firms: sector is corporate }'
    rules.write_text(f'language 1\nindex T "T" extends "market_value" {{}}\n{section}\n')
    with pytest.raises(DataError, match=r"Not read.*ratings\.csv.*copy it into bonds"):
        rulebook.load(rules).run(tmp_path)


def test_the_advice_for_decorated_ids_can_be_followed(saved):
    prices = "Name,ALPHA,BETA\nCode,XS2000001003(CP),XS2000001011(CP)\nCURRENCY,U$,U$\n2024-01-31,99,98\n"
    with pytest.raises(DataError, match="ids in row 2") as refusal:
        prices_of(saved(prices=prices))
    mapping = str(refusal.value).partition("mapping.toml:\n")[2]
    with pytest.raises(DataError) as refusal:
        prices_of(saved(mapping, prices=prices))
    assert str(refusal.value).count("is not a date") == 1
    market = saved(mapping + "\n" + str(refusal.value).partition("[prices] ")[2], prices=prices)
    assert prices_of(market) == 2
    assert not [each for each in market.findings() if each.kind == "unknown_id"]


def test_a_file_with_no_header(saved, tmp_path):
    mapping, rows = "[prices]\nheader_row = 0\ncolumns = { date = 1, id = 2, price = 3 }", PRICES.partition("\n")[2]
    with pytest.raises(DataError, match="header_row = 0"):
        prices_of(saved(prices=rows))
    with pytest.raises(DataError, match="row 1, column"):
        prices_of(saved(mapping, prices=rows.replace("99", "x")))
    assert prices_of(saved(mapping, prices=rows)) == 2
    with xlsxwriter.Workbook(tmp_path / "prices.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows.split()):
            sheet.write_row(number, 0, row.split(","))
    (tmp_path / "prices.csv").unlink()
    assert prices_of(Market(tmp_path)) == 2


def test_months_in_other_languages():
    months = {"01-févr.-30": 2, "1. März 2030": 3, "1er août 2030": 8, "01-juil.-30": 7, "01-juin-30": 6,
              "1 de septiembre de 2030": 9, "01-ott-2030": 10, "01/dez/2030": 12, "1 mrt 2030": 3}  # fmt: skip
    for text, month in months.items():
        assert parse_date(text) == (datetime.date(2030, month, 1) - datetime.date(1970, 1, 1)).days
    with pytest.raises(CellError):
        parse_date("01-jui-2030")


@pytest.mark.parametrize(
    ("header", "cell", "warns"),
    [("PRICE_EOM", "981.25", True), ("CleanPx", "98", True), ("Valor", "98.125", True), ("Volume", "2500", False)],
)
def test_prices_that_are_passed_over_for_yields_are_named(saved, header, cell, warns):
    market = saved(prices=f"date,id,{header},yield\n2024-01-31,XS2000001003,{cell},4.1\n")
    assert prices_of(market) == 1
    assert any(f'"{header}" is not read' in warning for warning in market.warnings) == warns


def test_columns_may_be_set_apart_by_at_signs(saved):
    rows = "Quotes\n\nKind@Day@Code@Unit\nA@2024-01-31@XS2000001003@99,5\nB@2024-01-31@XS2000001011@98,25\n"
    with pytest.raises(DataError, match='Its columns are "Kind", "Day", "Code", "Unit"'):
        prices_of(saved(prices=rows))
    assert prices_of(saved('[prices]\ncolumns = { date = "Day", id = "Code", price = "Unit" }', prices=rows)) == 2


def test_a_table_in_a_format_that_is_not_read_is_named(tmp_path):
    (tmp_path / "bonds.json").write_text("[]", encoding="utf-8")
    with pytest.raises(DataError, match=r"bonds\.json is in a format that is not read"):
        Market(tmp_path)


def test_series_side_by_side_must_have_the_same_dates(saved):
    rows = "Date,XS2000001003,Date,XS2000001011\n2024-01-31,99,{},98\n"
    assert prices_of(saved(prices=rows.format("2024-01-31"))) == 2
    with pytest.raises(DataError, match="dates in columns 1 and 3, and they differ"):
        prices_of(saved(prices=rows.format("2024-02-01")))
