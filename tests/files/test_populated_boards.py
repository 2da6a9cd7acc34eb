"""What is read of a populated KiCad board."""

import random
import re

import pytest
import shapely

from mimoplace.files.steps import obstacles
from mimoplace.files.steps.merging import with_board
from mimoplace.files.steps.obstacles import area_of
from tests.files.populated import (
    BOARD,
    QUICK,
    as_version,
    having,
    in_antennas,
    pad,
    part,
    request_for,
    track,
    via,
    zone,
)
from tests.files.support import read, refused, sample, warned

CHIP = {
    **{"name": "U1", "at": [122, -136], "size": [10.4, 10.4], "tx": 3, "rx": 4},
    "tx_pins": [[3.9, 2.6], [3.9, 1.3], [3.9, 0]],
    "rx_pins": [[-2.6, 3.9], [-1.3, 3.9], [0, 3.9], [1.3, 3.9]],
}
NO_TRACKS = '(net 0) (net_name "") (keepout (tracks not_allowed) (pads allowed))'


def populated(board, **options):
    return read(board, populated=True, **options)


def kept_out(fields):
    return shapely.union_all([area_of(each) for each in fields["keep_out"]])


def is_kept_out(fields, x, y):
    return kept_out(fields).contains(shapely.Point(x, -y))


@pytest.mark.parametrize("version", [None, 20241229, 20260206, 20260623])
def test_the_board_gives_its_chip_its_antennas_and_what_is_in_the_way(version):
    board = as_version(version) if version else BOARD
    fields = populated(board.replace("RF_TX1", "GND (sense)").replace("RF_RX2", "Net-(U1-K2)"))
    assert (fields["board"], fields["chips"]) == ({"x": [100, 152], "y": [-144, -100]}, [CHIP])
    assert [fields["tx"], fields["rx"]] == [{"count": n, "element_size": [1.9, 7.6]} for n in (3, 4)]
    assert fields["warnings"] == []
    # A courtyard's corner, a hole and a pad from the back, and a track.
    assert all(is_kept_out(fields, *at) for at in [(128.4, 119.7), (149, 104), (104.8, 125.81), (112, 118.3)])
    # An antenna, the chip, a courtyard on the back, and a track there.
    assert not any(is_kept_out(fields, *at) for at in [(120, 106), (122, 136), (150, 106), (110, 120.73)])


@pytest.mark.parametrize(
    ("item", "in_the_way", "warning"),
    [
        (via(140, 115), True, None),
        (via(140, 115, layers='"In2.Cu" "B.Cu"', kind="blind"), False, None),
        ('(arc (start 138 117) (mid 140 115) (end 142 117) (width 0.2) (layer "F.Cu") (net 11))', True, None),
        (
            '(gr_poly (pts (xy 138 113) (xy 143 113) (xy 140 118)) (layer "F.Cu") (width 0) (fill solid))',
            True,
            None,
        ),
        ('(gr_circle (center 140 115) (end 143 115) (layer "F.Cu") (width 0.2) (fill none))', False, None),
        ('(gr_text "REV A" (at 138.5 115) (layer "F.Cu") (effects (font (size 1 1))))', True, None),
        ('(gr_text "REV A" (at 140 115) (layer "F.SilkS"))', False, None),
        ('(barcode (at 140 115) (layer "F.Cu"))', False, "not avoided: 1 barcode"),
        (part("R9", "140 115 30", pad(1, "-1 0 30", '10 "V0"'), pad(2, "1 0 30", '11 "G0"')), True, None),
        (track(135, 115, 145, 115, layer="In1.Cu"), False, "In1.Cu is the ground under"),
        (track(135, 115, 145, 115, net=5) + via(140, 115, net=5), False, "old lines (2 "),
        (track(135, 115.8, 145, 115.8, net=5) + via(140, 115), True, "If they are a fence"),
        (zone(100, 100, 152, 144, '(net 11) (net_name "G0")'), False, "refill all zones"),
        (zone(138, 113, 142, 117, '(net 10) (net_name "V0")'), True, None),
        (zone(138, 113, 142, 117, '(net 10) (net_name "V0")', "B.Cu"), False, None),
        (zone(138, 113, 142, 117, NO_TRACKS), True, None),
    ],
)
def test_what_is_in_the_way(item, in_the_way, warning):
    fields = populated(having(item))
    assert is_kept_out(fields, 140, 115) == in_the_way
    assert warned(fields, warning) if warning else fields["warnings"] == []


@pytest.mark.parametrize("most_united", [8000, 100], ids=["exactly", "on a grid"])
def test_many_small_things_become_few_keep_outs_that_hold_them_all(monkeypatch, most_united):
    monkeypatch.setattr(obstacles, "_MOST_UNITED", most_united)
    monkeypatch.setattr(obstacles, "_CELLS", 100)
    rng = random.Random(0)
    spots = [(round(rng.uniform(135, 151), 3), round(rng.uniform(108, 138), 3)) for _ in range(1200)]
    fields = populated(having(*(via(*at) for at in spots)))
    assert len(fields["keep_out"]) <= 100 and warned(fields, "were merged")
    assert kept_out(fields).covers(shapely.MultiPoint([(x, -y) for x, y in spots]).buffer(0.25))
    assert not kept_out(fields).intersects(shapely.box(115, -131, 124, -101))


def test_copper_under_a_chip_counts_only_where_a_line_would_run_into_it():
    assert warned(populated(having(via(126.6, 133.85))), "less than 0.3 mm from a via")
    beside = populated(having(via(126.6, 134.05), track(126.6, 134.05, 126.6, 134.05)))
    assert not is_kept_out(beside, 126.6, 134.05) and beside["warnings"] == []
    blocked = populated(BOARD.replace("(at -4.55 2.6)", "(at 4.55 -1.3)"))
    assert is_kept_out(blocked, 126.55, 134.7) and warned(blocked, "would run into pad R4 of U1")


def test_a_chip_with_no_courtyard_holds_its_outer_balls():
    ball = '(pad "A1" smd circle (at 4.55 -1.95) (size 0.32 0.32) (layers "F.Cu") (net 11 "G0"))'
    board = re.sub(r"\(fp_rect \(start -5.2 .*", ball, BOARD)
    assert populated(board)["keep_out"] == populated(BOARD)["keep_out"]


def test_a_clearance_that_is_set_for_a_pad_or_a_footprint_is_kept():
    dot = '(pad "" smd circle (at 0 0) (size 1 1) (layers "F.Cu") {})'
    for items in ([dot.format("(clearance 1)")], ["(clearance 1)", dot.format("")]):
        # An antenna brings the last 0.1 mm.
        disc = {"centre": [140, -115], "radius": 0.5 + 1 - 0.1}
        assert disc in populated(having(part("FID1", "140 115", *items)))["keep_out"]
    assert populated(in_antennas("(clearance 0.6)"))["tx"]["element_size"] == [2.4, 7.6]


def test_pads_on_a_net_that_antennas_share_are_no_antennas():
    board = re.sub(r'\(pad "1" smd rect \(at 0 -?(?:0|2.4)\).*\n.*', "", BOARD)
    fields = populated(in_antennas(pad(2, "0.6 0.6", '11 "G0"', "0.2 6.4"), board))
    assert (fields["tx"]["count"], fields["chips"]) == (3, [CHIP])


@pytest.mark.parametrize(
    ("stated", "too_small"),
    [
        ({"element_size": [1.9, 7.6]}, False),
        ({"element_size": [1.5, 8]}, True),
        ({"element_size": [7.6, 1.9], "feed_edges": ["left"]}, False),
        ({"element_size": [1.9, 7.6], "feed_edges": ["left"]}, True),
    ],
)
def test_a_stated_size_below_the_footprints_is_warned_of(stated, too_small):
    _, notes = with_board(QUICK | {"tx": stated}, populated(BOARD), populated=True)
    assert ["tx.element_size is less" in note for note in notes] == [True] * too_small


def test_copper_beside_a_pin_counts_at_its_true_size():
    fields = populated(having(track(127, 133.1, 135, 133.1)))
    assert [is_kept_out(fields, *at) for at in [(128, 133.19), (128, 133.21), (133, 133.29)]] == [
        True,
        False,
        True,
    ]


def test_a_turned_chip_has_its_pins_where_they_lie():
    (chip,) = populated(BOARD.replace("(at 122 136)", "(at 122 136 90)"))["chips"]
    assert chip["tx_pins"] == [[-2.6, 3.9], [-1.3, 3.9], [0, 3.9]]


def in_series(at):
    """TX1 is fed through a capacitor, and has another to ground."""
    board = re.sub(r'(pad "B4".*\s+\(net) 5 "RF_TX1"', r'\1 22 "LINK"', BOARD)
    series = part("C9", at, pad(1, "-0.3 0", '22 "LINK"'), pad(2, "0.3 0", '5 "RF_TX1"'))
    shunt = part("C8", "145 140", pad(1, "-0.3 0", '5 "RF_TX1"'), pad(2, "0.3 0", '23 "GND"'))
    return having(shunt, series, board=board)


def test_a_line_starts_at_a_part_in_series():
    near = populated(in_series("128 133.4"))
    (chip,) = near["chips"]
    assert chip["name"] == "U1" and chip["at"][0] + chip["tx_pins"][0][0] == pytest.approx(128.3)
    assert warned(near, "C9 are in series") and warned(near, "C8 are on an antenna's net too")
    far = populated(in_series("140 125"))["chips"]
    assert [(each["name"], each["tx"], each["rx"]) for each in far] == [("C9", 1, 0), ("U1", 2, 4)]


def test_without_nets_there_are_no_chips_and_feeds_are_refused_with_the_cause():
    board = re.sub(r'\(net \d "RF_.X1"\)', "", BOARD)
    fields = populated(board)
    assert "chips" not in fields and is_kept_out(fields, 122, 136)
    with refused("No net leads from TX1"):
        request_for(board)


@pytest.mark.parametrize(
    ("turn", "size", "edges"),
    [(90, [7.6, 1.9], ["right"]), (180, [1.9, 7.6], ["top"]), (-90, [7.6, 1.9], ["left"])],
)
def test_the_fed_edge_is_where_the_pad_is(turn, size, edges):
    board = re.sub(r"(\(at 1\d\d 106|smd rect \(at 0 [-\d.]+)\)", rf"\1 {turn})", BOARD)
    assert populated(board)["tx"] == {"count": 3, "element_size": size, "feed_edges": edges}


FED = '5 "RF_TX1"'
PATCH = (
    '(fp_poly (pts (xy -1 -0.6) (xy 1 -0.6) (xy 1 0.6) (xy -1 0.6)) (layer "F.Cu") (width 0) (fill solid))'
)


@pytest.mark.parametrize(
    ("items", "edge", "aside"),
    [
        pytest.param([("0 0", "1.3 1")], "bottom", 0, id="plain patch"),
        pytest.param([PATCH, ("0 -0.6", "0.5 0.2")], "top", 0, id="drawn patch"),
        pytest.param(
            [("0 0", "1.3 1"), ("-0.9 0", "0.6 0.1"), ("-1.6 0", "0.9 0.3")], "left", 0, id="transformer"
        ),
        pytest.param(
            [("0 0.2", "1.4 0.6"), ("-0.5 -0.3", "0.4 0.5"), ("0.5 -0.3", "0.4 0.5"), ("0 -0.2", "0.15 0.3")],
            *("top", 0),
            id="inset",
        ),
        pytest.param(
            [("0 0.5", "0.25 7"), *((f"0 {y}", "1.2 0.1") for y in (-3, 0, 2))], "bottom", 0, id="comb"
        ),
        pytest.param([("0 0", "1.3 1"), ("0.4 0.8", "0.15 0.8")], "bottom", 0.4, id="off the middle"),
    ],
)
def test_the_feed_of_each_kind_of_antenna_is_found(items, edge, aside):
    drawn = [each if isinstance(each, str) else pad(1, each[0], FED, each[1]) for each in items]
    board = having(
        part("AE1", "140 115", *drawn), board=re.sub(r'(smd rect.*\s+)\(net 5 "RF_TX1"\)', r"\1", BOARD)
    )
    side = read(board, "layout", populated=True, tx="AE1")["tx"]
    assert (side.get("feed_edges", ["bottom"]), side["positions"]) == ([edge], [[140 + aside, -115]])


def test_an_antenna_takes_the_room_of_its_copper_and_of_its_rule_areas():
    bare = populated(re.sub(r"\(fp_rect \(start -0.95.*", "", BOARD))
    assert bare["tx"]["element_size"] == [1.6, 7.6]
    fields = populated(in_antennas(zone("{x-1.2}", 103, "{x+1.2}", 108, NO_TRACKS)))
    assert fields["tx"]["element_size"] == [2.4, 7.6] and not is_kept_out(fields, 120, 106)


def test_what_the_request_states_wins():
    area = {"x": [110, 150], "y": [-144, -105]}
    stated = QUICK | {
        "board": area,
        "tx": {"element_size": [3, 8]},
        "chips": [{"name": "U1", "max_feed": 20}],
    }
    request = request_for(BOARD, stated | {"keep_out": [area]})
    assert (request["board"], request["tx"]) == (area, {"count": 3, "element_size": [3, 8]})
    assert request["chips"] == [CHIP | {"max_feed": 20}]
    assert request["keep_out"] == [area, *populated(BOARD)["keep_out"]]
    elsewhere = request_for(BOARD, QUICK | {"chips": [{"at": [140, -120]}]})
    assert is_kept_out(elsewhere, 122, 136)


def test_lengths_are_converted_and_counts_are_not():
    request, _ = with_board({"unit": "m"}, populated(BOARD), populated=True)
    assert request["tx"] == {"count": 3, "element_size": pytest.approx([0.0019, 0.0076])}
    assert request["chips"][0]["rx"] == 4 and request["chips"][0]["at"] == pytest.approx([0.122, -0.136])


def test_only_a_kicad_board_can_be_populated():
    with refused("Only a .kicad_pcb"):
        populated(sample("plain-xy.csv"))
