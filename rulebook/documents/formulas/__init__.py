"""Arithmetic as typeset formulas, with their symbols defined."""
