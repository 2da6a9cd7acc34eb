"""`evaluate`: from a layout to its figures."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from mimoplace.analysis.metrics import View, measure, virtual_array
from mimoplace.analysis.recovery import simulate_recovery
from mimoplace.analysis.request import (
    band_spread,
    in_wavelengths,
    positions_of,
    prepare_evaluation,
    trial_count,
)
from mimoplace.analysis.tolerance import simulate_tolerance
from mimoplace.blas import one_thread
from mimoplace.board.legality import broken_rules
from mimoplace.progress import Observer, Stopped
from mimoplace.radar.correlation import decibels, highest_peak
from mimoplace.radar.elements import cuts_of
from mimoplace.radar.lags import across_band, region_of, window_of
from mimoplace.radar.units import wavelength_in
from mimoplace.report.feeds import placed_side
from mimoplace.report.warnings.layout import about_blindness, about_broken_rules, about_given_layout
from mimoplace.schema.base import as_pair
from mimoplace.schema.evaluation import AtCentre, EvaluationRequest, EvaluationResult, RecoveryPoint
from mimoplace.schema.objectives import CoherenceObjective
from mimoplace.schema.parsing import parse
from mimoplace.schema.results import Progress
from mimoplace.version import __version__

_MOST_BROKEN_RULES = 1000


def evaluate(
    request: EvaluationRequest | Mapping[str, Any], *, observer: Observer | None = None
) -> EvaluationResult:
    """Scores the layout in `request`.

    Args:
        request: An `EvaluationRequest`, or the same as a dict. What `read` returns will do: its `warnings`
            are passed on to the result.
        observer: Called on this thread with a `Progress` as the simulations advance. If it returns True,
            they stop, and the result holds those that were finished.

    Raises:
        InvalidRequestError: The request is malformed; its `errors` say what to change.
    """
    file_warnings = []
    if isinstance(request, Mapping) and isinstance(request.get("warnings"), list):
        request = dict(request)
        file_warnings = list(map(str, request.pop("warnings")))
    request = prepare_evaluation(parse(EvaluationRequest, request))
    with one_thread("evaluate"):
        return _evaluate(request, observer, file_warnings)


def _evaluate(
    request: EvaluationRequest, observer: Observer | None, file_warnings: list[str]
) -> EvaluationResult:
    assert request.fov_deg is not None
    wavelength, spread = wavelength_in(request.unit, request.frequency_hz), band_spread(request)
    tx, rx = in_wavelengths(request)
    cuts = cuts_of(request.tx.pattern, request.rx.pattern)
    region = None if request.objective is None else region_of(request.objective, cuts)
    sides = [placed_side(request, name, positions_of(getattr(request, name))) for name in ("tx", "rx")]
    broken = list(itertools.islice(broken_rules(request, *sides), _MOST_BROKEN_RULES))

    metrics = measure(tx, rx, View(request.fov_deg, spread, cuts), wavelength)
    coherence = off_grid = at_centre = None
    if region is not None:
        coherence = highest_peak(tx, rx, across_band(region, spread)).value
        if isinstance(request.objective, CoherenceObjective):
            off_grid = max(highest_peak(tx, rx, across_band(window_of(region), spread)).value, coherence)
    if spread:
        centre = None if region is None else highest_peak(tx, rx, region).value
        at_centre = AtCentre(
            coherence=centre, metrics=measure(tx, rx, View(request.fov_deg, cuts=cuts), wavelength)
        )

    done = 0

    def advance(trials: int) -> None:
        nonlocal done
        done += trials
        if observer is not None and observer(Progress(fraction=done / trial_count(request))) is True:
            raise Stopped("cancelled")

    tolerance, cancelled = None, False
    recovery: list[RecoveryPoint] = []
    try:
        if request.tolerance is not None and region is not None:
            rng = np.random.default_rng(request.seed)
            band = across_band(region, spread)
            tolerance = simulate_tolerance(tx, rx, band, request.tolerance, wavelength, rng, advance)
        if request.recovery is not None:
            x, azimuth = virtual_array(tx, rx)[:, 0], as_pair(request.fov_deg)[0]
            recovery.extend(simulate_recovery(x, azimuth, request.recovery, request.seed, advance))
    except Stopped:
        cancelled = True

    return EvaluationResult(
        unit=request.unit,
        virtual=virtual_array(positions_of(request.tx), positions_of(request.rx)).tolist(),
        metrics=metrics,
        coherence=coherence,
        coherence_db=None if coherence is None else decibels(coherence),
        off_grid_coherence=off_grid,
        at_centre=at_centre,
        tolerance=tolerance,
        recovery=None if request.recovery is None else recovery,
        broken_rules=broken,
        stop_reason="cancelled" if cancelled else "completed",
        warnings=[
            *file_warnings,
            *about_broken_rules(broken),
            *about_given_layout(tx, rx, metrics),
            *about_blindness(coherence),
        ],
        version=__version__,
    )
