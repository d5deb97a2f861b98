"""Holds the rules and the guide against a record: what is unreviewed, and what has changed since it was signed."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from difflib import SequenceMatcher

from rulebook.compliance.audit.guide import Guide
from rulebook.compliance.matching import partners
from rulebook.compliance.signoff.guide_text import GuideText
from rulebook.compliance.signoff.record import Record, SignedRule
from rulebook.compliance.signoff.wording import Item, defined, items_of, tokens
from rulebook.model.program import Program
from rulebook.records import frozen

GUIDE = "guide text"  # what --rule calls the guide itself. No statement has this name.
Pair = tuple[SignedRule, Item]


@frozen
class Change:
    """One way in which a statement is no longer what was signed. `definition` is the one it reads that changed."""

    words: str
    before: str | None = None
    after: str | None = None
    definition: str | None = None


class Comparison:
    """The statements, each with its `partner` in the record if it has one; and the guide's `revisions`."""

    def __init__(self, program: Program, guide: Guide, record: Record) -> None:
        self.record, self.items, self.text = record, items_of(program), GuideText(guide)
        self.partner = _paired(record.rules, self.items)
        self.removed = [rule for rule in record.rules if rule not in self.partner.values()]
        self.revisions = list(self.text.revisions(record.guide.sentences))
        self._revised = {position for revision in self.revisions for position in self.text.around(revision)}
        self._pairs = [(rule, item) for item, rule in self.partner.items() if item.is_ordered]
        self._in_order = in_order(record.rules, self._pairs)

    def changes(self, item: Item) -> list[Change]:
        """How a statement that has a partner differs from it. With no change, its signatures stand."""
        rule = self.partner[item]
        was, now = rule.wording, item.wording
        found = []
        if tokens(was.says) != tokens(now.says):
            found.append(Change("has changed", was.says, now.says))
        if tokens(was.within) != tokens(now.within):
            found.append(Change("stands in another block", was.within or "in no block", now.within or "in no block"))
        if item.is_ordered and item not in self._in_order:
            found.append(self._move(item))
        found += _in_definitions(was.reads, now.reads, reworded=tokens(was.says) != tokens(now.says))
        if was.cites != now.cites:
            found.append(Change("cites another passage", was.cites or "no citation", now.cites or "no citation"))
        elif self._passage_has_changed(rule, item):
            found.append(Change("cites a passage that has changed"))
        return found

    def _move(self, item: Item) -> Change:
        now = [each for _, each in self._pairs]
        was = [each for _, each in sorted(self._pairs, key=lambda pair: self.record.rules.index(pair[0]))]
        return Change("has moved", _between(was, item), _between(now, item))

    def _passage_has_changed(self, rule: SignedRule, item: Item) -> bool:
        if not all(map(self.text.holds, rule.passages)):
            return True
        cited = self.text.cited(item.statement.citation)
        return not self._revised.isdisjoint(cited) and self.text.extracts(cited) != rule.passages


def in_order(rules: Sequence[SignedRule], pairs: Sequence[Pair]) -> set[Item]:
    """The statements that keep the order of the record. The pairs are in the order of the statements."""
    places = [rules.index(rule) for rule, _ in pairs]
    blocks = SequenceMatcher(None, places, sorted(places), autojunk=False).get_matching_blocks()
    return {item for block in blocks for _, item in pairs[block.a : block.a + block.size]}


def _between(items: list[Item], item: Item) -> str:
    place = items.index(item)
    sides = [f"after {each.handle}" for each in items[:place][-1:]]
    sides += [f"before {each.handle}" for each in items[place + 1 :][:1]]
    return " and ".join(sides)


def _in_definitions(old: Sequence[str], new: Sequence[str], reworded: bool) -> Iterator[Change]:
    """A statement that is reworded, or whose definitions are, may read others. That is no change of its own."""
    was, now = ({defined(code): code for code in side} for side in (old, new))
    changed = [name for name in now if name in was and tokens(was[name]) != tokens(now[name])]
    if not (changed or reworded):
        changed = sorted(was.keys() ^ now.keys())
    for name in changed:
        yield Change(f"reads {name}, which has changed", was.get(name), now.get(name), name)


def _paired(rules: Sequence[SignedRule], items: Sequence[Item]) -> dict[Item, SignedRule]:
    """Each statement's entry in the record, in the statements' order. Equal words pair first, then equal names."""
    keys: list[Callable[[SignedRule | Item], Hashable]] = [
        lambda each: (tokens(each.wording.says), tokens(each.wording.within), each.wording.cites, each.name),
        lambda each: (tokens(each.wording.says), tokens(each.wording.within)),
        lambda each: (each.name, tokens(each.wording.within)),
        lambda each: tokens(each.wording.says),
        lambda each: each.name,
        lambda each: tokens(each.wording.says)[:1] + tokens(each.wording.says)[2:],  # renamed
    ]
    return partners(rules, items, keys)
