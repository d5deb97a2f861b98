"""Warnings of headers that suggest a column is misread, or is not read though it should be."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rulebook.market.absent import DATE_OF_BOND, DATES, LATER_DAY
from rulebook.market.cells.distinct import BLANKS, CellError, distinct
from rulebook.market.cells.words import LABEL_PARSERS, VALUE_PARSERS, snake
from rulebook.market.contents import SAMPLE_ROWS, is_written_date
from rulebook.market.findings import CellLocation, quoted
from rulebook.market.headers import currency_in
from rulebook.market.mapping import HOLDINGS, LEVELS, LONE_TABLES, MEMBERS
from rulebook.market.spelling import closest
from rulebook.market.table_source import TableSource
from rulebook.model.schema import CLEAN_COLUMNS, DECLARABLE, DIRTY_COLUMNS, SCHEMAS

ADD_UP_TAPS = "If the rows are an issue and its taps, map them as [amounts], with running_total = true."
_MOST_HEADERS = 500
_ONE_SALE = re.compile(r"_(accepted|allott?\w+|offer\w*|auction\w*|tender\w*|sold|taps?|reopen\w*|placed|change)_")
_PERCENT = re.compile("%|pct|per ?cent", re.IGNORECASE)
_UNIT_IN_TITLE = re.compile(
    r"\b(thousands?|mill?[ij]\w+|billions?|mn|mio|mln|mrd|bn|tsd|lakhs?|crores?)\b|['($€£]000s?\b"
    r"|\b(x|in) ?([A-Z]{3}|[$€£])? ?1[., ]?000\b",
    re.IGNORECASE,
)
_PRICE_WORD = re.compile(r"price|px|(^|_)(bid|ask|offer|mid|close|last|pu|kurs|cours|prix|precio|preco|prezzo)(_|$)")
_PRICE_OF_EVENT = re.compile(rf"{_PRICE_WORD.pattern}|^(redemption|call|tender|payout|recovery)_(rate|value|pct|level)")
_PER_100_OR_1000 = re.compile(r"\$?([5-9]\d|1[0-2]\d|[5-9]\d\d|1,?[01]\d\d)([.,]\d+)?%?")
_NEAR_PAR = re.compile(r"([5-9]|1[0-4])\d[.,-]\d+")
_DATES_OF_ROW = ("date", "as_of", "rebalance_date", "selection_date")
_DAY_OF_EFFECT = re.compile(
    r"^(redemption|call|effective|event|settle(ment)?|value|sink(ing)?|(accrual_|period_)?start)_?(date|dt)$"
)
_AS_EVENTS = "They count as any other bond, unless `events` says what happened to each, and when."
_AS_HELD = "Every row counts as a member. Choose the bonds that the index now holds with `keep` in mapping.toml."
_AS_PARTIAL = "Each should be a partial_redemption."
_QUOTED = ("prices", "fx", "forwards", "rates", "curves")
_OWN_DAY = re.compile(r"(value|trade|trading|effective|reference|fixing|price|business|observation)_?(date|day|dt)")
_OF_PAYMENTS = re.compile(r"freq|periodicit|(pay|coupon|cpn|interest)\w*_(period|interval|cycle|per_year)$")
_DEFAULTED = ("day_count", "coupon_type", "frequency")
_RIVALS = {
    "amount": (
        re.compile(r"outstanding(?!.*(date|usd|eur))|(^|_)(amt_out|balance)($|_)"),
        "the whole face outstanding",
    ),
    "price": (re.compile(r"^(clean|clean_price|price_clean|clean_px)$"), "the clean price"),
    "duration": (re.compile(r"^(m|mod|modified)_?dur|^dur(ation)?_mod"), "the modified duration"),
    "country": (re.compile(r"^(country_of_risk|risk_country|cntry_of_risk)$"), "the country of risk"),
    "issue_date": (re.compile(r"^(dated_date|(interest_)?accrual(_start)?_date)$"), "the day on which interest starts"),
}


class _Qualifier(NamedTuple):
    """A column whose `header` and `cells` match, in some `tables`."""

    tables: Sequence[str]
    header: str
    cells: str
    advice: str = "They are read as any other row is. To leave them out, use `keep` in mapping.toml."


_STATUS = "stat(us|e)|action|change|flag|move"
_KIND = "type|kind|basis|quot|method|convention|notation|flow|option"
_QUALIFIERS = (
    _Qualifier(
        [MEMBERS], _STATUS, "add(ed|ition)?|new|join(er)?|delet(e|ed|ion)|remov(e|ed|al)|drop(ped)?", advice=_AS_HELD
    ),
    _Qualifier(
        [*SCHEMAS, HOLDINGS, LEVELS],
        _STATUS,
        "cancell?ed|canc|withdrawn|rescinded|rejected|void(ed)?|delet(e|ed|ion)|remov(e|ed|al)|drop(ped)?|proposed",
    ),
    _Qualifier(["bonds"], "stat(us|e)", "called|redeemed|retired|repurchased|(in )?default(ed)?", advice=_AS_EVENTS),
    _Qualifier(["prices"], _KIND, "(dirty|gross|full)( price)?|yield|yiel|ytm|spread|bapo|mone|(per )?unit|discount"),
    _Qualifier(["calls"], _KIND, "put.*|make.?whole.*|sink.*|tax.*|regulatory.*|clean.?up.*|equity claw.*"),
    _Qualifier(["coupons"], _KIND, "principal.*|redemption|amorti[sz].*|sink.*"),
    _Qualifier(["sinks"], _KIND, "interest.*|coupon.*|optional.*"),
    _Qualifier(["events"], f"{_KIND}|full|partial", "partial.*", _AS_PARTIAL),
)
# By kind of column: a unit that a header may state, and the factor that it calls for.
_UNITS = {
    "money": {
        r"0{3}s?|thousands?|k|tsd": "1e3",
        r"la(kh|c)s?": "1e5",
        r"m|mm|mn|mio|mil|mln|mill(ion|one|ione)?s?|milioni|milhoes": "1e6",
        r"crores?|cr": "1e7",
        r"[^_]*[亿億][^_]*": "1e8",
        r"bn|mrd|mld|billions?|milliards?": "1e9",
    },
    "percent": {r"bps?|basis_points?": "0.01"},
    "price": {r"per_1_?000": "0.1"},
    "tenor": {r"days?": "0.00273973", r"months?": "0.08333333"},
}


def warn_of_headers(source: TableSource) -> None:
    _warn_of_misspelt_columns(source)
    _warn_of_qualifiers(source)
    _warn_of_numbered_columns(source)
    _warn_of_dropped_taps(source)
    if source.schema.name in LONE_TABLES:  # weights are shares, in whatever unit
        return
    for name, at in source.layout.positions.items():
        header = source.sheet.headers[at]
        if name in source.schema.fields and (advice := _advice_on_unit(source, name, header)):
            case = CellLocation(source.sheet.place, None, None, f"{name} is read from {quoted(header)}")
            source.log.add("warning", "units", source.schema.name, advice, 1, [case])


def _warn_of_qualifiers(source: TableSource) -> None:
    """Warns of a column that is not read, though its cells change what their rows mean."""
    for header in source.unread[:_MOST_HEADERS]:
        for tables, named, says, advice in _QUALIFIERS:
            if source.schema.name not in tables or not re.search(named, snake(header)):
                continue
            found = sorted(text for text in source.first_texts(header) if re.fullmatch(says, text, re.IGNORECASE))
            if found and not (advice == _AS_PARTIAL and source.mapping.values):
                problem = f"{quoted(header)} is not read, but says {quoted(found[0])} of some rows"
                case = CellLocation(source.sheet.place, None, None, problem)
                source.log.add("warning", "stray_column", source.schema.name, advice, 1, [case])


def _warn_of_dropped_taps(source: TableSource) -> None:
    """Warns where `keep` chooses one of a bond's rows, and the others have other amounts."""
    positions, sheet = source.layout.positions, source.before_keep
    if source.schema.name != "bonds" or not source.mapping.keep or not {"id", "amount"} <= positions.keys():
        return
    if "as_of" in positions or "outstanding" in snake(sheet.headers[positions["amount"]]):
        return
    (bond, ids), (amount, texts) = (distinct(sheet.cells(positions[name])) for name in ("id", "amount"))
    is_kept, pair = np.isin(sheet.rows, source.layout.rows), bond.astype(np.int64) * len(texts) + amount
    is_given = np.array([text.lower() not in BLANKS for text in texts], bool)[amount]
    rows = np.flatnonzero(is_given & np.isin(bond, bond[is_kept]) & ~np.isin(pair, pair[is_kept]))
    problems = (f"`keep` drops this row of {quoted(ids[bond[row]])}, which has another amount" for row in rows)
    cases = (
        CellLocation(sheet.place, int(sheet.rows[row]), None, text) for row, text in zip(rows, problems, strict=True)
    )
    source.log.add("warning", "conflict", "bonds", ADD_UP_TAPS, len(rows), cases)


def _warn_of_numbered_columns(source: TableSource) -> None:
    """Warns of a schedule that runs across the row, as Call Date 1, Call Date 2 and so on."""
    if source.schema.name not in DATES or "date" not in source.layout.positions:
        return
    taken = source.sheet.headers[source.layout.positions["date"]]
    if more := [header for header in source.unread if _unnumbered(header) == _unnumbered(taken)]:
        case = CellLocation(source.sheet.place, None, None, f"{quoted(taken)} is read, but not {quoted(more[0])}")
        source.log.add("warning", "stray_column", source.schema.name, "Give each date a row of its own.", 1, [case])


def _unnumbered(header: str) -> str:
    return re.sub(r"[\d_]", "", snake(header))


def _advice_on_unit(source: TableSource, name: str, header: str) -> str:
    """What to do if the header states another unit than the column has, or else nothing."""
    words, is_price = f"_{snake(header)}_", source.schema.name == "prices"
    if (
        is_price
        and name in CLEAN_COLUMNS
        and re.search("_(dirty|full|gross|all_in|invoice|pu|sujo|sucio|tel_quel)_", words)
    ):
        return "That column holds clean prices. Map one with accrued interest to dirty_price, dirty_bid or dirty_ask."
    if is_price and name in DIRTY_COLUMNS and "_clean_" in words:
        return "That column holds prices with accrued interest. Map a clean price to price, bid or ask."
    if name == "date" and source.schema.name in _QUOTED and LATER_DAY.search(words):
        others = [each for each in source.unread if _OWN_DAY.search(snake(each))]
        if others:
            return f"It should be the day that each figure is for, which may be {quoted(others[0])}."
    if name == "duration" and "_mac" in words:
        return "That column holds modified durations. Leave Macaulay's out, and Rulebook finds its own."
    if name == "amount" and _ONE_SALE.search(words) and not source.mapping.running_total:
        return f"That sounds like one sale, and an amount is the whole face outstanding. {ADD_UP_TAPS}"
    if name in source.mapping.scale:
        return ""
    if name == "amount" and (currency := currency_in(header)) and _has_other_currency(source, currency):
        return f"An amount is in its bond's own currency, and not in {currency}. Convert it, or choose another column."
    is_fraction = source.schema.fields[name].kind == "fraction"
    if is_fraction and _PERCENT.search(header) and not any("%" in text for text in source.first_texts(header)):
        return f"0.8 is read as 80%. If it means 0.8%, put scale = {{ {name} = 0.01 }} in mapping.toml."
    for unit, factor in _UNITS.get(source.schema.fields[name].kind, {}).items():
        if re.search(f"_({unit})_", words):
            return f"Its header states a unit. If that holds, put scale = {{ {name} = {factor} }} in mapping.toml."
    if name == "amount" and (stated := _UNIT_IN_TITLE.search(" ".join(source.sheet.titles))):
        return f"A line above the table says {quoted(stated[0])}. If so, give its factor under `scale` in mapping.toml."
    return ""


def _has_other_currency(source: TableSource, currency: str) -> bool:
    texts = distinct(source.cells("currency"))[1] if source.has("currency") else ()
    return any(text.upper() not in (currency, "") for text in texts)


def _warn_of_misspelt_columns(source: TableSource) -> None:
    """Warns of headers that are nearly an optional column, which would otherwise take its default unnoticed."""
    absent = [name for name in source.schema.fields if not source.has(name)]
    # Where any column may stand, such as issuer_name, rules ask by name for those that have no default.
    unasked = [name for name in absent if source.schema.name not in DECLARABLE or source.schema.fields[name].default]
    unread = source.unread
    mapped = [name for name in (*source.mapping.columns, *source.mapping.constants) if name not in source.schema.fields]
    for at in source.layout.remarks:
        case = CellLocation(source.sheet.place, None, None, f"{quoted(source.sheet.headers[at])} holds no figures")
        source.log.add("warning", "stray_column", source.schema.name, "It is taken for remarks.", 1, [case])
    for name in [*mapped, *unread[:_MOST_HEADERS]]:
        inside = (column for column in unasked if f"_{column}_" in f"_{snake(name)}_")
        meant = closest(snake(name), absent, cutoff=0.82) or next(inside, None) or _by_content(source, name)
        if meant and name in unread and 0 < source.size <= SAMPLE_ROWS and not source.first_texts(name):
            continue
        if meant and not (meant in _DATES_OF_ROW and DATE_OF_BOND.search(snake(name))):
            case = CellLocation(source.sheet.place, None, None, f"{quoted(name)} is not read, but looks like {meant}")
            # With the name in it, each is a finding of its own, and so is shown.
            advice = f"If it is, rename {quoted(name)}, in the file or under `columns` in mapping.toml."
            source.log.add("warning", "stray_column", source.schema.name, advice, 1, [case])
    _warn_of_rivals(source, unread[:_MOST_HEADERS])


def _warn_of_rivals(source: TableSource, unread: Sequence[str]) -> None:
    """Warns where a column was taken by its plain name, beside an unread one with a more exact header."""
    rivals = dict(_RIVALS)
    if source.schema.name in DATES:
        rivals["date"] = _DAY_OF_EFFECT, f"the day on which {DATES[source.schema.name]}"
    for name, (exact, meaning) in rivals.items():
        if name not in source.layout.positions or name in source.mapping.columns or source.schema.name in LONE_TABLES:
            continue
        at = source.layout.positions[name]
        taken = source.sheet.headers[at]
        for header in unread:
            is_rival = exact.search(snake(header)) and not exact.search(snake(taken))
            if is_rival and source.first_texts(header) - source.first_texts(taken):
                problem = f"{name} is read from {quoted(taken)}, and {quoted(header)} is not read"
                advice = f"It should hold {meaning}. Say which does in mapping.toml: columns = {{ {name} = ... }}"
                case = CellLocation(source.sheet.place, None, None, problem)
                source.log.add("warning", "stray_column", source.schema.name, advice, 1, [case])


def warn_of_unread_prices(source: TableSource, rate: str) -> None:
    """For prices that come from a `rate` alone: warns of unread columns that may hold the prices themselves."""
    for header in source.unread[:_MOST_HEADERS]:
        if _may_hold_prices(source, header):
            problem = f"{quoted(header)} is not read, but may hold prices; the bonds are priced from {rate}"
            advice = "If it is the clean price, map it to price under `columns` in mapping.toml."
            case = CellLocation(source.sheet.place, None, None, problem)
            source.log.add("warning", "stray_column", source.schema.name, advice, 1, [case])


def _may_hold_prices(source: TableSource, header: str) -> bool:
    """By a word of its header, or by figures near par."""
    if _PRICE_WORD.search(snake(header)):
        return not re.search("date|time|source|type|y(ie)?ld|rate", snake(header))
    filled = source.first_texts(header)
    return 2 * sum(bool(_NEAR_PAR.fullmatch(text)) for text in filled) > len(filled)


def _holds(source: TableSource, header: str, name: str) -> bool:
    """Whether most of a column's cells are words for a term, and some not for its default."""
    field, texts, found = source.schema.fields[name], source.first_texts(header), []
    parse = LABEL_PARSERS.get(field.kind) or VALUE_PARSERS[field.kind]
    for text in texts:
        with suppress(CellError):
            if not text.replace(".", "").isdigit():  # any column may count from 1 to 4
                found.append(parse(text))
    return 2 * len(found) >= len(texts) and bool(set(found) - {None, field.default})


def _by_content(source: TableSource, header: str) -> str:
    """The absent column that an unread one may be: a term with a default, or an event's or override's date or price."""
    if source.schema.name == "bonds":
        is_unstated = not (source.has("frequency") or source.has("convention"))
        if is_unstated and _OF_PAYMENTS.search(snake(header)) and source.first_texts(header) - {"2"}:
            return "frequency"
        return next((name for name in _DEFAULTED if not source.has(name) and _holds(source, header, name)), "")
    lacking = [name for name, field in source.schema.fields.items() if field.kind in ("date", "price")]
    lacking = [name for name in lacking if not source.has(name)]
    if source.schema.name not in ("events", "overrides") or not lacking:
        return ""
    filled = source.first_texts(header)
    if filled and all(map(is_written_date, filled)):
        return " or ".join(name for name in lacking if name != "price")
    is_price = _PRICE_OF_EVENT.search(snake(header)) or all(map(_PER_100_OR_1000.fullmatch, filled))
    return "price" if filled and "price" in lacking and is_price else ""
