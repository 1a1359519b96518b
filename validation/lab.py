"""The running service, and figures that carry their standard error."""

from dataclasses import dataclass
from math import hypot
from typing import Any, NamedTuple, Self

from app.cli.client import Service, job_path
from app.engine.arrays import Array

Json = dict[str, Any]
_QUICK_DIVISOR = 64


class Measured(NamedTuple):
    value: float
    std_error: float = 0.0

    @classmethod
    def mean_of(cls, samples: Array) -> Self:
        return cls(float(samples.mean()), float(samples.std(ddof=1) / len(samples) ** 0.5))

    def over(self, other: Self) -> Self:
        """The ratio of two figures, taken as independent."""
        ratio = self.value / other.value
        return type(self)(ratio, hypot(self.std_error, ratio * other.std_error) / abs(other.value))

    def off(self, other: Self) -> Self:
        """The relative difference from `other`."""
        ratio = self.over(other)
        return type(self)(ratio.value - 1, ratio.std_error)

    def __format__(self, spec: str) -> str:
        """An error that rounds to nothing is left out."""
        value, error = format(self.value, spec), format(self.std_error, spec.lstrip("+"))
        return f"{value} ± {error}" if error.strip("0.%") else value


@dataclass(frozen=True)
class Lab:
    service: Service
    quick: bool

    def paths(self, in_full: int) -> int:
        return max(in_full // _QUICK_DIVISOR, 1024) if self.quick else in_full

    def run(self, job: Json, paths: int, **simulation: Any) -> Json:
        """The result of the job's first netting set."""
        job_id = self.service.submit(job | {"simulation": {"paths": self.paths(paths), **simulation}})
        *_, ended = self.service.follow(job_id)
        if ended["status"] != "succeeded":
            raise RuntimeError(f"a job {ended['status']}: {ended['error']}")
        return dict(self.service.get(f"{job_path(job_id)}/result")["netting_sets"][0])

    def cva(self, job: Json, paths: int, **simulation: Any) -> Measured:
        return Measured(**self.run(job, paths, **simulation)["cva"])
