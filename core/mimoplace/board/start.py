"""The rule of small changes: each element stays near its start. Lengths are in wavelengths."""

import math
from dataclasses import dataclass

import numpy as np

from mimoplace.arrays import Floats, Ints
from mimoplace.board.rooms import Room
from mimoplace.board.sites import Sites
from mimoplace.board.spacing import TOUCH
from mimoplace.schema.placement import PlacementRequest


@dataclass(frozen=True)
class Start:
    """The layout to begin from."""

    sides: tuple[Floats, Floats]
    """(count, 2) for each side, or (0, 2) if it has no start."""
    max_move: float
    """Infinite if there is no limit."""

    @property
    def whole(self) -> bool:
        return all(map(len, self.sides))

    def completed(self, sides: tuple[Sites | Room, Sites | Room]) -> "Start":
        """A side that is all fixed needs no start to make the other's a whole layout."""
        tx, rx = (
            xy if len(xy) or own.movable else own.pinned for xy, own in zip(self.sides, sides, strict=True)
        )
        return Start((tx, rx), self.max_move)

    def limits(self, side: int) -> bool:
        return self.max_move < math.inf and len(self.sides[side]) > 0

    def box(self, side: int) -> Floats:
        """(2, 2) corners round all the places that a side which it `limits` may move to."""
        reach = self.max_move + TOUCH
        return np.array([self.sides[side].min(axis=0) - reach, self.sides[side].max(axis=0) + reach])

    def pairs(self, side: int, xy: Floats) -> tuple[Ints, Ints, Floats]:
        return pairs(xy, self.sides[side], self.max_move)

    def allows(self, side: int, xy: Floats) -> bool:
        return not self.limits(side) or bool((self.pairs(side, xy)[2] <= self.max_move + TOUCH).all())

    def homes(self, side: int, pinned: Floats) -> Floats:
        """A side's start in the order of a search: first the entries of its `pinned` elements (k, 2)."""
        entries = self.pairs(side, pinned)[1]
        return np.vstack([self.sides[side][entries], np.delete(self.sides[side], entries, axis=0)])


def pairs(xy: Floats, start: Floats, max_move: float) -> tuple[Ints, Ints, Floats]:
    """Rows of `xy` (n, 2), ascending, each one's own entry of `start`, and how far apart they are.

    As few as can be are beyond `max_move`, and the moves are then the shortest.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

    apart = np.linalg.norm(xy[:, None] - start, axis=2)
    too_far = (1 + np.square(apart).max(initial=0.0)) * len(apart) * (apart > max_move + TOUCH)
    rows, entries = linear_sum_assignment(np.square(apart) + too_far)
    return rows, entries, apart[rows, entries]


def start_of(request: PlacementRequest, wavelength: float) -> Start | None:
    tx, rx = (np.reshape(side.start or [], (-1, 2)) / wavelength for side in (request.tx, request.rx))
    max_move = math.inf if request.max_move is None else request.max_move / wavelength
    return Start((tx, rx), max_move) if len(tx) or len(rx) else None
