"""W319 to W321, W331, W332, W334 and W335: rules that read like a guide's clause, but do something else."""

from collections.abc import Iterator
from itertools import accumulate, permutations

from rulebook.model import effects
from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.constants import Constants, exceeds
from rulebook.model.program import Program
from rulebook.syntax.diagnostics import Diagnostic, Label
from rulebook.vocabulary.days import DAYS_OF_THE_WEEK

_MORE_THAN_MONTHLY = frozenset({"daily", "weekly", "biweekly", "fortnightly", "semimonthly"})
_MOST_DECIMALS = 15
# Counts of years, months or notches, which are often put in bands.
_BANDED = frozenset(("year()", "month()", "time_between()", "rating_score()", "maturity", "duration", "life"))
_NEUTRAL = {"*": 1, "+": 0, "-": 0}
_OPPOSITE = {"min": "max", "max": "min"}


def weights_read_once(program: Program) -> Iterator[Diagnostic]:
    """W319: a limit in a repeat that reads the weights. A `let` plainly keeps those of its own line, and may."""
    for repeat in program.all(s.Repeat):
        for limit in repeat.limits:
            if "weights" in effects.state_read_by(limit):
                message = f"this {limit.verb} reads the weights once, before the first pass, and may not fit the last"
                hint = "write the limit without weight; or, if the weights before the repeat are meant, use a let above"
                yield Diagnostic("W319", message, (Label(limit.span),), hint)


def totals_under_thresholds(program: Program, constants: Constants) -> Iterator[Diagnostic]:
    """W320: a total that is below its own threshold, where a trigger and a lower share are probably meant."""
    for limit in program.all(s.Limit):
        if limit.above is None:
            continue
        threshold, total = constants.number(limit.above), constants.number(limit.bound)
        if threshold is not None and total is not None and exceeds(threshold, total):
            message = f"this cuts each {limit.group.name} to {threshold * 100:g}%, and not to {total * 100:g}%"
            cap = f"at {limit.above.span.one_line} cut to {limit.bound.span.one_line}"
            hint = (
                f"with above, the bound is on the total of the groups over the threshold; for a trigger, write: {cap}"
            )
            yield Diagnostic("W320", message, (Label(limit.span),), hint)


def swapped_bounds(program: Program, constants: Constants) -> Iterator[Diagnostic]:
    """W331: a value that is held between two bounds, of which the lower is above the upper."""
    for outer in program.nodes:
        if not (isinstance(outer, e.Call) and outer.function in _OPPOSITE):
            continue
        for inner, bound in permutations(map(constants.stated, outer.arguments), 2):
            if not (isinstance(inner, e.Call) and inner.function == _OPPOSITE[outer.function]):
                continue
            for other in inner.arguments:
                lower, upper = (other, bound) if outer.function == "min" else (bound, other)
                low, high = constants.amount(lower), constants.amount(upper)
                if low and high and low.compares_with(high) and exceeds(low.value, high.value):
                    labels = Label(lower.span, "the lower bound"), Label(upper.span, "the upper bound")
                    message = f"the lower bound is above the upper, so the result is always {bound.span.one_line}"
                    yield Diagnostic("W331", message, labels, "swap the two")


def decimals_as_steps(program: Program, constants: Constants) -> Iterator[Diagnostic]:
    """W332: a step for rounding that reads like a number of decimals."""
    for call in program.nodes:
        if not (isinstance(call, e.Call) and call.function in ("round", "round_up", "round_down")):
            continue
        value, step = call.arguments
        is_banding = call.function != "round" and bool(value.uses & _BANDED)
        count = constants.number(step) or 0
        if not is_banding and count in range(2, _MOST_DECIMALS + 1):
            message = f"this rounds to a multiple of {count:g}, and not to {count:g} decimals"
            hint = f"for decimals, give the last one's unit: {10**-count:.{count:g}f}"
            yield Diagnostic("W332", message, (Label(step.span),), hint)


def parts_redeemed_whole(program: Program) -> Iterator[Diagnostic]:
    """W334: a rule that turns a whole holding to cash, however small the part that was redeemed."""
    for rule in program.all(s.OnEvent):
        is_for_parts = any(event.name == "partial_redemption" for event in rule.events)
        if is_for_parts and rule.action == "redeem" and not (rule.where and "fraction" in rule.where.uses):
            message = "this turns the whole holding to cash, whatever the fraction that is redeemed"
            hint = "add a test, such as where fraction >= 75%; to repay just a part at par, put it in sinks"
            yield Diagnostic("W334", message, (Label(rule.span),), hint)


def factors_without_brackets(program: Program) -> Iterator[Diagnostic]:
    """W335: `a * b if test else 1`, where the 1 stands for the whole product and not for `b`."""
    for choice in program.nodes:
        if not (isinstance(choice, e.Case) and len(choice.branches) == 1 and choice.otherwise):
            continue
        whole, test = choice.branches[0].value, choice.branches[0].condition
        if not isinstance(whole, e.Arithmetic) or whole.operator not in _NEUTRAL:
            continue
        if Constants().number(choice.otherwise) != _NEUTRAL[whole.operator]:
            continue
        before_test = choice.span.source.text[choice.span.start : test.span.start].rstrip("( \n")
        is_bare = before_test.endswith("if") and not _is_bracketed(before_test.removesuffix("if").strip())
        is_adjusted = "weight" in whole.left.uses or whole.left.type.timing.reads_levels
        if is_bare and (is_adjusted or (whole.operator == "*" and Constants().number(whole.right) is not None)):
            other = choice.otherwise.span.one_line
            message = f"where the test fails, all of this is {other}"
            hint = (
                f"for the last part alone, write a {whole.operator} (b if test else {other}); or else bracket the rest"
            )
            yield Diagnostic("W335", message, (Label(whole.span),), hint)


def dated_constants(program: Program) -> Iterator[Diagnostic]:
    """W335: `a >= 90 as of day`, where only the 90 is dated."""
    for test in (node for node in program.nodes if isinstance(node, e.Comparison)):
        if isinstance(test.right, e.AsOf) and isinstance(test.right.value, e.Literal):
            message = f"as of applies to {test.right.value.span.one_line} alone, and not to {test.left.span.one_line}"
            yield Diagnostic("W335", message, (Label(test.right.span),), "put the test in brackets: (a >= b) as of day")


def _is_bracketed(text: str) -> bool:
    depths = list(accumulate((letter == "(") - (letter == ")") for letter in text))
    return bool(depths) and min(depths[:-1], default=0) > depths[-1]


def frequent_schedules(program: Program) -> Iterator[Diagnostic]:
    """W321: a schedule with one review a month, whose name or rule suggests more."""
    for schedule in program.all(s.Schedule):
        if len(schedule.monthly_rules) != 1:
            continue
        is_named_so = not _MORE_THAN_MONTHLY.isdisjoint(schedule.name.name.lower().split("_"))
        if is_named_so or _steps_to_a_day_of_the_week(Constants().stated(schedule.monthly_rules[0])):
            message = f"{schedule.name.name} has at most one review a month"
            hint = "rebalance on gives one day for each month; for more, write as in: rebalance every friday"
            yield Diagnostic("W321", message, (Label(schedule.name.span),), hint)


def _steps_to_a_day_of_the_week(rule: e.Expr) -> bool:
    """As `first friday on or after today` does, which after `reinvest on` means every Friday."""
    if not isinstance(rule, e.ShiftedDay) or rule.calendar.name not in DAYS_OF_THE_WEEK:
        return False
    return any(isinstance(part, e.BuiltinName) and part.name == "today" for part in rule.children())
