"""The mapping file: how the user's own files become the input tables."""

import datetime
import math
import re
import tomllib
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import pyarrow as pa
import pyarrow.compute as pc

from rulebook.errors import DataError
from rulebook.market.cells.dates import DAY_FIRST, MONTH_FIRST
from rulebook.market.cells.distinct import cell_text
from rulebook.market.cells.zones import is_zone
from rulebook.market.files.archives import matching, member_names, open_zip, read_bytes
from rulebook.market.files.encoding import as_utf8
from rulebook.market.findings import quoted
from rulebook.market.spelling import suggestion
from rulebook.model.schema import SCHEMAS
from rulebook.records import frozen
from rulebook.vocabulary.currencies import is_currency

MAPPING_FILE = "mapping.toml"
FILE_NAME, TITLE = "<file name>", "<title>"
HOLDINGS, MEMBERS, LEVELS = LONE_TABLES = ("holdings", "members", "levels")


@frozen
class TableMapping:
    """One table's section of the mapping file. The dictionaries are keyed by our column names.

    Where `columns` lists several headers, it has a new one in their place, and `joins` has the list under that.
    """

    file: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    dates: str | None = None
    columns: Mapping[str, str | int] = attrs.field(factory=dict)
    constants: Mapping[str, str] = attrs.field(factory=dict)
    extract: Mapping[str, str] = attrs.field(factory=dict)
    values: Mapping[str, Mapping[str, str]] = attrs.field(factory=dict)
    keep: Mapping[str, str] = attrs.field(factory=dict)
    scale: Mapping[str, float | str] = attrs.field(factory=dict)
    invert: Collection[str] = ()
    wide: str | None = None
    skip_unknown: Collection[str] = ()
    time_zone: str | None = None
    cross: str | None = None
    per: Mapping[str, float] = attrs.field(factory=dict)
    inverted_currencies: Sequence[str] = ()
    member: str | None = None  # the `file`, where it is inside a zip
    running_total: bool = False
    joins: Mapping[str, Sequence[str | int]] = attrs.field(factory=dict)

    @property
    def factor_columns(self) -> list[str]:
        """The columns by which others are scaled."""
        return [dividend_and_column(factor)[1] for factor in self.scale.values() if isinstance(factor, str)]


def dividend_and_column(factor: str) -> tuple[float | None, str]:
    """The parts of a factor such as "100 / Face". One that is only a column has no dividend."""
    parts = re.fullmatch(r"(\d+(?:\.\d+)?) ?/ ?(.+)", factor)
    return (float(parts[1]), parts[2]) if parts else (None, factor)


def _is_text(value: object) -> bool:
    return isinstance(value, str) and bool(value)


def _is_cell(value: object) -> bool:
    return isinstance(value, str | int | float | datetime.date)


def _is_position(value: object) -> bool:
    return type(value) is int and value > 0


def _is_source(value: object) -> bool:
    """Whether it is a header, a column's number, or a list of several."""
    parts = value if isinstance(value, list) and len(value) > 1 else [value]
    return all(_is_text(part) or _is_position(part) for part in parts)


def _is_factor(value: Any) -> bool:
    return _is_text(value) or (type(value) in (int, float) and 1e-30 < abs(value) < 1e30 and math.isfinite(value))


def _is_encoding(value: Any) -> bool:
    try:
        return (
            _is_text(value) and bool("a".encode(value)) and "escape" not in value and value not in ("idna", "punycode")
        )
    except (LookupError, ValueError):
        return False


def with_named_part(pattern: str) -> str:
    """A pattern in which the group `part` is its first plain group, or else the whole of it."""
    groups = [piece.start() for piece in _PIECE.finditer(pattern) if piece[0] == "("]
    if not groups:
        return f"(?P<part>{pattern})"
    for at in reversed(groups):
        pattern = pattern[: at + 1] + ("?P<part>" if at == groups[0] else "?:") + pattern[at + 1 :]
    return pattern


def _is_pattern(value: Any) -> bool:
    try:
        return _is_text(value) and pc.extract_regex(pa.array(["a"]), with_named_part(value)) is not None
    except pa.ArrowInvalid:
        return False


def _table_of(test: Callable[[Any], bool]) -> Callable[[object], bool]:
    return lambda value: isinstance(value, dict) and all(map(test, value.values()))


def _is_names(value: object) -> bool:
    return isinstance(value, list) and all(map(_is_text, value))


_PIECE = re.compile(r"\\.|\[\^?\]?(?:\\.|\[:\w+:\]|[^\]])*\]|\(\??", re.DOTALL)  # an escape, a class or a bracket
_OF_ONE_TABLE = {"cross": "fx", "per": "fx", "running_total": "amounts"}
_SHARED = ("encoding", "delimiter", "decimal", "dates")
_SETTINGS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "file": (_is_text, '"vendor.csv"'),
    "sheet": (_is_text, '"Sheet1"'),
    "header_row": (lambda value: type(value) is int and value >= 0, "3, or 0 if there is none"),
    "encoding": (_is_encoding, '"cp1250"'),
    "delimiter": (lambda value: value in (",", ";", "\t", "|", ":", "~", "^", "@"), '";"'),
    "decimal": (lambda value: value in (".", ","), '"," or "."'),
    "dates": (lambda value: value in (DAY_FIRST, MONTH_FIRST), f'"{DAY_FIRST}" or "{MONTH_FIRST}"'),
    "time_zone": (is_zone, '"Europe/Berlin"'),
    "columns": (_table_of(_is_source), '{ id = "ISIN", bid = 5, date = ["Year", "Month", "Day"] }'),
    "constants": (_table_of(_is_cell), '{ currency = "USD" }'),
    "extract": (_table_of(_is_pattern), r"{ coupon = '[\d.]+%', price = '^.{20}(.{8})' }, with no look-around"),
    "values": (_table_of(_table_of(_is_cell)), '{ sector = { Govt = "sovereign" } }'),
    "keep": (
        _table_of(lambda value: value == "" or _is_pattern(value)),
        "{ Type = 'Bond|Note' }, with no look-around",
    ),
    "scale": (_table_of(_is_factor), "{ amount = 1e6 }"),
    "invert": (_is_names, '["usd"]'),
    "cross": (lambda value: _is_text(value) and is_currency(value) and value != "USD", '"HUF"'),
    "per": (_table_of(_is_position), "{ JPY = 100 }"),
    "running_total": (lambda value: isinstance(value, bool), "true"),
    "wide": (_is_text, '"bid"'),
    "skip_unknown": (_is_names, '["country"]'),
}


def is_mapping(name: str) -> bool:
    """Whether this is the mapping file's name. Notepad adds .txt to it, and Windows then hides that."""
    return name.lower().removesuffix(".txt") == MAPPING_FILE


def mapping_in(folder: Path) -> Path | None:
    return next((file for file in sorted(folder.glob("[Mm]*")) if is_mapping(file.name)), None)


def read_mapping(path: Path) -> dict[str, TableMapping]:
    """A mapping for every table. Settings above the first table hold for all."""
    document = _document(path)
    return {table: _table_mapping(path, table, document) for table in SCHEMAS}


def mapping_beside(file: Path, sections: Sequence[str], data: Path | None) -> TableMapping:
    """The mapping of a file that stands alone: the first section for it, else what holds for all beside it.

    A data folder's mapping needs the section, since the file seldom comes from the data's vendor. It is never
    for a result's own table.
    """
    beside = mapping_in(file.parent)
    of_data = mapping_in(data) if data and not file.with_name("manifest.json").exists() else None
    for path in filter(None, (beside, of_data)):
        document = _document(path)
        for section in filter(document.__contains__, sections):
            mapping = _table_mapping(path, section, document)
            if mapping.wide and section != LEVELS:
                raise DataError(f"{path}: `wide` does not apply under [{section}]. Remove it.")
            if mapping.file is None or file.match(mapping.file):
                return mapping
            if _has_member(file, mapping.file):
                return attrs.evolve(mapping, member=mapping.file)
    if beside is None:
        return TableMapping()
    document = _document(beside)
    names = {entry.name.lower().partition(".")[0] for entry in file.parent.iterdir()}
    is_for_data = not document.keys().isdisjoint(SCHEMAS) or "prices" in names
    return TableMapping() if is_for_data else _table_mapping(beside, "", document)


def _has_member(file: Path, pattern: str) -> bool:
    if file.suffix.lower() != ".zip":
        return False
    return bool(matching(member_names(open_zip(str(file), read_bytes(file))), pattern))


def _document(path: Path) -> dict[str, Any]:
    text = as_utf8(str(path), read_bytes(path), None)[0].decode()
    text = re.sub(r"\r\n?", "\n", text).replace("\u00a0", " ")
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path} is not valid TOML: {error}.{_likely_cause(text, str(error))}") from None
    _check_names(path, "", document, [*_SHARED, *SCHEMAS, *LONE_TABLES])
    return document


def _likely_cause(text: str, error: str) -> str:
    """What a word processor or a Windows path has put into the line of a syntax error."""
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    if re.search("[\u2018-\u201e\u00ab\u00bb]", line):
        return ' The line has curly quotes. Use straight quotes: "like this".'
    if re.match(r"\s*\[\w+\]\s*\w", line):
        return " Put the section's name on a line of its own, and each setting on a line below it."
    if re.search(r'"[^"]*\\', line):
        return " The line has a backslash in double quotes. Put a path or a pattern in single quotes."
    return ""


def _table_mapping(path: Path, table: str, document: dict[str, Any]) -> TableMapping:
    shared = {key: value for key, value in document.items() if key in _SHARED}
    own = document.get(table, {})
    if not isinstance(own, dict):
        raise DataError(f"{path}: {table} must be a section. Write [{table}] on a line, with its settings below.")
    _check_names(path, f" under [{table}]", own, _SETTINGS)
    settings = shared | own
    for key, value in settings.items():
        is_valid, example = _SETTINGS[key]
        if not is_valid(value):
            if isinstance(value, dict):
                value = {name: each for name, each in value.items() if not is_valid({name: each})} or value
            raise DataError(f"{path}: {key} cannot be {quoted(value)}. Write it like {key} = {example}.")
    for key, home in _OF_ONE_TABLE.items():
        if key in settings and table != home:
            raise DataError(f"{path}: `{key}` applies only under [{home}]. Remove it from [{table}].")
    if table == "fx":
        inverted = settings.get("invert", [])
        settings["inverted_currencies"] = [name for name in inverted if name.isupper() and is_currency(name)]
        settings["invert"] = [name for name in inverted if name not in settings["inverted_currencies"]]
    lists = {name: parts for name, parts in settings.get("columns", {}).items() if isinstance(parts, list)}
    joined = {name: " + ".join(map(str, parts)) for name, parts in lists.items()}
    settings["columns"] = settings.get("columns", {}) | joined
    settings["joins"] = {joined[name]: parts for name, parts in lists.items()}
    settings["constants"] = _as_cells(settings.get("constants", {}))
    settings["values"] = {column: _as_cells(pairs) for column, pairs in settings.get("values", {}).items()}
    return TableMapping(**settings)


def _as_cells(pairs: Mapping[str, object]) -> dict[str, str]:
    return {key: cell_text(value) for key, value in pairs.items()}


def _check_names(path: Path, where: str, given: Collection[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            advice = suggestion(name, known) or f" Use {', '.join(known)}."
            if not where and "rating" in name.lower():
                advice = " Ratings are columns of bonds: copy them into that file, matching the rows by id."
            raise DataError(f"{path}: {quoted(name)} is not a setting{where}.{advice}")
