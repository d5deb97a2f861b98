"""The levels of every series over one period."""

from collections.abc import Mapping

import numpy as np

from rulebook.engine.arrays import Values, positions_in
from rulebook.engine.expressions import missing_causes
from rulebook.engine.holdings.book import Book, IndexState
from rulebook.engine.holdings.daily import DailyEvaluator
from rulebook.engine.holdings.guards import guard_return, has_dated_base
from rulebook.engine.holdings.journal import COUPON_CASH, PRINCIPAL, PROCEEDS, Kind
from rulebook.engine.holdings.period import HoldingPeriod
from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.causes import RuleRefusal
from rulebook.model.timing import Bonds
from rulebook.model.traversal import reachable

_SAME_LEVEL = 1e-9
_LARGEST_CHARGE = 0.01  # that a fee or a spread is likely to take at once
_KINDS_IN = {"cash": tuple(Kind), "coupon_cash": COUPON_CASH, "proceeds": PROCEEDS, "principal": PRINCIPAL}


def daily_evaluators(
    state: IndexState, periods: Mapping[str, HoldingPeriod], next_books: Mapping[str, Book], costs: Mapping[str, float]
) -> dict[str, DailyEvaluator]:
    """An evaluator for each series that holds bonds. A sub-index shares its parent's arrays where it can.

    `next_books` and `costs` are by series, from the rebalance that closes the period. With none they are empty.
    """
    evaluators = {}
    for code, book in state.books.items():
        period = periods.get(code) or next(iter(periods.values()))
        part = None if code in periods else positions_in(book.bonds, period.book.bonds) >= 0
        if part is not None and _differs_from_parent(book, period, part):
            period, part = period.for_subindex(book), None
        leavers = period.member & (positions_in(next_books[code].bonds, period.book.bonds) < 0) if next_books else None
        evaluators[code] = DailyEvaluator(
            period, part=part, leavers=leavers, cost=costs.get(code, 0.0), subindex=book.subindex
        )
    return evaluators


def series_evaluator(evaluators: Mapping[str, DailyEvaluator], cost: float) -> DailyEvaluator:
    """An evaluator for a series that holds no bonds of its own. It sees the index's, or its first leg's."""
    return next(iter(evaluators.values())).for_series(cost)


def own_evaluator(evaluator: DailyEvaluator, code: str, levels: Mapping[str, Values]) -> DailyEvaluator:
    """An evaluator on a series' holdings, where `level` is its own. So are a sub-index's further series."""
    program, own = evaluator.context.program, evaluator.for_series(evaluator.cost)
    own.set_levels({**levels, "level": levels[code]})
    if evaluator.subindex:
        further = evaluator.subindex.further(program)
        own.set_levels({series.code.name: levels[name] for name, series in further.items() if name in levels})
        own.set_levels({program.code: levels[code]})
    return own


def calculate(state: IndexState, evaluators: Mapping[str, DailyEvaluator], cost: float) -> dict[str, Values]:
    """Each series' levels as a column, from the period's opening close. With no bond a level stands still."""
    first = next(iter(evaluators.values())).period
    program = first.context.program
    formulas = {portfolio.code: portfolio.level for portfolio in program.portfolios}
    derived = {series.code.name: series for series in program.all(s.Series)}
    levels: dict[str, Values] = {}
    in_families = [code for code in evaluators if code not in program.series]
    for code in (*program.series, *in_families):
        evaluator, opening = evaluators.get(code) or series_evaluator(evaluators, cost), state.levels[code]
        evaluator.set_levels(levels)
        if code in program.linked:
            theirs = first.context.linked[code].levels_on(first.days)
            levels[code] = opening * (theirs / theirs[0])
        elif code in derived:
            evaluator.set_levels({"level": levels[program.code]})
            levels[code] = _levels(evaluator, derived[code], opening, (code,))
        elif code in state.books and not state.books[code].nominal.any():
            levels[code] = _with_no_bond(evaluator, formulas.get(code, program.formulas["level"]), opening)
        else:
            formula = formulas.get(code, program.formulas["level"])
            own_names = (code, "level") if code in formulas else (code, "level", program.code)
            levels[code] = _levels(evaluator, formula, opening, own_names)
    for code, evaluator in evaluators.items():
        further = evaluator.subindex.further(program) if evaluator.subindex else {}
        for name, series in further.items():
            levels[name] = _with_no_bond(evaluator, series, state.levels[name])
            if evaluator.holds_bonds:
                own = own_evaluator(evaluator, code, levels)
                levels[name] = _levels(own, series, state.levels[name], (name, series.code.name))
    return levels


def _levels(evaluator: DailyEvaluator, formula: s.Formula | s.Series, opening: float, names: tuple[str, ...]) -> Values:
    """The levels that a formula gives, which it knows by `names`.

    One that reads its previous level is evaluated again and again: each round settles one more day.
    """
    days, value = len(evaluator.period.days), formula.value
    levels = np.full((days, 1), opening)
    rounds = days - 1 if "previous()" in value.uses else min(days - 1, 1)
    for _ in range(rounds):
        evaluator.set_levels(dict.fromkeys(names, levels))
        before, levels = levels, np.broadcast_to(evaluator.for_formula(value).value(value), (days, 1)).copy()
        _warn_of_jump(evaluator, formula, names, float(levels[0, 0]), opening)
        levels[0] = opening
        if np.array_equal(levels, before):
            break
    if not np.isfinite(levels).all():
        timing = value.type.timing
        chains_holdings = Bonds.CURRENT in timing.over and timing.past_levels.intersection(names)
        if not (chains_holdings and _counts_no_bond(evaluator, formula)):
            raise _refusal(evaluator, formula, names, levels)
        levels = _with_no_bond(evaluator, formula, opening)
    evaluator.set_levels(dict.fromkeys(names, levels))
    guard_return(evaluator, formula, levels)
    return levels


def _warn_of_jump(
    evaluator: DailyEvaluator, formula: s.Formula | s.Series, names: tuple[str, ...], own: float, opening: float
) -> None:
    """Of a formula whose `own` figure at the opening close, when no price has moved yet, is not the level there."""
    jump, value = abs(own - opening), formula.value
    if not jump > _SAME_LEVEL * abs(opening) or has_dated_base(evaluator.context.program, formula):
        return
    if not value.type.timing.past_levels.intersection(names):
        evaluator.context.warn(
            f"{formula.span}: this level does not build on its own past, so it jumps after the base day or a rebalance"
            " though no price has moved. Chain it, as in X = start(X) * f / start(f), or publish it as a statistic"
        )
    elif jump > _LARGEST_CHARGE * abs(opening) and "joiner" not in value.uses:
        evaluator.context.warn(
            f"{formula.span}: this level moves by over {_LARGEST_CHARGE:.0%} at the start of a period though no price"
            " has moved. Its weights may not add up to 100%, or it may divide one kind of value by another"
        )


def _with_no_bond(evaluator: DailyEvaluator, formula: s.Formula | s.Series, opening: float) -> Values:
    """The level stands still, but for changes to the earlier payments that its formula counts."""
    period = evaluator.period
    if evaluator.part is not None or not period.book.worth:
        return np.full((len(period.days), 1), opening)
    uses = formula.value.uses
    if isinstance(formula, s.Series) and formula.value.type.timing.levels:
        uses |= period.context.program.formulas["level"].value.uses
    kinds = tuple(kind for name in uses & _KINDS_IN.keys() for kind in _KINDS_IN[name])
    return opening * (1 + period.idle_cash(kinds)[:, None] / period.book.worth)


def _counts_no_bond(evaluator: DailyEvaluator, formula: s.Formula | s.Series) -> bool:
    """Whether nothing is held, or a further series measures from the start a part of the index that is empty then."""
    if not evaluator.holds_bonds:
        return True
    parts = list(reachable(formula.value, descend=lambda node: not isinstance(node, e.AsOf)))
    starts = (part for part in parts if isinstance(part, e.Call) and part.function == "start")
    if not isinstance(formula, s.Series) or not any(start.type.timing.counts_bonds for start in starts):
        return False
    totals = [part for part in parts if isinstance(part, e.Aggregate)]
    if any(total.where is None or total.among or total.source for total in totals):
        return False
    return bool(totals) and not any(map(evaluator.for_formula(formula.value).counts_any_at_start, totals))


def _refusal(
    evaluator: DailyEvaluator, formula: s.Formula | s.Series, names: tuple[str, ...], levels: Values
) -> RuleRefusal:
    row = int(np.argmin(np.isfinite(levels[:, 0])))
    evaluator.set_levels(dict.fromkeys(names, np.nan_to_num(levels, nan=1.0)))
    cells = np.zeros(evaluator.snapshot.shape, dtype=bool)
    cells[row] = True
    cause = missing_causes(evaluator.for_formula(formula.value), formula.value, cells)[0][0]
    return RuleRefusal(formula, int(evaluator.period.days[row]), cause, f"{names[0]} has no level; missing: {cause}")


def _differs_from_parent(book: Book, parent: HoldingPeriod, part: Values) -> bool:
    """Whether a sub-index needs arrays of its own.

    A bond that moves between sub-indices is new to one of them, and may miss a coupon that the parent is owed.
    A payment of an earlier period has another share of each series.
    """
    if book.share is not None or parent.revises_earlier_payments:
        return True
    moved = np.flatnonzero(part)[book.since != parent.book.since[part]]
    if not len(moved):
        return False
    program = parent.context.program
    further = book.subindex.further(program).values() if book.subindex else ()
    formulas: list[s.Formula | s.Series | s.Statistic]
    formulas = [program.formulas["level"], *further, *program.all(s.Statistic)]
    return parent.pays_for_earlier_purchase(moved) or any("joiner" in each.value.uses for each in formulas)
