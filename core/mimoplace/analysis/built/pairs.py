"""Finds the worst pair of directions in a field of view: a coarse pass over all pairs, then a climb.

One of a pair is a target, and these are sampled as finely as the responses change. The other is sampled as
finely as the beam. Directions are cosines (u, v), and a frequency is a multiple of the centre one.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mimoplace.arrays import Bools, Complexes, Floats, Ints
from mimoplace.progress import blocks, may_stop

_SAMPLES_PER_SPREAD = 16
_CONTENDING = 0.8  # of the highest lobe so far
_EACH_TARGET, _EACH_LAG, _CLIMBERS, _FEWEST_CLIMBERS = 6, 6, 240, 12
_ROUNDS, _SHRINK = 30, 0.4


@dataclass(frozen=True)
class Sector:
    """The directions within half angles in azimuth and elevation, or in the ellipse that fits them."""

    half_deg: tuple[float, float]
    ellipse: bool = False

    @property
    def sines(self) -> Floats:
        return np.asarray(np.sin(np.radians(self.half_deg)))

    def nearest(self, directions: Floats) -> Floats:
        """`directions` (..., 2), with those outside moved onto the edge."""
        az, el = self.sines
        if self.ellipse:
            return np.asarray(
                directions / np.linalg.norm(directions / (az, el), axis=-1, keepdims=True).clip(1)
            )
        v = np.clip(directions[..., 1], -el, el)
        most = az * np.sqrt(1 - v**2)
        return np.stack([np.clip(directions[..., 0], -most, most), v], axis=-1)

    def counts(self, covariance: Floats) -> Ints:
        """(2,) samples along u and v that miss no lobe of an array with this covariance."""
        steps = np.ceil(2 * self.sines * _SAMPLES_PER_SPREAD * np.sqrt(np.diag(covariance)))
        least = 12 if self.sines.all() else 100
        return np.asarray(
            (np.maximum(steps * (1 if self.sines.all() else 2), least) * (self.sines > 0) + 1).astype(int)
        )

    def grid(self, covariance: Floats) -> Floats:
        """(us, vs, 2) those samples."""
        axes = (
            np.linspace(-sine, sine, count)
            for sine, count in zip(self.sines, self.counts(covariance), strict=True)
        )
        return self.nearest(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1))


class Pairs(NamedTuple):
    targets: Floats
    """(n, 2)"""
    others: Floats
    """(n, 2)"""
    frequencies: Floats
    values: Floats

    def take(self, which: Ints | Bools | slice) -> "Pairs":
        return Pairs(*(part[which] for part in self))

    @classmethod
    def joined(cls, parts: Sequence["Pairs"]) -> "Pairs":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


Counts = Callable[[Ints, Floats], Bools]
"""Whether the lobes of these targets, by number, at these directions (n, 2) count."""
Score = Callable[[Pairs], Floats]
"""The true value of each pair, or a negative one if it does not count. It need not tell below `values`."""


def lobes(
    targets: Floats,
    frequency: float,
    grid: Floats,
    vectors: Sequence[tuple[Complexes, Complexes]],
    counts: Counts,
) -> Pairs:
    """The high lobes of each target, with estimated values.

    The pattern is the product over `vectors` of the inner products of (targets, n) with (grid points, n).
    """
    found, level = [Pairs(np.empty((0, 2)), np.empty((0, 2)), np.empty(0), np.empty(0))], 0.0
    rough = [(left.astype(np.complex64), right.conj().T.astype(np.complex64)) for left, right in vectors]
    for block in _growing(len(targets), grid.size // 2):
        values = np.abs(rough[0][0][block] @ rough[0][1])
        for left, right in rough[1:]:
            values *= np.abs(left[block] @ right)
        numbers, places, tops = _tops(values.reshape(-1, *grid.shape[:2]), _CONTENDING * min(level, 1))
        numbers, others = numbers + block.start, grid.reshape(-1, 2)[places]
        kept = np.flatnonzero(counts(numbers, others))
        kept = kept[best_of_each(numbers[kept], tops[kept], _EACH_TARGET)]
        found.append(Pairs(targets[numbers[kept]], others[kept], np.full(len(kept), frequency), tops[kept]))
        level = tops[kept].max(initial=level)
    return Pairs.joined(found)


def _growing(count: int, numbers_each: int) -> Iterator[slice]:
    """One target goes first, to set a level below which no sample of the others needs a look."""
    yield slice(0, 1)
    for block in blocks(count - 1, numbers_each / 2):
        yield slice(block.start + 1, block.stop + 1)


def _tops(values: Floats, least: float) -> tuple[Ints, Ints, Floats]:
    """The target, the flat place and the height by a parabola of each local maximum. Edges count."""
    _, us, vs = values.shape
    flat = values.ravel()
    at = np.flatnonzero(flat > least)
    rise = np.zeros(len(at))
    for stride, size in ((vs, us), (1, vs)):
        place, here = at // stride % size, flat[at]
        first, last = place == 0, place == size - 1
        before, after = flat[at - stride * ~first], flat[at + stride * ~last]
        bend = np.maximum(2 * here - before - after, 1e-9)
        rise += np.where(
            first | last | (before == here) | (after == here), 0, (after - before) ** 2 / (8 * bend)
        )
        top = ((here > before) | first) & (here >= after)
        at, rise = at[top], rise[top]
    numbers, places = np.divmod(at, us * vs)
    return numbers, places, flat[at] + rise


def best_of_each(groups: Ints, values: Floats, count: int) -> Ints:
    """Where the `count` highest values of each group are, highest first."""
    order = np.lexsort((-values, groups))
    order = order[np.arange(len(order)) - np.searchsorted(groups[order], groups[order]) < count]
    return order[np.argsort(-values[order], kind="stable")]


def hopeful(pairs: Pairs, ways: Floats) -> Pairs:
    """The highest, but few of any one lobe, which many targets may show alike. `ways` are `round_axes`."""
    turns = (pairs.others - pairs.targets) * pairs.frequencies[:, None] @ np.linalg.pinv(ways)
    groups = np.round(turns / 0.25).astype(np.int64) @ (1 << 20) ** np.arange(len(ways))
    return pairs.take(best_of_each(groups, pairs.values, _EACH_LAG)[:_CLIMBERS])


def highest(
    pairs: Pairs,
    score: Score,
    allowed: Callable[[Pairs], Pairs],
    lag_steps: Floats,
    target_steps: Floats,
    spread: float,
) -> Pairs:
    """The one highest pair that a compass search reaches from `pairs`; none if none counts.

    A step moves the target, the lag (k, 2) or the frequency, and holds the others, the lag in wavelengths.
    So a pair stays on its lobe while it looks for the target at which that lobe is highest.
    """
    moves = [(step, np.zeros(2), 0.0) for step in np.diag(target_steps) if step.any()]
    moves += [(np.zeros(2), step, 0.0) for step in lag_steps]
    moves += [(np.zeros(2), np.zeros(2), spread)] * (spread > 0)
    pairs = allowed(pairs)
    pairs = pairs._replace(values=score(pairs._replace(values=np.full(len(pairs.values), -1.0))))
    pairs = pairs.take(pairs.values >= 0)
    sizes = np.ones((len(pairs.values), len(moves)))
    for done in range(_ROUNDS * bool(len(sizes))):
        for number, (target_step, lag_step, frequency_step) in enumerate(moves):
            may_stop()
            count, size = len(sizes), np.r_[sizes[:, number], -sizes[:, number]]
            both = Pairs.joined([pairs, pairs])
            frequencies = np.clip(both.frequencies + size * frequency_step, 1 - spread, 1 + spread)
            targets = both.targets + np.outer(size, target_step)
            lags = (both.others - both.targets) * (both.frequencies / frequencies)[:, None]
            tried = allowed(
                Pairs(targets, targets + lags + np.outer(size, lag_step), frequencies, both.values)
            )
            options = Pairs.joined([pairs, tried._replace(values=score(tried) - 1e-13)])
            choice = options.values.reshape(3, count).argmax(axis=0)
            pairs = options.take(choice * count + np.arange(count))
            sizes[:, number] = np.minimum(sizes[:, number] * np.where(choice, 1.2, _SHRINK), 1)
        if done >= 2:
            kept = np.argsort(-pairs.values, kind="stable")[: max(2 * len(sizes) // 3, _FEWEST_CLIMBERS)]
            pairs, sizes = pairs.take(kept), sizes[kept]
        if sizes.max() < 1e-4:
            break
    return pairs.take(np.argsort(-pairs.values, kind="stable")[:1])


def in_view(view: Sector, pairs: Pairs) -> Pairs:
    """Moves each pair into the view, and keeps its lag if that fits."""
    lags = pairs.others - pairs.targets
    targets = view.nearest(view.nearest(view.nearest(pairs.targets) + lags) - lags)
    return pairs._replace(targets=targets, others=view.nearest(targets + lags))
