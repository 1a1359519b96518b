"""A client's markets: stored in Redis, and kept ready for pricing in this process."""

from dataclasses import dataclass
from threading import Lock

from cachetools import LRUCache
from redis import Redis

from app.loading.market import LoadedMarket
from app.schemas.calibration import Calibration, CalibrationRequest
from app.schemas.market import Market, StoredMarket
from app.services.calibration import calibrate
from app.settings import MEGABYTE, Settings
from app.store.curves import RedisCurveCache
from app.store.documents import Documents

# A loaded market's memory goes with the length of its JSON.
CACHED_JSON_BYTES = 8 * MEGABYTE
CACHED_MARKETS = 32


@dataclass(frozen=True)
class ReadyMarket:
    id: str
    body: str
    loaded: LoadedMarket


def share_of(budget: int, size: int, most_entries: int) -> int:
    """An entry's weight in a cache that holds at least one entry and at most `most_entries`."""
    return min(max(size, budget // most_entries), budget)


class Markets:
    def __init__(self, redis: Redis, settings: Settings) -> None:
        self._redis = redis
        self._settings = settings
        self._markets = Documents(redis, "market", settings.retention_seconds)
        self._calibrations = Documents(redis, "calibration", settings.retention_seconds)
        self._lock = Lock()
        self._ready: LRUCache[tuple[str, str], ReadyMarket] = LRUCache(
            CACHED_JSON_BYTES, lambda market: share_of(CACHED_JSON_BYTES, len(market.body), CACHED_MARKETS)
        )

    def store(self, client: str, market: Market) -> StoredMarket:
        ready = self.ready(client, market)
        self._markets.put(client, ready.id, ready.body)
        return StoredMarket(id=ready.id, warnings=list(ready.loaded.warnings))

    def read(self, client: str, id: str, path: str = "") -> str:
        return self._markets.get(client, id, path)

    def ready(self, client: str, market: Market | str) -> ReadyMarket:
        """A request's market, inline or by id, with its curves built."""
        if isinstance(market, str):
            # Read even when it is loaded here, so that it expires in every process at once.
            id, body = market, self.read(client, market, "market")
        else:
            id, body = market.content_id, market.model_dump_json(by_alias=True, exclude_unset=True)
        with self._lock:
            ready = self._ready.get((client, id))
        if ready is None:
            spec = Market.model_validate_json(body) if isinstance(market, str) else market
            ready = ReadyMarket(id, body, self._load(client, spec))
            with self._lock:
                self._ready[client, id] = ready
        return ready

    def calibrate(self, client: str, request: CalibrationRequest) -> Calibration:
        """Loads the market afresh, so that `cached` speaks of the cache in Redis."""
        market = request.market
        if isinstance(market, str):
            market = Market.model_validate_json(self.read(client, market, "market"))
        calibration = calibrate(request, self._load(client, market), self._settings)
        self._calibrations.put(client, calibration.id, calibration.model_dump_json(by_alias=True))
        return calibration

    def read_calibration(self, client: str, id: str) -> str:
        return self._calibrations.get(client, id)

    def _load(self, client: str, market: Market) -> LoadedMarket:
        curves = RedisCurveCache(self._redis, client, self._settings.curve_cache_seconds)
        return LoadedMarket(market, curves, self._settings)
