"""Applies an entry of `vary` to the base, and points errors at what the user wrote."""

import contextlib
import copy
import itertools
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel

from mimoplace.errors import FieldError, InvalidRequestError
from mimoplace.schema.methods import Method
from mimoplace.schema.objectives import Objective
from mimoplace.schema.parsing import parse
from mimoplace.schema.placement import PlacementRequest
from mimoplace.schema.sweep import SweepRequest


def _by_name(union: Any) -> dict[str, type[BaseModel]]:
    return {model.model_fields["name"].default: model for model in get_args(get_args(union)[0])}


_CHOICES = {"method": _by_name(Method), "objective": _by_name(Objective)}


def point_request(sweep: SweepRequest, point: int, repeat: int = 0) -> PlacementRequest:
    """The request of one run. Its errors point into itself: see `blaming`."""
    changes = sweep.vary[point]
    _refuse_overlaps(changes)
    data = sweep.base.model_dump(mode="json")
    for field in _CHOICES:
        data[field] = _chosen(field, data[field], changes)
    for key, value in changes.items():
        _assign(data, key.split("."), copy.deepcopy(value))
    if type(data["seed"]) in (int, float):
        data["seed"] += repeat
    return parse(PlacementRequest, data)


@contextlib.contextmanager
def blaming(sweep: SweepRequest, point: int) -> Iterator[None]:
    """Turns errors in a point's request into errors in the sweep's."""
    try:
        yield
    except InvalidRequestError as invalid:
        raise InvalidRequestError(
            _blame(error, sweep.vary[point], point) for error in invalid.errors
        ) from None


def _blame(error: FieldError, changes: Mapping[str, Any], point: int) -> FieldError:
    for key in changes:
        escaped = _escape(key)
        path = "/" + escaped.replace(".", "/")
        if error.pointer and (_within(error.pointer, path) or _within(path, error.pointer)):
            return FieldError(f"/vary/{point}/{escaped}{error.pointer[len(path) :]}", error.detail)
    return FieldError(f"/base{error.pointer}", f"With /vary/{point}: {error.detail}")


def _chosen(field: str, given: dict[str, Any] | None, changes: Mapping[str, Any]) -> dict[str, Any] | None:
    """The base's method or objective, made ready for the changes to its options."""
    models = _CHOICES[field]
    options = {key.split(".")[1] for key in changes if key.startswith(f"{field}.")}
    if given is None:
        # The base leaves the choice open, so the options make it.
        names = [name for name, model in models.items() if options & model.model_fields.keys()]
        return {"name": next(iter(names or models))} if options else None
    name = changes.get(f"{field}.name")
    if isinstance(name, str) and name in models:
        return {option: value for option, value in given.items() if option in models[name].model_fields}
    return given


def _assign(data: Any, steps: list[str], value: Any) -> None:
    for depth, step in enumerate(steps):
        place: str | int = step
        if isinstance(data, list) and step in map(str, range(len(data))):
            place = int(step)
        elif not isinstance(data, dict):
            holder = ".".join(steps[:depth])
            raise _refusal(steps, f"In the base, {holder} has no part of that name. Set {holder} as a whole.")
        if depth == len(steps) - 1 or (isinstance(data, dict) and step not in data):
            data[place] = value  # validation refuses an unknown name, and suggests the nearest
            return
        data = data[place]


def _refuse_overlaps(changes: Mapping[str, Any]) -> None:
    paths = sorted(key.split(".") for key in changes)
    for outer, inner in itertools.pairwise(paths):
        if inner[: len(outer)] == outer:
            raise _refusal(outer, "Another key of this entry sets a part of this field. Keep only one.")


def _refusal(steps: list[str], detail: str) -> InvalidRequestError:
    return InvalidRequestError.at("".join(f"/{_escape(step)}" for step in steps), detail)


def _within(inner: str, outer: str) -> bool:
    return f"{inner}/".startswith(f"{outer}/")


def _escape(step: str) -> str:
    return step.replace("~", "~0").replace("/", "~1")
