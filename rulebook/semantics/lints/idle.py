"""W307: a rule that can never apply, or a test that can never hold."""

from collections.abc import Iterator

from rulebook.model import effects
from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.program import Program
from rulebook.model.traversal import reachable, written_out
from rulebook.syntax.diagnostics import Diagnostic, Label
from rulebook.syntax.tree import Node


def idle_rules(program: Program) -> Iterator[Diagnostic]:
    taken: set[str] = set()
    for rule in program.all(s.OnEvent):
        events = {event.name for event in rule.events}
        if events <= taken and rule.span.source.name != s.DEFAULTS:
            hint = "move it above that rule; in a file that extends another, with a section that goes before it"
            yield Diagnostic("W307", "an earlier rule treats all these events", (Label(rule.span),), hint)
        if rule.where is None:
            taken |= events
    always = {rule.calendar.name for rule in program.all(s.Calculate) if rule.when is None}
    for days in (rule for rule in program.all(s.Calculate) if rule.when is not None):
        if always & {"calendar", days.calendar.name}:
            hint = "a test only adds days: state the regular ones too, as they are every weekday by default"
            yield Diagnostic("W307", "all these are calculation days anyway", (Label(days.span),), hint)


def days_that_never_come(program: Program) -> Iterator[Diagnostic]:
    """A daily formula reads the last review's days, and is never worked out on them."""
    formulas = [formula.value for formula in (*program.level_formulas.values(), *program.all(s.Statistic))]
    for test in reachable(*formulas, descend=_is_of_the_day):
        if isinstance(test, e.Comparison) and test.operator in ("=", "!="):
            sides = [written_out(test.left), written_out(test.right)]
            for day in ("rebalance_day", "selection_day"):
                if e.builtin("today") in sides and e.builtin(day) in sides:
                    message = f"in a daily formula {day} is the last review's, so it is never today"
                    hint = "for the day of a rebalance, write today = next_rebalance_day"
                    yield Diagnostic("W307", message, (Label(test.span),), hint)


def _is_of_the_day(node: Node) -> bool:
    looks_back = isinstance(node, e.Call) and node.function in ("start", "previous", "held", "at_base")
    return not (looks_back or isinstance(node, e.AsOf | e.Window))


def discarded_weights(program: Program) -> Iterator[Diagnostic]:
    """A step that sets weights which nothing reads before they are all set anew, at every review that it is for."""
    for portfolio in program.portfolios:
        for place, step in enumerate(portfolio.steps):
            if "weights" not in effects.writes(step) or not step.reviews:
                continue
            later = portfolio.steps[place + 1 :]
            found = [_replacement([each for each in later if review in each.reviews]) for review in step.reviews]
            new = found[0] if all(found) else None
            # A child may well mean to replace its parent's weights.
            if new and (step.span.source is new.span.source or step.span.source is program.sources[0]):
                labels = Label(step.span), Label(new.span, "set anew here")
                hint = "to build on them, write weight by weight * ..., or weight bonds within ...; or swap the two"
                yield Diagnostic("W307", "these weights are discarded", labels, hint)


def _replacement(steps: list[s.Step]) -> s.Weight | None:
    """The first of these steps to touch the weights, if it replaces them whole."""
    for step in steps:
        if isinstance(step, s.Weight) and step.group.name == "bond" and step.within is None:
            return None if "weights" in effects.state_read_by(step) else step
        if "weights" in effects.reads(step) | effects.state_read_by(step):
            return None
    return None
