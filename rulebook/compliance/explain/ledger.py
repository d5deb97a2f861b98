"""A result's tables, read for one day: what is held, at what weight, and how a holding ended."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property

import pandas as pd

from rulebook.compliance.explain.model import Exit, Share
from rulebook.records import frozen
from rulebook.vocabulary.days import day_number, to_date

_EXITS = ("maturity", "redemption", "removal", "sale")
EXIT_ENTRIES = (*_EXITS, "correction", "interest")  # the kinds of entry that `Ledger.exit` reads


def stamp(day: int) -> pd.Timestamp:
    return pd.Timestamp(to_date(day))


def day_of(when: pd.Timestamp) -> int:
    return day_number(when.date())


@frozen(eq=False, slots=False)
class Ledger:
    """The tables of an index as they stand at the close of `day`.

    `fx` gives a bond's exchange rate on a day, where the data is at hand. No table has it.
    """

    tables: Mapping[str, pd.DataFrame]
    day: int
    series: Sequence[str]
    portfolios: Sequence[str]  # the series that select bonds of their own
    currency: str
    fx: Callable[[str, int], float] | None = None

    @cached_property
    def close(self) -> pd.Timestamp:
        """The last calculation day by `day`."""
        return self._latest("levels", "date") if "levels" in self.tables else self.rebalanced

    @cached_property
    def rebalanced(self) -> pd.Timestamp:
        """The day of the last review or substitution."""
        return self._latest("constituents", "rebalance_date")

    @property
    def has_daily_weights(self) -> bool:
        return self.close == self.rebalanced or "holdings" in self.tables

    def on(self, name: str, when: pd.Timestamp) -> pd.DataFrame:
        """A table's rows of one day."""
        table = self.tables[name]
        return table[table["date" if "date" in table else "rebalance_date"] == when]

    def shares(self, ids: Collection[str]) -> list[Share]:
        """The weight of some bonds in each series that holds any. A rebalance at the close has taken effect."""
        listed = self.on("constituents", self.rebalanced)
        if self.close == self.rebalanced:
            return self._shares(listed, ids, self.close)
        if "holdings" not in self.tables:
            exits = filter(None, map(self.exit, listed["id"][listed["id"].isin(ids)].unique()))
            gone = {each.id for each in exits if pd.Timestamp(each.booked) > self.rebalanced}
            return self._shares(listed, set(ids) - gone, self.rebalanced)
        linked = listed[listed["series"].isin(self._linked)]
        return [*self._held(ids), *self._shares(linked, ids, self.rebalanced)]

    def outgoing_shares(self, ids: Collection[str]) -> list[Share]:
        """The weights in `holdings` before a rebalance at the close. None on any other day, or on the first."""
        if "holdings" not in self.tables or self.close != self.rebalanced:
            return []
        return self._held(ids) if self.close > self.tables["levels"]["date"].min() else []

    def exit(self, bond: str) -> Exit | None:
        """The last entry that repaid or sold a bond, with whatever has corrected it since."""
        if "transactions" not in self.tables:
            return None
        entries = self._journal[self._journal["id"] == bond]
        exits = entries[entries["kind"].isin(_EXITS)]
        if exits.empty:
            return None
        last = exits.iloc[-1]
        entries = entries[(entries["series"] == last["series"]) & (entries["trade_date"] >= last["trade_date"])]
        amount = float(last["amount"] + entries["amount"][entries["kind"] == "correction"].sum())
        interest = float(entries["amount"][entries["kind"] == "interest"].sum())
        face, rate = float(last["face"]), self._rate(bond, last["trade_date"])
        per_100 = 100 / (face * rate) if rate and face else None
        is_trade = last["kind"] in ("removal", "sale")
        return Exit(
            id=bond,
            kind=last["kind"],
            date=str(last["trade_date" if is_trade else "settlement_date"].date()),
            booked=str(last["trade_date"].date()),
            face=face,
            amount=amount,
            price=None if per_100 is None else amount * per_100,
            interest=None if per_100 is None else interest * per_100,
        )

    def described(self, column: str) -> "pd.Series[str]":
        """By id, a column of `constituents` for each bond that has been held by the day."""
        table = self.tables["constituents"]
        table = table[table["rebalance_date"] <= self.rebalanced].drop_duplicates("id", keep="last")
        return table.set_index("id")[column]

    @cached_property
    def _journal(self) -> pd.DataFrame:
        table = self.tables["transactions"]
        kept = table["kind"].isin(EXIT_ENTRIES) & table["series"].isin(self.portfolios)
        return table[kept & (table["trade_date"] <= self.close)]

    @cached_property
    def _linked(self) -> list[str]:
        """The legs that come from another file, whose own run has their daily figures."""
        statistics = self.on("statistics", self.close)
        return list(statistics["series"][statistics["market_value"].isna()])

    def _latest(self, name: str, column: str) -> pd.Timestamp:
        days = self.tables[name][column]
        latest: pd.Timestamp = days[days <= stamp(self.day)].max()
        return latest

    def _held(self, ids: Collection[str]) -> list[Share]:
        rows = self.on("holdings", self.close)
        rows = rows[(rows["id"] != "") & (rows["face"] != 0) & ~rows["series"].isin(self._linked)]
        return self._shares(rows, ids, self.close)

    def _shares(self, rows: pd.DataFrame, ids: Collection[str], when: pd.Timestamp) -> list[Share]:
        bonds = rows.groupby("series")["weight"].sum()
        own, shares = rows[rows["id"].isin(ids)], []
        for code in dict.fromkeys([*self.series, *own["series"]]):
            weights = own["weight"][own["series"] == code]
            if len(weights):
                weight = float(weights.sum())
                shares.append(Share(code, str(when.date()), weight, weight / float(bonds[code] or 1), len(weights)))
        return shares

    def _rate(self, bond: str, when: pd.Timestamp) -> float | None:
        if self.fx:
            return self.fx(bond, day_of(when))
        return 1.0 if self.described("currency").get(bond) == self.currency else None
