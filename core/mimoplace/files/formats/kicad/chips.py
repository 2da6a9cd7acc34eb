"""Follows each antenna's net to its pin, and gives the chips their bodies. In mm, with y upwards."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from mimoplace.files.formats.kicad import solids
from mimoplace.files.formats.kicad.antennas import GROUND
from mimoplace.files.formats.kicad.document import Document
from mimoplace.files.formats.kicad.elements import GAP, SUPPLY, Element
from mimoplace.files.formats.kicad.footprints import Footprint, Pad, is_on
from mimoplace.files.incoming import refusal
from mimoplace.files.steps.obstacles import Index, Solid, bounds, box
from mimoplace.files.steps.parts import natural
from mimoplace.report.warnings import files as warnings

_MOST_IN_SERIES = 4
_BESIDE = 3.0  # mm from a chip, within which a part in series counts as a piece of it


class Pin(NamedTuple):
    """Where an antenna's line starts."""

    pad: Pad
    chain: list[Footprint]
    """The pad's own part, then any that are in series with that, up to the chip."""


class Chip(NamedTuple):
    footprint: Footprint
    members: set[Footprint]
    """With the parts in series that lie beside it."""
    body: Solid
    pins: dict[Element, Pin]


def pins_of(document: Document, elements: Sequence[Element]) -> dict[Element, Pin]:
    """Raises `InvalidRequestError` unless each antenna has a pin of its own on its own layer."""
    own, pins, others = {each.antenna.footprint for each in elements}, {}, []
    for element in elements:
        nets = {pad.net for pad in element.feeds}
        ends = [end for net in sorted(nets) for end in document.nets[net] if end[0] not in own]
        if not ends:
            raise refusal(
                f"No net leads from {element.name} alone to another part. Give each antenna a net of its own "
                "to a pin, and update the board from the schematic."
            )
        if len({pad.net for _, pad in ends}) > 1:
            raise refusal(
                f"{element.name} is fed by several nets ({warnings.listed(sorted(nets))}), but only one line "
                "can be drawn to an antenna."
            )
        layer = element.antenna.footprint.layer
        found = [Pin(pad, _chain(document, footprint, pad, own)) for footprint, pad in ends]
        pin = max(
            found, key=lambda pin: (len(pin.chain[-1].pads), is_on(pin.pad.node, layer), -len(pin.chain))
        )
        if not is_on(pin.pad.node, layer):
            raise refusal(
                f"{pin.chain[0].part.ref[:40]} feeds {element.name} from the other side of the board, but "
                "lines stay on the antennas' layer. Bring each feed through in a part with a plated pad, in "
                "series."
            )
        pins[element] = pin
        others += [footprint.part.ref for footprint, _ in ends if footprint is not pin.chain[0]]
    if others:
        document.file.warnings.append(warnings.not_joined(sorted(set(others), key=natural)))
    return pins


def chips_of(document: Document, pins: dict[Element, Pin], layer: str) -> list[Chip]:
    """In the order of their references. A part in series that lies further off stands for a chip itself."""
    groups: dict[Footprint, dict[Element, Pin]] = {}
    for element, pin in pins.items():
        first, last = (_room(each, layer) for each in (pin.chain[0], pin.chain[-1]))
        owner = pin.chain[-1] if Index(last).touching(first, _BESIDE) else pin.chain[0]
        groups.setdefault(owner, {})[element] = pin
    chips = []
    for owner in sorted(groups, key=lambda each: natural(each.part.ref)):
        members = {owner, *(pin.chain[0] for pin in groups[owner].values())}
        body = box(*bounds(solid for each in members for solid in _room(each, layer)))
        chips.append(Chip(owner, members, body, groups[owner]))
    if names := {pin.chain[0].part.ref for pin in pins.values() if pin.chain[1:]}:
        document.file.warnings.append(warnings.in_series(sorted(names, key=natural)))
    if names := {each.footprint.part.ref for each in chips if each.footprint.pose.rotation % 90}:
        document.file.warnings.append(warnings.slanted_chips(sorted(names, key=natural)))
    return chips


def _room(footprint: Footprint, layer: str) -> list[Solid]:
    copper = [solid for pad in footprint.pads for solid in solids.pad_copper(pad, layer)]
    return solids.body(footprint, layer) + [each._replace(radius=each.radius + GAP) for each in copper]


def _chain(document: Document, part: Footprint, pad: Pad, antennas: Collection[Footprint]) -> list[Footprint]:
    """From `part` on through parts with two nets. One that leads to ground is not in series."""
    chain, net = [part], pad.net
    while (
        len(chain) <= _MOST_IN_SERIES and len(nets := {each.net for each in chain[-1].pads} - {net, ""}) == 1
    ):
        net = nets.pop()
        beyond = [each for each, _ in document.nets[net] if each not in chain]
        if GROUND.search(net) or not 0 < len(beyond) < SUPPLY or any(each in antennas for each in beyond):
            break
        chain.append(
            max(beyond, key=lambda each: (len(each.pads), not any(GROUND.search(p.net) for p in each.pads)))
        )
    return chain
