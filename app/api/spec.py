"""Corrections to the OpenAPI description that FastAPI generates."""

from functools import cache
from typing import Any

from fastapi import FastAPI

from app.api.problems import MEDIA_TYPE
from app.api.spec_clients import suit_generators

PROBLEM = {"$ref": "#/components/schemas/Problem"}
BODY_STATUSES = ("413", "415")


def refine_spec(app: FastAPI) -> None:
    """Says what FastAPI's declarations cannot: errors have their own media type, and some need a body."""
    generate = app.openapi

    @cache
    def refined() -> dict[str, Any]:
        spec = generate()
        for operation in (each for path in spec["paths"].values() for each in path.values()):
            operation["responses"] = {
                status: response | {"content": {MEDIA_TYPE: {"schema": _problem(response)}}}
                if status >= "400"
                else response
                for status, response in sorted(operation["responses"].items())
                if "requestBody" in operation or status not in BODY_STATUSES
            }
        suit_generators(spec)
        return spec

    app.openapi = refined  # type: ignore[method-assign]


def _problem(response: dict[str, Any]) -> Any:
    """The imports' problems have members of their own."""
    declared = response.get("content", {}).get("application/json", {}).get("schema", {})
    return declared if declared.get("$ref", "").endswith("Problem") else PROBLEM
