"""Checks that a market has the data that a program reads."""

from rulebook.engine.context.near_misses import warn_of_near_misses
from rulebook.errors import DataError
from rulebook.market import Market, tidy_name
from rulebook.market.guesses import ADVICE, guessed_in
from rulebook.model import statements as s
from rulebook.model.expressions import Literal
from rulebook.model.needs import Need, needs_of
from rulebook.model.program import Program
from rulebook.model.traversal import reachable
from rulebook.vocabulary.lists import some


def check_market(program: Program, market: Market, *, review_only: bool) -> list[str]:
    """Raises DataError if the program cannot run on the market.

    Returns a warning for each column that is optional and absent, or was guessed, and for text that nearly matches.
    """

    def labels(table: str, name: str) -> tuple[str, ...]:
        return (labels_of(market, table, name) or ()) if market.has(table, name) else ()

    warnings = _check_needs(program, market, review_only)
    if not program.uses.isdisjoint(("size", "amount")):
        market.check_sizes()
    if _ignores_sinks(program) and market.table("sinks").size:
        warnings.append("the rules read amount, which is before sinking. For what is left, write amount * sink_factor")
    if "z_spread()" in program.uses:
        market.quotes.files.unread.discard("z_spread")
    market.rates_in_rules = (market.rates_in_rules or set()) | _interest_rates(program)
    warnings += _absent_rates(program, market)
    _check_choices(program, market)
    _check_legs(program, market)
    for name in sorted(guessed_in(market.bonds.table) & program.uses):
        warnings.append(f"the rules read {name}, which was guessed when the bonds were imported. {ADVICE}")
    return list(dict.fromkeys([*warnings, *warn_of_near_misses(program, labels)]))


def labels_of(market: Market, table: str, name: str) -> tuple[str, ...] | None:
    """The words that a text column holds."""
    if table == "prices":
        return market.quotes.files.labels(name)
    return market.dated(table).column(name).labels


def _ignores_sinks(program: Program) -> bool:
    return "amount" in program.uses and program.uses.isdisjoint(("sink_factor", "size"))


def _interest_rates(program: Program) -> set[str]:
    """The names that the rules give to `rate`."""
    names = (call.arguments[0] for call in program.builtin_calls if call.function == "rate")
    literals = (part for part in reachable(*names) if isinstance(part, Literal))
    return {tidy_name(part.value) for part in literals if isinstance(part.value, str)}


def _absent_rates(program: Program, market: Market) -> list[str]:
    """A warning of the series that the rules name, and that `rates` lacks on every day."""
    names = (call.arguments[0] for call in program.builtin_calls if call.function in ("rate", "indicator"))
    named = {tidy_name(name.value) for name in names if isinstance(name, Literal) and isinstance(name.value, str)}
    if not named or not market.has("rates", "name"):
        return []
    present = market.table("rates").column("name").labels or ()
    absent = sorted(named.difference(present))
    return (
        [f"the rules read {some(absent)}, but rates has only {some(list(present)) or 'its header'}"] if absent else []
    )


def _check_needs(program: Program, market: Market, review_only: bool) -> list[str]:
    warnings = []
    lacking: dict[str, list[str]] = {}
    absent: dict[str, list[str]] = {}  # columns, by table
    advice: dict[bool, str] = {}  # on files that are not read, by whether the need is optional
    for need in needs_of(program, review_only=review_only):
        if _is_supplied_otherwise(need, market) or market.has(need.table, need.column):
            market.read(need.table, need.column)
            continue
        whole = need.column is None or not market.has(need.table)
        what = f"there is no {need.table} table" if whole else f"{need.table} has no column {need.column}"
        advice.setdefault(need.optional, market.sources.advice_on_unread(need.table, lacks_column=not whole).strip())
        if need.optional:
            warnings.append(f"{what}, so it counts as blank in {some(need.rules)}")
        else:
            lacking.setdefault(what, []).extend(need.rules)
            if need.column and not whole and need.column not in absent.setdefault(need.table, []):
                absent[need.table].append(need.column)
    lines = [f"{what}, needed for {some(list(dict.fromkeys(rules)))}" for what, rules in lacking.items()]
    if lines:
        lines += filter(None, (market.advice_on_absent(table, columns) for table, columns in absent.items()))
        raise DataError("\n  ".join([f"the data lacks what {program.code} needs:", *lines, advice[False]]).rstrip())
    if advice.get(True):
        warnings[-1] += f". {advice[True]}"
    return warnings


def _is_supplied_otherwise(need: Need, market: Market) -> bool:
    """Spreads stand in for curves. Bills and overnight floaters are valued without a stated coupon."""
    if need.table == "curves":
        return market.has("prices", "z_spread")
    only_values = (need.table, need.column) == ("bonds", "coupon") and not need.readers
    return only_values and not market.has("bonds", "coupon") and not market.needs_coupons


def _check_choices(program: Program, market: Market) -> None:
    for column in program.all(s.Column):
        if column.choices is None:
            continue
        allowed = column.type.choices or ()
        if strange := sorted(set(labels_of(market, column.table, column.name.name) or ()) - set(allowed)):
            raise DataError(
                f"column {column.name.name} of {column.table} holds {some(strange)}, "
                f"but {column.span} allows only {', '.join(allowed)}"
            )


def _check_legs(program: Program, market: Market) -> None:
    legs = [leg.code.name for leg in program.all(s.Leg)]
    if legs and (strange := sorted({each.leg for each in market.overrides if each.leg} - set(legs))):
        raise DataError(f"overrides names the leg {some(strange)}, but {program.code} has {', '.join(legs)}")
