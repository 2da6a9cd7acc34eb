"""Turns the many small things on a board into few keep-outs that hold them all. Lengths are in mm."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from mimoplace.arrays import Floats
from mimoplace.files.incoming import Fields
from mimoplace.files.steps.outlines import pieces_of, straight_shape, without_holes

_QUICK = 100, 800
"""Keep-outs and corners with which a search is still quick. Beyond them, narrow gaps are closed."""
_ALLOWED = 900, 4500
"""Within a server's default limits, with room for the request's own. Beyond them, any gap may be closed."""
_NARROW = 1.0  # too narrow for a line with its clearance
_MOST_UNITED = 8000
_CELLS = 400  # along the board's longer side, if there are more things than that

Shapes = NDArray[Any]


class Solid(NamedTuple):
    """A point, a line or a polygon, and all within `radius` of it."""

    points: Sequence[complex]
    radius: float = 0.0
    name: str = ""
    """For messages."""

    def moved(self, by: complex, turn: complex = 1) -> "Solid":
        return self._replace(points=[by + turn * point for point in self.points])


def bounds(solids: Iterable[Solid]) -> tuple[complex, complex]:
    """The lower left and the upper right corner."""
    spots = [(point, each.radius) for each in solids for point in each.points]
    return (
        complex(min(at.real - radius for at, radius in spots), min(at.imag - radius for at, radius in spots)),
        complex(max(at.real + radius for at, radius in spots), max(at.imag + radius for at, radius in spots)),
    )


def box(low: complex, high: complex) -> Solid:
    return Solid([low, complex(high.real, low.imag), high, complex(low.real, high.imag)])


def cores(solids: Sequence[Solid]) -> tuple[Shapes, Floats]:
    """(n,) geometries and (n,) radii."""
    counts = np.array([len(each.points) for each in solids], int)
    xy = np.array([point for each in solids for point in each.points], complex).view(float).reshape(-1, 2)
    shapes, kinds = np.empty(len(solids), object), np.minimum(counts, 3)
    of_point = np.repeat(kinds, counts)
    shapes[kinds == 1] = shapely.points(xy[of_point == 1])
    shapes[kinds == 2] = shapely.linestrings(xy[of_point == 2].reshape(-1, 2, 2))
    if (rings := kinds == 3).any():
        owners = np.repeat(np.arange(rings.sum()), counts[rings])
        shapes[rings] = shapely.polygons(shapely.linearrings(xy[of_point == 3], indices=owners))
    faulty = ~shapely.is_valid(shapes)
    shapes[faulty] = shapely.make_valid(shapes[faulty])
    return shapes, np.array([each.radius for each in solids], float)


def united(solids: Sequence[Solid]) -> BaseGeometry:
    """An area that holds them, and is at most 2% of a radius larger where it is round."""
    shapes, radii = cores(solids)
    radii = np.where(shapely.area(shapes) > 0, radii, np.maximum(radii, 1e-3) / math.cos(math.pi / 16))
    return shapely.union_all(shapely.buffer(shapes, radii, quad_segs=4, join_style="mitre"))


class Index:
    """Finds the solids that something touches."""

    def __init__(self, solids: Sequence[Solid]) -> None:
        self._solids = solids
        self._shapes, self._radii = cores(solids)
        self._tree = shapely.STRtree(self._shapes)

    def touching(self, others: Sequence[Solid], gap: float = 0.0) -> list[Solid]:
        """With a negative `gap`, only those that reach this far into one of `others`."""
        shapes, radii = cores(others)
        solid = shapely.get_dimensions(shapes) == 2
        shapes[solid] = shapely.buffer(shapes[solid], min(gap, 0))
        reach = np.maximum(radii + gap, 0)
        other, own = self._tree.query(shapes, "dwithin", reach + self._radii.max(initial=0))
        near = shapely.distance(shapes[other], self._shapes[own]) <= reach[other] + self._radii[own]
        return [self._solids[each] for each in np.unique(own[near])]


def keep_outs(
    solids: Sequence[Solid], taken: Sequence[Fields], exempt: BaseGeometry, spared: Sequence[Solid]
) -> tuple[list[Fields], float]:
    """Shapes that hold all of `solids` but what is `exempt`, and the widest gap that had to be closed.

    Args:
        solids: What is in the way.
        taken: The board, then the keep-outs that the request has already.
        exempt: Where there are to be no keep-outs, such as in a chip, which lines must be able to leave.
        spared: Places in which no gap is closed.
    """
    board, spare = area_of(taken[0]).envelope, shapely.union_all(_grown(*cores(spared)))
    shapes, radii = cores(solids)
    on_board = shapely.distance(board, shapes) <= radii
    shapes, radii = shapes[on_board], radii[on_board]
    if len(shapes) > _MOST_UNITED:
        area, gap = _cells(shapes, radii, board)
        near = shapely.STRtree(shapes).query(spare, "dwithin", radii.max())
        shapes, radii = shapes[near], radii[near]
    else:
        area, gap = None, 0.0
    grown = _grown(shapes, radii)
    exact = shapely.union_all(grown)
    discs = {
        _fingerprint(polygon): {"centre": [round(core.x, 6), round(core.y, 6)], "radius": round(radius, 6)}
        for polygon, core, radius in zip(grown, shapes, radii.tolist(), strict=True)
        if isinstance(core, shapely.Point) and radius
    }
    area, free = exact if area is None else area, (spare - exact) | exempt
    used = len(taken) - 1, sum(len(each.get("polygon", ())) for each in taken)
    while True:
        found = [
            discs.get(_fingerprint(piece)) or straight_shape(piece)
            for piece in without_holes(_tidied(area - free, spare))
        ]
        size = len(found), sum(len(each.get("polygon", ())) for each in found)
        wider = max(1.5 * gap, 0.3)
        most = _QUICK if wider <= _NARROW else np.maximum(np.subtract(_ALLOWED, used), _QUICK)
        if np.all(np.less_equal(size, most)) or gap > board.length:
            return found, gap
        area, gap = _closed(area, wider), wider


def area_of(shape: Fields) -> BaseGeometry:
    """Of a request's shape. A disc's polygon lies outside it."""
    if "radius" in shape:
        disc: BaseGeometry = shapely.Point(shape["centre"]).buffer(
            shape["radius"] / math.cos(math.pi / 1024), quad_segs=256
        )
        return disc
    if "polygon" in shape:
        return shapely.Polygon(shape["polygon"])
    return shapely.MultiPoint(list(zip(shape["x"], shape["y"], strict=True))).envelope


def _grown(shapes: Shapes, radii: Floats) -> Shapes:
    """Polygons with few corners that hold them: an octagon for a disc, and square ends for a line."""
    radii, round_ones = np.maximum(radii, 1e-3 * (shapely.area(shapes) == 0)), shapely.length(shapes) == 0
    grown: Shapes = shapely.buffer(shapes, radii, cap_style="square", join_style="mitre")
    grown[round_ones] = shapely.buffer(
        shapes[round_ones], radii[round_ones] / math.cos(math.pi / 8), quad_segs=2
    )
    return grown


def _fingerprint(polygon: BaseGeometry) -> tuple[float, ...]:
    return *(round(each, 4) for each in polygon.bounds), int(shapely.get_num_coordinates(polygon))


def _cells(shapes: Shapes, radii: Floats, board: BaseGeometry) -> tuple[BaseGeometry, float]:
    """The cells of a grid that any of them may reach into, and twice the size of one."""
    left, bottom, right, top = board.bounds
    size = max(right - left, top - bottom) / _CELLS
    xs, ys = (np.arange(low, high + size, size) for low, high in ((left, right), (bottom, top)))
    x, y = np.meshgrid(xs[:-1] + size / 2, ys[:-1] + size / 2)
    centres, covered = np.asarray(shapely.points(x.ravel(), y.ravel())), np.zeros(x.size, bool)
    # On a crowded board most cells are soon covered, and need not be asked about again.
    for part in np.array_split(np.arange(len(shapes)), 8):
        still_open = np.flatnonzero(~covered)
        tree = shapely.STRtree(centres[still_open])
        for few in np.array_split(part, len(part) // 200 + 1):
            covered[still_open[tree.query(shapes[few], "dwithin", radii[few] + size / math.sqrt(2))[1]]] = 1
    rows, columns = np.nonzero(np.diff(covered.reshape(x.shape), prepend=False, append=False))
    runs = shapely.box(xs[columns[::2]], ys[rows[::2]], xs[columns[1::2]], ys[rows[::2] + 1])
    return shapely.union_all(runs).simplify(0), 2 * size


def _closed(area: BaseGeometry, gap: float) -> BaseGeometry:
    """With gaps up to this wide filled, and smoother. A piece that stays alone and is simple is as it was."""
    before, error = np.array(pieces_of(area)), gap / 8
    wide = shapely.union_all(shapely.buffer(before, gap / 2, join_style="mitre", mitre_limit=2))
    closed = wide.simplify(error).buffer(1.01 * error - gap / 2, join_style="mitre", mitre_limit=2)
    after = np.array(pieces_of(closed | area))
    new, old = shapely.STRtree(before).query(after, "intersects")
    alone = (np.bincount(new)[new] == 1) & (shapely.get_num_coordinates(before[old]) <= 9)
    after[new[alone]] = before[old[alone]]
    return shapely.MultiPolygon(list(after[np.unique(new)]))


def _tidied(area: BaseGeometry, spare: BaseGeometry) -> BaseGeometry:
    """To the nanometre, and without the windows that are too small to be of use."""

    def is_of_use(window: shapely.Polygon) -> bool:
        return window.intersects(spare) or not window.buffer(-_NARROW / 2).is_empty

    pieces = [
        shapely.Polygon(each.exterior, [ring for ring in each.interiors if is_of_use(shapely.Polygon(ring))])
        for each in pieces_of(area)
    ]
    return shapely.union_all(pieces, grid_size=1e-6).simplify(1e-7)
