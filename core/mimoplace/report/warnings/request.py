"""Warnings about what a request says."""

from collections.abc import Iterator

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.board.shapes import bounds_of
from mimoplace.board.sites import fixed_sites, site_positions
from mimoplace.board.spacing import SIDE_NAMES
from mimoplace.radar_terms import cuts_of, wavelength_in
from mimoplace.refusals.elements import show
from mimoplace.refusals.units import unit_slip
from mimoplace.report.warnings.layout import least_distance
from mimoplace.report.warnings.lobes import has_grating_lobe
from mimoplace.schema.base import as_pair
from mimoplace.schema.board import Hardware
from mimoplace.schema.evaluation import EvaluationRequest
from mimoplace.schema.metrics import Metrics
from mimoplace.schema.objectives import CoherenceObjective, Objective
from mimoplace.schema.placement import PlacementRequest

_TINY_RULE = 0.02  # wavelengths
_MOST_BEAMS_IN_VIEW = 3.5  # a parabolic beam is then 37 dB down at the edge
_NOTABLE_SNAP = 1e-3
_ODD_SPACING = 1.2  # wavelengths. Half a wavelength is more millimetres than this up to 120 GHz
_ODD_SPAN = 20.0  # few boards are fewer millimetres wide


def about_request(request: PlacementRequest) -> Iterator[str]:
    """Fixed elements that were moved to a site, and lengths that look like a slip of units."""
    yield from _about_sites_unit(request)
    yield from about_unused_pattern(request, request.objective)
    wavelength = wavelength_in(request.unit, request.frequency_hz)
    lengths: dict[str, float | None] = {"min_tx_rx_spacing": max(as_pair(request.min_tx_rx_spacing or 0.0))}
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


def about_unused_pattern(request: Hardware, objective: Objective | None) -> Iterator[str]:
    if isinstance(objective, CoherenceObjective) and (request.tx.pattern or request.rx.pattern):
        yield (
            "The coherence objective counts all directions alike, so the element patterns change only "
            "ghost_db. To weigh lobes by them, use the sidelobe objective."
        )


def about_narrow_elements(request: Hardware, metrics: Metrics) -> Iterator[str]:
    """A view of several times the element's beam, along an axis that the array measures."""
    degrees = np.linspace(-90, 90, 1801)
    cuts = cuts_of(request.tx.pattern, request.rx.pattern) or ()
    view = as_pair(metrics.fov_deg, 0.0)
    axes = zip(("azimuth", "elevation"), cuts, view, metrics.beamwidth_deg, strict=False)
    for axis, pair, half_view, measured in axes:
        gains = [cut.gain_db(degrees) for cut in pair]
        width = min(float(np.ptp(degrees[gain >= gain.max() - 3 - 1e-9])) for gain in gains)
        if measured is not None and 2 * half_view > _MOST_BEAMS_IN_VIEW * width:
            yield (
                f"The view of ±{half_view:g}° in {axis} is several times the element's beam, which is "
                f"{width:.3g}° wide there. Narrow fov_deg, or check that the pattern's cuts are not swapped: "
                "read a file that has azimuth at phi = 90° with azimuth_phi_deg=90."
            )


def about_given_unit(request: EvaluationRequest, tx: Floats, rx: Floats, metrics: Metrics) -> Iterator[str]:
    """Millimetres with no unit. The sign is a grating lobe, or uneven numbers and a frequency with no use."""
    if request.unit != "wavelength" or request.frequency_hz is None:
        return
    quarters = 4 * np.vstack([tx - tx[0], rx - rx[0]])
    uneven = np.abs(quarters - np.round(quarters)).max() > 1e-6
    if has_grating_lobe(metrics) or (uneven and not (request.bandwidth_hz or request.range_m)):
        yield from _about_missing_unit(request, min(least_distance(tx), least_distance(rx)))


def _about_sites_unit(request: PlacementRequest) -> Iterator[str]:
    if request.unit != "wavelength" or request.frequency_hz is None:
        return
    spacings = []
    for side in (request.tx, request.rx):
        if side.pitch is not None and side.site_count > 1:
            spacings.append(min(as_pair(side.pitch)))
        elif side.candidates is not None:
            spacings.append(least_distance(np.array(side.candidates[:200])))
        elif side.free and (
            lengths := [each for each in (side.min_spacing, *(side.element_size or ())) if each]
        ):
            spacings.append(min(lengths))
    if spacings:
        yield from _about_missing_unit(request, min(spacings))
    elif rooms := [side.area or request.board for side in (request.tx, request.rx) if side.free]:
        span = max(float(np.ptp(bounds_of(room), axis=0).max()) for room in rooms if room)
        if span >= _ODD_SPAN:
            yield from _about_missing_unit(request, span, "the room for the elements spans")


def _about_missing_unit(
    request: Hardware, spacing: float, what: str = "the least spacing is"
) -> Iterator[str]:
    assert request.frequency_hz is not None
    in_mm = spacing / wavelength_in("mm", request.frequency_hz)
    if _ODD_SPACING <= spacing < np.inf and in_mm >= 0.1:
        yield (
            f"frequency_hz is given, but the unit is wavelengths, and {what} {spacing:.4g}. "
            f'If the lengths are millimetres, which makes it {in_mm:.2f} wavelengths, set "unit": "mm".'
        )
