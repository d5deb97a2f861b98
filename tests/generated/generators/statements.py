"""Statements, by the part of a program that they stand in. Each table gives the odds of its templates.

Holes are those of `expressions`. `NAME` becomes a new name, and `DATE` a day of the run.
"""

FACTS = ["currency EUR", "base 1000", "price bid", "price ask", "publish 2 decimals", "publish 7 decimals"]
FACTS += ["price bid, mid where sector is sovereign, ask where currency is not USD"]

DECLARATIONS = [
    "column score: number",
    "column spread in prices: percent",
    "column stance in countries: [open, closed]",
    "param style in [broad, narrow] = broad, narrow from DATE",
    "tags [green]",
    "function growth(x) = x / start(x)",
    "function blend(x, y) = (x + half(y)) / 1.5",
    "function half(x) = x / 2",
    "calendar exchange = XNYS closed [24 december]",
    "calendar joint = exchange and XFED open [4 july, 1 january]",
    "column sales in issuers: number",
    "param tilt = 1.5, 0.5 from DATE",
    "param minimum = USD 600m, EUR 900m from DATE",
    "list watched of countries = [Mexico, PL], [Poland, Hungary] from DATE",
]

DAYS = {
    "select on last weekday rebalance on last weekday": 3,
    "select on 3rd last weekday rebalance on last weekday": 3,
    "select on 4 exchange days before rebalance_day rebalance on last exchange day": 2,
    "select on 3rd friday rebalance on last calendar day": 1,
    "select on last weekday rebalance on 1 weekday after last weekday": 1,
}
# Schedules with several reviews a month, or with single dates.
FREQUENT_DAYS = {
    "select on today rebalance every friday": 2,
    "select on 2 exchange days before rebalance_day rebalance every friday or previous exchange day": 3,
    "select on 7 weekdays before rebalance_day rebalance every monday or next exchange day also [DATE]": 2,
    "select on 1 weekday before today rebalance every monday, thursday": 1,
    "select on 3 weekdays before rebalance_day rebalance every 2 weeks from DATE or next exchange day": 2,
    "select on rebalance_day rebalance every 10 days from DATE": 1,
    "select on 2 weekdays before rebalance_day rebalance on [15th calendar day, last exchange day]": 2,
    "select on 2 weekdays before rebalance_day rebalance on [2nd friday, 4th friday, DATE]": 1,
    "select on 2 exchange days before rebalance_day rebalance every exchange day": 1,
}
FULLER_DAYS = {
    "select on 9 weekdays before rebalance_day rebalance at last monthly review": 2,
    "select on today rebalance at 2nd monthly review": 1,
    "select on 3rd friday rebalance on last weekday": 1,
}
RECONSTITUTION_MONTHS = ["march, june, september, december", "february, april, june, august, october, december"]

# One choice from each table. An empty one leaves the default.
TERMS = [
    {
        "": 5,
        "calculate every exchange day": 1,
        "calculate every calendar day": 1,
        "calculate every tuesday\ncalculate every friday": 2,
        "calculate every monday\ncalculate every weekday when any(quoted and sector is sovereign)": 1,
    },
    {
        "": 4,
        "settle on 1 weekday after today": 2,
        "settle on 3 exchange days after today": 2,
        "settle on today + 2 days": 1,
        "param lag = 3 days, 1 day from DATE\nsettle on today + lag": 1,
        "settle on last calendar day + 1 day if today >= last weekday else today + 1 day": 1,
    },
    {
        "": 6,
        "reinvest on 2nd friday": 3,
        "reinvest on first calendar day + 9 days": 1,
        "reinvest on 1 wednesday after today": 1,
        "reinvest every friday": 1,
        "reinvest every weekday": 0.2,
        "reinvest every exchange day": 0.2,
    },
    {"": 10, "stop rebalancing after DATE + 2 weeks": 1},
    {"": 10, "stop calculating after DATE + 1 month": 1},
    {"": 4, "stop accruing while defaulted or ratings has D": 1, "stop accruing while flat": 1},
    {
        "": 3,
        "on redemption: redeem at first_known(event_price, ask)": 1,
        "on redemption where known(event_price): redeem at min(event_price, bid)": 1,
    },
    {
        "": 2,
        "on exchange, partial_redemption where fraction >= 75%: redeem at event_price": 2,
        "on exchange: redeem at price * tilt": 1,
    },
    {"": 4, "on default where sector is not sovereign: redeem at bid": 1},
    {"": 1, "on missed_coupon: claw back event_price": 1},
    {"": 2, "on removal: redeem at bid": 1},
]

PRICED = {"": 2, "require NAME: quote_date >= selection_day - 7 days": 1}

# The bonds B00 and B01 pass most of these, so that something is left to weight.
CHOOSING = {
    'require NAME: {test} or {test} or id in ["B00", "B01"]': 4,
    'exclude NAME: {test} and {test} and id not in ["B00", "B01"]': 3,
    'require NAME: size >= USD 700m to enter, USD 400m to stay or id in ["B00", "B01"]': 1,
    "exclude NAME: defaulted": 1,
    'require NAME: price >= at_base(mean(price)) or id in ["B00", "B01"]': 1,
    "keep NAME: {test}": 2,
    "keep NAME: member and last_joined > rebalance_day - 45 days": 1,
    "select NAME: top 6 bonds by {positive} descending": 1,
    "select NAME: top (4 to enter, 6 to stay) bonds by {sure} descending, {number} ascending": 1,
    "select NAME: top 2 bonds per {group} by {positive} ascending, maturity descending": 1,
    "select NAME: top 3 countries by sum({varying}) per country descending": 1,
    "select NAME: top 3 issuers per region by count(bonds) per issuer descending": 0.5,
    "select NAME: drop bonds by {positive} descending until count(bonds) <= 5 or max(weight) >= 31%": 1,
    "select NAME: drop issuers by max({varying}) per issuer ascending\n"
    "until count(issuers) <= 4 or sum(weight * price) >= first_known(after_base(sum(weight * price)), 99)": 1,
    "ensure NAME: count(bonds) >= 2 or {test}": 0.5,
}
SPLITS = [
    "split NAME into [low, high] by {positive} ascending",
    "split NAME into [one, two, three] per sector by {sure} descending, {number} ascending",
]

FIRST_WEIGHTS = {
    "weight by market_value": 4,
    "weight equally": 2,
    "weight by {positive}": 4,
    "weight {group} equally": 1,
}
PARENT_WEIGHTS = {
    "weight by parent_weight": 2,
    "weight by 1% + parent_weight + parent_turnover": 2,
    "require NAME: in_parent\nweight by parent_weight * {positive}": 1,
    "weight by {positive} + parent_weight": 2,
}
FURTHER_WEIGHTS = {
    "weight by weight * {positive}": 3,
    "weight {group} equally": 1,
    "weight countries by gdp(1)": 1,
    "weight issuers by sum({varying}) per issuer": 1,
    "weight countries within sector equally": 1,
    "weight bonds within {group} by {positive}": 1,
    'weight by 0% if {sure} and id not in ["B00", "B01"] else weight': 1,
}
SHORT_WEIGHTS = 'weight by -weight / 20 if id is "B03" else weight allow negative'

LIMITS = {
    "cap bonds at 22% otherwise equal": 3,
    "cap issuers at 30% otherwise equal": 3,
    "cap {group} at 45% otherwise equal": 3,
    "cap bonds at max(round_up(130% / count(bonds), 1%), 15%)": 1,
    "cap bonds at 15% where sector is corporate": 2,
    "cap bonds at 60% within {group} otherwise equal": 2,
    "cap countries at 35% spill to same region, then all otherwise equal": 2,
    "cap countries at 35% spill to same region, then up to 15%, then all otherwise equal": 1,
    "cap bonds at 25% spill to {sure}, then all otherwise equal": 2,
    "cap corporate_bond at 30%": 2,
    "cap bonds at 22% cut to 18% otherwise equal": 2,
    "cap issuers at 60% cut to 45% within {group} otherwise equal": 1,
    "floor bonds at 7% otherwise equal": 2,
    "floor {group} at 10% otherwise equal": 2,
    "floor bonds at 20% within sector otherwise equal": 1,
    "floor bonds at 9% where sector is corporate": 1,
    "floor countries at 15% draw from same region, then all, then capped": 1,
    "floor bonds at 7% draw from {sure}, then all otherwise equal": 1,
}
# Limits that work together.
JOINT_LIMITS = {
    "cap countries at 35% otherwise equal\nfloor countries at 14%": 3,
    "cap bonds at 20% otherwise equal\nfloor bonds at 9% otherwise equal": 2,
    "repeat up to 200 passes {\ncap bonds at 30% otherwise equal\ncap countries at 45% otherwise equal\n}": 3,
    "repeat up to 200 passes {\ncap issuers at 35% otherwise equal\ncap sectors at 60% otherwise equal\n}": 2,
    "repeat up to 200 passes {\ncap bonds at 15% where corporate_bond spill to corporate_bond for 2 passes, then all\n"
    "cap countries at 50% otherwise equal\n}": 2,
    "repeat up to 200 passes {\ncap bonds at 40% otherwise equal\ncap bonds above 20% at 70%\n}": 2,
    "solve {\ncap 2 largest bonds at 70%\ncap {group} at 100%\nfloor bonds at weight - 5%\n}": 1,
    "let NAME_was = sum(weight * tilt)\nparam NAME_gap = 1%\nsolve nearest to {positive} {\n"
    "ensure NAME: abs(sum(weight * tilt) - NAME_was) <= NAME_gap\nrelax NAME_gap by 20% up to 100%\n}": 2,
    "solve maximising sum(weight * tilt) {\ncap bonds at weight + 10%\nfloor bonds at weight / 2\n}": 2,
    "param NAME_most = 2%\nsolve for countries minimising sum(weight * price) {\nfloor bonds at weight / 2\n"
    "ensure NAME: turnover <= NAME_most\nrelax NAME_most by 7% up to 100%\n}": 2,
    "param NAME_most = 2%\nparam NAME_cap = 12%\nsolve {\ncap bonds at NAME_cap\n"
    "ensure NAME: turnover <= NAME_most\nrelax NAME_most by 15% up to 100%, NAME_cap by 9% up to 100%\n}": 3,
}

FIX_FACES = {
    "": 3,
    "fix faces on rebalance_day": 2,
    "fix faces on rebalance_day using ask if joiner else bid": 1,
    "fix faces on selection_day using bid": 1,
}
COSTS = {
    "cost = 10 bp * sum(weight where joiner)": 1,
    "cost = spread_cost()": 1,
    "cost = 1 bp * min({total}, 50)": 2,
    "cost = 20 bp * sum(max(weight - first_known(held(value) / held(sum(value + cash)), 0), 0))": 2,
    "cost = sum(weight * ((ask - bid) / bid) as of rebalance_day) + 1 bp * count(bonds among leaver)": 1,
}

# `SELF` is the series that the formula calculates.
RETURNS = {
    "start(SELF) * sum(value + cash) / start(sum(value))": 3,
    "start(SELF) * sum(value + cash) / start(sum(value)) * (1 - cost)": 2,
    "previous(SELF) * first_known(sum(value + cash) / previous(sum(value + cash)), 1)": 2,
    "start(SELF) * sum(weight * (value + cash) / start(value))": 3,
    "start(SELF) * sum(final_weight * price / start(price))": 2,
    "start(SELF) * mean(first_known(final_weight / first_weight, 1) * price / start(price))": 1,
    "start(SELF) * sum(weight * price / price as of rebalance_day)": 1,
    "start(SELF) * sum(price / 100 * face * fx + principal) / start(sum(price / 100 * face * fx))": 1,
    "start(SELF) * sum(value * (0.99 if leaver else 1) + cash) / start(sum(value * (1.01 if joiner else 1)))": 2,
    "start(SELF) * (sum(value + cash) / start(sum(value)) - running_sum(1 bp * (today - previous(today)) / 1 day))": 1,
    "start(SELF) * (sum(value + cash) / start(sum(value)) - 1 bp * (today - rebalance_day) / 1 day)": 1,
    "start(SELF) * (0.5 + 0.5 * min({total}, 3))": 2,
    "start(SELF) * blend(sum(weight * growth(price)), min({total}, 3))": 2,
    "total_return(SELF)": 1,
    "price_return(SELF)": 1,
    "local_return(SELF)": 1,
    "with_exposure(SELF, tilt)": 0.5,
    "total_return_revalued(SELF)": 1,
    "total_return(SELF) * at_base(fx_rate(GBP)) / start(fx_rate(GBP))": 0.5,
    "hedged(SELF, tilt, 1 month)": 2,
    "hedged_into(SELF, GBP, 50%, 1 month)": 1,
    "hedged_into(SELF, EUR, 100%, 1 month)": 1,
    "total_return(SELF) + start(SELF) * hedge_return(value_on(1 weekday before rebalance_day), 1 month)": 1,
    'total_return_with_interest(SELF, rate("overnight"), 360 days)': 2,
    "total_return(SELF) * entry_factor(ask)": 2,
    "hedged_pro_rata(SELF, tilt, 3 months)": 1,
}
VIEWS = {
    'net_of_fee(SELF, rate("overnight"), 360 days)': 1,
    "level * start(SELF / level) * start(fx_rate(GBP)) / fx_rate(GBP)": 1,
    "start(SELF) * level / start(level) * (1 - cost)": 1,
}
VIEWS |= {
    "in_currency(SELF, GBP)": 0.5,
    "net_of_cost(SELF)": 0.5,
    'leveraged(SELF, 2, rate("overnight"), 360 days)': 0.5,
}
AGAINST_THE_PARENT = "start(SELF) * (1 + level / start(level) - BROAD * RATE / start(BROAD * RATE))"
STATISTICS = {"{total}": 4, "sum({varying})": 4, "sum(weight * {positive})": 2}
STATISTICS |= {
    "sum(first_known({number}, 0) * ask / bid)": 2,
    "sum(first_known(duration_to_worst + yield_to_worst, 0))": 2,
}
SUBINDICES = {"where {sure}": 3, "per sector": 1, "per (currency, sector) where {sure}": 1}
SUBINDICES |= {"share (25% if {sure} else 100%)": 1, "share (0% if {sure} else min({positive} / 3, 1)) where {sure}": 1}
SUBINDICES |= {f"where {sign}price >= 100 to enter, 97 to stay": 1 for sign in ("", "not ")}

LEG_FILTERS = {"LONG": "require NAME: sector is not sovereign", "SHORT": "require NAME: sector is not corporate"}
HEDGE_WEIGHTS = {
    "weight by 1% + sum(weight from LONG) per country": 1,
    "weight by sum(weight * {positive:anyone} from LONG) nearest by coupon": 2,
    "weight by {positive} + count(bonds from LONG where {test:anyone})": 1,
}
LEG_LEVELS = {
    "level = long_short(level, LONG, SHORT)": 0.5,
    "level = at_rebalance(level) * (LONG / at_rebalance(LONG) + SHORT / at_rebalance(SHORT)) / 2": 1,
    "level = start(level) * (1 + LONG / start(LONG) - SHORT / start(SHORT) / 2 - 0.5 - cost)": 1,
    "level = previous(level) * (LONG / previous(LONG) + SHORT / previous(SHORT)) / 2": 1,
}
