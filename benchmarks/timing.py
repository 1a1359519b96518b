"""What the benchmarks' groups share."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import mean, median

import numpy as np

from benchmarks.service import Service
from benchmarks.workloads import Json

# The work, what was measured, the target, and whether it was met.
Row = tuple[str, str, str, bool | None]
ROOT = Path(__file__).parent.parent
WORKER_MB = 500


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


def small_and_large(service: Service, request: Callable[[int], Json], count: int) -> list[float]:
    return in_turns(
        lambda _: mean(service.run(request(count))[0] for _ in range(5)),
        lambda _: service.run(request(10 * count))[0],
    )


def run_ore(module: str, *arguments: int) -> Json:
    """In a process of its own."""
    command = [sys.executable, "-m", f"benchmarks.{module}", *map(str, arguments)]
    return json.loads(subprocess.check_output(command, cwd=ROOT))


def against_ore(work: str, seconds: float, peer: float, times: float | None) -> Row:
    target = f"1/{times:g}" if times and times > 1 else "under 1" if times else ""
    measured = f"{shown(seconds)}, 1/{peer / seconds:.3g} of ORE's {shown(peer)}"
    return work, measured, target, peer >= times * seconds if times else None
