"""Warnings of overrides that change no holding, or not on the day that they name."""

from collections.abc import Sequence

import numpy as np

from rulebook.engine.holdings import CorporateActions
from rulebook.engine.timetable import ReviewDates, buys_from
from rulebook.market import Override
from rulebook.vocabulary.days import to_date


def warn_of_idle_overrides(
    actions: CorporateActions,
    reviews: Sequence[ReviewDates],
    after: int,
    until: int,
    applied: Sequence[Override],
) -> None:
    """For the overrides that start or end in one holding period. `applied` are its substitutions and removals."""
    context = actions.context
    overrides = context.market.overrides
    for each in overrides:
        is_new_inclusion = each.action == "include" and after < each.start <= until
        if is_new_inclusion and not buys_from(context, each.start):
            context.warn(f"{_decision(each)} comes after the index has stopped rebalancing, and changed no holding")
            continue
        if is_new_inclusion and each not in applied:
            _warn_of_waiting(actions, each)
        if each in applied or not after < each.end <= until:
            continue
        reviewed = any(each.start <= dates.rebalance <= each.end for dates in reviews)
        perhaps_applied = each.start <= after and any(
            other.action == "exclude" and other.start == each.start for other in overrides
        )
        if not (reviewed or perhaps_applied):
            context.warn(f"{_decision(each)} changed no holding, and ends before the next review")


def _decision(override: Override) -> str:
    subject, start = override.id or override.country, to_date(override.start)
    return f"overrides: the decision to {override.action} {subject} from {start} ({override.reason})"


def _warn_of_waiting(actions: CorporateActions, inclusion: Override) -> None:
    """Warns of an inclusion that looks like half of a substitution, but whose partner is already cash."""
    context, day = actions.context, inclusion.start
    gone = set(context.market.ids[np.minimum(actions.redeemed_on, context.end_of_life) <= day])
    for other in context.market.overrides:
        if other.action == "exclude" and other.start == day and other.id in gone:
            context.warn(
                f"overrides: {other.id} had turned to cash by {to_date(day)}, so its exclusion is no substitution,"
                f" and {inclusion.id or inclusion.country} waits for the next review. Date both earlier"
            )
