"""Text in the usual encodings, as UTF-8."""

import codecs
import re

from rulebook.errors import DataError
from rulebook.market.files.sheet import ReaderWarning
from rulebook.market.findings import CellLocation

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_ADVICE = (
    'Save it as UTF-8, or name its encoding in mapping.toml: encoding = "cp1250" for Central Europe, or cp1251 for '
    "Cyrillic, cp1254 for Turkish, cp932 for Japanese, cp949 for Korean, gbk or big5 for Chinese."
)
# A byte that is not UTF-8 decodes to a surrogate. Western text has them singly or in pairs, and never these six.
_STRAY = re.compile("[\udc80-\udcff]")
_NOT_WESTERN = re.compile("[\udc81\udc83\udc8d\udc8f\udc90\udc9d]|[\udc80-\udcff][^\x00-\x7f]{2}")


def as_utf8(place: str, content: bytes, encoding: str | None) -> tuple[bytes, list[ReaderWarning]]:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), encoding) or _wide_encoding(content)
    notes: list[ReaderWarning] = []
    if encoding or not content.isascii():
        try:
            text = content.decode(encoding or "utf-8")
        except UnicodeError as error:
            row = _row_at(content, getattr(error, "start", 0))
            text = content.decode("utf-8", "surrogateescape")
            if encoding or _NOT_WESTERN.search(text):
                raise DataError(f"{place}, row {row}: this is not {encoding or 'UTF-8'} text. {_ADVICE}") from None
            text = _STRAY.sub(lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252"), text)
            case = CellLocation(place, row, None, "this is not UTF-8, so it was read as Windows-1252")
            notes.append(ReaderWarning("encoding", case, f"Names may be misspelt. {_ADVICE}"))
        content = text.lstrip("\ufeff").encode(errors="replace")
    content = content.rstrip(b"\x00\x1a")
    if (zero := content.find(b"\x00")) >= 0:
        raise DataError(
            f"{place}, row {_row_at(content, zero)}: a NUL character, so the file is damaged or is not text. "
            "Save the table again as CSV, XLSX or Parquet."
        )
    return content, notes


def _row_at(content: bytes, offset: int) -> int:
    return content.count(b"\n", 0, offset) + 1


def _wide_encoding(content: bytes) -> str | None:
    """The encoding of UTF-16 with no mark, which shows in the zero that comes with every Latin letter."""
    start = content[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 3:
            return encoding
    return None
