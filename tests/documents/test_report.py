import json
import re
from pathlib import Path

import pytest

from rulebook import load, read_result
from rulebook.documents.report import listing
from tests.engine.build import index, market

HOSTILE = ["<script>alert(1)</script>", "</script><img src=x onerror=alert(2)>", "=1+1", "<!--<script>"]
RULES = """
    require large: size >= USD 100
    weight by market_value
    cap issuers at 40%
    cost = 10 bp
"""


@pytest.fixture(scope="module")
def data():
    """Weights of 40%, 36% and 24% after the cap. A gains 10% in February, and B loses half in March."""
    bonds = "id,name,issuer,amount,country; A,Zeta 10,X,500,BR; B,São Paulo,Y,300,BR; C,Zeta 9,Z,200,MX; D,,Z,50,MX"
    return market(bonds, "date,id,price; 2024-02-15,A,110; 2024-03-15,B,50; 2024-03-29,C,100")


@pytest.fixture(scope="module")
def report(data, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    index(RULES).run(data).report(path)
    return path


def figures(page):
    return dict(zip(*(page.locator(f".figures {tag}").all_inner_texts() for tag in ("dt", "dd")), strict=True))


def rows(page, table):
    return page.eval_on_selector_all(f"{table} tbody tr", "rows => rows.map(r => [...r.cells].map(c => c.innerText))")


def ids(page):
    return [row[0] for row in rows(page, "#bonds")]


def test_the_page_shows_the_figures_of_the_run(report, open_page):
    page = open_page(report)
    shown = figures(page)
    # 1.04 in February; then B, at 36% again, halves.
    assert (shown["Level"][:5], shown["Return"], shown["Worst drawdown"]) == ("85.28", "\u221214.72%", "\u221218.00%")
    assert "Return a year" not in shown
    assert rows(page, "#monthly") == [["2024", "", "4.00%", "\u221218.00%", *[""] * 9, "\u221214.72%"]]
    assert [row[1:3] for row in rows(page, ".funnel")] == [["", "4"], ["1", "3"]]
    bars = page.locator(".limit [role=row]").all_text_contents()
    assert bars == ["X40.00% / 40.00%", "Z34.29% / 40.00%", "Y25.71% / 40.00%"]  # 60% shared as 200 to 150
    assert "20.00 in all" in page.inner_text("#turnover")
    assert "Synthetic" not in page.inner_text("main")


def test_bonds_can_be_sorted_and_searched(report, open_page):
    page = open_page(report)
    assert ids(page) == ["A", "C", "B"]
    for column, order in [("Weight", "BCA"), ("Price", "ACB"), ("Name", "BCA"), ("Name", "ACB")]:
        page.click(f"#bonds button:text-is('{column}')")
        assert "".join(ids(page)) == order
    assert page.inner_text("#bonds [aria-sort=descending]") == "Name"
    for words, found in [("sao", "B"), ("br ZETA", "A"), ("(.*", ""), ("zeta", "AC")]:
        page.fill("#search", words)
        assert "".join(ids(page)) == found
    assert page.inner_text("#found") == "T on 2024-03-29: 2 of 3 bonds, 74.286% of the weight"
    page.select_option("#review", "2024-01-31")
    assert [row[-1] for row in rows(page, "#bonds")] == ["40.000%", "24.000%"]
    page.fill("#search", "")
    page.select_option("#show", label="Bonds left out")
    assert rows(page, "#bonds") == [["D", "large", "does not meet: size >= USD 100"]]


def test_a_long_list_comes_in_pages(tmp_path, open_page):
    bonds = "id,amount;" + ";".join(f"B{n},{n}" for n in range(1, 31))
    index().review(market(bonds), "2024-01-31").report(tmp_path / "report.html")
    page = open_page(tmp_path / "report.html")
    assert ids(page) == [f"B{n}" for n in range(30, 5, -1)]
    page.click("#next")
    assert ids(page) == ["B5", "B4", "B3", "B2", "B1"]
    assert page.is_disabled("#next")
    page.fill("#search", "b30")
    assert ids(page) == ["B30"]


def test_names_stay_text(tmp_path, open_page):
    data = market("id; A; B; C; D", "date,id,price; 2024-02-29,A,101")
    data["bonds"] = data["bonds"].assign(id=HOSTILE, name=HOSTILE, issuer=HOSTILE)
    data["prices"]["id"] = data["prices"]["id"].map(dict(zip("ABCD", HOSTILE, strict=True)))
    rules = tmp_path / "<b>.rules"
    rules.write_text(
        f'language 1\nindex T "{HOSTILE[0]}" {{}}\nparam word = "{HOSTILE[1]}"\nrequire named: name is not word\n'
        "schedule monthly { select on last weekday rebalance on last weekday }\n"
        "weight by market_value\ncap issuers at 50%"
    )
    load(rules).run(data, out=tmp_path / "out")
    read_result(tmp_path / "out").report(tmp_path / "report.html")
    page = open_page(tmp_path / "report.html", width=360)
    held = {HOSTILE[0], *HOSTILE[2:]}
    assert page.title() == page.inner_text("h1") == HOSTILE[0]
    assert set(ids(page)) == set(page.locator(".limit [role=rowheader]").all_inner_texts()) == held
    page.select_option("#show", label="Bonds left out")
    assert ids(page) == [HOSTILE[1]]
    assert (page.locator("script").count(), page.locator("img, b").count()) == (2, 0)
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_review_shows_its_changes(data, tmp_path, open_page):
    index(RULES).review(data, "2024-01-31", members=data["bonds"][2:][["id"]]).report(tmp_path / "report.html")
    page = open_page(tmp_path / "report.html")
    assert [row[1:3] + row[4:] for row in rows(page, "#turnover")] == [
        ["joins", "2", "76.00%"],
        ["leaves", "1", "0.00%"],
        ["stays", "1", "24.00%"],
    ]
    assert (figures(page)["Issuers"], page.locator("#performance").count()) == ("3", 0)


def test_a_run_of_one_day_has_a_report(data, tmp_path, open_page):
    index(RULES).run(data, end="2024-01-31").report(tmp_path / "report.html")
    page = open_page(tmp_path / "report.html")
    assert figures(page)["Return"] == "0.00%"
    assert not re.search(r"\bnan\b", page.inner_text("main"), re.IGNORECASE)


def test_only_the_reviews_that_fit_are_listed(data, tmp_path, monkeypatch):
    result = index(RULES).run(data)
    for most, days in [(8, ["2024-03-29", "2024-02-29"]), (1, ["2024-03-29"])]:
        monkeypatch.setattr(listing, "MOST_ROWS", most)
        result.report(tmp_path / "report.html")
        text = (tmp_path / "report.html").read_text(encoding="utf-8")
        packed = json.loads(re.search(r'id="listing">(.*?)</script>', text)[1])
        assert [review["day"] for review in packed["reviews"]] == days
        assert f"the last {len(days)} of 3 reviews" in text


@pytest.mark.parametrize("format", ["csv", "parquet", "xlsx"])
def test_every_format_gives_the_same_report(data, report, format, cli, tmp_path):
    index(RULES).run(data, out=tmp_path / "out", format=format)
    assert cli("report", tmp_path / "out", "--out", tmp_path / "report.html").status == 0
    assert (tmp_path / "report.html").read_bytes() == report.read_bytes()


def test_bad_calls_are_refused_and_lose_nothing(data, cli, tmp_path):
    out = tmp_path / "out"
    index(RULES).run(data, out=out)

    def refusal(folder, page):
        done = cli("report", folder, "--out", page)
        assert done.status == 2
        return done.err

    assert "has no manifest.json" in refusal(tmp_path, tmp_path / "report.html")
    assert "must end in .html" in refusal(out, out / "levels.csv")
    assert len(read_result(out).levels) == 43
    (out / "levels.csv").write_text("edited")
    assert "has changed since the run" in refusal(out, tmp_path / "report.html")
    manifest = json.loads((out / "manifest.json").read_text())
    del manifest["summary"]
    (out / "manifest.json").write_text(json.dumps(manifest))
    assert "does not describe a whole result" in refusal(out, tmp_path / "report.html")
    assert not (tmp_path / "report.html").exists()


def test_the_manual_explains_every_column_and_key(data, tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "results.md").read_text(encoding="utf-8")
    explained = {part.split()[0]: set(re.findall(r"`(\w+)`", part)) for part in manual.split("\n### ")}
    index(RULES).run(data, holdings=True, out=tmp_path / "run")
    run = index(RULES).run(data, out=tmp_path / "run", restate=True)
    review = index(RULES).review(data, "2024-01-31", members=data["bonds"][["id"]], out=tmp_path / "review")
    for name, table in (run.manifest["tables"] | review.manifest["tables"]).items():
        assert {column["name"] for column in table["columns"]} <= explained[name]
    assert set(run.manifest) <= explained["manifest.json"]
