"""Routes for supervisors and monitoring. They tell nothing of any client, so they need no key."""

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from app.api.dependencies import Use
from app.api.problems import RETRY_AFTER, Refusal, documented
from app.engine import ENGINE_VERSION
from app.schemas.service import Health
from app.store.health import is_full, live_workers

router = APIRouter(tags=["operations"])


@router.get("/healthz")
async def check_alive() -> Health:
    """Whether this API process answers."""
    return Health(status="ok")


@router.get("/readyz", responses=documented(503))
def check_ready(use: Use) -> Health:
    """Whether a task can run: Redis takes writes, and a worker of this engine version is listening."""
    if is_full(use.redis):
        raise Refusal(503, "Redis is full", headers=RETRY_AFTER)
    if not live_workers(use.redis):
        raise Refusal(503, f"no worker of engine version {ENGINE_VERSION} is alive", headers=RETRY_AFTER)
    return Health(status="ok")


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(use: Use) -> Response:
    """Metrics in Prometheus's text format."""
    return Response(use.metrics.render(), media_type=CONTENT_TYPE_LATEST)
