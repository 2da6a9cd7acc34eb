"""Layouts that have the modules and the row. They are (elements, 2), TX and fixed ones first."""

import math
from collections import Counter, defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mimoplace.arrays import Bools, Floats
from mimoplace.board.rows import Nesting, Steps, coprime_rows, fitting_nestings
from mimoplace.board.spacing import RX, TX
from mimoplace.board.structure import SAME
from mimoplace.methods.tied.moves import Mover, Wish
from mimoplace.problem.structure import benches

ASIDE = 1e7  # wavelengths; elements wait this far apart, and from the board, until they are put down
_SHORT_ROW = 16
_IRREGULAR = 0.25  # the chance of leaving a short row to the mending, which finds other ways to fill it
_MOST_TAIL = 4  # positions. A longer tail makes a second row, whose lobes are higher than those it saves
_SQUEEZES = (0.0, 0.3, 1.0)  # on a full board, elements have to overlap at first
_DRAWS = 8  # of a row, until the modules and the fixed elements allow one
_HELD, _BODY, _TAIL = range(3)  # the first groups of a side
_FATIGUE = 0.06  # of cost, that a kind of row counts as worse by for each race that it has had

_Kind = tuple[int, int]
"""How many TX and RX a row takes."""


class _Way(NamedTuple):
    """To fill a row. Its last positions may come from a tail: other elements, off its line."""

    body: Nesting | Steps
    tail: tuple[int, int] = (0, 0)
    """So many TX and RX."""


class Builder:
    """Puts rigid groups down in turn: a side's part of the row, copies of a module, and single elements."""

    def __init__(self, mover: Mover) -> None:
        self._mover, self._problem, self._rng = mover, mover.problem, mover.rng
        self._needs = mover.structure.needs
        self._costs: dict[_Kind, float] = {}
        self._races = Counter[_Kind | None]()
        self._wanted: list[_Kind] = []

    def choose_kind(self, tried: list[tuple[_Kind, float]]) -> None:
        """For the next race, by the costs of those `tried`: a good one that has had few races, or new ones.

        A norm can rank two kinds otherwise than the peak does, so the second best needs races of its own.
        """
        for kind, cost in tried:
            self._costs[kind] = min(cost, self._costs.get(kind, cost))
        new = [key[:2] for key in self._ways if key[:2] not in self._costs]
        hopes: dict[_Kind | None, float] = {None: min(self._costs.values()) if new else math.inf}
        hopes |= self._costs.items()
        chosen = min(hopes, key=lambda kind: hopes[kind] + _FATIGUE * self._races[kind])
        self._races[chosen] += 1
        self._wanted = [chosen] if chosen else new

    def build(self, wish: Wish | None = None) -> Floats | None:
        """At random, or where the `wish` is cheapest. None if that fails."""
        for _ in range(_DRAWS):
            tx, rx = map(self._groups, (TX, RX), *self._row())
            if tx is not None and rx is not None:
                return self._put_down(tx, rx, wish)
        return None

    @cached_property
    def _ways(self) -> dict[tuple[int, int, int, int], list[_Way]]:
        """By the TX and RX that they take in all, and in the tail. That matters far more than the nesting."""
        length, sides = self._needs.row, benches(self._problem)
        kinds: dict[tuple[int, int, int, int], list[_Way]] = defaultdict(list)
        shapes = [(a, b) for a in range(1, _MOST_TAIL + 1) for b in range(1, _MOST_TAIL // a + 1)]
        for a, b in [(0, 0), *((a, b) for a, b in shapes if length - a * b > _MOST_TAIL)]:
            tx, rx = (
                side._replace(elements=side.elements - n) for side, n in zip(sides, (a, b), strict=True)
            )
            body = length - a * b
            for nesting in fitting_nestings(body, (tx, rx)) if min(tx.elements, rx.elements) > 0 else ():
                if not a or math.prod(nesting.repeats) == body:
                    m, n = map(len, nesting.steps(body))
                    kinds[m + a, n + b, a, b].append(_Way(nesting, (a, b)))
        for steps in () if kinds else coprime_rows(length, sides):
            kinds[len(steps[TX]), len(steps[RX]), 0, 0].append(_Way(steps))
        return dict(kinds)

    def _row(self) -> tuple[list[Floats], list[Floats]]:
        """The body and the tail, (n, 2) for each side."""
        length, rng, step = self._needs.row, self._rng, np.array([self._needs.pitch, 0.0])
        if not length or not self._ways or (length <= _SHORT_ROW and rng.random() < _IRREGULAR):
            return [np.empty((0, 2))] * 2, [np.empty((0, 2))] * 2
        keys = [key for key in self._ways if key[:2] in self._wanted] or list(self._ways)
        # Channels that lie on the row's line and are not needed only raise the lobes across it.
        chances = np.array([1 / (1 + (m - a) * (n - b) + a * b - length) for m, n, a, b in keys])
        kind = self._ways[keys[rng.choice(len(keys), p=chances / chances.sum())]]
        body, (a, b) = kind[rng.integers(len(kind))]
        steps = (
            body.steps(length - a * b, rng if rng.random() < 0.5 else None)
            if isinstance(body, Nesting)
            else body
        )
        first = length - a * b if rng.random() < 0.5 else -a * b
        return [np.outer(each, step) for each in steps], [
            np.outer(first + b * np.arange(a), step),
            np.outer(np.arange(b), step),
        ]

    def _groups(self, side: int, body: Floats, tail: Floats) -> list[Floats] | None:
        """(n, 2) each. `_HELD` begins with the fixed elements, and is where it belongs."""
        own, rng, module = self._problem.sides[side], self._rng, self._mover.structure.modules[side]
        held = own.pinned
        if len(held) and len(body) and not len(tail) and (len(body) > own.movable or rng.random() < 0.5):
            held, body = np.vstack([held, _new(self._over(held, body), held)]), body[:0]
        groups = [
            group for points in (held, body, tail) if (group := self._completed(side, points)) is not None
        ]
        left = own.count - sum(map(len, groups))
        return [*groups, *[module] * (left // len(module))] if len(groups) > _TAIL and left >= 0 else None

    def _over(self, pinned: Floats, row: Floats) -> Floats:
        """`row`, shifted so that fixed elements stand for some of it: mostly for as many as can."""
        shifts = self._rng.permutation((pinned[:, None] - row).reshape(-1, 2))[: 4 * len(pinned) + 60]
        shifts = shifts[:1] if self._rng.random() < 0.3 else shifts
        return np.asarray(row + min(shifts, key=lambda shift: len(_new(row + shift, pinned))))

    def _completed(self, side: int, points: Floats) -> Floats | None:
        """`points`, then what makes whole copies of the module of them. None if some elements would clash."""
        module, clearance = self._mover.structure.modules[side], self._problem.clearances[2 * side]
        whole, left = points, points if len(module) > 1 else points[:0]
        while len(left):
            # Of the copies through a point, the one that needs the fewest new elements.
            copies = left[left[:, 0].argmin()] + module - self._rng.permutation(module)[:, None]
            fresh = [(_new(copy, left), copy) for copy in copies]
            clear = [
                each
                for each in fresh
                if not _near(each[0], whole).any() and not clearance.clashes(each[0][:, None] - whole).any()
            ]
            if not clear:
                return None
            added, copy = min(clear, key=lambda each: len(each[0]))
            whole, left = np.vstack([whole, added]), _new(left, copy)
        return None if np.tril(clearance.clashes(whole[:, None] - whole), -1).any() else whole

    def _put_down(self, tx: list[Floats], rx: list[Floats], wish: Wish | None) -> Floats | None:
        mover, groups = self._mover, [*tx, *rx]
        shapes, numbers = np.vstack(groups), np.repeat(np.arange(len(groups)), list(map(len, groups)))
        kinds = np.minimum(numbers - mover.sides * len(tx), _TAIL + 1)
        xy = np.where(mover.fixed[:, None], shapes, shapes + ASIDE * (1 + numbers[:, None]))
        # The two tails move against each other, which leaves their channels where they are.
        modes = [
            (kinds == _HELD) & ~mover.fixed,
            *((kinds == _BODY) & (mover.sides == side) for side in self._rng.permutation(2)),
        ]
        modes.append((kinds == _TAIL) * (1 - 2 * mover.sides))
        modes += [numbers == number for number in self._rng.permutation(np.unique(numbers[kinds > _TAIL]))]
        for mode in (each.astype(np.float64) for each in modes if each.any()):
            members = np.flatnonzero(mode)
            xy[members] = shapes[members]
            for side in (TX, RX) if kinds[members[0]] == _TAIL else ():
                own = mover.sides == side
                xy[own & (kinds == _TAIL)] += (xy - shapes)[own & (kinds == _BODY)][0]
            for squeeze in _SQUEEZES:
                steps = np.zeros((1, 2)) if kinds[members[0]] == _HELD else mover.scattered_steps(xy, mode)
                if landed := mover.land(xy, mode, steps, wish, squeeze, alone=True):
                    xy = landed[0]
                    break
            else:
                return None
        return xy


def _near(points: Floats, others: Floats) -> Bools:
    return np.asarray((np.abs(points[:, None] - others).max(axis=2) <= SAME).any(axis=1))


def _new(points: Floats, others: Floats) -> Floats:
    """Those of `points` (n, 2) that are none of the `others`."""
    return np.asarray(points[~_near(points, others)])
