"""The headings of blotters and front-office systems' exports."""

import re
from collections.abc import Collection

from app.sheets.products import PRODUCTS
from app.sheets.vocabulary import Check, Vocabulary, by_key
from app.sheets.words import NIL, key, words

DATES = ("end", "maturity", "expiry", "tenor", "value_date")


def _each(firsts: str, seconds: str) -> str:
    return ",".join(f"{first} {second}" for first in firsts.split(",") for second in seconds.split(",")) + ","


_FREQUENCY = "frequency, payment frequency, pay frequency, coupon frequency, period, payment period, tenor"
_DAY_COUNT = (
    "day count, day count fraction, day count basis, day count convention, basis, day basis, accrual basis"
)
_SPELLINGS = {
    "netting_set": _each("netting set", ", id, name, ref, code")
    + "netting id, netting group, netting node, nset, ns, ns id,"
    + _each("netting agreement", ", id"),
    "agreement": _each(
        "master agreement, agreement, isda, isda agreement, isda master, master, legal agreement",
        ", id, ref, reference, number, name",
    ),
    "counterparty": _each(
        "counterparty, client, customer, counterpart",
        ", name, short name, legal name, legal entity, entity, id, code",
    )
    + "facing, obligor, cust, kontrahent, contrepartie",
    "entity": _each("legal, booking, our, own, bank, internal, trading", "entity")
    + "our party, processing org",
    "id": _each(
        "trade, deal, ticket, transaction, contract, txn, position", "id, ref, reference, number, identifier"
    )
    + "ref, ref number, reference number, our ref, ticket, trade, deal, identifier,"
    + _each("internal, external", "id, ref, reference, trade id"),
    "type": _each("trade, product, instrument, deal, contract, transaction, security, swap", "type")
    + "product, instrument, product name, typology, asset class, product class, product family,"
    "product group,"
    "family, sub type, product sub type, sub product, cap/floor, structure, trn fmly, trn grp, trn type",
    "direction": "side, buy/sell, pay/receive, b/s, p/r, long/short, l/s, bought/sold,"
    "payer/receiver, position, dir,"
    "receive/pay, buy or sell, pay or receive, our side, bank side, trade direction, trade side,"
    "buy/sell indicator,"
    "pay/receive fixed, fixed pay/receive, fixed direction, fixed side, protection, buy/sell protection,"
    "protection side, way",
    "swap.direction": "underlying direction, swaption type, swap side, swap pay/receive,"
    "underlying pay/receive",
    "currency": "trade currency, deal currency, currency code, denomination, swap currency",
    "notional_currency": "dealt currency, amount currency",
    "notional": _each("notional, face", "amount, value")
    + _each("trade, deal, current, original, orig, outstanding, contract", "notional")
    + "notional principal, notional principal amount, amount1, amount 1,"
    "amount, face, par amount, trade amount, deal amount, dealt amount, base amount, base notional,"
    "fixed notional, floating notional",
    "size": "trade size, notional/quantity, quantity/notional, amount/quantity",
    "quantity": "units, shares, volume, number of shares, number of units, barrels, total quantity,"
    + _each("quantity, volume", "per period"),
    "pair": "currency pair, fx pair, cross, currencies",
    "base_currency": "ccy1, currency 1, currency1",
    "counter_currency": "ccy2, currency 2, currency2, quote currency, term currency, terms currency",
    "counter_amount": "amount2, amount 2, term amount, terms amount, quote amount, contra amount",
    "start": _each("effective, start, accrual start, swap start, underlying start, commencement", ", date")
    + "from, issue date",
    "end": _each("termination, end, swap end, swap maturity, underlying maturity, underlying end", ", date")
    + "scheduled termination date, term date, to",
    "maturity": "final maturity, final maturity date, redemption date, matures",
    "expiry": _each("expiration, option expiry, exp, option expiration", ", date") + "exercise date",
    "tenor": "term, swap tenor, underlying tenor, swap term",
    "value_date": "val date, settlement date, trade settlement date",
    "trade_date": "deal date, execution date, transaction date, traded, traded on, dealt date",
    "fixed.rate": "fixed, swap rate, fixed coupon, fixed interest rate",
    "rate": _each("deal, trade, contract, dealt, traded, agreed, all in, interest, fra", "rate")
    + "rate/strike, strike/rate, fixed rate/strike, strike/fixed rate, rate/price, price/rate,"
    "rate/coupon, coupon/rate",
    "strike": _each("strike, forward, fwd, outright", "rate, price, px")
    + "exercise price, contract price, fixed price,"
    "delivery price,"
    "outright, strike/price, price/strike, fx rate, exchange rate",
    "price": "trade price, deal price, traded price",
    "coupon": "coupon rate, running coupon, running spread, premium rate, deal spread, contract spread",
    "floating.index": _each("floating, floating rate, rate, reference, ref, benchmark", "index")
    + "floating, floating rate, floating rate option, reference rate, ref rate, benchmark,"
    "index name, floating ref",
    "floating.spread": "margin, floating margin, index spread, spread over index,"
    "floating rate spread, spread/margin, rate index spread",
    "index_tenor": "designated maturity, floating index tenor, reset frequency, floating reset frequency,"
    "reset tenor, fixing frequency, rate tenor, rate index tenor",
    "frequency": "payment frequency, coupon frequency",
    "day_count": _DAY_COUNT,
    "calendar": "calendars, holidays, holiday calendar, payment calendar, business days,"
    "business centres, pay calendar,"
    "business centers, business day calendar",
    "roll": "bdc, business day convention, bus day conv, day convention, roll convention, date roll,"
    "adjustment,"
    "business day adjustment, bus day adjustment, payment convention, date adjustment",
    "stub": "stub type, stub period",
    "end_of_month": "eom, eom rule",
    "payment_days": "payment lag, pay lag, payment delay, pay delay, payment offset",
    "fixing_days": "fixing lag, reset lag, fixing offset, reset days",
    "amortisation": "amortisation schedule, notional schedule",
    "option": "call/put, put/call, c/p, p/c, option type, call or put",
    "settlement": "settlement type, settlement method, cash/physical, delivery type, settlement style",
    "underlying": "underlier, underlying asset, underlying name, ticker, symbol, commodity, stock,"
    "index/pair,"
    "pair/index, underlying/index, index/underlying",
    "reference": "reference entity, ref entity, reference name, ref name, reference credit,"
    "reference entity name",
    "issuer": "issuer name",
    "upfront": "upfront amount",
    "break_date": "break, break clause, mandatory break, mandatory break date, mandatory termination date,"
    "mandatory early termination date",
    "break_type": "",
    "style": "exercise, exercise style, option style, exercise type",
    "exercise_dates": "exercise schedule, bermudan dates, option dates",
    "next_exercise": "next exercise date",
    "callable": "cancellable, cancelable, is callable, callable flag, next call date, first call date",
    "cancellation.dates": _each("call, cancel, cancellation, callable", "dates, schedule") + "call date",
    "cancellation.by": _each("callable, cancellable, cancelable", "by")
    + _each("call, cancellation", "party, right, holder"),
    "ndf": "is ndf, ndf flag, non deliverable",
    "fixing_date": "ndf fixing date, fx fixing date, ndf fixing, fix date",
    "settlement_currency": "ndf currency, ndf settlement currency, cash settlement currency",
    "resetting": "mtm reset, notional reset, fx reset, resettable, resetable, mtm flag, is mtm",
    "near.notional": "near amount",
    "far.notional": "far amount",
    "imm": "imm dates, imm roll",
    "fixed.steps": _each("rate, fixed rate, coupon, step up", "steps, schedule"),
    "floating.steps": _each("spread, margin", "steps, schedule"),
    "exchange": "notional exchange, exchange notional",
    "premium.amount": "premium, option premium, option premium amount, total premium",
    "premium.paid": "option premium paid",
    "premium.received": "option premium received",
    "premium.payer": "premium paid by",
    "fee.payer": "fee paid by, upfront payer, upfront paid by",
    "premium.date": _each("premium", "payment date, pay date, settlement date, value date"),
    "premium.currency": "option premium currency",
    "premium.direction": "premium pay/receive, premium p/r, premium side",
    "fee.amount": _each("fee, fees, upfront fee, up front fee, upfront fees", ", amount")
    + "upfront payment, up front payment",
    "fee.paid": "upfront fee paid",
    "fee.received": "upfront fee received",
    "fee.date": _each(
        "fee, upfront, upfront fee", "date, payment date, pay date, settlement date, value date"
    ),
    "fee.currency": _each("upfront, upfront fee", "currency"),
    "fee.direction": _each("fee, upfront, upfront fee", "direction, pay/receive, p/r, side"),
}
# A floating leg's terms, which a heading may also give after `Floating`, `Pay` or `Receive`.
_OF_FLOATING = {
    "floor": "floor, floor rate, floor strike, floor level, coupon floor",
    "cap": "cap, cap rate, cap strike, cap level, coupon cap",
    "gearing": "gearing, leverage, multiplier, index multiplier, rate multiplier",
    "first_rate": "first rate, first fixing, first fixing rate, initial fixing, stub rate",
    "lookback_days": "lookback, lookback days, lookback period",
    "observation_shift": "observation shift, obs shift, observation period shift",
    "lockout_days": "lockout, lockout days, lockout period, rate cutoff, rate cut off, rate cutoff days",
    "compounding": "compounding, compounding type, averaging method",
    "compounding.frequency": "compounding frequency, compounding period",
}
for _name, _spelt in _OF_FLOATING.items():
    _SPELLINGS[_name] = _spelt
    _SPELLINGS |= {f"{_leg}.{_name}": _each(_leg, _spelt) for _leg in ("floating", "pay", "receive")}
for _leg in ("near", "far"):
    _SPELLINGS[f"{_leg}.maturity"] = _each(_leg, "date, value date, settlement date, delivery date")
    _SPELLINGS[f"{_leg}.strike"] = _each(_leg, "rate, price, outright, all in rate, fx rate")
for _leg in ("fixed", "floating"):
    _SPELLINGS[f"{_leg}.frequency"] = (
        _each(f"{_leg}, {_leg} rate", _FREQUENCY.removesuffix(", tenor")) + f"{_leg} tenor"
    )
    _SPELLINGS[f"{_leg}.day_count"] = _each(f"{_leg}, {_leg} rate", _DAY_COUNT)
for _leg, _other in (("pay", "sell, sold"), ("receive", "buy, bought")):
    _SPELLINGS |= {
        f"{_leg}.currency": _each(_other, "currency") + _each("currency", _other),
        f"{_leg}.notional": _each(f"{_leg}, {_other}", "amount, notional") + _each("amount", _other),
        f"{_leg}.rate": f"{_leg} coupon, {_leg} rate/index, {_leg} index/rate",
        f"{_leg}.index": "",
        f"{_leg}.steps": "",
        f"{_leg}.fx_reset": _each(_leg, "mtm reset, notional reset, resettable"),
        f"{_leg}.spread": f"{_leg} margin",
        f"{_leg}.frequency": _each(_leg, _FREQUENCY),
        f"{_leg}.day_count": _each(_leg, _DAY_COUNT),
    }


def _names() -> dict[str, str]:
    """A field's own name is the plainest spelling, and keeps its meaning."""
    own = {"mtmleg": "resetting", "resetleg": "resetting"}  # which mean other things without `leg`
    for field in (field for product in PRODUCTS.values() for field in product.fields):
        for name in field.names:
            spellings = {name, name.replace("floating", "float"), name.replace("amortis", "amortiz")}
            own |= dict.fromkeys(map(key, sorted(spellings)), name)
            if field.kind == "when":
                own[key(f"{name} date")] = name
    return own | by_key(_SPELLINGS) | own


_NAMES = _names()


def _item(text: str) -> str | None:
    """`legs.2.fixed.rate` counts from 0, as the API does, and `Leg 3 Rate` from 1."""
    if found := re.fullmatch(r"(legs|fees) (\d{1,3}) (.+)", text):
        name = _NAMES.get(key(f"{found[1]} 0 {found[3]}"))
        return name and name.replace("0", str(int(found[2])), 1)
    if found := re.fullmatch(r"leg ?([1-8]) (.+)", text):
        rest = "direction" if _NAMES.get(key(words(found[2]))) == "direction" else words(found[2])
        name = _NAMES.get(key(f"pay {rest}")) or _NAMES.get(key(f"legs 0 {rest}"))
        return name and re.sub(r"^(pay|legs\.0)\.|^", f"legs.{int(found[1]) - 1}.", name, count=1)
    return None


def _is_table(names: Collection[str]) -> bool:
    terms = {*DATES, "direction", "strike", "rate", "fixed.rate"}
    return len(names) > 2 and (bool(terms & set(names)) or {"id", "type"} <= set(names))


VOCABULARY = Vocabulary(
    example="id, type, currency, notional, direction, end, fixed.rate",
    names=_NAMES,
    other=_item,
    is_table=_is_table,
    foreign=r"^(?!.*\b(notional|amount|quantity|id|direction)\b).*(\brecovery\b|\b\d+y\b.*\b\d+y\b"
    r"|\btenor\|spread)",
    inert=r"(counterparty|client|customer) (group|type|ref|reference|trade id|class|category|tier)|their ref"
    r"|(market|current|par|spot|implied) (rate|price|spread|vol|volatility)|spot|(forward|fwd) points"
    r"|yield|ytm"
    r"|(clean|dirty) price|commission|(next|last) \w+ date"
    r"|(days|years) to maturity|remaining (life|term|tenor)|residual maturity|(reporting"
    r"|report) (currency|notional)"
    r"|(notional )?(equivalent|equiv|eq|eqv)( notional)?|(settlement|payment|reporting|matching"
    r"|margin) status"
    r"|(agreement|isda|master agreement) (date|version)|valuation|(expiry )?cut|branch|hedge( type"
    r"| flag)?|next payment"
    r"|(cost|profit) \w+|doc clause|restructuring( type| clause)?|(current|last) fixing( rate)?",
    checks=(
        Check(
            r"(client|counterparty|customer|floating|\d) (side|direction|buy sell|pay receive|b s|p r)",
            "",
            "a direction must be the investor's, and a swap's must be its fixed leg's",
        ),
        Check(
            r"(mandatory |mutual |optional |next )?break( \w+)?|early termination( \w+)?",
            NIL + "|bullet",
            "if the trade is sure to end then, give the day as break_date",
        ),
        Check(r"last (call|exercise) date", NIL, "give every date, as exercise_dates"),
        Check(
            r"extendible|barrier( \w+)?|knock (in|out)|(in )?arrears|amorti[sz]ing|step up",
            NIL + "|bullet",
            "no field holds this term",
        ),
        Check(
            r"(notional|amortisation) (type|profile)",
            NIL + "|bullet|constant|flat",
            "give the steps as amortisation",
        ),
        Check(
            r"contract multiplier|(contract|lot) size|factor",
            "1x?",
            "no field holds a multiple",
        ),
        Check(
            r"(is )?cleared|clearing( house| status| type| broker| venue| member)?|ccp",
            NIL + "|bilateral|uncleared|noncleared|notcleared|otc",
            "a cleared trade does not face its counterparty",
        ),
        Check(
            r"csa( \w+)?|collaterali[sz]ed|collateral( \w+)?|margined",
            NIL + "|uncollaterali[sz]ed|unsecured|nocsa",
            "collateral is a term of the netting set, to be given in the job",
        ),
        Check(
            r"netting( flag| allowed| enforceable)?|nettable",
            "y|yes|true|1",
            "netting is a term of the netting set",
        ),
        Check(
            r"(cancel\w*|terminat\w+|unwind|unwound|novat\w+|deleted|voided) (by|reason|time|timestamp|user)",
            NIL,
            "the row may not count",
        ),
        Check(r"(is )?(latest|current) version", r"y|yes|true|\d*[1-9]\d*", "a later row may replace it"),
        Check(r"(is )?internal( external)?", NIL + "|external", "an internal trade has no counterparty"),
        Check(
            r"action|(trade |last )?event( type)?", "new|newt|newtrade", "it may change or end another row"
        ),
        Check(r"(master )?agreement type", r"isda\w*", "the trades may not be netted"),
        Check(
            r"(quantity )?unit( measure)?|uom",
            r"bbls?|barrels?|shares?|units?|oz|mt|tonnes?|mmbtu|mwh",
            "it may scale the amount",
        ),
        Check(
            r"seniority|tier", r"snrfor|senior(unsecured)?|sr|snr", "a name has one curve and one recovery"
        ),
    ),
    in_every_row=(*DATES, "direction"),
    stated=("currency",),
)
