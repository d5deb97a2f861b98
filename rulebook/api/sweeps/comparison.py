"""The variants side by side, over the days that they all cover."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from rulebook.api.sweeps.grid import Variant
from rulebook.api.sweeps.jobs import Failure, Outcome, Track
from rulebook.documents.report import performance
from rulebook.documents.report.performance import Levels
from rulebook.errors import RulebookError, UnmetRulesError
from rulebook.market.findings import Finding


class Comparison:
    """The baseline is the first variant that ran."""

    def __init__(self, variants: Sequence[Variant], outcomes: Sequence[Outcome]) -> None:
        self._pairs = list(zip(variants, outcomes, strict=True))
        self._tracks = {variant.name: outcome for variant, outcome in self._pairs if isinstance(outcome, Track)}
        if not self._tracks:
            raise _nothing_ran({variant.name: each for variant, each in self._pairs if isinstance(each, Failure)})
        self._baseline = next(iter(self._tracks))
        self._first = max(track.levels.index[0] for track in self._tracks.values())
        self._last = max(self._first, min(track.levels.index[-1] for track in self._tracks.values()))

    def table(self) -> pd.DataFrame:
        rows: list[dict[str, object]] = [
            {
                "variant": variant.name,
                "rules": variant.rules,
                **{f"param_{name}": value for name, value in variant.settings.items()},
                "series": variant.program.code,
                **(self._figures(outcome) if isinstance(outcome, Track) else {}),
                "error": outcome.message if isinstance(outcome, Failure) else "",
            }
            for variant, outcome in self._pairs
        ]
        fullest = max(rows, key=len)
        return pd.DataFrame(rows, columns=list(fullest))

    def levels(self) -> pd.DataFrame:
        """Each variant's whole history, unrounded."""
        stacked = pd.concat({name: track.levels for name, track in self._tracks.items()}, names=["variant", "date"])
        return stacked.rename("level").reset_index()

    def manifest(self) -> dict[str, Any]:
        return {
            "command": "sweep",
            "synthetic": self._tracks[self._baseline].synthetic,
            "summary": {
                "from": f"{self._first:%Y-%m-%d}",
                "to": f"{self._last:%Y-%m-%d}",
                "baseline": self._baseline,
                "variants": len(self._pairs),
                "failed": len(self._pairs) - len(self._tracks),
            },
            "variants": {
                variant.name: {
                    "sha256": variant.program.sha256,
                    "parameters": dict(variant.program.parameters),
                    "warnings": outcome.warnings if isinstance(outcome, Track) else [],
                }
                for variant, outcome in self._pairs
            },
            "warnings": self._warnings(),
        }

    def _figures(self, track: Track) -> dict[str, float]:
        levels, baseline = self._shared(track), self._shared(self._tracks[self._baseline])
        in_force = track.reviews.index[track.reviews.index <= self._first][-1]
        reviews = track.reviews.loc[in_force : self._last]
        return {
            "return": performance.total_return(levels),
            "annual_return": performance.annual_return(levels),
            "volatility": performance.volatility(levels),
            "max_drawdown": performance.drawdowns(levels).min(),
            "turnover": performance.per_year(reviews["turnover"], levels),
            **{str(name): mean for name, mean in reviews.drop(columns="turnover").mean().items()},
            "tracking_difference": performance.total_return(levels) - performance.total_return(baseline),
            "tracking_error": performance.tracking_error(levels, baseline),
        }

    def _shared(self, track: Track) -> Levels:
        return performance.between(track.levels, self._first, self._last)

    def _warnings(self) -> list[str]:
        """Those about the data and the comparison. Each variant has its own besides."""
        fullest: dict[tuple[str, str, str], Finding] = {}
        for finding in (finding for track in self._tracks.values() for finding in track.findings):
            key = (finding.kind, finding.table, finding.advice)
            fullest[key] = max(fullest.get(key, finding), finding, key=lambda each: each.count)
        warnings = sorted(finding.in_one_line() for finding in fullest.values())
        if any(track.levels.index[0] < self._first for track in self._tracks.values()):
            warnings.append(f"the variants start on different days, so all are compared from {self._first:%Y-%m-%d}")
        currencies = {variant.program.currency for variant, outcome in self._pairs if isinstance(outcome, Track)}
        if len(currencies) > 1:
            warnings.append(f"each variant's return is in its own currency: {', '.join(sorted(currencies))}")
        return warnings


def _nothing_ran(failures: dict[str, Failure]) -> RulebookError:
    causes: dict[str, str] = {}
    for name, failure in failures.items():
        causes.setdefault(failure.message, name)
    lines = [f"\n  {name}: {message}" for message, name in list(causes.items())[:10]]
    kind = UnmetRulesError if all(failure.exit_status == 1 for failure in failures.values()) else RulebookError
    return kind(
        "no variant could be run: " + next(iter(causes))
        if len(causes) == 1
        else "no variant could be run:" + "".join(lines)
    )
