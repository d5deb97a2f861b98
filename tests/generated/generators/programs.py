"""A whole program, and the case that runs it."""

import re
from itertools import count
from random import Random

from tests.generated.cases import MAIN, Case
from tests.generated.generators import statements as table
from tests.generated.generators.expressions import DAILY, REVIEW, Expressions
from tests.generated.generators.markets import Market, pick

CHOOSING = REVIEW | {"held"}
WEIGHTED = CHOOSING | {"weights"}
STATISTIC = DAILY - {"candidates"}


def generate(seed):
    random = Random(seed)
    legs = list(table.LEG_FILTERS) if random.random() < 0.15 else []
    market = Market(random, legs)
    has_parent = not legs and random.random() < 0.08
    files = Writer(random, market, legs, has_parent).files()
    if "total_return_with_interest" in files[MAIN] and random.random() < 0.4:
        market.redeem_all()
    return Case(files, market.tables, market.start, market.end)


def block(head, lines):
    body = "\n".join(line for line in lines if line)
    return head + " {\n" + re.sub(r"^", "  ", body, flags=re.MULTILINE) + "\n}"


def file(*lines):
    return "\n".join(["language 1", *filter(None, lines)]) + "\n"


class Writer:
    def __init__(self, random, market, legs=(), has_parent=False):
        self.random, self.market, self.legs, self.has_parent = random, market, legs, has_parent
        self.expressions = Expressions(random, {"parent"} if has_parent else set())
        self.numbers, self.kinds = count(1), ["monthly"]
        self.facts = {fact.split()[0]: fact for fact in random.sample(table.FACTS, 2)}
        self.others = {}  # the text of each other file, by name
        self.is_frequent = market.end.day % 6 == 0

    def chance(self, odds):
        return self.random.random() < odds

    def several(self, *counts):
        return range(self.random.choice(counts))

    def write(self, template, place=frozenset(), name=None):
        """A statement from its template, or from one of a table of them."""
        if isinstance(template, dict):
            template = pick(self.random, template)
        template = template.replace("NAME", name or f"rule{next(self.numbers)}").replace("DATE", str(self.market.day()))
        return self.expressions.fill(template, place)

    def lets(self, place):
        lines = []
        for _ in self.several(0, 0, 1, 1, 2):
            kind, name = (
                pick(self.random, {"positive": 4, "number": 1, "total": 2, "test": 1, "sure": 2}),
                f"x{next(self.numbers)}",
            )
            self.expressions.needs = set()
            lines.append(self.write(f"let NAME = {{{kind}}}", place - {"review"} if self.chance(0.5) else place, name))
            if "bonds" in self.expressions.needs and "weights" not in place:
                self.expressions.needs.add("candidates")
            if {"bonds", "history"} <= self.expressions.needs:
                self.expressions.needs.add("facts")  # a total kept from the review cannot stand inside `as of`
                if "moving" in self.expressions.needs:
                    self.expressions.needs.add("review")  # nor may a daily formula read a let that puts it there
            self.expressions.names.append((kind, name, self.expressions.needs))
            self.expressions.needs = set()
        return lines

    def scoped(self, head, lines):
        """A block whose names are known only inside it."""
        outside = list(self.expressions.names)
        text = block(head, lines())
        self.expressions.names = outside
        return text

    def at_some_reviews(self, lines):
        if len(self.kinds) > 1 and self.chance(0.3):
            return [self.scoped(f"at {self.random.choice(self.kinds)}", lines)]
        return lines()

    def schedules(self):
        days, fuller = (table.FREQUENT_DAYS, table.FULLER_DAYS) if self.is_frequent else (table.DAYS, table.DAYS)
        lines = [f"schedule monthly {{ {self.write(days)} }}"]
        if self.chance(0.4):
            self.kinds.append("full")
            months = self.random.choice(table.RECONSTITUTION_MONTHS)
            lines.insert(0, f"schedule full in [{months}] {{ {self.write(fuller)} }}")
        return lines

    def choosing(self):
        lines = self.lets(CHOOSING)
        for _ in self.several(0, 1, 1, 2, 3):
            lines += self.at_some_reviews(lambda: [self.write(table.CHOOSING, CHOOSING), *self.lets(CHOOSING)])
        if self.chance(0.25):
            name = f"part{next(self.numbers)}"
            lines.append(self.write(self.random.choice(table.SPLITS), CHOOSING, name))
            self.expressions.names.append(("group", name, {"facts"}))
        return lines

    def weighting(self, first=table.FIRST_WEIGHTS):
        lines = [self.write(first, CHOOSING), "let first_weight = weight", *self.lets(WEIGHTED)]
        for _ in self.several(0, 0, 1, 2):
            lines += self.at_some_reviews(lambda: [self.write(table.FURTHER_WEIGHTS, WEIGHTED)])
        if self.chance(0.15):
            lines.append("provisional " + self.write(table.LIMITS, WEIGHTED))
        last = pick(self.random, {"none": 3, "limit": 5, "joint": 2, "short": 0.3})
        if last != "none":
            choice = {"limit": table.LIMITS, "joint": table.JOINT_LIMITS, "short": table.SHORT_WEIGHTS}[last]
            lines += self.at_some_reviews(lambda: [self.write(choice, WEIGHTED)])
        return [*lines, "let final_weight = weight", *self.lets(WEIGHTED), self.write(table.FIX_FACES)]

    def formula(self, templates, code):
        formula = self.write(templates, DAILY).replace("SELF", code)
        if self.is_frequent and "hedge" in formula:  # the other hedges are refused
            return f"hedged_pro_rata({code}, tilt, 1 month)"
        return formula

    def level(self):
        cost = self.write(table.COSTS, WEIGHTED) if self.chance(0.6) else "cost = 5 bp"
        return [cost, *self.lets(DAILY), f"level = {self.formula(table.RETURNS, 'level')}"]

    def declarations(self):
        return [*map(self.write, table.DECLARATIONS), "let corporate_bond = sector is corporate"]

    def linked_file(self, code):
        """Writes another index on the same market, and gives its file's name. A leg's has our currency."""
        other, name = Writer(self.random, self.market), f"{code.lower()}.rules"
        if code in self.legs:
            other.facts["currency"] = self.facts.get("currency")
        lines = [block('index OTHER "Another"', other.facts.values()), *other.declarations(), *other.schedules()]
        lines += map(other.write, table.TERMS)
        self.others[name] = file(*lines, *other.choosing(), *other.weighting(), *other.level())
        return name

    def leg(self, code):
        def lines():
            first = table.HEDGE_WEIGHTS if code == "SHORT" and self.chance(0.7) else table.FIRST_WEIGHTS
            return [self.write(table.LEG_FILTERS[code]), *self.choosing(), *self.weighting(first), *self.level()]

        if self.chance(0.2):
            return f'leg {code} "A leg" from "{self.linked_file(code)}"'
        return self.scoped(f'leg {code} "A leg"', lines)

    def publications(self):
        lines, codes = [], []
        for number in self.several(0, 1, 2, 3):
            templates = (
                table.VIEWS if self.legs else self.random.choice([table.VIEWS, table.RETURNS, *[table.STATISTICS] * 3])
            )
            lines.append(f'series S{number} "A series" = {self.formula(templates, f"S{number}")}')
            codes.append(f"S{number}")
        if self.has_parent:
            currency = "EUR" if "currency EUR" in self.others["broad.rules"] else "USD"
            template = table.AGAINST_THE_PARENT.replace("RATE", f"fx_rate({currency})")
            lines.append(f'series ACTIVE "A series" = {self.formula(template, "ACTIVE")}')
        for number in self.several(0) if self.legs else self.several(0, 0, 1, 2):
            bonds = pick(self.random, table.SUBINDICES)
            further = f" with {', '.join(codes)}" if codes and self.chance(0.5) else ""
            lines.append(self.write(f'subindex SUB{number} "A sub-index" {bonds}{further}', WEIGHTED))
        for number in self.several(0) if self.legs else self.several(0, 0, 1):
            lines.append(f'statistic F{number} "A statistic" = {self.write(table.STATISTICS, STATISTIC)}')
        return lines

    def files(self):
        declarations = self.declarations()
        schedules, terms = self.schedules(), [self.write(choices) for choices in table.TERMS]
        eligibility = [self.write(table.PRICED), *self.choosing()]
        extends = self.chance(0.2)
        additions = [self.choosing() for _ in self.several(1, 2)] if extends else []
        known = self.expressions.names
        if extends:  # the parent cannot read the child's names
            self.expressions.names = [
                name for name in known if not any(f" {name[1]} " in "".join(lines) for lines in additions)
            ]
        if self.legs:
            rest = [*map(self.leg, self.legs), self.write(table.LEG_LEVELS)]
        else:
            rest = self.weighting(table.PARENT_WEIGHTS if self.has_parent else table.FIRST_WEIGHTS)
            rest += self.level()[: -1 if self.chance(0.3) else None]
        files = self.others
        if self.chance(0.1):
            files["house.rules"], declarations = file(*declarations), ['use "house.rules"']
        if self.has_parent:
            declarations.append(f'parent BROAD "{self.linked_file("BROAD")}"')
        body = [
            *declarations,
            *schedules,
            *terms,
            block('section "Eligibility"', eligibility),
            block('section "Rest"', rest),
        ]
        body.insert(0, block('index GEN "Generated"', self.facts.values()))
        if not extends:
            return {**files, MAIN: file(*body, *self.publications())}
        return {**files, "parent.rules": file(*body), MAIN: self.child(additions)}

    def child(self, additions):
        facts = [fact for fact in table.FACTS if not (self.legs and fact.startswith("currency"))]
        lines = [block('index CHILD "Child" extends "parent.rules"', self.random.sample(facts, 1))]
        if self.chance(0.5):
            lines.append(self.write("param tilt = 2, 0.75 from DATE"))
        if self.chance(0.4):
            lines.append(
                f"schedule monthly {{ {self.write(table.FREQUENT_DAYS if self.is_frequent else table.DAYS)} }}"
            )
        lines += [self.write(choices) for choices in table.TERMS[:4] if self.chance(0.3)]
        place = self.random.choice(['after "Eligibility"', 'before "Rest"'])
        lines += [block(f'section "Added {number}" {place}', body) for number, body in enumerate(additions)]
        return file(*lines, *self.publications())
