"""Tests a methodology from pytest, as `rulebook test` does from the command line."""

import os
from collections.abc import Mapping
from pathlib import Path

from rulebook.semantics.compiler import Setting

__all__ = ["assert_passes"]


def assert_passes(
    rules: str | os.PathLike[str], parameters: Mapping[str, Setting] | None = None, *, deep: bool = False, seed: int = 0
) -> None:
    """Run the file's examples, then its invariants on generated universes, which `parameters` apply to.

    Prints the summary. Raises AssertionError with the report, and an example to paste, if anything fails.
    """
    from rulebook.testing.report import report_on

    __tracebackhide__ = True
    report = report_on(rules if isinstance(rules, str) else Path(rules), parameters or {}, deep=deep, seed=seed)
    if not report.passed:
        raise AssertionError(str(report))
    print(report)
