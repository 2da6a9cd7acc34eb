"""The room that pads, drawings and parts take, in mm on the board with y upwards."""

import cmath
import itertools
from collections.abc import Iterator

import shapely

from mimoplace.files.formats.kicad.footprints import Footprint, Pad, is_on
from mimoplace.files.formats.kicad.shapes import DRAWN, Pose, path_of, rectangle, ring_of
from mimoplace.files.formats.kicad.syntax import Node
from mimoplace.files.steps.obstacles import Solid, bounds, box
from mimoplace.files.steps.outlines import ARC_ERROR, Path, circle, flattened, polyline

_TEXTS = ("gr_text", "fp_text", "property")
_LETTER = 1.4, 1.7  # the most that one takes of its font's width and height


def stroke(path: Path, radius: float) -> list[Solid]:
    return [Solid(pair, radius + _error(path)) for pair in itertools.pairwise(flattened(path))]


def filled(ring: Path, radius: float = 0.0) -> list[Solid]:
    return [Solid(flattened(ring)[:-1], radius + _error(ring))] if ring else []


def zone_area(zone: Node, pose: Pose) -> list[Solid]:
    return [solid for polygon in zone.all("polygon") for solid in filled(ring_of(polygon, pose))]


def pad_copper(pad: Pad, layer: str) -> list[Solid]:
    if not is_on(pad.node, layer):
        return []
    pose, size = Pose(pad.centre, pad.pose.rotation), pad.size
    if pad.shape in ("circle", "oval"):
        return [_rounded(pose, size.real * (1 + 1j) if pad.shape == "circle" else size)]
    half = (size + pad.slant * (1 + 1j)) / 2
    shapes = (node for primitives in pad.node.all("primitives") for node in primitives.all(*DRAWN))
    return [box(-half, half).moved(pose.origin, pose.along), *(s for n in shapes for s in drawing(n, pose))]


def pad_hole(pad: Pad) -> list[Solid]:
    return [_rounded(pad.pose, pad.drill)] if pad.drilled else []


def pad_outlines(pad: Pad, layer: str) -> list[Path]:
    """Rings that together hold its hole and its copper on `layer`."""
    copper, drill, size = pad_copper(pad, layer), pad.drill, pad.size
    covered = copper and pad.centre == pad.pose.origin and size.real >= drill.real and size.imag >= drill.imag
    return [_ring(each) for each in copper + ([] if covered else pad_hole(pad))]


def drawing(node: Node, pose: Pose) -> list[Solid]:
    """Of a node that is `DRAWN`."""
    path = path_of(node, pose)
    radius = max(each.number_of("width") for each in (node, *node.all("stroke"))) / 2
    fill = node.words_of("fill") or ["yes" if node.name.endswith("poly") or not radius else "no"]
    if path and abs(path[0].start - path[-1].end) < 1e-9 and fill[0] not in ("no", "none"):
        return filled(path, radius)
    return stroke(path, radius)


def artwork(node: Node, pose: Pose, layer: str) -> list[Solid] | None:
    """The copper of a drawing or a text. None for anything else that is on the layer."""
    if not (node.mentions(layer) and is_on(node, layer)):
        return []
    if node.name in DRAWN:
        return drawing(node, pose)
    return _text(node, pose) if node.name in _TEXTS else None


def courtyard(footprint: Footprint, layer: str) -> list[Solid]:
    """On the side of that copper layer. One that does not close counts by its hull."""
    paths = list(_drawn_on(footprint, f"{layer[:1]}.CrtYd"))
    if not paths:
        return []
    points = ([(round(at.real, 6), round(at.imag, 6)) for at in flattened(path)] for path in paths)
    lines = shapely.MultiLineString(list(points))
    areas, *loose = shapely.polygonize_full(list(lines.geoms))
    rings = (
        [shapely.get_exterior_ring(each) for each in areas.geoms]
        if all(shapely.is_empty(loose))
        else [lines.convex_hull]
    )
    error = max(map(_error, paths))
    return [Solid([complex(*xy) for xy in shapely.get_coordinates(each)], error) for each in rings]


def body(footprint: Footprint, layer: str) -> list[Solid]:
    """Its courtyard on that side. A part with none counts by a box around its pads and its outline."""
    if (found := courtyard(footprint, layer)) or footprint.layer != layer:
        return found
    if not (pads := [solid for pad in footprint.pads for solid in pad_copper(pad, layer)]):
        return []
    drawn = _drawn_on(footprint, f"{layer[:1]}.Fab", f"{layer[:1]}.SilkS")
    along = footprint.pose.along
    unturned = (each.moved(0, 1 / along) for each in [*pads, *(s for path in drawn for s in stroke(path, 0))])
    return [box(*bounds(unturned)).moved(0, along)]


def _drawn_on(footprint: Footprint, *layers: str) -> Iterator[Path]:
    nodes = (node for node in footprint.node.all(*DRAWN) if any(map(node.mentions, layers)))
    return filter(None, (path_of(node, footprint.pose) for node in nodes))


def _ring(solid: Solid) -> Path:
    (first, *rest), radius = solid.points, solid.radius
    if not rest:
        return circle(first, radius)
    if not radius:
        return polyline(list(solid.points), closed=True)
    along = cmath.rect(1, cmath.phase(rest[0] - first))
    low, high = bounds([solid.moved(0, 1 / along)])
    return rectangle(along * (low + high) / 2, (high - low) / 2, along, radius)


def _rounded(pose: Pose, size: complex) -> Solid:
    radius = min(size.real, size.imag) / 2
    reach = pose.along * (size / 2 - radius * (1 + 1j))
    return Solid([pose.origin - reach, pose.origin + reach] if reach else [pose.origin], radius)


def _text(node: Node, pose: Pose) -> list[Solid]:
    """A box that holds it, however it is justified."""
    words = node.words[node.name != "gr_text" :]
    if not words or "hide" in words[1:] or "yes" in node.words_of("hide"):
        return []
    height, width, *_ = [*(each for size in node.within("size") for each in size.numbers(2)), 1.5, 1.5]
    rows, justify = words[0].split("\\n"), {word for each in node.within("justify") for word in each.words}
    half = complex(
        max(map(len, rows)) * width * _LETTER[0] / (1 if justify & {"left", "right"} else 2),
        len(rows) * height * _LETTER[1] / (1 if justify & {"top", "bottom"} else 2),
    )
    at = node.child("at")
    return [box(-half, half).moved(pose.place(at), Pose(0, [*at.numbers(2), 0.0][2]).along)]


def _error(path: Path) -> float:
    return ARC_ERROR * any(edge.sweep for edge in path)
