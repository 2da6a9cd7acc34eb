"""Applies an entry of `vary` to the base."""

import copy
from collections.abc import Mapping
from typing import Any, get_args

from pydantic import BaseModel

from mimoplace.refusals.sweeps import refuse_overlaps, refuse_unknown_part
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
    refuse_overlaps(changes)
    data = sweep.base.model_dump(mode="json")
    for field in _CHOICES:
        data[field] = _chosen(field, data[field], changes)
    if any(key.startswith("structure.") for key in changes):  # none of its fields is required
        data["structure"] = data["structure"] or {}
    for key, value in changes.items():
        if key.startswith("requirements."):  # their names have dots of their own
            limits = data["requirements"] or {}
            data["requirements"] = {**limits, key.removeprefix("requirements."): value}
        else:
            _assign(data, key.split("."), copy.deepcopy(value))
    if type(data["seed"]) in (int, float):
        data["seed"] += repeat
    return parse(PlacementRequest, data)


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
            refuse_unknown_part(steps, depth)
        if depth == len(steps) - 1 or (isinstance(data, dict) and step not in data):
            data[place] = value  # validation refuses an unknown name, and suggests the nearest
            return
        data = data[place]
