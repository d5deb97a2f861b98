"""A single review of the fullest kind, with selection and rebalance on one day."""

import numpy as np
import pandas as pd
from attrs import evolve

from rulebook.engine.arrays import Ints, Values
from rulebook.engine.book import Book, State, Tenure
from rulebook.engine.display import some
from rulebook.engine.history import blank_state
from rulebook.engine.period import Period
from rulebook.engine.rebalance import Rebalance, rebalance, review_all
from rulebook.engine.snapshot import Snapshot
from rulebook.engine.timetable import Occasion, fullest_kind
from rulebook.engine.treatment import Treatment
from rulebook.engine.world import World
from rulebook.errors import DataError


def pro_forma(world: World, day: int, members: pd.DataFrame | None = None) -> Rebalance:
    """`members` is as `market.read_members` returns it."""
    treatment, state = Treatment(world), blank_state(world, day)
    if members is not None:
        state = with_members(world, state, members)
    closing = {
        code: Period(treatment, state.books[code], np.array([day])) for code in state.tenures if code in state.books
    }
    reviews = review_all(treatment, Occasion(fullest_kind(world), day, day), state, closing)
    return rebalance(reviews, state.books, charged=False)


def with_members(world: World, state: State, members: pd.DataFrame) -> State:
    position = pd.Index(world.market.ids).get_indexer(pd.Index(members["id"]))
    if (position < 0).all() and len(members):
        raise DataError(f"none of the members is in bonds: {some(members['id'].tolist())}")
    if (position < 0).any():
        unknown = some(members["id"][position < 0].unique().tolist())
        world.warn(f"these members are not in bonds, and count neither as leavers nor in the turnover: {unknown}")
    members = members.assign(bond=position)[position >= 0].sort_values("bond", kind="stable")
    books, tenures = {}, dict(state.tenures)
    for code, own in _by_series(world, members).items():
        held = own[own["member"]]
        if (twice := held["id"].duplicated()).any():
            raise DataError(f"members lists {some(held['id'][twice].tolist())} more than once for {code}")
        bonds = held["bond"].to_numpy(np.int64)
        since = np.full(len(bonds), np.iinfo(np.int32).min, dtype=np.int64)
        carried = (np.full(len(bonds), np.nan),) * len(world.program.carried)
        nominal = _nominal(world, state.day, bonds, held)
        books[code] = Book(bonds, nominal, since, np.zeros(len(bonds), dtype=bool), state.day, carried)
        if code in tenures:
            tenures[code] = tenure = Tenure.none(len(world.market.ids))
            tenure.last_joined[own["bond"]], tenure.last_left[own["bond"]] = own["last_joined"], own["last_left"]
    return evolve(state, books=books, tenures=tenures)


def _by_series(world: World, members: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Rows of this index's own series go to them. Those of one other series, or of none, go to the first portfolio."""
    found = {str(code): rows for code, rows in members.groupby("series", sort=False)}
    own = {code: rows for code, rows in found.items() if code in world.program.series}
    first = world.program.portfolios[0].code
    if first not in own and len(found) > 1:
        raise DataError(f"members holds the series {some(list(found))}, but not {first}; keep the rows of one")
    return own if first in own else {first: members}


def _nominal(world: World, day: int, bonds: Ints, members: pd.DataFrame) -> Values:
    """Stated faces have drifted with prices since; stated weights, or else equal ones, are taken as today's."""
    fact = Snapshot(world, bonds, day).fact
    unit_value = fact("dirty_price") / 100 * fact("fx") * fact("sink_factor")
    if (unvalued := np.isnan(unit_value)).any():
        named = world.name_bonds(bonds[unvalued])
        world.warn(f"these members lack a price or a rate, and count for nothing in the turnover: {named}")
    if members["face"].notna().all():
        return members["face"].to_numpy(float)
    stated = "weight" if members["weight"].notna().any() else "face"
    if 0 < (blank := members[stated].isna()).sum() < len(members):
        raise DataError(f"members has no {stated} for {some(members['id'][blank].tolist())}; give all or none")
    weights = members["weight"].fillna(1).to_numpy(float)
    return np.asarray(weights / np.where(unit_value > 0, unit_value, 1))
