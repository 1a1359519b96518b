import json
import uuid
from pathlib import Path

import pytest
from pydantic import BaseModel

from app.schemas.cva import Csa, JobRequest
from app.schemas.market import Market
from tests.harness import JOBS, job_request, market, submit

THRESHOLDS = {"counterparty_threshold", "investor_threshold"}


def with_nulls(given, parsed):
    """`given`, with a null for each field that it leaves out, at every depth."""
    if isinstance(parsed, BaseModel):
        names = {field.alias or name: name for name, field in type(parsed).model_fields.items()}
        filled = {key: with_nulls(value, getattr(parsed, names[key])) for key, value in given.items()}
        return dict.fromkeys(names.keys() - THRESHOLDS) | filled
    if isinstance(given, dict):
        return {key: with_nulls(given[key], each) for key, each in zip(given, parsed.values(), strict=True)}
    if isinstance(given, list):
        return [with_nulls(*pair) for pair in zip(given, parsed, strict=True)]
    return given


@pytest.mark.parametrize("name", ["portfolio", "collateral-and-trigger", "oil-producer"])
def test_null_is_left_out_at_every_depth(name):
    given = json.loads(Path(f"examples/{name}.json").read_text())
    plain = JobRequest(**given)
    nulled = JobRequest(**with_nulls(given, plain))
    assert nulled.model_dump_json(exclude_unset=True) == plain.model_dump_json(exclude_unset=True)
    assert nulled.market.content_id == plain.market.content_id


def test_a_null_threshold_keeps_its_meaning():
    csa = Csa(investor_threshold=None, margin_period_days=None)
    assert (csa.counterparty_threshold, csa.investor_threshold, csa.margin_period_days) == (0, None, 14)


def test_a_market_keeps_its_released_id():
    sample = json.loads(Path("tests/store/formats/1.json").read_text())
    given = sample["request"]["market"]
    assert Market(**with_nulls(given, Market(**given))).content_id == sample["market"]


def test_a_retry_may_spell_out_its_nulls(service):
    request, key = job_request(), {"Idempotency-Key": uuid.uuid4().hex}
    assert submit(service, request, **key) == submit(
        service, with_nulls(request, JobRequest(**request)), **key
    )


def test_a_key_stored_with_its_nulls_still_finds_its_job(guarded, desk):
    request, key = job_request(funding=None), {"Idempotency-Key": uuid.uuid4().hex}
    id = submit(desk, request, **key)
    # As release 0.1.0 stored it.
    terms = json.loads(guarded.redis.hget(f"cva:job:{id}:request", "terms")) | {"funding": None}
    guarded.redis.hset(f"cva:job:{id}:request", "terms", json.dumps(terms))
    guarded.redis.hset(f"cva:job:{id}", "fingerprint", "of the text with its nulls")
    assert submit(desk, request, **key) == id
    for change in ({"label": "other"}, {"market": market(0.03)}):
        assert desk.post(JOBS, json=request | change, headers=key).status_code == 422
    desk.delete(f"{JOBS}/{id}")


@pytest.mark.parametrize(
    ("change", "path"),
    [
        ({"currency": None}, "currency"),
        ({"investr": None}, "investr"),
        ({"measures": [None]}, "measures.0"),
        ({"market": market() | {"credits": {"ACME": None}}}, "market.credits.ACME"),
    ],
)
def test_a_null_that_is_no_optional_field_is_refused(service, change, path):
    answer = service.post(JOBS, json=job_request() | change)
    assert (answer.status_code, answer.json()["errors"][0]["path"]) == (422, path)
