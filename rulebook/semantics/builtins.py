"""The names and functions that every rules file can use."""

from attrs import frozen

from rulebook.semantics.marks import DAILY, EVENT, REVIEW, SERIES
from rulebook.syntax import types as t
from rulebook.syntax.types import Type
from rulebook.vocabulary.choices import COUPON_TYPES, DAY_COUNTS, INCOMES, REGIONS, SECTORS


@frozen
class Builtin:
    """`grain` is what the value varies by: "bond", "country", "currency" or "" for nothing.

    `reads` are the tables or table.columns it needs; a trailing ? means that an absent one counts as blank.
    """

    type: Type
    meaning: str
    reads: tuple[str, ...] = ()
    grain: str = "bond"
    marks: tuple[str, ...] = ()


@frozen
class Function:
    """A `result` of None is the common type of the arguments, which may then be two or more."""

    parameters: tuple[Type, ...]
    result: Type | None
    meaning: str
    reads: tuple[str, ...] = ()
    grain: str = ""
    marks: tuple[str, ...] = ()


def _choice(choices: tuple[str, ...]) -> Type:
    return Type("text", choices=choices)


_RATINGS = ("bonds.rating_sp?", "bonds.rating_moodys?", "bonds.rating_fitch?")
_PRICE = "prices.price"  # stands for the index's own side

NAMES = {
    "bond": Builtin(t.TEXT, "the bond"),
    "id": Builtin(t.TEXT, "the bond's identifier"),
    "name": Builtin(t.TEXT, "the bond's name", ("bonds.name",)),
    "issuer": Builtin(t.TEXT, "the issuer", ("bonds.issuer",)),
    "country": Builtin(t.COUNTRY, "the country of risk", ("bonds.country",)),
    "currency": Builtin(t.CURRENCY, "the bond's currency", ("bonds.currency",)),
    "sector": Builtin(_choice(SECTORS), "the sector", ("bonds.sector",)),
    "coupon_type": Builtin(_choice(COUPON_TYPES), "the coupon type"),
    "coupon": Builtin(t.PERCENT, "the stated coupon rate", ("bonds.coupon",)),
    "frequency": Builtin(t.NUMBER, "the number of coupons a year"),
    "day_count": Builtin(_choice(DAY_COUNTS), "the day count"),
    "issue_date": Builtin(t.DATE, "the issue date", ("bonds.issue_date?",)),
    "maturity": Builtin(t.DATE, "the maturity date", ("bonds.maturity",)),
    "perpetual": Builtin(t.FLAG, "the bond is perpetual", ("bonds.maturity",)),
    "first_call_date": Builtin(t.DATE, "the first call date", ("bonds.first_call_date?",)),
    "float_date": Builtin(t.DATE, "the date on which the coupon starts to float", ("bonds.float_date?",)),
    "features": Builtin(t.TAGS, "the bond's features", ("bonds.features?",)),
    "ratings": Builtin(t.RATINGS, "the ratings of S&P, Moody's and Fitch", _RATINGS),
    "rating_sp": Builtin(t.RATING, "the S&P rating", _RATINGS[:1]),
    "rating_moodys": Builtin(t.RATING, "the Moody's rating", _RATINGS[1:2]),
    "rating_fitch": Builtin(t.RATING, "the Fitch rating", _RATINGS[2:]),
    "amount": Builtin(t.LOCAL_MONEY, "the amount outstanding before sinking", ("bonds.amount",)),
    "sink_factor": Builtin(t.NUMBER, "the share of the amount not yet repaid by sinking"),
    "size": Builtin(t.MONEY, "the amount outstanding after sinking, in the index currency", ("bonds.amount",)),
    "market_value": Builtin(t.MONEY, "the market value", ("bonds.amount", _PRICE)),
    "fx": Builtin(t.EXCHANGE_RATE, "the exchange rate into the index currency", grain="currency"),
    "price": Builtin(t.PRICE, "the clean price", (_PRICE,)),
    "bid": Builtin(t.PRICE, "the bid price", ("prices.bid",)),
    "ask": Builtin(t.PRICE, "the ask price", ("prices.ask",)),
    "mid": Builtin(t.PRICE, "the mid price", ("prices.mid",)),
    "accrued": Builtin(t.PRICE, "the accrued interest"),
    "capitalised": Builtin(t.PRICE, "the capitalised interest"),
    "dirty_price": Builtin(t.PRICE, "the dirty price", (_PRICE,)),
    "quote_date": Builtin(t.DATE, "the date of the latest quote"),
    "yield": Builtin(t.PERCENT, "the yield to maturity", (_PRICE,)),
    "duration": Builtin(t.NUMBER, "the modified duration", (_PRICE,)),
    "flat": Builtin(t.FLAG, "the bond trades flat"),
    "defaulted": Builtin(t.FLAG, "the bond has an uncured default"),
    "live": Builtin(t.FLAG, "the bond is issued and neither matured nor redeemed"),
    "region": Builtin(_choice(REGIONS), "the region", ("bonds.country", "countries.region"), "country"),
    "income": Builtin(_choice(INCOMES), "the country's income group", ("bonds.country", "countries.income"), "country"),
    "imf_advanced": Builtin(
        t.FLAG, "the IMF classes the country as advanced", ("bonds.country", "countries.imf_advanced"), "country"
    ),
    "sanctioned": Builtin(t.FLAG, "the country is sanctioned", ("bonds.country", "countries.sanctioned"), "country"),
    "in_default": Builtin(
        t.FLAG, "the country is flagged as in default", ("bonds.country", "countries.in_default"), "country"
    ),
    "today": Builtin(t.DATE, "the day in question", grain=""),
    "joiner": Builtin(t.FLAG, "the bond is joining the index"),
    "leaver": Builtin(t.FLAG, "the bond is leaving the index"),
    "selection_day": Builtin(t.DATE, "the selection day", grain="", marks=(REVIEW,)),
    "rebalance_day": Builtin(t.DATE, "the rebalance day", grain="", marks=(REVIEW,)),
    "review": Builtin(t.TEXT, "the kind of review", grain="", marks=(REVIEW,)),
    "member": Builtin(t.FLAG, "the bond is already in the index", marks=(REVIEW,)),
    "selected": Builtin(t.FLAG, "the bond is still selected", marks=(REVIEW,)),
    "weight": Builtin(t.PERCENT, "the weight", marks=(REVIEW,)),
    "last_joined": Builtin(t.DATE, "the day on which the bond last joined the index", marks=(REVIEW,)),
    "last_left": Builtin(t.DATE, "the day on which the bond last left the index", marks=(REVIEW,)),
    "face": Builtin(t.LOCAL_MONEY, "the face held", marks=(DAILY,)),
    "coming_coupon": Builtin(t.PRICE, "the coupon that has gone ex and is owed to the index", marks=(DAILY,)),
    "value": Builtin(t.MONEY, "the value of the holding", (_PRICE,), marks=(DAILY,)),
    "coupon_cash": Builtin(t.MONEY, "the coupons received since cash was last reinvested", marks=(DAILY,)),
    "proceeds": Builtin(t.MONEY, "the proceeds of sinking, maturity and redemption", marks=(DAILY,)),
    "principal": Builtin(t.MONEY, "the proceeds without the interest accrued to a redemption", marks=(DAILY,)),
    "cash": Builtin(t.MONEY, "the cash received since cash was last reinvested", marks=(DAILY,)),
    "quoted": Builtin(t.FLAG, "the bond is held and quoted that day", marks=(DAILY,)),
    "cost": Builtin(t.PERCENT, "the cost of that day's rebalance", grain="", marks=(DAILY,)),
    "level": Builtin(t.NUMBER, "the index level", grain="", marks=(DAILY, SERIES + "level")),
    "event_date": Builtin(t.DATE, "the date of the event", marks=(EVENT,)),
    "event_price": Builtin(t.PRICE, "the price that the event states", marks=(EVENT,)),
    "fraction": Builtin(t.PERCENT, "the share of the bond that the event covers", marks=(EVENT,)),
}

ANY = t.UNKNOWN
FUNCTIONS = {
    "min": Function((ANY, ANY), None, "the least of the values"),
    "max": Function((ANY, ANY), None, "the greatest of the values"),
    "first_known": Function((ANY, ANY), None, "the first of the values that is not missing"),
    "abs": Function((ANY,), None, "the absolute value"),
    "round": Function((ANY, ANY), None, "the nearest multiple of a step, halves away from zero"),
    "round_up": Function((ANY, ANY), None, "the next multiple of a step, upwards"),
    "round_down": Function((ANY, ANY), None, "the next multiple of a step, downwards"),
    "power": Function((t.NUMBER, t.NUMBER), t.NUMBER, "a number raised to a power"),
    "known": Function((ANY,), t.FLAG, "the value is not missing"),
    "worst": Function((t.RATINGS,), t.RATING, "the lowest rating"),
    "best": Function((t.RATINGS,), t.RATING, "the highest rating"),
    "middle": Function((t.RATINGS,), t.RATING, "the middle rating of three, the lower of two, or the only one"),
    "average": Function((t.RATINGS,), t.RATING, "the mean rating, to the nearest notch, halves downwards"),
    "time_between": Function((t.DATE, t.DATE), t.NUMBER, "the years between two dates by the day count", grain="bond"),
    "z_spread": Function((t.TEXT,), t.PERCENT, "the z-spread over a curve", (_PRICE, "curves"), "bond", (REVIEW,)),
    "gdp": Function(
        (t.NUMBER,), t.MONEY, "the GDP of the nth latest earlier year", ("bonds.country", "gdp"), "country", (REVIEW,)
    ),
    "rate": Function((t.TEXT,), t.PERCENT, "the latest value of an interest rate", ("rates",)),
    "fx_rate": Function((t.CURRENCY,), t.NUMBER, "the price of a currency in the index currency", ("fx",)),
    "start": Function((ANY,), None, "the value when cash was last reinvested", marks=(DAILY,)),
    "previous": Function((ANY,), None, "the value on the previous calculation day", marks=(DAILY,)),
    "running_sum": Function((ANY,), None, "the sum over the days since cash was last reinvested", marks=(DAILY,)),
    "held": Function((ANY,), None, "the outgoing holdings' value at the rebalance close", marks=(REVIEW,)),
}

COLUMN_KINDS = {
    "number": t.NUMBER,
    "percent": t.PERCENT,
    "money": t.MONEY,
    "date": t.DATE,
    "text": t.TEXT,
    "flag": t.FLAG,
    "rating": t.RATING,
}
REMOVAL = "removal"  # the event of an override that takes a held bond out between reviews
EXTRAORDINARY = "extraordinary"  # the kind of review of a substitution
