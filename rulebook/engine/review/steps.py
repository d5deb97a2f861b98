"""Executes a portfolio's statements from top to bottom."""

from collections.abc import Sequence
from functools import partial
from typing import assert_never

import numpy as np

from rulebook.engine.review.base import settle_base_values, settle_finished_values
from rulebook.engine.review.dropping import drop
from rulebook.engine.review.ensuring import why_not
from rulebook.engine.review.review import Review, StepRecord
from rulebook.engine.review.selection import apply_filter, apply_overrides_and_events, apply_select, apply_split
from rulebook.engine.review.solving import Solver
from rulebook.engine.review.weights import WeightCalculator
from rulebook.model import statements as s
from rulebook.model.causes import MissingValue
from rulebook.model.expressions import Aggregate
from rulebook.model.needs import columns_read, tables_read
from rulebook.vocabulary.days import to_date
from rulebook.vocabulary.lists import some

_SMALL_MARKET = 100_000_000  # in thousands, that is a bond of 100 billion


def execute(review: Review) -> None:
    apply_overrides_and_events(review)
    portfolio = review.portfolio
    steps = portfolio.steps_at(review.dates.kind)
    _execute(review, steps)
    last = portfolio.cost, portfolio.fix_faces, *review.context.program.all(s.Subindex)
    settle_base_values(review, *last, *(step.until for step in steps if isinstance(step, s.Select)))
    settle_finished_values(review, *steps, *last, *(kept.value for kept in portfolio.kept.values()))
    _warn_of_missing_rates(review)
    _warn_of_unlisted_issuers(review)


def _execute(review: Review, steps: Sequence[s.Step]) -> None:
    """Executes steps that run from above the first weights to the end."""
    calculator: WeightCalculator | None = None
    for position, node in enumerate(steps):
        before, place = review.state, None
        if isinstance(node, s.Select) and node.until:
            settle_base_values(review, *node.keys)
            rest = [step for step in steps[position + 1 :] if not isinstance(step, s.Ensure)]
            review.records.append(drop(review, node, partial(_execute, review, rest)))
            _require_index_figures(review, node)
            continue
        settle_base_values(review, node)
        match node:
            case s.Let():
                review.state_at[node.id] = before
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
                calculator = calculator or _first_weights(review, node)
                calculator.weight(node)
            case s.Limit() | s.Repeat():
                assert calculator is not None
                review.records.append(calculator.limit(node))
                continue
            case s.Solve():
                assert calculator is not None
                review.records.append(Solver(calculator, node).solve())
                continue
            case _:
                assert_never(node)
        _require_index_figures(review, node)
        review.records.append(StepRecord(node, before, review.state, place))
    assert calculator is not None
    calculator.finish()


def _first_weights(review: Review, node: s.Weight) -> WeightCalculator:
    if not review.state.selected.any():
        raise review.refusal(node, "no_bonds", _why_empty(review) + _how_to_hold_cash(review))
    return WeightCalculator(review)


def _how_to_hold_cash(review: Review) -> str:
    """Advice for an index that has run out of bonds. One that never had any has another fault."""
    if review.closing is None or review.closing.book.review is None:
        return ""
    program, closing = review.context.program, review.closing
    last = to_date(review.closing.book.review.rebalance)
    freeze = f"\nTo keep the holdings and their cash from the last rebalance on, add: stop rebalancing after {last}"
    if "reinvest" in program.formulas:
        eve = to_date(review.dates.rebalance - 1)
        freeze = f"\nTo keep the holdings and their cash, and end reinvestment too, add: stop rebalancing after {eve}"
    advice = f"{freeze}\nTo end the index, add: stop calculating after DAY"
    if program.cash_earns_interest or program.has_legs or closing.at_close(closing.held).any():
        return advice
    return (
        "\nTo hold cash until a review finds a bond, say what it earns, which may be 0%:"
        f' level = total_return_with_interest(level, rate("overnight"), 360 days){advice}'
    )


def _why_empty(review: Review) -> str:
    live = review.universe.live
    if not live.any():
        return f"no bond is issued by {to_date(review.dates.selection)} and still outstanding, with no later as_of"
    funnel = review.decisions.funnel(live)
    removals = "".join(f"\n  {count:>6} by {decision.rule}: {decision.reason}" for decision, count in funnel)
    problem = f"no bond is left for {review.portfolio.code}. Of {live.sum()} live bonds, these were removed:"
    return problem + removals + _doubt_of_amounts(review)


def _doubt_of_amounts(review: Review) -> str:
    """Advice where a test of size removed the last bonds, and all amounts are small enough to be in thousands."""
    last = next((each.statement for each in reversed(review.records) if each.before.selected.any()), None)
    if last is None or "bonds.amount" not in columns_read(last):
        return ""
    bonds = review.bonds[review.universe.live]
    largest = np.nanmax(review.context.market.amount(bonds, np.array(review.dates.selection)), initial=0)
    if not 0 < largest < _SMALL_MARKET:
        return ""
    return (
        f"\nThe largest amount is {largest:,.0f}, and amounts are read as units. If they are in thousands, "
        "put scale = { amount = 1e3 } in mapping.toml, or 1e6 for millions."
    )


def _ensure(review: Review, node: s.Ensure) -> None:
    if problem := why_not(review, node.condition):
        empty = "" if review.state.selected.any() else f"; {_why_empty(review)}"
        raise review.refusal(node, "ensure_fails", problem + empty)


def _require_index_figures(review: Review, node: s.Statement) -> None:
    """Refuses to leave a bond out for want of a figure of its price index."""
    for code, decision in enumerate(review.decisions.entries):
        if isinstance(cause := decision.ground, MissingValue) and cause.name == "index_ratio":
            cause = cause.for_bonds(review.context.ids_of(review.bonds[review.decisions.entry_of_row == code]))
            raise review.refusal(node, cause, f"the review needs what is missing: {cause}")


def _warn_of_missing_rates(review: Review) -> None:
    """Warns of currencies left out for want of a rate: more likely a gap in the data than a decision."""
    codes = [
        code
        for code, decision in enumerate(review.decisions.entries)
        if isinstance(cause := decision.ground, MissingValue) and cause.name == "fx" and not cause.places
    ]
    if codes:
        market = review.context.market
        lacking = np.unique(market.currency_of[review.bonds[np.isin(review.decisions.entry_of_row, codes)]])
        currencies = some([market.currencies[code] for code in lacking])
        review.context.warn(f"bonds in {currencies} were left out of a review because fx has no rate for them")


def _warn_of_unlisted_issuers(review: Review) -> None:
    """Warns of the issuers that `issuers` lacks, unless their bonds were removed before any rule read that table."""
    program, market = review.context.program, review.context.market
    if not any(use.startswith("issuers.") for use in program.uses):
        return
    steps = review.portfolio.steps_at(review.dates.kind)
    first = next((step for step in steps if "issuers" in tables_read(step)), None)
    states = {record.statement.id: record.before for record in review.records} | review.state_at
    read = states.get(first.id, review.opening).selected if first else review.state.selected
    if any(isinstance(node, Aggregate) and node.among and "issuers" in tables_read(node) for node in program.nodes):
        read = review.opening.selected
    rows = review.universe.on(review.dates.selection).rows[read]
    if len(unlisted := market.unlisted_issuers(rows[rows >= 0])):
        column = market.bonds.column("issuer")
        names = [(column.labels or ())[int(code)] for code in column.values[unlisted]]
        review.context.warn(
            f"the issuer of some bonds is not in issuers, so its figures count as missing: {some(names)}."
            " Add a row for each, spelt as in bonds"
        )
