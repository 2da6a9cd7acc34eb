"""Each element's gain and phase as simulated or measured, and the figures that follow from them."""

from typing import Annotated, Any, Literal, Self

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
    phase_reference: Literal["element", "origin", "auto"] = "element"
    """With `origin`, the phases still hold that of the positions. `auto` finds out which, and their sign."""

    @property
    def size(self) -> int:
        """Samples, of all elements."""
        return len(self.gain_db) * len(self.azimuth_deg) * len(self.elevation_deg or [0])

    @model_validator(mode="after")
    def _one_grid(self) -> Self:
        axes = {"elevation_deg": self.elevation_deg, "azimuth_deg": self.azimuth_deg}
        for name, angles in axes.items():
            rounded = [round(angle, 6) for angle in angles or ()]
            if sorted(set(rounded)) not in (rounded, rounded[::-1]):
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

    target_deg: list[float]
    error_deg: list[float]
    """For a target at each of `target_deg`: the angle of its peak along this axis, less its own."""
    pattern_target_deg: float
    """The target on this axis with the highest sidelobe along it."""
    steered_deg: list[float]
    pattern_db: list[float]
    """What a beam steered to each of `steered_deg` receives of that target, against its main lobe."""
    ideal_db: list[float]
    """The same with ideal elements."""


class BuiltBeam(Output):
    """One target anywhere in view, with ideal steering after each channel is calibrated at broadside."""

    peak_sidelobe_db: float | None = None
    """The highest other lobe in view, against the peak; null if the main lobe fills the view."""
    peak_sidelobe_target_deg: tuple[float, float] | None = None
    """[azimuth, elevation] of the target that has it."""
    max_angle_error_deg: float | None = None
    """The greatest angle between a target and its peak; null if the array measures no angle in view."""
    max_angle_error_target_deg: tuple[float, float] | None = None
    false_peak: bool = False
    """Whether some target peaks on another lobe than its own. The error is then that of the jump."""


class AsBuilt(BuiltBeam):
    """The layout with its elements' `responses`. Each figure is the worst in the view and in the band."""

    coherence: float | None
    """What a fully calibrated radar sees, of two targets a resolution apart; null with no objective."""
    coherence_db: float | None
    taper: BuiltBeam | None = None
    """With the weights of the result's `taper`, which change no other figure."""
    azimuth: BuiltCut | None = None
    elevation: BuiltCut | None = None
    """Null on an axis that is out of view, or along which the array has no extent."""
