"""The search space: all that the kernel needs of a problem, for elements that are free or on a lattice."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.board.rooms import Room
from mimoplace.board.spacing import RX, TX
from mimoplace.methods.free.constraints import Constraints, build_constraints
from mimoplace.methods.free.destinations import Destinations, build_destinations, spread_over
from mimoplace.methods.free.lags import Lags, Sampling
from mimoplace.problem.model import Problem
from mimoplace.problem.size import FINE_OVERSAMPLING, HOP_OVERSAMPLING
from mimoplace.radar.lags import LagGrid, Region, window_of

_LEAST_REACH = 0.4  # in a narrow view, steps that suit the pattern would be too long for the footprints
_STEP, _PITCH = 0.2, 0.25  # of a descent and between destinations, in turns of phase at the longest lag
_LEAST_NODES = 4  # of a lattice, for each element; with fewer there is little to choose
_GRATING_MARGIN = 0.75  # resolutions outside the region: a grating lobe is as wide as the main lobe
_NEAR = 8, 8, 20, 20  # resolutions, in each round of a race but the last
_BEST_PEAK = 0.25  # of the mean level of random layouts; no search gets lower


@dataclass(frozen=True)
class Space:
    """Threads share it."""

    lags: Lags
    constraints: Constraints
    positions: list[Floats]
    """(n, 2) the destinations of each side."""
    destinations: Destinations


def longest_lags(problem: Problem) -> Floats:
    """(2,) they set how far an element moves along x and y before the pattern changes."""
    du, dv = window_of(_region(problem)).reach
    return np.asarray(np.maximum([du, dv or du], _LEAST_REACH))


def open_space(problem: Problem) -> Space:
    """Elements go anywhere."""
    pitch = _PITCH / longest_lags(problem)
    positions = [spread_over(problem, side, pitch, edges=True) for side in range(2)]
    return _space(problem, _region(problem), _STEP / longest_lags(problem), positions)


def lattice_space(problem: Problem) -> Space | None:
    """Elements jump between the nodes of the coarsest lattice with no grating lobe, if the board suits one.

    The pattern then repeats and mirrors, so a quarter of the lags hold all of it, and no descent is needed.
    """
    region = _region(problem)
    anchors = max(len(side.pinned) for side in problem.sides)
    if isinstance(region, LagGrid) or not region.planar or anchors > 1:
        return None
    margin = np.multiply(region.resolution, _GRATING_MARGIN)
    periods = region.trimmed(problem.typical_peak).reach + margin
    positions = [spread_over(problem, side, 1 / periods, edges=False) for side in range(2)]
    for side, nodes in zip(problem.sides, positions, strict=True):
        if side.count > 1 and (not isinstance(side, Room) or len(nodes) < _LEAST_NODES * side.movable):
            return None
    if (periods / 2 <= region.resolution).any():
        return None
    return _space(problem, replace(region, reach=tuple(periods / 2), ellipse=False), np.zeros(2), positions)


def near_spaces(problem: Problem, whole: Space) -> list[Space]:
    """For the rounds of a race, if starts differ for good: in how a row is filled, or which side lies where.

    These decide the lobes near the main one, so the first rounds need only those lags.
    """
    if not (problem.clearances[TX + RX].box_width or (problem.structure and problem.structure.needs.row)):
        return []
    region, spaces = _region(problem), {}
    for resolutions in set(_NEAR):
        spaces[resolutions] = whole
        if not isinstance(region, LagGrid):
            reach = np.minimum(region.reach, resolutions * np.array(region.resolution))
            if reach[: 1 + region.planar].prod() < np.prod(region.reach[: 1 + region.planar]) / 2:
                near = replace(region, reach=tuple(reach), ellipse=False)
                spaces[resolutions] = _space(problem, near, _STEP / longest_lags(problem), whole.positions)
    return [spaces[resolutions] for resolutions in _NEAR]


def fine_sampling(problem: Problem) -> Sampling:
    """For the last descents, whose high norms would otherwise hide peaks between the samples."""
    return Sampling(_region(problem), FINE_OVERSAMPLING * problem.extent, problem.channels)


def _space(problem: Problem, region: Region, step: Floats, positions: list[Floats]) -> Space:
    grid = Sampling(region, HOP_OVERSAMPLING * problem.extent, problem.channels)
    constraints, pitch = build_constraints(problem, step), _PITCH / longest_lags(problem) / 2
    destinations = build_destinations(problem, constraints.middles, grid, positions, pitch)
    return Space(grid.lags, constraints, positions, destinations)


def _region(problem: Problem) -> Region:
    """Less the lags at which the elements hold even a grating lobe under the level of a good layout."""
    region = problem.region
    level = max(problem.lower_bound, _BEST_PEAK / math.sqrt(problem.channels))
    return region if isinstance(region, LagGrid) else region.trimmed(level)
