"""A level's formula with the numbers of one day."""

import numpy as np

from rulebook.compliance.explain.evidence import Evidence
from rulebook.compliance.explain.model import Fact, LevelExplanation
from rulebook.compliance.standing import Standing
from rulebook.compliance.words import cited, on_day, rounded, shown
from rulebook.documents.prose import sentence
from rulebook.documents.prose.english import counted, listing
from rulebook.engine.arrays import floats, round_to
from rulebook.engine.daily import DailyScope
from rulebook.engine.history import Chapter
from rulebook.errors import RulebookError
from rulebook.semantics.program import Program
from rulebook.syntax import expressions as e
from rulebook.syntax import statements as s
from rulebook.syntax.types import MONEY
from rulebook.vocabulary.days import to_date

_DIGITS = 12
_LONGEST = 60  # terms in the arithmetic, after which a definition stands as its value
_SIGNS = {"+": "+", "-": "-", "*": "\N{MULTIPLICATION SIGN}", "/": "/"}


def explain_level(standing: Standing, series: str | None) -> LevelExplanation:
    world, program, chapter, row = standing.world, standing.world.program, standing.chapter, standing.row
    code = series or program.code
    if code not in program.series:
        raise RulebookError(f"{program.code} has no series {code}; it publishes {listing(program.series)}")
    if chapter is None:
        raise RulebookError(
            f"{code} has no level on {to_date(standing.day)}: a level needs a history, and the prices cover no "
            "rebalance by that day"
        )
    day, level = int(chapter.days[row]), float(chapter.levels[code][row, 0])
    published = round(float(round_to(floats(level), floats(10.0**-program.decimals), 0)), program.decimals)
    answer = "" if day == standing.day else f"No level is calculated for {on_day(standing.day)}. "
    answer += f"{code} closed at {published:,.{program.decimals}f} on {on_day(day)}."
    formula, arithmetic, facts = _formula(program, code), None, []
    scope = chapter.scopes.get(code) or _derived_scope(program, chapter)
    if len(chapter.days) == 1:
        answer += " That is its base value, on the first day of its history."
    elif code in chapter.scopes and not (scope.period.book.nominal * scope.builtin("selected")).any():
        answer += " It holds no bond, so its level stands still."
    else:
        evidence = Evidence(scope, (row, 0), digits=_DIGITS)
        arithmetic = f"{_Arithmetic(evidence).of(formula.value)} = {rounded(level, _DIGITS)}"
        facts = [*evidence.facts(formula.value), *_setting(chapter, code, row)]
    says, cites = (sentence(formula, program), cited(formula)) if arithmetic else (None, None)
    warnings = tuple(world.warnings)
    return LevelExplanation(
        program.code, str(to_date(day)), code, published, level, answer, says, cites, arithmetic, tuple(facts), warnings
    )


def _formula(program: Program, code: str) -> s.Formula | s.Series:
    formulas: dict[str, s.Formula | s.Series] = {portfolio.code: portfolio.level for portfolio in program.portfolios}
    formulas |= {series.code.name: series for series in program.all(s.Series)}
    return formulas.get(code, program.formulas["level"])


def _derived_scope(program: Program, chapter: Chapter) -> DailyScope:
    cost = sum(chapter.rebalance.costs.values()) if chapter.rebalance else 0.0
    series = {**chapter.levels, "level": chapter.levels[program.code]}
    return DailyScope(next(iter(chapter.scopes.values())).period, cost=cost, series=series)


def _setting(chapter: Chapter, code: str, row: int) -> list[Fact]:
    last, previous = on_day(chapter.days[0]), on_day(chapter.days[row - 1])
    facts = [Fact(f"The last reinvestment was on {last}, and the previous calculation day was {previous}.")]
    if scope := chapter.scopes.get(code):
        period, own = scope.period, np.asarray(scope.builtin("selected") == 1)
        count, value, cash = (
            float(scope.total(part, own)[row, 0]) for part in (period.held, period.value, period.cash)
        )
        value_text, cash_text = (shown(scope.world, amount, MONEY) for amount in (value, cash))
        facts.append(Fact(f"{code} holds {counted(count, 'bond')} worth {value_text}, and {cash_text} in cash."))
    return facts


class _Arithmetic:
    """A formula with a number in place of each term."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.terms = evidence, 0

    def of(self, node: e.Expr, tightness: int = 0) -> str:
        self.terms += 1
        match node := self.evidence.chosen(node):
            case e.Name(target=s.Let() as definition) if self.terms < _LONGEST and self.evidence.scope.inside(
                definition
            ):
                return self.of(definition.value, tightness)
            case e.Arithmetic() if "date" not in (node.left.type.kind, node.right.type.kind):
                own = 1 if node.operator in "+-" else 2
                text = f"{self.of(node.left, own)} {_SIGNS[node.operator]} {self.of(node.right, own + 1)}"
                return f"({text})" if own < tightness else text
        value = self.evidence.value(node)
        text = rounded(value * 100, _DIGITS) + "%" if node.type.kind == "percent" else rounded(value, _DIGITS)
        return f"({text})" if value < 0 and tightness else text
