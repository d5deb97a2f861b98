"""XML, and XML tables: one repeated element, with a cell in each attribute or child."""

from collections import Counter
from collections.abc import Container, Iterator
from functools import cache
from itertools import islice
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

import numpy as np
import pyarrow as pa

from rulebook.errors import DataError
from rulebook.market.files.sheet import ReaderWarning, Sheet, text_columns
from rulebook.market.findings import CellLocation
from rulebook.vocabulary.lists import some

_MAX_COLUMNS = 500
_MAX_CELLS_PER_BYTE = 2
_MAX_DEPTH = 12


def parse_xml(place: str, content: bytes) -> Element:
    """The tree, with namespace prefixes dropped. A DTD is refused: its entities can expand without end."""

    def refuse_dtd(*_: object) -> None:
        raise DataError(f"{place} has a document type declaration, which is not read. Remove its DOCTYPE.")

    builder = ElementTree.TreeBuilder()
    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse_dtd
    parser.StartElementHandler = lambda tag, attributes: builder.start(tag.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(content.lstrip(), True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise DataError(f"{place} is not well-formed XML: {error}.") from None
    return builder.close()


def _own_text(row: Element) -> dict[str, str]:
    return {row.tag: row.text} if row.text and row.text.strip() else {}


def _cells(row: Element, group: Element | None) -> dict[str, str]:
    own = row.attrib | {cell.tag: cell.text or "" for cell in row if not len(cell)} | _own_text(row)
    # The group's come last, since a mapping may give columns by number.
    shared = {} if group is None else group.attrib
    return own | {name: text for name, text in shared.items() if name not in own}


def _single_children(element: Element) -> list[Element]:
    """The children that are no list."""
    counts = Counter(child.tag for child in element)
    return [child for child in element if counts[child.tag] == 1]


def _nested_cells(element: Element, path: str, skipped: Container[Element], depth: int) -> Iterator[tuple[str, str]]:
    """The texts and attributes at and below an element, by path. Lists are passed over."""
    yield from ((f"{path}/{name}", text) for name, text in element.attrib.items() if not name.startswith("xmlns"))
    yield from ((path, text) for text in _own_text(element).values())
    for child in _single_children(element) if depth else ():
        if child not in skipped:
            yield from _nested_cells(child, f"{path}/{child.tag}", skipped, depth - 1)


def _holders(root: Element, rows: list[Element]) -> list[list[Element]]:
    """For each row, the elements that hold it, from the nearest."""
    parents = {child: parent for parent in root.iter() for child in parent}

    def above(element: Element) -> Iterator[Element]:
        while element in parents:
            element = parents[element]
            yield element

    return [list(islice(above(row), _MAX_DEPTH)) for row in rows]


def _cells_around(rows: list[Element], holders: list[list[Element]]) -> list[list[dict[str, str]]]:
    """For each row, the cells deeper in it, and those of each of its holders that are of no other row."""
    of_rows = {*rows, *(holder for each in holders for holder in each)}

    @cache
    def of_holder(holder: Element) -> dict[str, str]:
        return dict(islice(_nested_cells(holder, holder.tag, of_rows, _MAX_DEPTH), _MAX_COLUMNS))

    def inside(row: Element) -> dict[str, str]:
        nested = (cell for child in _single_children(row) for cell in _nested_cells(child, child.tag, (), _MAX_DEPTH))
        return {path: text for path, text in islice(nested, _MAX_COLUMNS) if "/" in path}

    return [list(filter(None, [inside(row), *map(of_holder, above)])) for row, above in zip(rows, holders, strict=True)]


def _mixed_kinds(place: str, tag: str, holders: list[list[Element]]) -> list[ReaderWarning]:
    """A note if the rows stand in different kinds of element, as the ids of bonds and of shares may."""
    paths = list(dict.fromkeys(tuple(holder.tag for holder in each) for each in holders))
    if len(paths) < 2:
        return []
    shared = set(paths[0]).intersection(*paths)
    kinds = dict.fromkeys(f"<{next((name for name in path if name not in shared), path[0])}>" for path in paths if path)
    case = CellLocation(place, None, None, f"each <{tag}> is read as a row, though they stand in {some(list(kinds))}")
    return [ReaderWarning("odd_row", case, "To read one of those kinds, name it under `sheet` in mapping.toml.")]


def xml_sheet(place: str, content: bytes, tag: str | None = None) -> Sheet:
    """Its rows are the elements with this tag, or else the commonest of those that hold only cells."""
    root = parse_xml(place, content)
    flat = [element for element in root.iter() if (element.attrib or len(element)) and not any(map(len, element))]
    flat = (tag and list(root.iter(tag))) or flat
    if not flat:
        raise DataError(f"{place} holds no table. Expected one element for each row.")
    tag = Counter(element.tag for element in flat).most_common(1)[0][0]
    rows = [row for row in flat if row.tag == tag]
    parents = {id(row): parent for parent in root.iterfind(".//*") for row in parent if row.tag == tag}
    records = [_cells(row, parents.get(id(row))) for row in rows]
    headers = list(dict.fromkeys(name for record in records for name in record))
    if len(headers) > _MAX_COLUMNS:
        raise DataError(f"{place} holds no table: its <{tag}> elements have over {_MAX_COLUMNS} different fields.")
    if len(records) * len(headers) > _MAX_CELLS_PER_BYTE * len(content) + 10**6:
        raise DataError(f"{place} holds no table: its <{tag}> elements have hardly a field in common.")
    columns = text_columns([[record.get(name, "") for name in headers] for record in records], len(headers))
    holders = _holders(root, rows)
    around = _cells_around(rows, holders)
    parts = {id(part): part for each in around for part in each}
    taken = {f"{group.tag}/{name}" for group in parents.values() for name in group.attrib}
    further = list(dict.fromkeys(path for part in parts.values() for path in part if path not in taken))[:_MAX_COLUMNS]

    @cache
    def cells(position: int) -> pa.Array:
        if position < len(headers):
            return columns[position]
        path = further[position - len(headers)]
        return pa.array([next((part[path] for part in each if path in part), "") for each in around], pa.string())

    numbers = np.arange(1, len(records) + 1)
    notes = _mixed_kinds(place, tag, holders)
    return Sheet(place, [*headers, *further], cells, numbers, notes=notes, element=tag, borrowed=len(further))
