"""The fields of a request for a populated board: what is in the way, the chips, and the antennas."""

from collections.abc import Sequence

from mimoplace.board import pins as exits
from mimoplace.errors import InvalidRequestError
from mimoplace.files.formats.kicad import antennas
from mimoplace.files.formats.kicad.chips import Chip, chips_of, pins_of
from mimoplace.files.formats.kicad.document import Document
from mimoplace.files.formats.kicad.elements import GAP, Element, elements_of, ways_of
from mimoplace.files.formats.kicad.surroundings import Surroundings, pad_name
from mimoplace.files.incoming import Fields
from mimoplace.files.steps.obstacles import Index, Solid, bounds, keep_outs, united
from mimoplace.files.steps.outlines import straight_shape, without_holes
from mimoplace.report.design import REAL_SIDES
from mimoplace.report.warnings import files as warnings
from mimoplace.schema.board import Hardware
from mimoplace.schema.parsing import parse

_THINNEST = 0.05  # mm; half the width of any line that can be etched
_CLOSE = 0.3  # mm; half of a usual line, and the usual clearance
_TIGHT = 0.5  # mm around the way out of a pin, in which copper counts at its true size
_EXIT = 1.5  # mm around the way out of a pin, in which no gap is closed


def read(document: Document) -> Fields:
    """With the antennas' `positions` if a layout is wanted, and otherwise with their `count`."""
    file, notes = document.file, document.file.warnings
    sides: list[list[Element]] = []
    try:
        sides = elements_of(document, antennas.pick(file, document.footprints))
    except InvalidRequestError as error:
        if file.wanted == "layout" or file.options.names_antennas:
            raise
        notes.append(warnings.unread("antennas were", error.errors[0].detail))
    elements = [each for side in sides for each in side]
    try:
        pins = pins_of(document, elements)
    except InvalidRequestError as error:
        pins = {}
        notes.append(warnings.unread("chips were", error.errors[0].detail))
    if arrays := {each.antenna.footprint.part.ref for each in elements if each.antenna.pads}:
        notes.append(warnings.one_footprint(sorted(arrays)))
    around = Surroundings(document, elements, [pin.pad.centre for pin in pins.values()])
    chips = chips_of(document, pins, around.layer)
    notes += around.warnings()
    fields: Fields = {"unit": "mm", **around.fields}
    if chips:
        fields["chips"] = [_chip(chip, sides) for chip in chips]
    for name, side in zip(REAL_SIDES, sides, strict=False):
        file.check_count(name, len(side))
        amount = (
            {"positions": [_xy(each.centre) for each in side]}
            if file.wanted == "layout"
            else {"count": len(side)}
        )
        fields[name] = amount | _side(side)
    fields["keep_out"] += _in_the_way(around, fields, chips, elements, notes)
    return fields


def _side(side: Sequence[Element]) -> Fields:
    """An antenna that lies across the others will be turned to match them."""
    ways = ways_of(side)
    halves = [each.half * (1 if each.way in ways else 1j) for each in side]
    size = 2 * complex(max(abs(each.real) for each in halves), max(abs(each.imag) for each in halves))
    edges = [edge for edge, way in exits.OUTWARDS.items() if way in ways]
    return {"element_size": _xy(size)} | ({} if edges == ["bottom"] else {"feed_edges": edges})


def _chip(chip: Chip, sides: Sequence[Sequence[Element]]) -> Fields:
    """Its pins are in the order of their antennas."""
    low, high = bounds([chip.body])
    at = complex(*_xy((low + high) / 2))
    name = "".join(filter(str.isprintable, chip.footprint.part.ref))[:200]
    fields: Fields = {"name": name or "Chip", "at": _xy(at), "size": _xy(high - low)}
    for name, side in zip(REAL_SIDES, sides, strict=True):
        pins = [_xy(chip.pins[each].pad.centre - at) for each in side if each in chip.pins]
        fields |= {name: len(pins)} | ({f"{name}_pins": pins} if pins else {})
    return fields


def _in_the_way(
    around: Surroundings, fields: Fields, chips: Sequence[Chip], elements: Sequence[Element], notes: list[str]
) -> list[Fields]:
    pins = [pin for chip in chips for pin in chip.pins.values()]
    own_pads = {pad_name(pin.chain[0], pin.pad.number) for pin in pins}
    members = {each for chip in chips for each in chip.members}
    bodies = [solid for part, body in around.bodies.items() if part not in members for solid in body]
    # A shield lies around the chip, and only its pads are in the way.
    if over := {each.name for each in Index(bodies).touching([Solid([pin.pad.centre]) for pin in pins])}:
        notes.append(warnings.over_the_pins(sorted(over)))
    bodies = [each for each in bodies if each.name not in over]

    hardware = parse(Hardware, {"tx": {}, "rx": {}, "chips": fields.get("chips", [])})
    starts = exits.pins_of(hardware)

    def ways_out(beyond: float, radius: float) -> list[Solid]:
        return [
            Solid([each.at, each.at + (each.depth + beyond) * exits.OUTWARDS[each.edge]], radius)
            for each in starts
        ]

    # What lies under a chip is no keep-out, since lines pass close by it, unless one would run into it.
    blocking = (index := Index(around.copper)).touching(ways_out(0, _THINNEST))
    if blocking := [each for each in blocking if each.name not in own_pads]:
        notes.append(warnings.blocked_pins(list(dict.fromkeys(each.name for each in blocking))))
    near = {each.name for each in index.touching(ways_out(0, _CLOSE))} - own_pads
    if near := near - {each.name for each in blocking}:
        notes.append(warnings.close_to_pins(sorted(near), _CLOSE))
    # What leaves a pin on another layer must not keep the line from leaving it.
    at_pins = set(map(id, Index(around.beneath).touching(ways_out(0, _EXIT))))
    beneath = [each for each in around.beneath if id(each) not in at_pins]
    # The polygon around a ball at a chip's edge would stand out of the body that holds it.
    held = {id(each) for chip in chips for each in index.touching([chip.body]) if _holds(chip.body, each)}
    copper = [
        Solid(each.points, each.radius + GAP) for each in around.copper + beneath if id(each) not in held
    ]
    spared = ways_out(0, _EXIT) + [each.room for each in elements]
    taken = [fields["board"], *fields["keep_out"]]
    # Beside the pins there is no room to spare, and only lines, which keep a clearance of their own.
    tight = ways_out(_EXIT, _TIGHT)
    exempt = united(tight) - united(index.touching(tight, _TIGHT) + Index(bodies).touching(tight, _TIGHT))
    found, gap = keep_outs(bodies + copper, taken, exempt | united([chip.body for chip in chips]), spared)
    if gap:
        notes.append(warnings.merged(len(bodies) + len(copper), len(found), gap))
    return found + [straight_shape(each) for each in without_holes(united(blocking))]


def _holds(body: Solid, copper: Solid) -> bool:
    """With the gap around the copper."""
    (low, high), (start, end) = bounds([body]), bounds([copper])
    return all(min(rim.real, rim.imag) > GAP - 1e-9 for rim in (start - low, high - end))


def _xy(point: complex) -> list[float]:
    return [round(point.real, 6) + 0.0, round(point.imag, 6) + 0.0]
