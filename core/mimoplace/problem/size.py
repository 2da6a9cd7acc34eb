"""What a request will cost, by arithmetic alone, so that limits apply before anything is allocated."""

import math
from typing import NamedTuple

from mimoplace.errors import InvalidRequestError
from mimoplace.problem.defaults import side_extent, with_defaults
from mimoplace.radar.elements import cuts_of
from mimoplace.radar.lags import LagGrid, region_of, window_of
from mimoplace.radar.units import wavelength_in
from mimoplace.schema.methods import Diap, Riap, Search
from mimoplace.schema.placement import PlacementRequest

SEARCH_OVERSAMPLING = 4.0
HOP_OVERSAMPLING, FINE_OVERSAMPLING = 2.1, 4.5
CONE_OVERSAMPLING = 2.0
PROCESS_BYTES = 300 << 20
_MOST_BYTES = 64 << 30


class Size(NamedTuple):
    """The dimensions of a request."""

    sites: int
    """On the side that has more."""
    elements: int
    """On the side that has more."""
    lags: int
    """Direction differences that a method scores."""
    memory_bytes: int
    """A generous estimate of the solving process's peak."""


def estimate_size(request: PlacementRequest) -> Size:
    """The size of `request`. Raises `InvalidRequestError` if its units or objective make no sense."""
    request = with_defaults(request)
    assert request.objective is not None
    sides = (request.tx, request.rx)
    wavelength = wavelength_in(request.unit, request.frequency_hz)
    extent = [
        sum(axis) / wavelength
        for axis in zip(side_extent(request, "tx"), side_extent(request, "rx"), strict=True)
    ]

    region = region_of(request.objective, cuts_of(request.tx.pattern, request.rx.pattern))
    window = window_of(region)
    columns = 5 + math.ceil(SEARCH_OVERSAMPLING * extent[0] * window.reach[0] * (2 if window.planar else 1))
    rows = 5 + math.ceil(SEARCH_OVERSAMPLING * extent[1] * window.reach[1]) if window.planar else 1
    refined = 16 * columns * rows  # the evaluator samples a continuous range more finely than a method
    if isinstance(region, LagGrid):
        columns = region.last
    lags = columns * rows

    sites = [side.site_count for side in sides]
    elements = [side.count if side.free else min(side.count, side.site_count) for side in sides]
    if isinstance(request.method, Diap | Riap):
        per_entry = 400 if request.method.backend == "cvxpy" else 200
        working = per_entry * max(sites) * min(lags, 2 * max(sites) + 1000) + 24 * max(sites) ** 2
    else:
        threads = request.method.threads if isinstance(request.method, Search) else 1
        # The tables of coarser lattices come on top of the 16 bytes an entry for all the sites.
        per_entry = 24 if isinstance(region, LagGrid) else 40
        working = per_entry * sum(sites) * (columns + rows) + threads * lags * (8 * sum(elements) + 100)
    memory = PROCESS_BYTES + working + 24 * refined + 400 * math.prod(elements)
    return Size(max(sites), max(elements), lags, memory)


def refuse_vast(size: Size, fix: str) -> None:
    """A backstop for use with no server, whose own limits are lower."""
    if size.memory_bytes > _MOST_BYTES:
        raise InvalidRequestError.at(
            "", f"This would take about {size.memory_bytes / 2**30:.3g} GiB of memory. {fix}"
        )
