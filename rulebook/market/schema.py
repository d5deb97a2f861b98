"""The input tables and their columns."""

from collections.abc import Mapping

import attrs

from rulebook.errors import DataError
from rulebook.market.cells.words import squashed


@attrs.frozen
class Field:
    """`kind` names the parser. A `required` column must be there, with no blank cell."""

    kind: str
    required: bool = False
    default: str | float | None = None


@attrs.frozen
class Schema:
    """`wide` names the key that a wide table spreads over its header, and the value in its cells."""

    name: str
    fields: Mapping[str, Field]
    wide: tuple[str, str] | None = None

    @property
    def has_gaps(self) -> bool:
        """Whether these are observations, where a spreadsheet's #N/A only means that none was made."""
        return self.wide is not None


_ID, _DATE = Field("id", required=True), Field("date", required=True)
_NUMBER, _PERCENT, _ANY_DATE = Field("number"), Field("percent"), Field("date")
SIDES = ("bid", "ask", "mid")
DIRTY_COLUMNS = ("dirty_price", "dirty_bid", "dirty_ask")
PRICE_COLUMNS = (*SIDES, "price", *DIRTY_COLUMNS)
OWN_DAY_COLUMNS = ("accrued", "duration", "z_spread")
HIGHEST_PRICE, LOWEST_PRICE = 500, 2.5  # beyond these, a figure may be per 1,000 or per 1
DECLARABLE = ("bonds", "prices", "countries")
DECLARED_KINDS = ("number", "percent", "money", "date", "text", "flag", "rating")

_BONDS = {
    "id": _ID,
    "as_of": _ANY_DATE,
    "name": Field("text"),
    "issuer": Field("text"),
    "country": Field("country"),
    "currency": Field("currency"),
    "sector": Field("sector"),
    "coupon_type": Field("coupon_type", default="fixed"),
    "coupon": _PERCENT,
    "frequency": Field("frequency", default=2),
    "day_count": Field("day_count", default="30/360"),
    "issue_date": _ANY_DATE,
    "first_coupon_date": _ANY_DATE,
    "maturity": Field("maturity"),
    "first_call_date": _ANY_DATE,
    "float_date": _ANY_DATE,
    "ex_days": Field("ex_days", default="0"),
    "calendar": Field("calendar"),
    "amount": Field("money"),
    "rating_sp": Field("rating"),
    "rating_moodys": Field("rating"),
    "rating_fitch": Field("rating"),
    "features": Field("tags", default=""),
}
_PRICES = {
    "date": _DATE,
    "id": _ID,
    **dict.fromkeys((*PRICE_COLUMNS, "accrued", "capitalised"), Field("price")),
    "duration": _NUMBER,
    "z_spread": _NUMBER,
}
_COUNTRIES = {
    "country": Field("country", required=True),
    "as_of": _ANY_DATE,
    "region": Field("region"),
    "income": Field("income"),
    **dict.fromkeys(("imf_advanced", "sanctioned", "in_default"), Field("flag")),
}
_EVENTS = {
    "date": _DATE,
    "id": _ID,
    "event": Field("event", required=True),
    "price": Field("price"),
    "fraction": Field("fraction"),
}
_OVERRIDES = {
    "from": _ANY_DATE,
    "to": _ANY_DATE,
    "id": Field("id"),
    "country": Field("country"),
    "action": Field("action", required=True),
    "reason": Field("text", required=True),
    "leg": Field("text"),
}
_NAME, _TENOR, _YEAR = (Field(kind, required=True) for kind in ("name", "tenor", "year"))

SCHEMAS = {
    schema.name: schema
    for schema in (
        Schema("bonds", _BONDS),
        Schema("prices", _PRICES, wide=("id", "price")),
        Schema("coupons", {"date": _DATE, "id": _ID, "coupon": Field("percent", required=True)}),
        Schema("periods", {"id": _ID, "start": _DATE, "end": _DATE}),
        Schema("sinks", {"date": _DATE, "id": _ID, "fraction": Field("fraction", required=True)}),
        Schema("events", _EVENTS),
        Schema("fx", {"date": _DATE, "currency": Field("currency", True), "usd": _NUMBER}, wide=("currency", "usd")),
        Schema("rates", {"date": _DATE, "name": _NAME, "rate": _PERCENT}, wide=("name", "rate")),
        Schema("curves", {"date": _DATE, "name": _NAME, "tenor": _TENOR, "rate": _PERCENT}, wide=("tenor", "rate")),
        Schema("countries", _COUNTRIES),
        Schema("gdp", {"country": _COUNTRIES["country"], "year": _YEAR, "gdp": Field("money")}, wide=("year", "gdp")),
        Schema("overrides", _OVERRIDES),
    )
}

# Other headers that can only mean this column. They are tried in order, when its own name is absent.
ALIASES = {
    "id": ("isin", "cusip", "bond_id", "security_id", "identifier"),
    "as_of": ("as_of_date",),
    "from": ("from_date", "valid_from", "start", "start_date", "effective_date"),
    "to": ("to_date", "valid_to", "end", "end_date", "until"),
    "date": ("observation_date", "price_date"),
    "country": ("country_of_risk", "country_code"),
    "currency": ("ccy",),
    "coupon": ("coupon_rate",),
    "frequency": ("coupon_frequency", "coupon_freq", "payment_frequency", "cpn_freq", "freq"),
    "day_count": ("day_count_convention", "day_cnt_des"),
    "issue_date": ("dated_date",),
    "maturity": ("maturity_date",),
    "amount": ("amount_outstanding",),
    "price": ("clean_price",),
    "bid": ("bid_price",),
    "ask": ("ask_price", "offer"),
    "mid": ("mid_price",),
    "accrued": ("accrued_interest",),
    "capitalised": ("capitalized",),
    "rating_sp": ("sp_rating", "sp"),
    "rating_moodys": ("moodys_rating", "rating_moody", "moodys"),
    "rating_fitch": ("fitch_rating", "fitch"),
}


def spellings(column: str) -> list[str]:
    return [squashed(name) for name in (column, *ALIASES.get(column, ()))]


def with_declared(declared: Mapping[tuple[str, str], str]) -> dict[str, Schema]:
    schemas = dict(SCHEMAS)
    for (table, column), kind in declared.items():
        if table not in DECLARABLE or kind not in DECLARED_KINDS:
            raise DataError(
                f"Cannot declare {table}.{column} as {kind}. "
                f"Columns of bonds, prices and countries can be declared, as {', '.join(DECLARED_KINDS)}."
            )
        schemas[table] = attrs.evolve(schemas[table], fields={column: Field(kind), **schemas[table].fields})
    return schemas
