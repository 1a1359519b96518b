"""How paths are cut into seeded blocks. The cut depends on the request alone."""

import hashlib
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from app.engine.simulation.draws import LARGEST_REPLICATE, Draws
from app.engine.xva.design import Design
from app.engine.xva.sample import Sample
from app.engine.xva.sums import Estimate

_FEWEST_REPLICATES = {"closed_form": 16, "default_time": 32}
# Points (paths × steps) in a batch: few enough for the cache, or enough to pay for a loop over steps.
_BATCH_POINTS = {
    "closed_form": 170_000,
    "default_time": 500_000,
    "conditional": 170_000,
    "unconditional": 500_000,
}
_BATCH_NUMBERS = 2_000_000  # points × drivers, which bounds the memory
# What a driver and a unit of a claim's cost take on one point, in units of about 10 ns.
_POINT_COSTS = {
    "closed_form": (2, 2),
    "default_time": (10, 1),
    "unconditional": (8, 2),
    "conditional": (30, 20),
}
_COUPON_COST = 20
BLOCK_WORK = 2.5e7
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
    return {"closed_form": 8192, "default_time": 32_768}.get(design.method, 262_144)


def work_a_path(design: Design) -> float:
    a_driver, a_claim = _POINT_COSTS[design.method]
    drivers = (design.market_model if design.method == "closed_form" else design.joint_model).drivers
    steps, needs = design.grid.steps, design.needs
    # The rows of one column that a path is valued on.
    own_rows = {"default_time": 2, "conditional": 2 * steps, "unconditional": 0.2}.get(
        design.method, steps / 100
    )
    return (
        steps * (a_driver * drivers + a_claim * needs.cost) + _COUPON_COST * needs.running_coupons * own_rows
    )


def batch_size(design: Design) -> int:
    points = min(_BATCH_POINTS[design.method], _BATCH_NUMBERS / design.joint_model.drivers)
    return min(_power_of_two(points / design.grid.steps), 16_384)


def cut(design: Design, paths: int, on_rungs: bool = False) -> list[Block]:
    """`on_rungs` makes the blocks of a shorter run the first blocks of a longer one."""
    edges = [0, *(rung for rung in RUNGS if on_rungs and rung < paths), paths]
    return [block for first, end in pairwise(edges) for block in _cut(design, first, end - first)]


def _cut(design: Design, first: int, paths: int) -> list[Block]:
    """Blocks of a few tenths of a second, so that a small job never waits long for a worker."""
    size = min(max(_power_of_two(BLOCK_WORK / work_a_path(design)), 1024), _LARGEST_BLOCK)
    replicate = 1
    if fewest := _FEWEST_REPLICATES.get(design.method):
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

    def sample(self, design: Design, batch: Block) -> Sample:
        return Sample(design, lambda stream: self.draws(batch, stream))


def next_total(figure: Estimate, paths: int, target: float, cap: int) -> int:
    """The rung to run to for std_error ÷ value to fall under `target`: `paths` once it has, or at the cap."""
    if figure.value == 0:  # no path had a loss, which proves little until there are many
        needed = float(_ENOUGH_TO_TRUST_A_ZERO)
    else:
        needed = paths * min((figure.std_error / (target * abs(figure.value))) ** 2, 32)
    if needed <= paths:
        return paths
    allowed = [rung for rung in RUNGS if paths < rung <= cap] or [paths]
    return next((rung for rung in allowed if rung >= needed), allowed[-1])
