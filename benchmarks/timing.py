"""What the benchmarks' groups share."""

import time
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.service import Service
from benchmarks.workloads import Json

# The work, what was measured, the target, and whether it was met.
Row = tuple[str, str, str, bool | None]
ROOT = Path(__file__).parent.parent


def in_turns(*timers: Callable[[int], float], rounds: int = 3) -> list[float]:
    """Each timer's median. They take turns, since a shared machine's speed drifts from minute to minute."""
    return np.median([[timer(turn) for timer in timers] for turn in range(rounds)], axis=0).tolist()


def shown(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.0f} ms"


def typical(service: Service, requests: Iterable[Json]) -> float:
    return median(service.run(request)[0] for request in requests)


def timed(work: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started
