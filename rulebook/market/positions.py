"""The rows of a fund's list that are not long positions in bonds."""

import re
from collections.abc import Callable, Sequence

import attrs
import numpy as np
import pyarrow as pa

from rulebook.errors import DataError
from rulebook.market.arrays import Flags, Floats
from rulebook.market.asset_classes import IF_NO_BOND, AssetClasses
from rulebook.market.cells.distinct import BLANKS, as_text, distinct
from rulebook.market.cells.words import squashed
from rulebook.market.contents import columns_of_isins
from rulebook.market.files.sheet import ISIN, ReaderWarning, Sheet
from rulebook.market.findings import CellLocation, quoted
from rulebook.market.table_source import TableSource

NAMES = (
    "name", "securityname", "longname", "holdingname", "holding", "holdings", "description", "securitydescription",
    "shortname", "security", "instrumentname", "bezeichnung",
)  # fmt: skip
_FLAGS = ("moneymarketflag", "cashflag", "iscash", "derivativeflag", "isderivative")
_SIDES = ("longshort", "payoffprofile", "position", "side")
# A whole cell, since a company may be called Cash.
_CASH = re.compile(
    r"([a-z]{3}[ _-]?)?cash([ _-]?[a-z]{3}\d*)?( ?\(.*\))?|cash (and|&|collateral|equivalent|balance).*"
    r"|(net )?other (net )?assets.*|pending (income|dividend).*|us dollars?|_currency[a-z]{3}|\$[a-z]{3}"
    r"|accrued (income|interest)|(variation |initial )?margin( account)?|receivables|payables|net current assets"
    r"|(held in )?money market( (fund|account))?|(cash |bank )?sweep( account)?|pending activity"
    r"|[^%]*\b(money market|liquidity|cash|csh|short[ -]term investment|obligations|mmkt) (fund|fnd|fd)\b[^%]*"
    r"|[^%]*\bmoney (market|mkt) (class|cl|portfolio|instl?|institutional)\b[^%]*"
    r"|.*\b(repos?|repurchase agreements?|treps)\b.*"
    r"|bankguthaben|kasse|barmittel|liquidität|liquidités|liquidità|liquidez"
    r"|(원화|외화)?(예금|현금)|現金|預金|现金|银行存款",
    re.IGNORECASE,
)
# In the name of a row with no id and no terms, among rows that have ids.
_CASH_WORD = re.compile(r"\b(cash|deposits?|margin|receivables?|payables?|liabilities)\b", re.IGNORECASE)
_DERIVATIVE = re.compile(
    r"\b(CDX|ITRAXX|CDS|IRS|OIS|RFR|FUT|FUTR|XCBT|XCME|XEUR)\b|\(CBT\)"
    r"|(?i:\b(swaps?|swaptions?|futures|future$|future (mar|jun|sep|dec)|(fx|currency) (forward|fwd))\b)"
    r"|\b[A-Z]{3}[/-]?[A-Z]{3} (FWD|FORWARD)\b|\b(FWD|FORWARD) [A-Z]{3}[/-][A-Z]{3}\b"
    r"|(?i:\bforward (contract|currency|fx))"
    r"|^(?i:buy|sell|purchased?|sold) [A-Z]{3}\b.*\b(?i:buy|sell|purchased?|sold|vs) [A-Z]{3}\b"
)
_TOTAL = re.compile(
    r"\b((sub-?)?totals?|(zwischen|gesamt)?summe|gesamt|^net assets$|^nav$|^fondsvermögen$"
    r"|[合小総]計|[合小总]计|[합소]계)\b",
    re.IGNORECASE,
)
_ONLY_TOTAL = re.compile(
    rf"((grand|sub|account|portfolio|fund) )?{_TOTAL.pattern}( (portfolio|fund|(net )?assets|investments))?:?", re.I
)
_NAMED_TOTAL = re.compile(r"sub-?totals?\b|(grand )?totals?( -|:|$| (bonds|long|short|investments|assets))", re.I)
_TERMS = re.compile(r"\d ?%|\b(19|20)\d\d\b")  # a coupon or a year, as in a bond's name
_CODE = re.compile(r"(?=.*\d)[A-Z\d]{7,12}")  # a SEDOL, CUSIP or ISIN
_FUND = re.compile(r"\b(fund|fnd|etf|ucits|sicav|mmf|mm|mmkt|money (market|mkt)|liquidity|stif)\b", re.IGNORECASE)
_EMPTY = BLANKS | {"nil"}  # as beside the heading of a section with no holding
_LABEL_COLUMNS = 3
_MOST_SUBTOTALS = 2000


def are_not_bonds(sheet: Sheet, classes: AssetClasses, names: int | None = None) -> Flags:
    """Cash, shares and derivatives, as far as their class, id or the column of `names` shows."""
    found = classes.others()
    for headers in (NAMES, ("id", "identifier", "securityidentifier", "isin", "cusip")):
        found |= _where(sheet, headers, _CASH.fullmatch)
    found |= _where(sheet, _FLAGS, lambda text: text.lower() in ("y", "yes", "true", "1"))
    if names is None:
        return found
    # A bond's name may give its reset, as in 5Y SWAP + 3%.
    derivatives = _passing(sheet.cells(names), lambda text: _DERIVATIVE.search(text) and "+" not in text)
    if derivatives.any():
        for at in columns_of_isins(sheet):
            derivatives &= ~_passing(sheet.cells(at), ISIN.fullmatch)
    return found | derivatives


def are_cash(cells: pa.Array) -> Flags:
    return _passing(cells, _CASH.fullmatch)


def without_subtotals(
    source: TableSource, sizes: Sequence[str], others: Flags, classes: AssetClasses
) -> tuple[Sheet, Flags]:
    """A sheet without its headings and subtotals, each with a note, and the `others` among the rows that remain.

    These rows have no id, or are plainly named as totals. A heading has one cell. A subtotal says so, or has the
    sum of the rows next to it in one of the columns of `sizes`.
    """
    sheet, unnamed = source.sheet, _lack_id(source)
    if source.has("name"):  # a regulator's form numbers its lines of totals
        unnamed |= _passing(source.cells("name"), lambda text: _NAMED_TOTAL.match(text) and not _TERMS.search(text))
    if sizes and source.size:
        unnamed[-1] |= _ends_with_total(source, sizes)
    sheet = attrs.evolve(sheet, notes=[*sheet.notes, *classes.doubts(~others & ~unnamed)])
    if source.has("name"):
        sheet = attrs.evolve(sheet, notes=[*sheet.notes, *_funds(source, ~others & ~unnamed)])
    if not sizes or not unnamed.any():
        return sheet, others
    rows = np.flatnonzero(unnamed)
    columns = [as_text(sheet.cells(at).take(rows)).to_pylist() for at in range(len(sheet.headers))]
    labels: dict[int, str] = {}
    names = {squashed(sheet.headers[source.layout.positions[name]]) for name in sizes}
    is_heading, says_total, like_cash = np.zeros((3, len(others)), bool)
    others = others.copy()
    for row, cells in zip(rows.tolist(), zip(*columns, strict=True), strict=True):
        filled = [text.strip() for text in cells if text.strip().lower() not in _EMPTY]
        words = [text for text in filled if any(map(str.isalpha, text))]
        labels[row] = next(filter(_TOTAL.search, words), words[0] if words else "")
        is_heading[row] = len(filled) == len(words) == 1 and not _TERMS.search(labels[row])
        if row == 0 and not any(map(str.isdigit, "".join(filled))):  # a row of units
            is_heading[row] = bool(filled)
        if row and len(filled) == len(words) > 1 and not names.isdisjoint(map(squashed, words)):
            raise DataError(
                f"{sheet.place}, row {sheet.rows[row]}: a second table starts here, with {quoted(words[0])}. "
                "Remove it, or choose the bonds' rows with `keep` in mapping.toml."
            )
        says_total[row] = bool(_TOTAL.search(labels[row]))
        others[row] |= any(map(_CASH.fullmatch, words[:1]))
        like_cash[row] = any(map(_CASH_WORD.search, words[:2])) and not any(map(_TERMS.search, words[:2]))
    if source.has("maturity"):
        unnamed &= ~_passing(source.cells("maturity"), lambda text: re.search(r"\d.*[-/. ].*[-/. ]\d|\d{8}", text))
    says_total &= unnamed
    if not unnamed.all():
        others |= unnamed & like_cash & ~says_total
    has_terms = np.zeros_like(others)
    has_terms[rows] = [bool(_TERMS.search(label)) for label in labels.values()]
    headings = {squashed(labels[row]) for row in np.flatnonzero(is_heading).tolist()}
    skipped = is_heading.copy()
    for row in np.flatnonzero(says_total).tolist():
        skipped[row] |= bool(_ONLY_TOTAL.fullmatch(labels[row])) or squashed(_TOTAL.sub("", labels[row])) in headings
    for name in sizes:
        figures = source.column(name).values
        sums = _are_sums(figures, says_total | is_heading, 2)
        candidates = says_total | is_heading
        if not unnamed.all():
            candidates = unnamed & (says_total | ~others)
            sums |= _are_sums(figures, candidates, 2)
        # A group of one bond looks like a second bond of that size, unless the file has other subtotals.
        if sums.any():
            skipped |= sums | (_are_sums(figures, candidates, 1) & ~has_terms)
    notes = []
    for row in np.flatnonzero(skipped).tolist():
        problem = f"{quoted(labels[row])} was skipped as a {'heading' if is_heading[row] else 'subtotal'}"
        case = CellLocation(sheet.place, int(sheet.rows[row]), None, problem)
        notes.append(ReaderWarning("footer", case, "If it is a bond, give it an id."))
    if source.has("id") and not source.has("cusip"):
        notes += _odd_ids(source, unnamed & _lack_id(source) & ~skipped & ~others)
    return attrs.evolve(sheet.only(~skipped), notes=[*sheet.notes, *notes]), others[~skipped]


def _ends_with_total(source: TableSource, sizes: Sequence[str]) -> bool:
    """Whether the last row has a cell that only says total, and the sum of the others, whatever stands for its id."""
    last = np.arange(source.size) == source.size - 1
    cells = (as_text(source.sheet.cells(at)[-1:])[0].as_py() for at in range(min(source.sheet.width, _LABEL_COLUMNS)))
    if not any(_ONLY_TOTAL.fullmatch(text.strip()) for text in cells):
        return False
    return any(_are_sums(source.column(name).values, last, 2).any() for name in sizes)


def _funds(source: TableSource, rows: Flags) -> list[ReaderWarning]:
    """Notes of those of these rows that are named like a fund, with no coupon or year."""
    rows = rows & _passing(source.cells("name"), lambda text: _FUND.search(text) and not _TERMS.search(text))
    texts = as_text(source.cells("name").filter(rows)).to_pylist()
    problems = (f"{quoted(text)} may be a fund, but counts as a bond" for text in texts)
    cases = map(source.locate, np.flatnonzero(rows).tolist(), ["name"] * len(texts), problems)
    return [ReaderWarning("odd_row", case, IF_NO_BOND) for case in cases]


def without_terms(sheet: Sheet, coupon: int, maturity: int) -> list[ReaderWarning]:
    """Notes of the rows with no coupon and no maturity, in these columns, where most rows have one."""
    try:
        rows = _passing(sheet.cells(maturity), lambda text: text.lower() in BLANKS)
        rows &= _passing(sheet.cells(coupon), lambda text: not re.search("[1-9]", text))
    except (DataError, ValueError, OverflowError):  # a column that is not read may hold anything
        return []
    if 2 * rows.sum() > len(rows):
        return []
    problem = "it has no coupon and no maturity, but counts as a bond"
    cases = (CellLocation(sheet.place, number, None, problem) for number in np.asarray(sheet.rows)[rows].tolist())
    return [ReaderWarning("odd_row", case, IF_NO_BOND) for case in cases]


def _odd_ids(source: TableSource, rows: Flags) -> list[ReaderWarning]:
    """Notes of these rows, if they have a word for an id. Cash that passes for a bond makes each bond weigh less."""
    texts = as_text(source.cells("id")).to_pylist()
    notes = []
    for row in np.flatnonzero(rows).tolist():
        if texts[row].strip().lower() not in BLANKS:
            case = source.locate(row, "id", f"{quoted(texts[row])} is unlike the other ids, but counts as a bond")
            notes.append(ReaderWarning("odd_row", case, IF_NO_BOND))
    return notes


def _lack_id(source: TableSource) -> Flags:
    """Rows whose id is blank, starts with Total, or is words in a column of codes."""
    lacking = np.ones(source.size, bool)
    for name in filter(source.has, ("id", "cusip")):
        cells = source.cells(name)
        is_code = _passing(cells, _CODE.fullmatch)
        is_words = _passing(cells, lambda text: " " in text or not any(map(str.isdigit, text)))
        is_blank = _passing(cells, lambda text: text.lower() in BLANKS)
        is_total = _passing(cells, lambda text: _TOTAL.match(text) and not _TERMS.search(text))
        lacking &= is_blank | is_total | (is_words & (3 * is_code.sum() > (~is_blank).sum()))
    return lacking


def _are_sums(figures: Floats, candidates: Flags, least: int) -> Flags:
    """The candidates whose figure is the sum of `least` rows or more, from there to another candidate or to an end."""
    found = np.zeros_like(candidates)
    edges = np.flatnonzero(candidates)
    if len(edges) > _MOST_SUBTOTALS:
        return found
    is_part = ~candidates & ~np.isnan(figures)
    stops = np.concatenate([[0], edges, [len(figures)]])
    sums = np.append(0, np.cumsum(np.where(is_part, figures, 0)))
    counts = np.append(0, np.cumsum(is_part))
    known = figures[~np.isnan(figures)]
    decimals = next((count for count in range(9) if np.allclose(known.round(count), known, rtol=1e-13, atol=0)), 9)
    for row in edges[figures[edges] > 0].tolist():
        parts = np.abs(counts[stops] - counts[row])
        rounding = np.minimum((parts + 1) * 0.5 * 10.0**-decimals, 0.005 * figures[row]) + 1e-12 * figures[row]
        found[row] = ((parts >= least) & (np.abs(np.abs(sums[stops] - sums[row]) - figures[row]) <= rounding)).any()
    return found


def are_short(sheet: Sheet) -> Flags:
    """Positions that a column marks as short, whatever the sign of their figures."""
    return _where(sheet, _SIDES, lambda text: text.lower() in ("short", "s"))


def _where(sheet: Sheet, headers: Sequence[str], test: Callable[[str], object]) -> Flags:
    """The rows that pass a test, in the first of these columns that the sheet has."""
    present = list(map(squashed, sheet.headers))
    for header in headers:
        if header in present:
            return _passing(sheet.cells(present.index(header)), test)
    return np.zeros(len(sheet.rows), bool)


def _passing(cells: pa.Array, test: Callable[[str], object]) -> Flags:
    codes, texts = distinct(cells)
    passing: Flags = np.array([bool(test(text)) for text in texts], bool)[codes]
    return passing
