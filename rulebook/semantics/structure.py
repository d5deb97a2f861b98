"""Checks that a file's statements make a whole index, and arranges them as a program."""

from attrs import evolve

from rulebook.model import effects
from rulebook.model import examples as ex
from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.naming import keyword, rule_name
from rulebook.model.program import Portfolio, Program
from rulebook.model.timing import Bonds
from rulebook.model.traversal import reachable, uses_of
from rulebook.semantics.candidates import check_statistics
from rulebook.semantics.chaining import check_chains
from rulebook.semantics.context import Context
from rulebook.semantics.families import check_families
from rulebook.semantics.hedging import check_hedges
from rulebook.semantics.keeping import kept_figures
from rulebook.semantics.library import call_in
from rulebook.semantics.library_arguments import check_library_arguments
from rulebook.semantics.parents import check_parents, portfolio_from_file
from rulebook.semantics.schedules import check_schedules
from rulebook.semantics.solving import check_relaxed_parameters
from rulebook.syntax.diagnostics import Label
from rulebook.syntax.source import Source, Span
from rulebook.syntax.tree import Node, flatten

_WITHOUT_LEGS = "write start, which a reinvestment also moves; or put the rules in one leg, and read its code"


def arrange(context: Context, file: s.File, sources: tuple[Source, ...]) -> Program | None:
    outside = flatten(file.body, not_inside=s.Leg)
    legs = [node for node in outside if isinstance(node, s.Leg)]
    index = next((node for node in outside if isinstance(node, s.Index)), None)
    context.section = ""
    if index is None:
        context.report("R210", "this file has no index", file.span, hint='add: index CODE "Its name" { currency USD }')
        return None
    for statements in (outside, *(flatten(leg.body) for leg in legs)):
        _require_single(context, statements)
    check_schedules(context, index, [node for node in outside if isinstance(node, s.Schedule)])
    owners: list[s.Index | s.Leg] = [*legs] or [index]
    portfolios = [_portfolio(context, file, owner, outside) for owner in owners]
    if legs and not any(isinstance(node, s.Formula) and node.role == "level" for node in outside):
        hint = "add a formula outside the legs, such as: level = start(level) * LONG / start(LONG)"
        context.report("R210", "an index with legs needs a level formula", index.code.span, hint=hint)
        return None
    whole = tuple(portfolio for portfolio in portfolios if portfolio)
    if len(whole) < len(portfolios):
        return None
    program = Program(file, sources, index, whole, linked=context.linked)
    _check_series(context, program)
    _check_rebalance_levels(context, program)
    check_relaxed_parameters(context, program)
    check_chains(context, program)
    check_statistics(context, program)
    _check_turnover(context, program)
    check_library_arguments(context, program)
    check_hedges(context, program)
    check_families(context, program)
    check_parents(context, program)
    return program


def _require_single(context: Context, statements: list[s.Statement]) -> None:
    first: dict[str, Span] = {}
    for node in statements:
        match node:
            case s.Fact():
                what: str = node.name
            case s.Formula():
                what = rule_name(node)
            case s.Schedule():
                what = f"the schedule {node.name.name}"
            case s.Index() | s.FixFaces() | ex.Assume():
                what = keyword(node)
            case _:
                continue
        if what in first:
            context.section = node.section
            context.report_twice(what, node.span, first[what], hint="keep one of them")
        first.setdefault(what, node.span)


def _steps(file: s.File, owner: s.Index | s.Leg) -> tuple[s.Step, ...]:
    """The steps outside any leg and those of this one. A repeat or a solve stands for the statements inside it."""
    statements = flatten(file.body)
    inner = {each.id for node in statements if isinstance(node, s.Repeat | s.Solve) for each in node.body}
    steps = (node for node in statements if isinstance(node, s.Step) and node.id not in inner)
    return tuple(step for step in steps if step.leg in ("", owner.code.name))


def _portfolio(context: Context, file: s.File, owner: s.Index | s.Leg, outside: list[s.Statement]) -> Portfolio | None:
    if isinstance(owner, s.Leg) and owner.code.name in context.linked:
        return portfolio_from_file(owner, next(node for node in outside if isinstance(node, s.FixFaces)))
    own = flatten(owner.body) if isinstance(owner, s.Leg) else outside
    formulas = {node.role: node for node in own if isinstance(node, s.Formula)}
    if "level" not in formulas:
        hint = "add: level = start(level) * sum(value + cash) / start(sum(value))"
        context.report("R210", f"the leg {owner.code.name} has no level formula", owner.code.span, hint=hint)
        return None
    shared_cost = next((node for node in outside if isinstance(node, s.Formula) and node.role == "cost"), None)
    fix_faces = next(node for node in (*own, *outside) if isinstance(node, s.FixFaces))
    steps = _steps(file, owner)
    portfolio = Portfolio(
        owner.code.name, owner.title, steps, formulas["level"], fix_faces, formulas.get("cost", shared_cost)
    )
    for review in context.reviews:
        _check_order(context, portfolio.steps_at(review), owner, review)
    _check_legs_read(context, portfolio)
    if "running_product()" in portfolio.level.value.uses:
        level = portfolio.level.value
        balance = call_in(level, "cash_with_interest") or call_in(level, "cash_with_month_end_interest")
        portfolio = evolve(portfolio, cash_with_interest=balance)
    return evolve(portfolio, kept=kept_figures(context, portfolio, outside))


def _check_legs_read(context: Context, portfolio: Portfolio) -> None:
    """A rule below the legs applies to each of them, so it may come to read a leg that is not yet reviewed."""
    if portfolio.code not in context.legs:
        return
    later = context.legs[context.legs.index(portfolio.code) :]
    for step in portfolio.steps:
        if isinstance(step, s.Let):
            continue
        context.section = step.section
        for node in reachable(step):
            if isinstance(node, e.Aggregate) and node.source and node.source.name in later:
                message = f"{portfolio.code} needs {node.source.name} before that is reviewed"
                context.report("R206", message, node.span, hint="move the rule that reads this into a later leg")


def _check_order(context: Context, steps: list[s.Step], owner: s.Index | s.Leg, review: str) -> None:
    """Bonds are chosen, then weighted, then limited."""
    weighted: s.Weight | None = None
    for node in steps:
        context.section = node.section
        writes = effects.writes(node)
        # The test of a drop is made on the finished index.
        in_place = evolve(node, until=None) if isinstance(node, s.Select) else node
        reads_weights = not uses_of(in_place).isdisjoint(("weight", "turnover"))
        needs_weights = reads_weights or ("weights" in writes and not isinstance(node, s.Weight))
        if weighted and writes & {"selection", "kept"}:
            hint = 'move it above the weights; in a file that extends another: section "..." before "Weights"'
            place = node.name.span if isinstance(node, s.Filter | s.Select) else node.span
            labels = place, Label(weighted.span, "weighted here")
            context.report("R207", "bonds cannot be chosen after they are weighted", *labels, hint=hint)
        elif not weighted and needs_weights:
            context.report("R207", "there are no weights yet", node.span, hint="put weight by ... above this")
            return
        if isinstance(node, s.Weight):
            weighted = weighted or node
        if isinstance(node, s.Repeat) and not node.limits:
            context.report("R207", "there is nothing to repeat", node.span, hint="put caps or floors inside")
    if not weighted:
        context.section = ""
        message = f"{owner.code.name} has no weights at its {review} review"
        context.report("R210", message, owner.code.span, hint="add: weight by market_value")


def _check_rebalance_levels(context: Context, program: Program) -> None:
    if "at_rebalance()" not in program.uses:
        return
    for node in program.statements:
        if not isinstance(node, s.Formula | s.Series | s.Statistic):
            continue
        context.section = node.section
        for call in reachable(node.value):
            if not (isinstance(call, e.Call) and call.function == "at_rebalance"):
                continue
            if node.leg or not program.has_legs or isinstance(node, s.Statistic):
                message = "at_rebalance stands only in the level or a series of an index with legs, outside them"
                context.report("R206", message, call.span, hint=_WITHOUT_LEGS)
            elif not (isinstance(call.arguments[0], e.SeriesName) or call.arguments[0] == e.BuiltinName("level")):
                context.report("R203", "at_rebalance takes a level", call.span, hint="give it level, or one code")


def _check_turnover(context: Context, program: Program) -> None:
    """Refuses a charge on `turnover`, which is not all that is traded."""
    costs = [node for node in program.all(s.Formula) if node.role == "cost"]
    chains = [node for node in program.level_formulas.values() if node.value.type.timing.past_levels]
    for formula in (*costs, *chains):
        if "turnover" in formula.value.uses and e.builtin("turnover") in reachable(formula.value, descend=_is_no_test):
            context.section = formula.section
            message = "turnover leaves out what is bought with cash, so this would not charge for it"
            hint = "charge for every purchase, as in: cost = 10 bp * share_bought()"
            context.report("R206", message, formula.value.span, hint=hint)


def _is_no_test(node: Node) -> bool:
    return not (isinstance(node, e.Expr) and node.type.kind == "flag")


def _check_series(context: Context, program: Program) -> None:
    """A formula may read the series calculated before it, and its own past."""
    for code, formula in program.level_formulas.items():
        context.section = formula.section
        earlier = set(program.series[: program.series.index(code)])
        own = {code} if isinstance(formula, s.Series) else {code, "level"}
        earlier |= {"level"} - own
        timing = formula.value.type.timing
        for read in sorted((timing.levels | (timing.past_levels - own)) - earlier):
            hint = f"write start({read}) or previous({read})" if read in own else "read only the series before it"
            context.report("R206", f"{code} needs {read} before that is calculated", formula.value.span, hint=hint)
        if program.has_legs and code not in context.legs and timing.over & ~Bonds.LEG:
            hint = "use the legs' levels, such as LONG / start(LONG)"
            context.report("R206", f"{code} holds no bonds of its own", formula.value.span, hint=hint)
    if not program.has_legs:
        return
    for subindex in program.all(s.Subindex):
        context.section = subindex.section
        span = evolve(subindex.span, end=subindex.code.span.end)
        context.report("R207", "an index with legs has no sub-indices", span, hint="make it a further leg")
