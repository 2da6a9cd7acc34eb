"""How close two elements may come. Lengths are in wavelengths."""

from typing import NamedTuple

import numpy as np

from mimoplace.arrays import Bools, Floats
from mimoplace.schema.board import Antennas
from mimoplace.schema.placement import PlacementRequest, Side

TX, RX = 0, 1
SIDE_NAMES = ("tx", "rx")
TOUCH = 1e-9
"""Rounding error that still counts as touching rather than overlapping."""
MARGIN = 1e-5
"""What free elements keep beyond a rule, so that a CAD program's rounding makes no overlap."""
SNUG = -TOUCH / 200
"""The margin where there is no room for one."""
_DISTINCT = 0.01  # free elements of one side stay this far apart, whatever the request says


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


def clearances_of(request: PlacementRequest, wavelength: float) -> tuple[Clearance, Clearance, Clearance]:
    """TX to TX, TX to RX, RX to RX: indexed by the sum of the two sides."""

    def between(first: Side, second: Side, distance: float | None) -> Clearance:
        width, height = (half_size(first) + half_size(second)) / wavelength
        # However small the spacing asked for, it forbids sharing a position.
        least = max(distance / wavelength, 2 * TOUCH) if distance else 0.0
        if first is second and first.free and not (least or first.element_size):
            least = _DISTINCT
        return Clearance(least, float(width), float(height))

    tx, rx = request.tx, request.rx.model_copy()  # the two may be one object
    return (
        between(tx, tx, tx.min_spacing),
        between(tx, rx, request.min_tx_rx_spacing),
        between(rx, rx, rx.min_spacing),
    )


def half_size(side: Antennas) -> Floats:
    """(2,) half the footprint, in the request's unit."""
    return np.divide(side.element_size or (0.0, 0.0), 2)
