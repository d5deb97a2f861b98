"""A level's trace as a workbook, whose sums are formulas that a reader can follow."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from io import BytesIO
from typing import Any

from rulebook.compliance.explain.model import Fact, LevelExplanation, LevelTrace
from rulebook.compliance.words import cited_after
from rulebook.documents.pages import SYNTHETIC
from rulebook.errors import RulebookError
from rulebook.records import frozen
from rulebook.results.xlsx_format import CELL_CHARACTERS, CREATED, write_text

_MONEY, _PRICE, _LEVEL, _RETURN, _DATE = "#,##0.00", "0.000000", "0.0000000000", "0.00000000%", "yyyy-mm-dd"


@frozen
class _Formula:
    """One of our own, with the value that a viewer shows if it does not calculate."""

    text: str
    value: float


_Cell = str | float | date | _Formula | None


def trace_workbook(found: LevelExplanation, key: Mapping[str, str]) -> bytes:
    import xlsxwriter

    content = BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": CREATED})
        _summary(book, found, key)
        if found.trace and found.trace.holdings:
            _bonds(book, found.trace)
        if found.trace and found.trace.entries:
            _entries(book, found.trace)
    return content.getvalue()


def _summary(book: Any, found: LevelExplanation, key: Mapping[str, str]) -> None:
    rows: list[tuple[str, _Cell, str]] = [
        ("Index", found.title, "@"),
        ("Series", found.series, "@"),
        ("Date", date.fromisoformat(found.date), _DATE),
        ("Level as published", found.level, "General"),
        ("Level before rounding", found.unrounded, _LEVEL),
    ]
    trace = found.trace
    if trace:
        rows += [
            ("Previous date", date.fromisoformat(trace.previous_date), _DATE),
            ("Previous level", trace.previous_level, _LEVEL),
            ("Published return", _Formula("=IF(B7=0,0,B5/B7-1)", trace.day_return), _RETURN),
        ]
    if trace and trace.holdings:
        last = len(trace.holdings) + 1
        rows += [
            (f"Opening, {trace.currency}", _Formula(f"=SUM(Bonds!F2:F{last})", trace.opening or 0), _MONEY),
            (f"Closing, {trace.currency}", _Formula(f"=SUM(Bonds!I2:I{last})", trace.closing or 0), _MONEY),
            ("The bonds' return", _Formula(f"=SUM(Bonds!J2:J{last})", trace.bonds_return or 0), _RETURN),
            ("Added by the formula", _Formula("=B8-B11", trace.added or 0), _RETURN),
        ]
    rows.append(("", None, "@"))
    rows += [(label, text, "@") for label, text in _notes(found, key)]
    sheet, bold = book.add_worksheet("Summary"), book.add_format({"bold": True, "valign": "top"})
    sheet.set_column(0, 0, 24)
    sheet.set_column(1, 1, 110)
    for row, (label, value, shape) in enumerate(rows):
        _write(sheet, row, 0, label, bold)
        style = {
            "num_format": "General" if shape == "@" else shape,
            "align": "left",
            "valign": "top",
            "text_wrap": True,
        }
        _write(sheet, row, 1, value, book.add_format(style))


def _notes(found: LevelExplanation, key: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    yield "Answer", found.answer
    if found.synthetic:
        yield "Synthetic data", SYNTHETIC
    if found.trace:
        yield "The day's return", " ".join(found.trace.summary)
    if found.says and found.arithmetic:
        yield "Formula", cited_after(found.says, found.cites)
        yield "Arithmetic", found.arithmetic
        yield from (("", text) for text in _texts(found.facts))
    if found.result:
        yield "Source", " ".join(found.result.notes)
        yield from (("The result lacks", text) for text in found.result.lacks)
        yield "Rules that were run", f"{found.result.rules_file}, SHA-256 {found.result.rules_sha256}"
    else:
        yield "Source", "Calculated from the rules and the data, and not read from a stored result."
    yield from (("Warning", text) for text in found.warnings)
    if found.trace and found.trace.holdings:
        yield from ((term, f"{meaning[0].upper()}{meaning[1:]}.") for term, meaning in key.items())


def _texts(facts: Sequence[Fact]) -> Iterator[str]:
    for fact in facts:
        yield fact.text
        yield from _texts(fact.because)


def _bonds(book: Any, trace: LevelTrace) -> None:
    columns = {"Bond": "@", "Name": "@", "Face": _MONEY, "Price": _PRICE, "Accrued": _PRICE}
    columns |= dict.fromkeys(["Opening", "Value", "Cash", "Closing"], _MONEY)
    columns |= {"Contribution": _RETURN, "Paid that day": _MONEY}
    rows: list[list[_Cell]] = []
    for n, each in enumerate(trace.holdings, 2):
        closing = _Formula(f"=G{n}+H{n}", each.closing)
        contribution = _Formula(f"=(I{n}-F{n})/Summary!$B$9", each.contribution)
        described: list[_Cell] = [each.id, each.name, each.face, each.price, each.accrued]
        rows.append([*described, each.opening, each.value, each.cash, closing, contribution, each.paid])
    _table(book, "Bonds", columns, rows)


def _entries(book: Any, trace: LevelTrace) -> None:
    columns = {"Booked": _DATE, "Settles": _DATE, "Bond": "@", "Kind": "@", "Face": _MONEY, "Amount": _MONEY}
    rows: list[list[_Cell]] = []
    for each in trace.entries:
        booked, settled = date.fromisoformat(each.trade_date), date.fromisoformat(each.settlement_date)
        rows.append([booked, settled, each.id, each.kind, each.face, each.amount])
    _table(book, "Entries", columns, rows)


def _table(book: Any, title: str, columns: Mapping[str, str], rows: list[list[_Cell]]) -> None:
    sheet = book.add_worksheet(title)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), len(columns) - 1)
    for column, (heading, shape) in enumerate(columns.items()):
        sheet.set_column(column, column, 40 if heading == "Name" else 20)
        _write(sheet, 0, column, heading, book.add_format({"bold": True}))
        style = book.add_format({"num_format": shape})
        for row, cells in enumerate(rows, 1):
            _write(sheet, row, column, cells[column], style)


def _write(sheet: Any, row: int, column: int, value: _Cell, style: Any) -> None:
    if isinstance(value, _Formula):
        sheet.write_formula(row, column, value.text, style, value.value)
    elif isinstance(value, date):
        sheet.write_datetime(row, column, value, style)
    elif isinstance(value, str):
        if len(value) > CELL_CHARACTERS:
            raise RulebookError(f"a text of {len(value):,} characters does not fit in a cell; write .html instead")
        write_text(sheet, row, column, value, style)
    elif value is not None:
        sheet.write_number(row, column, value, style)
