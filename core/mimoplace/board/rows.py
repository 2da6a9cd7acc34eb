"""The ways to fill a virtual row from one row of TX and one of RX. Positions are whole steps of its pitch."""

import bisect
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mimoplace.arrays import Ints
from mimoplace.board.spacing import RX, TX
from mimoplace.progress import may_stop

_MOST_WAYS = 2000  # the simplest come first, and no search gets through more
_COPRIME_STEPS = 4  # tried for each side, from the least that its elements allow

Steps = tuple[Ints, Ints]
"""The ascending positions of the TX and of the RX that form a row, each from 0."""


class Bench(NamedTuple):
    """What one side can give to a row: how many elements, and how far apart."""

    elements: int
    span: int
    """The most steps from its first element to its last."""
    gap: int
    """The least steps between two."""

    def holds(self, steps: Ints) -> bool:
        gaps = np.diff(steps)
        return len(steps) <= self.elements and steps[-1] <= self.span and bool((gaps >= self.gap).all())


class Nesting(NamedTuple):
    """The sides take turns to repeat all that there is so far, as the digits of a number do.

    These are all the ways in which no two channels overlap (de Bruijn, "On number systems", 1956).
    """

    first: int
    """The side that begins."""
    repeats: tuple[int, ...]

    def steps(self, length: int, rng: np.random.Generator | None = None) -> Steps:
        """What the last repeats have beyond `length`, they overlap by: evenly, or with `rng` at random."""
        sides, block = [np.zeros(1, np.int64), np.zeros(1, np.int64)], 1
        for turn, count in enumerate(self.repeats):
            spare = max(block * count - length, 0)
            cuts = np.arange(count) * spare // (count - 1)
            if rng is not None:
                cuts[1:] = np.sort(rng.integers(spare + 1, size=count - 1))
            side = (self.first + turn) % 2
            sides[side] = np.unique(sides[side] + (block * np.arange(count) - cuts)[:, None])
            block *= count
        return sides[TX], sides[RX]


def nestings(length: int, counts: tuple[int, int]) -> Iterator[Nesting]:
    """Those that reach `length` with at most `counts` elements and no needless repeat, simplest first."""

    def repeats(block: int, own: int, other: int, turns: int) -> Iterator[tuple[int, ...]]:
        """The sides can still multiply their elements by `own` and `other`."""
        enough = -(-length // block)
        if turns == 1 and enough <= own:
            yield (enough,)
        for count in range(2, min(own + 1, enough)) if turns > 1 else ():
            if count * (own // count) * other >= enough:
                yield from ((count, *rest) for rest in repeats(block * count, other, own // count, turns - 1))

    for turns in range(1, length.bit_length() + 1):
        may_stop()
        for first in (TX, RX):
            yield from (Nesting(first, each) for each in repeats(1, counts[first], counts[1 - first], turns))


def fitting_nestings(length: int, benches: tuple[Bench, Bench]) -> Iterator[Nesting]:
    every = nestings(length, (benches[TX].elements, benches[RX].elements))
    for nesting in itertools.islice(every, _MOST_WAYS):
        if all(map(Bench.holds, benches, nesting.steps(length))):
            yield nesting


def coprime_rows(length: int, benches: tuple[Bench, Bench]) -> Iterator[Steps]:
    """Two even rows whose steps have no common factor fill the middle. They suit wide elements."""
    gaps = [range(bench.gap, bench.gap + _COPRIME_STEPS) for bench in benches]
    for pair in itertools.product(*gaps):
        if math.gcd(*pair) > 1:
            continue
        tx, rx = (
            np.arange(0, bench.span + 1, gap)[: bench.elements]
            for bench, gap in zip(benches, pair, strict=True)
        )
        filled, channels = np.unique(tx[:, None] + rx, return_index=True)
        firsts = np.flatnonzero(
            filled[length - 1 :] - filled[: max(len(filled) - length + 1, 0)] == length - 1
        )
        for first in firsts[:1]:
            used = np.divmod(channels[first : first + length], len(rx))
            tx, rx = np.unique(tx[used[TX]]), np.unique(rx[used[RX]])
            yield tx - tx[0], rx - rx[0]


def can_fill(length: int, benches: tuple[Bench, Bench]) -> bool:
    """Whether one of these ways fits. An irregular one may fit where none does."""
    return length < 2 or any(fitting_nestings(length, benches)) or any(coprime_rows(length, benches))


def longest_fill(most: int, benches: tuple[Bench, Bench]) -> int:
    """The longest row of up to `most` that `can_fill`."""
    return bisect.bisect_left(range(1, most + 1), True, key=lambda length: not can_fill(length, benches))
