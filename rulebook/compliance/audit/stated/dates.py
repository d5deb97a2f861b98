"""Which calendar, which day and how often."""

import re
from itertools import pairwise

from rulebook.compliance.audit.claims import month_at
from rulebook.compliance.audit.figures import Mention, figures_in
from rulebook.compliance.audit.rules import Occurrence
from rulebook.compliance.audit.sentences import Sentence
from rulebook.compliance.audit.stated.question import (
    Question,
    after,
    before,
    best_of,
    found,
    in_clause,
    meanings,
    saying,
)

_ON_DAYS = (
    r"(?:business|trading|working|banking|settlement|good|calculation) days?|holiday|calendar\b(?! (?:day"
    r"|month|year))|\bopen\b|\bclosed\b"
)
_US = r"(?-i:U\.?S\.?A?)|United States"
_CALENDARS = {
    "-": rf"(?:New York|London|Tokyo|Frankfurt|{_US}) (?:\w+ )?(?:time|close|dollars?|treasur\w+)"
    r"|[ap]\.?m\.?,? \(?(?:in )?(?:New York|London|Tokyo)",
    "XNYS": rf"NYSE|New York Stock Exchange|(?:{_US}) (?:equity|stock) (?:market|exchange)s?",
    "XSIF": rf"SIFMA|Securities Industry and Financial Markets Association"
    rf"|(?:{_US}) (?:government )?(?:bond|fixed[- ]income|treasury|securities) (?:market|holiday|business)s?",
    "XFED": rf"(?:(?:{_US}) )?Federal Reserve(?: Bank of New York)?|Fedwire",
    "XECB": r"(?-i:TARGET ?2?|Target ?2|T2)|Trans-European Automated|European Central Bank|ECB|Eurosystem",
    "XLON": r"London Stock Exchange|LSE",
    "XNYS|XSIF|XFED|US": rf"New York|{_US}",
    "XLON|GB": r"London|(?-i:U\.?K\.?)|United Kingdom|England",
    "DE": "Frankfurt|Germany?",
    "JP": "Tokyo|Japan(?:ese)?",
    "CH": "Zurich|Swiss|Switzerland",
    "CA": "Toronto|Canad(?:a|ian)",
    "AU": "Sydney|Australian?",
    "FR": "Paris|France|French",
    "SE": "Stockholm|Swed(?:en|ish)",
    "NO": "Oslo|Norw(?:ay|egian)",
    "DK": "Copenhagen|Denmark|Danish",
    "HK": "Hong Kong",
    "SG": "Singapore",
}
# Other codes for the calendars above.
_ALIASES = {
    "TARGET": "XECB",
    "ECB": "XECB",
    "TAR": "XECB",
    "US_BONDS": "XSIF",
    "NEW_YORK": "XFED",
    "NYSE": "XNYS",
    "LSE": "XLON",
    "UK": "GB",
}
# A city's banks and its exchange close on days of their own, so the country's name neither fits them nor differs.
_COUNTRIES = {
    "LONDON": "GB",
    **dict.fromkeys(("FRANKFURT", "XETR"), "DE"),
    **dict.fromkeys(("TOKYO", "XJPX"), "JP"),
    **dict.fromkeys(("ZURICH", "XSWX"), "CH"),
    **dict.fromkeys(("TORONTO", "XTSE"), "CA"),
    **dict.fromkeys(("SYDNEY", "XASX"), "AU"),
    "XHKG": "HK",
    "XSES": "SG",
}
_WEEKDAY = r"weekdays?|Mondays? (?:to|through) Fridays?"
_KINDS_OF_DAY = {
    "weekday": _WEEKDAY,
    "calendar": r"calendar days?|seven days a week",
    "business": r"(?:business|trading|working|banking) days?",
}
_FREQUENCIES = {
    "-": r"(?:semi-?annual|annual|quarterly|monthly) (?:coupons?|returns?|reports?|compounding|interest)",
    "monthly": r"monthly|(?:each|every|once a|per) (?:calendar )?month(?:[- ]end)?",
    "quarterly": r"quarterly|(?:each|every|once a|per) (?:calendar )?quarter|quarter[- ]end|four times (?:a|per"
    r"|each) year"
    r"|every three months",
    "semiannual": r"semi[- ]?annual(?:ly)?|twice (?:a |per |each )?year(?:ly)?|half[- ]yearly|every six months",
    "annual": r"annual(?:ly)?|yearly|once (?:a|per|each) year",
    "weekly": r"weekly|(?:each|every|once a) week",
}
_ON_REVIEWS = r"rebalanc|review|reconstitut|adjust|reset|frequen|select|composition"
_DAYS = {
    "selection_day": r"(?:selection|reference|cut-?off|determination|lock-?out|observation) (?:day|date)s?",
    "rebalance_day": r"(?:rebalanc\w+|adjustment|effective|implementation) (?:day|date)s?|(?<=at )(?:the "
    r"|each )?rebalanc\w+",
}
_PURPOSES = {
    "selection_day": r"select\w+|reference|cut[- ]?off|determin\w+|lock-?out|data",
    "rebalance_day": r"rebalanc\w+|adjust\w+|effect(?:ive)?|implement\w+|reconstitut\w+",
}
_EARLIER = "previous|preceding|prior|before|earlier"
_WAY = f"(?:{_EARLIER}|next|following|after|later)"
# "of the previous month", "of the second month before", "of the month two months earlier"
_OTHER_MONTH = re.compile(
    rf"(?i)(?: (?:of|in) the| (?:of|in) the month|,)? (?:(?!the |each |every |that |same |calendar )(?P<count>\w+) )??"
    rf"(?:{_WAY} (?:calendar )?month|(?:calendar )?months? {_WAY})\b"
)
_OPEN_DAY = r"(?: \w+){0,3}? (?:week)?day"
_ROLLS = {
    "-": rf"modified (?:following|preceding){_OPEN_DAY}",
    "following": rf"(?:next|following|succeeding|subsequent){_OPEN_DAY}|on or after",
    "preceding": rf"(?:previous|preceding|prior){_OPEN_DAY}|on or before",
}
_ON_ROLLS = r"\b(?:if|when|unless|should|otherwise|or the|on or (?:after|before))\b"
_SHUT = r"\b(?:closed|holidays?|not|neither|except|other than|excluding)\b"


def calendars_in(sentences: list[Sentence]) -> list[Occurrence]:
    named = found(sentences, _CALENDARS, _ON_DAYS)
    # "US business days, as SIFMA recommends" names one calendar.
    exact = {each.value for _, each in named if len(meanings(each)) == 1}
    return [each for each in named if each[1].value in exact or exact.isdisjoint(meanings(each[1]))]


def _as_ours(occurrence: Occurrence, ours: str) -> Occurrence:
    """London is XLON or GB alike, and a region's calendar answers to its country's."""
    if code := _ALIASES.get(ours):
        read = meanings(_as_ours(occurrence, code)[1])
        return saying(occurrence, "|".join(ours if each == code else each for each in read))
    values = meanings(occurrence[1])
    if ours in _COUNTRIES and _COUNTRIES[ours] in meanings(_as_ours(occurrence, _COUNTRIES[ours])[1]):
        names_city = occurrence[0].words(occurrence[1]).upper() == ours
        names_exchange = re.match(r"(?i) (?:stock )?exchange", after(occurrence))
        return saying(occurrence, ours if names_city and not names_exchange else f"{ours}|{values[0]}")
    if ours in values and occurrence[1].value == "XLON|GB":
        return saying(occurrence, ours)
    is_akin = ours.partition("-")[0] in values or {ours, *values} == {"GB", "XLON"}
    return saying(occurrence, f"{ours}|{values[0]}") if is_akin and ours not in values else occurrence


def calendar(question: Question) -> list[Occurrence]:
    ours = str(question.claim.value)
    if ours == "weekday":
        return best_of(question, (_weekday_or_not(question, anchor) for anchor in question.anchors))
    beside = (in_clause(anchor, calendars_in([anchor[0]])) for anchor in question.anchors)
    named = best_of(question, ([_as_ours(each, ours) for each in answer] for answer in beside))
    others = [code for code in question.values("calendar") if code not in (ours, "weekday")]
    if named or (question.claim.about and others):
        return named
    for sentences in (question.cited, question.guide):
        named = [_as_ours(each, ours) for each in calendars_in(sentences)]
        free = [each for each in named if not any(code in meanings(_as_ours(each, code)[1]) for code in others)]
        named = [each for each in named if each in free or ours in meanings(each[1])]
        if named:
            # The calendar's own statement reports a difference, so each use of it need not.
            is_ours = any(ours in meanings(each) for _, each in named)
            return named if is_ours or not question.claim.about else []
    return []


def _weekday_or_not(question: Question, anchor: Occurrence) -> list[Occurrence]:
    """A business day is no mere weekday where the guide names holidays."""
    if re.search(f"(?i){_WEEKDAY}", anchor[0].words(anchor[1])):
        return [saying(anchor, "weekday")]
    return calendars_in(question.guide)[:1] if anchor[1].unit == "business" else []


def calculation_days(question: Question) -> list[Occurrence]:
    ours = str(question.claim.value)
    daily = [each for each in question.cited if re.search(r"(?i)calculat|comput|publish|disseminat", each.text)]
    days = [
        each
        for each in found(daily, _KINDS_OF_DAY)
        if re.search(r"(?i)\b(?:each|every|all|on|daily,?) (?:\S+ ){0,3}$", before(each))
    ]
    days = [each for each in days if not _is_counted_day(each)]
    holidays = calendars_in([sentence for sentence, _ in days]) or calendars_in(question.cited)
    if any(
        each.value == "business" or re.search("(?i)holiday|except|other than", sentence.text) for sentence, each in days
    ):
        holidays = holidays or calendars_in(question.guide)
    elif days:
        return days
    if ours in _KINDS_OF_DAY and len(question.values("calculation days")) > 1:
        return []
    if days or ours not in _KINDS_OF_DAY or calendars_in(daily):
        return [_as_ours(each, ours) for each in holidays]
    return []


def _is_counted_day(occurrence: Occurrence) -> bool:
    """Whether a kind of day is part of a figure, as in "the last business day"."""
    sentence, day = occurrence
    figures = (each for each in sentence.mentions if each.kind in ("position", "days"))
    return any(figure.start <= day.start < figure.end for figure in figures)


def frequency(question: Question) -> list[Occurrence]:
    stated = found(question.cited, _FREQUENCIES, _ON_REVIEWS) or found(question.cited, _FREQUENCIES)
    stated = [
        each
        for each in stated
        if sum(term.kind == "month" for term in each[0].mentions) < 2 or each[1].value != "monthly"
    ]
    ours = [each for each in stated if each[1].value == question.claim.value]
    # A list of months is checked by itself, and another schedule may have the other frequency.
    if question.claim.value != "monthly" and not ours and len(question.values("frequency")) > 1:
        return []
    return stated


def purpose(question: Question) -> list[Occurrence]:
    """Whether the guide gives a day for what the rule uses it for. One day may serve both ends, so none differs."""
    beside = (in_clause(anchor, found([anchor[0]], _PURPOSES)) for anchor in question.anchors)
    return [each for answer in beside for each in answer if each[1].value == question.claim.value]


def reference_day(question: Question) -> list[Occurrence]:
    answers = []
    for anchor in question.anchors:
        days = found([anchor[0]], _DAYS)
        if anchor[1].shift:
            days = [each for each in days if 0 <= each[1].start - anchor[1].end < 12]
        answers.append(in_clause(anchor, days) or days)
    return best_of(question, answers)


def fixing_day(question: Question) -> list[Occurrence]:
    return found(
        question.cited,
        _DAYS,
        r"(?:weight|face|notional|nominal|amount|holding|factor)s?\b.*\b(?:fix|set\b|froze|lock|determin"
        r"|calculat)|\bfix(?!ed[- ](?:rate|coupon))",
    )


def which_month(question: Question) -> list[Occurrence]:
    return best_of(question, ([_month_of(anchor, str(question.claim.value))] for anchor in question.anchors))


def _month_of(anchor: Occurrence, ours: str) -> Occurrence:
    """The month in which the guide puts a day. Where it names none, that may be `ours`."""
    sentence, day = anchor
    if named := _OTHER_MONTH.match(after(anchor)):
        counts = figures_in(f"{named['count'] or 'first'} day")  # a cardinal or an ordinal
        if counts and (count := int(counts[0].value)):
            offset = -count if re.search(f"(?i){_EARLIER}", named[0]) else count
            return sentence, Mention("word", month_at(offset), day.start, day.end + named.end())
    if re.match(r"(?i) (?:of|in) (?:each|every|the|that)(?: same| rebalanc\w+)? month", after(anchor)):
        return saying(anchor, "same")
    return saying(anchor, f"same|previous|{ours}")


def roll(question: Question) -> list[Occurrence]:
    """Which way the guide moves a day that is closed: in the day's own sentence, or else in the next."""
    if question.claim.value not in _ROLLS:
        return []  # a roll of several days is left to a person
    own = [sentence for sentence, _ in question.anchors]
    following = [second for first, second in pairwise(question.cited) if first in own]
    return found(own, _ROLLS, _ON_ROLLS) or found(following, _ROLLS, rf"\bif\b.*{_SHUT}")


def joint_calendar(question: Question) -> list[Occurrence]:
    """Whether all the markets that a sentence names must be open, or any."""
    stated = []
    for sentence in question.cited:
        markets = calendars_in([sentence])
        if len({mention.value for _, mention in markets}) < 2:
            continue
        start, end = markets[0][1].start, markets[-1][1].end
        joins = set(re.findall(r"\b(?:and|n?or)\b", sentence.text[markets[-2][1].end : markets[-1][1].start]))
        negations = len(re.findall(_SHUT, sentence.text, re.IGNORECASE))
        if len(joins) != 1:
            continue
        # "Not closed in London or New York" needs both open, and "open in London or New York" only one.
        if (joins == {"and"} and not negations) or (joins != {"and"} and negations == 2):
            stated.append((sentence, Mention("word", "all", start, end)))
        elif joins == {"or"} and not negations:
            stated.append((sentence, Mention("word", "any", start, end)))
    return stated
