"""The last check of a layout before it leaves the core.

It works from the request's own numbers and shares no code with `problem`, so that a fault in the way
sites and clashes are built cannot hide itself.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from mimoplace.errors import SolverError
from mimoplace.radar.units import wavelength_in
from mimoplace.schema.base import as_pair
from mimoplace.schema.placement import PlacementRequest, Side
from mimoplace.schema.results import PlacedSide


def check_layout(request: PlacementRequest, tx: PlacedSide, rx: PlacedSide) -> None:
    """Raises `SolverError` unless the layout keeps every rule of `request` (defaults filled in)."""
    if fault := first_fault(request, tx, rx):
        raise SolverError(
            f"The layout found is illegal and was withheld: {fault}. This is a fault in mimoplace; "
            "please report it with the request."
        )


def first_fault(request: PlacementRequest, tx: PlacedSide, rx: PlacedSide) -> str | None:
    """A rule of `request` that the layout breaks, if there is one."""
    slack = 1.5e-9 * wavelength_in(request.unit, request.frequency_hz)
    faults = itertools.chain(
        _side_faults("tx", request.tx, tx, request, slack),
        _side_faults("rx", request.rx, rx, request, slack),
        _pair_faults("tx and rx", request.tx, tx, request.rx, rx, request.min_tx_rx_spacing, slack),
    )
    return next(faults, None)


def _site(side: Side, index: int) -> tuple[float, float]:
    if side.candidates is not None:
        return side.candidates[index]
    assert side.grid is not None and side.pitch is not None and side.origin is not None
    nx, (px, py) = as_pair(side.grid, 1)[0], as_pair(side.pitch)
    return side.origin[0] + index % nx * px, side.origin[1] + index // nx * py


def _side_faults(
    name: str, side: Side, placed: PlacedSide, request: PlacementRequest, slack: float
) -> Iterator[str]:
    if placed.indices != sorted(set(placed.indices)) or {len(placed.indices), len(placed.positions)} != {
        side.count
    }:
        yield f"{name} does not have {side.count} distinct sites in ascending order"
        return
    for index, position in zip(placed.indices, placed.positions, strict=True):
        if not 0 <= index < side.site_count or math.dist(position, _site(side, index)) > slack:
            yield f"{name} site {index} is not at {position}"

    if side.fixed:
        sites = np.array([_site(side, index) for index in range(side.site_count)])
        for point in side.fixed:
            if np.linalg.norm(sites - point, axis=1).argmin() not in placed.indices:
                yield f"{name} leaves out the fixed element at {point}"

    width, height = side.element_size or (0.0, 0.0)
    for area in request.keep_out:
        for x, y in placed.positions:
            gaps = (
                area.x[0] - (x + width / 2),
                (x - width / 2) - area.x[1],
                area.y[0] - (y + height / 2),
                (y - height / 2) - area.y[1],
            )
            if max(gaps) < -slack:
                yield f"the {name} element at {(x, y)} reaches into a keep-out"

    yield from _pair_faults(f"two {name}", side, placed, side, placed, side.min_spacing, slack)


def _pair_faults(
    name: str, a: Side, at_a: PlacedSide, b: Side, at_b: PlacedSide, spacing: float | None, slack: float
) -> Iterator[str]:
    if not (spacing or a.element_size or b.element_size):
        return
    touching = np.add(a.element_size or (0, 0), b.element_size or (0, 0)) / 2
    for number, position in enumerate(at_a.positions):
        others = at_b.positions[number + 1 :] if at_a is at_b else at_b.positions
        apart = np.abs(np.reshape(others, (-1, 2)) - position)
        if (np.linalg.norm(apart, axis=1) < (spacing or 0) - slack).any():
            yield f"{name} elements near {position} are closer than {spacing}"
        if (apart < touching - slack).all(axis=1).any():
            yield f"the footprints of {name} elements near {position} overlap"
