"""Which types and units go together."""

from attrs import evolve

from rulebook.model import types as t
from rulebook.model.expressions import Arithmetic, AsOf, Expr, Literal
from rulebook.model.types import Type
from rulebook.semantics.context import Context
from rulebook.syntax import expressions as written
from rulebook.syntax.diagnostics import Label

_RATING_AS_A_NUMBER = "for arithmetic, write rating_score(...): AAA is 1, and BBB- is 10"
_PERIODS = ("months", "days")
_OF_LITERALS = (t.NUMBER, t.PERCENT, t.MONTHS, t.DAYS, t.DATE, t.FLAG, t.RATING, t.TEXT, t.UNKNOWN)
_PLAIN: dict[str, Type] = {"bp": t.PERCENT, **{each.kind: each for each in _OF_LITERALS}}
_EXAMPLES = {
    "date": "write a date, such as 2024-06-30 or rebalance_day + 3 years",
    "percent": "write a percentage, such as 3% or 25 bp",
    "months": "write a period, such as 18 months",
    "days": "months vary in length: count in days, or compare dates, as in maturity >= rebalance_day + 2 years",
    "rating": "write a rating, such as BBB-",
    "ratings": "choose one of the ratings first, such as worst(ratings)",
    "tags": "test tags with has, such as features has callable",
    "flag": "write a test, such as size >= USD 500m",
    "text": "write a name or text in quotes",
}


def typed_literal(literal: written.Literal) -> Literal:
    """A literal with the type that its unit gives it. Any unit that is not a kind of type is a currency."""
    return Literal(literal.value, literal.unit, span=literal.span, type=_PLAIN.get(literal.unit, t.MONEY))


def common_type(context: Context, verb: str, left: Expr, right: Expr) -> Type:
    """The type that both have, for values that are compared, added or offered as alternatives."""
    a, b = left.type, right.type
    if "unknown" in (a.kind, b.kind):
        return t.UNKNOWN
    if (a.numeric or a.kind in _PERIODS) and _is_zero(right):
        return a
    if (b.numeric or b.kind in _PERIODS) and _is_zero(left):
        return b
    if a.numeric and b.numeric and a.unit == b.unit:
        return a if a == b else evolve(a, kind="number", domain="")
    if a.kind == b.kind == "text" and a.many == b.many and (a.domain == b.domain or not (a.domain and b.domain)):
        choices = tuple(dict.fromkeys(a.choices + b.choices)) if a.choices and b.choices else None
        return evolve(a, domain=a.domain or b.domain, choices=choices)
    if a == b:
        return a
    return mismatch(context, f"cannot {verb} {a} with {b}", left, right)


def check_scale(context: Context, expected: Type, value: Expr) -> None:
    """Catches `coupon >= 5` and `price >= 90%`, which would be wrong by a factor of 100."""
    if not isinstance(value, Literal) or _is_zero(value):
        return
    if expected.kind == "percent" and value.unit == "number":
        message, hint = f"{value.span.text} needs a unit, as it stands for a percentage", _EXAMPLES["percent"]
        context.report("R203", message, value.span, hint=hint)
    elif expected.domain == "price" and value.type.kind == "percent":
        context.report("R203", "a price is a number per 100 of face", value.span, hint="leave out the percent sign")


def arithmetic_type(context: Context, left: Expr, operator: str, right: Expr) -> Type:
    a, b = left.type, right.type
    if "unknown" in (a.kind, b.kind):
        return t.UNKNOWN
    if operator in "+-":
        if a == t.DATE and b in (t.MONTHS, t.DAYS):
            return t.DATE
        if a == b == t.DATE and operator == "-":
            return t.DAYS
        if a.numeric or a in (t.MONTHS, t.DAYS):
            return common_type(context, "combine", left, right)
    elif a.numeric and b.numeric:
        sign = 1 if operator == "*" else -1
        money, local = a.money + sign * b.money, a.local + sign * b.local
        factors = _factors(left) + sign * _factors(right)
        if (money, local) != (0, 0):
            return Type("number", money, local, factors=factors)
        # Money over money is a share, unless it is an average, such as sum(value * duration) / sum(value).
        is_share = a.kind == b.kind == "percent" or (a.unit != (0, 0) and factors == 0)
        if operator == "*" and left == right and left.uses:
            return t.NUMBER  # a square, as from power(x, 2)
        return t.PERCENT if is_share else t.NUMBER
    elif a.kind in _PERIODS and b.numeric and b.unit == (0, 0):
        return a
    elif b.kind in _PERIODS and a.numeric and a.unit == (0, 0) and operator == "*":
        return b
    elif a.kind in _PERIODS and a == b and operator == "/":
        return t.NUMBER
    hint = "add a period to a date, such as 3 years or 7 days" if a == t.DATE else ""
    if operator == "*" and (a.kind in _PERIODS or b.kind in _PERIODS):
        hint = "turn the period into a share of a year first, in brackets: cash * rate * ((today - day) / 360 days)"
    if "rating" in (a.kind, b.kind):
        hint = _RATING_AS_A_NUMBER
    return mismatch(context, f"cannot work out {a} {operator} {b}", left, right, hint)


def _factors(value: Expr) -> int:
    """How many figures with a scale of their own a value brings to a product. A price and its 100 cancel."""
    if isinstance(value, Literal):
        return 1 if value == Literal(100.0, "number") else 0
    if value.type.unit != (0, 0):
        return value.type.factors
    if isinstance(value, Arithmetic) and value.operator == "/" and value.right == Literal(100.0, "number"):
        return _factors(value.left) - 1
    return 1 if value.type.kind == "number" and value.uses else 0


def require_type(context: Context, value: Expr, expected: Type) -> None:
    """A plain number and a percentage stand in for each other, unless a literal shows a slip."""
    found = value.type
    if "unknown" in (found.kind, expected.kind) or (expected.numeric and _is_zero(value)):
        return
    check_scale(context, expected, value)
    same_kind = (found.numeric and expected.numeric) or (found.kind, found.many) == (expected.kind, expected.many)
    other_domain = found.kind == "text" and found.domain and expected.domain not in ("", found.domain)
    if not same_kind or found.unit != expected.unit or other_domain:
        message = f"expected {expected}, but this is {found}"
        context.report("R203", message, value.span, hint=_hint(expected, found))


def require_order(context: Context, value: Expr) -> bool:
    """For values that are sorted or compared by size. Says whether this is one."""
    if value.type.kind in ("ratings", "tags") or value.type.many:
        hint = _EXAMPLES.get(value.type.kind, "test a list with in")
        context.report("R203", f"cannot put {value.type} in order", value.span, hint=hint)
        return False
    return True


def mismatch(context: Context, message: str, left: Expr, right: Expr, hint: str = "") -> Type:
    labels = Label(right.span, str(right.type)), Label(left.span, str(left.type))
    if isinstance(left, Literal) and (left.type, right.type) == (t.NUMBER, t.MONEY):
        labels, hint = labels[::-1], _hint(right.type, left.type)
    elif not hint and left.type == t.MONEY and right.type.numeric and right.type.unit == (0, 0) and right.uses:
        hint = "divide money by an amount to get a plain number, as in market_value / sum(market_value)"
    rates = [side for side in (left, right) if side.type.numeric and side.type.unit == t.EXCHANGE_RATE.unit]
    if not hint and len(rates) == 1 and rates[0].uses & {"face", "amount"}:
        hint = "face is in the bond's own currency: to get money per unit of face, divide by (face * fx)"
    if right.type.kind in _PERIODS and _ends_in_as_of(left):
        hint = "put the whole day in brackets: x as of (selection_day - 3 months)"
    context.report("R203", message, *labels, hint=hint or _hint(left.type, right.type))
    return t.UNKNOWN


def _ends_in_as_of(value: Expr) -> bool:
    return _ends_in_as_of(value.right) if isinstance(value, Arithmetic) else isinstance(value, AsOf)


def conversion_hint(value: Expr) -> str:
    """How to bring money in each bond's own currency into the index's."""
    if "fx" in value.uses and not value.uses & {"face", "amount"}:
        return "fx converts money: for the rate as a plain number, write fx_rate(currency) throughout"
    if "face" in value.uses:
        return "write face * fx, which is in the index currency, even if all the bonds are in that currency"
    return "use size, which is in the index currency, or multiply by fx"


def _hint(expected: Type, found: Type) -> str:
    if found.many:
        return "test a list with in"
    if {expected.unit, found.unit} == {t.EXCHANGE_RATE.unit, (0, 0)} and found.numeric and expected.numeric:
        return (
            "fx converts money: for the rate as a plain number, as forward_rate is, write fx_rate(currency) throughout"
        )
    if expected.local != found.local and found.numeric and expected.numeric:
        return "amount and face are in each bond's own currency: multiply by fx, or use size in place of amount"
    if expected.kind == "tags":
        return _EXAMPLES["tags"]
    if expected.unit != (0, 0):
        return "write an amount, such as USD 500m"
    if expected.numeric and found.kind == "rating":
        return _RATING_AS_A_NUMBER
    if expected == t.NUMBER and found.money:
        return "divide money by an amount to get a plain number, as in market_value / USD 1bn"
    if found.kind in ("ratings", "tags"):
        return _EXAMPLES[found.kind]
    return _EXAMPLES.get(expected.kind, "write a plain number")


def _is_zero(value: Expr) -> bool:
    return isinstance(value, Literal) and value.unit == "number" and value.value == 0
