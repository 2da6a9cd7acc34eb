"""The shortcuts that large layouts take, and stopping on the way."""

import itertools
import sys

import numpy as np
import pytest
from scipy.ndimage import maximum_filter
from scipy.optimize import minimize

import mimoplace
from mimoplace import evaluation, progress, solve
from mimoplace.hosting import estimate_evaluation_size
from mimoplace.problem.build import build_problem
from mimoplace.problem.common_lobes import common_lobe
from mimoplace.problem.defaults import with_defaults
from mimoplace.radar import beam as beams
from mimoplace.radar import phasors
from mimoplace.radar.lags import LagWindow
from tests.core import truth
from tests.core.definitions import beam, db, layout, sidelobe


@pytest.fixture
def as_if_large(monkeypatch):
    """Small layouts take every path of large ones: float32, half the samples, many tiles, and a lattice."""
    monkeypatch.setattr(beams, "_SOME_WORK", 0)
    monkeypatch.setattr(beams, "_MUCH_WORK", 0)
    monkeypatch.setattr(phasors, "_TILE", 100)
    monkeypatch.setattr(phasors, "_MOST_DIRECT", 50)
    monkeypatch.setattr("mimoplace.radar.correlation._SURE_WORK", 0)


def highest_sidelobe_db(virtual, reach):
    """Dense samples, and a general optimiser from each of the highest."""
    ones, (du, dv) = np.ones(len(virtual)), (np.linspace(-far, far, 700) for far in reach)
    pattern = beam(virtual, ones, du, dv)
    tops = np.argwhere((pattern == maximum_filter(pattern, 3)) & (np.hypot(du[:, None], dv) > 0.01))
    starts = sorted(map(tuple, tops), key=pattern.__getitem__)[-6:]
    options = {"method": "Nelder-Mead", "bounds": [(-far, far) for far in reach], "tol": 1e-6}
    found = (
        minimize(lambda lag: -beam(virtual, ones, *lag[:, None])[0, 0], (du[i], dv[j]), **options)
        for i, j in starts
    )
    return db(-min(each.fun for each in found))


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 12))])
def test_the_coarse_pass_misses_no_lobe(as_if_large, seed):
    rng = np.random.default_rng(seed)
    tx, rx = (rng.uniform(0, 9, (count, 2)) for count in (14, 18))
    tx, rx = (np.round(xy * 2.5) / 2.5 if seed % 2 else xy for xy in (tx, rx))
    rx[1] = rx[0] + tx[1] - tx[0]  # two channels overlap
    result = mimoplace.evaluate(layout(tx, rx, fov_deg=[30, 20], objective=sidelobe([30, 20], [5.5, 5.5])))
    metrics, edges = result.metrics, np.sin(np.radians([30, 20]))
    for level, virtual, reach in [
        (metrics.peak_sidelobe_db, result.virtual, 2 * edges),
        (metrics.broadside_sidelobe_db, result.virtual, edges),
        (metrics.ghost_db, result.virtual, 1 + edges),
        (metrics.merged.peak_sidelobe_db, np.unique(np.round(result.virtual, 9), axis=0), 2 * edges),
    ]:
        assert level == pytest.approx(highest_sidelobe_db(virtual, reach), abs=2e-3)
    lags = truth.dense_lags(sidelobe([30, 20], [5.5, 5.5]), 40_000)
    assert 0 <= result.coherence_db - db((truth.factor(tx, lags) * truth.factor(rx, lags)).max()) + 1e-4 < 0.3


@pytest.mark.parametrize("pitch", [0, 0.5])
def test_the_lattice_gives_the_direct_sum(as_if_large, pitch):
    rng = np.random.default_rng(0)
    xy, weights = rng.uniform(-20, 20, (400, 2)), rng.uniform(0, 1, 400)
    xy = np.round(xy / pitch) * pitch if pitch else xy
    du, dv = np.linspace(-0.7, 0.9, 250), np.linspace(0, 0.5, 130)
    assert np.abs(beams.Beam.of_channels(xy, weights).map(du, dv) - beam(xy, weights, du, dv)).max() < 2e-6


@pytest.mark.parametrize("seed", range(20))
def test_a_common_lobe_is_the_shortest_of_the_sites_lattice(seed):
    rng = np.random.default_rng(seed)
    basis = rng.uniform(0.7, 3, 2) * np.array([[1, rng.uniform(-0.4, 0.4)], [rng.uniform(-0.4, 0.4), 1]])
    steps = np.vstack([np.eye(2), np.unique(rng.integers(2, 60, (12, 2)), axis=0), [[0, 0]]])
    stray = [[0.3141, 7.7182]] * (seed % 4 == 0)
    side = {"count": 3, "candidates": (steps @ basis).tolist() + stray}
    request = mimoplace.PlacementRequest(tx=side, rx=side, objective=sidelobe([1, 1], [1, 1]))
    lag = common_lobe(build_problem(with_defaults(request)), LagWindow((0.02, 0.02), (1.7, 1.7)))
    duals = [pair for pair in itertools.product(range(-3, 4), repeat=2) if any(pair)] @ np.linalg.inv(basis).T
    assert lag is None if stray else np.hypot(*lag) == pytest.approx(np.hypot(*duals.T).min())


@pytest.fixture
def no_grace(monkeypatch):
    """Every check reaches the observer, and a stop acts at once."""
    for module, name in ((evaluation, "_GRACE_S"), (progress, "REPORT_EVERY_S"), (solve, "_GRACE_S")):
        monkeypatch.setattr(module, name, -1)
    monkeypatch.setattr("mimoplace.analysis.tapers._FIGURES_S", -1)


EVERYTHING = layout(
    [[0, 0], [2, 0.5], [3, 0]],
    [0, 1, 2, 4.5],
    frequency_hz=77e9,
    bandwidth_hz=1e9,
    range_m=1,
    objective=sidelobe([40, 20], [8, 30]),
    taper={"name": "optimal"},
    tolerance={"phase_deg": 3, "trials": 1},
    recovery={"targets": [4], "snr_db": [10], "trials": 1, "refine": True},
)


def test_an_evaluation_stops_anywhere_and_reports_only_true_figures(no_grace):
    calls = itertools.count()
    whole = mimoplace.evaluate(EVERYTHING, observer=lambda progress: next(calls) < 0)
    total = next(calls)
    for last in [*np.geomspace(1, total - 1, 10).astype(int).tolist(), total - 10]:
        calls = itertools.count()
        part = mimoplace.evaluate(EVERYTHING, observer=lambda progress: next(calls) >= last)  # noqa: B023
        assert part.stop_reason == "cancelled" and next(calls) <= last + 3
        assert part.recovery == [] and part.tolerance in (None, whole.tolerance)
        assert part.coherence in (None, whole.coherence) and part.near_field in (None, whole.near_field)
        assert all(value in (None, getattr(whole.metrics, name)) for name, value in part.metrics)
        unfinished = any("before all figures" in warning for warning in part.warnings)
        assert unfinished or (part.metrics, part.taper) == (whole.metrics, whole.taper)


def test_an_evaluations_time_limit_keeps_quick_figures_and_ends_the_trials():
    request = layout([0, 2], [0, 0.5, 1, 1.5], recovery={"trials": 10**6}, time_limit_s=1e-6)
    result = mimoplace.evaluate(request)
    assert (result.stop_reason, result.recovery) == ("time_limit", [])
    assert result.metrics.peak_sidelobe_db == pytest.approx(-12.8, abs=0.01)
    assert mimoplace.evaluate({**request, "recovery": None}).stop_reason == "completed"


def test_a_placement_out_of_time_for_its_figures_says_so(no_grace):
    request = truth.linear(3, 4, 40, objective=sidelobe(50, 4), method={"name": "search", "moves": 1})
    out_of_time = solve.Checkpoint(mimoplace.place(request), 0.5, 600.0)
    tapered = mimoplace.PlacementRequest(**request, taper={"name": "optimal"})
    result = solve.solve_one(tapered, None, None, out_of_time)
    assert result.coherence == pytest.approx(truth.dense_peak(request, result), abs=1e-4)
    assert (result.metrics.peak_sidelobe_db, result.taper.weights) == (None, [1] * 12)
    assert any(warning.startswith("The time limit came before") for warning in result.warnings)


def test_a_watch_ends_with_its_block():
    def stop():
        raise progress.Stopped("cancelled")

    with pytest.raises(progress.Stopped), progress.watched(stop):
        progress.may_stop()
    progress.may_stop()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
@pytest.mark.parametrize("name", ["4 × 4, row", "64 × 64 on 175 × 175", "48 × 48, 300 targets"])
def test_the_memory_estimate_is_within_three_times_of_the_peak(name):
    from benchmarks.evaluations import CASES, estimate_mib, measured

    assert 1 <= estimate_mib(CASES[name]) / measured(CASES[name])[2] <= 3


def test_a_cross_of_256_by_256_needs_little_memory():
    line = np.arange(256) / 2
    request = mimoplace.EvaluationRequest(**layout(np.outer(line, (0, 1)), line))
    assert estimate_evaluation_size(request).memory_bytes < 3 * 88 * 2**20  # its measured peak
