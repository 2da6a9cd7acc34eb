"""Warnings about where the elements lie."""

from collections.abc import Iterator

import numpy as np

from mimoplace.analysis.virtual import overlaps
from mimoplace.arrays import Floats
from mimoplace.board.spacing import SIDE_NAMES
from mimoplace.problem.model import Layout
from mimoplace.schema.evaluation import BrokenRule
from mimoplace.schema.metrics import Metrics
from mimoplace.schema.placement import PlacementRequest

_TOO_CLOSE = 0.4  # wavelengths


def least_distance(xy: Floats) -> float:
    """Between any two of `xy` (n, 2); infinite for one."""
    return min((float(np.hypot(*(xy[n + 1 :] - xy[n]).T).min()) for n in range(len(xy) - 1)), default=np.inf)


def about_touching(request: PlacementRequest, layout: Layout) -> Iterator[str]:
    """Free elements that no rule keeps apart."""
    for name, side, xy in zip(SIDE_NAMES, (request.tx, request.rx), layout, strict=True):
        unruled = side.free and not (side.min_spacing or side.element_size)
        if unruled and (apart := least_distance(xy)) < _TOO_CLOSE:
            yield (
                f"Two {name} elements are only {apart:.2f} wavelengths apart, too close for real antennas. "
                f"Give {name}.element_size or {name}.min_spacing."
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
