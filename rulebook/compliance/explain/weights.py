"""How each step of a review set or moved the weight of some of its bonds."""

import numpy as np
from attrs import evolve

from rulebook.compliance.explain.model import Fact, Step
from rulebook.compliance.explain.selection import Trace
from rulebook.compliance.words import on_day, percent
from rulebook.documents.prose.english import capitalised, counted, plural, term
from rulebook.documents.prose.values import noun
from rulebook.documents.prose.weighting import whole_of
from rulebook.engine.arrays import Values, first_rows
from rulebook.engine.review import Composition, StepRecord
from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.weighting import Limit, Report

_GROUPS_SHOWN = 8
_STILL = 1e-12


def weight_step(trace: Trace, record: StepRecord, node: s.Weight) -> Step:
    held = np.flatnonzero(trace.rows & record.before.selected)
    evidence, facts = trace.evidence(record, held[0]), []
    if node.basis and trace.is_shared(node.basis):
        facts = evidence.facts(node.basis)
    for group in (node.within, node.group):
        if group and group.name != trace.group and trace.is_shared(group):
            same = record.after.selected & (trace.column(record, group) == evidence.value(group))
            share, bonds = percent(record.after.weight[same].sum()), counted(int(same.sum()), "bond")
            facts.append(Fact(f"Its {noun(group)}, {evidence.shown(group)}, then weighs {share}, in {bonds}.", share))
    return evolve(trace.step(node, "sets", facts), weight=float(record.after.weight[trace.rows].sum()))


def limit_step(trace: Trace, record: StepRecord, node: s.Limit | s.Repeat) -> Step:
    before, after = (float(state.weight[trace.rows].sum()) for state in (record.before, record.after))
    outcome = move(before, after)
    parts = [limit_part(trace, record, *applied) for applied in record.limits]
    if isinstance(node, s.Limit):
        return evolve(parts[0], outcome=outcome, weight=after)
    passes = Fact(f"They took {counted(record.passes, 'pass')}. The shares below are before and after them all.")
    return evolve(trace.step(node, outcome, [passes]), weight=after, parts=tuple(parts))


def fixing_step(trace: Trace, composition: Composition) -> Step:
    weight, day = float(composition.weight[trace.rows[composition.rows]].sum()), trace.review.dates.rebalance
    fact = Fact(f"At the close of {on_day(day)} it weighs {percent(weight)}.", percent(weight))
    outcome = move(trace.review.state.weight[trace.rows].sum(), weight)
    return evolve(trace.step(trace.review.portfolio.fix_faces, outcome, [fact]), weight=weight)


def limit_part(trace: Trace, record: StepRecord, node: s.Limit, limit: Limit, report: Report) -> Step:
    selected = np.flatnonzero(record.before.selected)
    own = np.unique(limit.groups[trace.rows[selected] & (limit.groups >= 0)])
    bound = np.isin(own, report.bound_groups)
    first = first_rows(limit.groups, int(limit.groups.max()) + 1)
    before, after = (_shares(limit, state.weight[selected]) for state in (record.before, record.after))
    facts = []
    if not len(own):
        scope = _facts_of(trace, record, node.where, int((trace.rows & record.before.selected).argmax()))
        facts.append(Fact("It is not subject to this limit.", because=scope))
    for position in np.argsort(~bound, kind="stable")[:_GROUPS_SHOWN]:
        row = first[own[position]]
        evidence = trace.evidence(record, selected[row])
        name, whole = f"{noun(node.group)} {evidence.shown(node.group)}", whole_of(node)
        name = f"{term(node.group.name)} total" if node.is_on_total else name
        if node.within:
            whole += f", {evidence.shown(node.within)}"
        stated = percent(limit.bound[row])
        rule = f"a {node.verb} of {stated}" if limit.above is None else f"a threshold of {percent(limit.above)}"
        if limit.largest:
            rule += f" on the {limit.largest} largest together"
        if limit.cut_to is not None:
            rule += f" that cuts to {percent(limit.cut_to[row])}"
        shares = percent(before[row]), percent(after[row])
        moved = f"weighs {shares[0]}" if shares[0] == shares[1] else f"goes from {shares[0]} to {shares[1]}"
        effect = f"This {node.verb} {'binds on' if bound[position] else 'does not bind on'} it"
        because = (*_facts_of(trace, record, node.where, selected[row]), *evidence.facts(node.bound))
        facts.append(Fact(f"The {name} {moved} of {whole}, against {rule}. {effect}.", shares[1], stated, because))
    if report.fallback:
        where = f"in some {plural(noun(node.within))} " if node.within else ""
        count = "few" if node.verb == "cap" else "many"
        facts.append(Fact(capitalised(f"{where}there are too {count} {plural(noun(node.group))}, so they are equal.")))
    if others := np.setdiff1d(report.bound_groups, own).size:
        way = "away from" if node.verb == "cap" else "to"
        groups = counted(len(report.bound_groups), noun(node.group))
        groups = f"the {term(node.group.name)} total" if node.is_on_total else groups
        portfolio = "leg" if trace.context.program.has_legs else "index"
        if node.solved:
            facts.append(Fact(f"In all it binds on {groups}."))
        else:
            facts.append(Fact(f"In all it moved {percent(report.moved)} of the {portfolio} {way} {groups}."))
    if bound.any():
        return trace.step(node, "binds", facts)
    return trace.step(node, "binds others" if others else "no effect", facts)


def _facts_of(trace: Trace, record: StepRecord, test: e.Expr | None, row: int) -> tuple[Fact, ...]:
    """The facts of a limit's `where`, if they are the same for all the bonds followed."""
    return tuple(trace.evidence(record, row).facts(test)) if test and trace.is_shared(test) else ()


def move(before: float, after: float) -> str:
    if abs(after - before) <= _STILL:
        return "no effect"
    return "raises" if after > before else "lowers"


def _shares(limit: Limit, weights: Values) -> Values:
    """For each bond, its group's share of its parent."""
    parents = np.zeros_like(limit.groups) if limit.within is None else limit.within
    totals = np.bincount(parents, weights)[parents]
    return np.asarray(np.bincount(limit.groups + 1, weights)[limit.groups + 1] / np.where(totals, totals, 1))
