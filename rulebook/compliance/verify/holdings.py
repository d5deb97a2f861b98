"""A holdings file as compositions, each weight with the rounding that its digits allow."""

import re
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal

import numpy as np
from attrs import evolve

from rulebook.compliance.inputs import Data, Members
from rulebook.documents.prose.english import listing
from rulebook.engine.arrays import Ints, Mask, Values
from rulebook.errors import DataError
from rulebook.market.cells.distinct import as_text
from rulebook.market.cells.words import squashed
from rulebook.market.contents import first_cells
from rulebook.market.findings import Log, quoted
from rulebook.market.headers import listed_headers, position_of
from rulebook.market.holding_headers import in_basis_points
from rulebook.market.lone_files import mapping_of, table_of
from rulebook.market.mapping import FILE_NAME, HOLDINGS, TableMapping
from rulebook.market.portfolio import Portfolio, read_portfolios
from rulebook.market.positions import are_short, without_terms
from rulebook.market.table import Table
from rulebook.market.table_source import BLANK_REPEATS
from rulebook.model.families import may_publish
from rulebook.model.program import Program
from rulebook.model.schema import Field, Schema
from rulebook.records import frozen
from rulebook.vocabulary.days import to_date
from rulebook.vocabulary.lists import some

TARGET = "target_weight"
_VALUE = "value"
_WEIGHTS = (
    "weight",
    "index_weight",
    "weighting",
    "weight_pct",
    "weight_percent",
    "percent_of_index",
    "percent_weight",
    "percent_of_fund",
)
_DATES = ("date", "as_of", "rebalance_date")
_WHOLES, _WHOLE_WITHIN = (1, 100, 10_000), 0.001
_NEAR_WHOLE = 0.25
_MOST_DIGITS = 13  # any more are the noise of binary arithmetic
_FEWEST_DIGITS = 3  # nobody rounds to fewer significant ones
_COARSEST = 0.01  # a weight of 0.5 is no rounding of 46%
_DECIMALS = re.compile(r"[.,](\d+)\s*%?\s*\)?$")


@frozen(eq=False)
class Weights:
    """A column of weights, as fractions of 1. The true weight is within `rounding` of each.

    They are shares of the bonds alone, without `others` rows of cash and the like, which weighed `set_aside`.
    """

    values: Values
    rounding: Values
    column: str = ""
    unit: str = ""
    others: int = 0
    set_aside: float = 0.0

    @property
    def is_near_whole(self) -> bool:
        """Whether they add up to near enough 100% to be taken as shares of the index."""
        return bool(abs(self.values.sum() - 1) <= _NEAR_WHOLE)


@frozen(eq=False)
class Listing:
    """One series on one date. It has weights as the rules set them, or at that day's close, or both.

    Each bond stands once, with its first row. `in_lots` have several rows, and those of `unlike` disagree.
    """

    series: str
    day: int | None
    selection: int | None
    rows: Ints
    ids: Values
    target: Weights | None
    close: Weights | None
    in_lots: tuple[str, ...] = ()
    unlike: tuple[str, ...] = ()


@frozen(eq=False)
class Holdings:
    """A holdings file: its bonds, which of them are marked as short, and its rows of cash and other assets.

    `portfolio` is its first sheet, as it was found.
    """

    bonds: Table
    short: Mask
    others: Table
    portfolio: Portfolio

    def beside(self, row: int, keys: Iterable[str]) -> Ints:
        """The other assets that belong with a bond: their `keys` are the same as its own, or blank."""
        belongs = np.ones(self.others.size, bool)
        for key in keys:
            own, theirs = self.bonds.shown(key, row), (self.others.shown(key, at) for at in range(self.others.size))
            belongs &= np.array([text in (own, "blank") for text in theirs], bool)
        return np.flatnonzero(belongs)


def _mapping(portfolio: Portfolio, schema: Schema) -> TableMapping:
    sheet, columns = portfolio.sheet, portfolio.lacking(schema)
    if "id" in columns and not (portfolio.has("id") or portfolio.has("cusip")):
        raise DataError(
            f"{sheet.place} has no column id. Its columns are {listed_headers(sheet)}. Rename the one that holds "
            "it, let `rulebook import holdings` make ids from names, coupons and maturities, or say which it is "
            f'in mapping.toml: [{HOLDINGS}] columns = {{ id = "..." }}'
        )
    for names in ((TARGET, *_WEIGHTS), _DATES):
        if any(name not in columns or portfolio.states(name) for name in names):
            columns = {ours: theirs for ours, theirs in columns.items() if ours not in names}
    if "currency" in schema.fields and portfolio.has("fund_currency"):
        columns["currency"] = "currency"
    if portfolio.states(_VALUE) and not portfolio.states("weight"):
        columns.pop("weight", None)
    return portfolio.mapping(columns)


def _has_shares_as_values(portfolio: Portfolio) -> bool:
    """Whether weights with percent signs are named as value, to scale them to a whole."""
    header = portfolio.stated.columns.get(_VALUE, FILE_NAME)
    if header == FILE_NAME:
        return False
    return any("%" in text for text in first_cells(portfolio.sheet, position_of(portfolio.sheet, header)))


def open_holdings(source: Members, described: Mapping[str, Field], data: Data | None = None) -> Holdings:
    mapping = mapping_of(source, HOLDINGS, data=data)
    if not {TARGET, _VALUE, *_WEIGHTS}.isdisjoint(mapping.constants):
        raise DataError("The mapping gives the holdings a constant weight. Take weights from a column of the file.")
    fields = {
        **described,
        "id": Field("id", required=True),
        "series": Field("text"),
        **dict.fromkeys((*_DATES, "selection_date"), Field("date")),
        **dict.fromkeys((TARGET, *_WEIGHTS), Field("percent")),
        _VALUE: Field("money"),
    }
    portfolios = read_portfolios(source, Schema(HOLDINGS, fields), mapping)
    if any(map(_has_shares_as_values, portfolios)):
        fields[_VALUE] = Field("percent")
    schema, bonds, others = Schema(HOLDINGS, fields), [], []
    for each in portfolios:
        mapping = _mapping(each, schema)
        sheet = each.sheet.only(~each.beside_bonds)
        if {"coupon", "maturity"} <= each.found.keys():
            notes = without_terms(sheet, each.found["coupon"] - 1, each.found["maturity"] - 1)
            sheet = evolve(sheet, notes=[*sheet.notes, *notes])
        bonds.append((sheet, mapping))
        others.append((each.sheet.only(each.beside_bonds), mapping))
    table = table_of(bonds, schema, Log())
    if not table.size:
        raise DataError(f"{table.sources[0].sheet.place} lists no bond.")
    short = np.concatenate([are_short(sheet) for sheet, _ in bonds])
    return Holdings(table, short, table_of(others, schema, Log(collecting=True)), portfolios[0])


def listings(holdings: Holdings, program: Program, series: str | None, day: int | None) -> Iterator[Listing]:
    """The compositions in a file, by date and series. With a day, only the file's last date by then."""
    table = holdings.bonds
    target = close = None
    if not holdings.portfolio.states(_VALUE) or any(map(holdings.portfolio.states, (TARGET, *_WEIGHTS))):
        target, close = (_first_filled(table, names) for names in ((TARGET,), _WEIGHTS))
    if not (target or close) and holdings.portfolio.has_values_in_one_currency:
        close = _first_filled(table, (_VALUE,))
    if not (target or close):
        raise DataError(f"{table.sources[0].sheet.place} has no weights. {holdings.portfolio.advice_on_weights()}")
    codes, dated = _series(table, program, series), _first_filled(table, _DATES)
    if day is None and not dated:
        day = holdings.portfolio.title_day(table.sources[0].date_order())
    days = table.values(dated) if dated else np.full(table.size, np.inf)
    wanted = np.unique(days[codes != ""])
    if dated and day is not None:
        if wanted[0] > day:
            raise DataError(f"The holdings start on {to_date(wanted[0])}, after {to_date(day)}. Correct --date.")
        wanted = wanted[wanted <= day][-1:]
    ids, selections = np.array(table.column("id").texts(), dtype=object), table.values("selection_date")
    texts = {name: _cells(table, name) for name in (target, close) if name}
    for date in wanted:
        for code in (*program.series, *sorted(set(codes) - {*program.series, ""})):
            if len(rows := np.flatnonzero((days == date) & (codes == code))):
                selection = None if np.isnan(selections[rows[0]]) else int(selections[rows[0]])
                others = holdings.beside(rows[0], filter(None, (dated, "series")))
                read = (
                    _weights(holdings, name, rows, others, texts[name][rows]) if name else None
                    for name in (target, close)
                )
                listed = Listing(code, int(date) if dated else day, selection, rows, ids[rows], next(read), next(read))
                yield _lots_added(listed, table)


def _lots_added(listed: Listing, table: Table) -> Listing:
    names, first, bond, counts = np.unique(listed.ids, return_index=True, return_inverse=True, return_counts=True)
    if len(names) == len(listed.ids):
        return listed
    order = np.argsort(first)

    def added(weights: Weights | None) -> Weights | None:
        if weights is None:
            return None
        values, rounding = (np.bincount(bond, each)[order] for each in (weights.values, weights.rounding))
        return evolve(weights, values=values, rounding=rounding)

    quiet, figures = table.quietly(), {TARGET, _VALUE, *_WEIGHTS}
    traits = [quiet.values(name)[listed.rows] for name in table.schema.fields if name not in figures]
    traits += [(weights.values < 0).astype(float) for weights in (listed.target, listed.close) if weights]
    agree = np.all([np.isclose(each, each[first][bond], rtol=0, equal_nan=True) for each in traits], axis=0)
    return evolve(
        listed,
        rows=listed.rows[first[order]],
        ids=names[order],
        target=added(listed.target),
        close=added(listed.close),
        in_lots=tuple(names[counts > 1]),
        unlike=tuple(np.unique(listed.ids[~agree])),
    )


def _first_filled(table: Table, names: tuple[str, ...]) -> str | None:
    for name in names:
        if not (blank := np.isnan(table.values(name))).all():
            in_blocks = name in _DATES and not blank[0] and 2 * blank.sum() >= len(blank)
            advice = (
                BLANK_REPEATS
                if in_blocks
                else "Fill it in, or if the row is no bond, leave it out with `keep` in mapping.toml."
            )
            table.report("error", "bad_value", blank, name, lambda _: "the cell is blank", advice)
            return name
    return None


def _series(table: Table, program: Program, wanted: str | None) -> Values:
    """For each row, the index's series that it belongs to, or blank."""
    labels = np.array([text or "" for text in table.column("series").texts()], dtype=object)
    present = sorted(set(labels))
    own = [each.code for each in program.portfolios]
    own += [code for code in dict.fromkeys((*program.series, *present, wanted or "")) if may_publish(program, code)]
    if wanted in present:
        return np.where(labels == wanted, wanted if wanted in own else own[0], "")
    if wanted is not None and (wanted not in own or present != [""]):
        known = own if present == [""] else present
        raise DataError(f"The holdings have no series {wanted}. Choose {listing(known, 'or')}.")
    if set(own).intersection(present):
        if others := [label or "no name" for label in present if label not in own]:
            raise DataError(f"The holdings also have the series {some(others)}. Choose the rows with --series.")
        return labels
    if len(present) > 1:
        raise DataError(f"The holdings have the series {some(present)}, but not {own[0]}. Choose one with --series.")
    return np.full(table.size, wanted or own[0], dtype=object)


def _cells(table: Table, name: str) -> Values:
    parts = (as_text(part.cells(name)).to_pylist() for part in table.sources)
    return np.array([text for texts in parts for text in texts], dtype=object)


def _weights(holdings: Holdings, name: str, rows: Ints, others: Ints, texts: Values) -> Weights:
    values, part = holdings.bonds.values(name)[rows], holdings.bonds.sources[0]
    values = np.where(holdings.short[rows], -np.abs(values), values)
    cash = np.nan_to_num(holdings.others.values(name)[others])
    if name != _VALUE:
        cash = _without_exposures(cash, values.sum())
    header = part.sheet.headers[part.layout.positions[name]]
    signed, headed = any("%" in text for text in texts), "%" in header
    total = values.sum() + cash.sum()
    in_percent = signed or total > 2 or (headed and not 0.9 < total < 1.1)
    scale, unit = (100, "percent") if in_percent else (1, "fractions")
    if not signed and (9_000 < total < 11_000 or (in_basis_points(header) and name not in part.mapping.scale)):
        scale, unit = 10_000, "basis points"
    if name == _VALUE:
        scale, unit = total, "market values"
    # The bonds are scaled by what the cash leaves, not by their own sum, so that a missing bond still shows.
    whole = scale - cash.sum()
    if whole <= 0:
        raise DataError(f"In {part.sheet.place}, cash and other assets make up the whole of the column {name}.")
    rounding = np.minimum(_last_places(values, texts), _COARSEST * scale) / 2
    rounding += np.abs(values) / whole * rounding.max() * np.count_nonzero(cash)
    if name == _VALUE:  # their total is rounded too
        rounding += np.abs(values) / whole * rounding.sum()
    column = name if squashed(header) == squashed(name) else quoted(header)
    return Weights(values / whole, rounding / whole, column, unit, len(others), float(cash.sum() / scale))


def _without_exposures(others: Values, bonds: float) -> Values:
    """The other assets' weights, less the largest if that makes a whole: a future's exposure is no share."""
    order = np.argsort(-np.abs(others), kind="stable")
    totals = bonds + others.sum() - np.append(0, np.cumsum(others[order]))
    is_whole = np.isclose(totals[:, None], _WHOLES, rtol=_WHOLE_WITHIN, atol=0).any(axis=1)
    shares = others.copy()
    shares[order[: is_whole.argmax()]] = 0
    return shares


def _last_places(values: Values, texts: Values) -> Values:
    """The unit of each value's last digit.

    Spreadsheets drop closing zeros, so a cell is as exact as its column: in decimals, or else in significant digits.
    """
    decimals = np.array([_decimals(value, text) for value, text in zip(values.tolist(), texts, strict=True)])
    whole = np.floor(np.log10(np.where(values == 0, 1e-300, np.abs(values)))) + 1
    digits = min((whole + decimals).max(), _MOST_DIGITS)
    if digits < _FEWEST_DIGITS:
        return np.full(len(values), 10.0 ** -decimals.max())
    return np.asarray(10.0 ** -np.minimum(decimals.max(), np.maximum(digits - whole, np.minimum(decimals, 0))))


def _decimals(value: float, text: str) -> int:
    needed = -int(Decimal(f"{value:.{_MOST_DIGITS}g}").normalize().as_tuple().exponent)
    written = _DECIMALS.search(text)
    padded = len(written[1]) if written and written[1].endswith("0") else 0
    # A workbook's 1.234 is read as 1.2340, lest it be taken for thousands.
    return needed if (needed, padded) == (3, 4) else max(needed, padded, 0)
