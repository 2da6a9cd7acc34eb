"""The points of a sweep, as a table or a plot needs them."""

from collections.abc import Mapping
from typing import Any


def filled_points(job: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Each point, whose `vary` also has the base's value of any field that only other points set."""
    points = job["result"]["points"]
    paths = dict.fromkeys(path for point in points for path in point["vary"])
    base = {path: value for path in paths if (value := _value_at(job["request"]["base"], path)) is not None}
    return [{**point, "vary": _kept(base, point["vary"]) | point["vary"]} for point in points]


def _value_at(value: Any, path: str) -> Any:
    for step in path.split(".", 1 if path.startswith("requirements.") else -1):
        value = value.get(step) if isinstance(value, Mapping) else None
    return None if isinstance(value, Mapping) else value


def _kept(base: Mapping[str, Any], vary: Mapping[str, Any]) -> dict[str, Any]:
    # A new name may drop the options that went with the old one.
    changed = [f"{path.removesuffix('.name')}." for path in vary]
    return {
        path: value
        for path, value in base.items()
        if path in vary
        or not any(f"{path}.".startswith(each) or each.startswith(f"{path}.") for each in changed)
    }
