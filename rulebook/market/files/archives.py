"""Bytes from plain, gzipped and zipped files, within a limit on what they unpack to."""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import IO

from rulebook.errors import DataError

LIMIT_VARIABLE = "RULEBOOK_MAX_UNPACKED_MB"
DEFAULT_LIMIT_MB = 2048
MAX_RATIO = 200
MAX_MEMBERS = 20_000
_ALWAYS_ALLOWED = 16 << 20
_BLOCK = 4 << 20
ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, OverflowError)
_MOST_LAYERS = 3  # nothing is read from deeper than a gzipped workbook in a zip


def check_unpacked(place: str, unpacked: int, packed: int) -> None:
    """Refuses a file that unpacks to too much. Real tables shrink some ten times; a bomb would fill the memory."""
    setting = os.environ.get(LIMIT_VARIABLE, "")
    usual = min(DEFAULT_LIMIT_MB << 20, max(_ALWAYS_ALLOWED, MAX_RATIO * packed))
    limit = int(setting) << 20 if setting.isdecimal() else usual
    if unpacked > limit:
        raise DataError(
            f"{place} unpacks to more than {limit >> 20:,} MB, the limit for a file of its size. "
            f"Unpack it yourself, save it as Parquet, or set {LIMIT_VARIABLE} to a higher limit."
        )


def check_nested(place: str, content: bytes) -> None:
    """Holds an archive and the archives inside it to one limit, before any table is read."""
    if content.startswith(_GZIP):
        with unpacking(place), gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            if stream.read(len(ZIP)) != ZIP:
                return  # a lone table is measured as it is read
    total = 0
    for size in _sizes_within(content, _MOST_LAYERS):
        total += size
        check_unpacked(place, total, len(content))


def _sizes_within(content: bytes, layers: int) -> Iterator[int]:
    """The sizes of all that an archive unpacks to, a block at a time. Damage is reported by whatever reads the part."""
    with suppress(*_DAMAGE):
        if content.startswith(_GZIP):
            yield from _sizes_of(gzip.GzipFile(fileobj=io.BytesIO(content)), None, layers)
        elif content.startswith(ZIP):
            archive = zipfile.ZipFile(io.BytesIO(content))
            for member in archive.infolist()[:MAX_MEMBERS]:
                if member.compress_type in _METHODS:
                    with suppress(*_DAMAGE), archive.open(member) as stream:
                        yield from _sizes_of(stream, member.file_size, layers)


def _sizes_of(stream: IO[bytes] | gzip.GzipFile, stated: int | None, layers: int) -> Iterator[int]:
    block = stream.read(len(ZIP))
    is_archive = layers > 1 and block.startswith((ZIP, _GZIP))
    if stated is not None and not is_archive:
        yield stated
        return
    inner = io.BytesIO()
    while block:
        yield len(block)
        if is_archive:
            inner.write(block)
        block = stream.read(_BLOCK)
    yield from _sizes_within(inner.getvalue(), layers - 1)


@contextmanager
def unpacking(place: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise DataError(
            f"{place} cannot be unpacked ({error}). It is damaged, cut short or locked by a password."
        ) from None


def read_bytes(path: Path) -> bytes:
    if not path.is_file():
        raise DataError(f"{path} is not a file." if path.exists() else f"{path} does not exist.")
    try:
        return path.read_bytes()
    except OSError as error:
        raise DataError(f"{path} cannot be read: {error.strerror}.") from None


def gunzipped(place: str, content: bytes) -> bytes:
    if not content.startswith(_GZIP):
        return content
    with unpacking(place), gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
        return _drain(place, stream, len(content))


def open_zip(place: str, content: bytes) -> zipfile.ZipFile:
    """A zip within the limits. The sizes that it states can be trusted: zipfile never returns more."""
    with unpacking(place):
        archive = zipfile.ZipFile(io.BytesIO(content))
    if len(archive.infolist()) > MAX_MEMBERS:
        raise DataError(f"{place} holds more than {MAX_MEMBERS:,} files. Unpack it yourself.")
    if any(member.compress_type not in _METHODS for member in archive.infolist()):
        raise DataError(f"{place} is packed by an unusual method. Unpack it yourself.")
    check_unpacked(place, sum(member.file_size for member in archive.infolist()), len(content))
    return archive


def member_bytes(place: str, archive: zipfile.ZipFile, name: str) -> bytes:
    with unpacking(place), archive.open(name) as stream:
        return b"".join(iter(lambda: stream.read(_BLOCK), b""))


def member_names(archive: zipfile.ZipFile) -> list[str]:
    files = (name for name in archive.namelist() if not name.endswith("/"))
    return sorted(name for name in files if not any(map(is_hidden, PurePosixPath(name).parts)))


def is_hidden(name: str) -> bool:
    """Whether this is a file that systems and editors leave beside the real ones."""
    return name.startswith((".", "~$", "_"))


def _drain(place: str, stream: IO[bytes] | gzip.GzipFile, packed: int) -> bytes:
    unpacked = io.BytesIO()
    while block := stream.read(_BLOCK):
        unpacked.write(block)
        check_unpacked(place, unpacked.tell(), packed)
    return unpacked.getvalue()


def matching(names: list[str], pattern: str) -> list[str]:
    """The files of a zip that have this name or pattern, in any of its folders."""
    return [name for name in names if fnmatchcase(name.rpartition("/")[2], pattern) or fnmatchcase(name, pattern)]
