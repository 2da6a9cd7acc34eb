"""Upper limits on the figures of a result, and how it fared against them."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from mimoplace.schema.base import NUMERIC, Output, number_or_pair
from mimoplace.schema.faults import fault_at
from mimoplace.schema.parsing import suggest

AXES = {
    "coherence": 1,
    "coherence_db": 1,
    "off_grid_coherence": 1,
    "peak_sidelobe_db": 1,
    "broadside_sidelobe_db": 1,
    "ghost_db": 1,
    "beamwidth_deg": 2,
    "edge_beamwidth_deg": 2,
    "cramer_rao_deg": 2,
    "unambiguous_fov_deg": 2,
    "aperture": 2,
    "far_field_distance": 1,
    "virtual_count": 1,
    "distinct_virtual_count": 1,
    "row.peak_sidelobe_db": 1,
    "row.beamwidth_deg": 1,
    "row.holes": 1,
    "merged.peak_sidelobe_db": 1,
    "merged.beamwidth_deg": 2,
    "taper.coherence": 1,
    "taper.peak_sidelobe_db": 1,
    "taper.beamwidth_deg": 2,
    "taper.loss_db": 1,
    "as_built.coherence": 1,
    "as_built.coherence_db": 1,
    "as_built.peak_sidelobe_db": 1,
    "as_built.max_angle_error_deg": 1,
    "as_built.taper.peak_sidelobe_db": 1,
    "as_built.taper.max_angle_error_deg": 1,
    "tolerance.mean": 1,
    "tolerance.p95": 1,
    "tolerance.pointing_rms_deg": 2,
    "near_field.peak_loss_db": 1,
    "near_field.peak_sidelobe_db": 1,
}
"""How many numbers each figure has that may be limited, by its path in a result or in its `metrics`."""

_LEVELS = ("sidelobe_db", "ghost_db", "coherence_db")

Figure = float | tuple[float | None, float | None]
_Number = Annotated[float, NUMERIC]
_Limit = Annotated[
    Annotated[_Number, Tag("<number>")] | Annotated[tuple[_Number | None, _Number | None], Tag("<pair>")],
    Discriminator(number_or_pair),
]


def _known(limits: Any) -> Any:
    for name in map(str, limits) if isinstance(limits, Mapping) else ():
        if name not in AXES:
            raise fault_at([name[:100]], f"There is no such figure to limit. {suggest(name, AXES)}")
    return limits


def _fitting(limits: dict[str, Any]) -> dict[str, Any]:
    for name, limit in limits.items():
        numbers = [each for each in (limit if isinstance(limit, tuple) else [limit]) if each is not None]
        if isinstance(limit, tuple) and AXES[name] == 1:
            pairs = ", ".join(each for each, axes in AXES.items() if axes == 2)
            raise fault_at([name], f"Give one number. Only these take a pair: {pairs}.")
        if not numbers:
            raise fault_at([name], "Give a limit on at least one axis, or leave this out.")
        # Every layout would meet a level of +9 dB, which was meant to be -9.
        if name.endswith(_LEVELS) and numbers[0] > 0:
            raise fault_at([name], f"Levels count from the main lobe down. Did you mean {-numbers[0]:g}?")
        if not name.endswith(_LEVELS) and min(numbers) < 0:
            raise fault_at([name], "This figure is never negative, and not in dB. Use a limit of at least 0.")
    return limits


Requirements = Annotated[
    dict[str, _Limit],
    Field(json_schema_extra={"propertyNames": {"enum": list(AXES)}}),
    BeforeValidator(_known),
    AfterValidator(_fitting),
]


def check_sources(limits: Mapping[str, Any] | None, lacking: Mapping[str, str | None]) -> None:
    """Refuses a limit on a figure that the request does not ask for.

    `lacking` says, for figures whose names begin so, what they need and do not have.
    """
    for name in limits or ():
        for start, need in lacking.items():
            if need and name.startswith(start):
                raise fault_at(
                    ["requirements", name], f"This figure needs {need}. Add that, or remove the limit."
                )


class Requirement(Output):
    """One of the request's `requirements`, beside what the result has."""

    name: str
    limit: Figure
    value: Figure | None
    """In the shape of `limit`. A figure that is null, or that there was no time for, misses its limit."""


class Judged(Output):
    """What has been held against the request's `requirements`. With none, both lists are empty."""

    unmet: list[Requirement] = Field(default=[])
    """The requirements that are missed."""
    met: list[Requirement] = Field(default=[])
