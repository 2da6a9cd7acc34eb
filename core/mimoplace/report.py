"""Turns a layout into what the user reads: positions in their unit, figures and warnings."""

import numpy as np

from mimoplace.analysis.metrics import measure
from mimoplace.legality import check_layout
from mimoplace.monitor import Monitor
from mimoplace.pattern import decibels
from mimoplace.problem.model import RX, SIDE_NAMES, TX, Layout, Problem
from mimoplace.problem.sites import fixed_sites, show, site_positions
from mimoplace.region import LagGrid, LagWindow
from mimoplace.schema.methods import MethodName
from mimoplace.schema.metrics import Metrics
from mimoplace.schema.objectives import DEFAULT_FOV_DEG, CoherenceObjective, SidelobeObjective
from mimoplace.schema.placement import PlacementRequest
from mimoplace.schema.results import PlacedSide, Placement, PlacementResult, StopReason
from mimoplace.units import unit_slip, wavelength_in
from mimoplace.version import __version__

_MUCH_WORSE = 1.15
_TINY_RULE = 0.02  # wavelengths
_NOTABLE_SNAP = 1e-3


class Reporter:
    """Describes the layouts of one request (defaults filled in). Each passes the last check first."""

    def __init__(self, request: PlacementRequest, problem: Problem) -> None:
        self._request, self._problem = request, problem
        self._positions = site_positions(request.tx), site_positions(request.rx)
        self._wavelength = wavelength_in(request.unit, request.frequency_hz)

    def placement(self, layout: Layout, coherence: float) -> Placement:
        numbers = [sites.numbers[chosen] for sites, chosen in zip(self._problem.sides, layout, strict=True)]
        tx, rx = (
            PlacedSide(
                indices=numbers[side].tolist(), positions=self._positions[side][numbers[side]].tolist()
            )
            for side in (TX, RX)
        )
        check_layout(self._request, tx, rx)
        return Placement(tx=tx, rx=rx, unit=self._request.unit, coherence=coherence)

    def result(self, monitor: Monitor, method: MethodName, reason: StopReason) -> PlacementResult:
        assert monitor.best is not None
        best = self.placement(monitor.best, monitor.coherence)
        off_grid = self._off_grid_coherence(monitor.best, best.coherence)
        virtual = np.array(best.tx.positions)[:, None] + np.array(best.rx.positions)
        warnings = [
            *self._request_warnings(),
            *monitor.warnings,
            *self._layout_warnings(monitor.best, best.coherence, off_grid),
        ]
        return PlacementResult(
            **dict(best),
            coherence_db=decibels(best.coherence),
            off_grid_coherence=off_grid,
            # At the bound, rounding could otherwise put the coherence a hair below it.
            lower_bound=min(self._problem.lower_bound, best.coherence)
            if monitor.at_bound
            else self._problem.lower_bound,
            optimal=reason == "proved" or monitor.at_bound or self._problem.settled,
            method=method,
            stop_reason=reason,
            virtual=virtual.reshape(-1, 2).tolist(),
            metrics=self._metrics(best),
            warnings=warnings,
            seconds=monitor.seconds,
            version=__version__,
        )

    def _metrics(self, placement: Placement) -> Metrics:
        objective = self._request.objective
        fov_deg = objective.fov_deg if isinstance(objective, SidelobeObjective) else DEFAULT_FOV_DEG
        tx, rx = (np.array(side.positions) / self._wavelength for side in (placement.tx, placement.rx))
        return measure(tx, rx, fov_deg, self._wavelength)

    def _off_grid_coherence(self, layout: Layout, coherence: float) -> float | None:
        if not isinstance(self._request.objective, CoherenceObjective):
            return None
        region = self._problem.region
        if not isinstance(region, LagGrid):
            return coherence
        return max(self._problem.peak(layout, region.between()).value, coherence)

    def _layout_warnings(self, layout: Layout, coherence: float, off_grid: float | None) -> list[str]:
        warnings = []
        if coherence > 0.999:
            warnings.append("Some directions cannot be told apart at all: use more elements or other sites.")
        if off_grid is not None and off_grid > _MUCH_WORSE * coherence + 1e-6:
            warnings.append(
                f"Between the grid's directions the coherence reaches {off_grid:.3f}, against "
                f'{coherence:.3f} on them. Real targets lie anywhere: set "off_grid": true in the objective '
                "to optimise for that."
            )
        region = self._problem.region
        if isinstance(self._request.objective, SidelobeObjective) and isinstance(region, LagWindow):
            peak = self._problem.peak(layout)
            inwards = 0.999 * np.array([peak.du, peak.dv])
            if coherence > 0.5 and not region.includes(inwards[:1], inwards[1:])[0]:
                warnings.append(
                    "The highest value lies at the resolution limit, on the skirt of the main lobe. "
                    "A coarser resolution_deg or wider sites would lower it."
                )
        return warnings

    def _request_warnings(self) -> list[str]:
        request, wavelength = self._request, self._wavelength
        warnings = []
        lengths = {"min_tx_rx_spacing": request.min_tx_rx_spacing}
        for name, side, positions in zip(SIDE_NAMES, (request.tx, request.rx), self._positions, strict=True):
            lengths[f"{name}.min_spacing"] = side.min_spacing
            lengths[f"{name}.element_size"] = max(side.element_size or (0.0,))
            for point, site in zip(side.fixed, fixed_sites(name, side, positions, wavelength), strict=True):
                if np.hypot(*(positions[site] - point)) > _NOTABLE_SNAP * wavelength:
                    warnings.append(
                        f"The fixed {name} element {show(point)} was taken as site {site} "
                        f"at {show(positions[site])}."
                    )
        for number, area in enumerate(request.keep_out):
            lengths[f"The size of keep_out {number}"] = max(area.x[1] - area.x[0], area.y[1] - area.y[0])
        return warnings + [
            unit_slip(what, length, request.unit, wavelength)
            for what, length in lengths.items()
            if length and length < _TINY_RULE * wavelength
        ]
