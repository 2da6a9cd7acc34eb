"""Turns a layout into what the user reads: positions in their unit, figures and warnings."""

import contextlib
from dataclasses import replace

import numpy as np

from mimoplace.analysis.metrics import View, measure, unless_stopped
from mimoplace.analysis.tapers import apply_taper
from mimoplace.arrays import Floats
from mimoplace.board.legality import check_layout, first_fault
from mimoplace.board.shapes import bounds_of
from mimoplace.board.sites import Sites, site_positions
from mimoplace.board.spacing import RX, SIDE_NAMES, TOUCH, TX
from mimoplace.board.structure_legality import channels_of
from mimoplace.methods.monitor import Monitor
from mimoplace.problem.model import Layout, Problem, RoutedLayout
from mimoplace.progress import Stopped, watched
from mimoplace.radar.correlation import decibels
from mimoplace.radar.lags import window_of
from mimoplace.radar.virtual import virtual_array
from mimoplace.radar_terms import band_spread, cuts_of, region_of, wavelength_in
from mimoplace.report.feeds import placed_side, rounded
from mimoplace.report.verdict import judged
from mimoplace.report.warnings.band import about_missing_band
from mimoplace.report.warnings.layout import about_touching
from mimoplace.report.warnings.methods import SETBACKS
from mimoplace.report.warnings.objective import Outcome, about_objective
from mimoplace.report.warnings.processing import about_taper, about_unfinished
from mimoplace.report.warnings.request import about_narrow_elements, about_request
from mimoplace.report.warnings.start import about_start
from mimoplace.schema.methods import MethodName
from mimoplace.schema.metrics import AtCentre
from mimoplace.schema.objectives import DEFAULT_FOV_DEG, CoherenceObjective, SidelobeObjective
from mimoplace.schema.placement import PlacementRequest, Side
from mimoplace.schema.results import PlacedSide, Placement, PlacementResult, StopReason
from mimoplace.schema.shapes import Rectangle
from mimoplace.version import __version__


class Reporter:
    """Describes the layouts of one request (defaults filled in). Each passes the last check first."""

    def __init__(self, request: PlacementRequest, problem: Problem) -> None:
        self._request, self._problem = request, problem
        self._sites = [None if side.free else site_positions(side) for side in (request.tx, request.rx)]
        self._wavelength = wavelength_in(request.unit, request.frequency_hz)
        self._start_fault: str | None = None

    def placement(self, layout: Layout, coherence: float) -> Placement:
        tx, rx = (self._placed(side, layout) for side in (TX, RX))
        check_layout(self._request, tx, rx)
        return Placement(tx=tx, rx=rx, unit=self._request.unit, coherence=coherence)

    def accepts_start(self, layout: Layout) -> bool:
        """Whether the request's start, as this `layout`, is legal. If not, the result has a warning."""
        self._start_fault = first_fault(self._request, self._placed(TX, layout), self._placed(RX, layout))
        return self._start_fault is None

    def _placed(self, side: int, layout: Layout) -> PlacedSide:
        """In the order of their sites, or else of their start, or else from left to right."""
        name, usable, sites, numbers = SIDE_NAMES[side], self._problem.sides[side], self._sites[side], None
        if sites is None:
            positions = self._free_positions(getattr(self._request, name), layout[side])
            order = np.lexsort(positions.T[::-1])
        else:
            assert isinstance(usable, Sites)
            rows = usable.numbers[usable.rows_at(layout[side])]
            positions, order, numbers = sites[rows], np.argsort(rows), np.sort(rows).tolist()
        start, entries = self._problem.start, None
        if start is not None and getattr(self._request, name).start:
            entries = start.pairs(side, layout[side])[1]
            order = np.argsort(entries) if sites is None else order
        first = side * len(layout[TX])
        lines = [layout.lines[first + n] for n in order] if isinstance(layout, RoutedLayout) else None
        placed = placed_side(self._request, name, positions[order], numbers, lines)
        return (
            placed
            if entries is None
            else placed.model_copy(update={"start_indices": entries[order].tolist()})
        )

    def _free_positions(self, side: Side, xy: Floats) -> Floats:
        """In the request's unit. What the request gave comes back to the last digit."""
        positions = rounded(xy, self._wavelength)
        if isinstance(side.area, Rectangle):
            inside = np.clip(positions, *bounds_of(side.area))
            positions = np.where(np.abs(inside - positions) < TOUCH * self._wavelength, inside, positions)
        for point in (*(side.start or ()), *side.fixed):
            nearest = (offsets := np.hypot(*(positions - point).T)).argmin()
            if offsets[nearest] < TOUCH * self._wavelength:
                positions[nearest] = point
        return positions

    def result(
        self, monitor: Monitor, layout: Layout, coherence: float, method: MethodName, reason: StopReason
    ) -> PlacementResult:
        request, objective, watch = self._request, self._request.objective, monitor.watch
        assert objective is not None
        best = self.placement(layout, coherence)
        off_grid = self._off_grid_coherence(layout, coherence)
        positions = np.array(best.tx.positions), np.array(best.rx.positions)
        tx, rx = (xy / self._wavelength for xy in positions)
        fov_deg = objective.fov_deg if isinstance(objective, SidelobeObjective) else DEFAULT_FOV_DEG
        spread = band_spread(request.bandwidth_hz, request.frequency_hz)
        view = View(fov_deg, spread, cuts_of(request.tx.pattern, request.rx.pattern))
        about_lobes: list[str] = []
        with watched(watch.check_with_grace):
            metrics = measure(tx, rx, view, self._wavelength)
            at_centre = self._at_centre((tx, rx), view) if spread else None
            with contextlib.suppress(Stopped):
                outcome = Outcome(objective, self._problem, (tx, rx), coherence, off_grid, metrics, view)
                about_lobes += about_objective(outcome)
                about_lobes += about_missing_band(request, outcome)
            # An optimal taper can use up any grace, so it comes last. The problem's own region may be
            # folded by a symmetry of its sites, which weights keep.
            taper = apply_taper(request.taper, tx, rx, view, self._problem.region, watch)
        warnings = [
            *about_request(request),
            *about_start(request, self._problem, self._start_fault),
            *about_narrow_elements(request, metrics),
            *(SETBACKS[setback] for setback in monitor.setbacks),
            *about_lobes,
            *about_touching(request, positions[TX], positions[RX], self._wavelength),
            *about_taper(request.taper, taper, metrics),
            *about_unfinished(watch, placed=True),
        ]
        result = PlacementResult(
            **dict(best),
            coherence_db=decibels(best.coherence),
            off_grid_coherence=off_grid,
            # At the bound, rounding could otherwise put the coherence a hair below it.
            lower_bound=min(self._problem.lower_bound, best.coherence)
            if monitor.at_bound
            else self._problem.lower_bound,
            optimal=monitor.proved or monitor.at_bound or self._problem.settled,
            method=method,
            stop_reason="cancelled" if watch.reason == "cancelled" else reason,
            virtual=virtual_array(*positions).tolist(),
            structure=channels_of(request, *positions),
            metrics=metrics,
            at_centre=at_centre,
            taper=taper,
            warnings=warnings,
            seconds=watch.seconds,
            seed=self._request.seed,
            version=__version__,
        )
        return judged(result, request.requirements)

    def _at_centre(self, layout: Layout, view: View) -> AtCentre:
        assert self._request.objective is not None
        region = region_of(self._request.objective, view.cuts)
        coherence = unless_stopped(lambda: self._problem.peak(layout, region).value)
        metrics = measure(*layout, replace(view, spread=0.0), self._wavelength)
        return AtCentre(coherence=coherence, metrics=metrics)

    def _off_grid_coherence(self, layout: Layout, coherence: float) -> float | None:
        if not isinstance(self._request.objective, CoherenceObjective):
            return None
        if self._request.objective.off_grid:
            return coherence
        return max(self._problem.peak(layout, window_of(self._problem.region)).value, coherence)
