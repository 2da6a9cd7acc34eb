"""Refuses sites on which every layout is blind: to a grating lobe, or to the resolution asked for."""

import math

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.board.spacing import RX, SIDE_NAMES, TX
from mimoplace.errors import InvalidRequestError
from mimoplace.problem.common_lobes import common_lobe
from mimoplace.problem.model import Problem, SiteProblem
from mimoplace.radar.correlation import HALF_POWER
from mimoplace.radar.elements import cuts_of
from mimoplace.radar.lags import LagGrid, LagWindow, region_of, suited_directions
from mimoplace.radar.units import wavelength_in
from mimoplace.schema.base import as_pair
from mimoplace.schema.objectives import SidelobeObjective
from mimoplace.schema.placement import PlacementRequest

_AXES = ("azimuth", "elevation")
_MOST_NARROWINGS = 4


def refuse_fine_resolution(request: PlacementRequest, problem: Problem) -> None:
    """No side of aperture L falls faster than cos(π L du), which two elements at its ends attain."""
    # One channel has a coherence of 1 wherever it lies, and the result says so.
    if problem.channels == 1 or not isinstance(request.objective, SidelobeObjective):
        return
    region = problem.region
    assert not isinstance(region, LagGrid)
    for axis in range(2 if region.planar else 1):
        apertures = np.array([side.extent[axis] for side in problem.sides])
        if apertures.sum() == 0:
            raise InvalidRequestError.at(
                "/objective/resolution_deg",
                f"The elements cannot spread along {'xy'[axis]}, so they resolve nothing in {_AXES[axis]}. "
                f"Add sites or room at other {'xy'[axis]} to a side with two or more elements, or "
                + (
                    "give fov_deg and resolution_deg as single numbers."
                    if axis
                    else "lay a vertical array along x."
                ),
            )
        lags = np.linspace(0, 0.25 / apertures.max(), 1001)
        narrowest = np.cos(np.pi * np.outer(lags, apertures)).prod(axis=1)
        finest = float(np.interp(-HALF_POWER, -narrowest, lags))
        if region.resolution[axis] < finest:
            coarser = math.ceil(100 * math.degrees(math.asin(min(finest, 1.0)))) / 100
            raise InvalidRequestError.at(
                "/objective/resolution_deg",
                f"A virtual aperture of {apertures.sum():.4g} wavelengths cannot give this {_AXES[axis]} "
                "resolution: in every layout the two targets share the half-power beam. "
                "Widen the sites or the board, or "
                f"ask for at least {coarser:g} degrees; low sidelobes take about three times that.",
            )


def refuse_grating_lobe(request: PlacementRequest, problem: SiteProblem) -> None:
    """A lag at which all sites of each side are in phase has C = 1 in every layout."""
    lag = common_lobe(problem, problem.region) if problem.channels > 1 else None
    if lag is None:
        return
    side = TX if request.tx.count > 1 else RX
    field = "candidates" if (request.tx, request.rx)[side].grid is None else "pitch"
    apart = float(np.hypot(*lag))
    if not problem.extent[0] + problem.extent[1] * abs(lag[1]):
        raise InvalidRequestError.at(
            f"/{SIDE_NAMES[side]}",
            "The elements cannot spread along x, so they resolve nothing in azimuth. "
            "Add sites at other x; to design a vertical array, lay it along x.",
        )
    if np.abs(lag) @ problem.extent < 0.5:
        raise InvalidRequestError.at(
            "/objective/directions",
            "Neighbouring directions are too close for this aperture to tell apart. "
            f"Use about {suited_directions(problem.extent[0])}.",
        )
    if _is_ridge(problem, lag):
        raise InvalidRequestError.at(
            f"/{SIDE_NAMES[side]}/{field}",
            "All sites lie along one slanted line, so they resolve nothing across it. Add sites off that "
            "line, or lay it along x and give fov_deg and resolution_deg as single numbers.",
        )
    angles = np.degrees(np.arcsin(np.minimum(np.abs(lag) / 2, 1.0)))
    where = " and ".join(
        f"±{angle:.3g}° in {axis}" for angle, axis in zip(angles, _AXES, strict=True) if angle > 1e-3
    )
    raise InvalidRequestError.at(
        f"/{SIDE_NAMES[side]}/{field}",
        f"The sites repeat every {1 / apart:.4g} wavelengths, which puts a grating lobe in sight: in every "
        f"layout, targets at {where} look the same. {_ways_out(request, problem, np.abs(lag))}",
    )


def _is_ridge(problem: SiteProblem, lag: Floats) -> bool:
    """Whether the lobe at `lag` is the main lobe itself."""
    return all(np.ptp(side.xy @ lag) < 0.01 for side in problem.sides if side.count > 1)


def _ways_out(request: PlacementRequest, problem: SiteProblem, lag: Floats) -> str:
    """A pitch and a field of view, either of which keeps the lobe's skirt out of sight too."""
    objective, wavelength = request.objective, wavelength_in(request.unit, request.frequency_hz)
    if not isinstance(objective, SidelobeObjective):
        return (
            f'Use "pitch": {_rounded_down(wavelength / 2, 4):g} on one side, or the sidelobe objective '
            "with a narrower field of view."
        )
    window = region_of(objective, cuts_of(request.tx.pattern, request.rx.pattern))
    assert isinstance(window, LagWindow)
    pitch = _rounded_down(wavelength / max(np.add(window.reach, window.resolution)), 3)
    finer = f'Use a grid with "pitch": {pitch:g} on both sides, and more sites for the same aperture.'

    fov_deg = np.array(as_pair(objective.fov_deg, 0.0))
    for _ in range(_MOST_NARROWINGS):
        # The axis that loses the least of its view gives way.
        sines = np.maximum(lag - window.resolution, 0) / 2
        narrower = np.minimum(np.degrees(np.arcsin(np.minimum(sines, 1.0))), 0.95 * fov_deg)
        axis = int((narrower / np.maximum(fov_deg, 1e-9)).argmax())
        if 2 * math.sin(math.radians(narrower[axis])) < 1.1 * window.resolution[axis]:
            break
        fov_deg[axis] = _rounded_down(narrower[axis], 2)
        view = (float(fov_deg[0]), float(fov_deg[1])) if window.planar else float(fov_deg[0])
        cuts = cuts_of(request.tx.pattern, request.rx.pattern)
        found = common_lobe(problem, region_of(objective.model_copy(update={"fov_deg": view}), cuts))
        if found is None:
            text = "[{:g}, {:g}]".format(*fov_deg) if window.planar else f"{view:g}"
            patterns = (
                ", and give tx.pattern and rx.pattern so that targets beyond it count by their strength"
            )
            return f'{finer} Or set "fov_deg": {text}{"" if cuts else patterns}.'
        lag = np.abs(found)
    if window.weights:
        return f"{finer} Or narrow fov_deg, and use elements whose pattern falls off beyond it."
    return finer


def _rounded_down(value: float, digits: int) -> float:
    scale = 10.0 ** (digits - 1 - math.floor(math.log10(value)))
    return math.floor(value * scale + 1e-9) / scale
