"""A holdings file under a mapping, and the marks that its other columns show."""

import pytest

import rulebook
from rulebook.compliance.verify.holdings import open_holdings
from rulebook.errors import DataError

COMMAS = "id;issuer;weight\nA;X;62,500\nB;Y;37,500\n"
TWICE = "id,issuer,Weight,Weight\nA,X,50,62.5\nB,Y,50,37.5\n"


def written(folder, text, mapping=None):
    folder.mkdir(exist_ok=True)
    if mapping:
        (folder / "mapping.toml").write_text(mapping)
    (folder / "fund.csv").write_text(text)
    return folder / "fund.csv"


def weights(file, data=None):
    return open_holdings(file, {}, data).bonds.values("weight").tolist()


@pytest.mark.parametrize(
    ("text", "mapping"),
    [
        (COMMAS, 'decimal = ","'),
        (COMMAS, '[holdings]\ndecimal = ","'),
        (TWICE, "[holdings]\ncolumns = { weight = 4 }"),
        (
            "Paper,issuer,Book,weight\nC,Z,old,9\nA,X,new,62.5\nB,Y,new,37.5\n",
            '[holdings]\ncolumns = { id = "Paper" }\nkeep = { Book = "new" }',
        ),
        ("id;issuer;Stueck;weight\nA;X;2.000.000,00;62,500\nB;Y;1.200,00;37,500\n", None),
        (COMMAS + "Summe;;100,000\n", 'decimal = ","'),
    ],
)
def test_the_weights_are_read(tmp_path, text, mapping):
    file = written(tmp_path, text, mapping)
    assert weights(file) == [62.5, 37.5]
    assert not rulebook.verify("market_value", file, parameters={"issuer_cap": "60%"}).ok


@pytest.mark.parametrize(
    "text",
    [
        COMMAS,
        TWICE,
        "id;Clauses;weight\nA;3,4;62,500\nB;1,2;37,500\n",
        "id;Here;There;weight\nA;1.000,00;1,000.00;62,500\nB;2.000,00;2,000.00;37,500\n",
    ],
)
def test_a_doubt_says_where_the_mapping_goes(tmp_path, text):
    with pytest.raises(DataError, match="beside the holdings file"):
        rulebook.verify("market_value", written(tmp_path, text))


def test_the_mapping_of_the_data_applies_only_with_a_section(tmp_path):
    data = written(tmp_path / "data", "", '[holdings]\ndecimal = ","').parent
    assert weights(written(tmp_path / "own", COMMAS), data) == [62.5, 37.5]
    written(data, "", 'decimal = ","')
    assert weights(written(tmp_path / "own", "id,weight\nA,62.500\nB,37.500\n"), data) == [62.5, 37.5]
    (data / "prices.csv").touch()
    assert weights(written(data, "id,weight\nA,62.500\nB,37.500\n"), data) == [62.5, 37.5]


def test_weights_with_percent_signs_are_scaled_when_named_as_value(tmp_path):
    text = "id,issuer,% OF FUNDS*\nA,X,50.00%\nB,Y,30.00%\n"
    file = written(tmp_path, text, '[holdings]\ncolumns = { value = "% OF FUNDS*" }')
    assert not rulebook.verify("market_value", file, parameters={"issuer_cap": "62%"}).ok
    assert rulebook.verify("market_value", file, parameters={"issuer_cap": "63%"}).ok


def test_a_share_class_of_a_money_fund_is_no_bond(tmp_path):
    file = written(tmp_path, "id,name,weight\nA1,Alpha,50\nB1,Beta,30\n924QSGII3,GOV MONEY MARKET CLASS,20\n")
    assert weights(file) == [50, 30]


@pytest.mark.parametrize(("terms", "warned"), [("0,", True), ("0,2031-01-15", False), ("6.5,", False)])
def test_a_row_with_no_terms_is_named(tmp_path, terms, warned):
    text = f"id,weight,coupon,maturity\nA1,50,4,2030-01-15\nB1,30,5,2030-01-15\nC1,20,{terms}\n"
    findings = open_holdings(written(tmp_path, text), {}).bonds.log.findings
    assert any("no coupon and no maturity" in str(finding) for finding in findings) == warned
