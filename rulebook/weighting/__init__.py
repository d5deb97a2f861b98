"""Caps and floors on groups of bonds: arrays in, arrays and a report out."""

from rulebook.weighting.feasibility import feasible
from rulebook.weighting.model import Breach, Limit, LimitError, Outcome, Report, Tier
from rulebook.weighting.procedure import apply_limits, breaches, confirm

__all__ = [
    "Breach",
    "Limit",
    "LimitError",
    "Outcome",
    "Report",
    "Tier",
    "apply_limits",
    "breaches",
    "confirm",
    "feasible",
]
