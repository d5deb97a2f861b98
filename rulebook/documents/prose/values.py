"""Values as noun phrases. Arithmetic reads from left to right, with brackets around whatever would break that order."""

from typing import assert_never

from attrs import evolve

from rulebook.documents.prose.cases import flat_cases
from rulebook.documents.prose.context import ProseContext
from rulebook.documents.prose.english import listing, ordinal, spelt_out, term
from rulebook.documents.prose.figures import figure
from rulebook.documents.prose.lexicon import noun_of
from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.builtins import OF_AN_EARLIER_CLOSE, RUNNING
from rulebook.vocabulary.days import MONTH_NAMES

_OPERATORS = {"+": "plus", "-": "minus", "*": "times", "/": "divided by"}
# By kind of value: the words for the min and the max of two, then of more.
_COMPARATIVES = {"date": ("earlier", "later"), "rating": ("worse", "better")}
_SUPERLATIVES = {"date": ("earliest", "latest"), "rating": ("worst", "best")}
_ENDS = {**_SUPERLATIVES, "text": ("A", "Z"), "flag": ("no", "yes")}  # of a ranking
_OF_HOLDINGS = (*OF_AN_EARLIER_CLOSE, *RUNNING, "held")


def operand(context: ProseContext, node: e.Expr) -> str:
    """A value inside a longer phrase."""
    compound = isinstance(node, e.Arithmetic | e.Case | e.Aggregate | e.Window | e.AsOf) and not is_shifted_date(node)
    if isinstance(node, e.Call):
        compound = (len(node.arguments) > 1 and node.function != "date") or node.function == "abs"
    if isinstance(node, e.Aggregate):
        compound = any((node.among, node.where, node.nearest, node.each)) or node.is_of_order
    words = context.value(node)
    return f"({words})" if compound else words


def entry(context: ProseContext, item: e.Expr) -> str:
    """A value in a list, where a feature needs no article."""
    words = context.value(item)
    return words.removeprefix("a ").removeprefix("an ") if item.type.domain == "tag" else words


def noun(node: e.Name) -> str:
    """A name with no article."""
    if node.type.kind == "flag":
        return f"{term(node.name)} status"
    match node:
        case e.BuiltinName():
            return noun_of(node.name)
        case e.DefinedName():
            return spelt_out(node.name) if isinstance(node.target, s.Column) else term(node.name)
        case e.SeriesName():
            return term(node.name)
    assert_never(node)


def first_in_order(key: e.SortKey) -> str:
    """The word for what a sort key puts first, such as "highest" or "earliest"."""
    low, high = _ENDS.get(key.value.type.kind, ("lowest", "highest"))
    return high if key.descending else low


def is_builtin(node: e.Expr, *names: str) -> bool:
    return isinstance(node, e.BuiltinName) and node.name in names


def is_parameter(node: e.Expr) -> bool:
    return isinstance(node, e.DefinedName) and isinstance(node.target, s.Param)


def is_shifted_date(node: e.Expr) -> bool:
    """Whether this is a plain date plus or minus a period."""
    return (
        isinstance(node, e.Arithmetic)
        and node.type.kind == node.left.type.kind == "date"
        and isinstance(node.left, e.Name | e.Literal | e.MonthDay)
    )


def _dated_value(context: ProseContext, param: s.Param) -> str:
    first = operand(context, param.value)
    later = [f"{context.value(change.value)} from {figure(change.start)}" for change in param.changes]
    return f"{first} ({'; '.join(later)})" if later else first


def name_phrase(context: ProseContext, node: e.Name) -> str:
    """A name with its article; or the value of a parameter, if that is plain."""
    if isinstance(node, e.BuiltinName) and node.name in context.phrases:
        return context.phrases[node.name]
    if isinstance(node, e.DefinedName) and isinstance(param := node.target, s.Param):
        if node.type.many:
            return f"the {term(node.name)} list"
        if param.choices:
            return f"the {term(node.name)} setting"
        stated = (param.value, *(change.value for change in param.changes))
        if param.id not in context.program.relaxed and all(isinstance(value, e.Literal) for value in stated):
            return _dated_value(context, param)
    return f"the {noun_in(context, node)}"


def noun_in(context: ProseContext, node: e.Name) -> str:
    """A name as it follows "the" or "its" in this context."""
    match node:
        case e.SeriesName():
            return f"level of {node.name}"
        case e.BuiltinName("level") if context.program.has_legs and not context.derived:
            return "level"
        case e.BuiltinName("today") if context.daily:
            return "calculation day"
        case e.DefinedName(target=s.Let(value=e.Aggregate("count"))) if node.name.endswith("s"):
            return noun(node) if node.name in context.program.terms else f"number of {noun(node)}"
        case e.BuiltinName() | e.DefinedName():
            return noun(node)
    assert_never(node)


def arithmetic_phrase(context: ProseContext, node: e.Arithmetic) -> str:
    match node:
        case e.Arithmetic(e.Case(branches, otherwise), _, e.Literal()) if otherwise and node.type.kind == "date":
            shifted = tuple(evolve(branch, value=evolve(node, left=branch.value)) for branch in branches)
            return context.value(e.Case(shifted, evolve(node, left=otherwise), type=node.type))
    if node.type.kind == node.left.type.kind == "date":
        direction = "after" if node.operator == "+" else "before"
        return f"{operand(context, node.right)} {direction} {operand(context, node.left)}"
    if node.left.type.kind == node.right.type.kind == "date":
        return f"the number of days from {operand(context, node.right)} to {operand(context, node.left)}"
    left = node.left
    if isinstance(left, e.Arithmetic) and left.left.type.kind != "date":
        if left.operator in "+-" and node.operator in "*/":
            before = operand(context, left)
        else:
            before = context.value(left) + ("" if left.operator == node.operator == "+" else ",")
    elif isinstance(left, e.Call | e.Aggregate):
        before = operand(context, left) + ","
    else:
        before = operand(context, left)
    return f"{before} {_OPERATORS[node.operator]} {operand(context, node.right)}"


def case_phrase(context: ProseContext, node: e.Case) -> str:
    if table := context.table_of(node):
        return f"the {'amount' if node.type.unit != (0, 0) else 'value'} given by {table}"

    def outcome(value: e.Expr) -> str:
        return operand(context, value) if isinstance(value, e.Case) else context.value(value)

    rows = flat_cases(node)
    cases = [
        f"{outcome(value)} if {context.clause(condition)}" if condition else f"otherwise {outcome(value)}"
        for condition, value in rows
    ]
    conditions = len(rows) if node.otherwise is None else len(rows) - 1
    if conditions == 1:
        return ", and ".join(cases)
    return f"the first of these that applies: {'; '.join(cases)}"


def call_phrase(context: ProseContext, node: e.Call) -> str:
    match node.function, node.arguments:
        case "gdp", [e.Literal(value=float(back))]:
            year = "latest" if back == 1 else f"{ordinal(int(back))}-latest"
            return f"the country's GDP in the {year} earlier year"
        case "abs", [e.Arithmetic(left, "-", right)] if left.type.kind == right.type.kind == "date":
            return f"the number of days between {operand(context, left)} and {operand(context, right)}"
        case "round" | "round_up" | "round_down", [e.Aggregate() | e.Arithmetic() as value, step]:
            words = node.builtin.phrase.replace(", ", ", with the result ")
            return words.format(context.value(value), operand(context, step))
        case "date", [year, e.Literal(float(month)), e.Literal(float(day))] if month in range(1, 13):
            return f"{day:g} {MONTH_NAMES[int(month) - 1].title()} of {_year(context, year)}"
        case "previous", [e.BuiltinName("today")]:
            return "the previous calculation day"
        case "power", [value, e.Literal(value=0.5)]:
            return f"the square root of {operand(context, value)}"
        case "power", [e.Aggregate() as value, e.Literal(value=2)]:
            return f"the square of ({context.value(value)})"
        case "after_base", [value]:
            return node.builtin.phrase.format(operand(context.finished(), value))
    inner = context.between_reviews() if node.function in _OF_HOLDINGS else context
    parts = [operand(inner, argument) for argument in node.arguments]
    if node.function in ("min", "max"):
        return f"the {_extreme(node)} of {listing(parts)}"
    if node.function == "mean_known":
        return f"the average of whichever are known of {listing(parts)}"
    if node.function == "first_known":
        return " or, failing that, ".join(parts)
    if node.builtin.pools_ratings:
        return node.builtin.phrase.format(listing(parts))
    return node.builtin.phrase.format(*parts)


def _year(context: ProseContext, node: e.Expr) -> str:
    """A year, with no comma for its thousands."""
    if isinstance(node, e.DefinedName) and is_parameter(node):
        return f"the {term(node.name)}"
    return f"{node.value:g}" if isinstance(node, e.Literal) else operand(context, node)


def _extreme(node: e.Call) -> str:
    if len(node.arguments) > 2:
        low, high = _SUPERLATIVES.get(node.type.kind, ("least", "greatest"))
    else:
        low, high = _COMPARATIVES.get(node.type.kind, ("lesser", "greater"))
    return high if node.function == "max" else low
