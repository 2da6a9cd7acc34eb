"""A populated KiCad board comes back with its antennas moved and their lines drawn, and otherwise whole."""

import json
import re
from collections import Counter

import numpy as np
import pytest

import mimoplace
from tests.files.populated import (
    BOARD,
    PATH,
    QUICK,
    as_version,
    exported,
    having,
    in_antennas,
    pad,
    part,
    placed,
    request_for,
    track,
    via,
    zone,
)
from tests.files.support import read, refused, sample, warned
from tests.files.test_routes_and_commands import command
from tests.service.support import assert_problem

_CHECK = """
import json, re, sys, pcbnew
board = pcbnew.LoadBoard(sys.argv[1])
pcbnew.ZONE_FILLER(board).Fill(board.Zones())
assert pcbnew.WriteDRCReport(board, "drc.txt", pcbnew.EDA_UNITS_MILLIMETRES, True)
faults = re.findall(r"^\\[(\\w+)\\](.*\\n(?:    .*\\n)*)", open("drc.txt").read(), re.MULTILINE)
def box(item):
    around = item.GetBoundingBox()
    return [*pcbnew.ToMM(around.GetCenter()), around.GetWidth() / 1e6, around.GetHeight() / 1e6]
print(json.dumps({
    "faults": [kind + " of a feed" * ("RF_" in text) for kind, text in faults],
    "parts": {
        part.GetReference(): {
            "at": pcbnew.ToMM(part.GetPosition()),
            "turns": [each.GetOrientation() % 3600 / 10 for each in [part, *part.Pads()]],
            "text": part.Reference().GetTextAngle(),
            "zones": [box(zone) for zone in part.Zones()],
        }
        for part in board.GetFootprints()
    },
}))
"""
_FLIPPED = """
import json, sys, pcbnew
board = pcbnew.LoadBoard(sys.argv[1])
for item in [*board.GetFootprints(), *board.GetTracks()]:
    item.Flip(pcbnew.wxPointMM(126, 122), True)
pcbnew.SaveBoard("saved.kicad_pcb", board)
print(json.dumps(open("saved.kicad_pcb").read()))
"""
NO_POUR = "(net 0) (keepout (tracks allowed) (vias allowed) (pads allowed) (copperpour not_allowed))"
FROM_THE_TOP = QUICK | {"tx": {**QUICK["tx"], "feed_edges": ["top"]}}


@pytest.fixture(scope="module")
def job():
    return placed(BOARD)


@pytest.fixture(scope="module")
def turned():
    return placed(BOARD, FROM_THE_TOP)


@pytest.fixture
def checked(in_kicad):
    """KiCad's view of the new board, in which each antenna lies at the end of its own pin's line."""

    def check(board, job):
        before, after = (in_kicad(each.encode(), _CHECK) for each in (board, exported(job, board)))
        assert "unconnected_items of a feed" in before["faults"]
        assert not any("of a feed" in fault for fault in after["faults"])
        assert not Counter(after["faults"]) - Counter(before["faults"])
        return after["parts"]

    return check


def assert_at_their_pins(parts, result):
    for name in ("tx", "rx"):
        side = getattr(result, name)
        for (x, y), route in zip(side.positions, side.routes, strict=True):
            assert parts[f"{name.upper()}{route.pin + 1}"]["at"] == pytest.approx([x, -y], abs=2e-6)


def without_ours(board):
    """With no feed lines, and with no places of antennas."""
    board = re.sub(r'\r?\n\s*\(segment [^\n]*\(net (?:[1-7]|"RF_\w+")\) [^\r\n]*', "", board)
    return re.sub(r'(?s)(PATCH_.X" .*?\((?:at|translate) )[^)]*', r"\1", board)


def test_the_example_comes_back_with_every_feed_connected_and_no_new_violation(job, checked):
    assert_at_their_pins(checked(BOARD, job), job[1])


def test_an_antenna_that_is_fed_from_the_other_end_is_turned_with_all_that_it_has(turned, checked):
    pour = zone(
        100,
        100,
        152,
        144,
        '(net 11) (net_name "G0") (connect_pads (clearance 0.3)) (min_thickness 0.2) (fill yes)',
    )
    board = having(pour, board=in_antennas(zone("{x-0.9}", 103, "{x+0.9}", 107, NO_POUR)))
    parts = checked(board, turned)
    assert_at_their_pins(parts, turned[1])
    for name, turn, shift in (("TX2", 180, 1), ("RX2", 0, -1)):
        x, y = parts[name]["at"]
        assert (parts[name]["turns"], parts[name]["text"]) == ([turn] * 5, 0)
        assert parts[name]["zones"] == [pytest.approx([x, y + shift, 1.8, 4], abs=1e-5)]


def test_antennas_on_the_back_get_their_lines_there(in_kicad, checked):
    board = in_kicad(BOARD.encode(), _FLIPPED)
    job = placed(board)
    assert_at_their_pins(checked(board, job), job[1])


def test_a_line_is_led_on_to_copper_that_ends_short_of_the_footprints_edge(checked):
    """The origin is the feed here, and the courtyard reaches beyond it."""
    board = BOARD.replace("(start -0.95 -3.8) (end 0.95 3.8)", "(start -0.95 -7.6) (end 0.95 0.5)")
    board = re.sub(
        r"smd rect \(at 0 ([-\d.]+)\)", lambda at: f"smd rect (at 0 {float(at[1]) - 3.8:g})", board
    )
    job = placed(board)
    assert job[0]["tx"]["element_size"] == [1.9, 8.1]
    checked(board, job)


@pytest.mark.parametrize("version", [None, 20221018, 20241229, 20260206, 20260623])
def test_all_else_stays_byte_for_byte_and_a_second_run_replaces_the_lines(job, turned, version):
    board = as_version(version) if version else BOARD
    board = "\ufeff" + board.replace("HOLE_M2", "Bohrung ½ (µ)").replace("\n", "\r\n")
    once = exported(job, board)
    assert once != board and without_ours(once) == without_ours(board)
    assert once.count("\n") == once.count("\r\n")
    assert ("(uuid" in once.rpartition("(segment")[2]) == ((version or 0) > 20231014)
    assert request_for(once) == job[0]
    assert exported(job, once) == once
    again = read(exported(job, exported(turned, once)), "layout", populated=True)
    assert again == read(once, "layout", populated=True) and "feed_edges" not in again["tx"]
    assert np.sort(again["tx"]["positions"], 0) == pytest.approx(np.sort(job[1].tx.positions, 0), abs=2e-6)


def test_old_lines_go_on_any_layer(job):
    old = [
        track(120, 110, 120, 120, net=7, layer="B.Cu"),
        via(120, 120, net=7),
        '(gr_curve (pts (xy 1 1) (xy 2 2) (xy 3 1) (xy 4 4)) (layer "F.Cu") (net 7) (uuid "a1"))',
        zone(119, 110, 121, 111, '(net 7) (net_name "RF_TX3") (attr (teardrop (type padvia)))'),
        '(generated (type tuning_pattern) (layer "F.Cu") (members "a1"))',
    ]
    assert exported(job, having(*old)).split() == exported(job, BOARD).split()


def test_antennas_need_not_be_named_again(job):
    names = {"TX1": "AE7", "TX2": "AE5", "TX3": "AE6", **{f"RX{n}": f"E{n}" for n in range(1, 5)}}

    def renamed(board):
        return re.sub(r'"([TR]X\d)"', lambda name: f'"{names[name[1]]}"', board).replace('"PATCH_', '"P')

    assert request_for(renamed(BOARD), tx="AE7,AE5,AE6", rx="E1-E4") == job[0]
    assert exported(job, renamed(BOARD)) == renamed(exported(job, BOARD))


@pytest.mark.parametrize("at", ["125.9 133.5", "125.9 133.4"], ids=["beside", "right behind"])
def test_a_part_behind_a_pin_leads_to_no_antenna(job, at):
    behind = part("C9", at, pad(1, "0 0", '20 "IO2"', "0.6 0.6")).replace('"F.', '"B.')
    for board in (BOARD, BOARD.replace('"PATCH_', '"P')):
        assert (
            exported(job, having(behind, board=board)).replace(behind, "").split()
            == exported(job, board).split()
        )


def test_a_line_over_its_antennas_own_ground_is_refused(job):
    with refused("would touch a pad of TX"):
        exported(job, in_antennas(pad(2, "0.15 3.75", '11 "G0"', "0.2 0.1")))


def test_without_feeds_each_antenna_stays_with_its_chip():
    board = re.sub(r'(pad "B4".*\s+\(net) 5 "RF_TX1"', r'\1 22 "SPARE"', BOARD)
    board = having(part("U2", "145 125", pad(1, "0 0", '5 "RF_TX1"')), board=board)
    stated = {name: value for name, value in QUICK.items() if name != "feeds"}
    job = placed(board, stated | {"chips": [{"name": "U1"}, {"name": "U2", "max_feed": 6}]})
    back = exported(job, board)
    assert back.count("(segment") == 2
    of_u2 = job[1].tx.positions[job[1].tx.chips.index(1)]
    assert read(back)["tx"]["positions"][0] == pytest.approx(of_u2, abs=2e-6)


def test_a_board_that_is_scored_as_it_is_comes_back_unchanged():
    board = BOARD.replace('reference "TX1"', 'reference "TX9"')
    request = read(board, "layout", populated=True, frequency_hz=77e9)
    assert exported((request, mimoplace.evaluate(request)), board) == board
    assert read(having(track(120, 110, 120, 120, net=7)), "layout", populated=True)["warnings"] == []


@pytest.mark.parametrize(
    "hole",
    [
        '(pad "2" thru_hole circle (at 0.6 1.2) (size 0.4 0.4) (drill 0.2) (layers *.Cu) (net 11 "G0"))',
        '(pad "2" smd rect (at 0.6 1.2) (size 0.4 0.4) (layers "In2.Cu") (net 11 "G0"))',
        '(fp_rect (start 0.4 1) (end 0.8 1.4) (layer "In2.Cu") (width 0) (fill solid))',
    ],
)
def test_antennas_that_reach_other_layers_keep_off_the_copper_there(job, hole):
    pour = zone(100, 100, 152, 144, '(net 10) (net_name "V0")', "In2.Cu")
    assert warned(read(having(pour, board=in_antennas(hole)), populated=True), "refill all zones")
    x, y = job[1].rx.positions[0]
    board = having(track(x - 2, 1.2 - y, x + 2, 1.2 - y, net=10, layer="In2.Cu"), board=in_antennas(hole))
    assert len(request_for(board)["keep_out"]) > len(job[0]["keep_out"])
    assert warned(read(board, populated=True), "the tracks and pads there are keep-outs")
    with refused("would run into a track on another layer"):
        exported(job, board)


def test_a_board_that_is_not_the_requests_is_refused(job):
    (x, y), (u, v) = job[1].rx.positions[0], job[1].rx.routes[0].path[1]
    for board, words in [
        (BOARD.replace("(at 122 136)", "(at 123 136)"), "where the request has no TX pin"),
        (BOARD.replace('reference "TX3"', 'reference "J3"').replace('7 "RF_TX3"', "0"), "The board has 2 TX"),
        (BOARD.replace("(at 127 119)", f"(at {x} {-y})"), "would run into C4"),
        (having(via(u, -v)), "would run into a via"),
        (BOARD.replace(" 100)", " 131)"), "would leave the board"),
        (sample("array-in-one-footprint.kicad_pcb"), "are pads of one footprint"),
        (BOARD.replace('(net 1 "RF_RX1")', '(net (at) "RF_RX1")'), "lacks its number"),
        (sample("plain-xy.csv"), "This is no KiCad board"),
        ("", "The board is empty"),
    ]:
        with refused(words):
            exported(job, board)


def test_the_input_is_never_overwritten(job, tmp_path):
    board, soft, hard, out = (tmp_path / f"{name}.kicad_pcb" for name in ("in", "soft", "hard", "out"))
    board.write_text(BOARD)
    soft.symlink_to(board)
    hard.hardlink_to(board)
    for path in (board, soft, hard):
        with refused("is the input"):
            mimoplace.export(*job, path, into=str(board))
    with refused("Only the format kicad"):
        mimoplace.export(*job, tmp_path / "out.dxf", into=board)
    mimoplace.export(*job, out, into=board)
    assert (board.read_text(), out.read_text()) == (BOARD, exported(job, BOARD))


def test_a_server_takes_a_board_that_is_larger_than_any_request_and_hands_it_back(service, tmp_path):
    board = having(f"(embedded_files (file (data |{'A' * 3_000_000}|)))")
    found = service.http.post("/v1/imports?populated=true", content=board).json()
    assert found == read(BOARD, populated=True)
    request = request_for(BOARD)
    job = service.http.post("/v1/placements", json=request, headers={"Prefer": "wait=60"}).json()
    route = f"/v1/jobs/{job['id']}/export"
    expected = exported((request, job["result"]), board)
    assert service.http.post(f"{route}?format=kicad", content=board).text == expected
    assert (
        "format kicad"
        in assert_problem(service.http.post(f"{route}?format=dxf", content=board), 422)["detail"]
    )
    assert (
        "no KiCad" in assert_problem(service.http.post(f"{route}?format=kicad", content="x,y"), 422)["detail"]
    )

    query = "populated=true&frequency_hz=77e9"
    scored = service.http.post(
        f"/v1/evaluations?{query}", content=expected, headers={"Prefer": "wait=30"}
    ).json()
    assert scored["result"]["broken_rules"] == [] and scored["request"]["tx"]["element_size"] == [1.9, 7.6]

    out = tmp_path / "out.kicad_pcb"
    done = command("export", job["id"], out, "--into", PATH, "--url", service.url)
    assert done.returncode == 0, done.stderr
    assert out.read_text() == exported((request, job["result"]), BOARD)


@pytest.mark.slow
def test_the_command_says_when_a_board_is_to_be_read_as_populated():
    done = command("place", PATH.with_name("request.json"), "--board", PATH)
    assert done.returncode == 2 and "as populated" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("there", [False, True])
def test_the_command_does_both(checked, service, tmp_path, there):
    stated, out = tmp_path / "request.json", tmp_path / "out.kicad_pcb"
    stated.write_text(PATH.with_name("request.json").read_text())
    done = command(
        "place", stated, "--board", PATH, "--populated", "--export", out, *["--url", service.url] * there
    )
    assert done.returncode == 0, done.stderr
    job = request_for(BOARD, json.loads(stated.read_text())), json.loads(done.stdout)
    assert out.read_text() == exported(job, BOARD)
    checked(BOARD, job)
