"""Holdings and their cash, carried forward one calculation day at a time."""

from tests.reference.data import shares
from tests.reference.days import DAY


class Treatment:
    """The common readings. An index overrides what its guide changes."""

    side = "bid"

    def settle(self, day):
        return day

    def flat(self, bond, day):
        return bond.flat(day)

    def ends(self, event):
        return event.event == "redemption"

    def exit_price(self, bond, event):
        return bond.clean(self.side, event.date) if event.price is None else event.price


class Holding:
    def __init__(self, market, treatment, bond, face, bought):
        self.market, self.treatment, self.bond, self.face, self.bought = market, treatment, bond, face, bought
        self.coupons, self.proceeds, self.gone = 0.0, 0.0, False

    def coming(self, day, settle):
        period = self.bond.period(settle)
        owed = period and self.bought < period.ex <= settle and not self.treatment.flat(self.bond, day)
        return period.coupon if owed else 0.0

    def in_usd(self, per_100, day):
        return per_100 / 100 * self.face * self.market.usd(self.bond, day)

    def value(self, day, side=None, coming=True):
        if self.gone:
            return 0.0
        bond, settle = self.bond, self.treatment.settle(day)
        price = bond.dirty(side or self.treatment.side, day, settle, self.treatment.flat(bond, day))
        return self.in_usd((price + (self.coming(day, settle) if coming else 0)) * bond.factor(settle), day)

    def worth(self, day, side=None):
        return self.value(day, side) + self.coupons + self.proceeds

    def paid(self, after, until, held_from):
        bond = self.bond
        return sum(
            period.coupon * bond.factor(period.end - DAY)
            for period in bond.periods
            if after < period.end <= until and held_from < period.ex and not self.treatment.flat(bond, period.end)
        )

    def advance(self, before, day):
        if self.gone:
            return
        bond, treatment = self.bond, self.treatment
        event = next((e for e in bond.events if before < e.date <= day and treatment.ends(e)), None)
        since, until = treatment.settle(before), event.date if event else treatment.settle(day)
        # Settlement can run ahead of a redemption; a coupon taken then is in the accrued interest too.
        self.coupons += self.in_usd(self.paid(since, until, self.bought), day)
        self.proceeds -= self.in_usd(self.paid(until, since, min(self.bought, until)), day)
        self.proceeds += self.in_usd(100 * sum(part for when, part in bond.sinks if since < when <= until), day)
        if bond.repaid(until):
            self.proceeds += self.in_usd((100 + bond.capitalised(day)) * bond.factor(until), day)
            self.gone = True
        elif event:
            price = treatment.exit_price(bond, event) + bond.capitalised(until) + self.coming(until, until)
            price += 0 if treatment.flat(bond, until) else bond.accrued_when_redeemed(until, treatment.settle(until))
            self.proceeds += self.in_usd(price * bond.factor(max(since, until)), day)
            self.gone = True


class Portfolio:
    """A series whose level is that of the last rebalance times (value + cash) / base value."""

    def __init__(self, market, treatment, level):
        self.market, self.treatment, self.level = market, treatment, level
        self.holdings, self.day = {}, None

    def advance(self, day):
        for holding in self.holdings.values():
            holding.advance(self.day, day)
        self.day = day
        if self.holdings:
            self.level = self.base_level * self.worth() / self.base_value
        return self.level

    def worth(self):
        return sum(holding.worth(self.day) for holding in self.holdings.values())

    def buy(self, faces, side_of=lambda bond: None):
        """Holds these faces from today's close, and gives their weights."""
        old, today = self.holdings, self.treatment.settle(self.day)
        self.holdings = {
            bond: Holding(self.market, self.treatment, bond, face, old[bond].bought if bond in old else today)
            for bond, face in faces.items()
        }
        values = {bond: holding.value(self.day, side_of(bond)) for bond, holding in self.holdings.items()}
        self.base_level, self.base_value = self.level, sum(values.values())
        return shares(values)

    def faces(self, weights, day):
        side, settle = self.treatment.side, self.treatment.settle(day)
        return {bond: weight / self.market.unit_value(bond, side, day, settle) for bond, weight in weights.items()}

    def quoted(self, day):
        return any(day in bond.quotes.on and not holding.gone for bond, holding in self.holdings.items())
