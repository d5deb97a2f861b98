"""What commands print: results on standard output; errors, warnings and progress on standard error."""

import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rulebook import Report
from rulebook.compliance.terminal import plain
from rulebook.errors import RulebookError
from rulebook.runs.arguments import Progress
from rulebook.syntax.diagnostics import RulesError


def print_error(error: RulebookError) -> None:
    """Prints an error, after the warnings that came with it."""
    warn(getattr(error, "__notes__", []))
    print(error if isinstance(error, RulesError) else f"error: {_without_controls(str(error))}", file=sys.stderr)


def warn(warnings: Sequence[str], most: int = 10) -> None:
    for warning in warnings[:most]:
        print(f"warning: {_without_controls(warning)}", file=sys.stderr)
    if len(warnings) > most:
        print(f"warning: and {len(warnings) - most} more", file=sys.stderr)


def _without_controls(message: str) -> str:
    """The message without control characters, as a bond's name must not steer the terminal."""
    return "\n".join(map(plain, message.split("\n")))


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, default=str))


def print_report(report: Report, as_json: bool) -> None:
    if as_json:
        print_json(report.as_dict())
    else:
        warn(report.warnings)
        print(report)


def print_table(rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """Prints rows in columns. The first `left` columns are aligned to the left, the others to the right."""
    rows = [[cell if cell.isprintable() else ascii(cell)[1:-1] for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            cell.ljust(width) if n < left else cell.rjust(width)
            for n, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        print(("  " + "  ".join(cells)).rstrip())


def counted(count: int, noun: str) -> str:
    """A number with its noun, such as "1,200 bonds". The one in `documents.prose` would slow each command's start."""
    plural = "" if count == 1 else "s"
    return f"{count:,} {noun}{plural}"


def verdict(severities: Sequence[str]) -> str:
    """A count of findings by severity, such as "1 error, 2 warnings", or "ok" if there is none."""
    errors = severities.count("error")
    counts = {"error": errors, "warning": len(severities) - errors}
    return ", ".join(counted(count, noun) for noun, count in counts.items() if count) or "ok"


@contextmanager
def progress_bar(title: str) -> Iterator[Progress | None]:
    """A progress bar, and the function that moves it. None if standard error is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(title), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
