"""Fills in the defaults that depend on other fields, so that a stored request says all that was meant."""

import math

from mimoplace.radar.units import refuse_odd_pitch, refuse_odd_span, wavelength_in
from mimoplace.schema.base import as_pair
from mimoplace.schema.objectives import DEFAULT_FOV_DEG, CoherenceObjective, SidelobeObjective
from mimoplace.schema.placement import PlacementRequest, Side

_LEAST_HEIGHT = 0.4  # wavelengths; a flatter array resolves no elevation


def with_defaults(request: PlacementRequest) -> PlacementRequest:
    """`request` with pitch, origin and objective spelled out."""
    wavelength = wavelength_in(request.unit, request.frequency_hz)
    tx, rx = (_side_with_defaults(side, wavelength) for side in (request.tx, request.rx))
    request = request.model_copy(update={"tx": tx, "rx": rx})
    _refuse_unit_slips(request, wavelength)

    linear = all(side.grid is not None and as_pair(side.grid, 1)[1] == 1 for side in (tx, rx))
    objective = request.objective or (
        CoherenceObjective() if linear else _fitted_objective(tx, rx, wavelength)
    )
    if isinstance(objective, CoherenceObjective) and objective.directions is None and linear:
        objective = objective.model_copy(update={"directions": tx.site_count + rx.site_count})
    return request.model_copy(update={"objective": objective})


def side_extent(side: Side) -> tuple[float, float]:
    """Distance between the outermost sites along x and y, in the request's unit."""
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
        if side.pitch is None:
            refuse_odd_span(f"/{name}/candidates", max(side_extent(side)), request.unit, wavelength)
        else:
            for pitch in as_pair(side.pitch):
                refuse_odd_pitch(f"/{name}/pitch", pitch, request.unit, wavelength)


def _fitted_objective(tx: Side, rx: Side, wavelength: float) -> SidelobeObjective:
    """A usual field of view, and a resolution at which the main lobe of a well-spread layout has ended."""
    spreading = [side_extent(side) for side in (tx, rx) if side.count > 1]
    extent = [sum(lengths[axis] for lengths in spreading) / wavelength for axis in (0, 1)]
    az, el = (round(math.degrees(math.asin(1.5 / max(length, 2.0))), 3) or 0.001 for length in extent)
    if extent[1] < _LEAST_HEIGHT:
        return SidelobeObjective(fov_deg=DEFAULT_FOV_DEG, resolution_deg=az)
    return SidelobeObjective(fov_deg=(DEFAULT_FOV_DEG, DEFAULT_FOV_DEG), resolution_deg=(az, el))
