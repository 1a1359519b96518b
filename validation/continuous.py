"""Unilateral CVA in the limit of fine grids, by a simulation that shares no step with the engine's.

In that limit a name's driver is simply its Brownian increment. Taken so, the steps need none of the
engine's conversion between drivers and distances, which is what converges slowly.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from app.engine.arrays import Array
from app.engine.credit import first_passage
from validation import inputs
from validation.lab import Measured
from validation.walks import clock

_STEPS = 200
_REPLICATES = 32
_CDS_DATES = np.array([inputs.years("3M", quarter) for quarter in range(41)])


class Defaults:
    """The counterparty's default times before `horizon`, stratified within each row."""

    def __init__(self, horizon: float, paths: int) -> None:
        self.random = np.random.default_rng(1)
        self.chance = -np.expm1(-inputs.PARTY_HAZARD * horizon)
        strata = paths // _REPLICATES
        shares = (np.arange(strata) + self.random.random((_REPLICATES, strata))) / strata
        self.time = -np.log1p(-self.chance * shares) / inputs.PARTY_HAZARD

    def steps(self) -> Iterator[tuple[Array, Array, Array]]:
        """The start, end and driver of each step on the way to each default, along a Bessel bridge."""
        hit = clock(inputs.PARTY_HAZARD, self.time)
        start, left, distance = 0 * hit, hit, np.ones(hit.shape)
        for share in np.linspace(0, 1, _STEPS + 1)[1:] ** 3:
            end = share * self.time
            remaining = np.maximum(hit - clock(inputs.PARTY_HAZARD, end), 0)
            kept, elapsed = remaining / left, left - remaining
            along = distance * kept + np.sqrt(elapsed * kept) * self.random.standard_normal(hit.shape)
            moved = np.sqrt(along**2 + elapsed * kept * 2 * self.random.standard_exponential(hit.shape))
            yield start, end, (moved - distance) / np.sqrt(elapsed)
            start, left, distance = end, remaining, moved

    def cva(self, exposure: Array, recovery: float) -> Measured:
        loss = (1 - recovery) * self.chance * np.exp(-inputs.USD_RATE * self.time) * exposure
        return Measured.mean_of(loss.mean(axis=1))


def fx_forward(maturity: str, loading: float, paths: int) -> Measured:
    """Given the counterparty's path, the exposure is a call by Black's formula."""
    horizon, volatility = inputs.years(maturity), inputs.FX_VOLATILITY
    defaults = Defaults(horizon, paths)
    brownian = sum(np.sqrt(end - start) * driver for start, end, driver in defaults.steps())
    drift = (inputs.USD_RATE - inputs.EUR_RATE) * horizon - (loading * volatility) ** 2 * defaults.time / 2
    moneyness = drift + loading * volatility * brownian
    deviation = volatility * np.sqrt((1 - loading**2) * defaults.time)
    d1 = moneyness / deviation + deviation / 2
    call = inputs.FX_NOTIONAL * inputs.SPOT * (np.exp(moneyness) * ndtr(d1) - ndtr(d1 - deviation))
    return defaults.cva(np.exp(-inputs.USD_RATE * (horizon - defaults.time)) * call, inputs.RECOVERY)


def cds(correlation: float, paths: int) -> Measured:
    """Each path is weighed by the chance that the reference did not touch 0 between its nodes."""
    defaults = Defaults(_CDS_DATES[-1], paths)
    distance, alive, reading = np.ones(defaults.time.shape), np.ones(defaults.time.shape), 0 * defaults.time
    for _, end, driver in defaults.steps():
        own = correlation * driver + np.sqrt(1 - correlation**2) * defaults.random.standard_normal(
            driver.shape
        )
        elapsed = clock(inputs.REFERENCE_HAZARD, end) - reading
        moved = np.maximum(distance + np.sqrt(elapsed) * own, 0)
        alive *= -np.expm1(-2 * distance * moved / elapsed)
        distance, reading = moved, reading + elapsed

    return defaults.cva(alive * _cds_exposure(defaults.time, distance), recovery=0)


def uncorrelated_cds() -> Measured:
    """By quadrature, over the default time and the reference's distance then."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    lengths = np.diff(_CDS_DATES)[:, None]
    times, spans = _CDS_DATES[:-1, None] + lengths * (nodes + 1) / 2, lengths * weights / 2
    distance, total = np.linspace(0, 8, 2001), 0.0
    for time, span in zip(times.ravel(), spans.ravel(), strict=True):
        law = first_passage.density(1, distance, float(clock(inputs.REFERENCE_HAZARD, time)))
        weight = span * inputs.PARTY_HAZARD * np.exp(-(inputs.PARTY_HAZARD + inputs.USD_RATE) * time)
        total += weight * np.trapezoid(law * _cds_exposure(time, distance), distance)
    return Measured(total)


def _cds_exposure(time: Array, distance: Array) -> Array:
    reading = clock(inputs.REFERENCE_HAZARD, time)
    value, before = np.zeros(distance.shape), np.ones(distance.shape)
    for date, accrual in zip(_CDS_DATES[1:], np.diff(_CDS_DATES), strict=True):
        after = first_passage.survival_probability(distance, clock(inputs.REFERENCE_HAZARD, date) - reading)
        flow = before - after - inputs.CDS_COUPON * accrual * (before + after) / 2
        value += (date > time) * np.exp(-inputs.USD_RATE * (date - time)) * flow
        before = after
    return inputs.CDS_NOTIONAL * np.maximum(value, 0)
