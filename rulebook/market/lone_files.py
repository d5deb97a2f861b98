"""Tables that stand alone, outside a data folder: holdings, members, published levels and downloads."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import attrs
import pandas as pd

from rulebook.errors import DataError
from rulebook.market.files import open_file, whole_sheet
from rulebook.market.files.sheet import ReadOptions, Sheet, frame_sheet
from rulebook.market.findings import FindingError, Log
from rulebook.market.layout import read_options
from rulebook.market.mapping import MAPPING_FILE, TableMapping, mapping_beside
from rulebook.market.table import Table
from rulebook.market.table_source import TableSource
from rulebook.model.schema import Schema

LoneFile = str | os.PathLike[str] | pd.DataFrame
_NO_MAPPING = TableMapping()


def mapping_of(source: LoneFile, *sections: str, data: object = None) -> TableMapping:
    """A file's mapping, from the first of these sections. That of the `data` counts too, if it is a folder."""
    if isinstance(source, pd.DataFrame):
        return _NO_MAPPING
    return mapping_beside(Path(source), sections, Path(data) if isinstance(data, str | os.PathLike) else None)


@contextmanager
def placing_the_mapping(section: str) -> Iterator[None]:
    """Adds to an error that advises a mapping where that mapping goes."""
    try:
        yield
    except DataError as error:
        if f" in {MAPPING_FILE}" not in str(error):
            raise
        where = f"\nPut {MAPPING_FILE} beside the {section} file, with the setting on a line below [{section}]."
        if isinstance(error, FindingError):
            raise FindingError(attrs.evolve(error.finding, advice=error.finding.advice + where)) from None
        raise DataError(f"{error}{where}") from None


def read_table(source: LoneFile, schema: Schema, log: Log | None = None, mapping: TableMapping = _NO_MAPPING) -> Table:
    """What the readers assumed is in the table's `log`."""
    log = log or Log()
    sheets = read_sheets(source, read_options(schema, mapping), schema.name)
    return table_of(((sheet, mapping) for sheet in sheets), schema, log)


def read_sheets(source: LoneFile, options: ReadOptions, table: str) -> list[Sheet]:
    if isinstance(source, pd.DataFrame):
        return [frame_sheet(table, source)]
    if Path(source).is_dir():
        raise DataError(f"{source} is not a file. To read a folder's files as one table, zip them.")
    return list(map(whole_sheet, open_file(Path(source), str(source), options, table)))


def table_of(sheets: Iterable[tuple[Sheet, TableMapping]], schema: Schema, log: Log) -> Table:
    return Table(schema, [TableSource(sheet, schema, mapping, log) for sheet, mapping in sheets], log)
