"""Small synthetic markets from a seed, built to land on boundaries. They describe no real country, issuer or bond."""

from datetime import date
from importlib import import_module
from random import Random

import pandas as pd

from tests.reference.data import words
from tests.reference.days import DAY, add_months, between, month_end, months, reviews

COLUMNS = {
    "bonds": """id as_of issuer country currency sector coupon_type coupon frequency day_count issue_date
        first_coupon_date maturity first_call_date float_date ex_days calendar amount rating_sp rating_moodys
        rating_fitch features""",
    "prices": "date id bid ask mid accrued capitalised duration z_spread",
    "coupons": "date id coupon",
    "sinks": "date id fraction",
    "events": "date id event price fraction",
    "fx": "date currency usd",
    "rates": "date name rate",
    "curves": "date name tenor rate",
    "countries": "country as_of region income imf_advanced sanctioned in_default",
    "gdp": "country year gdp",
}
# The first of these run across the dates on which rules changed.
STARTS = [(2018, 5), (2021, 9), (2018, 10), (2017, 9), (2023, 10), (2024, 9), (2019, 10), (2020, 10)]
REGIONS = {
    "latin_america": words("AR BR CL CO EC MX PA PE SV UY VE DO"),
    "eastern_europe": words("CZ HR HU KZ LT LV PL RO RU TR UA SI"),
    "middle_east_africa": words("EG IL LB NA QA ZA NG SA"),
    "asia": words("CN HK ID IN KR LK MY PH TW"),
    None: ["US", "CA"],
}
DOLLARS = {"EUR": 1.25, "BRL": 0.2, "MXN": 0.05, "CNY": 0.16, "INR": 0.0125, "NAD": 0.0625, "PLN": 0.25, "KRW": 0.0008}
DAY_COUNTS = ["30/360", "30/360 US", "30E/360", "ACT/ACT", "ACT/ACT ISDA", "ACT/360", "ACT/365"]
TAGS = words("""callable callable|make_whole puttable convertible inflation_linked index_linked warrant accrued_only pik
    extendible dual_currency sukuk sukuk sukuk dim_sum bearer preferred asset_backed structured repackaged covered gdn
    certificate_of_deposit uncertain_cash_flows domestic domestic capital_controls 144a regs regs|144a private_placement
    private_placement|144a brady restructured municipal government_backed""")
GRADES = [("A", "A2"), ("BBB", "Baa2"), ("BBB-", "Baa3"), ("BB+", "Ba1"), ("CCC", "C")]

# For each index: countries, bonds, the months and millions that it tests, and its usual sectors.
PROFILES = {
    "bloomberg_emted": (
        (17, 24, 30, 34),
        (150, 200),
        (18, 24, 42, 60, 90, 120),
        (1000, 1000, 1100, 1250, 1500, 2500),
        ["sovereign"],
    ),
    "dbiq_em_liquid_balanced": (
        (5, 12, 18),
        (70, 110),
        (36, 39, 40, 60, 120),
        (500, 500, 1000, 1500),
        ["sovereign", "quasi_sovereign"],
    ),
    "mvis_em_aggregate": (
        (4, 14, 30),
        (25, 90, 120, 150),
        (12, 24, 25),
        (270, 300, 450, 500, 900, 1000),
        ["sovereign", "sovereign", "quasi_sovereign", "corporate"],
    ),
    "mvis_floating_rate": ((3,), (30, 105, 130, 150), (6, 7, 24), (500, 750), ["corporate"]),
    "solactive_em_hedged": ((2, 12, 36, 43), (12, 90, 140), (24, 30), (1000, 1500), ["sovereign", "quasi_sovereign"]),
}


class Generator(Random):
    def make(self, name, seed):
        self.name, self.rows = name, {table: [] for table in COLUMNS}
        country_counts, bond_counts, self.terms, self.millions, self.sectors = PROFILES[name]
        year, month = STARTS[seed] if seed < len(STARTS) else (self.randint(2017, 2024), self.randint(1, 12))
        start = date(year, month, self.choice([1, 1, 15, 28]))
        last = add_months(start, 14 if name == "bloomberg_emted" else 8)
        review_in = import_module(f"tests.reference.{name}").review_in
        end = self.choice([last, month_end(last), *reviews(review_in, last, month_end(last))])
        self.reviews = [(selection, day) for day, selection in reviews(review_in, start, end).items()]
        self.days = between(add_months(start, -3), end)
        self.marks = [day for review in self.reviews for day in review] + list(map(month_end, months(start, end)))
        self.quote_days = [
            day for day in self.days if day in self.marks or self.chance(0.3 if day.weekday() < 5 else 0.05)
        ]
        self.codes = self.sample([code for codes in REGIONS.values() for code in codes], self.choice(country_counts))
        self.round_share = self.choice([0.55, 0.55, 1])
        self.event_share = self.choice([0.3, 0.3, 0.6])
        self.supplied_share = self.choice([0.12, 0.12, 0.7])
        self.local_share = self.choice([0.03, 0.4, 0.4, 0.4, 0.6]) if name == "mvis_em_aggregate" else 0.03
        for number in self.sample(range(1000), self.choice(bond_counts)):
            self.bond(f"{number:04}")
        if name == "solactive_em_hedged":
            self.treasuries()
        self.economy(year)
        tables = {}
        for table, columns in COLUMNS.items():
            self.shuffle(self.rows[table])
            tables[table] = pd.DataFrame(self.rows[table], columns=columns.split())
        return tables, start, end

    def chance(self, probability):
        return self.random() < probability

    def rarely(self, probability, choices, otherwise=None):
        return self.choice(choices) if self.chance(probability) else otherwise

    def add(self, table, **row):
        self.rows[table].append(row)

    def nudge(self, day):
        return day + DAY * self.choice([0, 0, 0, -1, 1, -2, 2, self.randint(-6, 6)])

    def awkward_day(self, more=()):
        return self.nudge(self.choice(self.choice([self.days, self.marks, self.marks, more or self.days])))

    def anniversary(self, terms):
        selection, rebalance = self.choice(self.reviews)
        return self.nudge(add_months(selection if self.name == "bloomberg_emted" else rebalance, self.choice(terms)))

    def maturity(self):
        day = add_months(self.choice(self.days), self.randint(30, 200))
        ex_at_review = add_months(self.choice(self.marks) + DAY * self.randint(0, 8), 12 * self.randint(3, 12))
        leap = date(self.choice([2028, 2032, 2036]), self.choice([2, 2, 8]), 29)
        choices = [day, month_end(day), ex_at_review, ex_at_review, leap, *(self.anniversary(self.terms) for _ in "ab")]
        return self.rarely(0.02, self.days, self.choice(choices))

    def amount(self, currency):
        millions = self.rarely(self.round_share, self.millions, 50 * int(12 + self.paretovariate(1.1) * 12 % 500))
        return round(millions * 1e6 / DOLLARS.get(currency, 1)) - self.chance(0.04)

    def ratings(self):
        sp, moodys = self.choice(GRADES[: 5 if self.chance(0.15) else 3])
        return {
            "rating_sp": self.rarely(0.2, [None, "NR"], sp),
            "rating_moodys": self.rarely(0.2, [None, "NR", "Baa3", "Ba1"], moodys),
            "rating_fitch": self.rarely(0.5, [None, "NR"], sp),
        }

    def features(self, *tags):
        usual = ["sec_reporting"] if self.name == "mvis_floating_rate" and self.chance(0.97) else []
        return "|".join(filter(None, [*tags, *usual, self.rarely(0.2, TAGS)]))

    def bond(self, name):
        country, usual = self.choice(self.codes), "floating" if self.name == "mvis_floating_rate" else "fixed"
        sector = self.rarely(0.06, ["sub_sovereign", "corporate", "supranational", "nonprofit", "quasi_sovereign"])
        sector = sector or self.choice(self.sectors)
        kind = self.rarely(0.16, ["zero", "zero", "step", "step", "floating", "fixed_to_floating", "variable"], usual)
        currency, maturity = self.rarely(self.local_share, list(DOLLARS), "USD"), self.maturity()
        issue = self.awkward_day() if self.chance(0.2) else self.days[0] - DAY * self.randint(1, 900)
        issue = min(issue, maturity - 400 * DAY)
        frequency, first_coupon = self.choice([1, 2, 2, 2, 3, 4, 4, 6, 12]), None
        steps = range(0, 12 * (maturity.year - issue.year + 1), 12 // frequency)
        payments = [add_months(maturity, -step) for step in reversed(steps)]
        payments = [month_end(day) if maturity == month_end(maturity) else day for day in payments]
        payments = [day for day in payments if day > issue]
        if self.chance(0.2) and len(payments) > 2:
            issue = payments.pop(0) if self.chance(0.3) and payments[0] < self.days[-1] else issue
        elif self.chance(0.25) and len(payments) > 2 and kind != "zero":
            payments.pop(0)
            first_coupon = payments[0]
        if self.chance(0.04) and kind != "zero":
            maturity = first_coupon = None
        elif self.chance(0.05) and issue < self.days[0]:
            issue = first_coupon = None
        soon = [day for day in payments if self.days[0] < day < self.days[-1]]
        ex_days = self.rarely(0.4, ["1", "3", "7", "10", "14", "2b", "7b"]) if kind != "zero" else None
        sinks = maturity and self.chance(0.12)
        tags = ["sinkable"] * bool(sinks and self.chance(0.6))
        tags += ["callable"] * ((not maturity or kind == "fixed_to_floating") and self.chance(0.8))
        row = {
            "id": name,
            "issuer": f"{country} state" if sector == "sovereign" else f"Firm {self.randint(1, len(self.codes) * 2)}",
            "country": self.rarely(0.99, [country]),
            "currency": currency,
            "sector": sector,
            "coupon_type": kind,
            "coupon": 0 if kind == "zero" else self.rarely(0.98, range(4, 72), 0) / 8,
            "frequency": frequency,
            "day_count": self.choice(DAY_COUNTS),
            "issue_date": issue,
            "first_coupon_date": first_coupon,
            "maturity": maturity,
            "first_call_date": None if maturity else self.anniversary([12, 12, 40]),
            "float_date": self.anniversary([12, 12, 20]) if kind == "fixed_to_floating" else None,
            "ex_days": ex_days,
            "calendar": "XNYS" if ex_days and "b" in ex_days else None,
            "amount": self.amount(currency),
            "features": self.features(*tags),
            **self.ratings(),
        }
        if kind == "floating" and self.chance(0.5):
            self.add("coupons", date=date(2011, 1, 1), id=name, coupon=row.pop("coupon"))
        if kind in ("floating", "step", "variable"):
            for day in sorted({issue or date(2012, 1, 1), *map(self.nudge, soon), *soon[::2]}):
                if self.chance(0.85):
                    self.add("coupons", date=day, id=name, coupon=self.randint(10, 700) / 100)
        if sinks:
            for day in sorted({self.awkward_day(soon) for _ in range(3)} | set(payments[-3:-1])):
                if (issue or date.min) < day < maturity:
                    self.add("sinks", date=day, id=name, fraction=self.choice([0.05, 0.1, 0.125]))
        elif maturity and self.chance(0.03) and (issue or date.min) < (day := self.awkward_day(soon)) < maturity:
            self.add("sinks", date=day, id=name, fraction=1.0)
        self.history(row)
        early = [day for day in soon if day.day == 1 or day == month_end(day)]
        if early and self.chance(0.3):  # where settlement can run ahead of the event
            self.add("events", date=self.choice(early) - DAY * self.randint(0, 2), id=name, event="redemption")
        else:
            self.events(name, soon)
        if self.chance(0.98):
            self.quotes(row)
        if self.chance(0.06):
            self.twin(row)

    def twin(self, row):
        """The same bond under another id, for exact ties."""
        for table in "bonds", "prices", "coupons", "sinks":
            self.rows[table] += [old | {"id": "T" + row["id"]} for old in self.rows[table] if old["id"] == row["id"]]

    def history(self, row):
        first = self.awkward_day() if self.chance(0.03) else None
        self.add("bonds", **row, as_of=first)
        for day in sorted({self.awkward_day() for _ in range(self.choice([0, 0, 0, 1, 2, 3]))}):
            if first and day <= first:
                continue
            changes = [{"amount": self.amount(row["currency"])}, self.ratings(), {"features": self.features()}]
            rare = [{"rating_sp": "SD"}, {"rating_sp": "D"}, {"rating_fitch": "RD"}, {"issuer": "Firm 1"}]
            rare += [{"country": self.choice(self.codes)}, {"sector": self.choice([*self.sectors, "corporate"])}]
            row = row | self.rarely(0.08, rare, self.choice(changes))
            self.add("bonds", **row, as_of=day)

    def events(self, name, payments):
        # One default removes a whole country from these two.
        trouble = 0.2 if self.name in ("bloomberg_emted", "dbiq_em_liquid_balanced") else 1
        days = sorted({self.awkward_day(payments) for _ in range(self.rarely(self.event_share, [1, 1, 2, 4], 0))})
        flat = False
        for day in days:
            if self.chance(0.15 * trouble):
                self.add("events", date=day, id=name, event=self.choice(["default", "flat", "cure"]))
            price = self.choice([None, 100.0, 101.5, 62.25])
            if flat and self.chance(0.7):
                flat = False
                self.add("events", date=day, id=name, event="cure")
            elif self.chance(0.35 * trouble):
                flat = True
                self.add("events", date=day, id=name, event=self.choice(["flat", "default"]))
            elif (
                kind := self.choice(["redemption", "partial_redemption", "exchange", "missed_coupon"])
            ) == "redemption":
                self.add("events", date=day, id=name, event=kind, price=price)
            elif kind == "missed_coupon":
                self.add("events", date=day, id=name, event=kind, price=2.5)
            else:
                fraction = self.choice([0.4, 0.69, 0.7, 0.9, 0.91, 1.0])
                self.add("events", date=day, id=name, event=kind, price=price, fraction=fraction)

    def quotes(self, row, hedge=None):
        """`hedge` is the duration that a hedge bond may be given, so that other bonds fall midway between two."""
        years = min(((row["maturity"] or date.max) - self.days[0]).days / 365, 25)
        rate = self.uniform(0.002, 0.11)
        price = 100 + (row.get("coupon", 4) - 100 * rate) * (1 - (1 + rate) ** -years) / rate
        days = {day for day in self.quote_days if self.chance(0.9)} | {self.days[0], *self.sample(self.days, 3)}
        if self.chance(0.2):
            selection = self.choice(self.reviews)[0]
            last = self.choice([selection - 7 * DAY, add_months(selection, -1)]) - DAY * self.choice([0, 1])
            days = days - set(between(last, selection + DAY * self.choice([0, 3, 40]))) | {last}
        extras = {
            "accrued": [0.0, 1.2345, -0.25],
            "capitalised": [0.5, 1.75],
            "duration": [hedge] if hedge else [1.0, 3.0, 5.5, 9.0, 30.0],
            "z_spread": [-110.0, -100.0, -90.0, 300.0, 330.0, 330.0, 900.0, 990.0],
            "mid": [None],
        }
        extras = {column: values for column, values in extras.items() if self.chance(self.supplied_share)}
        spread = self.choice([0, 0.25, 0.5, 1.5])
        for day in sorted(days):
            price *= 1 + self.gauss(0, 0.003)
            if day >= (row["issue_date"] or day) - 3 * DAY and day <= self.days[-1]:
                quote = {"date": day, "id": row["id"], "bid": round(price, 3), "ask": round(price + spread, 3)}
                for column, values in extras.items():
                    if self.chance(0.6):
                        quote[column] = round(price + spread / 4, 3) if column == "mid" else self.choice(values)
                self.add("prices", **quote)

    def treasuries(self):
        """Five hedge bonds at any time, each of which hands its tag on."""
        for years in 2, 4, 7, 11, 25:
            roll = self.awkward_day()
            for place, tags in enumerate([("ctd", None), (None, "ctd")]):
                maturity = add_months(self.choice(self.marks), 12 * years) + DAY * self.randint(0, 5)
                row = {"id": f"UST{years}-{place}", "issuer": "Treasury", "country": "US", "currency": "USD"}
                row |= {"sector": "sovereign", "coupon": self.randint(8, 30) / 8, "day_count": "ACT/ACT"}
                row |= {"issue_date": date(2016, 2, 15), "maturity": maturity, "amount": 40e9}
                row |= {"ex_days": self.rarely(0.3, ["7"])}
                self.add("bonds", **row, features=tags[0])
                self.add("bonds", **row, features=tags[1], as_of=roll)
                self.quotes(row, hedge=years)
                if self.chance(0.1):
                    self.events(row["id"], [])

    def economy(self, year):
        for day in [self.days[0], *(day for day in self.days[1:] if self.chance(0.5))]:
            self.add("rates", date=day, name="fed_funds", rate=self.randint(-10, 550) / 100)
            for currency, usd in DOLLARS.items():
                if day == self.days[0] or self.chance(0.7):
                    self.add("fx", date=day, currency=currency, usd=self.rarely(0.5, [usd], usd * self.gauss(1, 0.02)))
            if day == self.days[0] or self.chance(0.2):
                for name in "usd_ois", "usd_libor":
                    for tenor in self.sample([0.25, 1, 2, 5, 7, 10, 30], self.randint(1, 5)):
                        self.add("curves", date=day, name=name, tenor=tenor, rate=self.randint(-20, 600) / 100)
        for region, codes in REGIONS.items():
            scale = 10 ** self.uniform(10, 11.3)
            for code in (code for code in codes if self.chance(0.97)):
                for day in [None, *sorted({self.awkward_day() for _ in range(self.choice([0, 0, 1, 3]))})]:
                    row = {"country": code, "as_of": day, "region": self.rarely(0.98, [region])}
                    row |= {"income": self.choice(["low", "middle", "high"]), "imf_advanced": self.chance(0.25)}
                    self.add("countries", **row, sanctioned=self.chance(0.06), in_default=self.chance(0.04))
                for past in range(year - 5, year + 3):
                    if past < year - 2 or self.chance(0.9):
                        self.add("gdp", country=code, year=past, gdp=round(scale * self.uniform(1, 9)))


def market(name, seed):
    """The tables, and the first and last day of a run."""
    return Generator(f"{name} {seed}").make(name, seed)
