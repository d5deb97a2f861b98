"""An extraordinary rebalance: overrides that take held bonds out and put others in on the same date."""

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import evolve

from rulebook.engine.arrays import Mask, gather, group_codes
from rulebook.engine.context import RunContext
from rulebook.engine.expressions import Snapshot
from rulebook.engine.holdings import Book, CorporateActions, HoldingPeriod, IndexState, covered_by
from rulebook.engine.review.decisions import ZERO_WEIGHT, Decision
from rulebook.engine.review.keeping import HandOver, record_after
from rulebook.engine.review.rebalancing import open_reviews
from rulebook.engine.review.review import Review
from rulebook.engine.review.selection import asks_for_price
from rulebook.engine.timetable import ReviewDates
from rulebook.errors import DataError
from rulebook.market import Override
from rulebook.model import statements as s
from rulebook.model.builtins import EXTRAORDINARY
from rulebook.vocabulary.days import to_date
from rulebook.vocabulary.lists import some

_NO_SUBSTITUTE = Decision("no_substitute", EXTRAORDINARY, "only the named substitutes join between reviews")


def excludes_holding(context: RunContext, override: Override, book: Book) -> bool:
    """Whether an override excludes a bond that the book holds going into its first day."""
    lives = (context.repaid_on[book.bonds] > override.start) & (context.end_of_life[book.bonds] >= override.start)
    held = book.bonds[(book.nominal != 0) & lives]
    return override.action == "exclude" and bool(covered_by(override, Snapshot(context, held, override.start)).any())


def substitution_dates(context: RunContext, overrides: Sequence[Override], books: Mapping[str, Book]) -> list[int]:
    offered = {override.start for override in overrides if override.action == "include"}
    excluding = (override for override in overrides if override.start in offered)
    return sorted(
        {each.start for each in excluding if any(excludes_holding(context, each, book) for book in books.values())}
    )


def substitute(
    actions: CorporateActions,
    day: int,
    overrides: Sequence[Override],
    state: IndexState,
    closing: Mapping[str, HoldingPeriod],
) -> dict[str, Review]:
    """The reviews of a substitution, by portfolio.

    Substitutes that name no leg go to the first portfolio that loses a bond. Every other bond keeps its share.
    """
    context = actions.context
    reviews = open_reviews(actions, ReviewDates(EXTRAORDINARY, day, day), state, closing)
    snapshot = next(iter(reviews.values())).universe.on(day)
    offers = [override for override in overrides if override.action == "include"]
    losing = [code for code in reviews if _loses_a_bond(closing[code], overrides)]
    _warn_of_unnamed_legs(context, day, offers, losing)
    for code, review in reviews.items():
        period = closing[code]
        held = gather(period.at_close(period.held), review.in_book, 0) == 1
        joining = np.zeros(len(held), dtype=bool)
        if code in losing:
            own = [offer for offer in offers if offer.leg in (None, code) or not context.program.has_legs]
            joining, offers = _substitutes(review, own), [offer for offer in offers if offer not in own]
        for override in context.market.overrides:
            if override.action == "exclude" and (override in overrides or override.start <= day <= override.end):
                covered = covered_by(override, snapshot) & (joining | (override in overrides))
                review.remove(covered, Decision.by_override(override))
        review.remove(~held & ~joining, _NO_SUBSTITUTE)
        _hand_over(review, held, joining & review.state.selected, _exchanged(period, overrides))
    for offer in (override for override in overrides if override.action == "include"):
        if not any((each.state.selected & covered_by(offer, snapshot)).any() for each in reviews.values()):
            context.warn(f"overrides: {offer.id or offer.country} did not join at the substitution of {to_date(day)}")
    return reviews


def _loses_a_bond(period: HoldingPeriod, overrides: Sequence[Override]) -> bool:
    """A bond that has turned to cash while its substitution waited has nothing to hand over."""
    book = period.book.part((period.at_close(period.held) == 1) | _exchanged(period, overrides))
    return any(excludes_holding(period.context, override, book) for override in overrides)


def _warn_of_unnamed_legs(context: RunContext, day: int, offers: Sequence[Override], losing: Sequence[str]) -> None:
    unnamed = [offer.id for offer in offers if offer.leg is None and offer.id]
    if unnamed and len(losing) > 1:
        context.warn(
            f"overrides: the legs {some(losing)} each lose a bond on {to_date(day)}, and the substitutes"
            f" {some(unnamed)} name no leg, so they all join {losing[0]}. Name each one's leg in the column leg"
        )


def _exchanged(period: HoldingPeriod, overrides: Sequence[Override]) -> Mask:
    """The holdings that an event redeems on the very day from which they are excluded."""
    found = np.zeros(len(period.book.bonds), dtype=bool)
    for override in overrides:
        if override.action == "exclude":
            covered = covered_by(override, Snapshot(period.context, period.book.bonds, override.start))
            found |= covered & period.redeemed_on(override.start)
    return found


def _substitutes(review: Review, offers: Sequence[Override]) -> Mask:
    snapshot = review.evaluator().snapshot
    usable = review.universe.live & ~np.isnan(snapshot.fact("price"))
    usable &= review.universe.actions.redeemed_on[review.bonds] > review.dates.rebalance
    always = (step for step in review.portfolio.steps if step.reviews >= review.context.program.reviews)
    rules = [rule for rule in always if isinstance(rule, s.Filter) and rule.verb != "keep" and asks_for_price(rule)]
    joining = np.zeros(len(review.bonds), dtype=bool)
    for offer in offers:
        place = f"overrides: the substitution from {to_date(offer.start)}"
        if offer.id is None:
            raise DataError(f"{place} includes the country {offer.country}; between reviews, name its bonds by id")
        rows = covered_by(offer, snapshot) & usable
        if not rows.any():
            raise DataError(f"{place} includes {offer.id}, which is not live and priced on that day")
        for rule in rules:
            if not (review.column(rule.condition)[rows] == (rule.verb == "require")).all():
                raise DataError(f"{place} includes {offer.id}, which fails the rule {rule.name.name} on that day")
        review.decisions.write(rows, Decision.by_override(offer))
        joining |= rows
    return joining


def _hand_over(review: Review, held: Mask, joining: Mask, exchanged: Mask) -> None:
    """Weights the substitutes. They share equally what leaves their own country; the others share the rest.

    `exchanged` is by bond of the outgoing book, and the other masks by row of the review.
    """
    closing = review.closing
    assert closing is not None
    in_book = review.in_book >= 0
    snapshot, selected = review.evaluator().snapshot, review.state.selected
    country = review.context.market.bonds.column("country").values[snapshot.rows]
    pools = group_codes([country], len(held))[0] + 1
    leaving = held & ~selected
    leaving[in_book] |= exchanged
    pools[~(np.isin(pools, pools[joining]) & np.isin(pools, pools[leaving]))] = 0
    if (joining & (pools == 0)).any() and not (leaving & (pools == 0)).any():
        pools[:] = 0
    # Faces are fixed at the price without a coming coupon, so the shares must leave it out too.
    face = gather(closing.at_close(closing.face), review.in_book, 0)
    values = np.where(held, face / 100 * snapshot.fact("dirty_price") * snapshot.indexed_fx, 0)
    values[np.flatnonzero(in_book)[exchanged]] = closing.exit_proceeds(exchanged)
    hand_over = HandOver(pools, held & selected, leaving, joining, values)
    weights = hand_over.shares(values)
    review.state = evolve(review.state, weight=weights / (weights.sum() or 1))
    review.remove(review.state.weight == 0, ZERO_WEIGHT)
    worth = np.where(held[in_book], closing.at_close(closing.value), 0)
    last = closing.review_drifted_to(np.where(leaving[in_book], values[in_book], worth))
    review.record = record_after(review, last, hand_over)
    for key, kept in review.portfolio.kept.items():
        if kept.kind == "split":
            review.splits[key[0]] = review.record.of(key, review.bonds)
