"""`rulebook data` and `rulebook import`."""

import sys
from pathlib import Path

import attrs
import click

from rulebook.api.arguments import to_optional_day
from rulebook.cli import options
from rulebook.cli.printing import counted, print_json, progress_bar, verdict
from rulebook.errors import RulebookError
from rulebook.model.needs import declared_columns
from rulebook.semantics.compiler import compile_file

_ROWS_SHOWN = 5
_SOURCES = ("nport", "holdings", "ecb", "fred", "worldbank")
_SOURCES_TAKING = {"--name": ("fred",), "--date": ("holdings",), "--fx": ("nport", "holdings")}


@click.command()
@click.argument("folder", type=options.PATH, metavar="DIR")
@click.option("--rules", metavar="RULES", help="Also check for what this methodology needs.")
@click.option("--all", "everything", is_flag=True, help="List up to 1,000 rows of each finding, not 5.")
@options.as_json
def data(folder: Path, rules: str | None, everything: bool, as_json: bool) -> None:
    """Check input tables for bad values, conflicts, gaps, misprints and wrong units."""
    from rulebook.engine.context import RunContext
    from rulebook.market import Market
    from rulebook.market.findings import CASES_COLLECTED, CellLocation, Log
    from rulebook.market.headers import quoted_headers
    from rulebook.market.validation import Validation

    program = None if rules is None else compile_file(rules)
    market = Market(folder, declared=declared_columns(program) if program else None, log=Log(collecting=True))
    with progress_bar("prices") as progress:
        validation = Validation(market, program.currency if program else None, progress)
    if program:
        with validation.noting_refusal("", "missing_input"):
            cases = [CellLocation("", None, None, warning) for warning in RunContext(program, market).own_warnings]
            market.log.add("warning", "missing_input", "", "", len(cases), cases)
    findings, unread = validation.findings, market.sources.all_unread()
    columns = validation.unread_columns()
    if as_json:
        report = {"data": folder, "ok": not findings, "rows": validation.rows, "unread": unread}
        print_json(report | {"unread_columns": columns, "findings": list(map(attrs.asdict, findings))})
    else:
        for finding in findings:
            lines = finding.describe(CASES_COLLECTED if everything else _ROWS_SHOWN).splitlines()
            place = f" in {finding.table}" if finding.table else ""
            print(f"{finding.severity}: {finding.kind.replace('_', ' ')}{place}", *lines, sep="\n  ", end="\n\n")
        if unread:
            print("Not read:", ", ".join(unread))
            print("  No table has such a name. Copy its columns into a table, or name it with `file` in mapping.toml.")
            if any(name.startswith("sheet ") for name in unread):
                print('  To read several sheets as one table, give a pattern there, such as sheet = "2024-*".')
        for table, headers in columns.items():
            print(f"Columns of {table} that are not read: {quoted_headers(headers)}")
        print("Rows read:", ", ".join(f"{table} {rows:,}" for table, rows in validation.rows.items()))
        scope = ", in what was read" if (unread or columns) and not findings else ""
        print(f"{folder}: {verdict([finding.severity for finding in findings])}{scope}")
    sys.exit(int(bool(findings)))


@click.command("import")
@click.argument("source", type=click.Choice(_SOURCES))
@click.argument("file", type=options.PATH, metavar="FILE")
@click.option("--out", required=True, type=options.PATH, metavar="DIR", help="The data folder to write the tables to.")
@click.option("--name", metavar="NAME", help="fred: what rules call the series.")
@click.option("--date", metavar="D", help="holdings: the day that they are of.")
@click.option(
    "--fx", type=click.Choice(["units-per-usd", "usd-per-unit"]), help="nport, holdings: which way up the rates are."
)
@click.option("--replace", is_flag=True, help="Replace tables that the folder already has.")
@options.as_json
def import_(
    source: str, file: Path, out: Path, name: str | None, date: str | None, fx: str | None, replace: bool, as_json: bool
) -> None:
    """Turn an SEC N-PORT filing, a fund's holdings, ECB rates, FRED series or World Bank GDP into input tables."""
    from rulebook.market.importers import economy, holdings, nport
    from rulebook.market.importers.imported import write

    for option, value in (("--name", name), ("--date", date), ("--fx", fx)):
        if value is not None and source not in _SOURCES_TAKING[option]:
            raise RulebookError(f"{option} is for {' and '.join(_SOURCES_TAKING[option])}, not for {source}")
    inverted = None if fx is None else fx == "units-per-usd"
    imported = {
        "nport": lambda: nport.nport(file, inverted),
        "holdings": lambda: holdings.holdings(file, to_optional_day(date), inverted),
        "ecb": lambda: economy.ecb(file),
        "fred": lambda: economy.fred(file, name),
        "worldbank": lambda: economy.world_bank(file),
    }[source]()
    written = write(imported, out, file, replace=replace)
    if as_json:
        print_json({"out": out, "rows": {path.stem: rows for path, rows in written.items()}, "notes": imported.notes})
        return
    for note in imported.notes:
        print(f"note: {note}", file=sys.stderr)
    for path, rows in written.items():
        print(f"Wrote {counted(rows, 'row')} to {path}")
