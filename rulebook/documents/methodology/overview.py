"""The key facts and the first chapter."""

from collections.abc import Iterator
from pathlib import PurePath

from rulebook.documents.methodology.model import Block, Heading, Paragraph, Remark, Run, Table, Text, text
from rulebook.documents.methodology.references import References
from rulebook.documents.prose import phrase
from rulebook.documents.prose.context import ProseContext
from rulebook.documents.prose.days import day_noun
from rulebook.documents.prose.english import capitalised, counted, listing, plural, spelt_out
from rulebook.documents.prose.expressions import context_for
from rulebook.documents.prose.figures import figure
from rulebook.documents.prose.schedules import cycle_days
from rulebook.documents.prose.sentences import family_code, other_sides, reinvestment_days
from rulebook.documents.prose.values import noun
from rulebook.documents.prose.weighting import whole_of
from rulebook.model import statements as s
from rulebook.model.expressions import MonthDay, ShiftedDay
from rulebook.model.families import Slice, suffix_of
from rulebook.model.program import Program
from rulebook.vocabulary.days import MONTH_NAMES

_READING_GUIDE = text(
    "At each review the rules choose and weight bonds, in the order of this document. Between reviews the face amounts "
    "are held, and the formulas give the level. A term in italics is defined in the clause that it links to, and other "
    "words under ",
    Run("Terms", "terms"),
    ". The ",
    Run("Conventions of the calculation", "conventions"),
    " say what the rules take for granted, such as which day's data a review uses and how interest accrues.",
)


def key_facts(program: Program) -> Iterator[tuple[str, Text]]:
    facts = {fact.name: fact for fact in program.all(s.Fact)}
    base, context = facts["base"], context_for(program)
    yield "Index code", text(program.code)
    yield "Currency", text(program.currency)
    yield "Base value", text(context.value(base.value), f" on {figure(base.detail)}" if base.detail else "")
    yield "Prices", text(capitalised(program.side), other_sides(context, facts["price"]))
    yield "Reviews", text(capitalised(listing(_frequency(context, schedule) for schedule in program.all(s.Schedule))))
    days = (f"every {day_noun(rule.calendar)}" for rule in program.all(s.Calculate) if rule.when is None)
    yield "Calculated", text(capitalised(listing(days)), _other_days(program))
    if holds_coupons(program):
        reinvest = program.formulas.get("reinvest")
        also = f" and on {reinvestment_days(context, reinvest.value)}" if reinvest else ""
        yield "Coupons", text("Held as cash, and reinvested at each rebalance", also)
    for role, label in (("stop_rebalancing", "No rebalance after"), ("stop_calculating", "No level after")):
        if rule := program.formulas.get(role):
            yield label, text(capitalised(context.value(rule.value)))
    yield "Published to", text(counted(program.decimals, "decimal place"))
    if guide := facts.get("guide"):
        yield (
            "Follows the guide",
            text(str(program.facts["guide"]), f", version {guide.detail.value}" if guide.detail else ""),
        )
    if replaced := [param for param in program.all(s.Param) if param.is_set]:
        settings = (f"{spelt_out(param.name.name)} set to {phrase(param.value, program)}" for param in replaced)
        yield "Departs from the file", text(capitalised(listing(settings)))


def _other_days(program: Program) -> str:
    if any(rule.when for rule in program.all(s.Calculate)):
        return ", and on some other days"
    return ", and whenever cash is reinvested" if _may_reinvest_on_other_days(program) else ""


def _may_reinvest_on_other_days(program: Program) -> bool:
    calendars = {rule.calendar.name for rule in program.all(s.Calculate)}
    schedules = program.all(s.Schedule)
    days = [day for schedule in schedules for day in (*schedule.monthly_rules, *schedule.added)]
    days += [rule.value for rule in program.all(s.Formula) if rule.role == "reinvest"]
    usual = all(isinstance(day, MonthDay | ShiftedDay) and day.calendar.name in calendars for day in days)
    for cycle in (each.rebalance for each in schedules if isinstance(each.rebalance, s.Cycle)):
        own = (cycle.roll,) if cycle.roll else cycle.calendars
        usual &= bool(own) and all(calendar.name in calendars for calendar in own)
    return not usual and "calendar" not in calendars


def holds_coupons(program: Program) -> bool:
    """Whether every level counts all the cash received. A formula that picks out coupons may do anything with them."""
    used = [portfolio.level.value.uses for portfolio in program.portfolios]
    return all("cash" in uses and "coupon_cash" not in uses for uses in used)


def overview(program: Program, references: References, notes: list[tuple[s.Note, Remark]]) -> Iterator[Block]:
    yield Heading("1", "Overview", "overview")
    texts = [(note, remark) for note, remark in notes if note.kind == "text"]
    yield from (remark for note, remark in texts if note.is_about("purpose"))
    yield from (remark for note, remark in texts if not note.is_about("purpose"))
    file = PurePath(program.sources[0].name).name
    words = f"This document is generated from {file}, the file from which the index is calculated."
    if "guide" in program.facts:
        words += " That file is a reading of the guide named in the key facts; this document is not that guide. The "
        words += "reference (§) beside a heading or a clause is to the guide's section."
    if program.index.extends:
        words += f" It starts from the rules of {program.index.extends}, which are set out here in full."
    yield Paragraph(text(words))
    yield Paragraph(_READING_GUIDE)
    yield from (remark for note, remark in notes if note.kind != "text")
    if len(program.series) > 1 or any(isinstance(node, s.Subindex | s.Statistic) for node in program.statements):
        yield _series(program, references)
    if limits := program.all(s.Limit):
        rows = tuple(_limit(program, references, limit) for limit in limits)
        yield Table("Limits on weights", ("Limit", "Applies to", "Bound", "Clause"), rows, wide=1)


def _frequency(context: ProseContext, schedule: s.Schedule) -> str:
    name = spelt_out(schedule.name.name)
    months = [month.title() for month in MONTH_NAMES if month in schedule.covers]
    details = months if len(months) <= 4 else []
    if isinstance(schedule.rebalance, s.Cycle):
        details = [cycle_days(context, schedule.rebalance), *details]
    return f"{name} ({', '.join(details)})" if details else name


def _series(program: Program, references: References) -> Table:
    rows = (
        (text(code), text(title), text(kind), references.to(node) or _level(program, references))
        for node in program.statements
        for code, title, kind in _published_by(node, program)
    )
    return Table("Published series", ("Code", "Name", "Kind", "Clause"), tuple(rows), wide=1)


def _published_by(node: s.Statement, program: Program) -> Iterator[tuple[str, str, str]]:
    """The code, name and kind of each thing that a statement publishes."""
    kinds = {s.Index: "Index", s.Leg: "Leg", s.Series: "Derived series", s.Statistic: "Statistic"}
    if isinstance(node, s.Index | s.Leg | s.Series | s.Statistic):
        yield node.code.name, node.title, kinds[type(node)]
    elif isinstance(node, s.Parent) and not node.leg:
        yield node.code.name, node.title, "Parent index"
    elif isinstance(node, s.Subindex):
        code = family_code(node)
        yield code, node.title, "Sub-indices" if node.per else "Sub-index"
        for series in Slice(node).further(program).values():
            yield f"{code}_{suffix_of(series.code.name, program)}", f"{node.title} ({series.title})", kinds[s.Series]


def _level(program: Program, references: References) -> Text:
    return references.to(program.formulas["level"])


def _limit(program: Program, references: References, limit: s.Limit) -> tuple[Text, ...]:
    context, group = context_for(program), noun(limit.group)
    name = f"provisional {limit.verb}" if limit.provisional else limit.verb
    if limit.above:
        scope = f"the total of every {group} above {context.value(limit.above)}"
    elif limit.largest:
        scope = f"the total of the {limit.largest} largest {plural(group)}"
    elif limit.is_on_total:
        scope = f"the total of {context.bonds(limit.group)}"
    else:
        scope = f"each {group}"
    if limit.whole == "group":
        scope += f", as a share of {whole_of(limit, many=limit.is_on_total)}"
    if limit.where and not limit.is_on_total:
        scope += f", among {context.bonds(limit.where)}"
    if not limit.reviews >= program.reviews:
        kinds = (schedule.name.name for schedule in program.all(s.Schedule))
        scope += f", at {listing(spelt_out(kind) for kind in kinds if kind in limit.reviews)} reviews"
    cut = f", cut to {context.value(limit.cut_to)}" if limit.cut_to else ""
    bound = references.linked(capitalised(context.value(limit.bound)) + cut)
    return text(capitalised(name)), references.linked(capitalised(scope)), bound, references.to(limit)
