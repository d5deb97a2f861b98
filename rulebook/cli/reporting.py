"""`rulebook report`."""

from pathlib import Path

import click

from rulebook import read_result
from rulebook.cli import options


@click.command()
@click.argument("folder", type=options.PATH, metavar="RESULT_DIR")
@click.option("--out", required=True, type=options.PATH, metavar="FILE", help="The page to write, ending in .html.")
def report(folder: Path, out: Path) -> None:
    """Write a result's report: one HTML page of charts, returns, limits and constituents."""
    read_result(folder).report(out)
    print(f"Wrote {out}")
