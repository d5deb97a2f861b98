import pytest
from pytest import approx

from rulebook import DataError, RulebookError, UnmetRulesError, load
from tests.engine.build import chosen, index, market, table, weights

DAY = "2024-01-31"
SCORE = "column score: number\n"


@pytest.mark.parametrize(
    ("test", "expected"),
    [
        ("amount * fx > USD 10bn * 110%", "C"),
        ("amount * fx >= USD 10bn * 110%", "BC"),
        ("maturity >= 2000-02-29 + 18 years + 12 years", "BC"),
        ("maturity - rebalance_day < 2220 days", "A"),
        ("worst(ratings) >= BBB-", "C"),
        ("best(ratings) >= Baa3", "ABC"),
        ("middle(ratings) >= BBB-", "AC"),
        ("average(ratings) = BBB-", "A"),
        ("features has all of [callable, regs]", "B"),
        ("features has none of [callable]", "AC"),
        ("country in [Namibia]", "AB"),
        ("count(bonds) per country = 1", "C"),
        ("size > mean(size) per country", "B"),
        ("round_up(size, USD 2bn) = USD 12bn", "BC"),
    ],
)
def test_a_filter_keeps_what_its_test_holds_for(test, expected):
    bonds = """id,amount,maturity,country,rating_sp,rating_moodys,rating_fitch,features
        A,10000000000,2030-02-27,NA,BBB,Ba1,BBB-,
        B,11000000000,2030-02-28,NA,BBB-,Ba1,,callable|regs
        C,11000000001,2030-03-01,ZA,,,A,regs"""
    assert chosen(f"require it: {test}", bonds) == expected


def test_the_trail_has_every_live_bond_and_the_first_rule_that_removed_it():
    bonds = """id,score,amount,issue_date,maturity
        A,1,1,,2040-01-01; B,,5,,2040-01-01; C,9,1,,2040-01-01; D,9,5,,2040-01-01
        Matured,9,5,,2024-01-31; Unissued,9,5,2024-02-01,2040-01-01"""
    result = index(SCORE + "require good: score > 5\nrequire large: size > USD 2").review(market(bonds), DAY)
    assert result.decisions[["id", "status", "rule"]].to_numpy().tolist() == [
        ["A", "out", "good"],
        ["B", "out", "good"],
        ["C", "out", "large"],
        ["D", "in", ""],
    ]
    assert result.decisions["reason"][1] == "missing: score"


def test_only_a_weight_of_exactly_zero_drops_a_bond():
    """Caps that cycle can wear a weight down to 1e-40, and the bond is still a member at the next review."""
    assert chosen(SCORE + "weight by score", "id,score; A,1; B,1e-40; C,0") == "AB"


def test_a_review_sees_no_later_row():
    rules = "schedule monthly { select on 3rd last weekday rebalance on last weekday }"
    bonds = "id,as_of,amount; A,,100; A,2024-01-30,900; B,,100; B,2024-01-29,300"
    prices = "date,id,price; 2024-01-26,A,100; 2024-01-30,A,50; 2024-01-29,B,100; 2024-01-31,B,100"
    result = index(rules).run(market(bonds, prices), "2024-01-01")
    assert weights(result) == approx({"A": 0.25, "B": 0.75})
    assert weights(result, column="weight") == approx({"A": 50 / 350, "B": 300 / 350})


def test_a_dated_parameter_changes_on_its_day_and_a_setting_at_all_days():
    rules = "param least = USD 1, USD 3 from 2024-02-29\nrequire large: size >= least"
    data = market("id,amount; A,2; B,4")
    result = index(rules).run(data, end="2024-02-29")
    assert (list(weights(result, DAY)), list(weights(result))) == (["A", "B"], ["B"])
    assert list(weights(index(rules, {"least": "USD 2"}).run(data, end="2024-02-29"))) == ["A", "B"]


def test_a_changed_threshold_in_a_file_changes_the_result(tmp_path):
    data, rules = market("id,amount; A,6; B,3; C,1"), tmp_path / "capped.rules"
    for cap, expected in (("40%", [0.4, 0.4, 0.2]), ("50%", [0.5, 0.375, 0.125])):
        rules.write_text(f'language 1\nindex C "C" extends "market_value" {{}}\nparam issuer_cap = {cap}\n')
        assert list(weights(load(rules).review(data, DAY)).values()) == approx(expected)


def test_members_join_leave_and_stay():
    members = table("id,weight; A,0.5; B,0.5")
    rules = "require large: size >= USD 30 to enter, USD 20 to stay"
    result = index(rules).review(market("id,amount; A,20; B,10; C,20; D,60"), DAY, members=members)
    changes = result.changes.set_index("id")
    assert changes["change"].to_dict() == {"D": "joins", "B": "leaves", "A": "stays"}
    assert changes["rule"]["B"] == "large"
    assert result.manifest["summary"]["series"]["T"]["turnover"] == approx(0.75)


def test_members_from_constituents_are_those_of_the_last_rebalance_with_their_history():
    members = table("rebalance_date,id; 2023-10-31,A; 2023-10-31,B; 2023-11-30,A; 2023-11-30,C; 2024-02-29,D")
    data = market("id; A; B; C; D")
    for test, expected in [("member", "AC"), ("last_joined = 2023-10-31", "AB"), ("last_left = 2023-11-30", "B")]:
        assert "".join(weights(index(f"require it: {test}").review(data, DAY, members=members))) == expected


def test_a_missing_column_names_the_rule_that_needs_it():
    with pytest.raises(DataError, match=r"bonds has no column sector, needed for rule firms \(test.rules:4\)"):
        chosen("require firms: sector is corporate", "id; A")


def test_an_absent_column_that_may_be_blank_is_named_when_nothing_is_left():
    with pytest.raises(UnmetRulesError, match="no bond is left") as refusal:
        chosen("require green: features has ctd", "id; A")
    assert "bonds has no column features, so it counts as blank in rule green" in refusal.value.__notes__[0]


@pytest.mark.parametrize(
    ("rules", "largest", "is_doubted"),
    [
        ("require large: size >= USD 300m", 1_000_000, True),
        ("require large: size >= USD 300m", 250_000_000, False),
        ("require large: size >= USD 600k\nrequire high: coupon > 50%", 1_000_000, False),
    ],
)
def test_amounts_that_may_be_in_thousands_are_named_when_a_test_of_size_leaves_nothing(rules, largest, is_doubted):
    with pytest.raises(UnmetRulesError, match="no bond is left") as refusal:
        chosen(rules, f"id,amount; A,{largest}; B,500000")
    assert (f"The largest amount is {largest:,}" in str(refusal.value)) is is_doubted


def test_a_bond_with_no_yield_does_not_stop_the_others():
    bonds = "id,coupon,issue_date,maturity; A,5,2020-01-31,2030-01-31; Perpetual,5,2020-01-31,"
    result = index("require at_par: round(yield, 1 bp) = 5%").review(market(bonds), DAY)
    assert list(weights(result)) == ["A"]
    assert "perpetual" in result.decisions["reason"][1]


def test_a_declared_price_column_is_carried_forward():
    prices = "date,id,price,venue; 2024-01-30,A,100,open; 2024-01-31,A,100,; 2024-01-31,B,100,shut"
    rules = "column venue in prices: [open, shut]\nrequire traded: venue is open"
    assert chosen(rules, "id; A; B", prices=prices) == "A"


class TestKnownFaults:
    def test_nothing_is_rounded_before_capping(self):
        result = index("weight by size cap bonds at 50%").review(market("id,amount; A,50006; B,29997; C,19997"), DAY)
        assert list(weights(result).values()) == approx([0.5, 0.30000600072, 0.19999399928], abs=1e-11)

    def test_receivers_with_no_weight(self):
        data = market("id,amount; A,6; B,4; C,0")
        with pytest.raises(UnmetRulesError, match="cannot meet a cap of 40%"):
            index("weight by size cap bonds at 40%").review(data, DAY)
        fallback = index("weight by size cap bonds at 40% otherwise equal").review(data, DAY)
        assert weights(fallback) == approx({"A": 0.5, "B": 0.5})

    def test_an_infeasible_cap_names_one_that_would_do(self):
        with pytest.raises(UnmetRulesError, match=r"3 issuers cannot meet a cap of 30%; 33.33% would do"):
            chosen("weight by size cap issuers at 30%", "id; A; B; C")

    def test_a_later_cap_cannot_silently_undo_an_earlier_one(self):
        data = market("id,amount,country; A,4,BR; B,4,BR; C,1.5,MX; D,0.5,MX")
        caps = "cap issuers at 35% cap countries at 50%"
        with pytest.raises(UnmetRulesError, match=r"undid the cap of 35% on issuers: C is at 37\.5%"):
            index(f"weight by size {caps}").review(data, DAY)
        repeated = index(f"weight by size repeat {{ {caps} }}").review(data, DAY)
        assert weights(repeated) == approx({"A": 0.25, "B": 0.25, "C": 0.35, "D": 0.15})

    def test_missing_scores_are_not_selected(self):
        assert chosen(SCORE + "select best: top 3 bonds by score descending", "id,score; A,5; B,; C,3") == "AC"

    @pytest.mark.parametrize(("part", "expected"), [("low", "A"), ("middle", "B"), ("high", "C")])
    def test_missing_values_do_not_shift_quantiles(self, part, expected):
        rules = f"split third into [low, middle, high] by score ascending\nrequire it: third is {part}"
        assert chosen(SCORE + rules, "id,score; A,1; B,2; C,3; D,") == expected

    def test_ranking_without_a_group(self):
        assert chosen(SCORE + "select best: top 1 bond by score descending", "id,score; A,1; B,3; C,2") == "B"

    @pytest.mark.parametrize("value", ["nan", "inf", float("nan"), float("inf")])
    def test_a_parameter_must_be_finite(self, value):
        with pytest.raises(RulebookError, match="issuer_cap"):
            load("market_value", {"issuer_cap": value})

    def test_namibia_survives_loading_grouping_and_output(self, tmp_path):
        for name, frame in market("id,amount,country; A,6,NA; B,2,NA; C,2,ZA").items():
            frame.to_csv(tmp_path / f"{name}.csv", index=False)
        result = index("weight by size cap countries at 60%").review(tmp_path, DAY, out=tmp_path / "out")
        assert weights(result) == approx({"A": 0.45, "B": 0.15, "C": 0.4})
        assert result.constituents["country"].tolist() == ["NA", "NA", "ZA"]


JUNK = "let junk = rating_sp < BBB-\nweight by market_value\n"
RATED = "id,amount,rating_sp;A,3000,A;B,1000,A;C,3000,BB;D,1000,BB"


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        ("cap junk at 20%", [0.6, 0.2, 0.15, 0.05]),
        ("cap junk at 60%", [0.375, 0.125, 0.375, 0.125]),
        ("floor junk at 80%", [0.15, 0.05, 0.6, 0.2]),
    ],
)
def test_a_limit_on_a_test_bounds_the_total_of_those_that_pass(limit, expected):
    found = weights(index(JUNK + limit).review(market(RATED), "2024-01-31"))
    assert list(found.values()) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("limit", "rating", "message"),
    [("cap", "BB", "one junk total cannot meet a cap of 20%"), ("floor", "A", "no bond is junk")],
)
def test_a_limit_on_a_test_that_cannot_be_met(limit, rating, message):
    with pytest.raises(UnmetRulesError, match=message):
        index(f"{JUNK}{limit} junk at 20%").review(market(f"id,rating_sp;A,{rating};B,{rating}"), "2024-01-31")


def test_a_look_back_before_the_data_names_its_day():
    rules = index("require rising: price > price as of (selection_day - 1 month)")
    with pytest.raises(UnmetRulesError, match="missing: price as of 2023-12-31"):
        rules.review(market("id;A"), "2024-01-31")


@pytest.mark.parametrize(("test", "expected"), [("defaulted", ["B"]), ("defaulted as of selection_day", ["A", "B"])])
def test_a_review_knows_events_up_to_its_rebalance_unless_it_asks_for_a_day(test, expected):
    rules = f"schedule monthly {{ select on 3rd last weekday rebalance on last weekday }} exclude bad: {test}"
    data = market("id; A; B", events="date,id,event; 2024-02-29,A,default")
    assert list(weights(index(rules).run(data, "2024-02-01", "2024-02-29"))) == expected


def test_members_have_weights_for_all_or_none():
    with pytest.raises(DataError, match="no weight for B"):
        index().review(market("id; A; B"), "2024-01-31", members=table("id,weight; A,0.9; B,"))


def test_a_member_that_cannot_be_valued_is_named():
    data = market("id; A; B")
    data["prices"] = data["prices"].query("id == 'A'")
    result = index("require priced: known(price)").review(data, "2024-01-31", members=table("id,weight; A,.5; B,.5"))
    assert any(warning.endswith("count for nothing in the turnover: B") for warning in result.warnings)


def in_march(rules, bonds="id; A; B", prices="date,id,price"):
    return weights(index(rules).run(market(bonds, prices), "2024-03-01", "2024-03-29"))


def test_a_look_back_in_one_rule_brings_no_matured_bond_into_another():
    bonds = "id,country,maturity; A,BR,2040-01-15; B,MX,2040-01-15; OLD,BR,2024-02-15"
    rules = """require then: known(price as of (selection_day - 1 month - 28 days))
        weight by sum(size among currency is USD) per country"""
    assert in_march(rules, bonds) == approx({"A": 0.5, "B": 0.5})


@pytest.mark.parametrize(
    "rules",
    [
        "let gain = price / price as of (today - 1 month)  weight by gain as of (selection_day - 28 days)",
        """schedule monthly { select on 3rd last weekday rebalance on last weekday }
        param back = 1 day, 20 days from 2024-03-29  weight by price as of (selection_day - back)""",
    ],
)
def test_the_day_of_an_as_of(rules):
    """A stands at twice its price from 02-15 to 03-14."""
    prices = "date,id,price; 2024-02-15,A,200; 2024-03-15,A,100"
    assert in_march(rules, prices=prices) == approx({"A": 2 / 3, "B": 1 / 3})


def test_the_rebalance_day_decides_a_parameter_of_the_selection_day():
    rules = """param lag = 1 day, 7 days from 2024-03-20
        schedule monthly { select on rebalance_day - lag  rebalance on 3rd friday }"""
    days = index(rules).schedule("2024-03-01", "2024-04-30")["selection_date"]
    assert days.dt.strftime("%m-%d").tolist() == ["03-14", "04-12"]


@pytest.mark.parametrize(
    "count",
    [
        "count(bonds among currency is USD) as of (selection_day - 4 months)",
        "(count(bonds among live) as of (today - 1 month)) as of (selection_day - 3 months)",
    ],
)
def test_among_counts_the_bonds_outstanding_on_the_day_of_its_as_of(count):
    bonds = """id,issue_date,maturity; A,2020-01-15,2040-01-15; OLD,2020-01-15,2023-12-15; OLDER,2020-01-15,2023-12-10
        NEW,2024-01-10,2040-01-15"""
    assert list(in_march(f"ensure three: {count} = 3", bonds)) == ["A", "NEW"]


def test_a_provisional_cap_does_not_forbid_a_negative_weight_below_it():
    rules = """
        weight by market_value
        provisional cap bonds at 60%
        weight by -weight / 2 if id is "B" else weight allow negative
    """
    result = index(rules).review(market("id,amount; A,3000; B,1000"), "2024-01-31")
    assert weights(result) == pytest.approx({"A": 1.5, "B": -0.5})  # 60% and -20%, over their total of 40%


def test_the_members_of_an_earlier_day_include_one_that_had_been_repaid():
    """A matures on 9 February and leaves on the 29th. On the 15th there were three members."""
    rules = 'weight by 1 if id is "B" else count(bonds among member) as of min(2024-02-15, selection_day) + 1'
    data = market("id,maturity;A,2024-02-09;B,2040-01-15;C,2040-01-15", "date,id,price;2024-03-29,B,100")
    assert weights(index(rules).run(data), "2024-03-29") == pytest.approx({"B": 1 / 5, "C": 4 / 5})


@pytest.mark.parametrize(("size", "counted"), [("size", 3), ("(size as of selection_day)", 2)])
def test_a_substitute_issued_after_the_selection_day_has_a_size_outside_as_of(size, counted):
    rules = f"""schedule monthly {{ select on 3rd last weekday rebalance on last weekday }}
    weight by 1 if id is "A" else count(bonds among member where {size} > USD 0) + 1"""
    data = market(
        "id,issue_date;A,2020-01-01;B,2020-01-01;C,2020-01-01;NEW,2024-02-28",
        "date,id,price;2024-01-26,A,100;2024-01-26,B,100;2024-01-26,C,100;2024-02-29,A,100",
        overrides="from,id,action,reason;2024-02-28,C,exclude,exchanged;2024-02-28,NEW,include,in its place",
    )
    assert weights(index(rules).run(data), "2024-02-29")["A"] == pytest.approx(1 / (counted + 2))


def test_the_live_bonds_of_the_rebalance_day_include_a_later_issue():
    rules = """schedule monthly { select on 3rd last weekday rebalance on last weekday }
    weight by 1 if id is "A" else count(bonds among live) as of rebalance_day + count(bonds among size > USD 0)"""
    data = market(
        "id,issue_date;A,2020-01-01;B,2020-01-01;C,2024-01-30", "date,id,price;2024-01-26,A,100;2024-01-26,B,100"
    )
    result = index(rules).run(data, DAY, DAY)
    assert weights(result) == pytest.approx({"A": 1 / 6, "B": (3 + 2) / 6})
    assert list(result.decisions["id"]) == ["A", "B"]
