"""Keeps a search to the best part of a board that is far larger than the resolution needs.

A wider aperture only adds lobes to hold down, and lags to score. So each side gets a box of about the
aperture that it needs. Boxes grow until the elements have space in them and can resolve what is asked for.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.board.crops import Crop, Cropper, cropped
from mimoplace.board.ports import Ports
from mimoplace.board.sites import Sites
from mimoplace.board.spacing import RX, TX
from mimoplace.problem.greedy import SWEEPS, pack_greedily
from mimoplace.problem.model import Layout, Problem, SiteProblem
from mimoplace.problem.proof_size import has_cheap_proof
from mimoplace.radar.lags import LagWindow, Region, window_of
from mimoplace.radar.phasors import steering

_APERTURE = 1.3  # of a side, over the resolution's sine. From 1.1 to 1.5, searches end within about 0.2 dB
_OVERSIZE = 2.5  # a board with fewer times the area or length that is needed is searched whole
_GROWTH = 1.6
_LINE_PITCHES = 8  # more room for feed lines to fan out in
_CAPACITIES = (4, 2, 1)  # how many times over the elements may fit. From the first on, they move freely
_BEST, _ASIDE, _PACKED = 12, 6, 3  # crops of a side that are paired; and pairs that are packed
_PROBES, _SAMPLE, _CLASH_SAMPLE = 128, 256, 24  # lags and points
_SIDELOBE = 0.25  # about that of one filled side, which a search lowers with ease
# The coherence that a pair of crops is expected to give grows with these powers of
_BY_LOBES = 0.07  # the number of lobes: a thousand times as many cost a 4 × 4 about 4.5 dB,
_BY_CROWDING = 0.1  # of how little room and capacity there is;
_BY_FEEDS, _BY_DISTANCE = 0.1, 0.01  # and these only make a near crop win among about equal ones.


class _Pair(NamedTuple):
    cost: float
    crops: tuple[Crop, Crop]
    aperture: Floats
    """(2,) the virtual one."""


def is_oversize(extent: Floats, region: Region) -> bool:
    """Whether a virtual aperture `extent` (2,) can be worth cropping."""
    needed = _needed(window_of(region))
    return _breadth(extent, needed) > _OVERSIZE * _breadth(np.minimum(extent, 2 * needed), needed)


def crop_problem(problem: Problem, known: Layout | None = None) -> Problem:
    """`problem` on the best parts of its sides, which hold any `known` layout; or itself, if that is best."""
    if problem.settled or not is_oversize(problem.extent, problem.region):
        return problem
    if isinstance(problem, SiteProblem) and has_cheap_proof(problem):
        return problem
    choice = _Choice(problem, known)
    best = choice.best()
    if best is None or _OVERSIZE * choice.breadth(best.aperture) > choice.breadth(problem.extent):
        return problem
    tx, rx = (cropped(side, crop.box) for side, crop in zip(problem.sides, best.crops, strict=True))
    return replace(problem, sides=(tx, rx), cropped=True)


def _needed(window: LagWindow) -> Floats:
    """(2,) the aperture of a side. Along an axis that counts for nothing, it only keeps a board compact."""
    az, el = window.resolution
    return np.array([_APERTURE / az, _APERTURE / (el or az)])


def _breadth(extent: Floats, needed: Floats) -> float:
    return float(np.maximum(extent / needed, 1.0).prod())


class _Choice:
    """Of a crop for each side."""

    def __init__(self, problem: Problem, known: Layout | None) -> None:
        self._problem, self._window = problem, window_of(problem.region)
        self._needed = _needed(self._window)
        self._croppers = [
            Cropper(
                own,
                np.vstack([self._pins(side), self._start(side), *(known[side : side + 1] if known else ())]),
            )
            for side, own in enumerate(problem.sides)
        ]
        pinned = np.vstack([side.pinned for side in problem.sides])
        self._middle = pinned.mean(axis=0) if len(pinned) else self._croppers[RX].bounds.mean(axis=0)
        self._good = max(0.7 * problem.typical_peak, _SIDELOBE)
        # Lags from one to two resolutions: the skirt of the main lobe, and the fringes of distant parts.
        self._rng = np.random.default_rng(0)
        turns = self._rng.uniform(0, np.pi, _PROBES) * self._window.planar
        radii = 1 + np.linspace(0, 1, _PROBES)[:, None] ** 3
        self._lags = radii * np.column_stack([np.cos(turns), np.sin(turns)]) * self._window.resolution

    def breadth(self, aperture: Floats) -> float:
        return _breadth(aperture, self._needed)

    def best(self) -> _Pair | None:
        """Of all sizes. None if the elements could be packed into no crop, as they may fit all the same."""
        best, sizes = None, [self._first_size(side) for side in (TX, RX)]
        while True:
            pairs = list(itertools.islice(self._pairs(sizes), _PACKED))
            whole = all(
                (size >= np.ptp(cropper.bounds, axis=0)).all()
                for size, cropper in zip(sizes, self._croppers, strict=True)
            )
            for pair in pairs:
                if best and best.cost <= pair.cost:
                    break
                if capacity := max(self._capacity(pair.crops), whole):
                    cost = pair.cost * (_CAPACITIES[0] / capacity) ** (2 * _BY_CROWDING)
                    best = pair._replace(cost=cost) if not best or cost < best.cost else best
            if whole or (best and best.cost <= self._good * self._lobes(_GROWTH * best.aperture)):
                return best
            sizes = [_GROWTH * size for size in sizes]

    def _first_size(self, side: int) -> Floats:
        """(2,) A side makes up for what the other lacks, and has a place of its own for each element."""
        problem = self._problem
        size = np.maximum(self._needed, 2 * self._needed - problem.sides[1 - side].extent)
        along = problem.sides[side].count ** (0.5 if self._window.planar else 1.0)
        du, dv = self._window.trimmed(problem.typical_peak).reach
        size = np.maximum(size, 2 * along / np.array([du, dv or np.inf]))
        # Either side may have to span the row, or its modules side by side.
        if structure := problem.structure:
            module = structure.modules[side]
            copies = math.sqrt(problem.sides[side].count / len(module))
            size = np.maximum(size, (structure.needs.row * structure.needs.pitch, 0)) + copies * np.ptp(
                module, axis=0
            )
        return np.asarray(size + (_LINE_PITCHES * problem.lines.pitch if problem.lines else 0.0))

    def _start(self, side: int) -> Floats:
        """(n, 2) points round all of the start, and of where it may move to."""
        start = self._problem.start
        return (
            np.empty((0, 2))
            if start is None
            else start.box(side)
            if start.limits(side)
            else start.sides[side]
        )

    def _pins(self, side: int) -> Floats:
        pins = [pin.at for pin in self._problem.lines.pins if pin.side == side] if self._problem.lines else []
        return np.column_stack([np.real(pins), np.imag(pins)])

    def _lobes(self, aperture: Floats) -> float:
        axes = 1 + self._window.planar
        return float(_breadth(aperture[:axes], self._needed[:axes]) ** _BY_LOBES)

    def _pairs(self, sizes: Sequence[Floats]) -> Iterator[_Pair]:
        """The most promising first."""
        (tx, tx_costs), (rx, rx_costs) = (self._shortlist(side, sizes[side]) for side in (TX, RX))
        if not (tx and rx):
            return
        (tx_factors, tx_extents, tx_points), (rx_factors, rx_extents, rx_points) = (
            self._traits(TX, tx),
            self._traits(RX, rx),
        )
        levels = np.maximum((tx_factors[:, None] * rx_factors).max(axis=2), self._good)
        apertures = tx_extents[:, None] + rx_extents
        offsets = tx_points[:, None, :, None] - rx_points[None, :, None]
        clear = 1.01 - self._problem.clearances[TX + RX].clashes(offsets).mean(axis=(2, 3))
        apart = 1 + np.linalg.norm(offsets.mean(axis=(2, 3)), axis=2) / np.hypot(*self._needed)
        costs = levels * np.apply_along_axis(self._lobes, 2, apertures) * np.outer(tx_costs, rx_costs)
        costs *= apart**_BY_DISTANCE / np.minimum(clear, 1.0) ** 0.5
        for rank in np.argsort(costs, axis=None, kind="stable"):
            first, second = divmod(int(rank), len(rx))
            yield _Pair(costs[first, second], (tx[first], rx[second]), apertures[first, second])

    def _shortlist(self, side: int, size: Floats) -> tuple[list[Crop], Floats]:
        """Crops that enough ports can reach, and by what factor each is too empty or too far away."""
        own, ports = self._problem.sides[side], self._problem.ports[side]
        chips = np.repeat(ports.at, np.minimum(ports.count, own.count), axis=0)
        anchors = np.unique(chips, axis=0) if len(chips) else self._middle[None]
        crops = [
            crop
            for crop in self._croppers[side].crops(size, np.vstack([anchors.mean(axis=0), anchors]))
            if not len(chips) or _ports_in_reach(ports, np.vstack([own.pinned, crop.points])) >= own.count
        ]
        if not crops:
            return [], np.empty(0)
        middles = np.array([np.vstack([own.pinned, crop.points]).mean(axis=0) for crop in crops])
        feeds = np.sort(np.linalg.norm(middles[:, None] - (chips if len(chips) else anchors), axis=2))
        distances = np.sqrt(np.square(feeds[:, : own.count]).mean(axis=1))
        far = 1 + distances / np.hypot(*self._needed)
        worths = np.array([crop.worth for crop in crops])
        costs = (worths.max() / worths) ** _BY_CROWDING * far ** (_BY_FEEDS if len(chips) else _BY_DISTANCE)
        # Some must be out of the way of the other side.
        order = np.argsort(costs, kind="stable")
        aside = order[
            distances[order] > distances.min() + max(self._problem.clearances[TX + RX]) + size.min()
        ]
        kept = np.union1d(order[:_BEST], aside[:_ASIDE])
        return [crops[each] for each in kept], costs[kept] / costs.min()

    def _traits(self, side: int, crops: list[Crop]) -> tuple[Floats, Floats, Floats]:
        """If each crop were filled: its factors (crops, lags), extents (crops, 2) and some of its points."""
        own, factors, extents, samples = self._problem.sides[side], [], [], []
        for crop in crops:
            points = np.vstack([own.pinned, crop.points])
            samples.append(np.resize(self._rng.permutation(points), (_SAMPLE, 2)))
            spread = samples[-1] if own.count > 1 else points[:1]
            factors.append(np.abs(steering(spread, self._lags).mean(axis=1)))
            extents.append(np.ptp(points, axis=0) * (own.count > 1))
        return np.array(factors), np.array(extents), np.array(samples)[:, :_CLASH_SAMPLE]

    def _capacity(self, crops: tuple[Crop, Crop]) -> int:
        """How many times over the elements fit. Once is shown by a packing that every search tries."""
        fitting = itertools.takewhile(lambda times: self._fits(crops, times), reversed(_CAPACITIES))
        return max(fitting, default=0)

    def _fits(self, crops: tuple[Crop, Crop], times: int) -> bool:
        problem, sides = self._problem, []
        for own, crop in zip(problem.sides, crops, strict=True):
            xy, fixed = np.vstack([own.pinned, crop.points]), len(own.pinned)
            rows = np.arange(len(xy))
            sides.append(Sites(fixed + times * own.movable, xy, rows, rows < fixed, len(xy)))
        if any(len(side) < side.count for side in sides):
            return False
        no_ports = Ports(np.empty((0, 2)), np.empty(0), np.empty(0, dtype=np.int64))
        ports = problem.ports if times == 1 else (no_ports, no_ports)
        packed = SiteProblem((sides[TX], sides[RX]), problem.clearances, ports, problem.region, math.nan)
        tx, rx = (side.xy @ SWEEPS[0] for side in sides)
        return pack_greedily(packed, (tx + np.ptp(np.concatenate([tx, rx])) + 1, rx)) is not None


def _ports_in_reach(ports: Ports, points: Floats) -> int:
    return int(ports.count[np.isfinite(ports.lengths(points)).any(axis=0)].sum())
