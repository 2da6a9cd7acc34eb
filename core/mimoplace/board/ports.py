"""The rule of reach: each element needs a port of a near chip. A set of chips is the bits of an integer."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from mimoplace.arrays import Floats, Ints
from mimoplace.board.shapes import ARC_ERROR, POINT, centres_within
from mimoplace.board.spacing import SNUG, TOUCH
from mimoplace.compiled import compilable
from mimoplace.schema.board import Hardware
from mimoplace.schema.shapes import Circle

OVERBOOKED = -1
ANY_CHIP = 1  # where no chip sets a limit, one that can feed everything stands in
_STRAIN_POWER, _TAUT = 8, 0.5  # so a feed is taut within 8% of its limit
_SNAPPED = 1e6  # the strain beyond the limit, which outweighs any within it


@dataclass(frozen=True)
class Ports:
    """The chips as one side sees them, in wavelengths."""

    at: Floats
    """(chips, 2)"""
    reach: Floats
    """(chips,) infinite where there is no limit."""
    count: Ints
    """(chips,) ports for this side."""

    @classmethod
    def of(cls, request: Hardware, name: str, wavelength: float) -> Self:
        return cls(
            np.reshape([chip.at for chip in request.chips], (-1, 2)) / wavelength,
            np.array([chip.max_feed or np.inf for chip in request.chips]) / wavelength,
            np.array([getattr(chip, name) for chip in request.chips], dtype=np.int64),
        )

    def lengths(self, xy: Floats) -> Floats:
        """(n, chips) the straight feed to each chip; infinite if that is too far, or has no port."""
        lengths = np.hypot(xy[:, :1] - self.at[:, 0], xy[:, 1:] - self.at[:, 1])
        return np.where((lengths <= self.reach + TOUCH) & (self.count > 0), lengths, np.inf)

    def within_reach(self, xy: Floats) -> Ints:
        """(n,) the set of chips that can feed each position."""
        if not len(self.count):
            return np.full(len(xy), ANY_CHIP)
        return np.asarray(np.isfinite(self.lengths(xy)) @ (1 << np.arange(len(self.count))), dtype=np.int64)

    def open_to(self, reaches: Ints) -> int:
        """`open_chips` for elements with these sets."""
        space = matching_space(len(reaches), len(self.count))
        return int(open_chips(reaches, len(reaches), self.count, space)) if len(self.count) else ANY_CHIP

    def open_beside(self, xy: Floats) -> int:
        return self.open_to(self.within_reach(xy))

    def rations(self, reaches: Ints, elements: int) -> bool:
        """Whether so many elements could lack a port, if all had one of these sets."""
        sets = np.unique(reaches)[:, None] >> np.arange(len(self.count)) & 1
        return len(self.count) > 0 and bool((sets @ self.count < elements).any())

    def disc(self, chip: int) -> BaseGeometry:
        """The centres that a chip with a finite reach can feed."""
        circle = Circle.model_construct(centre=tuple(self.at[chip]), radius=self.reach[chip])
        return centres_within(circle, POINT, SNUG, ARC_ERROR)

    def fed_part(self, shape: BaseGeometry, chip: int) -> BaseGeometry:
        """The centres in `shape` that a chip can feed. It is empty only if there are none."""
        part = shape.intersection(self.disc(chip)) if self.reach[chip] < np.inf else shape
        # The arc errs inwards, and so can miss a shape that is only just in reach.
        if part.is_empty and shape.distance(at := shapely.Point(self.at[chip])) <= self.reach[chip] - SNUG:
            return shapely.get_point(shapely.shortest_line(shape, at), 0)
        return part

    def assign(self, xy: Floats) -> Ints:
        """(n,) the chip of each element, for the least total length. -1 for those that cannot have one."""
        from scipy.optimize import linear_sum_assignment  # slow to import, and only chips need it

        chip_of_port = np.repeat(np.arange(len(self.count)), np.minimum(self.count, len(xy)))
        lengths = self.lengths(xy)[:, chip_of_port]
        reached = np.isfinite(lengths)
        too_far = 1 + len(xy) * lengths[reached].max(initial=0.0)
        elements, ports = linear_sum_assignment(np.where(reached, lengths, too_far))
        chips = np.full(len(xy), -1)
        chips[elements] = np.where(reached[elements, ports], chip_of_port[ports], -1)
        return chips


@compilable
def step_into_reach(chip: Floats, xy: Floats, gap: float) -> tuple[float, float]:
    """The shortest step from `xy` (2,) to `gap` within the reach of a chip or a start: x, y and reach."""
    dx, dy = chip[0] - xy[0], chip[1] - xy[1]
    excess = max(1 - max(chip[2] - gap, 0.0) / max(math.sqrt(dx * dx + dy * dy), TOUCH), 0.0)
    return dx * excess, dy * excess


@compilable
def strain(chips: Floats, chip: int, xy: Floats, element: int) -> float:
    """Grows steeply as a feed nears its limit, where it is 1."""
    length = math.sqrt((xy[element, 0] - chips[chip, 0]) ** 2 + (xy[element, 1] - chips[chip, 1]) ** 2)
    share = (length - TOUCH) / chips[chip, 2]
    return float(share**_STRAIN_POWER if share <= 1 else _SNAPPED * share)


@compilable
def ease_feeds(chips: Floats, ports: Ints, xy: Floats, chip_of: Ints, load: Ints) -> None:
    """Trades chips so that feeds keep away from their limits, and leave their elements free to slide."""
    for a in range(len(xy)):
        if strain(chips, chip_of[a], xy, a) < _TAUT:
            continue
        for chip in range(len(chips)):
            if load[chip] < ports[chip] and strain(chips, chip, xy, a) < strain(chips, chip_of[a], xy, a):
                load[chip_of[a]] -= 1
                load[chip] += 1
                chip_of[a] = chip
        for b in range(len(xy)):
            kept = strain(chips, chip_of[a], xy, a) + strain(chips, chip_of[b], xy, b)
            if strain(chips, chip_of[b], xy, a) + strain(chips, chip_of[a], xy, b) < min(kept, 2.0):
                chip_of[a], chip_of[b] = chip_of[b], chip_of[a]


def matching_space(elements: int, chips: int) -> Ints:
    """The scratch space of `open_chips`. Its first row ends up with the chip of each element."""
    return np.zeros((4, max(elements, chips, 1)), dtype=np.int64)


@compilable
def open_chips(reaches: Ints, elements: int, ports: Ints, space: Ints) -> int:
    """The set of chips that could feed one more element, if the others trade chips; or `OVERBOOKED`.

    `reaches` holds the set of each of `elements`. This is bipartite matching by augmenting paths.
    """
    chip_of, load, leaver, refuge = space[0], space[1], space[2], space[3]
    spare = 0
    for chip in range(len(ports)):
        load[chip] = 0
        if ports[chip]:
            spare |= 1 << chip
    opened = 0
    for element in range(elements + 1):
        opened, growing = spare, True
        # A full chip is open too, if one of its elements can leave for an open one.
        while growing and (element == elements or not reaches[element] & opened):
            growing = False
            for other in range(element):
                if reaches[other] & opened and not opened >> chip_of[other] & 1:
                    leaver[chip_of[other]], refuge[chip_of[other]] = other, reaches[other] & opened
                    opened, growing = opened | 1 << chip_of[other], True
        if element == elements:
            break
        mover, choices = element, reaches[element] & opened
        if not choices:
            return OVERBOOKED
        while True:
            chip = 0
            while not choices >> chip & 1:
                chip += 1
            chip_of[mover] = chip
            if spare >> chip & 1:
                break
            mover, choices = leaver[chip], refuge[chip]
        load[chip] += 1
        if load[chip] == ports[chip]:
            spare ^= 1 << chip
    return opened
