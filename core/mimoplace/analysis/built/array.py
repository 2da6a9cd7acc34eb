"""A layout with its elements' responses, checked against its request. Lengths are in wavelengths."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mimoplace.analysis.built.pairs import Sector
from mimoplace.analysis.built.samples import Samples
from mimoplace.analysis.pointing import angles_of, cosines_of
from mimoplace.arrays import Complexes, Floats
from mimoplace.radar.beam import Beam
from mimoplace.radar_terms import band_spread
from mimoplace.refusals.responses import refuse_vast_responses, refuse_vast_search
from mimoplace.schema.base import as_pair
from mimoplace.schema.evaluation import EvaluationRequest
from mimoplace.schema.objectives import SidelobeObjective

_CHANGE = 0.03  # rms radians, from one target to the next
_FEWEST_STEPS = 12


@dataclass(frozen=True)
class BuiltArray:
    sides: tuple[Floats, Floats]
    """The TX and the RX positions, each about its centroid."""
    samples: tuple[Samples | None, Samples | None]
    """None for a side of ideal elements."""
    view: Sector
    """That of the metrics."""
    objective_view: Sector
    spread: float
    """Half the bandwidth, as a fraction of the centre frequency."""

    @classmethod
    def of(cls, request: EvaluationRequest, tx: Floats, rx: Floats) -> Self | None:
        """For a request whose defaults are filled in; None if it has no responses."""
        given = request.tx.responses, request.rx.responses
        if not any(given):
            return None
        refuse_vast_responses(sum(each.size for each in given if each))
        view, objective_view = views_of(request)
        half_deg = np.maximum(view.half_deg, objective_view.half_deg)
        sides = tx - tx.mean(axis=0), rx - rx.mean(axis=0)
        of_tx, of_rx = (
            Samples.of(each, xy, half_deg, name) if each else None
            for each, xy, name in zip(given, sides, ("tx", "rx"), strict=True)
        )
        spread = band_spread(request.bandwidth_hz, request.frequency_hz)
        array = cls(sides, (of_tx, of_rx), view, objective_view, spread)
        widest = Sector((half_deg[0], half_deg[1]))
        pairs = len(array.targets(widest)) * len(array.frequencies) * len(array.scan(widest).reshape(-1, 2))
        refuse_vast_search(pairs, terms_of(request))
        return array

    @cached_property
    def covariance(self) -> Floats:
        return Beam.two_way(*self.sides).covariance

    @property
    def frequencies(self) -> list[float]:
        """Where the coarse pass looks. Each lobe that the band holds is in view at one of its ends."""
        steps = math.ceil(self.spread / 0.05)
        return np.linspace(1 + self.spread, 1 - self.spread, steps + 1).tolist()  # type: ignore[no-any-return]

    def scan(self, view: Sector) -> Floats:
        """(us, vs, 2) directions that miss no lobe."""
        return view.grid(self.covariance * (1 + self.spread) ** 2)

    def logs(self, directions: Floats) -> list[Complexes]:
        """For each side, (k, elements) the logarithms of the responses towards (k, 2) directions."""
        angles = angles_of(directions)
        return [
            samples.at(angles) if samples else np.zeros((len(angles), len(xy)), complex)
            for samples, xy in zip(self.samples, self.sides, strict=True)
        ]

    def target_angles(self, view: Sector, axis: int, change: float = _CHANGE) -> Floats:
        """Degrees across the view, edges included, so close that the responses `change` little between."""
        half, given = view.half_deg[axis], [each for each in self.samples if each]
        if not half:
            return np.zeros(1)
        nodes = np.unique(
            np.clip(np.concatenate([[-half, half], *(each.axes[axis] for each in given)]), -half, half)
        )
        ways = [np.interp(nodes, each.axes[axis], np.r_[0, each.changes(axis).cumsum()]) for each in given]
        needs = np.maximum(
            np.hypot.reduce(np.diff(ways), axis=0) / change, np.diff(nodes) * _FEWEST_STEPS / (2 * half)
        )
        # Noise would split every cell of a plane, and has its extremes near the samples anyway.
        most = np.ceil(np.diff(nodes) / 2 - 1e-9) if view.sines.all() else 16
        angles, owed = [nodes[0]], 0.0
        for start, stop, need, parts in zip(
            nodes, nodes[1:], needs, np.minimum(np.ceil(needs), most), strict=False
        ):
            if owed and owed + need > 1:
                angles, owed = [*angles, start], 0.0
            if need > 1:
                angles += np.linspace(start, stop, max(int(parts), 1) + 1)[1:].tolist()
            else:
                owed += need
        return np.unique([*angles, half])

    def targets(self, view: Sector, change: float = _CHANGE) -> Floats:
        """(n, 2) directions: the grid of `target_angles`."""
        az, el = (self.target_angles(view, axis, change) for axis in (0, 1))
        return view.nearest(cosines_of(az[:, None], el).reshape(-1, 2))

    def target_steps(self, view: Sector) -> Floats:
        """(2,) about half the distance between two `targets`."""
        return view.sines / [len(self.target_angles(view, axis)) for axis in (0, 1)]


def views_of(request: EvaluationRequest) -> tuple[Sector, Sector]:
    """That of the metrics, and that of the objective."""
    assert request.fov_deg is not None
    view, objective = Sector(as_pair(request.fov_deg, 0.0)), request.objective
    if not isinstance(objective, SidelobeObjective):
        return view, Sector((view.half_deg[0], 0.0))
    ellipse = objective.fov_shape == "ellipse" and not (request.tx.pattern or request.rx.pattern)
    return view, Sector(as_pair(objective.fov_deg, 0.0), ellipse and isinstance(objective.fov_deg, tuple))


def terms_of(request: EvaluationRequest) -> int:
    """Phasors summed for a pair of directions. With a taper the two sides cannot be summed apart."""
    tx, rx = len(request.tx.positions), len(request.rx.positions)
    return tx + rx + tx * rx * bool(request.taper)


def bytes_of(request: EvaluationRequest, tx: Floats, rx: Floats) -> int:
    """The memory that the responses of a request take, by arithmetic alone."""
    given = sum(each.size for each in (request.tx.responses, request.rx.responses) if each)
    high = 1 + band_spread(request.bandwidth_hz, request.frequency_hz)
    covariance = Beam.two_way(tx, rx).covariance * high**2
    scanned = max(math.prod(view.counts(covariance).tolist()) for view in views_of(request)) if given else 0
    return 400 * given + (64 * terms_of(request) + 100) * scanned
