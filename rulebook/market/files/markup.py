"""XML, and XML tables: one repeated element, with a cell in each attribute or child."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import islice
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

import numpy as np
import pyarrow as pa

from rulebook.errors import DataError
from rulebook.market.files.sheet import Sheet, text_columns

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


def _nested_cells(element: Element, path: str, skipped: str, depth: int) -> Iterator[tuple[str, str]]:
    """The texts and attributes at and below an element, by path. Lists, and elements of one tag, are passed over."""
    yield from ((f"{path}/{name}", text) for name, text in element.attrib.items() if not name.startswith("xmlns"))
    yield from ((path, text) for text in _own_text(element).values())
    for child in _single_children(element) if depth else ():
        if child.tag != skipped:
            yield from _nested_cells(child, f"{path}/{child.tag}", skipped, depth - 1)


def _cells_around(root: Element, rows: list[Element]) -> list[list[dict[str, str]]]:
    """For each row, the cells deeper in it, and those of each element that holds it."""
    parents = {child: parent for parent in root.iter() for child in parent}

    @cache
    def of_holder(holder: Element, inner: str) -> dict[str, str]:
        return dict(islice(_nested_cells(holder, holder.tag, inner, _MAX_DEPTH), _MAX_COLUMNS))

    def around(row: Element) -> Iterator[dict[str, str]]:
        nested = (cell for child in _single_children(row) for cell in _nested_cells(child, child.tag, "", _MAX_DEPTH))
        yield {path: text for path, text in islice(nested, _MAX_COLUMNS) if "/" in path}
        inner = row
        while inner in parents:
            yield of_holder(parents[inner], inner.tag)
            inner = parents[inner]

    return [list(filter(None, islice(around(row), _MAX_DEPTH))) for row in rows]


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
    around = _cells_around(root, rows)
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
    return Sheet(place, [*headers, *further], cells, numbers, element=tag, borrowed=len(further))
