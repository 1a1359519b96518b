"""A book's marks, and explains of the move between two jobs."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.bodies import JsonRoute
from app.api.books import Limit
from app.api.dependencies import BookName, Client, Use
from app.api.jobs import IdempotencyKey, Label, accepted
from app.api.problems import documented
from app.api.waiting import Wait
from app.schemas.books import ExplainRequest, MarkPage, MarkRequest
from app.schemas.jobs import Job

router = APIRouter(tags=["books"], route_class=JsonRoute, responses=documented(404, 409))

Cursor = Annotated[
    int | None,
    Query(description="The `next_cursor` of the page before.", examples=[1774027800000000], ge=1, le=2**53),
]
OfSet = Annotated[
    str | None,
    Query(description="This set's figures, not the total's.", examples=["acme-isda"], max_length=200),
]


@router.post("/books/{book}/marks", status_code=202)
async def mark_book(
    book: BookName,
    request: MarkRequest,
    client: Client,
    use: Use,
    http: Request,
    response: Response,
    key: IdempotencyKey = None,
    wait: Wait = 0,
) -> Job:
    """Prices a snapshot of the book, as a job. A set that cannot be priced goes in the result's `failed`."""
    return await accepted(
        await run_in_threadpool(use.marks.mark, client, book, request, key), client, use, http, response, wait
    )


@router.get("/books/{book}/marks")
def list_marks(
    book: BookName,
    client: Client,
    use: Use,
    netting_set: OfSet = None,
    label: Label = None,
    limit: Limit = 50,
    cursor: Cursor = None,
) -> MarkPage:
    """The history of the book's total, or of one netting set."""
    return use.marks.page(client, book, netting_set, label, limit, cursor)


@router.post("/cva/explains", status_code=202)
async def explain(
    request: ExplainRequest,
    client: Client,
    use: Use,
    http: Request,
    response: Response,
    key: IdempotencyKey = None,
    wait: Wait = 0,
) -> Job:
    """A job whose result is that of `to`, with the causes of its move since `from`."""
    return await accepted(
        await run_in_threadpool(use.marks.explain, client, request, key), client, use, http, response, wait
    )
