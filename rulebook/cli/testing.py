"""`rulebook test`."""

from typing import Annotated

import typer

from rulebook.cli import options
from rulebook.cli.printing import complain, print_json
from rulebook.errors import RulebookError

Deep = Annotated[bool, typer.Option("--deep", help="Try far more universes. Takes minutes.")]
Seed = Annotated[int, typer.Option("--seed", metavar="N", help="Draw other universes.")]


def test(
    rules: options.ManyRules,
    deep: Deep = False,
    seed: Seed = 0,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Run the file's examples, then its invariants on generated universes. Needs no data."""
    from rulebook.testing.report import report_on

    status, reports = 0, list[object]()
    parameters = options.parameters(settings)
    for name in rules:
        try:
            report = report_on(name, parameters, deep=deep, seed=seed)
        except RulebookError as error:
            complain(error)
            status = max(status, error.exit_status)
            continue
        status = max(status, int(not report.passed))
        if not as_json:
            print("\n" * bool(reports) + str(report), flush=True)
        reports.append(report.as_dict())
    if as_json:
        print_json(reports)
    raise typer.Exit(status)
