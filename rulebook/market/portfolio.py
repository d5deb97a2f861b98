"""A list of holdings as a fund, a custodian or a provider writes it. Every command that takes one reads it here."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from itertools import groupby
from typing import Any

import attrs
import numpy as np

from rulebook.errors import DataError
from rulebook.market.arrays import Flags
from rulebook.market.asset_classes import AssetClasses
from rulebook.market.cells.dates import orders_shown, parse_date
from rulebook.market.cells.distinct import CellError, distinct
from rulebook.market.cells.words import snake, squashed
from rulebook.market.contents import date_inside, first_cells
from rulebook.market.files.sheet import ISIN, ReaderWarning, Sheet
from rulebook.market.findings import CellLocation, Log, quoted
from rulebook.market.headers import as_setting, currency_in, listed_headers, position_of, spellings
from rulebook.market.holding_headers import ID_HEADERS, KNOWN_HEADERS, could_be_weight, found_columns
from rulebook.market.layout import kept, read_options
from rulebook.market.lone_files import LoneFile, read_sheets
from rulebook.market.made_columns import with_made_columns
from rulebook.market.mapping import FILE_NAME, HOLDINGS, TableMapping
from rulebook.market.positions import are_cash, are_not_bonds, without_subtotals
from rulebook.market.table_source import BLANK_REPEATS, TableSource
from rulebook.model.schema import Field, Schema
from rulebook.records import frozen
from rulebook.vocabulary.lists import some

_FIGURE = re.compile(r"[-+($€£¥ ]*\d[\d.,' ]*(e[-+]?\d+)?[ %)]*", re.IGNORECASE)
_AS_OF = re.compile(
    r"\b(?:as[ -](?:of|at|on)(?: date)?|holdings (?:at|on|for)|zum|stichtag)\b[\s:]*(.+)", re.IGNORECASE
)
_DATED = re.compile(r"^\s*(?:(?:holdings?|positions?|valuation|portfolio|data) )?date\b[\s:]*(.+)", re.IGNORECASE)
_IN_ONE_CURRENCY = re.compile(r"base|fund|fonds|portfolio|reporting|[%$€£¥]", re.IGNORECASE)
_FUND_HEADER = re.compile(r"(^|_)(fund[os]?|fond[so]|portfolio|account|acct|scheme|mandate|depot)(_|$)")
_MOST_COLUMNS = 100
_MOST_WORDS_IN_DATE = 4
_TERMS = ("name", "issuer", "coupon", "maturity")
_SIZES = ("weight", "value", "face")


@frozen(eq=False)
class Portfolio:
    """A sheet of holdings, without its headings and subtotals.

    `stated` is the user's mapping, and `found` numbers the further columns that their headers show.
    `others` marks the rows of cash, shares and derivatives.
    """

    sheet: Sheet
    stated: TableMapping
    found: Mapping[str, int]
    others: Flags

    def states(self, column: str) -> bool:
        return column in self.stated.columns or column in self.stated.constants

    def has(self, column: str) -> bool:
        return self.states(column) or column in self.found

    def header(self, column: str) -> str:
        """The header under which a column was found, squashed. It is blank for any other column."""
        return squashed(self.sheet.headers[self.found[column] - 1]) if column in self.found else ""

    def mapping(self, columns: Mapping[str, str]) -> TableMapping:
        """The user's mapping, and each of these columns that it leaves open from the one that is named beside it."""
        stated = self.stated
        changed = (*stated.extract, *stated.values, *stated.scale, *stated.invert, *stated.skip_unknown)
        added: dict[str, str | int] = {}
        for ours, theirs in {**{name: name for name in changed}, **columns}.items():
            if not self.states(ours) and (header := stated.columns.get(theirs, self.found.get(theirs))):
                added[ours] = header
        changes: dict[str, Any] = {}
        for setting in ("extract", "values", "scale"):
            given = getattr(stated, setting)
            changes[setting] = {ours: given[columns[ours]] for ours in added if columns.get(ours) in given} | {**given}
        return attrs.evolve(stated, columns={**added, **stated.columns}, **changes)

    def lacking(self, schema: Schema) -> dict[str, str]:
        """For `mapping`: the schema's columns that the sheet does not have under their usual names."""
        present = set(map(squashed, self.sheet.headers))
        columns = {name: name for name in schema.fields if present.isdisjoint(spellings(name))}
        if not self.lists_anew("series"):
            columns.pop("series", None)
        if "id" in columns and not self.has("id"):
            columns["id"] = "cusip"
        return columns

    def lists_anew(self, column: str) -> bool:
        """Whether the bonds are listed again for each date or series. A date of each bond's own is not such."""
        key = next((name for name in ("id", "cusip", "name") if name in self.found or self.states(name)), "")
        headers = [self.mapping({name: name}).columns.get(name, FILE_NAME) for name in (column, key)]
        if FILE_NAME in headers:
            return False
        bonds = self.sheet.only(~self.beside_bonds)
        (parts, names), (ids, texts) = (distinct(bonds.cells(position_of(bonds, header))) for header in headers)
        return len(set(names) - {""}) > 1 and len(np.unique(ids.astype(np.int64) * len(names) + parts)) > len(texts)

    @property
    def beside_bonds(self) -> Flags:
        """As `others`, in a list that is known to have bonds: an index of bills may class all as money market."""
        return np.zeros_like(self.others) if self.others.all() else self.others

    @property
    def has_values_in_one_currency(self) -> bool:
        """Whether it has market values that can be added up: a plain "Market Value" may be in each bond's currency."""
        if self.header("value") not in ("marketvalue", "mktval", "value", "fairvalue") or "currency" not in self.found:
            return self.has("value")
        return len(set(distinct(self.sheet.cells(self.found["currency"] - 1))[1]) - {""}) <= 1

    def unread_figures(self) -> list[int]:
        """The positions of the columns of figures whose headers are not known."""
        named = (header for header in self.stated.columns.values() if header != FILE_NAME)
        taken = {position_of(self.sheet, header) for header in named}
        unread = []
        for at, header in enumerate(self.sheet.headers[: self.sheet.width]):
            if at in taken or squashed(header) in KNOWN_HEADERS:
                continue
            with suppress(DataError, ValueError, OverflowError):  # a column that is not read may hold anything
                texts = [text for text in distinct(self.sheet.cells(at)[:200])[1] if text]
                if 2 * sum(bool(_FIGURE.fullmatch(text)) for text in texts) > len(texts):
                    unread.append(at)
        return unread

    def likely_weights(self) -> int | None:
        """The position of an unread column that is headed like weights, or whose figures add up to a whole."""
        if headed := [at for at in self.unread_figures() if could_be_weight(self.sheet.headers[at])]:
            return headed[0]
        schema = Schema(HOLDINGS, {"weight": Field("percent")})
        for at in self.unread_figures():
            mapping = TableMapping(columns={"weight": at + 1}, decimal=self.stated.decimal)
            total = np.nansum(TableSource(self.sheet, schema, mapping, Log(collecting=True)).column("weight").values)
            if 0.9 < total < 1.05 or 90 < total < 105 or 9_900 < total < 10_100:
                return at
        return None

    def advice_on_weights(self) -> str:
        likely = self.likely_weights()
        header = '"..."' if likely is None else as_setting(self.sheet, likely)
        faces = " Faces are no weights: add a column Market Value, of face times price." if self.has("face") else ""
        return (
            f"Its columns are {listed_headers(self.sheet)}. Call one weight, or say which it is in mapping.toml: "
            f"[{HOLDINGS}] columns = {{ weight = {header} }}, or value in place of weight for market values "
            f"in one currency.{faces}"
        )

    def title_day(self, order: str) -> int | None:
        """The day that the lines above the table give for it, if they give just one."""
        for pattern in (_AS_OF, _DATED):
            stated = filter(None, map(pattern.search, self.sheet.titles))
            if days := {_leading_day(each[1], self.stated.dates or order) for each in stated} - {None}:
                return days.pop() if len(days) == 1 else None
        return None


def read_portfolios(source: LoneFile, schema: Schema, mapping: TableMapping) -> list[Portfolio]:
    """The sheets of a holdings file. `schema` has the columns that the command reads."""
    options = read_options(schema, mapping)
    keys = {squashed(header) for name, header in mapping.columns.items() if name == "id" and isinstance(header, str)}
    options = attrs.evolve(options, expected={*options.expected, *KNOWN_HEADERS}, keys=keys or ID_HEADERS)
    first, *others = (_portfolio(sheet, mapping) for sheet in read_sheets(source, options, HOLDINGS))
    if others and not any(map(first.has, ("date", "series"))):
        problem = f"it is read as one portfolio with {some([each.sheet.place for each in others], 2)}"
        advice = "If they are separate funds or dates, choose one with `sheet` in mapping.toml."
        note = ReaderWarning("odd_row", CellLocation(first.sheet.place, None, None, problem), advice)
        first = attrs.evolve(first, sheet=attrs.evolve(first.sheet, notes=[*first.sheet.notes, note]))
    return [first, *others]


def _portfolio(sheet: Sheet, mapping: TableMapping) -> Portfolio:
    sheet = kept(with_made_columns(sheet, mapping), mapping.keep)
    whole = Portfolio(sheet, mapping, found_columns(sheet, mapping), np.zeros(len(sheet.rows), bool))
    if not whole.has("id") and sum(bool(ISIN.fullmatch(header)) for header in sheet.headers) > 1:
        raise DataError(f"{sheet.place} has a column for each bond. Give each bond a row, with columns id and weight.")
    fields = dict.fromkeys(("id", "cusip", "name", "issuer", "maturity"), Field("text"))
    fields |= dict.fromkeys(_SIZES, Field("percent"))
    columns = whole.mapping({name: name for name in fields}).columns
    # `values` may call a row CASH. Figures stay as they are written, to be compared with their subtotals.
    values = {name: pairs for name, pairs in mapping.values.items() if name in columns and name not in _SIZES}
    extract = {name: pattern for name, pattern in mapping.extract.items() if name in values}
    plain = TableMapping(columns=columns, decimal=mapping.decimal, extract=extract, values=values)
    source = TableSource(sheet, Schema(HOLDINGS, fields), plain, Log(collecting=True))
    classes = AssetClasses(sheet, mapping)
    others = are_not_bonds(sheet, classes, source.layout.positions.get("name"))
    for name in filter(columns.__contains__, ("id", "name" if "name" in columns else "issuer")):
        others |= are_cash(source.cells(name))
    sheet, others = without_subtotals(source, [name for name in _SIZES if name in columns], others, classes)
    for name in filter(source.layout.positions.__contains__, _SIZES):
        if (header := sheet.headers[source.layout.positions[name]]) in sheet.merged:
            raise DataError(
                f"{sheet.place} has cells of {quoted(header)} that are merged over several rows, so each row's part "
                "is not known. Unmerge them, and give each row its own figure."
            )
    portfolio = attrs.evolve(whole, sheet=sheet, others=others)
    _require_repeats(portfolio)
    notes = [*sheet.notes, *_pooled_funds(portfolio), *_unconverted_values(portfolio)]
    return attrs.evolve(portfolio, sheet=attrs.evolve(sheet, notes=notes))


def _pooled_funds(portfolio: Portfolio) -> list[ReaderWarning]:
    """A note if a column seems to name several funds that are not told apart. They may be parts of one."""
    if portfolio.states("series") or (portfolio.has("series") and portfolio.lists_anew("series")):
        return []
    bonds = portfolio.sheet.only(~portfolio.beside_bonds)
    for at in _may_name_funds(portfolio, bonds):
        codes, texts = distinct(bonds.cells(at))
        names = sorted({texts[code] for code in np.unique(codes).tolist()} - {""})
        if len(names) > 1:
            row = int(bonds.rows[int(np.argmax(codes == texts.index(names[1])))])
            problem = f"{quoted(names[0])} and {quoted(names[1])} are read as parts of one portfolio"
            advice = "If they are separate funds, choose one with `keep` in mapping.toml."
            return [ReaderWarning("odd_row", CellLocation(bonds.place, row, bonds.headers[at], problem), advice)]
    return []


def _may_name_funds(portfolio: Portfolio, bonds: Sheet) -> Iterator[int]:
    """The columns that are headed so, and then those that part the rows into blocks that list a bond again."""
    if "series" in portfolio.found:
        yield portfolio.found["series"] - 1
    read = {at - 1 for at in portfolio.found.values()}
    read |= {position_of(bonds, header) for header in portfolio.stated.columns.values() if header != FILE_NAME}
    unread = {at: first_cells(bonds, at) for at in range(min(bonds.width, _MOST_COLUMNS)) if at not in read}
    in_blocks = [at for at, texts in unread.items() if _are_blocks(texts)]
    yield from (at for at in in_blocks if _FUND_HEADER.search(snake(bonds.headers[at])))
    key = portfolio.mapping({"id": "id" if portfolio.has("id") else "cusip"}).columns.get("id", FILE_NAME)
    if key != FILE_NAME and not (portfolio.has("date") and portfolio.lists_anew("date")):
        ids = first_cells(bonds, position_of(bonds, key))
        for at in in_blocks:
            if len({pair for pair in zip(ids, unread[at], strict=True) if pair[0]}) > len(set(ids) - {""}):
                yield at


def _are_blocks(texts: list[str]) -> bool:
    """Whether each text stands in one run of rows, and the runs have two rows or more on average."""
    runs = [text for text, _ in groupby(texts)]
    return len(runs) == len(set(runs)) <= len(texts) / 2


def _unconverted_values(portfolio: Portfolio) -> list[ReaderWarning]:
    """A note if the mapping names values that may each be in the currency of its row."""
    sheet, stated = portfolio.sheet, portfolio.stated
    columns = portfolio.mapping({"currency": "currency"}).columns
    value, currency = (columns.get(name, FILE_NAME) for name in ("value", "currency"))
    if FILE_NAME in (value, currency) or portfolio.states("weight") or isinstance(stated.scale.get("value"), str):
        return []
    header = sheet.headers[position_of(sheet, value)]
    if currency_in(header) or _IN_ONE_CURRENCY.search(header) or could_be_weight(header):
        return []
    currencies = sorted(set(distinct(sheet.cells(position_of(sheet, currency)))[1]) - {""})
    if len(currencies) < 2:
        return []
    problem = f"its figures are added up as they stand, though the rows are in {some(currencies)}"
    advice = 'If each is in its own currency, multiply by a column of exchange rates: scale = { value = "..." }'
    return [ReaderWarning("units", CellLocation(sheet.place, None, header, problem), advice)]


def _require_repeats(portfolio: Portfolio) -> None:
    """Refuses a list in blocks, of which only the first row says what date or bond the block is of."""
    fields = dict.fromkeys(("date", "id", "cusip", *_TERMS, *_SIZES), Field("text"))
    mapping = TableMapping(columns=portfolio.mapping({name: name for name in fields}).columns)
    sheet = portfolio.sheet.only(~portfolio.beside_bonds)
    source = TableSource(sheet, Schema(HOLDINGS, fields), mapping, Log(collecting=True))
    blank = {name: np.isnan(source.column(name).values) for name in fields if name in mapping.columns}
    keys = {}
    if "date" in blank and len(source.column("date").labels or ()) > 1:
        keys["date"] = blank["date"]
    if "id" in blank:
        keys["id"] = blank["id"] & blank.get("cusip", True)
        above = np.maximum.accumulate(np.where(keys["id"], 0, np.arange(source.size)))
        for name in filter(blank.__contains__, _TERMS):  # a row with terms of its own is a bond that has no id
            codes = source.column(name).values
            keys["id"] &= blank[name] | (codes == codes[above])
    for name, rows in keys.items():
        if 10 * rows.sum() >= len(rows) and source.omits_repeats(name, rows):
            cell = source.locate(int(rows.argmax()), name, "the cell is blank")
            raise DataError(f"{cell}, in {rows.sum():,} of {len(rows):,} rows. {BLANK_REPEATS}")


def _leading_day(text: str, order: str) -> int | None:
    """The date with which a text starts, or else its first."""
    words = text.split()
    for count in range(min(len(words), _MOST_WORDS_IN_DATE), 0, -1):
        start = " ".join(words[:count]).strip(",;()")
        shown: Collection[str] = orders_shown([start])
        with suppress(CellError):
            return parse_date(start, next(iter(shown), order))
    return _leading_day(date, order) if (date := date_inside(text)) and not text.startswith(date) else None
