"""Evaluations with `feeds`: lines of known length, every cause of an unfed antenna, and every refusal."""

import math

import numpy as np
import pytest

import mimoplace
from mimoplace.routing.router import Router
from tests.core import lines, truth

STOCK = truth.data("tests/data/routed-stock-3x4.json")
FEEDS = {"width": 0.2, "clearance": 0.4, "bend_radius": 0.5}  # m is 0.5 and p 0.6
CHIP = {"at": [0, 0], "size": [8, 4], "tx_pins": [[-2, 1]], "rx_pins": [[2, 2]]}
TWO_TX = {"tx_pins": [[-2, 1], [-1, 1]]}


def layout(tx=((-2, 11),), rx=((2, 11),), chip=(), feeds=(), edges=("bottom",), **fields):
    """By default, each pin faces the bottom of its antenna, at y = 10."""
    return {
        "unit": "mm",
        "frequency_hz": 24e9,
        "board": {"x": [-20, 20], "y": [-10, 20]},
        "chips": [CHIP | dict(chip)],
        "feeds": FEEDS | dict(feeds),
        "tx": {"element_size": [1, 2], "positions": tx, "feed_edges": edges},
        "rx": {"element_size": [1, 2], "positions": rx},
        **fields,
    }


def routed(request):
    result = mimoplace.evaluate(request)
    assert result.broken_rules == []
    assert not lines.too_near(request, result.routes.model_dump())
    for route in result.routes.tx + result.routes.rx:
        assert lines.tightest_radius(route.path) >= request["feeds"]["bend_radius"]
    return result.routes


def test_the_stock_board_is_routed_and_matched():
    routes = routed(STOCK)
    for side, count in (("tx", 3), ("rx", 4)):
        own, pins = getattr(routes, side), STOCK["chips"][0][f"{side}_pins"]
        assert sorted(route.pin for route in own) == list(range(count))
        for route, (x, y) in zip(own, STOCK[side]["positions"], strict=True):
            assert np.allclose([route.path[0], route.path[-1]], [pins[route.pin], [x, y - 4]])
        lengths = [np.hypot(*np.diff(route.path, axis=0).T).sum() for route in own]
        assert np.ptp(lengths) <= 0.35 and max(lengths) <= 32


def test_a_pin_that_faces_its_antenna_gets_a_straight_line():
    routes = routed(layout())
    assert [routes.tx[0].length, routes.rx[0].length] == pytest.approx([9, 8])
    assert np.array(routes.tx[0].path)[:, 0] == pytest.approx(-2)
    assert (routes.tx[0].delay_ps, routes.tx[0].loss_db) == (None, None)


def test_a_line_round_a_corner_is_nearly_as_short_as_a_taut_string():
    """From (-2, 2), where it leaves the chip, m clear of the corner (-2, 10), to (-10, 13)."""
    request = layout(
        tx=[(-11, 13)], rx=[(3, 11)], edges=["right"], keep_out=[{"x": [-20, -2.6], "y": [3, 10]}]
    )
    start, corner, end = -2 + 2j, -2.6 + 10j, -10.5 + 13j
    before, after = corner - start, end - corner
    wrapped = np.angle(after / before) + math.asin(0.5 / abs(before)) + math.asin(0.5 / abs(after))
    taut = 1 + math.sqrt(abs(before) ** 2 - 0.25) + 0.5 * wrapped + math.sqrt(abs(after) ** 2 - 0.25)
    assert taut <= routed(request).tx[0].length <= 1.03 * taut
    request["feeds"]["max_length"] = 1.005 * taut
    assert taut <= routed(request).tx[0].length <= 1.005 * taut


def test_a_line_ends_at_the_nearest_allowed_edge():
    edges = [
        routed(layout(edges=edges)).tx[0].edge for edges in (["top", "bottom"], ["top", "left"], ["top"])
    ]
    assert edges == ["bottom", "left", "top"]


def test_loops_lengthen_only_the_shorter_line():
    routes = routed(layout(tx=[(-2, 7), (-1, 16)], rx=[(9, 11)], chip=TWO_TX, feeds={"match": 0.05}))
    short, long = (route.length for route in routes.tx)
    assert long == pytest.approx(14, abs=0.1) and short == pytest.approx(long, abs=0.05)


@pytest.mark.parametrize(
    ("unit", "per_mm"),
    [("mm", 1), ("m", 1e-3), ("wavelength", 24 / 299.792458), ("half_wavelength", 48 / 299.792458)],
)
def test_lengths_follow_the_unit_and_delay_and_loss_do_not(unit, per_mm):
    def scaled(value):
        if isinstance(value, dict):
            return {key: each if key == "feed_edges" else scaled(each) for key, each in value.items()}
        return [scaled(each) for each in value] if isinstance(value, list | tuple) else value * per_mm

    request = layout(unit=unit)
    request |= {key: scaled(request[key]) for key in ("board", "chips", "feeds", "tx", "rx")}
    request["feeds"] |= {"effective_permittivity": 4, "loss_db_per_cm": 0.8}
    (route,) = routed(request).tx
    assert route.length == pytest.approx(9 * per_mm)
    assert (route.delay_ps, route.loss_db) == pytest.approx((2 * 9 / 0.299792458, 0.72))


@pytest.mark.parametrize(
    ("edge", "fed", "pins"),
    [
        ("top", "bottom", [(-1.2, 2), (0, 2), (1.2, 2)]),
        ("right", "left", [(4, 1.2), (4, 0), (4, -1.2)]),
        ("bottom", "top", [(1.2, -2), (0, -2), (-1.2, -2)]),
        ("left", "right", [(-4, -1.2), (-4, 0), (-4, 1.2)]),
    ],
)
def test_a_row_of_pins_runs_clockwise(edge, fed, pins):
    chip = {"tx": 3, "tx_pins": {"edge": edge, "pitch": 1.2}, "rx_pins": [[3, 2]]}
    routes = routed(layout(tx=(3 * np.array(pins)).tolist(), rx=[(3, 15)], chip=chip, edges=[fed]))
    assert [(route.pin, route.path[0]) for route in routes.tx] == list(enumerate(pins))


def test_a_blocked_pin_that_can_be_spared_is_left_out():
    chip = {"tx_pins": [[0, -2], [-2, 1]]}
    assert routed(layout(chip=chip, board={"x": [-20, 20], "y": [-2, 20]})).tx[0].pin == 1


def test_of_pins_that_are_too_close_the_one_that_can_be_spared_is_left_out():
    request = layout(tx=[(-4, 11), (-1, 11)], chip={"tx_pins": [[-2, 2], [-2.4, 2], [-1.6, 2]]})
    assert [route.pin for route in routed(request).tx] == [1, 2]


def test_a_line_with_no_straight_for_a_loop_swings_wide():
    chip = {"tx_pins": [[-4, 1], [-4, -1]]}
    request = layout(tx=[(-9.5, 6.6), (-9.5, -7)], chip=chip, feeds={"bend_radius": 3, "match": 0.05})
    request["tx"]["feed_edges"] = ["bottom", "top"]
    first, second = routed(request).tx
    assert first.length == pytest.approx(second.length, abs=0.05)


def test_an_illegal_line_is_withheld(monkeypatch):
    drawn = Router.drawn
    monkeypatch.setattr(
        Router, "drawn", lambda *given: [line._replace(path=line.path[[0, -1]]) for line in drawn(*given)]
    )
    with pytest.raises(mimoplace.SolverError, match="squarely"):
        mimoplace.evaluate(layout(tx=[(-9, 11)]))


def test_routes_are_not_exported_with_another_request(tmp_path):
    result = mimoplace.evaluate(layout())
    with pytest.raises(mimoplace.InvalidRequestError, match="not one of this request: the line of tx 0"):
        mimoplace.export(layout(keep_out=[wall(-3, -1)]), result, tmp_path / "layout.csv")


def wall(left, right, low=5, high=6):
    return {"x": [left, right], "y": [low, high]}


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (layout(tx=[(-2, 15)], chip={"max_feed": 12}), "no pin of its side is within reach"),
        (layout(keep_out=[wall(-3, -1, 9, 9.5)]), "bottom edge is blocked by /keep_out/0"),
        (layout(tx=[(-9, -8.5)]), "bottom edge is blocked by the edge of the board"),
        (layout(tx=[(2, 13.5)]), "bottom edge is blocked by rx 0"),
        (layout(tx=[(-2, 18)], keep_out=[wall(-20, 20, 13, 14)]), "no line from a pin gets through"),
        (layout(feeds={"max_length": 8.5}), "its shortest line is 9 long"),
        (layout(tx=[(-2, 11), (-9, 11)]), "more antennas than the 1 pins"),
        (
            layout(tx=[(-2, 11), (-5, 9)], chip={"tx_pins": [[-2, 2], [2, -2]]}, feeds={"max_length": 10}),
            "the pins that can reach it feed other antennas",
        ),
        (layout(keep_out=[wall(-20, -0.6), wall(0.6, 20)]), "no way was found for its line past"),
        (
            layout(
                tx=[(-2, 7), (0, 19)],
                chip={"tx_pins": [[-2, 1], [0, 1]]},
                keep_out=[wall(-20, -2.6, 2, 9), wall(-1.4, -0.6, 2, 9)],
                feeds={"match": 0.1},
            ),
            "no room for loops",
        ),
    ],
)
def test_an_antenna_that_cannot_be_fed_is_named_once_with_the_cause(request_, words, monkeypatch):
    monkeypatch.setattr("mimoplace.routing.router._GIVEN_NS", 1e6)
    result = mimoplace.evaluate(request_)
    (rule,) = result.broken_rules
    assert result.routes is None and words in rule.detail
    assert rule.side == "tx" or "past" in words
    assert rule.detail in result.warnings[0]


def many(count):
    return [(2 * number, 11) for number in range(count)]


ROW = {"edge": "top", "pitch": 1}


@pytest.mark.parametrize(
    ("request_", "pointer", "words"),
    [
        (layout(board=None), "/board", "add it"),
        (layout(chips=[]), "/chips", "add them"),
        (layout(chips=[{"at": [0, 0], "size": [8, 4]}]), "/chips", "and pins"),
        (layout() | {"rx": {"positions": [[2, 11]]}}, "/rx/element_size", "footprint"),
        (layout(chip={"size": None}), "/chips/0/size", "body"),
        (layout(chip={"tx": 65, "tx_pins": ROW}), "/chips/0/tx", "at most 64"),
        (layout(chip={"tx": 1, "tx_pins": None}), "/chips/0/tx_pins", "a pin for each port"),
        (layout(chip={"tx_pins": ROW}), "/chips/0/tx", "how many pins"),
        (
            layout(unit="wavelength", frequency_hz=None, feeds={"loss_db_per_cm": 0}),
            "/frequency_hz",
            "metres",
        ),
        (layout(tx=many(256)), "/feeds", "At most 256"),
        (layout(feeds={"width": 200}), "/feeds/width", "request's unit"),
        (layout(feeds={"width": 2e-5, "clearance": 4e-5}), "/feeds/width", "request's unit"),
        (layout(chip={"tx_pins": [[-2, 2.1]]}), "/chips/0/tx_pins", "outside the chip's body"),
        (layout(chip={"tx": 10, "tx_pins": ROW}), "/chips/0/tx_pins", "outside the chip's body"),
        (layout(board={"x": [-20, 20], "y": [-10, 2.9]}), "/chips/0/tx_pins", "faces the edge of the board"),
        (layout(board={"x": [-20, 20], "y": [8, 30]}), "/chips/0/tx_pins", "faces the edge of the board"),
        (layout(keep_out=[wall(1, 3, 2.5)]), "/chips/0/rx_pins", "faces /keep_out/0"),
        (layout(chip={"rx_pins": [[-1.5, 2]]}), "/chips/0/rx_pins", "are 0.5 apart, and need 0.60"),
        (layout(feeds={"max_length": 1.2}), "/feeds/max_length", "Raise max_length"),
        (
            layout(
                tx=[(-9, -5), (-6, -5), (6, -5)],
                chip={"tx": 3, "tx_pins": ROW, "rx_pins": [[4, 0]]},
                board={"x": [-20, 20], "y": [-10, 3.3]},
            ),
            "/chips/0/tx_pins",
            "at least 1.61 of room",
        ),
    ],
)
def test_feeds_that_cannot_work_are_refused_with_the_cause(request_, pointer, words):
    with pytest.raises(mimoplace.InvalidRequestError) as refusal:
        mimoplace.evaluate(request_)
    (error,) = refusal.value.errors
    assert error.pointer == pointer and words in error.detail


def test_a_method_that_cannot_route_says_so():
    side = {"count": 1, "element_size": [1, 2], "candidates": [[-2, 11], [2, 11]]}
    with pytest.raises(mimoplace.InvalidRequestError, match="exact cannot route feeds"):
        mimoplace.place(layout(method={"name": "exact"}) | {"tx": side, "rx": side})
