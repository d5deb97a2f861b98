"""A history, day by day."""

from collections import defaultdict
from datetime import date

from rulebook.syntax import statements as s
from tests.generated.interpreter.expressions import evaluate, holds
from tests.generated.interpreter.linking import LinkedIndex
from tests.generated.interpreter.market import Market
from tests.generated.interpreter.membership import Membership
from tests.generated.interpreter.periods import Period
from tests.generated.interpreter.program import Program
from tests.generated.interpreter.review import NO_BOND, Review
from tests.generated.interpreter.subindices import placement
from tests.generated.interpreter.substitution import Substitution
from tests.generated.interpreter.terms import Terms
from tests.generated.interpreter.values import Refusal, half_up, needed
from tests.reference.days import DAY, between


class Portfolio:
    """An index or a leg. `closes` has its own latest close, and that of each sub-index."""

    def __init__(self, code):
        self.code, self.membership, self.closes = code, Membership(), {}

    @property
    def close(self):
        return self.closes.get(self.code)


def figures(files, name, tables, start, end):
    """Every level, weight and published figure of a run, by (column, day, series[, bond]). Raises Refusal."""
    run = Run(files, name, tables)
    run.calculate(start, end)
    decimals = int(run.program.one("publish").value.value)
    found = run.weights | run.statistics
    for code, levels in run.levels.items():
        for day, level in levels.items():
            found["unrounded", day, code] = level
            found["level", day, code] = half_up(level, decimals)
    return found


class Run(Terms):
    def __init__(self, files, name, tables):
        self.is_trying_a_day, self.files, self.tables = False, files, tables
        program = Program(files, name)
        super().__init__(program, Market(tables))
        self.first, self.linked = None, {}
        self.closes = {}  # of the index or its first leg, after each day's trades
        self.portfolios = [Portfolio(code) for code in program.legs or [program.code]]
        self.subindices = {subindex.code.name: subindex for subindex in program.all(s.Subindex) if not subindex.per}
        self.statistics = {}
        self.levels, self.weights = defaultdict(dict), {}
        self.waiting = []  # the days whose substitution waits for a calculation day

    def daily(self, formula, close, series=None):
        period = close.period
        from_start = bool(self.program.mentions(formula) & {"start", "running_sum", "running_product", "running_last"})
        at = self.plain(close.day)._replace(review=period.review, state=period.review.final)
        return at._replace(close=close, series=series or period.code, from_start=from_start)

    def link(self, path, end):
        other = Run(self.files, path, self.tables)
        other.calculate(self.market.first_day, end, needed_from=self.first)
        return LinkedIndex(other)

    def calculate(self, start, end, needed_from=None):
        """With `needed_from`, this is another file's parent or leg."""
        end = min(end, self.stop("calculating"))
        buying = min(end, self.last_purchase())
        reviews = self.reviews(start, buying)
        if needed_from:
            reviews = {day: review for day, review in reviews.items() if review[1] >= start}
            if min(reviews, default=date.max) > needed_from:
                reviews[needed_from] = None, needed_from
        if not reviews:
            raise Refusal("there is no review")
        self.first = min(reviews)
        reviews[self.first] = self.program.all(s.Schedule)[0].name.name, reviews[self.first][1]
        self.linked = {code: self.link(link.path.value, end) for code, link in self.program.links.items()}
        reinvestments = {day for day in self.reinvestment_days(start, end) if day <= buying}
        first, *days = between(self.first, end)
        families = {one.code.name for one in self.program.all(s.Subindex) if one.per}
        for code in {self.program.code, *self.program.codes} - families:
            self.levels[code][first] = self.program.one("base").value.value
        self.open_periods(self.review(first, *reviews[first]))
        self.calculate_statistics(first)
        for day in days:
            regular = any(not statement.when for statement in self.calculations(day))
            if day not in reviews:
                self.start_overrides(day)
            if not (regular or day in reviews or day in reinvestments or self.is_extra(day)):
                continue
            substitutes = (regular or day in reinvestments) and self.waiting and day not in reviews
            ending = day in reviews or day in reinvestments or substitutes
            if ending and not substitutes and self.has_nothing_to_buy(day, reviews.get(day)):
                ending = False
            self.advance(day, ending=ending)
            periods = {}
            if ending and day in reviews:
                periods = self.review(day, *reviews[day])
            elif ending:
                periods = self.carry_on(day, *(self.swaps(day) if substitutes else ({}, {})))
            self.calculate_levels(day)
            self.calculate_statistics(day)
            self.open_periods(periods)

    def has_nothing_to_buy(self, day, review):
        """Whether an index whose cash earns interest has no bond left, and any review of the day finds none."""
        formulas = [self.program.one("level"), *self.program.all(s.Series)]
        names = [self.program.mentions(one.value) for one in formulas]
        cash, interest = {"cash", "coupon_cash", "proceeds", "principal"}, {"rate", "running_product", "with_interest"}
        if self.program.legs or not any(each & cash and each & interest for each in names):
            return False
        (portfolio,) = self.portfolios
        before = portfolio.closes
        if portfolio.close.next(day).still_held():
            return False
        if review is None:
            return True
        self.advance(day, ending=True)
        try:
            Review(self, portfolio, *review, day, {}).carry_out()
        except Refusal as refusal:
            return str(refusal) == NO_BOND and not any("next_rebalance_day" in each for each in names)
        finally:
            portfolio.closes = before
        return False

    def is_extra(self, day):
        self.is_trying_a_day = True  # it may turn out to be no calculation day, and then settles nothing
        closes = [portfolio.close.next(day) for portfolio in self.portfolios] if self.calculations(day) else []
        self.is_trying_a_day = False
        return any(holds(one.when, self.daily(one.when, close)) for one in self.calculations(day) for close in closes)

    def advance(self, day, ending):
        for portfolio in self.portfolios:
            portfolio.closes = {code: close.next(day) for code, close in portfolio.closes.items()}
            if ending:
                for close in portfolio.closes.values():
                    close.claw_back()

    def held(self, day):
        """For each portfolio, the bonds that it has not sold or been repaid by this day."""
        return {
            one: [bond for bond in one.close.still_held() if not self.sale(bond, one.close.period.start, day)]
            for one in self.portfolios
        }

    def starting(self, action, bond, days):
        return [row for day in days for row in self.market.overrides_of(bond, action, day) if row.start == day]

    def exchanged(self, bonds, days):
        """Those that an event redeems on one of these days, and that are excluded from that same day."""
        found = []
        for bond in bonds:
            day = next((sale.date for sale in self.redemptions(bond)), None)
            sold = any(self.portfolios[0].close.period.start < sale.date for sale in self.removals.get(bond, []))
            if (
                day in days
                and self.starting("exclude", bond, [day])
                and not (sold or bond.repaid(self.settlement(day)))
            ):
                found.append(bond)
        return found

    def start_overrides(self, day):
        if not any(row.start == day for row in self.market.overrides):
            return
        held = {bond for bonds in self.held(day).values() for bond in bonds if not bond.repaid(self.settlement(day))}
        leaving = [bond for bond in held if self.starting("exclude", bond, [day])]
        span = day, day + 40 * DAY
        closes = [*self.regular_days(*span), *self.reinvestment_days(*span), *self.reviews(*span)]
        may_buy = min(close for close in closes if close >= day) <= self.last_purchase()
        exchanged = [bond for one in self.portfolios for bond in self.exchanged(one.close.still_held(), [day])]
        if (
            (leaving or exchanged)
            and may_buy
            and any(row.action == "include" and row.start == day for row in self.market.overrides)
        ):
            self.waiting.append(day)
            return
        for portfolio, bonds in self.held(day).items():
            for bond in bonds:
                if bond in leaving:
                    portfolio.membership.sell(bond, day)
        for bond in leaving:
            self.remove(bond, day)

    def swaps(self, day):
        """For each portfolio, the bonds that leave it in a substitution, and those that join it."""
        held, joining = self.held(day), defaultdict(list)
        leaving = {one: [bond for bond in held[one] if self.starting("exclude", bond, self.waiting)] for one in held}
        for one in leaving:
            leaving[one] += self.exchanged(one.close.positions, self.waiting)
        losers = [one for one in held if leaving[one]]
        for row in self.market.overrides:
            if row.action == "include" and row.start in self.waiting:
                if not row.id:
                    raise Refusal("a substitute must be named by its id")
                bond = next(bond for bond in self.market.bonds if bond.id == row.id)
                for one in [one for one in losers if row.leg in (None, one.code) or not self.program.legs][:1]:
                    if bond not in joining[one]:
                        joining[one].append(bond)
        return leaving, joining

    def review(self, day, kind, selection):
        reviews, periods = {}, {}
        for portfolio in self.portfolios:
            reviews[portfolio.code] = review = Review(self, portfolio, kind, selection, day, dict(reviews))
            review.carry_out()
            faces = review.faces()
            holdings = {portfolio.code: dict.fromkeys(faces, 1.0)}
            placed = {bond: self.subindices_of(bond, review) for bond in faces}
            for code in self.subindices:
                holdings[code] = {bond: placed[bond][code] for bond in faces if placed[bond].get(code)}
            periods[portfolio] = [
                Period(self, code, review, day, faces, shares, portfolio.closes.get(code))
                for code, shares in holdings.items()
            ]
            self.trade(portfolio, review, periods[portfolio], review.unit_cost)
            if portfolio.code in self.linked:  # its own run holds its bonds
                periods[portfolio] = [Period(self, portfolio.code, review, day, {}, {})]
        self.waiting = []
        return periods

    def subindices_of(self, bond, review):
        """The share that each takes of a bond, by code. A family gains one when it first meets a value."""
        closes = self.portfolios[0].closes
        was_in = {code: self.subindices[code] for code in closes.keys() & self.subindices.keys()}
        was_in = {code: one for code, one in was_in.items() if bond in closes[code].period.holdings}
        shares = placement(self.program, bond, review, was_in if bond in review.members else None)
        self.subindices |= {code: one for code, (one, _) in shares.items()}
        return {code: share for code, (_, share) in shares.items()}

    def own_code(self, name, series):
        """What the code of a further series stands for in the formulas of a sub-index."""
        further = self.subindices[series].further if series in self.subindices else ()
        return f"{series}_{name}" if name in {code.name for code in further} else name

    def calculate_statistics(self, day):
        for one in self.program.all(s.Statistic):
            for portfolio in self.portfolios:
                for code, close in portfolio.closes.items():
                    if (value := evaluate(one.value, self.daily(one.value, close))) is not None:
                        self.statistics[one.code.name, day, code] = value

    def carry_on(self, day, leaving, joining):
        """A reinvestment, with or without a substitution."""
        reviews, periods = {}, {}
        for portfolio in self.portfolios:
            swap = None
            if leaving:
                swap = Substitution(self, portfolio, leaving[portfolio], joining[portfolio], dict(reviews))
                reviews[portfolio.code] = swap.review
            faces = swap.faces if swap else portfolio.close.reinvested_faces()
            periods[portfolio] = []
            new = [bond for bond in swap.joining if bond not in portfolio.close.still_held()] if swap else []
            placed = {bond: {portfolio.code: 1.0, **self.subindices_of(bond, swap.review)} for bond in new}
            for code in (portfolio.code, *self.subindices):
                close, review = portfolio.closes.get(code), portfolio.close.period.review
                shares = {bond: close.period.shares[bond] for bond in faces if close and bond in close.still_held()}
                shares |= {bond: placed[bond][code] for bond in new if code in placed[bond]}
                period = Period(self, code, review, day, faces, shares, close)
                period.carry_on(portfolio.close, {bond: swap.worth[bond] for bond in swap.leaving} if swap else {})
                if swap:
                    swap.amend(period)
                periods[portfolio].append(period)
            if swap:
                self.trade(portfolio, swap.review, periods[portfolio], swap.unit_cost)
        if leaving:
            self.waiting = []
        return periods

    def trade(self, portfolio, review, periods, unit_cost):
        """Record a rebalance: its cost, who joins and leaves, and the weights."""
        day, targets = review.rebalance, review.final.weights
        opening = periods[0].opening
        review.closing_weights = {bond: one.value / opening.total("value") for bond, one in opening.positions.items()}
        cost = review.cost() if portfolio.close else 0.0
        for period in periods:
            period.joiners = set(period.holdings)
            if close := portfolio.closes.get(period.code):
                members = close.positions.keys() & review.members
                period.joiners -= members
                close.cost, close.leavers = cost, members - period.holdings.keys()
            worth = {}
            for bond, position in period.opening.positions.items():
                coming = position.coming_coupon / 100 * position.face * self.fx(bond.currency, day)
                coming *= bond.index_ratio(self.settlement(day))
                worth[bond] = period.holdings[bond].face * unit_cost(bond, day) + coming
            own = {bond: targets[bond] * share for bond, share in period.shares.items()}
            for bond in worth:
                self.weights["weight", day, period.code, bond.id] = worth[bond] / sum(worth.values())
                self.weights["target_weight", day, period.code, bond.id] = own[bond] / sum(own.values())
        for bond in targets.keys() - set(review.members):
            portfolio.membership.join(bond, day)
        for bond in set(review.members) - targets.keys():
            portfolio.membership.leave_at_close(bond, day)

    def open_periods(self, periods):
        for portfolio, opened in periods.items():
            portfolio.closes = {period.code: period.opening for period in opened}
            for code, one in self.subindices.items():
                for name in (code, *(f"{code}_{series.name}" for series in one.further)):
                    self.levels[name].setdefault(portfolio.close.day, self.program.one("base").value.value)
        self.closes[self.portfolios[0].close.day] = self.portfolios[0].close

    def calculate_levels(self, day):
        def publish(code, formula, at, empty):
            levels = self.levels[code]
            if not empty:
                levels[day] = needed(evaluate(formula, at), f"{code} on {day}")
                return
            names = self.program.mentions(formula)
            if "level" in names and formula in [one.value for one in self.program.all(s.Series)]:
                names = names | self.program.mentions(self.program.one("level").value)
            levels[day] = levels[at.close.period.start] * at.close.idle_growth(names)

        for code, other in self.linked.items():
            growth = other.levels.latest(day) / other.levels.latest(self.first)
            self.levels[code][day] = self.levels[code][self.first] * growth
        for portfolio in (one for one in self.portfolios if one.code not in self.linked):
            formula = self.program.one("level", portfolio.code).value
            for code, close in portfolio.closes.items():
                publish(code, formula, self.daily(formula, close), not close.positions)
        close, formulas = self.portfolios[0].close, {one.code.name: one.value for one in self.program.all(s.Series)}
        if self.program.legs:
            formulas = {self.program.code: self.program.one("level").value, **formulas}
            close.cost = sum(leg.close.cost for leg in self.portfolios)
        for code, formula in formulas.items():
            at = self.daily(formula, close, self.program.code)
            chained = code in self.program.mentions(formula)
            publish(code, formula, at, chained and not close.positions and evaluate(formula, at) is None)
        for code, close in self.portfolios[0].closes.items():
            for name, formula in formulas.items():
                if (own := self.own_code(name, code)) != name:
                    publish(own, formula, self.daily(formula, close), not close.positions)
