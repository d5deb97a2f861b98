import numpy as np
import pandas as pd
import pytest

from rulebook.semantics.sources import bundled
from tests.compliance.small import BONDS, as_json, market, rules, table, words

CAP = "weight by market_value cap issuers at 40%"
# A gains a tenth between the selection day and the rebalance, and C loses a fifth after it.
MOVING = {"2024-01-02": {}, "2024-01-31": {"A": 110}, "2024-02-14": {"A": 110, "C": 80}, "2024-03-15": {}}


@pytest.fixture
def verify(cli, tmp_path):
    """Gives the checks of the last composition by name, with the exit status under "exit"."""

    def run(body, header, rows, *arguments):
        call = "verify", rules(tmp_path, body), "--holdings", table(tmp_path / "held.csv", header, rows), *arguments
        found, result = as_json(cli, *call), cli(*call)
        assert result.status == (not found["ok"])
        checks = {check["name"]: check for check in found["compositions"][-1]["checks"]}
        return checks | {"exit": result.status, "text": words(result.out), "found": found}

    return run


def issuers(*weights):
    return "id,issuer,weight", [(f"B{n}", f"I{n}", weight) for n, weight in enumerate(weights)]


def subjects(check):
    return [finding["subject"] for finding in check["findings"]]


@pytest.mark.parametrize("name", sorted(bundled()))
def test_our_own_constituents_verify(cli, demo, name):
    call = "verify", name, "--holdings", demo / name / "constituents.csv"
    assert as_json(cli, *call)["ok"]
    found = as_json(cli, *call, "--data", demo / "market")
    assert (found["ok"], found["complete"]) == (True, True)
    assert len(found["compositions"]) == pd.read_csv(call[-1]).groupby(["rebalance_date", "series"]).ngroups


def test_the_constituents_of_an_independent_program_verify(cli, shared):
    name, folder = "bloomberg_emted", shared / "conformance"
    call = "verify", name, "--holdings", folder / "expected" / name / "constituents.csv", "--data", folder / "market"
    assert as_json(cli, *call, "--from", "2021-10-01")["answer"] == "No finding."


def test_rounded_closing_weights_verify_until_one_is_moved(cli, demo, tmp_path):
    held = pd.read_csv(demo / "mvis_floating_rate/constituents.csv").query("rebalance_date == '2023-04-28'")
    weights = (held.set_index("id")["weight"] * 100).round(4).rename("Weight (%)").rename_axis("ISIN")
    call = "verify", "mvis_floating_rate", "--holdings", tmp_path / "held.csv", "--date", "2023-04-28"
    weights.to_csv(call[3])
    assert weights.max() > 2.001 and cli(*call).status == 1
    assert cli(*call, "--data", demo / "market").status == 0
    weights[[weights.idxmax(), weights.idxmin()]] += np.array([0.001, -0.001])
    weights.to_csv(call[3])
    checks = {
        each["name"]: each for each in as_json(cli, *call, "--data", demo / "market")["compositions"][0]["checks"]
    }
    assert subjects(checks["bond cap"]) == [weights.idxmax()]
    assert set(subjects(checks["weights"])) == {weights.idxmax(), weights.idxmin()}


@pytest.mark.parametrize(
    ("weights", "status"),
    [
        (["0.4", "0.35", "0.25"], "holds"),
        (["40%", "35%", "25%"], "holds"),
        (["40,01", "34,99", "25,00"], "broken"),
        (["0.4001", "0.3499", "0.25"], "broken"),
        (["41", "34.25", "24.75"], "broken"),
        (["40.00001", "35", "24.99999"], "broken"),
        (["0.4000000000000001", "0.35", "0.25"], "holds"),
    ],
)
def test_weights_in_percent_or_fractions(verify, weights, status):
    assert verify(CAP, *issuers(*weights))["issuer cap"]["status"] == status


@pytest.mark.parametrize(
    ("weights", "status"),
    [
        (["20.1", "20.0", "30.0", "29.9"], "within rounding"),  # 20.05 and 19.95 would do
        (["20.10", "20.00", "30.00", "29.90"], "broken"),
        (["20.1", "20", "30.05", "29.85"], "broken"),  # a spreadsheet has dropped the zeros
        (["20.1", "20.1", "30.0", "29.8"], "broken"),
        (["40.1", "0.0123", "30.0", "29.9"], "broken"),
        (["38", "2.5", "30", "29.5"], "broken"),
        (["39.9", "0.123", "30.0", "30.0"], "within rounding"),  # three significant digits
    ],
)
def test_rounding_is_allowed_for_as_written(verify, weights, status):
    rows = list(zip("ABCD", "XXYZ", weights, strict=True))
    assert verify(CAP, "id,issuer,weight", rows)["issuer cap"]["status"] == status


def test_a_workbook_can_be_verified(cli, tmp_path):
    frame = pd.DataFrame({"ISIN": ["A", "B", "C"], "Issuer": ["X", "Y", "Z"], "Weight %": [0.4012, 0.35, 0.2488]})
    frame.to_excel(tmp_path / "held.xlsx", index=False, startrow=2, engine="xlsxwriter")
    result = cli("verify", rules(tmp_path, CAP), "--holdings", tmp_path / "held.xlsx")
    assert result.status == 1 and "X: 40.12% of the index, against a cap of 40%" in result.out


def test_a_workbook_is_no_more_exact_than_its_cells(cli, tmp_path):
    frame = pd.DataFrame({"id": list("ABCD"), "issuer": list("XXYZ"), "weight": [20.124, 19.877, 30.001, 29.998]})
    frame.to_excel(tmp_path / "held.xlsx", index=False, engine="xlsxwriter")
    assert "within rounding" in cli("verify", rules(tmp_path, CAP), "--holdings", tmp_path / "held.xlsx").out


def test_floors_parents_and_subsets(verify):
    body = """weight by market_value repeat { cap issuers at 25% where sector is corporate
        cap countries at 60% within sector  floor countries at 10% }"""
    header = "id,issuer,country,sector,target_weight"
    rows = [("A", "X", "Brazil", "sovereign", "0.400"), ("B", "Y", "MX", "sovereign", "0.200")]
    rows += [
        ("C", "Z", "BRA", "corporate", "0.200"),
        ("D", "Z", "MX", "corporate", "0.120"),
        ("E", "W", "CL", "corporate", "0.080"),
    ]
    found = verify(body, header, rows)
    assert subjects(found["issuer cap"]) == ["Z"]
    assert subjects(found["country cap"]) == ["Brazil in sovereign"]
    assert found["country cap"]["findings"][0]["found"] == pytest.approx(2 / 3)
    assert subjects(found["country floor"]) == ["Chile"]


def test_the_total_of_large_groups(verify):
    body = "weight by market_value cap issuers above 5% at 40%"
    assert verify(body, *issuers(*["10.00"] * 4, *["5.00"] * 12))["issuer cap"]["status"] == "holds"
    check = verify(body, *issuers(*["10.00"] * 4, "5.10", "4.90", *["5.00"] * 10))["issuer cap"]
    assert check["findings"][0]["found"] == pytest.approx(0.451)


def test_a_stated_fallback_and_a_provisional_limit(verify):
    body = "weight by market_value provisional cap bonds at 30% cap issuers at 10% otherwise equal"
    found = verify(body, *issuers("33.33", "33.33", "33.34"))
    assert (found["bond cap"]["status"], found["issuer cap"]["status"]) == ("not applicable", "broken")
    assert verify(body, *issuers("33.33", "33.33", "33.33"))["exit"] == 0


@pytest.mark.parametrize(
    ("body", "header", "rows", "why"),
    [
        (CAP, "id,weight", [("A", 60), ("B", 40)], "The file has no column issuer"),
        (CAP, "id,issuer,weight", [("A", "X", 40), ("B", "Y", 30), ("C", "", 30)], "not known for 1 bond (C)"),
        (CAP + " where sector is corporate", "id,issuer,sector,weight", [("A", "X", "Energy", 100)], "cannot be read"),
        (CAP + " where features has regs", *issuers(60, 40), "needs market data"),
        (CAP + " where size > USD 1m", *issuers(60, 40), "needs market data"),
        ("param p = 40%, 70% from 2024-01-01 weight equally cap issuers at p", *issuers(60, 40), "no date is given"),
        (
            'let kind = "big" if size > USD 1bn else "small" ' + CAP + " where kind is big",
            "id,issuer,kind,weight",
            [("A", "X", "Large", 100)],
            "which the rules do not know",
        ),
    ],
)
def test_what_cannot_be_checked_is_never_passed(verify, body, header, rows, why):
    found = verify(body, header, rows)
    assert found["issuer cap"]["status"] == "unchecked" and why in found["issuer cap"]["text"]
    assert not found["found"]["complete"] and "Not checked, and so not passed: issuer cap" in found["text"]


def test_a_definition_may_be_a_column_of_the_file(verify):
    body = 'let kind = "big" if size > USD 1bn else "small" weight equally cap kinds at 50%'
    assert subjects(verify(body, "id,kind,weight", [("A", "Large", 60), ("B", "Small", 40)])["kind cap"]) == ["Large"]


def test_a_list_that_is_not_whole(verify):
    found = verify(CAP, *issuers("30.00", "20.00"))
    assert (found["exit"], found["the list"]["status"], found["issuer cap"]["status"]) == (1, "broken", "unchecked")
    found = verify(CAP, "id,issuer,weight", [("A", "X", 55), ("A", "X", 55), ("B", "Y", -10)])
    assert subjects(found["the list"]) == ["B"] and found["issuer cap"]["findings"][0]["found"] == pytest.approx(1.1)


def test_the_date_decides_the_bound_and_the_kind_of_review(verify):
    body = "param p = 40%, 70% from 2024-02-01 weight equally cap issuers at p"
    assert verify(body, *issuers(60, 40), "--date", "2024-02-15")["exit"] == 1  # January's review is still in force
    assert verify(body, *issuers(60, 40), "--date", "2024-02-29")["exit"] == 0
    assert verify(body, *issuers(60, 40), "--date", "2024-02-29", "--set", "p=55%")["exit"] == 1


def test_a_limit_of_some_reviews_only(cli, tmp_path):
    head = 'language 1 index T "T" {} schedule annual in [june] { select on last weekday rebalance on last weekday }'
    body = """schedule monthly { select on last weekday rebalance on last weekday }
        weight equally at annual { cap bonds at 50% }"""
    call = "verify", rules(tmp_path, body, head=head), "--holdings", table(tmp_path / "h.csv", *issuers(60, 40))
    statuses = [
        as_json(cli, *call, *date)["compositions"][0]["checks"][1]["status"]
        for date in ([], ["--date", "2024-05-31"], ["--date", "2024-06-28"])
    ]
    assert statuses == ["unchecked", "not applicable", "broken"]


def test_every_date_and_the_chosen_series(verify):
    header = "date,series,id,issuer,weight"
    rows = [("2024-01-31", "THEIRS", n, n, w) for n, w in zip("ABC", (50, 30, 20), strict=True)]
    rows += [("2024-02-29", "THEIRS", n, n, w) for n, w in zip("ABC", (40, 30, 30), strict=True)]
    found = verify(CAP, header, rows)
    assert found["exit"] == 1 and "T on 2024-01-31" in found["text"]
    assert verify(CAP, header, rows, "--date", "2024-03-10")["exit"] == 0
    rows.append(("2024-02-29", "OTHER", "A", "A", 100))
    assert verify(CAP, header, rows, "--date", "2024-03-10", "--series", "THEIRS")["exit"] == 0


def drifted(values):
    return "id,weight", [(name, f"{100 * value / sum(values.values()):.4f}") for name, value in values.items()]


def test_drift_is_taken_out_with_data(verify, tmp_path):
    data, body = market(tmp_path, prices=MOVING), "weight by market_value cap bonds at 40%"
    held = drifted({"A": 40 * 1.1, "B": 36, "C": 18 * 0.8, "D": 6})
    found = verify(body, *held, "--date", "2024-02-15")
    assert found["exit"] == 1 and "as they are set, on 29 January 2024; they then drift" in found["text"]
    assert verify(body, *held, "--tolerance", "4%")["bond cap"]["status"] == "within rounding"
    assert verify(body, *held, "--date", "2024-02-15", "--data", data)["found"]["answer"] == "No finding."
    held = drifted({"A": 41 * 1.1, "B": 35, "C": 18 * 0.8, "D": 6})
    check = verify(body, *held, "--date", "2024-02-15", "--data", data)["bond cap"]
    assert check["findings"][0]["found"] == pytest.approx(0.41, abs=1e-5)


def test_a_bond_redeemed_since_the_review_is_no_breach(verify, tmp_path):
    data = market(tmp_path, events=["date,id,event,price", ("2024-02-05", "C", "redemption", 100)])
    found = verify(CAP, *drifted({"A": 40, "B": 36, "D": 6}), "--date", "2024-02-15", "--data", data)
    assert found["found"]["answer"] == "No finding."


def test_a_run_with_a_substitution_and_a_pro_forma_review_verify(cli, tmp_path):
    overrides = ["from,id,action,reason", ("2024-02-07", "C", "exclude", "x"), ("2024-02-07", "D", "include", "y")]
    data = market(tmp_path, prices=MOVING, overrides=overrides)
    index = rules(tmp_path, "require large: size > USD 60m " + CAP)
    for command in (["run"], ["review", "--date", "2024-02-20"]):
        assert cli(command[0], index, *command[1:], "--data", data, "--out", tmp_path / "out").status == 0
        call = "verify", index, "--holdings", tmp_path / "out/constituents.csv"
        assert (cli(*call).status, cli(*call, "--data", data).status) == (0, 0)


def test_eligibility_and_our_own_review(verify, tmp_path):
    bonds = [*BONDS, ("E", "Epsilon", "CL", 120), ("F", "Phi", "CL", 900)]
    data = market(tmp_path, bonds, {"2024-02-15": {}}, lives={"F": ("2020-01-01", "2023-01-01")})
    body = 'require large: size >= USD 100m cites "2.1" select big: top 3 bonds by size descending weight equally'
    found = verify(body, "id,weight", [(name, "0.1667") for name in "ABDEFZ"], "--data", data)
    assert subjects(found["eligibility"]) == ["D", "F"]
    assert "D: it fails the rule “large” (guide: 2.1). The amount outstanding is USD 50 million" in found["text"]
    assert "lacks what is needed to test 1 bond: Z" in found["eligibility"]["text"]
    assert subjects(found["constituents"]) == ["D", "E", "F", "Z", "C"]
    assert subjects(found["weights"]) == ["A", "B"]


def test_hostile_names_stay_text(verify):
    name = "<script>=1+1|\x1b[2J"
    found = verify(CAP, "id,issuer,weight", [("A", name, 60), ("B", "Y", 40)])
    assert r"<script>=1+1|\x1b[2J: 60%" in found["text"] and subjects(found["issuer cap"]) == [name]


@pytest.mark.parametrize(
    ("header", "rows", "arguments", "message"),
    [
        ("id,face", [("A", 1)], [], "has no weights"),
        ("name,weight", [("A", 1)], [], "no column id"),
        ("id,weight", [], [], "lists no bond"),
        ("id,weight", [("A", ""), ("B", 1)], [], "blank"),
        ("id,weight", [("A", "heavy")], [], "is not a number"),
        ("id,series,weight", [("A", "X", 1), ("A", "Y", 1)], [], "Choose one with --series"),
        ("id,weight", [("A", 1)], ["--series", "X"], "no series X"),
        ("id,date,weight", [("A", "2024-01-31", 1)], ["--date", "2023-01-01"], "start on 2024-01-31"),
        ("id,weight", [("A", 1)], ["--tolerance", "1"], "with its unit"),
        ("id,weight", [("A", 1)], ["--from", "2024-01-01"], "needs --data"),
        ("id,weight", [("A", 1)], ["--data", "market"], "states no date"),
    ],
)
def test_bad_input_is_told_what_to_do(cli, tmp_path, monkeypatch, header, rows, arguments, message):
    monkeypatch.chdir(market(tmp_path).parent)
    result = cli("verify", rules(tmp_path, CAP), "--holdings", table(tmp_path / "h.csv", header, rows), *arguments)
    assert result.status == 2 and message in result.err


def test_a_cap_does_not_hold_by_spelling_an_issuer_in_two_ways(verify):
    rows = [("A", "Northern Rail", 26), ("B", "NORTHERN RAIL", 16), ("C", "X", 29), ("D", "Y", 29)]
    checks = verify(CAP, "id,issuer,weight", rows)
    assert not checks["found"]["complete"]
    assert "spells one issuer as both" in checks["text"]


def test_ids_that_stand_in_for_issuers_leave_the_cap_unchecked(verify):
    found = verify(CAP, "id,issuer,weight", [(f"XS000000000{n}", f"XS000000000{n}", 25) for n in range(4)])
    assert not found["found"]["complete"] and "a guess at each bond's issuer" in found["text"]


def test_cash_is_left_out_and_the_bonds_are_scaled(verify):
    header = "id,issuer,weight,asset class,date"
    bonds = [
        (name, name, weight, "Local Currency Bond", "2024-01-31")
        for name, weight in zip("ABC", ("36.0", "24.0", "20.0"), strict=True)
    ]
    cash = [("CASHUSD", "", "20.0", "", ""), ("", "", "", "Currency", ""), ("X", "", "9.0", "Cash", "2024-02-29")]
    found = verify(CAP, header, bonds + cash)
    assert found["the list"]["status"] == "holds" and "A: 45% of the index" in found["text"]
    assert verify(CAP, header, bonds[1:] + cash)["the list"]["status"] == "broken"


def test_a_short_position_is_not_long(verify):
    found = verify(CAP, "id,issuer,weight,side", [("A", "a", 40, "Long"), ("B", "b", 40, ""), ("C", "c", 20, "Short")])
    assert "C has a negative weight" in found["text"]
