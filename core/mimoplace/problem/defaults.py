"""Fills in the defaults that depend on other fields, so that a stored request says all that was meant."""

import math

import numpy as np

from mimoplace.board.rules import widest_box
from mimoplace.board.shapes import bounds_of
from mimoplace.radar_terms import band_spread, wavelength_in
from mimoplace.refusals.elements import refuse_unbounded_sides
from mimoplace.refusals.processing import refuse_unfit_taper
from mimoplace.refusals.structure import refuse_malformed
from mimoplace.refusals.units import refuse_odd_pitch, refuse_odd_span
from mimoplace.schema.base import as_pair
from mimoplace.schema.objectives import DEFAULT_FOV_DEG, CoherenceObjective, SidelobeObjective
from mimoplace.schema.placement import PlacementRequest, Side

_LEAST_HEIGHT = 0.4  # wavelengths; a flatter array resolves no elevation


def with_defaults(request: PlacementRequest) -> PlacementRequest:
    """`request` with pitch, origin, the names of chips and the objective spelled out."""
    wavelength = wavelength_in(request.unit, request.frequency_hz)
    tx, rx = (_side_with_defaults(side, wavelength) for side in (request.tx, request.rx))
    chips = [
        chip.model_copy(update={"name": chip.name or f"U{n}"}) for n, chip in enumerate(request.chips, 1)
    ]
    request = request.model_copy(update={"tx": tx, "rx": rx, "chips": chips})
    refuse_unbounded_sides(request)
    refuse_malformed(request, (tx.count, rx.count), wavelength)
    _refuse_unit_slips(request, wavelength)
    refuse_unfit_taper(request.taper, tx.count, rx.count, request.tx.free or request.rx.free)

    linear = all(side.grid is not None and as_pair(side.grid, 1)[1] == 1 for side in (tx, rx))
    # The directions go from horizon to horizon, where a band brings in the grating lobe of the usual pitch.
    objective = request.objective or (
        CoherenceObjective()
        if linear and not request.bandwidth_hz
        else _fitted_objective(request, wavelength)
    )
    if isinstance(objective, CoherenceObjective) and objective.directions is None and linear:
        objective = objective.model_copy(update={"directions": tx.site_count + rx.site_count})
    return request.model_copy(update={"objective": objective})


def side_extent(request: PlacementRequest, name: str) -> tuple[float, float]:
    """The most that the elements of a side can spread along x and y, in the request's unit."""
    low, high = widest_box(request, name)
    side = getattr(request, name)
    x, y = np.maximum(high - low, 0) if side.free else np.clip(high - low, 0, _sites_extent(side))
    return float(x), float(y)


def _sites_extent(side: Side) -> tuple[float, float]:
    if side.candidates is not None:
        x, y = zip(*side.candidates, strict=True)
        return max(x) - min(x), max(y) - min(y)
    assert side.grid is not None and side.pitch is not None
    (nx, ny), (px, py) = as_pair(side.grid, 1), as_pair(side.pitch)
    return (nx - 1) * px, (ny - 1) * py


def _side_with_defaults(side: Side, wavelength: float) -> Side:
    if side.grid is None:
        return side
    return side.model_copy(
        update={"pitch": side.pitch or wavelength / 2, "origin": side.origin or (0.0, 0.0)}
    )


def _refuse_unit_slips(request: PlacementRequest, wavelength: float) -> None:
    for name, side in (("tx", request.tx), ("rx", request.rx)):
        if side.free:
            pointer, shape = (f"/{name}/area", side.area) if side.area else ("/board", request.board)
            assert shape is not None
            refuse_odd_span(pointer, float(np.ptp(bounds_of(shape), axis=0).max()), request.unit, wavelength)
        elif side.pitch is None:
            refuse_odd_span(f"/{name}/candidates", max(_sites_extent(side)), request.unit, wavelength)
        else:
            for pitch in as_pair(side.pitch):
                refuse_odd_pitch(f"/{name}/pitch", pitch, request.unit, wavelength)


def _fitted_objective(request: PlacementRequest, wavelength: float) -> SidelobeObjective:
    """A usual field of view, and a resolution at which the main lobe of a well-spread layout has ended."""
    spreading = [side_extent(request, name) for name in ("tx", "rx") if getattr(request, name).count > 1]
    longest = wavelength / (1 - band_spread(request.bandwidth_hz, request.frequency_hz))
    extent = [sum(lengths[axis] for lengths in spreading) / longest for axis in (0, 1)]
    az, el = (round(math.degrees(math.asin(1.5 / max(length, 2.0))), 3) or 0.001 for length in extent)
    if extent[1] < _LEAST_HEIGHT:
        return SidelobeObjective(fov_deg=DEFAULT_FOV_DEG, resolution_deg=az)
    return SidelobeObjective(fov_deg=(DEFAULT_FOV_DEG, DEFAULT_FOV_DEG), resolution_deg=(az, el))
