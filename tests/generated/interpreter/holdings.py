"""One bond in one series over one holding period: what it pays, and what it is worth."""

from datetime import date
from typing import Any, NamedTuple

from attrs import evolve, frozen

from tests.generated.interpreter import names
from tests.generated.interpreter.values import Refusal, needed
from tests.reference.days import DAY


class Entry(NamedTuple):
    """Cash in the bond's currency."""

    bond: Any
    coupon: float = 0.0
    principal: float = 0.0
    interest: float = 0.0


@frozen
class Position:
    """A holding at one close. Payments are booked up to the day `reached`."""

    reached: date
    gone: date | None = None  # the day on which it turned to cash
    face: float = 0.0
    coming_coupon: float = 0.0
    value: float = 0.0
    coupon_cash: float = 0.0
    principal: float = 0.0
    proceeds: float = 0.0

    @property
    def cash(self):
        return self.coupon_cash + self.proceeds

    def credited(self, entry, fx):
        return evolve(
            self,
            coupon_cash=self.coupon_cash + entry.coupon * fx,
            principal=self.principal + entry.principal * fx,
            proceeds=self.proceeds + (entry.principal + entry.interest) * fx,
        )


@frozen
class Holding:
    run: Any
    bond: Any
    face: float  # before sinking
    bought: date  # the day on which the purchase settled
    start: date

    def owed(self, period):
        return self.bought < period.ex

    def position(self, day, before=None):
        """The holding's face and value on a day, with the cash that it had before."""
        run, bond, at = self.run, self.bond, self.run.plain(day)
        settles, sale = run.settlement(day), run.sale(bond, self.start, day)
        before = before or Position(settles)
        if before.gone:
            return before
        reached = max(before.reached, sale.settles if sale else settles)
        if sale or bond.repaid(reached):
            return evolve(before, reached=reached, gone=day, face=0.0, coming_coupon=0.0, value=0.0)
        if not run.is_trying_a_day:
            self.check_settlement(settles, reached)
        face, period = self.face * bond.factor(settles), bond.period(settles)
        is_coming = period and period.ex <= settles and self.owed(period) and run.accrues(bond, day)
        coming = bond.coupon(period, day) if is_coming else 0.0
        dirty = needed(names.dirty_price(at, bond), f"the price of {bond}")
        value = (
            (dirty + coming) / 100 * face * bond.index_ratio(settles) * needed(names.fx(at, bond), "an exchange rate")
        )
        return evolve(before, reached=reached, face=face, coming_coupon=coming, value=value)

    def check_settlement(self, settles, reached):
        if settles < reached:
            days = [day for day, _ in self.bond.repayments()] + [period.end for period in self.bond.periods]
            days += [period.ex for period in self.bond.periods if not self.owed(period)]
            if any(settles < day <= reached for day in days):
                raise Refusal("settlement goes back over a payment")

    def payments(self, after, until):
        bond = self.bond
        for period in bond.periods:
            if after < period.end <= until and self.owed(period):
                yield Coupon(self, period.end, self.face * bond.factor(period.end - DAY), period=period)
        for day, share in bond.repayments():
            if after < day <= until:
                yield Repayment(self, day, self.face * share)

    def interest(self, sale, reached):
        """The interest per 100 of a sale or a redemption, less the coupons that settlement has already reached."""
        if not self.run.accrues(self.bond, sale.date):
            return 0.0
        bond, ratio = self.bond, self.bond.index_ratio(sale.settles)
        paid = [period for period in bond.periods if sale.settles < period.end <= reached]
        paid = [period for period in paid if min(self.bought, sale.settles) < period.ex]
        interest = -sum(bond.coupon(period, sale.date) * bond.payment_ratio(period.end) for period in paid)
        if period := bond.period(sale.settles):
            interest += bond.interest(period, sale.settles, sale.date) * ratio
            if period.ex <= sale.settles and not self.owed(period):
                interest -= bond.coupon(period, sale.date) * ratio
        return interest + self.vendor_adjustment(sale) * ratio

    def vendor_adjustment(self, sale):
        """A vendor's accrued interest stands in for our own, unless it has started again from a coupon."""
        given = self.bond.accrued(sale.date, sale.settles)
        own, settled = (self.bond.own_accrued(sale.date, day) for day in (sale.settles, self.run.settlement(sale.date)))
        has_restarted = settled < own and given < (settled + own) / 2
        return 0.0 if has_restarted else given - own

    def price_of(self, sale):
        real = needed(sale.price, f"the price at which {self.bond} goes") + self.run.capitalised(self.bond, sale.date)
        return real * self.bond.index_ratio(sale.settles)

    def exit(self, day, reached):
        """The entry for the face that is left when the holding goes."""
        sale, face = self.run.sale(self.bond, self.start, day), self.face * self.bond.factor(reached)
        if self.bond.repaid(reached):
            return Entry(self.bond)
        return Entry(self.bond, 0.0, face * self.price_of(sale) / 100, face * self.interest(sale, reached) / 100)

    def claw_back(self, event, amount, day, position):
        """A missed coupon as a payment below zero, when the period ends on `day`."""
        run, bond, sale = self.run, self.bond, self.run.sale(self.bond, self.start, day)
        reached = [period for period in bond.periods if period.end <= run.settlement(day) and period.coupon]
        period = min(reached, key=lambda period: abs(period.end - event.date), default=None)
        if not period:
            gone = bond.repaid(event.date - DAY) or (sale and sale.date < event.date)
            return self.taken_back(event.date, amount, not gone)
        redemption = run.redemption(bond, self.start, day)
        judged = min(period.end, redemption.date if redemption else day)
        paid = self.owed(period) and period.end <= position.reached and run.accrues(bond, judged)
        return self.taken_back(period.end, amount, paid)

    def taken_back(self, due, amount, was_paid):
        amount *= self.bond.payment_ratio(due) if was_paid else 0.0
        return Coupon(self, due, self.face * self.bond.factor(due - DAY) if was_paid else 0.0, -amount, -amount)

    def last_quotes(self, went, reached, day):
        """The prices of a holding that turned to cash on the day `went`, as they stand on `day`."""
        run, bond = self.run, self.bond
        sale, accrued = run.sale(bond, self.start, went), 0.0
        repaid = next((when for when, _ in bond.repayments() if bond.repaid(when)), date.max)
        if sale and sale.date < repaid:
            price, accrued = sale.price, self.interest(sale, reached) / bond.index_ratio(sale.settles)
        elif (sale := run.redemption(bond, self.start, day)) and sale.date < repaid:
            price = sale.price
        else:
            in_default = repaid != bond.maturity and bond.uncured(["default"], min(repaid, went))
            price = bond.clean(run.side, went) if in_default else 100.0
        capitalised = run.capitalised(bond, went)
        return dict.fromkeys(("price", "bid", "ask", "mid"), price) | {
            "accrued": accrued,
            "capitalised": capitalised,
            "dirty_price": price + accrued + capitalised,
            "index_ratio": bond.index_ratio(run.settlement(went)),
        }


@frozen
class Payment:
    """A scheduled payment. `judged` gives it as it stands on a day, and the entry that this calls for."""

    holding: Holding
    date: date
    face: float
    booked: float = 0.0  # per 100


@frozen
class Coupon(Payment):
    rate: float = 0.0  # of a claw-back
    period: Any = None

    def judged(self, day, redemption):
        run, bond = self.holding.run, self.holding.bond
        known = min(self.date, redemption.date if redemption else day)
        rate = bond.coupon(self.period, known) * bond.payment_ratio(self.date) if self.period else self.rate
        due = rate if run.accrues(bond, known) else 0.0
        return evolve(self, booked=due), Entry(bond, coupon=self.face * (due - self.booked) / 100)


@frozen
class Repayment(Payment):
    in_default: bool | None = None

    def judged(self, day, redemption):
        run, bond = self.holding.run, self.holding.bond
        in_default = self.date != bond.maturity and bond.uncured(["default"], min(self.date, day))
        due, interest = self.booked, 0.0
        if redemption and redemption.date < self.date:
            due, interest = self.holding.price_of(redemption), self.holding.interest(redemption, self.date)
        elif in_default != self.in_default:
            due = (bond.clean(run.side(bond, day), day) if in_default else 100) + run.capitalised(bond, day)
            due *= bond.principal_ratio(self.date)
        entry = Entry(bond, 0.0, self.face * (due - self.booked) / 100, self.face * interest / 100)
        return evolve(self, booked=due, in_default=in_default), entry
