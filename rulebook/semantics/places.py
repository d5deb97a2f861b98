"""Where an expression may stand: some values exist only between reviews, and some places have no data at all."""

from collections.abc import Callable

from rulebook.model.expressions import Aggregate, AsOf, BuiltinName, Call, Expr, Split, Window
from rulebook.model.kept import named_day
from rulebook.model.timing import FIXED, Bonds, Time
from rulebook.model.traversal import operands, reachable
from rulebook.records import frozen
from rulebook.semantics.context import Context
from rulebook.syntax.tree import Node


@frozen
class Ban:
    """A kind of value that a place refuses, and what to write there instead. `{0}` in the hint is the value."""

    covers: Callable[[Expr], bool]
    hint: str


@frozen
class Place:
    """A position in a file, and the values that it refuses."""

    words: str
    bans: tuple[Ban, ...]


def _reads_more_than(*names: str) -> Callable[[Expr], bool]:
    def covers(value: Expr) -> bool:
        timing = value.type.timing
        if timing.counts_bonds or timing.undatable or timing.is_daily or Time.AS_OF in timing.when:
            return True
        return not value.uses.issubset((*names, "date()"))

    return covers


def _needs_an_index(value: Expr) -> bool:
    """Whether it needs more than one bond's data on one day."""
    timing = value.type.timing
    return timing.counts_bonds or timing.undatable or bool(timing.when & _OF_AN_INDEX)


def _reads_levels(value: Expr) -> bool:
    return value.type.timing.reads_levels or "cost" in value.uses


def _is_daily(value: Expr) -> bool:
    return value.type.timing.is_daily


def _reads_previous_data(value: Expr) -> bool:
    """Whether it takes `previous` of market data, which `as of` can reach without any holdings."""
    if not _is_daily(value):
        return False
    calls = (part for part in reachable(value) if isinstance(part, Call) and part.function == "previous")
    return any(not any(map(_is_daily, operands(call))) for call in calls)


def _reads_accrued(value: Expr) -> bool:
    to_calls = {"yield_to_worst", "date_to_worst", "duration_to_worst", "yield_to_call"}
    return bool(value.uses & {"accrued", "dirty_price", "market_value", "yield", "duration", "convexity", *to_calls})


def _reads_more_than_terms(value: Expr) -> bool:
    """A side that changed with prices, ratings or the day would put a jump into the bond's return."""
    return _needs_an_index(value) or bool(value.type.timing.when & ~Time.REFERENCE)


def _reads_a_decision(value: Expr) -> bool:
    """Whether any part of it, even under `as of`, reads what a review decided."""
    parts = (part for part in reachable(value) if isinstance(part, Expr))
    return "selected" in value.uses or any(part.type.timing.undatable for part in parts)


def _counts_bonds(value: Expr) -> bool:
    return value.type.timing.counts_bonds


def _counts_a_selection(value: Expr) -> bool:
    return bool(value.type.timing.over & ~Bonds.MARKET)


def _of_the_past(words: str, counting: Ban) -> Place:
    """A place that sees only the past of bonds and of the market."""
    daily = "the holdings have no past beyond their period: use start({0}) or running_sum({0})"
    return Place(words, (_EVENT, _PREVIOUS, Ban(_is_daily, daily), Ban(_reads_a_decision, _APART), counting))


def _day_rule(words: str, *names: str, hint: str = "use dates, periods and calendars only") -> Place:
    functions = ("min()", "max()", "month_end()", "month()", "year()")
    return Place(words, (Ban(_reads_more_than(*names, *functions), hint),))


_OF_AN_INDEX = Time.REVIEW | Time.START | Time.DAY | Time.AS_OF
_EVENT = Ban(
    lambda value: value.type.timing.reads_event, "{0} is taken at an event: use it in an on rule, outside as of"
)
_PREVIOUS = Ban(
    _reads_previous_data,
    "previous is for daily formulas: in place of previous(v), write v as of (1 weekday before today)",
)
_LEVELS_WAIT = Ban(
    _reads_levels,
    "levels and cost come after the review; for the index's size, write held(sum(value + cash))",
)
_AFTER_TRADING = Ban(
    lambda value: "closing_weight" in value.uses,
    "only cost reads it: at a review write weight, and in a daily formula start(value / sum(value))",
)
_APART = "it is not part of one bond's past: move it outside, as in sum(mean(size over 12 month ends)) per issuer"
_NO_PAST_SELECTION = "a past day has no selection: say which bonds count, as in sum(size among live) per country"
_ACCRUAL_HINT = "use the bond's events, ratings and other data that do not depend on accrued interest"

CONSTANT = Place(
    "a parameter", (Ban(_reads_more_than(), "a parameter is a fixed value; use let for what depends on data"),)
)
CALENDAR = _day_rule("a rule for a day", "today")
SETTLEMENT = _day_rule(
    CALENDAR.words, "today", hint="all bonds settle on the same day: use dates, periods and calendars only"
)
FIXED_DAY = Place(
    "a rule that names one day",
    (Ban(lambda value: value.type.timing != FIXED, "write a date, such as 2028-06-30 or date(target_year, 6, 30)"),),
)
SELECTION = _day_rule("a rule for the selection day", "today", "rebalance_day")
AS_OF_DAY = _day_rule("the day of an as of", "today", "selection_day", "rebalance_day")
REVIEW = Place(
    "a review",
    (
        _EVENT,
        _LEVELS_WAIT,
        _PREVIOUS,
        Ban(_is_daily, "it is taken on each calculation day; held({0}) is that of the outgoing holdings"),
    ),
)
COST = Place("a review", REVIEW.bans)  # and the only place that may read `closing_weight`
DAILY = Place("a daily formula", (_EVENT,))
HELD = Place("held(...)", (_EVENT, _LEVELS_WAIT))
AS_OF = Place(
    "an as of",
    (
        _EVENT,
        Ban(_is_daily, "as of reads market data only; start({0}) reads the period's opening, which has no cash"),
    ),
)
WINDOW = _of_the_past("a window", Ban(_counts_a_selection, _NO_PAST_SELECTION))
WINDOW_START = _of_the_past("the first day of a window", Ban(_counts_bonds, _APART))
_PREVIOUS_DAY = Ban(
    lambda value: isinstance(value, Call) and value.function in ("previous", "start"),
    "as of reads market data only: in a daily formula, in place of x as of previous(today), write previous(x)",
)
_OF_A_DAY = _of_the_past("the day of an as of", Ban(_counts_bonds, _APART))
OWN_DAY = Place(_OF_A_DAY.words, (_PREVIOUS_DAY, *_OF_A_DAY.bans))
ON_OWN_DAY = _of_the_past("an as of a bond's own day", Ban(_counts_a_selection, _NO_PAST_SELECTION))
WINDOW_LENGTH = Place("the length of a window", (Ban(_reads_more_than(), "write a fixed length, or a parameter"),))
_AS_OF_ANOTHER_DAY = Place(
    "an as of another day",
    (
        Ban(
            lambda value: value.type.timing.undatable,
            "only this review has it: move it outside the as of, or write ({0} as of selection_day)",
        ),
    ),
)
EXTRA_DAY = Place(
    "a test for a calculation day", (_EVENT, Ban(_reads_levels, "test the holdings on that day, such as any(quoted)"))
)
_ONE_DAY = Ban(
    lambda value: Time.AS_OF in value.type.timing.when,
    "it sees only the event's date: for another day's price, give that as the event's price in the data",
)
EVENT = Place("an event rule", (_ONE_DAY, Ban(_needs_an_index, "use the event's own values and the bond's data")))
OTHER_BOND = Place(
    "of_bond(...)", (_EVENT, Ban(_needs_an_index, "it reads one bond's data on one day: move {0} outside it"))
)
ACCRUAL = Place(
    "the test for accrual", (_EVENT, Ban(_needs_an_index, _ACCRUAL_HINT), Ban(_reads_accrued, _ACCRUAL_HINT))
)
SIDE = Place(
    "the test for a price side",
    (Ban(_reads_more_than_terms, "test what describes the bond, such as its country, currency or sector"),),
)


def require_place(context: Context, value: Expr, place: Place) -> None:
    bans = place.bans if place is COST else (*place.bans, _AFTER_TRADING)
    ban = next((ban for ban in bans if ban.covers(value)), None)
    if ban is None:
        return
    culprit = value
    while inner := next(filter(ban.covers, operands(culprit)), None):
        culprit = inner
    text = culprit.span.one_line
    context.report("R206", f"{text} has no value in {place.words}", culprit.span, hint=ban.hint.format(text))


def fits(value: Expr, place: Place) -> bool:
    return not any(ban.covers(value) for ban in place.bans)


def require_datable(context: Context, node: AsOf) -> None:
    """`as of` reaches all that is inside it. A review's outcome is known only on that review's own days."""
    if named_day(node) not in ("selection_day", "rebalance_day") and not node.value.type.timing.is_daily:
        require_place(context, node.value, _AS_OF_ANOTHER_DAY)


def require_known_at_opening(context: Context, function: str, value: Expr) -> None:
    """start and previous look back as far as the close after a rebalance, which has no day before and no trades."""
    for part in reachable(value, descend=lambda node: not _is_settled(node)):
        is_trade = isinstance(part, BuiltinName) and part.name in ("cost", "leaver")
        if is_trade or (isinstance(part, Call) and part.function == "previous"):
            message = f"{part.span.one_line} has no value in {function}(...) on the day after a rebalance"
            hint = f"publish an earlier level as a series, such as LAG = previous(level), and take {function} of that"
            if is_trade:
                hint = "charge it on the rebalance day itself, as in: level = total_return(level) * (1 - cost)"
            context.report("R206", message, value.span, hint=hint)
            return


def _is_settled(node: Node) -> bool:
    """Whether all that is inside a node was known at the last review, or on the day that it names."""
    if isinstance(node, Aggregate):
        timing = node.type.timing
        return bool(node.source or node.among) and timing.reads_review and not timing.is_daily
    if isinstance(node, Call):
        return node.function in ("held", "at_base", "after_base")
    return isinstance(node, AsOf | Window | Split)
