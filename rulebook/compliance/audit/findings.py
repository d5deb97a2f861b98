"""What an audit reports."""

from rulebook.compliance.audit.rules import Entry, Occurrence
from rulebook.compliance.audit.sentences import Sentence
from rulebook.model.statements import Statement
from rulebook.records import frozen


@frozen(eq=False)
class Lapse:
    """Something that no signature covers, as it was signed and as it is. To sign `handle` clears it."""

    handle: str
    before: str | None = None
    after: str | None = None
    statement: Statement | None = None


@frozen(eq=False)
class Finding:
    """A point on which the rules and the guide part.

    `kind` is citation, difference, omission, reading, contradiction or uncovered; or, with a `lapse`, unreviewed or
    changed. A contradiction that a reading states is `accepted_by` it, and is shown without failing the audit.
    """

    kind: str
    message: str
    entry: Entry | None = None
    sentences: tuple[Sentence, ...] = ()
    occurrences: tuple[Occurrence, ...] = ()
    accepted_by: Entry | None = None
    lapse: Lapse | None = None
