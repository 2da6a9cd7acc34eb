"""Finds sites on which every layout is blind: to a grating lobe, or to the resolution asked for."""

import math

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.problem.common_lobes import common_lobe
from mimoplace.problem.model import Problem, SiteProblem
from mimoplace.radar.correlation import HALF_POWER
from mimoplace.radar.lags import LagGrid, window_of
from mimoplace.radar_terms import band_region, band_spread, wavelength_in
from mimoplace.refusals import objective as refusals
from mimoplace.schema.base import as_pair
from mimoplace.schema.objectives import SidelobeObjective
from mimoplace.schema.placement import PlacementRequest

_MOST_NARROWINGS = 4


def check_resolution(request: PlacementRequest, problem: Problem) -> None:
    """No side of aperture L falls faster than cos(π L du), which two elements at its ends attain."""
    # One channel has a coherence of 1 wherever it lies, and the result says so.
    if problem.channels == 1 or not isinstance(request.objective, SidelobeObjective):
        return
    region = problem.region
    assert not isinstance(region, LagGrid)
    bottom = 1 - band_spread(request.bandwidth_hz, request.frequency_hz)
    for axis in range(2 if region.planar else 1):
        apertures = np.array([side.extent[axis] for side in problem.sides])
        if not apertures.any():
            refusals.refuse_fine_resolution(axis, 0.0, math.inf)
        lags = np.linspace(0, 0.25 / apertures.max(), 1001)
        narrowest = np.cos(np.pi * np.outer(lags, apertures)).prod(axis=1)
        finest = float(np.interp(-HALF_POWER, -narrowest, lags))
        if region.resolution[axis] < finest:
            refusals.refuse_fine_resolution(axis, apertures.sum() * bottom, finest / bottom)


def check_grating_lobes(request: PlacementRequest, problem: SiteProblem) -> None:
    """A lag at which all sites of each side are in phase has C = 1 in every layout."""
    lag = common_lobe(problem, problem.region) if problem.channels > 1 else None
    if lag is None:
        return
    name, side = ("tx", request.tx) if request.tx.count > 1 else ("rx", request.rx)
    pointer = "/structure/lattice" if side.free else f"/{name}/{'pitch' if side.grid else 'candidates'}"
    if not problem.extent[0] + problem.extent[1] * abs(lag[1]):
        refusals.refuse_column(name)
    if np.abs(lag) @ problem.extent < 0.5:
        refusals.refuse_close_directions(problem.extent[0])
    if _is_ridge(problem, lag):
        refusals.refuse_slanted_line(pointer)
    wavelength, lattice = wavelength_in(request.unit, request.frequency_hz), side.free
    assert request.objective is not None
    window = window_of(band_region(request, request.objective))
    top = 1 + band_spread(request.bandwidth_hz, request.frequency_hz)
    if isinstance(request.objective, SidelobeObjective):
        fov_deg = _clear_view(request, request.objective, problem, lag, top)
        refusals.refuse_grating_lobe(
            pointer, lag, top, refusals.ways_out(wavelength, window, fov_deg, lattice)
        )
    refusals.refuse_grating_lobe(pointer, lag, top, refusals.ways_off_the_grid(wavelength / top, lattice))


def _is_ridge(problem: SiteProblem, lag: Floats) -> bool:
    """Whether the lobe at `lag` is the main lobe itself."""
    return all(np.ptp(side.xy @ lag) < 0.01 for side in problem.sides if side.count > 1)


def _clear_view(
    request: PlacementRequest, objective: SidelobeObjective, problem: SiteProblem, lag: Floats, top: float
) -> Floats | None:
    """Half angles (2,) that keep the lobes and their skirts out of sight, up to `top` times the carrier."""
    window, fov_deg = window_of(band_region(request, objective)), np.array(as_pair(objective.fov_deg, 0.0))
    for _ in range(_MOST_NARROWINGS):
        # The axis that loses the least of its view gives way.
        sines = np.maximum(np.abs(lag) - window.resolution, 0) / 2 / top
        narrower = np.minimum(np.degrees(np.arcsin(np.minimum(sines, 1.0))), 0.95 * fov_deg)
        axis = int((narrower / np.maximum(fov_deg, 1e-9)).argmax())
        if 2 * math.sin(math.radians(narrower[axis])) < 1.1 * window.resolution[axis] / (2 - top):
            break
        fov_deg[axis] = refusals.rounded_down(narrower[axis], 2)
        view = (float(fov_deg[0]), float(fov_deg[1])) if window.planar else float(fov_deg[0])
        found = common_lobe(problem, band_region(request, objective.model_copy(update={"fov_deg": view})))
        if found is None:
            return fov_deg
        lag = found
    return None
