"""`rulebook test`."""

import typer

from rulebook.cli import options
from rulebook.semantics.compiler import compile_file


def test(rules: options.ManyRules) -> None:
    """Run the file's examples. Needs no data."""
    from rulebook.testing.examples import run_examples

    status = 0
    for name in rules:
        outcomes = run_examples(compile_file(name))
        for outcome in outcomes:
            for check in outcome.checks:
                if not check.passed:
                    status = 1
                    print(f"{check.line.span}: {check.line.span.one_line}")
                    print(f"  expected {check.expected}\n  found    {check.found}")
            if outcome.refusal and not outcome.passed:
                print(outcome.refusal)
        print(f"{name}: {sum(outcome.passed for outcome in outcomes)} of {len(outcomes)} examples pass")
    raise typer.Exit(status)
