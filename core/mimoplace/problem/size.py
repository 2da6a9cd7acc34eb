"""What a request will cost, so that limits apply before anything large is allocated."""

import math
from typing import NamedTuple

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.board.sites import Sites
from mimoplace.board.structure import structure_of
from mimoplace.problem.cropping import crop_problem, is_oversize
from mimoplace.problem.defaults import side_extent, with_defaults
from mimoplace.problem.model import Problem
from mimoplace.problem.whole import whole_problem
from mimoplace.radar.lags import LagGrid, SweptGrid, window_of
from mimoplace.radar_terms import band_region, wavelength_in
from mimoplace.refusals.processing import MOST_OPTIMAL_CHANNELS
from mimoplace.schema.base import as_pair
from mimoplace.schema.methods import Auto, Diap, Exact, Riap, Search
from mimoplace.schema.objectives import SidelobeObjective
from mimoplace.schema.placement import PlacementRequest
from mimoplace.schema.tapers import OptimalTaper

SEARCH_OVERSAMPLING = 4.0
HOP_OVERSAMPLING, FINE_OVERSAMPLING = 2.1, 4.5
CONE_OVERSAMPLING = 2.0
_PROCESS_BYTES, _SMALL_BYTES = 250 << 20, 16 << 20
_MOST_CROPPED_SITES = 4_000_000  # they are all listed first


class Size(NamedTuple):
    """The dimensions of a request."""

    sites: int
    """On the side that has more."""
    elements: int
    """On the side that has more."""
    lags: int
    """Direction differences that a method scores."""
    memory_bytes: int
    """An estimate of the solving process's peak."""


def estimate_size(request: PlacementRequest) -> Size:
    """The size of `request`. Raises `InvalidRequestError` if it makes no sense."""
    request = with_defaults(request)
    size = size_of(request, None)
    # Arithmetic gives a bound. Only where that is high and may be far too high is the geometry worked out.
    if size.memory_bytes > _PROCESS_BYTES + _SMALL_BYTES and may_be_cropped(request):
        return size_of(request, crop_problem(whole_problem(request)))
    return size


def may_be_cropped(request: PlacementRequest) -> bool:
    """By arithmetic alone. Proofs and the paper's methods and problem are about all the sites."""
    assert request.objective is not None
    sites = [side.site_count for side in (request.tx, request.rx)]
    return (
        isinstance(request.method, Auto | Search)
        and max(sites) <= _MOST_CROPPED_SITES
        and (not min(sites) or isinstance(request.objective, SidelobeObjective))
        and is_oversize(_widest_aperture(request), band_region(request, request.objective))
    )


def _widest_aperture(request: PlacementRequest) -> Floats:
    extent = np.add(side_extent(request, "tx"), side_extent(request, "rx"))
    return np.asarray(extent / wavelength_in(request.unit, request.frequency_hz))


def _site_count(request: PlacementRequest, name: str) -> int:
    """With the nodes of a lattice, and none for a side that is quite free."""
    side = getattr(request, name)
    if not (side.free and request.structure and request.structure.lattice):
        return int(side.site_count)
    return int(np.prod(np.divide(side_extent(request, name), as_pair(request.structure.lattice)) + 1))


def _is_tied(request: PlacementRequest) -> bool:
    return request.max_move is not None or structure_of(request, 1.0) is not None


def size_of(request: PlacementRequest, problem: Problem | None) -> Size:
    """By arithmetic alone: on all of the board, unless the request's `problem` is given and is cropped."""
    assert request.objective is not None
    sides = (request.tx, request.rx)
    extent, sites = _widest_aperture(request), [_site_count(request, name) for name in ("tx", "rx")]
    offered, cropped = sum(sites), problem is not None and problem.cropped
    if problem and cropped:
        extent, sites = (
            problem.extent,
            [len(side) if isinstance(side, Sites) else 0 for side in problem.sides],
        )

    region = band_region(request, request.objective)
    window = window_of(region)
    columns = 5 + math.ceil(SEARCH_OVERSAMPLING * extent[0] * window.reach[0] * (2 if window.planar else 1))
    rows = 5 + math.ceil(SEARCH_OVERSAMPLING * extent[1] * window.reach[1]) if window.planar else 1
    # The metrics sample the plane a tile at a time, once the method has let go of its tables.
    figures = 50 * min(16 * columns * rows, 600_000) + 2000 * (columns + rows)
    if isinstance(region, LagGrid):
        columns = region.last
    elif isinstance(region, SweptGrid):
        columns += 2 * region.gaps
    lags = columns * rows

    elements = [side.count if side.free else min(side.count, side.site_count) for side in sides]
    threads = request.method.threads if isinstance(request.method, Search) else 1
    if request.feeds or not all(sites) or _is_tied(request):
        # The spots' phasors are those of about as many places along x as the grid has columns.
        spots = columns * (columns + rows) if window.planar else 4 * columns * math.isqrt(columns)
        working = 10 * spots + (25 + 25 * threads) * lags + 200 * min(lags, 200_000)
    elif isinstance(request.method, Diap | Riap):
        per_entry = 300 if request.method.backend == "cvxpy" else 150
        held = lags if lags <= 1000 else min(lags, 1200)
        working = per_entry * max(sites) * held + 16 * max(sites) ** 2 + 100 * lags
        working += 16 * sum(sites) * (columns + rows)
    else:
        # The tables of coarser lattices come on top of the 16 bytes an entry for all the sites.
        per_entry = 16 if isinstance(region, LagGrid) else 38
        shared = (
            not cropped
            and sides[0].grid is not None
            and (sides[0].grid, sides[0].pitch)
            == (
                sides[1].grid,
                sides[1].pitch,
            )
        )
        tabled = sites[0] if shared and sides[0].element_size == sides[1].element_size else sum(sites)
        working = per_entry * tabled * (columns + rows) + (150 + 80 * threads) * lags
        working += 16 * threads * max(elements) * max(sites)
    if isinstance(request.method, Exact):
        working += 300 << 20  # half of what a proof may take
    channels = math.prod(elements)
    taper = optimal_taper_bytes(channels) if isinstance(request.taper, OptimalTaper) else 0
    memory = _PROCESS_BYTES + max(working, figures, taper, 100 * offered) + 500 * channels
    return Size(max(side.site_count for side in sides), max(elements), lags, memory)


def optimal_taper_bytes(channels: int) -> int:
    """About the most memory that finding optimal weights takes, beyond that of the process."""
    return (40 << 20) + 50 * min(channels, MOST_OPTIMAL_CHANNELS) ** 2
