"""The warnings that a placement result carries: what is legal and true, but probably not what was meant."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mimoplace.problem.model import SIDE_NAMES, Layout, Problem
from mimoplace.problem.optics import common_lobe
from mimoplace.problem.sites import fixed_sites, show, site_positions
from mimoplace.region import LagGrid, LagWindow, suited_directions
from mimoplace.schema.objectives import CoherenceObjective
from mimoplace.schema.placement import PlacementRequest
from mimoplace.units import unit_slip, wavelength_in

_MUCH_WORSE = 1.15
_BLIND, _GRATING = 0.99, 0.9
_TINY_RULE = 0.02  # wavelengths
_NOTABLE_SNAP = 1e-3


def about_blindness(coherence: float | None) -> Iterator[str]:
    if coherence is not None and coherence > _BLIND:
        yield "Some directions can hardly be told apart at all: use more elements or other positions."


def about_request(request: PlacementRequest) -> Iterator[str]:
    """Fixed elements that were moved to a site, and lengths that look like a slip of units."""
    wavelength = wavelength_in(request.unit, request.frequency_hz)
    lengths = {"min_tx_rx_spacing": request.min_tx_rx_spacing}
    for name, side in zip(SIDE_NAMES, (request.tx, request.rx), strict=True):
        lengths[f"{name}.min_spacing"] = side.min_spacing
        lengths[f"{name}.element_size"] = max(side.element_size or (0.0,))
        positions = site_positions(side)
        for point, site in zip(side.fixed, fixed_sites(name, side, positions, wavelength), strict=True):
            if np.hypot(*(positions[site] - point)) > _NOTABLE_SNAP * wavelength:
                taken = f"site {site} at {show(positions[site])}"
                yield f"The fixed {name} element {show(point)} was taken as {taken}."
    for number, area in enumerate(request.keep_out):
        lengths[f"The size of keep_out {number}"] = max(area.x[1] - area.x[0], area.y[1] - area.y[0])
    for what, length in lengths.items():
        if length and length < _TINY_RULE * wavelength:
            yield unit_slip(what, length, request.unit, wavelength)


def about_layout(
    request: PlacementRequest, problem: Problem, layout: Layout, coherence: float, off_grid: float | None
) -> Iterator[str]:
    """Figures that are poor, or that look better than the layout is."""
    region = problem.region
    if isinstance(region, LagGrid) and off_grid is not None and problem.extent[0] > 0:
        lobe = common_lobe(problem, region.between()) if off_grid > _BLIND else None
        if lobe is not None and lobe[0] * problem.extent[0] > 0.5:
            yield (
                f"The sites repeat every {1 / lobe[0]:.4g} wavelengths, so every layout has a grating lobe. "
                "It falls between the grid's directions, and the coherence does not show it. Check the unit, "
                "and use a finer pitch on one side, or the sidelobe objective with a narrower field of view."
            )
        elif off_grid > min(_MUCH_WORSE * coherence + 1e-6, max(_BLIND, coherence + 1e-3)):
            yield (
                f"Between the grid's directions the coherence reaches {off_grid:.3f}, against "
                f'{coherence:.3f} on them. Real targets lie anywhere: set "off_grid": true in the objective '
                "to optimise for that."
            )
    yield from about_blindness(coherence)

    if isinstance(request.objective, CoherenceObjective):
        assert request.objective.directions is not None
        suited = suited_directions(problem.extent[0])
        if request.objective.directions > 1.25 * suited and problem.extent[0] > 0:
            first = problem.peak(layout, LagGrid(request.objective.directions, 1)).value
            if first > max(0.9 * coherence, 0.3):
                yield (
                    "Neighbouring directions lie within the main lobe, which pushes elements to the ends of "
                    f'their sites. For this aperture, set "directions": {suited} in the objective, or use '
                    "the sidelobe objective."
                )
    elif isinstance(region, LagWindow):
        yield from _about_window(problem, region, layout, coherence)


def _about_window(problem: Problem, window: LagWindow, layout: Layout, coherence: float) -> Iterator[str]:
    if coherence > 0.5:
        peak = problem.peak(layout)
        inwards = 0.999 * np.array([peak.du, peak.dv])
        if not window.includes(inwards[:1], inwards[1:])[0]:
            yield (
                "The highest value lies at the resolution limit, on the skirt of the main lobe. "
                "A coarser resolution_deg or wider sites would lower it."
            )
    # A lag of 1 is that between broadside and the horizon.
    wider = replace(window, reach=(max(window.reach[0], 1.0), max(window.reach[1], float(window.planar))))
    if wider != window and coherence < _GRATING < (peak := problem.peak(layout, wider)).value:
        yield (
            f"Outside the field of view the layout has a grating lobe, at du = {peak.du:.3f}, dv = "
            f"{abs(peak.dv):.3f}. A target out there can pass for one in view: if the elements can see that "
            "far, widen fov_deg."
        )
