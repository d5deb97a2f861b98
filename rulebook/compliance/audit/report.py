"""An audit as text for a terminal, and as plain data for JSON."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from textwrap import fill, shorten

from rulebook.compliance.audit import Audit
from rulebook.compliance.audit.findings import Finding, Lapse
from rulebook.compliance.audit.parts import WORST_FIRST
from rulebook.compliance.audit.rules import Check, Entry
from rulebook.compliance.audit.sentences import Sentence
from rulebook.compliance.audit.wording import claim_words
from rulebook.compliance.terminal import paragraph
from rulebook.documents.prose.english import counted
from rulebook.model.naming import keyword

FORMAT = 1
REMEDIES = {
    "citation": 'cite a heading or its number, and words that stand under it: cites "3.1" near "a few words"',
    "difference": "correct the rule or its citation, or add a reading below it that states the rule's value",
    "omission": "add it to a rule, or name it in a reading",
    "reading": "bring the reading and its rule into line",
    "contradiction": "add a reading that cites one of the passages and states both values",
    "uncovered": "cite it from a rule, or from a reading or discretion that states its figures",
    "unreviewed": "review it against the guide, and record that with rulebook sign --rule NAME",
    "changed": "undo the change; or review it, and record that with rulebook sign --rule NAME, or with --changed",
}


def status_of(entry: Entry, audit: Audit) -> str:
    """The worst status of a rule's parts, so it agrees only if all of them do."""
    if any(finding.entry is entry for finding in audit.findings):
        return "differs"
    statuses = {part.status for part in audit.parts.get(entry, ())}
    return min(statuses, key=WORST_FIRST.index, default="unchecked")


def unchecked(audit: Audit) -> dict[Entry, list[str]]:
    """The rules that have parts which were not checked, with those parts."""
    words = {rule: [part.words for part in parts if part.status == "unchecked"] for rule, parts in audit.parts.items()}
    return {rule: each or ["all of it"] for rule, each in words.items() if each or not audit.parts[rule]}


def totals(audit: Audit) -> dict[str, int]:
    checks = Counter(check.status for rule in audit.parts for check in rule.checks if check.status != "unchecked")
    parts = Counter(part.status for parts in audit.parts.values() for part in parts)
    rules = Counter(status_of(rule, audit) for rule in audit.parts)
    return {
        "findings": len(audit.findings),
        "unchecked_parts": parts["unchecked"],
        "unchecked_rules": len(unchecked(audit)),
        "unclaimed_sentences": len(audit.unclaimed),
        "rules": len(audit.parts),
        "agreeing_rules": rules["agrees"],
        "parts": parts.total(),
        "parts_borne_out": parts["agrees"],
        "parts_by_reading": parts["reading"],
        "parts_different": parts["differs"],
        "claims": checks.total(),
        "agree": checks["agrees"],
        "by_reading": checks["reading"],
    }


def headline(audit: Audit) -> str:
    """What is left for a person."""
    count = totals(audit)
    left = [counted(count["findings"], "finding")] if audit.findings else []
    if audit.has_record and not any(finding.lapse for finding in audit.findings):
        signed = "Every rule, the order of the steps and the guide are as they were signed."
        return f"Left for a person: {left[0]}. {signed}" if left else signed
    if count["unchecked_rules"]:
        left.append(f"{count['unchecked_rules']} of {counted(count['rules'], 'rule')} not fully checked")
    if audit.unclaimed:
        left.append(f"{counted(len(audit.unclaimed), 'sentence')} that no rule takes up")
    return f"Left for a person: {'; '.join([*left, 'the order of the steps'])}."


def as_text(audit: Audit) -> str:
    text = "\n".join(_lines(audit))
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)  # a guide must not steer the terminal


def _lines(audit: Audit) -> Iterator[str]:
    yield _wrapped(headline(audit), "")
    yield ""
    for finding in (*audit.findings, *audit.accepted):
        kind = f"accepted {finding.kind}" if finding.accepted_by else finding.kind
        yield _wrapped(f"{kind}: {finding.message}", "")
        if finding.lapse:
            yield from _lapse_lines(finding.lapse)
        if finding.entry:
            span = finding.entry.statement.span
            yield f"  {span.source.name}:{span.line}: {shorten(span.one_line, 80, placeholder=' ...')}"
        for sentence in (each for each in finding.sentences if each.passage.place):
            yield f"  {audit.guide.name}, {sentence.passage.where}:"
            yield _wrapped(shorten(sentence.text, 300, placeholder=" ..."), "    ")
        if finding.accepted_by:
            span = finding.accepted_by.statement.span
            yield f"  the reading at {span.source.name}:{span.line} states this"
        yield ""
    for kind in dict.fromkeys(finding.kind for finding in audit.findings):
        yield f"hint, {kind}: {REMEDIES[kind]}"
    if audit.findings:
        yield ""
    yield from _left(audit)
    if audit.set_aside:
        yield f"Set aside by a reading: {', '.join(_sections(audit))}."
    count = totals(audit)
    yield _wrapped(
        f"Of {counted(count['parts'], 'part')} in {counted(count['rules'], 'rule')}: {count['unchecked_parts']} not "
        f"checked, {count['parts_different']} different, {count['parts_by_reading']} stated by a reading and "
        f"{count['parts_borne_out']} borne out.",
        "",
    )
    verdict = counted(len(audit.findings), "finding") if audit.findings else "no findings in what was checked"
    yield f"{audit.program.code} against {audit.guide.name}: {verdict}"


def _lapse_lines(lapse: Lapse) -> Iterator[str]:
    if lapse.statement:
        yield f"  {lapse.statement.span.source.name}:{lapse.statement.span.line}"
    for label, text in (("before: ", lapse.before), ("after:  ", lapse.after)):
        yield from paragraph(text or "", 2, label)


def _left(audit: Audit) -> Iterator[str]:
    if rules := unchecked(audit):
        yield "Not checked:"
        for rule, parts in rules.items():
            span = rule.statement.span
            name = rule.name or keyword(rule.statement)
            yield _wrapped(f"{Path(span.source.name).name}:{span.line} {name}: {'; '.join(parts)}", "  ")
        yield ""
    if audit.unclaimed:
        yield "In a cited paragraph, and taken up by no rule:"
        for sentence in audit.unclaimed:
            yield f"  {sentence.passage.place}: {shorten(sentence.text, 95, placeholder=' ...')}"
        yield ""


def _wrapped(text: str, indent: str) -> str:
    return fill(text, 110, initial_indent=indent, subsequent_indent="    ", break_on_hyphens=False)


def _sections(audit: Audit) -> list[str]:
    return [f'"{reading.cited[0].section}"' for reading in audit.set_aside]


def as_data(audit: Audit) -> dict[str, object]:
    return {
        "format": FORMAT,
        "summary": headline(audit),
        "left_for_a_person": {
            "findings": len(audit.findings),
            "unchecked": [_place(rule) | {"parts": parts} for rule, parts in unchecked(audit).items()],
            "unclaimed": [_passage(sentence) for sentence in audit.unclaimed],
        },
        "ok": not audit.findings,
        "index": audit.program.code,
        "rules_sha256": audit.program.sha256,
        "guide": audit.guide.name,
        "guide_sha256": audit.guide.sha256,
        "totals": totals(audit),
        "findings": [_finding(finding) for finding in audit.findings],
        "accepted": [_finding(finding) for finding in audit.accepted],
        "set_aside": [{"section": each.cited[0].section, "reading": _place(each)} for each in audit.set_aside],
        "rules": [_rule(entry, audit) for entry in audit.entries if entry.kind == "rule"],
    }


def _finding(finding: Finding) -> dict[str, object]:
    lapse, rule = finding.lapse, finding.entry and _place(finding.entry)
    if lapse and lapse.statement:
        rule = {"file": lapse.statement.span.source.name, "line": lapse.statement.span.line, "name": lapse.handle}
    return {
        "kind": finding.kind,
        "message": finding.message,
        "rule": rule,
        "reading": finding.accepted_by and _place(finding.accepted_by),
        "passages": [_passage(sentence) for sentence in finding.sentences if sentence.passage.place],
        "before": lapse and lapse.before,
        "after": lapse and lapse.after,
        "to_sign": lapse and lapse.handle,
    }


def _rule(rule: Entry, audit: Audit) -> dict[str, object]:
    return _place(rule) | {
        "status": status_of(rule, audit),
        "parts": [{"part": part.words, "status": part.status, "found": part.found} for part in audit.parts[rule]],
        "claims": [_claim(check) for check in rule.checks if check.status != "unchecked"],
        "passages": [_passage(sentence) for sentence in rule.paired],
    }


def _claim(check: Check) -> dict[str, object]:
    found = check.occurrence and check.occurrence[0].words(check.occurrence[1])
    return {"claim": claim_words(check.claim), "status": check.status, "found": found or None}


def _place(entry: Entry) -> dict[str, object]:
    span = entry.statement.span
    return {"file": span.source.name, "line": span.line, "name": entry.name or None}


def _passage(sentence: Sentence) -> dict[str, str]:
    return {"place": sentence.passage.place, "section": sentence.passage.section, "text": sentence.text}
