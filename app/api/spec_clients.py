"""Puts the OpenAPI description in the terms that client generators read rightly."""

from typing import Any

from app.api.downloads import BINARY, GZIP, XLSX

NULL = {"type": "null"}
ANNOTATIONS = ("title", "description", "examples", "deprecated")


def suit_generators(spec: dict[str, Any]) -> None:
    _name_map_values(spec["components"])
    for schema in spec["components"]["schemas"].values():
        for name, field in schema.get("properties", {}).items():
            if name not in schema.get("required", ()):
                schema["properties"][name] = _optional(field)
    for operation in (each for path in spec["paths"].values() for each in path.values()):
        content = operation["responses"].get("200", {}).get("content", {})
        if "text/event-stream" in content:
            # FastAPI describes events with `itemSchema`, which OpenAPI 3.1 does not have. A `schema` would be
            # the whole stream's to some tools, and each event's to others.
            content["text/event-stream"] = {}
        if XLSX in content or GZIP in content:
            # Some generators know bytes by this type alone.
            content["application/octet-stream"] = BINARY


def _name_map_values(node: Any) -> None:
    """Generators pass over `patternProperties`, and would leave a map's values without a type."""
    if isinstance(node, dict) and "patternProperties" in node:
        [(pattern, values)] = node.pop("patternProperties").items()
        node["additionalProperties"] = values
        node["propertyNames"] = node.get("propertyNames", {}) | {"pattern": pattern}
    if isinstance(node, (dict, list)):
        for child in node.values() if isinstance(node, dict) else node:
            _name_map_values(child)


def _optional(field: dict[str, Any]) -> dict[str, Any]:
    """Admits null, and puts any default in the branch that is not null.

    Beside the branches, a default makes the field required in openapi-typescript. OpenAPI Generator misses
    it there, so that its Python client would send a threshold that was left out as null: "never".
    """
    about = {key: field.pop(key) for key in ANNOTATIONS if key in field}
    default = field.pop("default", None)
    branches = field.pop("anyOf", [{}])
    values = [field | branch for branch in branches if branch != NULL]
    if default is not None:
        values[0]["default"] = default
        if NULL in branches:
            about["x-null-is-a-value"] = True
    return {"anyOf": [*values, NULL]} | about
