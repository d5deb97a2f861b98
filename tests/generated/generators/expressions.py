"""Expressions, by kind.

A row of FORMS is a template and the features that its place must offer. `{kind}` in a template is a hole, and
`{kind:place}` a hole in one of the INNER_PLACES.

| feature | the place has |
|---|---|
| review | a review under way |
| facts | the decisions of a review, under way or past |
| weights | weights |
| bonds | a selection or holdings for an aggregate to count |
| candidates | leave to read a total in a `let` above a filter, which a statistic has not |
| holdings | the values of holdings |
| start, previous | a holding period to look back in; a day before, and the day's trades |
| parent | a parent index |
| moving | days that count from `today` |
"""

import re

REVIEW = frozenset({"review", "facts", "bonds", "candidates", "history", "moving"})
DAILY = frozenset({"facts", "weights", "bonds", "candidates", "holdings", "start", "previous", "history", "moving"})
OF_HOLDINGS = {"holdings", "start", "previous", "trades"}

INNER_PLACES = {
    "": lambda place: place,
    "review_day": lambda place: place - OF_HOLDINGS - {"held"},
    "past": lambda place: place - OF_HOLDINGS - {"facts", "weights", "held"},
    "earlier": lambda place: place - {"start", "previous"},
    "outgoing": lambda place: frozenset({"holdings"}),
    "alone": lambda place: frozenset(),
    "anyone": lambda place: place & {"history", "moving"},
}

FORMS = {
    # A number above zero for each bond that has a price.
    "positive": [
        ("price / 100", ""),
        ("dirty_price / 100", ""),
        ("ask / bid", ""),
        ("(1 + size / USD 1bn)", ""),
        ("(1 + market_value / EUR 1bn)", ""),
        ("(1 + amount * fx / USD 1bn)", ""),
        ("(1 + coupon / 5%)", ""),
        ("(2 + accrued / 10)", ""),
        ("(1 + sink_factor)", ""),
        ("index_ratio", ""),
        ("tilt", ""),
        ("({positive} * {positive})", ""),
        ("({positive} + {positive})", ""),
        ("({positive} / {positive})", ""),
        ("max({positive}, {positive})", ""),
        ("min({positive}, 1.5)", ""),
        ("clamp({positive}, 0.9, 1.5)", ""),
        ("(1 + phase_in(2024-03-15, 4))", "facts"),
        ("power({positive}, 0.5)", ""),
        ("round_up({positive}, 0.25)", ""),
        ("(1 + round({positive}, 0.1) + round_down({positive}, 0.5))", ""),
        ("(1 + abs({positive} - 1))", ""),
        ("first_known({number}, {positive})", ""),
        ("first_known({number}, 1)", ""),
        ("mean_known({number}, {positive}, {number})", ""),
        ("ln(2 + {positive})", ""),
        ("exp(min({positive}, 1))", ""),
        ("({positive} if {sure} else {positive})", ""),
        ("(case { when {sure}: {positive} when {sure}: 2 else: {positive} })", ""),
        ("(1 to enter, 1.5 to stay)", "history"),
        ("first_known(sum({varying}) per {group}, 1)", "bonds"),
        ("first_known(mean({varying}) per (country, sector), 1)", "bonds"),
        ("(1 + count(bonds where {test}) per {group})", "bonds"),
        ("{total}", "bonds"),
        ("(0.1 + parent_weight / 100%)", "facts parent"),
        ("forward_rate(currency, 3 months) / fx_rate(currency)", ""),
        ("(0.1 + weight / 100%)", "weights"),
        ("(0.1 + sum(weight) per {group} / 100%)", "weights bonds"),
        ("(1 + first_known(held(value) / held(sum(value + cash)), 0))", "review facts held"),
        ("(1 + first_known(held(sum(value) per {group:outgoing}) / held(sum(value)), 0))", "review facts held"),
        ("(1 + held({positive:outgoing}))", "review facts held"),
        ("(1 + (value + cash) / USD 1bn)", "holdings"),
        ("(1 + face * fx / USD 1bn + coming_coupon / 10)", "holdings"),
        ("(2 + (coupon_cash + 2 * proceeds - principal) / USD 5bn)", "holdings"),
        ("start({positive:earlier})", "start"),
        ("previous({positive:earlier})", "previous"),
    ],
    # A number above zero, or missing.
    "number": [
        ("score", ""),
        ("(case { when {test}: {positive} when {sure}: 2 })", ""),
        ("(1 + (today - last weekday of january) / 365 days)", ""),
        ("(spread / 5%)", ""),
        ('(1 + abs(slope(price / 10, rate("compounded") / 1%, 6)))', "history moving"),
        ("(1 + abs(years_between(today, first_known(float_date, maturity))))", ""),
        ("(1 + abs(months_between(issue_date, today)) / 12)", ""),
        ("(1 + sum(parent_weight * {varying:anyone} among in_parent))", "review facts parent"),
        ("duration", ""),
        ("duration_to_worst", ""),
        ("life", ""),
        ("(1 + coupon_rate / 5%)", ""),
        ("(1 + abs(yield_to_worst) / 5%)", ""),
        ("(1 + (date_to_worst - today) / 365 days)", ""),
        ("(1 + (next_call_date - today) / 365 days)", ""),
        ("(1 + min(abs(yield_to_call), 100%))", ""),
        ("rating_score(middle(ratings))", ""),
        ("(2 if convexity > 8 else 1)", ""),  # a daily convexity is good to five digits only
        ("(1 + abs(yield) / 5%)", ""),
        ('(rate("overnight") / 5%)', ""),
        ('(indicator("overnight") / 5)', ""),
        ('(of_bond(dirty_price, "B01" if sector is sovereign else "B00") / 100)', ""),
        ('of_bond(score, "B03")', ""),
        ("(gdp(1) / USD 1tn)", "history"),
        ("(gdp(2) / gdp(1))", "history"),
        ('(1 + abs(z_spread("zero")) / 5%)', "history"),
        ("(1 + abs(time_between(today, maturity)))", "review"),
        ("(1 + abs(rebalance_day - last_joined) / 30 days)", "facts"),
        ("(1 + (today - last_left) / 30 days)", "facts"),
        ("(1 + abs(today - quote_date) / 7 days)", ""),
        ("(({positive:review_day}) as of rebalance_day)", "facts"),
        ("(({positive:review_day}) as of selection_day)", "facts"),
        ("(({positive:past}) as of {past})", "moving"),
        ("(({number:past}) as of {past})", "moving"),
        ("mean({observed} {window})", "history moving"),
        ("median({observed} {window})", "history moving"),
        ("min({observed} {window} where {sure:alone})", "history moving"),
        ("(1 + sum({observed} {window} where known(price)))", "history moving"),
        ("(1 + count({observed_test} {window}))", "history moving"),
        ("(1 + (today - last_day({observed_test} {window})) / 30 days)", "history moving"),
        ("(1 + (today - first_day({observed_test} {window})) / 30 days)", "history moving"),
        ("(max({observed} over 2 reviews))", "facts moving"),
        ("(({observed}) as of {own_day})", "history moving"),
        ("({number} * {positive})", ""),
        ("({positive} if {test} else {number})", ""),
        ("mean({varying} where {test}) per {group}", "bonds"),
        ("max({number}) per {group}", "bonds"),
        ("sales", ""),
        ("(1 + abs(year(maturity) - year(today)) + month(month_end(maturity) + 1 day))", ""),
        ("median({number} * ask / bid) per {group}", "bonds"),
        ("percentile({varying}, 30% where {test}) per {group}", "bonds"),
        ("rank({number} descending, coupon ascending) per {group}", "bonds"),
        ("rank(sales ascending for each issuer where {test})", "bonds"),
        ("(cumulative_share({varying}, {number} ascending) / 50%)", "bonds"),
        ("rank({varying:anyone} descending among live)", "review"),
        ("(1 + sum({varying:anyone} among live) per {group:anyone})", "review"),
        ("(1 + sum({varying:anyone} among member where {test:anyone}))", "facts"),
        ("((1 + sum({varying:anyone} among live)) as of selection_day)", "facts"),
        ("((1 + count(bonds among member)) as of {past})", "review moving"),
        ("(1 + sum(value among joiner) / USD 1bn)", "holdings"),
        ("(1 + count(issuers among leaver))", "review facts"),
    ],
    # One number above zero for the index, while it has bonds.
    "total": [
        ("tilt", ""),
        ("(1 + count(bonds))", "bonds"),
        ("(1 + count(countries where {test}))", "bonds"),
        ("(1 + sum({varying}))", "bonds"),
        ("(1 + sum({varying} where {test}))", "bonds"),
        ("first_known(mean({varying}), 1)", "bonds"),
        ("first_known(min({positive}), 1)", "bonds"),
        ("first_known(weighted_mean(price / 100, 1 + size / USD 1bn), 1)", "bonds"),
        ("first_known(max({number}), 1)", "bonds"),
        ("(1 + sum(gdp(1) for each country) / USD 1tn)", "bonds history facts"),
        ("(2 if first_known(any({test}), false) else 1)", "bonds"),
        ("(2 if first_known(all({test}), false) else 1)", "bonds"),
        ("first_known(({total:past}) as of {past}, 1)", "bonds moving"),
        ("first_known(({total:review_day}) as of rebalance_day, 1)", "bonds facts"),
        ("fx_rate(GBP) / fx_rate(EUR)", ""),
        ("(1 + (today - rebalance_day) / 100 days)", "facts start"),
        ("start({total:earlier})", "start"),
        ("previous({total:earlier})", "previous"),
        ("(1 + running_sum({total:earlier}) / 10)", "start previous"),
        ("first_known(running_last(case { when today = 3rd weekday: {total:earlier} }), 1)", "start previous"),
    ],
    # True, false or missing.
    "test": [
        ("{sure}", ""),
        ("{positive} > {positive}", ""),
        ("{number} >= 200%", ""),
        ("size >= minimum", ""),
        ("size >= (EUR 800m to enter, EUR 500m to stay)", "history"),
        ("middle(ratings) >= BBB-", ""),
        ("worst(ratings) < BBB", ""),
        ("is_investment_grade(best(ratings))", ""),
        ('rating_band(best(ratings)) in ["A", "BB"]', ""),
        ("rating_count(rating_sp, rating_moodys, rating_fitch) >= 3", ""),
        ("is_high_yield(rating_sp)", ""),
        ("has_member({group:anyone})", "review facts"),
        ("best(ratings) > average(ratings)", ""),
        ("rating_moodys <= Baa3", ""),
        ("middle(ratings, BBB) >= average(rating_sp, rating_fitch)", ""),
        ("maturity >= today + 30 months", ""),
        ("maturity < rebalance_day + 3 years", "facts"),
        ("last_joined > rebalance_day - 45 days", "facts"),
        ("last_left >= selection_day - 20 days", "facts"),
        ("({test} and {test})", ""),
        ("({test} or {test})", ""),
        ("(not {test})", ""),
        ("(({test:past}) as of {past})", "moving"),
        ("(({test:review_day}) as of selection_day)", "facts"),
        ("any({test}) per {group}", "bonds"),
        ("any({observed_test} {window})", "history moving"),
        ("all({observed_test} {window})", "history moving"),
        ("all({observed_test} over 3 reviews)", "facts moving"),
        ("ever(worst(ratings) < BBB)", "review"),
    ],
    # What a window looks at. Each reads something of the bond's own.
    "observed": [
        ("{positive:alone} * ask / bid", ""),
        ("{number:alone} * price / 100", ""),
        ("(1 + size / USD 1bn)", ""),
        ("(1 + coupon / 5%) * (1 to enter, 2 to stay)", ""),
        ("(price / price as of (today - 3 days))", ""),
        ("(price / 100 + sum(size among live) per {group:alone} / USD 1bn)", ""),
        ("(price / 100 + count(bonds among member where {sure:alone}))", ""),
    ],
    "observed_test": [
        ("{test:alone} and price > 0", ""),
        ("price > price as of (today - 1 day)", ""),
        ("middle(ratings) >= BBB-", ""),
        ("(defaulted or flat)", ""),
        ("member", ""),
        ("(rank(size descending among live) <= 5)", ""),
    ],
    "window": [
        ("over 9 days", ""),
        ("over 2 months", ""),
        ("over 4 exchange days", ""),
        ("over 2 month ends", ""),
        ("over 1 quarter ends", ""),
        ("since today - 5 days", ""),
        ('since case { when id is not "B01": max(quote_date - 4 days, today - 15 days) }', ""),
        ("since max(quote_date - 3 days, today - 20 days)", ""),
    ],
    "own_day": [("issue_date", ""), ("quote_date", ""), ("(quote_date - 10 days)", ""), ("maturity", "")],
    # True or false, for a bond that is in the data.
    "sure": [
        ("sector is sovereign", ""),
        ("currency is not USD", ""),
        ("country in watched", ""),
        ('country not in [Brazil, "South Africa"]', ""),
        ("features has callable", ""),
        ("features has none of [green, pik]", ""),
        ('(features has any of [pik, sinkable] or features has all of [callable, "144a"])', ""),
        ("style is broad", ""),
        ("stance is open", ""),
        ("ratings has D", ""),
        ("(defaulted or flat)", ""),
        ("sanctioned", ""),
        ("perpetual", ""),
        ("indexed", ""),
        ("features has inflation_linked", ""),
        ("live", ""),
        ("known({number})", ""),
        ("first_known({test}, false)", ""),
        ("first_known({test}, true)", ""),
        ("member", "history"),
        ("in_parent", "facts parent"),
        ("joiner", "review facts"),
        ("selected", "review facts"),
        ("review is monthly", "facts"),
        ("weight > 13%", "weights"),
        ("face > 0", "holdings"),
        ("quoted", "holdings"),
        ("joiner", "holdings"),
        ("leaver", "previous"),
    ],
    "group": [("country", ""), ("issuer", ""), ("sector", ""), ("currency", ""), ("region", "")],
    # No later than today.
    "past": [
        ("(today - 9 days)", ""),
        ("(today - 1 month)", ""),
        ("(2 weekdays before today)", ""),
        ("(first calendar day)", ""),
        ("(last joint day on or before (3 calendar days before today))", ""),
        ("(first joint day on or after 15th calendar day of 2 months ago)", ""),
        ("(last weekday of previous month)", ""),
        ("(selection_day - 2 weeks)", "facts"),
        ("(5 exchange days before selection_day)", "facts"),
    ],
}
HOLE = re.compile(r"\{(\w+)(?::(\w+))?\}")


class Expressions:
    """Writes expressions. `names` has the lets and splits defined so far, as (kind, name, features needed)."""

    def __init__(self, random, features):
        """Every place in the program has these `features`."""
        self.random, self.features, self.names, self.needs = random, features, [], set()

    def fill(self, template, place, depth=2):
        """The template with its holes filled. `needs` gathers the features that it came to use."""
        return HOLE.sub(lambda hole: self.write(hole[1], INNER_PLACES[hole[2] or ""](place), depth), template)

    def write(self, kind, place, depth):
        if kind == "varying":  # not one figure for a whole group, which a sum refuses to count twice
            return f"{self.write('positive', place, depth)} * ask / bid"
        place |= self.features
        forms = [(name, needs) for of_kind, name, needs in self.names if of_kind == kind and needs <= place]
        if not forms or self.random.random() < 0.6:
            forms = [(template, set(needs.split())) for template, needs in FORMS[kind]]
            forms = [form for form in forms if form[1] <= place and (depth > 0 or not HOLE.search(form[0]))]
        # The forms that need most are the rarest, and the likeliest to go wrong.
        template, needs = self.random.choices(forms, [1 + len(needs) for _, needs in forms])[0]
        self.needs |= needs
        return self.fill(template, place, depth - 1)
