"""Books: stored settings, markets and netting sets, and quotes on them."""

from typing import Annotated

from fastapi import APIRouter, Depends, Header, Path, Query, Response

from app.api.bodies import JsonRoute
from app.api.dependencies import BookName, Client, Use
from app.api.problems import documented
from app.schemas.books import BookedTrade, BookPage, RankedPage, Written
from app.schemas.cva import BookSettings, NettingSet
from app.schemas.market import Market
from app.schemas.quotes import Quote, QuoteRequest
from app.services.books import Precondition

router = APIRouter(prefix="/books", tags=["books"], route_class=JsonRoute, responses=documented(404, 409))

WRITE = documented(412, 428)
# An id may hold slashes, so a trade's routes come before its set's.
SET = "/{book}/netting-sets/{id:path}"
TRADE = SET + "/trades/{trade:path}"

SetId = Annotated[str, Path(description="The netting set's id.", examples=["acme-isda"], max_length=200)]
TradeId = Annotated[str, Path(description="The trade's id.", examples=["swap-1"], max_length=200)]
Limit = Annotated[int, Query(description="The most to list.", examples=[50], ge=1, le=1000)]
Cursor = Annotated[
    int, Query(description="The `next_cursor` of the page before.", examples=[50], ge=0, le=10**9)
]
Version = Annotated[int | None, Query(description="An older version.", examples=[1], ge=1, le=10**15)]


async def _precondition(
    tags: Annotated[
        str | None,
        Header(
            alias="If-Match",
            description='The version that was read. "0" asks that there is none.',
            examples=['"8"'],
        ),
    ] = None,
) -> Precondition:
    if tags is None:
        return Precondition()
    return Precondition(frozenset(each.strip().removeprefix("W/").strip('"') for each in tags.split(",")))


IfMatch = Annotated[Precondition, Depends(_precondition)]


def tagged(response: Response, written: Written) -> Written:
    response.headers["ETag"] = f'"{written.version}"'
    return written


def _record(version: int, text: str) -> Response:
    headers = {"ETag": f'"{version}"', "Cache-Control": "no-store"}
    return Response(text, media_type="application/json", headers=headers)


@router.get("")
def list_books(client: Client, use: Use, limit: Limit = 50, cursor: Cursor = 0) -> BookPage:
    """This client's books."""
    return use.books.page(client, limit, cursor)


@router.put("/{book}", responses=WRITE)
def put_book(
    book: BookName, settings: BookSettings, client: Client, use: Use, condition: IfMatch, response: Response
) -> Written:
    """Creates a book, or with `If-Match` replaces its settings and its market."""
    return tagged(response, use.books.put(client, book, settings, condition))


@router.get("/{book}", response_model=BookSettings)
def get_book(book: BookName, client: Client, use: Use) -> Response:
    """Its settings and its market. The `ETag` is its version."""
    return _record(*use.books.read(client, book))


@router.delete("/{book}", responses=WRITE)
def delete_book(book: BookName, client: Client, use: Use, condition: IfMatch, response: Response) -> Written:
    """Deletes it, with its netting sets and their versions. Its marks stay as jobs, until they expire."""
    return tagged(response, use.books.delete(client, book, condition))


@router.put("/{book}/market", responses=WRITE)
def put_book_market(
    book: BookName, market: Market, client: Client, use: Use, condition: IfMatch, response: Response
) -> Written:
    """Replaces the book's market. It inherits the earlier fixings, and its own win."""
    return tagged(response, use.books.put_market(client, book, market, condition))


@router.get("/{book}/market", response_model=Market)
def get_book_market(book: BookName, client: Client, use: Use) -> Response:
    """The book's current market, with all its fixings."""
    return _record(*use.books.read_market(client, book))


@router.get("/{book}/netting-sets")
def rank_netting_sets(
    book: BookName, client: Client, use: Use, limit: Limit = 50, cursor: Cursor = 0
) -> RankedPage:
    """The book's netting sets with their last marked figures, the largest CVA first."""
    return use.sets.ranked(client, book, limit, cursor)


@router.put(TRADE, responses=WRITE)
def put_trade(
    book: BookName,
    id: SetId,
    trade: TradeId,
    body: BookedTrade,
    client: Client,
    use: Use,
    condition: IfMatch,
    response: Response,
) -> Written:
    """Books or amends a trade, with dates for its tenors. Its version is its set's."""
    return tagged(response, use.sets.put_trade(client, book, id, body.root, condition))


@router.delete(TRADE, responses=WRITE)
def delete_trade(
    book: BookName,
    id: SetId,
    trade: TradeId,
    client: Client,
    use: Use,
    condition: IfMatch,
    response: Response,
) -> Written:
    """Removes a trade. Earlier versions of its set keep it."""
    return tagged(response, use.sets.delete_trade(client, book, id, trade, condition))


@router.put(SET, responses=WRITE)
def put_netting_set(
    book: BookName,
    id: SetId,
    body: NettingSet,
    client: Client,
    use: Use,
    condition: IfMatch,
    response: Response,
) -> Written:
    """Creates a netting set, or with `If-Match` replaces it and all its trades."""
    return tagged(response, use.sets.put(client, book, body, condition))


@router.get(SET, response_model=NettingSet)
def get_netting_set(book: BookName, id: SetId, client: Client, use: Use, version: Version = None) -> Response:
    """A netting set with its trades. The `ETag` is its version."""
    found = use.sets.read(client, book, id, version)
    return _record(found.head.version, found.json)


@router.delete(SET, responses=WRITE)
def delete_netting_set(
    book: BookName, id: SetId, client: Client, use: Use, condition: IfMatch, response: Response
) -> Written:
    """Deletes a netting set. Its earlier versions can still be read."""
    return tagged(response, use.sets.delete(client, book, id, condition))


@router.post("/{book}/pre-deal")
def quote(book: BookName, request: QuoteRequest, client: Client, use: Use) -> Quote:
    """The change in a netting set's figures from adding or removing trades, on the book as it now stands."""
    return use.quotes.quote(client, book, request)
