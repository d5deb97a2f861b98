"""A published level, and its day's return traced to each bond's values and entries."""

import math
from collections.abc import Iterator

import pandas as pd
from attrs import evolve

from rulebook.compliance.explain.ledger import Ledger, day_of
from rulebook.compliance.explain.model import Entry, Holding, LevelExplanation, LevelTrace
from rulebook.compliance.words import money, on_day, percent, points, rounded
from rulebook.documents.prose.english import listing
from rulebook.errors import RulebookError

_TRADES = ("purchase", "sale", "reinvestment", "capital")
_ROUNDING = 1e-12


def published_level(ledger: Ledger, index: str, code: str, decimals: int) -> LevelExplanation:
    levels, day = ledger.on("levels", ledger.close).set_index("series"), day_of(ledger.close)
    if code not in levels.index:
        raise RulebookError(f"{index} has no series {code}; it publishes {listing(levels.index)}")
    level, unrounded = float(levels["level"][code]), float(levels["unrounded"][code])
    answer = "" if day == ledger.day else f"No level is calculated for {on_day(ledger.day)}. "
    answer += f"{code} closed at {level:,.{decimals}f} on {on_day(day)}."
    trace = _trace(ledger, code, unrounded)
    if trace is None:
        answer += " That is its base value, on the first day of its history."
    date = str(ledger.close.date())
    return LevelExplanation(index, date, code, level, unrounded, answer, None, None, None, (), (), trace)


def published_statistic(ledger: Ledger, index: str, code: str) -> tuple[LevelExplanation, str] | None:
    """A statistic of the index, or else of its first leg, with that series' code. None if there is no such."""
    if "figures" not in ledger.tables:
        return None
    rows = ledger.on("figures", ledger.close)
    values = rows[rows["statistic"] == code].set_index("series")["value"]
    series = next((each for each in (index, *ledger.portfolios) if each in values.index), None)
    if series is None:
        return None
    value, day = float(values[series]), on_day(day_of(ledger.close))
    if math.isnan(value):
        raise RulebookError(f"the statistic {code} of {series} is blank on {day}; the run's warnings give any cause")
    answer = f"The statistic {code} of {series} is {rounded(value, 12)} on {day}."
    date = str(ledger.close.date())
    found = LevelExplanation(index, date, code, value, value, answer, None, None, None, (), (), is_statistic=True)
    return found, series


def _trace(ledger: Ledger, code: str, level: float) -> LevelTrace | None:
    levels = ledger.tables["levels"]
    earlier = levels[(levels["series"] == code) & (levels["date"] < ledger.close)]
    if earlier.empty:
        return None
    previous, before = earlier["date"].iloc[-1], float(earlier["unrounded"].iloc[-1])
    change = level / before - 1 if before else 0.0
    summary = (
        f"Before rounding, the level goes from {rounded(before, 12)} on {on_day(day_of(previous))} to "
        f"{rounded(level, 12)}: a return of {points(change)}."
    )
    trace = LevelTrace(
        ledger.currency, str(previous.date()), before, change, None, None, None, None, (summary,), (), ()
    )
    statistics = ledger.on("statistics", ledger.close).dropna(subset="market_value").set_index("series")
    if code not in statistics.index:
        others = f" Bonds are traced under {listing(statistics.index[:8], 'or')}." if len(statistics) else ""
        words = f"{code} has no holdings of its own in this run, so all of that comes from its formula.{others}"
        return evolve(trace, summary=(summary, words))
    value, cash = float(statistics["market_value"][code]), float(statistics["cash"][code])
    trace = evolve(trace, closing=value + cash, entries=tuple(_entries(ledger, code, previous)))
    closing = f"{ledger.currency} {money(value + cash)}, of which {money(cash)} is cash"
    if "holdings" not in ledger.tables:
        return evolve(trace, summary=(summary, f"The holdings close at {closing}."))
    holdings = tuple(_holdings(ledger, code, value + cash, trace.entries))
    opening = math.fsum(each.opening for each in holdings)
    earned = math.fsum(each.contribution for each in holdings)
    added = change - earned if abs(change - earned) > _ROUNDING else 0.0
    values = (
        f"The holdings open at {ledger.currency} {money(opening)} and close at {closing}. "
        f"So the bonds return {points(earned)}."
    )
    lines = (summary, values, *_what_is_added(ledger, code, previous, added))
    return evolve(trace, opening=opening, bonds_return=earned, added=added, summary=lines, holdings=holdings)


def _holdings(ledger: Ledger, code: str, closing: float, entries: tuple[Entry, ...]) -> Iterator[Holding]:
    """A contribution is a bond's gain over the series' opening value, so the two give the bond's opening value."""
    rows = ledger.on("holdings", ledger.close)
    rows = rows[(rows["series"] == code) & (rows["id"] != "")]
    growth = 1 + math.fsum(rows["contribution"].fillna(0))
    opening, names = closing / growth if growth else 0.0, ledger.described("name")
    paid = dict.fromkeys(rows["id"], 0.0)
    for entry in entries:
        if entry.id in paid and entry.trade_date == str(ledger.close.date()):
            paid[entry.id] += entry.amount
    for row in rows.fillna(0).to_dict("records"):
        bond, value = row["id"], row["weight"] * closing
        yield Holding(
            id=bond,
            name=str(names.get(bond, "")),
            face=row["face"],
            price=row["price"],
            accrued=row["accrued"],
            opening=value + row["cash"] - row["contribution"] * opening,
            value=value,
            cash=row["cash"],
            closing=value + row["cash"],
            paid=paid[bond] if "transactions" in ledger.tables else None,
            contribution=row["contribution"],
        )


def _entries(ledger: Ledger, code: str, previous: pd.Timestamp) -> Iterator[Entry]:
    """The payments that make up the cash, and the trades of the previous close. The day's own follow its level."""
    if "transactions" not in ledger.tables:
        return
    rows = ledger.tables["transactions"]
    rows = rows[(rows["series"] == code) & (rows["trade_date"] <= ledger.close)]
    days, is_trade = rows["trade_date"], rows["kind"].isin(_TRADES)
    reinvested = days[is_trade & (days <= previous)].max()
    is_in_cash = ~is_trade & ~(days <= reinvested)
    for row in rows[is_in_cash | (is_trade & (days == previous))].to_dict("records"):
        booked, settled = (str(row[name].date()) for name in ("trade_date", "settlement_date"))
        face = None if pd.isna(row["face"]) else row["face"]
        yield Entry(booked, settled, row["id"], row["kind"], face, row["amount"])


def _what_is_added(ledger: Ledger, code: str, previous: pd.Timestamp, added: float) -> Iterator[str]:
    if not added:
        yield "That is the published return: the level's formula adds nothing to it."
        return
    yield f"The level's formula adds {points(added)} to that, which belongs to no bond."
    for day in (previous, ledger.close):
        statistics = ledger.on("statistics", day)
        if cost := statistics["cost"][statistics["series"] == code].sum():
            yield f"The rules put the cost of the rebalance of {on_day(day_of(day))} at {percent(cost, 8)}."
