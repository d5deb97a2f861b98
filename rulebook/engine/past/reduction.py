"""Reduces a window's values for each bond, and reuses what earlier windows have worked out."""

from collections.abc import Callable

import numpy as np

from rulebook.engine.arrays import NO_BONDS, Ints, Values, divide, floats, positions_in
from rulebook.market.prices.rows import CHUNK_BITS, CHUNK_DAYS
from rulebook.records import frozen

LEFT_OUT = np.inf  # in place of a value, on a day that does not count for a bond
_MOST_VALUES_KEPT = 8_000_000
_UNKNOWN = 0.5  # of a test, between false and true; of a day, the fraction that marks it
# By function: how partial results combine, and the result of no days.
_COMBINED: dict[str, tuple[np.ufunc, float]] = {
    "sum": (np.add, 0),
    "mean": (np.add, 0),
    "count": (np.add, 0),
    "min": (np.minimum, np.inf),
    "max": (np.maximum, -np.inf),
    "any": (np.maximum, 0),
    "all": (np.minimum, 1),
    "first_day": (np.minimum, np.inf),
    "last_day": (np.maximum, -np.inf),
}

Observe = Callable[[Ints, Ints], Values]  # from days and bonds to their values, as days by bonds


@frozen(eq=False)
class _ByBond:
    """Figures for some bonds, which are in order along the last axis."""

    bonds: Ints
    figures: Values

    def joined(self, bonds: Ints, figures: Values) -> "_ByBond":
        """With these bonds too, which it lacks."""
        both = np.append(self.bonds, bonds)
        order = np.argsort(both, kind="stable")
        return _ByBond(both[order], np.concatenate([self.figures, figures], axis=-1)[..., order])


class _DailyValues:
    """The values that a window has observed, kept by day."""

    def __init__(self, born: Values) -> None:
        self._born = born
        self._by_day: dict[int, _ByBond] = {}
        self._keeps_new = True

    def move_to(self, days: Ints, bonds: Ints) -> None:
        """Forgets the days well before this window. Its new values are kept unless it is too large."""
        oldest = _oldest_kept(days)
        self._by_day = {day: kept for day, kept in self._by_day.items() if day >= oldest}
        self._keeps_new = len(days) * len(bonds) <= _MOST_VALUES_KEPT

    def observe_latest(self, observe: Observe, days: Ints, bonds: Ints) -> None:
        """Evaluates a few new days in one go, though they lie in two stretches."""
        new = np.array([day for day in days[-2 * CHUNK_DAYS :].tolist() if day not in self._by_day], np.int64)
        if self._keeps_new and 0 < len(new) <= CHUNK_DAYS:
            self._keep(new, bonds, observe(new, bonds))

    def of(self, observe: Observe, days: Ints, bonds: Ints) -> Values:
        """The values as days by bonds. Only those that are not kept are evaluated."""
        values = np.full((len(days), len(bonds)), LEFT_OUT)
        lacking = self._born[bonds] <= days[:, None]
        earlier, positions, absent = NO_BONDS, NO_BONDS, NO_BONDS
        for row, day in enumerate(days.tolist()):
            if kept := self._by_day.get(day):
                if kept.bonds is not earlier:
                    earlier, positions = kept.bonds, positions_in(kept.bonds, bonds)
                    absent = np.flatnonzero(positions < 0)
                kept.figures.take(positions, out=values[row], mode="clip")
                values[row, absent] = LEFT_OUT
                lacking[row] &= positions < 0
        is_kept = np.array([day in self._by_day for day in days.tolist()])
        if len(rows := np.flatnonzero(~is_kept)):
            values[rows] = fresh = observe(days[rows], bonds)
            if self._keeps_new:
                self._keep(days[rows], bonds, fresh)
        rows = np.flatnonzero(is_kept & lacking.any(axis=1))
        if len(rows):
            columns = np.flatnonzero(lacking[rows].any(axis=0))
            values[np.ix_(rows, columns)] = observe(days[rows], bonds[columns])
            for row in rows.tolist():
                day, new = int(days[row]), lacking[row]
                self._by_day[day] = self._by_day[day].joined(bonds[new], values[row, new])
        return values

    def _keep(self, days: Ints, bonds: Ints, values: Values) -> None:
        self._by_day.update(zip(days.tolist(), (_ByBond(bonds, row) for row in values), strict=True))


class _MedianReducer:
    """Works out a median as its window moves. A median has no subtotals, so only the days' values are kept."""

    def __init__(self, born: Values) -> None:
        self.born = born
        self._values = _DailyValues(born)

    def reduce(self, observe: Observe, days: Ints, bonds: Ints, since: Values | None = None) -> Values:
        if not len(days):
            return np.full(len(bonds), np.nan)
        self._values.move_to(days, bonds)
        values = np.concatenate([self._values.of(observe, stretch, bonds) for stretch in _stretches(days)])
        if since is not None:
            values = np.where(days[:, None] < since, LEFT_OUT, values)
        return _medians(values)


class _SubtotalReducer:
    """Works out any other window as it moves, from a subtotal for each stretch of days that prices are read in.

    A subtotal is two rows: the partial result, and the count of days.
    """

    def __init__(self, function: str, born: Values) -> None:
        self.function, self.born = function, born
        self._combine, self._nothing = _COMBINED[function]
        self._values = _DailyValues(born)
        self._subtotals: dict[tuple[int, ...], _ByBond] = {}  # by their days

    def reduce(self, observe: Observe, days: Ints, bonds: Ints, since: Values | None = None) -> Values:
        """The result for each of `bonds`, which are in order. With `since`, each has a first day of its own."""
        partial, count = np.full(len(bonds), float(self._nothing)), np.zeros(len(bonds))
        if not len(days):
            return self._finished(partial, count)
        oldest = _oldest_kept(days)
        self._subtotals = {key: kept for key, kept in self._subtotals.items() if key[-1] >= oldest}
        self._values.move_to(days, bonds)
        self._values.observe_latest(observe, days, bonds)
        if since is None:
            since = np.full(len(bonds), days[0])
        latest_start = np.fmax.reduce(since)  # of the bonds that have one
        born, stretches = self.born[bonds], _stretches(days)
        for number, stretch in enumerate(stretches):
            present = (born <= stretch[-1]) & (since <= stretch[-1])
            is_inner = 0 < number < len(stretches) - 1
            whole = present & (since <= stretch[0]) & is_inner
            if len(columns := np.flatnonzero(whole)):
                subtotal = self._kept_subtotal(observe, stretch, bonds[columns])
                partial[columns] = self._combine(partial[columns], subtotal[0])
                count[columns] += subtotal[1]
            if len(columns := np.flatnonzero(present & ~whole)):
                values = self._values.of(observe, stretch, bonds[columns])
                if latest_start > stretch[0]:
                    values = np.where(stretch[:, None] < since[columns], LEFT_OUT, values)
                subtotal = self._subtotal(stretch, values)
                partial[columns] = self._combine(partial[columns], subtotal[0])
                count[columns] += subtotal[1]
        return self._finished(partial, count)

    def _kept_subtotal(self, observe: Observe, days: Ints, bonds: Ints) -> Values:
        key = tuple(days.tolist())
        kept = self._subtotals.get(key) or _ByBond(NO_BONDS, np.zeros((2, 0)))
        positions = positions_in(kept.bonds, bonds)
        if len(new := bonds[positions < 0]):
            kept = self._subtotals[key] = kept.joined(new, self._subtotal(days, self._values.of(observe, days, new)))
            positions = positions_in(kept.bonds, bonds)
        return floats(kept.figures.take(positions, axis=1))

    def _subtotal(self, days: Ints, values: Values) -> Values:
        counts = values != LEFT_OUT
        terms = values
        if self.function in ("any", "all"):
            terms = np.where(np.isnan(values), _UNKNOWN, values)
        elif self.function in ("first_day", "last_day"):
            terms = np.where(values == 0, self._nothing, days[:, None] + _UNKNOWN * np.isnan(values))
        terms = np.where(counts, terms, self._nothing)
        # In order of day, so that the last digit does not depend on how many bonds are taken together.
        partial = terms[0]
        for row in terms[1:]:
            partial = self._combine(partial, row)
        return np.stack([partial, counts.sum(axis=0, dtype=np.int8)])  # a stretch has few days

    def _finished(self, partial: Values, count: Values) -> Values:
        if self.function in ("sum", "count"):
            return partial
        if self.function == "mean":
            return divide(partial, count)
        if self.function == "any":
            return np.where(partial == _UNKNOWN, np.nan, partial)
        is_known = np.isfinite(partial) & (count > 0)
        if self.function not in ("min", "max"):
            is_known &= partial == np.floor(partial)
        return np.where(is_known, partial, np.nan)


WindowReducer = _MedianReducer | _SubtotalReducer


def reducer_for(function: str, born: Values) -> WindowReducer:
    """A reducer for one window, which evaluates only the days and bonds that are new at each review.

    `born` is each bond's first day that counts, by its position in the market.
    """
    return _MedianReducer(born) if function == "median" else _SubtotalReducer(function, born)


def _stretches(days: Ints) -> list[Ints]:
    return np.split(days, np.flatnonzero(np.diff(days >> CHUNK_BITS)) + 1)


def _oldest_kept(days: Ints) -> int:
    return int(days[0]) - 2 * CHUNK_DAYS


def _medians(values: Values) -> Values:
    """For each column, the median of the days that count. It is missing if there are none, or one is missing."""
    count, columns = np.count_nonzero(values != LEFT_OUT, axis=0), np.arange(values.shape[1])
    ascending = np.sort(values, axis=0)
    middle = (ascending[(count - 1) // 2, columns] + ascending[count // 2, columns]) / 2
    return np.where((count == 0) | np.isnan(values).any(axis=0), np.nan, middle)
