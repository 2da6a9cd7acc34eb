"""The float64 evaluator that scores every result. Positions are (n, 2) arrays in wavelengths."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mimoplace.arrays import Complexes, Floats
from mimoplace.radar.lags import LagGrid, LagWindow, Region

_BLOCK = 1 << 20  # phasors held at once
_SAMPLES_PER_SPREAD = 32
_ZOOMS, _WEIGHTED_ZOOMS = 6, 10  # a weighted peak may be a corner, not a smooth top
_LEAST_WEIGHTED_DENSITY = 200
_MOST_CELLS = 4096  # only a ridge of equal height fills this many, and any part of it will do
FLOOR_DB = -300.0
HALF_POWER = math.sqrt(0.5)

Weights = tuple[Complexes, Complexes] | None
"""The complex gain of each TX and RX element; None for ideal ones."""


class Peak(NamedTuple):
    """The highest correlation in a region, and the lag at which it lies."""

    value: float
    du: float
    dv: float


def decibels(correlation: float) -> float:
    """20 log10 of a correlation, kept finite so that it fits in JSON."""
    return max(20 * math.log10(correlation), FLOOR_DB) if correlation > 0 else FLOOR_DB


def steering(xy: Floats, lags: Floats) -> Complexes:
    """exp(2πj (x du + y dv)), shape (lags, n), for `lags` of shape (lags, 2)."""
    return np.asarray(np.exp(2j * np.pi * (lags @ xy.T)))


def correlation(tx: Floats, rx: Floats, lags: Floats, weights: Weights = None) -> Floats:
    """C at each of `lags` (lags, 2): the product of the two sides' normalised array factors."""
    values = np.ones(len(lags))
    for xy, excitation in _sides(tx, rx, weights):
        rows = max(_BLOCK // len(xy), 1)
        for start in range(0, len(lags), rows):
            values[start : start + rows] *= np.abs(steering(xy, lags[start : start + rows]) @ excitation)
    return np.minimum(values, 1.0)


def correlation_map(tx: Floats, rx: Floats, du: Floats, dv: Floats, weights: Weights = None) -> Floats:
    """C on the grid of evenly spaced `du` by `dv`, shape (len(du), len(dv)).

    A phasor is the product of one for a coarse step in du and one for the rest of the lag, so a few
    exponentials and a matrix product give the whole grid.
    """
    fine = max(math.isqrt(len(du) // len(dv)), 1)
    offsets = np.arange(fine) * (du[-1] - du[0]) / max(len(du) - 1, 1)
    within = np.column_stack([np.repeat(offsets, len(dv)), np.tile(dv, fine)])
    coarse = np.column_stack([du[::fine], np.zeros(len(du[::fine]))])
    values = np.ones((len(coarse), len(within)))
    for xy, excitation in _sides(tx, rx, weights):
        inner = (steering(xy, within) * excitation).T
        rows = max(_BLOCK // max(inner.shape), 1)
        for start in range(0, len(coarse), rows):
            values[start : start + rows] *= np.abs(steering(xy, coarse[start : start + rows]) @ inner)
    return np.minimum(values.reshape(-1, len(dv))[: len(du)], 1.0)


def covariance(tx: Floats, rx: Floats) -> Floats:
    """(2, 2) covariance of the virtual positions, which sets how sharp a lobe can be."""
    centred = [xy - xy[0] - (xy - xy[0]).mean(axis=0) for xy in (tx, rx)]
    return np.asarray(sum(xy.T @ xy / len(xy) for xy in centred))


def sample_density(tx: Floats, rx: Floats) -> Floats:
    """(2,) samples per unit of du and dv at which the nearest sample is within 0.005 of a peak, per axis."""
    return _SAMPLES_PER_SPREAD * np.sqrt(np.diag(covariance(tx, rx)))


def density_for(tx: Floats, rx: Floats, window: LagWindow) -> Floats:
    """`sample_density`, raised where a small array's samples would miss the shape of the weights."""
    return np.maximum(sample_density(tx, rx), 0 if window.weights is None else _LEAST_WEIGHTED_DENSITY)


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


def cell_size(du: Floats, dv: Floats) -> Floats:
    """(2,) the spacing of a grid; 0 along an axis with one sample."""
    return np.array([np.ptp(axis) / max(len(axis) - 1, 1) for axis in (du, dv)])


def highest_peak(tx: Floats, rx: Floats, region: Region, weights: Weights = None) -> Peak:
    """The maximum of the weighted C over `region`: exact on a grid, else refined to about 1e-6."""
    if isinstance(region, LagGrid):
        du = region.du
        values = correlation_map(tx, rx, du, np.zeros(1), weights)[:, 0]
        top = int(values.argmax())
        return Peak(float(values[top]), float(du[top]), 0.0)

    density = density_for(tx, rx, region)
    du, dv = region.axes(density)
    cell = cell_size(du, dv)
    sampled = correlation_map(tx, rx, du, dv, weights)
    if region.weights:
        sampled *= region.weight(du[:, None], dv)
    sampled[~region.includes(du[:, None], dv)] = -1.0
    # Cells on the ellipse are sampled off centre, which doubles the distance to be covered.
    slack = sampling_loss(tx, rx, cell * (2 if region.planar else 1))
    hopeful = sampled * weight_swing(region, du[:, None], dv, cell) >= max(sampled.max() - slack, 0.0)
    rows, columns = np.nonzero(hopeful)
    rim = region.rim(2 * density)

    def evaluate(lags: Floats) -> Floats:
        return correlation(tx, rx, lags, weights) * region.weight(*lags.T)

    lags = np.vstack([np.column_stack([du[rows], dv[columns]]), rim])
    values = np.concatenate([sampled[rows, columns], evaluate(rim)])
    return zoom(evaluate, region.nearest, lags, values, cell, slack, region)


def sampling_loss(tx: Floats, rx: Floats, cell: Floats) -> float:
    """How far below a peak the centre of its cell can be: a step d away, C has lost at most 2π² dᵀ S d."""
    return 2 * np.pi**2 * float(cell @ np.abs(covariance(tx, rx)) @ cell) / 4


def zoom(
    evaluate: Callable[[Floats], Floats],
    confine: Callable[[Floats], Floats],
    lags: Floats,
    values: Floats,
    cell: Floats,
    slack: float,
    window: LagWindow,
) -> Peak:
    """Branch and bound: splits each cell in three per axis, keeping those within `slack` of the best."""
    thirds = np.array(list(itertools.product(*((0, -1, 1) if size else (0,) for size in cell))))
    zooms = _ZOOMS if window.weights is None else _WEIGHTED_ZOOMS
    for _ in range(zooms):
        order = np.argsort(-values, kind="stable")[:_MOST_CELLS]
        swing = weight_swing(window, lags[order, 0], lags[order, 1], cell)
        order = order[values[order] * swing >= values[order[0]] - slack]
        cell, slack = cell / 3, slack / 9
        lags = confine((lags[order, None] + thirds * cell).reshape(-1, 2))
        values = evaluate(lags)
    # Of lobes that are equally high, such as a mirrored pair, the nearest is the one to name.
    tied = np.flatnonzero(values >= values.max() - 1e-8)
    nearest = lags[tied[np.hypot(*lags[tied].T).argmin()]]
    lobe = tied[(np.abs(lags[tied] - nearest) <= cell * 3**zooms).all(axis=1)]
    top = lobe[values[lobe].argmax()]
    return Peak(float(values[top]), float(lags[top, 0]), float(lags[top, 1]))


def _sides(tx: Floats, rx: Floats, weights: Weights) -> Iterator[tuple[Floats, Complexes]]:
    """Each side from its first element, to keep the phases small, and its weights scaled so that C <= 1."""
    for side, xy in enumerate((tx, rx)):
        excitation = np.ones(len(xy), dtype=np.complex128) if weights is None else weights[side]
        yield xy - xy[0], excitation / (math.sqrt(len(xy)) * np.linalg.norm(excitation))
