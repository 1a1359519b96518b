"""The size of the requests that the engine will take on."""

from pydantic import BaseModel, ConfigDict, PositiveFloat, PositiveInt

from app.engine.errors import InputError


class Limits(BaseModel):
    """Each is set by the environment variable of its name, such as CVA_MAX_TRADES."""

    model_config = ConfigDict(frozen=True)

    max_trades: PositiveInt = 100_000
    max_paths: PositiveInt = 10_000_000
    max_years: PositiveInt = 100
    max_grid_dates: PositiveInt = 2_000
    max_factors: PositiveInt = 200
    max_exercise_dates: PositiveInt = 10_000  # each takes a millisecond, and a table of 77 kB
    max_stresses: PositiveInt = 100
    max_chunks: PositiveInt = 20_000
    # Work is paths × steps × a weight for the drivers and trades. A core does about 1e8 a second.
    max_work: PositiveFloat = 1e13
    max_direct_work: PositiveFloat = 3e9  # of a request that is answered at once

    def check(self, limit: str, value: float, what: str, *path: str | int) -> None:
        allowed = getattr(self, limit)
        if value > allowed:
            setting = f"CVA_{limit.upper()}"
            raise InputError(f"{value:.10g} {what} is over the limit of {allowed:.10g} ({setting})", *path)

    def check_years(self, days: int, what: str, *path: str | int) -> None:
        self.check("max_years", round(days / 365.25, 1), what, *path)
