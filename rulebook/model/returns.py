"""Shapes of a level formula whose return depends on what happens inside a holding period."""

import re
from collections.abc import Iterator

from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.builtins import RUNNING
from rulebook.model.functions import LIBRARY
from rulebook.model.grain import varies_by_bond
from rulebook.model.program import Program
from rulebook.model.timing import Time
from rulebook.model.traversal import operands, reachable, written_out
from rulebook.model.types import DATE
from rulebook.records import frozen
from rulebook.syntax.tree import Node

_WORTH = frozenset(("value", "price", "dirty_price", "bid", "ask", "mid", "market_value"))
_FACES = frozenset(("value", "face"))
_STANDARD = re.compile(r"start\(\w+\) \* sum\(value \+ cash\) / start\(sum\(value\)\)")
_OF_A_PLAIN_RETURN = {
    "level", "cost", "value", "cash", "coupon_cash", "proceeds", "principal", "face", "fx", "currency", "price",
    "accrued", "dirty_price", "capitalised", "coming_coupon", "index_ratio", "weight", "market_value", "size", "amount",
    "sink_factor", "coupon", "frequency", "live", "quoted", "rebalance_day", "selection_day", "start()", "previous()",
    "at_rebalance()", "running_sum()", "running_product()", "fx_rate()", "first_known()", "exp()", "ln()",
}  # fmt: skip
# The parts of a holding's value that are usually nothing, each with the names that already count it.
_RARE_PARTS = {
    "coming_coupon": {"value"},
    "capitalised": {"value", "dirty_price", "market_value"},
    "index_ratio": {"value", "market_value"},
}


@frozen
class TestedTotal:
    """A total of the day over the bonds that pass `test`, in a return whose base has that test at an earlier close.

    If it `is_whole`, the formula is nothing but the return of those bonds.
    """

    total: e.Aggregate
    test: e.Expr
    is_whole: bool


def tested_totals(formula: e.Expr) -> list[TestedTotal]:
    if not formula.type.timing.past_levels:
        return []
    of_the_day = list(reachable(formula, descend=lambda node: not _looks_back(node)))
    totals = [part for part in of_the_day if isinstance(part, e.Aggregate)]
    if not any(any(_tests(total)) for total in totals):
        return []
    bases = [part for part in reachable(*filter(_looks_back, of_the_day)) if isinstance(part, e.Aggregate)]
    bases += [total for total in totals if any(map(_looks_back, _tests(total)))]
    earlier = [_at_any_close(test) for base in bases for test in _tests(base)]
    found = []
    for total in totals:
        for test in _tests(total):
            if test in earlier and total.value.uses & _WORTH:
                is_only = all(list(map(_at_any_close, _tests(each))) == [test] for each in (*totals, *bases))
                is_whole = is_only and not _may_write_off(test) and not _is_haircut(total)
                found.append(TestedTotal(total, test, is_whole))
    return found


def parameters_over_the_period(formula: e.Expr) -> list[s.Param]:
    """The dated parameters whose value of the day is applied to all that has happened since the period's start."""
    if "start()" not in formula.uses or not formula.type.timing.past_levels:
        return []
    parts = list(reachable(formula, descend=_is_of_today))
    if any(isinstance(part, e.Call) and part.function == "previous" for part in parts):
        return []
    return [part for part in parts if isinstance(part, s.Param) and part.changes]


def drops_principal(formula: e.Expr) -> bool:
    """Whether a return sets the faces of the day against earlier ones, and has no term for what was repaid."""
    if not formula.type.timing.past_levels or formula.uses & {"cash", "proceeds", "principal"}:
        return False
    parts = list(reachable(formula, descend=lambda node: not (_looks_back(node) or _is_kept(node))))
    if any(map(_is_fall_in_face, parts)):
        return False
    is_read_today = any(isinstance(part, e.BuiltinName) and part.name in _FACES for part in parts)
    return is_read_today and any(
        isinstance(part, e.Call) and _looks_back(part) and part.uses & _FACES for part in parts
    )


def omitted_parts(formula: e.Expr) -> dict[str, bool]:
    """The parts of a holding's value that a total return leaves out, each with whether it lacks only in the base."""
    if not formula.type.timing.past_levels or not formula.uses & {"cash", "coupon_cash"}:
        return {}
    of_the_day, earlier = _by_close(formula)
    omitted: dict[str, bool] = {}
    for parts, is_base in ((earlier, True), (of_the_day, False)):
        names = _names(parts)
        if names & {"accrued", "dirty_price"}:
            omitted |= {part: is_base for part, wholes in _RARE_PARTS.items() if names.isdisjoint({part, *wholes})}
    return omitted


def classifications(formula: e.Expr) -> list[e.Expr]:
    """The groups, ratings and columns that a return reads both on the day and at its base."""
    if not formula.type.timing.past_levels or not formula.uses & _WORTH:
        return []
    of_the_day, earlier = (list(_classifications(parts)) for parts in _by_close(formula))
    return list({part.span.text: part for part in of_the_day if part in earlier}.values())


def dated_bases(formula: e.Expr) -> list[e.AsOf]:
    """The prices `as of` other days that a return is measured from, if it has no other base."""
    if not formula.type.timing.past_levels:
        return []
    of_the_day, earlier = _by_close(formula)
    if _names(earlier) & _WORTH or not _names(of_the_day) & _WORTH or formula.uses & {"held()", "at_base()"}:
        return []
    bases = [part for part in of_the_day if isinstance(part, e.AsOf) and part.value.uses & _WORTH]
    timings = [base.value.type.timing for base in bases]
    is_plain = not any(base.own_day for base in bases) and not any(t.counts_bonds or t.reads_review for t in timings)
    return bases if is_plain else []


def spans_of_rebalances(formula: e.Expr) -> bool:
    """Whether it counts from `rebalance_day` to the next, where the first moves with the period's start."""
    if Time.START not in formula.type.timing.when or "next_rebalance_day" not in formula.uses:
        return False
    span = [e.builtin("next_rebalance_day"), e.builtin("rebalance_day")]
    pairs = (
        operands(part) for parts in _by_close(formula) for part in parts if isinstance(part, e.Arithmetic | e.Call)
    )
    return any(list(map(written_out, pair)) in (span, span[::-1]) for pair in pairs)


def tests_of_one_day(formula: e.Expr) -> list[e.Expr]:
    """The tests for a certain day that choose a factor, in a level that is chained from the period's start."""
    if "previous()" in formula.uses or not formula.type.timing.past_levels or "today" not in formula.uses:
        return []
    tests = (part for part in reachable(formula, descend=_is_of_today) if isinstance(part, e.Comparison))
    return [test for test in tests if test.operator == "=" and e.builtin("today") in (test.left, test.right)]


def first_days_counted(formula: e.Expr) -> list[e.Expr]:
    """Each day from which a chained level counts the days to today, if it is one day for all bonds and no close."""
    if not formula.type.timing.past_levels or "today" not in formula.uses:
        return []
    of_the_day, earlier = _by_close(formula)
    today = {part.id for part in reachable(formula, descend=_is_of_today)}
    days = []
    for span in (part for part in of_the_day if isinstance(part, e.Arithmetic) and part.id in today):
        if span.left == e.builtin("today") and span.right.type == DATE and span not in earlier:
            days.append(span.right)
    closes = {"start()", "previous()", "rebalance_day", "next_rebalance_day"}
    return [day for day in days if not day.uses & closes and not varies_by_bond(day)]


def reads_as_total_return(formula: s.Formula | s.Series) -> bool:
    """Whether it is the author's own formula for a return with interest, and has nothing that would set it apart."""
    value, timing = formula.value, formula.value.type.timing
    if not timing.past_levels or timing.levels or not value.uses <= _OF_A_PLAIN_RETURN or formula.allows("W317"):
        return False
    parts = list(reachable(value))
    totals = [part for part in parts if isinstance(part, e.Aggregate)]
    if not totals or any(total.source or total.among for total in totals) or _STANDARD.fullmatch(value.span.one_line):
        return False
    if any(map(_sets_apart, parts)):
        return False
    names = _names(_by_close(value)[0])
    has_coupons = bool(names & {"cash", "coupon_cash"})
    is_dirty = bool(names & {"value", "dirty_price", "market_value"}) or {"price", "accrued"} <= names
    if isinstance(formula, s.Series):  # it may well be the gross price, or the interest alone
        return has_coupons and (is_dirty or "price" in names)
    return is_dirty or (has_coupons and "price" in names)


def mixes_from_start(program: Program) -> dict[str, s.Formula | s.Series]:
    """The formulas that combine several legs' returns since the period's start, by code."""
    legs = {leg.code.name for leg in program.all(s.Leg)}
    if not legs:
        return {}
    found = {}
    for code, formula in program.level_formulas.items():
        starts = (part for part in reachable(formula.value) if isinstance(part, e.Call) and part.function == "start")
        named = {start.arguments[0].name for start in starts if isinstance(start.arguments[0], e.SeriesName)}
        if code not in legs and len(named & legs) > 1:
            found[code] = formula
    return found


def _is_fall_in_face(node: Node) -> bool:
    """As `1 - face / start(face)` is, from which a paydown return is made."""
    is_difference = isinstance(node, e.Arithmetic) and node.operator == "-"
    return is_difference and isinstance(node, e.Expr) and "face" in node.uses and not node.uses & _WORTH


def _sets_apart(node: Node) -> bool:
    """A figure such as a fee or a tax does, and so does the library's own way to measure, which its name states."""
    if isinstance(node, e.Call):
        return node.function != "first_known" and node.span.source.name == LIBRARY
    return isinstance(node, s.Param) or (isinstance(node, e.Literal) and node.value not in (0, 1, 100))


def _may_write_off(test: e.Expr) -> bool:
    ratings = {part.span.text for part in reachable(test) if isinstance(part, e.Literal) and part.unit == "rating"}
    return bool(test.uses & {"defaulted", "flat"} or ratings & {"D", "SD", "RD"})


def _is_kept(node: Node) -> bool:
    return isinstance(node, e.Call) and node.function in ("held", "at_base")


def _by_close(formula: e.Expr) -> tuple[list[Node], list[Node]]:
    """The parts that are read on the day, and those at an earlier close. None is inside a test or an `as of`."""

    def is_a_figure(node: Node) -> bool:
        is_test = isinstance(node, e.Expr) and node.type.kind == "flag"
        return not (is_test or _is_kept(node) or isinstance(node, e.AsOf | e.Window))

    of_the_day = list(reachable(formula, descend=lambda node: is_a_figure(node) and not _looks_back(node)))
    return of_the_day, list(reachable(*filter(_looks_back, of_the_day), descend=is_a_figure))


def _names(parts: list[Node]) -> set[str]:
    return {part.name for part in parts if isinstance(part, e.BuiltinName)}


def _classifications(parts: list[Node]) -> Iterator[e.Expr]:
    for part in parts:
        if isinstance(part, e.Aggregate):
            yield from part.per
        elif isinstance(part, e.Call | e.DefinedName) and _is_a_score(part):
            yield part


def _is_a_score(node: e.Call | e.DefinedName) -> bool:
    if isinstance(node, e.Call):
        return node.function == "rating_score"
    return isinstance(node.target, s.Column) and node.target.table != "prices"


def _is_of_today(node: Node) -> bool:
    """Whether what is inside a node is read on the day itself, and on no other."""
    is_running = isinstance(node, e.Call) and node.function in RUNNING
    return not (is_running or _looks_back(node) or _is_kept(node) or isinstance(node, e.AsOf | e.Window))


def _looks_back(node: Node) -> bool:
    return isinstance(node, e.Call) and node.function in ("start", "previous")


def _at_any_close(test: e.Expr) -> e.Expr:
    return written_out(test.arguments[0]) if isinstance(test, e.Call) and _looks_back(test) else test


def _tests(total: e.Aggregate) -> Iterator[e.Expr]:
    """The tests that decide how much of a bond counts: its `where`, and any that chooses its factor."""
    tests = (total.among, total.where, *(choice.branches[0].condition for choice in _choices(total)))
    return (written_out(test) for test in tests if test)


def _choices(total: e.Aggregate) -> Iterator[e.Case]:
    """Each choice between a value and zero, or between two constants, that multiplies all of a bond's figure."""
    for part in reachable(total.value, descend=lambda node: isinstance(node, s.Let) or _is_product(node)):
        if isinstance(part, e.Case) and len(part.branches) == 1:
            constants = _constants(part)
            if 0 in constants or len(constants) == 2:
                yield part


def _constants(choice: e.Case) -> list[float | str]:
    return [value.value for value in (choice.branches[0].value, choice.otherwise) if isinstance(value, e.Literal)]


def _is_haircut(total: e.Aggregate) -> bool:
    return any(0 not in _constants(choice) for choice in _choices(total))


def _is_product(node: Node) -> bool:
    return isinstance(node, e.Arithmetic) and node.operator in "*/"
