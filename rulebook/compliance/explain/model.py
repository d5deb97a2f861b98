"""What an explanation holds. The names of the fields are the keys of its JSON."""

from attrs import frozen


@frozen
class Fact:
    """Something found. `because` is what it was worked out from."""

    text: str
    value: str | None = None
    threshold: str | None = None
    because: tuple["Fact", ...] = ()


@frozen
class Contestant:
    rank: int
    name: str
    values: tuple[str, ...]
    selected: bool
    own: bool


@frozen
class Ranking:
    within: str | None
    keys: tuple[str, ...]
    contestants: tuple[Contestant, ...]


@frozen
class Step:
    """One rule's dealings with the subject. `weight` is the subject's after it."""

    rule: str
    outcome: str
    says: str
    cites: str | None
    facts: tuple[Fact, ...] = ()
    rankings: tuple[Ranking, ...] = ()
    weight: float | None = None
    parts: tuple["Step", ...] = ()


@frozen
class Passage:
    """The subject's way through the review of one series."""

    series: str
    title: str
    steps: tuple[Step, ...]


@frozen
class Decision:
    """As in a result's decisions and constituents, for the review in force."""

    id: str
    name: str | None
    status: str
    rule: str | None
    series: str | None
    target_weight: float
    weight: float


@frozen
class Explanation:
    """`held` is on the day itself; `since` is what has happened after the review."""

    index: str
    date: str
    subject: str
    held: bool
    answer: str
    selection_date: str
    rebalance_date: str
    membership: str
    basis: str
    bonds: tuple[Decision, ...]
    before_rules: tuple[str, ...]
    reviews: tuple[Passage, ...]
    since: tuple[str, ...]
    warnings: tuple[str, ...]


@frozen
class LevelExplanation:
    index: str
    date: str
    series: str
    level: float
    unrounded: float
    answer: str
    says: str | None
    cites: str | None
    arithmetic: str | None
    facts: tuple[Fact, ...]
    warnings: tuple[str, ...]
