"""What a review or a run gives."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from rulebook.errors import RulebookError

if TYPE_CHECKING:
    import pandas as pd

_HOW_TO_GET = {
    "holdings": "run with holdings=True",
    "changes": "review with members",
    "restatements": "run with restate=True",
}


class Result:
    """The tables of a result folder as DataFrames, and its manifest."""

    def __init__(self, manifest: dict[str, Any], tables: Mapping[str, "pd.DataFrame"]) -> None:
        self.manifest = manifest
        self._tables = tables

    def __repr__(self) -> str:
        return f"<Result of {self.manifest['index']['code']}: {', '.join(self._tables)}>"

    @property
    def warnings(self) -> list[str]:
        return list(self.manifest["warnings"])

    @property
    def levels(self) -> "pd.DataFrame":
        return self._table("levels")

    @property
    def constituents(self) -> "pd.DataFrame":
        return self._table("constituents")

    @property
    def decisions(self) -> "pd.DataFrame":
        return self._table("decisions")

    @property
    def limits(self) -> "pd.DataFrame":
        return self._table("limits")

    @property
    def groups(self) -> "pd.DataFrame":
        return self._table("groups")

    @property
    def funnel(self) -> "pd.DataFrame":
        return self._table("funnel")

    @property
    def statistics(self) -> "pd.DataFrame":
        return self._table("statistics")

    @property
    def holdings(self) -> "pd.DataFrame":
        return self._table("holdings")

    @property
    def changes(self) -> "pd.DataFrame":
        return self._table("changes")

    @property
    def restatements(self) -> "pd.DataFrame":
        return self._table("restatements")

    def _table(self, name: str) -> "pd.DataFrame":
        if name not in self._tables:
            raise RulebookError(f"this result has no {name}; to get them, {_HOW_TO_GET.get(name, 'use run')}")
        return self._tables[name]
