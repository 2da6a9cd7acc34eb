"""The processed row, the beam at the edge of the view, and the near field."""

import numpy as np
import pytest
from scipy.ndimage import maximum_filter

import mimoplace
from tests.core import truth
from tests.core.definitions import beam, db, layout, past_first_minimum

CASCADE = truth.data("tests/data/boards.json")["boards"][2]
WAVELENGTH_MM = 299.792458 / 77


@pytest.mark.parametrize("scale", [1, WAVELENGTH_MM])
def test_the_cascades_row(scale):
    tx, rx = ((np.array(CASCADE[side]) * scale + (3, 7)).round(2) for side in ("tx", "rx"))
    unit = {} if scale == 1 else {"unit": "mm", "frequency_hz": 77e9}
    row = mimoplace.evaluate(layout(tx, rx, **unit)).metrics.row
    assert (row.distinct_count, row.holes) == (86, 0)
    assert (row.y, row.pitch, row.beamwidth_deg) == pytest.approx((14, scale / 2, 1.181), abs=1e-3)
    assert row.peak_sidelobe_db == pytest.approx(-13.26, abs=0.01)


@pytest.mark.parametrize(
    ("rx", "count", "pitch", "holes"),
    [
        ([[0, 0], [0.5, 0], [2, 0], [3, 0]], 4, 0.5, 3),
        ([[0, 0], [1, 0], [2.5, 0]], 3, 0.5, 3),
        ([[0, 0], [0.7, 0], [1.4, 0]], 3, 0.7, 0),
        ([[0, 0], [0.613, 0], [1.5, 0], [2.871, 0]], 4, None, None),
        ([[0, 0], [0.5, 0], [0, 1], [1.5, 1], [9, 2]], 2, 1.5, 0),
        ([[0, 0], [0, 0.5]], 1, None, 0),
    ],
)
def test_a_rows_lattice(rx, count, pitch, holes):
    row = mimoplace.evaluate(layout([[0, 0]], rx)).metrics.row
    assert (row.distinct_count, row.pitch, row.holes) == (count, pitch and pytest.approx(pitch), holes)


def test_near_neighbours_along_one_axis_do_not_chain_into_an_overlap():
    rx = [[0.004 * n, 0.1 * (n % 50)] for n in range(100)]
    assert mimoplace.evaluate(layout([[0, 0]], rx, fov_deg=60)).metrics.distinct_virtual_count == 100


def test_the_beam_widens_at_the_edge_of_the_view():
    result = mimoplace.evaluate(layout([0, 4, 8], np.arange(8) / 2, fov_deg=55))
    angles = np.linspace(40, 70, 6001)
    cut = beam(result.virtual, np.ones(24), np.sin(np.radians(angles)) - np.sin(np.radians(55)))[:, 0]
    assert result.metrics.edge_beamwidth_deg == (pytest.approx(np.ptp(angles[cut**2 > 0.5]), abs=0.01), None)
    assert mimoplace.evaluate(layout([0], [0, 0.5, 1], fov_deg=80)).metrics.edge_beamwidth_deg == (None, None)


def echoes(tx, rx, range_m):
    """Each channel's phasor, from the exact path out and back."""
    target = np.r_[(tx.mean(axis=0) + rx.mean(axis=0)) / 2, range_m * 1000 / WAVELENGTH_MM]
    out, back = (np.linalg.norm(np.c_[xy, np.zeros(len(xy))] - target, axis=1) for xy in (tx, rx))
    return np.exp(2j * np.pi * (out[:, None] + back)).ravel()


@pytest.mark.parametrize("range_m", [0.15, 0.5, 2, 20])
@pytest.mark.parametrize("seed", range(2))
def test_a_near_target_before_a_row(seed, range_m):
    rng = np.random.default_rng(seed)
    tx, rx = rng.uniform((10, 8), (35, 8), (6, 2)), np.outer(rng.uniform(0, 20, 8), (1, 0))
    result = mimoplace.evaluate(layout(tx, rx, frequency_hz=77e9, range_m=range_m, fov_deg=30))
    cut = beam(result.virtual, echoes(tx, rx, range_m), np.linspace(-1, 1, 20_001))[:, 0]
    top = 5000 + cut[5000:15_001].argmax()
    beyond = np.r_[past_first_minimum(cut[top::-1])[:0:-1], past_first_minimum(cut[top:])]
    near = result.near_field
    assert near.peak_loss_db == pytest.approx(-db(cut[top]), abs=2e-3)
    assert near.peak_sidelobe_db == pytest.approx(db(cut[beyond].max() / cut[top]), abs=2e-3)
    assert near.broadside_sidelobe_db == pytest.approx(
        db((cut * beyond)[5000:15_001].max() / cut[top]), abs=2e-3
    )


@pytest.mark.parametrize("range_m", [0.05, 0.3])
def test_a_near_target_before_a_plane(range_m):
    rng = np.random.default_rng(4)
    tx, rx = rng.uniform((6, 0), (13, 7), (5, 2)), rng.uniform(0, 7, (7, 2))
    result = mimoplace.evaluate(layout(tx, rx, frequency_hz=77e9, range_m=range_m, fov_deg=[30, 30]))
    pattern = beam(result.virtual, echoes(tx, rx, range_m), *[np.linspace(-1, 1, 801)] * 2)
    *_, second, first = np.sort(pattern[pattern == maximum_filter(pattern, 3)])
    assert result.near_field.peak_loss_db == pytest.approx(-db(first), abs=0.02)
    assert result.near_field.peak_sidelobe_db == pytest.approx(db(second / first), abs=0.02)


@pytest.mark.parametrize(
    "board", [CASCADE, {"tx": [0], "rx": [0]}, {"tx": [[0, 0]], "rx": [[n, n] for n in range(5)]}]
)
def test_a_far_target_has_the_far_fields_figures(board):
    result = mimoplace.evaluate(layout(board["tx"], board["rx"], frequency_hz=77e9, range_m=1e9))
    near, level = result.near_field, result.metrics.peak_sidelobe_db
    assert near.peak_loss_db == pytest.approx(0, abs=1e-6)
    assert near.peak_sidelobe_db == (None if level is None else pytest.approx(level, abs=1e-4))


@pytest.mark.parametrize(
    ("fields", "hint"),
    [({"range_m": 2}, "add frequency_hz"), ({"range_m": 1e-3, "frequency_hz": 77e9}, "0.00391 m")],
)
def test_a_range_that_makes_no_sense(fields, hint):
    with pytest.raises(mimoplace.InvalidRequestError, match=hint):
        mimoplace.evaluate(layout([0], [0, 0.5], **fields))
