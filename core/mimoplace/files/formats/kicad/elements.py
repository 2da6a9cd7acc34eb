"""An antenna as a piece of hardware: the room that it takes, and where it is fed. In mm, with y upwards."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import shapely

from mimoplace.board.pins import OUTWARDS
from mimoplace.files.formats.kicad import solids
from mimoplace.files.formats.kicad.antennas import GROUND, Antenna
from mimoplace.files.formats.kicad.document import Document, banned
from mimoplace.files.formats.kicad.footprints import CLEARANCE, Pad, is_on
from mimoplace.files.formats.kicad.syntax import Node
from mimoplace.files.incoming import fault
from mimoplace.files.steps import parts
from mimoplace.files.steps.obstacles import Solid, bounds, box, united
from mimoplace.report.warnings import files as warnings

GAP = CLEARANCE / 2
"""Kept around an antenna's copper and around any other."""
SUPPLY = 8
"""A net with this many pads of other parts is a supply or a ground, and no feed."""
_SET_BACK = 0.5  # the depth at which an end counts as twice as wide
_FLUSH = 0.02  # copper that ends within this of an edge ends at it


@dataclass(frozen=True, eq=False)
class Element:
    antenna: Antenna
    feeds: Sequence[Pad]
    """Its pads on nets that no other antenna has."""
    signal: Sequence[Solid]
    """The copper that its line may end on."""
    ground: Sequence[Solid]
    """Its pads on other nets, which its line must not touch."""
    copper: Sequence[Solid]
    beneath: Sequence[Solid]
    """Its holes, and its copper on other layers."""
    room: Solid
    """A box around its courtyard, its copper and its rule areas."""
    way: complex
    """Out of its fed edge."""
    phase_centre: complex
    centre: complex
    """What a position names: the phase centre, moved sideways if the feed is not in line with that."""

    @property
    def name(self) -> str:
        return self.antenna.part.ref[:40]

    @property
    def half(self) -> complex:
        """Of the least box around `centre` that holds `room`."""
        spokes = [corner - self.centre for corner in self.room.points]
        return complex(max(abs(each.real) for each in spokes), max(abs(each.imag) for each in spokes))


class _Tip(NamedTuple):
    """Where a piece of copper ends, in one direction."""

    reach: float
    low: float
    high: float


def elements_of(document: Document, sides: Sequence[Sequence[Antenna]]) -> list[list[Element]]:
    """For the TX and for the RX."""
    shared = Counter(net for side in sides for each in side for net in {pad.net for pad in _pads(each)})
    found = [[_element(document, each, shared) for each in side] for side in sides]
    file, everyone = document.file, [each for side in found for each in side]
    if not file.options.phase_centre and (
        names := [each.name for each in everyone if each.phase_centre != each.antenna.pose.origin]
    ):
        file.warnings.append(warnings.origin_off_centre(names))
    if names := [each.name for each in everyone if each.centre != each.phase_centre]:
        file.warnings.append(warnings.fed_off_centre(names))
    if names := [each.name for each in everyone if any(pad.pose.rotation % 90 for pad in each.feeds)]:
        file.warnings.append(warnings.slanted_antennas(names))
    return found


def ways_of(side: Sequence[Element]) -> list[complex]:
    """Out of the edges at which a side is fed: the commonest, and the opposite one if any has that."""
    counted = Counter(each.way for each in side)
    way = counted.most_common(1)[0][0]
    return [each for each in OUTWARDS.values() if each in (way, -way) and each in counted]


def entry(signal: Sequence[Solid], start: complex, way: complex) -> complex | None:
    """The first point of the copper that is met from `start`, going against `way`."""
    far = start - way * 1e4
    met = united(signal) & shapely.LineString([(start.real, start.imag), (far.real, far.imag)])
    return min(
        (complex(*xy) for xy in shapely.get_coordinates(met)), key=lambda at: abs(at - start), default=None
    )


def _pads(antenna: Antenna) -> Sequence[Pad]:
    return antenna.pads or antenna.footprint.pads


def _others(node: Node, layer: str) -> list[str]:
    """The other copper layers that it is on."""
    return [each for each in node.words_of("layer", "layers") if each.endswith(".Cu") and each != layer]


def _element(document: Document, antenna: Antenna, shared: Counter[str]) -> Element:
    footprint, layer = antenna.footprint, antenna.footprint.layer
    pads = [pad for pad in _pads(antenna) if is_on(pad.node, layer)]
    own = [pad for pad in pads if pad.net and shared[pad.net] == 1]
    own = [pad for pad in own if sum(part is not footprint for part, _ in document.nets[pad.net]) < SUPPLY]
    feeds = [pad for pad in own if not GROUND.search(pad.net)] or own
    copper = [
        solid for pad in _pads(antenna) for solid in solids.pad_copper(pad, layer) + solids.pad_hole(pad)
    ]
    beneath = [solid for pad in _pads(antenna) for solid in solids.pad_hole(pad)]
    for pad in _pads(antenna):
        beneath += (solid for other in _others(pad.node, layer) for solid in solids.pad_copper(pad, other))
    around = []
    if not antenna.pads:
        for node in (each for each in footprint.node.children if each.name not in ("pad", "zone")):
            copper += solids.artwork(node, footprint.pose, layer) or []
            for other in _others(node, layer):
                beneath += solids.artwork(node, footprint.pose, other) or []
        around = solids.courtyard(footprint, layer)
        for zone, pose in document.zones_of(footprint):
            if is_on(zone, layer) and banned(zone) != {"copperpour"}:
                (around if banned(zone) else copper).extend(solids.zone_area(zone, pose))
    if not copper + around:
        raise fault(
            antenna.part.line,
            f"{antenna.part.ref[:40]} has no copper and no courtyard, so its size is unknown. Draw either.",
        )
    signal = [solid for pad in feeds or pads for solid in solids.pad_copper(pad, layer)]
    foreign = [pad for pad in pads if feeds and pad.net and pad not in feeds]
    ground = [solid for pad in foreign for solid in solids.pad_copper(pad, layer)]
    phase_centre = antenna.pose.origin
    if document.file.options.phase_centre:
        phase_centre += parts.phase_centres(document.file, [antenna.part], [antenna.pose.rotation])[0]
    else:
        phase_centre = _likely_centre(phase_centre, copper, around)
    way, aside = _feed(signal, copper, phase_centre, -1j * antenna.pose.along)
    gap = GAP + max(map(footprint.margin, pads), default=0)
    gaps = [
        solid.moved(gap * each) for each in OUTWARDS.values() if each != way for solid in copper + beneath
    ]
    room = box(*bounds(around + gaps))
    centre = phase_centre + 1j * way * aside
    return Element(antenna, feeds, signal, ground, copper, beneath, room, way, phase_centre, centre)


def _likely_centre(origin: complex, copper: Sequence[Solid], around: Sequence[Solid]) -> complex:
    """The origin, unless that is far from the bulk of the copper, as the end of a feed is."""
    (low, high), bulk = bounds([*copper, *around]), complex(*united(copper or around).centroid.coords[0])
    for point, share in ((origin, 0.25), ((low + high) / 2, 0.05)):
        offset, most = point - bulk, share * (high - low)
        if abs(offset.real) <= most.real and abs(offset.imag) <= most.imag:
            return point
    return bulk


def _feed(
    signal: Sequence[Solid], copper: Sequence[Solid], centre: complex, usual: complex
) -> tuple[complex, float]:
    """The way out of the fed edge, and how far anticlockwise of `centre` the feed lies along that edge.

    The feed is the narrowest end of a pad that a line can reach. An end counts as wider if it lies back from
    the copper's edge, off the centre line, or on the flank of a column. A plain patch has no narrow end, and
    is fed in the `usual` way.
    """
    options = []
    for way in OUTWARDS.values() if signal else ():
        low, high = bounds(each.moved(-centre / way, 1 / way) for each in copper)
        depth, breadth = (high - low).real, (high - low).imag
        for tip in (_tip(each.moved(-centre / way, 1 / way)) for each in signal):
            aside = 0.0 if tip.low < 0 < tip.high else (tip.low + tip.high) / 2
            width, back = tip.high - tip.low, high.real - tip.reach
            weight = (1 + back / _SET_BACK) * (2 if aside else 1) * (3 if breadth > 2 * depth else 1)
            rank = round(width * weight, 3) if width < breadth / 2 else math.inf
            options.append(((rank, round(back, 3), abs(way - usual)), way, aside, tip.reach))
    for _, way, aside, reach in sorted(options, key=lambda option: option[0]):
        met = entry(signal, centre + way * complex(1e3, aside), way)
        if met is not None and ((met - centre) / way).real <= reach + _FLUSH:
            return way, aside
    return min(OUTWARDS.values(), key=lambda way: abs(way - usual)), 0.0


def _tip(solid: Solid) -> _Tip:
    """Along x."""
    reach = max(point.real for point in solid.points)
    across = [point.imag for point in solid.points if point.real > reach - 1e-4]
    if len(across) == 1 and len(solid.points) > 2:  # a corner is no narrow end
        across = [point.imag for point in solid.points]
    return _Tip(reach + solid.radius, min(across) - solid.radius, max(across) + solid.radius)
