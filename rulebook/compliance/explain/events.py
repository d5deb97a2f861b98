"""What decides a bond's fate outside the rules of a review: its life, events and the administrator's overrides."""

from collections.abc import Iterator

import numpy as np

from rulebook.compliance.as_of import IndexAsOf
from rulebook.compliance.words import cited, cited_after, on_day
from rulebook.documents.prose import sentence
from rulebook.documents.prose.lexicon import EVENTS as EVENT_WORDS
from rulebook.engine.arrays import Ints
from rulebook.engine.expressions import Snapshot
from rulebook.engine.holdings import CorporateActions, covered_by
from rulebook.market import Override
from rulebook.market.arrays import LONG_AGO
from rulebook.vocabulary.choices import EVENTS


def not_live(as_of: IndexAsOf, bond: int) -> str:
    """Why a bond was not live at the review."""
    context, dates = as_of.context, as_of.review.dates
    issued, maturity = context.market.terms.issue_date[bond], context.market.terms.maturity[bond]
    selection = f"after the selection day, {on_day(dates.selection)}"
    if issued > dates.selection:
        return f"Its issue date is {on_day(issued)}, {selection}."
    if context.start_of_life[bond] > dates.selection:
        return f"The data first describes it as of {on_day(context.start_of_life[bond])}, {selection}."
    if context.end_of_life[bond] > dates.rebalance:
        return f"It matures on {on_day(maturity)}, by the day on which the rebalance settles."
    verb = "matured" if maturity == context.end_of_life[bond] else "was redeemed"
    return f"It {verb} on {on_day(context.end_of_life[bond])}."


def before_rules(as_of: IndexAsOf, bonds: Ints) -> Iterator[str]:
    dates, actions = as_of.review.dates, _actions(as_of)
    for override in as_of.context.market.overrides:
        if override.start <= dates.rebalance <= override.end:
            yield from _override(as_of, override, bonds, dates.selection)
    for bond in bonds[actions.redeemed_on[bonds] <= dates.rebalance]:
        yield _event(actions, int(actions.redeeming_event[bond])) + " It is never a candidate again."


def since(as_of: IndexAsOf, bonds: Ints) -> Iterator[str]:
    """Overrides of the bonds, and the maturities and events of those that were held."""
    context, start, actions = as_of.context, as_of.review.dates.rebalance, _actions(as_of)
    for override in context.market.overrides:
        if start < override.start <= as_of.day:
            yield from _override(as_of, override, bonds, override.start)
    for substitution in as_of.substitutions:
        for code, review in substitution.reviews.items():
            own, when = np.isin(review.bonds, bonds), on_day(substitution.dates.rebalance)
            for verb, rows in (("joined", ~review.member), ("left", review.member)):
                if (moved := own & rows & (review.state.selected != review.member)).any():
                    yield f"{context.name_bonds(review.bonds[moved])} {verb} {code} at a substitution on {when}."
    books = [each.book.bonds for done in (as_of.review, *as_of.substitutions) for each in done.compositions.values()]
    held, events = np.intersect1d(bonds, np.concatenate(books)), actions.events
    for row in np.flatnonzero(np.isin(events.bond, held) & (start < events.date) & (events.date <= as_of.day)):
        yield _event(actions, int(row))
    maturity = context.market.terms.maturity
    for bond in held[maturity[held] <= Snapshot(context, held, as_of.day).settlement]:
        yield f"{context.market.ids[bond]} has turned to cash at its maturity, {on_day(maturity[bond])}."


def _actions(as_of: IndexAsOf) -> CorporateActions:
    return next(iter(as_of.review.reviews.values())).universe.actions


def _override(as_of: IndexAsOf, override: Override, bonds: Ints, day: int) -> Iterator[str]:
    covered = bonds[covered_by(override, Snapshot(as_of.context, bonds, day))]
    if len(covered):
        when = f" from {on_day(override.start)}" if override.start > LONG_AGO else ""
        names = as_of.context.name_bonds(covered)
        yield f"The administrator {override.action}s {names}{when}, for this reason: {override.reason}"


def _event(actions: CorporateActions, row: int) -> str:
    context, events = actions.context, actions.events
    text = f"{context.market.ids[events.bond[row]]} had {EVENT_WORDS[EVENTS[events.kind[row]]]} on "
    text += f"{on_day(events.date[row])}."
    if actions.rule_of_event[row] < 0:
        return text
    rule = actions.rules[actions.rule_of_event[row]]
    return cited_after(f"{text} {sentence(rule, context.program)}", cited(rule))
