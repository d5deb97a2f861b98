"""Parses rules text, and recovers from a syntax error so that one run reports as many as it can."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from attrs import evolve, frozen
from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken
from lark.lark import PostLex
from platformdirs import user_cache_path

from rulebook.syntax.builder import Builder
from rulebook.syntax.diagnostics import Diagnostic, Label, RulesError, suggest
from rulebook.syntax.expressions import Expr
from rulebook.syntax.source import Source, Span
from rulebook.syntax.statements import File

GRAMMAR = Path(__file__).with_name("grammar.lark")
DEEPEST_NESTING = 80
_MOST_SYNTAX_ERRORS = 20
_TOKEN_WORDS = {"NAME": "a name", "STRING": "text in quotes", "NUMBER": "a number", "DATE": "a date", "ROW": "a table"}
_HABITS = {
    "==": "write = or is",
    "!=": "write is not",
    "&": "write and",
    "$": "write money with its currency's code, such as USD 500m",
    "'": 'text goes in double quotes: "like this"',
    "“": 'use straight quotes: "like this"',
    '"': "close the quotes on the same line; long text is several quoted pieces in a row",
    "%": "write the percent sign straight after its number, such as 3%",
    ";": "statements need no separator",
}


class _WholeWords(PostLex):
    """Lexes a name everywhere, so that `notional` is one word and never `not` and `ional`."""

    always_accept = ("NAME",)

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        return stream


@frozen
class Parsed:
    """`file` lacks the statements that did not parse; `skipped_names` are the names that those defined."""

    file: File | None
    problems: tuple[Diagnostic, ...]
    skipped_names: frozenset[str] = frozenset()


def build_parser(**options: Any) -> Lark:
    return Lark(
        GRAMMAR.read_text(encoding="utf-8"),
        parser="lalr",
        start=["file", "lone_value"],
        postlex=_WholeWords(),
        propagate_positions=True,
        **options,
    )


@cache
def _parser() -> Lark:
    try:
        # Lark's cache is a pickle, so it must live where only this user can write.
        folder = user_cache_path("rulebook")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return build_parser(cache=str(folder / "grammar.cache"))
    except OSError:
        return build_parser()


@cache
def statement_keywords() -> frozenset[str]:
    opening: Any = _parser().parse_interactive("language 1", start="file")
    opening.exhaust_lexer()
    return frozenset(_spelling(name) for name in opening.choices() if name.isupper() and name != "$END")


def parse(source: Source) -> Parsed:
    text, problems, skipped = source.text, list[Diagnostic](), set[str]()
    while len(problems) < _MOST_SYNTAX_ERRORS:
        try:
            tree = _parser().parse(text, start="file")
        except UnexpectedInput as error:
            problem = _syntax_problem(error, source, text)
            start, end = _statement_around(text, problem.span.start, _names_a_statement(error))
            if not problems or problem.span.text not in ("", "}"):
                problems.append(problem)
            if start == end or not text[:start].strip():
                break
            skipped.update(re.findall(r"\b(?:let|param|list|column|calendar|split|schedule)\s+(\w+)", text[start:end]))
            text = text[:start] + re.sub(r"[^\n]", " ", text[start:end]) + text[end:]
        else:
            file, faults = _build(tree, source)
            return Parsed(file, tuple(map(_in_section, problems + faults)), frozenset(skipped))
    return Parsed(None, tuple(map(_in_section, problems)))


def parse_value(source: Source) -> Expr:
    try:
        value, problems = _build(_parser().parse(source.text, start="lone_value"), source)
    except UnexpectedInput as error:
        raise RulesError([_syntax_problem(error, source, source.text)]) from None
    if problems:
        raise RulesError(problems)
    assert isinstance(value, Expr)
    return value


def _build(tree: Tree[Token], source: Source) -> tuple[Any, list[Diagnostic]]:
    layer = [tree]
    for _ in range(DEEPEST_NESTING):
        layer = [child for node in layer for child in node.children if isinstance(child, Tree)]
    if layer:
        start = getattr(layer[0].meta, "start_pos", 0)
        message = f"this is nested more than {DEEPEST_NESTING} deep"
        return None, [Diagnostic("R103", message, (Label(Span(source, start, start + 1)),), "name a part with let")]
    builder = Builder(source)
    return builder.build(tree), builder.problems


def _syntax_problem(error: UnexpectedInput, source: Source, text: str) -> Diagnostic:
    if isinstance(error, UnexpectedToken) and error.token.type != "$END":
        span = Span(source, error.token.start_pos or 0, error.token.end_pos or 0)
    elif isinstance(error, UnexpectedCharacters):
        span = Span(source, error.pos_in_stream or 0, (error.pos_in_stream or 0) + 1)
    else:
        span = Span(source, len(text.rstrip()), len(text.rstrip()))
    message = f"did not expect {span.one_line[:40]!r} here" if span.text else "the text ends too soon"
    return Diagnostic("R101", message, (Label(span),), _syntax_hint(span, _expected(error)))


def _expected(error: UnexpectedInput) -> set[str]:
    accepted = getattr(error, "accepts", None) or getattr(error, "allowed", None) or ()
    return {_spelling(name) for name in accepted if name != "$END"}


def _names_a_statement(error: UnexpectedInput) -> bool:
    return "require" in _expected(error)


def _syntax_hint(span: Span, expected: set[str]) -> str:
    text = span.source.text
    if expected == {"language"}:
        return "a rules file starts with the line: language 1"
    for habit, advice in _HABITS.items():
        if text.startswith(habit, span.start) or (len(habit) > 1 and text.startswith(habit, max(span.start - 1, 0))):
            return advice
    if re.fullmatch(r"\d,\d{3}", text[max(span.start - 1, 0) : span.start + 4]):
        return "write large numbers without commas, such as 1000, 1_000 or USD 1bn"
    if near := suggest(span.text, (word for word in expected if word.isalpha() and word != span.text)):
        return near
    if not span.text and "}" in expected:
        return "close the block with }"
    if "case" in expected:
        return "expected a value"
    if "require" in expected:
        return "expected the start of a statement, such as let, require, weight or cap"
    notable = sorted(expected - {"+", "-", "*", "/", "<", "<=", ">", ">=", "and", "or", "if", "as", "has", "is"})
    return "expected " + " or ".join(notable[:8] or sorted(expected)) if expected else ""


def _spelling(terminal: str) -> str:
    pattern = _parser().get_terminal(terminal).pattern
    return pattern.value if pattern.type == "str" else _TOKEN_WORDS.get(terminal, "a value")


def _statement_around(text: str, position: int, could_start_one: bool) -> tuple[int, int]:
    """The extent of the statement that failed at `position`, going by the lines that start with a keyword."""
    opening = re.compile(rf"^[ \t]*(?:(?:{'|'.join(statement_keywords())}|expect|given|set)\b|}})", re.MULTILINE)
    line_start = text.rfind("\n", 0, position) + 1
    first_on_line = not text[line_start:position].strip()
    if first_on_line and could_start_one:
        start = line_start
    else:
        before = line_start if first_on_line else position
        starts = [found.start() for found in opening.finditer(text, 0, before) if "}" not in found.group()]
        start = starts[-1] if starts else line_start
    end, depth = start, 0
    for line in text[start:].splitlines(keepends=True):
        if end > start and depth <= 0 and opening.match(line):
            break
        code = re.sub(r'"(\\.|[^"\\])*"|[#|].*', "", line)
        depth += code.count("{") - code.count("}")
        end += len(line)
    return (start, end) if text[start:end].strip() else (start, start)


def _in_section(problem: Diagnostic) -> Diagnostic:
    before = problem.span.source.text[: problem.span.start]
    headings = list(re.finditer(r'^[ \t]*section\s+"([^"\n]*)"', before, re.MULTILINE))
    inside = headings and before.count("{", headings[-1].end()) > before.count("}", headings[-1].end())
    return evolve(problem, section=headings[-1].group(1)) if inside else problem
