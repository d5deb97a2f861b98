"""The announcement of a rebalance, from a result's tables: additions, deletions with reasons, weights and turnover."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import pandas as pd

from rulebook.documents.charts import figure
from rulebook.documents.methodology.model import Block, Document, Heading, Paragraph, Remark, Table, Text, text
from rulebook.documents.pages import SYNTHETIC
from rulebook.documents.prose.english import capitalised, counted, listing, long_date, spelt_out
from rulebook.documents.report.view import View
from rulebook.errors import RulebookError

# What a holding's last entry in the journal says of how it ended.
_ENDINGS = {"maturity": "Matured", "sink": "Repaid in full", "redemption": "Redeemed", "removal": "Removed"}


def compose_notice(view: View, day: date) -> Document:
    notice = _Notice(view, day)
    return Document(
        title=view.index["title"],
        code=view.code,
        purpose=notice.summary(),
        date=day,
        date_in_words=long_date(day),
        sha256=view.manifest["rules"]["sha256"],
        facts=tuple(notice.facts()),
        blocks=tuple(notice.blocks()),
        kind="Rebalance notice" if view.is_run else "Pro forma rebalance notice",
    )


class _Notice:
    def __init__(self, view: View, day: date) -> None:
        self.view, self.day = view, pd.Timestamp(day)
        table = view.tables["constituents"]
        days = table["rebalance_date"].drop_duplicates()
        if not (days == self.day).any():
            nearest = sorted(sorted(days, key=lambda each: abs(each - self.day))[:2])
            choices = listing(f"{each:%Y-%m-%d}" for each in nearest)
            raise RulebookError(f"{view.code} has no rebalance on {day} in this result; nearest to it: {choices}")
        self.previous_day = days[days < self.day].max()
        self.after = table[table["rebalance_date"] == self.day]
        self.before = table[table["rebalance_date"] == self.previous_day]
        if "changes" in view.tables:
            members = view.tables["changes"].query("change != 'joins'")
            self.before = members.rename(columns={"weight_before": "weight"})
        decisions = view.tables["decisions"]
        self.decisions = decisions[(decisions["rebalance_date"] <= self.day) & (decisions["status"] == "out")]
        present = {*self.after["series"], *self.before["series"]}
        self.series = [code for code in view.index["series"] if code in present]
        self.cited: set[str] = set()  # the rules that a deletion names

    def summary(self) -> str:
        when = f"after the close on {long_date(self.day.date())}"
        if self.before.empty:
            return f"The composition {when}: {counted(self.after['id'].nunique(), 'bond')}."
        added = sum(len(self._added(code)) for code in self.view.portfolios)
        deleted = sum(len(self._deleted(code)) for code in self.view.portfolios)
        verb = "take" if self.view.is_run else "would take"
        return f"{counted(added, 'addition')} and {counted(deleted, 'deletion')} {verb} effect {when}."

    def facts(self) -> Iterator[tuple[str, Text]]:
        yield "Index code", text(self.view.code)
        yield "Selection day", text(long_date(self.after["selection_date"].iloc[0].date()))
        yield "Rebalance day", text(long_date(self.day.date()))
        if not pd.isna(self.previous_day):
            yield "Previous rebalance", text(long_date(self.previous_day.date()))
        if self.view.is_run:
            levels = self.view.tables["levels"]
            level = levels.loc[(levels["date"] == self.day) & (levels["series"] == self.view.code), "level"].iloc[0]
            yield "Closing level", text(figure(level, decimals=self.view.index["decimals"]))

    def blocks(self) -> Iterator[Block]:
        if self.view.manifest["synthetic"]:
            yield Remark("discretion", "Synthetic data", text(SYNTHETIC), indented=False)
        yield Heading("1", "Summary", "summary")
        header = ("Series", "Bonds before", "Added", "Deleted", "Bonds after", "Turnover")
        yield Table("", header, tuple(map(self._summary_row, self.series)), figures=(1, 2, 3, 4, 5), wide=0)
        yield Paragraph(text("Turnover is one way: half the sum of the absolute changes in weight at the close."))
        changing = [] if self.before.empty else self.series
        if changing:
            yield Heading("2", "Additions and deletions", "changes")
            for code in changing:
                yield from self._changes(code)
            yield from self._rules()
        yield Heading("3" if changing else "2", "Composition and weights", "weights")
        yield Paragraph(text("A weight is the bond's share of the series' value at the close, after the rebalance."))
        for code in self.series:
            if not (held := self._of(self.after, code)).empty:
                yield self._bonds(self._title(code), held, "Weight")

    def _summary_row(self, code: str) -> tuple[Text, ...]:
        counts = (self._of(self.before, code), self._added(code), self._deleted(code), self._of(self.after, code))
        cells = [self._title(code), *(f"{len(rows):,}" for rows in counts), figure(self._turnover(code), True)]
        return tuple(map(text, cells))

    def _turnover(self, code: str) -> float:
        if self.view.is_run:
            return float(self.view.statistics(code)["turnover"].get(self.day, float("nan")))
        turnover = self.view.summary["series"].get(code, {}).get("turnover")
        return float("nan") if turnover is None else float(turnover)

    def _changes(self, code: str) -> Iterator[Block]:
        added, deleted = self._added(code), self._deleted(code)
        if added.empty and deleted.empty:
            yield Paragraph(text(f"No bond joins or leaves {self._title(code)}."))
        if not added.empty:
            yield self._bonds(f"Additions to {code}", added, "Weight")
        if not deleted.empty:
            reasons = [self._reason(code, bond) for bond in deleted["id"]]
            yield self._bonds(f"Deletions from {code}", deleted.assign(reason=reasons), "Last weight", "reason")

    def _bonds(self, caption: str, rows: pd.DataFrame, weight: str, *more: str) -> Table:
        """A table of bonds, largest first, with the descriptions that the data has."""
        rows = rows.sort_values(["weight", "id"], ascending=[False, True])
        described = [name for name in ("name", "issuer") if name in rows and (rows[name] != "").any()][:1]
        if not more and "country" in rows and (rows["country"] != "").any():
            described.append("country")
        columns = [rows["id"], *(rows[name] for name in described)]
        columns += [rows["weight"].map(lambda share: figure(share, True, 3)), *(rows[name] for name in more)]
        header = ("Bond", *map(capitalised, described), weight, *map(capitalised, more))
        cells = tuple(tuple(map(text, row)) for row in zip(*columns, strict=True))
        wide = len(header) - 1 if more else min(1, len(described))
        return Table(caption, header, cells, figures=(len(described) + 1,), wide=wide)

    def _reason(self, code: str, bond: str) -> str:
        if code not in self.view.portfolios and bond in set(self._of(self.after, self.view.code)["id"]):
            return "Stays in the index, but no longer belongs to this sub-index"
        decided = self.decisions[self.decisions["id"] == bond]
        if not pd.isna(self.previous_day):
            decided = decided[decided["rebalance_date"] > self.previous_day]
        if not decided.empty:
            return self._decision(code, decided.iloc[0])
        if bond in set(self.after["id"]):
            return "Moves to another leg"
        return self._ending(code, bond)

    def _decision(self, code: str, decision: "pd.Series[Any]") -> str:
        rule, reason = decision["rule"], decision["reason"]
        if decision["rebalance_date"] < self.day:
            return f"Removed on {long_date(decision['rebalance_date'].date())}, {reason}"
        if code in self.view.portfolios and decision["series"] != code:
            return "No longer selected by this leg's rules"  # the decisions table has only the first leg's reason
        if rule not in self._wording:
            return capitalised(reason)
        self.cited.add(rule)
        is_untested = reason.partition(":")[0] == "missing"
        return f"Rule “{spelt_out(rule)}”" + (f" ({reason})" if is_untested else "")

    def _ending(self, code: str, bond: str) -> str:
        if "transactions" in self.view.tables:
            entries = self.view.tables["transactions"]
            own = (entries["series"] == code) & (entries["id"] == bond) & (entries["trade_date"] <= self.day)
            last = entries[own & (entries["face_change"] < 0)].tail(1)
            for kind, day in zip(last["kind"], last["settlement_date"], strict=True):
                if kind in _ENDINGS:
                    return f"{_ENDINGS[kind]} on {long_date(day.date())}"
        return "No longer outstanding"

    def _rules(self) -> Iterator[Block]:
        named = [rule for rule in self._wording if rule in self.cited]
        rows = tuple((text(capitalised(spelt_out(rule))), text(self._wording[rule])) for rule in named)
        if rows:
            yield Table("The rules named above", ("Rule", "What it says"), rows, wide=1)

    @property
    def _wording(self) -> dict[str, str]:
        """The sentence of each rule that can remove a bond. A result from an earlier release has none."""
        return dict(self.view.manifest["rules"].get("wording", {}))

    def _added(self, code: str) -> pd.DataFrame:
        after = self._of(self.after, code)
        return after[~after["id"].isin(self._of(self.before, code)["id"])]

    def _deleted(self, code: str) -> pd.DataFrame:
        before = self._of(self.before, code)
        return before[~before["id"].isin(self._of(self.after, code)["id"])]

    def _title(self, code: str) -> str:
        return f"{self.view.index['series'][code]} ({code})"

    @staticmethod
    def _of(table: pd.DataFrame, code: str) -> pd.DataFrame:
        return table[table["series"] == code]
