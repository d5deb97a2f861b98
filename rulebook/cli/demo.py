"""`rulebook demo`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from rulebook import load
from rulebook.cli.printing import print_table, progress_bar, warn
from rulebook.semantics.sources import bundled


def demo(
    out: Annotated[Path, Option("--out", metavar="DIR", help="Where the market and results go.")] = Path(
        "rulebook-demo"
    ),
) -> None:
    """Run every bundled methodology on a generated, synthetic market."""
    from rulebook.market.sample import write_sample

    market, names = out / "market", bundled()
    write_sample(market)
    print(f"Generated a synthetic market in {market}. Its bonds, issuers and prices are invented.")
    rows = [["methodology", "series", "from", "to", "level", "bonds"]]
    with progress_bar("Running") as progress:
        for done, name in enumerate(names):
            if progress:
                progress(done, len(names))
            methodology = load(name)
            result = methodology.run(market, out=out / name)
            warn([f"{name}: {warning}" for warning in result.warnings])
            index, summary = result.manifest["index"], result.manifest["summary"]
            level = summary["series"][methodology.code]["level"]
            rows.append(
                [
                    name,
                    index["code"],
                    summary["from"],
                    summary["to"],
                    f"{level:,.{index['decimals']}f}",
                    str(summary["selected"]),
                ]
            )
    print_table(rows, left=4)
    print(f"Each has a result folder in {out}.")
