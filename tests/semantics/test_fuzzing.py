"""Whatever the text, the front end gives diagnostics that can be shown, and never a traceback."""

from hypothesis import given, settings
from hypothesis import strategies as st

from rulebook.editor.completion import offers
from rulebook.editor.document import Document
from rulebook.editor.hover import hover_text
from rulebook.editor.pages import code_pages
from rulebook.semantics.compiler import analyse
from rulebook.syntax.formatter import format_source
from rulebook.syntax.parser import parse
from rulebook.syntax.source import Source
from tests.semantics.strategies import damaged, randoms, senseless, untidy


def assert_only_diagnostics(text):
    analysis = analyse(Source("fuzz.rules", text))
    assert (analysis.program is None) == any(found.severity == "error" for found in analysis.diagnostics)
    for found in analysis.diagnostics:
        assert found.code in code_pages()
        assert found.hint
        assert found.span.source.name
        assert found.message in str(found)


@settings(max_examples=100)
@given(st.text(max_size=60), st.sampled_from(["", "language 1 ", "language 1 let x = "]))
def test_any_text(text, opening):
    assert_only_diagnostics(opening + text)


@settings(max_examples=400)
@given(randoms)
def test_senseless_rules(random):
    assert_only_diagnostics(senseless(random))


@settings(max_examples=100)
@given(randoms)
def test_damaged_rules(random):
    assert_only_diagnostics(damaged(random))


@settings(max_examples=100)
@given(randoms)
def test_formatting_keeps_meaning_and_comments_and_is_idempotent(random):
    original, text = untidy(random)
    once = format_source(Source("fuzz.rules", text))
    assert parse(Source("", once)).file == parse(Source("", original)).file
    assert once.count("#") == text.count("#")
    assert format_source(Source("fuzz.rules", once)) == once


@settings(max_examples=40)
@given(randoms)
def test_an_editor_can_ask_about_any_place(random):
    document = Document(random.choice([damaged, senseless])(random))
    offset = random.randint(0, len(document.source.text))
    assert all(offer.word for offer in offers(document, offset))
    assert "\0" not in hover_text(document, offset)
