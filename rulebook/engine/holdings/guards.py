"""Guards a level against what happens inside a period, and that its formula would mistake for a return."""

from functools import lru_cache

import numpy as np

from rulebook.engine.arrays import Mask, Values, holds
from rulebook.engine.holdings.daily import DailyEvaluator
from rulebook.engine.holdings.own_return import warn_of_other_return
from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.causes import RuleRefusal
from rulebook.model.program import Program
from rulebook.model.repayments import CLEAN_PRICES, INTEREST, REPAYMENTS, Term, prices_and_repayments
from rulebook.model.returns import (
    TestedTotal,
    classifications,
    dated_bases,
    drops_principal,
    first_days_counted,
    omitted_parts,
    parameters_over_the_period,
    reads_as_total_return,
    spans_of_rebalances,
    tested_totals,
    tests_of_one_day,
)
from rulebook.records import frozen
from rulebook.vocabulary.days import to_date

_PARTS_OF_VALUE = {
    "coming_coupon": (0, "the coupon that it is owed once it has gone ex. Add coming_coupon to the price"),
    "capitalised": (0, "its capitalised interest. Add capitalised to the price"),
    "index_ratio": (1, "its indexation, which the cash has. Multiply the price by index_ratio"),
}


@frozen
class _Risks:
    totals: list[TestedTotal]
    parameters: list[s.Param]
    drops_principal: bool
    terms: list[Term]
    omitted: dict[str, bool]
    classifications: list[e.Expr]
    dated_bases: list[e.AsOf]
    spans_rebalances: bool
    tests_of_one_day: list[e.Expr]
    first_days: list[e.Expr]
    is_total_return: bool


def guard_return(evaluator: DailyEvaluator, formula: s.Formula | s.Series, levels: Values) -> None:
    context, days = evaluator.context, evaluator.period.days
    risks = _risks(context.program)[formula.id]
    name = formula.code.name if isinstance(formula, s.Series) else "the level"
    for each in risks.totals:
        _require_same_bonds(evaluator, formula, name, each)
    for parameter in risks.parameters:
        for day in (int(change.start.value) for change in parameter.changes):
            if len(days) > 2 and days[1] < day <= days[-1]:
                context.warn(
                    f"{parameter.name.name} changes on {to_date(day)}, and {name} applies its new value to the whole"
                    f" holding period so far. Date it the day after a rebalance, or write start({parameter.name.name})"
                )
    if levels[0, 0] > 0 > levels.min() and formula.value.type.timing.past_levels:
        context.warn(f"{name} falls below zero, where a return has no meaning. For a floor, write max(..., 0)")
    if risks.drops_principal and (evaluator.period.principal[-1] * evaluator.holdings > 0).any():
        context.warn(f"{name} counts repaid principal as a loss: add cash, or for a price return principal")
    if risks.terms:
        _warn_of_double_counting(evaluator, name, risks.terms)
    for part, only_in_base in risks.omitted.items():
        if part != "index_ratio" or isinstance(formula, s.Series):  # a level has the warning of its indexation
            _warn_of_omission(evaluator, name, part, only_in_base=only_in_base)
    for classification in risks.classifications:
        _warn_of_reclassing(evaluator.for_formula(formula.value), name, classification)
    if risks.dated_bases:
        _warn_of_other_base(evaluator.for_formula(formula.value), formula, name, risks.dated_bases)
    # A sub-index can part from its holdings where its index does not only by what it takes from the review.
    if risks.is_total_return and (not evaluator.subindex or formula.value.type.timing.reads_review):
        warn_of_other_return(evaluator, name, levels)
    _warn_of_days(evaluator.for_formula(formula.value), formula, name, risks)


def _warn_of_days(evaluator: DailyEvaluator, formula: s.Formula | s.Series, name: str, risks: _Risks) -> None:
    """Of days that a formula counts or picks, and that do not fit the holding period."""
    context, days, review = evaluator.context, evaluator.period.days, evaluator.period.book.review
    is_daily = "previous()" in formula.value.uses and "start()" not in formula.value.uses
    for day in risks.first_days:
        if (np.broadcast_to(evaluator.value(day), (len(days), 1))[1:, 0] < (days[:-1] if is_daily else days[0])).any():
            context.warn(
                f"{name} counts the days from {day.span.one_line}, which is before the close that it builds on, so some"
                f" count again. Count from {'previous' if is_daily else 'start'}(today)"
            )
    if risks.spans_rebalances and review and days[0] != review.rebalance:
        context.warn(
            f"after a reinvestment or a substitution, {name} reads rebalance_day as that day, so the time to"
            " next_rebalance_day shrinks. For the review's own day write (rebalance_day as of selection_day), and for"
            " the period's start(today)"
        )
    for test in risks.tests_of_one_day:
        passes = np.broadcast_to(holds(evaluator.value(test)), evaluator.snapshot.shape)
        if (passes[1:-1] & ~passes[2:]).any():
            context.warn(
                f"{name} is measured from the period's start, so what it takes or adds when {test.span.one_line} is"
                " undone on the next day. To keep it, put that factor in running_product(...)"
            )


def has_dated_base(program: Program, formula: s.Formula | s.Series) -> bool:
    """Whether a return is measured from prices `as of` a day, which at the opening close may be another day."""
    return bool(_risks(program)[formula.id].dated_bases)


def _warn_of_reclassing(evaluator: DailyEvaluator, name: str, classification: e.Expr) -> None:
    values = np.broadcast_to(evaluator.value(classification), evaluator.snapshot.shape)
    changed = ~np.isclose(values, values[0], rtol=0, atol=0, equal_nan=True).all(axis=0) & evaluator.holdings
    if changed.any():
        text, bonds = classification.span.one_line, evaluator.context.name_bonds(evaluator.snapshot.bonds[changed])
        evaluator.context.warn(
            f"{text} changes for {bonds} inside a holding period, and {name} counts that as a gain or a loss."
            f" To keep it still, name it first: let kept = {text} as of rebalance_day"
        )


def _warn_of_other_base(
    evaluator: DailyEvaluator, formula: s.Formula | s.Series, name: str, bases: list[e.AsOf]
) -> None:
    """Of a return whose prices `as of` a day are not those of the close that its level builds on."""
    shape, is_daily = evaluator.snapshot.shape, "previous()" in formula.value.uses
    held = np.broadcast_to(evaluator.period.held & evaluator.holdings, shape)[1:]
    for base in bases:
        dated, own = (np.broadcast_to(evaluator.value(part), shape) for part in (base, base.value))
        closes = [own[:1], own[:-1]] if is_daily else [own[:1]]
        if any(np.isclose(dated[1:], close, rtol=1e-12, equal_nan=True)[held].all() for close in closes):
            return
    evaluator.context.warn(
        f"{name} measures its return from {bases[-1].span.one_line}, which is not always the close that it builds on,"
        " so some days count twice or not at all. Write start(...) or previous(...) of the price too"
    )


def _warn_of_omission(evaluator: DailyEvaluator, name: str, part: str, *, only_in_base: bool) -> None:
    nothing, advice = _PARTS_OF_VALUE[part]
    matters = np.broadcast_to(evaluator.builtin(part) != nothing, evaluator.snapshot.shape) & evaluator.period.held
    matters = (matters[0] if only_in_base else matters.any(axis=0)) & evaluator.holdings
    if matters.any():
        bonds = evaluator.context.name_bonds(evaluator.snapshot.bonds[matters])
        evaluator.context.warn(f"{name} values {bonds} without {advice}, or use value")


def _warn_of_double_counting(evaluator: DailyEvaluator, name: str, terms: list[Term]) -> None:
    """Of a holding whose price still stands for face that has been paid out, beside the cash that it fetched."""
    period = evaluator.period
    if not period.proceeds.any():
        return

    def net(names: frozenset[str]) -> Values:
        total = np.zeros(evaluator.snapshot.shape)
        for term in (term for term in terms if term.name in names):
            counts: Mask = np.ones(total.shape, dtype=bool)
            for test, outcome in term.tests:
                counts &= holds(evaluator.value(test)) == outcome
            total += term.sign * counts
        return total

    twice = (period.principal > 0) & (net(CLEAN_PRICES) * net(REPAYMENTS) > 0)
    twice |= (period.proceeds > period.principal) & (net(INTEREST) * net(REPAYMENTS - {"principal"}) > 0)
    twice = twice.any(axis=0) & evaluator.holdings
    if twice.any():
        evaluator.context.warn(
            f"{name} counts what was paid for {evaluator.context.name_bonds(evaluator.snapshot.bonds[twice])} twice:"
            " as cash, and in a price that still stands for the whole opening face. Multiply the price and the accrued"
            " interest by face / start(face), or write the return as (value + cash) / start(value)"
        )


def _require_same_bonds(evaluator: DailyEvaluator, formula: s.Formula | s.Series, name: str, each: TestedTotal) -> None:
    passes = np.broadcast_to(holds(evaluator.value(each.test)), evaluator.snapshot.shape)
    changed = (passes != passes[0]) & evaluator.holdings
    if each.total.where or each.total.among:
        changed &= evaluator.value(each.total.value) != 0
    else:
        changed &= evaluator.period.held
    if not changed.any():
        return
    row, test = int(changed.any(axis=1).argmax()), each.test.span.one_line
    bonds = evaluator.context.name_bonds(evaluator.snapshot.bonds[changed[row]])
    problem = (
        f"{test} changes for {bonds} inside a holding period, and {name} counts that as a gain or a loss."
        f" To keep the period's opening bonds, write start({test}), or use a subindex"
    )
    if each.is_whole:
        raise RuleRefusal(formula, int(evaluator.period.days[row]), "changes_sides", problem)
    evaluator.context.warn(problem)


@lru_cache(8)
def _risks(program: Program) -> dict[int, _Risks]:
    return {formula.id: _risks_of(formula) for formula in program.level_formulas.values()}


def _risks_of(formula: s.Formula | s.Series) -> _Risks:
    value = formula.value
    return _Risks(
        tested_totals(value),
        parameters_over_the_period(value),
        drops_principal(value),
        prices_and_repayments(value),
        omitted_parts(value),
        classifications(value),
        dated_bases(value),
        spans_of_rebalances(value),
        tests_of_one_day(value),
        first_days_counted(value),
        reads_as_total_return(formula),
    )
