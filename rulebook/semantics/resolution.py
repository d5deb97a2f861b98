"""Name resolution: from a word to a definition, a built-in name, or a value such as `sovereign`, `Brazil` or `BBB`."""

import re
from collections.abc import Iterable
from typing import assert_never

from attrs import evolve

from rulebook.model import expressions as e
from rulebook.model import types as t
from rulebook.model.builtins import EXTRAORDINARY, NAMES
from rulebook.model.timing import FIXED
from rulebook.model.types import Type
from rulebook.semantics.context import Context, placeholder
from rulebook.semantics.hints import GROUP, calendar_hint, name_hint
from rulebook.semantics.library import is_from_library
from rulebook.semantics.timing import infer_timing
from rulebook.syntax.diagnostics import Label, suggest
from rulebook.syntax.expressions import Name
from rulebook.syntax.source import Span
from rulebook.vocabulary.countries import country_code, country_spellings
from rulebook.vocabulary.currencies import is_currency
from rulebook.vocabulary.days import PLAIN_CALENDARS
from rulebook.vocabulary.ratings import NOTCHES
from rulebook.vocabulary.text import tidied


def resolve(context: Context, node: Name, expected: Type) -> e.Expr:
    named = _lookup(context, node)
    if named is not None and (named.type.kind == expected.kind or not _has_vocabulary(expected)):
        return named
    if named is None and node.name in context.skipped:
        return placeholder(node)
    if named is None and node.name in NOTCHES and expected == t.UNKNOWN:
        expected = t.RATING
    if _has_vocabulary(expected) and (named is None or _value_of(node.name, expected) is not None):
        return as_value(context, node.name, node.span, expected)
    return named or _unknown(context, node, expected)


def resolve_group(context: Context, node: Name) -> e.Name:
    """A name to group by, which may be written in the plural."""
    word = node.name
    spellings = [word, word.removesuffix("s"), word.removesuffix("es"), word.removesuffix("ies") + "y"]
    known = [spelling for spelling in spellings if context.knows(spelling)]
    earlier = [name for name in known if name not in context.builtins or not context.builtins[name].extension]
    singular = next(iter(earlier or known), word)
    named = _lookup(context, evolve(node, name=singular))
    if named is None:
        return placeholder(node) if context.skipped.intersection(spellings) else _unknown(context, node, GROUP)
    return named


def resolve_calendar(context: Context, node: Name) -> e.CalendarName:
    if node.name not in context.calendars and node.name.removesuffix("s") in PLAIN_CALENDARS:
        node = evolve(node, name=node.name.removesuffix("s"))
    if node.name not in (*context.calendars, *PLAIN_CALENDARS, *context.skipped):
        hint = calendar_hint(context, node.name)
        context.report("R201", f"there is no calendar called {node.name}", node.span, hint=hint)
    return e.CalendarName(node.name, span=node.span, target=context.calendars.get(node.name))


def as_value(context: Context, word: str, span: Span, expected: Type) -> e.Literal:
    """The word as a value of the expected type; an error if that type has a vocabulary and the word is not in it."""
    word = tidied(word)
    value = _value_of(word, expected)
    if value is None:
        known: Iterable[str] = country_spellings() if expected.domain == "country" else expected.choices or ()
        known = NOTCHES if expected.kind == "rating" else known
        what = "one of the values here" if expected.choices and not expected.domain else str(expected)
        hint = suggest(word, [*known, *context.definitions]) or _vocabulary_hint(word, expected)
        context.report("R204", f"{word} is not {what}", span, hint=hint)
        return e.Literal(word, "unknown", span=span)
    own_type = Type("text", choices=(word,)) if expected == t.TEXT else evolve(expected, timing=FIXED)
    return e.Literal(value, expected.kind, span=span, type=own_type)


def _lookup(context: Context, node: Name) -> e.Name | None:
    name = node.name
    found: e.Name
    if is_from_library(node):  # it sees every built-in name, and none of the file's
        if name not in NAMES:
            return None
        found = e.builtin(name)
    elif definition := context.definitions.get(name):
        found = e.DefinedName(name, target=definition, type=definition.type, uses=_uses_of(definition))
    elif name == "review":
        found = evolve(e.builtin(name), type=Type("text", choices=(*context.reviews, EXTRAORDINARY)))
    elif name in context.builtins:
        found = e.builtin(name)
    elif name in context.series:
        found = e.SeriesName(name, type=t.NUMBER)
    else:
        return None
    return evolve(found, span=node.span, type=evolve(found.type, timing=infer_timing(found)))


def _uses_of(definition: e.Definition) -> frozenset[str]:
    match definition:
        case e.Let():
            return definition.value.uses
        case e.Column():
            return frozenset({f"{definition.table}.{definition.name.name}"})
        case e.Param() | e.Split():
            return frozenset()
    assert_never(definition)


def _has_vocabulary(expected: Type) -> bool:
    return expected.kind == "rating" or (expected.kind == "text" and expected != t.TEXT)


def _value_of(word: str, expected: Type) -> str | float | None:
    if expected.kind == "rating":
        return float(NOTCHES[word]) if word in NOTCHES else None
    if expected.domain == "country":
        return country_code(word)
    if expected.domain == "currency":
        return word if word.isupper() and is_currency(word) else None
    return word if expected.choices is None or word in expected.choices else None


def _vocabulary_hint(word: str, expected: Type) -> str:
    if expected.domain == "tag":
        return f"to use a tag of your own, declare it: tags [{word}]"
    if expected.domain == "currency" and is_currency(word.upper()):
        return f"write it in capitals: {word.upper()}"
    if expected.choices:
        return "the values are " + ", ".join(expected.choices)
    examples = {"country": 'a code or a name, such as BR, Brazil or "South Africa"', "currency": "a code such as USD"}
    return "write " + examples.get(expected.domain, "a rating such as BBB- or Baa3")


def _unknown(context: Context, node: Name, expected: Type) -> e.Name:
    places = [Label(node.span)]
    if defined := context.everywhere.get(node.name):
        places.append(Label(defined, "defined here"))
        hint = "a name is known below its definition, and only inside its own at or leg block"
        if defined.source is node.span.source and defined.line == node.span.line and defined.start < node.span.start:
            hint += "; it cannot read its own past, but holds_until and above_with_margin give a test a memory"
    elif re.search(rf"^\s*index\s+{re.escape(node.name)}\b", node.span.source.text, re.MULTILINE):
        hint = f"a file that extends {node.name} has a code of its own: write level in its place"
    elif node.name in NAMES:
        hint = f"this file uses {node.name} as a word of its own; rename that to read the built-in"
    else:
        hint = name_hint(context, node.name, expected)
    context.report("R201", f"there is nothing called {node.name} here", *places, hint=hint)
    return placeholder(node)
