"""A swap of two legs in two currencies."""

from app.engine.products.leg import Leg
from app.engine.products.multi_leg_swap import MultiLegSwap
from app.engine.products.product import Conventions


class CrossCurrencySwap(MultiLegSwap):
    """Its legs are the one that is paid, and then the one that is received."""

    @property
    def pay(self) -> Leg:
        return self.legs[0]

    @property
    def receive(self) -> Leg:
        return self.legs[1]

    def conventions(self) -> Conventions:
        legs = self.pay.conventions("pay.") | self.receive.conventions("receive.")
        rest = {"exchange": self.pay.exchange, **self._rights(["pay", "receive"])}
        return self.pay.schedule_conventions() | legs | rest
