"""POST /v1/default-correlations."""

import datetime

from app.schemas.base import Figure, Schema, field
from app.schemas.credit import CreditChoice, credit_model_field
from app.schemas.market import OnMarket, warnings_field
from app.schemas.simulation import Simulation
from app.schemas.types import Name, When


class DefaultCorrelationRequest(OnMarket):
    names: list[Name] = field("Two names in market.credits.", ["ACME", "BANK"], min_length=2, max_length=2)
    horizons: list[When] = field(
        "The dates by which to count defaults.", ["1Y", "5Y"], min_length=1, max_length=50
    )
    simulation: Simulation = field("It applies to each horizon.", {"paths": 65536}, default=Simulation())
    model: CreditChoice = credit_model_field()


class DefaultCorrelation(Schema):
    date: datetime.date = field("The horizon.", "2031-03-20")
    simulated: Figure = field(
        "The correlation of the two default indicators.", {"value": 0.122, "std_error": 0.001}
    )
    first_passage: float = field("Zhou's closed form, exact when the names share a curve.", 0.1218)


class DefaultCorrelations(Schema):
    correlations: list[DefaultCorrelation] = field("In the horizons' order.", [])
    warnings: list[str] = warnings_field()
