"""Tells from the elements' positions what the phases of their responses are referred to."""

from typing import NamedTuple

import numpy as np

from mimoplace.arrays import Complexes, Floats
from mimoplace.radar.phasors import steering

_SHARES = (0, 1, -1, -2, 2)
_MOST_ELEMENTS = 64
_GOOD_FIT, _CLEARLY_BETTER = 0.6, 0.5


class Reference(NamedTuple):
    """The multiple of each element's position that is found in its phase."""

    share: int
    """0 for phases about each element, 1 about a common origin, and -1 for that with the opposite sign."""
    fits: bool
    """Whether the elements look alike once that is taken out."""
    clear: bool
    """Whether no other multiple does nearly as well."""


def reference_of(fields: Complexes, xy: Floats, directions: Floats) -> Reference:
    """For `fields` (directions, n). Elements are compared in pairs, so no phase that they share matters."""
    some = np.unique(np.linspace(0, len(xy) - 1, _MOST_ELEMENTS).round().astype(int))
    fields, phasors = fields[:, some], steering(xy[some], directions)
    if len(xy) == 1 or np.ptp(directions @ (xy - xy[0]).T) < 1e-3:
        return Reference(0, fits=True, clear=True)  # every multiple gives the same figures
    fields = fields / (np.abs(fields) + 1e-300) * np.abs(fields).mean(axis=1, keepdims=True) ** 0.5
    misfits = []
    for share in _SHARES:
        rest = fields * phasors**-share
        alike = np.abs(rest.conj().T @ rest)
        # By its worst element, or two that are swapped would pass.
        misfits.append(1 - (alike.sum(axis=1) - alike.diagonal()) / (len(some) - 1) / alike.diagonal().max())
    best, second = np.argsort(np.mean(misfits, axis=1), kind="stable")[:2]
    clear = misfits[best].mean() <= _CLEARLY_BETTER * misfits[second].mean()
    return Reference(_SHARES[best], bool(misfits[best].max() < 1 - _GOOD_FIT), bool(clear))
