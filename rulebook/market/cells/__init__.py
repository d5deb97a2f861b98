"""Cells as people write them, turned into floats."""
