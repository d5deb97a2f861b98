"""What the engine works out for a document, as plain data."""

from datetime import date

from attrs import frozen

from rulebook.syntax import examples as ex


@frozen
class ComingReview:
    kind: str
    selection: date
    rebalance: date


@frozen
class BondOutcome:
    """`rule` is the rule that removed the bond; it is empty for one in the index."""

    id: str
    rule: str
    weight: float


@frozen
class WorkedExample:
    """`misses` has what was found, for each line that expects something else."""

    example: ex.Example
    bonds: tuple[BondOutcome, ...]
    refusal: str | None
    misses: dict[ex.Line, str]
