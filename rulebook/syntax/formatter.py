"""Lays a rules file out in the standard way."""

from rulebook.errors import RulebookError
from rulebook.syntax.builder import split_row
from rulebook.syntax.diagnostics import RulesError
from rulebook.syntax.layout import lay_out
from rulebook.syntax.parser import parse
from rulebook.syntax.pieces import pieces_of
from rulebook.syntax.source import TEXT_OR_COMMENT, Source


def format_source(source: Source) -> str:
    """The text, laid out. It has been parsed again, and has the same tree and the same comments."""
    parsed = parse(source)
    if parsed.file is None or parsed.problems:
        raise RulesError(parsed.problems)
    text = "".join(line + "\n" for line in lay_out(pieces_of(source.text, parsed.file)))
    if text != source.text:
        again = parse(Source(source.name, text))
        if again.problems or again.file != parsed.file or _comments(text) != _comments(source.text):
            raise RulebookError(f"{source.name} is left as it is: laying it out would change its meaning")
    return text


def _comments(text: str) -> list[str]:
    found = (match.group() for match in TEXT_OR_COMMENT.finditer(text))
    comments = (split_row(part)[1] if part.startswith("|") else part for part in found)
    return [comment.strip() for comment in comments if comment.startswith("#")]
