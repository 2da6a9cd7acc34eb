"""The rule of the lattice: a free side becomes the nodes in its room. Lengths are in wavelengths."""

import itertools
import math

import numpy as np
import shapely

from mimoplace.arrays import Floats, Ints
from mimoplace.board.rooms import Room
from mimoplace.board.spacing import TOUCH, TX
from mimoplace.board.structure import SAME
from mimoplace.progress import may_stop

_PHASES = 4  # offsets within a pitch, along each axis, where no corner of the room gives enough nodes
_CORNERS = 8  # of a room, each of which is tried as a node
_MANY_NODES = 20_000  # among so many, another offset makes no difference


def strays(xy: Floats, pitch: Floats) -> Ints:
    """Those of `xy` (n, 2) that are off the lattice through the first."""
    offsets = xy - xy[:1]
    return np.flatnonzero(np.abs(offsets - np.rint(offsets / pitch) * pitch).max(axis=1, initial=0.0) > SAME)


def lattice_nodes(room: Room, side: int, pitch: Floats, start: Floats, max_move: float) -> Floats:
    """(n, 2) places in the room, the fixed elements aside.

    The lattice goes through these, or else through a `start` that lies on one. Otherwise it takes the offset
    that gives the most nodes, among those that have one within `max_move` of each element of the start.
    """
    shapely.prepare(room.snug)
    known = np.vstack([room.pinned, start])
    known = room.pinned if len(strays(known, pitch)) else known
    if not len(known):
        return _best_nodes(room, side, pitch, start if max_move < math.inf else start[:0], max_move)
    # What was given stands in for its node, so that it comes back to the last digit.
    nodes, steps = _nodes(room, known[0], pitch), np.rint((known - known[0]) / pitch) @ np.array([1, 1j])
    nodes = nodes[~np.isin(np.rint((nodes - known[0]) / pitch) @ np.array([1, 1j]), steps)]
    firsts = np.sort(np.unique(steps, return_index=True)[1])
    given = known[firsts[firsts >= len(room.pinned)]]
    return np.vstack([nodes, given[shapely.dwithin(room.snug, shapely.points(given), TOUCH / 2)]])


def _best_nodes(room: Room, side: int, pitch: Floats, start: Floats, max_move: float) -> Floats:
    def merit(nodes: Floats) -> tuple[float, int]:
        ways = (np.hypot(*(nodes - point).T).min(initial=math.inf) for point in start)
        return -max((way - max_move for way in ways if way > max_move + TOUCH), default=0.0), len(nodes)

    low, high = np.reshape(room.shape.bounds, (2, 2))
    # The sides keep to opposite corners if that costs nothing, which leaves the most room between them.
    ends = (low, high) if side == TX else (high, low)
    anchors = [np.array([x[0], y[1]]) for y, x in itertools.product(ends, ends)]
    anchors += list(shapely.get_coordinates(room.shape)[:_CORNERS])
    anchors += [low + pitch * phase / _PHASES for phase in itertools.product(range(_PHASES), repeat=2)]
    anchors += list(np.reshape(room.snug.bounds, (2, 2)))  # last, as these leave no margin
    if len(start):
        anchors.insert(0, _nearest_anchor(start, pitch))
    best = np.empty((0, 2))
    for anchor in anchors:
        may_stop()
        best = max(best, _nodes(room, anchor, pitch), key=merit)
        if len(best) > _MANY_NODES:
            break
    return best


def _nearest_anchor(xy: Floats, pitch: Floats) -> Floats:
    """(2,) a node of the lattice that `xy` (n, 2) can be moved onto by about the shortest moves."""
    # Folded into one cell, the points are cut apart at their widest gap along each axis.
    folded = np.sort(xy % pitch, axis=0)
    low = folded[np.diff(folded, axis=0, prepend=folded[-1:] - pitch).argmax(axis=0), (0, 1)] - TOUCH
    circle = shapely.minimum_bounding_circle(shapely.multipoints((xy - low) % pitch))
    return np.asarray(low + shapely.bounds(circle).reshape(2, 2).mean(axis=0))


def _nodes(room: Room, anchor: Floats, pitch: Floats) -> Floats:
    low, high = np.reshape(room.snug.bounds, (2, 2))
    x, y = map(
        np.arange, np.ceil((low - anchor - TOUCH) / pitch), np.floor((high - anchor + TOUCH) / pitch) + 1
    )
    nodes = anchor + np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2) * pitch
    inside = np.clip(nodes, low, high)  # rounding must not take a node off a row
    return np.asarray(inside[shapely.intersects_xy(room.snug, inside)])
