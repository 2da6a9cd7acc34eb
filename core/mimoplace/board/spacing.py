"""The rule of spacing: how close two elements may come. Lengths are in wavelengths."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from mimoplace.arrays import Bools, Floats
from mimoplace.board.shapes import ARC_ERROR, POINT, centres_touching
from mimoplace.compiled import compilable
from mimoplace.schema.board import Antennas
from mimoplace.schema.placement import PlacementRequest, Side
from mimoplace.schema.shapes import Circle, Rectangle

TX, RX = 0, 1
SIDE_NAMES = ("tx", "rx")
TOUCH = 1e-9
"""Rounding error that still counts as touching rather than overlapping."""
MARGIN = 1e-5
"""What free elements keep beyond a rule, so that a CAD program's rounding makes no overlap."""
SNUG = -TOUCH / 200
"""The margin where there is no room for one."""
_ASLANT = 0.8, 0.6  # parts two elements on one point, whichever way they can slide
_DISTINCT = 0.01  # free elements of one side stay this far apart, whatever the request says


class Clearance(NamedTuple):
    """Two centres clash if they are closer than `distance`, or within both the width and the height of a box.

    The first box is that of the footprints, and the second that of `min_tx_rx_spacing`.
    """

    distance: float = 0.0
    width: float = 0.0
    height: float = 0.0
    box_width: float = 0.0
    box_height: float = 0.0

    @property
    def limits(self) -> tuple[float, ...]:
        """For `too_close`: the same less the tolerance, with the distance squared."""
        distance, *boxes = (max(each - TOUCH, 0.0) for each in self)
        return distance**2, *boxes

    def clashes(self, offsets: Floats) -> Bools:
        """Which of `offsets` (..., 2) between two centres are too small."""
        return np.asarray(too_close(offsets[..., 0], offsets[..., 1], self.limits))

    def shadow(self, xy: Floats, margin: float) -> BaseGeometry:
        """The centres that an element at `xy` (2,) rules out."""
        parts = []
        if self.distance:
            disc = Circle.model_construct(centre=tuple(xy), radius=self.distance)
            parts.append(centres_touching(disc, POINT, margin, ARC_ERROR))
        centre = Rectangle.model_construct(x=(xy[0], xy[0]), y=(xy[1], xy[1]))
        parts += [centres_touching(centre, box, margin) for box in np.reshape(self[1:], (2, 2)) if box.all()]
        return shapely.union_all(parts)


@compilable
def too_close(dx: Any, dy: Any, limits: tuple[float, ...]) -> Any:
    """Whether two centres (dx, dy) apart clash, for numbers or for arrays."""
    squared, width, height, box_width, box_height = limits
    near = (dx * dx + dy * dy < squared) | ((abs(dx) < width) & (abs(dy) < height))
    return near | ((abs(dx) < box_width) & (abs(dy) < box_height)) if box_width else near


@compilable
def intrusion(
    dx: float, dy: float, clearance: tuple[float, ...], along_x: bool, along_y: bool
) -> tuple[float, float, float]:
    """How far two centres (dx, dy) apart are too close, if they are, and the way to push the first."""
    (least, width, height, box_width, box_height), depth, nx, ny = clearance, -1.0, 0.0, 0.0
    across, up = width - abs(dx), height - abs(dy)
    if box_width > 0 and min(box_width - abs(dx), box_height - abs(dy)) > min(across, up):
        across, up = box_width - abs(dx), box_height - abs(dy)
    if width > 0 or box_width > 0:
        # An overlap is undone along the axis on which it is least, unless neither can slide that way.
        if along_x == along_y or min(across, up) <= TOUCH:
            along_x = across < up
        depth = across if along_x else up
        nx, ny = (math.copysign(1.0, dx), 0.0) if along_x else (0.0, math.copysign(1.0, dy))
    if least > 0:
        distance = math.sqrt(dx * dx + dy * dy)
        if least - distance > depth:
            depth = least - distance
            nx, ny = (dx / distance, dy / distance) if distance > TOUCH else _ASLANT
    return depth, nx, ny


def clearances_of(request: PlacementRequest, wavelength: float) -> tuple[Clearance, Clearance, Clearance]:
    """TX to TX, TX to RX, RX to RX: indexed by the sum of the two sides."""

    def between(first: Side, second: Side, distance: float | tuple[float, float] | None) -> Clearance:
        width, height = (half_size(first) + half_size(second)) / wavelength
        if isinstance(distance, tuple):
            box = np.divide(distance, wavelength) * all(distance)
            return Clearance(0.0, float(width), float(height), *box.tolist())
        # However small the spacing asked for, it forbids sharing a position.
        least = max(distance / wavelength, 2 * TOUCH) if distance else 0.0
        if first is second and first.free and not (least or first.element_size):
            least = _DISTINCT
        return Clearance(least, float(width), float(height))

    tx, rx = request.tx, request.rx.model_copy()  # the two may be one object
    across = between(tx, rx, request.min_tx_rx_spacing)
    return between(tx, tx, tx.min_spacing), across, between(rx, rx, rx.min_spacing)


def half_size(side: Antennas) -> Floats:
    """(2,) half the footprint, in the request's unit."""
    return np.divide(side.element_size or (0.0, 0.0), 2)
