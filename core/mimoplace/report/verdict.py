"""Holds a result against the request's `requirements`."""

from collections.abc import Mapping
from typing import Any, TypeVar

from mimoplace.report.warnings.requirements import about_requirements
from mimoplace.report.warnings.responses import met_only_if_ideal
from mimoplace.schema.evaluation import EvaluationResult
from mimoplace.schema.metrics import Metrics
from mimoplace.schema.requirements import Figure, Requirement
from mimoplace.schema.results import PlacementResult

R = TypeVar("R", PlacementResult, EvaluationResult)

_ROUNDING = 1e-9
_ALSO_AS_BUILT = ("coherence", "coherence_db", "peak_sidelobe_db", "taper.peak_sidelobe_db")


def judged(result: R, limits: Mapping[str, Figure] | None) -> R:
    """`result` with its `unmet` and its `met`."""
    if not limits:
        return result
    held: list[Requirement] = [
        Requirement(name=name, limit=limit, value=_value(result, name, limit))
        for name, limit in limits.items()
    ]
    unmet, met = (
        [each for each in held if _is_met(each.value, each.limit) == kept] for kept in (False, True)
    )
    warnings = [*result.warnings, *about_requirements(held)]
    for each in met if getattr(result, "as_built", None) else ():
        if each.name in _ALSO_AS_BUILT and (name := f"as_built.{each.name}") not in limits:
            value = _value(result, name, each.limit)
            if value is not None and not _is_met(value, each.limit):
                warnings.append(met_only_if_ideal(each.name, value))
    return result.model_copy(update={"unmet": unmet, "met": met, "warnings": warnings})


def _value(result: R, name: str, limit: Figure) -> Any:
    steps = name.split(".")
    value: Any = result.metrics if steps[0] in Metrics.model_fields else result
    if steps[0] == "merged" and value.distinct_virtual_count == value.virtual_count:
        del steps[0]  # there is nothing to merge
    for step in steps:
        value = None if value is None else getattr(value, step)
    # As everywhere, one number in place of a pair means azimuth.
    return value[0] if isinstance(value, tuple) and not isinstance(limit, tuple) else value


def _is_met(value: Any, limit: Figure | None) -> bool:
    if limit is None or value is None:
        return limit is None
    if isinstance(limit, tuple):
        return all(map(_is_met, value, limit))
    return bool(value <= limit + _ROUNDING * abs(limit))
