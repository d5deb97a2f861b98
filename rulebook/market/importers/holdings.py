"""The list of holdings that a fund offers for download."""

from pathlib import Path

import attrs
import numpy as np
import pandas as pd

from rulebook.errors import DataError
from rulebook.market.cells.words import squashed
from rulebook.market.findings import Log
from rulebook.market.headers import currency_in, listed_headers
from rulebook.market.importers.fund import fund_tables, is_placeholder, left_out, report_bad_cells, usd_per_unit
from rulebook.market.importers.imported import Imported, lenient_frame_of, notes_of
from rulebook.market.lone_files import mapping_of, placing_the_mapping
from rulebook.market.mapping import HOLDINGS, TableMapping
from rulebook.market.portfolio import Portfolio, read_portfolios
from rulebook.market.positions import are_short
from rulebook.market.table import Table
from rulebook.market.table_source import TableSource
from rulebook.model.schema import HIGHEST_PRICE, LOWEST_PRICE, Field, Schema

_KINDS = {
    "id": "id", "cusip": "id", "date": "date", "name": "text", "issuer": "text", "sector": "text", "country": "country",
    "currency": "currency", "fund_currency": "currency", "coupon": "percent", "maturity": "maturity", "face": "money",
    "value": "money", "weight": "percent", "price": "price", "fx_rate": "number",
}  # fmt: skip
_SCHEMA = Schema(HOLDINGS, {name: Field(kind) for name, kind in _KINDS.items()})
_SECTORS = {
    **dict.fromkeys(("sovereign", "sovereigns", "treasury", "treasuries", "government"), "sovereign"),
    **dict.fromkeys(("agency", "agencies", "quasisovereign", "ownednoguarantee"), "quasi_sovereign"),
    **dict.fromkeys(("corporate", "corporates", "industrial", "utility", "financialinstitutions"), "corporate"),
    **dict.fromkeys(("localauthority", "subsovereign"), "sub_sovereign"),
    "supranational": "supranational",
}


@placing_the_mapping(HOLDINGS)
def holdings(path: Path, day: int | None, inverted: bool | None) -> Imported:
    (portfolio, *further), log = read_portfolios(path, _SCHEMA, mapping_of(path, HOLDINGS)), Log()
    if further:
        raise DataError(f"{path} holds several files. Unpack it, or name one under `sheet` in mapping.toml.")
    notes: list[str] = []
    source = TableSource(portfolio.sheet, _SCHEMA, _mapping(portfolio), log)
    table = Table(_SCHEMA, [source], log)
    rows = lenient_frame_of(table).rename(columns={"sector": "fund_sector"})
    day = _day(portfolio, source, rows) if day is None else day
    for name in ("id", "cusip"):
        rows[name] = rows[name].mask(rows[name].fillna("").map(is_placeholder).astype(bool))
    rows = rows.assign(unknown=table.unreadable("country"), short=are_short(source.sheet), in_default=False)
    has_no_terms = rows["coupon"].fillna(0).eq(0) & rows["maturity"].isna()
    has_no_terms &= ~(table.unreadable("coupon") | table.unreadable("maturity"))
    has_no_terms &= source.has("coupon") or source.has("maturity")
    rows = left_out(rows, has_no_terms | portfolio.others, "not bonds", notes)
    if portfolio.lists_anew("date"):
        rows = left_out(rows, rows["date"] != np.datetime64(day, "D"), "of other dates", notes)
    if portfolio.lists_anew("series"):
        notes.append("The file has several portfolios, which were added up. To import one, use `keep` in a mapping.")
    figures = ["id", "name", "issuer", "face", "value", "weight", "price", "fx_rate", "fund_currency"]
    rows = rows.assign(id=rows["id"].fillna(rows["cusip"]), odd=report_bad_cells(table, rows, figures))
    table.column_for("cusip", np.isin(np.arange(table.size), rows.index[rows["id"].isna()]), "warning")
    guessed = ["coupon_type"]
    absent = [name for name in ("id", "coupon", "maturity", "face") if not source.has(name)]
    if source.has("cusip"):
        absent = [name for name in absent if name != "id"]
    if absent and (advice := source.advice_on_absent(absent)):
        notes.append(f"No column was recognised as {' or '.join(absent)}. {advice}")
    if portfolio.has("value") and not portfolio.has("weight") and not portfolio.has_values_in_one_currency:
        notes.append("Market values were taken to be all in the fund's currency, and not each in its bond's.")
    if rows["unknown"].any():
        notes.append(f"With a location that is no country, left blank: {int(rows['unknown'].sum()):,}.")
    if not source.has("currency"):
        rows["currency"] = "USD"
        guessed.append("currency")
        notes.append("The file names no currency, so all the bonds were taken to be in USD.")
    if not source.has("issuer"):
        rows["issuer"] = rows["name"].fillna(rows["id"])
        guessed.append("issuer")
        stand_in = "name" if source.has("name") else "id"
        notes.append(f"The file names no issuers, so each bond's {stand_in} stands in. Limits on issuers go unchecked.")
    if "value" in source.layout.positions:
        named = currency_in(source.sheet.headers[source.layout.positions["value"]])
        rows["fund_currency"] = named or rows["fund_currency"]
    rows = _priced_by_value(_in_own_currency(rows, inverted), notes).assign(
        sector=rows["fund_sector"].map(lambda text: _SECTORS.get(squashed(text)), na_action="ignore"),
        coupon_type=np.where(rows["coupon"].isna(), "variable", np.where(rows["coupon"] == 0, "zero", "fixed")),
    )
    notes.append("Coupons were taken to be fixed, or variable where the file has none.")
    return fund_tables(rows, np.datetime64(day, "D"), ["fund_sector"], notes + notes_of(table), guessed)


def _mapping(portfolio: Portfolio) -> TableMapping:
    sheet = portfolio.sheet
    if not any(map(portfolio.has, ("id", "cusip", "name", "issuer"))):
        raise DataError(
            f"{sheet.place} needs a column of ISINs, CUSIPs or names. Its columns are {listed_headers(sheet)}. "
            f'Rename one, or say which it is in mapping.toml: [{HOLDINGS}] columns = {{ id = "..." }}'
        )
    if not (portfolio.has("value") or portfolio.has("weight")):
        raise DataError(f"{sheet.place} needs a column of weights or market values. {portfolio.advice_on_weights()}")
    mapping = portfolio.mapping({name: name for name in _KINDS})
    if portfolio.has("country"):
        return attrs.evolve(mapping, skip_unknown=(*mapping.skip_unknown, "country"))
    return mapping


def _day(portfolio: Portfolio, source: TableSource, rows: pd.DataFrame) -> int:
    days = set(rows["date"].dropna().to_numpy("datetime64[D]").astype(int).tolist())
    is_of_each_bond = len(days) > 1 and not portfolio.lists_anew("date")
    if (not days or is_of_each_bond) and (stated := portfolio.title_day(source.date_order())) is not None:
        return stated
    if len(days) != 1:
        raise DataError(f"{source.sheet.place} does not show one plain date. Give it, as in --date 2024-06-28.")
    return int(days.pop())


def _in_own_currency(rows: pd.DataFrame, inverted: bool | None) -> pd.DataFrame:
    """Prices in each bond's own currency.

    Some funds convert them to theirs, which shows in price times face coming to the market value.
    """
    own = rows["fund_currency"].fillna("USD")
    foreign = rows["currency"] != own
    usd = usd_per_unit(rows["currency"], rows["fx_rate"].where(own == "USD"), inverted).where(own == "USD")
    worth = (rows["face"] * rows["price"] / 100 / rows["value"]).where(lambda ratio: ratio > 0)
    worth = worth.where(foreign & usd.notna())
    if_converted, if_not = (np.abs(np.log(ratio)).sum() for ratio in (worth, worth * usd))
    local = (rows["price"] / usd).round(6) if if_converted < if_not else rows["price"]
    return rows.assign(usd=usd, price=rows["price"].mask(foreign, local.where(worth.notna())))


def _priced_by_value(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A price for each bond that has only a market value, which is in the fund's currency, and a face."""
    per_unit = rows["usd"].where(rows["currency"] != rows["fund_currency"].fillna("USD"), 1)
    implied = (100 * rows["value"] / per_unit / rows["face"].where(rows["face"] > 0)).round(6)
    implied = implied[rows["price"].isna() & (implied > 0)]
    if implied.empty or not LOWEST_PRICE < implied.median() < HIGHEST_PRICE:  # then the quantity is not a face
        return rows
    notes.append(f"Priced at market value over face, which is too high if it includes accrued: {len(implied):,}.")
    if rows["fund_currency"].isna().all():
        notes.append(
            "Market values were taken to be in USD. If they are not, those prices are wrong: name the fund's currency"
            f' in mapping.toml, with [{HOLDINGS}] constants = {{ fund_currency = "..." }}'
        )
    return rows.assign(price=rows["price"].fillna(implied))
