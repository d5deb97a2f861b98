"""`rulebook demo`."""

from pathlib import Path

import click

from rulebook.cli import options
from rulebook.cli.printing import print_table, progress_bar

_FOLDER = Path("rulebook-demo")


@click.command()
@click.option(
    "--out", default=_FOLDER, type=options.PATH, metavar="DIR", help="Where the market, results and pages go."
)
def demo(out: Path) -> None:
    """Run every bundled methodology on a generated, synthetic market, and write its document and report."""
    from rulebook.api.demo import write_demo

    with progress_bar("Running the bundled indices") as progress:
        entries = write_demo(out, progress)
    print(f"Generated a synthetic market in {out / 'market'}. Its bonds, issuers and prices are invented.")
    rows = [[entry.name, entry.code, entry.start, entry.end, entry.level, f"{entry.bonds:,}"] for entry in entries]
    print_table([["methodology", "series", "from", "to", "level", "bonds"], *rows], left=4)
    if warned := [entry.name for entry in entries if entry.warnings]:
        print(f"The report lists warnings for {', '.join(warned)}.")
    print(f"Open {out / 'index.html'} for each index's document and report.")
