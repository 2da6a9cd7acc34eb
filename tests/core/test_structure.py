"""Filled rows, overlaps, modules, lattices, a box between the sides, and small changes."""

import copy
import itertools
import math

import numpy as np
import pytest
from scipy.io import loadmat

import mimoplace
from mimoplace.board.rows import nestings
from mimoplace.hosting import Checkpoint, prepare_placement, solve_one
from tests.core import boards, structures, truth
from tests.core.definitions import layout, sidelobe
from tests.core.test_routed_search import CORNER, TWO_CHIPS, as_evaluation, assert_fed, changed

BOARD = truth.data("benchmarks/data/structure.json")["row-6x8"]["request"] | {"structure": {}}
HALF = truth.wavelength(BOARD) / 2
PAIR = [[0, 0], [HALF, 0]]
SCATTERED = [[5, 30], [12, 40], [30, 33], [40, 20], [60, 10]]
VIEW = sidelobe(45, 20)
START = {
    "tx": {"start": [[45 - 8 * n, 8 + n % 2 * 3] for n in range(6)]},
    "rx": {"start": [[5 + 5 * n, 30 + n % 3 * 4] for n in range(8)]},
}


def on_board(moves=3e6, **changes):
    return changed(BOARD, moves, **changes)


def placed(request):
    result = mimoplace.place(request)
    assert structures.keeps(request, result.tx.positions, result.rx.positions)
    if "feeds" in request:
        assert_fed(request, result)
    else:
        boards.assert_legal(request, result)
    return result


def refusal(request, call=prepare_placement):
    with pytest.raises(mimoplace.InvalidRequestError) as raised:
        call(mimoplace.PlacementRequest(**request) if call is prepare_placement else request)
    return raised.value.errors[0]


def seeds(quick, slow):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, slow))]


@pytest.mark.parametrize(
    ("m", "n", "ways"), [(3, 4, 3), (6, 8, 16), (12, 16, 75), (4, 4, 6), (6, 6, 14), (8, 8, 20)]
)
def test_the_ways_to_fill_a_row_with_every_element_are_as_many_as_is_known(m, n, ways):
    """For n x n it is twice OEIS A273013."""
    found = {tuple(map(tuple, each.steps(m * n))) for each in nestings(m * n, (m, n))}
    assert len(found) == ways
    assert all(sorted(np.add.outer(tx, rx).ravel()) == list(range(m * n)) for tx, rx in found)


def test_those_of_3_by_4_are_all_that_there_are():
    sides = [[(0, *rest) for rest in itertools.combinations(range(1, 12), count - 1)] for count in (3, 4)]
    full = {
        (tx, rx) for tx, rx in itertools.product(*sides) if {a + b for a in tx for b in rx} == {*range(12)}
    }
    assert full == {tuple(map(tuple, each.steps(12))) for each in nestings(12, (3, 4))}


@pytest.mark.parametrize("seed", seeds(6, 60))
def test_small_cases_on_sites_equal_brute_force(seed):
    rng = np.random.default_rng(seed)
    request = structures.planted(rng, ("tx", "rx"), [(7, 1), (4, 2)][seed % 2], (3, 4)) | {"objective": VIEW}
    best = truth.brute_force(request, 600, lambda tx, rx: structures.keeps(request, tx, rx))
    result = placed(request)
    assert result.optimal
    assert result.coherence == pytest.approx(best, abs=2e-4)


@pytest.mark.parametrize(
    "structure",
    [{"filled_row": 7}, {"overlaps": 2}, {"linked_tx": True}, {"filled_row": 6, "linked_tx": True}],
)
def test_the_search_finds_what_the_proof_does(structure):
    request = truth.linear(3, 4, 12, structure=structure, objective=sidelobe(60, 9))
    proved = placed(request | {"method": {"name": "exact"}})
    assert placed(request | {"method": {"name": "search", "moves": 2 * 10**7}}).coherence == pytest.approx(
        proved.coherence
    )


@pytest.mark.parametrize("seed", seeds(9, 150))
def test_a_layout_is_found_wherever_one_was_planted(seed):
    rng, sited = np.random.default_rng([1, seed]), [(), ("tx",), ("rx",)][seed % 3]
    request = structures.planted(rng, sited, [(9, 1), (5, 2), (4, 3)][rng.integers(3)], (3 + seed % 2, 4))
    placed(request | {"objective": VIEW, "method": {"name": "search", "moves": 10**6}})


@pytest.mark.parametrize(
    "changes",
    [
        {"structure": {"filled_row": 48}},
        {"structure": {"filled_row": 10, "row_pitch": 2.5, "overlaps": 3}, "bandwidth_hz": 4e9},
        {
            "structure": {"filled_row": 16, "linked_tx": True},
            "rx": {"module": PAIR},
            "min_tx_rx_spacing": [9, 12],
        },
        {"structure": {"filled_row": 20, "lattice": HALF, "overlaps": 2}, "method": {"threads": 2}},
        {"structure": {"filled_row": 12}, "tx": {"element_size": [3, 4]}, "rx": {"element_size": [3, 4]}},
        {"structure": {"filled_row": 16}, "rx": {"fixed": [[20 + n * HALF, 40] for n in range(8)]}},
        {"structure": {"filled_row": 30}, "board": {"x": [0, 1000], "y": [0, 1000]}},
        {"structure": {"overlaps": 3}, "taper": {"name": "optimal", "fit_positions": True}},
    ],
)
def test_the_rules_hold_together_and_the_result_names_their_channels(changes):
    request = on_board(**changes)
    result, structure = placed(request), request["structure"]
    virtual, tx, rx = np.array(result.virtual), result.tx.positions, result.rx.positions
    row, pitch = virtual[result.structure.filled_row], structure.get("row_pitch", HALF)
    assert len(row) == structures.longest_row(tx, rx, pitch, 2 * HALF)
    assert np.allclose(np.diff(row, axis=0), (pitch, 0), atol=0.02)
    assert set(result.structure.overlaps) <= set(structures.overlapping(tx, rx, 2 * HALF))
    assert (
        len(result.structure.overlaps) == result.metrics.virtual_count - result.metrics.distinct_virtual_count
    )


@pytest.mark.slow
def test_what_the_row_leaves_is_spent_on_the_sidelobes():
    """Eight ways to fix the row by hand, with the rest searched, gave 0.332 at best."""
    assert placed(on_board(7e8, structure={"filled_row": 24}, runs=3)).coherence <= 0.332


@pytest.mark.parametrize(
    ("request_", "changes"),
    [
        (
            CORNER,
            {"structure": {"filled_row": 8, "overlaps": 2}, "feeds": {"match": 0.35}, "bandwidth_hz": 4e9},
        ),
        (CORNER, {"structure": {"lattice": HALF, "linked_tx": True}}),
        (TWO_CHIPS, {"rx": {"module": PAIR}, "min_tx_rx_spacing": [4, 9]}),
    ],
)
def test_the_rules_hold_with_feed_lines(request_, changes):
    placed(changed(request_, **changes))


def test_a_routed_board_is_improved_by_small_moves():
    first = mimoplace.place(changed(CORNER, 1))
    sides = {name: {"start": getattr(first, name).positions} for name in structures.SIDES}
    before = mimoplace.evaluate(as_evaluation(CORNER, first)).coherence
    assert placed(changed(CORNER, max_move=1.0, **sides)).coherence < before


@pytest.mark.parametrize("max_move", [0, 0.4, 3])
def test_each_element_stays_near_its_own_start_and_in_its_order(max_move):
    result = mimoplace.place(on_board(max_move=max_move, **START))
    for name, side in START.items():
        assert max(map(math.dist, getattr(result, name).positions, side["start"])) <= max_move + 1e-9
    given = {
        name: {"positions": side["start"], "pattern": BOARD[name]["pattern"]} for name, side in START.items()
    }
    before = mimoplace.evaluate(
        {key: BOARD[key] for key in ("unit", "frequency_hz", "objective")} | given
    ).coherence
    assert result.coherence < before - 0.02 if max_move else result.coherence == pytest.approx(before)


@pytest.mark.parametrize(
    "changes", [{}, {"structure": {"lattice": HALF}}, {"tx": {"grid": [30, 20]}}, {"rx": {"module": PAIR}}]
)
def test_a_legal_start_is_never_made_worse(changes):
    good = mimoplace.place(on_board(1e7, **changes))
    request = on_board(1, **changes) | {"seed": 5}
    for name in structures.SIDES:
        request[name]["start"] = getattr(good, name).positions[::-1]
    again = mimoplace.place(request)
    assert again.coherence <= good.coherence + 1e-9
    assert sorted(again.tx.start_indices) == list(range(6))
    assert not any("start" in warning for warning in again.warnings)


def test_one_start_is_enough_beside_a_side_that_is_all_fixed():
    fixed = {"fixed": START["rx"]["start"]}
    good = mimoplace.place(on_board(rx=fixed))
    again = mimoplace.place(on_board(1, rx=fixed, tx={"start": good.tx.positions}) | {"seed": 5})
    assert again.coherence <= good.coherence + 1e-9
    assert not any("start" in warning for warning in again.warnings)


def test_fitting_to_a_taper_leaves_the_result_no_worse_than_the_start():
    request = {name: {"count": 3, "area": {"x": [0, 5], "y": [0, 0]}} for name in structures.SIDES}
    good = mimoplace.place(request := request | {"method": {"name": "search", "moves": 10**6}})
    for name in structures.SIDES:
        request[name]["start"] = getattr(good, name).positions
    fitted = mimoplace.place(request | {"taper": {"name": "optimal", "fit_positions": True}})
    assert fitted.coherence <= good.coherence + 1e-9


def test_a_start_near_a_lattice_is_moved_onto_it_and_a_refusal_says_how_far_it_must_move():
    rng, request = np.random.default_rng(0), on_board(1, structure={"lattice": HALF}, max_move=0.15)
    for name, side in START.items():
        nodes = np.rint(np.divide(side["start"], HALF)) * HALF + 0.7
        request[name]["start"] = (nodes + rng.uniform(-0.1, 0.1, nodes.shape)).tolist()
    result = mimoplace.place(request)
    for name in structures.SIDES:
        assert max(map(math.dist, getattr(result, name).positions, request[name]["start"])) <= 0.15
    del request["rx"]["start"]
    needed = float(refusal(request | {"max_move": 0.01}).detail.split("at least ")[1].split(",")[0])
    assert needed < 0.15
    placed(request | {"max_move": needed})


def test_a_lattice_through_rounded_positions_goes_to_ti(tmp_path):
    fixed = [[round(20.004 + n * HALF, 2), 40] for n in range(8)]
    request = on_board(1, structure={"lattice": HALF}, rx={"fixed": fixed})
    mimoplace.export(request, mimoplace.place(request), tmp_path / "a.cfg")
    columns = (tmp_path / "a.cfg").read_text().split("\nantGeometry0")[1].split()[:8]
    assert np.diff(np.array(columns, int)).tolist() == [-1] * 7


def test_a_start_that_breaks_a_rule_is_mended_with_a_warning():
    request = on_board(
        max_move=4,
        keep_out=[{"centre": [45, 8], "radius": 1}],
        structure={"overlaps": 1},
        **copy.deepcopy(START),
    )
    result = mimoplace.place(request)
    boards.assert_legal(request, result)
    assert result.structure.overlaps
    assert any(warning.startswith("The start is not legal") for warning in result.warnings)


def test_a_search_resumes_with_its_ties():
    request = prepare_placement(
        mimoplace.PlacementRequest(**on_board(structure={"filled_row": 12, "linked_tx": True}))
    )
    first = solve_one(request, None, 1)
    assert solve_one(request, None, 1).tx == first.tx
    resumed = solve_one(request, None, 1, Checkpoint(first, 0.3, 0.0))
    assert resumed.coherence <= first.coherence + 1e-9
    assert len(resumed.structure.filled_row) >= 12


def test_a_box_and_the_footprints_both_hold_where_neither_contains_the_other():
    sides = {"count": 2, "grid": [4, 3], "element_size": [0.4, 0.9]}
    request = {"tx": sides, "rx": sides, "min_tx_rx_spacing": [1.5, 0.4], "objective": sidelobe(60, 25)}
    for method in ("exact", "search", "diap"):
        result = placed(request | {"method": {"name": method}})
        assert method == "diap" or result.coherence == pytest.approx(truth.brute_force(request), abs=1e-4)


@pytest.mark.parametrize(
    ("changes", "pointer", "words"),
    [
        ({"structure": {"filled_row": 49}}, "/structure/filled_row", "at most 48"),
        ({"structure": {"filled_row": 46, "linked_tx": True}}, "/structure/filled_row", "at most 43"),
        (
            {"structure": {"filled_row": 40}, "board": {"x": [0, 8 * HALF + 2], "y": [0, 90]}},
            "/structure/filled_row",
            "at most 17",
        ),
        ({"structure": {"filled_row": 4, "lattice": 3.0}}, "/structure/filled_row", "pitches agree"),
        ({"structure": {"overlaps": 36}}, "/structure/overlaps", "at most 35"),
        ({"structure": {"linked_tx": True}, "rx": {"count": 1}}, "/structure/linked_tx", "one RX"),
        ({"structure": {"lattice": 0.002}}, "/structure/lattice", "unit"),
        ({"structure": {"lattice": 60}}, "/structure/lattice", "At most 2 elements"),
        ({"structure": {"lattice": 4 * HALF}}, "/structure/lattice", '"lattice": '),
        ({"structure": {"lattice": 2}, "tx": {"fixed": [[5, 5], [10, 5]]}}, "/tx/fixed/1", "whole number"),
        ({"rx": {"module": [*PAIR, [9, 0]]}}, "/rx/count", "6 or 9"),
        ({"rx": {"module": [[0, 0], [1, 0]]}}, "/rx/module/1", "clashes with entry 0"),
        ({"rx": {"module": [[0, 0], [0, 0]]}}, "/rx/module/1", "spot of entry 0"),
        ({"rx": {"module": [[0, 0], [80, 0]]}}, "/rx/module", "At most 0 copies"),
        ({"rx": {"module": [[0, 0], [2.5, 0]]}, "structure": {"lattice": HALF}}, "/rx/module", "whole steps"),
        (
            {"structure": {"filled_row": 25}, "rx": {"module": [[0, 0], [0, 8]]}},
            "/structure/filled_row",
            "at most 24",
        ),
        (
            {"structure": {"filled_row": 37}, "rx": {"fixed": SCATTERED[:3]}},
            "/structure/filled_row",
            "at most 36",
        ),
        ({"rx": {"module": PAIR, "fixed": SCATTERED}}, "/rx/fixed", "at least 5 copies"),
        ({"min_tx_rx_spacing": [70, 50]}, "/min_tx_rx_spacing", "at most 68.1 apart along x and 42.4"),
        (
            {
                "structure": {"linked_tx": True},
                "tx": {"area": {"x": [0, 70], "y": [0, 8]}},
                "rx": {"area": {"x": [0, 2], "y": [0, 50]}, "count": 3},
            },
            "/structure/linked_tx",
            "at most 0 overlaps",
        ),
        ({"max_move": 1}, "/max_move", "add tx.start"),
        ({"tx": {"start": [[5, 5]]}}, "/tx/start", "1 positions for 6"),
        ({**START, "max_move": 1, "board": {"x": [0, 42], "y": [0, 50]}}, "/tx/start/0", "at least 3.95"),
    ],
)
def test_what_cannot_be_met_is_refused_with_the_most_that_can(changes, pointer, words):
    error = refusal(on_board(**changes))
    assert (error.pointer, words in error.detail) == (pointer, True), error.detail


@pytest.mark.parametrize("method", ["diap", "riap"])
def test_the_papers_methods_say_which_rule_they_cannot_keep(method):
    request = truth.linear(3, 4, 12, structure={"overlaps": 1}, method={"name": method})
    assert "cannot keep structure.overlaps" in refusal(request).detail


def test_a_fixed_layout_without_the_structure_is_refused():
    request = truth.linear(2, 2, 12, structure={"filled_row": 4})
    request["tx"]["fixed"], request["rx"]["fixed"] = [[0, 0], [0.5, 0]], [[0, 0], [0.5, 0]]
    assert "a row of 3" in refusal(request).detail


def test_an_evaluation_names_each_new_rule_that_is_broken():
    tx, rx = [[0, 0], [1.5, 0], [7.2, 0]], [[0, 2], [0.5, 2], [1, 2], [1.5, 2], [4, 2], [5, 2]]
    kept = layout(tx, rx, structure={"filled_row": 7, "overlaps": 1}, min_tx_rx_spacing=[9, 2])
    result = mimoplace.evaluate(kept)
    assert not result.broken_rules
    assert (result.structure.filled_row, result.structure.overlaps) == ([0, 1, 2, 3, 7, 8, 9], [(3, 6)])

    broken = layout(tx, rx, structure={"filled_row": 8, "overlaps": 2, "linked_tx": True, "lattice": 0.5})
    broken["rx"]["module"], broken["tx"]["start"] = [[0, 0], [0.5, 0]], [[1.5, 0.1], [0, 0], [7, 0]]
    found = mimoplace.evaluate(broken | {"max_move": 0.15, "min_tx_rx_spacing": [0.1, 2.5]}).broken_rules
    assert {(rule.side, rule.element, rule.detail) for rule in found} >= {
        ("tx", 2, "is off the lattice of its side"),
        ("tx", 2, "is further than 0.15 from its start"),
        ("rx", 4, "is in no whole copy of its module"),
        ("rx", 5, "is in no whole copy of its module"),
        ("tx", 1, "ends the longest filled row, which has 7 positions and not 8"),
        ("tx", 0, "is in a layout with 1 overlaps, and not 2"),
        ("tx", 2, "is linked to tx 0 by no chain of overlaps"),
        ("tx", 1, "is closer than 0.1 along x and 2.5 along y to rx 3"),
    }
    assert len(found) == 11  # with the box's three other entries


def test_small_errors_do_not_add_up_to_a_row():
    result = mimoplace.evaluate(layout([[0, 0]], [[0.502 * n, 0] for n in range(8)], structure={}))
    assert len(result.structure.filled_row) == 3


def test_the_exports_hold_the_channels_and_a_lattice_goes_to_ti(tmp_path):
    request = on_board(structure={"filled_row": 12, "overlaps": 2, "lattice": HALF})
    result = mimoplace.place(request)
    for name in ("a.cfg", "a.mat", "a.svg"):
        mimoplace.export(request, result, tmp_path / name)
    mimoplace.export(request, result, tmp_path / "a.csv", side="virtual")
    row, overlaps = result.structure.filled_row, result.structure.overlaps
    columns = next(
        line for line in (tmp_path / "a.cfg").read_text().splitlines() if line.startswith("antGeometry0")
    )
    assert np.diff(np.array(columns.split()[1:], int)[row]).tolist() == [-1] * (len(row) - 1)
    assert (loadmat(tmp_path / "a.mat")["filled_row"].ravel() - 1).tolist() == row
    table = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    assert table["row_place"][row].tolist() == list(range(len(row)))
    assert [(table["overlaps"][second], second) for _, second in overlaps] == overlaps
    assert 'id="filled-row"' in (tmp_path / "a.svg").read_text()
    assert "Filled row" in result._repr_html_()


def test_a_sweep_shows_what_a_longer_row_costs():
    base = truth.linear(2, 3, 8, objective=sidelobe(60, 12))
    free, row = mimoplace.sweep({"base": base, "vary": [{}, {"structure.filled_row": 6}]}).points
    assert free.min < row.min
