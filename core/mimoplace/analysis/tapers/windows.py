"""Named windows across a virtual aperture that may be sparse, uneven or planar.

The tests hold them to SciPy's. Importing those would take seconds, in which a job cannot be stopped.
"""

import math

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.radar.virtual import lattice_steps, means, overlaps
from mimoplace.schema.tapers import CosineTaper, TaylorTaper, Window

_PEDESTALS = {"hann": 0.5, "hamming": 0.54}


def window_weights(window: Window, virtual: Floats) -> Floats:
    """(channels,) the window along x times that along y. Overlapping channels share one weight."""
    group = overlaps(virtual)
    x, y = (_across(window, along) for along in means(virtual, group).T)
    # Hann's window is zero all round the edge. An array that is all edge keeps the window along x alone.
    weights = x * y if (x * y).sum() > 1e-9 else x
    return np.asarray((weights / np.bincount(group))[group])


def _across(window: Window, coordinates: Floats) -> Floats:
    """The window at each of `coordinates`, with its ends on the outermost."""
    group = overlaps(coordinates[:, None])
    levels = means(coordinates[:, None], group)[:, 0]
    steps = lattice_steps(levels)
    if steps is not None and np.abs(coordinates - levels[group]).max() < 0.01:
        if len(levels) < 3:
            return np.ones(len(coordinates))
        # Rounded coordinates count as the lattice points that they stand for.
        shares, length = steps[group] / steps[-1], int(steps[-1]) + 1
    else:
        shares, length = (coordinates - coordinates.min()) / np.ptp(coordinates), None

    if isinstance(window, CosineTaper):
        pedestal = _PEDESTALS[window.name]
        return np.asarray(pedestal - (1 - pedestal) * np.cos(2 * np.pi * shares))
    # The other two depend on their length. That of a thin lattice would put huge spikes on Chebyshev's ends.
    if length is None or length > 2 * len(levels):
        length = max(min(len(np.unique(coordinates.round(2))), round(2 * np.ptp(coordinates)) + 1), 3)
    ratio = 10 ** (abs(window.sidelobe_db) / 20)
    if isinstance(window, TaylorTaper):
        return _taylor((shares - 0.5) * (length - 1) / length, ratio, window.nbar)
    return np.asarray(np.interp(shares, np.linspace(0, 1, length), _chebyshev(length, ratio)))


def _taylor(offsets: Floats, ratio: float, nbar: int) -> Floats:
    """Taylor's line source, 1 in the middle, at `offsets` from there in shares of its length."""
    a, orders = math.acosh(ratio) / math.pi, np.arange(1, nbar)
    # The pattern's first nbar - 1 zeros move from the whole numbers to these, squared.
    zeros = nbar**2 * (a**2 + (orders - 0.5) ** 2) / (a**2 + (nbar - 0.5) ** 2)
    moved = (1 - orders[:, None] ** 2 / zeros).prod(axis=1)
    plain = (1 - (orders[:, None] / orders) ** 2 + np.eye(nbar - 1)).prod(axis=1)
    harmonics = -((-1.0) ** orders) * moved / plain
    return np.asarray((1 + np.cos(2 * np.pi * np.outer(offsets, orders)) @ harmonics) / (1 + harmonics.sum()))


def _chebyshev(length: int, ratio: float) -> Floats:
    """The weights whose pattern is a Chebyshev polynomial, by the inverse DFT of its samples."""
    degree, angles = length - 1, np.pi * np.arange(length) / length
    pattern = np.cos(degree * np.arccos(math.cosh(math.acosh(ratio) / degree) * np.cos(angles) + 0j)).real
    weights = np.fft.ifft(pattern * np.exp(-1j * degree * angles)).real
    return np.asarray(weights / weights.max())
