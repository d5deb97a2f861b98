"""Which columns of a list of holdings are which, by their headers or their cells."""

import re
from itertools import takewhile

from rulebook.market.cells.words import snake, squashed
from rulebook.market.contents import columns_of, columns_of_isins, first_cells
from rulebook.market.files.sheet import ISIN, Sheet
from rulebook.market.headers import currency_in
from rulebook.market.mapping import TableMapping
from rulebook.market.positions import NAMES

# The headers that each column goes by, best first.
_HEADERS = {
    "id": "isin isincode isinnumber isincd isinno idisin securityidentifier identifier securityid id bondid",
    "cusip": "cusip cusipnumber idcusip",
    "date": "asofdate asof holdingsdate date positiondate valuationdate effectivedate reportdate",
    "series": "series indexcode indexname portfolio fund fundname account fundticker etfticker fundcode",
    "name": " ".join(NAMES),
    "issuer": "issuer issuername nameofissuer",
    "sector": "sector",
    "country": "countryofrisk location country",
    "currency": "marketcurrency localcurrency currency ccy",
    "fund_currency": "basecurrency fundcurrency currency",
    "coupon": "coupon couponrate",
    "maturity": "maturity maturitydate",
    "face": "parvalue par facevalue faceamount face nominal sharesparvalue sharespar paramount quantity shares",
    "value": "basemarketvalue marketvaluebase marketvalueusd marketvalueus marketvalue marketvalueeur"
    " marketvaluegbp mktval value fairvalue",
    "weight": "weight weighting percentweight percentoffund percentageoffund offund offunds ofnetassets",
    "price": "price cleanprice",
    "fx_rate": "fxrate exchangerate",
}
KNOWN_HEADERS = {header for headers in _HEADERS.values() for header in headers.split()}
ID_HEADERS = {*_HEADERS["id"].split(), *_HEADERS["cusip"].split()}
# Failing those, the one header that starts so, such as "CUSIP Identification".
_FIRST_WORDS = {
    "id": re.compile(r"isin_(?!.*(issuer|fund|underlying|portfolio))"),
    "cusip": re.compile(r"cusip_"),
    "face": re.compile(r"(par|face)_(value|amount)_(contracts|shares|units|held)$"),
}
_PERCENT_WORDS = {"pct", "percent", "percentage"}
_BASIS_POINTS = re.compile(r"(?<![a-z])(bps?|basis[ _]?(points?|pts))(?![a-z])", re.IGNORECASE)
_WEIGHT = re.compile(
    r"(mkt)?(index|idx|portfolio|port|fund|mv|marketvalue)?(weight|weighting|wgh?t|wt)(index|fund)?|gewicht(ung)?|poids|peso"
)
_WHOLE = re.compile(r"total|(total)?(funds?|portfolio|index|(net)?assets|nav|tna|mv|marketvalue|mktval)|fv")
_VALUE_IN_CURRENCY = re.compile(r"(marketvalue|mktval)(in)?[a-z]{3}")
_OWN_NAME = re.compile(r"(instrument|security|bond|holding|asset)_(name|desc)|^name_of_(the_)?(instrument|security)")
_NUMBERING = re.compile(r"^\d{1,3}[a-z]?[_.)] ?")  # of a form's fields
_BOND_NAME = re.compile(r"[^\W\d]{2}.* .*\d[%/., ].*\d|\d ?%.*[^\W\d]{2}")  # words and terms


def in_basis_points(header: str) -> bool:
    return bool(_BASIS_POINTS.search(header))


def found_columns(sheet: Sheet, mapping: TableMapping) -> dict[str, int]:
    present = [squashed(_NUMBERING.sub("", header)) for header in sheet.headers]
    shares = [at for at, header in enumerate(sheet.headers) if _is_weight(header)]
    for at in shares:
        if present[at] not in _HEADERS["weight"].split():  # "Market Value (%)" is no market value
            present[at] = ""
    found = {}
    for name, headers in _HEADERS.items():
        if spelt := [header for header in headers.split() if header in present]:
            found[name] = present.index(spelt[0]) + 1
    if len(shares) > 1:
        shares = [at for at in shares if not in_basis_points(sheet.headers[at])]
    if len(shares) == 1:
        found.setdefault("weight", shares[0] + 1)
    if "value" not in found:
        in_money = [at for at, header in enumerate(present) if _VALUE_IN_CURRENCY.fullmatch(header)]
        if len(in_money) == 1 and currency_in(sheet.headers[in_money[0]]):
            found["value"] = in_money[0] + 1
    for name, start in _FIRST_WORDS.items():
        headed = [at for at, header in enumerate(sheet.headers) if start.match(snake(header))]
        if name not in found and len(headed) == 1:
            found[name] = headed[0] + 1
    if found.keys().isdisjoint(("id", "cusip")) and len(isins := columns_of_isins(sheet)) == 1:
        cells = first_cells(sheet, isins[0])
        if 2 * sum(map(bool, map(ISIN.fullmatch, cells))) > len(cells):
            found["id"] = isins[0] + 1
    if "name" not in found:
        named = [at for at in columns_of(sheet, _BOND_NAME.search) if at + 1 not in found.values()]
        if named and 2 * sum(map(bool, map(_BOND_NAME.search, cells := first_cells(sheet, named[0])))) >= len(cells):
            found["name"] = named[0] + 1
        elif headed := [at for at, header in enumerate(sheet.headers) if _OWN_NAME.search(snake(header))]:
            found["name"] = headed[0] + 1
    if "name" in found:
        found["name"] = _fullest_under(sheet, found["name"] - 1) + 1
    if found.get("fund_currency") == found.get("currency"):
        found.pop("fund_currency", None)
    return {name: at for name, at in found.items() if name not in mapping.columns and name not in mapping.constants}


def _fullest_under(sheet: Sheet, first: int) -> int:
    """Of a column and the unnamed ones after it, over which its header may be merged, the one with most words."""
    unnamed = takewhile(lambda at: not sheet.headers[at], range(first + 1, sheet.width))
    return max((first, *unnamed), key=lambda at: sum(len(text.split()) for text in first_cells(sheet, at)))


def _is_weight(header: str) -> bool:
    """Whether a header says weight, as "Wgt" does, or a percentage of the whole, as "% of Total" does."""
    words = snake(_BASIS_POINTS.sub("%", header).replace("%", " pct ")).split("_")
    rest = "".join(word for word in words if word not in (*_PERCENT_WORDS, "of", "in", "to", "the", "des"))
    return bool(_WEIGHT.fullmatch(rest) or (_PERCENT_WORDS.intersection(words) and _WHOLE.fullmatch(rest)))


def could_be_weight(header: str) -> bool:
    return _is_weight(header) or any(map(_WEIGHT.fullmatch, snake(header).split("_")))
