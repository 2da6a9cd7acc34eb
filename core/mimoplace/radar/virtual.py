"""The geometry of the virtual array: its channels, which of them overlap, and its fullest row."""

import numpy as np

from mimoplace.arrays import Floats, Ints

SAME_PLACE = 0.005
"""Wavelengths. Coordinates rounded to a hundredth of a millimetre at 77 GHz still count as overlapping."""

_FINEST_PITCH = 0.1


def virtual_array(tx: Floats, rx: Floats) -> Floats:
    """(M N, 2) TX + RX positions, in any unit. Channel `m * N + n` pairs TX m with RX n."""
    return np.asarray((tx[:, None] + rx).reshape(-1, 2))


def overlaps(positions: Floats, within: float = SAME_PLACE) -> Ints:
    """(n,) a number for each of `positions` (n, axes), the same for those that overlap."""
    group = np.zeros(len(positions), dtype=np.int64)
    groups = 0
    # In a crowd, near neighbours chain along one axis. A split along the other breaks the chain again.
    while groups != (groups := int(group.max()) + 1) and groups < len(positions):
        for along in positions.T:
            order = np.lexsort((along, group))
            gaps = (np.diff(along[order]) > within) | (np.diff(group[order]) > 0)
            group[order] = np.concatenate([[0], np.cumsum(gaps)])
    return group


def means(positions: Floats, group: Ints) -> Floats:
    """The mean position of each group."""
    return np.column_stack([np.bincount(group, along) / np.bincount(group) for along in positions.T])


def distinct(positions: Floats) -> Floats:
    """`positions` with each group of overlapping ones replaced by its mean."""
    return means(positions, overlaps(positions))


def fullest_row(places: Floats) -> Ints:
    """Those of the distinct `places` that share the most common y, from left to right.

    Of equally full rows it is the widest, and then the lowest.
    """
    order = np.argsort(places[:, 1], kind="stable")
    x, y = places[order].T
    counts = np.searchsorted(y, y + SAME_PLACE, side="right") - np.arange(len(y))
    starts = np.flatnonzero(counts == counts.max())
    widths = np.ptp(x[starts[:, None] + np.arange(counts.max())], axis=1)
    row = order[starts[np.argmax(widths >= widths.max() - SAME_PLACE)] :][: counts.max()]
    return np.asarray(row[np.argsort(places[row, 0], kind="stable")])


def filled_row(channels: Floats, pitch: float) -> Ints:
    """Of `channels` (n, 2), one for each position of the longest row along x with no gap, from the left."""
    order = np.argsort(channels[:, 0], kind="stable")
    x, y = channels[order].T

    def found(starts: Ints, steps: int | Ints, within: float) -> Ints:
        """The nearest to so many steps from each of `starts`, or -1. Small errors cannot add up that way."""
        to_x, to_y = np.broadcast_arrays(x[starts] + steps * pitch, y[starts])
        low, high = np.searchsorted(x, to_x - within), np.searchsorted(x, to_x + within, side="right")
        nearest, least = np.full(len(to_x), -1), np.full(len(to_x), within)
        for offset in range((high - low).max(initial=0)):
            tried = np.minimum(low + offset, len(x) - 1)
            apart = np.maximum(np.abs(x[tried] - to_x), np.abs(y[tried] - to_y))
            nearest, least = np.where(apart < least, tried, nearest), np.minimum(apart, least)
        return nearest

    starts, length = np.flatnonzero(found(np.arange(len(x)), -1, 1e-10) < 0), 1
    while (longer := starts[found(starts, length, SAME_PLACE) >= 0]).size:
        starts, length = longer, length + 1
    return np.asarray(order[found(starts[:1], np.arange(length), SAME_PLACE)])


def lattice_steps(x: Floats) -> Ints | None:
    """The place of each of the ascending, distinct `x` on the coarsest even lattice that holds them all."""
    gaps = np.diff(x)
    if not gaps.size:
        return np.zeros(1, dtype=np.int64)
    least = gaps[gaps <= gaps.min() + 2 * SAME_PLACE].mean()
    for parts in range(1, max(int(least / _FINEST_PITCH + 0.05), 1) + 1):
        steps = np.concatenate([[0], np.cumsum(np.maximum(np.round(gaps * parts / least), 1))])
        if np.abs(x - x[0] - steps * np.ptp(x) / steps[-1]).max() <= SAME_PLACE:
            return np.asarray(steps, dtype=np.int64)
    return None
