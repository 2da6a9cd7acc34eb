"""`requirements` judge a result, and never steer it."""

import pytest

import mimoplace
from mimoplace.errors import InvalidRequestError

UNIFORM = {"tx": {"positions": [0, 2]}, "rx": {"positions": [0, 0.5, 1, 1.5]}, "fov_deg": 40}
SITES = {"tx": {"count": 2, "grid": 6}, "rx": {"count": 3, "grid": 6}, "method": {"name": "exact"}}


def missed(request, **options):
    return {each.name: (each.limit, each.value) for each in mimoplace.evaluate(request, **options).unmet}


def test_only_what_is_missed_is_unmet():
    # Eight channels at half a wavelength have 12.80° and -12.80 dB.
    limits = {"peak_sidelobe_db": -13, "beamwidth_deg": 13, "aperture": [3.5, 0], "row.holes": 0}
    result = mimoplace.evaluate(UNIFORM | {"requirements": limits}).model_dump(mode="json")
    assert result["unmet"] == [
        {"name": "peak_sidelobe_db", "limit": -13, "value": pytest.approx(-12.797, abs=1e-3)}
    ]
    assert [each["name"] for each in result["met"]] == ["beamwidth_deg", "aperture", "row.holes"]
    assert mimoplace.evaluate(UNIFORM).unmet == []


def test_a_figure_that_is_null_misses_its_limit():
    result = mimoplace.evaluate(UNIFORM | {"requirements": {"beamwidth_deg": [13, 90]}})
    assert result.unmet[0].value == (pytest.approx(12.8, abs=0.01), None)
    assert "counts as missed" in result.warnings[-1]
    assert not missed(UNIFORM | {"requirements": {"beamwidth_deg": [13, None], "merged.beamwidth_deg": 13}})


def test_a_simulation_that_was_stopped_misses_its_limit():
    asked = {"objective": {"name": "coherence", "directions": 16}, "tolerance": {"trials": 100_000}}
    request = UNIFORM | asked | {"requirements": {"tolerance.p95": 1}}
    assert missed(request, observer=lambda progress: True) == {"tolerance.p95": (1, None)}


def test_the_band_counts_and_a_taper_has_names_of_its_own():
    request = UNIFORM | {"frequency_hz": 77e9, "requirements": {"beamwidth_deg": 13}}
    assert not missed(request)
    assert list(missed(request | {"bandwidth_hz": 8e9})) == ["beamwidth_deg"]
    limits = {"peak_sidelobe_db": -25, "taper.peak_sidelobe_db": -25}
    tapered = UNIFORM | {"taper": {"name": "chebyshev"}, "requirements": limits}
    assert list(missed(tapered)) == ["peak_sidelobe_db"]


def test_placements_and_the_points_of_a_sweep_are_judged_and_not_steered():
    plain = mimoplace.place(SITES)
    base = SITES | {"requirements": {"coherence_db": plain.coherence_db - 0.1}}
    result = mimoplace.place(base)
    assert (result.tx, result.rx, result.unmet[0].value) == (plain.tx, plain.rx, plain.coherence_db)
    vary = [{}, {"requirements.coherence_db": 0, "requirements.row.holes": 99}, {"requirements": None}]
    points = mimoplace.sweep({"base": base, "vary": vary}).points
    assert points[0].unmet == result.unmet
    assert [(len(point.unmet), len(point.met)) for point in points] == [(1, 0), (0, 2), (0, 0)]


@pytest.mark.parametrize(
    ("name", "limit", "said"),
    [
        ("ghosts_db", -9, 'Did you mean "ghost_db"? Use one of: coherence, '),
        ("ghost_db", [-9, -9], "Only these take a pair: beamwidth_deg"),
        ("ghost_db", 9, "Did you mean -9?"),
        ("ghost_db", "-9 dB", "without quotes"),
        ("as_built", {"coherence": 0.3}, "as_built.coherence"),
        ("beamwidth_deg", [1, 2, 3], "at most 2"),
        ("beamwidth_deg", [None, None], "at least one axis"),
        ("coherence", -9, "not in dB"),
        ("coherence_db", -9, "needs an objective"),
        ("as_built.max_angle_error_deg", 1, "needs tx.responses"),
        ("taper.loss_db", 1, "needs a taper"),
    ],
)
def test_a_limit_that_cannot_be_judged_is_refused(name, limit, said):
    with pytest.raises(InvalidRequestError) as refusal:
        mimoplace.evaluate(UNIFORM | {"requirements": {name: limit}})
    ((error),) = refusal.value.errors
    assert error.pointer == f"/requirements/{name}"
    assert said in error.detail


def test_a_placement_refuses_the_figures_of_an_evaluation():
    with pytest.raises(InvalidRequestError, match="needs an evaluation"):
        mimoplace.place(SITES | {"requirements": {"as_built.coherence": 0.3}})
