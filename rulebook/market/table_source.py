"""One file or sheet of an input table, with the parsing of its columns."""

import re
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import cached_property
from itertools import compress

import attrs
import numpy as np
import pyarrow as pa

from rulebook.errors import DataError
from rulebook.market.absent import lacking_error
from rulebook.market.arrays import Column, Flags, Floats, Indexes
from rulebook.market.cell_advice import advice_on_cells
from rulebook.market.cells.dates import DATE_KINDS, orders_shown, parse_dates
from rulebook.market.cells.distinct import (
    CellError,
    Fault,
    Parsed,
    as_text,
    cell_text,
    distinct,
    is_text,
    parse_each,
    python_values,
)
from rulebook.market.cells.numbers import NUMBER_KINDS, marks_in_amounts, marks_shown, parse_numbers
from rulebook.market.cells.words import LABEL_PARSERS, VALUE_PARSERS, currency_pair
from rulebook.market.contents import first_cells
from rulebook.market.files.sheet import Sheet
from rulebook.market.findings import CellLocation, Log, Severity, quoted
from rulebook.market.headers import position_of, quoted_headers
from rulebook.market.layout import EXCHANGE_RATES, kept, kind_of, lay_out
from rulebook.market.made_columns import with_made_columns
from rulebook.market.mapping import HOLDINGS, MEMBERS, TableMapping, dividend_and_column
from rulebook.market.spelling import suggestion
from rulebook.market.two_headers import only_closes
from rulebook.model.schema import Field, Schema

_SAMPLE_ROWS = 300
_MOST_HEADERS = 500
_LABEL_COLUMNS = 3
_LONGEST_CODE = 3  # a code is close to many names by chance
_OTHER_ID = re.compile("cusip|sedol|figi", re.IGNORECASE)
_KEYS = ("date", "id", "name", "currency", "country")
BLANK_REPEATS = (
    "If it is written only on the first row of each block, as by a pivot table, fill it in on every row: there, choose "
    "Repeat All Item Labels. A row of cash or another asset is no repeat: give it the id CASH."
)


class TableSource:
    """A sheet that is read under a table's schema and mapping. A table has one for each of its files."""

    def __init__(self, sheet: Sheet, schema: Schema, mapping: TableMapping, log: Log) -> None:
        if schema.wide and not (mapping.columns or mapping.keep):
            sheet = only_closes(sheet)
        self.before_keep = with_made_columns(sheet, mapping)
        sheet = kept(self.before_keep, mapping.keep)
        self.sheet, self.schema, self.mapping, self.log = sheet, schema, mapping, log
        self.layout = lay_out(sheet, schema, mapping)
        self.size = len(self.layout.rows)
        self.refused: dict[str, list[Indexes]] = {}
        missing = [name for name, field in schema.fields.items() if field.required and not self.has(name)]
        if missing and (self.size or sheet.headers):
            raise self.lacks(missing[0], wanted=" or ".join(missing))
        for note in sheet.notes:
            log.add("warning", note.kind, schema.name, note.advice, 1, [note.case])

    def first_texts(self, header: str) -> set[str]:
        return set(first_cells(self.sheet, list(self.sheet.headers).index(header))) - {""}

    def logging_to(self, log: Log) -> "TableSource":
        other = copy(self)
        other.log = log
        return other

    def has(self, column: str) -> bool:
        return column in self.layout.cells

    @property
    def unread(self) -> list[str]:
        """The headers of the columns that are not read. A wide table's other headers are its keys."""
        if self.layout.spread is not None:
            return []
        used = set(self.layout.positions.values())
        used.update(position_of(self.sheet, part) for parts in self.mapping.joins.values() for part in parts)
        return [header for at, header in enumerate(self.sheet.headers) if at not in used and header]

    @property
    def section(self) -> str:
        """The section of the mapping that is advised. That for holdings serves members too."""
        return HOLDINGS if self.schema.name == MEMBERS else self.schema.name

    def lacks(self, column: str, wanted: str = "") -> DataError:
        """The error for a missing column. `wanted` words it, where several would do."""
        return lacking_error(self.sheet, self.schema, self.layout.cells, self.section, column, wanted)

    def advice_on_absent(self, columns: Sequence[str]) -> str:
        """The headers that are not read, and the setting that takes these columns from them. "" if all are read."""
        if not (unread := self.unread):
            return ""
        pairs = ", ".join(f'{name} = "..."' for name in columns)
        return (
            f"Not read in {self.sheet.place}: {quoted_headers(unread)}. "
            f"If it is among them, say which in mapping.toml: [{self.section}] columns = {{ {pairs} }}"
        )

    def omits_repeats(self, name: str, blank: Flags) -> bool:
        """Whether a key seems to be left out wherever it repeats: rows of figures lack it, below one that has it."""
        rows = np.flatnonzero(blank & (np.cumsum(~blank) > 0))[:_SAMPLE_ROWS]
        if name == "id" and self.layout.spread is None:
            codes = (self.sheet.cells(at) for at, header in enumerate(self.sheet.headers) if _OTHER_ID.match(header))
            if any(all(as_text(cells.take(rows)).to_pylist()) for cells in codes):
                return False
        others = [other for other in self.layout.cells if other != name and other not in self.mapping.constants]
        columns = [as_text(self.cells(other).take(rows)).to_pylist() for other in others]
        lines = [" ".join(cells).lower() for cells in zip(*columns, strict=True)]
        is_total = np.zeros(len(rows), bool)
        if self.layout.spread is None:  # a total's label may be in a column that is not read
            for at in range(min(self.sheet.width, _LABEL_COLUMNS)):
                labels = as_text(self.sheet.cells(at).take(rows)).to_pylist()
                is_total |= np.array(["total" in text.lower() for text in labels], bool)
        count = sum(any(map(str.isdigit, line)) and "total" not in line for line in compress(lines, ~is_total))
        return count > 1 or (count == 1 and 4 * count >= self.size)

    def require_readable(self) -> None:
        """Raises now what fetching a column would raise later, as for two columns of one name."""
        for name in self.layout.cells:
            self.cells(name)

    def cells(self, column: str) -> pa.Array:
        return self.layout.cells[column]()

    def locate(self, index: int, column: str | None, problem: str) -> CellLocation:
        position = self.layout.positions.get(column or "")
        if position is None and self.layout.spread is not None:
            position = int(self.layout.spread[index])
        header = column if position is None else quoted(self.sheet.headers[position] or column)[1:-1]
        header = header and header.removeprefix("column ")  # as in a file with no header
        return CellLocation(self.sheet.place, int(self.layout.rows[index]), header, problem)

    def column(self, name: str, *, defaults: bool = True) -> Column:
        """A parsed column, with every bad cell logged. An absent column is blank, and a blank has the default."""
        field = self.schema.fields.get(name, Field("number" if name in self.mapping.factor_columns else "text"))
        if not defaults:
            field = attrs.evolve(field, default=None)
        if not self.has(name):
            if isinstance(field.default, str):
                return Column(np.zeros(self.size), (field.default,))
            blank = np.full(self.size, np.nan if field.default is None else float(field.default))
            return Column(blank, () if field.kind in LABEL_PARSERS else None)
        cells = self.cells(name)
        column, faults, warnings = self._parse(name, cells, field)
        for warning in (self._once_a_cell(name, each) for each in warnings):
            cases = self._fault_cases(name, cells, warning)
            self.log.add("warning", warning.kind, self.schema.name, warning.error.advice, len(warning.rows), cases)
        omits_repeats = False
        if field.required and (blank_rows := np.isnan(column.values)).any():
            for fault in faults:
                blank_rows[fault.rows] = False
            advice = "Fill it in, or remove the row."
            omits_repeats = name in _KEYS and self.omits_repeats(name, blank_rows)
            if omits_repeats:
                advice = BLANK_REPEATS
            elif blank_rows[0]:
                advice = "Fill it in, or remove the row, as you must a row of units."
            faults = [*faults, Fault(np.flatnonzero(blank_rows), CellError("is blank, but is needed", advice))]
        self.refused[name] = [fault.rows for fault in faults]
        if name not in self.mapping.skip_unknown:
            for fault in (self._once_a_cell(name, each) for each in faults):
                cases = self._fault_cases(name, cells, fault)
                advice = fault.error.advice
                if not omits_repeats:
                    advice += advice_on_cells(
                        self.layout, name, field, ~np.isnan(column.values), fault.rows, self.section
                    )
                self.log.add("error", "bad_value", self.schema.name, advice, len(fault.rows), cases)
        if name in self.mapping.scale or name in self.mapping.invert:
            if field.kind not in (*NUMBER_KINDS, "tenor", "months"):
                raise DataError(f"The mapping scales or inverts {self.schema.name}.{name}, which holds no numbers.")
            column = Column(self._converted(name, column.values))
        if name == "usd" and self.schema.name in EXCHANGE_RATES and name not in self.mapping.invert:
            usd = column.values
            return Column(np.divide(1, usd, out=usd.copy(), where=self.dollar_is_base() & (usd > 0)))
        return column

    def dollar_is_base(self) -> Flags:
        """The rows of exchange rates whose currency is a pair such as USDCAD, which is in units per dollar."""
        if not self.has("currency"):
            return np.zeros(self.size, bool)
        codes, texts = distinct(self.cells("currency"))
        is_base: Flags = np.array([pair is not None and pair[0] == "USD" for pair in map(currency_pair, texts)], bool)
        return is_base[codes]

    def _once_a_cell(self, name: str, fault: Fault) -> Fault:
        """A fault with one row for each cell of the file. A wide table repeats its first columns and its headers."""
        layout = self.layout
        if layout.spread is None:
            return fault
        if name in layout.positions:
            places = np.asarray(layout.rows)
        elif name == layout.across:
            places = layout.spread
        else:
            return fault
        return fault._replace(rows=fault.rows[np.unique(places[fault.rows], return_index=True)[1]])

    def column_for(self, name: str, rows: Flags, severity: Severity) -> Column:
        """A parsed extension column. A bad cell is blank, and is logged only if it is in one of these rows."""
        field = self.schema.fields[name]
        if not self.has(name):
            return self.column(name)
        try:
            cells = self.cells(name)
        except DataError as error:  # two columns of that name
            case = CellLocation("", None, None, str(error))
            self.log.add(severity, "unreadable", self.schema.name, "", int(rows.any()), [case])
            return Column(np.full(self.size, np.nan), () if field.kind in LABEL_PARSERS else None)
        (values, labels), faults, _ = self._parse(name, cells, field)
        self.refused[name] = [fault.rows for fault in faults]
        if name not in self.mapping.skip_unknown:
            for fault in faults:
                counted = Fault(fault.rows[rows[fault.rows]], fault.error)
                cases = self._fault_cases(name, cells, counted)
                advice = fault.error.advice + advice_on_cells(
                    self.layout, name, field, ~np.isnan(values), fault.rows, self.section
                )
                self.log.add(severity, "bad_value", self.schema.name, advice, len(counted.rows), cases)
        if labels is None:
            values = self._converted(name, values)
        return Column(values, labels)

    def _parse(self, name: str, cells: pa.Array, field: Field) -> Parsed:
        if field.kind in NUMBER_KINDS:
            parts = self.mapping.joins.get(str(self.mapping.columns.get(name)), ())
            if parts and self.layout.spread is None and name not in self.layout.rewritten:
                return _added([self._numbers(self.sheet.cells(position_of(self.sheet, each)), field) for each in parts])
            return self._numbers(cells, field)
        if field.kind in DATE_KINDS:
            order, zone = self.mapping.dates, self.mapping.time_zone
            return parse_dates(cells, field.kind, order, self.date_order, self.sheet.dates_from_1904, zone)
        labelled = field.kind in LABEL_PARSERS
        kind = kind_of(self.schema, name) if name in self.schema.fields else field.kind
        parse: Callable[[str], str | float | None] = (LABEL_PARSERS if labelled else VALUE_PARSERS)[kind]
        return parse_each(*distinct(cells), parse, labelled=labelled, default=field.default)

    def _numbers(self, cells: pa.Array, field: Field) -> Parsed:
        mark, gaps = self.mapping.decimal, self.schema.has_gaps
        return parse_numbers(cells, field.kind, mark, lambda: self._mark_shown, gaps=gaps)

    def _fault_cases(self, name: str, cells: pa.Array, fault: Fault) -> Iterator[CellLocation]:
        if fault.kind == "time_zone" and pa.types.is_timestamp(cells.type) and cells.type.unit == "ns":
            cells = cells.cast(pa.timestamp("us", cells.type.tz), safe=False)  # nanoseconds would need pandas
        for index in map(int, fault.rows):
            try:
                text = cell_text(python_values(cells.slice(index, 1))[0])
            except (OverflowError, ValueError):
                text = str(cells[index].value)
            hint = suggestion(text, fault.error.choices) if len(text) > _LONGEST_CODE else ""
            subject = quoted(text) if text.strip() else "the cell"
            problem = f"{subject} {fault.error.problem}"
            problem = f"{problem}.{hint}" if hint else problem
            if name == self.layout.across:
                yield attrs.evolve(self.locate(index, name, f"the header {problem}"), row=None)
            else:
                yield self.locate(index, name, problem)

    def _converted(self, name: str, values: Floats) -> Floats:
        factor = self.mapping.scale.get(name, 1)
        if isinstance(factor, str):
            values = self._scaled_by_column(name, values, *dividend_and_column(factor))
        elif (1 / factor).is_integer():
            values = values / (1 / factor)  # 1019 / 10 is 101.9, which 1019 * 0.1 is not
        else:
            values = values * factor
        return np.divide(1, values, out=values.copy(), where=values != 0) if name in self.mapping.invert else values

    def _scaled_by_column(self, name: str, values: Floats, dividend: float | None, column: str) -> Floats:
        factors = self.column(column) if self.has(column) and column not in self.mapping.scale else None
        if factors is None or factors.labels is not None:
            raise DataError(f"The mapping scales {name} by {quoted(column)}, which is no plain column of numbers.")
        by = factors.values if dividend is None else np.where(factors.values == 0, np.nan, factors.values)
        lost = np.flatnonzero(np.isnan(by) & ~np.isnan(values))
        cases = (self.locate(int(at), column, f"the cell gives no factor to scale {name} by") for at in lost)
        self.log.add("warning", "missing_input", self.schema.name, "That figure counts as blank.", len(lost), cases)
        return values * by if dividend is None else values * dividend / by

    def date_order(self) -> str:
        orders = orders_shown(self._sample(DATE_KINDS))
        return orders.pop() if len(orders) == 1 else ""

    @cached_property
    def _mark_shown(self) -> str:
        sample = self._sample(NUMBER_KINDS)
        marks = marks_shown(sample)
        # Columns that are not read may settle a doubt, but do not overturn the point in 1.234.
        if not marks and (self.sheet.delimiter == ";" or any("," in text for text in sample)):
            headers = self.sheet.headers[:_MOST_HEADERS]
            marks = marks_in_amounts(text for header in headers for text in self.first_texts(header))
        if len(marks) == 1:
            return marks.pop()
        return "?" if marks or self.sheet.delimiter == ";" else ""

    def _sample(self, kinds: tuple[str, ...]) -> set[str]:
        """Cells from all the columns of some kinds: one column may show a convention that another leaves open."""
        rows: Indexes = np.arange(0, self.size, 1 + self.size // _SAMPLE_ROWS)
        names = [name for name, field in self.schema.fields.items() if field.kind in kinds and self.has(name)]
        names = [name for name in names if not self.schema.fields[name].extension]
        columns = [self.cells(name) for name in names if name not in self.mapping.constants]
        return {text.strip() for cells in columns if is_text(cells) for text in cells.take(rows).to_pylist() if text}


def _added(parts: Sequence[Parsed]) -> Parsed:
    """The sum of several columns. It is blank where all are, or where one has a bad cell."""
    figures = np.array([part.column.values for part in parts])
    total = np.where(np.isnan(figures).all(axis=0), np.nan, np.nansum(figures, axis=0))
    faults = [fault for part in parts for fault in part.faults]
    for fault in faults:
        total[fault.rows] = np.nan
    return Parsed(Column(total), faults, [warning for part in parts for warning in part.warnings])
