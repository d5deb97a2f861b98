"""What happened on each day, as tables."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from rulebook.engine.arrays import Values, divide, floats, round_to
from rulebook.engine.daily import DailyScope
from rulebook.engine.history import Chapter
from rulebook.engine.tables import ReviewTables, constant, dates, labelled, numbers
from rulebook.engine.world import World

_STATISTICS = ("count", "market_value", "cash", "yield", "duration", "solved_share", "turnover", "cost")


class RunTables(ReviewTables):
    def __init__(self, world: World, *, holdings: bool, analytics: bool) -> None:
        super().__init__(world)
        self.holdings, self.analytics = holdings, analytics

    def of_chapter(self, chapter: Chapter) -> Iterator[tuple[str, pa.Table]]:
        yield "levels", self._levels(chapter)
        yield "statistics", self._statistics(chapter)
        if self.holdings:
            yield "holdings", self._holdings(chapter)
        for override in sorted(chapter.removals, key=lambda override: override.start):
            for code in chapter.state.tenures if override.start <= chapter.days[-1] else ():
                book = chapter.scopes[code].period.book
                yield "decisions", self.removals(book.bonds[book.nominal != 0], override, code)
        if chapter.rebalance:
            yield from self.of(chapter.rebalance)

    def _levels(self, chapter: Chapter) -> pa.Table:
        codes, decimals = sorted(chapter.levels), self.world.program.decimals
        unrounded = np.hstack([chapter.levels[code] for code in codes])[chapter.published].reshape(-1)
        table = pa.table(_keys(chapter, codes))
        published = np.round(round_to(unrounded, floats(10.0**-decimals), 0), decimals)
        table = table.append_column(
            pa.field("level", pa.float64(), metadata={"decimals": str(decimals)}), numbers(published)
        )
        return table.append_column("unrounded", numbers(unrounded))

    def _statistics(self, chapter: Chapter) -> pa.Table:
        codes = sorted(chapter.scopes)
        figures = [self._figures(chapter, code) for code in codes]
        columns = {
            name: numbers(np.hstack([each[name] for each in figures])[chapter.published].reshape(-1))
            for name in _STATISTICS
        }
        return pa.table(_keys(chapter, codes) | columns | {"count": columns["count"].cast(pa.int64())})

    def _figures(self, chapter: Chapter, code: str) -> dict[str, Values]:
        """Yield and duration are means by value, over the bonds that have one: `solved_share` of the value."""
        scope, blank = chapter.scopes[code], np.full((len(chapter.days), 1), np.nan)
        period, rows = scope.period, np.asarray(scope.builtin("selected") == 1)
        value = scope.total(period.value, rows)
        figures = dict.fromkeys(_STATISTICS, blank)
        figures |= {
            "count": scope.total(period.held, rows),
            "market_value": value,
            "cash": scope.total(period.cash, rows),
        }
        if self.analytics:
            solved, yields, durations = (scope.total(part, rows) for part in period.weighted_analytics)
            figures |= {"yield": divide(yields, solved), "duration": divide(durations, solved)}
            figures["solved_share"] = divide(solved, value)
        if chapter.rebalance:
            composition = chapter.rebalance.compositions[code]
            figures["turnover"], figures["cost"] = blank.copy(), blank.copy()
            figures["turnover"][-1] = composition.turnover
            figures["cost"][-1] = chapter.rebalance.costs[composition.review.portfolio.code]
        return figures

    def _holdings(self, chapter: Chapter) -> pa.Table:
        """By day, series and id."""
        parts = [self._holdings_of(chapter, code, chapter.scopes[code]) for code in sorted(chapter.scopes)]
        table = pa.concat_tables(parts)
        return table.take(np.argsort(table["date"].to_numpy(), kind="stable"))

    def _holdings_of(self, chapter: Chapter, code: str, scope: DailyScope) -> pa.Table:
        """A last row with no id holds what the level formula adds to the bonds' own returns, such as costs."""
        period = scope.period
        columns = np.flatnonzero((period.book.nominal != 0) & (scope.builtin("selected") == 1))

        def block(values: Values) -> Values:
            return np.asarray(np.broadcast_to(values, period.snapshot.shape)[:, columns])

        worth = block(period.value + period.cash)
        total, levels = worth.sum(axis=1, keepdims=True), chapter.levels[code]
        contribution = np.vstack([np.zeros((1, len(columns))), divide(np.diff(worth, axis=0), total[:-1])])
        rest = np.vstack([[[0.0]], levels[1:] / levels[:-1] - 1]) - contribution.sum(axis=1, keepdims=True)
        blank = np.full_like(rest, np.nan)
        figures = {
            "price": (block(period.snapshot.fact("price")), blank),
            "accrued": (block(period.snapshot.fact("accrued")), blank),
            "face": (block(period.face), blank),
            "cash": (block(period.cash), blank),
            "weight": (divide(block(period.value), total), blank),
            "contribution": (contribution, rest),
        }
        listed = np.hstack([np.ones(worth.shape, dtype=bool), np.abs(rest) > 1e-13])
        listed[: chapter.published.start] = False
        rows, places = np.nonzero(listed)
        keys = {
            "date": dates(chapter.days[rows]),
            "series": constant(code, len(rows)),
            "id": labelled(np.append(period.book.bonds[columns], -1)[places], self.ids),
        }
        return pa.table(keys | {name: numbers(np.hstack(parts)[listed]) for name, parts in figures.items()})


def _keys(chapter: Chapter, codes: list[str]) -> dict[str, pa.Array]:
    days = chapter.days[chapter.published]
    return {
        "date": dates(np.repeat(days, len(codes))),
        "series": labelled(np.tile(np.arange(len(codes)), len(days)), codes),
    }
