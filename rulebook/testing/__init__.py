"""Tests a methodology: its own examples, then its invariants on generated universes."""
