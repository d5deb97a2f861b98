"""Places a review's bonds in the sub-indices."""

from collections.abc import Iterator, Mapping
from contextlib import nullcontext

import numpy as np

from rulebook.engine.arrays import TOLERANCE, Mask, Values, first_rows, floats, gather, group_codes, holds, positions_in
from rulebook.engine.holdings import Book
from rulebook.engine.review.needed import known
from rulebook.engine.review.review import Review
from rulebook.model import statements as s
from rulebook.model.expressions import Name
from rulebook.model.families import Slice, buffers_of, is_code_of
from rulebook.model.types import NUMBER

_Shares = dict[tuple[int, tuple[str, ...]], Values]  # by the id of the statement and the values of its groups


def subindex_shares(review: Review, books: Mapping[str, Book]) -> Iterator[tuple[Slice, Values]]:
    """Each sub-index, with the share of each bond's face that it holds. One that has had a bond stays for good.

    At a substitution only the new bonds are placed.
    """
    staying = review.member & review.dates.is_extraordinary & review.state.selected
    rules = review.context.program.all(s.Subindex)
    placed: _Shares = {}
    for rule in rules:
        earlier = [book.subindex for book in books.values() if book.subindex and book.subindex.rule is rule]
        placed |= {(rule.id, each.values): np.zeros(len(review.bonds)) for each in earlier}
        with review.as_if_entering() if review.dates.is_extraordinary else nullcontext():
            placed |= _placed(review, rule, review.state.selected)
    buffered = [rule for rule in rules if buffers_of(rule)]
    if buffered and not review.dates.is_extraordinary:
        _apply_buffers(review, books, buffered, placed)
    taken: dict[str, Slice] = {}
    for rule in rules:
        for values in sorted(values for key, values in placed if key == rule.id):
            subindex = Slice(rule, values)
            _take_codes(review, subindex, taken)
            held = shares_held(books.get(subindex.code, Book()), review)
            yield subindex, np.where(staying, held, placed[rule.id, values])


def _apply_buffers(review: Review, books: Mapping[str, Book], rules: list[s.Subindex], placed: _Shares) -> None:
    """Leaves each member that is between two thresholds where it is. `placed` comes with the thresholds to stay."""
    by_id, nothing = {rule.id: rule for rule in rules}, np.zeros(len(review.bonds))
    entering: _Shares = {}
    with review.as_if_entering():
        for rule in rules:
            entering |= _placed(review, rule, ~review.member)
    inside, leaving = {}, {rule.id: nothing > 0 for rule in rules}
    for key in [key for key in placed | entering if key[0] in by_id]:
        book = books.get(Slice(by_id[key[0]], key[1]).code, Book())
        inside[key] = review.member & (shares_held(book, review) > 0)
        leaving[key[0]] |= inside[key] & (placed.get(key, nothing) + entering.get(key, nothing) == 0)
    for key, is_inside in inside.items():
        rule, stay, enter = by_id[key[0]], placed.get(key, nothing), entering.get(key, nothing)
        if review.book.review is None and not any(is_code_of(rule, code) for code in books.keys() - review.legs.keys()):
            if (stay != enter).any():
                review.context.warn(f"the members do not show who is in {rule.code.name}, so its buffer keeps them all")
            continue
        moving = np.any([leaving[other.id] for other in rules if buffers_of(other) & buffers_of(rule)], axis=0)
        shares = np.where(is_inside, np.where(stay > 0, stay, enter), np.where((stay > 0) | moving, enter, 0))
        if shares.any() or not rule.per or Slice(rule, key[1]).code in books:
            placed[key] = shares
        else:
            placed.pop(key, None)


def shares_held(book: Book, review: Review) -> Values:
    return gather(book.shares, positions_in(book.bonds, review.bonds), 0)


def _placed(review: Review, rule: s.Subindex, needed: Mask) -> _Shares:
    """Where a statement puts the selected bonds. A missing value stops the run only if it is `needed`."""
    shares = _shares(review, rule, needed)
    return {(rule.id, values): each for values, each in _by_group(review, rule, shares, needed).items()}


def _shares(review: Review, rule: s.Subindex, needed: Mask) -> Values:
    placed = review.state.selected & ~(review.member & review.dates.is_extraordinary)
    if rule.where is not None:
        placed = placed & holds(known(review, rule, rule.where, needed=placed & needed))
    if rule.share is None:
        return floats(placed)
    shares = np.where(placed, np.nan_to_num(known(review, rule, rule.share, needed=placed & needed)), 0)
    if (unusable := (shares < -TOLERANCE) | (shares > 1 + TOLERANCE)).any():
        problem = f"the share of {review.context.name_bonds(review.bonds[unusable])} is not from 0% to 100%"
        raise review.refusal(rule, "unusable_share", problem)
    return np.where(shares < TOLERANCE, 0, np.minimum(shares, 1))


def _by_group(review: Review, rule: s.Subindex, shares: Values, needed: Mask) -> dict[tuple[str, ...], Values]:
    """The shares for each combination of values that some bond has."""
    if not rule.per:
        return {(): shares}
    placed = shares > 0
    keys = [np.where(placed, known(review, rule, group, needed=placed & needed), np.nan) for group in rule.per]
    groups, count = group_codes(keys, len(shares))
    found: dict[tuple[str, ...], Values] = {}
    for number, row in enumerate(first_rows(groups, count)):
        values = tuple(_label(review, group, key[row]) for group, key in zip(rule.per, keys, strict=True))
        # Two numbers that differ only in their last bits have one label.
        found[values] = np.where(groups == number, shares, found.get(values, 0))
    return found


def _label(review: Review, group: Name, value: float) -> str:
    if group.type.kind == "flag":
        return group.name if value else f"not {group.name}"
    return review.context.show(value, NUMBER if group.type.kind == "number" else group.type)


def _take_codes(review: Review, subindex: Slice, taken: dict[str, Slice]) -> None:
    program = review.context.program
    for code in subindex.titles(program):
        is_named = code in program.series and bool(subindex.values)
        if code in taken or is_named:
            other = taken[code].title if code in taken else "another series"
            problem = f"{subindex.title} and {other} would both have the code {code}; rename a value or a code"
            raise review.refusal(subindex.rule, "same_code", problem)
        taken[code] = subindex
