"""Finds the features of a beam pattern: its half-power points, sidelobes and grating lobes."""

import math

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.radar.correlation import (
    HALF_POWER,
    Peak,
    cell_size,
    correlation,
    correlation_map,
    density_for,
    sample_density,
    sampling_loss,
    weight_swing,
    zoom,
)
from mimoplace.radar.lags import LagWindow

_GRATING_LEVEL = 0.99
_MOST_LOBES = 256
_RAY_STEPS = 128
_MUCH_WORK = 3e8


def half_power_lag(tx: Floats, rx: Floats, axis: int) -> float | None:
    """The lag along `axis` at which the main lobe is down to half power, if that is 1 or less."""
    low, high = 0.0, min(_RAY_STEPS / max(sample_density(tx, rx)[axis], 1e-9), 1.0)
    while high - low > 1e-10 * high:
        lags = np.linspace(low, high, _RAY_STEPS + 1)
        under = np.flatnonzero(correlation(tx, rx, np.outer(lags, np.eye(2)[axis])) <= HALF_POWER)
        if under.size:
            low, high = lags[max(under[0] - 1, 0)], lags[under[0]]
        elif high >= 1:
            return None
        else:
            low, high = high, min(2 * high - low, 1.0)
    return float(high)


def highest_sidelobe(tx: Floats, rx: Floats, reach: Floats) -> Peak | None:
    """The highest lobe, other than the main one, with |du| and |dv| within `reach` (2,)."""
    return highest_lobe_in(tx, rx, _box(reach))


def highest_lobe_in(tx: Floats, rx: Floats, window: LagWindow) -> Peak | None:
    """The same within the box of `window`, and by its weights."""
    lags, values, cell = _lobes(tx, rx, window)
    slack = sampling_loss(tx, rx, cell)
    hopes = values * weight_swing(window, lags[:, 0], lags[:, 1], cell)
    found: list[int] = []
    best = -np.inf
    for lobe in np.argsort(-hopes, kind="stable"):
        if hopes[lobe] < best - slack or len(found) == _MOST_LOBES:
            break
        if _past_first_null(tx, rx, lags[lobe]):
            found.append(lobe)
            best = max(best, values[lobe])
    return _summit(tx, rx, lags[found], values[found], cell, window) if found else None


def _box(reach: Floats) -> LagWindow:
    return LagWindow((0.0, 0.0), (reach[0], reach[1]))


def grating_lag(tx: Floats, rx: Floats, axis: int) -> float | None:
    """The first lag along `axis`, up to 2, at which the main lobe repeats."""
    window = _box(2 * np.eye(2)[axis])
    lags, values, cell = _lobes(tx, rx, window)
    for lobe in np.flatnonzero(
        (values >= _GRATING_LEVEL - sampling_loss(tx, rx, cell)) & (lags[:, axis] > 0)
    ):
        peak = _summit(tx, rx, lags[[lobe]], values[[lobe]], cell, window)
        if peak.value >= _GRATING_LEVEL:
            return peak.dv if axis else peak.du
    return None


def _lobes(tx: Floats, rx: Floats, window: LagWindow) -> tuple[Floats, Floats, Floats]:
    """Lags and values of the local maxima of a sampled pattern, those on its edge included, and the cell."""
    reach = np.array(window.reach)
    density = np.where(sample_density(tx, rx) > 1e-6, density_for(tx, rx, window), 0.0)
    if (2 * reach * density).prod() * (len(tx) + len(rx)) > _MUCH_WORK:
        density /= 2  # still four samples across the narrowest lobe, and `zoom` finds the top
    # Along an axis with no extent the pattern is constant.
    steps = [
        max(math.ceil(far * samples), 16) if far * samples > 1e-6 else 0
        for far, samples in zip(reach, density, strict=True)
    ]
    planar = all(steps)
    du = (
        np.linspace(-reach[0], reach[0], 2 * steps[0] + 1)
        if planar
        else np.linspace(0, reach[0], steps[0] + 1)
    )
    dv = np.linspace(0, reach[1], steps[1] + 1)
    values = correlation_map(tx, rx, du, dv)
    if window.weights:
        values *= window.weight(du[:, None], dv)
    padded = np.pad(values, 1, constant_values=-1.0)
    if planar:
        padded[1:-1, 0] = values[::-1, 1]  # below dv = 0 lies the pattern's mirror image
    highest = np.ones(values.shape, dtype=bool)
    for i in range(3):
        for j in range(3):
            highest &= values >= padded[i : i + len(du), j : j + len(dv)]
    rows, columns = np.nonzero(highest)
    return np.column_stack([du[rows], dv[columns]]), values[rows, columns], cell_size(du, dv)


def _past_first_null(tx: Floats, rx: Floats, lag: Floats) -> bool:
    """Whether the pattern rises anywhere on the straight way out to `lag`."""
    steps = max(2 * math.ceil(float(np.abs(lag) @ sample_density(tx, rx))), 64)
    for start in range(0, steps, _RAY_STEPS):
        way = np.outer(np.arange(start, min(start + _RAY_STEPS, steps) + 1) / steps, lag)
        if (np.diff(correlation(tx, rx, way)) > 1e-12).any():
            return True
    return False


def _summit(tx: Floats, rx: Floats, lags: Floats, values: Floats, cell: Floats, window: LagWindow) -> Peak:
    """The top of the highest of these lobes. A skewed lobe's top may lie a cell beyond its best sample."""
    peak = zoom(
        lambda lags: correlation(tx, rx, lags) * window.weight(*lags.T),
        lambda lags: np.clip(lags, np.negative(window.reach), window.reach),
        lags,
        values,
        3 * cell,
        sampling_loss(tx, rx, 3 * cell),
        window,
    )
    sign = -1 if peak.dv < -1e-4 * cell[1] or (peak.du < 0 and peak.dv < 1e-2 * cell[1]) else 1
    return Peak(peak.value, sign * peak.du + 0.0, abs(peak.dv))
