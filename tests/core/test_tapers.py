"""Windows against SciPy's, and optimal weights against a plain cone program."""

import cvxpy
import numpy as np
import pytest
from scipy.signal import windows

import mimoplace
from mimoplace.analysis.tapers import optimal
from mimoplace.problem.build import prepare_placement
from mimoplace.schema.parsing import parse
from tests.core import boards, truth
from tests.core.definitions import beam, db, lag_weight, layout, past_first_minimum, sidelobe

CASCADE, CASCADE_ROW = (
    layout(each["tx"], each["rx"]) for each in truth.data("tests/data/boards.json")["boards"][2:]
)
SPARSE = layout([0, 3.5, 8], [0, 0.5, 2, 5.5])
WINDOWS = [
    ({"name": "hann"}, windows.hann),
    ({"name": "hamming"}, windows.hamming),
    ({"name": "taylor"}, windows.taylor),
    ({"name": "taylor", "sidelobe_db": 45, "nbar": 7}, lambda n: windows.taylor(n, 7, 45)),
    ({"name": "taylor", "nbar": 1}, np.ones),
    ({"name": "chebyshev", "sidelobe_db": -80}, lambda n: windows.chebwin(n, 80)),
]


@pytest.mark.parametrize(("taper", "window"), WINDOWS)
@pytest.mark.parametrize("tx", [[4, 0, 2], [0, 2, 4, 6, 8, 10, 5.5, 10.5]], ids=["plain", "overlapping"])
def test_a_filled_row_gets_scipys_window(taper, window, tx):
    result = mimoplace.evaluate(layout(tx, [1.5, 0, 0.5, 1], taper=taper, fov_deg=30))
    places = np.round(2 * np.array(result.virtual)[:, 0]).astype(int)
    weights = np.array(result.taper.weights)
    assert weights == pytest.approx((window(places.max() + 1) / np.bincount(places))[places], abs=1e-12)
    assert result.taper.loss_db == pytest.approx(
        10 * np.log10(len(weights) * weights @ weights / weights.sum() ** 2)
    )

    du = np.linspace(0, 1, 20_001)
    cut = beam(result.virtual, weights, du)[:, 0]
    assert result.taper.peak_sidelobe_db == pytest.approx(db(cut[past_first_minimum(cut)].max()), abs=0.01)
    width = 2 * np.degrees(np.arcsin(du[np.argmax(cut < 0.5**0.5)]))
    assert result.taper.beamwidth_deg == (pytest.approx(width, abs=0.01), None)
    assert result.metrics == mimoplace.evaluate(layout(tx, [1.5, 0, 0.5, 1], fov_deg=30)).metrics


def test_the_cascades_row_under_a_hamming_window():
    whole, alone = (
        mimoplace.evaluate({**each, "taper": {"name": "hamming"}}).taper for each in (CASCADE, CASCADE_ROW)
    )
    for width, level in (dict(whole.row).values(), (alone.beamwidth_deg[0], alone.peak_sidelobe_db)):
        assert (width, level) == (pytest.approx(1.75, abs=0.005), pytest.approx(-42.55, abs=0.01))


def test_rounded_millimetres_get_the_same_window():
    tx, rx = (np.round(np.array(CASCADE_ROW[side]["positions"]) * 3.893409, 2) for side in ("tx", "rx"))
    taper = {"name": "chebyshev", "sidelobe_db": 35}
    rounded = mimoplace.evaluate(layout(tx, rx, unit="mm", frequency_hz=77e9, taper=taper))
    assert rounded.taper.weights == pytest.approx(
        mimoplace.evaluate({**CASCADE_ROW, "taper": taper}).taper.weights
    )


def test_a_plane_gets_the_product_and_a_sparse_row_the_window_at_its_positions():
    plane = mimoplace.evaluate(layout(np.outer(range(5), (0, 0.5)), np.arange(8) / 2, taper={"name": "hann"}))
    assert plane.taper.weights == pytest.approx(np.outer(windows.hann(5), windows.hann(8)).ravel())
    row = mimoplace.evaluate(layout([0, 3.21], [0, 0.77, 1.9], taper={"name": "hamming"}))
    assert row.taper.weights == pytest.approx(
        0.54 - 0.46 * np.cos(2 * np.pi * np.array(row.virtual)[:, 0] / 5.11)
    )


@pytest.mark.parametrize("taper", [taper for taper, _ in WINDOWS[:3]] + [{"name": "optimal"}])
@pytest.mark.parametrize(
    "rx",
    [
        [0],
        [0, 0.5],
        [0, 0.5, 1],
        [[0, 0], [0.5, 0], [1, 0], [0, 0.5], [0, 1]],
        [[0, 0.5], [1, 0.5], [0, 0], [0, 1]],
    ],
)
def test_the_smallest_arrays_keep_a_beam(taper, rx):
    request = {"tx": {"positions": [0]}, "rx": {"positions": rx}, "objective": sidelobe(40, 30)}
    result = mimoplace.evaluate({**request, "taper": taper})
    assert sum(result.taper.weights) > 0.1 and result.taper.loss_db < 10


def test_given_weights_may_be_negative_and_follow_the_band():
    weights = np.random.default_rng(0).uniform(-0.3, 1, 12)
    request = {**SPARSE, "objective": sidelobe(40, 6), "frequency_hz": 77e9, "bandwidth_hz": 4e9}
    result = mimoplace.evaluate({**request, "taper": {"weights": weights.tolist()}})
    du = np.linspace(np.sin(np.radians(6)) * 75 / 77, 2 * np.sin(np.radians(40)) * 79 / 77, 20_000)
    highest = beam(result.virtual, weights, du).max() * np.abs(weights).sum() / weights.sum()
    assert (result.taper.weights, result.taper.coherence) == (
        weights.tolist(),
        pytest.approx(highest, rel=1e-5),
    )


def plain_optimum(virtual, lags, scales, loss_db):
    weights = cvxpy.Variable(len(virtual))
    pattern = scales[:, None] * np.exp(2j * np.pi * lags @ np.transpose(virtual)) @ weights
    within = [cvxpy.sum(weights) == 1, cvxpy.norm(weights) <= (10 ** (loss_db / 10) / len(virtual)) ** 0.5]
    return cvxpy.Problem(cvxpy.Minimize(cvxpy.max(cvxpy.abs(pattern))), within).solve(cvxpy.CLARABEL)


@pytest.mark.parametrize(
    ("board", "objective", "loss_db", "samples", "sampling"),
    [
        (SPARSE, {"name": "coherence", "directions": 40}, 0.5, 0, 3e-4),
        (SPARSE, sidelobe(50, 5), 0.1, 1000, 1e-3),
        (SPARSE, sidelobe(50, 5), 6, 1000, 1e-3),
        (layout([0, 1, 2, 4], [0, 0.5, 1, 1.5]), sidelobe(40, 14), 1, 1000, 1e-3),
        (
            layout([[0, 0], [1.1, 0.3], [0.4, 1.5]], [[0, 0], [0.5, 0.7], [1.6, 0.2]]),
            sidelobe([30, 20], [22, 28]),
            0.5,
            2000,
            4e-3,
        ),
    ],
)
def test_optimal_weights_match_a_plain_cone_program(board, objective, loss_db, samples, sampling):
    result = mimoplace.evaluate(
        {**board, "objective": objective, "taper": {"name": "optimal", "max_loss_db": loss_db}}
    )
    lags = truth.dense_lags(objective, samples)
    optimum = plain_optimum(result.virtual, lags, np.ones(len(lags)), loss_db)
    assert optimum * (1 - 1e-6) <= result.taper.coherence <= optimum * (1 + sampling)
    assert result.taper.loss_db <= loss_db
    weights, lags = np.array(result.taper.weights), truth.dense_lags(objective, 40_000)
    attained = (
        np.abs(np.exp(2j * np.pi * lags @ np.transpose(result.virtual)) @ weights).max() / weights.sum()
    )
    assert result.taper.coherence == pytest.approx(attained, rel=3e-4)


def test_optimal_weights_count_lags_by_the_elements():
    pattern, edge = {"beamwidth_deg": [70, 70]}, np.sin(np.radians(25))
    request = layout([0, 3.5, 8], [0, 1, 2.2, 5.5], objective=sidelobe(25, 5), taper={"name": "optimal"})
    request["rx"]["pattern"] = pattern
    result = mimoplace.evaluate(request)
    du = np.linspace(np.sin(np.radians(5)), 1 + edge, 1000)
    optimum = plain_optimum(result.virtual, np.outer(du, (1, 0)), lag_weight([pattern], 0, edge, du), 0.5)
    assert result.taper.coherence == pytest.approx(optimum, rel=2e-3)


def test_the_solver_for_large_arrays_comes_close_to_the_exact_one(monkeypatch):
    rng = np.random.default_rng(1)
    request = layout(
        rng.uniform(0, 8, (6, 2)), rng.uniform(0, 8, (8, 2)), objective=sidelobe([50, 20], [6, 6])
    )
    exact = mimoplace.evaluate({**request, "taper": {"name": "optimal"}})
    monkeypatch.setattr(optimal, "MOST_EXACT_PLACES", 0)
    smooth = mimoplace.evaluate({**request, "taper": {"name": "optimal"}}).taper
    assert exact.taper.coherence * 0.999 < smooth.coherence < exact.taper.coherence * 1.01 < exact.coherence
    assert smooth.loss_db <= 0.5


def test_no_loss_leaves_even_weights():
    result = mimoplace.evaluate(
        {**SPARSE, "objective": sidelobe(50, 5), "taper": {"name": "optimal", "max_loss_db": 0}}
    )
    assert result.taper.weights == pytest.approx([1] * 12)
    assert result.taper.coherence == pytest.approx(result.coherence)


@pytest.mark.parametrize("objective", [sidelobe(70, 4), {"name": "coherence", "directions": 41}])
def test_a_placement_keeps_its_layout_and_gets_the_taper_of_an_evaluation(objective):
    request = truth.linear(3, 4, 20, objective=objective, method={"name": "search", "moves": 10_000})
    plain, tapered = mimoplace.place(request), mimoplace.place({**request, "taper": {"name": "optimal"}})
    assert (plain.taper, plain.tx, plain.rx, plain.metrics) == (None, tapered.tx, tapered.rx, tapered.metrics)
    again = layout(tapered.tx.positions, tapered.rx.positions, objective=objective)
    for taper in ({"weights": tapered.taper.weights}, {"name": "optimal"}):
        assert mimoplace.evaluate({**again, "taper": taper}).taper.coherence == pytest.approx(
            tapered.taper.coherence, rel=3e-4
        )


@pytest.mark.parametrize(
    ("taper", "pointer", "hint"),
    [
        ("hann", "/taper", '{"name": "hann"}'),
        ({"name": "hanning"}, "/taper", "hamming, taylor"),
        ({"name": ["hann"]}, "/taper", "hamming, taylor"),
        ({"name": "hann", "sidelobe_db": 30}, "/taper/sidelobe_db", "Unknown field"),
        ({"name": "taylor", "sidelobe": 30}, "/taper/sidelobe", 'Did you mean "sidelobe_db"'),
        ({"name": "chebyshev", "sidelobe_db": 0}, "/taper/sidelobe_db", "10 to 120"),
        ({"name": "optimal", "max_loss_db": -1}, "/taper/max_loss_db", "at least 0"),
        ({"weights": [1] * 7}, "/taper/weights", "Give 12 weights, not 7"),
        ({"weights": [1, -1] * 6}, "/taper/weights", "add up to zero"),
        ({"weights": [0] * 12}, "/taper/weights", "add up to zero"),
        ({"weights": [1] * 11 + ["1"]}, "/taper/weights/11", "without quotes"),
    ],
)
def test_a_bad_taper_is_refused_before_any_work(taper, pointer, hint):
    for submit in (
        lambda: prepare_placement(parse(mimoplace.PlacementRequest, truth.linear(3, 4, taper=taper))),
        lambda: mimoplace.evaluate({**SPARSE, "taper": taper}),
    ):
        with pytest.raises(mimoplace.InvalidRequestError) as refusal:
            submit()
        assert (refusal.value.errors[0].pointer, hint in refusal.value.errors[0].detail) == (pointer, True)


def test_optimal_weights_need_an_objective_and_a_size_within_reach():
    with pytest.raises(mimoplace.InvalidRequestError, match="/objective: An optimal taper"):
        mimoplace.evaluate({**SPARSE, "taper": {"name": "optimal"}})
    with pytest.raises(mimoplace.InvalidRequestError, match="up to 4,096 channels"):
        mimoplace.place(truth.linear(65, 65, taper={"name": "optimal"}))


def test_fitting_free_positions_to_the_weights_lowers_the_tapered_objective():
    request = truth.data("benchmarks/data/boards.json")["rows-6x8"]["request"]
    request["method"] = {"name": "search", "moves": 10**7}
    seen = []
    plain, fitted = (
        mimoplace.place({**request, "taper": {"name": "optimal", "fit_positions": fit}}, observer=observer)
        for fit, observer in ((False, None), (True, seen.append))
    )
    for values in (
        [each.best.coherence for each in seen if each.best],
        [e.row.coherence for e in seen if e.row],
    ):
        assert values == sorted(values, reverse=True) and values[-1] == plain.coherence
    assert fitted.coherence == pytest.approx(truth.dense_peak(request, fitted), abs=1e-3)
    boards.assert_legal(request, fitted)
    assert fitted.taper.coherence < 0.99 * plain.taper.coherence
    assert fitted.taper.loss_db <= 0.5 + 1e-6
    with pytest.raises(mimoplace.InvalidRequestError, match="free side"):
        mimoplace.place(truth.linear(3, 3, 12, taper={"name": "optimal", "fit_positions": True}))
