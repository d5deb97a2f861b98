"""The manifest of a result: what it was made from, and its headline figures."""

import math
from collections import Counter
from typing import Any

from rulebook.engine.history import Chapter
from rulebook.engine.rebalance import Rebalance
from rulebook.engine.trail import MISSING_PREFIX
from rulebook.engine.world import World
from rulebook.semantics.needs import rule_name
from rulebook.syntax import statements as s
from rulebook.vocabulary.days import to_date


class Summary:
    def __init__(self, world: World) -> None:
        self.world = world
        self.figures: dict[str, Any] = {"reviews": 0, "series": {}, "limits_bound": {}}

    def add_chapter(self, chapter: Chapter) -> None:
        self.figures.setdefault("from", str(to_date(chapter.days[0])))
        self.figures["to"] = str(to_date(chapter.days[-1]))
        for code, levels in chapter.levels.items():
            self.figures["series"].setdefault(code, {})["level"] = float(levels[-1, 0])
        if chapter.rebalance:
            self.add_rebalance(chapter.rebalance)

    def add_rebalance(self, closing: Rebalance) -> None:
        """Counts are of all the reviews so far; the other figures are of the latest."""
        figures = self.figures
        figures["reviews"] += 1
        figures["last_review"] = str(to_date(closing.occasion.rebalance))
        for code, composition in closing.compositions.items():
            turnover = None if math.isnan(composition.turnover) else composition.turnover
            figures["series"].setdefault(code, {}).update(bonds=len(composition.book.bonds), turnover=turnover)
        figures["selected"] = sum(len(closing.compositions[code].book.bonds) for code in closing.reviews)
        missing = Counter[str]()
        for review in closing.reviews.values():
            figures["live"] = int(review.universe.live.sum())
            for _, reason, count in review.trail.funnel(review.universe.live):
                if reason.startswith(MISSING_PREFIX):
                    missing[reason.removeprefix(MISSING_PREFIX)] += count
            reports = (each for record in review.records for each in record.limits)
            for name in dict.fromkeys(rule_name(node) for node, _, report in reports if len(report.bound_groups)):
                figures["limits_bound"][name] = figures["limits_bound"].get(name, 0) + 1
        figures["left_out_for_missing"] = dict(missing)

    def manifest(self, command: str, options: dict[str, Any]) -> dict[str, Any]:
        program = self.world.program
        published: list[s.Index | s.Leg | s.Subindex | s.Series]
        published = [program.index, *program.all(s.Leg), *program.all(s.Subindex), *program.all(s.Series)]
        return {
            "command": command,
            "options": options,
            "index": {
                "code": program.code,
                "title": program.index.title,
                "currency": program.currency,
                "base": program.base,
                "decimals": program.decimals,
                "series": {node.code.name: node.title for node in published},
            },
            "parameters": dict(program.parameters),
            "rules": {"file": _file_name(program.sources[0].name), "sha256": program.sha256},
            "inputs": self.world.market.sources.fingerprints(),
            "synthetic": self.world.market.is_synthetic,
            "summary": self.figures,
            "warnings": self.world.warnings,
        }


def _file_name(path: str) -> str:
    return path.replace("\\", "/").rpartition("/")[2]
