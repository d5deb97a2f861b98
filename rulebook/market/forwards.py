"""Outright forward exchange rates, by currency and tenor."""

import numpy as np
from numpy.typing import ArrayLike

from rulebook.market.arrays import Floats
from rulebook.market.quotation import warn_of_inverses
from rulebook.market.series import Series
from rulebook.market.table import Table

# How far a forward may be from the spot, as a logarithm: a margin, and the widest usual gap between two interest rates.
_MARGIN, _WIDEST_CARRY = 0.03, 0.6
_OTHER_SIDE = (
    'The currency is the one that is not the dollar. Name it in mapping.toml: constants = { currency = "..." }'
)
_OUTRIGHT = (
    "The column holds the outright rate in US dollars per unit, and no forward points. "
    'For units per dollar, put invert = ["usd"] in mapping.toml.'
)


class Forwards:
    """The table `forwards`, checked against the spot rates. Tenors are in months."""

    def __init__(self, table: Table, spot: Series, *, is_synthetic: bool = False) -> None:
        usd = table.values("usd")
        table.report("error", "bad_rate", usd <= 0, "usd", "is not positive", _OUTRIGHT)
        is_dollar = table.codes("currency", ("USD",)) == 0
        is_wrong = is_dollar & (np.abs(usd - 1) > 1e-9)
        table.report("error", "units", is_wrong, "usd", "is not the price of a dollar", _OTHER_SIDE)
        self._series = Series(table, ("currency", "date", "tenor"), "usd")
        self._tenors = table.values("tenor")[self._series.rows]
        self._warn_of_distance(spot)
        warn_of_inverses(table, by_range=not is_synthetic)

    def latest(self, currency: str, months: float, days: ArrayLike) -> tuple[Floats, Floats]:
        """The last rate of exactly this tenor on or before each day, and its age in days. NaN if there is none."""
        if currency == "USD":
            return np.ones(np.shape(days)), np.zeros(np.shape(days))
        dates, rates = self._series.of(currency)
        wanted = np.isclose(self._tenors[self._series.span(currency)], months)
        found = np.searchsorted(dates[wanted], days, side="right")
        return np.append(np.nan, rates[wanted])[found], np.asarray(days) - np.append(np.nan, dates[wanted])[found]

    def _warn_of_distance(self, spot: Series) -> None:
        series = self._series
        spots = np.full(len(series.rows), np.nan)
        for currency, (days, _) in series.by_name().items():
            spots[series.span(currency)] = spot.latest(currency, days)
        furthest = np.exp(_MARGIN + _WIDEST_CARRY * np.minimum(self._tenors / 12, 10))
        far = (series.values > spots * furthest) | (series.values < spots / furthest)
        series.table.report("warning", "units", series.rows[far], "usd", "is far from the spot rate in fx", _OUTRIGHT)
