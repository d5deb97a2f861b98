"""Files of any supported format as sheets. The format is told from the content, not from the name."""

import re
from pathlib import Path

import attrs

from rulebook.errors import DataError
from rulebook.market.files.archives import (
    ZIP,
    check_nested,
    gunzipped,
    matching,
    member_bytes,
    member_names,
    open_zip,
    read_bytes,
)
from rulebook.market.files.delimited import delimited_sheet
from rulebook.market.files.markup import xml_sheet
from rulebook.market.files.parquet import ParquetFile
from rulebook.market.files.sheet import ReadOptions, Sheet, partition_of, with_partition
from rulebook.market.files.workbook import Workbook, is_workbook
from rulebook.vocabulary.lists import some

SUFFIX = re.compile(r"(\.(csv|tsv|txt|xml)(\.gz|\.zip)?|\.(xlsx|xlsm|xls|ods|parquet|pq|zip|gz))$", re.IGNORECASE)
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one locked by a password",
    b"%PDF": "a PDF",
    b"BZh9": "packed with bzip2",
    b"\xfd7zXZ": "packed with xz",
    b"\x1f\x8b": "packed twice",
}


def open_file(path: Path, place: str, options: ReadOptions, table: str = "") -> list[Sheet | ParquetFile]:
    """The tables in a file: one, unless it is a zip of several, or the mapping names several sheets."""
    if path.suffix.lower() in (".parquet", ".pq") and path.is_file():
        return [ParquetFile(place, path)]
    return open_content(place, read_bytes(path), options, table)


def open_content(
    place: str, content: bytes, options: ReadOptions, table: str = "", *, nested: bool = False
) -> list[Sheet | ParquetFile]:
    if not nested:
        check_nested(place, content)
        content = gunzipped(place, content)
    if content.startswith(ZIP):
        archive = open_zip(place, content)
        if is_workbook(archive):
            return [*Workbook(place, content).only_table(options, table)]
        members = member_names(archive)
        names = [name for name in members if SUFFIX.search(name)]
        names = [name for name in names if not (options.skipped and name.lower().startswith(options.skipped))]
        if options.member:
            names = matching(members, options.member)
        elif options.sheet and (chosen := matching(members, options.sheet)):
            names, options = chosen, attrs.evolve(options, sheet=None)
        names = [name for name in names if not name.lower().endswith(".txt")] or names
        if members and not (names or nested or "mimetype" in archive.namelist()):
            raise DataError(
                f"{place} holds no table that can be read: it has {some(members, 3)}, and no name that ends like .csv. "
                "If they are tables all the same, give their name or pattern under `sheet` in mapping.toml."
            )
        if nested or not names or "mimetype" in archive.namelist():
            raise DataError(f"{place} holds no table that can be read. Save the table as CSV, XLSX or Parquet.")
        return [
            in_folders(_among(opened, names), name)
            for name in names
            for opened in open_content(
                f"{place}/{name}", member_bytes(place, archive, name), options, table, nested=True
            )
        ]
    if content.startswith(b"PAR1"):
        return [ParquetFile(place, content)]
    for start, what in _UNREAD.items():
        if content.startswith(start):
            raise DataError(f"{place} is {what}. Save the table as CSV, XLSX or Parquet.")
    opening = content[:1000].removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    if opening.startswith((b"<!doctype html", b"<html", b"<table")):
        raise DataError(f"{place} is a web page, not a table. Download it again, or save the table as CSV.")
    if re.match(rb'(\[\s*)?\{\s*"', opening):
        raise DataError(f"{place} is JSON. Save the table as CSV, XLSX or Parquet.")
    if opening.startswith(b"version https://git-lfs"):
        raise DataError(f"{place} is a Git LFS pointer, not the table. Fetch it with `git lfs pull`.")
    if opening.startswith(b"<?xml") or (opening.startswith(b"<") and re.search(rb"</|/>", content[-1000:])):
        return [xml_sheet(place, content, options.sheet)]
    return [delimited_sheet(place, content, options)]


def _among(opened: Sheet | ParquetFile, names: list[str]) -> Sheet | ParquetFile:
    return attrs.evolve(opened, has_siblings=len(names) > 1) if isinstance(opened, Sheet) else opened


def in_folders(opened: Sheet | ParquetFile, path: str) -> Sheet | ParquetFile:
    """A table with the columns that its path gives, within the data folder or the zip."""
    if isinstance(opened, Sheet):
        return with_partition(opened, partition_of(path))
    opened.partition |= partition_of(path)
    return opened


def whole_sheet(opened: Sheet | ParquetFile) -> Sheet:
    return opened.sheet() if isinstance(opened, ParquetFile) else opened
