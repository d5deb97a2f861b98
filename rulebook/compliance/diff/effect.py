"""Both versions on the same data: who joins and leaves, how weights move, and how the levels part."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from rulebook.compliance.as_of import IndexAsOf, at_close, has_history, open_market, pro_forma
from rulebook.compliance.diff.model import Effect, Holdings, Move, Tracking
from rulebook.compliance.explain.selection import why_removed
from rulebook.compliance.inputs import Data, Members, name_of
from rulebook.compliance.words import on_day
from rulebook.documents.prose.english import capitalised
from rulebook.engine.arrays import Values, positions_in
from rulebook.engine.context import RunContext
from rulebook.engine.history import History
from rulebook.errors import RulebookError
from rulebook.model import statements as s
from rulebook.model.program import Program
from rulebook.records import frozen
from rulebook.vocabulary.countries import country_name
from rulebook.vocabulary.days import to_date
from rulebook.vocabulary.lists import some

_STILL = 1e-9  # a smaller move of weight is none
_YEAR = 365.25


@frozen(eq=False)
class Run:
    """One version's last day, and by day and series its levels and its rebalances' turnover."""

    as_of: IndexAsOf
    levels: pd.DataFrame
    turnover: pd.DataFrame


@frozen(eq=False)
class Backtest:
    """Both versions run on the same data.

    `paths` are the old and the new level of each series, from 100 on the first day that both calculate.
    """

    effect: Effect
    paths: dict[str, pd.DataFrame]
    warnings: tuple[str, ...]


def backtest(
    old: Program, new: Program, data: Data, start: int | None, end: int | None, members: Members | None
) -> Backtest:
    markets = [open_market(program, data) for program in (old, new)]
    day = markets[0].quotes.last_day if end is None else end
    versions = list(zip((old, new), markets, strict=True))
    historic = all(has_history(program, market, day, start, members) for program, market in versions)
    runs = []
    for age, (program, market) in zip(("old", "new"), versions, strict=True):
        try:
            context = RunContext(program, market, review_only=not historic)
            if historic:
                runs.append(_run(History(context, start, day)))
            else:
                runs.append(Run(pro_forma(context, day, members), pd.DataFrame(), pd.DataFrame()))
        except RulebookError as error:
            error.add_note(f"the {age} version, {program.sources[0].name}, cannot be carried out on this data")
            raise
    before, after = runs
    series = _counterparts(_codes(old, before), _codes(new, after), old.code, new.code)
    paths = {name: _path(before.levels[was], after.levels[now]) for name, (was, now) in series.items() if historic}
    paths = {name: path for name, path in paths.items() if len(path) > 1}
    tracking = (_tracking(name, path, before, after, *series[name]) for name, path in paths.items())
    held = [tuple(run.as_of.review.reviews) for run in runs]
    holdings = (
        _holdings(name, before.as_of, after.as_of, *codes)
        for name, codes in _counterparts(held[0], held[1], held[0][0], held[1][0]).items()
    )
    first = min((int(path.index[0]) for path in paths.values()), default=None)
    basis = after.as_of.basis
    if historic:
        basis = f"Both versions are run on the same data, and their holdings compared at the close of {on_day(day)}."
    for age, run, other in (("old", before, after), ("new", after, before)):
        if alone := sorted(set(run.levels.columns).difference(other.levels.columns, (old.code, new.code))):
            basis += f" Only the {age} version publishes {some(alone)}."
    if old.all(s.Statistic) or new.all(s.Statistic):
        basis += " The statistics are not compared."
    if old.currency != new.currency:
        basis += f" The old levels are in {old.currency} and the new in {new.currency}."
    effect = Effect(
        name_of(data, "the tables given"),
        None if first is None else str(to_date(first)),
        str(to_date(day)),
        basis,
        tuple(holdings),
        tuple(tracking),
        after.as_of.context.market.is_synthetic,
    )
    warnings = (warning for run in runs for warning in _warnings(run.as_of.context))
    return Backtest(effect, paths, tuple(dict.fromkeys(warnings)))


def _warnings(context: RunContext) -> Iterator[str]:
    """A run's warnings without the folders of the rules, since the page may be published."""
    for warning in context.warnings:
        for source in context.program.sources:
            warning = warning.replace(source.name, Path(source.name).name)
        yield warning


def _run(history: History) -> Run:
    as_of, levels, turnover = None, [], {}
    for period_result in history.period_results():
        as_of = at_close(history, period_result, as_of)
        frame = pd.DataFrame({code: column[:, 0] for code, column in period_result.levels.items()}, period_result.days)
        levels.append(frame.iloc[period_result.published])
        if period_result.rebalance:
            compositions = period_result.rebalance.compositions
            linked = history.context.program.linked  # such a leg trades in its own run
            turnover[as_of.day] = {code: each.turnover for code, each in compositions.items() if code not in linked}
    assert as_of is not None
    return Run(as_of, pd.concat(levels), pd.DataFrame.from_dict(turnover, orient="index"))


def _codes(program: Program, run: Run) -> tuple[str, ...]:
    """Every series of a run: those that the file names, and then those that its sub-indices generate."""
    return (*program.series, *sorted(set(run.levels.columns).difference(program.series)))


def _counterparts(
    old: tuple[str, ...], new: tuple[str, ...], old_main: str, new_main: str
) -> dict[str, tuple[str, str]]:
    """The pairs of series to compare. The two main ones go together whatever their codes; others go by code."""
    main = new_main if old_main == new_main else f"{old_main} to {new_main}"
    others = (code for code in new if code in old and code not in (old_main, new_main))
    return {main: (old_main, new_main)} | {code: (code, code) for code in others}


def _path(old: "pd.Series[float]", new: "pd.Series[float]") -> pd.DataFrame:
    both = pd.concat({"old": old, "new": new}, axis=1, join="inner").dropna()  # a family's member may start late
    return 100 * both / both.iloc[0] if len(both) else both


def _tracking(name: str, path: pd.DataFrame, before: Run, after: Run, was: str, now: str) -> Tracking:
    first, last = int(path.index[0]), int(path.index[-1])
    old, new = (float(path[age].iloc[-1]) / 100 - 1 for age in ("old", "new"))
    returns = path.pct_change().iloc[1:]
    gaps = (returns["new"] - returns["old"]).to_numpy()
    error = float(gaps.std(ddof=1) * np.sqrt(len(gaps) * _YEAR / (last - first))) if len(gaps) > 1 else None
    turnover = (
        float(run.turnover[code].loc[first + 1 : last].sum()) if code in run.turnover else None
        for run, code in ((before, was), (after, now))
    )
    return Tracking(name, old, new, new - old, error, *turnover)


def _holdings(name: str, before: IndexAsOf, after: IndexAsOf, was: str, now: str) -> Holdings:
    old, new, market = before.weights(was), after.weights(now), after.context.market
    rows = market.bonds.rows(np.arange(len(old)), after.day)
    names, countries = (np.array(market.bonds.column(each).texts(), dtype=object)[rows] for each in ("name", "country"))

    def moves(wanted: Values, absent_from: IndexAsOf | None = None, code: str = "") -> Iterator[Move]:
        bonds = np.flatnonzero(wanted)
        for bond in bonds[np.argsort(-np.abs(new - old)[bonds], kind="stable")]:
            reason = _why_absent(absent_from, code, int(bond)) if absent_from else None
            yield Move(market.ids[bond], names[bond], float(old[bond]), float(new[bond]), reason)

    totals = pd.DataFrame({"old": old, "new": new}).groupby(countries).sum()
    by_country = [
        Move(country_name(str(code)), None, float(was_), float(now_))
        for code, was_, now_ in totals.itertuples()
        if abs(now_ - was_) > _STILL
    ]
    return Holdings(
        series=name,
        old_bonds=int(np.count_nonzero(old)),
        new_bonds=int(np.count_nonzero(new)),
        turnover=float(np.abs(new - old).sum() / 2),
        joining=tuple(moves((old == 0) & (new != 0), before, was)),
        leaving=tuple(moves((old != 0) & (new == 0), after, now)),
        staying=tuple(moves((old != 0) & (new != 0) & (np.abs(new - old) > _STILL))),
        countries=tuple(sorted(by_country, key=lambda move: -abs(move.new - move.old))),
    )


def _why_absent(as_of: IndexAsOf, code: str, bond: int) -> str:
    review = as_of.review.reviews[code]
    row = int(positions_in(review.bonds, np.array([bond]))[0])
    if row < 0 or not review.universe.live[row]:
        return "It was no candidate at the review."
    if review.state.selected[row]:
        return "It has left since the review."
    return capitalised(why_removed(review, row)) + "."
