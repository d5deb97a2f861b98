"""The value of an expression for one bond."""

from datetime import date, timedelta

from rulebook.syntax import expressions as e
from rulebook.syntax import statements as s
from tests.generated.interpreter import calendars, ordering, values, windows
from tests.generated.interpreter.names import COLUMNS, DATA_FUNCTIONS, NAMES, member, product
from tests.generated.interpreter.values import Refusal, needed, order

REVIEW_DAYS = {"selection_day", "rebalance_day"}
REVIEW_FACTS = REVIEW_DAYS | {"weight", "member", "selected", "review", "last_joined", "last_left", "held", "gdp"}
REVIEW_FACTS |= {"next_rebalance_day", "z_spread", "parent_weight", "in_parent", "parent_turnover"}
VALUES_OF_HOLDINGS = {"face", "coming_coupon", "value", "coupon_cash", "principal", "proceeds", "cash", "quoted"}
VALUES_OF_HOLDINGS |= {"start", "previous", "running_sum", "running_product", "running_last", "level", "cost"}
SAME_FOR_ALL_BONDS = REVIEW_DAYS | {"today", "review", "cost", "level", "base_day", "next_rebalance_day"}
QUOTES = {"price", "bid", "ask", "mid", "accrued", "capitalised", "dirty_price", "index_ratio"}
OF_EACH_BOND = NAMES.keys() - SAME_FOR_ALL_BONDS


def evaluate(node, at, bond=None):
    return EVALUATORS[type(node)](node, at, bond)


def holds(test, at, bond=None):
    return evaluate(test, at.in_test(), bond) is True


def literal(node, at, bond):
    match node.unit:
        case "text":
            return values.word(node.value)
        case "flag":
            return bool(node.value)
        case "rating":
            return values.NOTCHES[node.span.text]
        case "date":
            return date(1970, 1, 1) + timedelta(days=node.value)
        case "months":
            return values.Months(int(node.value))
        case "number" | "percent" | "bp" | "days":
            return node.value
    return product(node.value, at.run.fx(node.unit, at.day))


def named(name, at, bond):
    definition = at.run.program.definitions.get(name)
    match definition:
        case s.Let():
            if at.review:
                at = at._replace(let=name, state=at.review.state_at(name))
            return evaluate(definition.value, at, bond)
        case s.Param() if at.review and name in at.review.relaxed:
            return at.review.relaxed[name]
        case s.Param():
            begun = [change for change in definition.changes if evaluate(change.start, at) <= at.event_day]
            return evaluate((begun[-1] if begun else definition).value, at)
        case s.Column():
            value = COLUMNS[definition.table](name)(at, bond)
            return values.arithmetic(value, "/", 100) if definition.kind == e.Name("percent") else value
        case s.Split():
            return (at.close.period if at.close else at.review).parts[name].get(bond)
    if name in QUOTES and at.close and not (at.as_of or at.of_one_bond):
        position = at.close.positions.get(bond)
        if position and position.gone:
            return at.close.period.holdings[bond].last_quotes(position.gone, position.reached, at.close.day)[name]
    if name in NAMES:
        return NAMES[name](at, bond)
    if name in at.run.program.codes:
        return at.run.levels[at.run.own_code(name, at.series)][at.close.day]
    return values.word(name)


def singular(group, program):
    spellings = (group.name, group.name.removesuffix("s"), group.name.removesuffix("ies") + "y")
    return next(name for name in spellings if name in NAMES or name in program.definitions)


def group_of(groups, at, bond):
    """The bond's group under one or more groupings, or None if any is missing."""
    key = tuple(named(singular(group, at.run.program), at.in_test(), bond) for group in groups)
    return None if None in key else key


def unary(node, at, bond):
    operand = evaluate(node.operand, at, bond)
    if operand is None:
        return None
    return not operand if node.operator == "not" else -operand


def factors_of(node, at, operator="*"):
    """Each factor of a product, through any let, with its context and its operator."""
    definition = at.run.program.definitions.get(node.name) if isinstance(node, e.Name) else None
    if isinstance(definition, s.Let):
        return factors_of(definition.value, at._replace(let=node.name, state=at.review.state_at(node.name)), operator)
    if isinstance(node, e.Arithmetic) and node.operator in "*/" and "weight" in at.run.program.mentions(node):
        right = "*" if node.operator == operator else "/"
        return factors_of(node.left, at, operator) + factors_of(node.right, at, right)
    return [(node, at, operator)]


def arithmetic(node, at, bond):
    factors = factors_of(node, at) if at.close and at.review and node.operator in "*/" else []
    if sorted(operator for factor, _, operator in factors if factor == e.Name("weight")) == ["*", "/"]:
        product = 1.0
        for factor, own, operator in factors:
            weights = at.close.period.review_weights[own.let] if factor == e.Name("weight") else None
            value = evaluate(factor, own, bond) if weights is None else weights.get(bond, 0.0)
            product = values.arithmetic(product, operator, value)
        return product
    return values.arithmetic(evaluate(node.left, at, bond), node.operator, evaluate(node.right, at, bond))


def logic(node, at, bond):
    sides = [evaluate(side, at.in_test(), bond) for side in (node.left, node.right)]
    return values.all_of(sides) if node.operator == "and" else values.any_of(sides)


def comparison(node, at, bond):
    sides = [evaluate(side, at.in_test(), bond) for side in (node.left, node.right)]
    return None if None in sides else order(*sides) in values.COMPARISONS[node.operator]


def membership(node, at, bond):
    value = evaluate(node.value, at.in_test(), bond)
    return None if value is None else (value in evaluate(node.options, at)) != node.negated


def has(node, at, bond):
    found = [option in evaluate(node.value, at.in_test(), bond) for option in evaluate(node.options, at)]
    return {"any": any(found), "all": all(found), "none": not any(found)}[node.quantifier]


def buffered(node, at, bond):
    return evaluate(node.stay if member(at, bond) and not at.entering else node.enter, at, bond)


def case(node, at, bond):
    for branch in node.branches:
        test = evaluate(branch.condition, at.in_test(), bond)
        if test is None:
            return None
        if test:
            return evaluate(branch.value, at, bond)
    return node.otherwise and evaluate(node.otherwise, at, bond)


def call(node, at, bond):
    first = node.arguments[0]
    match node.function:
        case "start":
            return evaluate(first, at.at_close(at.close.period.opening), bond)
        case "previous":
            return evaluate(first, at.at_close(at.close.previous or at.close), bond)
        case "at_rebalance":
            return at.run.levels[at.series if first.name == "level" else first.name][at.review.rebalance]
        case "running_sum":
            return values.combine("sum", [evaluate(first, at.at_close(close), bond) for close in at.close.so_far()])
        case "running_product":
            return product(*(evaluate(first, at.at_close(close), bond) for close in at.close.so_far()))
        case "running_last":
            so_far = [evaluate(first, at.at_close(close), bond) for close in at.close.so_far()]
            return next((value for value in reversed(so_far) if value is not None), None)
        case "with_interest":
            return with_interest(*node.arguments, at)
        case "in_own_currency":
            return in_own_currency(first, at, bond)
        case "of_bond":
            named = evaluate(node.arguments[1], at, bond)
            other = next((one for one in at.run.market.bonds if one.id == named), None)
            return evaluate(first, at.run.plain(at.day), other) if other and other.issued(at.day) else None
        case "held":
            return held(first, at, bond)
        case "after_base":
            day, value = at.run.base_values.get((node.id, at.review.code), (None, None))
            return None if day == at.review.rebalance else value
        case "at_base":
            return at_base(node, at)
        case "known":
            return evaluate(first, at.in_test(), bond) is not None
    arguments = [evaluate(argument, at, bond) for argument in node.arguments]
    if node.function == "mean_known":
        return values.combine("mean", [argument for argument in arguments if argument is not None])
    if node.function == "first_known":
        return next((argument for argument in arguments if argument is not None), None)
    if node.function in ("worst", "best", "middle", "average"):
        listed = (argument if isinstance(argument, list) else [argument] for argument in arguments)
        arguments = [[rating for ratings in listed for rating in ratings if rating is not None]]
    if None in arguments:
        return None
    if node.function in DATA_FUNCTIONS:
        return DATA_FUNCTIONS[node.function](at, bond, *arguments)
    return values.FUNCTIONS[node.function](*arguments)


def with_interest(received, rate, year, at):
    """A bank account: each day the balance earns the rate of the day before, and then takes in that day's payments."""
    balance = 0.0
    for close in at.close.so_far():
        before = close.previous
        interest = product(evaluate(rate, at.at_close(before)), (close.day - before.day).days / evaluate(year, at))
        if interest is None:
            return None
        balance = balance * (1 + interest) + close.total(received.name) - before.total(received.name)
    return balance


def in_own_currency(received, at, bond):
    """Each day's payments, changed back at the rate at which they were booked."""
    balance = 0.0
    for close in at.close.so_far():
        today, before = (evaluate(received, at.at_close(each), bond) for each in (close, close.previous))
        balance += (today - before) / at.run.fx(bond.currency, close.day)
    return balance


def groupings(node, program):
    """The groups that a value has one figure for. It has none if it is the same for all bonds."""
    match node:
        case e.Aggregate("rank" | "cumulative_share"):
            return {*node.per, node.each or e.Name("bond")}
        case e.Aggregate():
            return set(node.per)
        case e.Name(name) if isinstance(program.definitions.get(name), s.Let):
            return groupings(program.definitions[name].value, program)
        case e.Name(name) if name in OF_EACH_BOND or isinstance(program.definitions.get(name), s.Column | s.Split):
            return {e.Name("bond")}
        case e.Buffered() | e.Call("gdp" | "z_spread" | "time_between"):
            return {e.Name("bond")}
    return {group for child in node.children() for group in groupings(child, program)}


def held(value, at, bond):
    close, at = at.review.outgoing, (at.outside or at).at_review()
    if close is None:
        return 0.0
    outgoing = at.run.daily(value, close)
    if groups := list(groupings(value, at.run.program)):
        own = group_of(groups, at, bond)
        if e.Name("bond") not in groups:  # any holding of the bond's group has the group's figure
            bond = next((other for other in close.period.holdings if group_of(groups, outgoing, other) == own), None)
        if bond not in close.period.holdings:
            return 0.0
    return evaluate(value, outgoing, bond)


def on_past_day(at, day):
    return at.on(day).in_test()._replace(as_of="other", outside=at.outside or at, of_one_bond=True, entering=False)


def window(node, at, bond):
    """The generator gives every bond an issue date, and no window that is about a country alone."""
    extent = bond.issue if node.unit == "life" else evaluate(node.extent, at, bond)
    if extent is None:
        return None
    parts = [part for part in (node.value, node.where) if part]
    of_bond = any(groupings(part, at.run.program) for part in parts)
    found = []
    for day in windows.days_of(node, extent, at):
        then = on_past_day(at, day)
        if (not of_bond or bond.issue <= day) and (not node.where or holds(node.where, then, bond)):
            found.append((day, evaluate(node.value, then, bond)))
    return windows.reduced(node.function, found)


def as_of_own_day(node, at, bond):
    day, latest = evaluate(node.day, at, bond), at.event_day
    if at.run.program.mentions(node.day) & REVIEW_DAYS:
        latest = max(latest, at.review.rebalance)
    return evaluate(node.value, on_past_day(at, day), bond) if day and day <= latest else None


def at_base(node, at):
    """The generator writes it only where the first review is sure to work it out."""
    key = node.id, at.review.code
    if at.close:  # and there only around an exchange rate
        return evaluate(node.arguments[0], at.on(at.run.first))
    if key not in at.run.base_values:
        at.run.base_values[key] = evaluate(node.arguments[0], at)
    return at.run.base_values[key]


def as_of(node, at, bond):
    if at.of_one_bond or groupings(node.day, at.run.program):
        return as_of_own_day(node, at, bond)
    day = needed(evaluate(node.day, at), "the day of an `as of`")
    if day > (at.close.day if at.close else at.review.rebalance):
        raise Refusal("`as of` a day to come")
    kind = at.as_of or "other" if "today" in at.run.program.mentions(node.day) else "review"
    at_review = evaluate(node.day, as_reviewed(at)) if at.close else day
    inside = at.on(day)._replace(as_of=kind, as_of_at_review=at_review, outside=at.outside or at)
    return evaluate(node.value, inside.in_test() if node.day == e.Name("selection_day") else inside, bond)


def as_reviewed(at):
    """The context that this place in a daily formula had at the review."""
    if not at.as_of:
        return at.at_review()
    return at.at_review().on(at.as_of_at_review)._replace(outside=at.outside.at_review())


def taken_at_review(node, at):
    """Whether an aggregate in a daily formula is one of those that count the candidates, and are kept."""
    mentioned = at.run.program.mentions(node)
    of_review = at.as_of == "review" or mentioned & (REVIEW_FACTS | at.run.program.splits)
    tied = of_review and not mentioned & VALUES_OF_HOLDINGS
    return node.source or (tied and (node.among or at.let in at.run.program.lets_above_a_filter(at.review.code)))


def counted(node, at):
    """The bonds that an aggregate counts, and the context in which it reads them."""
    if node.source:
        review = at.review.legs[node.source.name]
        at = at._replace(review=review, state=review.final, let=None)
    if at.close and not at.of_one_bond:
        bonds = list(at.close.period.holdings)
    elif node.among:
        # A substitute may be issued after the selection day, and is a member all the same.
        outgoing = at.review.members if at.day >= at.review.selection else ()
        bonds = [
            bond
            for bond in at.run.market.bonds
            if bond.live(at.day, at.event_day, at.event_day) or member(at, bond) or bond in outgoing
        ]
    else:
        bonds = at.state.selected
    for test in (node.among, node.where):
        if test:
            bonds = [bond for bond in bonds if holds(test, at, bond)]
    return bonds, at


def dealt_to(bond, bonds, key, theirs, ours):
    """Those of another leg's bonds that are nearest to this one."""
    places = {own: evaluate(key, ours, own) for own in ours.state.selected}
    others = {other: evaluate(key, theirs, other) for other in bonds}
    if None in [*places.values(), *others.values()]:
        return None

    def nearest(other):
        gaps = {own: abs(place - others[other]) for own, place in places.items()}
        tied = [own for own in gaps if order(gaps[own], min(gaps.values())) == 0]
        return min(tied, key=lambda own: (places[own], own.id), default=None)

    return [other for other in bonds if nearest(other) is bond]


def aggregate(node, at, bond):
    if at.of_one_bond:
        at = at._replace(outside=None)  # a bond's group is that of the window's day
    elif at.close and taken_at_review(node, at):
        at = as_reviewed(at)
    if node.function in ("rank", "cumulative_share"):
        return placing(node, at, bond)
    group = bond if node.nearest else group_of(node.per, at.outside or at, bond)
    if group is None:
        return None
    key = node.id, at, group
    if key not in at.run.aggregates:
        at.run.aggregates[key] = aggregate_of_group(node, at, group)
    return at.run.aggregates[key]


def placing(node, at, bond):
    bonds, inside = counted(node, at)
    order = [e.SortKey(node.value, node.descending), *node.keys] if node.function == "rank" else node.keys
    group = group_of(node.per, inside, bond)

    def unit(other):
        return group_of([node.each], inside, other) if node.each else other

    def keys_of(other):
        return [evaluate(key.value, inside.in_test(), other) for key in order]

    peers = [other for other in bonds if group_of(node.per, inside, other) == group and keys_of(other)[0] is not None]
    units = {unit(other): other for other in peers if unit(other) is not None}
    if group is None or unit(bond) not in units:
        return None
    place = keys_of(units[unit(bond)]), list(map(keys_of, units.values())), [key.descending for key in order]
    if node.function == "rank":
        return ordering.rank(*place)
    return ordering.cumulative_share(*place, [evaluate(node.value, inside, other) for other in units.values()])


def aggregate_of_group(node, at, group):
    bonds, inside = counted(node, at)
    if node.nearest:
        bonds = dealt_to(group, bonds, node.nearest, inside, at)
        if bonds is None:
            return None
    elif node.per:
        bonds = [bond for bond in bonds if group_of(node.per, inside, bond) == group]
    if node.each:
        each = values.grouped(bonds, lambda bond: group_of([node.each], inside, bond))
        if None in each and node.function not in ("median", "percentile"):
            return None
        bonds = [members[0] for key, members in each.items() if key is not None]
    if node.function == "count":
        return values.combine("count", [group_of([node.value], inside, bond) for bond in bonds])
    figures = [evaluate(node.value, inside, bond) for bond in bonds]
    if node.function in ("median", "percentile"):
        return ordering.percentile(figures, node.share and evaluate(node.share, inside))
    return values.combine(node.function, figures)


def month_day(node, at, bond):
    return calendars.day_of_month(at.run.program, node.calendar.name, node.position, node.month, at.day)


def shifted_day(node, at, bond):
    day = evaluate(node.day, at, bond)
    return day and calendars.shifted(at.run.program, node.calendar.name, day, node.count, node.inclusive)


EVALUATORS = {
    e.Literal: literal,
    e.Name: lambda node, at, bond: named(node.name, at, bond),
    e.ListOf: lambda node, at, bond: [evaluate(item, at, bond) for item in node.items],
    e.Unary: unary,
    e.Arithmetic: arithmetic,
    e.Logic: logic,
    e.Comparison: comparison,
    e.Membership: membership,
    e.Has: has,
    e.Buffered: buffered,
    e.Case: case,
    e.Call: call,
    e.Aggregate: aggregate,
    e.Window: window,
    e.AsOf: as_of,
    e.MonthDay: month_day,
    e.ShiftedDay: shifted_day,
}
