"""The statements that choose bonds."""

from typing import Any, assert_never

from attrs import evolve, fields

from rulebook.documents.prose import claims
from rulebook.documents.prose.claims import Passage
from rulebook.documents.prose.context import ProseContext
from rulebook.documents.prose.english import capitalised, listing, plural, term, with_article
from rulebook.documents.prose.values import first_in_order, is_parameter, noun, operand
from rulebook.model import expressions as e
from rulebook.model import statements as s


def filter_sentence(context: ProseContext, node: s.Filter) -> Passage:
    match node.verb:
        case "require":
            return _requirement(context, node.condition)
        case "exclude":
            return _outcome_if(context, "is excluded", node.condition)
        case "keep":
            return _outcome_if(context, "is kept, whatever the later tests and rankings say,", node.condition)
    assert_never(node.verb)


def _outcome_if(context: ProseContext, outcome: str, condition: e.Expr) -> Passage:
    lead = f"a bond {outcome} if "
    if isinstance(condition, e.Logic) and condition.operator == "and":
        for switch, rest in ((condition.left, condition.right), (condition.right, condition.left)):
            if _is_switch(switch):
                lead = f"while {context.clause(switch)}, {lead}"
                return claims.provided(context.test(rest)).prefixed(lead)
    return claims.provided(context.test(condition)).prefixed(lead)


def select_sentence(context: ProseContext, node: s.Select) -> str:
    ranked = f"{_in_each(node.per)}{plural(noun(node.group))} are ranked {_order(context, node.keys)}"
    if node.until:
        test = context.finished().clause(node.until)
        return (
            f"{ranked}. They are removed one at a time from the top, until {test}. That test is "
            "made before the first removal and after each, on the index as the clauses below select and weight it. "
            "The review stops if it never holds"
        )
    assert node.quota is not None
    return f"{ranked}. {capitalised(_quota(context, node, node.quota))}"


def _quota(context: ProseContext, node: s.Select, quota: e.Expr) -> str:
    if isinstance(quota, e.Buffered):
        enter, stay = operand(context, quota.enter), operand(context, quota.stay)
        candidate = with_article(noun(node.group))
        return f"{candidate} must be in the top {enter} to enter the index, and in the top {stay} to stay"
    if isinstance(quota, e.Literal) and quota.value == 1:
        return "the first is selected"
    if isinstance(quota, e.Literal) or is_parameter(quota):
        return f"the top {context.value(quota)} are selected"
    return f"they are selected from the top, as many as {context.value(quota)}"


def split_sentence(context: ProseContext, node: s.Split) -> str:
    labels = listing(map(context.value, node.labels.items))
    return (
        f"{_in_each(node.per)}bonds are ranked {_order(context, node.keys)}. They are then divided into "
        f"{len(node.labels.items)} parts of equal count: {labels}. Spare bonds go to the first parts. "
        f"A bond's part is its {term(node.name.name)}"
    )


def _requirement(context: ProseContext, condition: e.Expr) -> Passage:
    match condition:
        case e.Logic(switch, "or", rest) if _is_switch(switch):
            lead = f"while {claims.stated(context.test(switch, negated=True))}, "
            return _requirement(context, rest).prefixed(lead)
        case e.Logic(e.BuiltinName() as waiver, "or", rest):
            lead = f"unless {context.clause(waiver, 'a bond')}, "
            return _demand(context, rest, _pronoun(context, waiver)).prefixed(lead)
        case e.Logic(e.Not(premise), "or", rest) if isinstance(context.test(premise), claims.Claim):
            lead = f"if {context.clause(premise, 'a bond')}, "
            return _demand(context, rest, _pronoun(context, premise)).prefixed(lead)
    return _demand(context, condition, "a bond")


def _pronoun(context: ProseContext, premise: e.Expr) -> str:
    return "it" if claims.is_about_bond(context.test(premise)) else "the bond"


def _is_switch(node: e.Expr) -> bool:
    """Whether this is a yes-or-no parameter, or its opposite."""
    return is_parameter(node.operand if isinstance(node, e.Not) else node)


def _demand(context: ProseContext, condition: e.Expr, bond: str) -> Passage:
    tail = ""
    if buffered := _closing_buffer(condition):
        condition = _replaced(condition, buffered, buffered.enter)
        tail = f" to enter the index, and {operand(context, buffered.stay)} to stay"
    test = context.test(condition)
    if isinstance(test, claims.Claim) and not test.names_bond:
        return Passage(f"{bond} is eligible only if {claims.stated(test)}{tail}")
    return claims.demanded(test, bond).suffixed(tail)


def _closing_buffer(node: e.Expr) -> e.Buffered | None:
    """The two thresholds of a test's last comparison, where "to enter" can close the sentence."""
    while isinstance(node, e.Logic):
        node = node.right
    if not isinstance(node, e.Comparison):
        return None
    match node.right:
        case e.Buffered() as found:
            return found
        case e.Arithmetic(e.BuiltinName() | e.DefinedName(), "+" | "-", e.Buffered() as found) if (
            node.left.type.kind == "date"
        ):
            return found
        case e.Arithmetic(e.Buffered() as found, "/", e.Literal(12.0, "months")):
            return found
    return None


def _replaced(node: e.Expr, old: e.Expr, new: e.Expr) -> e.Expr:
    if node is old:
        return new
    parts = {part.name: getattr(node, part.name) for part in fields(type(node))}
    inner: dict[str, Any] = {
        name: _replaced(part, old, new) for name, part in parts.items() if isinstance(part, e.Expr)
    }
    return evolve(node, **inner)


def _in_each(groups: tuple[e.Name, ...]) -> str:
    return f"within each {listing(map(noun, groups))}, " if groups else ""


def _order(context: ProseContext, keys: tuple[s.SortKey, ...]) -> str:
    def order(key: s.SortKey) -> str:
        if key.value.type.kind == "flag":
            return f"with {context.bonds(key.value, 'those')} {'first' if key.descending else 'last'}"
        return f"by {context.value(key.value)}, {first_in_order(key)} first"

    return "; then ".join(map(order, keys))
