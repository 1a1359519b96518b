"""Prometheus metrics: this process's latencies, and the whole service's counts from Redis."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Histogram, Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from redis import Redis, RedisError

from app.services.pre_deal_cache import PreDealCache
from app.store.health import live_workers, statistics

LATENCY_BOUNDS = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)
# The store counts durations by the power of two above them.
DURATION_POWERS = range(-5, 17)


class Metrics:
    def __init__(self, redis: Redis, pre_deal: PreDealCache) -> None:
        self._redis = redis
        self._pre_deal = pre_deal
        self._registry = CollectorRegistry()
        self.latency = Histogram(
            "cva_request_seconds",
            "Time to answer a request.",
            ["operation", "status"],
            buckets=LATENCY_BOUNDS,
            registry=self._registry,
        )
        ProcessCollector(registry=self._registry)
        self._registry.register(self)

    def render(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        hits, misses = self._pre_deal.hits_and_misses()
        yield _counter("cva_pre_deal_cache", "Look-ups of simulated sets.", "result", hit=hits, miss=misses)
        try:
            shared = list(self._shared())
        except RedisError:
            shared = []
        yield GaugeMetricFamily("cva_redis_up", "Whether Redis answered this scrape.", bool(shared))
        yield from shared

    def _shared(self) -> Iterator[Metric]:
        counts = statistics(self._redis)
        yield GaugeMetricFamily("cva_workers", "Live worker processes.", live_workers(self._redis))
        yield GaugeMetricFamily("cva_queue_jobs", "Jobs queued or running.", counts["unfinished"])
        yield GaugeMetricFamily("cva_queue_steps", "Their steps that are not yet done.", counts["steps"])
        yield CounterMetricFamily("cva_retries", "Steps offered again after a lost lease.", counts["retries"])
        ended = {status: counts[status] for status in ("succeeded", "failed", "cancelled")}
        yield _counter("cva_jobs", "Jobs that have ended.", "status", **ended)
        lookups = {"hit": counts["curve_hits"], "miss": counts["curve_misses"]}
        yield _counter("cva_curve_cache", "Look-ups of calibrated curves.", "result", **lookups)
        buckets, total = [], 0.0
        for power in DURATION_POWERS:
            total += counts[f"duration:{power}"]
            buckets.append((str(2.0**power), total))
        buckets.append(("+Inf", counts["succeeded"]))
        yield HistogramMetricFamily(
            "cva_job_seconds", "Time from submission to success.", buckets, counts["duration"] / 1e6
        )


def _counter(name: str, description: str, label: str, **counts: float) -> Metric:
    family = CounterMetricFamily(name, description, labels=[label])
    for value, count in counts.items():
        family.add_metric([value], count)
    return family
