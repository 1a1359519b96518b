from dataclasses import dataclass, fields, is_dataclass

import numpy as np
import pytest

from app.engine.market.market import Market
from app.engine.products.swap import Swap
from app.jobs import plan
from app.loading import booking_text
from app.loading.netting_set import PreparedSet
from app.schemas.cva import JobRequest
from benchmarks import desk_book
from tests.books import EVERY_PRODUCT, STRUCTURED, forward, job, swap
from tests.in_process import LIMITS, load, run_job

MATURED = [
    forward("old forward", maturity="2026-01-05"),
    swap("old swap", start="2024-01-05", end="2025-01-06"),
]
# Claims that hold other claims are not stored.
NESTED = [each for each in STRUCTURED if each["id"].startswith(("broken", "cancellable", "floored"))]
STORED = [each for each in STRUCTURED if each not in NESTED]
BEYOND_TWO_BYTES = forward("far forward", maturity="95Y")


def parts(value):
    """Every array and scalar, exactly."""
    if isinstance(value, Market):
        return id(value)
    if is_dataclass(value):
        return type(value), [parts(getattr(value, each.name)) for each in fields(value)]
    if isinstance(value, tuple | list):
        return type(value), [parts(each) for each in value]
    return (
        (value.dtype, value.shape, value.tobytes()) if isinstance(value, np.ndarray) else (type(value), value)
    )


def prepare(body):
    request = JobRequest.model_validate(body)
    return PreparedSet(request, 0, load(request.market), LIMITS)


def again(first, booking):
    return PreparedSet(first.request, 0, first.market, LIMITS, booking)


@pytest.mark.parametrize(
    "body", [job(EVERY_PRODUCT + STORED + MATURED), job(MATURED), job([]), desk_book.job(60)]
)
def test_a_stored_booking_gives_the_same_set_with_no_booking(body, monkeypatch):
    first = prepare(body)
    monkeypatch.setattr(Swap, "claims", None)
    second = again(first, first.booked.as_text())
    assert parts(second.portfolio.trades) == parts(first.portfolio.trades)
    assert (second.products, second.warnings) == (first.products, first.warnings)


@pytest.mark.parametrize("trade", NESTED)
def test_a_set_with_nested_claims_is_booked_again(trade):
    assert prepare(job([swap(), trade])).booked.as_text() == ""


def test_days_too_far_for_two_bytes_are_kept():
    request = JobRequest.model_validate(job([BEYOND_TWO_BYTES]))
    market = load(request.market).engine
    claims = [request.netting_sets[0].trades[0].product(market).claims(market)]
    assert claims[0][0].days[0] > 2**15
    assert parts(booking_text.loads(booking_text.dumps(claims, []), market)[0]) == parts(claims)


@pytest.mark.parametrize("name", ["CashFlows", "amounts", "overnight"])
def test_a_booking_of_other_classes_or_fields_is_made_again(name):
    first = prepare(job([swap()]))
    foreign = first.booked.as_text().replace(f'"{name}"', '"other"')
    assert booking_text.loads(foreign, first.market.engine) is None
    assert parts(again(first, foreign).portfolio.trades) == parts(first.portfolio.trades)


@pytest.mark.parametrize("values", [[len], [{}], [np.array(1.0)], [np.ones(1), None]])
def test_a_claim_that_is_not_plain_data_is_not_stored(values):
    @dataclass
    class Odd:
        field: object

    assert booking_text.dumps([[Odd(each) for each in values]], []) == ""


def test_a_job_too_large_to_keep_its_bookings_has_the_same_result(monkeypatch):
    body = job([swap(), forward()], simulation={"paths": 256, "grid": "1Y"}, measures=["allocation"])
    stored, request = run_job(body), JobRequest.model_validate(body)
    assert plan.plan_job(request, load(request.market), LIMITS)[0].booking
    monkeypatch.setattr(plan, "_BOOKING_BYTES", 100)
    assert not plan.plan_job(request, load(request.market), LIMITS)[0].booking
    assert run_job(body) == stored
