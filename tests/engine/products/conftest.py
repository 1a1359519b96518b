import pytest

from tests.engine.products.oracle import TODAY, evaluated_on


@pytest.fixture(autouse=True)
def quantlib_today():
    with evaluated_on(TODAY):
        yield
