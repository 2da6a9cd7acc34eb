"""What a fully calibrated radar sees: the correlation of the true channel vectors of two directions."""

import numpy as np

from mimoplace.analysis.built.array import BuiltArray
from mimoplace.analysis.built.pairs import Pairs, highest, hopeful, in_view, lobes
from mimoplace.analysis.pointing import round_axes
from mimoplace.arrays import Bools, Complexes, Floats, Ints
from mimoplace.progress import blocks
from mimoplace.radar.lags import LagWindow

_RIM_STEPS = 12
_MOST_RIM_TARGETS = 1500


def calibrated_coherence(array: BuiltArray, window: LagWindow) -> Pairs:
    """The worst pair in the objective's view whose lag lies in `window`; none if there is no such pair."""
    view, resolution = array.objective_view, np.array(window.resolution)
    targets, grid = array.targets(view), array.scan(view)
    ways = round_axes(array.covariance, view.sines > 0)

    def radii(lags: Floats) -> Floats:
        return np.asarray(np.linalg.norm(lags / np.where(resolution, resolution, 1), axis=1))

    def counts(numbers: Ints, others: Floats) -> Bools:
        return radii(others - targets[numbers]) >= 1

    def allowed(pairs: Pairs) -> Pairs:
        lags = np.clip(pairs.others - pairs.targets, np.negative(window.reach), window.reach)
        return in_view(view, pairs._replace(others=pairs.targets + lags / radii(lags).clip(1e-9, 1)[:, None]))

    def score(pairs: Pairs) -> Floats:
        vectors = (_vectors(array, each, pairs.frequencies[:, None]) for each in pairs[:2])
        values = np.prod([np.abs((a * b.conj()).sum(axis=1)) for a, b in zip(*vectors, strict=True)], axis=0)
        return np.where(radii(pairs.others - pairs.targets) >= 1 - 1e-9, values, -1.0)

    found = []
    for frequency in array.frequencies:
        vectors = (_vectors(array, each, frequency) for each in (targets, grid.reshape(-1, 2)))
        found.append(lobes(targets, frequency, grid, list(zip(*vectors, strict=True)), counts))
    # The flank of a lobe that the resolution cuts off has no top among the samples.
    turn = np.zeros(1)
    if window.planar:
        cells = np.pi * (resolution * (grid.shape[:2] / view.sines)).max() / 2
        turn = np.linspace(0, np.pi, max(_RIM_STEPS, int(cells)), endpoint=False)
    some = targets[:: 1 + len(targets) * len(turn) // (_MOST_RIM_TARGETS * _RIM_STEPS)]
    starts, lags = np.repeat(some, len(turn), axis=0), np.c_[np.cos(turn), np.sin(turn)] * resolution
    for frequency in array.frequencies:
        fill = np.full(len(starts), frequency)
        rim = allowed(Pairs(starts, starts + np.tile(lags, (len(some), 1)), fill, fill))
        parts = (rim.take(block) for block in blocks(len(fill), 4 * sum(map(len, array.sides))))
        found += [part._replace(values=score(part)) for part in parts]
    steps = np.vstack([ways / 32, np.diag(view.sines / grid.shape[:2])[view.sines > 0]])
    return highest(
        hopeful(Pairs.joined(found), ways), score, allowed, steps, array.target_steps(view), array.spread
    )


def _vectors(array: BuiltArray, directions: Floats, frequencies: Floats | float) -> list[Complexes]:
    """For each side, (k, elements) of length 1. A channel vector is their Kronecker product."""
    vectors = [np.empty((len(directions), len(xy)), complex) for xy in array.sides]
    scaled = directions * frequencies
    for block in blocks(len(directions), 4 * sum(map(len, array.sides))):
        for vector, logs, xy in zip(vectors, array.logs(directions[block]), array.sides, strict=True):
            fields = np.exp(logs + 2j * np.pi * (scaled[block] @ xy.T))
            vector[block] = fields / np.linalg.norm(fields, axis=1, keepdims=True)
    return vectors
