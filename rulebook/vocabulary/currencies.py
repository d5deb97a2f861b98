"""ISO 4217 currency codes, past and present."""

from functools import cache

from rulebook.vocabulary.iso import iso_records

# Histories hold bonds in currencies that are gone, and ISO has never listed the offshore renminbi.
_WITHDRAWN_OR_UNLISTED = (
    "AFA", "ANG", "ATS", "AZM", "BEF", "BGL", "BGN", "BYB", "BYR", "CNH", "CSD", "CUC", "CYP", "DEM", "ECS", "EEK",
    "ESP", "FIM", "FRF", "GHC", "GRD", "HRK", "IEP", "ITL", "LTL", "LUF", "LVL", "MGF", "MRO", "MTL", "MZM", "NLG",
    "PLZ", "PTE", "ROL", "RUR", "SDD", "SIT", "SKK", "SLL", "SRG", "STD", "TMM", "TRL", "VEB", "VEF", "XEU", "YUM",
    "ZMK", "ZWD", "ZWL", "ZWN", "ZWR",
)  # fmt: skip


def is_currency(code: str) -> bool:
    """Whether this is a currency code, in capitals."""
    return code in _codes()


@cache
def _codes() -> frozenset[str]:
    return frozenset(record["alpha_3"] for record in iso_records("4217")).union(_WITHDRAWN_OR_UNLISTED)
