"""Seeded requests at the edges of what the schemas accept."""

import random
from datetime import date, timedelta

from app.engine.market.dates import EARLIEST, LATEST

DAY_COUNTS = ["ACT/360", "ACT/365F", "30/360", "30E/360", "ACT/ACT", "ACT/ACT-ICMA"]
ROLLS = ["following", "modified_following", "preceding", "unadjusted"]
STUBS = ["short_front", "long_front", "short_back", "long_back"]
TODAYS = ["1950-01-01", "2009-06-19", "2026-01-31", "2026-03-19", "2026-03-21", "2028-02-29", "2190-12-27"]


class Extremes:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.today = date.fromisoformat(self.pick(*TODAYS))

    def pick(self, *choices):
        return self.random.choice(choices)

    def wild(self, tame, *extremes):
        return tame if self.random.random() < 0.6 else self.pick(*extremes)

    def some(self, **fields):
        return {name: self.pick(*choices) for name, choices in fields.items() if self.random.random() < 0.3}

    def day(self, days):
        return str(min(max(self.today + timedelta(days), EARLIEST), LATEST))

    def later(self):
        return self.pick(self.day(1), self.day(2), self.day(3), "3M", "1Y", "5Y", "30Y", "99Y")

    def when(self):
        edges = [str(EARLIEST), str(LATEST), "0D", "0M", "1W", "99999Y", "99999W", self.day(-1)]
        return self.later() if self.random.random() < 0.85 else self.pick(*edges)

    def rate(self):
        return self.wild(0.03, -1, 1, 0, 1e-300, -0.01)

    def size(self):
        return self.wild(1e6, 1e18, 1e-300)

    def quotes(self, value):
        return {self.wild(self.later(), self.when(), str(LATEST)): value() for _ in range(self.pick(1, 1, 2))}

    def curve(self):
        return self.wild(
            {"flat_rate": self.rate()},
            {"zero_rates": self.quotes(self.rate)},
            {"swap_rates": self.quotes(self.rate), "swap": self.schedule()},
            {"discount_factors": self.quotes(lambda: self.pick(1, 0.995, 1.005, 1e-80, 1e80, 5e-324))},
        )

    def credit(self):
        coupon = self.pick(0, 0.01, 1)
        quotes = self.pick(
            {"hazard_rate": self.pick(0, 5e-324, 1e-300, 1e-12, 0.02, 5, 1000)},
            {"par_spreads": self.quotes(lambda: self.wild(0.01, 0, 1e-300, 1, 10))},
            {"quoted_spreads": self.quotes(lambda: self.wild(0.01, 0, 1e-300, 1, 10)), "coupon": coupon},
            {"upfronts": self.quotes(lambda: self.wild(0.01, -1, 0, 0.5999999, 1)), "coupon": coupon},
            {"default_probabilities": self.quotes(lambda: self.wild(0.1, 0, 1e-300, 1 - 1e-16))},
        )
        recovery = self.wild(0.4, 0, 1 - 1e-16)
        return {"currency": "USD", "recovery": recovery, **quotes, **self.some(spread_vol=[1e-6, 5])}

    def quote(self):
        return {"spot": self.wild(1.1, 1e-9, 1e12), "volatility": self.wild(0.1, 0, 1e-300, 5)}

    def rate_model(self):
        reversion, volatility = self.wild(0.03, -0.1, 0, 1e-300, 5), self.wild(0.01, 0, 1e-300, 1e-20, 0.2)
        return {"mean_reversion": reversion, "volatility": volatility}

    def market(self, credit=False, foreign=False, fixings=False):
        market = {"as_of": str(self.today), "discount_curves": {"USD": self.curve()}}
        market["rate_models"] = {"USD": self.rate_model(), "EUR": self.rate_model()}
        if credit:
            market["credits"] = {"ACME": self.credit()}
        if foreign:
            market["discount_curves"]["EUR"] = self.curve()
            market["fx"] = {"EURUSD": self.quote()}
            carry = self.wild({"yield": self.rate()}, {"forwards": self.quotes(lambda: self.quote()["spot"])})
            market["assets"] = {"EQ:X": {"currency": "USD", **self.quote(), **carry}}
        if fixings:
            history = dict.fromkeys((self.day(-days) for days in range(self.pick(0, 1), 60)), self.rate())
            market |= {"fixings": dict.fromkeys(("USD", "EUR", "SOFR", "TERM-SOFR", "USD-LIBOR"), history)}
            market |= self.some(forward_curves=[{"USD": self.curve()}])
        return market

    def schedule(self):
        return self.some(
            start=[self.day(-40), self.day(-1), "0D", self.when()],
            calendar=["none", "weekends", "JP+UK"],
            roll=ROLLS,
            stub=STUBS,
            end_of_month=[True],
            payment_days=[0, 10],
        )

    def leg(self, **more):
        return self.some(frequency=["1M", "7M", "1Y"], day_count=DAY_COUNTS, **more)

    def floating(self):
        kind = self.pick({}, {"type": "term"}, {"fixing_days": self.pick(0, 10)})
        return self.leg(spread=[-1, 1], index=["SOFR", "TSFR1M", "US0001W", "USD-SOFR CME Term"]) | kind

    def legs(self):
        terms = {"end": self.when(), "floating": self.floating(), **self.schedule()}
        amortisation = self.some(amortisation=[{self.pick("1W", self.day(2)): self.pick(0, 1e18)}])
        return {"currency": "USD", "notional": self.size(), **terms, **amortisation}

    def swap(self):
        return self.legs() | {"direction": "pay_fixed", "fixed": {"rate": self.rate(), **self.leg()}}

    def trade(self, kind):
        bought = {"direction": self.pick("buy", "sell")}
        struck = bought | {"strike": self.wild(1.1, 0, 1e-300, 1e18)}
        option = {"option": self.pick("call", "put"), "expiry": self.when()}
        pair = {"pair": self.pick("EURUSD", "USDEUR"), "notional": self.size()}
        risky = bought | {"currency": "USD", "notional": self.size(), "maturity": self.when()}
        risky |= {"coupon": self.wild(0.01, 0, 5e-324, 1), **self.some(calendar=["none", "JP"])}
        fields = {
            "swap": self.swap(),
            "cap": self.legs() | bought | {"strike": self.rate()},
            "swaption": bought
            | {"expiry": self.when(), "settlement": self.pick("cash", "physical"), "swap": self.swap()},
            "cross_currency_swap": self.schedule()
            | {"end": self.when(), "receive": {"currency": "USD", "notional": 1, "floating": self.floating()}}
            | {"pay": {"currency": "EUR", "notional": self.size(), "fixed": {"rate": self.rate()}}},
            "fx_forward": struck | pair | {"maturity": self.when()},
            "fx_option": struck | pair | option,
            "equity_option": struck | option | {"asset": "EQ:X", "quantity": self.size()},
            "cds": risky | {"reference": "ACME"} | self.some(convention=["simple"], upfront=[0, -1e18]),
            "bond": risky | {"issuer": "ACME"} | self.leg(recovery_of=["par"], start=[self.when(), "0D"]),
        }
        return {"id": "t", "type": kind, **fields[kind]}

    def prices(self, kind):
        credit, rates = kind in ("cds", "bond"), "swap" in kind or kind == "cap"
        market = self.market(credit, foreign="_" in kind, fixings=rates)
        distances = {"ACME": self.pick(1e-9, 1, 1000)} if credit else {}
        scenario = self.some(scenario=[{"date": self.when(), "distances": distances}])
        return {"market": market, "trades": [self.trade(kind)], **scenario}

    def calibration(self):
        return {"market": self.market(credit=True), **self.some(at=[[self.when(), self.when(), "0D"]])}
