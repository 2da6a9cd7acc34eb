"""The real channel weights with the lowest peak over a region, within a loss of signal-to-noise ratio.

Only the pattern's peaks constrain the weights. So each round solves for a set of lags, and then adds the
peaks of the new pattern to it. The set's optimum is a lower bound, and the rounds end when the two meet.
"""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from mimoplace.analysis.lobes import local_maxima
from mimoplace.analysis.tapers.minimax import load, solve_exactly, solve_smoothly
from mimoplace.arrays import Floats, Ints
from mimoplace.blas import one_thread
from mimoplace.progress import Stopped, blocks
from mimoplace.radar.beam import Beam, cell_size
from mimoplace.radar.correlation import highest, split
from mimoplace.radar.lags import LagGrid, Region
from mimoplace.radar.virtual import means, overlaps, virtual_array

MOST_EXACT_PLACES = 512
_GAP = 2e-4
_NEGLIGIBLE = 1e-6  # -120 dB
_CHOOSY_ROUNDS, _MOST_ROUNDS = 3, 60
_POWERS = (16, 24, 32, 48, 64, 96, 128, 192, 256, 256, 384, 384)


def optimal_weights(tx: Floats, rx: Floats, region: Region, max_loss_db: float) -> Floats:
    """(M N,) in channel order, the largest 1. If the work is stopped, they are the best so far.

    Up to 512 distinct positions their peak is within 0.002 dB of the optimum. Beyond that it is near it.
    """
    virtual = virtual_array(tx - tx[0], rx - rx[0])
    group = overlaps(virtual, 1e-9)
    best, lowest = np.ones(len(virtual)), math.inf
    load()
    with contextlib.suppress(Stopped), one_thread("optimal taper"):
        for weights, peak in _rounds(means(virtual, group), np.bincount(group), region, max_loss_db):
            if peak < lowest - 1e-9:
                best, lowest = (weights / np.bincount(group))[group], peak
    return np.asarray(best / np.abs(best).max())


def _rounds(places: Floats, channels: Ints, region: Region, loss_db: float) -> Iterator[tuple[Floats, float]]:
    """Weights for the distinct `places`, which have this many `channels` each, and their peak.

    With the unit vector e of even weights, they are e (e + r x) for an x at right angles to e. Their sum is
    then 1, and the loss is within its limit if ‖x‖ <= 1.
    """
    even, radius = np.sqrt(channels / channels.sum()), math.sqrt(10 ** (loss_db / 10) - 1) * (1 - 1e-9)
    exact = len(places) <= MOST_EXACT_PLACES
    new_lags = max(2 * len(places), 400)
    x, lags, levels, bound = even, np.empty((0, 2)), np.empty(0), 0.0
    for step in range(_MOST_ROUNDS if exact else len(_POWERS) + 1):
        weights = even * (even + radius * (x - even * (even @ x)))
        peaks, values = _peaks(Beam.of_channels(places, weights), region, new_lags)
        peak = float(values.max())
        yield weights, peak
        if peak <= bound * (1 + _GAP) + _NEGLIGIBLE or not radius or (not exact and step == len(_POWERS)):
            return
        # Lags that have fallen well below the rest only slow the solver down. But where many weights are
        # equally good, they would come back in turn, so later rounds keep them.
        near = np.flatnonzero(levels >= bound * 0.7 * (step < _CHOOSY_ROUNDS))
        near = near[highest(levels[near], new_lags * (6 if exact else 1))]
        lags = np.vstack([lags[near], peaks[values > bound * (0.9 if step < _CHOOSY_ROUNDS else 1.0)]])
        a, b = _rows(places, even, lags, region.weight(*lags.T) / peak, np.float64 if exact else np.float32)
        a *= radius
        if exact:
            x, level = solve_exactly(a, b, max(min((1 - bound / peak) / 30, 1e-2), _GAP / 5))
            bound = max(bound, level * peak)
        else:
            x = solve_smoothly(a, b, x if step else _downhill(a, b, even), _POWERS[step])
        levels = peak * np.hypot(*(b + a @ x.astype(a.dtype)).T)


def _rows(places: Floats, even: Floats, lags: Floats, scales: Floats, kind: type) -> tuple[Floats, Floats]:
    """A (k, 2, n) and b (k, 2), such that the pattern at `lags`, times `scales`, is ‖b + r A x‖."""
    a: Floats = np.empty((len(lags), 2, len(places)), kind)
    b = np.empty((len(lags), 2))
    for some in blocks(len(lags), len(places)):
        turns = lags[some] @ places.T
        phases: Floats = (2 * np.pi * (turns - np.round(turns))).astype(kind)
        parts = np.stack([np.cos(phases), np.sin(phases)], axis=1) * scales[some, None, None]
        b[some] = parts @ even**2
        a[some] = (parts - b[some, :, None]) * even
    return a, b


def _downhill(a: Floats, b: Floats, even: Floats) -> Floats:
    """A start on the sphere. Its part along `even` changes no weight, and stands for the loss left unused."""
    slope = np.tensordot((b * np.square(b).sum(axis=1, keepdims=True) ** 2).astype(a.dtype), a)
    return np.asarray(even - 0.2 * slope / max(float(np.linalg.norm(slope)), 1e-30))


def _peaks(beam: Beam, region: Region, most: int) -> tuple[Floats, Floats]:
    """The lags (n, 2) and the weighted values of the `most` highest local maxima in `region`."""
    if isinstance(region, LagGrid):
        values = beam.map(region.du, np.zeros(1))[:, 0]
        tops = highest(values, most)
        return np.outer(region.du[tops], (1, 0)), values[tops]

    density = beam.density_for(region)
    axes = region.axes(density)
    cell = cell_size(*axes)
    # A ring of samples round the box, which do not count, lets a maximum lie on its edge.
    du, dv = (
        np.concatenate([axis[:1] - size, axis, axis[-1:] + size]) if size else axis
        for axis, size in zip(axes, cell, strict=True)
    )
    lags = region.rim(2 * density)
    values = beam.at(lags) * region.weight(*lags.T)
    if region.planar:
        crests = (values >= np.roll(values, 1)) & (values >= np.roll(values, -1))
        lags, values = lags[crests], values[crests]
    for us, vs, sampled in beam.tiles(du, dv, overlap=2):
        sampled = sampled * region.weight(us[:, None], vs)
        boxed = ((us >= axes[0][0]) & (us <= axes[0][-1]))[:, None] & (vs >= 0) & (vs <= axes[1][-1])
        sampled[~(boxed & region.includes(us[:, None], vs))] = -1.0
        rows, columns = local_maxima(sampled)
        lags = np.vstack([lags, np.column_stack([us[rows], vs[columns]])])
        values = np.concatenate([values, sampled[rows, columns]])
        kept = highest(values, most)
        lags, values = lags[kept[values[kept] >= 0]], values[kept[values[kept] >= 0]]

    each = np.arange(len(lags))
    for shrink in (2, 4, 8, 16, 32, 64) if beam.terms <= MOST_EXACT_PLACES else (3,):
        around, heights = split(beam, region, region.nearest, lags, cell / shrink)
        tops = heights.argmax(axis=1)
        lags, values = around[each, tops], heights[each, tops]
    return lags, values
