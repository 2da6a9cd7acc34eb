"""Bandwidth, tolerance and recovery."""

import itertools
from math import comb, exp

import numpy as np
import pytest
from scipy.stats import binomtest, norm

import mimoplace
from mimoplace.analysis.recovery import matching_pursuit, wilson_interval
from tests.core import truth

SPARSE = {"tx": {"positions": [0, 8.5, 18, 27]}, "rx": {"positions": [0, 8, 31, 46.5]}}
FILLED = {"tx": {"positions": [0, 2, 4, 6]}, "rx": {"positions": [0, 0.5, 1, 1.5]}}
GRID = {"name": "coherence", "directions": 200}
SIDELOBE = {"name": "sidelobe", "fov_deg": 40, "resolution_deg": 8}


@pytest.mark.parametrize(
    "objective", [GRID, {**GRID, "directions": 21}, {**GRID, "off_grid": True}, SIDELOBE]
)
@pytest.mark.parametrize("bandwidth", [5e7, 1e9, 4e9])
def test_bandwidth_gives_the_worst_of_every_frequency(objective, bandwidth):
    request = {**SPARSE, "frequency_hz": 77e9, "objective": objective}
    result = mimoplace.evaluate({**request, "bandwidth_hz": bandwidth})
    tx, rx = (np.outer(SPARSE[side]["positions"], (1, 0)) for side in ("tx", "rx"))
    lags = truth.dense_lags(objective, 1500)
    scales = 1 + bandwidth / 77e9 * np.linspace(-0.5, 0.5, 201 if len(lags) < 1000 else 21)
    worst = max((truth.factor(tx * scale, lags) * truth.factor(rx * scale, lags)).max() for scale in scales)
    assert worst - 1e-6 <= result.coherence <= worst + 2e-3
    centre = mimoplace.evaluate(request)
    assert (result.at_centre.coherence, result.at_centre.metrics) == (centre.coherence, centre.metrics)
    assert result.metrics.peak_sidelobe_db >= centre.metrics.peak_sidelobe_db - 1e-5
    assert result.metrics.beamwidth_deg[0] > centre.metrics.beamwidth_deg[0]


def test_no_errors_give_no_spread():
    result = mimoplace.evaluate({**SPARSE, "objective": GRID, "tolerance": {"trials": 3}})
    assert (result.tolerance.mean, result.tolerance.std) == pytest.approx((result.coherence, 0), abs=1e-12)


@pytest.mark.parametrize("errors", [{"phase_deg": 10}, {"gain_db": 1}, {"position": 0.02}])
def test_the_spread_has_the_size_that_theory_gives(errors):
    # Two elements half a wavelength apart cancel at du = 1. An error e between them leaves |e| / 2.
    pair = {"tx": {"positions": [0]}, "rx": {"positions": [0, 0.5]}, "objective": {**GRID, "directions": 2}}
    spread = mimoplace.evaluate({**pair, "tolerance": {**errors, "trials": 2000}}).tolerance
    ((kind, size),) = errors.items()
    sigma = (
        np.sqrt(2)
        / 2
        * size
        * {"phase_deg": np.pi / 180, "gain_db": np.log(10) / 20, "position": 2 * np.pi}[kind]
    )
    assert spread.mean == pytest.approx(sigma * np.sqrt(2 / np.pi), rel=0.06)
    assert spread.p95 == pytest.approx(sigma * norm.ppf(0.975), rel=0.06)


def test_simulations_follow_the_seed():
    request = {
        **SPARSE,
        "objective": SIDELOBE,
        "tolerance": {"phase_deg": 5, "trials": 5},
        "recovery": {"trials": 20},
    }
    first, again, other = (mimoplace.evaluate({**request, "seed": seed}) for seed in (1, 1, 2))
    assert first == again
    assert first.tolerance != other.tolerance and first.recovery != other.recovery


def test_matching_pursuit_finds_the_best_support_when_coherence_guarantees_it():
    rng = np.random.default_rng(0)
    members = truth.data("tests/data/difference-sets.json")["sets"][4]["members"]  # coherence 0.19: K <= 3
    dictionary = np.exp(2j * np.pi * np.outer(np.arange(31), members) / 31)
    supports = np.array(list(itertools.combinations(range(31), 3)))[::9]
    amplitudes = rng.uniform(0.05, 1, supports.shape) * np.exp(2j * np.pi * rng.random(supports.shape))
    received = np.einsum("tk,tkc->tc", amplitudes, dictionary[supports])
    assert (np.sort(matching_pursuit(dictionary, received, 3)) == supports).all()


def test_detection_in_noise_matches_theory():
    # On an orthogonal grid, one target is found as often as noncoherent 16-FSK decodes a symbol.
    options = {"targets": [1], "snr_db": [-8, -4], "directions": 16, "trials": 4000}
    for point in mimoplace.evaluate({**FILLED, "fov_deg": 90, "recovery": options}).recovery:
        energy = 16 * 10 ** (point.snr_db / 10)
        expected = sum((-1) ** k * comb(15, k) / (k + 1) * exp(-energy * k / (k + 1)) for k in range(16))
        assert point.detection_rate == pytest.approx(expected, abs=0.025)
        assert point.detection_interval[0] < point.detection_rate < point.detection_interval[1]
        assert point.detected_rms_error_deg == 0 < point.rms_error_deg


def test_off_grid_targets_leave_the_error_of_rounding():
    options = {"targets": [1], "snr_db": [60], "directions": 100, "trials": 2000, "off_grid": True}
    (point,) = mimoplace.evaluate({**FILLED, "fov_deg": 10, "recovery": options}).recovery
    assert point.detection_rate == point.scene_rate == 1
    assert point.rms_error_deg == pytest.approx(np.degrees(0.02 / np.sqrt(12)), rel=0.05)


def one_point(board, **options):
    options = {"targets": [1], "snr_db": [60], "trials": 300, "off_grid": True, **options}
    (point,) = mimoplace.evaluate({"fov_deg": 10, **board, "recovery": options}).recovery
    return point


def test_an_oversampled_dictionary_rounds_less():
    point = one_point(FILLED, directions=100, oversampling=5, trials=1000)
    assert point.rms_error_deg == pytest.approx(np.degrees(0.004 / np.sqrt(12)), rel=0.05)


def test_refinement_reaches_the_cramer_rao_bound():
    bound = mimoplace.evaluate(FILLED).metrics.cramer_rao_deg[0] / 10
    assert one_point(FILLED, refine=True, snr_db=[20], trials=1000).rms_error_deg == pytest.approx(
        bound, rel=0.08
    )


def test_weak_targets_hide_in_the_noise_and_in_what_a_coarse_dictionary_leaves():
    board, scene = {**SPARSE, "fov_deg": 60}, {"targets": [2], "dynamic_range_db": 40, "oversampling": 2}
    assert (
        one_point(board, **scene).detection_rate
        < 0.85
        < 0.98
        < one_point(board, **scene, refine=True).detection_rate
    )
    # With orthogonal directions the second target is a symbol of 15-FSK, at an SNR anywhere in the range.
    energies = 16 * 10 ** (np.linspace(-30, 10, 401) / 10)
    second = sum(
        (-1) ** k * comb(14, k) / (k + 1) * np.exp(-energies * k / (k + 1)) for k in range(15)
    ).mean()
    scene |= {"oversampling": 1, "off_grid": False, "directions": 16, "snr_db": [10], "trials": 2000}
    assert one_point({**FILLED, "fov_deg": 90}, **scene).detection_rate == pytest.approx(
        (1 + second) / 2, abs=0.02
    )


def test_targets_in_elevation():
    column = [[0, y] for y in (0, 0.5, 1, 1.5)]
    plane = {"tx": {"positions": column}, "rx": {"positions": [0, 0.5, 1, 1.5, 2, 2.5]}, "fov_deg": [4, 4]}
    bounds = np.array(mimoplace.evaluate(plane).metrics.cramer_rao_deg) / 10
    options = {"elevation": True, "directions": 40, "elevation_directions": 40, "snr_db": [20]}
    assert one_point(plane, **options, refine=True).rms_error_deg == pytest.approx(np.hypot(*bounds), rel=0.1)
    # Rows a wavelength apart cannot tell v from v + 1, so half the picks are at the wrong elevation.
    aliased = {**plane, "tx": {"positions": (2 * np.array(column)).tolist()}, "fov_deg": [1, 90]}
    options |= {"elevation_directions": 8, "off_grid": False}
    assert one_point(aliased, **options).detection_rate == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize("hits", [0, 3, 40])
def test_wilson_interval(hits):
    assert wilson_interval(hits / 40, 40) == pytest.approx(
        tuple(binomtest(hits, 40).proportion_ci(method="wilson")), abs=1e-6
    )


def test_cancelling_keeps_the_finished_points():
    request = {**SPARSE, "recovery": {"targets": [1, 2], "snr_db": [0, 10], "trials": 10}}
    result = mimoplace.evaluate(request, observer=lambda progress: progress.fraction > 0.6)
    assert result.stop_reason == "cancelled"
    assert result.recovery == mimoplace.evaluate(request).recovery[:2]


@pytest.mark.parametrize(
    ("changes", "pointer", "hint"),
    [
        ({"tx": {"positions": []}}, "/tx/positions", "at least 1"),
        ({"tx": {"positions": [0, [1, "2"]]}}, "/tx/positions/1/1", "without quotes"),
        ({"tx": {"position": [0]}}, "/tx/position", 'Did you mean "positions"'),
        ({"bandwidth_hz": 4e9}, "/frequency_hz", "add frequency_hz"),
        ({"bandwidth_hz": 4, "frequency_hz": 77e9}, "/bandwidth_hz", "4e9"),
        ({"bandwidth_hz": 2e9, "frequency_hz": 1e9}, "/bandwidth_hz", "0 Hz"),
        ({"unit": "m", "frequency_hz": 77e9}, "/rx/positions", "millimetres given as m"),
        (
            {"unit": "mm", "frequency_hz": 77e9, "tx": {"positions": [0, 0.0078]}},
            "/tx/positions",
            "metres given as mm",
        ),
        ({"tolerance": {"gain_db": 1}}, "/objective", "needs an objective"),
        ({"objective": {"name": "coherence"}}, "/objective/directions", "Add the number"),
        ({"recovery": {"targets": [1, 17]}, "fov_deg": 90}, "/recovery/targets/1", "at most 16"),
        ({"recovery": {"elevation": True}}, "/recovery/elevation", "no elevation"),
        ({"recovery": {"elevation_directions": 9}}, "/recovery/elevation_directions", '"elevation": true'),
        (
            {"tx": {"positions": [0, [0, 1]]}, "fov_deg": 9, "recovery": {"elevation": True}},
            "/fov_deg",
            "give [az",
        ),
        ({"recovery": {"directions": 10**6, "oversampling": 20}}, "/recovery", "less oversampling"),
        ({"tx": {"positions": [[0, 0], [4000, 4000]]}}, "", "too many lobes"),
    ],
)
def test_errors_name_the_field_and_the_fix(changes, pointer, hint):
    with pytest.raises(mimoplace.InvalidRequestError) as refusal:
        mimoplace.evaluate(FILLED | changes)
    assert any(error.pointer == pointer and hint in error.detail for error in refusal.value.errors)
