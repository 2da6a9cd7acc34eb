"""The float64 evaluator that scores every result. Positions are (n, 2) arrays in wavelengths."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mimoplace.arrays import Floats, Ints
from mimoplace.radar.beam import Beam, Weights
from mimoplace.radar.beam import cell_size as cell_size
from mimoplace.radar.lags import LagGrid, LagWindow, Region
from mimoplace.radar.phasors import steering as steering

_ZOOMS, _WEIGHTED_ZOOMS = 6, 10  # a weighted peak may be a corner, not a smooth top
_MOST_CELLS = 4096  # only a ridge of equal height fills this many, and any part of it will do
_SURE_WORK = 1 << 17  # cells times terms that are refined on the strength of the strict bound alone
_SHARPEST = 8
FLOOR_DB = -300.0
HALF_POWER = math.sqrt(0.5)

Confine = Callable[[Floats], Floats]
"""Moves lags (n, 2) that lie outside a region onto its edge."""


class Peak(NamedTuple):
    """The highest correlation in a region, and the lag at which it lies."""

    value: float
    du: float
    dv: float


def decibels(correlation: float) -> float:
    """20 log10 of a correlation, kept finite so that it fits in JSON."""
    return max(20 * math.log10(correlation), FLOOR_DB) if correlation > 0 else FLOOR_DB


def correlation(tx: Floats, rx: Floats, lags: Floats, weights: Weights = None) -> Floats:
    """C at each of `lags` (lags, 2): the product of the two sides' normalised array factors."""
    return Beam.two_way(tx, rx, weights).at(lags)


def correlation_map(tx: Floats, rx: Floats, du: Floats, dv: Floats, weights: Weights = None) -> Floats:
    """C on the grid of evenly spaced `du` by `dv`, shape (len(du), len(dv))."""
    return Beam.two_way(tx, rx, weights).map(du, dv, exact=True)


def sample_density(tx: Floats, rx: Floats) -> Floats:
    """(2,) samples per unit of du and dv at which the nearest sample is within 0.005 of a peak, per axis."""
    return Beam.two_way(tx, rx).density


def highest_peak(tx: Floats, rx: Floats, region: Region, weights: Weights = None) -> Peak:
    """The maximum of the weighted C over `region`: exact on a grid, else refined to about 1e-6."""
    return peak_of(Beam.two_way(tx, rx, weights), region)


def peak_of(beam: Beam, region: Region) -> Peak:
    """The same for any beam."""
    if isinstance(region, LagGrid):
        du = region.du
        values = beam.map(du, np.zeros(1))[:, 0]
        top = int(values.argmax())
        return Peak(float(values[top]), float(du[top]), 0.0)

    density = beam.density_for(region)
    du, dv = region.axes(density)
    cell = cell_size(du, dv)
    # Cells on the ellipse are sampled off centre, which doubles the distance to be covered.
    slack = beam.sampling_loss(cell * (2 if region.planar else 1))
    lags, values = np.empty((0, 2)), np.empty(0)
    for us, vs, sampled in beam.tiles(du, dv):
        if region.weights:
            sampled *= region.weight(us[:, None], vs)
        sampled[~region.includes(us[:, None], vs)] = -1.0
        least = max(sampled.max() - slack, values.max(initial=0.0) - slack, 0.0)
        hopeful = sampled * weight_swing(region, us[:, None], vs, cell) >= least
        if len(values) == _MOST_CELLS:
            hopeful &= sampled > values.min()
        places = np.flatnonzero(hopeful)
        rows, columns = np.divmod(places[highest(sampled.ravel()[places], _MOST_CELLS)], len(vs))
        lags = np.vstack([lags, np.column_stack([us[rows], vs[columns]])])
        values = np.concatenate([values, sampled[rows, columns]])
        kept = highest(values, _MOST_CELLS)
        lags, values = lags[kept], values[kept]

    rim = region.rim(2 * density)
    values = np.concatenate([values, beam.at(rim) * region.weight(*rim.T)])
    return zoom(beam, region, region.nearest, np.vstack([lags, rim]), values, cell, slack)


def highest(values: Floats, count: int) -> Ints:
    """Where the `count` highest of `values` are, in the order in which they stand."""
    if len(values) <= count:
        return np.arange(len(values))
    return np.sort(np.argpartition(values, -count)[-count:])


def weight_swing(window: LagWindow, du: Floats, dv: Floats, cell: Floats) -> Floats | float:
    """By what factor a weighted peak can pass a sample less than a `cell` away, beyond `sampling_loss`.

    At such a peak C rises as fast as the weight falls, so each differs by at most the weight's own swing.
    """
    swing: Floats | float = 1.0
    for weight, lags, size in zip(window.weights or (), (du, dv), cell, strict=False):
        if size:
            near = np.array([weight(lags + step * size) for step in (-0.5, 0, 0.5)]) + 1e-12
            swing = swing * (near.max(axis=0) / near.min(axis=0)) ** 2
    return swing


def contenders(beam: Beam, hopes: Floats, best: float, slack: float) -> Ints:
    """Which of the cells, best first, may hide a peak above `best` when a sample can be `slack` too low.

    That bound holds for a lobe of height 1, so on a large array, whose sidelobes are lower than the slack,
    it rules nothing out. There a lobe is taken to be at most 8 times as sharp for its height.
    """
    likely = hopes >= best - slack * min(_SHARPEST * best, 1.0)
    affordable = np.arange(len(hopes)) < max(_SURE_WORK // beam.terms, 8)
    return np.flatnonzero(likely | (affordable & (hopes >= best - slack)))


def split(
    beam: Beam, window: LagWindow, confine: Confine, lags: Floats, cell: Floats
) -> tuple[Floats, Floats]:
    """Each of `lags` and its neighbours a `cell` away: lags (n, k, 2) and weighted values (n, k)."""
    steps = np.array(list(itertools.product(*((0, -size, size) if size else (0,) for size in cell))), float)
    values = beam.around(lags, steps).ravel()
    wanted = (lags[:, None] + steps).reshape(-1, 2)
    allowed = confine(wanted)
    moved = np.flatnonzero((allowed != wanted).any(axis=1))
    if moved.size:
        values[moved] = beam.at(allowed[moved])
    if window.weights:
        values *= window.weight(*allowed.T)
    return allowed.reshape(len(lags), len(steps), 2), values.reshape(len(lags), len(steps))


def zoom(
    beam: Beam, window: LagWindow, confine: Confine, lags: Floats, values: Floats, cell: Floats, slack: float
) -> Peak:
    """Branch and bound: splits each cell in three per axis, keeping those within `slack` of the best."""
    zooms = _ZOOMS if window.weights is None else _WEIGHTED_ZOOMS
    for _ in range(zooms):
        order = np.argsort(-values, kind="stable")[:_MOST_CELLS]
        hopes = values[order] * weight_swing(window, lags[order, 0], lags[order, 1], cell)
        order = order[contenders(beam, hopes, values[order[0]], slack)]
        cell, slack = cell / 3, slack / 9
        lags, values = split(beam, window, confine, lags[order], cell)
        lags, values = lags.reshape(-1, 2), values.ravel()
    # Of lobes that are equally high, such as a mirrored pair, the nearest is the one to name.
    tied = np.flatnonzero(values >= values.max() - 1e-8)
    nearest = lags[tied[np.hypot(*lags[tied].T).argmin()]]
    lobe = tied[(np.abs(lags[tied] - nearest) <= cell * 3**zooms).all(axis=1)]
    top = lobe[values[lobe].argmax()]
    return Peak(float(values[top]), float(lags[top, 0]), float(lags[top, 1]))
