"""Warnings about what a request says."""

from collections.abc import Iterator

import numpy as np

from mimoplace.board.shapes import bounds_of
from mimoplace.board.sites import fixed_sites, show, site_positions
from mimoplace.board.spacing import SIDE_NAMES
from mimoplace.radar.units import unit_slip, wavelength_in
from mimoplace.schema.placement import PlacementRequest

_TINY_RULE = 0.02  # wavelengths
_NOTABLE_SNAP = 1e-3


def about_request(request: PlacementRequest) -> Iterator[str]:
    """Fixed elements that were moved to a site, and lengths that look like a slip of units."""
    wavelength = wavelength_in(request.unit, request.frequency_hz)
    lengths = {"min_tx_rx_spacing": request.min_tx_rx_spacing}
    for name, side in zip(SIDE_NAMES, (request.tx, request.rx), strict=True):
        lengths[f"{name}.min_spacing"] = side.min_spacing
        lengths[f"{name}.element_size"] = max(side.element_size or (0.0,))
        if side.free:
            continue
        positions = site_positions(side)
        for point, site in zip(side.fixed, fixed_sites(name, side, positions, wavelength), strict=True):
            if np.hypot(*(positions[site] - point)) > _NOTABLE_SNAP * wavelength:
                taken = f"site {site} at {show(positions[site])}"
                yield f"The fixed {name} element {show(point)} was taken as {taken}."
    for number, area in enumerate(request.keep_out):
        lengths[f"The size of keep_out {number}"] = float(np.ptp(bounds_of(area), axis=0).max())
    for what, length in lengths.items():
        if length and length < _TINY_RULE * wavelength:
            yield unit_slip(what, length, request.unit, wavelength)
