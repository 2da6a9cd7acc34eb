"""The placement request."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from mimoplace.schema.base import (
    Coordinate,
    Count,
    Frequency,
    Length,
    Model,
    NumberOrPair,
    Point,
    PositiveLength,
    Seconds,
    Seed,
    Unit,
    as_pair,
)
from mimoplace.schema.methods import Auto, Method
from mimoplace.schema.objectives import Objective


def _ascending(interval: tuple[float, float]) -> tuple[float, float]:
    if interval[0] >= interval[1]:
        raise ValueError("Give [low, high], with low below high.")
    return interval


Interval = Annotated[tuple[Coordinate, Coordinate], AfterValidator(_ascending)]


class KeepOut(Model):
    """A rectangle that no element may reach into. Touching its edge is allowed."""

    x: Interval
    """[low, high] along the azimuth axis."""
    y: Interval
    """[low, high] along the elevation axis."""


class Side(Model):
    """The TX or the RX array: how many elements, and where they may go."""

    count: Count
    """Elements to place, fixed ones included."""
    grid: NumberOrPair[Count] | None = None
    """Sites along x, or [nx, ny]. Site `iy * nx + ix` is at `origin + (ix * px, iy * py)`."""
    pitch: NumberOrPair[PositiveLength] | None = None
    """Distance between grid sites, or [px, py]. Default: half a wavelength."""
    origin: Point | None = None
    """Position of site 0 of the grid. Default: [0, 0]."""
    candidates: Annotated[list[Point], Field(min_length=1, fail_fast=True)] | None = None
    """Instead of a grid: the [x, y] of every site."""
    fixed: list[Point] = Field(default=[], fail_fast=True)
    """[x, y] of sites that must be used."""
    min_spacing: Length | None = None
    """Least distance between the centres of two elements of this side."""
    element_size: tuple[PositiveLength, PositiveLength] | None = None
    """[width, height] of the footprint, centred on the site. Footprints may touch but not overlap."""

    @model_validator(mode="after")
    def _one_source_of_sites(self) -> Self:
        if self.grid is None and self.candidates is None:
            raise ValueError('Say where elements may go: add a grid, such as "grid": 100, or candidates.')
        if self.grid is not None and self.candidates is not None:
            raise ValueError("Give grid or candidates, not both.")
        if self.candidates is not None and (self.pitch is not None or self.origin is not None):
            raise ValueError("pitch and origin describe a grid: remove them, or use grid for the sites.")
        return self

    @property
    def site_count(self) -> int:
        """Sites offered, before any rule removes some."""
        if self.grid is None:
            return len(self.candidates or ())
        nx, ny = as_pair(self.grid, 1)
        return nx * ny


class PlacementRequest(Model):
    """Where may the antennas go, what is to be minimised, and by which method."""

    tx: Side
    rx: Side
    unit: Unit = "wavelength"
    """Of every length in the request and the result. The wavelength is that of free space."""
    frequency_hz: Frequency | None = None
    """Carrier frequency, such as 77e9. Needed with `mm` and `m`."""
    min_tx_rx_spacing: Length | None = None
    """Least distance from any TX centre to any RX centre."""
    keep_out: list[KeepOut] = Field(default=[], fail_fast=True)
    """Rectangles that stay free of elements."""
    objective: Objective | None = None
    """Default: `coherence` for linear grids, else `sidelobe` fitted to the sites."""
    method: Method = Auto()
    seed: Seed = 0
    """The same request gives the same placement, unless a clock ends it."""
    time_limit_s: Seconds = 600
    """Any method stops after this long and returns its best placement."""
