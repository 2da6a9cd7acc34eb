"""Layouts to start from, with no regard to coherence. They are (elements, 2), TX and fixed ones first."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from mimoplace.arrays import Bools, Floats
from mimoplace.board.rooms import Room, reach_of, shadow
from mimoplace.board.spacing import RX, SNUG, TOUCH, TX
from mimoplace.problem.model import Problem
from mimoplace.progress import may_stop

_LOOKS = (16, 512)  # random spots tried for an element, before it has to overlap


def scatter(problem: Problem, places: Sequence[Floats], rng: np.random.Generator) -> Floats | None:
    """Elements on random `places`, overlapping only where no clear one turns up. None if that fails."""
    placed = [side.pinned for side in problem.sides]
    reaches = [ports.within_reach(xy) for ports, xy in zip(problem.ports, places, strict=True)]
    for side in _turns(problem):
        may_stop()
        usable = np.arange(len(places[side]))
        if len(problem.ports[side].count):
            usable = np.flatnonzero(reaches[side] & _open_chips(problem, side, placed[side]))
        if not usable.size:
            return None
        for looks in _LOOKS:
            spots = places[side][usable[rng.integers(len(usable), size=looks)]]
            crowding = _crowding(problem, side, spots, placed)
            if not crowding.min():
                break
        spot = spots[crowding.argmin()]
        if (np.abs(placed[side] - spot).sum(axis=1) < TOUCH).any() and not isinstance(
            problem.sides[side], Room
        ):
            return None
        placed[side] = np.vstack([placed[side], spot])
    return np.vstack(placed)


def packings(problem: Problem) -> Iterator[Floats | None]:
    """Fills the board from each corner in turn, which wastes the least room. None where it runs out."""
    turns = _turns(problem)
    for sweep in ((1, 1e4), (1e4, 1), (-1, -1e4), (-1e4, -1), (-1, 1e4), (1e4, -1), (1, -1e4), (-1e4, 1)):
        for order in (turns, turns[::-1]):
            for apart in (1, -1):  # both sides from one corner, or from opposite ones
                yield from _pack(problem, order, (np.array(sweep), apart * np.array(sweep)))


def _pack(problem: Problem, order: list[int], sweeps: tuple[Floats, Floats]) -> Iterator[Floats | None]:
    """Yields None after each element, so that the caller can stop; and in the end the layout, if it fits."""
    placed = [side.pinned for side in problem.sides]
    left = [side.shape if isinstance(side, Room) else shapely.Polygon() for side in problem.sides]

    def cast_shadow(side: int, xy: Floats) -> None:
        for other in (TX, RX):
            left[other] = left[other].difference(shadow(xy, problem.clearances[side + other], SNUG / 2))

    for side in (TX, RX):
        for xy in placed[side]:
            cast_shadow(side, xy)
    for side in order:
        own, ports, room = problem.sides[side], problem.ports[side], left[side]
        chips = _open_chips(problem, side, placed[side])
        if isinstance(own, Room):
            feeding = [chip for chip in range(len(ports.count)) if chips >> chip & 1]
            if feeding and np.isfinite(ports.reach[feeding]).all():
                room = room.intersection(
                    shapely.union_all([reach_of(ports.at[c], ports.reach[c]) for c in feeding])
                )
            spots = shapely.get_coordinates(room)
        else:
            spots = own.xy[_crowding(problem, side, own.xy, placed) == 0]
        if len(ports.count):
            spots = spots[ports.within_reach(spots) & chips != 0]
        if not len(spots):
            return
        placed[side] = np.vstack([placed[side], spots[(spots @ sweeps[side]).argmin()]])
        cast_shadow(side, placed[side][-1])
        yield None
    yield np.vstack(placed)


def _turns(problem: Problem) -> list[int]:
    """The side of each movable element. Those on sites go first, as they cannot give way; then the larger."""
    sides = sorted(
        (TX, RX), key=lambda side: (isinstance(problem.sides[side], Room), -max(problem.clearances[2 * side]))
    )
    return [side for side in sides for _ in range(problem.sides[side].movable)]


def _open_chips(problem: Problem, side: int, placed: Floats) -> int:
    ports = problem.ports[side]
    return ports.open_to(ports.within_reach(placed)) if len(ports.count) else 0


def _crowding(problem: Problem, side: int, spots: Floats, placed: Sequence[Floats]) -> Floats:
    """(spots,) how many elements each clashes with. One on the very spot counts for many."""
    crowding = np.zeros(len(spots))
    for other in (TX, RX):
        offsets = spots[:, None] - placed[other]
        clashes: Bools = problem.clearances[side + other].clashes(offsets)
        crowding += clashes.sum(axis=1) + 100 * (side == other) * (np.abs(offsets).sum(axis=2) < TOUCH).sum(
            axis=1
        )
    return crowding
