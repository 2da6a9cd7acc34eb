"""The board as the compiled search sees it. TX elements come first, and lengths are in wavelengths."""

from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from mimoplace.arrays import Bools, Floats, Ints
from mimoplace.board.rooms import Room
from mimoplace.problem.model import Problem


class Terrain(NamedTuple):
    """Threads share it."""

    ends: Ints
    """(3,) side s has the elements from `ends[s]` up to `ends[s + 1]`."""
    movable: Ints
    """The elements that may jump. Each side's fixed ones come first, and are not among them."""
    mobility: Floats
    """(elements, 2) the square of a natural step along each axis; 0 if an element cannot slide along it."""
    middles: Floats
    """(2 sides, 2) phases are taken from here, to keep them small."""
    clearances: Floats
    """(3, 3) distance, width and height, for the sum of two sides."""
    edges: Floats
    """(6, edges) round the rooms: x and y of the start and of the way on, 1 / length², y of the end."""
    encloses: Bools
    """(edges,) whether an edge bounds an area, rather than being a line to stand on."""
    edge_ends: Ints
    """(3,) like `ends`."""
    chips: Floats
    """(chips, 3) x, y and reach."""
    ports: Ints
    """(2 sides, chips)"""


def build_terrain(problem: Problem, step: Floats) -> Terrain:
    """`step` (2,) is the natural step of a free element."""
    ends = np.cumsum([0, *(side.count for side in problem.sides)])
    mobility, movable, outlines = np.zeros((ends[-1], 2)), [], []
    for first, side in zip(ends, problem.sides, strict=False):
        elements = first + np.arange(side.count - side.movable, side.count)
        slides = isinstance(side, Room) and side.movable > 0
        outlines.append(_edges(side.shape) if isinstance(side, Room) and slides else np.empty((0, 6)))
        if slides:
            ways = np.abs(outlines[-1][:, 2:4]).max(axis=0)
            mobility[elements] = step**2 * (ways > 1e-8)
        movable.append(elements)
    edges = np.vstack(outlines)
    lengths = (edges[:, 2:4] ** 2).sum(axis=1)
    ports = problem.ports
    return Terrain(
        ends=ends,
        movable=np.concatenate(movable),
        mobility=mobility,
        middles=np.array([box_of(problem, side).mean(axis=0) for side in range(2)]),
        clearances=np.array(problem.clearances, dtype=np.float64),
        edges=np.vstack([edges[:, :4].T, 1 / np.maximum(lengths, 1e-30), edges[:, 5]]).copy(),
        encloses=edges[:, 4] > 0,
        edge_ends=np.cumsum([0, *map(len, outlines)]),
        chips=np.column_stack([ports[0].at, np.minimum(ports[0].reach, 1e30)]),
        ports=np.array([each.count for each in ports]),
    )


def box_of(problem: Problem, side: int) -> Floats:
    """(2, 2) the corners of the box around all that a side may use."""
    own = problem.sides[side]
    points = np.vstack([own.pinned, shapely.get_coordinates(own.shape)]) if isinstance(own, Room) else own.xy
    return np.array([points.min(axis=0), points.max(axis=0)])


def _edges(shape: BaseGeometry) -> Floats:
    """(edges, 6) start, way to the end, whether it encloses, and y of the end."""
    edges = []
    for part in shapely.get_parts(shapely.get_parts(shape)):
        is_area = isinstance(part, shapely.Polygon)
        for line in shapely.get_rings(part) if is_area else [part]:
            points = shapely.get_coordinates(line)
            points = points if len(points) > 1 else points[[0, 0]]
            edges.append(
                np.column_stack(
                    [points[:-1], np.diff(points, axis=0), np.full(len(points) - 1, is_area), points[1:, 1]]
                )
            )
    return np.vstack(edges)
