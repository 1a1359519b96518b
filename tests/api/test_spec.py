import json
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def spec(service):
    return service.get("/openapi.json").json()


def test_the_committed_spec_is_current(spec):
    committed = json.loads((Path(__file__).parents[2] / "openapi" / "openapi.json").read_text())
    is_current = committed == spec  # a diff of the two would take minutes to print
    assert is_current, "run scripts/openapi"


def test_every_field_has_a_description_and_an_example(spec):
    lacking = [
        f"{name}.{field}"
        for name, schema in spec["components"]["schemas"].items()
        for field, about in schema.get("properties", {}).items()
        if not about.get("description") or not about.get("examples")
    ]
    assert not lacking


def test_every_operation_and_parameter_is_described(spec):
    operations = [operation for path in spec["paths"].values() for operation in path.values()]
    assert len({operation["operationId"] for operation in operations}) == len(operations)
    for operation in operations:
        for described in (operation, *operation.get("parameters", [])):
            assert described.get("description"), operation["operationId"]


def test_it_holds_no_keyword_that_generators_refuse_or_pass_over(spec):
    assert not [word for word in ("itemSchema", "patternProperties") if f'"{word}"' in json.dumps(spec)]


def test_optional_fields_admit_null_and_only_thresholds_give_it_a_meaning(spec):
    optional = {
        f"{name}.{field}": about
        for name, schema in spec["components"]["schemas"].items()
        for field, about in schema.get("properties", {}).items()
        if field not in schema.get("required", ())
    }
    assert all({"type": "null"} in about["anyOf"] and "default" not in about for about in optional.values())
    meant = {
        name: about["anyOf"][0]["default"] for name, about in optional.items() if "x-null-is-a-value" in about
    }
    assert meant == {"Csa.counterparty_threshold": 0, "Csa.investor_threshold": 0}
