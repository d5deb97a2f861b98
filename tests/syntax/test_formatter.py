from textwrap import dedent

import pytest

from rulebook.errors import RulebookError
from rulebook.semantics.sources import bundled
from rulebook.syntax import formatter
from rulebook.syntax.formatter import format_source
from rulebook.syntax.lark_parser import tokens_of
from rulebook.syntax.source import Source


def formatted(text):
    once = format_source(Source("test.rules", text))
    assert format_source(Source("test.rules", once)) == once
    return once


def assert_becomes(text, expected):
    assert formatted(f"language 1 {text}") == "language 1\n\n" + dedent(expected).lstrip("\n")


def test_spaces_blocks_and_blank_lines():
    assert_becomes(
        'index X "X"\n{\n\n\tcurrency USD base 100\n\n\n\nprice mid\n\n}let a=-( 1+2 )*abs ( b )-1 '
        'require r :x in[ a ,b, ]and size>=USD   5m section "S"{\n} let c=case{when a:1 else:2}',
        """
        index X "X" {
          currency USD
          base 100

          price mid
        }

        let a = -(1 + 2) * abs(b) - 1
        require r: x in [a, b] and size >= USD 5m

        section "S" {}

        let c = case {
          when a: 1
          else: 2
        }
        """,
    )


def test_comments_and_the_authors_breaks_stay():
    assert_becomes(
        '\n# above\nsection "#" { # opening\nrequire r: a # first\n# between\nand b\n'
        "list l of c = [a, b,\nc # last\n]\n# closing\n}\n# end",
        """
        # above
        section "#" {  # opening
          require r: a  # first
            # between
            and b
          list l of c = [
            a, b,
            c,  # last
          ]
          # closing
        }

        # end
        """,
    )


def test_tables_align_by_width_on_the_screen():
    assert_becomes(
        'example "e" { given|id|issuer|\n|---|---|\n|A|東京電力|# wide\n# next\n|Long||\n|C|a\\|b\nexpect A,C pass }',
        """
        example "e" {
          given | id   | issuer   |
                | ---  | ---      |
                | A    | 東京電力 |  # wide
                # next
                | Long |          |
                | C    | a\\|b     |
          expect A, C pass
        }
        """,
    )


def test_long_lines_break_where_the_meaning_divides():
    a, b, c = "a" * 50, "b" * 50, "c" * 50
    assert_becomes(
        f'require r: {a} and {b} or {c} cites "1" exclude e: x in [{a}, {b}, {c}] let l = {a} * {b} cites "{c}" '
        f'reading "{a} {b} {c}" "{a}."',
        f"""
        require r: {a} and {b}
          or {c} cites "1"
        exclude e: x in [
          {a}, {b},
          {c},
        ]
        let l = {a} * {b}
          cites "{c}"
        reading "{a} {b}"
          "{c} {a}."
        """,
    )


@pytest.mark.parametrize("name", bundled())
def test_a_bundled_file_written_on_one_line_comes_back_within_the_width(name):
    tokens = tokens_of(bundled()[name].read_text(encoding="utf-8"))
    text = formatted(" ".join(token + "\n" * (token.type == "ROW") for token in tokens))
    assert max(len(line) for line in text.split("\n") if "|" not in line) <= 120


@pytest.mark.parametrize("lines", [["language 1", "base 10 # why"], ["language 1", "base 100"]])
def test_a_layout_that_loses_meaning_or_a_comment_is_refused(monkeypatch, lines):
    monkeypatch.setattr(formatter, "lay_out", lambda first: lines)
    with pytest.raises(RulebookError, match="left as it is"):
        format_source(Source("test.rules", "language 1 base 100 # why"))
