"""The board, the antennas and their lines as arrays, for the compiled router."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mimoplace.arrays import Bools, Complexes, Floats, Ints
from mimoplace.board.lines import LineRules
from mimoplace.board.pins import OUTWARDS, to_edge
from mimoplace.compiled import compilable
from mimoplace.compiled.jit import inlined, routine, variable
from mimoplace.routing.pieces import get, put, straight

MOST_PIECES = 160  # of one line: enough for some twenty loops
_WALLS_A_BOX = 8  # a long outline is cut up, so that most of it is passed over by its boxes
_MOST_STEPS = 40_000  # that one search for a line may hold open; beyond that it drops new ones
_MOST_SAMPLES = 4096

EDGES = tuple(OUTWARDS)
"""An edge of a footprint is known by its place here."""
NONE = variable(-1)
OWN_OR_SPARE, OWN, ANY = range(3)
"""The `pins` that a line may take."""
FED, NO_PATH, NO_PIN, IN_CONFLICT, UNMATCHED = map(variable, range(5))
"""The `fault` of a line."""

_STATE = np.dtype(
    [
        ("random", np.uint64),
        ("work", np.float64),  # nominal nanoseconds, which unlike a clock repeat exactly
        ("until", np.float64),  # the work after which no further path is found, so that a call ends
        ("margin", np.float64),  # m: from a centre line to an obstacle
        ("pitch", np.float64),  # p: from one centre line to the next
        ("slack", np.float64),  # kept beyond both, since arcs are drawn as chords
        ("radius", np.float64),  # the least of a bend
        ("max_length", np.float64),
        ("match", np.float64),  # infinite if lengths may differ
        ("pins", np.int64),  # which a line may take
        ("branching", np.bool_),  # whether a loop may grow from another, as a last resort
        ("tariff", np.float64),  # scales the price of conflicts
        ("lead", np.float64),  # the share of its usual straight that a line has at each end
        ("pin_lead", np.float64),  # and what it has beyond that, at the pin and at the antenna
        ("antenna_lead", np.float64),
        ("nearby", np.int64),  # entries in use of `Scene.nearby`
        ("circles", np.int64),  # and of `Scene.circles`
    ],
    align=True,
)
_LINE = np.dtype(
    [
        ("centre", np.complex128),  # of its antenna
        ("half", np.complex128),  # of that one's footprint
        ("side", np.int64),
        ("edges", np.int64),  # the set of those at which it may end
        ("pin", np.int64),
        ("edge", np.int64),
        ("length", np.float64),  # as it is drawn
        ("bare_length", np.float64),  # before any loops
        ("turn", np.int64),  # when it was last routed; the lowest goes first next time
        ("due", np.bool_),  # whether it is to be routed again
        ("fault", np.int64),
        ("rival", np.int64),  # the line that it could not get past
    ],
    align=True,
)
_PIN = np.dtype(
    [
        ("at", np.complex128),
        ("heading", np.complex128),
        ("depth", np.float64),
        ("side", np.int64),
        ("chip", np.int64),
        ("line", np.int64),
    ],
    align=True,
)
_OBSTACLE = np.dtype(
    [
        ("low", np.complex128),  # corners of the box round its pieces
        ("high", np.complex128),
        ("keep", np.float64),  # how far from them a centre line stays
        ("first", np.int64),  # its rows of `Scene.pieces`
        ("count", np.int64),
    ],
    align=True,
)
_CIRCLE = np.dtype(
    [
        ("centre", np.complex128),
        ("radius", np.float64),
        ("facing", np.complex128),  # the middle of the sector in which a line can touch it
        ("cosine", np.float64),  # of half that sector
    ],
    align=True,
)
_NODE = np.dtype(
    [
        ("owner", np.int64),  # the pin or the edge, for the circles at the ends of a line
        ("parent", np.int64),
        ("heading", np.complex128),  # on arrival
        ("length", np.float64),
        ("cost", np.float64),  # infinite until it has been reached
    ],
    align=True,
)
_STEP = np.dtype(
    [("estimate", np.float64), ("parent", np.int64), ("node", np.int64), ("cost", np.float64)], align=True
)


class Scene(NamedTuple):
    """All that one router works in, for n antennas. Line i feeds antenna i, and TX come first."""

    state: NDArray[Any]
    lines: NDArray[Any]
    pins: NDArray[Any]
    usable: Bools
    """(n, pins) which may feed each antenna."""
    obstacles: NDArray[Any]
    """The n lines, the n footprints, the chips' bodies, and then the rest of the board."""
    pieces: Complexes
    """(pieces, 4) of all obstacles; then room for one more line."""
    corners: NDArray[Any]
    """The circles round the fixed obstacles, with radii of 0 at sharp corners."""
    clashes: Ints
    """(n, n) how often two lines have been in conflict."""
    conflicts: Ints
    """(n,) how each line meets the one last checked."""
    nearby: Ints
    """The obstacles that the line in hand can reach."""
    circles: NDArray[Any]
    """Those that it may bend round."""
    nodes: NDArray[Any]
    """Two for each circle: turning left round it, and right."""
    steps: NDArray[Any]
    """A binary heap."""
    samples: Complexes


def new_scene(rules: LineRules, counts: tuple[int, int]) -> Scene:
    """With no lines yet. `counts` is of TX and RX antennas."""
    n, sides = sum(counts), np.repeat((0, 1), counts)
    state, lines, pins = np.zeros(1, _STATE), np.zeros(n, _LINE), np.zeros(len(rules.pins), _PIN)
    for name in ("margin", "pitch", "slack", "radius", "max_length", "match"):
        state[name] = getattr(rules, name)
    lines["side"], lines["half"] = sides, np.array(rules.halves)[sides]
    lines["edges"] = np.array([sum({1 << EDGES.index(edge) for edge in edges}) for edges in rules.edges])[
        sides
    ]
    for name in ("at", "depth", "side", "chip"):
        pins[name] = [getattr(pin, name) for pin in rules.pins]
    pins["heading"] = [OUTWARDS[pin.edge] for pin in rules.pins]

    walls, radii = _walls(rules)
    sizes = [MOST_PIECES] * n + [4] * n + [len(wall) for wall in walls]
    obstacles = np.zeros(len(sizes), _OBSTACLE)
    obstacles["first"], obstacles["count"][n:] = np.cumsum(sizes) - sizes, sizes[n:]
    obstacles["keep"] = (
        np.concatenate([[rules.pitch] * n, [rules.margin] * n, rules.margin + radii]) + rules.slack
    )
    pieces = np.zeros((sum(sizes) + MOST_PIECES, 4), np.complex128)
    for obstacle, wall in zip(obstacles[2 * n :], walls, strict=True):
        rows = pieces[obstacle["first"] :][: len(wall)]
        rows[:, :2], rows[:, 3] = wall, 1j * np.abs(wall[:, 1] - wall[:, 0])
        if len(wall):
            obstacle["low"] = complex(wall.real.min(), wall.imag.min())
            obstacle["high"] = complex(wall.real.max(), wall.imag.max())

    corners = _corners(rules)
    circles = 2 * len(corners) + n * (4 + MOST_PIECES) + 2 * (len(pins) + len(EDGES))
    return Scene(
        state=state,
        lines=lines,
        pins=pins,
        usable=sides[:, None] == pins["side"],
        obstacles=obstacles,
        pieces=pieces,
        corners=corners,
        clashes=np.zeros((n, n), np.int64),
        conflicts=np.zeros(n, np.int64),
        nearby=np.zeros(len(obstacles), np.int64),
        circles=np.zeros(circles, _CIRCLE),
        nodes=np.zeros(2 * circles, _NODE),
        steps=np.zeros(_MOST_STEPS, _STEP),
        samples=np.zeros(_MOST_SAMPLES, np.complex128),
    )


def _walls(rules: LineRules) -> tuple[list[Complexes], Floats]:
    """The ends (k, 2) of the straights of each fixed obstacle, and its radius: a disc is a thick point."""
    walls = [np.column_stack([ring, np.roll(ring, -1)]) for ring in rules.bodies]
    for ring in rules.outlines:
        ends = np.column_stack([ring, np.roll(ring, -1)])
        walls += np.array_split(ends, math.ceil(len(ends) / _WALLS_A_BOX))
    radii = [0.0] * len(walls) + [radius for _, radius in rules.discs]
    return walls + [np.array([[centre, centre]]) for centre, _ in rules.discs], np.array(radii)


def _corners(rules: LineRules) -> NDArray[Any]:
    found = [(centre, radius, 0j, -1.0) for centre, radius in rules.discs]
    for ring in (*rules.bodies, *rules.outlines):
        onward = np.roll(ring, -1) - ring
        onward /= np.abs(onward)
        inward = np.roll(onward, 1)
        # The obstacle lies to the left, so a corner juts out where the outline turns left.
        for at in np.flatnonzero((onward / inward).imag > 1e-9):
            facing = inward[at] - onward[at]
            found.append((ring[at], 0.0, facing / abs(facing), abs(inward[at] + onward[at]) / 2))
    return np.array(found, _CIRCLE)


@inlined
def outwards(edge: int) -> complex:
    """The normal of an edge of a footprint."""
    return (-1j, 1j, -1 + 0j, 1 + 0j)[edge]


@inlined
def feed_point(line: Any, edge: int) -> complex:
    return complex(line.centre + to_edge(line.half, outwards(edge)))


@routine
def place_footprints(scene: Scene) -> None:
    for number in range(len(scene.lines)):
        line, footprint = scene.lines[number], scene.obstacles[len(scene.lines) + number]
        footprint.low, footprint.high = line.centre - line.half, line.centre + line.half
        ring = (
            footprint.low,
            line.centre + line.half.conjugate(),
            footprint.high,
            line.centre - line.half.conjugate(),
        )
        for corner in range(4):
            put(scene.pieces, footprint.first + corner, straight(ring[corner], ring[(corner + 1) % 4]))


@inlined
def draft_row(scene: Scene) -> int:
    """Where in `pieces` a line is put together before it is adopted."""
    return len(scene.pieces) - MOST_PIECES


@routine
def adopt_draft(scene: Scene, line: int, count: int) -> None:
    obstacle, length = scene.obstacles[line], 0.0
    left = bottom = math.inf
    right = top = -math.inf
    for number in range(count):
        piece = get(scene.pieces, draft_row(scene) + number)
        put(scene.pieces, obstacle.first + number, piece)
        bulge = min(piece.length**2 / (8 * abs(piece.radius)), 2 * abs(piece.radius)) if piece.radius else 0.0
        for end in (piece.start, piece.end):
            left, right = min(left, end.real - bulge), max(right, end.real + bulge)
            bottom, top = min(bottom, end.imag - bulge), max(top, end.imag + bulge)
        if piece.radius:
            steps = chord_count(piece.radius, piece.length, scene.state[0].slack)
            length += steps * 2 * piece.radius * math.sin(piece.length / (2 * steps * piece.radius))
        else:
            length += piece.length
    obstacle.low, obstacle.high, obstacle.count = complex(left, bottom), complex(right, top), count
    scene.lines[line].length = length


@compilable
def chord_count(radius: float, length: float, slack: float) -> int:
    """In how many steps an arc is drawn: of at most 9°, and straying from it by at most half the slack."""
    return max(math.ceil(length / min(0.157 * abs(radius), 2 * math.sqrt(slack * abs(radius)))), 1)
