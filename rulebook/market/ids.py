"""From the ids in other tables to positions among the bonds."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rulebook.market.arrays import Flags, Indexes
from rulebook.market.cells.distinct import encoded
from rulebook.market.contents import columns_of
from rulebook.market.findings import CellLocation, quoted
from rulebook.market.headers import as_setting
from rulebook.market.table import Table
from rulebook.market.table_source import TableSource
from rulebook.vocabulary.text import PADDING

_ID_PATTERNS = (r"^\S+", "[A-Z]{2}[A-Z0-9]{9}[0-9]", "^[A-Za-z0-9]+", r"^[^(\[=@:]+", "[A-Za-z0-9]+$", "[A-Z0-9]{9}")


class IdResolver:
    """Finds the bond that each row of a table names, and reports ids that are unknown or mangled."""

    def __init__(self, ids: Sequence[str]) -> None:
        self.ids = ids
        self._known = pa.array(ids, pa.string())

    def of_table(self, table: Table) -> Indexes:
        return np.concatenate([np.empty(0, np.int64), *map(self.of_source, table.sources)])

    def of_source(self, source: TableSource) -> Indexes:
        """Each row's bond, or -1. Unknown ids are logged."""
        if not source.has("id"):
            return np.full(source.size, -1)
        codes, texts = encoded(source.cells("id"))
        texts = pc.utf8_trim(texts, PADDING).cast(pa.string())
        if pc.string_is_ascii(texts).false_count:
            texts = pa.array([unicodedata.normalize("NFC", text) for text in texts.to_pylist()], pa.string())
        positions = pc.index_in(texts, value_set=self._known)
        bonds: Indexes = pc.fill_null(positions, -1).to_numpy().astype(np.intp).take(codes)
        if positions.null_count and (unknown := np.flatnonzero(bonds < 0)).size:
            self._report(source, unknown, codes[unknown], texts.to_pylist())
        return bonds

    def nearly_knows(self, text: str) -> bool:
        """Whether this is a bond's id, case and leading zeros aside."""
        return _core(text) in self._by_core

    def mangled_in(self, table: Table) -> Flags:
        """For each bond, whether a row names it with the wrong case or without its leading zeros."""
        strange = set(table.quietly().column("id").labels or ()).difference(self.ids)
        meant = [self._by_core[_core(text)] for text in strange if _core(text) in self._by_core]
        mangled: Flags = pc.is_in(self._known, pa.array(meant, pa.string())).to_numpy(zero_copy_only=False)
        return mangled

    def _report(self, source: TableSource, rows: Indexes, codes: Indexes, texts: list[str]) -> None:
        used = np.unique(codes).tolist()
        if any(not texts[code] or "+" in texts[code] or texts[code][0] == "#" for code in used):
            source.column("id")  # refuses blanks, rounded ids and spreadsheets' errors
        used = [code for code in used if texts[code]]
        meant = {code: self._by_core[core] for code in used if (core := _core(texts[code])) in self._by_core}

        def cases(among: Indexes) -> Iterator[CellLocation]:
            for at in among:
                code = int(codes[at])
                nearly = f", but {quoted(meant[code])} is" if code in meant else ""
                yield source.locate(int(rows[at]), "id", f"{quoted(texts[code])} is not in bonds{nearly}")

        mangled = np.flatnonzero(np.isin(codes, list(meant)))
        advice = (
            "Write each id the same way in every table. A spreadsheet drops leading zeros unless the column is text."
        )
        source.log.add("error", "mangled_id", source.schema.name, advice, len(mangled), cases(mangled))
        strangers = np.flatnonzero(np.isin(codes, [code for code in used if code not in meant]))
        advice = "These rows are ignored. Add the bonds, or correct the ids."
        if len(strangers) == source.size:
            advice += self._advice_on_no_match(source, texts[codes[0]])
        source.log.add("warning", "unknown_id", source.schema.name, advice, len(strangers), cases(strangers))

    def _advice_on_no_match(self, source: TableSource, example: str) -> str:
        """For a file in which no id is a bond's: where its bonds' ids are, or what those look like."""
        known, start = set(self.ids), f"in mapping.toml: [{source.section}]"
        if pattern := pattern_of_id(example, known):
            return f" The cells hold more than the id. Keep only that {start} extract = {{ id = '{pattern}' }}"
        if holding := columns_of(source.sheet, known.__contains__):
            header = as_setting(source.sheet, holding[0])
            return f" Another column has the bonds' ids. Choose it {start} columns = {{ id = {header} }}"
        return f" Every table needs the same kind of id, and those of bonds are such as {quoted(self.ids[0])}."

    @cached_property
    def _by_core(self) -> dict[str, str]:
        return {_core(text): text for text in self.ids}


def pattern_of_id(text: str, known: Collection[str]) -> str:
    """A pattern for `extract` that finds a bond's id in this text, or "" if it holds none."""
    for pattern in _ID_PATTERNS:
        if (found := re.search(pattern, text)) and found[0] in known:
            return pattern
    return ""


def _core(text: str) -> str:
    """What is left of an id after a spreadsheet or a typist."""
    return unicodedata.normalize("NFKC", text).casefold().removeprefix("'").removesuffix(".0").lstrip("0")
