"""All the input tables, joined and ready for point-in-time look-ups. A table is parsed when it is first needed."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rulebook.errors import DataError
from rulebook.finance import CashFlows, Terms
from rulebook.market import series
from rulebook.market.amounts import Amounts, warn_of_other_unit
from rulebook.market.arrays import Floats, Indexes, Ints, whole
from rulebook.market.bond_table import BondTable
from rulebook.market.calls import read_calls
from rulebook.market.conventions import read_conventions
from rulebook.market.crossing import convert_to_dollars
from rulebook.market.data_warnings import DataWarnings
from rulebook.market.events import Events, Override, read_events, read_overrides
from rulebook.market.files import whole_sheet
from rulebook.market.files.parquet import ParquetFile
from rulebook.market.files.sheet import Sheet
from rulebook.market.findings import CellLocation, Finding, Log, WarningLog
from rulebook.market.forwards import Forwards
from rulebook.market.ids import IdResolver
from rulebook.market.layout import read_options
from rulebook.market.point_in_time import PointInTimeTable, check_amounts
from rulebook.market.prices.partitions import PriceFiles
from rulebook.market.prices.quotes import Quotes
from rulebook.market.prices.rates import clean_price
from rulebook.market.sources import Source, Sources
from rulebook.market.table import Table
from rulebook.market.table_source import TableSource
from rulebook.market.term_warnings import TermWarnings, warn_of_end_dates
from rulebook.market.terms import needs_coupons, read_coupons, read_periods, read_sinks, read_terms, require_unchanging
from rulebook.model.schema import with_declared
from rulebook.vocabulary.conventions import Convention

Settlement = Callable[[Ints, Ints], Ints]  # from bonds and trade dates to settlement dates
POINT_IN_TIME = ("bonds", "countries", "issuers")
SYNTHETIC = "Synthetic "  # begins every issuer's name in the sample, so that the data says what it is wherever it goes


class Market:
    """The input data of a run.

    A bond is a position in `ids`, which are sorted. `declared` gives the kind of each further column.
    """

    def __init__(
        self,
        source: Source,
        *,
        declared: Mapping[tuple[str, str], str] | None = None,
        mapping: Path | None = None,
        log: Log | None = None,
    ) -> None:
        self.log = log or Log()
        self.sources = Sources(source, mapping, self.log)
        self._schemas = with_declared(declared or {})
        self._tables: dict[str, Table] = {}
        self.rates_in_rules: set[str] | None = None  # those read as interest rates, once rules are joined to the data
        if absent := [name for name in ("bonds", "prices") if name not in self.sources.openers]:
            advice = self.sources.advice_on_unread(absent[0])
            raise DataError(f"{self.sources.name} has no {' or '.join(absent)} table, such as {absent[0]}.csv.{advice}")
        self._bond_table = self._tables["bonds"] = BondTable(
            self._schemas["bonds"], self._sources("bonds", self.log), self.log, lambda: self.conventions, self._names_in
        )
        ids = self._bond_table.column("id").labels
        if not ids:
            raise self._has_no("bonds")
        self.ids = np.array(ids, dtype=object)
        self.bonds = PointInTimeTable(self.table("bonds"), "id", ids)
        self._resolver = IdResolver(ids)

    @property
    def warnings(self) -> list[str]:
        return sorted(finding.in_one_line() for finding in self.findings())

    def findings(self) -> list[Finding]:
        """The faults in the tables and the days that have been read."""
        log = Log(collecting=self.log.collecting)
        if self._is_read("rates"):
            series.warn_of_units(self.rates.table.logging_to(log), self._interest_rates())
        if self._is_read("quotes"):
            with suppress(DataError):  # whatever needs the table refuses it
                self._warn_of_prices(DataWarnings(self.bonds, self.quotes.files, log))
        return list(dict.fromkeys([*self.log.findings, *log.findings]))  # a column that is parsed again repeats its own

    @cached_property
    def is_synthetic(self) -> bool:
        issuers = self.bonds.table.quietly().column("issuer").labels or ()
        return bool(issuers) and all(issuer.startswith(SYNTHETIC) for issuer in issuers)

    @property
    def needs_coupons(self) -> bool:
        return needs_coupons(self._bond_table)

    def has(self, table: str, column: str | None = None) -> bool:
        """Whether the data has a table, or a column of it. `amounts` serves for the amount of `bonds`."""
        if table not in self.sources.openers:
            return False
        if column is None:
            return not self._schemas[table].extension or bool(self.table(table).sources)
        if table == "prices":
            return self.quotes.has(column)
        return self.table(table).has(column) or ((table, column) == ("bonds", "amount") and bool(self.amounts))

    def advice_on_absent(self, table: str, columns: list[str]) -> str:
        """How to map columns that a table lacks, if its first file has headers that are not read."""
        if table == "prices":
            return self.quotes.files.partitions[0].source(Log(collecting=True)).advice_on_absent(columns)
        if table == "bonds" and "amount" in columns and self.table("amounts").size:
            return "The table amounts would serve, but has no row that can be read for any of these bonds' ids."
        sources = self.table(table).sources
        return sources[0].advice_on_absent(columns) if sources else ""

    def read(self, table: str, column: str | None) -> None:
        """Parses a column now, so that a fault shows at once, and warnings do not depend on the days of a run."""
        if table in ("fx", "rates", "curves", "gdp", "inflation", "amounts", "forwards"):
            getattr(self, table)
        elif column and table in POINT_IN_TIME:
            self.dated(table).column(column)
        if (table, column) == ("bonds", "amount"):
            self.read("amounts", None)

    def check_sizes(self) -> None:
        """For rules that read sizes: warns of amounts that seem to be in millions, however few they are."""
        check_amounts(self.bonds.table, sizes_matter=True)
        if self.amounts:
            check_amounts(self.table("amounts"), sizes_matter=True)

    def dated(self, name: str) -> PointInTimeTable:
        """One of the POINT_IN_TIME tables."""
        table: PointInTimeTable = getattr(self, name)
        return table

    def table(self, name: str) -> Table:
        """A table, opened but not yet parsed. The faults of an extension table are logged as warnings."""
        if name not in self._tables:
            log = WarningLog(self.log) if self._schemas[name].extension else self.log
            table = Table(self._schemas[name], self._sources(name, log), log)
            if name == "fx":
                convert_to_dollars(table)
            self._tables[name] = table
        return self._tables[name]

    @cached_property
    def quotes(self) -> Quotes:
        schema, mapping = self._schemas["prices"], self.sources.mapping("prices")
        files = PriceFiles(self._opened("prices"), schema, mapping, self._resolver, self.log)
        if not files.partitions:
            raise self._has_no("prices")
        return Quotes(files, self._bond_table.convention_of_row[self.bonds.first_row] >= 0)

    def with_rate_quotes(self, prices: Floats, side: str, bonds: Ints, days: Ints, settlement: Settlement) -> Floats:
        """The clean `prices` of a side, replaced wherever the bond's latest quote is a yield or a discount rate.

        The rate is priced for the `settlement` of its own day, and that clean price is carried forward as any other.
        """
        for name, is_latest, rates, dates in self.quotes.latest_rates(side, bonds, days):
            some = np.broadcast_to(bonds, is_latest.shape)[is_latest]
            settles = settlement(some, dates[is_latest].astype(np.int64))
            prices = np.broadcast_to(prices, is_latest.shape).copy()
            prices[is_latest] = clean_price(self.cash_flows, name, some, settles, rates[is_latest])
        return prices

    def amount(self, bonds: Ints, days: Ints, rows: Ints | None = None) -> Floats:
        """The face outstanding: from `amounts` where the bond has a row by then, and otherwise from `bonds`.

        `rows` are the bonds' rows on those days, if the caller has them already.
        """
        rows = self.bonds.rows(bonds, days) if rows is None else rows
        stated: Floats = self.bonds.column("amount").values[rows]
        if not self.amounts:
            return stated
        listed = self.amounts.on(bonds, days)
        return np.where(np.isnan(listed) | (rows < 0), stated, listed)

    @cached_property
    def amounts(self) -> Amounts:
        table = self.table("amounts")
        if table.size and (table.quietly().codes("id", self.bonds.keys) >= 0).any():
            table = table.logging_to(self.log)
        bond = self._resolver.of_table(table)
        if table.size:
            warn_of_other_unit(table, bond, self.bonds.table.quietly().values("amount")[self.bonds.first_row])
        return Amounts(table, bond, len(self.ids))

    @cached_property
    def conventions(self) -> dict[str, Convention]:
        """The bundled conventions and the user's, by name."""
        table, named = self.table("conventions"), self._bond_table.written("convention").labels or ()
        if self._schemas["bonds"].reads("convention") and not set(named).isdisjoint(self._names_in("conventions")):
            table = table.logging_to(self.log)
        return read_conventions(table)

    @cached_property
    def terms(self) -> Terms:
        return read_terms(self.bonds, self._bond_table)

    @cached_property
    def cash_flows(self) -> CashFlows:
        coupons = self._by_bond("coupons")
        flows = CashFlows(
            self.terms,
            coupons=read_coupons(*coupons),
            periods=read_periods(*self._by_bond("periods")),
            sinks=read_sinks(*self._by_bond("sinks")),
            calls=read_calls(self.table("calls"), self._resolver, self.bonds),
            inflation=self.inflation.by_name() if self._bond_table.is_indexed.any() else {},
            fixings=self.rates.by_name() if self._bond_table.is_compounded.any() else {},
        )
        warn_of_end_dates(*coupons, self.terms)
        indices = self._names_in("inflation") if self._bond_table.has("inflation_index") else ()
        TermWarnings(self.bonds, self._bond_table, flows, indices).check()
        return flows

    @cached_property
    def events(self) -> Events:
        return read_events(*self._by_bond("events"))

    @cached_property
    def overrides(self) -> tuple[Override, ...]:
        table = self.table("overrides")
        named = np.flatnonzero(~np.isnan(table.values("id")) & (table.codes("id", self.ids.tolist()) < 0))
        table.report("error", "unknown_id", named, "id", "is not in bonds", "Correct the id, or remove the override.")
        if table.size:
            self._require_own_country(table)
        return read_overrides(table)

    @cached_property
    def countries(self) -> PointInTimeTable:
        """The countries table, keyed by the codes of the bonds' `country` column."""
        return PointInTimeTable(self.table("countries"), "country", self.bonds.column("country").labels or ())

    @cached_property
    def issuers(self) -> PointInTimeTable:
        """The issuers table, keyed by the codes of the bonds' `issuer` column."""
        return PointInTimeTable(self.table("issuers"), "issuer", self.bonds.column("issuer").labels or ())

    def unlisted_issuers(self, rows: Ints) -> Ints:
        """Of some rows of bonds, the first of each issuer that `issuers` lacks, if rules declare a column of it."""
        table = self.table("issuers")
        if not table.sources or table.schema.extension:
            return rows[:0]
        codes = self.bonds.table.codes("issuer", self.bonds.column("issuer").labels or ())
        codes, firsts = np.unique(codes[rows], return_index=True)
        is_unlisted = np.append(self.issuers.first_row < 0, False)[codes]
        unlisted: Ints = rows[firsts[is_unlisted]]
        return unlisted

    @cached_property
    def currencies(self) -> tuple[str, ...]:
        return self.bonds.column("currency").labels or ()

    @cached_property
    def currency_of(self) -> Ints:
        table = self.bonds.table
        blank = np.isnan(table.values("currency")) & ~table.unreadable("currency")
        advice = "Write a code such as USD."
        table.report("error", "bad_value", blank, "currency", lambda _: "the cell is blank", advice)
        require_unchanging(self.bonds, "currency")
        return whole(table.values("currency"), 0)[self.bonds.first_row]

    def usd_per_unit(self, currency: str, days: ArrayLike) -> Floats:
        return np.ones(np.shape(days)) if currency == "USD" else self.fx.latest(currency, days)

    def gdp_of(self, countries: Ints, before_year: int, nth: int) -> Floats:
        """The nth latest GDP before a year, for codes of the bonds' `country` column."""
        labels = self.bonds.column("country").labels or ()
        by_country: Floats = np.array([*(self.gdp.latest(label, before_year - 1, nth) for label in labels), np.nan])
        return by_country[countries]

    @cached_property
    def fx(self) -> series.Series:
        return series.read_fx(self.table("fx"), is_synthetic=self.is_synthetic)

    @cached_property
    def forwards(self) -> Forwards:
        """For rules that read them, and so cannot run past a fault in them."""
        if not self.has("forwards"):  # a file of that name that was set aside is meant as the table after all
            schema, mapping = self._schemas["forwards"], self.sources.mapping("forwards")
            for opened in self._opened("forwards"):
                TableSource(whole_sheet(opened), schema, mapping, self.log).require_readable()
        return Forwards(self.table("forwards").logging_to(self.log), self.fx, is_synthetic=self.is_synthetic)

    @cached_property
    def unread_forwards(self) -> Forwards:
        """For a check of the data alone, in which their faults are warnings."""
        return Forwards(self.table("forwards"), self.fx, is_synthetic=self.is_synthetic)

    @cached_property
    def rates(self) -> series.Series:
        return series.Series(self.table("rates"), ("name", "date"), "rate")

    @cached_property
    def curves(self) -> series.Series:
        return series.read_curves(self.table("curves"))

    @cached_property
    def gdp(self) -> series.Series:
        return series.read_gdp(self.table("gdp"))

    @cached_property
    def inflation(self) -> series.Series:
        table, terms = self.table("inflation"), self.terms
        if self._bond_table.is_indexed.any():
            table = table.logging_to(self.log)
        return series.read_inflation(table, set(terms.inflation_index[terms.inflation_lag > 0].tolist()))

    def _has_no(self, table: str) -> DataError:
        """The error for a table with no usable row. A collecting log has let pass the faults that emptied it."""
        for finding in self.log.findings:
            if (finding.severity, finding.table) == ("error", table):
                return DataError(f"{self.sources.name} has no {table} that can be read: {finding.in_one_line()}")
        return DataError(f"{self.sources.name} has no {table}: the table is empty.")

    def _is_read(self, name: str) -> bool:
        """Whether a cached property has been asked for."""
        return name in vars(self)

    def _interest_rates(self) -> set[str] | None:
        """The series of `rates` that rules or floaters read as interest rates. With no rules any may be, so None."""
        if self.rates_in_rules is None or not self._is_read("cash_flows"):
            return self.rates_in_rules
        return self.rates_in_rules | set(self.terms.reference_rate[self.cash_flows.overnight.is_linked].tolist())

    def _warn_of_prices(self, warnings: DataWarnings) -> None:
        warnings.of_units()
        warnings.of_moves(self.events)
        warnings.of_gaps()
        warnings.of_last_quotes(self.events, self.terms.maturity)
        warnings.of_unchanged()
        warnings.of_yields(self.cash_flows, self.events)
        warnings.of_rate_quotes(self.cash_flows)
        if self._is_read("rates") and self._interest_rates() != set():
            warnings.of_series(self.rates, warnings.days)
        if self._is_read("curves"):
            warnings.of_series(self.curves, warnings.days)
        if self._is_read("fx"):
            warnings.of_fx(self.fx, self.currencies, self.currency_of)

    def _require_own_country(self, overrides: Table) -> None:
        """Refuses an override that names a bond and a country that the bond is never in: it would cover nothing."""
        both = ~np.isnan(overrides.values("id") + overrides.values("country"))
        if both.any():
            labels = overrides.column("country").labels or ()
            size = len(labels) + 1
            known = self.bonds.key_of_row * size + self.bonds.table.codes("country", labels)
            named = overrides.codes("id", self.ids.tolist()) * size + overrides.codes("country", labels)
            advice = "Name the bond or the country."
            overrides.report("error", "conflict", both & ~np.isin(named, known), "country", "is not the bond's", advice)

    def _names_in(self, table: str) -> tuple[str, ...]:
        """The names of a table's series or conventions, whatever faults its cells have."""
        try:
            return self.table(table).quietly().column("name").labels or ()
        except DataError:
            if table == "inflation" and self.sources.is_mapped(table):  # it is then meant for these bonds
                raise
        return ()

    def _sources(self, name: str, log: Log) -> list[TableSource]:
        """A table's files. One that only has an extension table's name is set aside, with a warning."""
        schema, mapping = self._schemas[name], self.sources.mapping(name)
        try:
            sources = [TableSource(whole_sheet(opened), schema, mapping, log) for opened in self._opened(name)]
            if schema.extension:
                for source in sources:
                    source.require_readable()
        except DataError as error:
            if not schema.extension or self.sources.is_mapped(name):
                raise
            if name == "amounts" and self._bond_table.conventions:  # such a folder means the table as we do
                raise
            case = CellLocation("", None, None, str(error).removesuffix("."))
            log.add("warning", "stray_table", name, f"It is not read as the {name} table.", 1, [case])
            return []
        return sources

    def _opened(self, name: str) -> list[Sheet | ParquetFile]:
        options = read_options(self._schemas[name], self.sources.mapping(name))
        return self.sources.open(name, options)

    def _by_bond(self, name: str) -> tuple[Table, Indexes]:
        return self.table(name), self._resolver.of_table(self.table(name))
