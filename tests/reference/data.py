"""Look-ups in the input tables, and the few things that every index needs."""

from collections import defaultdict
from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd

from tests.reference.bond import Bond, History

DATES = {"date", "as_of", "issue_date", "first_coupon_date", "maturity", "first_call_date", "float_date"}
NUMBERS = {"coupon", "frequency", "amount", "fraction", "price", "usd", "rate", "tenor", "year", "gdp"}
FLAGS = {"imf_advanced", "sanctioned", "in_default"}


class Refused(Exception):
    """The rules cannot be met on this market."""


def cell(column, value):
    if value is None or value == "" or value != value:
        return None
    if column in DATES:
        return date.fromisoformat(str(value))
    if column in FLAGS:
        return str(value).lower() == "true"
    return float(value) if column in NUMBERS else value


def records(table):
    columns = list(table.columns)
    return [
        SimpleNamespace(**{column: cell(column, value) for column, value in zip(columns, row, strict=True)})
        for row in table.to_numpy(dtype=object)
    ]


def words(text):
    return text.split()


def grouped(items, key):
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def shares(amounts):
    total = sum(amounts.values())
    return {key: amount / total for key, amount in amounts.items()}


def decimal(value):
    """Without the noise of binary arithmetic, for thresholds and ties."""
    return float(f"{value:.12g}")


def read_folder(folder):
    tables = {path.stem: pd.read_csv(path, dtype=str, keep_default_na=False) for path in folder.glob("*.csv")}
    return tables | {"prices": pd.read_parquet(folder / "prices.parquet")}


class Market:
    def __init__(self, tables):
        def by(table, column):
            return grouped(records(tables[table]), lambda row: getattr(row, column))

        def histories(table, column):
            return {key: History((row.date, row) for row in rows) for key, rows in by(table, column).items()}

        parts = [by(table, "id") for table in ("bonds", "prices", "coupons", "sinks", "events")]
        self.bonds = [Bond(*(part[name] for part in parts)) for name in sorted(parts[0])]
        self.fx, self.rates = histories("fx", "currency"), histories("rates", "name")
        self.curves = {
            name: History(grouped(rows, lambda row: row.date)) for name, rows in by("curves", "name").items()
        }
        self.countries = {
            code: History((row.as_of or date.min, row) for row in rows)
            for code, rows in by("countries", "country").items()
        }
        self.gdp = {(row.country, row.year): row.gdp for row in records(tables["gdp"])}

    def usd(self, bond, day):
        return 1.0 if bond.currency == "USD" else self.fx[bond.currency].latest(day).usd

    def curve(self, name, day):
        tenors, rates = zip(*sorted((row.tenor, row.rate) for row in self.curves[name].latest(day)), strict=True)
        return lambda years: float(np.interp(years, tenors, rates)) / 100

    def country(self, code, day):
        """A country with no row cannot be cleared of default."""
        row = self.countries.get(code, History()).latest(day)
        return row or SimpleNamespace(region=None, sanctioned=False, in_default=True)

    def candidates(self, selection, rebalance, settle=None):
        return [bond for bond in self.bonds if bond.live(selection, rebalance, settle)]

    def unit_value(self, bond, side, day, settle=None):
        """US dollars for one unit of face before sinking."""
        return bond.dirty(side, day, settle) / 100 * bond.factor(settle or day) * self.usd(bond, day)

    def market_value(self, bond, side, day, settle=None):
        return bond.at(day).amount * self.unit_value(bond, side, day, settle)

    def in_default(self, sectors, selection, rebalance, watched):
        """Countries in default, by events up to the rebalance and by the flags and ratings of `watched`."""
        codes = {bond.at(selection).country for bond in self.bonds if bond.at(selection)}
        return {code for code in codes if self.country(code, watched).in_default} | {
            bond.at(selection).country
            for bond in self.candidates(selection, rebalance)
            if bond.at(selection).sector in sectors and (bond.flat(rebalance) or bond.rated_default(watched))
        }


class Record:
    """Levels by (date, series), and (target, weight) by (rebalance, selection, series, id)."""

    def __init__(self):
        self.levels, self.constituents = {}, {}

    def list(self, rebalance, selection, series, targets, weights):
        for bond, target in targets.items():
            self.constituents[rebalance, selection, series, bond.id] = target, weights[bond]
