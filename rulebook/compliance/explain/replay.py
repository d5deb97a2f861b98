"""An index calculated up to a day, with the tables that a run would write for it."""

from collections import defaultdict, deque
from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rulebook.compliance.as_of import IndexAsOf, has_history, indices_as_of, pro_forma
from rulebook.compliance.explain.ledger import EXIT_ENTRIES, Ledger
from rulebook.compliance.inputs import Members
from rulebook.engine.context import RunContext
from rulebook.engine.expressions import Snapshot
from rulebook.engine.history import History, PeriodResult
from rulebook.engine.review import Rebalance
from rulebook.engine.tables import RunTables, to_arrow, transactions
from rulebook.market import Market
from rulebook.model.program import Program
from rulebook.records import frozen
from rulebook.results.reading import as_read_back

_OF_REVIEWS = ("constituents", "decisions")


@frozen(eq=False)
class Replay:
    """The engine's own record of a day, and the tables that the figures are read from."""

    as_of: IndexAsOf
    ledger: Ledger


def recalculate(
    program: Program, market: Market, day: int, start: int | None = None, members: Members | None = None
) -> Replay:
    if has_history(program, market, day, start, members):
        return replay_history(History(RunContext(program, market), start, day), day)
    return _with_tables(pro_forma(RunContext(program, market, review_only=True), day, members), [])


def replay_history(history: History, day: int) -> Replay:
    """Keeps the tables of the last two holding periods, and of the earlier ones only how holdings ended."""
    writer = RunTables(history.context, holdings=True, analytics=False)
    recent: deque[PeriodResult] = deque()
    rebalances: deque[Rebalance] = deque(maxlen=2)  # on a rebalance day, the one before names the outgoing bonds
    parts: list[tuple[str, pa.Table]] = []

    def keep(period: PeriodResult) -> None:
        recent.append(period)
        if period.rebalance:
            rebalances.append(period.rebalance)
        if len(recent) > 2:
            journal = to_arrow(transactions(recent.popleft(), writer.ids))
            parts.append(("transactions", journal.filter(pc.field("kind").isin(EXIT_ENTRIES))))

    (as_of,) = indices_as_of(history, [day], keep)
    for period in recent:
        writer.add(period)
    parts += [(name, table) for name, table in writer.take_all() if name not in _OF_REVIEWS]
    return _with_tables(as_of, parts, rebalances)


def _with_tables(as_of: IndexAsOf, parts: list[tuple[str, pa.Table]], others: Iterable[Rebalance] = ()) -> Replay:
    context = as_of.context
    writer = RunTables(context, holdings=False, analytics=False)
    by_day = {each.dates.rebalance: each for each in (*others, as_of.review, *as_of.substitutions)}
    for _, rebalance in sorted(by_day.items()):
        parts += [(name, table) for name, table in writer.of(rebalance) if name in _OF_REVIEWS]
    frames = defaultdict(list)
    for name, table in parts:
        frames[name].append(as_read_back([table]))
    tables = {name: pd.concat(each, ignore_index=True) for name, each in frames.items()}
    series, portfolios = list(as_of.review.compositions), list(as_of.review.reviews)
    return Replay(as_of, Ledger(tables, as_of.day, series, portfolios, context.program.currency, partial(_fx, context)))


def _fx(context: RunContext, bond: str, day: int) -> float:
    return float(np.ravel(Snapshot(context, np.flatnonzero(context.market.ids == bond), day).fact("fx"))[0])
