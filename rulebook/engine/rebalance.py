"""Turns reviews into new books: faces, sub-indices, cost and turnover."""

from collections.abc import Mapping

import numpy as np
from attrs import evolve, frozen

from rulebook.engine.arrays import Mask, Values, holds, positions_in
from rulebook.engine.book import Book, State
from rulebook.engine.missing import missing_causes
from rulebook.engine.period import Period
from rulebook.engine.review import Review
from rulebook.engine.steps import carry_out
from rulebook.engine.timetable import Occasion
from rulebook.engine.treatment import Treatment
from rulebook.engine.universe import Universe
from rulebook.syntax import statements as s
from rulebook.syntax.expressions import Arithmetic, Expr, Name

# What the holdings are worth where the data has no amounts to make them the size of the market.
_NOTIONAL_VALUE = 1e9


@frozen(eq=False)
class Composition:
    """A series after a rebalance. `rows` marks its bonds among the review's; the weights are by bond of the book."""

    review: Review
    rows: Mask
    book: Book
    target_weight: Values
    weight: Values
    turnover: float


@frozen(eq=False)
class Rebalance:
    """Reviews and costs are by portfolio; compositions are by series, sub-indices included."""

    occasion: Occasion
    reviews: Mapping[str, Review]
    compositions: Mapping[str, Composition]
    costs: Mapping[str, float]


def open_reviews(
    treatment: Treatment, occasion: Occasion, state: State, closing: Mapping[str, Period]
) -> dict[str, Review]:
    """One for each portfolio, on the same rows, with no rule applied yet. Each can read those before it."""
    universe = Universe(treatment, occasion, [period.book.bonds for period in closing.values()])
    reviews: dict[str, Review] = {}
    for portfolio in treatment.world.program.portfolios:
        code = portfolio.code
        reviews[code] = Review(universe, portfolio, closing.get(code), state.tenures[code], dict(reviews))
    return reviews


def review_all(
    treatment: Treatment, occasion: Occasion, state: State, closing: Mapping[str, Period]
) -> dict[str, Review]:
    reviews = open_reviews(treatment, occasion, state, closing)
    for review in reviews.values():
        carry_out(review)
    return reviews


def rebalance(reviews: Mapping[str, Review], books: Mapping[str, Book], *, charged: bool) -> Rebalance:
    first = next(iter(reviews.values()))
    program, total = first.world.program, _total_value(first)
    compositions, costs = {}, {}
    for code, review in reviews.items():
        faces = _Faces(review, _nominal(review, total))
        compositions[code] = faces.compose(review.marks.selected, books.get(code, Book()))
        for subindex in program.all(s.Subindex):
            old = books.get(subindex.code.name, Book())
            compositions[subindex.code.name] = faces.compose(_rows_of(review, subindex, old), old)
        cost = review.portfolio.cost
        costs[code] = float(_known(review, cost, cost.value).flat[0]) if cost and charged else 0.0
    return Rebalance(first.occasion, reviews, compositions, costs)


def reinvested(period: Period) -> Book:
    """The same bonds, with the cash spread over them pro rata."""
    value, cash = period.at_close(period.value).sum(), period.at_close(period.cash).sum()
    nominal = period.book.nominal * period.at_close(period.held) * (1 + cash / value if value else 1)
    return evolve(period.book, nominal=nominal, joiner=np.zeros(len(nominal), dtype=bool))


def _rows_of(review: Review, subindex: s.Subindex, old: Book) -> Mask:
    """At a substitution only the new bonds are placed."""
    selected = review.marks.selected
    staying = review.member & review.occasion.is_extraordinary
    placed = holds(_known(review, subindex, subindex.where, needed=selected & ~staying))
    return selected & np.where(staying, positions_in(old.bonds, review.bonds) >= 0, placed)


def _total_value(review: Review) -> float:
    """The selected bonds' market value, so that a market-value index holds each bond's whole amount."""
    if review.closing is not None and review.occasion.is_extraordinary:
        return float(review.closing.at_close(review.closing.value + review.closing.cash).sum())
    if review.world.market.has("bonds", "amount"):
        total = float(review.scope().builtin("market_value")[review.marks.selected].sum())
        return total if total > 0 else _NOTIONAL_VALUE
    return _NOTIONAL_VALUE


def _nominal(review: Review, total: float) -> Values:
    rule, occasion = review.portfolio.fix_faces, review.occasion
    day = occasion.selection if rule.day.name == "selection_day" else occasion.rebalance
    price = _dirty_price(review, day)
    fact = review.universe.on(day).fact
    unit_value = np.broadcast_to(price / 100 * fact("fx") * fact("sink_factor"), review.bonds.shape)
    if (worthless := review.marks.selected & ~(unit_value > 0)).any():
        problem = f"{review.world.name_bonds(review.bonds[worthless])} cannot be held: the value is not above zero"
        raise review.refusal(rule, problem)
    return np.asarray(review.marks.weight * total / np.where(review.marks.selected, unit_value, 1))


def _dirty_price(review: Review, day: int) -> Values:
    """The price at which the faces are fixed, with interest."""
    rule = review.portfolio.fix_faces
    _known(review, rule, Name("fx"), day)
    interest = Arithmetic(Name("accrued"), "+", Name("capitalised"))
    return _known(review, rule, Arithmetic(rule.price or Name("price"), "+", interest), day)


def _carried(review: Review) -> tuple[Values, ...]:
    own = {id(step.statement) for step in review.portfolio.steps}
    return tuple(
        review.column(evolve(each.name, target=each)) if id(each) in own else np.full(len(review.bonds), np.nan)
        for each in review.world.program.carried
    )


class _Faces:
    """A review's bonds at the rebalance close, from which its series and the sub-indices are composed."""

    def __init__(self, review: Review, nominal: Values) -> None:
        self.review, self.nominal, self.carried = review, nominal, _carried(review)
        snapshot = review.universe.on(review.occasion.rebalance)
        self.settlement = int(snapshot.settlement)
        self.dirty = np.broadcast_to(_dirty_price(review, review.occasion.rebalance), nominal.shape)
        self.worth = snapshot.fact("fx") * snapshot.fact("sink_factor") * nominal
        self.ex_date, coupon = review.world.market.cash_flows.gone_ex(review.bonds, self.settlement)
        self.coupon = snapshot.unless_stopped(coupon)

    def compose(self, mask: Mask, old: Book) -> Composition:
        review, rows = self.review, np.flatnonzero(mask)
        carried, day = tuple(values[rows] for values in self.carried), review.occasion.rebalance
        book = old.renewed(review.bonds[rows], self.nominal[rows], day, self.settlement, carried)
        coming = np.where(book.since < self.ex_date[rows], self.coupon[rows], 0.0)
        values = (self.dirty[rows] + coming) * self.worth[rows]
        target, weight = review.marks.weight[rows], values / (values.sum() or 1)
        change = -review.held_weight * (positions_in(old.bonds, review.bonds) >= 0)
        change /= -change.sum() or 1
        change[rows] += weight
        turnover = np.abs(change).sum() / 2 if len(old.bonds) else np.nan
        return Composition(review, mask, book, target / (target.sum() or 1), weight, float(turnover))


def _known(review: Review, rule: s.Statement, node: Expr, day: int | None = None, needed: Mask | None = None) -> Values:
    needed = review.marks.selected if needed is None else needed
    scope = review.scope(day=day)
    values = scope.value(node)
    for cause, rows in missing_causes(scope, node, needed & np.isnan(values)):
        bonds = "" if " for " in cause or not values.ndim else f" for {review.world.name_bonds(review.bonds[rows])}"
        raise review.refusal(rule, f"the rebalance needs what is missing: {cause}{bonds}")
    return values
