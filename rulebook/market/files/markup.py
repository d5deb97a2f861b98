"""XML, and flat XML tables: one repeated element, with a cell in each attribute or child."""

from collections import Counter
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np

from rulebook.errors import DataError
from rulebook.market.files.sheet import Sheet, text_columns

_MAX_COLUMNS = 500
_MAX_CELLS_PER_BYTE = 2


def parse_xml(place: str, content: bytes) -> ElementTree.Element:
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


def _own_text(row: ElementTree.Element) -> dict[str, str]:
    return {row.tag: row.text} if row.text and row.text.strip() else {}


def _cells(row: ElementTree.Element, group: ElementTree.Element | None) -> dict[str, str]:
    own = row.attrib | {cell.tag: cell.text or "" for cell in row if not len(cell)} | _own_text(row)
    # The group's come last, since a mapping may give columns by number.
    shared = {} if group is None else group.attrib
    return own | {name: text for name, text in shared.items() if name not in own}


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
    return Sheet(place, headers, columns.__getitem__, np.arange(1, len(records) + 1), element=tag)
