"""Single cells, in the spellings that the manual lists."""

import pytest

from rulebook.market.cells.dates import parse_date
from rulebook.market.cells.distinct import CellError
from rulebook.market.cells.numbers import parse_number
from rulebook.market.cells.words import LABEL_PARSERS, VALUE_PARSERS
from rulebook.vocabulary.ratings import LETTERS


@pytest.mark.parametrize(
    ("kind", "value", "spellings"),
    [
        ("money", 1234.5, ["1,234.5", "1.234,5", "1 234,5", "1'234.5", "$1,234.50", "1234,5 €", "\uff11234.5"]),
        ("money", 1.2e9, ["1.2E+09", "1,2E+09", "1,200,000,000", "1.200.000.000", "1,20,00,00,000"]),
        ("number", -12, ["(12)", "-12", "\u221212", "12-"]),
        ("percent", 4.125, ["4.125%", "4,125 %", "4 1/8", "4⅛%"]),
        ("fraction", 0.125, ["12.5%", "0,125", ".125"]),
        ("price", 99 + 16.5 / 32, ["99-16+"]),
        ("number", None, ["-", "n/a", "NaN", "null"]),
    ],
)
def test_numbers(kind, value, spellings):
    assert [parse_number(text, kind) for text in spellings] == [value] * len(spellings)


@pytest.mark.parametrize("text", ["1,23,4", "1.2.3", "--1", "1e999", "10²", "5%", "99-16", "1 2", "0x10", "1_000"])
def test_what_is_no_amount(text):
    with pytest.raises(CellError):
        parse_number(text, "money")


def test_dates(day):
    spellings = [
        "2024-01-31", "20240131", "2024/1/31", "31.01.2024", "31-Jan-2024", "Jan 31, 2024", "31JAN24", "45322",
        "45322.5", "Wednesday, 31st January 2024", "2024-01-31T23:59:59-05:00", "2024年1月31日",
    ]  # fmt: skip
    assert {parse_date(text) for text in spellings} == {day("2024-01-31")}


@pytest.mark.parametrize("text", ["2023-02-29", "2024-01", "2024", "0", "Jan 2024", "9999-12-31", "1/2/2024", "perp"])
def test_what_is_no_date(text):
    with pytest.raises(CellError):
        parse_date(text)


def test_ratings_with_outlooks():
    spellings = [
        "BBB-",
        "bbb\u2212",
        "BBB- (stable)",
        "BBB-/Negative",
        "Baa3 *-",
        "(P)Baa3",
        "BBB-u",
        "BBB- *+",
        "Baa3 (sf)",
    ]
    assert {LETTERS[VALUE_PARSERS["rating"](text)] for text in spellings} == {"BBB-"}
    assert {VALUE_PARSERS["rating"](text) for text in ("NR", "WR", "#N/A", "not rated")} == {None}
    for text in ("A-1+", "BBB -", "BB+/BBB-", "P-1"):
        with pytest.raises(CellError):
            VALUE_PARSERS["rating"](text)


@pytest.mark.parametrize(
    ("kind", "label", "spellings"),
    [
        ("country", "NA", ["NA", "NAM", "Namibia"]),
        ("country", None, ["N/A", "n.a.", "nan", "-"]),
        ("country", "CI", ["Cote d\u2019Ivoire", "Ivory Coast", "civ"]),
        ("country", "TR", ["Türkiye", "TURKEY"]),
        ("currency", "USD", ["usd", "\uff35\uff33\uff24"]),
        ("day_count", "30E/360", ["30e/360", "ISMA 30/360"]),
        ("sector", "quasi_sovereign", ["Quasi-Sovereign"]),
        ("tags", "144a|make_whole|regs", ["144A|Reg S|Make-Whole", "regs; make whole, 144a", "144A/RegS|make_whole"]),
    ],
)
def test_words(kind, label, spellings):
    assert {LABEL_PARSERS[kind](text) for text in spellings} == {label}
