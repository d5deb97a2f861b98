"""Makes a case as small as it can be while it still shows a difference."""

import re
from datetime import timedelta
from itertools import islice

from attrs import evolve

from rulebook.syntax import expressions as e
from rulebook.syntax import statements as s
from rulebook.syntax.parser import parse
from rulebook.syntax.source import Source
from tests.generated.interpreter.program import parsed

DEFINITIONS = s.Let | s.Param | s.Split | s.Column | s.Calendar | s.Function


def runs(items):
    """All the items, then each half, each quarter, and so on down to each one."""
    length = len(items)
    while length:
        yield from (items[start : start + length] for start in range(0, len(items), length))
        length = length // 2 if length < 3 else (length + 1) // 2


def shorter_runs(case):
    for days in (32, 16, 8, 4):
        if (end := case.end - timedelta(days=days)) > case.start:
            yield evolve(case, end=end)


def edited(case, name, span, replacement):
    text = case.files[name]
    text = re.sub(r"\n\s*\n", "\n", text[: span.start] + replacement + text[span.end :])
    if not parse(Source(name, text)).problems:
        yield evolve(case, files={**case.files, name: text})


def fewer_statements(case):
    for name, text in reversed(case.files.items()):
        kept = s.Index | s.Schedule | s.Section | DEFINITIONS
        spare = [node for node in parsed(text).walk() if isinstance(node, s.Statement) and not isinstance(node, kept)]
        for run in runs([one for one in spare if not isinstance(one, s.Block | s.Weight)]):
            yield without(case, name, run)
        yield from (without(case, name, [one]) for one in spare if isinstance(one, s.Block | s.Weight))


def without(case, name, statements):
    text = case.files[name]
    for statement in sorted(statements, key=lambda statement: -statement.span.start):
        text = text[: statement.span.start] + text[statement.span.end :]
    return evolve(case, files={**case.files, name: re.sub(r"\n\s*\n", "\n", text)})


def no_unused_definitions(case):
    """Only those can go: without its definition, a name might pass for a word."""
    smaller = case
    while unused := unused_definitions(smaller):
        for name, definitions in unused.items():
            smaller = without(smaller, name, definitions)
    if smaller is not case:
        yield smaller


def unused_definitions(case):
    """By file. A file that defines the same name is another index, and its uses do not count."""
    defined = {
        name: {node.name.name: node for node in parsed(text).walk() if isinstance(node, DEFINITIONS)}
        for name, text in case.files.items()
    }
    unused = {}
    for name, definitions in defined.items():
        for word, node in definitions.items():
            texts = [text for other, text in case.files.items() if other == name or word not in defined[other]]
            if len(re.findall(rf"\b{word}\b", " ".join(texts))) == 1:
                unused.setdefault(name, []).append(node)
    return unused


def smaller_expressions(case):
    for name, text in case.files.items():
        for node in parsed(text).walk():
            if isinstance(node, e.Case | e.Arithmetic | e.Logic | e.Call | e.AsOf):
                parts = [child.value if isinstance(child, e.Branch) else child for child in node.children()]
                for part in parts:
                    yield from edited(
                        case,
                        name,
                        node.span,
                        part.span.text if isinstance(part, e.Name | e.Literal) else f"({part.span.text})",
                    )


def fewer_bonds(case):
    for bonds in runs(sorted({row["id"] for row in case.tables["bonds"]})):
        tables = {name: [row for row in rows if row.get("id") not in bonds] for name, rows in case.tables.items()}
        yield evolve(case, tables=tables)


def fewer_rows(case):
    """A bond, a currency or a country keeps its first row, so that nothing becomes missing."""
    for name, rows in case.tables.items():
        if name == "rates":  # the interpreter lacks the rule for fixings that are over 400 days old
            continue
        firsts = {}
        for row in rows:
            firsts.setdefault(row.get("id") or row.get("currency") or row.get("country") or row.get("name"), row)
        kept = [] if name in ("events", "overrides", "sinks") else list(firsts.values())
        for run in islice(runs([row for row in rows if row not in kept]), 7):
            yield evolve(case, tables={**case.tables, name: [row for row in rows if row not in run]})


WAYS = [shorter_runs, no_unused_definitions, fewer_statements, no_unused_definitions, fewer_bonds, fewer_rows]
WAYS += [smaller_expressions, no_unused_definitions]


def shrink(case, still_differs, tries=60):
    """Each way of making the case smaller gets so many tries, so that shrinking takes seconds."""
    for smaller in WAYS:
        place, left = 0, tries
        while left and (candidate := next(islice(smaller(case), place, None), None)):
            left -= 1
            if still_differs(candidate):
                case, place = candidate, max(place - 1, 0)
            else:
                place += 1
    return case
