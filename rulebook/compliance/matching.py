"""Matches the statements of two versions of a file."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

Old = TypeVar("Old")
New = TypeVar("New")


def partners(old: Sequence[Old], new: Sequence[New], keys: Iterable[Callable[[Old | New], Hashable]]) -> dict[New, Old]:
    """The old partner of each new item that has one, in the new order. Each key pairs those left by the keys before."""
    found: dict[New, Old] = {}
    for key in keys:
        taken = set(found.values())
        waiting: dict[Hashable, list[Old]] = {}
        for earlier in old:
            if earlier not in taken:
                waiting.setdefault(key(earlier), []).append(earlier)
        for item in new:
            if item not in found and (candidates := waiting.get(key(item))):
                found[item] = candidates.pop(0)
    return {item: found[item] for item in new if item in found}
