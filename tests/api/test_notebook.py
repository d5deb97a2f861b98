import re

import pandas as pd
import pytest

import rulebook
from rulebook.semantics.sources import bundled
from tests.engine.build import index, market

HOSTILE = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def data():
    return market(f"id,amount; {HOSTILE},300; B,100", "date,id,price; 2024-02-29,B,120; 2024-03-29,B,120")


def text_of(shown):
    """Its words, having checked that nothing in it can reach the rest of a notebook."""
    html = shown._repr_html_()
    assert not re.search(r"<(style|script|link)|\sid=", html)
    return " ".join(re.sub("<[^>]*>", " ", html).split())


@pytest.mark.parametrize("name", bundled())
def test_a_methodology_shows_its_rules_in_words(name):
    methodology = rulebook.load(name)
    text = text_of(methodology)
    assert methodology.code in text and "Rules of" in text
    assert all(parameter in text for parameter in methodology.parameters)


def test_a_methodology_shows_the_parameters_as_set():
    assert "issuer_cap 3%" in text_of(rulebook.load("market_value", {"issuer_cap": "3%"}))


def test_a_run_shows_its_figures_and_levels(data):
    text = text_of(index().run(data))
    assert "T, 2024-01-31 to 2024-03-29, 3 reviews" in text
    assert "Return 5.00%" in text and "2024-03-29 T: 105.00" in text


def test_a_review_shows_its_largest_bonds(data):
    review = index().review(data, "2024-01-31")
    for shown in (review, review.plot()):
        assert "&lt;script&gt;alert(1)&lt;/script&gt; 75.00% B 25.00%" in text_of(shown)
    with pytest.raises(rulebook.RulebookError, match="no chart called 'levels'; it has weights"):
        review.plot("levels")


@pytest.mark.parametrize(
    ("chart", "words"),
    [(None, "T: 105.00"), ("drawdown", "T: 0.00%"), ("turnover", "Turnover of T: 0.00%"), ("weights", "B 28.57%")],
)
def test_a_run_plots(data, chart, words):
    assert words in text_of(index().run(data).plot(chart))


def test_a_stored_result_opens_as_it_was_made(data, tmp_path):
    made = index().run(data)
    index().run(data, out=tmp_path / "out", format="parquet")
    opened = rulebook.read_result(tmp_path / "out")
    for name in ("levels", "constituents", "funnel", "groups"):
        pd.testing.assert_frame_equal(getattr(opened, name), getattr(made, name))
    assert opened.plot()._repr_html_() == made.plot()._repr_html_()
