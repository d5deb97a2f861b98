"""The arguments and options that commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rulebook.errors import RulebookError


class Format(StrEnum):
    csv = "csv"
    parquet = "parquet"
    xlsx = "xlsx"


Rules = Annotated[str, Argument(metavar="RULES", help="A .rules file, or the name of a bundled methodology.")]
ManyRules = Annotated[list[str], Argument(metavar="RULES...", help=".rules files, or names of bundled methodologies.")]
Data = Annotated[Path, Option("--data", metavar="DIR", help="A folder of tables, or a workbook.")]
Out = Annotated[Path, Option("--out", metavar="DIR", help="The result folder. An earlier result there is replaced.")]
Date = Annotated[str, Option("--date", metavar="D", help="The day, as 2024-06-28.")]
From = Annotated[str | None, Option("--from", metavar="D", help="Start at the first rebalance on or after this day.")]
To = Annotated[str | None, Option("--to", metavar="D", help="The last day. By default, that of the last price.")]
Members = Annotated[
    Path | None, Option("--members", metavar="FILE", help="The index as it stands: a table with an id column.")
]
Settings = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="Replace a parameter. May repeat.")]
TableFormat = Annotated[Format, Option("--format", help="The format of the result's tables.")]
Json = Annotated[bool, Option("--json", help="Report as JSON.")]


def parameters(settings: list[str] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for setting in settings or ():
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not (name and equals and value):
            raise RulebookError(f"--set {setting}: write NAME=VALUE, such as --set issuer_cap=3%")
        if name in found:
            raise RulebookError(f"--set {name} is given twice; keep one")
        found[name] = value
    return found
