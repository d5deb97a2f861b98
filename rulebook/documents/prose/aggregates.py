"""Totals, counts and the like, and the bonds that they range over."""

from rulebook.documents.prose import claims
from rulebook.documents.prose.context import ProseContext
from rulebook.documents.prose.english import listing, plural
from rulebook.documents.prose.values import first_in_order, is_builtin, noun, operand
from rulebook.model import expressions as e

_ADJECTIVES = {"sum": "total", "mean": "average", "min": "lowest", "max": "highest"}
_OF_DATES = {"min": "earliest", "max": "latest"}


def describe(context: ProseContext, node: e.Aggregate) -> str:
    bonds = population(context, node)
    if node.function == "count":
        return _count(context, node, bonds)
    once = f", counting each {noun(node.each)} once" if node.each else ""
    if node.is_of_order:
        return _of_order(context, node, bonds + once)
    adjective = _ADJECTIVES[node.function]
    if node.type.kind == "date":
        adjective = _OF_DATES.get(node.function, adjective)
    if is_builtin(node.value, "value"):
        return f"the {adjective} value of the {bonds}{once}"
    if is_builtin(node.value, "quote_date"):
        return f"the {adjective} quote date of the {bonds}{once}"
    if isinstance(node.value, e.Name) and context.value(node.value) == f"the {noun(node.value)}":
        return f"the {adjective} {noun(node.value)} of the {bonds}{once}"
    extent = "sum" if node.function == "sum" else adjective
    return f"the {extent} over the {bonds} of {operand(context, node.value)}{once}"


def is_over_holdings(context: ProseContext, node: e.Aggregate) -> bool:
    """Whether an aggregate ranges over the bonds held, and not those selected."""
    return context.daily or node.value.type.timing.is_daily


def population(context: ProseContext, node: e.Aggregate, *also: claims.Test, many: bool = True) -> str:
    """The bonds that an aggregate ranges over, with no article."""
    word = "bonds" if many else "bond"
    if node.source:
        bonds = f"{word} of {node.source.name}"
    elif node.among:
        bonds = word
    else:
        bonds = f"{word} held" if is_over_holdings(context, node) else context.survivors.format(word)
    if node.per:
        preposition = "of" if is_builtin(node.per[0], "issuer") else "in"
        if any(isinstance(group, e.DefinedName) for group in node.per):
            preposition = "with"
        bonds += f" {preposition} the same {listing(map(noun, node.per))}"
    tests = [context.test(test) for test in (node.among, node.where) if test]
    tests += also
    if tests:
        test = claims.joined("and", *tests) if len(tests) > 1 else tests[0]
        bonds += f" {claims.relative(test, many=many)}"
    if node.nearest:
        bonds += f" to which this bond is the nearest in {noun(node.nearest)}"
    return bonds


def existence(context: ProseContext, node: e.Aggregate, *also: claims.Test, negated: bool) -> claims.Claim:
    bond = population(context, node, *also, many=False)
    return claims.Claim("there", "be", f"{'no' if negated else 'at least one'} {bond}")


def counts_bonds(node: e.Aggregate) -> bool:
    return node.function == "count" and is_builtin(node.value, "bond", "id")


def _of_order(context: ProseContext, node: e.Aggregate, bonds: str) -> str:
    value = operand(context, node.value)
    keys = ", then by ".join(f"{operand(context, key.value)}, {first_in_order(key)} first" for key in node.order)
    if node.function == "rank":
        return f"the rank among the {bonds}, by {keys} (from 1, where a tie shares the first of its places)"
    if node.function == "cumulative_share":
        return f"the cumulative share of {value} among the {bonds}, by {keys} (up to and with the bond and its ties)"
    if node.share:
        rule = "of those that have one, interpolated linearly"
        return f"the percentile at {operand(context, node.share)} of {value} over the {bonds} ({rule})"
    return f"the median of {value} over the {bonds} (of those that have one)"


def _count(context: ProseContext, node: e.Aggregate, bonds: str) -> str:
    if not isinstance(node.value, e.Name):
        return f"the number of different values of {operand(context, node.value)} among the {bonds}"
    if counts_bonds(node):
        return f"the number of {bonds}"
    return f"the number of different {plural(noun(node.value))} among the {bonds}"
