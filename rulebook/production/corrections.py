"""The results that were wrong when state was saved in version 1, and the runs that each fault could touch."""

from collections.abc import Iterator

import numpy as np

from rulebook.engine.context import RunContext
from rulebook.engine.holdings import QUOTES
from rulebook.finance import Terms
from rulebook.finance.dates import NEVER, month_end, month_of
from rulebook.market.cells.words import squashed
from rulebook.model import expressions as e
from rulebook.model import statements as s
from rulebook.model.families import buffers_of
from rulebook.model.grain import held_groups
from rulebook.model.kept import counts_from_today
from rulebook.model.program import Program
from rulebook.model.timing import Bonds
from rulebook.model.traversal import definitions_used
from rulebook.semantics.lints.mixed_times import frozen_totals, mixed_lets
from rulebook.vocabulary.text import tidied

_ROUNDED_WRONGLY_FROM = 7  # decimals
_UNDATED_BEFORE = {"member", "last_joined", "last_left", "gdp()", "amount", "size", "market_value"}


def corrections_for(context: RunContext) -> Iterator[str]:
    """The corrections that bear on these rules and this data. docs/upgrading.md explains each."""
    yield from _of_files(context)
    yield from _of_payments(context)
    yield from _of_bonds(context)
    yield from _of_daily_formulas(context)
    yield from _of_rules(context.program)


def _of_files(context: RunContext) -> Iterator[str]:
    market = context.market
    texts = (node for node in context.program.nodes if isinstance(node, e.Literal) and node.unit == "text")
    written = (node.span.text.strip('"') for node in texts)
    if any(text != tidied(text) for text in written):
        yield "text in the rules with uneven spacing or a decomposed accent matched nothing"
    if market.sources.is_partitioned:
        yield "a column in the names of folders, such as as_of=2024-01-31, was not read"
    sources = market.bonds.table.sources
    if any(source.sheet.dates_from_1904 for source in sources):
        yield "in a workbook that counts days from 1904, a date with no date format was four years early"
    if any(source.sheet.merged for source in sources):
        yield "a cell merged over several rows was read as blank in all but the first"
    if any(squashed(header) == "dcc" for source in sources for header in source.sheet.headers):
        yield "a column called dcc was not read as the day count"


def _of_payments(context: RunContext) -> Iterator[str]:
    program, market = context.program, context.market
    settles_later = program.formulas["settle"].value != e.builtin("today")
    if settles_later and (market.has("events") or "ratings" in program.formulas["stop_accruing"].value.uses):
        yield "under a settlement lag, a default or a redemption moved levels before its own date"
    if settles_later and market.has("coupons") and market.cash_flows.rates.is_reset.any():
        yield "under a settlement lag, a floater's new rate moved levels before its own date"
    if market.has("sinks") and (market.has("events") or market.has("prices", "capitalised")):
        yield "a sink was paid at par in default, and without capitalised interest"
    if any(override.action == "exclude" for override in market.overrides):
        yield "a bond that an override removed stayed a member, and was not paid interest to its settlement"
    offered = {override.start for override in market.overrides if override.action == "include"}
    swapped = [each.start for each in market.overrides if each.action == "exclude" and each.start in offered]
    if np.isin(swapped, market.events.date).any():
        yield "a substitution was ignored where an event redeemed the outgoing bond on its day"
    if market.has("events") and any(rule.action == "claw" for rule in program.all(s.OnEvent)):
        yield "a coupon was clawed back from holdings that had not been paid it"
    if program.all(s.Subindex) and market.has("events") and market.has("bonds", "ex_days"):
        yield "a sub-index was paid a coupon that went ex before the bond moved into it"


def _of_bonds(context: RunContext) -> Iterator[str]:
    market = context.market
    flows, terms = market.cash_flows, market.terms
    if "duration" in context.program.uses and (flows.rates.floats_from != NEVER).any():
        yield "a floater had the duration of a fixed bond"
    if flows.schedule.has_odd_last.any() or _may_leave_month_ends(terms):
        yield "coupon dates ran back from maturity, whatever the first coupon date showed"
    if flows.indexation.is_indexed.any():
        yield "a bond that names an inflation index was valued as a nominal bond"
    if terms.conventions or flows.overnight.is_linked.any() or market.has("amounts"):
        yield "conventions, reference rates and the amounts table were not read"


def _may_leave_month_ends(terms: Terms) -> bool:
    """Whether some bond matures at a month's end, but does not pay its first coupon at one."""
    dated = ~np.isnan(terms.maturity + terms.first_coupon_date)
    last, first = (dates[dated].astype(np.int64) for dates in (terms.maturity, terms.first_coupon_date))
    return bool(((last == month_end(month_of(last))) & (first != month_end(month_of(first)))).any())


def _of_daily_formulas(context: RunContext) -> Iterator[str]:
    program = context.program
    levels = [portfolio.level for portfolio in program.portfolios]
    formulas = program.level_formulas.values()
    reads_review = any(formula.value.type.timing.reads_review for formula in formulas)
    may_substitute = any(override.action == "include" for override in context.market.overrides)
    if any(mixed_lets(program)) or any(frozen_totals(program)):
        yield "a let that read the review froze the market data beside it (see warning W308)"
    if program.all(s.Subindex) and any(level.value.type.timing.reads_review for level in levels):
        yield "a sub-index was calculated with its parent's weights"
    if reads_review and (may_substitute or "reinvest" in program.formulas):
        yield "weights and the rebalance day did not move on at a reinvestment, and were set anew at a substitution"
    if may_substitute and any(portfolio.fix_faces.price_stated for portfolio in program.portfolios):
        yield "a substitution changed the faces of the bonds that stayed"
    if any(formula.value.uses & QUOTES for formula in formulas):
        yield "a daily formula went on reading the market's price of a bond that had turned to cash"
    if program.cash_earns_interest and "reinvest" in program.formulas:
        yield "cash earned nothing after a reinvestment day on which no bond was left"
    if any("leaver" in series.value.uses for series in program.all(s.Series)):
        yield "leaver was never true in a series"


def _of_rules(program: Program) -> Iterator[str]:
    if any(map(_was_partly_undated, program.looks_back)):
        yield "as of did not reach dated parameters, membership, gdp, or a size before issue"
    settles_later = program.formulas["settle"].value != e.builtin("today")
    if settles_later and any("live" in node.value.uses for node in program.looks_back):
        yield "as of the day of a review, a bond that was repaid by settlement was not live"
    after_selection = (node.value for node in program.looks_back if "rebalance_day" in node.day.uses)
    if any(Bonds.MARKET in value.type.timing.over for value in after_selection):
        yield "as of the rebalance day, among left out the bonds that were issued after the selection day"
    if any(map(counts_from_today, program.looks_back)):
        yield "in a daily formula, as of a day that counts from today was frozen at the review"
    if any(call.function == "held" and held_groups(call) for call in program.builtin_calls):
        yield "held gave zero to a group's bonds that were not held"
    if "reinvest" in program.formulas and any(call.function == "held" for call in program.builtin_calls):
        yield "held gave market data for a bond whose cash had been reinvested"
    if any(call.function == "rate" for call in program.builtin_calls):
        yield "a rate whose name has capitals or spaces was not found"
    if any(len(day) == len("MM-DD") for calendar in program.all(s.Calendar) for day in calendar.opened):
        yield "a day that a calendar opens every year was also opened at weekends"
    if "coming_coupon" in program.uses:
        yield "coming_coupon was not zero for a bond that had turned to cash"
    if any(map(buffers_of, program.all(s.Subindex))):
        yield "a buffer in a sub-index read the membership of the whole index"
    if program.index.extends:
        yield "a child's sections ran in reverse, or its parent's other schedules were dropped"
    if program.decimals >= _ROUNDED_WRONGLY_FROM:
        yield "levels with many decimals were rounded the wrong way"


def _was_partly_undated(node: e.AsOf) -> bool:
    dated = (each for each in definitions_used(node.value) if isinstance(each, s.Param) and each.changes)
    return bool(node.value.uses & _UNDATED_BEFORE) or any(dated)
