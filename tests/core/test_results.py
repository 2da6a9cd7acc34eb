"""What must hold for the result of every method."""

import math
import subprocess
import sys

import numpy as np
import pytest

import mimoplace
from mimoplace.board.legality import check_layout
from mimoplace.problem.build import prepare_placement
from mimoplace.schema.results import PlacedSide
from tests.core import truth

METHODS = {
    "diap": {"name": "diap"},
    "riap": {"name": "riap", "draws": 3},
    "search": {"name": "search", "moves": 20_000},
    "exact": {"name": "exact"},
}
LONG_RUNS = {
    "diap": {"name": "diap", "restarts": 10**6},
    "riap": {"name": "riap", "draws": 10**6},
    "search": {"name": "search", "seconds": 1000, "threads": 2},
    "exact": {"name": "exact"},
}


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(
    ("m", "n", "tx_grid", "rx_grid", "pitch", "directions"),
    [
        (3, 5, 11, 19, 0.5, 30),
        (1, 4, 1, 16, 0.5, 17),
        (4, 1, 16, 9, 0.5, 25),
        (1, 1, 5, 5, 0.5, 10),
        (6, 3, 6, 20, 0.5, 27),
        (4, 5, 4, 5, 0.5, 9),
        (3, 3, 15, 12, 0.37, 21),
        (3, 3, 12, 12, 0.7, 24),
        (2, 2, 4, 4, 0.5, 2),
    ],
)
def test_figures_are_true(name, m, n, tx_grid, rx_grid, pitch, directions):
    objective = {"name": "coherence", "directions": directions}
    request = truth.linear(m, n, tx_grid, rx_grid, objective=objective, method=METHODS[name])
    request["tx"]["pitch"] = request["rx"]["pitch"] = pitch
    result = mimoplace.place(request)

    truth.assert_legal(request, result)
    tx, rx = ([x for x, _ in side.positions] for side in (result.tx, result.rx))
    assert result.coherence == pytest.approx(truth.kronecker_coherence(tx, rx, directions), abs=1e-9)
    assert 10 ** (result.coherence_db / 20) == pytest.approx(result.coherence, abs=1e-12)
    between = truth.dense_peak({**request, "objective": {**objective, "off_grid": True}}, result)
    assert result.off_grid_coherence == pytest.approx(between, abs=1e-5)
    welch = math.sqrt(max(directions - m * n, 0) / (m * n * (directions - 1)))
    assert result.lower_bound == pytest.approx(welch)
    assert result.lower_bound <= result.coherence <= result.off_grid_coherence
    assert result.virtual == [(t + r, 0.0) for t in tx for r in rx]
    assert (result.method, result.version) == (name, mimoplace.__version__)


@pytest.mark.parametrize("seed", range(60))
def test_every_method_keeps_every_rule_and_exact_matches_brute_force(seed, no_enumeration):
    request = truth.random_board(np.random.default_rng(seed), planar=seed % 4 == 0)
    optimum = truth.brute_force(request)
    if optimum is None:
        for method in METHODS.values():
            with pytest.raises((mimoplace.InvalidRequestError, mimoplace.NoLayoutFoundError)):
                mimoplace.place({**request, "method": method})
        return
    discrete = request["objective"]["name"] == "coherence" and not request["objective"].get("off_grid")
    for name, method in METHODS.items():
        result = mimoplace.place({**request, "method": method})
        truth.assert_legal(request, result)
        assert result.coherence == pytest.approx(
            truth.dense_peak(request, result), rel=1e-9 if discrete else 2e-3
        )
        assert result.coherence >= max(optimum, result.lower_bound) - 1e-6
        assert result.optimal or name != "exact"
        if result.optimal:
            assert result.coherence == pytest.approx(optimum, rel=1e-9 if discrete else 5e-3)


@pytest.mark.parametrize("name", METHODS)
def test_the_seed_fixes_the_placement(name):
    request = truth.linear(3, 4, 40, method=METHODS[name], seed=5)
    first, second = mimoplace.place(request), mimoplace.place(request, observer=lambda progress: None)
    assert (first.tx, first.rx) == (second.tx, second.rx)


@pytest.mark.parametrize("name", METHODS)
def test_the_trace_ends_at_the_result(name):
    seen = []
    result = mimoplace.place(truth.linear(3, 4, 40, method=METHODS[name]), observer=seen.append)
    rows = [progress.row for progress in seen if progress.row]
    assert [row.iteration for row in rows] == list(range(1, len(rows) + 1))
    values = [row.coherence for row in rows if row.coherence is not None]
    assert values == sorted(values, reverse=True)
    assert rows[-1].coherence == result.coherence
    best = [progress.best for progress in seen if progress.best][-1]
    assert (best.tx, best.rx, best.coherence) == (result.tx, result.rx, result.coherence)
    assert all(0 <= progress.fraction <= 1 for progress in seen)


@pytest.mark.parametrize("name", LONG_RUNS)
@pytest.mark.parametrize("reason", ["cancelled", "time_limit"])
def test_a_stopped_run_returns_a_legal_layout(name, reason):
    objective = {"name": "coherence", "directions": 200}
    request = truth.linear(5, 5, objective=objective, method=LONG_RUNS[name])
    request["tx"]["min_spacing"] = 0 if name == "exact" else 2
    request["time_limit_s"] = 1e-6 if reason == "time_limit" else 600
    result = mimoplace.place(request, observer=lambda progress: reason == "cancelled")
    truth.assert_legal(request, result)
    assert (result.stop_reason, result.optimal) == (reason, False)
    assert result.coherence == pytest.approx(truth.dense_peak(request, result), abs=1e-9)


@pytest.mark.parametrize("name", [*LONG_RUNS])
def test_every_method_stops_at_the_lower_bound(name):
    objective = {"name": "coherence", "directions": 7}
    result = mimoplace.place(
        truth.linear(1, 6, 1, 7, time_limit_s=20, objective=objective, method=LONG_RUNS[name])
    )
    assert (result.stop_reason, result.optimal) == ("lower_bound", True)
    assert result.coherence == pytest.approx(1 / 6)


def test_a_flattering_grid_is_warned_of():
    request = truth.linear(10, 10, method={"name": "search", "moves": 10**7})
    on_grid = mimoplace.place(request)
    assert on_grid.off_grid_coherence > 1.15 * on_grid.coherence
    assert any('"off_grid": true' in warning for warning in on_grid.warnings)
    everywhere = mimoplace.place({**request, "objective": {"name": "coherence", "off_grid": True}})
    assert everywhere.off_grid_coherence == everywhere.coherence < on_grid.off_grid_coherence
    assert not everywhere.warnings


@pytest.mark.parametrize(
    ("rule", "tx", "rx"),
    [
        ({}, [0, 0], [4, 5]),
        ({}, [3, 1], [4, 5]),
        ({}, [0], [4, 5]),
        ({}, [0, 10], [4, 5]),
        ({"tx": {"min_spacing": 1.1}}, [0, 2], [4, 5]),
        ({"rx": {"element_size": [0.6, 1]}}, [0, 2], [4, 5]),
        ({"rx": {"element_size": [0.5, 1]}}, [0, 4], [4, 5]),
        ({"tx": {"fixed": [[0.5, 0]]}}, [0, 2], [4, 5]),
        ({"min_tx_rx_spacing": 1.1}, [0, 2], [4, 5]),
        ({"keep_out": [{"x": [0.9, 1.1], "y": [-1, 1]}]}, [0, 2], [4, 5]),
    ],
)
def test_the_last_check_withholds_an_illegal_layout(rule, tx, rx):
    request = truth.linear(2, 2, 10)
    request |= {key: request[key] | value if key in request else value for key, value in rule.items()}
    placed = [PlacedSide(indices=side, positions=[(index / 2, 0) for index in side]) for side in (tx, rx)]
    with pytest.raises(mimoplace.SolverError, match="illegal"):
        check_layout(prepare_placement(mimoplace.PlacementRequest(**request)), *placed)


def test_validation_loads_no_solver():
    program = (
        "import sys, mimoplace; from mimoplace.problem.build import prepare_placement;"
        f"prepare_placement(mimoplace.PlacementRequest(**{truth.linear(3, 4, method={'name': 'exact'})}));"
        "print({'numba', 'cvxpy', 'scs'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
