"""`as_built` against direct sums, the ideal figures and closed forms."""

import os
import shutil

import numpy as np
import pytest

import mimoplace
from benchmarks import dipoles
from mimoplace.errors import InvalidRequestError
from tests.core import built
from tests.core.built import Coupled

AZ, EL = np.arange(-60, 61, 2.0), np.arange(-20, 21, 2.0)
ROWS = [(0, 0), (2, 0)], [(0, 0), (0.5, 0), (1, 0), (1.5, 0)]
PLANE = [(0, 0), (1.7, 0.9), (0.4, 2.1)], [(0, 0), (0.6, 0.1), (1.1, 0.8), (0.3, 1.0)]
LINEAR = {"objective": {"name": "sidelobe", "fov_deg": 50, "resolution_deg": 15}}
PLANAR = {"objective": {"name": "sidelobe", "fov_deg": [40, 15], "resolution_deg": [20, 20]}}
BAND = {"frequency_hz": 77e9, "bandwidth_hz": 4e9}


def coupled(layout, leak=0.1):
    return [Coupled(xy, leak, seed) for seed, xy in enumerate(layout)]


def request(sides, *angles, **options):
    return {"tx": sides[0].side(*angles, **options), "rx": sides[1].side(*angles, **options)}


def figures(result):
    return result.as_built.coherence, result.as_built.peak_sidelobe_db, result.as_built.max_angle_error_deg


@pytest.mark.parametrize("band", [{}, BAND])
def test_a_row_agrees_with_direct_sums_between_the_samples(band):
    sides, scales = coupled(ROWS), [75 / 77, 1, 79 / 77] if band else [1]
    result = mimoplace.evaluate(request(sides, AZ) | LINEAR | band | {"taper": {"name": "hann"}})
    fine, targets = built.grid((50, 0), (1001, 1)), built.grid((50, 0), (51, 1))
    coherence = max(built.coherence(sides, fine, (15, 1), scale) for scale in scales)
    assert result.as_built.coherence == pytest.approx(coherence, abs=1e-3)
    tapered = result.as_built.taper, np.reshape(result.taper.weights, (2, 4))
    for got, weights in (result.as_built, 1.0), tapered:
        level, error = np.max([built.worst(sides, targets, fine, each, weights) for each in scales], axis=0)
        assert got.peak_sidelobe_db == pytest.approx(level, abs=0.03)
        assert got.max_angle_error_deg == pytest.approx(error, rel=0.01)
    assert not [each for each in result.warnings if "phase" in each]


def test_a_plane_agrees_with_direct_sums():
    sides = coupled(PLANE)
    result = mimoplace.evaluate(request(sides, AZ, EL) | PLANAR)
    coherence, level, error = figures(result)
    assert 0 <= coherence - built.coherence(sides, built.grid((40, 15), (81, 25)), (20, 20)) < 0.005
    scan = built.grid((40, 15), (121, 41))
    sampled = built.worst(sides, built.grid((40, 15), (9, 5)), scan)
    assert sampled[0] <= level + 1e-3 and sampled[1] <= error + 1e-3
    worst = result.as_built.peak_sidelobe_target_deg, result.as_built.max_angle_error_target_deg
    assert built.worst(sides, built.cosines(*np.transpose(worst)), scan) == pytest.approx(
        [level, error], abs=0.01
    )


@pytest.mark.parametrize(
    ("layout", "options"),
    [
        (ROWS, LINEAR),
        (ROWS, LINEAR | BAND),
        (ROWS, {"objective": {"name": "sidelobe", "fov_deg": 60, "resolution_deg": 4}}),
        (PLANE, LINEAR),
        (PLANE, {"objective": PLANAR["objective"] | {"resolution_deg": [6, 9], "fov_shape": "ellipse"}}),
    ],
)
def test_ideal_responses_give_the_ideal_figures(layout, options):
    result = mimoplace.evaluate(request(coupled(layout, 0), [-60, 0, 60], [-15, 0, 15]) | options)
    coherence, level, error = figures(result)
    assert (coherence, error) == pytest.approx((result.coherence, 0), abs=1e-5)
    # In a plane the metric is a bound, as its box of lags has corners that no two directions reach.
    assert -0.5 * bool(result.as_built.elevation) - 0.001 < level - result.metrics.peak_sidelobe_db < 0.001
    assert result.as_built.azimuth.pattern_db == pytest.approx(result.as_built.azimuth.ideal_db, abs=0.01)


def test_a_beam_that_squints_by_more_than_its_width_keeps_its_sidelobes():
    # Phase centres 5% further apart than the positions: a target at asin u shows at asin 1.05 u.
    x, az = np.arange(64) / 2, np.arange(-45, 46)
    phase = (360 * 0.05 * np.outer(x, np.sin(np.radians(az))) + 170) % 360 - 180
    rx = {"positions": x, "responses": {"azimuth_deg": az, "gain_db": 0 * phase, "phase_deg": phase}}
    result = mimoplace.evaluate({"tx": {"positions": [0]}, "rx": rx, "fov_deg": 45})
    cut = result.as_built.azimuth
    shown = np.degrees(np.arcsin(1.05 * np.sin(np.radians(cut.target_deg))))
    assert cut.error_deg == pytest.approx(shown - cut.target_deg, abs=1e-4)
    assert figures(result)[1:] == pytest.approx((result.metrics.peak_sidelobe_db, shown[-1] - 45), abs=1e-3)
    assert "TX elements have no responses" in result.warnings[0]


def test_a_lobe_that_tops_the_main_one_is_the_peak():
    sides = coupled(([(0, 0), (4.1, 0)], [(0, 0), (1, 0), (2.02, 0), (3, 0)]), 0.4)
    result = mimoplace.evaluate(request(sides, AZ) | {"fov_deg": 50})
    _, error = built.worst(sides, built.grid((50, 0), (101, 1)), built.grid((50, 0), (2001, 1)))
    assert result.as_built.false_peak and result.as_built.peak_sidelobe_db == 0
    assert result.as_built.max_angle_error_deg == pytest.approx(
        np.degrees(np.arcsin(np.radians(error))), abs=2
    )
    assert "another lobe" in result.warnings[-1]


@pytest.mark.parametrize(("share", "stated"), [(1, "origin"), (0, "auto"), (1, "auto"), (-1, "auto")])
def test_any_reference_sign_order_and_unit_give_the_same_figures(share, stated):
    sides, millimetres = coupled(ROWS), 299.792458 / 77
    other = request(sides, AZ[::-1], share=share, phase_reference=stated)
    for side in other.values():
        side["positions"] = np.array(side["positions"]) * millimetres + (150, -90)
    result = mimoplace.evaluate(other | LINEAR | {"unit": "mm", "frequency_hz": 77e9})
    assert figures(result) == pytest.approx(
        figures(mimoplace.evaluate(request(sides, AZ) | LINEAR)), abs=1e-5
    )


@pytest.mark.parametrize(("share", "said"), [(1, "common origin"), (-1, "opposite sign"), (-2, "wrong sign")])
def test_a_wrong_reference_or_sign_is_not_silent(share, said):
    warnings = mimoplace.evaluate(request(coupled(ROWS), AZ, share=share) | LINEAR).warnings
    assert [each[:6] for each in warnings if said in each] == ["The TX", "The RX"]


@pytest.mark.skipif(not shutil.which("nec2c") and "CI" not in os.environ, reason="needs nec2c")
def test_dipoles_over_a_ground_agree_with_direct_sums_of_the_solver():
    tx, rx = np.array([(0, 2), (2, 2)], float), np.array(ROWS[1], float)
    given = dipoles.simulated(tx, rx, np.arange(-60.0, 61, 4))
    result = mimoplace.evaluate(given | LINEAR)
    assert not [each for each in result.warnings if "phase" in each]  # so the solver's sign is ours

    # The solver's own fields, at angles that the evaluation was not given.
    az = np.linspace(-50, 50, 401)
    fields = dipoles.far_fields(np.vstack([tx, rx]), az, np.zeros(1))[:, :, 0, 1]
    channels, u = (fields[:2, None] * fields[2:]).reshape(8, -1), np.sin(np.radians(az))
    unit = channels / np.linalg.norm(channels, axis=0)
    coherence = abs(unit.conj().T @ unit)[abs(u[:, None] - u) >= np.sin(np.radians(15))].max()
    scan = np.linspace(-54, 54, 5401)
    ideal = np.exp(2j * np.pi * np.outer(np.sin(np.radians(scan)), np.arange(8) / 2))
    beams = abs(ideal.conj() @ (channels / channels[:, [200]]))
    shown = scan[beams.argmax(axis=0)]
    aside = abs(np.sin(np.radians(scan))[:, None] - np.sin(np.radians(shown))) > 0.26
    level = 20 * np.log10((beams / beams.max(axis=0))[aside & (abs(scan) <= 50)[:, None]].max())
    assert figures(result) == pytest.approx((coherence, level, abs(shown - az).max()), rel=0.002, abs=0.011)
    assert result.as_built.coherence == pytest.approx(coherence, abs=0.002)
    assert level > result.metrics.peak_sidelobe_db + 1


def swapped(given):
    given["rx"]["positions"][1:3] = given["rx"]["positions"][2:0:-1]
    return given


def changed(**fields):
    return lambda given: given | {"rx": given["rx"] | {"responses": given["rx"]["responses"] | fields}}


@pytest.mark.parametrize(
    ("change", "pointer", "said"),
    [
        (swapped, "/rx/responses/phase_deg", "order of the elements"),
        (lambda given: given | {"fov_deg": 61}, "/tx/responses/azimuth_deg", "±61°"),
        (lambda given: given | {"fov_deg": [60, 5]}, "/tx/responses/elevation_deg", "only the azimuth cut"),
        (changed(azimuth_deg=AZ + 60), "/rx/responses/azimuth_deg", "from 0° to 120°"),
        (changed(azimuth_deg=abs(AZ)), "/rx/responses/azimuth_deg", "each angle once"),
        (changed(elevation_deg=[0]), "/rx/responses/gain_db", "[element][elevation][azimuth]"),
        (changed(phase_deg=np.zeros((4, 60))), "/rx/responses/phase_deg/0", "Give 61 here"),
        (
            changed(gain_db=np.zeros((1, 61)), phase_deg=np.zeros((1, 61))),
            "/rx/responses/gain_db",
            "4 positions",
        ),
        (changed(gain_db=[[True] * 61] * 4), "/rx/responses/gain_db/0/0", "a number"),
        (changed(gain_db=[np.where(AZ, 0, -50)] * 4), "/rx/responses/gain_db/0", "cannot be calibrated"),
    ],
)
def test_responses_that_do_not_fit_are_refused(change, pointer, said):
    with pytest.raises(InvalidRequestError) as refusal:
        mimoplace.evaluate(change(request(coupled(ROWS), AZ, share=1, phase_reference="auto")))
    assert refusal.value.errors[0].pointer == pointer
    assert said in refusal.value.errors[0].detail


def test_too_much_is_refused_and_a_time_limit_is_kept():
    wide = coupled([np.multiply(xy, 150) for xy in PLANE], 0)
    options = {"fov_deg": [60, 20], "time_limit_s": 1, **BAND}
    noise = np.random.default_rng(0).normal(0, 5, (4, len(EL), len(AZ)))
    with pytest.raises(InvalidRequestError, match="pairs of directions"):
        mimoplace.evaluate(changed(phase_deg=noise)(request(wide, AZ, EL)) | options)
    limits = {"time_limit_s": 1e-3, "requirements": {"as_built.max_angle_error_deg": 90}}
    result = mimoplace.evaluate(request(coupled(PLANE), AZ, EL) | PLANAR | limits)
    assert (result.as_built, result.stop_reason, result.unmet[0].value) == (None, "time_limit", None)


@pytest.mark.parametrize(("layout", "options"), [(ROWS, LINEAR), (PLANE, PLANAR)])
def test_the_pointing_error_agrees_with_its_closed_form(layout, options):
    # The peak is the least-squares slope of the phases, to which each side adds its own errors.
    spreads = [np.cov(np.transpose(xy), bias=True) for xy in layout]
    inverse = np.linalg.pinv(sum(spreads))
    variance = inverse @ sum(each / len(xy) for each, xy in zip(spreads, layout, strict=True)) @ inverse
    exact = [each or None for each in 5 / (2 * np.pi) * np.sqrt(np.diag(variance))]
    assert layout is PLANE or exact == [pytest.approx(0.46, abs=0.002), None]
    sides = {"tx": {"positions": layout[0]}, "rx": {"positions": layout[1]}}
    grid = {"objective": {"name": "coherence", "directions": 8}, "fov_deg": options["objective"]["fov_deg"]}
    result = mimoplace.evaluate(sides | grid | {"tolerance": {"phase_deg": 5, "trials": 800}})
    assert list(result.tolerance.pointing_rms_deg) == [
        each and pytest.approx(each, rel=0.06) for each in exact
    ]


def test_the_figure_draws_the_curves_of_the_result():
    given = request(coupled(PLANE), AZ, EL) | {"fov_deg": [40, 15]}
    result = mimoplace.evaluate(given)
    lines = {line.get_gid(): line for axes in mimoplace.plot(given, result).axes for line in axes.lines}
    for name in ("azimuth", "elevation"):
        cut = getattr(result.as_built, name)
        assert list(lines[f"{name}-error"].get_ydata()) == cut.error_deg
        assert list(lines[f"{name}-built"].get_ydata()) == cut.pattern_db
    assert f"angle error {result.as_built.max_angle_error_deg:.2f}°" in result._repr_html_()


def test_noise_between_close_samples_does_not_swing_across_a_wide_gap():
    def built(azimuth_deg):
        phases = [[0, 0, 0, 0, 0]] * 3 + [[0, -1, 0, 1, 0]]
        responses = {"azimuth_deg": azimuth_deg, "gain_db": [[0] * 5] * 4, "phase_deg": phases}
        rx = {"positions": [0, 0.5, 1, 1.5], "responses": responses}
        return mimoplace.evaluate({"tx": {"positions": [0]}, "rx": rx, "fov_deg": 30}).as_built

    # 1° on the last of four is a slope of 0.3° an element, and so 0.3° / π of angle.
    assert built([-60, -0.5, 0, 0.5, 60]).max_angle_error_deg == pytest.approx(0.3 / np.pi, rel=0.02)
    with pytest.raises(mimoplace.InvalidRequestError, match="each angle once"):
        built([-60, 0.3, 0.1 + 0.2, 1, 60])


def test_a_limit_that_only_ideal_elements_meet_is_warned_of():
    given = request(coupled(ROWS), AZ) | LINEAR
    first = mimoplace.evaluate(given)
    ideal, built = first.metrics.peak_sidelobe_db, first.as_built.peak_sidelobe_db
    for limit, warns in (((ideal + built) / 2, True), (built + 0.1, False)):
        result = mimoplace.evaluate(given | {"requirements": {"peak_sidelobe_db": limit}})
        assert not result.unmet
        assert any("limit as_built.peak_sidelobe_db" in each for each in result.warnings) == warns
