"""The checks of `rulebook data`: all that a run makes, and those that it has no time or need for."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from rulebook.errors import DataError
from rulebook.finance.dates import iso
from rulebook.market.data_warnings import DataWarnings
from rulebook.market.findings import CellLocation, Finding, Log
from rulebook.market.guesses import GUESSED
from rulebook.market.market import POINT_IN_TIME, Market
from rulebook.market.prices.outliers import GAP_DAYS
from rulebook.model.schema import SCHEMAS

_CHECKED_BY = {
    "forwards": "unread_forwards",
    "coupons": "cash_flows",
    "periods": "cash_flows",
    "sinks": "cash_flows",
    "calls": "cash_flows",
    "bonds": "terms",
}


class Validation:
    """Reads a whole market and collects its faults.

    `market` must have a collecting log. `currency` is the index's, where that is known.
    """

    def __init__(
        self, market: Market, currency: str | None = None, progress: Callable[[int, int], None] | None = None
    ) -> None:
        self._market, self._log = market, market.log
        self._refusals: set[str] = set()
        self.rows: dict[str, int] = {}
        for name in SCHEMAS:
            with self.noting_refusal(name):
                if not market.has(name):
                    continue
                self.rows[name] = self._read_prices(progress) if name == "prices" else self._read(name)
        with self.noting_refusal("bonds"):
            self._countries()
            self._issuers()
            if "prices" in self.rows:
                self._coverage(DataWarnings(market.bonds, market.quotes.files, Log()), currency)

    @property
    def findings(self) -> list[Finding]:
        """All that was found: errors first, then in the order of the tables."""
        tables = ["", *SCHEMAS]
        return sorted(self._market.findings(), key=lambda found: (found.severity, tables.index(found.table)))

    def unread_columns(self) -> dict[str, list[str]]:
        """By table, the headers that no column was taken from, in its first file."""
        market, found = self._market, {}
        for name in filter(self.rows.get, self.rows):
            if name == "prices":
                source = market.quotes.files.partitions[0].source(Log(collecting=True))
            else:
                source = market.table(name).sources[0]
            found[name] = [header for header in source.unread if header != GUESSED]
        return {name: headers for name, headers in found.items() if headers}

    @contextmanager
    def noting_refusal(self, table: str, kind: str = "unreadable") -> Iterator[None]:
        """Logs a refusal, so that a table that cannot be read does not keep the others from being checked."""
        try:
            yield
        except DataError as error:
            if str(error) not in self._refusals:
                self._refusals.add(str(error))
                self._log.add("error", kind, table, "", 1, [CellLocation("", None, None, str(error))])

    def _read(self, name: str) -> int:
        market, table = self._market, self._market.table(name)
        reader = market.dated(name) if name in POINT_IN_TIME else table
        if not table.schema.extension:  # the market decides how strictly those are read
            for column in table.schema.fields:
                reader.column(column)
        getattr(market, _CHECKED_BY.get(name, name))
        return table.size

    def _read_prices(self, progress: Callable[[int, int], None] | None) -> int:
        quotes = self._market.quotes
        for chunk in quotes.chunks(quotes.first_day, quotes.last_day):
            if progress:
                progress(max(0, chunk.first_day - quotes.first_day), quotes.last_day - quotes.first_day)
        return sum(partition.size for partition in quotes.files.partitions)

    def _countries(self) -> None:
        market = self._market
        if "countries" in self.rows:
            codes = market.bonds.table.codes("country", market.bonds.column("country").labels or ())
            listed = np.append(market.countries.first_row >= 0, True)
            firsts = np.unique(codes, return_index=True)[1]
            advice = "Its region, income and flags count as missing. Add a row for it."
            unlisted = firsts[~listed[codes[firsts]]]
            market.bonds.table.report("warning", "missing_country", unlisted, "country", "is not in countries", advice)

    def _issuers(self) -> None:
        if "issuers" in self.rows:
            bonds = self._market.bonds.table
            unlisted = self._market.unlisted_issuers(np.arange(bonds.size))
            advice = "Its figures count as missing. Add a row for it, spelt as in bonds."
            bonds.report("warning", "missing_issuer", unlisted, "issuer", "is not in issuers", advice)

    def _coverage(self, seen: DataWarnings, currency: str | None) -> None:
        market, first, last = self._market, seen.first_quoted, seen.last_quoted
        terms, quotes = market.terms, market.quotes
        start = np.fmax(np.fmax(terms.issue_date, market.bonds.first_day), quotes.first_day)
        redeemed = market.events.first_dates(len(market.ids), "redemption")
        end = np.fmin(np.fmin(terms.maturity, redeemed) - 1, quotes.last_day)
        long_enough = end - start >= min(GAP_DAYS, quotes.last_day - quotes.first_day)
        advice = "It cannot join an index. Is its id spelt otherwise in prices?"
        market.bonds.warn_of("unpriced", np.isnan(last) & long_enough, "id", "has no price at all", advice)
        market.bonds.warn_of(
            "date_order",
            last > terms.maturity + 7,
            "maturity",
            lambda bond: f"matures on {iso(terms.maturity[bond])}, but is quoted on {iso(last[bond])}",
            "Check the maturity. The later quotes are not used.",
        )
        market.bonds.warn_of(
            "date_order",
            first < terms.issue_date - GAP_DAYS,
            "issue_date",
            lambda bond: f"is issued on {iso(terms.issue_date[bond])}, but is quoted on {iso(first[bond])}",
            "Check the issue date. The earlier quotes are not used.",
        )
        self._fixings(seen)
        if not market.has("bonds", "currency"):
            raise market.bonds.table.sources[0].lacks("currency")
        self._exchange_rates(seen, currency)

    def _fixings(self, seen: DataWarnings) -> None:
        market = self._market
        lacking = np.zeros(len(market.ids), bool)
        until = np.where(market.cash_flows.rates.floats_from <= seen.last_quoted, seen.last_quoted, np.nan)
        for day in np.unique(until[~np.isnan(until)]):
            bonds = np.flatnonzero(until == day)
            lacking[bonds] = market.cash_flows.lacks_fixing(bonds, int(seen.days[0]), int(day))
        problem, advice = "has a coupon period with no fixing", "The last known rate is used. Add the rest to coupons."
        market.bonds.warn_of("missing_fixing", lacking, "coupon_type", problem, advice)

    def _exchange_rates(self, seen: DataWarnings, own: str | None) -> None:
        market = self._market
        firsts = np.full(len(market.currencies) + 1, np.inf)  # one to spare, as every cell may have been refused
        np.fmin.at(firsts, market.currency_of, seen.first_quoted)
        needed = {code: day for code, day in zip(market.currencies, firsts[:-1], strict=True) if np.isfinite(day)}
        if own and needed:
            needed[own] = min((day for code, day in needed.items() if code != own), default=np.inf)
        cases = [
            CellLocation("fx", None, None, f"no rate for {code} on or before {iso(day)}, when a quote first needs one")
            for code, day in needed.items()
            if len(needed) > 1 and np.isnan(market.usd_per_unit(code, int(day)))
        ]
        advice = "Until there is one, bonds that need it cannot be valued. Add US dollars per unit to fx."
        self._log.add("warning", "missing_fx", "fx", advice, len(cases), cases)
