"""The `amounts` table: each bond's face outstanding over time."""

import numpy as np
from numpy.typing import ArrayLike

from rulebook.finance.arrays import DatedRows, as_ints
from rulebook.market.arrays import Column, Floats, Indexes, Ints
from rulebook.market.point_in_time import check_amounts
from rulebook.market.table import Table

_OTHER_UNIT = 200  # a ratio of two medians that no taps or buy-backs explain


def warn_of_other_unit(table: Table, bond: Indexes, stated: Floats) -> None:
    """Warns where these amounts and those that are `stated` in bonds seem to differ by thousands or millions."""
    own = table.values("amount")
    rows = (bond >= 0) & (own > 0)
    if rows.any() and (stated > 0).any():
        ratio = np.median(own[rows]) / np.median(stated[stated > 0])
        if max(ratio, 1 / ratio) > _OTHER_UNIT:
            advice = "Both tables hold units. Bring the one that does not to them, with `scale` in mapping.toml."
            table.report("warning", "units", rows, "amount", "is far from the amounts in bonds", advice)


def _running_totals(table: Table, bond: Indexes) -> Floats:
    """For each row, the sum of its bond's rows up to the end of its day."""
    change, day = table.values("amount"), table.values("date")
    rows = np.flatnonzero((bond >= 0) & ~np.isnan(change + day))
    days, place = np.unique(np.column_stack([bond[rows], day[rows]]), axis=0, return_inverse=True)
    first = np.searchsorted(days[:, 0], days[:, 0])
    # Whole cents add up exactly, so that a bond that is bought back in full has nothing left.
    cents = np.zeros(len(days), np.int64)
    np.add.at(cents, place.ravel(), np.round(100 * change[rows]).astype(np.int64))
    sums = np.cumsum(cents)
    totals = np.full(table.size, np.nan)
    totals[rows] = (sums - (sums - cents)[first])[place.ravel()] / 100
    return totals


class Amounts:
    """Amounts outstanding by bond and day. A row holds until the bond's next one."""

    def __init__(self, table: Table, bond: Indexes, bond_count: int) -> None:
        if any(source.mapping.running_total for source in table.sources):
            table.replace("amount", Column(_running_totals(table, bond)))
        rows = table.distinct_rows(("id", "date"), ("amount",), (bond >= 0) & ~np.isnan(table.values("amount")))
        check_amounts(table)
        self._rows = DatedRows(bond_count, as_ints(bond[rows]), as_ints(table.values("date")[rows]))
        self._amounts = np.append(table.values("amount")[rows][self._rows.order], np.nan)

    def __bool__(self) -> bool:
        return len(self._rows.date) > 0

    def on(self, bonds: ArrayLike, days: ArrayLike) -> Floats:
        """The amount of each bond on each day, which broadcast; NaN before its first row."""
        bonds, days = as_ints(bonds), as_ints(days)
        if bonds.ndim != 1 or days.ndim != 2 or days.shape[1] != 1 or not days.size:
            return self._search(bonds, days)
        # Over a block of days most bonds keep one row, and need no search for each day.
        changing = self._rows.after(bonds, days.min()) != self._rows.after(bonds, days.max())
        amounts = np.tile(self._search(bonds, days.min()), (len(days), 1))
        amounts[:, changing] = self._search(bonds[changing], days)
        return amounts

    def _search(self, bonds: Ints, days: Ints) -> Floats:
        row = self._rows.after(bonds, days) - 1
        return self._amounts[np.where(row >= self._rows.first[bonds], row, -1)]
