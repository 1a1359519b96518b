"""Puts the API together."""

import asyncio
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from importlib.metadata import version

from anyio.to_thread import current_default_thread_limiter
from fastapi import APIRouter, FastAPI, Security
from fastapi.middleware.cors import CORSMiddleware
from fastapi.routing import iter_route_contexts
from fastapi.security import HTTPBearer
from fastapi_offline import FastAPIOffline

from app.api import backups, books, downloads, health, imports, jobs, markets, marks, page, pricing
from app.api.access import AccessMiddleware
from app.api.compression import CompressionMiddleware
from app.api.dependencies import Services
from app.api.prefix import PrefixMiddleware
from app.api.problems import answer_errors, documented
from app.api.routes import RoutesMiddleware
from app.api.spec import refine_spec
from app.api.tracing import TracingMiddleware
from app.settings import Settings
from app.store.jobs import JobRecord

# While Redis hangs each request holds a thread, and one that waited for a thread would get its 503 late.
THREADS = 200
CORS_ALLOWED = (
    "Authorization",
    "Content-Type",
    "Idempotency-Key",
    "If-Match",
    "If-None-Match",
    "X-Request-ID",
    "baggage",
    "traceparent",
    "tracestate",
)
CORS_EXPOSED = (
    "Allow",
    "Content-Disposition",
    "ETag",
    "Location",
    "Retry-After",
    "X-Ignored-Parameters",
    "X-Request-ID",
)
DESCRIPTION = """\
`null` in an optional field means that it was left out, unless the field gives it a meaning of its own.

An answer names any unknown query parameters in `X-Ignored-Parameters`. Markets, calibrations, and a job's
request and result carry an `ETag`, and answer 304 to an `If-None-Match` that holds it. `HEAD` works wherever
`GET` does, the event stream aside.
"""


def create_app(settings: Settings) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="CVA service",
        summary="Prices counterparty credit risk with a distance-to-default model.",
        description=DESCRIPTION,
        version=version("cva-service"),
        redoc_url=None,
        # The default sends the spec's address to an outside validator.
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
        redirect_slashes=False,
        lifespan=_lifespan,
    )
    services = app.state.services = Services(settings)

    # This only declares the scheme: AccessMiddleware checks the key, before any body is read.
    bearer = HTTPBearer(auto_error=False, description="A key from CVA_API_KEYS, where that is set.")
    v1 = APIRouter(
        prefix="/v1", dependencies=[Security(bearer)], responses=documented(400, 401, 413, 415, 422, 429, 503)
    )
    for resource in (markets, pricing, jobs, downloads, marks, books, backups, imports):
        v1.include_router(resource.router)
    for router in (v1, health.router, page.router):
        app.include_router(router)

    answer_errors(app)
    refine_spec(app)
    # The last added is the outermost. A preflight carries no key, and a refusal needs CORS headers too.
    app.add_middleware(CompressionMiddleware)
    app.add_middleware(AccessMiddleware, settings=settings)
    app.add_middleware(TracingMiddleware, latency=services.metrics.latency)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "HEAD", "POST", "PUT", "DELETE"],
            allow_headers=CORS_ALLOWED,
            expose_headers=CORS_EXPOSED,
        )
    app.add_middleware(RoutesMiddleware, routes=app.routes)
    if settings.root_path:
        paths = [route.path for route in iter_route_contexts(app.routes) if route.path]
        app.add_middleware(PrefixMiddleware, prefix=settings.root_path, paths=paths)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    services: Services = app.state.services
    current_default_thread_limiter().total_tokens = THREADS
    warmer = ThreadPoolExecutor(max_workers=1)

    def on_end(job: JobRecord) -> None:
        if services.pre_deal.wants_warming(job):
            warmer.submit(services.pre_deal.warm, job)

    listener = asyncio.create_task(services.endings.listen(on_end))
    yield
    warmer.shutdown(wait=False, cancel_futures=True)
    listener.cancel()
    # Uvicorn does not wait for the requests that it has cancelled, and they still have a 503 to send.
    await asyncio.wait([listener, *(task for task in asyncio.all_tasks() if task.cancelling())], timeout=1)
