"""MVIS Emerging Markets Aggregate and its four sub-indices, the plain way."""

from datetime import date

from tests.reference.data import Record, Refused, decimal, shares, words
from tests.reference.days import add_months, between, reviews
from tests.reference.mvis import calculated, candidates, review_in
from tests.reference.portfolio import Portfolio, Treatment
from tests.weighting import by_the_book

HOME = dict(
    pair.split(":")
    for pair in words("""AO:AOA CI:XOF EG:EGP GA:XAF GH:GHS KE:KES MW:MWK MA:MAD NA:NAD NG:NGN SN:XOF ZA:ZAR
    TZ:TZS TN:TND ZM:ZMW AR:ARS BB:BBD BZ:BZD BO:BOB BR:BRL CL:CLP CO:COP CR:CRC DO:DOP EC:USD GT:GTQ HN:HNL
    JM:JMD MX:MXN PA:PAB PY:PYG PE:PEN SV:USD UY:UYU VE:VES BD:BDT CN:CNY HK:HKD IN:INR ID:IDR IQ:IQD IL:ILS
    JO:JOD LB:LBP MY:MYR MN:MNT PK:PKR PH:PHP LK:LKR TH:THB VN:VND AZ:AZN BY:BYN BA:BAM BG:BGN HR:HRK CZ:CZK
    GE:GEL HU:HUF KZ:KZT LV:EUR LT:EUR PL:PLN RO:RON RU:RUB RS:RSD TR:TRY UA:UAH BH:BHD KW:KWD OM:OMR QA:QAR
    SA:SAR AE:AED""")
)
EXCLUDED = words("""repackaged preferred convertible certificate_of_deposit warrant bearer extendible
    asset_backed structured inflation_linked index_linked gdn uncertain_cash_flows""")
TO_ENTER_AND_STAY = {
    "MVEMSD": (500e6, 450e6),
    "MVEMSL": (1000e6, 900e6),
    "MVEMCD": (300e6, 270e6),
    "MVEMCL": (300e6, 270e6),
}


def exchanged(event):
    return event.event == "exchange" and event.fraction > 0.9 and event.date >= date(2018, 7, 2)


class Aggregate(Treatment):
    side = "mid"

    def ends(self, event):
        return super().ends(event) or exchanged(event)

    def exit_price(self, bond, event):
        return bond.clean("mid", event.date) if exchanged(event) else super().exit_price(bond, event)


def bucket(bond, day):
    issuer = "S" if bond.at(day).sector == "sovereign" else "C"
    return "MVEM" + issuer + ("D" if bond.currency in ("USD", "EUR") else "L")


def eligible(market, bond, member, selection, rebalance):
    row, local = bond.at(selection), bond.currency not in ("USD", "EUR")

    def callable_in_a_year(day):
        return "callable" in row.tags and day is not None and day >= add_months(rebalance, 12)

    return (
        row.country in HOME
        and row.sector in ("sovereign", "quasi_sovereign", "corporate")
        and (not local or bond.currency in HOME.values())
        and (
            bond.coupon_type in ("fixed", "zero", "step")
            or (bond.coupon_type == "fixed_to_floating" and callable_in_a_year(row.float_date))
        )
        and (bond.lasts(rebalance, 12 if member else 24) if bond.maturity else callable_in_a_year(row.first_call_date))
        and row.tags.isdisjoint(EXCLUDED)
        and not (local and "capital_controls" in row.tags)
        and not ("domestic" in row.tags and row.country in ("AR", "CN", "IN"))
        and not ("sukuk" in row.tags and row.sector == "sovereign" and rebalance < date(2018, 11, 30))
        and not any(map(exchanged, bond.happened(["exchange"], rebalance)))
        and decimal(bond.size(selection) * market.usd(bond, selection))
        >= TO_ENTER_AND_STAY[bucket(bond, selection)][member]
    )


def review(market, members, selection, rebalance):
    bonds = candidates(market, selection, rebalance)
    bonds = [bond for bond in bonds if eligible(market, bond, bond in members, selection, rebalance)]
    rows = [bond.at(selection) for bond in bonds]
    try:
        capped = bonds and by_the_book.mvis(
            list(shares({bond: market.market_value(bond, "mid", selection) for bond in bonds}).values()),
            [row.issuer for row in rows],
            [row.country for row in rows],
            [bucket(bond, selection) for bond in bonds],
            [row.sector != "sovereign" for row in rows],
        )
    except ZeroDivisionError:  # passes that never settle wear weights down to nothing
        capped = None
    if not capped:
        raise Refused("the caps cannot hold")
    return dict(zip(bonds, capped[0], strict=True))


def run(market, start, end):
    record, schedule = Record(), reviews(review_in, start, end)
    series = {name: Portfolio(market, Aggregate(), 1000.0) for name in ("MVEMAG", *TO_ENTER_AND_STAY)}
    parent = series["MVEMAG"]
    for day in between(min(schedule), end):
        if calculated(day, parent):
            for name, portfolio in series.items():
                record.levels[day, name] = portfolio.advance(day)
        if selection := schedule.get(day):
            targets = review(market, set(parent.holdings), selection, day)
            for name, portfolio in series.items():
                own = {bond: w for bond, w in targets.items() if name in ("MVEMAG", bucket(bond, selection))}
                record.list(day, selection, name, shares(own), portfolio.buy(portfolio.faces(own, selection)))
    return record
