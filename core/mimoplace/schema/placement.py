"""The placement request."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mimoplace.schema.base import Count, NumberOrPair, Point, PositiveLength, Seconds, Seed, as_pair
from mimoplace.schema.board import Antennas, Hardware
from mimoplace.schema.methods import Auto, Method
from mimoplace.schema.objectives import Objective
from mimoplace.schema.requirements import check_sources
from mimoplace.schema.shapes import Interval, KeepOut
from mimoplace.schema.tapers import Taper

__all__ = ["Interval", "KeepOut", "PlacementRequest", "Side"]


class Side(Antennas):
    """The TX or the RX array: how many elements, and where they may go. With no sites they are free."""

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
    """[x, y] of sites that must be used, or on a free side of elements that stay where they are."""

    @model_validator(mode="after")
    def _one_source_of_sites(self) -> Self:
        if self.grid is not None and self.candidates is not None:
            raise ValueError("Give grid or candidates, not both.")
        if self.grid is None and (self.pitch is not None or self.origin is not None):
            raise ValueError("pitch and origin describe a grid: remove them, or use grid for the sites.")
        return self

    @property
    def free(self) -> bool:
        """Whether the elements may lie anywhere that the rules allow."""
        return self.grid is None and self.candidates is None

    @property
    def site_count(self) -> int:
        """Sites offered, before any rule removes some."""
        if self.grid is None:
            return len(self.candidates or ())
        nx, ny = as_pair(self.grid, 1)
        return nx * ny


class PlacementRequest(Hardware):
    """Where may the antennas go, what is to be minimised, and by which method."""

    tx: Side
    rx: Side
    objective: Objective | None = None
    """Default: `coherence` for linear grids with no band, else `sidelobe` fitted to the sites or board."""
    method: Method = Auto()
    taper: Taper | None = None
    """Weights on the virtual channels. They give the result's `taper`, and change no other figure."""
    seed: Seed = 0
    """It repeats a placement on the same kind of processor, unless a clock ends it or it is interrupted."""
    runs: Count = 1
    """The placement is the best of this many runs, with seeds from `seed` up. A server spreads them out."""
    time_limit_s: Seconds = 600
    """A run of any method stops after this long and returns its best placement."""

    @model_validator(mode="after")
    def _limits_have_figures(self) -> Self:
        lacking = dict.fromkeys(("as_built.", "tolerance.", "near_field."), "an evaluation of the layout")
        check_sources(self.requirements, {**lacking, "taper.": None if self.taper else "a taper"})
        return self
