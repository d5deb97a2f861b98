"""`rulebook import`."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import rulebook
from rulebook.market import Market


def read(folder, name):
    return pd.read_csv(folder / f"{name}.csv", keep_default_na=False, na_values=[""], dtype={"id": str})


@pytest.fixture
def imported(cli, tmp_path):
    def run(source, content, *options):
        (file := tmp_path / "download").write_bytes(content.encode() if isinstance(content, str) else content)
        return cli("import", source, file, "--out", tmp_path / "out", *options)

    return run


@pytest.mark.parametrize(
    ("filing", "converted"),
    [
        ("goldman_sachs_bond_fund_2023-03-31", "nport_2023_03"),
        ("vanguard_multisector_income_2023-12-31", "nport_2023_12"),
    ],
)
def test_filings_match_the_converted_sets(cli, shared, tmp_path, filing, converted):
    assert cli("import", "nport", shared / f"data/raw/{filing}.xml.gz", "--out", tmp_path).status == 0
    folders = tmp_path, shared / "data" / converted
    for name, columns in {
        "bonds": ["id", "country", "currency", "coupon_type", "coupon", "maturity", "restricted"],
        "prices": ["date", "id", "price"],
        "fx": ["date", "currency", "usd"],
        "events": ["date", "id", "event"],
    }.items():
        pd.testing.assert_frame_equal(*(read(folder, name)[columns] for folder in folders), rtol=1e-7)
    ours, theirs = (read(folder, "bonds") for folder in folders)
    np.testing.assert_allclose(ours["amount"], theirs["fund_face"])
    assert (ours["issuer"].str.lower() == theirs["issuer"].str.lower()).mean() > 0.98
    # The converted sets relabel state-owned companies and one development bank.
    assert set(theirs["sector"][ours["sector"] != theirs["sector"]]) <= {"quasi_sovereign", "supranational"}

    holdings = read(tmp_path, "holdings").set_index("id")
    review = rulebook.load("market_value").review(tmp_path, holdings["date"].iloc[0]).constituents.set_index("id")
    np.testing.assert_allclose(review["weight"], holdings["weight"][review.index], atol=2e-3)


def filing(*holdings):
    body = "".join(
        f"<invstOrSec><name>{name}</name><cusip>{cusip}</cusip><balance>{face}</balance><units>PA</units>{currency}"
        f"<valUSD>{value}</valUSD><assetCat>DBT</assetCat><issuerCat>NUSS</issuerCat><invCountry>NA</invCountry><debtSec>"
        "<maturityDt>2030-01-15</maturityDt><couponKind>Fixed</couponKind><annualizedRt>5.125</annualizedRt></debtSec>"
        "</invstOrSec>"
        for name, cusip, face, value, currency in holdings
    )
    form = f"<formData><genInfo><repPdDate>2024-01-31</repPdDate></genInfo><invstOrSecs>{body}</invstOrSecs></formData>"
    return f"<SEC-DOCUMENT>\n<XML>\n<edgarSubmission>{form}</edgarSubmission>\n</XML>\n</SEC-DOCUMENT>"


USD = "<curCd>USD</curCd>"
SHARE = 'NS</units><currencyConditional curCd="{}" exchangeRt="1"/>'
PLACEHOLDER = '999999999</cusip><identifiers><other value="X"/></identifiers>'


def test_lots_add_up_and_text_stays_text(imported, tmp_path, cells):
    lots = [("=CMD()", "007123AB5", 100, 90, USD), ("=CMD()", "007123AB5", 300, 270, USD), ("x", "S", -5, -5, USD)]
    result = imported("nport", filing(*lots, ("y", "000000000", 1, 1, USD)))
    assert "short or worthless: 1" in result.err and "given one of name, coupon and maturity: 1" in result.err
    assert read(tmp_path / "out", "bonds")["name"].tolist() == ["'=CMD()", "y"]
    bonds = cells(Market(tmp_path / "out"), "bonds")
    assert [bonds[name][0] for name in ("id", "name", "country", "amount")] == ["007123AB5", "=CMD()", "NA", 400]
    assert bonds["id"][1] == "y 5.125 2030-01-15"
    assert read(tmp_path / "out", "prices")["price"].tolist() == [90, 100]


def test_a_rate_that_could_be_either_way_up_must_be_told(imported, tmp_path):
    swiss = filing(("x", "A", 100, 100, '<currencyConditional curCd="CHF" exchangeRt="0.8"/>'))
    assert "Say which with --fx" in imported("nport", swiss).err
    for way, price in (("units-per-usd", 80), ("usd-per-unit", 125)):
        assert imported("nport", swiss, "--fx", way, "--replace").status == 0
        assert read(tmp_path / "out", "prices")["price"].tolist() == [price]
    imported("nport", filing(("x", "A", 100, 100, USD)), "--replace")
    assert read(tmp_path / "out", "fx").empty


EXPORT = """Synthetic Bond Fund
Fund Holdings as of,"Jan 31, 2024"
Inception Date,"Dec 17, 2007"
\u00a0
Name,Sector,Asset Class,Market Value,Weight (%),Par Value,CUSIP,ISIN,Price,Location,Currency,FX Rate,Maturity,Coupon (%),Market Currency
NAMIBIA,Sovereign,Fixed Income,"960,000.00",47.5,"1,000,000.00",-,XS01,95.00,Namibia,USD,1.00,"Mar 15, 2031",5.25,USD
BANK,Banking,Fixed Income,"1,010,000.00",50.0,"20,000,000.00",007123AB5,-,{price},European Union,USD,20.00,"Jan 17, 2028",0.00,MXN
USD CASH,Cash and/or Derivatives,Cash,"50,000.00",2.5,"50,000.00",-,-,100.00,United States,USD,1.00,-,0.00,USD
\u00a0
"The content here is for information only, and is not advice."
"""  # noqa: E501


@pytest.mark.parametrize("price", ["100.00", "5.00"], ids=["local price", "price in dollars"])
def test_a_holdings_export(imported, tmp_path, price):
    result = imported("holdings", EXPORT.format(price=price))
    assert "Left out as not bonds: 1" in result.err
    bonds, prices, fx, holdings = (read(tmp_path / "out", name) for name in ("bonds", "prices", "fx", "holdings"))
    assert bonds.fillna("")[
        ["id", "country", "currency", "sector", "coupon_type", "maturity", "amount"]
    ].to_numpy().tolist() == [
        ["007123AB5", "", "MXN", "", "zero", "2028-01-17", 2e7],
        ["XS01", "NA", "USD", "sovereign", "fixed", "2031-03-15", 1e6],
    ]
    assert prices.to_numpy().tolist() == [["2024-01-31", "007123AB5", 100], ["2024-01-31", "XS01", 95]]
    assert fx.to_numpy().tolist() == [["2024-01-31", "MXN", 0.05]]
    assert holdings["weight"].tolist() == pytest.approx([101 / 197, 96 / 197])
    review = rulebook.load("market_value").review(tmp_path / "out", "2024-01-31", members=tmp_path / "out/holdings.csv")
    assert len(review.constituents) == 2


def test_a_bare_list_of_weights_needs_its_date(imported, tmp_path):
    export = "Identifier;Weight\nA;30,0\nB;10,0\n"
    assert "does not show one plain date" in imported("holdings", export).err
    assert "that give one: 2" in imported("holdings", export, "--date", "2024-01-31").err
    assert read(tmp_path / "out", "holdings")["weight"].tolist() == [0.75, 0.25]


@pytest.mark.parametrize(
    ("old", "new", "weights", "bonds"),
    [
        ("<assetCat>", "<payoffProfile>Short</payoffProfile><assetCat>", {"A": 1 / 3, "B": 2 / 3}, 2),
        ("<valUSD>100", "<valUSD>N/A", {"A": 1 / 3, "B": 2 / 3}, 2),
        ("PA</units>" + USD, SHARE.format("JEP"), {"A": 1 / 3, "B": 2 / 3}, 2),
        ("PA</units>" + USD, SHARE.format("CHF"), {"A": 1 / 3, "B": 2 / 3}, 2),
        ("2030-01-15", "2500-12-31", {"A": 0.25, "B": 0.5, "C": 0.25}, 3),
        ("USD</curCd>", "JEP</curCd>", {"A": 0.25, "B": 0.5, "C": 0.25}, 2),
        ("C</cusip>", PLACEHOLDER, {"A": 0.25, "B": 0.5, "X": 0.25}, 3),
    ],
)
def test_one_odd_holding_does_not_block_a_filing(imported, tmp_path, old, new, weights, bonds):
    text = filing(("c", "C", 100, 100, USD), ("a", "A", 100, 100, USD), ("b", "B", 200, 200, USD))
    assert imported("nport", text.replace(old, new, 1)).status == 0
    assert read(tmp_path / "out", "holdings").set_index("id")["weight"].to_dict() == pytest.approx(weights)
    assert len(Market(tmp_path / "out").terms.maturity) == bonds


def test_an_issuer_is_not_split_by_a_missing_lei(imported, tmp_path):
    text = filing(("a", "A", 100, 100, USD), ("a", "B", 100, 100, USD)).replace("<cusip>", "<lei>L1</lei><cusip>", 1)
    imported("nport", text)
    assert read(tmp_path / "out", "holdings")["issuer"].tolist() == ["L1", "L1"]


FUND = """asOfDate,longName,ISIN,CUSIP,marketValue,faceAmount,couponRate,maturityDate,Long/Short
2024-06-28,Alpha,XS0000000001,9.99E+63,90,100,5,2030-11-15,Long
2024-06-28,Alpha,,,210,200,6.5,2031-11-15,Long
2024-06-28,Beta,XS0000000003,,100,100,5,2032-11-15,Long
2024-06-28,Gamma,XS0000000004,,100,100,5,2032-11-15,Short
today,CASH,,,see note,,,,
"""


def test_a_fund_with_gaps_in_its_ids_and_no_prices(imported, tmp_path):
    assert "9.99E+63" not in imported("holdings", FUND).err
    ids = ["Alpha 6.5 2031-11-15", "XS0000000001", "XS0000000003"]
    assert read(tmp_path / "out", "prices")[["id", "price"]].to_numpy().T.tolist() == [ids, [105, 90, 100]]
    assert read(tmp_path / "out", "holdings")["weight"].tolist() == [0.525, 0.225, 0.25]


def test_a_fund_with_no_id_column(imported, tmp_path):
    imported("holdings", "Name,Weight,Coupon\nAlpha,30,5\nAlpha,10,6\n", "--date", "2024-06-28")
    assert read(tmp_path / "out", "holdings").set_index("id")["weight"].to_dict() == {"Alpha 5": 0.75, "Alpha 6": 0.25}


def test_a_term_that_is_mostly_unreadable_is_an_error(imported):
    result = imported("holdings", "ISIN,Weight,Maturity\nA,30,01/02/2030\nB,10,03/04/2031\n", "--date", "2024-06-28")
    assert result.status == 2 and "could have the day or the month first" in result.err


@pytest.mark.parametrize("with_data", [False, True])
@pytest.mark.parametrize(("cap", "status"), [("50%", "broken"), ("80%", "unchecked")])
def test_a_cap_on_guessed_issuers_never_holds(imported, cli, tmp_path, cap, status, with_data):
    imported("holdings", FUND)
    call = "verify", "market_value", "--set", f"issuer_cap={cap}", "--holdings", tmp_path / "out/holdings.csv", "--json"
    found = json.loads(cli(*call, *(["--data", tmp_path / "out"] if with_data else [])).out)
    assert {each["name"]: each["status"] for each in found["compositions"][0]["checks"]}["issuer cap"] == status
    assert any("issuer, which was guessed" in warning for warning in found["warnings"]) == with_data


def test_ecb_rates_match_the_converted_sets(cli, shared, tmp_path):
    assert cli("import", "ecb", shared / "data/raw/eurofxref-hist.zip", "--out", tmp_path).status == 0
    ours = read(tmp_path, "fx")
    for name, least in (("turkey", 3800), ("romania", 130)):
        both = read(shared / "data" / name, "fx").merge(ours, on=["date", "currency"])
        assert len(both) > least
        np.testing.assert_allclose(both["usd_x"], both["usd_y"], rtol=1e-9)


def test_ecb_rates_are_crossed_through_the_dollar(imported, tmp_path):
    imported("ecb", "Date, USD, JPY, CYP, \n31 January 2024, 1.25, 125.0, N/A, \n")
    assert read(tmp_path / "out", "fx").to_numpy().tolist() == [
        ["2024-01-31", "EUR", 1.25],
        ["2024-01-31", "JPY", 0.01],
    ]


def test_fred_series(imported, tmp_path):
    result = imported("fred", "DATE,DFF,SOFR\n2024-01-30,5.33,.\n2024-01-31,-0.125,5.32\n", "--json")
    assert json.loads(result.out)["rows"] == {"rates": 3}
    assert read(tmp_path / "out", "rates").to_numpy().tolist() == [
        ["2024-01-30", "fed_funds", 5.33], ["2024-01-31", "fed_funds", -0.125], ["2024-01-31", "sofr", 5.32],
    ]  # fmt: skip
    assert "Name it, as in --name" in imported("fred", "date,value\n2024-01-31,1\n", "--replace").err
    imported("fred", "date,value\n2024-01-31,1\n", "--replace", "--name", "Base Rate")
    assert read(tmp_path / "out", "rates")["name"].tolist() == ["base_rate"]


def test_world_bank_gdp_matches_the_converted_set(cli, shared, tmp_path):
    assert cli("import", "worldbank", shared / "data/raw/gdp.csv", "--out", tmp_path).status == 0
    both = read(shared / "data/nport_2023_12", "gdp").merge(read(tmp_path, "gdp"), "left", on=["country", "year"])
    np.testing.assert_allclose(both["gdp_x"], both["gdp_y"])


@pytest.mark.parametrize("indicator", ["NY.GDP.MKTP.CD", "NY.GDP.PCAP.CD"])
def test_the_world_banks_own_zip(imported, tmp_path, indicator):
    table = (
        '\ufeff"Data Source","World Development Indicators",\n\n"Last Updated Date","2024-06-28",\n\n'
        '"Country Name","Country Code","Indicator Name","Indicator Code","2021","2022",\n'
        f'"Namibia","NAM","GDP","{indicator}","","12900000000",\n"World","WLD","GDP","{indicator}","9e13","1e14",\n'
    )
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("API_GDP.csv", table)
        archive.writestr("Metadata_Country_API_GDP.csv", '"Country Code","Region"\n"NAM","Africa"\n')
    result = imported("worldbank", content.getvalue())
    if indicator == "NY.GDP.MKTP.CD":
        assert read(tmp_path / "out", "gdp").to_numpy().tolist() == [["NA", 2022, 12.9e9]]
    else:
        assert result.status == 2 and "Download indicator NY.GDP.MKTP.CD" in result.err


def test_nothing_is_overwritten_unasked(imported, cli, tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / "prices.csv").write_text("mine")
    bond = filing(("x", "A", 100, 100, USD))
    assert "already has prices.csv" in imported("nport", bond).err
    (out / "prices.csv").rename(out / "Prices.parquet")
    assert "is already the folder's prices table" in imported("nport", bond, "--replace").err
    assert [file.read_text() for file in out.iterdir()] == ["mine"]
    (out / "rates.csv").write_text("DATE,DFF\n2024-01-31,5\n")
    assert "is the file being imported" in cli("import", "fred", out / "rates.csv", "--out", out, "--replace").err


@pytest.mark.parametrize("source", ["nport", "holdings", "ecb", "fred", "worldbank"])
def test_a_file_of_another_kind_is_refused(imported, tmp_path, source):
    result = imported(source, "fruit,colour\napple,red\n")
    assert result.status == 2 and "download" in result.err
    assert not (tmp_path / "out").exists()
