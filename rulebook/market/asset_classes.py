"""The column of a fund's list that gives each row's kind of asset, and which of its words mean debt."""

import re
from collections.abc import Iterator
from functools import partial

import attrs
import numpy as np

from rulebook.market.arrays import Flags
from rulebook.market.cells.distinct import distinct
from rulebook.market.cells.words import squashed
from rulebook.market.contents import columns_of, first_cells
from rulebook.market.files.sheet import ReaderWarning, Sheet, repeated
from rulebook.market.findings import CellLocation, quoted
from rulebook.market.headers import position_of
from rulebook.market.layout import rewritten_cells
from rulebook.market.mapping import FILE_NAME, TableMapping

IF_NO_BOND = "If it is cash or another asset, give it the id CASH, or leave it out with `keep` in mapping.toml."
_MOST_COLUMNS = 100
_LONGEST_TICKER = 3  # EQ or WAR may be an issuer's
_HEADERS = (
    "assetclass", "assettype", "assetcategory", "securitytype", "typeofsecurity", "instrumenttype", "secgroup",
    "securitygroup", "assetgroup", "holdingtype", "detailholdingtype",
)  # fmt: skip
_NEVER_DEBT = re.compile(r"money market|future|forward|swap|option|derivat|\b(etfs?|funds?)\b", re.IGNORECASE)
_SELDOM_DEBT = re.compile(r"cash|equity|stock|fx|currency", re.IGNORECASE)
_DEBT = re.compile(r"bond|note|debt|fixed income|treasury|government", re.IGNORECASE)  # as in "Treasury Stock"
# These two are whole cells, and so tell a column of classes under any header.
_BONDS = re.compile(
    r"((corporate|government) )?bonds?|fixed income|debt|prn|renten?|anleihen?|obligat(ions?|ies?|ioner)"
    r"|obbligazion[ei]|bonos?|renta fija|renda fixa|채권|債券|债券",
    re.IGNORECASE,
)
_OTHER_ASSETS = re.compile(
    r"stk|sh|eq|equit(y|ies)|(common )?(stocks?|shares?)|aktien?|actions?|azioni|acciones|aandelen|주식|株式|股票"
    r"|cash|fut|futures?|opt|fop|options?|swaps?|war|warrants?|cfd|cmdty|etfs?|(mutual |investment )?funds?|fonds"
    r"|deriva[td]\w*"
    r"|(reverse )?(repos?|repurchase agreements?)|operações compromissadas|pensions? livrées?|pronti contro termine",
    re.IGNORECASE,
)
_KINDS_OF_DEBT = re.compile(
    rf"{_DEBT.pattern}|{_BONDS.pattern}|fixed|credit|corp|gov|sovereign|supra|agenc|securiti|backed|loan|bill|gilt"
    r"|muni|mortgage|covered|float|link|strip|zero|sukuk|debenture|\b(tips|frn|mtn|c?mbs|abs|cmo|clo)\b",
    re.IGNORECASE,
)


def _holds_classes(cells: list[str]) -> bool:
    """A column of names may have the heading Bonds, but its other cells are mostly no class, or have figures."""
    filled = list(filter(None, cells))
    known = [text for text in filled if _BONDS.fullmatch(text) or _OTHER_ASSETS.fullmatch(text)]
    return 2 * len(known) > len(filled) and not any(map(str.isdigit, "".join(filled)))


class AssetClasses:
    """A list's column of asset classes: the mapping's `asset_class`, else by its header, else by its words."""

    def __init__(self, sheet: Sheet, mapping: TableMapping) -> None:
        whole = attrs.evolve(sheet, borrowed=0)  # in XML, a nested element may have the class
        present = list(map(squashed, sheet.headers))
        named = [present.index(header) for header in _HEADERS if header in present]
        if (stated := mapping.columns.get("asset_class", FILE_NAME)) != FILE_NAME:
            named = [position_of(sheet, stated)]
        self._sheet, self._is_named = sheet, bool(named)
        self._found = found = named or [
            at for at in columns_of(whole, _BONDS.fullmatch) if _holds_classes(first_cells(sheet, at))
        ]
        cells = partial(sheet.cells, found[0]) if found else partial(repeated, "", len(sheet.rows))
        changes = mapping.extract.get("asset_class"), mapping.values.get("asset_class", {})
        self._codes, self._texts = distinct(rewritten_cells(cells, *changes))

    def others(self) -> Flags:
        """The rows of cash, shares, funds and derivatives."""
        others: Flags = np.array([self._is_other(text) for text in self._texts], bool)[self._codes]
        return others

    def doubts(self, rows: Flags) -> list[ReaderWarning]:
        """Notes of those of these rows that may be no bonds."""
        return [*self._unlike_debt(rows), *self._in_other_columns(rows)]

    def _in_other_columns(self, rows: Flags) -> Iterator[ReaderWarning]:
        """A note for each further column that calls some of these rows, but not all, another asset."""
        bonds = self._sheet.only(rows)
        for at in range(min(bonds.width, _MOST_COLUMNS)):
            texts = first_cells(bonds, at) if at not in self._found[:1] else []
            others = [
                row for row, text in enumerate(texts) if len(text) > _LONGEST_TICKER and _OTHER_ASSETS.fullmatch(text)
            ]
            if 0 < len(others) < len(texts):
                problem = f"a row that says {quoted(texts[others[0]])} counts as a bond"
                case = CellLocation(bonds.place, int(bonds.rows[others[0]]), bonds.headers[at], problem)
                advice = f"If such rows are no bonds, put columns = {{ asset_class = {at + 1} }} in mapping.toml."
                yield ReaderWarning("odd_row", case, advice)

    def _unlike_debt(self, rows: Flags) -> list[ReaderWarning]:
        """A note for each class of these rows that does not say debt."""
        used, firsts = np.unique(self._codes[rows], return_index=True)
        numbers = np.asarray(self._sheet.rows)[rows][firsts].tolist()
        classes = {self._texts[code]: number for code, number in zip(used, numbers, strict=True) if self._texts[code]}
        doubtful = [text for text in classes if not _KINDS_OF_DEBT.search(text)]
        if len(doubtful) == len(classes):  # in words that are not known: the commonest class is taken for the bonds'
            counts = np.bincount(self._codes[rows], minlength=len(self._texts))
            doubtful = sorted(doubtful, key=lambda text: -counts[self._texts.index(text)])[1:]
        problems = {classes[text]: f"the asset class {quoted(text)} counts as bonds" for text in doubtful}
        cases = (CellLocation(self._sheet.place, number, None, problem) for number, problem in problems.items())
        return [ReaderWarning("odd_row", case, IF_NO_BOND) for case in cases]

    def _is_other(self, text: str) -> bool:
        if _OTHER_ASSETS.fullmatch(text):
            return True
        is_other = _NEVER_DEBT.search(text) or (_SELDOM_DEBT.search(text) and not _DEBT.search(text))
        return self._is_named and bool(is_other)
