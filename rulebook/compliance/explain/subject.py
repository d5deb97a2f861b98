"""The explanation of a bond or of a country."""

from collections.abc import Iterator
from typing import assert_never

import numpy as np
from attrs import evolve

from rulebook.compliance.as_of import IndexAsOf
from rulebook.compliance.explain import events
from rulebook.compliance.explain.model import Decision, Explanation, Fact, SeriesReview, Step
from rulebook.compliance.explain.replay import Replay
from rulebook.compliance.explain.selection import Trace, why_removed
from rulebook.compliance.explain.solving import solve_step
from rulebook.compliance.explain.standing import JOINED_SINCE, NOT_OUT, Standing, reasons_counted
from rulebook.compliance.explain.weights import fixing_step, limit_step, weight_step
from rulebook.compliance.words import cited
from rulebook.documents.prose import sentence
from rulebook.documents.prose.english import listing
from rulebook.engine.arrays import Ints, Mask, Values, positions_in
from rulebook.engine.review import Composition, StepRecord
from rulebook.errors import RulebookError
from rulebook.market import Market
from rulebook.model import statements as s
from rulebook.syntax.diagnostics import suggest
from rulebook.vocabulary.countries import country_code, country_name, country_spellings
from rulebook.vocabulary.days import to_date

_CANDIDATES = "A review considers only bonds issued by its selection day and outstanding after its rebalance."


def explain_bond(replay: Replay, identifier: str) -> Explanation:
    as_of, ledger = replay.as_of, replay.ledger
    market = as_of.context.market
    bonds = np.flatnonzero(market.ids == identifier.strip())
    if not len(bonds):
        raise RulebookError(f"the data has no bond {identifier}; {_nearest(market, identifier)}")
    (decision,) = decisions = _decisions(as_of, bonds)
    subject = decision.id + (f" ({decision.name})" if decision.name else "")
    standing = Standing.of_bond(ledger, decision.id, as_of.review.dates.rebalance)
    found = _explanation(as_of, "bond", subject, bonds, decisions, standing, _why_out(as_of, decision))
    if standing.exit:
        return found
    if decision.status == "no candidate":
        more = [events.not_live(as_of, int(bonds[0])), _CANDIDATES]
    elif decision.status == "out" and not found.held:
        failed = (step for step in found.reviews[0].steps if step.outcome == "fails")
        more = [fact.text for step in failed for fact in step.facts]
    else:
        more = []
    if found.held and decision.status != "in":
        more = [JOINED_SINCE]
    return evolve(found, answer=" ".join([found.answer, *more]))


def explain_country(replay: Replay, name: str) -> Explanation:
    as_of, code = replay.as_of, named_country(name)
    market = as_of.context.market
    countries = _described(as_of, "country", np.arange(len(market.ids)))
    review = next(iter(as_of.review.reviews.values()))
    ever = np.flatnonzero(countries == code)
    bonds = np.intersect1d(ever, review.bonds[review.universe.live])
    if not len(ever):
        raise RulebookError(f"the data has no bond of {country_name(code)}")
    decisions = _decisions(as_of, bonds)
    why = reasons_counted(_why_out(as_of, decision) for decision in decisions)
    standing = Standing.of_country(replay.ledger, market.ids[ever].tolist())
    why = why or "it had no bond outstanding at the review"
    return _explanation(as_of, "country", country_name(code), ever, decisions, standing, why)


def named_country(name: str) -> str:
    """A country's code."""
    code = country_code(name)
    if code is None:
        hint = suggest(name, country_spellings()) or "write a name or a code, such as Brazil or BR"
        raise RulebookError(f"{name} is not a country; {hint}")
    return code


def _decisions(as_of: IndexAsOf, bonds: Ints) -> list[Decision]:
    """The decision on each bond, from the leg that holds it, or else from the first."""
    reviews, decisions = list(as_of.review.reviews.values()), []
    rows, names = positions_in(reviews[0].bonds, bonds), _described(as_of, "name", bonds)
    for bond, row, name in zip(bonds, rows, names, strict=True):
        identifier = str(as_of.context.market.ids[bond])
        if row < 0 or not reviews[0].universe.live[row]:
            decisions.append(Decision(identifier, name, "no candidate", None, None, 0.0, 0.0))
            continue
        review = next((each for each in reviews if each.state.selected[row]), reviews[0])
        code, held = review.portfolio.code, bool(review.state.selected[row])
        composition = as_of.review.compositions[code]
        place = int(np.searchsorted(composition.book.bonds, bond))
        weights = (float(composition.target_weight[place]), float(composition.weight[place])) if held else (0.0, 0.0)
        rule = review.decisions.of(row).rule or None
        decisions.append(Decision(identifier, name, "in" if held else "out", rule, code, *weights))
    return decisions


def _why_out(as_of: IndexAsOf, decision: Decision) -> str:
    """A clause on a bond that is not held on the day."""
    if decision.status != "out":
        return NOT_OUT[decision.status]
    review = as_of.review.reviews[decision.series or ""]
    row = int(np.searchsorted(review.bonds, np.searchsorted(as_of.context.market.ids, decision.id)))
    return why_removed(review, row)


def _explanation(
    as_of: IndexAsOf, group: str, subject: str, bonds: Ints, decisions: list[Decision], standing: Standing, why_out: str
) -> Explanation:
    context, dates = as_of.context, as_of.review.dates
    reviews = list(as_of.review.reviews.values())
    rows = np.isin(reviews[0].bonds, bonds) & reviews[0].universe.live
    holding = [review for review in reviews if (review.state.selected & rows).any()]
    portfolios = [review.portfolio for review in holding or reviews] if rows.any() else []
    traced = tuple(
        SeriesReview(each.code, each.title, tuple(_steps(as_of.review.compositions[each.code], rows, group)))
        for each in portfolios
    )
    return Explanation(
        index=context.program.code,
        date=str(to_date(as_of.day)),
        subject=subject,
        held=bool(standing.shares),
        answer=standing.answer(subject, why_out) + as_of.ending,
        selection_date=str(to_date(dates.selection)),
        rebalance_date=str(to_date(dates.rebalance)),
        membership=as_of.membership,
        basis=as_of.basis,
        bonds=tuple(decisions),
        before_rules=tuple(events.before_rules(as_of, reviews[0].bonds[rows])),
        reviews=traced,
        since=tuple(events.since(as_of, bonds)),
        warnings=tuple(context.warnings),
        weights=standing.shares,
        exit=standing.exit,
    )


def _steps(composition: Composition, rows: Mask, group: str) -> Iterator[Step]:
    review = composition.review
    trace = Trace(review, rows, group)
    if review.portfolio.code in review.context.program.linked:
        yield _other_file(trace)
        return
    for record in review.records:
        if step := _step(trace, record):
            yield step
    if (trace.rows & review.state.selected).any():
        yield fixing_step(trace, composition)


def _other_file(trace: Trace) -> Step:
    """The one step of a leg that another file calculates."""
    review, program = trace.review, trace.context.program
    leg = next(node for node in program.all(s.Parent) if node.code.name == review.portfolio.code)
    facts = (Fact(f"For the reasons, explain {leg.file}."),)
    step = Step("own rules", "fails", sentence(leg, program), cited(leg), facts, removes=True)
    if not (trace.rows & review.state.selected).any():
        return step
    return evolve(step, outcome="sets", weight=float(review.state.weight[trace.rows].sum()), removes=False)


def _step(trace: Trace, record: StepRecord) -> Step | None:
    """What one statement did. A filter or a ranking is told even where an earlier one has removed the bonds."""
    reached = (trace.rows & record.before.selected).any()
    match node := record.statement:
        case s.Filter():
            return trace.filter(record, node)
        case s.Select():
            return trace.select(record, node)
        case s.Split():
            return trace.split(record, node) if reached else None
        case s.Weight():
            return weight_step(trace, record, node) if reached else None
        case s.Limit() | s.Repeat():
            return limit_step(trace, record, node) if reached else None
        case s.Solve():
            return solve_step(trace, record, node) if reached else None
        case s.Let() | s.Ensure():
            return None
    assert_never(node)


def _described(as_of: IndexAsOf, column: str, bonds: Ints) -> Values:
    """Text of the bonds table on the selection day; for a bond not yet known, its first."""
    history = as_of.context.market.bonds
    rows = history.rows(bonds, as_of.review.dates.selection)
    texts = np.array(history.column(column).texts(), dtype=object)
    return np.asarray(texts[np.where(rows < 0, history.first_row[bonds], rows)])


def _nearest(market: Market, wanted: str) -> str:
    names = np.array(market.bonds.column("name").texts(), dtype=object)[market.bonds.first_row]
    part = wanted.strip().casefold()
    named = zip(market.ids.tolist(), names.tolist(), strict=True)
    found = [
        f"{identifier} ({name})" if name else identifier
        for identifier, name in named
        if len(part) > 2 and (part in identifier.casefold() or part in (name or "").casefold())
    ]
    if found:
        return f"did you mean {listing(found[:3], 'or')}?"
    return suggest(wanted, market.ids.tolist()) or f"its identifiers look like {market.ids[0]}"
