import pytest

from rulebook import load
from rulebook.documents.methodology.formats import render
from rulebook.semantics.compiler import compile_file
from rulebook.semantics.sources import bundled
from tests.documents.reading import EVERYTHING, composed

OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "everything.html"
    load(EVERYTHING).document(path)
    return path


def test_the_contents_lead_to_their_headings(open_page, everything):
    page = open_page(everything)
    links = page.locator("nav a").all()
    assert len(links) > 10
    for link in links:
        link.click()
        heading = page.locator(":target")
        assert heading.inner_text().split() == link.inner_text().split()
        assert 0 <= heading.bounding_box()["y"] < page.viewport_size["height"]


def test_formulas_are_typeset(open_page, everything):
    above, below = (part.bounding_box() for part in open_page(everything).locator("mfrac").first.locator("> *").all())
    assert above["y"] + above["height"] <= below["y"]


def test_no_document_is_wider_than_a_phone(open_page, everything, tmp_path):
    assert open_page(everything, width=360).evaluate(OVERFLOW) == 0
    for name in bundled():
        path = tmp_path / f"{name}.html"
        path.write_bytes(render(composed(compile_file(name)), "document.html"))
        assert open_page(path, width=360).evaluate(OVERFLOW) == 0, name


def test_a_script_in_a_title_does_not_run(open_page, tmp_path):
    title = "</title><script>alert(1)</script><img src=x onerror=alert(2)>"
    (tmp_path / "a.rules").write_text(f'language 1 index A "{title}" extends "market_value" {{}}')
    load(tmp_path / "a.rules").document(tmp_path / "a.html")
    page = open_page(tmp_path / "a.html")
    assert page.title() == page.locator("h1").inner_text() == title
    assert page.locator("script, img").count() == 0
