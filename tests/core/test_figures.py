"""What the figures draw for element patterns, tapers and trade-offs."""

import numpy as np
import pytest

import mimoplace
from mimoplace.figures.sheet import layout_sheet
from mimoplace.figures.sweep import sweep_plot
from tests.core import truth
from tests.core.definitions import beam, db, gain_db, layout, sidelobe


def job(kind, request, result):
    return {"kind": kind, "status": "succeeded", "request": request, "result": result.model_dump(mode="json")}


def line(figure, name):
    (found,) = figure.findobj(lambda artist: artist.get_gid() == name)
    return found.get_xydata().T


def test_the_cuts_show_the_elements_and_the_taper():
    pattern = {"azimuth": [[-90, -12], [0, 3], [90, -25]]}
    request = layout([0, 4, 8], [0, 1, 2, 3], unit="wavelength", fov_deg=20, taper={"name": "hamming"})
    request["tx"]["pattern"] = pattern
    result = mimoplace.evaluate(request)
    figure = layout_sheet(job("evaluation", request, result), [])
    for name, weights in (("azimuth-cut", np.ones(12)), ("tapered-cut", np.array(result.taper.weights))):
        angles, levels = line(figure, name)
        sines = np.sin(np.radians(angles))
        expected = db(beam(result.virtual, weights, sines)[:, 0] + 1e-12) + gain_db(pattern, 0, sines) - 3
        assert levels[expected > -60] == pytest.approx(expected[expected > -60], abs=1e-6)


@pytest.mark.parametrize("planar", [False, True])
def test_a_sweep_over_the_resolution_marks_the_front(planar):
    objective = sidelobe([40, 30], [12, 12]) if planar else sidelobe(50, 5)
    base = truth.linear(
        3, 4, [8, 8] if planar else 24, objective=objective, method={"name": "search", "moves": 20_000}
    )
    path, steps = (
        ("objective.resolution_deg.1", (9, 18, 30)) if planar else ("objective.resolution_deg", (3, 6, 9))
    )
    vary = [{path: step, "tx.count": count} for step in steps for count in (2, 3)] + [{path: 0.01}]
    request = {"base": base, "vary": vary}
    result = mimoplace.sweep(request)
    *points, failed = result.points
    assert failed.metrics is None
    places = np.array(
        [(each.metrics.beamwidth_deg[planar], each.metrics.peak_sidelobe_db) for each in points]
    )
    beaten = [
        ((places <= place + 1e-3).all(axis=1) & (places < place - 1e-3).any(axis=1)).any() for place in places
    ]
    figure = sweep_plot(job("sweep", request, result))
    assert any(beaten)
    assert (
        pytest.approx(np.unique(places[~np.array(beaten)].round(3), axis=0), abs=1e-3)
        == line(figure, "front").T
    )
    assert figure.axes[0].get_xlabel().startswith("elevation" if planar else "azimuth")


@pytest.mark.slow
def test_the_trade_off_example_is_drawn_as_one(tmp_path):
    request = truth.data("examples/sweep-tradeoff.json") | {"seeds": 1}
    request["base"]["method"]["moves"] = 20_000
    mimoplace.export(request, mimoplace.sweep(request), tmp_path / "plot.svg")
    assert "Sidelobe level against beamwidth" in (tmp_path / "plot.svg").read_text()
