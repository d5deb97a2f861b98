"""An index as it stands, from a list of ids or from the constituents of an earlier result."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from rulebook.errors import DataError
from rulebook.finance.dates import iso
from rulebook.market.arrays import FAR_AHEAD, LONG_AGO, Flags, whole
from rulebook.market.cells.distinct import as_text
from rulebook.market.files.sheet import Sheet
from rulebook.market.findings import CellLocation, Log
from rulebook.market.lone_files import LoneFile, mapping_of, placing_the_mapping, table_of
from rulebook.market.mapping import HOLDINGS, MEMBERS, TableMapping
from rulebook.market.portfolio import Portfolio, read_portfolios
from rulebook.market.table import Table
from rulebook.market.table_source import BLANK_REPEATS
from rulebook.model.schema import Field, Schema
from rulebook.vocabulary.lists import some

_MEMBERS = Schema(
    MEMBERS,
    {
        "id": Field("id", required=True),
        "rebalance_date": Field("date"),
        "series": Field("text"),
        "weight": Field("fraction"),
        "face": Field("money"),
    },
)
_TENURE = ("last_joined", "last_left")
_LIVE_MEMBERS = Schema(MEMBERS, {**_MEMBERS.fields, **{name: Field("date") for name in _TENURE}})


def read_members(source: LoneFile, day: int, log: Log | None = None, data: object = None) -> pd.DataFrame:
    """A row for each series and bond ever listed up to `day`. A `member` is one at the series' last rebalance.

    `last_joined` and `last_left` are day numbers, missing where the table does not show them.
    The mapping may be that of the `data` folder.
    """
    with placing_the_mapping(HOLDINGS):
        return _members(_read_bonds(source, _MEMBERS, log or Log(), data), day)


@placing_the_mapping(HOLDINGS)
def read_outgoing_members(source: LoneFile, day: int, log: Log, data: object = None) -> pd.DataFrame:
    """As `read_members`, for the index that goes into a rebalance on `day`. The table may state when each joined."""
    table = _read_bonds(source, _LIVE_MEMBERS, log, data)
    listed = whole(table.values("rebalance_date"), LONG_AGO)
    until = day - 1 if listed.min(initial=FAR_AHEAD) < day else day
    members = _members(table, until)
    stated = pd.DataFrame({**_keys(table), "day": listed, **{name: table.values(name) for name in _TENURE}})
    stated = stated[stated["day"] <= until].sort_values("day", kind="stable")
    if (late := (stated[list(_TENURE)] > day).any(axis=1)).any():
        ids = some(stated["id"][late].tolist())
        raise DataError(f"members says that {ids} joined or left after {iso(day)}, the run's first day. Start later.")
    stated = stated.drop_duplicates()
    if (twice := stated.duplicated(["series", "id", "day"])).any():
        raise DataError(f"members lists {some(stated['id'][twice].tolist())} twice, with different dates")
    latest = members[["series", "id"]].merge(stated.drop_duplicates(["series", "id"], keep="last"), how="left")
    has_left = latest["last_left"].notna() & ~(latest["last_joined"] > latest["last_left"])
    tenure = {name: latest[name].fillna(members[name]) for name in _TENURE}
    return members.assign(member=members["member"] & ~has_left, **tenure)


def _keys(table: Table) -> dict[str, Any]:
    return {
        "id": pd.array(table.column("id").texts(), dtype="str"),
        "series": pd.array([text or "" for text in table.column("series").texts()], dtype="str"),
    }


def _read_bonds(source: LoneFile, schema: Schema, log: Log, data: object) -> Table:
    """A list of holdings without its rows of cash and other assets."""
    portfolios = read_portfolios(source, schema, mapping_of(source, MEMBERS, HOLDINGS, data=data))
    return table_of([_mapped(portfolio, schema, log) for portfolio in portfolios], schema, log)


def _mapped(portfolio: Portfolio, schema: Schema, log: Log) -> tuple[Sheet, TableMapping]:
    sheet, columns = portfolio.sheet, portfolio.lacking(schema)
    if "rebalance_date" in columns and portfolio.lists_anew("date"):
        columns["rebalance_date"] = "date"
    has_own = any(name not in columns or portfolio.states(name) for name in ("weight", "face"))
    columns.pop("weight", None)
    columns.pop("face", None)
    if not has_own:
        columns |= _sizes(portfolio, log)
    return sheet.only(~portfolio.beside_bonds), portfolio.mapping(columns)


def _sizes(portfolio: Portfolio, log: Log) -> dict[str, str]:
    """The column that shows the members' weights, in a file that has none called weight or face."""
    sheet = portfolio.sheet
    if portfolio.states("value"):
        return {"weight": "value"}
    if portfolio.has("weight"):
        return {"weight": "weight"}
    if portfolio.header("face") not in ("", "quantity", "shares"):  # those may count lots of any size
        return {"face": "face"}
    if portfolio.has_values_in_one_currency:
        return {"weight": "value"}
    if portfolio.has("face") or portfolio.has("value") or portfolio.likely_weights() is not None:
        raise DataError(
            f"{sheet.place} has no column of weights or faces that is known by its header. "
            f"{portfolio.advice_on_weights()} For equal weights, write constants = {{ weight = 1 }}."
        )
    if unread := [sheet.headers[at] for at in portfolio.unread_figures()]:
        problem = f"no column is known as weight or face, so the members count equally. Not read: {some(unread)}"
        advice = (
            f'If one holds them, put [{HOLDINGS}] columns = {{ weight = "..." }}, or face, in a mapping.toml beside it.'
        )
        log.add("warning", "missing_input", MEMBERS, advice, 1, [CellLocation(sheet.place, None, None, problem)])
    return {}


def _lots_added(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each series, bond and day. A row that repeats another in every cell of the file counts once."""
    keys, sizes = ["series", "id", "day"], ["weight", "face"]
    if not rows.duplicated(keys).any():
        return rows
    has_size = rows[sizes].notna().any(axis=1).to_numpy()
    is_copy = np.concatenate([_are_copies(source.sheet) for source in table.sources])
    advice = "It counts once. If the rows are lots, add them up, as `rulebook import holdings` does."
    table.report("warning", "conflict", is_copy & has_size, "id", "is listed again with the same figure", advice)
    is_lot = rows.duplicated(keys).to_numpy() & has_size & ~is_copy
    table.report("warning", "conflict", is_lot, "id", "is listed again", "Its rows were added up, as lots of one bond.")
    lots = rows[~is_copy].groupby(keys, sort=False)[sizes]
    is_complete = lots.count().eq(lots.size(), axis=0)
    added: pd.DataFrame = lots.sum().where(is_complete).reset_index()
    return added


def _are_copies(sheet: Sheet) -> Flags:
    columns = {}
    for at in range(len(sheet.headers)):
        with suppress(DataError, ValueError, OverflowError):  # a column that is not read may hold anything
            columns[at] = as_text(sheet.cells(at)).to_pylist()
    copies: Flags = pd.DataFrame(columns).duplicated().to_numpy()
    return copies


def _members(table: Table, day: int) -> pd.DataFrame:
    table.report_lookalikes("error", "series", "Spell each series in one way.")
    rows = pd.DataFrame(
        {
            **_keys(table),
            "day": whole(table.values("rebalance_date"), LONG_AGO),
            "weight": table.values("weight"),
            "face": table.values("face"),
        }
    )
    if len(rows) and rows["day"].min() > day:
        raise DataError(f"The members are all of rebalances after {iso(day)}. Give the index as it stood by then.")
    advice = "It counts as a member. If it is only about to join, leave its row out."
    for name in ("weight", "face"):
        table.report("warning", "bad_value", table.values(name) == 0, name, "is no holding", advice)
    undated = (rows["day"] == LONG_AGO).to_numpy()
    if 2 * undated.sum() >= len(rows) > 0 and not undated[0]:
        table.report("error", "bad_value", undated, "rebalance_date", lambda _: "the cell is blank", BLANK_REPEATS)
    rows = _lots_added(table, rows)
    rows = rows[rows["day"] <= day].sort_values(["series", "id", "day"])
    days, turn = np.unique(rows["day"], return_inverse=True)
    dated = np.append(np.where(days == LONG_AGO, np.nan, days), np.nan)
    rows["turn"] = turn
    by_bond = rows.groupby(["series", "id"], sort=False)["turn"]
    rows["last_joined"] = np.where(by_bond.diff() != 1, dated[turn], np.nan)
    rows["last_left"] = np.where(by_bond.diff(-1) != -1, dated[turn + 1], np.nan)
    tenure = rows.groupby(["series", "id"], sort=False)[["last_joined", "last_left"]].ffill()
    rows = rows.assign(member=turn == len(days) - 1, last_joined=tenure["last_joined"], last_left=tenure["last_left"])
    latest: pd.DataFrame = rows[turn == by_bond.transform("max")]
    return latest.drop(columns=["day", "turn"]).reset_index(drop=True)
