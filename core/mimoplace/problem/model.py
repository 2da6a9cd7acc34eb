"""The problem as the methods see it. Every length here is in wavelengths."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mimoplace.arrays import Bools, Floats, Ints
from mimoplace.pattern import Peak, highest_peak
from mimoplace.region import LagGrid, Region

TX, RX = 0, 1
SIDE_NAMES = ("tx", "rx")
TOUCH = 1e-9
"""Rounding error that still counts as touching rather than overlapping."""

Layout = tuple[Ints, Ints]
"""The chosen rows of `Sites.xy`, for TX and for RX."""


class Clearance(NamedTuple):
    """Two centres clash if they are closer than `distance`, or within both `width` and `height`."""

    distance: float = 0.0
    width: float = 0.0
    height: float = 0.0

    def clashes(self, offsets: Floats) -> Bools:
        """Which of `offsets` (..., 2) between two centres are too small."""
        dx, dy = np.abs(offsets[..., 0]), np.abs(offsets[..., 1])
        overlap = (dx < self.width - TOUCH) & (dy < self.height - TOUCH)
        return np.asarray(overlap | (dx * dx + dy * dy < max(self.distance - TOUCH, 0.0) ** 2))


@dataclass(frozen=True)
class Sites:
    """The sites that one side may use: those clear of keep-outs and of fixed elements."""

    count: int
    """Elements to place."""
    xy: Floats
    """(n, 2) positions."""
    numbers: Ints
    """(n,) the request's number for each site, ascending."""
    fixed: Bools
    """(n,) which sites must be used."""
    offered: int
    """Sites in the request, usable or not."""

    def __len__(self) -> int:
        return len(self.xy)

    @property
    def movable(self) -> int:
        """Elements whose site is to be chosen."""
        return self.count - int(self.fixed.sum())

    @cached_property
    def extent(self) -> Floats:
        """(2,) the widest aperture that this side can have, along x and y."""
        return np.ptp(self.xy, axis=0) if self.count > 1 else np.zeros(2)

    @cached_property
    def log_patterns(self) -> float:
        """Natural logarithm of the number of ways to fill the sites, spacing rules aside."""
        free = int((~self.fixed).sum())
        return math.lgamma(free + 1) - math.lgamma(self.movable + 1) - math.lgamma(free - self.movable + 1)


@dataclass(frozen=True)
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

    def sample_lags(self, oversampling: float) -> Floats:
        """(lags, 2) lags that stand for the region: all of a grid, else `oversampling` for each lobe."""
        if isinstance(self.region, LagGrid):
            return np.column_stack([self.region.du, np.zeros(self.region.last)])
        density = oversampling * self.extent
        du, dv = np.meshgrid(*self.region.axes(density))
        # On the row dv = 0, negative du repeats positive du.
        keep = self.region.includes(du, dv) & ((dv > 0) | (du > 0))
        lags = np.column_stack([du[keep], dv[keep]])
        return np.vstack([lags, self.region.rim(density)]) if self.region.planar else lags
