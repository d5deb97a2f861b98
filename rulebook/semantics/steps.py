"""Checks the statements that a review carries out."""

from collections.abc import Sequence

from attrs import evolve

from rulebook.semantics import places
from rulebook.semantics.constants import Constants, exceeds
from rulebook.semantics.declarations import DeclarationChecker
from rulebook.semantics.grain import require_grain, varying_part
from rulebook.semantics.units import require_order, require_type
from rulebook.syntax import expressions as e
from rulebook.syntax import statements as s
from rulebook.syntax import types as t
from rulebook.syntax.types import Type


class StepChecker:
    def __init__(self, declarations: DeclarationChecker) -> None:
        self.declarations = declarations
        self.values = declarations.values
        self.context = declarations.context

    def test(self, node: s.Filter | s.Ensure) -> s.Filter | s.Ensure:
        self.context.name_rule(node.name)
        return evolve(node, condition=self._value(node.condition, t.FLAG))

    def select(self, node: s.Select) -> s.Select:
        self.context.name_rule(node.name)
        group, per = self._group(node.group), tuple(map(self._group, node.per))
        quota = self._value(node.quota, t.NUMBER)
        require_grain(self.context, quota, [group, *per])
        count = Constants().number(quota)
        if count is not None and not (count >= 0 and count.is_integer()):
            self.context.report("R208", "a quota is a whole number", quota.span, hint="write a count, such as top 3")
        keys = self._keys(node.keys)
        for key in keys:
            self._require_group_value(key.value, group, per)
        return evolve(node, quota=quota, group=group, per=per, keys=keys)

    def split(self, node: s.Split) -> s.Split:
        labels, per = self.declarations.labels(node.labels), tuple(map(self._group, node.per))
        checked = evolve(node, labels=labels, per=per, keys=self._keys(node.keys))
        self.context.declare(checked)
        return checked

    def weight(self, node: s.Weight) -> s.Weight:
        group, within = self._group(node.group), node.within and self._group(node.within)
        basis = node.basis and self._value(node.basis)
        if basis:
            require_type(self.context, basis, Type("number", money=basis.type.money))
            self._require_group_value(basis, group, [within] if within else [])
        return evolve(node, group=group, within=within, basis=basis)

    def limit(self, node: s.Limit) -> s.Limit:
        group, within = self._group(node.group), node.within and self._group(node.within)
        groups = [group, within] if within else [group]
        if node.above and node.verb == "floor":
            self.context.report("R207", "only a cap can have an above", node.above.span, hint="remove it")
        where = node.where and self._value(node.where, t.FLAG)
        if group.type == t.FLAG and (node.above or node.otherwise_equal or where not in (None, group)):
            message = f"this {node.verb} is on one total, so it takes no where, above or otherwise equal"
            self.context.report("R207", message, node.span, hint=f"put the whole test in the let of {group.name}")
        return evolve(
            node,
            group=group,
            within=within,
            bound=self._share(node.bound, [] if node.above else groups, node.verb == "floor"),
            above=node.above and self._share(node.above, [], False),
            where=group if group.type == t.FLAG else where,
            tiers=tuple(self._tier(tier, node.verb, groups) for tier in node.tiers),
        )

    def fix_faces(self, node: s.FixFaces) -> s.FixFaces:
        if node.day.name not in ("selection_day", "rebalance_day"):
            hint = "write selection_day or rebalance_day"
            self.context.report("R204", f"faces cannot be fixed on {node.day.name}", node.day.span, hint=hint)
        return evolve(node, price=node.price and self._value(node.price, t.PRICE))

    def _tier(self, tier: s.Tier, verb: str, groups: list[e.Name]) -> s.Tier:
        if (tier.kind, verb) in (("capped", "cap"), ("up_to", "floor")):
            hint = "a cap may spill up to a level, and a floor may draw from the capped"
            self.context.report("R207", f"a {verb} cannot use {tier.span.one_line}", tier.span, hint=hint)
        if tier.value is None:
            return tier
        if tier.kind == "same" and isinstance(tier.value, e.Name):
            parent = self._group(tier.value)
            require_grain(self.context, parent, groups)
            return evolve(tier, value=parent)
        value = self._share(tier.value, groups, True) if tier.kind == "up_to" else self._value(tier.value, t.FLAG)
        return evolve(tier, value=value)

    def _share(self, node: e.Expr, groups: list[e.Name], zero_allowed: bool) -> e.Expr:
        value = self._value(node, t.PERCENT)
        require_grain(self.context, value, groups)
        stated = [value]
        if isinstance(value, e.Name) and isinstance(value.target, s.Param):
            stated = [value.target.value, *(change.value for change in value.target.changes)]
        for each in stated:
            share = Constants().number(each)
            if share is None or (isinstance(each, e.Literal) and each.unit == "number" and share):
                continue  # it depends on data, or its missing unit is reported already
            if share < 0 or exceeds(share, 1) or (share == 0 and not zero_allowed):
                hint = "a limit is more than 0% and at most 100%"
                self.context.report("R208", f"{each.span.one_line} cannot be a limit", each.span, hint=hint)
        return value

    def _require_group_value(self, value: e.Expr, group: e.Name, around: Sequence[e.Name]) -> None:
        require_grain(self.context, value, [group, *around])
        outer = frozenset(name.name for name in around)
        if isinstance(value, e.Aggregate) and varying_part(value, outer) is None:
            hint = f"add: per {group.name}"
            self.context.report("R205", f"this is the same for every {group.name}", value.span, hint=hint)

    def _keys(self, keys: tuple[s.SortKey, ...]) -> tuple[s.SortKey, ...]:
        checked = tuple(evolve(key, value=self._value(key.value)) for key in keys)
        for key in checked:
            require_order(self.context, key.value)
            if key.value.type.local:
                require_type(self.context, key.value, t.MONEY)
        return checked

    def _group(self, node: e.Name) -> e.Name:
        group = self.values.group(node)
        places.require_place(self.context, group, places.REVIEW)
        is_measure = group.type.unit != (0, 0) or group.type.domain == "price" or group.name == "weight"
        if is_measure and group.target is None:
            hint = "name what the bonds share, such as issuers or countries, or write bonds for each one alone"
            self.context.report("R205", f"{group.name} is not a group of bonds", group.span, hint=hint)
        return group

    def _value(self, node: e.Expr, expected: Type = t.UNKNOWN) -> e.Expr:
        return self.values.placed(node, places.REVIEW, expected)
