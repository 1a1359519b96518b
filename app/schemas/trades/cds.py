"""Credit default swaps."""

from typing import Literal

from app.engine.errors import InputError, within
from app.engine.market import dates
from app.engine.market.market import Market
from app.engine.products.cds import Cds
from app.schemas.base import field
from app.schemas.credit import cds_maturity
from app.schemas.trades.base import Side, TradeBase, sign
from app.schemas.types import Amount, Calendar, Coupon, Currency, Name, Notional, When


class CdsTrade(TradeBase):
    """A single-name credit default swap."""

    type: Literal["cds"] = field("The product.", "cds")
    reference: Name = field("The reference name, in market.credits.", "ACME")
    currency: Currency = field("Its currency.", "USD")
    direction: Side = field("Whether the investor buys protection.", "buy")
    notional: Notional = field("The notional.", 10000000)
    coupon: Coupon = field("The running coupon.", 0.01)
    maturity: When = field("Under `isda`, a tenor means the standard contract's maturity.", "5Y")
    convention: Literal["isda", "simple"] = field(
        "The ISDA standard model, or the paper's formula.", "isda", default="isda"
    )
    calendar: Calendar = field("For coupon and settlement dates.", "TARGET", default="weekends")
    upfront: Amount | None = field(
        "For a trade struck on as_of: the clean amount, in `currency`, that the protection buyer pays.",
        90000,
        default=None,
    )

    def bare(self, market: Market) -> Cds:
        with within("maturity"):
            maturity = (cds_maturity if self.convention == "isda" else dates.resolve)(
                self.maturity, market.as_of
            )
            if maturity <= market.as_of and dates.TENOR.fullmatch(self.maturity):
                raise InputError(f"the {self.maturity} contract matured on {maturity}")
        notional = sign(self.direction) * self.notional
        return Cds(
            self.currency,
            self.reference,
            notional,
            self.coupon,
            maturity,
            self.convention,
            self.calendar,
            self.upfront,
        )

    def warnings(self) -> list[str]:
        if self.upfront and 1e-5 < abs(self.upfront) < 1 and self.notional >= 1e4:
            return [f"its upfront of {self.upfront} is read as {self.currency}, not as a share of notional"]
        return []
