"""Why a bond or a country is in or out, how its weight arose, and how a level was worked out."""

from rulebook.compliance.explain.level import explain_level
from rulebook.compliance.explain.subject import explain_bond, explain_country

__all__ = ["explain_bond", "explain_country", "explain_level"]
