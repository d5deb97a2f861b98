"""What changed in meaning between two methodologies, and what the change does to the index."""

from rulebook.compliance.diff.changes import compare

__all__ = ["compare"]
