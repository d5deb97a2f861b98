"""`rulebook explain`, `verify` and `diff`."""

from collections.abc import Iterable
from typing import Annotated, Any

from attrs import asdict
from typer import Argument, Option

from rulebook.api.arguments import to_day
from rulebook.cli import options
from rulebook.cli.printing import print_json, warn
from rulebook.errors import RulebookError
from rulebook.semantics.compiler import compile_file


def explain(
    rules: options.Rules,
    data: options.Data,
    date: options.Date,
    series: Annotated[
        str | None, Argument(metavar="[SERIES]", help="With --level: a series other than the index itself.")
    ] = None,
    bond: Annotated[str | None, Option("--id", metavar="ID", help="Explain this bond.")] = None,
    country: Annotated[str | None, Option("--country", metavar="NAME", help="Explain this country.")] = None,
    level: Annotated[bool, Option("--level", help="Explain the day's level.")] = False,
    start: options.From = None,
    members: options.Members = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Say why a bond or a country is in or out and how its weight arose, or how a level was worked out."""
    from rulebook.compliance.explain import explain_bond, explain_country, explain_level, text
    from rulebook.compliance.standing import open_market, standing_on

    if (bond is not None) + (country is not None) + level != 1 or (series and not level):
        raise RulebookError("say what to explain, with one of --id ID, --country NAME and --level [SERIES]")
    if level and members:
        raise RulebookError("a level comes from the index's history, so --members cannot be used with --level")
    program, day = compile_file(rules, options.parameters(settings)), to_day(date)
    standing = standing_on(program, open_market(program, data), day, _day(start), members)
    if level:
        worked = explain_level(standing, series)
        _report(worked, text.level_lines(worked), as_json)
    else:
        found = explain_bond(standing, bond) if bond is not None else explain_country(standing, country or "")
        _report(found, text.explanation_lines(found), as_json)


def _day(text: str | None) -> int | None:
    return None if text is None else to_day(text)


def _report(found: Any, lines: Iterable[str], as_json: bool) -> None:
    from rulebook.compliance.terminal import plain

    if as_json:
        print_json(asdict(found))
    else:
        warn([plain(warning) for warning in found.warnings])
        print(*lines, sep="\n")
