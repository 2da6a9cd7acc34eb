"""Turns a legal layout into one that can be fed, by moving antennas to before their pins."""

import itertools

import numpy as np
import shapely
from scipy.spatial import KDTree

from mimoplace.arrays import Bools, Complexes, Floats, Ints
from mimoplace.board.lines import LineRules
from mimoplace.board.pins import OUTWARDS, to_edge
from mimoplace.board.rooms import Room
from mimoplace.board.spacing import MARGIN, RX, TX
from mimoplace.methods.free.space import Space
from mimoplace.problem.model import Problem
from mimoplace.routing.router import Router, Routing
from mimoplace.routing.scene import NONE

_ROUNDS = 60  # after these, another layout is the better bet
_LOOKS, _LOOK_NS = 500, 6e5  # random rows, of which the best that is clear is taken; and the work of that
_WHOLE_BANK = 0.6  # the chance that all of an unfed antenna's bank move, and that they then form a row
_NEIGHBOURS, _AROUND = 0.3, 5  # the chance that up to so many near it move too, as they may wall it in
_ROOMY = 8  # pitches before a bank in which its lines can fan out
_AIM = 0.4, 0.9  # the range of the longest line, against a roomy one
_ASIDE = 0.4  # the price of a squared radian off the pins' heading, where other banks' lines may pass
_STAGGER, _LOOSE = 2.5, 2.0  # the most pitches from one step of a staircase to the next, and widths in a row
_CHANCE = 0.03  # the noise on how poor a row is, against a roomy line, in the first round


def routable(
    router: Router,
    problem: Problem,
    space: Space,
    xy: Floats,
    rng: np.random.Generator,
    rounds: int = _ROUNDS,
) -> Routing | None:
    """The lines of a layout whose fixed antennas are those of `xy` (elements, 2), if one turns up."""
    xy, movable, sides = xy.copy(), space.constraints.movable, np.repeat((TX, RX), problem.counts)
    moving, pins = movable, np.full(len(xy), NONE)
    if len(movable) < len(xy):  # the fixed ones choose their pins first
        pins = next(router.attempts(xy)).lines["pin"]
    for done in range(rounds):
        spare = rng.permutation(
            np.setdiff1d(np.arange(len(router.bank_of)), np.delete(pins, moving))
        ).tolist()
        for element in moving:
            pins[element] = next(pin for pin in spare if router.rules.pins[pin].side == sides[element])
            spare.remove(pins[element])
        banks = np.where(pins == NONE, NONE, router.bank_of[pins])
        for bank in rng.permutation(np.unique(banks[moving])):
            own = moving[banks[moving] == bank]
            for row in [own] if rng.random() < _WHOLE_BANK else own[:, None]:
                _land(problem, space, xy, row, pins[row], done / _ROUNDS, rng)
                router.charge(_LOOK_NS)
        routing = next(router.attempts(xy))
        lines = routing.lines
        if not (unfed := np.flatnonzero(lines["fault"])).size:
            return routing
        culprit, blamed = rng.choice(unfed), [*unfed]
        if rng.random() < _WHOLE_BANK:
            blamed += [*np.flatnonzero(banks == banks[culprit])]
        if culprit not in movable or rng.random() < _NEIGHBOURS:
            nearest = np.argsort(np.hypot(*(xy - xy[culprit]).T))[: rng.integers(2, _AROUND)]
            blamed += [*nearest, lines["rival"][culprit]]
        moving, pins = np.intersect1d(blamed, movable), lines["pin"].copy()
    return None


def _land(
    problem: Problem, space: Space, xy: Floats, row: Ints, pins: Ints, laxity: float, rng: np.random.Generator
) -> None:
    """Puts the antennas `row` side by side or in a staircase, where the lines from `pins` look the best."""
    rules = problem.lines
    assert rules is not None
    own = [rules.pins[pin] for pin in pins]
    side, heading, half = own[0].side, OUTWARDS[own[0].edge], rules.halves[own[0].side]
    exits = np.array(
        sorted((pin.at + pin.depth * heading for pin in own), key=lambda at: (at / heading).imag)
    )
    way = OUTWARDS[rules.edges[side][rng.integers(len(rules.edges[side]))]]
    to_feed = to_edge(half, way)
    most = rules.max_length - own[0].depth
    roomy = min(most, roomy_length(rules, side))

    # One end of each row is a destination near the pins, or with laxity a further one.
    points = space.positions[side] @ np.array([1, 1j])
    apart = np.abs(points + to_feed - exits.mean())
    near = np.flatnonzero(apart <= min(most, apart.min() + roomy * (1 + 4 * laxity * rng.random())))
    if not near.size:
        return
    width = (
        max(2 * (half.real if way.imag else half.imag), problem.clearances[2 * side].distance) + 2 * MARGIN
    )
    flat, packed = rng.random((2, _LOOKS)) < 0.5
    steps = 1j * way * width * np.where(packed, 1.0, rng.uniform(1, _LOOSE, _LOOKS))
    steps += way * rules.pitch * np.where(flat, 0.0, rng.uniform(-_STAGGER, _STAGGER, _LOOKS))
    centres = points[rng.choice(near, _LOOKS), None] + np.outer(steps, np.arange(len(row)))
    centres, legal = _legal_rows(problem, xy, row, own[0].chip, centres)
    if not legal.any():
        return
    # Lines that do not cross come in to the row against the order in which they left the pins.
    feeds = centres[legal, ::-1] + to_feed
    lengths = bare_lengths(rules, exits, heading, feeds, -way)
    winding = detours(lengths, feeds - exits, heading).max(axis=1)
    longest, spread = lengths.max(axis=1), np.ptp(lengths, axis=1) * (rules.match < np.inf)
    poorness = np.abs(longest - roomy * rng.uniform(*_AIM)) / 2 + spread + winding + roomy * (longest > most)
    poorness += _ASIDE * roomy * (1 - laxity) * (np.angle((feeds - exits) / heading) ** 2).mean(axis=1)
    poorness += roomy * (_CHANCE + laxity / 4) * rng.gumbel(size=len(longest))
    best = centres[legal][poorness.argmin()]
    xy[row] = np.column_stack([best.real, best.imag])


def detours(lengths: Floats, ways: Complexes, heading: complex | Complexes) -> Floats:
    """How far lines wind about their straight `ways` or pass behind their pins, and so risk a clash."""
    return np.asarray(lengths - np.abs(ways) + np.maximum(-(ways / heading).real, 0))


def roomy_length(rules: LineRules, side: int) -> float:
    """Of a line that has room to fan out, and to go round a neighbour."""
    return _ROOMY * rules.pitch + 2 * abs(rules.halves[side]) + np.pi * rules.radius


def _legal_rows(
    problem: Problem, xy: Floats, row: Ints, chip: int, centres: Complexes
) -> tuple[Complexes, Bools]:
    """`centres` (rows, antennas), on sites if the side has them, and which rows keep the rules."""
    sides = np.repeat((TX, RX), problem.counts)
    side, points = sides[row[0]], np.column_stack([centres.real.ravel(), centres.imag.ravel()])
    room = problem.sides[side]
    if isinstance(room, Room):
        clear = shapely.intersects_xy(room.shape, points)
    else:
        points, clear = room.xy[KDTree(room.xy).query(points)[1]], np.ones(len(points), dtype=bool)
    clear &= np.isfinite(problem.ports[side].lengths(points)[:, chip])
    for other in (TX, RX):
        offsets = points[:, None] - xy[np.setdiff1d(np.flatnonzero(sides == other), row)]
        clear &= ~problem.clearances[side + other].clashes(offsets).any(axis=1)
    rows = points.reshape(*centres.shape, 2)
    clashes = problem.clearances[2 * side].clashes(rows[:, :, None] - rows[:, None]).sum(axis=(1, 2))
    return rows @ np.array([1, 1j]), clear.reshape(centres.shape).all(axis=1) & (clashes == len(row))


def bare_lengths(
    rules: LineRules,
    starts: Complexes,
    heading: complex | Complexes,
    ends: Complexes,
    final: complex | Complexes,
) -> Floats:
    """Of the shortest bend, straight and bend between two poses, with nothing in the way (Dubins)."""
    lead = max(rules.margin - rules.radius, 0.1 * rules.margin)
    shortest = np.full(ends.shape, np.inf)
    for first, second in itertools.product((rules.radius, -rules.radius), repeat=2):
        way = ends - final * (lead - 1j * second) - starts - heading * (lead + 1j * first)
        squared = np.abs(way) ** 2 - (second - first) ** 2
        straight = np.sqrt(np.maximum(squared, 0))
        along = way * (straight - 1j * (second - first))
        turns = np.sign(first) * np.angle(along / heading), np.sign(second) * np.angle(final * along.conj())
        length = 2 * lead + straight + rules.radius * sum((turn + 1e-9) % (2 * np.pi) for turn in turns)
        shortest = np.minimum(shortest, np.where(squared >= 0, length, np.inf))
    return shortest
