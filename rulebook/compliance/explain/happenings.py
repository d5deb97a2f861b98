"""What decides a bond's fate outside the rules of a review: its life, events and the administrator's overrides."""

from collections.abc import Iterator

import numpy as np

from rulebook.compliance.standing import Standing
from rulebook.compliance.words import cited, on_day
from rulebook.documents.prose import sentence
from rulebook.documents.prose.lexicon import EVENTS as EVENT_WORDS
from rulebook.engine.arrays import Ints
from rulebook.engine.snapshot import Snapshot
from rulebook.engine.treatment import Treatment, covered_by
from rulebook.market import Override
from rulebook.market.arrays import LONG_AGO
from rulebook.vocabulary.choices import EVENTS


def not_live(standing: Standing, bond: int) -> str:
    """Why a bond was not live at the review."""
    world, occasion = standing.world, standing.review.occasion
    issued, maturity = world.market.terms.issue_date[bond], world.market.terms.maturity[bond]
    selection = f"after the selection day, {on_day(occasion.selection)}"
    if issued > occasion.selection:
        why = f"Its issue date is {on_day(issued)}, {selection}."
    elif world.start_of_life[bond] > occasion.selection:
        why = f"The data first describes it as of {on_day(world.start_of_life[bond])}, {selection}."
    elif world.end_of_life[bond] > occasion.rebalance:
        why = f"It matures on {on_day(maturity)}, by the day on which the rebalance settles."
    else:
        why = f"It {'matured' if maturity == world.end_of_life[bond] else 'was redeemed'} on "
        why += f"{on_day(world.end_of_life[bond])}."
    return why


def before_rules(standing: Standing, bonds: Ints) -> Iterator[str]:
    occasion, treatment = standing.review.occasion, _treatment(standing)
    for override in standing.world.market.overrides:
        if override.start <= occasion.rebalance <= override.end:
            yield from _override(standing, override, bonds, occasion.selection)
    for bond in bonds[treatment.redeemed_on[bonds] <= occasion.rebalance]:
        yield _event(treatment, int(treatment.redeeming_event[bond])) + " It is never a candidate again."


def since(standing: Standing, bonds: Ints) -> Iterator[str]:
    """Overrides of the bonds, and the maturities and events of those that were held."""
    world, start, treatment = standing.world, standing.review.occasion.rebalance, _treatment(standing)
    for override in world.market.overrides:
        if start < override.start <= standing.day:
            yield from _override(standing, override, bonds, override.start)
    for substitution in standing.substitutions:
        for code, review in substitution.reviews.items():
            own, when = np.isin(review.bonds, bonds), on_day(substitution.occasion.rebalance)
            for verb, rows in (("joined", ~review.member), ("left", review.member)):
                if (moved := own & rows & (review.marks.selected != review.member)).any():
                    yield f"{world.name_bonds(review.bonds[moved])} {verb} {code} at a substitution on {when}."
    books = [
        each.book.bonds for done in (standing.review, *standing.substitutions) for each in done.compositions.values()
    ]
    held, events = np.intersect1d(bonds, np.concatenate(books)), treatment.events
    for row in np.flatnonzero(np.isin(events.bond, held) & (start < events.date) & (events.date <= standing.day)):
        yield _event(treatment, int(row))
    maturity = world.market.terms.maturity
    for bond in held[maturity[held] <= Snapshot(world, held, standing.day).settlement]:
        yield f"{world.market.ids[bond]} has turned to cash at its maturity, {on_day(maturity[bond])}."


def _treatment(standing: Standing) -> Treatment:
    return next(iter(standing.review.reviews.values())).universe.treatment


def _override(standing: Standing, override: Override, bonds: Ints, day: int) -> Iterator[str]:
    covered = bonds[covered_by(override, Snapshot(standing.world, bonds, day))]
    if len(covered):
        when = f" from {on_day(override.start)}" if override.start > LONG_AGO else ""
        names = standing.world.name_bonds(covered)
        yield f"The administrator {override.action}s {names}{when}, for this reason: {override.reason}"


def _event(treatment: Treatment, row: int) -> str:
    world, events = treatment.world, treatment.events
    text = f"{world.market.ids[events.bond[row]]} had {EVENT_WORDS[EVENTS[events.kind[row]]]} on "
    text += f"{on_day(events.date[row])}."
    if treatment.rule_of_event[row] < 0:
        return text
    rule = treatment.rules[treatment.rule_of_event[row]]
    return f"{text} {sentence(rule, world.program)}" + (f" (Guide: {cited(rule)}.)" if rule.citation else "")
