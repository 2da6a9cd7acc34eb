"""Layouts to start from, with no regard to coherence. They are (elements, 2), TX and fixed ones first."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from mimoplace.arrays import Floats
from mimoplace.board.rooms import Room
from mimoplace.board.spacing import RX, SNUG, TOUCH, TX
from mimoplace.problem.greedy import SWEEPS
from mimoplace.problem.model import Layout, Problem
from mimoplace.progress import may_stop

SCATTER_NS = 1e5
"""The work of scattering one element."""
_LOOKS = (16, 512)  # random points tried for an element, before it has to overlap
_SAME_POINT = 100  # counts for so many clashes, as no push can part two elements on one site
_SHUFFLED_ELEMENTS = 3000  # in all shuffled packings, which bounds the time that an impossible board takes
_STRAYING, _TIE = 0.05, 1e-3  # the chance that the side which leaves a gap goes next; wavelengths


def fixed_first(problem: Problem, layout: Layout) -> Floats:
    parts = []
    for side, xy in zip(problem.sides, layout, strict=True):
        fixed = [np.hypot(*(xy - point).T).argmin() for point in side.pinned]
        parts += [side.pinned, np.delete(xy, np.array(fixed, dtype=np.int64), axis=0)]
    return np.vstack(parts)


def scatter(problem: Problem, positions: Sequence[Floats], rng: np.random.Generator) -> Floats | None:
    """Elements on random `positions`, overlapping only where no clear one turns up. None if that fails."""
    placed = [side.pinned for side in problem.sides]
    reaches = [ports.within_reach(xy) for ports, xy in zip(problem.ports, positions, strict=True)]
    turns = _turns(problem)
    # One side would fill the board with its boxes. In turns, the first few elements share it out.
    for side in rng.permutation(turns) if problem.clearances[TX + RX].box_width else turns:
        may_stop()
        usable = np.flatnonzero(reaches[side] & problem.ports[side].open_beside(placed[side]))
        if not usable.size:
            return None
        for looks in _LOOKS:
            points = positions[side][usable[rng.integers(len(usable), size=looks)]]
            crowding = _crowding(problem, side, points, placed)
            if not crowding.min():
                break
        point = points[crowding.argmin()]
        taken = (np.abs(placed[side] - point).sum(axis=1) < TOUCH).any()
        if taken and not isinstance(problem.sides[side], Room):
            return None
        placed[side] = np.vstack([placed[side], point])
    return np.vstack(placed)


def packings(problem: Problem) -> Iterator[Floats | None]:
    """Fills the board from each corner in turn, which wastes the least room. None where it runs out."""
    turns = _turns(problem)
    for sweep in SWEEPS:
        for order in (turns, turns[::-1]):
            for apart in (1, -1):  # both sides from one corner, or from opposite ones
                yield from _pack(problem, order, (np.array(sweep), apart * np.array(sweep)))


def _pack(problem: Problem, order: list[int], sweeps: tuple[Floats, Floats]) -> Iterator[Floats | None]:
    """Yields None after each element, so that the caller can stop; and in the end the layout, if it fits."""
    packing = _Packing(problem)
    for side in order:
        if (point := packing.first_point(side, sweeps[side])) is None:
            return
        packing.add(side, point)
        yield None
    yield np.vstack(packing.placed)


def shuffled_packings(problem: Problem, rng: np.random.Generator) -> Iterator[Floats | None]:
    """The same with the sides mixed, for exact fits. The side that fills the first gap mostly goes next."""
    halves = np.array([problem.clearances[2 * side][1:3] for side in (TX, RX)]) / 2
    elements = len(_turns(problem))
    for _ in range(_SHUFFLED_ELEMENTS // elements if elements else 0):
        packing, sweep = _Packing(problem), rng.choice(SWEEPS)
        while short := [side for side in (TX, RX) if len(packing.placed[side]) < problem.sides[side].count]:
            points = [point for side in short if (point := packing.first_point(side, sweep)) is not None]
            if len(points) < len(short):
                break
            corners = np.array(points) @ sweep - halves[short] @ np.abs(sweep)
            ranks = np.argsort(corners + _TIE * rng.random(len(short)))
            turn = ranks[-1 if rng.random() < _STRAYING else 0]
            packing.add(short[turn], points[turn])
            yield None
        else:
            yield np.vstack(packing.placed)


class _Packing:
    """The elements so far, and the room that they leave."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.placed = [np.empty((0, 2)), np.empty((0, 2))]
        self._left = [side.shape if isinstance(side, Room) else shapely.Polygon() for side in problem.sides]
        for side in (TX, RX):
            for xy in problem.sides[side].pinned:
                self.add(side, xy)

    def add(self, side: int, xy: Floats) -> None:
        self.placed[side] = np.vstack([self.placed[side], xy])
        for other in (TX, RX):
            shadow = self._problem.clearances[side + other].shadow(xy, SNUG / 2)
            self._left[other] = self._left[other].difference(shadow)

    def first_point(self, side: int, sweep: Floats) -> Floats | None:
        """(2,) where one more element can go, as far back along `sweep` as it can."""
        problem, room = self._problem, self._left[side]
        own, ports = problem.sides[side], problem.ports[side]
        chips = ports.open_beside(self.placed[side])
        if isinstance(own, Room):
            feeding = [chip for chip in range(len(ports.count)) if chips >> chip & 1]
            if feeding and np.isfinite(ports.reach[feeding]).all():
                room = room.intersection(shapely.union_all([ports.disc(chip) for chip in feeding]))
            points = shapely.get_coordinates(room)
        else:
            points = own.xy[_crowding(problem, side, own.xy, self.placed) == 0]
        points = points[ports.within_reach(points) & chips != 0]
        return points[(points @ sweep).argmin()] if len(points) else None


def _turns(problem: Problem) -> list[int]:
    """The side of each movable element. Those on sites go first, as they cannot give way; then the larger."""
    sizes = [max(problem.clearances[2 * side]) for side in (TX, RX)]
    sides = sorted((TX, RX), key=lambda side: (isinstance(problem.sides[side], Room), -sizes[side]))
    return [side for side in sides for _ in range(problem.sides[side].movable)]


def _crowding(problem: Problem, side: int, points: Floats, placed: Sequence[Floats]) -> Floats:
    """(points,) how many elements each clashes with."""
    crowding = np.zeros(len(points))
    for other in (TX, RX):
        offsets = points[:, None] - placed[other]
        crowding += problem.clearances[side + other].clashes(offsets).sum(axis=1)
        if side == other:
            crowding += _SAME_POINT * (np.abs(offsets).sum(axis=2) < TOUCH).sum(axis=1)
    return crowding
