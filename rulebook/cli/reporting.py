"""`rulebook report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rulebook import read_result


def report(
    folder: Annotated[Path, Argument(metavar="RESULT_DIR", help="The folder that a run or a review wrote.")],
    out: Annotated[Path, Option("--out", metavar="FILE", help="The page to write, ending in .html.")],
) -> None:
    """Write a result's report: one HTML page of charts, returns, limits and constituents."""
    read_result(folder).report(out)
    print(f"Wrote {out}")
