"""What is to be priced, and by which rules."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.engine.arrays import Array

DefaultTiming = Literal["continuous", "bucket_end"]
JointDefault = Literal["split", "exclude", "include"]
Estimator = Literal["auto", "unconditional", "conditional", "default_time", "weighted"]
TriggerRule = Literal["memoryless", "chain"]

COUNTERPARTY, INVESTOR = 0, 1


@dataclass(frozen=True)
class Rules:
    default_timing: DefaultTiming = "continuous"
    joint_default: JointDefault = "split"
    first_to_default: bool = True

    @property
    def tie_share(self) -> float:
        """The chance that a default counts as first, when another falls in the same step."""
        return {"split": 0.5, "exclude": 0.0, "include": 1.0}[self.joint_default]


@dataclass(frozen=True)
class Csa:
    counterparty_threshold: float | None = 0.0
    investor_threshold: float | None = 0.0
    minimum_transfer: float = 0.0
    independent_amount: float = 0.0
    margin_period_days: int = 14
    balance: float = 0.0

    def variation_margin(self, value: Array) -> Array:
        """What the investor calls against `value`; negative if it must post."""
        above = np.inf if self.counterparty_threshold is None else self.counterparty_threshold
        below = np.inf if self.investor_threshold is None else self.investor_threshold
        return np.asarray(value - np.clip(value, -below, above))


@dataclass(frozen=True)
class Trigger:
    minimums: tuple[str | None, str | None]  # the counterparty's, the investor's
    review: str
    rule: TriggerRule = "memoryless"


@dataclass(frozen=True)
class Terms:
    """A netting set, less its trades."""

    currency: str
    parties: tuple[str, ...]  # the counterparty, then the investor if the job is bilateral
    csa: Csa | None = None
    trigger: Trigger | None = None
    rules: Rules = Rules()
    estimator: Estimator = "auto"
    grid: str | tuple[int, ...] | None = None  # a step, or days
    pfe_quantile: float = 0.95
    funding_spreads: tuple[float, float] | None = None  # borrowing, lending

    def minimums(self, rule: TriggerRule) -> dict[int, str]:
        """By party, if there is a trigger with that rule."""
        given = self.trigger.minimums if self.trigger and self.trigger.rule == rule else ()
        return {party: minimum for party, minimum in enumerate(given) if minimum}
