"""Warnings about a layout: figures that are poor, or that look better than it is."""

from collections.abc import Iterator

import numpy as np

from mimoplace.analysis.virtual import distinct
from mimoplace.arrays import Floats
from mimoplace.board.spacing import SIDE_NAMES
from mimoplace.problem.common_lobes import common_lobe
from mimoplace.problem.model import Layout, Problem, SiteProblem
from mimoplace.radar.correlation import Peak, decibels
from mimoplace.radar.lags import LagGrid, LagWindow, suited_directions
from mimoplace.schema.base import as_pair
from mimoplace.schema.evaluation import BrokenRule
from mimoplace.schema.metrics import Metrics
from mimoplace.schema.objectives import CoherenceObjective
from mimoplace.schema.placement import PlacementRequest

_MUCH_WORSE = 1.15
_BLIND, _GRATING = 0.99, 0.9
_GRATING_DB = -1.0
_MUCH_WORSE_DB = 3.0
_TOO_CLOSE = 0.4  # wavelengths


def about_blindness(coherence: float | None) -> Iterator[str]:
    if coherence is not None and coherence > _BLIND:
        yield "Some directions can hardly be told apart at all: use more elements or other positions."


def about_layout(
    request: PlacementRequest, problem: Problem, layout: Layout, coherence: float, off_grid: float | None
) -> Iterator[str]:
    """Figures that are poor, or that look better than the layout is."""
    region = problem.region
    if isinstance(region, LagGrid) and off_grid is not None and problem.extent[0] > 0:
        lobe = (
            common_lobe(problem, region.between())
            if off_grid > _BLIND and isinstance(problem, SiteProblem)
            else None
        )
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


def about_ghost(
    ghost: Peak | None, headline_db: float | None, fov_deg: float | tuple[float, float], patterned: bool
) -> Iterator[str]:
    """A false target that the headline figure does not show."""
    if ghost is None or headline_db is None or decibels(ghost.value) < headline_db + _MUCH_WORSE_DB:
        return
    level = f"ghost_db is {decibels(ghost.value):.1f} dB, against {headline_db:.1f} dB"
    view = 2 * np.sin(np.radians(as_pair(fov_deg, 0.0)))
    if (np.abs([ghost.du, ghost.dv]) <= view + 1e-9).all():
        yield (
            f"{level}: there is a sidelobe that the objective does not count. "
            "Use the sidelobe objective with a finer resolution_deg."
        )
    else:
        lobe = "grating lobe" if ghost.value > _GRATING else "lobe"
        fix = (
            "The sidelobe objective counts it."
            if patterned
            else "Give tx.pattern and rx.pattern, so that it counts."
        )
        yield (
            f"{level}: a {lobe}, at du = {abs(ghost.du):.3f}, dv = {ghost.dv:.3f}, lets a target outside "
            f"the field of view pass for one in view. {fix}"
        )


def about_touching(request: PlacementRequest, layout: Layout) -> Iterator[str]:
    """Free elements that no rule keeps apart."""
    for name, side, xy in zip(SIDE_NAMES, (request.tx, request.rx), layout, strict=True):
        if side.free and not (side.min_spacing or side.element_size) and len(xy) > 1:
            apart = np.hypot(*(xy[:, None] - xy).T)[np.triu_indices(len(xy), 1)].min()
            if apart < _TOO_CLOSE:
                yield (
                    f"Two {name} elements are only {apart:.2f} wavelengths apart, too close for real "
                    "antennas. "
                    f"Give {name}.element_size or {name}.min_spacing."
                )


def about_given_layout(tx: Floats, rx: Floats, metrics: Metrics) -> list[str]:
    warnings = [
        f"Two {name} elements share a position. Is one listed twice?"
        for name, xy in (("TX", tx), ("RX", rx))
        if len(distinct(xy)) < len(xy)
    ]
    if metrics.merged is not None:
        warnings.append(
            f"Only {metrics.distinct_virtual_count} of the {metrics.virtual_count} virtual channels are "
            "distinct. The metrics count them all; metrics.merged has the beam with overlaps averaged."
        )
    if metrics.peak_sidelobe_db is not None and metrics.peak_sidelobe_db > _GRATING_DB:
        warnings.append(
            f"A grating lobe at {metrics.peak_sidelobe_db:.1f} dB makes some directions in the field of view "
            "look alike. See metrics.unambiguous_fov_deg, and check that fov_deg is a half angle."
        )
    return warnings


def about_broken_rules(broken: list[BrokenRule]) -> Iterator[str]:
    if broken:
        first = broken[0]
        yield (
            f"The layout breaks a rule: {first.side} {first.element} {first.detail}. "
            "broken_rules lists them all."
        )
