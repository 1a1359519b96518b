"""How a netting set is simulated: its models, grid and estimator."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from app.engine.arrays import Array
from app.engine.claims.book import Needs
from app.engine.credit import ratings
from app.engine.credit.migration import Migration, migration
from app.engine.credit.models import intensity
from app.engine.errors import look_up
from app.engine.market.market import Credit, Market
from app.engine.simulation.jumps import Sizes, jump_sizes
from app.engine.simulation.model import Model
from app.engine.simulation.state import State
from app.engine.xva.grid import Coupling, Grid, make_grid
from app.engine.xva.minimum_transfer import sketch_state
from app.engine.xva.terms import Rules, Terms

Method = Literal["closed_form", "weighted", "unconditional", "conditional", "default_time"]

# Past this hazard × step, defaults crowd into a step's start, and even draws of their time are wasteful.
_STEEP_STEP = 0.25
_STRONG_LOADING, _VOLATILE_INTENSITY = 0.55, 1.0
_MOST_SPANS, _SPANS_A_STEP = 1024, 8  # of a rating chain, on the default grid


@dataclass(frozen=True, eq=False)
class Design:
    market: Market
    terms: Terms
    needs: Needs
    grid: Grid
    method: Method
    coupling: Coupling
    keep_still: bool = False  # whether factors with no volatility are simulated too, to be bumped

    @classmethod
    def choose(cls, market: Market, terms: Terms, needs: Needs, keep_still: bool = False) -> Self:
        if terms.grid is None:
            # The default grid stands for the limit of fine ones, which all timings and tie rules share.
            terms = replace(terms, rules=Rules(first_to_default=terms.rules.first_to_default))
        model = Model(market, terms.currency, needs.units, needs.references, terms.parties, keep_still)
        require_models(model)
        coupling = _coupling(model, terms)
        grid = make_grid(market, terms, needs.days, coupling, needs.references)
        method: Method = "default_time" if terms.estimator == "auto" else terms.estimator
        if market.credit_model == "intensity":
            method = "weighted"
        elif terms.estimator == "auto" and _has_closed_form(model, terms, grid):
            method = "closed_form"
        return cls(market, terms, needs, grid, method, coupling, keep_still)

    def on(self, market: Market) -> Self:
        """The same grid and method, so the same random numbers, on a bumped market."""
        return replace(self, market=market)

    def covers(self, needs: Needs) -> bool:
        """Whether its paths can value these claims too."""
        model = self.market_model
        known = set(needs.units) <= set(model.units) and set(needs.references) <= set(model.references)
        return known and bool((needs.days <= self.grid.days[-1]).all())

    def draws_like(self, other: Self) -> bool:
        """Whether two designs on the same market and terms give the same states."""
        pairs: Iterable[tuple[Any, Any]] = zip(self.needs, other.needs, strict=True)
        return all(np.array_equal(*pair) for pair in pairs)

    @cached_property
    def market_model(self) -> Model:
        """What the trades depend on."""
        return self._model(())

    @cached_property
    def joint_model(self) -> Model:
        """That, and the parties."""
        return self._model(self.terms.parties)

    @cached_property
    def paths_model(self) -> Model:
        """Of the paths on which no default is forced."""
        if self.method == "weighted":
            return self._model(_random_hazards(self.joint_model, self.terms))
        return self.joint_model if self.method in ("unconditional", "conditional") else self.market_model

    @property
    def weighs_defaults(self) -> bool:
        """Rather than drawing them."""
        return self.method in ("closed_form", "weighted")

    @cached_property
    def jumps(self) -> list[Sizes]:
        """By party."""
        return [jump_sizes(self.market_model, name) for name in self.terms.parties]

    def counted(self, party: int) -> range:
        """The parties that must be alive until the default of `party`, for it to count."""
        return self.parties if self.terms.rules.first_to_default else range(party, party + 1)

    @cached_property
    def sketch(self) -> State:
        """For a minimum transfer."""
        return sketch_state(self.market_model, int(self.grid.days[-1]))

    @property
    def probes(self) -> int:
        """How many more valuations measure the set's daily move, for a minimum transfer.

        One a driver is exact. Fewer do where the margin period's own move outweighs the gap.
        """
        if not ((csa := self.terms.csa) and csa.minimum_transfer):
            return 0
        return min(self.market_model.drivers, 8 if csa.margin_period_days < 5 else 2)

    @property
    def is_dear(self) -> bool:
        """Many trades, and more than a few books of cash flows."""
        return self.needs.trades >= 50 and self.needs.cost >= 4

    @property
    def row_cost(self) -> float:
        """The work that a state's row takes whatever its columns, in the units of blocks.py."""
        return 60 * self.needs.cost + 20 * self.needs.running_coupons

    @cached_property
    def detached(self) -> set[int]:
        """The parties whose paths bear on nothing but their own default."""
        model, reviewed = self.joint_model, self.terms.minimums("memoryless")
        return {
            party
            for party, name in enumerate(self.terms.parties)
            if _is_alone(model, name) and party not in reviewed
        }

    def model_for_default_of(self, party: int) -> Model:
        """The joint model, less the other party if its chance of surviving needs no simulating."""
        if 1 - party not in self.detached:
            return self.joint_model
        return self._model(self.terms.parties[party : party + 1])

    def _model(self, parties: tuple[str, ...]) -> Model:
        needs = self.needs
        return Model(
            self.market, self.terms.currency, needs.units, needs.references, parties, self.keep_still
        )

    @property
    def parties(self) -> range:
        return range(len(self.terms.parties))

    def credit(self, party: int) -> Credit:
        return self.market.credits[self.terms.parties[party]]

    def survives_step(self, party: int) -> Array:
        """The chance that the party has not gone before another's default in each step, by the tie rule."""
        alive = self.credit(party).survival(self.grid.times)
        return np.asarray(alive[1:] - self.terms.rules.tie_share * np.diff(alive))

    @cached_property
    def breach_probabilities(self) -> dict[int, Array]:
        """For each party under a memoryless trigger, a probability for each review."""
        if not (self.market.ratings and len(self.grid.reviews)):
            return {}
        reviews = self.grid.times[self.grid.reviews]
        return {
            party: ratings.breach_probabilities(self.market.ratings, self.credit(party), minimum, reviews)
            for party, minimum in self.terms.minimums("memoryless").items()
        }

    @cached_property
    def migrations(self) -> dict[int, Migration]:
        """For each party under a rating chain. The default grid's steps are cut finer, for their limit."""
        if not (self.market.ratings and len(self.grid.reviews)):
            return {}
        times = self.grid.times
        parts = 1 if self.terms.grid else int(np.clip(_MOST_SPANS // self.grid.steps, 1, _SPANS_A_STEP))
        edges = np.append(np.linspace(times[:-1], times[1:], parts, endpoint=False, axis=1), times[-1])
        return {
            party: migration(
                self.market.ratings, self.credit(party), minimum, edges, times[self.grid.reviews]
            )
            for party, minimum in self.terms.minimums("chain").items()
        }


def require_models(model: Model) -> None:
    model.require_volatilities()
    for unit in model.units:
        currency = asset.currency if (asset := model.market.assets.get(unit)) else unit
        model.market.curve(currency)
        look_up(model.market.rate_models, currency, "market.rate_models", "market", "rate_models")


def _is_alone(model: Model, name: str) -> bool:
    return np.count_nonzero(model.correlation[model.driver_of(name)]) == 1 and name not in model.references


def _random_hazards(model: Model, terms: Terms) -> tuple[str, ...]:
    """The parties whose intensity must be simulated. Where nothing depends on one, its mean is the curve."""
    return tuple(
        name
        for name in terms.parties
        if model.market.credits[name].spread_vol and (jump_sizes(model, name) or not _is_alone(model, name))
    )


def intensity_coupling(market: Market, names: Sequence[str]) -> Coupling:
    if any(intensity(market, name).volatility > _VOLATILE_INTENSITY for name in names):
        return "volatile intensity"
    return "intensity" if names else "none"


def _coupling(model: Model, terms: Terms) -> Coupling:
    if model.market.credit_model == "intensity":
        return intensity_coupling(model.market, [*model.references, *_random_hazards(model, terms)])

    def linked(names: list[str] | tuple[str, ...]) -> bool:
        pairs = ((party, name) for party in terms.parties for name in names if name != party)
        return any(model.correlation[model.driver_of(a), model.driver_of(b)] for a, b in pairs)

    to_market = np.abs(model.correlation[len(model.factors) :, : len(model.factors)]).max(initial=0)
    if linked(model.references) or to_market > _STRONG_LOADING:
        return "strong"
    both_matter = terms.rules.first_to_default or terms.minimums("memoryless")
    return "moderate" if to_market or (both_matter and linked(terms.parties)) else "none"


def _has_closed_form(model: Model, terms: Terms, grid: Grid) -> bool:
    """Whether the chance of each default is known, and independent of the exposure."""
    if terms.minimums("memoryless") or set(terms.parties) & set(model.references):
        return False
    # The parties come last among the drivers. Their own correlation matters only to who defaults first.
    count = len(terms.parties)
    with_rest, between = np.split(model.correlation[-count:], [-count], axis=1)
    if with_rest.any() or (terms.rules.first_to_default and np.count_nonzero(between) > count):
        return False
    hazards = np.array(
        [-np.diff(model.market.credits[name].survival.log(grid.times)) for name in terms.parties]
    )
    return terms.rules.default_timing == "bucket_end" or bool(hazards.max() < _STEEP_STEP)
