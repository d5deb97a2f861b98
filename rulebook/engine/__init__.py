"""Runs a checked program on a market: reviews, holdings, levels and the trail."""
