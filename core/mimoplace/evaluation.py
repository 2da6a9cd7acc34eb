"""`evaluate`: from a layout to its figures."""

import contextlib
import itertools
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from mimoplace.analysis.built.array import BuiltArray
from mimoplace.analysis.built.figures import as_built
from mimoplace.analysis.metrics import View, measure, unless_stopped
from mimoplace.analysis.near_field import near_field
from mimoplace.analysis.recovery import DirectionGrid, simulate_recovery
from mimoplace.analysis.request import in_wavelengths, positions_of, prepare_evaluation, trial_count
from mimoplace.analysis.tapers import apply_taper, load_taper
from mimoplace.analysis.tolerance import simulate_tolerance
from mimoplace.blas import one_thread
from mimoplace.board.legality import broken_rules, check_lines
from mimoplace.board.lines import Line, line_rules
from mimoplace.board.spacing import SIDE_NAMES
from mimoplace.board.structure_legality import channels_of
from mimoplace.progress import Observer, Stopped, Watch, watched
from mimoplace.radar.beam import Beam
from mimoplace.radar.correlation import Peak, decibels, peak_of
from mimoplace.radar.lags import Region, across_band, window_of
from mimoplace.radar.virtual import virtual_array
from mimoplace.radar_terms import band_spread, cuts_of, region_of, wavelength_in
from mimoplace.report.feeds import placed_side
from mimoplace.report.verdict import judged
from mimoplace.report.warnings.layout import about_broken_rules, about_overlaps
from mimoplace.report.warnings.lobes import about_blindness, about_given_ghost, about_grating_lobe
from mimoplace.report.warnings.processing import about_near_field, about_taper, about_unfinished
from mimoplace.report.warnings.request import about_given_unit, about_narrow_elements, about_unused_pattern
from mimoplace.report.warnings.responses import about_false_peak, about_responses
from mimoplace.schema.evaluation import (
    AtCentre,
    BrokenRule,
    EvaluationRequest,
    EvaluationResult,
    RecoveryPoint,
    Spread,
)
from mimoplace.schema.feeds import Routes
from mimoplace.schema.metrics import Metrics
from mimoplace.schema.objectives import CoherenceObjective, SidelobeObjective
from mimoplace.schema.parsing import parse
from mimoplace.version import __version__

_MOST_BROKEN_RULES = 1000
_GRACE_S = 0.3


def evaluate(
    request: EvaluationRequest | Mapping[str, Any], *, observer: Observer | None = None
) -> EvaluationResult:
    """Scores the layout in `request`.

    Args:
        request: An `EvaluationRequest`, or the same as a dict. What `read` returns will do: its `warnings`
            are passed on to the result.
        observer: Called on this thread with a `Progress` as the simulations advance, and otherwise about ten
            times a second. If it returns True, the work stops, and the result holds what was finished.

    Raises:
        InvalidRequestError: The request is malformed; its `errors` say what to change.
    """
    request = prepare_evaluation(parse(EvaluationRequest, request))
    load_taper(request.taper)
    if request.tx.responses or request.rx.responses:
        import_module("scipy.interpolate")  # off the clock
    if request.feeds:
        import_module("mimoplace.routing.router").load()
    with one_thread("evaluate"):
        return judged(_Evaluation(request, observer).result(), request.requirements)


class _Evaluation:
    """The steps for one request, whose defaults are filled in. Lengths are in wavelengths."""

    def __init__(self, request: EvaluationRequest, observer: Observer | None) -> None:
        assert request.fov_deg is not None
        self._request = request
        self._wavelength = wavelength_in(request.unit, request.frequency_hz)
        self._tx, self._rx = in_wavelengths(request)
        self._beam = Beam.two_way(self._tx, self._rx)
        spread = band_spread(request.bandwidth_hz, request.frequency_hz)
        self._view = View(request.fov_deg, spread, cuts_of(request.tx.pattern, request.rx.pattern))
        self._region = region_of(request.objective, self._view.cuts) if request.objective else None
        self._band = self._region and across_band(self._region, self._view.spread)
        self._built = BuiltArray.of(request, self._tx, self._rx)
        self._watch = Watch(observer, request.time_limit_s, _GRACE_S)
        self._trials, self._trials_done = trial_count(request), 0

    def result(self) -> EvaluationResult:
        request, tx, rx, watch = self._request, self._tx, self._rx, self._watch
        warnings = list(request.warnings)
        with watched(watch.check_with_grace):
            lines, unfed = unless_stopped(self._route) or (None, [])
            sides = [
                placed_side(request, name, positions_of(getattr(request, name)), lines=lines and lines[side])
                for side, name in enumerate(SIDE_NAMES)
            ]
            if lines:
                check_lines(request, *sides)
            broken = [
                *itertools.islice(broken_rules(request, *sides), _MOST_BROKEN_RULES - len(unfed)),
                *unfed,
            ]
            peak = self._peak(self._band)
            metrics = measure(tx, rx, self._view, self._wavelength)
            warnings += [*about_broken_rules(broken), *about_unused_pattern(request, request.objective)]
            warnings += [*about_narrow_elements(request, metrics), *self._about_layout(metrics, peak)]
            off_grid, at_centre = self._off_grid(peak), self._at_centre()
            near = None
            if request.range_m is not None:
                metre = 1 / wavelength_in("m", request.frequency_hz)
                near = unless_stopped(partial(near_field, tx, rx, request.range_m * metre, self._view))
                far_field_m = metrics.far_field_distance / self._wavelength / metre
                warnings += about_near_field(near, request.range_m, far_field_m)
            taper = apply_taper(request.taper, tx, rx, self._view, self._band, watch)
        warnings += [*about_taper(request.taper, taper, metrics), *about_unfinished(watch, placed=False)]

        # A time limit that passed while the last figures were finished has cost nothing.
        reason = watch.reason if watch.cuts or watch.reason == "cancelled" else None
        built = tolerance = None
        recovery: list[RecoveryPoint] = []
        try:
            with watched(watch.check):
                if self._built:
                    warnings += about_responses(request, self._built)
                    # Without the patterns: responses tell nothing of what lies out of view.
                    region = region_of(request.objective) if request.objective else None
                    built = as_built(self._built, region, taper.weights if taper else None)
                    warnings += about_false_peak(built)
                tolerance = self._tolerance()
                self._recover(recovery)
        except Stopped as stop:
            reason = stop.reason

        return EvaluationResult(
            unit=request.unit,
            virtual=virtual_array(positions_of(request.tx), positions_of(request.rx)).tolist(),
            structure=channels_of(request, positions_of(request.tx), positions_of(request.rx)),
            metrics=metrics,
            coherence=peak and peak.value,
            coherence_db=peak and decibels(peak.value),
            off_grid_coherence=off_grid,
            at_centre=at_centre,
            tolerance=tolerance,
            recovery=None if request.recovery is None else recovery,
            taper=taper,
            near_field=near,
            as_built=built,
            routes=lines and Routes(tx=sides[0].routes, rx=sides[1].routes),
            broken_rules=broken,
            stop_reason=reason or "completed",
            warnings=warnings,
            version=__version__,
        )

    def _route(self) -> tuple[tuple[list[Line], list[Line]] | None, list[BrokenRule]]:
        """With `feeds`: the lines of each side, or else the antennas that cannot be fed."""
        xy, counts = np.vstack([self._tx, self._rx]), (len(self._tx), len(self._rx))
        if (rules := line_rules(self._request, counts, self._wavelength)) is None:
            return None, []
        from mimoplace.report.unfed import unfed_antennas  # these two need numba
        from mimoplace.routing.router import Router

        router = Router(rules, counts, self._request.seed)
        routing = router.route(xy)
        if routing.faults:
            return None, list(unfed_antennas(self._request, router, routing, xy, self._wavelength))
        lines = router.drawn(routing)
        return (lines[: counts[0]], lines[counts[0] :]), []

    def _peak(self, region: Region | None) -> Peak | None:
        return unless_stopped(partial(peak_of, self._beam, region)) if region else None

    def _off_grid(self, peak: Peak | None) -> float | None:
        if not (peak and self._region and isinstance(self._request.objective, CoherenceObjective)):
            return None
        between = self._peak(across_band(window_of(self._region), self._view.spread))
        return between and max(between.value, peak.value)

    def _at_centre(self) -> AtCentre | None:
        if not self._view.spread:
            return None
        peak = self._peak(self._region)
        metrics = measure(self._tx, self._rx, replace(self._view, spread=0.0), self._wavelength)
        return AtCentre(coherence=peak and peak.value, metrics=metrics)

    def _about_layout(self, metrics: Metrics, peak: Peak | None) -> list[str]:
        objective, view = self._request.objective, self._view
        warnings = list(about_overlaps(self._tx, self._rx, metrics))
        slips = list(about_given_unit(self._request, self._tx, self._rx, metrics))
        lobes: list[str] = []
        with contextlib.suppress(Stopped):
            lobes += about_grating_lobe(self._beam, metrics, view, odd_unit=bool(slips))
            if peak and not lobes:
                fov_deg = objective.fov_deg if isinstance(objective, SidelobeObjective) else 90.0
                lobes += about_blindness(self._beam, peak, replace(view, fov_deg=fov_deg))
            lobes += about_given_ghost(self._beam, metrics, peak and peak.value, view)
        return slips + warnings + lobes

    def _advance(self, trials: int) -> None:
        self._trials_done += trials
        self._watch.fraction = self._trials_done / self._trials
        self._watch.report()
        self._watch.check()

    def _tolerance(self) -> Spread | None:
        errors = self._request.tolerance
        if errors is None or self._band is None:
            return None
        rng = np.random.default_rng(self._request.seed)
        return simulate_tolerance(
            self._tx, self._rx, self._view, self._band, errors, self._wavelength, rng, self._advance
        )

    def _recover(self, points: list[RecoveryPoint]) -> None:
        """Adds each point as it is finished."""
        if (options := self._request.recovery) is not None:
            grid, virtual = DirectionGrid.of(options, self._view.fov_deg), virtual_array(self._tx, self._rx)
            points += simulate_recovery(virtual, grid, options, self._request.seed, self._advance)
