"""A published composition against the rules' limits and, with market data, against eligibility and a review."""

from rulebook.compliance.verify.procedure import Request, verify

__all__ = ["Request", "verify"]
