"""Finds a request's antennas and pins on the board that it is to be exported into. In mm, with y upwards."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from mimoplace.board import pins as request_pins
from mimoplace.files.formats.kicad import antennas, solids
from mimoplace.files.formats.kicad.antennas import Antenna
from mimoplace.files.formats.kicad.chips import Pin, pins_of
from mimoplace.files.formats.kicad.document import Document
from mimoplace.files.formats.kicad.elements import Element, elements_of
from mimoplace.files.formats.kicad.footprints import Footprint, Pad
from mimoplace.files.incoming import File, refusal
from mimoplace.files.steps import parts
from mimoplace.files.steps.obstacles import bounds
from mimoplace.radar_terms import wavelength_in
from mimoplace.report.design import REAL_SIDES
from mimoplace.report.warnings.files import listed
from mimoplace.schema.board import Hardware

MISMATCH = "Give the board that the request was read from, as a populated one."
_ROUNDING = 1e-4


@dataclass(frozen=True)
class Match:
    document: Document
    sides: Sequence[Sequence[Element]]
    ports: Mapping[tuple[int, int, int], tuple[Element, Pin]]
    """By the side, the chip and the number of a request's pin. With `feeds`, no antenna is missing."""

    @classmethod
    def of(cls, file: File, request: Mapping[str, Any]) -> Self:
        """Raises `InvalidRequestError` if no layout for this request could be put on this board."""
        document = Document.of(file)
        if document.root.source is not file.raw:
            raise refusal("This board is not in UTF-8, so KiCad cannot open it. Save it as UTF-8.")
        counts = [request[name].get("count") or len(request[name]["positions"]) for name in REAL_SIDES]
        carrier = request.get("frequency_hz")
        scale = wavelength_in("mm", carrier) / wavelength_in(request["unit"], carrier)
        given = request_pins.pins_of(Hardware(tx={}, rx={}, chips=request.get("chips", [])))
        given = [pin._replace(at=pin.at * scale) for pin in given]

        picked: Sequence[Sequence[Antenna]] = [] if file.options.names_antennas else _fed_by(document, given)
        if list(map(len, picked)) != counts:
            picked = antennas.pick(file, document.footprints)
        everyone = [each for side in picked for each in side]
        footprints = [each.footprint for each in everyone]
        if arrays := {
            each.footprint.part.ref for each in everyone if each.pads or footprints.count(each.footprint) > 1
        }:
            raise refusal(
                f"The antennas of {listed(sorted(arrays))} are pads of one footprint, and cannot be moved "
                "apart. Give each antenna a footprint of its own, or export a new board."
            )
        for name, side, count in zip(REAL_SIDES, picked, counts, strict=True):
            if len(side) != count:
                raise refusal(
                    f"The board has {len(side)} {name.upper()} antennas, and the request {count}. Give the "
                    f"same count, or name those that are to move with {name}."
                )
        sides = elements_of(document, picked)
        if not request.get("feeds"):
            return cls(document, sides, {})
        pins, ports = pins_of(document, [each for side in sides for each in side]), {}
        for number, elements in enumerate(sides):
            for element in elements:
                pin = pins[element]
                port = next(
                    (each for each in given if each.side == number and _holds(pin.pad, each.at)), None
                )
                if port is None:
                    at = pin.pad.centre
                    raise refusal(
                        f"{element.name} is fed from [{at.real:g}, {at.imag:g}] mm, with y upwards, where "
                        f"the request has no {REAL_SIDES[number].upper()} pin. {MISMATCH}"
                    )
                ports[port[:3]] = element, pin
        return cls(document, sides, ports)


def _holds(pad: Pad, point: complex) -> bool:
    return abs(pad.centre - point) <= min(pad.size.real, pad.size.imag) / 2


def _fed_by(document: Document, pins: Sequence[request_pins.Pin]) -> list[list[Antenna]]:
    """The antennas on the nets of these pins, so that they need not be named a second time.

    Only a pad that is exactly at a pin counts: one beside or behind it leads to a part that is no antenna.
    """
    fed: list[list[Antenna]] = [[], []]
    pads = [end for ends in document.nets.values() for end in ends]
    for pin in pins:
        ends = [(part, pad) for part, pad in pads if abs(pad.centre - pin.at) < _ROUNDING]
        others = {part: 0 for chip, pad in ends for part, _ in document.nets[pad.net] if part is not chip}
        likely = [each for each in others if parts.looks_like_antenna(each.part)]
        if likely or (others and len({pad.net for _, pad in ends}) == 1):
            antenna = max(likely or others, key=_span)
            fed[pin.side].append(Antenna(antenna.part, antenna, antenna.pose))
    return fed


def _span(footprint: Footprint) -> float:
    copper = [solid for pad in footprint.pads for solid in solids.pad_copper(pad, footprint.layer)]
    low, high = bounds(copper) if copper else (0j, 0j)
    return abs(high - low)
