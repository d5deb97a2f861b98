"""Exchange rates from the ECB, interest rates from FRED, and GDP from the World Bank."""

from pathlib import Path

import attrs
import pandas as pd

from rulebook.errors import DataError
from rulebook.market.cells.words import snake, squashed
from rulebook.market.files import open_file, whole_sheet
from rulebook.market.findings import Log, quoted
from rulebook.market.importers.imported import Imported, frame_of, notes_of
from rulebook.market.layout import read_options
from rulebook.market.lone_files import read_table
from rulebook.market.mapping import TableMapping
from rulebook.market.series import Series, read_gdp, warn_of_units
from rulebook.market.table import Table
from rulebook.market.table_source import TableSource
from rulebook.model.schema import SCHEMAS, Field, Schema

_PER_EURO = Schema(
    "fx",
    {"date": Field("date", required=True), "currency": Field("currency", required=True), "per_euro": Field("number")},
    wide=("currency", "per_euro"),
)
_SERIES_NAMES = {"dff": "fed_funds", "effr": "fed_funds"}
_GDP_INDICATOR = "NY.GDP.MKTP.CD"


def ecb(path: Path) -> Imported:
    table = read_table(path, _PER_EURO)
    table.report(
        "error", "bad_rate", table.values("per_euro") <= 0, "per_euro", "is not positive", "Download it again."
    )
    rates = _observations(Series(table, ("currency", "date"), "per_euro"))
    dollars = rates[rates["currency"] == "USD"].set_index("date")["per_euro"]
    if dollars.empty or (rates["currency"] == "EUR").any():
        raise DataError(f"{path} is not a table of rates per euro, with a column for USD and none for EUR.")
    rates["usd"] = rates["date"].map(dollars) / rates["per_euro"].where(rates["currency"] != "USD", 1)
    rates["currency"] = rates["currency"].replace("USD", "EUR")
    fx = rates.dropna().sort_values(["date", "currency"])[["date", "currency", "usd"]]
    return Imported({"fx": fx}, notes_of(table))


def fred(path: Path, name: str | None) -> Imported:
    table = read_table(path, SCHEMAS["rates"])
    warn_of_units(table)
    rates = _observations(Series(table, ("name", "date"), "rate"))
    series = rates["name"].unique().tolist()
    if name is not None and (len(series) > 1 or not snake(name)):
        raise DataError(f"--name takes a word for a file of one series. {path} has {', '.join(series)}.")
    if name is None and "value" in series:
        raise DataError(f"{path} does not say which series it holds. Name it, as in --name fed_funds.")
    names = {code: snake(name or _SERIES_NAMES.get(code, code)) for code in series}
    if len(set(names.values())) < len(names):
        names = {code: code for code in series}
    rates["name"] = rates["name"].map(names)
    notes = [f"Rules read the rates as {', '.join(f'rate({quoted(name)})' for name in names.values())}."]
    return Imported({"rates": rates.sort_values(["date", "name"])}, notes + notes_of(table))


def world_bank(path: Path) -> Imported:
    """The Bank's own download, which has a column for each year and comes zipped with metadata, or a long table."""
    schema, log, sources = SCHEMAS["gdp"], Log(), []
    mapping = TableMapping(columns={"country": "Country Code"}, skip_unknown=("country",))
    options = read_options(schema, mapping)
    options = attrs.evolve(options, expected={*options.expected, "countryname", "indicatorcode"}, skipped="metadata")
    for sheet in map(whole_sheet, open_file(path, str(path), options, "data")):
        headers = set(map(squashed, sheet.headers))
        value = {"gdp": "Value"} if "value" in headers else {}
        keep = {header: _GDP_INDICATOR for header in ("Indicator Code", "Series Code") if squashed(header) in headers}
        sources.append(
            TableSource(sheet, schema, attrs.evolve(mapping, columns={**mapping.columns, **value}, keep=keep), log)
        )
    table = Table(schema, sources, log)
    gdp = _observations(read_gdp(table))
    if gdp.empty:
        raise DataError(f"{path} has no GDP of countries in current US dollars. Download indicator {_GDP_INDICATOR}.")
    regions = int(table.unreadable("country").sum())
    notes = [f"Left out: {regions:,} figures for regions and groups of countries."] if regions else []
    return Imported({"gdp": gdp}, notes + notes_of(table))


def _observations(series: Series) -> pd.DataFrame:
    rows: pd.DataFrame = frame_of(series.table).iloc[series.rows]
    return rows
