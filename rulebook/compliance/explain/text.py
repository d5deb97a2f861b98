"""Explanations for the terminal."""

from collections.abc import Iterator, Sequence

from rulebook.compliance.explain.model import Explanation, Fact, LevelExplanation, LevelTrace, Provenance, Ranking, Step
from rulebook.compliance.terminal import guide_note, paragraph, table
from rulebook.compliance.words import cited_after, money, percent, points
from rulebook.documents.prose.english import capitalised, spelt_out

_MOST = 10
_MOVES = {
    "sets": "sets its weight to",
    "raises": "raises its weight to",
    "lowers": "lowers its weight to",
    "no effect": "leaves its weight at",
}


def explanation_lines(found: Explanation) -> Iterator[str]:
    yield from (*paragraph(found.answer), *_provenance(found.result), "", *paragraph(found.basis))
    yield from _notes("Before the rules", found.before_rules)
    for review in found.reviews:
        yield from ("", *paragraph(f"The rules of {review.title} ({review.series}), in order"))
        for step in review.steps:
            yield from ("", *_step(step, 2))
    if len(found.bonds) > 1:
        rows = [
            [bond.id, bond.name or "", bond.status, spelt_out(bond.rule or ""), percent(bond.target_weight)]
            for bond in sorted(found.bonds, key=lambda bond: -bond.target_weight)
        ]
        yield from (
            "",
            "Its bonds at the review",
            *table([["Bond", "Name", "Status", "Rule", "Weight"], *rows], 2, [4]),
        )
    yield from _notes("Since the review", found.since)


def level_lines(found: LevelExplanation) -> Iterator[str]:
    yield from (*paragraph(found.answer), *_provenance(found.result))
    if found.says and found.arithmetic:
        yield from ("", *paragraph(cited_after(found.says, found.cites)))
        yield from ("", *paragraph(found.arithmetic, 2), "", *_facts(found.facts, 2))
    if found.trace:
        yield from _trace(found.trace)


def _provenance(result: Provenance | None) -> Iterator[str]:
    if result:
        yield from ("", *paragraph(" ".join(result.notes)))
        yield from _notes("What the result lacks", result.lacks)


def _trace(trace: LevelTrace) -> Iterator[str]:
    yield from _notes("The day's return", trace.summary)
    largest = sorted(trace.holdings, key=lambda each: -abs(each.contribution))[:_MOST]
    rows = [
        [
            each.id,
            money(each.opening),
            money(each.closing),
            money(each.paid) if each.paid else "",
            points(each.contribution),
        ]
        for each in largest
    ]
    if rows:
        heads = ["Bond", "Opening", "Closing", "Paid that day", "Contribution"]
        yield from ("", *table([heads, *rows], 2, [1, 2, 3, 4]))
    if len(trace.holdings) > _MOST:
        yield f"  The {_MOST} largest of {len(trace.holdings):,}. --out FILE has them all, and the entries."


def _notes(title: str, notes: Sequence[str]) -> Iterator[str]:
    if notes:
        yield from ("", title)
    for note in notes:
        yield from paragraph(note, 2, "- ")


def _step(step: Step, indent: int) -> Iterator[str]:
    outcome = step.outcome.upper() if step.removes else step.outcome
    if step.weight is not None:
        outcome = f"{_MOVES[step.outcome]} {percent(step.weight)}"
    yield from paragraph(f"{capitalised(step.rule)}: {outcome}{guide_note(step.cites)}", indent)
    yield from paragraph(step.says, indent + 2)
    yield from _facts(step.facts, indent + 2)
    for ranking in step.rankings:
        yield from _ranking(ranking, indent + 4)
    for part in step.parts:
        yield from _step(part, indent + 4)


def _facts(facts: Sequence[Fact], indent: int) -> Iterator[str]:
    for fact in facts:
        yield from paragraph(fact.text, indent, "- ")
        yield from _facts(fact.because, indent + 2)


def _ranking(ranking: Ranking, indent: int) -> list[str]:
    heads = [key if len(key) <= 30 else f"Measure {n}" for n, key in enumerate(ranking.keys, 1)]
    title = paragraph(f"The ranking within {ranking.within}:" if ranking.within else "The ranking:", indent - 2, "- ")
    legend = [
        f"{head}: {key[0].lower()}{key[1:]}." for head, key in zip(heads, ranking.keys, strict=True) if head != key
    ]
    rows = [
        [">" if each.own else "", str(each.rank), each.name, *each.values, "selected" if each.selected else ""]
        for each in ranking.contestants
    ]
    lines = table([["", "Rank", "", *heads, ""], *rows], indent, [1, *range(3, 3 + len(heads))])
    return [*title, *lines, *(line for entry in legend for line in paragraph(entry, indent + 2))]
