"""How paths are cut into seeded blocks. The cut depends on the request alone."""

import hashlib
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array
from app.engine.simulation.draws import LARGEST_REPLICATE, Draws
from app.engine.xva.design import Design
from app.engine.xva.sample import Sample
from app.engine.xva.sums import Estimate


class _Tuning(NamedTuple):
    """How an estimator is best run. Costs are units of work: about 10 ns each."""

    default_paths: int
    fewest_replicates: int  # 0 for plain draws
    batch_points: int  # paths × steps: few enough for the cache, or enough to pay for a loop over steps
    driver_cost: int  # on one point
    claim_cost: int  # on one point
    rows: Callable[[float], float]  # from the steps, the rows of a state that one path accounts for


_TUNING = {
    "closed_form": _Tuning(8192, 16, 170_000, 2, 2, lambda steps: steps / 100),
    "weighted": _Tuning(8192, 16, 170_000, 3, 2, lambda steps: steps / 100),
    "default_time": _Tuning(32_768, 32, 500_000, 10, 1, lambda _: 2),
    "unconditional": _Tuning(262_144, 0, 500_000, 8, 2, lambda _: 0.2),
    "conditional": _Tuning(262_144, 0, 170_000, 30, 20, lambda steps: 2 * steps),
}
_BATCH_NUMBERS = 2_000_000  # points × drivers, which bounds the memory
_COUPON_COST = 20  # of one running coupon on one row
BLOCK_WORK = 2.5e7
_FEWEST_BUMPED = 512
_LARGEST_BLOCK = 65_536
_ENOUGH_TO_TRUST_A_ZERO = 65_536
# The path counts at which a run to a target error may stop.
RUNGS: list[int] = sorted({4096 * size for k in range(11) for size in (2**k, 3 * 2**k // 2)})[:-1]


class Block(NamedTuple):
    first: int
    paths: int
    replicate: int


def _power_of_two(most: float) -> int:
    return 1 << max(int(most), 1).bit_length() - 1


def default_paths(design: Design) -> int:
    return _TUNING[design.method].default_paths


def rungs(design: Design) -> list[int]:
    """A set that is dear to value starts lower, where the closed form lets a few paths say much."""
    return [1024, 2048, *RUNGS] if design.weighs_defaults and design.needs.cost >= 2 else RUNGS


def _full_steps(design: Design) -> float:
    """A step between two cells is simulated, and may be a review, but holds no default."""
    grid = design.grid
    return max(len(grid.cells) - 1, grid.steps / 2) if design.weighs_defaults else grid.steps


def work_a_path(design: Design) -> float:
    tuning, steps, needs = _TUNING[design.method], _full_steps(design), design.needs
    drivers = (design.paths_model if design.weighs_defaults else design.joint_model).drivers
    a_point = tuning.driver_cost * drivers + tuning.claim_cost * needs.cost * (1 + design.probes)
    reviews = len(design.grid.reviews) if design.terms.minimums("chain") and not design.weighs_defaults else 0
    return (
        steps * a_point + 2 * reviews * needs.cost + _COUPON_COST * needs.running_coupons * tuning.rows(steps)
    )


def batch_size(design: Design) -> int:
    in_memory = _BATCH_NUMBERS / design.joint_model.drivers / design.grid.steps
    return min(
        _power_of_two(min(_TUNING[design.method].batch_points / _full_steps(design), in_memory)), 16_384
    )


def cut(design: Design, paths: int, on_rungs: bool = False) -> list[Block]:
    """`on_rungs` makes the blocks of a shorter run the first blocks of a longer one."""
    edges = [0, *(rung for rung in rungs(design) if on_rungs and rung < paths), paths]
    return [block for first, end in pairwise(edges) for block in _cut(design, first, end - first)]


def cut_for_bumps(design: Design, done: int, paths: int) -> list[Block]:
    """Those on which a dear set's bumps are revalued, while it goes from `done` paths to `paths`.

    A quarter of the paths are cut into as many replicates as all of them, so the errors are as sure.
    """
    first, end = (min(each, max(each // 4, _FEWEST_BUMPED)) for each in (done, paths))
    return _cut(design, first, end - first)


def _cut(design: Design, first: int, paths: int) -> list[Block]:
    """Blocks of a few tenths of a second where the trades allow it, so that jobs can take turns."""
    size = min(max(_power_of_two(BLOCK_WORK / work_a_path(design)), 1024), _LARGEST_BLOCK)
    replicate = 1
    if fewest := _TUNING[design.method].fewest_replicates:
        replicate = min(_power_of_two(paths / fewest), LARGEST_REPLICATE, batch_size(design))
    return [
        Block(start, min(size, first + paths - start), replicate)
        for start in range(first, first + paths, size)
    ]


def batches(design: Design, block: Block) -> Iterator[Block]:
    """Whole replicates; any paths left over are one short replicate."""
    size, end = max(batch_size(design), block.replicate), block.first + block.paths
    whole = end - block.paths % block.replicate
    yield from (
        Block(start, min(size, whole - start), block.replicate) for start in range(block.first, whole, size)
    )
    if whole < end:
        yield Block(whole, end - whole, end - whole)


class Seed(NamedTuple):
    """A netting set's random numbers come from the job's seed and the set's id, not its position."""

    job: int
    name: str

    def draws(self, batch: Block, stream: int) -> Draws:
        name = int.from_bytes(hashlib.sha256(self.name.encode()).digest()[:16], "big")
        return Draws(
            np.random.SeedSequence(self.job, spawn_key=(name, batch.first, stream)),
            batch.paths,
            batch.replicate,
        )

    def sample(self, design: Design, batch: Block, profile_days: Array | None = None) -> Sample:
        return Sample(design, lambda stream: self.draws(batch, stream), batch.first, None, profile_days)


def next_total(design: Design, figure: Estimate, paths: int, target: float, cap: int) -> int:
    """The rung to run to for std_error ÷ value to fall under `target`: `paths` once it has, or at the cap."""
    if figure.value == 0:  # no path had a loss, which proves little until there are many
        needed = float(_ENOUGH_TO_TRUST_A_ZERO)
    else:
        needed = paths * min((figure.std_error / (target * abs(figure.value))) ** 2, 32)
    if needed <= paths:
        return paths
    allowed = [rung for rung in rungs(design) if paths < rung <= cap] or [paths]
    return next((rung for rung in allowed if rung >= needed), allowed[-1])
