"""A book's settings and market. A write is checked on what it read, and tried again if that changes."""

import json
from typing import NamedTuple

from redis import Redis

from app.engine.errors import InputError, within
from app.jobs.plan import check_settings
from app.loading.causes import with_fixings
from app.loading.market import LoadedMarket
from app.schemas.books import BookPage, BookSummary, Written
from app.schemas.cva import BookSettings, JobRequest, NettingSet
from app.schemas.market import Market
from app.services.markets import Markets, ReadyMarket
from app.settings import Settings
from app.store.books import BookRecord, BookStore
from app.store.errors import UnconditionalError, VersionError


class Precondition(NamedTuple):
    """The tags of an If-Match header, if there was one."""

    tags: frozenset[str] | None = None

    def check(self, version: int, what: str, is_required: bool = False) -> None:
        """A `version` of 0 means that there is no such thing yet."""
        if self.tags is None:
            if is_required and version:
                raise UnconditionalError(
                    f'to replace or delete {what}, send its version: If-Match: "{version}"', "If-Match"
                )
        elif str(version) not in self.tags and not (version and "*" in self.tags):
            now = f"is on version {version}" if version else "does not exist"
            raise VersionError(f"{what} {now}, not {', '.join(sorted(self.tags))}: read it again", "If-Match")


class OpenBook(NamedTuple):
    record: BookRecord
    settings: BookSettings
    market: LoadedMarket

    def job_of(self, netting_set: NettingSet) -> JobRequest:
        return JobRequest.model_construct(**dict(self.settings), netting_sets=[netting_set])


class Books:
    def __init__(self, redis: Redis, markets: Markets, settings: Settings) -> None:
        self.store = BookStore(redis, settings.retention_seconds)
        self._markets, self._settings = markets, settings

    def open(self, client: str, book: BookRecord) -> OpenBook:
        settings = BookSettings.model_validate_json(_with_market(book, json.dumps(book["market"])))
        return OpenBook(book, settings, self._markets.ready(client, book["market"]).loaded)

    def page(self, client: str, limit: int, cursor: int) -> BookPage:
        books = [
            BookSummary.model_validate(
                {name: each[name] for name in BookSummary.model_fields.keys() & each}
                | {"netting_sets": each["sets"]}
            )
            for each in self.store.page(client, cursor, limit + 1)
        ]
        return BookPage(books=books[:limit], next_cursor=cursor + limit if len(books) > limit else None)

    def read(self, client: str, name: str) -> tuple[int, str]:
        """Its version, and its JSON with the market inline."""
        book = self.store.get(client, name)
        return int(book["version"]), _with_market(book, self._markets.read(client, book["market"]))

    def read_market(self, client: str, name: str) -> tuple[int, str]:
        book = self.store.get(client, name)
        return int(book["version"]), self._markets.read(client, book["market"])

    def put(self, client: str, name: str, settings: BookSettings, condition: Precondition) -> Written:
        while True:
            old = self.store.find(client, name)
            if not old:
                self._settings.check("max_books", self.store.count(client) + 1, "books")
            elif settings.currency != old["currency"] and int(old["sets"]):
                cause = f"its netting sets' CSA amounts are in {old['currency']}"
                raise InputError(
                    f"the book's currency cannot become {settings.currency}, since {cause}", "currency"
                )
            if written := self._write(client, name, old, settings, condition, is_required=True):
                return written

    def put_market(self, client: str, name: str, market: Market, condition: Precondition) -> Written:
        while True:
            old = self.store.get(client, name)
            settings = self.open(client, old).settings.model_copy(update={"market": market})
            try:
                if written := self._write(client, name, old, settings, condition, is_required=False):
                    return written
            except InputError as error:
                if error.path[:1] != ("market",):
                    raise InputError(
                        f"the book's {error.path[0] if error.path else 'settings'}: {error.message}"
                    ) from None
                raise InputError(error.message, *error.path[1:]) from None

    def _write(
        self,
        client: str,
        name: str,
        old: BookRecord | None,
        settings: BookSettings,
        condition: Precondition,
        is_required: bool,
    ) -> Written | None:
        market, version = self._inheriting(client, settings.market, old), int(old["version"]) if old else 0
        terms = settings.model_dump_json(exclude_unset=True, exclude={"market"})
        warnings = list(market.loaded.warnings)
        if old and old["market"] == market.id and _is_same(self.open(client, old).settings, settings):
            return Written(version=version, warnings=warnings)
        condition.check(version, f"the book {name!r}", is_required)
        self._check(settings, market.loaded)
        as_of = str(market.loaded.spec.as_of)
        if old and as_of < old["as_of"]:
            warnings.append(f"the market's date goes back, from {old['as_of']} to {as_of}")
        fields = {
            "name": name,
            "terms": terms,
            "currency": settings.currency,
            "market": market.id,
            "as_of": as_of,
        }
        return (
            Written(version=version + 1, warnings=warnings)
            if self.store.write(client, old, fields, market.body)
            else None
        )

    def _check(self, settings: BookSettings, market: LoadedMarket) -> None:
        """All that needs no netting set. A stress may be for a set's own credit, so it waits for a mark."""
        with within("currency"):
            market.engine.curve(settings.currency)
        if settings.investor:
            market.engine.credit(settings.investor, "investor")
        settings.simulation.days(market.spec.as_of)
        settings.simulation.estimator_under(settings.model.credit)
        self._settings.check("max_stresses", len(settings.stresses), "stresses", "stresses")
        check_settings(settings.model_copy(update={"stresses": []}), market, self._settings, ())

    def _inheriting(self, client: str, market: Market | str, old: BookRecord | None) -> ReadyMarket:
        """With the earlier fixings, where it has none of its own."""
        spec = self._markets.ready(client, market).loaded.spec if isinstance(market, str) else market
        if old:
            earlier = self._markets.ready(client, old["market"]).loaded.spec
            for section in ("fx", "assets"):
                own, before = (getattr(each, section) for each in (spec, earlier))
                changed = {
                    name: each.model_copy(update={"fixings": before[name].fixings | each.fixings})
                    for name, each in own.items()
                    if name in before and before[name].fixings
                }
                spec = spec.with_section(section, own | changed) if changed else spec
            if earlier.fixings:
                spec = spec.with_fixings(with_fixings(earlier.fixings, spec.fixings))
        return self._markets.ready(client, spec)

    def delete(self, client: str, name: str, condition: Precondition) -> Written:
        while True:
            book = self.store.get(client, name)
            condition.check(version := int(book["version"]), f"the book {name!r}", is_required=True)
            if self.store.delete(client, book):
                return Written(version=version + 1, warnings=[])


def _with_market(book: BookRecord, market: str) -> str:
    return f'{{"market":{market},{book["terms"][1:]}'


def _is_same(old: BookSettings, new: BookSettings) -> bool:
    return old.model_dump(exclude={"market"}) == new.model_dump(exclude={"market"})
