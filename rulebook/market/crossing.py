"""Exchange rates as central banks publish them: in their own currency, and some for 100 units."""

import numpy as np

from rulebook.errors import DataError
from rulebook.market.arrays import Column, whole
from rulebook.market.table import Table


def convert_to_dollars(table: Table) -> None:
    """Applies the mapping's `per` and `cross` to fx. The row of the dollar then gives the bank's own currency."""
    if not table.sources or not ((mapping := table.sources[0].mapping).per or mapping.cross):
        return
    codes, labels = table.column("currency")
    labels = labels or ()
    if strange := sorted(set(mapping.per).difference(labels)):
        raise DataError(f"The mapping has `per` for {strange[0]}, which is no currency of fx.")
    units = np.array([*(mapping.per.get(label, 1) for label in labels), 1])[whole(codes, -1)]
    rates = table.values("usd") / units
    if mapping.cross:
        is_dollar, days = table.codes("currency", ["USD"]) == 0, table.values("date")
        rows = table.distinct_rows(["date"], ["usd"], is_dollar & (rates > 0))
        at = np.minimum(np.searchsorted(days[rows], days), len(rows) - 1)
        dollar = np.where(np.append(days[rows], np.nan)[at] == days, np.append(rates[rows], np.nan)[at], np.nan)
        advice = "To cross it, the table needs the rate of USD on the same date."
        table.report(
            "error",
            "bad_rate",
            (rates > 0) & np.isnan(dollar) & ~np.isnan(days),
            "usd",
            "has no dollar beside it",
            advice,
        )
        rates = np.where(is_dollar & (rates > 0), 1, rates) / dollar
        renamed = [mapping.cross if label == "USD" else label for label in labels]
        names, new_codes = np.unique(renamed, return_inverse=True)
        table.replace("currency", Column(np.append(new_codes, np.nan)[whole(codes, -1)], tuple(names.tolist())))
    table.replace("usd", Column(rates))
