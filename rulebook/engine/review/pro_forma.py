"""A pro-forma review: one reconstitution, with selection and rebalance on one day."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve

from rulebook.engine.arrays import Ints, Values, divide, gather, positions_in
from rulebook.engine.context import LinkedIndex, RunContext
from rulebook.engine.expressions import Snapshot
from rulebook.engine.holdings import Book, CorporateActions, HoldingPeriod, IndexState, Membership, blank_state
from rulebook.engine.review.linking import linked_context, target_weights
from rulebook.engine.review.rebalancing import Rebalance, rebalance, review_all
from rulebook.engine.timetable import ReviewDates, last_trading_day, reconstitution_kind
from rulebook.errors import DataError
from rulebook.model import statements as s
from rulebook.model.families import is_code_of, may_publish
from rulebook.vocabulary.days import to_date
from rulebook.vocabulary.lists import some

if TYPE_CHECKING:
    import pandas as pd


def pro_forma_review(context: RunContext, day: int, members: pd.DataFrame | None = None) -> Rebalance:
    """The index as it would be built on a day. `members` is as `market.read_members` returns it."""
    link_pro_forma(context, day)
    if day > (last := last_trading_day(context)):
        context.warn(f"{context.program.code} has no rebalance after {to_date(last)}: this review never takes place")
    dates = ReviewDates(reconstitution_kind(context), day, day)
    return review_from_members(CorporateActions(context), dates, members)[1]


def review_from_members(
    actions: CorporateActions, dates: ReviewDates, members: pd.DataFrame | None
) -> tuple[IndexState, Rebalance]:
    """The state that a list of members implies, and a review of it that bears no cost."""
    context, day = actions.context, dates.rebalance
    state = blank_state(context, day)
    if members is not None:
        state = with_members(context, state, members)
    closing = {
        code: HoldingPeriod(actions, state.books[code], state.memberships[code], np.array([day]))
        for code in state.memberships
        if code in state.books
    }
    reviews = review_all(actions, dates, state, closing)
    return state, rebalance(reviews, state.books, charged=False)


def link_pro_forma(context: RunContext, day: int) -> None:
    """Gives a single review its parent, and its legs from other files, as they too would be built on that day."""
    for code, program in context.program.linked.items():
        with linked_context(context, code, review_only=True) as other:
            weights = target_weights(pro_forma_review(other, day))
        context.linked[code] = LinkedIndex(np.array([day]), np.array([program.base]), {day: weights})


def with_members(context: RunContext, state: IndexState, members: pd.DataFrame) -> IndexState:
    position = context.positions_of(members["id"])
    if (position < 0).all() and len(members):
        raise DataError(
            f"none of the members is in bonds: {some(members['id'].tolist())}. Those have ids such as "
            f"{some(list(context.market.bonds.keys[:2]))}. If another column of the list has such ids, name it in a "
            'mapping.toml beside it: [holdings] columns = { id = "..." }'
        )
    if (position < 0).any():
        unknown = some(members["id"][position < 0].unique().tolist())
        context.warn(f"these members are not in bonds, and count neither as leavers nor in the turnover: {unknown}")
    members = members.assign(bond=position)[position >= 0].sort_values("bond", kind="stable")
    books, memberships = {}, dict(state.memberships)
    for code, own in _by_series(context, members).items():
        held = own[own["member"]]
        if (twice := held["id"].duplicated()).any():
            raise DataError(f"members lists {some(held['id'][twice].tolist())} more than once for {code}")
        bonds = held["bond"].to_numpy(np.int64)
        since = np.full(len(bonds), np.iinfo(np.int32).min, dtype=np.int64)
        nominal = _nominal(context, state.day, bonds, held)
        books[code] = Book(bonds, nominal, since, np.zeros(len(bonds), dtype=bool), state.day)
        if code in memberships:
            joined, left = (own[name].to_numpy(float) for name in ("last_joined", "last_left"))
            listed, is_member = own["bond"].to_numpy(np.int64), own["member"].to_numpy(bool)
            memberships[code] = Membership.stated(state.day, listed, is_member, joined, left)
    for subindex in context.program.all(s.Subindex):
        for code in books.keys() - memberships.keys():
            if subindex.share is not None and is_code_of(subindex, code):
                books[code] = _with_shares(books[code], books[context.program.code])
    return evolve(state, books=books, memberships=memberships)


def _with_shares(book: Book, parent: Book) -> Book:
    """A sub-index's book with the shares that its faces show. Faces from weights show only their proportions."""
    shares = np.nan_to_num(divide(book.nominal, gather(parent.nominal, positions_in(parent.bonds, book.bonds), 0)))
    return evolve(book, share=shares / shares.max(initial=1))


def _by_series(context: RunContext, members: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The members of each series. Rows of one other index's series, or of none, go to the first portfolio."""
    found = {str(code): rows for code, rows in members.groupby("series", sort=False)}
    program = context.program
    own = {code: rows for code, rows in found.items() if code in program.series or may_publish(program, code)}
    first = context.program.portfolios[0].code
    if first not in own and len(found) > 1:
        raise DataError(f"members holds the series {some(list(found))}, but not {first}; keep the rows of one")
    return own if first in own else {first: members}


def _nominal(context: RunContext, day: int, bonds: Ints, members: pd.DataFrame) -> Values:
    """The members' faces: as stated, or from stated weights, or else equal ones, at the day's prices."""
    snapshot = Snapshot(context, bonds, day)
    unit_value = snapshot.fact("dirty_price") / 100 * snapshot.indexed_fx * snapshot.fact("sink_factor")
    if (unvalued := np.isnan(unit_value)).any():
        named = context.name_bonds(bonds[unvalued])
        context.warn(f"these members lack a price or a rate, and count for nothing in the turnover: {named}")
    if members["face"].notna().all():
        return members["face"].to_numpy(float)
    stated = "weight" if members["weight"].notna().any() else "face"
    blank = members[stated].isna()
    if blank.any() and not blank.all():
        raise DataError(f"members has no {stated} for {some(members['id'][blank].tolist())}; give all or none")
    weights = members["weight"].fillna(1).to_numpy(float)
    return np.asarray(weights / np.where(unit_value > 0, unit_value, 1))
