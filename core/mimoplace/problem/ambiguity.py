"""Refuses sites on which every layout is blind: to a grating lobe, or to the resolution asked for."""

import math

import numpy as np

from mimoplace.board.spacing import RX, SIDE_NAMES, TX
from mimoplace.errors import InvalidRequestError
from mimoplace.problem.common_lobes import common_lobe
from mimoplace.problem.model import Problem, SiteProblem
from mimoplace.radar.correlation import HALF_POWER
from mimoplace.radar.lags import LagGrid, LagWindow, suited_directions
from mimoplace.schema.objectives import SidelobeObjective
from mimoplace.schema.placement import PlacementRequest

_AXES = ("azimuth", "elevation")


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
    if lag @ problem.extent < 0.5:
        raise InvalidRequestError.at(
            "/objective/directions",
            "Neighbouring directions are too close for this aperture to tell apart. "
            f"Use about {suited_directions(problem.extent[0])}.",
        )
    fix = "Use a finer pitch on one side"
    if (
        isinstance(problem.region, LagWindow)
        and problem.region.weights
        and (lag > problem.region.in_view).any()
    ):
        fix += ", or elements that see less beyond the field of view"
    elif isinstance(request.objective, SidelobeObjective):
        fix += f", or keep fov_deg well below {math.degrees(math.asin(min(apart / 2, 1.0))):.3g}"
    else:
        fix += ", or the sidelobe objective with a narrower field of view"
    raise InvalidRequestError.at(
        f"/{SIDE_NAMES[side]}/{field}",
        f"The sites repeat every {1 / apart:.4g} wavelengths, which puts a grating lobe in "
        f"sight (du = {lag[0]:.4g}, dv = {lag[1]:.4g}): every layout would have a coherence of 1. {fix}.",
    )
