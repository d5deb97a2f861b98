"""A synthetic bond market, for the demo and for trying rules without data of one's own."""

from rulebook.market.sample.tables import sample_market, write_sample

__all__ = ["sample_market", "write_sample"]
