"""The gain of one element, as A(azimuth) + E(elevation) in dB."""

import itertools
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from mimoplace.schema.base import NUMERIC, Model

MAX_CUT_ROWS = 3601


def _in_order(rows: list[tuple[float, float]]) -> list[tuple[float, float]]:
    rows = sorted(set(rows))
    for (angle, _), (following, _) in itertools.pairwise(rows):
        if angle == following:
            raise ValueError(f"There are two gains at {angle:g} degrees. Remove one.")
    if not rows[0][0] <= 0 <= rows[-1][0]:
        raise ValueError("Measure the angles from broadside, so that the rows reach 0 degrees.")
    return rows


_Width = Annotated[float, Field(ge=1, le=360), NUMERIC]
_Row = tuple[
    Annotated[float, Field(ge=-180, le=180), NUMERIC], Annotated[float, Field(ge=-400, le=100), NUMERIC]
]
Cut = Annotated[
    list[_Row], Field(min_length=1, max_length=MAX_CUT_ROWS, fail_fast=True), AfterValidator(_in_order)
]


class BeamPattern(Model):
    """A parabola in dB along each axis: max(-12 (angle / beamwidth)², floor)."""

    tag: ClassVar[str] = "<beam>"

    beamwidth_deg: tuple[_Width, _Width]
    """[azimuth, elevation] full width at half power."""
    floor_db: Annotated[float, Field(ge=-200, le=0), NUMERIC] = -20


class TablePattern(Model):
    """Cuts through broadside: linear in dB between the rows, and constant beyond them."""

    tag: ClassVar[str] = "<table>"

    azimuth: Cut | None = None
    """[degrees, dB] of each row. Default: 0 dB."""
    elevation: Cut | None = None

    @model_validator(mode="after")
    def _some_cut(self) -> Self:
        if self.azimuth is None and self.elevation is None:
            raise ValueError("Give beamwidth_deg, or a cut in azimuth or elevation.")
        return self


def _kind(value: Any) -> str | None:
    if isinstance(value, str):
        return "<isotropic>" if value == "isotropic" else None
    if not isinstance(value, Mapping):
        return getattr(value, "tag", None)
    return TablePattern.tag if "azimuth" in value or "elevation" in value else BeamPattern.tag


Pattern = Annotated[
    Annotated[Literal["isotropic"], Tag("<isotropic>")]
    | Annotated[BeamPattern, Tag(BeamPattern.tag)]
    | Annotated[TablePattern, Tag(TablePattern.tag)],
    Discriminator(
        _kind,
        custom_error_type="pattern",
        custom_error_message='Use "isotropic", {"beamwidth_deg": [az, el]} or {"azimuth": [[deg, dB], ...]}',
    ),
]
