"""All the checks of one composition."""

from collections.abc import Iterator
from contextlib import suppress
from typing import assert_never

import numpy as np
from attrs import evolve

from rulebook.compliance.as_of import IndexAsOf
from rulebook.compliance.naming import title_of
from rulebook.compliance.verify.against_review import Comparison
from rulebook.compliance.verify.bounds import check_bound
from rulebook.compliance.verify.describing import Describer, FileEvaluator, UnknownError
from rulebook.compliance.verify.holdings import TARGET, Listing, Weights
from rulebook.compliance.verify.limits import check_limit
from rulebook.compliance.verify.model import BROKEN, DUST, HOLDS, MOOT, UNCHECKED, Check, Checked, Finding
from rulebook.compliance.words import cited, on_day, percent, shown
from rulebook.documents.prose.english import counted, listing, spelt_out
from rulebook.documents.prose.library import brief_sentence
from rulebook.engine.arrays import NO_BONDS, Ints, positions_in
from rulebook.engine.context import RunContext
from rulebook.engine.timetable import ReviewDates
from rulebook.market.guesses import ADVICE
from rulebook.market.table import Table
from rulebook.model import statements as s
from rulebook.model.statements import Step
from rulebook.vocabulary.days import to_date
from rulebook.vocabulary.lists import some

Promise = s.Limit | s.Ensure
_NEAR_MULTIPLE = 0.05
_NOT_SHARES = "The weights add up to nowhere near 100%, so they are not shares of the index. Mend the list first."


def _promised_by(step: Step) -> tuple[Promise, ...]:
    """The limits that a step sets on published weights. What the others do is checked against our own review."""
    match step:
        case s.Limit() | s.Repeat():
            return step.limits
        case s.Solve():
            return tuple(node for node in step.body if isinstance(node, Promise))
        case s.Let() | s.Filter() | s.Select() | s.Split() | s.Weight() | s.Ensure():
            return ()
    assert_never(step)


def _unless_guessed(check: Check, node: Promise, guesses: set[str]) -> Check:
    """A limit on a guessed column is unchecked. A breach stands on the file's weights, and on its issuers for a cap.

    True issuers are no smaller.
    """
    if not guesses or check.status == UNCHECKED:
        return check
    caps_issuers = isinstance(node, s.Limit) and (node.verb, node.group.name) == ("cap", "issuer")
    if check.status == BROKEN and caps_issuers and guesses == {"issuer"}:
        return evolve(check, text=f"{check.text} They were guessed, so the true ones may weigh more.")
    if check.status == BROKEN and guesses <= ({"issuer", "weight"} if caps_issuers else {"weight"}):
        return evolve(check, text=f"{check.text} The weights lack bonds that the import left out, so confirm them.")
    columns = listing(sorted(guesses))
    return Check(check.name, UNCHECKED, f"It rests on a guess at each bond's {columns}. {ADVICE}, if there is one.")


class Inspection:
    """The checks of one listing. `dates` are those of the review that set its weights, if they are known."""

    def __init__(
        self,
        context: RunContext,
        table: Table,
        listed: Listing,
        dates: ReviewDates | None,
        as_of: IndexAsOf | None,
        tolerance: float,
    ) -> None:
        self.program, self.listed, self.dates, self.as_of = context.program, listed, dates, as_of
        self.tolerance, self.file = tolerance, FileEvaluator(context, table, listed, dates)
        self.comparison = Comparison(listed, as_of) if as_of else None
        self.portfolio = next((each for each in self.program.portfolios if each.code == listed.series), None)
        written = listed.target or listed.close
        assert written is not None
        self.written = written

    @property
    def _other_file(self) -> s.Parent | None:
        """The statement that takes this series from another file, if one does."""
        return next((node for node in self.program.all(s.Parent) if node.leg and node.leg == self.listed.series), None)

    def checked(self) -> Checked:
        listed, checks = self.listed, [self._well_formed(), *self._limits()]
        if comparison := self.comparison:
            checks += [comparison.eligibility(), comparison.constituents()]
            pairs = (("target weights", listed.target, comparison.set), ("weights", listed.close, comparison.now))
            for name, theirs, ours in pairs:
                if theirs and theirs.is_near_whole:
                    checks.append(comparison.weights(name, theirs, ours, self.tolerance))
                elif theirs:
                    checks.append(Check(name, UNCHECKED, _NOT_SHARES))
        date = None if listed.day is None else str(to_date(listed.day))
        return Checked(listed.series, date, len(listed.ids), tuple(self._notes()), tuple(checks))

    def _notes(self) -> Iterator[str]:
        written = self.written
        rounding = written.rounding.max()
        allowance = f"each may be rounded by up to {percent(rounding, 8)}" if rounding > DUST / 10 else "they are exact"
        yield f"The weights are those of the column {written.column}, read as {written.unit}; {allowance}."
        if lots := self.listed.in_lots:
            yield f"Rows of one bond were added up, as its lots: {some(list(lots))}."
        if written.others:
            others = f"{counted(written.others, 'row')} of cash and other assets, weighing {percent(written.set_aside)}"
            yield f"Left out: {others}. The bonds are scaled to make up for it."
        if self.tolerance:
            yield f"A further {percent(self.tolerance)} is tolerated in each comparison."
        if self.as_of:
            yield self.as_of.basis + self.as_of.ending
        yield from self._solve_notes()
        if self.portfolio is None:
            yield f"This is a sub-index. The limits are on {self.program.code} as a whole, and are not checked here."
        elif other := self._other_file:
            yield f"This leg has the rules of {other.file}."
        elif not self._limit_steps():
            yield "The rules set no limit on this series."
        elif self.as_of and not (self.as_of.period_result or self.listed.target):
            yield "With no history, the weights are taken as set on that day: any drift would count against the limits."
        elif self._has_drifted():
            day = self.dates and on_day(self._fixing_day(self.dates))
            when = f"on {day}" if day else f"on the {spelt_out(self.portfolio.fix_faces.day)}"
            remedy = f"To tell drift from a breach, give --data and --date, or a column {TARGET}."
            undone = "That drift is taken out, at the prices in the data, before the limits are checked."
            yield f"Limits bind weights as they are set, {when}; they then drift. {undone if self.as_of else remedy}"

    def _solve_notes(self) -> Iterator[str]:
        if self.comparison:
            review = self.comparison.review
            for each in (each for record in review.records for each in record.relaxed if each.steps):
                name, used = spelt_out(each.parameter.name), shown(review.context, each.used, each.parameter.type)
                yield f"Our own review had to relax the {name} to {used}, so the bounds are checked with that."
        elif self.portfolio and any(isinstance(step, s.Solve) for step in self.portfolio.steps):
            best = "best" if any(solve.objective for solve in self.program.all(s.Solve)) else "nearest"
            yield f"Whether these are the {best} weights that meet the bounds is not checked: that needs --data."

    def _fixing_day(self, dates: ReviewDates) -> int:
        assert self.portfolio is not None
        return dates.day(self.portfolio.fix_faces.day)

    def _has_drifted(self) -> bool:
        return not self.listed.target and not (self.dates and self._fixing_day(self.dates) == self.listed.day)

    def _well_formed(self) -> Check:
        listed, findings = self.listed, []
        for weights in filter(None, (listed.target, listed.close)):
            total = float(weights.values.sum())
            if abs(total - 1) > weights.rounding.sum() + self.tolerance + DUST:
                text = f"The column {weights.column} adds up to {percent(total, 7)}, which rounding does not explain."
                if total < 1:
                    text += (
                        " If the rest is cash, or was left out with `keep`, scale the bonds to 100%: name this column"
                        " as value under `columns` in mapping.toml."
                    )
                if round(total) in range(2, 10) and abs(total - round(total)) < _NEAR_MULTIPLE:
                    text += (
                        f" It may list {round(total)} wholes, such as funds or asset classes, or have rows of totals."
                        " Choose the rows of one with `keep` in mapping.toml."
                    )
                elif not weights.is_near_whole:
                    text += (
                        f" It was read as {weights.unit}. For another unit, bring it to percent with `scale` under "
                        "[holdings] in mapping.toml; market values go under `columns` as value."
                    )
                findings.append(Finding(weights.column, text, total, 1.0))
        for name in listed.unlike:
            findings.append(Finding(name, f"{name} is listed more than once, with different terms or signs."))
        steps = (self.portfolio or self.program.portfolios[0]).steps
        if not any(isinstance(step, s.Weight) and step.allow_negative for step in steps):
            negative = listed.ids[self.written.values < 0]
            findings += [Finding(name, f"{name} has a negative weight.") for name in negative]
        if findings:
            return Check("the list", BROKEN, "It is not a whole composition.", tuple(findings))
        return Check("the list", HOLDS, f"The weights add up to {percent(self.written.values.sum())}.")

    def _limit_steps(self) -> list[tuple[Promise, Step]]:
        """Each limit, with the step that applies it: itself, or its block."""
        if self.portfolio is None:
            return []
        return [(node, step) for step in self.portfolio.steps for node in _promised_by(step)]

    def _limits(self) -> Iterator[Check]:
        kinds = self.program.reviews
        if other := self._other_file:
            rules = self.program.linked[other.code.name]
            if any(_promised_by(step) for each in rules.with_linked for step in each.portfolios[0].steps):
                yield Check("its own limits", UNCHECKED, f"Verify the holdings against {other.file}.")
        for node, step in self._limit_steps():
            name, only = title_of(node), f"It applies only at {listing(map(spelt_out, sorted(step.reviews)))} reviews"
            if isinstance(node, s.Limit) and node.provisional:
                check = Check(name, MOOT, "It is provisional: later steps may undo it, so it cannot be seen here.")
            elif step.reviews != kinds and (self.dates is None or self.dates.is_extraordinary):
                check = Check(name, UNCHECKED, f"{only}; give --date, to say which review this is.")
            elif step.reviews != kinds and self.dates and self.dates.kind not in step.reviews:
                check = Check(name, MOOT, f"{only}, and this one is {spelt_out(self.dates.kind)}.")
            elif not self.written.is_near_whole:
                check = Check(name, UNCHECKED, _NOT_SHARES)
            else:
                check = self._limit(node, step)
            yield evolve(check, says=brief_sentence(node, self.program), cites=cited(node))

    def _limit(self, node: Promise, step: Step) -> Check:
        comparison = self.comparison
        check = as_written = self._judged(node, step, self.written, NO_BONDS)
        if comparison and self._has_drifted():
            check = self._judged(node, step, comparison.undrifted(self.written), comparison.gone)
            if check.status == BROKEN and as_written.status != BROKEN:
                hint = f" As written the weights meet it: if they have not drifted, call their column {TARGET}."
                check = evolve(check, text=check.text + hint)
        name = check.name
        if check.status == BROKEN and self.as_of and self.as_of.substitutions:
            return Check(name, UNCHECKED, "It is exceeded, but a substitution has since moved weights past the limits.")
        if check.status == BROKEN and self.dates and self.dates.is_extraordinary:
            return Check(name, UNCHECKED, "It is exceeded, but this looks like a substitution, which no limit binds.")
        return check

    def _judged(self, node: Promise, step: Step, weights: Weights, gone: Ints) -> Check:
        ids, describer, held = self.listed.ids, Describer(self.file, None, self.listed.rows), None
        if comparison := self.comparison:
            review, ids = comparison.review, np.append(ids, comparison.ids[gone])
            record = next(each for each in review.records if each.statement is step)
            rows = np.append(comparison.rows, positions_in(review.bonds, gone))
            describer = Describer(self.file, review.evaluator(record.before), rows)
            held = review.weight_before if comparison.as_of.period_result else None

        def judged(describer: Describer) -> Check:
            if isinstance(node, s.Ensure):
                check = check_bound(node, weights, describer, held, self.tolerance)
            else:
                check = check_limit(node, ids, weights, describer, self.tolerance)
            return _unless_guessed(check, node, describer.guesses | (self.file.guessed & {"weight"}))

        check = judged(describer)
        if check.status != BROKEN or comparison or not (isinstance(step, s.Solve) and step.relaxations):
            return check
        with suppress(UnknownError):
            relaxed = judged(evolve(describer, file=self.file.fully_relaxed(step)))
            if relaxed.status == BROKEN:
                return relaxed
        text = "It is exceeded as stated, but the rules may relax it. Give --data, to learn whether they had to."
        return Check(check.name, UNCHECKED, text)
