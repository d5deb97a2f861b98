"""Levels between reviews. Every run starts on Wednesday 2024-01-31; the next rebalance is on 02-29."""

import pandas as pd
import pytest
from pytest import approx

from rulebook import UnmetRulesError, load
from rulebook.market.sample import sample_market
from tests.engine.build import index, levels, market, weights

# 7.2% accrues 0.02 a day under 30/360; from 2023-08-15 to 2024-01-31 that is 166 days, or 3.32.
PAYER = "id,coupon,maturity,ex_days; A,7.2,2030-02-15,{}"
OPENING = 103.32


def run(data, rules="", end="2024-03-01", **options):
    return index(rules).run(data, "2024-01-31", end, **options)


def values(data, rules="", opening=OPENING):
    """The level, as the value of a holding of 100."""
    return {day: level * opening / 100 for day, level in levels(run(data, rules)).items()}


def test_a_coupon_is_cash_until_the_rebalance_reinvests_it():
    found = values(market(PAYER.format(0), "date,id,price; 2024-03-01,A,110"))
    assert (found["02-14"], found["02-15"], found["02-29"]) == approx((103.58, 103.6, 103.88))
    assert found["03-01"] == approx(103.88 * 110.32 / 100.28)


def test_going_ex_coupon_does_not_move_a_holder():
    assert values(market(PAYER.format(7))) == approx(values(market(PAYER.format(0))))


def test_a_buyer_in_the_ex_period_gets_no_coupon():
    found = values(market(PAYER.format(20)), opening=100 + 3.32 - 3.6)
    assert (found["02-14"], found["02-15"]) == approx((99.98, 100))


def test_a_sink_pays_par_and_the_coupon_is_on_the_face_before_it():
    data = market(PAYER.format(0), "date,id,price; 2024-02-01,A,80", sinks="date,id,fraction; 2024-02-15,A,0.25")
    assert values(data)["02-15"] == approx(0.75 * 80 + 25 + 3.6)


def test_maturity_pays_par_and_the_last_coupon():
    data = market("id,coupon,maturity; A,7.2,2024-02-15", "date,id,price; 2024-02-01,A,99")
    assert levels(run(data, end="2024-02-20"))["02-20"] == approx(100 * 103.6 / OPENING)


def test_a_bond_that_sinks_to_nothing_is_cash_and_no_longer_quoted():
    data = market("id; A; B", "date,id,price; 2024-02-10,A,90", sinks="date,id,fraction; 2024-02-06,A,1")
    found = levels(run(data, "calculate every weekday\ncalculate every calendar day when any(quoted)"))
    assert found["02-12"] == approx(100)
    assert "02-10" not in found


def test_a_bond_that_sinks_to_nothing_before_the_rebalance_is_no_candidate():
    rules = "schedule monthly { select on 5th last weekday rebalance on last weekday }"
    prices = "date,id,price; 2024-01-02,A,100; 2024-01-02,B,100; 2024-01-02,C,100"
    result = run(market("id; A; B; C", prices, sinks="date,id,fraction; 2024-02-27,A,1"), rules)
    assert weights(result) == approx({"B": 0.5, "C": 0.5})


@pytest.mark.parametrize(("price", "paid"), [("101", 101), ("", 100)])
def test_a_redemption_pays_its_price_and_accrued_to_its_own_date(price, paid):
    data = market(PAYER.format(0), events=f"date,id,event,price; 2024-02-10,A,redemption,{price}")
    found = levels(run(data, end="2024-02-20"))
    assert (found["02-12"], found["02-20"]) == approx([100 * (paid + 3.5) / OPENING] * 2)


@pytest.mark.parametrize("start", ["2024-01-31", "2024-05-31"])
def test_a_coupon_that_settlement_passed_at_a_rebalance_is_not_paid_again_as_accrued(start):
    # Friday 05-31 settles on Monday 06-03, after the coupon of 06-02: at 100.02, for a holder or a new buyer.
    events = "date,id,event,price; 2024-06-01,A,redemption,100"
    data = market("id,coupon,maturity; A,7.2,2030-06-02", events=events)
    found = levels(index("settle on 1 weekday after today").run(data, start, "2024-06-03"))
    # The call pays 100 and 179 days' interest, less the 180 days of the coupon.
    assert found["06-03"] / found["05-31"] == approx(99.98 / 100.02)


def test_trading_flat_stops_interest_until_a_cure():
    found = values(market(PAYER.format(0), events="date,id,event; 2024-02-05,A,flat; 2024-02-20,A,cure"))
    assert (found["02-02"], found["02-05"], found["02-15"], found["02-20"]) == approx((103.34, 100, 100, 100.1))


def test_foreign_cash_is_converted_on_the_day_it_is_paid():
    bonds = "id,coupon,maturity,currency; A,7.2,2030-02-15,EUR"
    data = market(bonds, fx="date,currency,usd; 2024-01-31,EUR,1; 2024-02-15,EUR,1.1; 2024-02-16,EUR,1.2")
    assert values(data)["02-16"] == approx(100.02 * 1.2 + 3.6 * 1.1)


def test_a_dirty_price_stands_on_its_day_and_accrues_from_there():
    found = values(market(PAYER.format(0), "date,id,dirty_price; 2024-01-31,A,103.32; 2024-02-02,A,105"))
    assert (found["02-02"], found["02-05"], found["02-15"]) == approx((105, 105.06, 105.26))


def test_supplied_accrued_wins_on_its_own_day_only():
    found = values(market(PAYER.format(0), "date,id,price,accrued; 2024-02-02,A,100,5"))
    assert (found["02-02"], found["02-05"]) == approx((105, 103.4))


def test_a_level_that_cannot_be_worked_out_is_refused():
    with pytest.raises(UnmetRulesError, match="2024-02-01: T has no level; missing"):
        run(market("id; A", rates="date,name,rate; 2024-02-02,repo,1"), 'level = start(level) * (1 + rate("repo"))')


def test_a_published_level_rounds_halves_away_from_zero():
    result = run(market("id; A", "date,id,price; 2024-02-01,A,100.125"), "publish 2 decimals", "2024-02-01")
    assert result.levels["level"].tolist() == [100, 100.13]


def test_a_sub_index_has_its_own_return_and_stands_still_when_empty():
    rules = 'subindex BRAZIL "B" where country is BR\nsubindex PERU "P" where country is PE'
    result = run(market("id,country; A,BR; B,MX", "date,id,price; 2024-02-01,A,110"), rules)
    assert [levels(result, code)["02-01"] for code in ("T", "BRAZIL", "PERU")] == approx([105, 110, 100])


def test_statistics_of_a_par_bond():
    """A 10% annual bond with two years left, at par: its modified duration is (10/1.1 + 2 x 110/1.21) / 100 / 1.1."""
    statistics = run(market("id,coupon,frequency,maturity; A,10,1,2026-01-31")).statistics.iloc[0]
    duration = (10 / 1.1 + 2 * 110 / 1.21) / 100 / 1.1
    assert statistics[["count", "market_value", "yield", "duration"]].tolist() == approx([1, 1000, 0.1, duration])


def test_turnover_and_cost_at_a_rebalance():
    rules = """require priced: known(price) weight bonds equally
        cost = sum(max(weight - held(value) / held(sum(value)), 0) * 1%)
        series NET "Net" = start(NET) * level / start(level) * (1 - cost)"""
    result = run(market("id; A; B", "date,id,price; 2024-02-29,A,150"), rules)
    assert result.statistics.set_index("date").loc["2024-02-29", ["turnover", "cost"]].tolist() == approx([0.1, 0.001])
    assert (levels(result)["02-29"], levels(result, "NET")["02-29"]) == approx((125, 125 * 0.999))
    assert weights(result) == approx({"A": 0.5, "B": 0.5})


def test_contributions_are_weight_times_return():
    holdings = run(
        market("id,amount; A,3; B,1", "date,id,price; 2024-02-01,A,104; 2024-02-01,B,90"), holdings=True
    ).holdings
    day = holdings[holdings["date"] == "2024-02-01"]
    assert day["contribution"].tolist() == approx([0.03, -0.025])
    assert day["weight"].tolist() == approx([312 / 402, 90 / 402])


@pytest.mark.parametrize(
    "name", ["bloomberg_emted", "dbiq_em_liquid_balanced", "mvis_em_aggregate", "solactive_em_hedged"]
)
def test_contributions_add_up_to_the_return(name):
    result = load(name).run(sample_market(), "2023-05-01", "2023-12-08", holdings=True, analytics=False)
    added = result.holdings.pivot_table(index="date", columns="series", values="contribution", aggfunc="sum")
    returns = result.levels.pivot(index="date", columns="series", values="unrounded").pct_change().fillna(0)
    pd.testing.assert_frame_equal(added, returns[added.columns], rtol=0, atol=1e-12)
    not_from_a_bond = result.holdings[result.holdings["id"] == ""]
    assert not_from_a_bond.empty != (name == "dbiq_em_liquid_balanced")  # only its formula charges for trading


@pytest.mark.parametrize(("further", "level", "warned"), [("", 100, True), ("; 2024-02-19,A,redemption,30", 65, False)])
def test_a_defaulted_bond_is_not_repaid_at_par_without_a_word(further, level, warned):
    events = "date,id,event,price; 2024-02-05,A,default," + further
    result = index().run(market("id,maturity; A,2024-02-20; B,2040-01-15", events=events), end="2024-02-21")
    assert levels(result)["02-21"] == approx(level)
    assert any("though in default: A" in warning for warning in result.warnings) == warned


def test_a_supplied_accrued_that_has_passed_the_coupon_does_not_cost_a_redemption_its_interest():
    """Redeemed on the eve of its coupon, the bond has accrued for 179 days. To 02-01 it was also 166."""
    prices = "date,id,price,accrued; 2024-02-14,A,100,0"
    data = market(PAYER.format(0), prices, events="date,id,event,price; 2024-02-14,A,redemption,100")
    result = run(data, "settle on today + 1 day", end="2024-02-16")
    assert levels(result)["02-16"] == approx(100 * 103.58 / OPENING)


def test_a_reinvestment_does_not_depend_on_where_the_run_ends():
    """The coupon of 02-15 is reinvested on 02-16, ten weekdays before March, and then shares in the rise."""
    data = market(PAYER.format(0), "date,id,price; 2024-02-26,A,120")
    result = run(data, "reinvest on 10 weekdays before first weekday", end="2024-02-26")
    assert levels(result)["02-26"] == approx(100 * 103.62 / OPENING * 120.22 / 100.02)


def test_a_matured_bond_is_counted_until_its_cash_is_reinvested():
    data = market("id,maturity; A,2024-02-13; B,2040-01-15")
    counts = levels(run(data, 'reinvest on 3rd friday  series N "N" = count(bonds)'), "N")
    assert (counts["02-16"], counts["02-19"]) == (2, 1)


@pytest.mark.parametrize("bond", "AB")
def test_a_claw_back_is_on_the_face_held_before_cash_is_reinvested(bond):
    events = f"date,id,event,price; 2024-02-05,{bond},missed_coupon,4; 2024-02-12,B,redemption,100"
    rules = "reinvest on 3rd friday  on missed_coupon: claw back event_price"
    assert levels(run(market("id; A; B", events=events), rules))["03-01"] == approx(98)
