"""What an audit reports."""

from attrs import frozen

from rulebook.compliance.audit.rules import Entry, Spot
from rulebook.compliance.audit.sentences import Sentence


@frozen(eq=False)
class Finding:
    """`kind` is citation, difference, omission, reading, contradiction or uncovered.

    A contradiction that a reading states is `accepted_by` it, and is shown without failing the audit.
    """

    kind: str
    message: str
    entry: Entry | None = None
    sentences: tuple[Sentence, ...] = ()
    spots: tuple[Spot, ...] = ()
    accepted_by: Entry | None = None
