"""The tables and columns that a methodology reads, and the rules that read each."""

from functools import lru_cache

from attrs import evolve

from rulebook.model import examples as ex
from rulebook.model import statements as s
from rulebook.model.builtins import FUNCTIONS, NAMES
from rulebook.model.naming import located
from rulebook.model.program import Program
from rulebook.model.schema import GROUP_TABLES
from rulebook.model.traversal import own_parts, uses_of
from rulebook.records import frozen
from rulebook.syntax.tree import Node

_ALWAYS = ("bonds.id", "bonds.currency", "bonds.coupon", "bonds.maturity", "prices.price")


@frozen
class Need:
    """A column that some rules read, or with no `column` a whole table. An absent `optional` one counts as blank."""

    table: str
    column: str | None
    optional: bool
    readers: tuple[s.Statement, ...]
    always: bool  # it is needed to value any bond

    @property
    def rules(self) -> tuple[str, ...]:
        """Its readers, as a message names them."""
        names = tuple(dict.fromkeys(map(located, self.readers)))
        return ("valuing any bond", *names) if self.always else names


@lru_cache(4)  # a test joins one program to hundreds of markets
def needs_of(program: Program, *, review_only: bool = False) -> list[Need]:
    readers: dict[str, list[s.Statement]] = {read: [] for read in _ALWAYS}
    for statement in program.statements:
        if isinstance(statement, s.Let | s.Param | ex.Example):
            continue
        if isinstance(statement, s.FixFaces) and not statement.price_stated:
            continue  # its price is the one that values any bond
        if review_only and isinstance(statement, s.Formula | s.Series | s.Statistic | s.Calculate):
            continue
        uses = (use for part in own_parts(statement) for use in uses_of(part))
        for read in sorted({read for use in uses for read in _reads(use)}):
            readers.setdefault(read, []).append(statement)
    for other in program.other_sides:
        readers.setdefault(f"prices.{other.side.value}", []).append(program.price_fact)
    own_side = f"prices.{program.side}"
    merged: dict[str, list[s.Statement]] = {}
    for read, statements in readers.items():
        merged.setdefault(read.replace("prices.price", own_side), []).extend(statements)
    needs = []
    for read, statements in merged.items():
        table, _, column = read.removesuffix("?").partition(".")
        needs.append(Need(table, column or None, read.endswith("?"), tuple(statements), read in (*_ALWAYS, own_side)))
    return needs + _needs_of_other_files(program, needs, review_only)


def _needs_of_other_files(program: Program, own: list[Need], review_only: bool) -> list[Need]:
    found: dict[tuple[str, str | None], Need] = {(need.table, need.column): need for need in own}
    for parent in program.all(s.Parent):
        for need in needs_of(program.linked[parent.code.name], review_only=review_only):
            found.setdefault((need.table, need.column), evolve(need, readers=(parent,), always=False))
    return [need for need in found.values() if not any(need is each for each in own)]


def columns_read(node: Node) -> frozenset[str]:
    """Each as `table.column`, or as `table` where it is read whole."""
    return frozenset(read.removesuffix("?") for use in uses_of(node) for read in _reads(use))


def tables_read(node: Node) -> frozenset[str]:
    return frozenset(read.partition(".")[0] for read in columns_read(node))


def declared_columns(program: Program) -> dict[tuple[str, str], str]:
    """The kind of each column that the file declares, or its parent or a leg does, by table and name."""
    others = {key: kind for other in program.linked.values() for key, kind in declared_columns(other).items()}
    return others | {(column.table, column.name.name): column.kind for column in program.all(s.Column)}


def _reads(use: str) -> tuple[str, ...]:
    if "." in use:
        key = GROUP_TABLES.get(use.partition(".")[0])
        return (use, f"bonds.{key}") if key else (use,)
    known = FUNCTIONS.get(use.removesuffix("()")) if use.endswith("()") else NAMES.get(use)
    return known.reads if known else ()
