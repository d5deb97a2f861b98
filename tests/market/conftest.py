import shutil
from pathlib import Path

import numpy as np
import pytest

from rulebook.market import Market
from rulebook.market.findings import Log
from rulebook.market.validation import Validation
from rulebook.model.schema import SCHEMAS
from tests.market.build import BONDS, PRICES

SMALL = Path(__file__).parent / "small"


class Folder:
    """A copy of the small market, to spoil."""

    def __init__(self, path):
        self.path = shutil.copytree(SMALL, path)

    def text(self, table):
        return (SMALL / f"{table}.csv").read_text(encoding="utf-8")

    def put(self, name, content):
        """In place of the table's own file."""
        (self.path / f"{name.split('.')[0].split('/')[0].lower()}.csv").unlink(missing_ok=True)
        (self.path / name).parent.mkdir(exist_ok=True)
        (self.path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return self

    def edit(self, table, old, new):
        assert old in self.text(table)
        return self.put(f"{table}.csv", self.text(table).replace(old, new, 1))

    def market(self, **options):
        return Market(self.path, **options)

    def read(self):
        """As a run that needs every table and column would."""
        market = self.market()
        for name in ("bonds", "countries"):
            for column in SCHEMAS[name].fields:
                market.read(name, column)
        for part in ("currency_of", "cash_flows", "events", "overrides", "fx", "rates", "curves", "gdp"):
            getattr(market, part)
        list(market.quotes.chunks(market.quotes.first_day, market.quotes.last_day))
        return market

    def findings(self):
        return Validation(self.market(log=Log(collecting=True))).findings


def _cells(market, name):
    table, found = market.table(name), {}
    for column in table.schema.fields:
        values, labels = table.column(column)
        plain = [None if np.isnan(value) else value for value in values.tolist()]
        found[column] = plain if labels is None else table.column(column).texts()
    return found


@pytest.fixture
def saved(tmp_path):
    def save(mapping="", **tables):
        for name, text in ({"bonds": BONDS, "prices": PRICES} | tables).items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        (tmp_path / "mapping.toml").write_text(mapping, encoding="utf-8")
        return Market(tmp_path)

    return save


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "market")


@pytest.fixture(scope="session")
def new_folder(tmp_path_factory):
    return lambda: Folder(tmp_path_factory.mktemp("small") / "market")


@pytest.fixture(scope="session")
def cells():
    """A table's parsed columns as lists, with None for a blank."""
    return _cells


@pytest.fixture(scope="session")
def clean():
    """The small market's tables, read from its plain CSV files."""
    market = Market(SMALL)
    return {name: _cells(market, name) for name in SCHEMAS}


@pytest.fixture(scope="session")
def day():
    return lambda text: int(np.datetime64(text, "D").astype(int))
