"""`evaluate`: from a layout to its figures."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mimoplace.analysis.checks import (
    band_spread,
    in_wavelengths,
    positions_of,
    prepare_evaluation,
    trial_count,
)
from mimoplace.analysis.metrics import distinct, measure, virtual_array
from mimoplace.analysis.recovery import simulate_recovery
from mimoplace.analysis.tolerance import simulate_tolerance
from mimoplace.arrays import Floats
from mimoplace.blas import one_thread
from mimoplace.cautions import about_blindness
from mimoplace.monitor import Observer, Stopped
from mimoplace.pattern import decibels, highest_peak
from mimoplace.region import across_band, region_of, window_of
from mimoplace.schema.base import as_pair
from mimoplace.schema.evaluation import AtCentre, EvaluationRequest, EvaluationResult, RecoveryPoint
from mimoplace.schema.metrics import Metrics
from mimoplace.schema.objectives import CoherenceObjective
from mimoplace.schema.parsing import parse
from mimoplace.schema.results import Progress
from mimoplace.units import wavelength_in
from mimoplace.version import __version__

_GRATING_DB = -1.0


def evaluate(
    request: EvaluationRequest | Mapping[str, Any], *, observer: Observer | None = None
) -> EvaluationResult:
    """Scores the layout in `request`.

    Args:
        request: An `EvaluationRequest`, or the same as a dict.
        observer: Called on this thread with a `Progress` as the simulations advance. If it returns True,
            they stop, and the result holds those that were finished.

    Raises:
        InvalidRequestError: The request is malformed; its `errors` say what to change.
    """
    request = prepare_evaluation(parse(EvaluationRequest, request))
    with one_thread("evaluate"):
        return _evaluate(request, observer)


def _evaluate(request: EvaluationRequest, observer: Observer | None) -> EvaluationResult:
    assert request.fov_deg is not None
    wavelength, spread = wavelength_in(request.unit, request.frequency_hz), band_spread(request)
    tx, rx = in_wavelengths(request)
    region = None if request.objective is None else region_of(request.objective)

    metrics = measure(tx, rx, request.fov_deg, wavelength, spread)
    coherence = off_grid = at_centre = None
    if region is not None:
        coherence = highest_peak(tx, rx, across_band(region, spread)).value
        if isinstance(request.objective, CoherenceObjective):
            off_grid = max(highest_peak(tx, rx, across_band(window_of(region), spread)).value, coherence)
    if spread:
        centre = None if region is None else highest_peak(tx, rx, region).value
        at_centre = AtCentre(coherence=centre, metrics=measure(tx, rx, request.fov_deg, wavelength))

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
        stop_reason="cancelled" if cancelled else "completed",
        warnings=[*_warnings(tx, rx, metrics), *about_blindness(coherence)],
        version=__version__,
    )


def _warnings(tx: Floats, rx: Floats, metrics: Metrics) -> list[str]:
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
