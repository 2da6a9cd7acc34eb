"""Where the beams of many imperfect arrays peak. Lengths are in wavelengths."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mimoplace.arrays import Bools, Complexes, Floats
from mimoplace.radar.virtual import SAME_PLACE

_MOST_STEPS = 40
_LONGEST_STEP = 0.04  # turns; a main lobe reaches about 0.3


class Factor(NamedTuple):
    """One array factor of each of many beams: the sum of `gains` times exp(-2πj xy · lag)."""

    xy: Floats
    """(n, 2), about their centroid."""
    gains: Complexes
    """(beams, n)"""

    def terms(self, lags: Floats) -> Complexes:
        """(beams, n), each beam at its own of `lags` (beams, 2)."""
        return np.asarray(self.gains * np.exp(-2j * np.pi * (lags @ self.xy.T)))


def taken(factors: Sequence[Factor], beams: np.ndarray) -> list[Factor]:
    return [Factor(xy, gains[beams]) for xy, gains in factors]


def levels(factors: Sequence[Factor], lags: Floats) -> Floats:
    """(beams,) the magnitude of each at its own lag."""
    return np.asarray(np.prod([np.abs(factor.terms(lags).sum(axis=1)) for factor in factors], axis=0))


def round_axes(covariance: Floats, axes: Bools) -> Floats:
    """(k, 2) lags along `axes` (2,) that each spread the channels' phases by a turn, and independently.

    A beam is round in their terms. A way in which the array has no extent is left out.
    """
    variances, ways = np.linalg.eigh(covariance * np.outer(axes, axes))
    seen = variances > (SAME_PLACE / 2) ** 2
    return np.asarray(ways.T[seen] / np.sqrt(variances[seen])[:, None])


def climb(factors: Sequence[Factor], starts: Floats, ways: Floats) -> Floats:
    """(beams, 2) the top of the lobe that each of `starts` lies on, by Newton's method along `round_axes`."""
    lags, left, size = starts.copy(), np.arange(len(starts) * bool(len(ways))), len(ways)
    for _ in range(_MOST_STEPS):
        if not left.size:
            break
        # Of the logarithm of the magnitude, to which each factor adds its own.
        slope, bend = np.zeros((len(left), size)), np.zeros((len(left), size, size))
        for factor in taken(factors, left):
            terms, rates = factor.terms(lags[left]), -2j * np.pi * factor.xy @ ways.T
            terms /= terms.sum(axis=1, keepdims=True) + 1e-100
            first = terms @ rates
            second = terms @ (rates[:, :, None] * rates[:, None]).reshape(len(rates), -1)
            slope += first.real
            bend += (second.reshape(bend.shape) - first[:, :, None] * first[:, None]).real
        curvatures, turned = np.linalg.eigh(bend)
        step = np.einsum(
            "bij,bj->bi", turned, np.einsum("bij,bi->bj", turned, slope) / (abs(curvatures) + 1e-6)
        )
        length = np.linalg.norm(step, axis=1)
        lags[left] += step * (_LONGEST_STEP / np.maximum(length, _LONGEST_STEP))[:, None] @ ways
        left = left[length > 1e-5]  # the next would be its square
    return lags


def angles_of(directions: Floats) -> Floats:
    """(..., 2) azimuth and elevation in degrees of (u, v). One past the horizon is taken to lie on it."""
    v = np.clip(directions[..., 1], -1, 1)
    sine = np.clip(directions[..., 0] / np.sqrt(np.maximum(1 - v**2, 1e-24)), -1, 1)
    return np.asarray(np.degrees(np.arcsin(np.stack([sine, v], axis=-1))))


def cosines_of(azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
    """(..., 2) u and v. The arguments broadcast."""
    az, el = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    return np.stack([np.cos(el) * np.sin(az), np.sin(el)], axis=-1)
