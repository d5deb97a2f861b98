"""Synthetic markets of a stated size, as Parquet folders: the sample market, thinned or repeated."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from rulebook.market.sample import sample_market

Tables = dict[str, pd.DataFrame]

START = "2000-01-01"
# The sample is made in memory, so a larger market repeats its bonds under new ids and at other prices.
_MOST_DISTINCT = 3_000
_PRICE_STEP = 0.013
_GROUP_ROWS = 1 << 20


def market(folder: Path, live: int, years: int, *, plain: bool = False) -> Path:
    """`live` bonds are quoted on the average day. A `plain` market has only fixed 30/360 dollar bullets."""
    path = folder / f"{'plain' if plain else 'mixed'}-{live}x{years}"
    if not path.exists():
        copies = -(-live // _MOST_DISTINCT)
        draft = folder / "draft"
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        _write(draft, tables_of(live // copies, years, plain=plain), copies)
        draft.rename(path)
    return path


def tables_of(live: int, years: int, *, plain: bool = False) -> Tables:
    tables = sample_market(bonds=max(600, round(live * (2.4 if plain else 1.25))), start=START, years=years)
    bonds = tables["bonds"].drop_duplicates("id").set_index("id")
    if plain:
        bonds = bonds.query("currency == 'USD' and coupon_type == 'fixed' and day_count == '30/360'")
        bonds = bonds.drop([*tables["sinks"]["id"], *tables["events"]["id"]], errors="ignore")
        tables = {name: tables[name] for name in ("bonds", "prices")}
    # Bonds are drawn at random, after the few government bonds that a hedged index needs.
    hedges = (bonds["country"] == "US") & (bonds["sector"] == "sovereign")
    order = [*bonds.index[hedges], *bonds[~hedges].sample(frac=1, random_state=1).index]
    prices = tables["prices"]
    quoted = prices["id"].value_counts().reindex(order, fill_value=0).cumsum() / prices["date"].nunique()
    assert quoted.iloc[-1] >= live, "the sample is too small to draw from"
    kept = quoted.index[: quoted.searchsorted(live) + 1]
    return {name: table[table["id"].isin(kept)] if "id" in table else table for name, table in tables.items()}


def _write(folder: Path, tables: Tables, copies: int) -> None:
    for name, table in tables.items():
        if name == "prices":
            _write_prices(folder / "prices.parquet", table, copies)
            continue
        if "id" in table:
            table = pd.concat(_copied(table, copy) for copy in range(copies))
        table.to_parquet(folder / f"{name}.parquet", index=False)


def _copied(table: pd.DataFrame, copy: int) -> pd.DataFrame:
    if copy and "features" in table:  # a future has one cheapest bond to deliver
        table = table.assign(features=table["features"].replace("ctd", ""))
    return table.assign(id=table["id"] + f"-{copy:02}")


def _write_prices(path: Path, prices: pd.DataFrame, copies: int) -> None:
    """By date and id, with pyarrow's default settings."""
    codes, ids = pd.factorize(prices["id"])
    names = pa.array([f"{name}-{copy:02}" for name in ids for copy in range(copies)])
    schema = pa.schema({"date": pa.date32(), "id": pa.string(), "bid": pa.float64(), "ask": pa.float64()})
    with pq.ParquetWriter(path, schema) as writer:
        for start in range(0, len(prices), _GROUP_ROWS // copies):
            rows = slice(start, start + _GROUP_ROWS // copies)
            part, copy = prices.iloc[rows], np.arange(copies)
            columns = [
                part["date"].to_numpy("datetime64[D]").repeat(copies),
                names.take((codes[rows, None] * copies + copy).ravel()),
                *((part[side].to_numpy()[:, None] + _PRICE_STEP * copy).round(3).ravel() for side in ("bid", "ask")),
            ]
            writer.write_table(pa.table(columns, schema=schema))
