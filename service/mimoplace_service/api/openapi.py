"""Completes the OpenAPI document that FastAPI makes, so that a client can be generated from it."""

import json
from collections.abc import Iterator
from typing import Any

from mimoplace_service.models import Problem

_BYTES = "application/octet-stream"


def complete(document: dict[str, Any], keys: bool) -> dict[str, Any]:
    """Changes `document` in place; a second time changes nothing. `keys` says if the server has API keys."""
    problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
    models = document["components"]["schemas"]
    models |= problem.pop("$defs") | {"Problem": problem}
    for schema in [each for model in models.values() for each in _within(model)]:
        _describe_compound_default(schema)
        _list_constant_choices(schema)
    for path in document["paths"].values():
        for route in path.values():
            if "requestBody" in route:
                _describe_files(route["requestBody"])
                # A generated client sends every default, but a file's options are refused beside JSON.
                for parameter in route.get("parameters", ()):
                    _put_default_in_words(parameter["schema"], parameter)
            for reply in route["responses"].values():
                if list(reply.get("content", ())) != ["text/plain"]:
                    _describe_files(reply)
            if not keys:
                route.pop("security", None)
    if not keys:
        document["components"].pop("securitySchemes", None)
    return document


def _within(schema: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The schema, and those of its fields, items and choices at any depth."""
    yield schema
    parts = [*schema.get("properties", {}).values(), *schema.get("prefixItems", ()), *_choices(schema)]
    for part in (*parts, schema.get("items"), schema.get("additionalProperties")):
        if isinstance(part, dict):
            yield from _within(part)


def _choices(schema: dict[str, Any]) -> list[dict[str, Any]]:
    return [*schema.get("anyOf", ()), *schema.get("oneOf", ())]


def _list_constant_choices(schema: dict[str, Any]) -> None:
    """Where a `const` does not match, a generated client tries no further choice. With an `enum` it does."""
    for choice in _choices(schema):
        if isinstance(choice.get("const"), str):
            choice["enum"] = [choice.pop("const")]


def _describe_compound_default(field: dict[str, Any]) -> None:
    """Generators drop a whole model if a default is an object, or a list in a union. Words do as well."""
    default = field.get("default")
    if isinstance(default, dict) or (isinstance(default, list) and field.get("type") != "array"):
        _put_default_in_words(field, field)


def _put_default_in_words(schema: dict[str, Any], described: dict[str, Any]) -> None:
    if "default" in schema:
        words = f"Default: `{json.dumps(schema.pop('default'))}`."
        described["description"] = f"{described.get('description', '')} {words}".lstrip()


def _describe_files(body: dict[str, Any]) -> None:
    content = body.get("content", {})
    files = [media for media in content if not media.endswith(("json", "event-stream"))]
    # A generated client knows few media types, and of several it reads the first. Bytes suit them all.
    if files and _BYTES not in content:
        others = {media: content[media] for media in content if media not in files}
        body["content"] = content = others | {_BYTES: {}} | content
    for media in content.keys() & {*files, _BYTES}:
        binary = {} if media.startswith("text/") else {"format": "binary"}
        content[media].setdefault("schema", {"type": "string", **binary})
