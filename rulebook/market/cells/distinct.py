"""Parse a column by parsing each distinct cell once."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rulebook.market.arrays import Column, Indexes
from rulebook.vocabulary.text import PADDING

BLANKS = frozenset(
    ("", "-", "--", "\u2013", "\u2014", ".", "..", "na", "n/a", "n.a.", "nan", "nat", "null", "none", "<na>", "\\n")
)
_NOT_APPLICABLE = "#n/a field not applicable"  # a terminal's blank, as for the call date of a bullet
# A failed look-up is a gap in a series of observations; anywhere else a blank has a meaning of its own.
GAPS = frozenset(("#n/a", "#n/a n/a", "#n/a invalid security", _NOT_APPLICABLE, "#na", "nd", "_", ":"))
UNCALCULATED = "#FORMULA never calculated"
SHEET_ERROR = re.compile(r"#(N/A( .*)?|(REF|VALUE|NUM|NULL|DIV/0|SPILL|CALC)!|NAME\?|FORMULA .*|##+)")


class CellError(ValueError):
    """A cell that cannot be parsed.

    `problem` completes a sentence that starts with the cell. A near miss among `choices` is suggested.
    """

    def __init__(self, problem: str, advice: str, choices: Sequence[str] = ()) -> None:
        super().__init__(problem, advice)
        self.problem, self.advice, self.choices = problem, advice, choices


class Fault(NamedTuple):
    """The rows that have the same error, and the kind of finding that it is."""

    rows: Indexes
    error: CellError
    kind: str = "bad_value"


class Parsed(NamedTuple):
    """A parsed column. A cell among the `faults` is blank. One among the `warnings` rests on an assumption."""

    column: Column
    faults: Sequence[Fault] = ()
    warnings: Sequence[Fault] = ()


def sheet_error(text: str) -> CellError:
    """The error for a cell that shows one, whatever its column holds."""
    if text == UNCALCULATED:
        return CellError("is a formula with no result", "Open the workbook in a spreadsheet, recalculate and save it.")
    advice = "Write the value, or leave the cell blank. `skip_unknown` in mapping.toml reads such cells as blank."
    return CellError("is a spreadsheet's error", advice)


def is_text(cells: pa.Array) -> bool:
    kind = cells.type.value_type if pa.types.is_dictionary(cells.type) else cells.type
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def as_text(cells: pa.Array) -> pa.Array:
    """Any column as plain strings, with "" for a blank."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if not is_text(cells):
        if pa.types.is_integer(cells.type):
            cells = cells.cast(pa.string())
        else:
            cells = pa.array([cell_text(cell) for cell in python_values(cells)], pa.string())
    return pc.fill_null(cells, "") if cells.null_count else cells


def python_values(cells: pa.Array) -> list[object]:
    if "[ns" in str(cells.type):
        cells[:0].to_pandas()  # only pandas' types hold nanoseconds, and the command `run` starts without it
    return list(cells.to_pylist())


def cell_text(cell: object) -> str:
    """A typed cell as text that can be read in only one way."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace")
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 1e16:
            return str(int(cell))
        text = "" if cell != cell else repr(float(cell))
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 could be taken for thousands
    if isinstance(cell, list | tuple | set | frozenset):
        return "|".join(cell_text(part) if isinstance(part, bytes) else str(part) for part in cell)
    return "" if cell is None else str(cell).removesuffix(" 00:00:00")


def encoded(cells: pa.Array) -> tuple[Indexes, pa.Array]:
    """A code for each cell, and the text of each code."""
    if not pa.types.is_dictionary(cells.type) or cells.null_count:
        cells = as_text(cells).dictionary_encode()
    return cells.indices.to_numpy(), as_text(cells.dictionary)


def distinct(cells: pa.Array) -> tuple[Indexes, list[str]]:
    codes, texts = encoded(cells)
    if pa.types.is_dictionary(cells.type):  # a dictionary may hold entries that no row uses
        used = np.zeros(len(texts), bool)
        used[codes] = True
        codes, texts = (np.cumsum(used) - 1)[codes], texts.filter(used)
    return codes, [text.strip(PADDING) for text in texts.to_pylist()]


def parse_each(
    codes: Indexes,
    texts: Sequence[str],
    parse: Callable[[str], str | float | None],
    *,
    labelled: bool = False,
    default: str | float | None = None,
) -> Parsed:
    results: list[str | float | None] = []
    failures: dict[tuple[str, str], tuple[CellError, list[int]]] = {}
    for code, text in enumerate(texts):
        try:
            result = parse(text) if text and text.lower() != _NOT_APPLICABLE else None
            results.append(default if result is None else result)
        except CellError as refusal:
            error = sheet_error(text) if SHEET_ERROR.fullmatch(text) else refusal
            results.append(None)
            failures.setdefault((error.problem, error.advice), (error, []))[1].append(code)
    faults = [Fault(np.flatnonzero(np.isin(codes, failed)), error) for error, failed in failures.values()]
    labels = None
    if labelled:
        labels = tuple(sorted({result for result in results if isinstance(result, str)}))
        position: dict[object, float] = {label: code for code, label in enumerate(labels)}
        results = [position.get(result) for result in results]
    return Parsed(Column(np.array(results, dtype=np.float64)[codes], labels), faults)
