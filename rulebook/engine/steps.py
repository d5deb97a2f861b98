"""Carries out a portfolio's statements from top to bottom."""

import numpy as np

from rulebook.engine.arrays import holds
from rulebook.engine.display import some
from rulebook.engine.review import Record, Review
from rulebook.engine.selection import apply_discretion, apply_filter, apply_select, apply_split
from rulebook.engine.trail import MISSING_PREFIX
from rulebook.engine.weights import Weigher
from rulebook.syntax import statements as s
from rulebook.vocabulary.days import to_date


def carry_out(review: Review) -> None:
    apply_discretion(review)
    weigher: Weigher | None = None
    for node in review.portfolio.statements(review.occasion.kind):
        before, place = review.marks, None
        match node:
            case s.Let():
                review.marks_at[id(node)] = before
                continue
            case s.Filter():
                apply_filter(review, node)
            case s.Select():
                place = apply_select(review, node)
            case s.Split():
                place = apply_split(review, node)
            case s.Ensure():
                _ensure(review, node)
            case s.Weight():
                weigher = weigher or _first_weights(review, node)
                weigher.weight(node)
            case s.Limit() | s.Repeat():
                assert weigher is not None
                review.records.append(weigher.limit(node))
                continue
        review.records.append(Record(node, before, review.marks, place))
    assert weigher is not None
    weigher.finish()
    _warn_of_missing_rates(review)


def _first_weights(review: Review, node: s.Weight) -> Weigher:
    if not review.marks.selected.any():
        raise review.refusal(node, _why_empty(review))
    return Weigher(review)


def _why_empty(review: Review) -> str:
    live = review.universe.live
    if not live.any():
        return f"no bond is issued by {to_date(review.occasion.selection)} and still outstanding, with no later as_of"
    lines = [f"\n  {count:>6} by {rule}: {reason}" for rule, reason, count in review.trail.funnel(live)]
    return f"no bond is left for {review.portfolio.code}. Of {live.sum()} live bonds, these were removed:" + "".join(
        lines
    )


def _ensure(review: Review, node: s.Ensure) -> None:
    test, selected = review.scope().value(node.condition), review.marks.selected
    failing = ~holds(test) & selected if test.ndim else ~holds(test)
    if failing.any():
        bonds = f" for {review.world.name_bonds(review.bonds[failing])}" if test.ndim else ""
        outcome = "cannot be tested, as a value is missing" if np.isnan(test[failing]).all() else "does not hold"
        empty = "" if selected.any() else f"; {_why_empty(review)}"
        raise review.refusal(node, f"{node.condition.span.one_line} {outcome}{bonds}{empty}")


def _warn_of_missing_rates(review: Review) -> None:
    """A whole currency that drops out for want of a rate is more likely a gap in the data than a decision."""
    codes = [
        code for code, (_, reason) in enumerate(review.trail.entries) if reason == MISSING_PREFIX + "an exchange rate"
    ]
    if codes:
        market = review.world.market
        lacking = np.unique(market.currency_of[review.bonds[np.isin(review.trail.entry_of_row, codes)]])
        currencies = some([market.currencies[code] for code in lacking])
        review.world.warn(f"bonds in {currencies} were left out of a review because fx has no rate for them")
