"""`rulebook doc`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from rulebook import load
from rulebook.cli import options
from rulebook.cli.printing import warn


def doc(
    rules: options.Rules,
    out: Annotated[Path, Option("--out", metavar="FILE", help="The document: a .html, .md or .pdf file.")],
    date: Annotated[
        str | None,
        Option("--date", metavar="D", help="The document's date, where its calendar starts. By default, today."),
    ] = None,
    templates: Annotated[
        Path | None, Option("--templates", metavar="DIR", help="Jinja templates that replace those of the same name.")
    ] = None,
    settings: options.Settings = None,
) -> None:
    """Write the methodology document, in plain English. Needs no data."""
    warnings = load(rules, options.parameters(settings)).document(out, date=date, templates=templates)
    warn(warnings)
    print(f"Wrote {out}")
    raise Exit(1 if warnings else 0)
