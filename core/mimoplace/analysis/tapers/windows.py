"""Named windows across a virtual aperture that may be sparse, uneven or planar."""

import warnings

import numpy as np

from mimoplace.analysis.virtual import lattice_steps, means, overlaps
from mimoplace.arrays import Floats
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
        shares, length = (coordinates - coordinates.min()) / np.ptp(coordinates), len(coordinates)

    if isinstance(window, CosineTaper):
        pedestal = _PEDESTALS[window.name]
        return np.asarray(pedestal - (1 - pedestal) * np.cos(2 * np.pi * shares))
    # The other two depend on their length. That of a thin lattice would put huge spikes on Chebyshev's ends.
    length = length if length <= 2 * len(levels) else max(len(levels), 3)
    return np.asarray(np.interp(shares, np.linspace(0, 1, length), _samples(window, length)))


def _samples(window: Window, length: int) -> Floats:
    from scipy.signal import windows  # slow to import, and the API process has no use for it

    assert not isinstance(window, CosineTaper)
    if isinstance(window, TaylorTaper):
        return np.asarray(windows.taylor(length, window.nbar, abs(window.sidelobe_db)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "This window is not suitable for spectral analysis")
        return np.asarray(windows.chebwin(length, abs(window.sidelobe_db)))
