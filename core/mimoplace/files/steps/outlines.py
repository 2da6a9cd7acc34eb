"""Joins the loose lines and arcs of a CAD file into a board and keep-outs.

Points are complex numbers, in mm. An arc becomes straight lines on whichever side of it takes room away from
the antennas, so a layout that is legal on the polygons is legal on the drawing.
"""

import cmath
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from mimoplace.files.incoming import Fields, File, refusal
from mimoplace.report.warnings import files as warnings

CURVE_ERROR = 0.001
"""For curves that are no arcs."""
PLACES = 10
"""Decimals that are kept: enough for an antenna that touches an edge to stay on its side of it."""
ARC_ERROR = 0.005
_GAP = 0.02  # ends that are closer than this are joined
_MOST_STEPS = 1024
_MOST_CORNERS = 500_000
_MOST_TRIMMED = 500
_MOST_LOOPS = 500


class Edge(NamedTuple):
    start: complex
    end: complex
    sweep: float = 0.0
    """In radians, anticlockwise; 0 for a straight line."""

    @property
    def centre(self) -> complex:
        return (self.start + self.end) / 2 + 0.5j * (self.end - self.start) / math.tan(self.sweep / 2)

    @property
    def middle(self) -> complex:
        return (self.start + self.end) / 2 - 0.5j * (self.end - self.start) * math.tan(self.sweep / 4)

    def reversed(self) -> "Edge":
        return Edge(self.end, self.start, -self.sweep)


Path = list[Edge]
"""Each edge starts where the last one ends. A ring also ends where it starts."""


class Fill(NamedTuple):
    """A filled area. A ring within another is a window, one within that is filled again, and so on."""

    rings: list[Path]
    levels: int = _MOST_LOOPS
    """How many levels of rings count."""


def polyline(points: Sequence[complex], closed: bool = False) -> Path:
    return [Edge(a, b) for a, b in itertools.pairwise([*points, *points[:closed]]) if a != b]


def circle(centre: complex, radius: float) -> Path:
    return [Edge(centre + radius, centre - radius, math.pi), Edge(centre - radius, centre + radius, math.pi)]


def arc_through(start: complex, middle: complex, end: complex) -> Path:
    if start == end:
        return circle((start + middle) / 2, abs(middle - start) / 2)
    turn = cmath.phase((end - middle) * (middle - start).conjugate())
    return [Edge(start, end, 2 * turn if 1e-7 < abs(turn) < math.pi - 1e-7 else 0.0)]


def flattened(path: Path) -> list[complex]:
    """Points along it, from its start to its end. Their chords are within `ARC_ERROR` of its arcs."""
    points = [edge.start for edge in path[:1]]
    for edge in path:
        if (steps := _steps(edge)) > 1:
            turns = np.exp(1j * edge.sweep * np.arange(1, steps) / steps)
            points += (edge.centre + (edge.start - edge.centre) * turns).tolist()
        points.append(edge.end)
    return points


def board_fields(
    file: File, outline: Iterable[Path], keep_outs: Iterable[Path], fills: Sequence[Fill] = ()
) -> Fields:
    """`board` and `keep_out`. The largest ring of `outline` is the board, and those within it cut-outs."""
    rings, loose = _outline_rings(file, outline)
    plain = [ring for fill in fills if len(fill.rings) == 1 for ring in fill.rings]
    kept_out, loose_too = _rings([*plain, *keep_outs])
    fills = [fill for fill in fills if len(fill.rings) > 1]
    _refuse_detail([*rings, *kept_out, *(ring for fill in fills for ring in fill.rings)])
    if strays := loose + loose_too:
        file.warnings.append(warnings.loose_lines(len(strays), *_xy(strays[0][0].start)))
    filled, kept_out = _filled(fills, kept_out)
    fields: Fields = {}
    if rings:
        polygons = [_polygon(ring, grow=False) for ring in rings]
        largest = max(range(len(rings)), key=lambda each: polygons[each].area)
        fields["board"] = _shape(rings[largest], grow=False)
        others = [each for each in range(len(rings)) if each != largest]
        holes = [each for each in others if polygons[largest].intersects(polygons[each])]
        _refuse_frame(polygons[largest], [polygons[each] for each in holes])
        if len(holes) < len(others):
            file.warnings.append(warnings.other_outlines(len(others) - len(holes)))
        kept_out = [rings[each] for each in holes] + kept_out
    if fields or kept_out or filled:
        fields["keep_out"] = [_shape(ring, grow=True) for ring in kept_out] + list(
            map(straight_shape, filled)
        )
    return fields


def merged(faces: Iterable[Path]) -> list[Fill]:
    """Filled faces with straight edges, as areas: a mesh's inner edges are no outlines."""
    corners = [[_xy(edge.start) for edge in face] for face in faces if len(face) > 2]
    whole = shapely.union_all([shapely.make_valid(shapely.Polygon(each)) for each in corners])
    return [
        Fill([polyline([complex(*xy) for xy in ring.coords]) for ring in shapely.get_rings(piece)])
        for piece in pieces_of(whole)
    ]


def onto_edges(fields: Fields, rounding: float) -> Fields:
    """Puts an antenna back on an edge that it is over by no more than the file's `rounding`, in mm."""
    if "tx" not in fields:
        return fields
    shapes = [(each, -1) for each in fields.get("keep_out", [])] + [(fields.get("board", {}), 1)]
    positions = fields["tx"]["positions"] + fields["rx"]["positions"]
    points, spots = shapely.points(positions), np.array(positions) @ (1, 1j)
    for shape, inwards in shapes:
        if "radius" in shape:
            centre, radius = complex(*shape["centre"]), shape["radius"]
            over = inwards * (np.abs(spots - centre) - radius)
            for each in np.flatnonzero((over > 0) & (over <= rounding)):
                positions[each][:] = _xy(centre + cmath.rect(radius, cmath.phase(spots[each] - centre)))
        elif "polygon" in shape:
            polygon = shapely.Polygon(shape["polygon"])
            near = shapely.dwithin(polygon.exterior, points, rounding)
            for each in np.flatnonzero(near & (shapely.contains(polygon, points) == (inwards < 0))):
                way = shapely.shortest_line(polygon.exterior, points[each])
                positions[each][:] = _xy(complex(*way.coords[0]))
    return fields


def _refuse_detail(rings: Iterable[Path]) -> None:
    if sum(_steps(edge) for ring in rings for edge in ring) > _MOST_CORNERS:
        raise refusal("The outline and the keep-outs have too many corners. Remove the fine detail.")


def _outline_rings(file: File, outline: Iterable[Path]) -> tuple[list[Path], list[Path]]:
    """The rings, and the loose paths within the largest. A gap must not let a hole pass for the board."""
    rings, loose = _rings(outline)
    if not (outside := _outside(rings, loose)):
        return rings, loose
    pieces, cuts = _cut_where_they_meet(loose)
    if cuts:
        closed, left = _rings(pieces)
        stubs = _outside(rings + closed, left)
        # A long one is more likely a side of the board, with some other line across it.
        longest = math.sqrt(max((abs(_area(ring)) for ring in closed), default=0)) / 3
        if closed and all(
            stub[-1].end in cuts and abs(stub[0].start - stub[-1].end) < longest for stub in stubs
        ):
            if stubs:
                file.warnings.append(warnings.stray_ends(len(stubs), *_xy(stubs[0][0].start)))
            return rings + closed, [path for path in left if path not in stubs]
    raise refusal(
        f"The outline is not closed: a line ends at {_spot(outside[0][0].start)} mm, with y upwards, and no "
        f"other starts within {_GAP} mm. Close the gap, or remove the line."
    )


def _outside(rings: Sequence[Path], paths: Sequence[Path]) -> list[Path]:
    """The paths with an end outside the largest ring."""
    if not (rings and paths):
        return list(paths)
    _refuse_detail(rings)
    room = _polygon(max(rings, key=lambda ring: abs(_area(ring))), grow=False).buffer(2 * _GAP)
    shapely.prepare(room)
    return [
        path
        for path in paths
        if not all(shapely.intersects_xy(room, *_xy(end)) for end in (path[0].start, path[-1].end))
    ]


def _cut_where_they_meet(paths: Sequence[Path]) -> tuple[list[Path], set[complex]]:
    """Each edge on its own, the straight ones cut where another ends on them or crosses; and those places."""
    edges = [edge for path in paths for edge in path]
    if len(edges) > _MOST_TRIMMED:
        return [], set()
    ends = np.array([end for path in paths for end in (path[0].start, path[-1].end)])
    lines = np.array([(edge.start, edge.end) for edge in edges if not edge.sweep]).reshape(-1, 2)
    pieces, cuts = [[edge] for edge in edges if edge.sweep], set()
    for start, end in lines.tolist():
        length = abs(end - start)
        along = (end - start) / length
        # With this line as the x axis.
        tips, (a, b) = (ends - start) / along, ((lines - start) / along).T
        across = (a.imag * b.imag < 0) & (np.minimum(abs(a.imag), abs(b.imag)) > _GAP)
        a, b = a[across], b[across]
        places = [*tips[abs(tips.imag) <= _GAP].real, *(a + (b - a) * a.imag / (a - b).imag).real]
        within = [start + along * float(x) for x in sorted(places) if _GAP < x < length - _GAP]
        cuts.update(within)
        pieces += [[edge] for edge in polyline([start, *within, end])]
    return (pieces, cuts) if len(cuts) <= _MOST_TRIMMED else ([], set())


def _filled(fills: Sequence[Fill], drawn: list[Path]) -> tuple[list[shapely.Polygon], list[Path]]:
    """Polygons with no holes that cover `fills`, and the rings `drawn` that are not just their borders."""
    pieces: list[shapely.Polygon] = []
    borders: list[shapely.Polygon] = []
    for fill in fills:
        rings = [ring for ring in _without_repeats(fill.rings) if abs(_area(ring)) > 1e-9]
        if len(rings) > _MOST_LOOPS:
            raise refusal(f"A filled keep-out has over {_MOST_LOOPS} loops. Remove the fine detail.")
        grown = [_polygon(ring, grow=True) for ring in rings]
        roomy, areas = shapely.buffer(grown, _GAP), shapely.area(grown)
        depths = [int((shapely.covers(roomy, each) & (areas > each.area)).sum()) for each in grown]
        area: BaseGeometry = shapely.Polygon()
        for depth, each in sorted(zip(depths, range(len(rings)), strict=True)):
            if depth < fill.levels:
                area = area - _polygon(rings[each], grow=False) if depth % 2 else area | grown[each]
        pieces += without_holes(area)
        borders += grown
    tree = shapely.STRtree(borders)

    def is_border(ring: Path) -> bool:
        polygon = _polygon(ring, grow=True)
        return any(polygon.hausdorff_distance(borders[each]) <= _GAP for each in tree.query(polygon))

    return pieces, [ring for ring in drawn if not (borders and is_border(ring))]


def without_holes(area: BaseGeometry) -> Iterator[shapely.Polygon]:
    """Cut through each hole. The pieces overlap, or an antenna with no size could lie on the seam."""
    pending = pieces_of(area)
    while pending:
        piece = pending.pop()
        holes = sorted(hole.bounds for hole in piece.interiors if shapely.Polygon(hole).area > 1e-6)
        if not holes:
            yield shapely.Polygon(piece.exterior)
            continue
        low, _, high, _ = holes[len(holes) // 2]
        left, bottom, right, top = piece.bounds
        middle, overlap = (low + high) / 2, min((high - low) / 4, _GAP)
        for start, end in ((middle - overlap, right + 1), (left - 1, middle + overlap)):
            pending += pieces_of(piece & shapely.box(start, bottom - 1, end, top + 1))


def pieces_of(area: BaseGeometry) -> list[shapely.Polygon]:
    return [
        each for each in shapely.get_parts(area) if isinstance(each, shapely.Polygon) and each.area > 1e-9
    ]


def _refuse_frame(board: shapely.Polygon, holes: Sequence[shapely.Polygon]) -> None:
    """Concentric circles are a hole and its pad, but a large shape with holes of its own is the board."""
    large = [hole for hole in holes if hole.area > 0.1 * board.area][:20]
    for outer, inner in itertools.product(large, holes):
        if outer is not inner and outer.contains_properly(inner):
            raise refusal(
                "Three outlines lie within each other, as if a frame were drawn around the board. Keep only "
                "the board and its cut-outs on the outline's layer; in a DXF file, name that with layer."
            )


def _rings(paths: Iterable[Path]) -> tuple[list[Path], list[Path]]:
    """The rings that the paths make, and the paths that are in none, each from its free end."""
    joints = _Joints()
    rings: list[Path] = []
    ends: dict[int, tuple[int, int]] = {}
    meeting: dict[int, set[int]] = defaultdict(set)
    kept = _without_repeats(paths)
    for number, path in enumerate(kept):
        if len(path) > 1 and abs(path[0].start - path[-1].end) <= _GAP:
            rings.append(path)
        elif (pair := (joints.at(path[0].start), joints.at(path[-1].end)))[0] != pair[1]:
            ends[number] = pair
            for joint in pair:
                meeting[joint].add(number)
        elif abs(path[0].sweep) > math.pi:
            rings.append(path)

    loose: list[Path] = []
    free = [joint for joint, numbers in meeting.items() if len(numbers) == 1]
    for joint in free:  # grows, as each loose path frees the next
        if meeting[joint]:
            number = meeting[joint].pop()
            other = _leave(meeting, ends, joint, number)
            loose.append(kept[number] if ends[number][0] == joint else _backwards(kept[number]))
            free += [other] * (len(meeting[other]) == 1)
    for joint, numbers in meeting.items():
        if len(numbers) > 2:
            raise refusal(
                f"{len(numbers)} lines meet at {_spot(joints.points[joint])} mm, with y upwards, so the "
                "outline is unclear. Remove those that are no part of it."
            )
    for joint in meeting:
        ring: Path = []
        while meeting[joint]:
            number = min(meeting[joint])
            meeting[joint].remove(number)
            ring += kept[number] if ends[number][0] == joint else _backwards(kept[number])
            joint = _leave(meeting, ends, joint, number)
        rings.append(ring)
    return [ring for ring in rings if abs(_area(ring)) > 1e-9], loose


def _leave(meeting: dict[int, set[int]], ends: dict[int, tuple[int, int]], joint: int, path: int) -> int:
    """Follows a path from `joint`, and returns its other end."""
    other = sum(ends[path]) - joint
    meeting[other].remove(path)
    return other


class _Joints:
    """Numbers the places at which paths end. Ends that nearly meet get one number."""

    def __init__(self) -> None:
        self.points: list[complex] = []
        self._cells: dict[tuple[int, int], list[int]] = {}

    def at(self, point: complex) -> int:
        column, row = math.floor(point.real / _GAP), math.floor(point.imag / _GAP)
        around = itertools.product(range(column - 1, column + 2), range(row - 1, row + 2))
        near = [
            (abs(self.points[each] - point), each) for cell in around for each in self._cells.get(cell, ())
        ]
        if near and min(near)[0] <= _GAP:
            return min(near)[1]
        self._cells.setdefault((column, row), []).append(len(self.points))
        self.points.append(point)
        return len(self.points) - 1


def _without_repeats(paths: Iterable[Path]) -> list[Path]:
    """Drawings often have a line twice."""
    unique: dict[frozenset[tuple[float, float]], Path] = {}
    for path in filter(None, paths):
        points = [point for edge in path for point in (edge.start, edge.middle, edge.end)]
        if not all(abs(point) < 1e7 for point in points):
            raise refusal("A line lies kilometres from the origin. Check the unit, and move the drawing.")
        unique.setdefault(frozenset((round(each.real, 3), round(each.imag, 3)) for each in points), path)
    return list(unique.values())


def _backwards(path: Path) -> Path:
    return [edge.reversed() for edge in reversed(path)]


def _area(ring: Path) -> float:
    """Positive for a ring that runs anticlockwise."""
    chords = sum(
        ((edge.start - ring[0].start).conjugate() * (edge.end - ring[0].start)).imag for edge in ring
    )
    arcs = [edge for edge in ring if edge.sweep]
    return (chords + sum(abs(e.start - e.centre) ** 2 * (e.sweep - math.sin(e.sweep)) for e in arcs)) / 2


def _steps(edge: Edge) -> int:
    if not edge.sweep:
        return 1
    radius = abs(edge.start - edge.centre)
    step = min(2 * math.acos(radius / (radius + ARC_ERROR)), math.pi / 4)
    return math.ceil(abs(edge.sweep) / max(step, abs(edge.sweep) / _MOST_STEPS))


def _corners(ring: Path, grow: bool) -> Iterator[complex]:
    """Of a polygon that holds the ring if `grow`, and otherwise lies within it."""
    ring = ring if _area(ring) > 0 else _backwards(ring)
    for edge in ring:
        yield edge.start
        if edge.sweep:
            steps, centre = _steps(edge), edge.centre
            spoke, step = edge.start - centre, edge.sweep / steps
            if grow == (edge.sweep > 0):  # tangents
                spoke, turns = spoke / math.cos(step / 2), np.arange(steps) + 0.5
            else:  # chords
                turns = np.arange(1.0, steps)
            # To the nanometre, so that a KiCad export holds these corners exactly.
            yield from np.round(centre + spoke * np.exp(1j * step * turns), 6).tolist()


def _polygon(ring: Path, grow: bool) -> shapely.Polygon:
    corners = [_xy(corner) for corner in _corners(ring, grow)]
    polygon = shapely.Polygon(corners if len(corners) > 2 else None)
    if polygon.is_valid and polygon.area:
        return polygon
    # Lines that overshoot a corner, or a sharp corner between arcs, make a tiny loop.
    pieces = shapely.get_parts(shapely.make_valid(polygon, method="structure", keep_collapsed=False))
    largest = max(pieces, key=lambda piece: piece.area, default=None)
    if largest is None or largest.interiors or sum(piece.area for piece in pieces) - largest.area > 0.01:
        raise refusal(
            f"The shape that starts at {_spot(ring[0].start)} mm, with y upwards, crosses itself. Redraw it."
        )
    return shapely.Polygon(largest.exterior)


def _shape(ring: Path, grow: bool) -> Fields:
    if all(edge.sweep and abs(edge.centre - ring[0].centre) < 1e-5 for edge in ring):
        return {"centre": _xy(ring[0].centre), "radius": round(abs(ring[0].start - ring[0].centre), PLACES)}
    return straight_shape(_polygon(ring, grow))


def straight_shape(polygon: shapely.Polygon) -> Fields:
    left, bottom, right, top = polygon.bounds
    if polygon.equals(polygon.envelope):
        return {"x": [left, right], "y": [bottom, top]}
    return {"polygon": shapely.get_coordinates(shapely.remove_repeated_points(polygon))[:-1].tolist()}


def _xy(point: complex) -> list[float]:
    return [round(point.real, PLACES) + 0.0, round(point.imag, PLACES) + 0.0]


def _spot(point: complex) -> str:
    return f"[{point.real:z.8g}, {point.imag:z.8g}]"
