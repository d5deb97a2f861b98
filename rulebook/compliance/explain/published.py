"""The explanation of a bond or of a country, from a stored result's tables alone."""

from collections.abc import Collection, Iterator

from attrs import evolve

from rulebook.compliance.as_of import review_in_force
from rulebook.compliance.explain.ledger import Ledger, day_of, stamp
from rulebook.compliance.explain.model import Decision, Explanation
from rulebook.compliance.explain.provenance import StoredResult
from rulebook.compliance.explain.standing import JOINED_SINCE, NOT_OUT, Standing, reasons_counted
from rulebook.compliance.explain.subject import named_country
from rulebook.compliance.words import on_day
from rulebook.documents.prose.english import term
from rulebook.errors import RulebookError
from rulebook.model.builtins import EXTRAORDINARY
from rulebook.syntax.diagnostics import suggest
from rulebook.vocabulary.countries import country_name
from rulebook.vocabulary.days import to_date


class PublishedReview:
    """The review in force on a ledger's day, as it was published."""

    def __init__(self, stored: StoredResult, ledger: Ledger) -> None:
        self._stored, self._ledger = stored, ledger
        funnel, days = stored.tables["funnel"], stored.tables["constituents"]["rebalance_date"]
        self._substitutions = set(funnel["rebalance_date"][funnel["review"] == EXTRAORDINARY])
        self._date = days[(days <= ledger.rebalanced) & ~days.isin(self._substitutions)].max()
        self._held = ledger.on("constituents", self._date)
        self._decided = ledger.on("decisions", self._date).drop_duplicates("id", keep="last").set_index("id")
        self._names = ledger.described("name")

    def of_bond(self, identifier: str) -> Explanation:
        bond, known = identifier.strip(), self._stored.tables["decisions"]["id"].unique().tolist()
        if bond not in known:
            hint = suggest(bond, known) or "it was a candidate at none of its reviews"
            raise RulebookError(f"{self._stored.name} has no bond {identifier}; {hint}")
        decision = self._decision(bond)
        subject = bond + (f" ({decision.name})" if decision.name else "")
        standing = Standing.of_bond(self._ledger, bond, day_of(self._date))
        found = self._explanation(subject, [decision], standing, self._why_out(decision))
        more = ""
        if found.held and decision.status != "in":
            more = JOINED_SINCE
        elif decision.status == "out" and not standing.exit:
            more = self._stored.manifest["rules"].get("wording", {}).get(decision.rule, "")
        return evolve(found, answer=f"{found.answer} {more}".strip())

    def of_country(self, name: str) -> Explanation:
        code, countries = named_country(name), self._ledger.described("country")
        bonds = list(countries.index[countries == code])
        decisions = [self._decision(bond) for bond in bonds if bond in self._decided.index]
        why = reasons_counted(map(self._why_out, decisions)) or "the result lists no bond of it"
        return self._explanation(country_name(code), decisions, Standing.of_country(self._ledger, bonds), why, bonds)

    def _decision(self, bond: str) -> Decision:
        name = self._names.get(bond) or None
        if bond not in self._decided.index:
            return Decision(bond, name, "no candidate", None, None, 0.0, 0.0)
        status, rule, series = (str(self._decided[column][bond]) for column in ("status", "rule", "series"))
        held = self._held[(self._held["id"] == bond) & (self._held["series"] == series)]
        target, weight = float(held["target_weight"].sum()), float(held["weight"].sum())
        return Decision(bond, name, status, rule or None, series, target, weight)

    def _why_out(self, decision: Decision) -> str:
        if decision.status != "out":
            return NOT_OUT[decision.status]
        reason = self._decided["reason"][decision.id]
        if decision.rule == "override":
            return f"the administrator excluded it ({reason.removeprefix('excluded: ')})"
        return f"the rule {term(decision.rule or '')} left it out ({reason})"

    def _explanation(
        self, subject: str, decisions: list[Decision], standing: Standing, why_out: str, bonds: Collection[str] = ()
    ) -> Explanation:
        ledger, rebalance = self._ledger, day_of(self._date)
        held: bool | None = bool(standing.shares)
        answer = standing.answer(subject, why_out)
        if held and not self._follows_each_bond:
            held = None
            answer = (
                f"{subject} had {standing.listed(standing.shares)}. The index held fewer bonds by "
                f"{on_day(ledger.day)}, and the result does not say which had gone."
            )
        selection = day_of(self._held["selection_date"].iloc[0])
        if "levels" in ledger.tables:
            kind = next(iter(ledger.on("funnel", self._date)["review"]), "scheduled")
            basis = review_in_force(kind, selection, rebalance, self._stored.days[0])
        else:
            basis = f"This is a pro-forma review, with selection and rebalance both on {on_day(rebalance)}."
        return Explanation(
            index=self._stored.manifest["index"]["code"],
            date=str(to_date(ledger.day)),
            subject=subject,
            held=held,
            answer=answer,
            selection_date=str(to_date(selection)),
            rebalance_date=str(to_date(rebalance)),
            membership=self._membership,
            basis=basis,
            bonds=tuple(decisions),
            before_rules=(),
            reviews=(),
            since=tuple(self._since(bonds or [decision.id for decision in decisions])),
            warnings=(),
            weights=standing.shares,
            exit=standing.exit,
        )

    @property
    def _membership(self) -> str:
        if "levels" in self._ledger.tables:
            return "history"
        return "members" if "changes" in self._ledger.tables else "none"

    @property
    def _follows_each_bond(self) -> bool:
        """Whether the tables say which bonds are still held. A count that has not fallen says that all are."""
        ledger = self._ledger
        if ledger.has_daily_weights or "transactions" in ledger.tables:
            return True
        counts = ledger.on("statistics", ledger.close).set_index("series")["count"]
        listed = ledger.on("constituents", ledger.rebalanced).groupby("series").size()
        return all(counts.get(code) == listed.get(code) for code in ledger.portfolios)

    def _since(self, bonds: Collection[str]) -> Iterator[str]:
        """The administrator's decisions after the review."""
        rows = self._stored.tables["decisions"]
        later = (rows["rebalance_date"] > self._date) & (rows["rebalance_date"] <= stamp(self._ledger.day))
        rows = rows[later & (rows["rule"] == "override") & rows["id"].isin(bonds)]
        for row in rows.drop_duplicates(["id", "reason"]).to_dict("records"):
            verb, _, reason = row["reason"].partition(": ")
            when = on_day(day_of(row["rebalance_date"]))
            yield f"The administrator {verb} {row['id']} on {when}, for this reason: {reason}"
