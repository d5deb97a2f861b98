"""Input data: readers, validation and point-in-time look-ups."""

from rulebook.market.events import Override
from rulebook.market.market import Market

__all__ = ["Market", "Override"]
