"""All that the kernel needs of a problem, for elements that are wholly free or are held to a lattice."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.board.rooms import Room
from mimoplace.methods.free.spectrum import Grid, Spectrum
from mimoplace.methods.free.spots import Spots, build_spots, spread_over
from mimoplace.methods.free.terrain import Terrain, build_terrain
from mimoplace.problem.model import Problem
from mimoplace.problem.size import FINE_OVERSAMPLING, HOP_OVERSAMPLING
from mimoplace.radar.lags import LagGrid, Region, window_of

_LEAST_REACH = 0.4  # in a narrow view, steps that suit the pattern would be too long for the footprints
_STEP, _PITCH = 0.2, 0.25  # of a descent and between spots, in turns of phase at the longest lag
_LEAST_NODES = 4  # of a lattice, for each element


@dataclass(frozen=True)
class Arena:
    """Threads share it."""

    spectrum: Spectrum
    terrain: Terrain
    places: list[Floats]
    """(n, 2) the spots of each side."""
    spots: Spots


def longest_lags(problem: Problem) -> Floats:
    """(2,) they set how far an element moves along x and y before the pattern changes."""
    du, dv = window_of(_region(problem)).reach
    return np.asarray(np.maximum([du, dv or du], _LEAST_REACH))


def open_arena(problem: Problem) -> Arena:
    """Elements go anywhere."""
    pitch = _PITCH / longest_lags(problem)
    places = [spread_over(problem, side, pitch, edges=True) for side in range(2)]
    return _arena(problem, _region(problem), _STEP / longest_lags(problem), places)


def lattice_arena(problem: Problem) -> Arena | None:
    """Elements jump between the nodes of the coarsest lattice with no grating lobe, if the board suits one.

    The pattern then repeats and mirrors, so a quarter of the lags hold all of it, and no descent is needed.
    """
    region = _region(problem)
    if (
        isinstance(region, LagGrid)
        or not region.planar
        or any(len(side.pinned) > 1 for side in problem.sides)
    ):
        return None
    # A grating lobe is as wide as the main lobe, so it must stay about a resolution outside.
    periods = np.add(
        region.trimmed(2 / math.sqrt(problem.channels)).reach, np.multiply(region.resolution, 0.75)
    )
    places = [spread_over(problem, side, 1 / periods, edges=False) for side in range(2)]
    for side, nodes in zip(problem.sides, places, strict=True):
        if side.count > 1 and (not isinstance(side, Room) or len(nodes) < _LEAST_NODES * side.movable):
            return None
    if (periods / 2 <= region.resolution).any():
        return None
    return _arena(problem, replace(region, reach=tuple(periods / 2), ellipse=False), np.zeros(2), places)


def fine_grid(problem: Problem) -> Grid:
    """For the last descents, whose high norms would otherwise hide peaks between the samples."""
    return Grid(_region(problem), FINE_OVERSAMPLING * problem.extent, problem.channels)


def _arena(problem: Problem, region: Region, step: Floats, places: list[Floats]) -> Arena:
    grid = Grid(region, HOP_OVERSAMPLING * problem.extent, problem.channels)
    terrain = build_terrain(problem, step)
    spots = build_spots(problem, terrain, grid, places, _PITCH / longest_lags(problem) / 2)
    return Arena(grid.spectrum(), terrain, places, spots)


def _region(problem: Problem) -> Region:
    """Less the lags at which the elements hold even a grating lobe under the level of a good layout."""
    region = problem.region
    level = max(problem.lower_bound, 0.25 / math.sqrt(problem.channels))
    return region if isinstance(region, LagGrid) else region.trimmed(level)
