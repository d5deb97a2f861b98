"""The `rulebook` command. Each module holds a family of commands, and loads heavy libraries only when one runs."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from rulebook.cli import (
    auditing,
    authoring,
    checking,
    compliance,
    data,
    demo,
    documenting,
    reporting,
    running,
    sweeping,
    testing,
)
from rulebook.cli.printing import complain
from rulebook.errors import RulebookError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command()(demo.demo)
app.command()(authoring.new)
app.command("list")(authoring.list_bundled)
app.command()(checking.check)
app.command()(authoring.fmt)
app.command()(testing.test)
app.command()(running.review)
app.command()(running.run)
app.command()(running.schedule)
app.command()(documenting.doc)
app.command()(reporting.report)
app.command()(auditing.audit)
app.command()(compliance.explain)
app.command()(compliance.verify)
app.command()(compliance.diff)
app.command()(sweeping.sweep)
app.command()(data.data)
app.command("import")(data.import_)
app.command("help")(authoring.show_help)
app.command()(authoring.lsp)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("rulebook", version("rulebook-index"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Bond index methodologies as .rules files.

    Exit status: 0 fine; 1 findings, or rules that cannot be met on this data; 2 unusable input or call.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        # The process is ours. Searching the libraries' objects for cycles would take a tenth of a short run.
        gc.set_threshold(20_000)
        atexit.register(gc.freeze)
    try:
        app(arguments, prog_name="rulebook")
    except RulebookError as error:
        complain(error)
        sys.exit(error.exit_status)
    except Exception as error:
        if os.environ.get("RULEBOOK_DEBUG"):
            raise
        if isinstance(error, OSError | MemoryError):
            complain(RulebookError(str(error) or "there is not enough memory"))
        else:
            complain(RulebookError(f"a fault in Rulebook: {error!r}. Set RULEBOOK_DEBUG=1 for details, and report it."))
        sys.exit(2)
