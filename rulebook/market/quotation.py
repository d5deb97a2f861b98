"""Which way up an exchange rate is: what its label says, and where its currency has traded."""

import datetime

import numpy as np

from rulebook.market.arrays import Flags, Floats, Indexes
from rulebook.market.cells.distinct import distinct
from rulebook.market.cells.words import currency_pair
from rulebook.market.table import Table
from rulebook.market.table_source import TableSource
from rulebook.vocabulary.days import day_number

# Bounds on US dollars per unit, from each year on. They only tell a rate from its inverse.
DOLLARS_SINCE = {
    1985: {"GBP": (1.02, 2.15), "CHF": (0.33, 1.45), "CAD": (0.6, 1.11), "AUD": (0.47, 1.11), "NZD": (0.38, 0.9),
           "SGD": (0.42, 0.9)},
    1999: {"EUR": (0.8, 1.65)},
    2003: {"EUR": (0.95, 1.65), "GBP": (1.02, 2.15), "CHF": (0.7, 1.45), "CAD": (0.6, 1.11), "AUD": (0.5, 1.11),
           "NZD": (0.45, 0.9), "SGD": (0.5, 0.9), "KWD": (3, 4), "BHD": (2, 3), "OMR": (2, 3), "JOD": (1.3, 1.5)},
    2012: {"CHF": (0.95, 1.45)},
}  # fmt: skip
# In the age of floating rates few others have been worth a dollar and a half, and none five.
_STRONG = ("BHD", "CYP", "EUR", "FKP", "GBP", "GIP", "IEP", "JOD", "KWD", "LVL", "MTL", "OMR", "SHP")
# Since 2003 each has stayed within a factor of three of these dollars per unit, which tells 1 unit from 10.
_ROUGH_DOLLARS = {
    "EUR": 1.2, "GBP": 1.5, "CHF": 1, "CAD": 0.8, "AUD": 0.8, "NZD": 0.7, "SGD": 0.7, "JPY": 0.009, "CNY": 0.14,
    "HKD": 0.13, "TWD": 0.032, "KRW": 0.0009, "INR": 0.016, "IDR": 8e-5, "MYR": 0.26, "THB": 0.03, "PHP": 0.02,
    "DKK": 0.16, "SEK": 0.12, "NOK": 0.13, "ISK": 0.01, "PLN": 0.3, "CZK": 0.045, "HUF": 0.004, "RON": 0.27,
    "ILS": 0.27, "SAR": 0.27, "AED": 0.27, "ZAR": 0.1, "BRL": 0.33, "MXN": 0.065, "CLP": 0.0015, "COP": 0.00035,
    "PEN": 0.3, "UYU": 0.035, "DOP": 0.023, "RUB": 0.02, "KZT": 0.004, "AMD": 0.0024, "GEL": 0.46, "BGN": 0.62,
    "RSD": 0.012, "MAD": 0.11, "KES": 0.011, "QAR": 0.27, "VND": 5e-5, "BDT": 0.012,
}  # fmt: skip
_INVERT = 'The column holds US dollars per unit. For units per dollar, put invert = ["usd"] in mapping.toml.'
_INVERTED = 'The mapping has invert = ["usd"], which is only for units per dollar. Take it out if these are not.'
_MIXED = (
    "The column holds US dollars per unit, and other currencies are the right way up. In mapping.toml, with no "
    '`invert`, name the pair of each that is units per dollar: values = { currency = { CHF = "USDCHF" } }.'
)
_PAIR = (
    "A pair such as USD/CAD is read as Canadian dollars for one US dollar. If the file means the opposite, name the "
    'pair the other way round in mapping.toml: values = { currency = { "USD/CAD" = "CAD/USD" } }.'
)


def warn_of_inverses(table: Table, *, by_range: bool) -> None:
    """Warns of the rows of fx or forwards that seem to hold units per dollar."""
    usd = table.values("usd")
    low, high = _bounds(table)
    fits = (low <= usd) & (usd <= high)
    inverse_fits = (low * usd <= 1) & (high * usd >= 1)
    suspect = _too_large(table)
    if by_range:
        suspect |= _in_most_rows(table, inverse_fits & ~fits)
        if not suspect[_is_of_bank(table)].any():  # or else the whole table is upside down
            suspect &= ~_warn_of_multiples(table)
    start = 0
    for source in table.sources:
        rows = np.arange(start, start + source.size)
        start += source.size
        if not source.has("usd"):
            continue
        is_inverted = "usd" in source.mapping.invert
        advice = _INVERTED if is_inverted else _INVERT
        if not is_inverted and source.dollar_is_base().any():
            advice = _PAIR
        elif (fits & ~inverse_fits)[rows].any():
            advice = _MIXED
        advice += " A rate for 100 units needs `per` there instead."
        table.report("warning", "units", rows[suspect[rows]], "usd", "looks like units per dollar", advice)
        is_settled = suspect[rows] | (fits & ~inverse_fits)[rows]
        named = rows[_against_label(source) & ~is_settled & (usd[rows] > 0)]
        table.report("warning", "units", named, "usd", "is units per dollar, by the name of its pair", advice)


def _warn_of_multiples(table: Table) -> Flags:
    """Warns of rates that are a power of ten out, unless their inverse would fit. Gives their rows."""
    usd = table.values("usd")
    rough = np.array([*_ROUGH_DOLLARS.values(), np.nan])[table.codes("currency", list(_ROUGH_DOLLARS))]
    is_known = (usd > 0) & (table.values("date") >= day_number(datetime.date(2003, 1, 1)))
    own, usual = np.log10(np.where(is_known, usd, np.nan)), np.log10(rough)
    powers = own - usual
    is_crossed = _warn_of_crossed_inverses(table, own, usual)
    is_out = (np.abs(powers) > np.log10(6)) & (np.abs(own + usual) > np.log10(3)) & ~is_crossed
    for rows, problem, advice in (
        (
            powers > 0,
            "is too much for one unit",
            "If it is for 10 units or more, say how many in mapping.toml, as in per = { JPY = 100 }.",
        ),
        (
            powers < 0,
            "is too little for one unit",
            "If the rates that `cross` reads are for 100, list each, and USD, in `per`.",
        ),
    ):
        table.report("warning", "units", _in_most_rows(table, is_out & rows), "usd", problem, advice)
    return _in_most_rows(table, is_out) | is_crossed


def _warn_of_crossed_inverses(table: Table, own: Floats, usual: Floats) -> Flags:
    """Warns of rates that are far off, and would fit as units for the bank's own currency. All are logarithms."""
    home = own[_is_of_bank(table)]
    if np.isnan(home).all():
        return np.zeros(table.size, bool)
    turned = 2 * np.nanmedian(home) - own
    rows = _in_most_rows(table, (np.abs(own - usual) > np.log10(2)) & (np.abs(turned - usual) < np.log10(1.7)))
    codes, labels = table.column("currency")
    names = ", ".join(f'"{(labels or ())[int(code)]}"' for code in np.unique(codes[rows]))
    advice = f"If the bank quotes so many units for its own currency, put invert = [{names}] in mapping.toml."
    table.report("warning", "units", rows, "usd", "dollars, after `cross`, looks upside down", advice)
    return rows


def _is_of_bank(table: Table) -> Flags:
    """The rows of the currency that `cross` names."""
    rows: Flags = table.codes("currency", [source.mapping.cross or "" for source in table.sources[:1]]) == 0
    return rows


def _bounds(table: Table) -> tuple[Floats, Floats]:
    """The range of each row's currency at its date. NaN where none is known."""
    low, high = np.full((2, table.size), np.nan)
    for year, ranges in DOLLARS_SINCE.items():
        codes = table.codes("currency", list(ranges))
        known = (codes >= 0) & (table.values("date") >= day_number(datetime.date(year, 1, 1)))
        low[known], high[known] = np.array(list(ranges.values()))[codes[known]].T
    return low, high


def _too_large(table: Table) -> Flags:
    # Units of metals and of account start with X.
    labels = table.column("currency").labels or ()
    ordinary = table.codes("currency", [code for code in labels if code[0] != "X" and code not in ("CLF", "UYW")]) >= 0
    most = np.where(table.codes("currency", _STRONG) >= 0, 5, 1.5)
    return ordinary & (table.values("usd") > most)


def _in_most_rows(table: Table, rows: Flags) -> Flags:
    """These rows, where they are most of their currency's. A few may be a new high or low."""
    codes = table.codes("currency", table.column("currency").labels or ()) + 1
    is_most: Flags = 2 * np.bincount(codes, rows) > np.bincount(codes)
    return rows & is_most[codes]


def _against_label(source: TableSource) -> Flags:
    """Rows that are read the other way up than the pair in their header, or in their currency's cell, says."""
    layout = source.layout
    codes: Indexes
    if source.mapping.cross:
        return np.zeros(source.size, bool)
    if "usd" in layout.positions and currency_pair(header := source.sheet.headers[layout.positions["usd"]]):
        codes, texts = np.zeros(source.size, np.int64), [header]
    elif "currency" in layout.rewritten:
        codes, texts = distinct(layout.rewritten["currency"]())
        if any(map(currency_pair, distinct(source.cells("currency"))[1])):  # the mapping names the pairs itself
            return np.zeros(source.size, bool)
    else:
        codes, texts = distinct(source.cells("currency"))
    pairs = [currency_pair(text) or ("", "") for text in texts]
    is_base, is_quote = (np.array([pair[side] == "USD" for pair in pairs], bool)[codes] for side in (0, 1))
    against: Flags = is_quote if "usd" in source.mapping.invert else is_base & ~source.dollar_is_base()
    return against
