"""The problem as the methods see it. Every length here is in wavelengths."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mimoplace.arrays import Bools, Floats, Ints
from mimoplace.board.sites import Sites
from mimoplace.board.spacing import RX, TX, Clearance
from mimoplace.radar.correlation import Peak, highest_peak
from mimoplace.radar.lags import Region
from mimoplace.radar.samples import Samples, sample

Layout = tuple[Ints, Ints]
"""The chosen rows of `Sites.xy`, for TX and for RX."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Choose `count` sites a side, no two clashing, with the lowest peak correlation over `region`."""

    sides: tuple[Sites, Sites]
    clearances: tuple[Clearance, Clearance, Clearance]
    """TX to TX, TX to RX, RX to RX: indexed by the sum of the two sides."""
    region: Region
    lower_bound: float

    @cached_property
    def constrained(self) -> bool:
        """Whether any spacing rule applies."""
        return any(any(clearance) for clearance in self.clearances)

    @property
    def extent(self) -> Floats:
        """(2,) the widest virtual aperture."""
        return self.sides[TX].extent + self.sides[RX].extent

    @property
    def settled(self) -> bool:
        """Whether there is just one layout."""
        return all(side.movable == 0 or side.count == len(side) for side in self.sides)

    def peak(self, layout: Layout, region: Region | None = None) -> Peak:
        """The true highest correlation of `layout`, over the problem's region unless another is given."""
        tx, rx = (side.xy[chosen] for side, chosen in zip(self.sides, layout, strict=True))
        return highest_peak(tx, rx, region or self.region)

    def blocked_by(self, side: int, site: int, other: int) -> Bools:
        """Which sites of side `other` an element on `site` of `side` rules out, its own included."""
        clearance, xy = self.clearances[side + other], self.sides[other].xy
        blocked = np.zeros(len(xy), dtype=bool)
        if any(clearance):
            centre = self.sides[side].xy[site]
            near = np.flatnonzero(np.abs(xy[:, 0] - centre[0]) < max(clearance))
            blocked[near] = clearance.clashes(xy[near] - centre)
        if side == other:
            blocked[site] = True
        return blocked

    def samples(self, oversampling: float) -> Samples:
        """The lags that stand for the region: all of a grid, else `oversampling` for each lobe."""
        if oversampling not in self._samples:
            self._samples[oversampling] = sample(self.region, oversampling * self.extent)
        return self._samples[oversampling]

    @cached_property
    def _samples(self) -> dict[float, Samples]:
        return {}
