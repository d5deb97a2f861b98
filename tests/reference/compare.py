"""Rulebook against the model-written reference programs. For many seeds:

python -m tests.reference.compare FIRST LAST [NAME...]
"""

import sys
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from importlib import import_module

import rulebook
from tests.reference.data import Market, Record, Refused
from tests.reference.days import DAY, reviews
from tests.reference.markets import market

NAMES = ["bloomberg_emted", "dbiq_em_liquid_balanced", "mvis_em_aggregate", "mvis_floating_rate", "solactive_em_hedged"]
TOLERANCE = 1e-9


@dataclass
class Comparison:
    faults: list = field(default_factory=list)
    level_gap: float = 0.0
    weight_gap: float = 0.0
    expected: Record | None = None
    refused_on: date | None = None


@cache
def load(name, **parameters):
    return rulebook.load(name, parameters)


def reference(name):
    return import_module(f"tests.reference.{name}")


def as_record(levels, constituents):
    def day(value):
        return date.fromisoformat(str(value)[:10])

    record = Record()
    for row in levels.itertuples():
        record.levels[day(row.date), row.series] = row.unrounded
    for row in constituents.itertuples():
        key = day(row.rebalance_date), day(row.selection_date), row.series, row.id
        record.constituents[key] = row.target_weight, row.weight
    assert (len(record.levels), len(record.constituents)) == (len(levels), len(constituents))
    return record


def differences(expected, found):
    """Every row that differs, earliest first."""
    comparison, faults = Comparison(expected=expected), []
    for table in "levels", "constituents":
        ours, theirs = getattr(expected, table), getattr(found, table)
        for key in ours.keys() | theirs.keys():
            if key not in ours or key not in theirs:
                faults.append((key[0], 0, f"only {'expected' if key in ours else 'found'}", key))
                continue
            if table == "levels":
                gaps = [abs(theirs[key] / ours[key] - 1)]
                comparison.level_gap = max(comparison.level_gap, *gaps)
            else:
                gaps = [abs(a - b) for a, b in zip(ours[key], theirs[key], strict=True)]
                comparison.weight_gap = max(comparison.weight_gap, *gaps)
            if not all(gap <= TOLERANCE for gap in gaps):
                faults.append((key[0], 1 / max(gaps), f"expected {ours[key]}, found {theirs[key]}", key))
    comparison.faults = [f"{' '.join(map(str, key))}: {text}" for *_, text, key in sorted(faults)]
    return comparison


def compare(name, tables, start, end, **parameters):
    """If Rulebook stops at a review, the reference must too, and the days before it are compared."""
    program, quoted = reference(name), tables["prices"]["date"]
    schedule = reviews(program.review_in, min(quoted), max(quoted))
    first = min(day for day, selection in schedule.items() if (day >= start if start else selection >= min(quoted)))

    def expect(last):
        try:
            return program.run(Market(tables), first, last, **parameters)
        except Refused:
            return None

    try:
        result = load(name, **parameters).run(tables, start, end, analytics=False)
    except rulebook.UnmetRulesError as error:
        day = date.fromisoformat(str(error)[:10])
        if expect(day):
            return Comparison([f"only Rulebook refuses: {error}"])
        before = compare(name, tables, start, day - DAY, **parameters) if day > first else Comparison()
        return replace(before, refused_on=day)
    if not (expected := expect(end or max(quoted))):
        return Comparison(["only the reference refuses"])
    return differences(expected, as_record(result.levels, result.constituents))


def compare_seed(name, seed):
    parameters = {"financing": "cumulative"} if name == "solactive_em_hedged" and seed % 2 else {}
    tables, start, end = market(name, seed)
    return compare(name, tables, *((None, None) if seed % 10 == 9 else (start, end)), **parameters)


def main(first, last, *names):
    failed = False
    for name in names or NAMES:
        runs = {seed: compare_seed(name, seed) for seed in range(int(first), int(last) + 1)}
        for seed, run in runs.items():
            for fault in run.faults[:3]:
                print(f"{name} seed {seed}: {fault}")
        agreed = [run for run in runs.values() if not run.faults]
        failed |= len(agreed) < len(runs)
        print(
            f"{name}: {len(agreed)} of {len(runs)} agree;",
            f"{sum(bool(run.refused_on) for run in agreed)} stop, {sum(not run.expected for run in agreed)} at once;",
            f"worst level {max((run.level_gap for run in agreed), default=0):.1e},",
            f"worst weight {max((run.weight_gap for run in agreed), default=0):.1e}",
            flush=True,
        )
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
