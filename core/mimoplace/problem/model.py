"""The problem as the methods see it. Every length here is in wavelengths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from mimoplace.arrays import Bools, Floats, Ints
from mimoplace.board.lines import Line, LineRules
from mimoplace.board.ports import Ports
from mimoplace.board.rooms import Room
from mimoplace.board.sites import Sites
from mimoplace.board.spacing import RX, TX, Clearance
from mimoplace.board.start import Start, pairs
from mimoplace.board.structure import Structure, copies_of
from mimoplace.radar.correlation import Peak, highest_peak
from mimoplace.radar.lags import LagGrid, Region
from mimoplace.radar.samples import Samples, sample

Layout = tuple[Floats, Floats]
"""(n, 2) positions, for TX and for RX."""


class RoutedLayout(Layout):
    """A layout that carries its feed lines."""

    lines: Sequence[Line]
    """One for each element, TX first."""
    routing: Any
    """The router's own form of them, unless they come from a checkpoint."""

    @classmethod
    def of(cls, layout: Layout, lines: Sequence[Line], routing: Any = None) -> Self:
        routed = cls(layout)
        routed.lines, routed.routing = lines, routing
        return routed


Choice = tuple[Ints, Ints]
"""A layout on sites: the chosen rows of `Sites.xy`, for TX and for RX."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Place `count` elements a side, no two clashing and each fed, with the lowest peak over `region`."""

    sides: tuple[Sites | Room, Sites | Room]
    clearances: tuple[Clearance, Clearance, Clearance]
    """TX to TX, TX to RX, RX to RX: indexed by the sum of the two sides."""
    ports: tuple[Ports, Ports]
    region: Region
    lower_bound: float
    lines: LineRules | None = field(default=None, kw_only=True)
    """If every element is to have a feed line."""
    structure: Structure | None = field(default=None, kw_only=True)
    start: Start | None = field(default=None, kw_only=True)
    cropped: bool = field(default=False, kw_only=True)
    """Whether the sides are only a part of what the request allows."""
    _samples: dict[float, Samples] = field(default_factory=dict, init=False)

    @property
    def counts(self) -> tuple[int, int]:
        return self.sides[TX].count, self.sides[RX].count

    @property
    def extent(self) -> Floats:
        """(2,) the widest virtual aperture."""
        return self.sides[TX].extent + self.sides[RX].extent

    @property
    def channels(self) -> int:
        return self.sides[TX].count * self.sides[RX].count

    @property
    def typical_peak(self) -> float:
        """About the coherence of a good layout: twice the mean level of random ones."""
        return 2 / math.sqrt(self.channels)

    @property
    def settled(self) -> bool:
        """Whether there is just one layout."""
        return not self.cropped and all(
            side.movable == 0 or (isinstance(side, Sites) and side.count == len(side)) for side in self.sides
        )

    @property
    def tied(self) -> bool:
        """Whether any element is tied to others, or to its start."""
        return self.structure is not None or len(self.homes) > 0

    @cached_property
    def homes(self) -> Floats:
        """(elements, 3) `Start.homes` and how far each may move, TX first; or (0, 3) if none is limited."""
        if self.start is None or self.start.max_move == math.inf:
            return np.empty((0, 3))
        parts = [np.tile([0.0, 0.0, 1e30], (side.count, 1)) for side in self.sides]
        for side in filter(self.start.limits, (TX, RX)):
            parts[side][:, :2] = self.start.homes(side, self.sides[side].pinned)
            parts[side][:, 2] = self.start.max_move
        return np.vstack(parts)

    def begun(self) -> Floats:
        """(elements, 2) a whole start with the fixed elements first, and on the nearest sites."""
        assert self.start is not None
        parts = []
        for side, own in enumerate(self.sides):
            xy = self.start.homes(side, own.pinned)[len(own.pinned) :]
            parts += [own.pinned, own.xy[own.rows_at(xy)] if isinstance(own, Sites) and len(xy) else xy]
        return np.vstack(parts)

    def in_order(self, xy: Floats) -> Floats:
        """The layout `xy` (elements, 2), fixed ones first, with each other in the row of its own home."""
        xy, homes = xy.copy(), self.homes
        for side in (TX, RX):
            if self.start and self.start.limits(side):
                last = sum(self.counts[: side + 1])
                own = slice(last - self.sides[side].movable, last)
                xy[own] = xy[own][pairs(homes[own, :2], xy[own], self.start.max_move)[1]]
        return xy

    def binds(self, side: int) -> bool:
        """Whether a side has a module, or has to keep near its start."""
        grouped = self.structure is not None and len(self.structure.modules[side]) > 1
        return grouped or (self.start is not None and self.start.limits(side))

    def allows(self, side: int, xy: Floats) -> bool:
        """Whether one side's elements (count, 2), in any order, keep to its module and to `max_move`."""
        whole = self.structure is None or copies_of(self.structure.modules[side], xy) is not None
        return whole and (self.start is None or self.start.allows(side, xy))

    def peak(self, layout: Layout, region: Region | None = None) -> Peak:
        """The true highest correlation of `layout`, over the problem's region unless another is given."""
        return highest_peak(*layout, region or self.region)

    def samples(self, oversampling: float) -> Samples:
        """The lags that stand for the region: all of a grid, else `oversampling` for each lobe."""
        if oversampling not in self._samples:
            region = self.region
            region = region if isinstance(region, LagGrid) else region.trimmed(self.lower_bound)
            self._samples[oversampling] = sample(region, oversampling * self.extent)
        return self._samples[oversampling]


@dataclass(frozen=True, eq=False)
class SiteProblem(Problem):
    """A problem in which both sides have sites."""

    sides: tuple[Sites, Sites]

    @cached_property
    def constrained(self) -> bool:
        """Whether taking a site can rule another out."""
        return any(any(clearance) for clearance in self.clearances) or any(self.rationed)

    @cached_property
    def reaches(self) -> tuple[Ints, Ints]:
        """(sites,) for each side, the set of chips that can feed each site."""
        return self.ports[TX].within_reach(self.sides[TX].xy), self.ports[RX].within_reach(self.sides[RX].xy)

    @cached_property
    def rationed(self) -> tuple[bool, bool]:
        """For each side, whether some choice of its sites could leave an element with no port."""
        tx, rx = map(Ports.rations, self.ports, self.reaches, [side.count for side in self.sides])
        return tx, rx

    def layout(self, choice: Choice) -> Layout:
        return self.sides[TX].xy[np.sort(choice[TX])], self.sides[RX].xy[np.sort(choice[RX])]

    def choice(self, layout: Layout) -> Choice:
        return self.sides[TX].rows_at(layout[TX]), self.sides[RX].rows_at(layout[RX])

    def unfed(self, side: int, taken: Ints) -> Bools:
        """Which sites of `side` could not get a port beside those `taken`, which must all have one."""
        if not self.rationed[side]:
            return np.zeros(len(self.sides[side]), dtype=bool)
        return np.asarray(self.reaches[side] & self.ports[side].open_to(self.reaches[side][taken]) == 0)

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
