"""A fund's positions on one day as input tables, whichever file they came from."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rulebook.errors import DataError
from rulebook.market.cells.distinct import BLANKS, as_text
from rulebook.market.findings import quoted
from rulebook.market.guesses import GUESSED
from rulebook.market.importers.imported import Imported
from rulebook.market.quotation import DOLLARS_SINCE
from rulebook.market.table import Table
from rulebook.vocabulary.lists import some

_DOLLARS_OTHERWISE = (0, 1.3)
_NEEDED_TERMS = ["currency", "coupon", "maturity"]
_NEVER = re.compile(r"\b(2[3-9]|[3-9]\d)\d\d\b")  # a perpetual's year of maturity, such as 2500 or 9999
_ADDITIVE = ["face", "value", "weight"]
_TERMS = ["name", "issuer", "country", "currency", "sector", "coupon_type", "coupon", "maturity"]


def usd_per_unit(currencies: "pd.Series[str]", rates: "pd.Series[float]", inverted: bool | None) -> "pd.Series[float]":
    """US dollars per unit, from rates that funds quote either way up. `inverted` ones are units per dollar."""
    rates = rates.where((rates > 0) & (currencies != "USD"))
    if inverted is None and rates.notna().any():
        low, high = np.array([DOLLARS_SINCE[2003].get(code, _DOLLARS_OTHERWISE) for code in currencies]).T
        direct, inverse = (((low <= each) & (each <= high)).sum() for each in (rates, 1 / rates))
        if direct == inverse:
            raise DataError(
                "The exchange rates could be either way up. Say which with --fx units-per-usd or --fx usd-per-unit."
            )
        inverted = inverse > direct
    return (1 / rates if inverted else rates).where(currencies != "USD", 1.0)


def is_placeholder(id_: str) -> bool:
    """Whether this stands in for an id, as N/A and 999999999 do."""
    return id_.lower() in BLANKS or bool(re.fullmatch(r"0{9,}|9{9,}|X{9,}", id_))


def left_out(positions: pd.DataFrame, unwanted: "pd.Series[bool]", why: str, notes: list[str]) -> pd.DataFrame:
    if count := int(unwanted.sum()):
        names = positions["name"].fillna(positions["id"])[unwanted].dropna().unique().tolist()
        notes.append(f"Left out as {why}: {count:,}{f' ({some(names)})' if names else ''}.")
    return positions[~unwanted]


def report_bad_cells(table: Table, positions: pd.DataFrame, others: Sequence[str]) -> "pd.Series[bool]":
    """Logs the bad cells of these positions in their terms and in the `others` columns. Gives those with a bad term.

    A term that most positions have wrong is an error: it is then the column that is misread.
    """
    rows = np.isin(np.arange(table.size), positions.index)
    odd = np.zeros(table.size, bool)
    for name in _NEEDED_TERMS:
        bad = rows & table.unreadable(name)
        if name == "maturity" and bad.any():
            cells = as_text(table.sources[0].cells(name)).to_pylist()
            perpetual = bad & np.array([bool(_NEVER.search(text)) for text in cells])
            advice = "It was taken for a perpetual's."
            table.report("warning", "bad_value", perpetual, name, lambda _: "the date is centuries away", advice)
            bad &= ~perpetual
        table.column_for(name, bad, "error" if 2 * bad.sum() > rows.sum() else "warning")
        odd |= bad
    for name in others:
        table.column_for(name, rows, "warning")
    return pd.Series(odd[rows], index=positions.index, dtype=bool)


def fund_tables(
    positions: pd.DataFrame, day: np.datetime64, further: Sequence[str], notes: list[str], guessed: Sequence[str] = ()
) -> Imported:
    """The input tables of a fund.

    `positions` has id, the terms, face, value, weight, price, usd, the flags in_default, short and odd, and the
    `further` columns.
    """
    short = positions["short"] | (positions[["face", "value"]] <= 0).any(axis=1) | (positions["weight"] < 0)
    positions = left_out(positions, short, "short or worthless", notes)
    listed = len(positions)
    positions = positions.assign(id=_ids(positions, notes))
    positions = left_out(positions, positions["id"].isna(), "having no identifier", notes)
    size = "value" if positions["value"].count() >= positions["weight"].count() else "weight"
    positions = left_out(positions, positions[size].isna(), "having no value", notes)
    if positions.empty:
        reasons = (note for note in notes if note.startswith(("Left out", "No column")))
        raise DataError(" ".join(["The file lists no bonds.", *reasons]))
    if len(positions) < listed:
        guessed = [*guessed, "weight"]
        notes.append("The weights lack those bonds, so no limit can be verified on them.")
    lots = positions.assign(odd=positions["odd"] | positions["currency"].isna()).groupby("id")
    bonds = lots.first().assign(**lots[_ADDITIVE].sum(min_count=1), odd=lots["odd"].any()).reset_index()
    weekday = np.busday_offset(day, 0, roll="backward")
    if weekday != day:
        notes.append(f"{day} is at a weekend, so the tables are dated {weekday}.")
    bonds["date"] = weekday
    bonds["amount"] = bonds["face"]
    bonds["weight"] = bonds[size] / bonds[size].sum() if bonds[size].sum() > 0 else np.nan
    bonds[GUESSED] = "|".join(guessed) or None
    holdings = bonds[["date", "id", "name", "issuer", "country", "currency", "weight", GUESSED]]
    bonds = left_out(bonds, bonds["odd"], "having terms that cannot be read, from all tables but holdings", notes)
    if bonds["maturity"].notna().any() and (undated := bonds["maturity"].isna()).any():
        names = some(bonds["name"].fillna(bonds["id"])[undated].tolist())
        notes.append(f"With no maturity, and so taken for perpetuals: {names}. Leave out any that is a fund, or cash.")
    priced = bonds["price"] > 0
    if not priced.all():
        notes.append(
            f"With no price in their own currency, nor a face and value that give one: {int((~priced).sum()):,}."
        )
    foreign = bonds[(bonds["currency"] != "USD") & bonds["usd"].notna()]
    notes += [
        "amount is the face that the fund holds, not the face outstanding. Replace it before rules test size.",
        "The file has no issue dates, frequencies, day counts or ratings, so the defaults apply.",
    ]
    terms = bonds[["id", *_TERMS, "amount", *further, GUESSED]]
    tables = {
        "bonds": terms.loc[:, terms.notna().any() | terms.columns.isin(["coupon", "maturity"])],
        "prices": bonds.loc[priced, ["date", "id", "price"]],
        "fx": foreign.groupby(["date", "currency"], as_index=False)[["usd"]].median(),
        "events": bonds.loc[bonds["in_default"], ["date", "id"]].assign(event="default"),
        "holdings": holdings.dropna(axis=1, how="all"),
    }
    return Imported(tables, notes)


def _ids(positions: pd.DataFrame, notes: list[str]) -> "pd.Series[str]":
    """Each position's id. One is made from the terms where there is none, or where unlike bonds share it."""
    coupon, maturity = positions["coupon"].map("{:g}".format, "ignore"), positions["maturity"].dt.strftime("%Y-%m-%d")
    terms = (coupon.astype("str").fillna("") + " " + maturity.astype("str").fillna("")).str.strip()
    names = positions["name"].fillna(positions["issuer"])
    made = (names + " " + terms).str.strip().where((terms != "") | names.str.contains(r"\d", na=False))
    unnamed = made[positions["id"].isna()].dropna().tolist()
    if count := len(unnamed):
        notes.append(f"With no identifier, and so given one of name, coupon and maturity: {count:,} ({some(unnamed)}).")
    ids: pd.Series[str] = positions["id"].fillna(made)
    kinds = positions.groupby(ids)[_NEEDED_TERMS].nunique().max(axis=1)
    shared = ids.isin(kinds.index[kinds > 1])
    if shared.any():
        notes.append(
            f"With the id of another bond, such as {quoted(ids[shared].iloc[0])}, "
            f"and so given one with their terms added: {int(shared.sum()):,}."
        )
    return ids.mask(shared, (ids + " " + terms + " " + positions["currency"].fillna("")).str.strip())
