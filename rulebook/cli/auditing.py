"""`rulebook audit`."""

from pathlib import Path
from typing import Annotated

import typer

from rulebook.cli import options
from rulebook.cli.printing import print_json
from rulebook.errors import RulebookError
from rulebook.semantics.compiler import compile_file

GuideFile = Annotated[Path, typer.Option("--guide", metavar="FILE", help="The published guide: text, Markdown or PDF.")]
Page = Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Also write an HTML page, side by side.")]


def audit(
    rules: options.Rules,
    guide: GuideFile,
    out: Page = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Hold the rules' figures, lists and comparisons against a published guide, and list what no rule covers."""
    from rulebook.compliance import audit as auditing
    from rulebook.compliance.audit import guide as guides
    from rulebook.compliance.audit import page, report
    from rulebook.results import write_file

    if out and out.suffix.lower() not in (".html", ".htm"):
        raise RulebookError(f"--out {out}: the page is HTML, so end its name with .html")
    if out and out.resolve() == guide.resolve():
        raise RulebookError(f"--out {out} is the guide itself; choose another name")
    result = auditing.audit(compile_file(rules, options.parameters(settings)), guides.read_guide(guide))
    if out:
        write_file(out, page.as_html(result).encode())
    if as_json:
        print_json(report.as_data(result))
    else:
        print(report.as_text(result), *([f"Wrote {out}"] if out else []), sep="\n")
    raise typer.Exit(int(bool(result.findings)))
