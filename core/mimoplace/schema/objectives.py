"""Objectives: the direction differences over which the highest correlation is taken."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mimoplace.schema.base import NUMERIC, Angle, Flag, Model, NumberOrPair

DEFAULT_FOV_DEG = 60.0
Directions = Annotated[int, Field(ge=2, le=10_000_000), NUMERIC]


class CoherenceObjective(Model):
    """The coherence of the measurement matrix for a grid of azimuth directions, uniform in sin(angle)."""

    name: Literal["coherence"] = "coherence"
    directions: Directions | None = None
    """G, the number of directions. Default for linear grids: `tx.grid + rx.grid`."""
    off_grid: Flag = False
    """Also count targets that lie between the G directions."""


class SidelobeObjective(Model):
    """The highest correlation of two targets in the field of view that are at least a resolution apart."""

    name: Literal["sidelobe"] = "sidelobe"
    fov_deg: NumberOrPair[Angle]
    """Half angle of the field of view: azimuth, or [azimuth, elevation]."""
    resolution_deg: NumberOrPair[Angle]
    """Least separation at broadside that must be told apart: azimuth, or [azimuth, elevation]."""
    fov_shape: Literal["box", "ellipse"] = "box"
    """With `ellipse`, only lags within the ellipse that fits the box count. A `pattern` overrides it."""

    @model_validator(mode="after")
    def _same_axes(self) -> Self:
        if isinstance(self.fov_deg, tuple) != isinstance(self.resolution_deg, tuple):
            raise ValueError(
                "Give fov_deg and resolution_deg both as one number (azimuth only), "
                "or both as [azimuth, elevation]."
            )
        return self


Objective = Annotated[CoherenceObjective | SidelobeObjective, Field(discriminator="name")]
