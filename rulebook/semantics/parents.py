"""Checks and lowers `parent`, and a leg that comes from another file."""

from attrs import evolve

from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.builtins import OF_THE_PARENT
from rulebook.model.constants import Constants
from rulebook.model.needs import declared_columns
from rulebook.model.nodes import Identifier
from rulebook.model.program import Portfolio, Program
from rulebook.model.timing import Bonds
from rulebook.model.traversal import reachable
from rulebook.model.types import NUMBER
from rulebook.semantics.context import Context, Origin, identifier
from rulebook.syntax import statements as written


def lower_parent(context: Context, node: written.Parent, origin: Origin) -> s.Parent:
    file = str(node.path.value)
    if other := context.linked.get(node.code.name):
        return s.Parent(identifier(node.code), other.index.title, file, other.sha256, **origin)
    return s.Parent(identifier(node.code), "", file, "", **origin)


def portfolio_from_file(leg: s.Leg, fix_faces: s.FixFaces) -> Portfolio:
    """A leg whose review only lists the bonds of the other index. No rule of this file applies to it."""
    code = leg.code.name
    origin = Origin(span=leg.span, citation=None, section=leg.section, leg=code, reviews=leg.reviews)
    bond, is_held, weight = (evolve(e.builtin(name), span=leg.span) for name in ("bond", "in_parent", "parent_weight"))
    steps = (
        s.Filter("require", Identifier("own_rules", span=leg.span), is_held, **origin),
        s.Weight(bond, None, weight, allow_negative=True, **origin),
    )
    level = s.Formula("level", e.SeriesName(code, type=NUMBER, span=leg.span), **origin)
    return Portfolio(code, leg.title, steps, level, fix_faces, cost=None)


def check_parents(context: Context, program: Program) -> None:
    for node in program.nodes:
        if isinstance(node, e.BuiltinName) and node.name in OF_THE_PARENT and not program.parent:
            hint = 'name one, as in: parent BROAD "market_value"'
            context.report("R210", f"{node.name} needs a parent", node.span, hint=hint)
    for statistic in program.all(s.Statistic):
        counts_holdings = statistic.value.type.timing.over & ~Bonds.LEG
        if counts_holdings and all(portfolio.code in program.linked for portfolio in program.portfolios):
            hint = "put the statistic in the legs' own files"
            context.report("R206", f"{program.code} holds no bonds of its own", statistic.value.span, hint=hint)
    kinds = {(column.table, column.name.name): column.kind for column in program.all(s.Column)}
    for parent in program.all(s.Parent):
        context.section, other = parent.section, program.linked[parent.code.name]
        if not parent.leg and program.parent and parent is not program.parent:
            context.report_twice("parent", parent.span, program.parent.span, hint="keep one of them")
        if parent.leg and other.currency != program.currency:
            message = f"{parent.file} is calculated in {other.currency}, and this index in {program.currency}"
            hint = f"take the leg from a file that extends it with currency {program.currency}"
            context.report("R203", message, parent.span, hint=hint)
        if not parent.leg and other.currency != program.currency:
            _refuse_unconverted(context, program, parent, other.currency)
        for key, kind in declared_columns(other).items():
            if kinds.setdefault(key, kind) != kind:
                message = f"the column {key[1]} is {kind} in {parent.file}, and {kinds[key]} elsewhere"
                context.report("R203", message, parent.span, hint="declare it alike in every file")


def _refuse_unconverted(context: Context, program: Program, parent: s.Parent, currency: str) -> None:
    """Refuses a formula that reads a parent's level in another currency, and not that currency's exchange rate."""
    code = parent.code.name
    for formula in (*program.level_formulas.values(), *program.all(s.Statistic)):
        timing = formula.value.type.timing
        levels = timing.levels | timing.past_levels
        is_alone = levels == {code} and not timing.counts_bonds and isinstance(formula, s.Statistic)
        if code in levels and not is_alone and not _reads_rate(formula.value, currency):
            message = f"{code} is a level in {currency}, and this index is calculated in {program.currency}"
            hint = f"convert it, as in: {code} * fx_rate({currency}) / start({code} * fx_rate({currency}))"
            context.report("R203", message, formula.value.span, hint=hint)


def _reads_rate(formula: e.Expr, currency: str) -> bool:
    """Whether it has the `fx_rate` of that currency, or of one that only the data shows."""
    rates = (part for part in reachable(formula) if isinstance(part, e.Call) and part.function == "fx_rate")
    return any(Constants().words(rate.arguments[0]) in (None, {currency}) for rate in rates)
