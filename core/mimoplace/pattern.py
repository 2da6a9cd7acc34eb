"""The float64 evaluator that scores every result. Positions are (n, 2) arrays in wavelengths."""

import math
from typing import NamedTuple

import numpy as np

from mimoplace.arrays import Complexes, Floats
from mimoplace.region import LagGrid, LagWindow, Region

_BLOCK = 1 << 20  # phasors held at once
_SAMPLES_PER_SPREAD = 32
_ZOOMS = 6
_MOST_CELLS = 4096  # only a ridge of equal height fills this many, and any part of it will do
FLOOR_DB = -300.0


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
    return np.exp(2j * np.pi * (lags @ xy.T))


def correlation(tx: Floats, rx: Floats, lags: Floats) -> Floats:
    """C at each of `lags` (lags, 2): the product of the two sides' normalised array factors."""
    values = np.ones(len(lags))
    for xy in (tx, rx):
        centred, rows = xy - xy[0], max(_BLOCK // len(xy), 1)
        for start in range(0, len(lags), rows):
            values[start : start + rows] *= np.abs(steering(centred, lags[start : start + rows]).mean(axis=1))
    return np.minimum(values, 1.0)


def correlation_map(tx: Floats, rx: Floats, du: Floats, dv: Floats) -> Floats:
    """C on the grid of `du` by `dv`, shape (len(du), len(dv)). The steering vectors separate by axis."""
    values = np.ones((len(du), len(dv)))
    for xy in (tx, rx):
        x, y = (xy - xy[0]).T
        along_y = np.exp(2j * np.pi * np.outer(y, dv)) / len(xy)
        rows = max(_BLOCK // max(len(xy), len(dv)), 1)
        for start in range(0, len(du), rows):
            along_x = np.exp(2j * np.pi * np.outer(du[start : start + rows], x))
            values[start : start + rows] *= np.abs(along_x @ along_y)
    return np.minimum(values, 1.0)


def highest_peak(tx: Floats, rx: Floats, region: Region) -> Peak:
    """The maximum of C over `region`: exact on a grid, and refined to about 1e-6 on a continuous one."""
    if isinstance(region, LagGrid):
        du = region.du
        values = correlation_map(tx, rx, du, np.zeros(1))[:, 0]
        top = int(values.argmax())
        return Peak(float(values[top]), float(du[top]), 0.0)
    return _refined_peak(tx, rx, region)


def _refined_peak(tx: Floats, rx: Floats, window: LagWindow) -> Peak:
    """Branch and bound over cells of lags.

    A step d away from a peak, C has fallen by at most 2π² dᵀ S d, where S is the covariance of the virtual
    positions. So only cells whose sample lies within that slack of the best one can hold the maximum.
    """
    covariance = np.cov(tx.T, bias=True) + np.cov(rx.T, bias=True)
    density = _SAMPLES_PER_SPREAD * np.sqrt(np.diag(covariance))
    du, dv = window.axes(density)
    cell = np.array([np.ptp(axis) / max(len(axis) - 1, 1) for axis in (du, dv)])
    # Cells on the ellipse are sampled off centre, which doubles the distance to be covered.
    slack = 2 * np.pi**2 * float(cell @ np.abs(covariance) @ cell) / (1 if window.planar else 4)

    sampled = np.where(window.outside_ellipse(du[:, None], dv), correlation_map(tx, rx, du, dv), -1.0)
    rows, columns = np.nonzero(sampled >= max(sampled.max() - slack, 0.0))
    rim = window.rim(2 * density)
    lags = np.vstack([np.column_stack([du[rows], dv[columns]]), rim])
    values = np.concatenate([sampled[rows, columns], correlation(tx, rx, rim)])

    thirds = np.array([(i, j) for i in (-1, 0, 1) for j in ((-1, 0, 1) if window.planar else (0,))])
    for _ in range(_ZOOMS):
        order = np.argsort(-values, kind="stable")[:_MOST_CELLS]
        order = order[values[order] >= values[order[0]] - slack]
        cell, slack = cell / 3, slack / 9
        lags = window.nearest((lags[order, None] + thirds * cell).reshape(-1, 2))
        values = correlation(tx, rx, lags)
    top = int(values.argmax())
    return Peak(float(values[top]), float(lags[top, 0]), float(lags[top, 1]))
