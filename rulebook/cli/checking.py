"""`rulebook check`."""

import sys

import click

from rulebook.cli import options
from rulebook.cli.printing import complain, counted, print_json
from rulebook.errors import RulebookError
from rulebook.semantics.compiler import compile_file
from rulebook.syntax.diagnostics import Diagnostic, RulesError


@click.command()
@options.many_rules
@options.settings
@options.as_json
def check(rules: tuple[str, ...], settings: tuple[str, ...], as_json: bool) -> None:
    """Check syntax, names, types and units, and warn of likely mistakes. Needs no data."""
    status, reports, code = 0, [], ""
    parameters = options.parameters(settings)
    for name in rules:
        found: tuple[Diagnostic, ...]
        try:
            found = compile_file(name, parameters).warnings
        except RulesError as error:
            found = error.diagnostics
        except RulebookError as error:
            complain(error)
            status = error.exit_status
            continue
        errors = sum(diagnostic.severity == "error" for diagnostic in found)
        status = max(status, bool(found))
        reports.append({"rules": name, "ok": not found, "diagnostics": [diagnostic.as_dict() for diagnostic in found]})
        if not as_json:
            counts = [counted(n, noun) for n, noun in ((errors, "error"), (len(found) - errors, "warning")) if n]
            print(*found, f"{name}: {', '.join(counts) or 'ok'}", sep="\n\n")
        code = code or next((diagnostic.code for diagnostic in found), "")
    if as_json:
        print_json(reports)
    elif code:
        print(f"For a wrong and a right example: rulebook help {code}")
    sys.exit(int(status))
