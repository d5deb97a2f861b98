"""The setting in which values and tests are put into words."""

from collections.abc import Callable

from attrs import evolve, frozen

from rulebook.documents.prose import aggregates, claims, conditions, values
from rulebook.semantics.program import Program
from rulebook.syntax import expressions as e

LONGEST_INLINE_LIST = 6


@frozen
class Speaker:
    """A document gives `tabulate`, which sets a long list or a case in a table and returns the table's name."""

    program: Program
    daily: bool = False  # aggregates range over the holdings
    tabulate: Callable[[e.ListOf | e.Case], str] | None = None

    def value(self, node: e.Expr) -> str:
        return aggregates.describe(self, node) if isinstance(node, e.Aggregate) else values.describe(self, node)

    def test(self, node: e.Expr, *, negated: bool = False) -> claims.Test:
        return conditions.describe(self, node, negated)

    def clause(self, node: e.Expr, bond: str = "the bond") -> str:
        return claims.stated(self.test(node), bond)

    def bonds(self, node: e.Expr, noun: str = "bonds") -> str:
        """The bonds that pass a test."""
        test = self.test(node)
        if claims.is_about_bond(test):
            return f"{noun} that {claims.predicate(test, many=noun.endswith('s'))}"
        return f"{noun} for which {claims.stated(test)}"

    def table_of(self, node: e.Expr) -> str | None:
        long_list = isinstance(node, e.ListOf) and len(node.items) > LONGEST_INLINE_LIST
        if self.tabulate and isinstance(node, e.ListOf | e.Case):
            return self.tabulate(node) if long_list or (isinstance(node, e.Case) and len(node.branches) > 1) else None
        return None

    def between_reviews(self) -> "Speaker":
        return evolve(self, daily=True)
