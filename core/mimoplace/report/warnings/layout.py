"""Warnings about where the elements lie."""

from collections.abc import Iterator

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.board.spacing import RX, SIDE_NAMES, TX
from mimoplace.radar.virtual import overlaps
from mimoplace.schema.evaluation import BrokenRule
from mimoplace.schema.metrics import Metrics
from mimoplace.schema.placement import PlacementRequest

_TOO_CLOSE = 0.4  # wavelengths


def least_distance(xy: Floats) -> float:
    """Between any two of `xy` (n, 2); infinite for one."""
    return min((float(np.hypot(*(xy[n + 1 :] - xy[n]).T).min()) for n in range(len(xy) - 1)), default=np.inf)


def about_touching(request: PlacementRequest, tx: Floats, rx: Floats, wavelength: float) -> Iterator[str]:
    """Free elements that no rule keeps apart. Positions are in the request's unit."""
    sides = request.tx, request.rx
    fixed = [
        np.array([tuple(point) in side.fixed for point in xy])
        for side, xy in zip(sides, (tx, rx), strict=True)
    ]

    def nearest(first: int, second: int) -> float:
        """In wavelengths. Two fixed elements are the user's own choice, and a rule could not part them."""
        apart = np.linalg.norm((tx, rx)[first][:, None] - (tx, rx)[second], axis=2) / wavelength
        apart[np.outer(fixed[first], fixed[second])] = np.inf
        if first == second:
            np.fill_diagonal(apart, np.inf)
        return float(apart.min())

    for number, (name, side) in enumerate(zip(SIDE_NAMES, sides, strict=True)):
        unruled = side.free and not (side.min_spacing or side.element_size)
        if unruled and (apart := nearest(number, number)) < _TOO_CLOSE:
            yield (
                f"Two {name} elements are only {apart:.2f} wavelengths apart, too close for real antennas. "
                f"Give {name}.element_size or {name}.min_spacing."
            )
    ruled = request.min_tx_rx_spacing or all(side.element_size for side in sides)
    if any(side.free for side in sides) and not ruled and (apart := nearest(TX, RX)) < _TOO_CLOSE:
        yield (
            f"A TX and an RX element are only {apart:.2f} wavelengths apart, too close for real antennas: "
            "min_spacing holds within a side. Give min_tx_rx_spacing, or move one side as a whole, which "
            "changes no sidelobe."
        )


def about_overlaps(tx: Floats, rx: Floats, metrics: Metrics) -> Iterator[str]:
    for name, xy in (("TX", tx), ("RX", rx)):
        group = overlaps(xy)
        if (sizes := np.bincount(group)).max() > 1:
            first, second, *_ = np.flatnonzero(group == sizes.argmax())
            yield (
                f"Two {name} elements share a position: {first} and {second}, counted from 0. "
                "If one is listed twice, remove it."
            )
    if metrics.distinct_virtual_count < metrics.virtual_count:
        yield (
            f"Only {metrics.distinct_virtual_count} of the {metrics.virtual_count} virtual channels are "
            "distinct. The metrics count them all; metrics.merged has the beam with overlaps averaged, and "
            "metrics.row that of the fullest row."
        )


def about_broken_rules(broken: list[BrokenRule]) -> Iterator[str]:
    if broken:
        first = broken[0]
        yield (
            f"The layout breaks a rule: {first.side} {first.element} {first.detail}. "
            "broken_rules lists them all."
        )
