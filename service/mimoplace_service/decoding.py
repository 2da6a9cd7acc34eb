"""Reads the JSON of a request, or a file, within the limits of the settings."""

from typing import Any

from mimoplace.errors import InvalidRequestError
from mimoplace.hosting import Content, FileOptions, parse_json, read_fields
from mimoplace_worker.limits import enforce
from mimoplace_worker.settings import Settings

_ALWAYS_ALLOWED_ENTRIES = 100_000


def decode_json(raw: bytes, settings: Settings) -> Any:
    """`raw` as Python values, or an `InvalidRequestError`. The settings limit its size."""
    too_deep = f"The JSON is nested more than {settings.max_nesting} levels deep. Flatten it."
    data = parse_json(raw, too_deep)
    level = [data]
    for _ in range(settings.max_nesting):
        groups = [each.values() if isinstance(each, dict) else each for each in level if _is_nest(each)]
        # Validation reports on every faulty entry, at a cost in memory far above the entry's size.
        if (longest := max(map(len, groups), default=0)) > _ALWAYS_ALLOWED_ENTRIES:
            enforce(settings, "max_sites", longest, "entries in one list or object", "", "Give fewer")
        level = [child for group in groups for child in group if _is_nest(child)]
    if any(map(_is_nest, level)):
        raise InvalidRequestError.at("", too_deep)
    return data


def decode_file(
    raw: bytes, options: FileOptions, wanted: Content | None, settings: Settings
) -> dict[str, Any]:
    """The request fields that a file holds, and `warnings`. Reading stops at the first antenna too many."""

    def check_count(side: str, count: int) -> None:
        enforce(settings, "max_count", count, "elements or more", f"/{side}/positions", "List fewer")

    return read_fields(raw, options, wanted, check_count)


def _is_nest(value: Any) -> bool:
    return isinstance(value, dict | list)
