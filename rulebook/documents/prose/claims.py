"""Tests as subjects and predicates, which can then be stated ("it is") or demanded ("it must be")."""

from collections.abc import Iterator

from attrs import evolve, frozen

from rulebook.documents.prose.english import listing


@frozen
class Claim:
    """An empty `subject` is the bond. In any other, {its} at the start stands for the bond's possessive."""

    subject: str
    verb: str
    rest: str
    negated: bool = False

    def stated(self, *, many: bool = False) -> str:
        perfect = self.verb == "have" and self.rest.startswith(("been ", "last "))
        if self.verb == "be" or perfect:
            verb = {"be": ("is", "are"), "have": ("has", "have")}[self.verb][many] + " not" * self.negated
        elif self.negated:
            verb = f"{'do' if many else 'does'} not {self.verb}"
        else:
            verb = self.verb if many else {"have": "has", "pass": "passes"}.get(self.verb, self.verb + "s")
        return f"{verb} {self.rest}"

    def demanded(self) -> str:
        return f"must {'not ' * self.negated}{self.verb} {self.rest}"

    def who(self, bond: str) -> str:
        if self.subject.startswith("{its}"):
            return ("its" if bond == "it" else f"{bond}'s") + self.subject.removeprefix("{its}")
        return self.subject or bond


@frozen
class Join:
    conjunction: str  # and or
    parts: tuple["Claim | Join", ...]


Test = Claim | Join


def joined(conjunction: str, *parts: Test) -> Join:
    flat = (part.parts if isinstance(part, Join) and part.conjunction == conjunction else (part,) for part in parts)
    return Join(conjunction, tuple(part for group in flat for part in group))


def leaves(test: Test) -> Iterator[Claim]:
    if isinstance(test, Claim):
        yield test
    else:
        for part in test.parts:
            yield from leaves(part)


def is_about_bond(test: Test) -> bool:
    return not any(claim.subject for claim in leaves(test))


def is_nested(test: Test) -> bool:
    return isinstance(test, Join) and any(isinstance(part, Join) for part in test.parts)


def is_involved(test: Join) -> bool:
    """Whether it reads better as lettered conditions."""
    claims = list(leaves(test))
    long = len(claims) > 2 and (len(claims) > 3 or any(_is_list(claim.rest) for claim in claims))
    return is_nested(test) or not is_about_bond(test) or (long and not _share_a_verb(test))


def provided(test: Test) -> str:
    """What follows "a bond is ... if"."""
    if isinstance(test, Join) and is_involved(test):
        return f"{'all of these hold' if test.conjunction == 'and' else 'any of these holds'}: {lettered(test)}"
    return stated(test, "it")


def relative(test: Test, *, many: bool) -> str:
    """What follows "bonds", or "a bond", to narrow them."""
    if is_about_bond(test):
        return f"that {predicate(test, many=many)}"
    if isinstance(test, Claim) and test.subject.startswith("{its}"):
        return f"whose{test.subject.removeprefix('{its}')} {test.stated()}"
    return f"for which {stated(test)}"


def qualified(test: Test, words: str) -> Test:
    """The test with words added to each of its claims."""
    if isinstance(test, Claim):
        return evolve(test, rest=f"{test.rest} {words}")
    if _share_a_verb(test):
        first, *_ = claims = list(leaves(test))
        return evolve(first, rest=f"{_list([claim.rest for claim in claims], test.conjunction)} {words}")
    return evolve(test, parts=tuple(qualified(part, words) for part in test.parts))


def stated(test: Test, bond: str = "the bond") -> str:
    """A clause. The bond is called `bond` once, and "it" from then on."""
    if isinstance(test, Claim):
        return f"{test.who(bond)} {test.stated()}"
    if len({claim.subject for claim in leaves(test)}) == 1:
        return f"{next(leaves(test)).who(bond)} {predicate(test)}"
    clauses = []
    for part in test.parts:
        clauses.append(f"({stated(part, bond)})" if isinstance(part, Join) else stated(part, bond))
        if any(claim.who("") != claim.subject or not claim.subject for claim in leaves(part)):
            bond = "it"
    return _list(clauses, test.conjunction)


def predicate(test: Test, *, many: bool = False) -> str:
    """What is said of a subject that all the claims share."""
    if isinstance(test, Claim):
        return test.stated(many=many)
    if _share_a_verb(test):
        claims = list(leaves(test))
        return evolve(claims[0], rest=_list([claim.rest for claim in claims], test.conjunction)).stated(many=many)
    parts = []
    for part in test.parts:
        words = predicate(part, many=many)
        parts.append(f"({words})" if isinstance(part, Join) and not _share_a_verb(part) else words)
    return _list(parts, test.conjunction)


def demanded(test: Test, bond: str = "a bond") -> str:
    """A clause with "must"."""
    if isinstance(test, Claim):
        return f"{test.who(bond)} {test.demanded()}"
    claims = list(leaves(test))
    if is_involved(test):
        how_many = "all" if test.conjunction == "and" else "at least one"
        return f"{bond} must meet {how_many} of these conditions: {lettered(test)}"
    if any(claim.negated for claim in claims) and test.conjunction == "and":
        return f"{bond} {_list([claim.demanded() for claim in claims], 'and')}"
    if _share_a_verb(test):
        return f"{bond} must {claims[0].verb} {_list([claim.rest for claim in claims], test.conjunction)}"
    parts = [claim.demanded().removeprefix("must ") for claim in claims]
    return f"{bond} must {'either ' * (test.conjunction == 'or')}{_list(parts, test.conjunction)}"


def lettered(test: Join) -> str:
    labels = [chr(ord("a") + place) if len(test.parts) <= 26 else str(place + 1) for place in range(len(test.parts))]
    *first, last = (f"({label}) {stated(part, 'it')}" for label, part in zip(labels, test.parts, strict=True))
    return f"{'; '.join(first)}; {test.conjunction} {last}"


def _share_a_verb(test: Join) -> bool:
    """Whether "is A and is B" can be "is A and B"."""
    claims = list(leaves(test))
    plain = all(claim.verb == "be" and not claim.negated and not _is_list(claim.rest) for claim in claims)
    return plain and not is_nested(test) and len({claim.subject for claim in claims}) == 1


def _is_list(words: str) -> bool:
    return any(mark in words for mark in (", ", " or ", " and "))


def _list(parts: list[str], conjunction: str) -> str:
    if any(_is_list(part) for part in parts):
        return f"{', '.join(parts[:-1])}, {conjunction} {parts[-1]}" if len(parts) > 1 else parts[0]
    return listing(parts, conjunction)
