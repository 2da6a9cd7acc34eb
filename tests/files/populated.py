"""The populated example board, and ways to change it."""

import json
import re

import mimoplace
from mimoplace.files.exporting import Export
from mimoplace.files.options import Picks
from mimoplace.files.steps.merging import with_board
from mimoplace.report.job import as_job
from tests.files.support import EXAMPLES, read

PATH = EXAMPLES / "populated/radar.kicad_pcb"
BOARD = PATH.read_text()
RADAR = json.loads(PATH.with_name("request.json").read_text())
QUICK = RADAR | {"method": {"name": "search", "moves": 300}}


def request_for(board, stated=QUICK, **options):
    return with_board(stated, read(board, "board", populated=True, **options), populated=True)[0]


def placed(board, stated=QUICK, **options):
    request = request_for(board, stated, **options)
    return request, mimoplace.place(request)


def exported(job, board, **picks):
    return Export("kicad").into(board.encode(), Picks(**picks)).render(as_job(*job)).decode()


def having(*items, board=BOARD):
    return board.rstrip()[:-1] + "".join(f"  {item}\n" for item in items) + ")\n"


def in_antennas(item, board=BOARD):
    """`item` may have {x} and {y}, the place of its footprint, with any offset as in {x-1}."""

    def add(match):
        at = {"x": float(match[1]), "y": 106}
        return match[0] + re.sub(
            r"\{([xy])(.*?)\}", lambda each: f"{at[each[1]] + float(each[2] or 0):g}", item
        )

    return re.sub(r"\(at (1\d\d) 106\)", add, board)


def via(x, y, net=11, layers='"F.Cu" "B.Cu"', kind=""):
    return f"(via {kind} (at {x} {y}) (size 0.5) (drill 0.3) (layers {layers}) (net {net}))"


def track(*ends, net=11, layer="F.Cu"):
    return '(segment (start {} {}) (end {} {}) (width 0.2) (layer "{}") (net {}))'.format(*ends, layer, net)


def zone(left, top, right, bottom, what, layer="F.Cu"):
    corners = f"(xy {left} {top}) (xy {right} {top}) (xy {right} {bottom}) (xy {left} {bottom})"
    return f'(zone {what} (layer "{layer}") (hatch edge 0.5) (polygon (pts {corners})))'


def part(ref, at, *items):
    name = f'(fp_text reference "{ref}" (at 0 0) (layer "F.Fab"))'
    return f'(footprint "x:{ref}" (layer "F.Cu") (at {at}) {name} {" ".join(items)})'


def pad(number, at, net, size="0.3 0.3"):
    return f'(pad "{number}" smd rect (at {at}) (size {size}) (layers "F.Cu") (net {net}))'


def as_version(version, board=BOARD):
    """Written as KiCad 8 and later do: tabs, properties and uuids; from version 10, nets by name alone."""
    board = re.sub(r"\(tstamp ([^)]+)\)", r'(uuid "\1")', board.replace("20211014", str(version)))
    board = re.sub(
        r'\(fp_text (\w+) ("\w+") \(at 0 0\)',
        lambda m: f'(property "{m[1].title()}" {m[2]} (at 0 0 0)',
        board,
    )
    if version >= 20251028:
        board = re.sub(r'\(net \d+ "', '(net "', re.sub(r'^  \(net \d+ ".*\n', "", board, flags=re.M))
        board = board.replace("(net 18)", '(net "IO0")').replace("(net 19)", '(net "IO1")')
    if version >= 20260616:
        moved = r"    (transform (translate \1) (rotate 0\2) (scale 1 1))"
        board = re.sub(r"^    \(at (\S+ [\d.]+) ?(\d*)\)$", moved, board, flags=re.M)
    return board.replace("  ", "\t")
