import re
from itertools import pairwise

import pandas as pd
import pytest

from rulebook import Methodology
from rulebook.compliance.diff import compare
from rulebook.compliance.diff.text import difference_lines
from rulebook.market.sample import sample_market
from rulebook.semantics.compiler import compile_source
from rulebook.semantics.sources import bundled, locate
from rulebook.syntax.source import Source
from tests.compliance.mutations import edits, mutants, original, swaps
from tests.compliance.small import HEAD, rules, words

W = " weight by market_value "
LARGE, RATED = " require large: size >= USD 1bn ", " require rated: worst(ratings) >= BBB- "
TOP = " select best: top 5 bonds by size descending "
DEBT, BIG = " let debt = sum(size) per country ", " require big: debt > USD 5bn "
ANNUAL = "schedule annual in [june] { select on last weekday rebalance on last weekday }"


def compared(old, new, head=HEAD):
    return compare(*(compile_source(Source("x", head + body + W * ("weight " not in body))) for body in (old, new)))


@pytest.mark.parametrize("name", sorted(bundled()))
def test_no_edit_of_a_bundled_file_is_missed(name):
    """A dozen; `python -m tests.compliance.mutations` tries them all."""
    every, tried = list(edits(original(name))), 0
    for label, mutant in mutants(name, every[:: len(every) // 12 + 1]):
        found, tried = compare(original(name), mutant), tried + 1
        assert found.changed, label
        assert all(
            change.kind == "moved" or change.before != change.after or ":" in change.text for change in found.changes
        )
        assert not re.search(r"[<>]=|[a-z]_[a-z]|\bNone\b", " ".join(difference_lines(found))), label
    assert tried


def test_a_reordering_called_harmless_gives_the_same_review():
    name, data = "bloomberg_emted", sample_market(start="2024-01-01", years=1)
    data["prices"] = data["prices"].loc[lambda prices: prices["date"] == "2024-06-28"]
    expected = Methodology(original(name)).review(data, "2024-06-28").constituents
    verdicts = [(compare(original(name), mutant).changed, mutant) for _, mutant in mutants(name, swaps(original(name)))]
    assert {changed for changed, _ in verdicts} == {True, False}
    for mutant in (mutant for changed, mutant in verdicts if not changed):
        pd.testing.assert_frame_equal(Methodology(mutant).review(data, "2024-06-28").constituents, expected)


@pytest.mark.parametrize("name", sorted(bundled()))
def test_layout_and_comments_are_no_change(name):
    text = original(name).sources[0].text.replace("\n", "\n\n  # a comment\n\t")
    found = compare(original(name), compile_source(Source("x", text), locate(name)))
    assert (found.changes, found.editorial) == ((), ())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("require a: size >= USD 1bn", "require a: USD 1000m <= size"),
        ("require a: coupon > 0.25%", "require a: coupon > 25 bp"),
        ("require a: maturity > rebalance_day + 18 months", "require a: maturity > rebalance_day + 1.5 years"),
        ("require a: worst(ratings) >= BBB-", "exclude a: worst(ratings) < Baa3"),
        ("require a: country in [Brazil, MX]", 'require a: country is Mexico or country = "BR"'),
        ("require a: not (flat or perpetual)", "require a: not perpetual and not flat"),
        ("require a: features has none of [pik, sukuk]", "exclude a: features has any of [sukuk, pik]"),
        (LARGE, "param least = USD 1bn let enough = size >= least require large: enough"),
        ("param p = 1%, 1% from 2024-01-01 require a: coupon > p", "require a: coupon > 1%"),
        (LARGE + RATED, RATED + LARGE),
        (DEBT + BIG, (DEBT + BIG).replace("debt", "owed")),
        ("let n = size * 2" + LARGE + "require a: n > size", LARGE + "let n = 2 * size require a: n > size"),
        ("", "base 100 price mid fix faces on selection_day on removal: redeem at price"),
        ("at monthly {" + LARGE + "}", LARGE),
    ],
)
def test_other_spellings_are_no_change(old, new):
    assert not compared(old, new).changed
    assert not compared(new, old).changed


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (LARGE, LARGE.replace("1bn", "750m"), "The rule “large” changes: USD 1 billion becomes USD 750 million."),
        (LARGE, LARGE.replace("USD", "EUR"), "USD 1 billion becomes EUR 1 billion"),
        (LARGE, LARGE + RATED, "The rule “rated” is added."),
        (LARGE + RATED, RATED, "The rule “large” is removed."),
        (LARGE, LARGE + "and not flat", "the condition that the bond is not trading flat is added"),
        (LARGE + TOP, TOP + LARGE, "The rule “best” now comes before the rule “large”."),
        (LARGE + DEBT + BIG, DEBT + LARGE + BIG, "The definition of “debt” now comes before the rule “large”."),
        ("keep k: member" + LARGE, LARGE + "keep k: member", "now comes"),
        (W + "cap bonds at 5% cap issuers at 9%", W + "cap issuers at 9% cap bonds at 5%", "cap on issuers now comes"),
        (W + "cap bonds at 5%", W + "repeat { cap bonds at 5% }", "is now repeated with other limits"),
        (
            W + "repeat { cap bonds at 5% }",
            W + "repeat up to 9 passes { cap bonds at 5% }",
            "repetition of limits changes",
        ),
        (
            "on exchange where fraction > 50%: redeem at 90 on exchange: redeem at price",
            "on exchange: redeem at price on exchange where fraction > 50%: redeem at 90",
            "The first rule that fits an event treats it.",
        ),
        (
            "split t into [a, b] by size ascending require r: t is a",
            "split t into [b, a] by size ascending require r: t is a",
            "The definition of “t” changes.",
        ),
        (
            "list l of countries = [BR, MX] require a: country in l",
            "list l of countries = [BR, MX], [BR, CL] from 2024-03-01 require a: country in l",
            "from 1 March 2024, the list gains Chile, and loses Mexico",
        ),
        (
            "param p = 1%, 2% from 2024-01-01 require a: coupon > p",
            "param p = 1%, 2% from 2024-07-01 require a: coupon > p",
            "from 1 January 2024 until before 1 July 2024, 2% becomes 1%",
        ),
        (
            "let a = count(bonds)" + LARGE + "let b = count(bonds) ensure e: a > 9 and b > 0",
            "let b = count(bonds)" + LARGE + "let a = count(bonds) ensure e: a > 9 and b > 0",
            "its value is now taken at another point",
        ),
        (
            W + "let w = weight let x = w * price level = start(level) * sum(x) / start(sum(x))",
            W + "let x = weight * price level = start(level) * sum(x) / start(sum(x))",
            "The definition of “x” changes",
        ),
        ("column c: percent weight by c", "column c in prices: percent weight by c", "The column “c” changes"),
        ("", "price bid", "The price side changes: mid becomes bid."),
    ],
)
def test_changes_are_told_in_sentences(old, new, said):
    found = compared(old, new)
    assert said in " ".join(change.text for change in found.changes)
    assert compared(new, old).changed


def test_a_rule_confined_to_some_reviews():
    head = HEAD.replace("schedule", ANNUAL + " schedule")
    (change,) = compared(LARGE, "at annual {" + LARGE + "}", head).changes
    assert change.text == "The rule “large” applied at every review, and now applies at annual reviews."


def test_a_definition_is_told_once_with_the_rules_that_use_it():
    body = "param least = USD 1bn let ok = size > least require a: ok require b: ok or flat"
    (change,) = compared(body, body.replace("1bn", "2bn")).changes
    assert (change.subject, change.affects) == ("parameter “least”", ("rule “a”", "rule “b”"))


def test_notes_citations_and_names_are_reported_apart(cli, tmp_path):
    old = rules(tmp_path, 'section "S" cites "1" {' + LARGE + 'reading "One." }' + W, "old.rules")
    new = 'section "S" cites "2" { require big: size >= USD 1bn reading "Two." discretion "May." } param idle = 1' + W
    result = cli("diff", old, rules(tmp_path, new))
    assert result.status == 0 and result.out.startswith("No change in meaning; 5 changes to wording.")
    for said in ("Before: One. After: Two.", "is renamed “big”", "Before: 1 After: 2", "unused parameter “idle”"):
        assert said in words(result.out)


def test_changes_through_use_and_extends(cli, tmp_path):
    for age, least in (("old", "1bn"), ("new", "2bn")):
        (tmp_path / age).mkdir()
        rules(tmp_path / age, f"param least = USD {least}", "sizes.rules", head="language 1\n")
        rules(tmp_path / age, 'use "sizes.rules" require large: size >= least' + W, "parent.rules")
        rules(tmp_path / age, 'index U "Child" extends "parent.rules" {}', head="language 1\n")
    result = cli("diff", tmp_path / "old/index.rules", tmp_path / "new/index.rules")
    assert result.status == 1 and "USD 1 billion becomes USD 2 billion" in result.out
    flat = rules(tmp_path, LARGE + W, head=HEAD.replace('T "Test Index"', 'U "Child"'))
    assert cli("diff", tmp_path / "old/index.rules", flat).status == 0


def test_settings_apply_to_the_new_version(cli):
    result = cli("diff", "market_value", "market_value", "--set", "issuer_cap=5%")
    assert result.status == 1 and "100% becomes 5%" in result.out


def test_unrelated_files_can_be_compared():
    assert all(compare(original(old), original(new)).changed for old, new in pairwise(bundled()))


def test_definitions_that_double_at_each_step_stay_cheap():
    chain = "let a0 = size " + " ".join(f"let a{n + 1} = a{n} + a{n}" for n in range(40)) + " weight by a40"
    (change,) = compared(chain, chain.replace("size", "market_value")).changes
    assert change.subject == "definition of “a0”"
