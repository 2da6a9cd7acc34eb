"""Boards with many holes: their room is right, and working it out can be stopped."""

import itertools

import numpy as np
import pytest
import shapely

import mimoplace
from mimoplace import progress, solve
from mimoplace.problem.build import build_problem
from mimoplace.problem.defaults import with_defaults

CENTRES = np.random.default_rng(0).uniform(0, 10, (100, 2))
HOLES = [{"centre": centre, "radius": 0.3} for centre in CENTRES.tolist()]
FREE = {"count": 2, "area": {"x": [0, 10], "y": [0, 10]}}
SITES = {"count": 2, "grid": [20, 20]}


def board(side, keep_out=HOLES, **more):
    objective = {"name": "sidelobe", "fov_deg": 50, "resolution_deg": 10}
    method = {"name": "search", "moves": 10**12}
    return {"tx": side, "rx": side, "keep_out": keep_out, "objective": objective, "method": method, **more}


@pytest.mark.parametrize("chips", [0, 11])
def test_the_room_is_all_that_lies_outside_every_hole_and_within_reach(chips):
    rng = np.random.default_rng(1)
    points, places = rng.uniform(0, 10, (5000, 2)), rng.uniform(0, 10, (chips, 2))
    gaps = np.linalg.norm(points[:, None] - CENTRES, axis=2).min(axis=1) - 0.3
    if chips:
        gaps = np.minimum(gaps, 2 - np.linalg.norm(points[:, None] - places, axis=2).min(axis=1))
    request = board(FREE, chips=[{"at": at, "tx": 1, "rx": 1, "max_feed": 2} for at in places.tolist()])
    room = build_problem(with_defaults(mimoplace.PlacementRequest(**request))).sides[0]
    for shape in (room.shape, room.snug):
        inside = shapely.intersects_xy(shape, points)
        assert not inside[gaps < 0].any() and inside[gaps > 0.002].all()


@pytest.mark.parametrize("last", [1, 15, 16, 57, 101])
def test_the_keep_out_that_takes_the_last_room_is_named(last):
    keep_out = [{"x": [-1, 6], "y": [-1, 11]}, *HOLES]
    keep_out.insert(last, {"x": [5, 11], "y": [-1, 11]})
    with pytest.raises(mimoplace.InvalidRequestError) as refusal:
        mimoplace.place(board(FREE, keep_out))
    assert refusal.value.errors[0].pointer == f"/keep_out/{last}"


@pytest.mark.parametrize("side", [FREE, SITES])
def test_building_ends_at_a_cancel_or_the_limit_once_its_grace_is_over(monkeypatch, side):
    monkeypatch.setattr(progress, "REPORT_EVERY_S", 0)
    monkeypatch.setattr(solve, "_GRACE_S", -1)
    with pytest.raises(mimoplace.NoLayoutFoundError, match=r"\(cancelled\) while the rules"):
        mimoplace.place(board(side), observer=lambda _: True)
    with pytest.raises(mimoplace.NoLayoutFoundError, match=r"\(time_limit\) while the rules"):
        mimoplace.place(board(side, time_limit_s=1e-6))


def test_a_cancel_during_a_short_building_is_kept_and_still_gives_a_layout(monkeypatch):
    monkeypatch.setattr(progress, "REPORT_EVERY_S", 0)
    calls = itertools.count()
    result = mimoplace.place(board(SITES, HOLES[:2], time_limit_s=5), observer=lambda _: next(calls) == 0)
    assert (result.stop_reason, len(result.tx.positions)) == ("cancelled", 2)


def test_a_sweep_can_be_stopped_while_its_first_point_is_checked(monkeypatch):
    monkeypatch.setattr(progress, "REPORT_EVERY_S", 0)
    monkeypatch.setattr("mimoplace.board.rooms._without", lambda *_: pytest.fail("it went on building"))
    calls = itertools.count()
    result = mimoplace.sweep({"base": board(FREE), "vary": [{}]}, observer=lambda _: next(calls) > 5)
    assert (result.points[0].runs, result.points[0].failed) == (0, 0)
