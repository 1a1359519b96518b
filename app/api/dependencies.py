"""What a handler can ask for."""

from typing import Annotated

from fastapi import Depends, Path, Request

from app.api.metrics import Metrics
from app.services.books import Books
from app.services.exports import Exports
from app.services.jobs import Jobs
from app.services.markets import Markets
from app.services.marks import Marks
from app.services.pre_deal_cache import PreDealCache
from app.services.quotes import Quotes
from app.services.restores import Restores
from app.services.sets import Sets
from app.settings import Settings
from app.store.connection import connect
from app.store.endings import Endings


class Services:
    """What one API process shares among its requests. Nothing connects until it is used."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.redis = connect(settings.redis_address)
        self.endings = Endings(settings.redis_address)
        self.markets = Markets(self.redis, settings)
        self.jobs = Jobs(self.redis, self.markets, settings)
        self.pre_deal = PreDealCache(self.jobs, self.markets, settings)
        self.books = Books(self.redis, self.markets, settings)
        self.sets = Sets(self.redis, self.books, settings)
        self.quotes = Quotes(self.books, self.sets, settings)
        self.marks = Marks(self.books, self.sets, self.jobs, self.markets, settings)
        self.exports = Exports(self.books, self.sets, self.jobs, self.markets)
        self.restores = Restores(self.redis, self.books, settings)
        self.metrics = Metrics(self.redis, self.pre_deal)


# These are coroutines only to spare each a trip to the thread pool.
async def _services(request: Request) -> Services:
    services: Services = request.app.state.services
    return services


async def _settings(request: Request) -> Settings:
    return (await _services(request)).settings


async def _client(request: Request) -> str:
    return str(request.state.client)


async def _job_id(
    request: Request,
    id: Annotated[str, Path(description="The job's id.", examples=["5f0c1e9a7b2d4c3e8a6f9d1b0c7e2a44"])],
) -> str:
    log_job(request, id)
    return id


def log_job(request: Request, id: str) -> None:
    """Adds the job's id to the request's line in the log."""
    request.state.job_id = id[:32]


Use = Annotated[Services, Depends(_services)]
CurrentSettings = Annotated[Settings, Depends(_settings)]
Client = Annotated[str, Depends(_client)]
JobId = Annotated[str, Depends(_job_id)]
BookName = Annotated[str, Path(description="The book's name.", examples=["desk"], max_length=200)]
