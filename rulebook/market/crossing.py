"""Exchange rates as central banks publish them: in their own currency, and some for 100 units."""

import re

import numpy as np

from rulebook.errors import DataError
from rulebook.market.arrays import Column, whole
from rulebook.market.cells.distinct import distinct
from rulebook.market.cells.words import snake
from rulebook.market.findings import CellLocation, Log
from rulebook.market.mapping import TableMapping
from rulebook.market.table import Table
from rulebook.market.table_source import TableSource

_UNITS_HEADER = re.compile("unit|mult|amount|nominal|factor|quant|scale")
_POWER_OF_TEN = re.compile(r"(?<![\d.,])1(?:[,. ]?000)*0{0,2}(?![.,]?\d)")
_MOST_HEADERS = 100
_WORDS = {"hundred": 100, "thousand": 1000}


def convert_to_dollars(table: Table) -> None:
    """Applies the mapping's `per`, `invert` and `cross` to fx. The dollar's row then gives the bank's own currency."""
    for source in table.sources:
        _warn_of_other_units(source)
    mapping = table.sources[0].mapping if table.sources else TableMapping()
    if not (mapping.per or mapping.cross or mapping.inverted_currencies):
        return
    codes, labels = table.column("currency")
    labels = labels or ()
    if strange := sorted({*mapping.per, *mapping.inverted_currencies}.difference(labels)):
        raise DataError(f"The mapping has `per` or `invert` for {strange[0]}, which is no currency of fx.")
    units = np.array([*(mapping.per.get(label, 1) for label in labels), 1])[whole(codes, -1)]
    rates = table.values("usd") / units
    is_inverted = table.codes("currency", mapping.inverted_currencies) >= 0
    rates = np.divide(1, rates, out=rates, where=is_inverted & (rates > 0))
    if mapping.cross:
        is_dollar, days = table.codes("currency", ["USD"]) == 0, table.values("date")
        rows = table.distinct_rows(["date"], ["usd"], is_dollar & (rates > 0))
        at = np.minimum(np.searchsorted(days[rows], days), len(rows) - 1)
        dollar = np.where(np.append(days[rows], np.nan)[at] == days, np.append(rates[rows], np.nan)[at], np.nan)
        advice = "To cross it, the table needs the rate of USD on the same date."
        table.report(
            "error",
            "bad_rate",
            (rates > 0) & np.isnan(dollar) & ~np.isnan(days),
            "usd",
            "has no dollar beside it",
            advice,
        )
        rates = np.where(is_dollar & (rates > 0), 1, rates) / dollar
        renamed = [mapping.cross if label == "USD" else label for label in labels]
        names, new_codes = np.unique(renamed, return_inverse=True)
        table.replace("currency", Column(np.append(new_codes, np.nan)[whole(codes, -1)], tuple(names.tolist())))
    table.replace("usd", Column(rates))


def _warn_of_other_units(source: TableSource) -> None:
    """Warns of each currency whose rate the file gives for another number of units than `per` does."""
    if "usd" in source.mapping.scale or not source.has("currency"):
        return
    codes, labels = source.logging_to(Log(collecting=True)).column("currency")
    columns = [source.layout.rewritten["currency"]()] if "currency" in source.layout.rewritten else []
    headers = [header for header in source.unread[:_MOST_HEADERS] if _may_give_units(source, header)]
    columns += [source.sheet.cells(list(source.sheet.headers).index(header)) for header in headers]
    stated: dict[str, int] = {}
    for units, texts in map(distinct, columns):
        for code, unit in np.unique(np.column_stack([whole(codes, -1), units]), axis=0).tolist():
            if labels and code >= 0 and (count := _units_in(texts[unit])) > 1:
                stated[labels[code]] = count
    if unlike := {name: count for name, count in stated.items() if source.mapping.per.get(name, 1) != count}:
        rates = ", ".join(f"{count:,} {name}" for name, count in unlike.items())
        pairs = ", ".join(f"{name} = {count}" for name, count in {**source.mapping.per, **stated}.items())
        case = CellLocation(source.sheet.place, None, None, f"the rates seem to be for {rates}, but are not read so")
        source.log.add("warning", "units", "fx", f"Put per = {{ {pairs} }} under [fx] in mapping.toml.", 1, [case])


def _may_give_units(source: TableSource, header: str) -> bool:
    texts = source.first_texts(header)
    counts = {re.sub(r" ?[A-Z]{3}$", "", text) for text in texts}
    return bool(_UNITS_HEADER.search(snake(header))) or ("1" in counts and all(map(_POWER_OF_TEN.fullmatch, counts)))


def _units_in(text: str) -> int:
    if power := _POWER_OF_TEN.search(text):
        return int(re.sub(r"\D", "", power[0]))
    return _WORDS.get(text.lower().removesuffix("s"), 1)
