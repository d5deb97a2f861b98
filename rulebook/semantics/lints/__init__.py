"""Warnings about rules that are valid, but probably not what their author meant. Each is given only when sure."""

import math
from collections.abc import Iterator

from attrs import evolve

from rulebook.model import statements as s
from rulebook.model.constants import Constants
from rulebook.model.nodes import StatementNode
from rulebook.model.program import Program
from rulebook.semantics.candidates import totals_above_filters
from rulebook.semantics.chaining import mismatched_chains
from rulebook.semantics.lints.buffers import buffers_by_member, half_buffered_tests, strict_stays
from rulebook.semantics.lints.calendars import mistaken_calendars
from rulebook.semantics.lints.costs import costs_of_scaled_legs, sales_without_leavers, uncharged_costs
from rulebook.semantics.lints.currencies import converted_cash
from rulebook.semantics.lints.figures import misread_figures, shares_scaled_again
from rulebook.semantics.lints.filters import contradictions
from rulebook.semantics.lints.idle import days_that_never_come, discarded_weights, idle_rules
from rulebook.semantics.lints.limits import impossible_limits, undone_limits
from rulebook.semantics.lints.look_ahead import look_ahead
from rulebook.semantics.lints.misread import (
    dated_constants,
    decimals_as_steps,
    factors_without_brackets,
    frequent_schedules,
    parts_redeemed_whole,
    swapped_bounds,
    totals_under_thresholds,
    weights_read_once,
)
from rulebook.semantics.lints.mixed_times import mixed_times
from rulebook.semantics.lints.new_issues import late_issues
from rulebook.semantics.lints.published import statistics_as_series, unplaced_perpetuals
from rulebook.semantics.lints.reinvestment import mix_reset_by_reinvestment, weekend_reinvestment
from rulebook.semantics.lints.returns import mistimed_returns, mistimed_trades, superseded_weights
from rulebook.semantics.lints.unused import uncalled_functions, unused_names
from rulebook.syntax.diagnostics import Diagnostic
from rulebook.syntax.source import Span

_MOST_DATES = 20


def lint(program: Program, earlier: list[Diagnostic]) -> list[Diagnostic]:
    """The program's warnings, with those found while it was put together, less any that a comment allows."""
    found: dict[tuple[str, Span], Diagnostic] = {}
    for warning in (*earlier, *_warnings(program)):
        subject = warning.labels[-1] if warning in earlier else warning.labels[0]
        found.setdefault((warning.code, subject.span), warning)
    placed = ((warning, _statement_at(program, warning.span)) for warning in found.values())
    return [evolve(warning, section=node.section) for warning, node in placed if not node.allows(warning.code)]


def _warnings(program: Program) -> Iterator[Diagnostic]:
    changes = sorted({float(change.start.value) for param in program.all(s.Param) for change in param.changes})
    for day in [-math.inf, *changes][-_MOST_DATES:]:
        constants = Constants(day)
        yield from strict_stays(program, constants)
        yield from look_ahead(program, constants)
        yield from late_issues(program, constants)
        yield from totals_under_thresholds(program, constants)
        yield from swapped_bounds(program, constants)
        yield from decimals_as_steps(program, constants)
        for portfolio in program.portfolios:
            for schedule in program.all(s.Schedule):
                steps = portfolio.steps_at(schedule.name.name)
                yield from undone_limits(steps, constants)
                yield from impossible_limits(steps, constants)
                yield from contradictions(steps, constants)
    yield from unused_names(program)
    yield from uncalled_functions(program)
    yield from idle_rules(program)
    yield from discarded_weights(program)
    yield from dated_constants(program)
    yield from misread_figures(program)
    yield from shares_scaled_again(program)
    yield from factors_without_brackets(program)
    yield from days_that_never_come(program)
    yield from weekend_reinvestment(program)
    yield from mixed_times(program)
    yield from statistics_as_series(program)
    yield from unplaced_perpetuals(program)
    yield from mistimed_returns(program)
    yield from superseded_weights(program)
    yield from mismatched_chains(program)
    yield from mistimed_trades(program)
    yield from totals_above_filters(program)
    yield from uncharged_costs(program)
    yield from sales_without_leavers(program)
    yield from costs_of_scaled_legs(program)
    yield from half_buffered_tests(program)
    yield from converted_cash(program)
    yield from buffers_by_member(program)
    yield from mix_reset_by_reinvestment(program)
    yield from mistaken_calendars(program)
    yield from weights_read_once(program)
    yield from frequent_schedules(program)
    yield from parts_redeemed_whole(program)


def _statement_at(program: Program, span: Span) -> StatementNode:
    nodes = (*program.statements, *program.functions)
    around = [node for node in nodes if node.span.source is span.source and span.start in node.span]
    return around[-1] if around else program.index
