"""The beams of a radar that is calibrated at broadside only, and steers as if its elements were ideal."""

import numpy as np

from mimoplace.analysis.built.array import BuiltArray
from mimoplace.analysis.built.pairs import Pairs, Sector, best_of_each, highest, hopeful, in_view, lobes
from mimoplace.analysis.lobes import box
from mimoplace.analysis.pointing import Factor, angles_of, climb, cosines_of, levels, round_axes, taken
from mimoplace.analysis.shoulders import Fan
from mimoplace.arrays import Bools, Complexes, Floats, Ints
from mimoplace.progress import blocks, may_stop
from mimoplace.radar.beam import Beam
from mimoplace.radar.phasors import PhasorSum, steering
from mimoplace.radar.virtual import virtual_array

_NEAR, _FAR = 0.05, 1.5  # turns from the peak: no sidelobe is so near, and no main lobe reaches so far
_WAY = np.r_[np.linspace(0, 1, 40)[1:-1], 0.99, 0.9999]
_RIVAL = 0.95  # of the peak: a lobe whose samples are this high may be the higher one
_ERROR_CHANGE, _MOST_ERRORS = 0.01, 60


class Beams:
    """The beam for one target anywhere in `view`. Its lags are in wavelengths at the centre frequency."""

    def __init__(self, array: BuiltArray, view: Sector, taper: Floats | None = None) -> None:
        self.array, self.view, self._taper = array, view, taper
        self.ways = round_axes(array.covariance, view.sines > 0)
        self._turns = np.linalg.pinv(self.ways)
        self._broadside = array.logs(np.zeros((1, 2)))
        self._xy = list(array.sides) if taper is None else [virtual_array(*array.sides)]
        self._terms = sum(map(len, self._xy))

    def _factors(self, logs: list[Complexes]) -> list[Factor]:
        tx, rx = (np.exp(each - each.real.max(axis=1, keepdims=True)) for each in logs)
        gains = (
            [tx, rx]
            if self._taper is None
            else [(tx[:, :, None] * rx[:, None]).reshape(-1, self._terms) * self._taper]
        )
        return [Factor(xy, each) for xy, each in zip(self._xy, gains, strict=True)]

    def formed(self, targets: Floats) -> tuple[list[Factor], Floats]:
        """For (n, 2) targets: the beams, 1 at the top of their main lobes, and the (n, 2) lags of those."""
        gains = [np.empty((len(targets), len(xy)), complex) for xy in self._xy]
        peaks = np.zeros((len(targets), 2))
        for block in blocks(len(targets), 16 * self._terms):
            logs = [
                each - zero
                for each, zero in zip(self.array.logs(targets[block]), self._broadside, strict=True)
            ]
            factors = self._factors(logs)
            own = climb(factors, peaks[block], self.ways)
            tops = levels(factors, own)
            # A narrow beam may squint by more than its width. The slope of the phases finds it.
            slopes = sum(each.imag @ xy / len(xy) for each, xy in zip(logs, self.array.sides, strict=True))
            fitted = slopes / (2 * np.pi) @ self.ways.T @ self.ways
            far = np.flatnonzero(np.linalg.norm((fitted - own) @ self._turns, axis=1) > _NEAR)
            other = climb(taken(factors, far), fitted[far], self.ways)
            higher = (other_tops := levels(taken(factors, far), other)) > tops[far] * (1 + 1e-9)
            own[far[higher]], tops[far[higher]] = other[higher], other_tops[higher]
            peaks[block] = own
            for each, factor in zip(gains, factors, strict=True):
                each[block] = factor.gains / np.maximum(tops, 1e-100)[:, None] ** (1 / len(factors))
        return [Factor(xy, each) for xy, each in zip(self._xy, gains, strict=True)], peaks

    def _beyond_main_lobe(self, factors: list[Factor], numbers: Ints, peaks: Floats, lags: Floats) -> Bools:
        """Whether each of these beams has been lower on the straight way from its peak to its lag."""
        turns = np.linalg.norm((lags - peaks[numbers]) @ self._turns, axis=1)
        beyond, unsure = turns > _FAR, np.flatnonzero((turns > _NEAR) & (turns <= _FAR))
        for block in blocks(len(unsure), len(_WAY) * self._terms):
            some = unsure[block]
            starts, beams = peaks[numbers[some]], taken(factors, numbers[some].repeat(len(_WAY)))
            way = starts[:, None] + _WAY[:, None] * (lags[some] - starts)[:, None]
            values = np.c_[
                levels(beams, way.reshape(-1, 2)).reshape(len(some), -1),
                levels(taken(factors, numbers[some]), lags[some]),
            ]
            beyond[some] = (np.diff(values) > 1e-10).any(axis=1)
        return np.asarray(beyond)

    def sidelobes(self, targets: Floats, frequency: float) -> Pairs:
        """The high ones of each target, from samples."""
        (factors, peaks), grid = self.formed(targets), self.array.scan(self.view)
        vectors: list[tuple[Complexes, np.ndarray]] = []
        for xy, gains in factors:
            ideal = np.empty((grid.size // 2, len(xy)), np.complex64)
            for block in blocks(len(ideal), len(xy)):
                ideal[block] = steering(xy, grid.reshape(-1, 2)[block] * frequency)
            vectors.append((gains * steering(xy, targets * frequency), ideal))

        def counts(numbers: Ints, others: Floats) -> Bools:
            return self._beyond_main_lobe(factors, numbers, peaks, (others - targets[numbers]) * frequency)

        return lobes(targets, frequency, grid, vectors, counts)

    def worst_sidelobe(self, found: Pairs) -> Pairs:
        """Refines `sidelobes`; none if the main lobe fills the view."""

        def score(pairs: Pairs) -> Floats:
            factors, peaks = self.formed(pairs.targets)
            lags = (pairs.others - pairs.targets) * pairs.frequencies[:, None]
            values = levels(factors, lags)
            higher = np.flatnonzero(values > pairs.values)
            values[higher[~self._beyond_main_lobe(factors, higher, peaks, lags[higher])]] = -1.0
            return values

        view, array = self.view, self.array
        cell = np.diag(view.sines / view.counts(array.covariance))[view.sines > 0]
        steps = np.vstack([self.ways / 32, cell]) if view.sines.all() else cell
        starts = hopeful(found, self.ways)
        worst = highest(
            starts, score, lambda pairs: in_view(view, pairs), steps, array.target_steps(view), array.spread
        )
        if len(self.ways) == 2:
            corners = view.nearest((np.indices((3, 3)).reshape(2, -1).T - 1) * view.sines)
            for target in np.vstack([worst.targets, corners]):
                worst = self._shoulder(target, worst)
        return worst

    def _shoulder(self, target: Floats, worst: Pairs) -> Pairs:
        """`worst`, or a higher lobe of this target that joins the main one sideways and so has no top."""
        may_stop()
        (factors, (peak,)), high = self.formed(target[None]), 1 + self.array.spread
        norms = [np.abs(gains).sum() for _, gains in factors]
        beam = Beam(
            *(PhasorSum(-xy, gains[0] / norm) for (xy, gains), norm in zip(factors, norms, strict=True))
        )
        scale = float(np.prod(norms))
        fan = Fan(beam, peak, np.ones(2, bool))
        lobe = fan.higher_than(worst.values.max(initial=0.0) / scale, box(2 * self.view.sines * high))
        if lobe is None:
            return worst
        pair = Pairs(
            target[None],
            target + np.array([lobe[1:]]) / high,
            np.array([high]),
            np.array([lobe.value * scale]),
        )
        return pair if np.allclose(self.view.nearest(pair.others), pair.others) else worst

    def false_peaks(self, found: Pairs) -> Pairs:
        """Of `sidelobes`, the highest of each target and frequency, if that tops the main lobe."""
        found = found.take(found.values > _RIVAL)
        parts = [found.take(slice(0))]
        for block in blocks(len(found.values), 32 * self._terms):
            some = found.take(block)
            (factors, _), scale = self.formed(some.targets), some.frequencies[:, None]
            tops = climb(factors, (some.others - some.targets) * scale, self.ways)
            others = self.view.nearest(some.targets + tops / scale)
            parts.append(
                some._replace(others=others, values=levels(factors, (others - some.targets) * scale))
            )
        found = Pairs.joined(parts)
        found = found.take(found.values > 1 + 1e-7)
        groups = np.unique(np.c_[found.targets, found.frequencies], axis=0, return_inverse=True)[1].ravel()
        return found.take(best_of_each(groups, found.values, 1))

    def main_peaks(self, targets: Floats, frequency: float) -> Pairs:
        """Where each main lobe peaks, with the error in degrees as its value."""
        others = targets + self.formed(targets)[1] / frequency
        return Pairs(targets, others, np.full(len(targets), frequency), degrees_between(targets, others))

    def worst_squint(self) -> Pairs:
        """The target whose main lobe is furthest off, which it is at the bottom of the band."""
        view, low = self.view, 1 - self.array.spread
        found = self.main_peaks(self.array.targets(view, _ERROR_CHANGE), low)
        worst = highest(
            found.take(np.argsort(-found.values, kind="stable")[:_MOST_ERRORS]),
            lambda pairs: self.main_peaks(pairs.targets, low).values,
            lambda pairs: pairs._replace(targets=view.nearest(pairs.targets)),
            np.empty((0, 2)),
            self.array.target_steps(view),
            0.0,
        )
        return self.main_peaks(worst.targets, low)


def degrees_between(first: Floats, second: Floats) -> Floats:
    """(n,) the angles between (n, 2) directions."""
    ends = []
    for angles in (angles_of(first), angles_of(second)):
        ends.append(np.c_[cosines_of(*angles.T), np.cos(np.radians(angles)).prod(axis=1)])
    return np.asarray(np.degrees(2 * np.arcsin((np.linalg.norm(ends[0] - ends[1], axis=1) / 2).clip(max=1))))
