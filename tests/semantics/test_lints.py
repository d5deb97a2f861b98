import pytest

from rulebook.semantics.compiler import compile_file
from rulebook.semantics.sources import bundled
from tests.semantics.build import HEAD, codes, diagnostics, index

BOTH = "repeat { cap issuers at 5% cap countries at 20% }"


@pytest.mark.parametrize("name", bundled())
def test_bundled_files_have_no_warning(name):
    assert compile_file(name).warnings == ()


@pytest.mark.parametrize(
    ("limits", "undone"),
    [
        ("cap issuers at 5% cap countries at 20%", True),
        ("cap countries at 20% cap bonds at 2%", True),
        ("cap issuers at 5% weight by weight * 2 if member else weight", True),
        ("cap issuers at 5% weight bonds within country equally", True),
        ("floor countries at 1% cap issuers at 5%", True),
        ("cap issuers at 5% provisional cap countries at 20%", True),
        ("cap bonds at 1% " + BOTH, True),
        ("cap issuers at 5% where member cap issuers at 9% where joiner", True),
        ("cap countries at 20% where member weight bonds within country equally", True),
        (BOTH, False),
        ("provisional cap issuers at 5% cap countries at 20%", False),
        ("cap issuers at 100% cap countries at 20%", False),
        ("cap issuers at 5% " + BOTH, False),
        ("cap bonds at 5% cap issuers at 3%", False),
        ("cap countries at 20% floor countries at 1%", False),
        ("cap countries at 20% weight bonds within country equally", False),
        ("cap regions at 40% cap bonds at 50% within country", False),
        ("cap issuers at 20% within sector weight sectors equally", False),
        ("cap issuers at 20% within sector cap sectors at 50%", False),
    ],
)
def test_a_limit_that_a_later_step_can_undo(limits, undone):
    assert codes(index("", limits)) == ["W301"] * undone


def test_limits_of_different_reviews_do_not_meet():
    annual = "schedule annual in [may] { select on last weekday rebalance on last weekday }\n"
    text = index("", "at annual { cap issuers at 5% } at monthly { cap countries at 20% }")
    assert codes(text.replace(HEAD, HEAD + annual)) == []


@pytest.mark.parametrize(
    ("rule", "enter", "stay"),
    [
        ("require r: size >= {}", "USD 1bn", "USD 900m"),
        ("require r: ({}) <= size", "USD 1bn", "USD 900m"),
        ("require r: duration < {}", "5", "6"),
        ("exclude r: size < {}", "USD 1bn", "USD 900m"),
        ("require r: not (perpetual or size < {})", "USD 1bn", "USD 900m"),
        ("require r: worst(ratings) >= {}", "BBB", "BBB-"),
        ("require r: maturity >= rebalance_day + ({})", "2 years", "18 months"),
        ("require r: maturity >= {}", "rebalance_day + 1 year", "rebalance_day"),
        ("require r: quote_date >= selection_day - ({})", "7 days", "2 weeks"),
        ("require r: duration >= ({}) / 1 year", "2 years", "1 year"),
        ("param p = USD 1bn let bar = {} require r: size >= bar", "p", "p * 90%"),
        ("require r: size >= case {{ when flat: {} else: USD 1m }}", "USD 1bn", "USD 900m"),
        ("select r: top ({}) bonds by size descending", "3", "5"),
    ],
)
def test_a_buffer_the_wrong_way_round(rule, enter, stay):
    assert codes(index(rule.format(f"{enter} to enter, {stay} to stay"))) == []
    assert codes(index(rule.format(f"{stay} to enter, {enter} to stay"))) == ["W302"]


def test_a_buffer_is_judged_at_each_date_and_with_settings_but_not_across_currencies():
    rule = "require r: size >= USD 5m to enter, stay to stay"
    assert codes(index(f"param stay = USD 4m, USD 6m from 2020-01-01, USD 4m from 2021-01-01 {rule}")) == ["W302"]
    assert [found.code for found in diagnostics(index(f"param stay = USD 4m {rule}"), {"stay": "USD 6m"})] == ["W302"]
    assert codes(index(f"param stay = JPY 400m {rule}")) == []


@pytest.mark.parametrize(
    ("choosing", "limit", "impossible", "possible"),
    [
        ("", "cap sectors at {}", "16.66%", "16.67%"),
        ("require r: country in [BR, MX, CL, PE]", "cap countries at {}", "24%", "25%"),
        ("exclude r: region is asia", "cap regions at {}", "33%", "34%"),
        ("select r: top 10 bonds by size descending", "cap issuers at {}", "9%", "10%"),
        ("select r: top (8 to enter, 10 to stay) bonds by size descending", "cap bonds at {}", "9%", "10%"),
        ("select r: top 5 bonds per region by size descending", "cap bonds at {}", "4%", "5%"),
        ("split part into [a, b] by size ascending", "cap parts at {}", "49%", "50%"),
        ("", "cap sectors at 10% {}", "", "otherwise equal"),
        ("", "cap sectors at 10% {}", "", "where member"),
        ("", "cap countries at 10% floor countries at {}", "11%", "10%"),
    ],
)
def test_a_limit_that_can_never_be_met(choosing, limit, impossible, possible):
    assert codes(index(choosing, limit.format(impossible))) == ["W303"]
    assert codes(index(choosing, limit.format(possible))) == []


def test_the_bound_that_would_do_is_rounded_up_and_kept_bonds_are_not_counted():
    assert "33.34%" in diagnostics(index("", "cap incomes at 30%"))[0].hint
    assert codes(index("keep k: member select r: top 10 bonds by size descending", "cap bonds at 9%")) == []


@pytest.mark.parametrize(
    ("filters", "contradict"),
    [
        ("require a: sector is sovereign and sector is corporate", True),
        ("require a: country in [BR, MX] exclude b: country is Brazil exclude c: country is MX", True),
        ("list l of countries = [BR] require a: country in l require b: country not in l", True),
        ("require a: size >= USD 1bn require b: size < USD 1bn", True),
        ("require a: size >= USD 1bn exclude b: flat or size > USD 500m", True),
        ("require a: rating_sp >= A require b: rating_sp <= BBB+", True),
        ("require a: coupon = 5% require b: 4% >= coupon", True),
        ("let big = size > USD 1bn require a: big exclude b: big", True),
        ("require a: perpetual exclude b: perpetual", True),
        ("require a: features has callable exclude b: features has any of [pik, callable]", True),
        ("exclude a: income in [low, middle, high]", True),
        ("require a: size >= USD 1bn require b: size <= USD 1bn", False),
        ("require a: size >= JPY 1bn require b: size <= USD 500m", False),
        ("require a: sector is sovereign or sector is corporate", False),
        ("exclude a: flat and perpetual require b: perpetual", False),
        ("require a: features has any of [pik, callable] exclude b: features has callable", False),
        ("exclude a: features has all of [pik, callable] require b: features has callable", False),
        ("require a: maturity > rebalance_day + 1 year require b: maturity < selection_day + 400 days", False),
        ("require a: count(bonds) per issuer > 3 require b: count(bonds) per issuer < 3", False),
        ("require a: flat keep k: member exclude b: flat", False),
        ("at monthly { let x = bid require a: x > 9 } at monthly { let x = duration require b: x < 5 }", False),
    ],
)
def test_filters_that_contradict(filters, contradict):
    assert codes(index(filters)) == ["W304"] * contradict


@pytest.mark.parametrize(
    ("rule", "ahead"),
    [
        ("require r: flat as of (rebalance_day + 1 day)", True),
        ("require r: flat as of 2 weekdays after rebalance_day", True),
        ("let y = yield as of rebalance_day select r: top 9 bonds by y descending", True),
        ("require r: gdp(0) > USD 1bn", True),
        ("require r: flat as of rebalance_day", False),
        ("require r: price as of (selection_day - 1 month) > 50", False),
        ("cost = sum((ask / bid - 1) as of rebalance_day) level = total_return(level) * (1 - cost)", False),
    ],
)
def test_look_ahead(rule, ahead):
    assert codes(index(rule)) == ["W305"] * ahead


@pytest.mark.parametrize(
    ("selection", "rebalance", "ahead"),
    [
        ("last weekday", "3rd last weekday", True),
        ("last weekday", "first weekday", True),
        ("2 weekdays after last weekday", "last weekday", True),
        ("rebalance_day + 1 day", "last weekday", True),
        ("last weekday of previous month", "first weekday", False),
        ("2nd friday", "3rd friday", False),
        ("last weekday", "2 weekdays after last weekday", False),
    ],
)
def test_a_schedule_that_selects_after_it_rebalances(selection, rebalance, ahead):
    text = f"{HEAD}schedule m {{ select on {selection} rebalance on {rebalance} }} weight equally"
    assert codes(text) == ["W305"] * ahead


def test_prices_of_the_rebalance_day_are_known_if_that_is_the_selection_day():
    assert codes(index("require r: price as of rebalance_day > 50").replace("3rd last", "last")) == []


@pytest.mark.parametrize(
    ("definition", "use"),
    [
        ("let x = member", "require r: x"),
        ("param x = 1", "require r: price > x"),
        ("list x of countries = [BR]", "require r: country in x"),
        ("column x: text", "select r: top 1 bonds per x by size descending"),
        ("calendar x = XNYS", "calculate every x day"),
        ("split x into [a, b] by size ascending", "require r: x is a"),
        ("let x = price", 'example "e" { given | id |\n| A |\nexpect x of A = 100 }'),
    ],
)
def test_unused_names(definition, use):
    assert codes(index(definition)) == ["W306"]
    assert codes(index(f"{definition} {use}")) == []


def test_a_comment_allows_one_code_for_one_statement():
    assert codes(index("# allow W306\n# Other files read it.\nlet x = 1")) == []
    assert codes(index("# allow W305\nlet x = 1")) == ["W306"]
    assert [found.span.text for found in diagnostics(index("# allow W306\nlet x = 1\nlet y = 2"))] == ["y"]


@pytest.mark.parametrize(("regular", "idle"), [("", True), ("calculate every friday", False)])
def test_a_test_for_days_that_are_calculated_anyway(regular, idle):
    assert codes(index(f"{regular} calculate every weekday when any(quoted)")) == ["W307"] * idle
