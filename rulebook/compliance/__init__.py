"""Holds rules against a guide, another version, or a published composition."""
