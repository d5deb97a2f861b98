"""Carries out reviews and runs, and sends their tables to an output."""

import numpy as np
import pandas as pd
from attrs import frozen

from rulebook.api.arguments import Data, Location, Members, Progress
from rulebook.api.output import open_output, result_of
from rulebook.api.result import Result
from rulebook.api.summary import Summary
from rulebook.engine.daily_tables import RunTables
from rulebook.engine.history import History
from rulebook.engine.pro_forma import pro_forma
from rulebook.engine.tables import ReviewTables
from rulebook.engine.timetable import occasions
from rulebook.engine.world import World
from rulebook.errors import RulebookError
from rulebook.market.members import read_members
from rulebook.semantics.program import Program
from rulebook.vocabulary.days import to_date


@frozen
class Request:
    start: int | None
    end: int | None
    holdings: bool
    analytics: bool


def schedule(program: Program, start: int, end: int) -> pd.DataFrame:
    _require_order(start, end)
    found = occasions(World(program, None), start, end)
    return pd.DataFrame(
        {
            "selection_date": np.array([each.selection for each in found], dtype="datetime64[D]"),
            "rebalance_date": np.array([each.rebalance for each in found], dtype="datetime64[D]"),
            "review": pd.array([each.kind for each in found], dtype="str"),
        }
    )


def review(
    program: Program, data: Data, day: int, members: "Members | None", out: Location | None, format: str
) -> Result:
    world = World.open(program, data, review_only=True)
    closing = pro_forma(world, day, None if members is None else read_members(members, day))
    tables, summary = ReviewTables(world), Summary(world)
    summary.add_rebalance(closing)
    with open_output(out, format) as output:
        for name, table in tables.of(closing):
            output.append(name, table)
        for table in tables.changes(closing) if members is not None else ():
            output.append("changes", table)
        output.manifest = summary.manifest("review", {"date": str(to_date(day))})
    return result_of(output)


def run(
    program: Program, data: Data, request: Request, out: Location | None, format: str, progress: Progress | None
) -> Result:
    if request.start is not None and request.end is not None:
        _require_order(request.start, request.end)
    world = World.open(program, data)
    history, summary = History(world, request.start, request.end), Summary(world)
    tables = RunTables(world, holdings=request.holdings, analytics=request.analytics)
    with open_output(out, format) as output:
        for chapter in history.chapters():
            for name, table in tables.of_chapter(chapter):
                output.append(name, table)
            summary.add_chapter(chapter)
            if progress:
                progress(int(chapter.days[-1]) - history.start, history.end - history.start)
        output.manifest = summary.manifest("run", {"holdings": request.holdings, "analytics": request.analytics})
    return result_of(output)


def _require_order(start: int, end: int) -> None:
    if start > end:
        raise RulebookError(f"the first day, {to_date(start)}, is after the last, {to_date(end)}")
