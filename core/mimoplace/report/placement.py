"""Turns a layout into what the user reads: positions in their unit, figures and warnings."""

import numpy as np

from mimoplace.analysis.metrics import measure, virtual_array
from mimoplace.board.legality import check_layout
from mimoplace.board.sites import site_positions
from mimoplace.board.spacing import RX, TX
from mimoplace.methods.monitor import Monitor
from mimoplace.problem.model import Layout, Problem
from mimoplace.radar.correlation import decibels
from mimoplace.radar.lags import LagGrid
from mimoplace.radar.units import wavelength_in
from mimoplace.report.warnings.layout import about_layout
from mimoplace.report.warnings.methods import SETBACKS
from mimoplace.report.warnings.request import about_request
from mimoplace.schema.methods import MethodName
from mimoplace.schema.metrics import Metrics
from mimoplace.schema.objectives import DEFAULT_FOV_DEG, CoherenceObjective, SidelobeObjective
from mimoplace.schema.placement import PlacementRequest
from mimoplace.schema.results import PlacedSide, Placement, PlacementResult, StopReason
from mimoplace.version import __version__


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
        virtual = virtual_array(np.array(best.tx.positions), np.array(best.rx.positions))
        warnings = [
            *about_request(self._request),
            *(SETBACKS[setback] for setback in monitor.setbacks),
            *about_layout(self._request, self._problem, monitor.best, best.coherence, off_grid),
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
            virtual=virtual.tolist(),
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
