"""One side's responses within the field of view, ready to be interpolated."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from mimoplace.analysis.built.reference import Reference, reference_of
from mimoplace.analysis.pointing import cosines_of
from mimoplace.arrays import Complexes, Floats, Ints
from mimoplace.radar.phasors import steering
from mimoplace.refusals import responses as refusals
from mimoplace.schema.responses import Responses

_NEPER = np.log(10) / 20
_FLOOR_DB, _NULL_DB, _WEAK_DB = -60.0, -30.0, -15.0  # against an element's own highest gain
_UNEVEN, _SWING = 2.5, 0.15  # a ratio of steps, and a fraction of the samples' range
_MARGIN = 2  # samples beyond the view, which shape the curve inside it


@dataclass(frozen=True)
class Samples:
    """The natural logarithms of the fields, so gain and unwrapped phase, less what all elements share."""

    axes: tuple[Floats, Floats]
    """Azimuths and elevations in degrees, rising."""
    logs: Complexes
    """(azimuths, elevations, elements)"""
    reference: Reference
    """Of the phases as they were given."""
    longest_step_deg: float
    """Of the phase between two samples in view, where the element is not weak."""

    @classmethod
    def of(cls, given: Responses, xy: Floats, half_deg: Floats, side: str) -> Self:
        """For positions (n, 2) in wavelengths, and a view with these half angles (2,)."""
        refusals.refuse_uncovered_view(side, given, half_deg)
        axes = [np.array(given.azimuth_deg), np.array(given.elevation_deg or [0.0])]
        shape = len(xy), len(axes[1]), len(axes[0])
        gain, phase = (np.reshape(each, shape).T for each in (given.gain_db, given.phase_deg))
        for axis in (0, 1):
            kept = _near_view(axes[axis], half_deg[axis], np.moveaxis(gain, axis, 0))
            axes[axis], gain, phase = axes[axis][kept], gain.take(kept, axis), phase.take(kept, axis)
        middle = tuple(int(np.abs(each).argmin()) for each in axes)
        top = gain.max(axis=(0, 1))
        gain = np.maximum(gain - top, _FLOOR_DB)
        if min(np.abs(each).min() == 0 for each in axes) and gain[middle].min() < _NULL_DB:
            refusals.refuse_null_at_broadside(side, int(gain[middle].argmin()), float(gain[middle].min()))

        directions = cosines_of(axes[0][:, None], axes[1])
        fields = np.exp(gain * _NEPER + 1j * np.radians(phase))
        reference = reference_of(fields.reshape(-1, len(xy)), xy, directions.reshape(-1, 2))
        if given.phase_reference == "auto":
            refusals.refuse_unknown_reference(side, *reference)
        if share := {"element": 0, "origin": 1, "auto": reference.share}[given.phase_reference]:
            fields = (fields if share > 0 else fields.conj()) / steering(xy, directions)

        along, across = _steps(fields, 0), _steps(fields, 1)
        unwrapped = _summed(along, middle[0], 0) + _summed(across, middle[1], 1)[middle[0]]
        level = (gain + np.maximum(top - top.max(), -200)) * _NEPER
        level -= level.mean(axis=2, keepdims=True)
        strong = (gain > _WEAK_DB) & (np.abs(axes[0]) <= half_deg[0])[:, None, None]
        steps = [along[strong[1:] & strong[:-1]], across[strong[:, 1:] & strong[:, :-1]]]
        longest = float(np.degrees(np.abs(np.concatenate(steps)).max(initial=0)))
        return cls((axes[0], axes[1]), level + 1j * unwrapped, reference, longest)

    def at(self, angles_deg: Floats) -> Complexes:
        """(k, elements) the logarithms at (k, 2) angles, by a spline."""
        values = self._spline(angles_deg[:, [len(each) > 1 for each in self.axes]])
        return np.asarray(np.ascontiguousarray(values).view(np.complex128))

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import NdBSpline, make_interp_spline

        values = np.ascontiguousarray(self.logs).view(np.float64)
        values, fits = values if len(self.axes[1]) > 1 else values[:, 0], []
        for axis, angles in enumerate(each for each in self.axes if len(each) > 1):
            fits.append(make_interp_spline(angles, values, k=_degree(angles, values, axis), axis=axis))
            values = np.moveaxis(fits[-1].c, 0, axis)
        return NdBSpline(tuple(fit.t for fit in fits), values, tuple(fit.k for fit in fits))

    def changes(self, axis: int) -> Floats:
        """How much the elements change against each other from one sample to the next, in rms radians."""
        steps = np.diff(self.logs, axis=axis)
        return np.asarray(steps.std(axis=2).max(axis=1 - axis))


def _degree(angles: Floats, values: Floats, axis: int) -> int:
    """Cubic, unless the noise between two close samples would swing the curve across a wide gap."""
    from scipy.interpolate import make_interp_spline

    degree, steps = min(3, len(angles) - 1), np.diff(angles)
    if steps.max() < _UNEVEN * steps.min():
        return degree
    middles = make_interp_spline(angles, values, k=degree, axis=axis)(angles[1:] - steps / 2)
    low, high = values.min(axis=axis, keepdims=True), values.max(axis=axis, keepdims=True)
    return 1 if np.maximum(middles - high, low - middles).max() > _SWING * (high - low).max() else degree


def _near_view(angles: Floats, half: float, gain: Floats) -> Ints:
    """The samples that span the view, by rising angle, and a few more unless an element has a null there."""
    order = np.argsort(angles)
    first = max(int(np.searchsorted(angles[order], -half + 1e-9)) - 1, 0)
    last = min(int(np.searchsorted(angles[order], half - 1e-9)), len(angles) - 1)
    sound = (gain[order].max(axis=1) > gain[order[first : last + 1]].max(axis=(0, 1)) + _NULL_DB).all(axis=1)
    sound &= np.abs(angles[order]) < 90
    for _ in range(_MARGIN * (last > first)):
        first -= bool(first > 0 and sound[first - 1])
        last += bool(last + 1 < len(angles) and sound[last + 1])
    return order[first : last + 1]


def _steps(fields: Complexes, axis: int) -> Floats:
    """The phase from each sample to the next. What all elements share may turn fast, and changes nothing."""
    turns = np.delete(fields, 0, axis) * np.delete(fields, -1, axis).conj()
    return np.asarray(np.angle(turns * turns.sum(axis=2, keepdims=True).conj()))


def _summed(steps: Floats, start: int, axis: int) -> Floats:
    """The running sum along `axis`, which is 0 at sample `start`."""
    total = np.insert(steps.cumsum(axis=axis), 0, 0.0, axis=axis)
    return np.asarray(total - total.take([start], axis))
