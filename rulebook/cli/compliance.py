"""`rulebook explain`, `verify` and `diff`."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from attrs import asdict, evolve
from typer import Argument, Exit, Option

from rulebook.api.arguments import to_day
from rulebook.cli import options
from rulebook.cli.printing import print_json, warn
from rulebook.errors import RulebookError
from rulebook.semantics.compiler import compile_file

_MaybeData = Annotated[Path | None, Option("--data", metavar="DIR", help="A folder of tables, or a workbook.")]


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


def verify(
    rules: options.Rules,
    holdings: Annotated[
        Path, Option("--holdings", metavar="FILE", help="The published composition: a table with id and weight.")
    ],
    data: _MaybeData = None,
    date: Annotated[
        str | None, Option("--date", metavar="D", help="The day of the weights. By default, each date in the file.")
    ] = None,
    series: Annotated[str | None, Option("--series", metavar="CODE", help="Verify this series only.")] = None,
    tolerance: Annotated[
        str, Option("--tolerance", metavar="PERCENT", help="Allow this much beyond rounding, such as 0.05%.")
    ] = "0%",
    start: options.From = None,
    members: options.Members = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Hold a published composition against the limits. With --data, against eligibility and our own review too."""
    from rulebook.compliance import verify as verifying
    from rulebook.compliance.verify.text import verification_lines

    request = verifying.Request(holdings, data, _day(date), _day(start), members, series, _share(tolerance))
    found = verifying.verify(compile_file(rules, options.parameters(settings)), request)
    _report(found, verification_lines(found), as_json)
    raise Exit(int(not found.ok))


def diff(
    old: Annotated[str, Argument(metavar="OLD", help="The rules as they are: a .rules file, or a bundled name.")],
    new: Annotated[str, Argument(metavar="NEW", help="The rules as proposed.")],
    data: _MaybeData = None,
    out: Annotated[Path | None, Option("--out", metavar="FILE.html", help="Also write the report as a page.")] = None,
    start: options.From = None,
    end: options.To = None,
    members: options.Members = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="Replace a parameter of NEW. May repeat.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Say what changed in meaning between two versions. With --data, what the change does to the index."""
    from rulebook.compliance.diff import compare
    from rulebook.compliance.diff.text import difference_lines

    if out and out.suffix.lower() not in (".html", ".htm"):
        raise RulebookError(f"--out {out}: the report is a web page, so end its name with .html")
    if data is None and (start or end or members):
        raise RulebookError("--from, --to and --members are for the effect of a change, which needs --data")
    before, after = compile_file(old), compile_file(new, options.parameters(settings))
    found, paths = compare(before, after), {}
    if data is not None:
        from rulebook.compliance.diff.effect import try_out

        trial = try_out(before, after, data, _day(start), _day(end), members)
        found, paths = evolve(found, effect=trial.effect, warnings=trial.warnings), trial.paths
    if out:
        from rulebook.compliance.diff.page import difference_page
        from rulebook.results import write_file

        write_file(out, difference_page(found, paths).encode(errors="replace"))
    _report(found, [*difference_lines(found), *(["", f"Wrote {out}"] if out else [])], as_json)
    raise Exit(int(found.changed))


def _share(text: str) -> float:
    if not (parts := re.fullmatch(r"(\d*\.?\d+) *(%|bp)", text.strip())):
        raise RulebookError(f"--tolerance {text}: write a share of the index with its unit, such as 0.05% or 5 bp")
    return float(parts[1]) / (100 if parts[2] == "%" else 10_000)


def _day(text: str | None) -> int | None:
    return None if text is None else to_day(text)


def _report(found: Any, lines: Iterable[str], as_json: bool) -> None:
    if as_json:
        print_json(asdict(found))
    else:
        warn(found.warnings)
        print(*lines, sep="\n")
