"""The levels of every series over one period."""

from collections.abc import Mapping

import numpy as np

from rulebook.engine.arrays import Values, positions_in
from rulebook.engine.book import Book, State
from rulebook.engine.daily import DailyScope
from rulebook.engine.period import Period
from rulebook.engine.rebalance import Rebalance
from rulebook.syntax import statements as s


def daily_scopes(state: State, periods: Mapping[str, Period], closed_by: Rebalance | None) -> dict[str, DailyScope]:
    """A scope for each series that holds bonds. A sub-index shares its parent's arrays where it can."""
    scopes = {}
    for code, book in state.books.items():
        period = periods.get(code) or next(iter(periods.values()))
        part = None if code in periods else positions_in(book.bonds, period.book.bonds) >= 0
        if part is not None and _differs_from_parent(book, period, part):
            period = Period(period.treatment, book, period.days, removals=period.removals, reinvested=period.reinvested)
            part = None
        leavers, cost = None, 0.0
        if closed_by is not None:
            composition = closed_by.compositions[code]
            leavers = positions_in(composition.book.bonds, period.book.bonds) < 0
            cost = closed_by.costs[composition.review.portfolio.code]
        scopes[code] = DailyScope(period, part=part, leavers=leavers, cost=cost)
    return scopes


def calculate(state: State, scopes: Mapping[str, DailyScope], cost: float) -> dict[str, Values]:
    """Each series' levels as a column, from the period's opening close. With no bond a level stands still."""
    first = next(iter(scopes.values())).period
    program = first.world.program
    formulas = {portfolio.code: portfolio.level for portfolio in program.portfolios}
    derived = {series.code.name: series for series in program.all(s.Series)}
    levels: dict[str, Values] = {}
    for code in program.series:
        scope = scopes.get(code) or DailyScope(first, cost=cost)
        scope.series |= levels
        if code in derived:
            scope.series["level"] = levels[program.code]
            levels[code] = scope.levels(derived[code], state.levels[code], code)
        elif code in state.books and not state.books[code].nominal.any():
            levels[code] = np.full((len(first.days), 1), state.levels[code])
        else:
            formula = formulas.get(code, program.formulas["level"])
            own_names = (code, "level") if code in formulas else (code, "level", program.code)
            levels[code] = scope.levels(formula, state.levels[code], *own_names)
    return levels


def _differs_from_parent(book: Book, parent: Period, part: Values) -> bool:
    """A bond that moves between sub-indices is new to one of them, and may miss a coupon that the parent is owed."""
    moved = np.flatnonzero(part)[book.since != parent.book.since[part]]
    if not len(moved):
        return False
    owed = np.broadcast_to(parent.coming_coupon, parent.snapshot.shape)[0, moved].any()
    return bool(owed or "joiner" in parent.world.program.formulas["level"].value.uses)
