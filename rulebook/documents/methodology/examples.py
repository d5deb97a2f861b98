"""The chapter of worked examples: the data that each is given, and what the engine made of it."""

import re
from collections.abc import Iterator, Mapping

from rulebook.documents.methodology.computed import BondOutcome, Computed, WorkedExample
from rulebook.documents.methodology.model import Block, Heading, Paragraph, Remark, Run, Table, Text, text
from rulebook.documents.methodology.references import References, anchor_of
from rulebook.documents.prose.english import capitalised, spelt_out
from rulebook.documents.prose.examples import assumption, line_phrase, occasion
from rulebook.documents.prose.lexicon import column_noun, value_word
from rulebook.documents.prose.speaker import Speaker
from rulebook.semantics.program import Program
from rulebook.syntax import examples as ex
from rulebook.syntax import expressions as e
from rulebook.syntax import statements as s

_INTRODUCTION = (
    "The bonds in these examples are invented, and each result was calculated from the rules above. A period in place "
    "of a date counts from the example's first day."
)
_OF_LEGS = "A weight is a share of the bond's own leg. A bond in no leg shows the rule that removed it from the first."
_ALWAYS_STATED = ("sector", "country", "currency", "coupon", "maturity", "amount", "price")
_CELLS = {"true": "yes", "false": "no"}
_RESULTS = ("Result", "Weight")


def worked_examples(program: Program, references: References, number: str, computed: Computed) -> Iterator[Block]:
    assumed = (column for node in program.all(ex.Assume) for column in node.header.cells)
    typical = {column: computed.typical.get(column, "") for column in (*_ALWAYS_STATED, *assumed)}
    yield Heading(number, "Worked examples", "examples")
    yield Paragraph(text(_INTRODUCTION, " ", capitalised(assumption(typical)), ".", f" {_OF_LEGS}" * program.has_legs))
    for place, worked in enumerate(computed.examples, 1):
        yield Heading(f"{number}.{place}", capitalised(worked.example.title), anchor_of(f"{number}.{place}"), level=3)
        yield from _example(program, references, worked, computed.typical)


def _example(
    program: Program, references: References, worked: WorkedExample, typical: Mapping[str, str]
) -> Iterator[Block]:
    speaker, lines = Speaker(program), worked.example.lines
    settings = [line_phrase(speaker, line) for line in lines if isinstance(line, ex.SetParam)]
    dated = [f"this is {occasion(worked.example)}"] if worked.example.day or worked.example.until else []
    if dated or settings:
        yield _paragraph(references, dated + settings)
    yield from _tables(worked, {bond.id: _outcome(program, references, bond) for bond in worked.bonds}, typical)
    if worked.refusal:
        yield Paragraph(text("The calculation stops: ", worked.refusal.removesuffix("."), "."))
    values = [line for line in lines if isinstance(line, ex.ExpectValue) and line not in worked.misses]
    if shown := [line for line in values if line.name.name != "weight" or line.group or line.day]:
        yield _paragraph(references, [line_phrase(speaker, line, _answer(worked, line)) for line in shown])
    for line in worked.misses:
        words = f"The file expects that {line_phrase(speaker, line)}, but the rules give {worked.found[line]}."
        yield Remark("bad", "Not as expected", references.linked(words))


def _paragraph(references: References, clauses: list[str]) -> Paragraph:
    return Paragraph(references.linked(" ".join(capitalised(clause) + "." for clause in clauses)))


def _answer(worked: WorkedExample, line: ex.ExpectValue) -> str:
    """The engine's figure, where the file writes the sum that leads to it."""
    if isinstance(line.value, e.Literal):
        return ""
    return re.sub(r"\d+\.\d{7,}", lambda long: f"{float(long[0]):.7g}", worked.found[line])


def _tables(
    worked: WorkedExample, outcomes: Mapping[str, tuple[Text, Text]], typical: Mapping[str, str]
) -> Iterator[Table]:
    givens = [line for line in worked.example.lines if isinstance(line, ex.Given)]
    bonds = [given for given in givens if given.table == "bonds"]
    if len(bonds) == 1 and len(bonds[0].rows) == len(outcomes) and not worked.example.until:
        yield from (_given(given, {}) for given in givens if given.table != "bonds")
        table = _given(bonds[0], typical)
        rows = tuple((*row, *outcome) for row, outcome in zip(table.rows, outcomes.values(), strict=True))
        yield Table("Bonds" * (len(givens) > 1), table.header + _RESULTS, rows, figures=(len(table.header) + 1,))
        return
    yield from (_given(given, typical if given.table == "bonds" else {}) for given in givens)
    if outcomes:
        rows = tuple((text(name), *outcome) for name, outcome in outcomes.items())
        yield Table("Outcome" + " of the last review" * bool(worked.example.until), ("Bond", *_RESULTS), rows, (2,))


def _given(given: ex.Given, typical: Mapping[str, str]) -> Table:
    """A bond's first row shows the typical value in a blank cell. A later row shows only what changes."""
    columns, rows, seen = given.header.cells, [], set()
    for row in given.rows:
        cells = dict(zip(columns, row.cells, strict=True))
        filler = {} if cells.get("id") in seen else typical
        seen.add(cells.get("id"))
        rows.append(tuple(_cell(column, cell or filler.get(column, "")) for column, cell in cells.items()))
    header = tuple(capitalised(_heading(given.table, column)) for column in columns)
    return Table(capitalised(spelt_out(given.table)), header, tuple(rows))


def _cell(column: str, cell: str) -> Text:
    if column in ("sector", "coupon_type", "region", "event"):
        return text(value_word(cell))
    if column in ("amount", "gdp"):
        return text(cell.replace("_", ","))
    return text(cell if column == "id" else _CELLS.get(cell, cell))


def _heading(table: str, column: str) -> str:
    return "price" if (table, column) == ("events", "price") else "bond" if column == "id" else column_noun(column)


def _outcome(program: Program, references: References, bond: BondOutcome) -> tuple[Text, Text]:
    if not bond.rule:
        return text(Run("In", style="good")), text(f"{bond.weight:.2%}")
    named = (rule for rule in program.statements if isinstance(rule, s.Filter | s.Select))
    if rules := [rule for rule in named if rule.name.name == bond.rule]:
        return text("Out: ", references.to(*rules), f" ({spelt_out(bond.rule)})"), ()
    causes = {"live": "not outstanding", "weight": "no weight", "override": "by the administrator's decision"}
    return text(f"Out: {causes.get(bond.rule, spelt_out(bond.rule))}"), ()
