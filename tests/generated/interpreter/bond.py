"""A bond of any kind. Whatever depends on a floater's fixings takes the day on which they are known, as `today`."""

from datetime import date
from functools import cache, cached_property, partial
from itertools import pairwise
from math import exp
from typing import NamedTuple

from tests.generated.interpreter import coupon_dates
from tests.generated.interpreter.conventions import CALENDARS, business_days
from tests.generated.interpreter.values import NOTCHES, half_up
from tests.generated.interpreter.yields import Compounded, Simple
from tests.reference import bond as reference
from tests.reference.bond import History, Period, continuous_rate
from tests.reference.days import DAY, add_months, back, between, month_end


class Analytics(NamedTuple):
    rate: float | None = None
    duration: float | None = None
    convexity: float | None = None
    redeemed: date | None = None


class Bond(reference.Bond):
    def __init__(self, rows, quotes, fixings, sinks, events, calls, amounts, given_periods, inflation, overnight):
        super().__init__(rows, quotes, fixings, sinks, events)
        self.inflation, self.overnight, self.given_periods = inflation, overnight, given_periods
        self.amounts = History((row.date, row.amount) for row in amounts)
        self.calls = History((row.date, row.price) for row in calls)
        if not calls and self.terms.first_call_date and "make_whole" not in self.terms.tags:
            self.calls = History([(self.terms.first_call_date, 100.0)])
        self.is_open = CALENDARS.get(self.terms.calendar)
        self.money_market_year = 365 if self.day_count in ("ACT/365", "NL/365") else 360
        for name in ("compounded", "to_maturity", "to_worst", "own_accrued", "factor", "index_ratio", "repayments"):
            setattr(self, name, cache(getattr(self, name)))
        for row in rows:
            row.ratings = [NOTCHES[rating] for rating in row.ratings]
            if inflation:
                row.tags.add("inflation_linked")

    def read_quotes(self, settlement):
        """Turn rates into prices, for the index's settlement days."""
        quotes = self.quotes.on.values()
        for quote in quotes:
            if quote.mid is None and quote.bid and quote.ask:
                quote.mid = (quote.bid + quote.ask) / 2
            if not (quote.bid or quote.ask or quote.mid or quote.price):
                quote.price = self.price_from_rate(quote, settlement(quote.date))
        self.sides = {
            side: History((quote.date, quote) for quote in quotes if getattr(quote, side) or quote.price)
            for side in ("bid", "mid", "ask")
        }

    def price_from_rate(self, quote, settle):
        if self.repaid(settle):
            return 100.0
        if (rate := getattr(quote, "yield")) is not None:
            method = self.method(settle, self.flows(settle, quote.date))
            return method.price(rate / 100) - self.own_accrued(quote.date, settle)
        return 100 - quote.discount_rate * (self.maturity - settle).days / self.money_market_year

    def clean(self, side, day):
        quote = self.sides[side].latest(day)
        return quote and (getattr(quote, side) or quote.price)

    def capitalised_with(self, side, day):
        """Capitalised interest is carried forward with its price."""
        return getattr(self.sides[side].latest(day), "capitalised", None) or 0.0

    def factor(self, day):
        return max(super().factor(min(day, self.maturity or day)), 0.0)

    def issued(self, day):
        return self.at(day) is not None and (self.issue or date.min) <= day

    def amount(self, day):
        return self.amounts.latest(day) or self.at(day).amount

    def repayments(self):
        """The date and the share of the original face of each sink, and of what is left at maturity."""
        days = sorted({day for day, _ in self.sinks if day < (self.maturity or date.max)})
        shares = [(day, self.factor(day - DAY) - self.factor(day)) for day in days]
        if self.maturity:
            shares.append((self.maturity, self.factor(self.maturity - DAY)))
        return [(day, share) for day, share in shares if share > 1e-12]

    def life(self, settle):
        if self.maturity is None or self.repaid(settle):
            return None
        days = sum((day - settle).days * share for day, share in self.repayments() if day > settle)
        return days / 365.25 / self.factor(settle)

    def years(self, start, end):
        if self.day_count == "BUS/252":
            return business_days(self.terms.calendar, start, end) / 252
        if self.day_count == "ACT/ACT":
            return coupon_dates.periods_between(self.grid, start, end) / self.frequency
        return super().years(start, end)

    # Coupon periods

    @cached_property
    def grid(self):
        return coupon_dates.regular_dates(self.terms, 12 // self.frequency)

    @cached_property
    def spans(self):
        """By the day on which each starts."""
        step = 12 // self.frequency
        if self.given_periods:
            spans = coupon_dates.given_spans(self.given_periods, self.grid, step)
        else:
            spans = coupon_dates.generated_spans(self.terms, self.grid, step)
        return {span.start: span for span in spans}

    @cached_property
    def periods(self):
        return [] if self.coupon_type == "zero" else list(map(self.period_of, self.spans.values()))

    def period_of(self, span):
        rate, paid_on = self.fixings.latest(span.start) or self.terms.coupon, min(span.end, self.maturity or date.max)
        is_even = span.is_regular and self.pays_equal_coupons
        years = 1 / self.frequency if is_even else self.years_accrued(span.start, span.end)
        return Period(span.start, paid_on, max(self.ex_date(paid_on), span.start), rate, rate * years)

    def years_accrued(self, start, until):
        """In the period that starts on `start`."""
        if self.day_count == "ACT/ACT":
            return coupon_dates.periods_between(self.spans[start].notional, start, until) / self.frequency
        return self.years(start, until)

    def ex_date(self, payment):
        if str(self.terms.ex_days).endswith("b"):
            return back(self.is_open, payment, int(self.terms.ex_days[:-1]))
        return super().ex_date(payment)

    # Interest

    @property
    def pays_equal_coupons(self):
        return super().pays_equal_coupons or self.terms.coupon_method == "equal"

    def floats(self, period):
        if self.coupon_type == "fixed_to_floating":
            return period.start >= self.terms.float_date
        return self.coupon_type == "floating"

    def compounds(self, period, today):
        """A row of `coupons` wins over the overnight rate for the one period that it starts."""
        if not (self.overnight and self.floats(period)):
            return False
        since = max((start for start in self.spans if start < period.start), default=date.min)
        return not any(since < day <= min(period.start, today) for day in self.fixings.dates)

    def rate(self, period, today):
        if self.coupon_type in ("fixed", "step"):
            return period.rate
        return self.fixings.latest(min(period.start, today)) or self.terms.coupon

    def coupon(self, period, today):
        if self.compounds(period, today):
            return period.coupon / period.rate * self.overnight_rate(period.start, period.end, today)
        if self.terms.coupon_method == "compound":
            return round(100 * ((1 + period.rate / 100) ** (1 / self.frequency) - 1), self.terms.coupon_decimals)
        return period.coupon * (self.rate(period, today) / period.rate)

    def interest(self, period, until, today):
        years = self.years_accrued(period.start, until)
        if self.compounds(period, today):
            return years and years * self.overnight_rate(period.start, until, today)
        if self.terms.coupon_method == "compound":
            return years and self.coupon(period, today) * years / self.years(period.start, period.end)
        return self.rate(period, today) * years

    def accrued(self, day, settle):
        given = self.supplied("accrued", day)
        return self.own_accrued(day, settle) if given is None else given

    def own_accrued(self, day, settle):
        if not (period := self.period(settle)):
            return 0.0
        return self.interest(period, settle, day) - (self.coupon(period, day) if settle >= period.ex else 0)

    def overnight_rate(self, start, end, today):
        """The simple rate, in percent and with the margin, that earns as much as compounding does."""
        earned = self.compounded(start, end, today)
        return 100 * earned * self.money_market_year / (end - start).days + (self.terms.margin or 0)

    def is_fixing_day(self, today, day):
        """With no calendar, the days that have a fixing; and after the last that is known, the weekdays."""
        if self.is_open:
            return self.is_open(day)
        if day <= self.overnight.last_date(today):
            return day in self.overnight.on
        return day.weekday() < 5

    def compounded(self, start, end, today):
        """What one unit earns at the overnight rate."""
        lookback, is_open = self.terms.lookback or 0, partial(self.is_fixing_day, today)

        def earned(first, last, lag):
            growth = 1.0
            for day, following in pairwise([first, *filter(is_open, between(first + DAY, last - DAY)), last]):
                fixed_on = back(is_open, day + DAY, lag + 1)
                growth *= (
                    1 + self.overnight.latest(min(fixed_on, today)) * (following - day).days / self.money_market_year
                )
            return growth - 1

        if not self.terms.observation_shift:
            return earned(start, end, lookback)
        first, last = (back(is_open, day, lookback) for day in (start, end))
        last = max(last, first + DAY)
        return earned(first, last, 0) * (end - start).days / (last - first).days

    # Indexation

    def reference_value(self, day):
        if self.terms.inflation_lag == 0:
            return self.inflation.latest(day)
        month = add_months(day.replace(day=1), -(self.terms.inflation_lag or 3))
        first, second = self.inflation.on[month], self.inflation.on[add_months(month, 1)]
        return self.rounded(first + (day.day - 1) / month_end(day).day * (second - first))

    def rounded(self, figure):
        return half_up(figure, self.terms.index_decimals) if self.terms.index_decimals else figure

    def index_ratio(self, settle):
        if not self.inflation:
            return 1.0
        return self.rounded(
            self.reference_value(settle) / (self.terms.inflation_base or self.reference_value(self.issue))
        )

    def payment_ratio(self, due):
        while self.terms.inflation_lag == 0 and not self.is_open(due):
            due += DAY
        return self.index_ratio(due)

    def principal_ratio(self, due):
        return max(self.payment_ratio(due), 1.0 if self.terms.par_floor else 0.0)

    # Analytics

    def flows(self, settle, today, call=None):
        """What a buyer gets for 100 of current face, up to maturity or to a call's date."""
        last = call or self.maturity
        flows = [(day, 100 * share) for day, share in self.repayments() if settle < day <= last]
        for period in self.periods:
            if period.ex > settle and period.end <= last:
                flows.append((period.end, self.projected_coupon(period, settle, today) * self.factor(period.end - DAY)))
        if call:
            period = self.period(call)
            interest = self.interest(period, call, today) if period else 0.0
            if period and period.ex <= settle:
                interest -= self.coupon(period, today)
            flows.append((call, self.calls.latest(call) * self.factor(call) + interest * self.factor(call - DAY)))
        return [(day, amount / self.factor(settle)) for day, amount in flows if amount]

    def projected_coupon(self, period, settle, today):
        if not self.compounds(period, today):
            return self.coupon(period, today)
        since = max(period.start, settle)
        years_left = period.coupon / period.rate - self.years_accrued(period.start, since)
        return self.interest(period, since, today) + self.latest_overnight_rate(settle, today) * years_left

    def latest_overnight_rate(self, settle, today):
        """That of the night before settlement."""
        fixed_on = back(partial(self.is_fixing_day, today), settle, 1 + (self.terms.lookback or 0))
        return 100 * self.overnight.latest(min(fixed_on, today)) + (self.terms.margin or 0)

    def current_period(self, settle):
        """The first before the issue, and the last after maturity."""
        begun = self.periods[:1] + [period for period in self.periods if period.start <= settle]
        return begun[-1] if begun else None

    def rate_at(self, settle, today):
        """The rate at which the bond now accrues."""
        if not (period := self.current_period(settle)):
            return 0.0
        return self.latest_overnight_rate(settle, today) if self.compounds(period, today) else self.rate(period, today)

    def method(self, settle, flows):
        """How the yield of these payments is quoted."""
        name, last, total = self.terms.yield_method, max(flows)[0], sum(amount for _, amount in flows)
        if name == "bond_equivalent":
            years = (last - settle).days / (add_months(settle, 12) - settle).days
            return Simple(total, min(years, 0.5), max(years - 0.5, 0.0))
        due = [period.end for period in self.periods] + [day for day, _ in self.repayments()]
        if name in ("street", "simple") and not any(settle < day < last for day in due):
            return Simple(total, self.years(settle, last))
        timed = [(self.years(settle, day), amount) for day, amount in flows]
        return Compounded(timed, 1 if name == "annual" else self.frequency)

    def solvable(self, settle, dirty, call=None):
        if not (call or self.maturity) or self.repaid(settle) or dirty is None or dirty <= 0:
            return False
        return self.years(settle, call or self.repayments()[-1][0]) > 0

    def next_reset(self, settle, today):
        period = self.current_period(settle)
        if period and self.compounds(period, today):
            return next(filter(self.is_open or is_weekday, between(settle + DAY, settle + 9 * DAY)))
        return period.end if period and self.floats(period) else None

    def to_maturity(self, today, settle, dirty, call=None):
        """With a `call`, the bond is taken to mature on that date."""
        if not self.solvable(settle, dirty, call):
            return Analytics()
        rate, duration, convexity = self.method(settle, self.flows(settle, today, call)).solved(dirty)
        if (reset := self.next_reset(settle, today)) and reset < (call or self.maturity):
            years, growth = self.years(settle, reset), 1 + rate / self.frequency
            duration, convexity = years / growth, years * (years + 1 / self.frequency) / growth**2
        return Analytics(rate, duration, convexity, call or self.maturity)

    def calls_after(self, settle):
        """The latest first."""
        soonest = settle + (self.terms.call_notice or 0) * DAY
        calls = [day for day in self.calls.dates if day > soonest]
        if self.terms.call_notice and self.calls.latest(soonest):
            calls.append(soonest)
        return [day for day in sorted(calls, reverse=True) if not self.repaid(day)]

    def to_worst(self, today, settle, dirty):
        found = [self.to_maturity(today, settle, dirty, call) for call in (None, *self.calls_after(settle))]
        return min((one for one in found if one.redeemed), key=lambda one: one.rate, default=Analytics())

    def spread(self, today, settle, dirty, curve):
        if curve is None or not self.solvable(settle, dirty):
            return None
        flows = [((day - settle).days / 365, amount) for day, amount in self.flows(settle, today)]
        return continuous_rate([(t, amount * exp(-zero_rate(curve, t) * t)) for t, amount in flows], dirty)


def is_weekday(day):
    return day.weekday() < 5


def zero_rate(curve, years):
    below = max((point for point in curve if point[0] <= years), default=min(curve))
    above = min((point for point in curve if point[0] > years), default=max(curve))
    if below == above:
        return below[1]
    return below[1] + (above[1] - below[1]) * (years - below[0]) / (above[0] - below[0])
