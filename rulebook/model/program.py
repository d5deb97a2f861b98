"""A checked methodology, arranged for those who run it or describe it."""

import hashlib
from collections.abc import Mapping
from functools import cached_property
from typing import TypeVar

from attrs import field

from rulebook.model import statements as s
from rulebook.model.expressions import AsOf, Call, Expr, Literal, Window, is_of_the_past
from rulebook.model.functions import CallSite, DefinedFunction
from rulebook.model.kept import Kept, KeptKey
from rulebook.model.traversal import base_calls, uses_of
from rulebook.records import frozen
from rulebook.syntax.diagnostics import Diagnostic
from rulebook.syntax.source import Source
from rulebook.syntax.tree import Node, flatten

S = TypeVar("S", bound=s.Statement)
_ABOUT_NUMBERS = {f"W{number}" for number in (*range(307, 311), *range(317, 323), *range(325, 338))}
_CASH = frozenset(("cash", "coupon_cash", "proceeds", "principal"))


@frozen(eq=False)
class Portfolio:
    """A series that selects bonds of its own: the index, or each of its legs."""

    code: str
    title: str
    steps: tuple[s.Step, ...]
    level: s.Formula
    fix_faces: s.FixFaces
    cost: s.Formula | None
    kept: Mapping[KeptKey, Kept] = field(factory=dict)  # what its daily formulas take from each review
    cash_with_interest: Expr | None = None  # the part of its level that is the library's cash with interest

    def steps_at(self, review: str) -> list[s.Step]:
        return [step for step in self.steps if review in step.reviews]


@frozen(eq=False, slots=False)
class Program:
    """A whole methodology: its statements, the files that they came from, and the portfolios that they make."""

    file: s.File
    sources: tuple[Source, ...]
    index: s.Index
    portfolios: tuple[Portfolio, ...]
    warnings: tuple[Diagnostic, ...] = ()
    functions: tuple[DefinedFunction, ...] = ()  # the file's own
    calls: tuple[CallSite, ...] = ()  # of those and of the library's
    linked: Mapping[str, "Program"] = field(factory=dict)  # the other files of its parent and its legs, by code

    @property
    def warnings_about_numbers(self) -> list[str]:
        """The warnings that days or figures may not be what the author meant. Whatever works those out repeats them."""
        return [each.in_one_line() for each in self.warnings if each.code in _ABOUT_NUMBERS]

    @cached_property
    def statements(self) -> list[s.Statement]:
        return flatten(self.file.body)

    def all(self, kind: type[S]) -> list[S]:
        return [node for node in self.statements if isinstance(node, kind)]

    @property
    def code(self) -> str:
        return self.index.code.name

    @cached_property
    def has_legs(self) -> bool:
        return bool(self.all(s.Leg))

    @cached_property
    def parent(self) -> s.Parent | None:
        return next((node for node in self.all(s.Parent) if not node.leg), None)

    @property
    def with_linked(self) -> list["Program"]:
        """This program, and every one that a run of it calculates too."""
        return [self, *(each for other in self.linked.values() for each in other.with_linked)]

    @cached_property
    def reviews(self) -> frozenset[str]:
        """The kinds of review that the schedules name."""
        return frozenset(schedule.name.name for schedule in self.all(s.Schedule))

    @cached_property
    def series(self) -> tuple[str, ...]:
        """The series that a formula can name, in the order of calculation. `families` has the codes of the rest."""
        coded: list[s.Parent | s.Leg | s.Index | s.Subindex | s.Series]
        subindices = [node for node in self.all(s.Subindex) if not node.per]
        parents = [self.parent] if self.parent else []
        coded = [*parents, *self.all(s.Leg), self.index, *subindices, *self.all(s.Series)]
        return tuple(node.code.name for node in coded)

    @cached_property
    def formulas(self) -> Mapping[str, s.Formula]:
        """The formulas outside any leg, by role."""
        return {node.role: node for node in flatten(self.file.body, not_inside=s.Leg) if isinstance(node, s.Formula)}

    @cached_property
    def level_formulas(self) -> Mapping[str, s.Formula | s.Series]:
        """The formula of each leg, of the index and of each further series, by code."""
        formulas: dict[str, s.Formula | s.Series] = {portfolio.code: portfolio.level for portfolio in self.portfolios}
        formulas[self.code] = self.formulas["level"]
        return formulas | {series.code.name: series for series in self.all(s.Series)}

    @cached_property
    def cash_earns_interest(self) -> bool:
        """Whether a level or a series reads the cash together with an interest rate, or compounds it."""
        used = (formula.value.uses for formula in self.level_formulas.values())
        return any(uses & _CASH and uses & {"rate()", "running_product()"} for uses in used)

    @cached_property
    def facts(self) -> Mapping[str, str | float]:
        return {fact.name: fact.value.value for fact in self.all(s.Fact)}

    @property
    def currency(self) -> str:
        return str(self.facts["currency"])

    @property
    def side(self) -> str:
        """The side of the quote for any bond that is not under one of `other_sides`."""
        return str(self.facts["price"])

    @cached_property
    def price_fact(self) -> s.Fact:
        return next(fact for fact in self.all(s.Fact) if fact.name == "price")

    @property
    def other_sides(self) -> tuple[s.OtherSide, ...]:
        return self.price_fact.exceptions

    @property
    def base(self) -> float:
        return float(self.facts["base"])

    @cached_property
    def base_date(self) -> int | None:
        stated = next(fact.detail for fact in self.all(s.Fact) if fact.name == "base")
        return int(stated.value) if stated else None

    @cached_property
    def base_calls(self) -> list[Call]:
        return base_calls(self.file)

    @property
    def decimals(self) -> int:
        return int(self.facts["publish"])

    @cached_property
    def parameters(self) -> Mapping[str, str]:
        """Each parameter's value as written, or as set."""
        return {
            param.name.name: ", ".join(part.span.one_line for part in (param.value, *param.changes))
            for param in self.all(s.Param)
        }

    @cached_property
    def relaxed(self) -> frozenset[int]:
        """The ids of the parameters that a solve may relax, and whose values are therefore not fixed."""
        return frozenset(each.parameter.target.id for solve in self.all(s.Solve) for each in solve.relaxations)

    @cached_property
    def terms(self) -> Mapping[str, str]:
        """What the author wants documents to call some rules and definitions, by name."""
        return {note.about.name: note.term for note in self.all(s.Note) if note.about and note.term}

    @cached_property
    def sha256(self) -> str:
        """Of the text in UTF-8 with LF line ends; where it names other files, of all in the order read."""
        return hashlib.sha256("\0".join(source.text for source in self.sources).encode(errors="replace")).hexdigest()

    @cached_property
    def words(self) -> frozenset[str]:
        """Every text value that the file writes."""
        literals = (node for node in self.nodes if isinstance(node, Literal))
        return frozenset(str(node.value) for node in literals if node.unit == "text")

    @cached_property
    def uses(self) -> frozenset[str]:
        return uses_of(self.file)

    @cached_property
    def builtin_calls(self) -> list[Call]:
        return [node for node in self.nodes if isinstance(node, Call)]

    @cached_property
    def nodes(self) -> list[Node]:
        """Every node of the file, walked once."""
        return list(self.file.walk())

    @cached_property
    def looks_back(self) -> list[AsOf]:
        """Each `as of` a day that is the same for all bonds."""
        return [node for node in self.nodes if isinstance(node, AsOf) and not node.own_day]

    @cached_property
    def bond_histories(self) -> list[Window | AsOf]:
        """Each window, and each `as of` a bond's own day."""
        return [node for node in self.nodes if is_of_the_past(node)]
