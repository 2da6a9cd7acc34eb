"""Each element's gain and phase as simulated or measured, and the figures that follow from them."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from mimoplace.schema.base import NUMERIC, Model, Output
from mimoplace.schema.faults import fault_at

MAX_ANGLES = 3601


def _depth(value: Any) -> str:
    for _ in range(2):
        value = value[0] if isinstance(value, list | tuple) and value else None
    return "<list>" if isinstance(value, list | tuple) else "<row>"


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [each.tolist() if hasattr(each, "tolist") else each for each in value]
    return value.tolist() if hasattr(value, "tolist") else value


_FAST = Field(min_length=1, fail_fast=True)
# Strict numbers are checked without a call into Python, which counts at 200,000 of them.
_Row = Annotated[list[Annotated[float, Field(strict=True, ge=-1e6, le=1e6)]], _FAST]
_Rows = Annotated[list[_Row], _FAST]
_Samples = Annotated[
    Annotated[_Rows, Tag("<row>")] | Annotated[list[_Rows], _FAST, Tag("<list>")],
    Discriminator(_depth),
    BeforeValidator(_plain),
]
_Angles = Annotated[
    list[Annotated[float, Field(ge=-180, le=180), NUMERIC]],
    Field(min_length=1, max_length=MAX_ANGLES, fail_fast=True),
]


class Responses(Model):
    """The far field of each element of a side, in the order of `positions`."""

    azimuth_deg: _Angles
    """In rising or falling order. They must cover the field of view."""
    elevation_deg: _Angles | None = None
    """Needed if the field of view has an elevation."""
    gain_db: _Samples
    """[element][azimuth], or with `elevation_deg` [element][elevation][azimuth]."""
    phase_deg: _Samples
    """The same of the phase that is left after that of the element's position, +360° (x u + y v)."""

    @model_validator(mode="after")
    def _one_grid(self) -> Self:
        axes = {"elevation_deg": self.elevation_deg, "azimuth_deg": self.azimuth_deg}
        for name, angles in axes.items():
            if angles and sorted(set(angles)) not in (angles, angles[::-1]):
                raise fault_at([name], "Give each angle once, in rising or in falling order.")
        sizes = {"gain_db": len(self.gain_db)} | {name: len(each) for name, each in axes.items() if each}
        for name in ("gain_db", "phase_deg"):
            _check_shape(getattr(self, name), [name], list(sizes.items()))
        return self


def _check_shape(values: list[Any], path: list[str | int], sizes: list[tuple[str, int]]) -> None:
    (axis, size), *inner = sizes
    if isinstance(values[0], list) != bool(inner):
        raise fault_at(
            path[:1],
            "Nest the values as [element][azimuth], or with elevation_deg as [element][elevation][azimuth].",
        )
    if len(values) != size:
        raise fault_at(path, f"Give {size} here, as {axis} has, not {len(values)}.")
    for number, each in enumerate(values if inner else ()):
        _check_shape(each, [*path, number], inner)


class BuiltCut(Output):
    """Curves along one axis through broadside, at the centre frequency, calibrated at broadside only."""

    angle_deg: list[float]
    error_deg: list[float]
    """For a target at each angle: where the peak is along this axis, less that angle."""
    pattern_db: list[float]
    """For a target at the result's `pattern_target_deg`: the beam steered to each angle, against its peak."""
    ideal_db: list[float]
    """The same with ideal elements."""


class AsBuilt(Output):
    """The layout with its elements' `responses`. Each figure is the worst in the view and in the band."""

    coherence: float | None
    """What a fully calibrated radar sees, of two targets a resolution apart; null with no objective."""
    coherence_db: float | None
    peak_sidelobe_db: float | None
    """For one target, calibrated at broadside only; null if the main lobe fills the view."""
    max_angle_error_deg: float | None
    """The angle between that target and its peak."""
