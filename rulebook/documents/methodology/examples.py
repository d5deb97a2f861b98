"""The chapter of worked examples: the data that each is given, and what the engine made of it."""

from collections.abc import Iterator, Sequence

from rulebook.documents.methodology.computed import BondOutcome, WorkedExample
from rulebook.documents.methodology.model import Block, Heading, Paragraph, Remark, Run, Table, Text, text
from rulebook.documents.methodology.references import References, anchor_of
from rulebook.documents.prose import sentence
from rulebook.documents.prose.english import capitalised, spelt_out
from rulebook.documents.prose.examples import line_phrase, occasion
from rulebook.documents.prose.lexicon import column_noun
from rulebook.documents.prose.speaker import Speaker
from rulebook.semantics.program import Program
from rulebook.syntax import examples as ex
from rulebook.syntax import statements as s

_INTRODUCTION = "The bonds in these examples are invented. Each result was calculated from the rules above."


def worked_examples(
    program: Program, references: References, number: str, examples: Sequence[WorkedExample]
) -> Iterator[Block]:
    yield Heading(number, "Worked examples", "examples")
    yield Paragraph(text(" ".join([_INTRODUCTION, *(sentence(node, program) for node in program.all(ex.Assume))])))
    for place, worked in enumerate(examples, 1):
        yield Heading(f"{number}.{place}", capitalised(worked.example.title), anchor_of(f"{number}.{place}"), level=3)
        yield from _example(program, references, worked)


def _example(program: Program, references: References, worked: WorkedExample) -> Iterator[Block]:
    speaker, lines = Speaker(program), worked.example.lines

    def said(kind: type[ex.Line]) -> list[str]:
        found = (line for line in lines if isinstance(line, kind) and line not in worked.misses)
        return [capitalised(line_phrase(speaker, line)) + "." for line in found]

    yield Paragraph(references.linked(" ".join([f"This is {occasion(worked.example)}.", *said(ex.SetParam)])))
    givens = [line for line in lines if isinstance(line, ex.Given)]
    bonds = [given for given in givens if given.table == "bonds"]
    outcomes = {bond.id: _outcome(program, references, bond) for bond in worked.bonds}
    weights = ("Result", "Weight")
    merged = len(bonds) == 1 and "id" in bonds[0].header.cells and len(bonds[0].rows) == len(outcomes)
    for given in givens:
        header = tuple(capitalised("bond" if cell == "id" else column_noun(cell)) for cell in given.header.cells)
        rows = [tuple(map(text, row.cells)) for row in given.rows]
        if merged and given.table == "bonds":
            rows = [(*row, *outcome) for row, outcome in zip(rows, outcomes.values(), strict=True)]
            yield Table("", header + weights, tuple(rows), figures=(len(header) + 1,))
        else:
            yield Table(capitalised(spelt_out(given.table)), header, tuple(rows))
    if outcomes and not merged:
        rows = [(text(name), *outcome) for name, outcome in outcomes.items()]
        yield Table("After the last review", ("Bond", *weights), tuple(rows), figures=(2,))
    if worked.refusal:
        yield Paragraph(text("The calculation stops: ", worked.refusal.removesuffix("."), "."))
    if values := said(ex.ExpectValue):
        yield Paragraph(references.linked(" ".join(values)))
    for line, found in worked.misses.items():
        words = f"The file expects that {line_phrase(speaker, line)}, but the rules give {found}."
        yield Remark("bad", "Not as expected", references.linked(words))


def _outcome(program: Program, references: References, bond: BondOutcome) -> tuple[Text, Text]:
    if not bond.rule:
        return text(Run("In", style="good")), text(f"{bond.weight:.2%}")
    named = (rule for rule in program.statements if isinstance(rule, s.Filter | s.Select))
    if rules := [rule for rule in named if rule.name.name == bond.rule]:
        return text("Out: ", references.to(*rules), f" ({spelt_out(bond.rule)})"), ()
    causes = {"live": "not outstanding", "weight": "no weight", "override": "by the administrator's decision"}
    return text(f"Out: {causes.get(bond.rule, spelt_out(bond.rule))}"), ()
