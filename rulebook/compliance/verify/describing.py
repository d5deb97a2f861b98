"""The groups and tests of a limit for the listed bonds: from a review of the data, or from the file's own columns."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from functools import cached_property
from typing import assert_never

import numpy as np
from attrs import field

from rulebook.compliance.verify.holdings import Listing
from rulebook.documents.prose import phrase
from rulebook.engine.arrays import NO_BONDS, Ints, TextCodes, Values, floats, gather
from rulebook.engine.context import RunContext, warn_of_near_misses
from rulebook.engine.expressions import PURE, Evaluator, Snapshot
from rulebook.engine.timetable import ReviewDates
from rulebook.errors import DataError
from rulebook.market.findings import FindingError
from rulebook.market.guesses import guessed_in
from rulebook.market.spelling import lookalikes
from rulebook.market.table import Table
from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.builtins import COLUMN_KINDS
from rulebook.model.program import Program
from rulebook.model.schema import SCHEMAS, Field
from rulebook.model.traversal import reachable, target_of
from rulebook.model.types import MONEY
from rulebook.records import frozen
from rulebook.vocabulary.lists import some

# In a fund's file, an amount is the fund's own.
_BUILT_IN = {
    name: field
    for table in ("countries", "bonds")
    for name, field in SCHEMAS[table].fields.items()
    if name not in ("amount", "features")
}
_ISIN_OR_CUSIP = re.compile(r"([A-Z]{2}[A-Z\d])?[A-Z\d]{8}\d")


class UnknownError(Exception):
    """A value that cannot be had. The message says why."""


@frozen(eq=False)
class Described:
    """A value for each listed bond. `context` knows its words."""

    values: Values
    context: RunContext
    from_file: bool


def columns_for(program: Program) -> dict[str, Field]:
    """The columns of a holdings file that could tell the limits something."""
    fields = {}
    ensures = (ensure for solve in program.all(s.Solve) for ensure in solve.ensures)
    for name in reachable(*program.all(s.Limit), *ensures, enter=lambda target: isinstance(target, s.Let)):
        if not isinstance(name, e.Name):
            continue
        kind = name.type.domain if name.type.domain in ("country", "currency") else name.type.kind
        if isinstance(name, e.BuiltinName) and name.name in _BUILT_IN:
            fields[name.name] = _BUILT_IN[name.name]
        elif isinstance(target_of(name), s.Let | s.Split | s.Column) and kind in COLUMN_KINDS:
            fields[name.name] = Field(kind)
    return fields


def file_context(program: Program, table: Table) -> RunContext:
    """A context with no market, whose words are those of the rules and of the file."""
    context, labels = RunContext(program, None), [*(table.column("id").labels or ())]
    for name in columns_for(program):
        with suppress(DataError):  # it is reported by the limit that needs it
            if table.has(name):
                labels += table.column(name).labels or ()
    context.texts = TextCodes([*context.texts.labels, *labels])
    return context


def near_misses_in(program: Program, table: Table) -> Iterator[str]:
    """Warnings of text that the rules test for, and that the file only nearly has."""

    def labels(_: str, name: str) -> tuple[str, ...]:
        is_read = name in table.schema.fields and table.has(name)
        return (table.quietly().column(name).labels or ()) if is_read else ()

    return warn_of_near_misses(program, labels)


class FileEvaluator(Evaluator):
    """An evaluator over the rows of a listing. It raises UnknownError for whatever the file does not say."""

    def __init__(self, context: RunContext, table: Table, listing: Listing, dates: ReviewDates | None) -> None:
        days = {"selection_day": dates.selection, "rebalance_day": dates.rebalance} if dates else {}
        super().__init__(
            Snapshot(context, NO_BONDS, dates.rebalance if dates else 0),
            {name: floats(day) for name, day in days.items()},
        )
        self.table, self.rows, self.columns = table, listing.rows, columns_for(context.program)

    @cached_property
    def guessed(self) -> set[str]:
        """The columns that the file says were guessed, and the issuer if bonds' ids stand in for it."""
        guessed = guessed_in(self.table)
        if "issuer" in self.columns:
            quiet = self.table.quietly()
            both = set(quiet.column("issuer").labels or ()).intersection(quiet.column("id").labels or ())
            if any(map(_ISIN_OR_CUSIP.fullmatch, both)):
                guessed.add("issuer")
        return guessed

    def fully_relaxed(self, solve: s.Solve) -> "FileEvaluator":
        """The same, with each parameter that a solve may relax as far as it can go."""
        other, ends = copy(self), dict[int, float]()
        for each in solve.relaxations:
            key = each.parameter.target.id
            further = max if each.rises else min
            ends[key] = further(ends.get(key, float(self.value(each.parameter))), float(self.value(each.end)))
        other.relaxed, other._cache = ends, {}
        return other

    def group(self, node: e.Name) -> Values:
        """The values by which bonds are grouped. Any words will do, even those that the rules do not know."""
        if not self._has_column(node):
            return self.value(node)
        values = self._column(node)
        if node.type.kind == "text" and node.name != "id":
            names = [self.context.texts.label(code) for code in np.unique(values[~np.isnan(values)])]
            for second, first in lookalikes(names).items():
                raise UnknownError(f"the file spells one {node.name} as both {names[first]} and {names[second]}")
        return values

    def value(self, node: e.Expr) -> Values:
        if isinstance(node, e.Name) and self._has_column(node):
            return self._known_words(node)
        if isinstance(node, e.DefinedName) and isinstance(node.target, s.Split | s.Column):
            raise UnknownError(f"the file has no column {node.name}")
        if self._needs_market(node):
            raise UnknownError(f"it needs market data, for “{phrase(node, self.context.program)}”")
        return super().value(node)

    def builtin(self, name: str) -> Values:
        if name in ("bond", "id"):
            return self._column(e.builtin("id"))
        if name in self.given:
            return self.given[name]
        raise UnknownError(f"the file has no column {name}" if name in _BUILT_IN else f"{name} needs market data")

    def _dated(self, param: s.Param, evaluate: Callable[[e.Expr], Values]) -> Values:
        if param.changes and not self.given:
            raise UnknownError(f"{param.name.name} changes over time, and no date is given")
        return super()._dated(param, evaluate)

    def _needs_market(self, node: e.Expr) -> bool:
        """Whether the node itself reads market data, whatever its operands do."""
        match node:
            case e.Aggregate() | e.Window() | e.AsOf() | e.Has() | e.MonthDay():
                return True
            case e.Call():
                return node.function not in PURE
            case e.Literal():
                return node.type == MONEY and node.unit != self.context.program.currency
            case e.BuiltinName() | e.DefinedName() | e.SeriesName() | e.ListOf() | e.Not() | e.Negative() | e.Case():
                return False
            case e.Arithmetic() | e.Logic() | e.Comparison() | e.Membership() | e.Buffered() | e.ShiftedDay():
                return False
        assert_never(node)

    def _known_words(self, node: e.Name) -> Values:
        """A column of the file, which may hold only the words that its type allows."""
        values = self._column(node)
        if node.type.choices:
            words = {self.context.texts.label(code) for code in values[~np.isnan(values)]}
            if strange := sorted(words.difference(node.type.choices)):
                raise UnknownError(f"the file's {node.name} has {some(strange)}, which the rules do not know")
        return values

    def _has_column(self, node: e.Name) -> bool:
        return node.name in self.columns and not isinstance(target_of(node), s.Param) and self.table.has(node.name)

    def _column(self, node: e.Name) -> Values:
        try:
            values, labels = self.table.column(node.name)
        except DataError as error:
            cause = error.finding.in_one_line() if isinstance(error, FindingError) else " ".join(str(error).split())
            raise UnknownError(f"the file's {node.name} cannot be read: {cause}") from None
        values = values if labels is None else self.context.recode(values, labels)
        return floats(values[self.rows] / (100 if node.type.kind == "percent" else 1))


@frozen(eq=False)
class Describer:
    """The source of values for the listed bonds: the review or the file, whichever lacks fewer, and never a mix.

    `rows` are those in `review`, or -1, of the listed bonds and any more. `guesses` gathers the guessed
    columns on which the values have rested.
    """

    file: FileEvaluator
    review: Evaluator | None
    rows: Ints
    guesses: set[str] = field(factory=set)

    def describe(self, node: e.Expr, *, as_group: bool = False) -> Described:
        found = []
        if self.review:
            values = self.review.value(node)
            values = gather(values, self.rows, np.nan) if values.ndim else np.full(len(self.rows), values)
            found.append(Described(values, self.review.context, from_file=False))
        if not found or np.isnan(found[0].values).any():
            try:
                values = self.file.group(node) if as_group and isinstance(node, e.Name) else self.file.value(node)
                unlisted = np.full(len(self.rows) - values.size, np.nan if values.ndim else values)
                found.append(Described(np.append(values, unlisted), self.file.context, values.ndim > 0))
            except UnknownError:
                if not found:
                    raise
        best = min(found, key=lambda each: np.isnan(each.values).sum())
        is_files = best.context is self.file.context
        guessed = self.file.guessed if is_files else guessed_in(best.context.market.bonds.table)
        if guessed:
            self.guesses.update(guessed.intersection(_columns_under(node)))
        return best


def _columns_under(node: e.Expr) -> Iterator[str]:
    """The built-in names that a value reads. A fact of the issuer reads the issuer."""
    for part in reachable(node):
        if isinstance(part, e.BuiltinName):
            yield part.name
        elif isinstance(part, s.Column) and part.table == "issuers":
            yield "issuer"
