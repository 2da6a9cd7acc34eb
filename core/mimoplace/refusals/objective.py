"""An objective that makes no sense, or that no layout on these sites or this board can meet."""

import math
from typing import NoReturn

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.radar.lags import LagWindow, suited_directions
from mimoplace.refusals import refuse

_AXES = ("azimuth", "elevation")


def refuse_missing_directions() -> NoReturn:
    refuse("/objective/directions", "Add the number of directions: only linear grids give it a default.")


def refuse_close_directions(aperture: float) -> NoReturn:
    refuse(
        "/objective/directions",
        "Neighbouring directions are too close for this aperture to tell apart. "
        f"Use about {suited_directions(aperture)}.",
    )


def refuse_coarse_resolution() -> NoReturn:
    refuse(
        "/objective/resolution_deg",
        "No two targets in the field of view are this far apart. "
        "Lower resolution_deg, or widen fov_deg (a half angle).",
    )


def refuse_fine_resolution(axis: int, aperture: float, finest: float) -> NoReturn:
    """`aperture` is in wavelengths, and `finest` is the shortest lag that it can resolve."""
    way_out = "give fov_deg and resolution_deg as single numbers" if axis else "lay a vertical array along x"
    coarser = math.ceil(100 * math.degrees(math.asin(min(finest, 1.0)))) / 100
    refuse(
        "/objective/resolution_deg",
        f"A virtual aperture of {aperture:.4g} wavelengths cannot give this {_AXES[axis]} resolution: in "
        "every layout the two targets share the half-power beam. Widen the sites or the board, or ask for "
        f"at least {coarser:g} degrees; low sidelobes take about three times that."
        if aperture
        else f"The elements cannot spread along {'xy'[axis]}, so they resolve nothing in {_AXES[axis]}. "
        f"Add sites or room at other {'xy'[axis]} to a side with two or more elements, or {way_out}.",
    )


def refuse_column(name: str) -> NoReturn:
    refuse(
        f"/{name}",
        "The elements cannot spread along x, so they resolve nothing in azimuth. "
        "Add sites at other x; to design a vertical array, lay it along x.",
    )


def refuse_slanted_line(pointer: str) -> NoReturn:
    refuse(
        pointer,
        "All sites lie along one slanted line, so they resolve nothing across it. Add sites off that "
        "line, or lay it along x and give fov_deg and resolution_deg as single numbers.",
    )


def refuse_grating_lobe(pointer: str, lag: Floats, top: float, fix: str) -> NoReturn:
    """`top` is the highest frequency over that at the centre."""
    angles = np.degrees(np.arcsin(np.minimum(np.abs(lag) / 2 / top, 1.0)))
    where = " and ".join(
        f"±{angle:.3g}° in {axis}" for angle, axis in zip(angles, _AXES, strict=True) if angle > 1e-3
    )
    refuse(
        pointer,
        f"The sites repeat every {1 / np.hypot(*lag):.4g} wavelengths, which puts a grating lobe in sight: "
        f"in every layout, targets at {where} look the same{' at the top of the band' * (top > 1)}. {fix}",
    )


def ways_off_the_grid(wavelength: float, lattice: bool) -> str:
    """From a grating lobe under the coherence objective. `wavelength` is the shortest of the band."""
    finer = ('"lattice": {:g}' if lattice else '"pitch": {:g} on one side').format(
        rounded_down(wavelength / 2, 4)
    )
    return f"Use {finer}, or the sidelobe objective with a narrower field of view."


def ways_out(wavelength: float, window: LagWindow, fov_deg: Floats | None, lattice: bool) -> str:
    """A pitch, and any narrower view `fov_deg` (2,). Either keeps the lobe's skirt out of sight too."""
    pitch = rounded_down(wavelength / max(np.add(window.reach, window.resolution)), 3)
    finer = f'Use a grid with "pitch": {pitch:g} on both sides, and more sites for the same aperture.'
    finer = f'Use "lattice": {pitch:g}.' if lattice else finer
    if fov_deg is None:
        narrow = " Or narrow fov_deg, and use elements whose pattern falls off beyond it."
        return finer + narrow * bool(window.weights)
    text = "[{:g}, {:g}]".format(*fov_deg) if window.planar else f"{fov_deg[0]:g}"
    patterns = ", and give tx.pattern and rx.pattern so that targets beyond it count by their strength"
    return f'{finer} Or set "fov_deg": {text}{"" if window.weights else patterns}.'


def rounded_down(value: float, digits: int) -> float:
    """A limit as it is worth typing."""
    scale = 10.0 ** (digits - 1 - math.floor(math.log10(value)))
    return math.floor(value * scale + 1e-9) / scale
