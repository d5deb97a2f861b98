"""The index as it stands, from a list or an earlier result."""

import pandas as pd
import pytest

import rulebook
from rulebook.errors import DataError
from rulebook.market.members import read_members

AWKWARD = ["=1+1", "+A", "-5", "@x", "'=x", "''@y", "'plain", '="007"', "007", "NA", "1.50", 'a,"b"', "#7", "é", "TRUE"]


@pytest.mark.parametrize("table_format", ["csv", "parquet", "xlsx"])
def test_any_id_survives_a_result_and_comes_back_as_a_member(tmp_path, day, table_format):
    bonds = pd.DataFrame({"id": AWKWARD, "currency": "USD", "coupon": 5.0, "maturity": "2030-01-15", "amount": 1e9})
    bonds["issuer"] = "one"
    market = {"bonds": bonds, "prices": bonds[["id"]].assign(date="2024-01-31", price=100.0)}
    index, members = rulebook.load("market_value"), tmp_path / f"constituents.{table_format}"
    index.review(market, "2024-01-31", out=tmp_path, format=table_format)
    assert sorted(read_members(members, day("2024-01-31"))["id"]) == sorted(AWKWARD)
    again = index.review(market, "2024-02-01", members=members)
    assert not {"joins", "leaves"} & set(again.changes["change"])
    assert again.warnings == []


def test_members_are_those_of_the_last_rebalance_by_the_day(day):
    dates = ["2024-01-31", "2024-01-31", "2024-02-29", "2024-02-29", "2024-03-29"]
    history = pd.DataFrame({"rebalance_date": dates, "id": ["A", "B", "B", "C", "A"]})
    members = read_members(history, day("2024-03-01")).set_index("id")
    assert members["member"].to_dict() == {"A": False, "B": True, "C": True}
    assert members["last_joined"].tolist() == [day("2024-01-31"), day("2024-01-31"), day("2024-02-29")]
    assert members["last_left"].dropna().to_dict() == {"A": day("2024-02-29")}
    with pytest.raises(DataError, match="all of rebalances after 2024-01-30"):
        read_members(history, day("2024-01-30"))


def test_a_series_spelt_in_two_ways_is_refused():
    with pytest.raises(DataError, match='row 2, column series: "mv" is also spelt "MV"'):
        read_members(pd.DataFrame({"series": ["MV", "mv"], "id": ["A", "B"]}), 0)


def test_what_the_reader_assumed_reaches_the_result(folder, tmp_path):
    (members := tmp_path / "members.csv").write_text("ISIN;Weight\n007123AB5;40%\nMX0000000003;60%\nTotal;100%\n")
    assert read_members(members, 0)["weight"].tolist() == [0.4, 0.6]
    (warning,) = rulebook.load("market_value").review(folder.path, "2024-01-31", members=members).warnings
    assert 'row 4: "Total" was skipped as a footer' in warning


def test_a_list_without_a_header_is_refused(tmp_path):
    (members := tmp_path / "members.txt").write_text("A\nB\n")
    with pytest.raises(DataError, match=r'has no column id\. Its columns are "A"'):
        read_members(members, 0)
