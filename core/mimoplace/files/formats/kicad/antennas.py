"""Finds the radar's antennas on a KiCad board. Each is a footprint, or some pads of one."""

import dataclasses
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from mimoplace.errors import InvalidRequestError
from mimoplace.files.formats.kicad.footprints import Footprint, Pad, is_on
from mimoplace.files.formats.kicad.shapes import Pose
from mimoplace.files.incoming import File
from mimoplace.files.steps import parts
from mimoplace.files.steps.parts import Part
from mimoplace.report.warnings import files as warnings

GROUND = re.compile(r"GND|GROUND|VSS", re.IGNORECASE)
_POLARITY = re.compile(r"(?:_[PN]|(?<=[0-9])[PN]|[+-])$")
_SIDE = re.compile(r"(?<![a-z])[tr]x(?![a-z])", re.IGNORECASE)
_LEAST_ARRAY = 3  # a radio may have two antennas of one kind


class Antenna(NamedTuple):
    part: Part
    footprint: Footprint
    pose: Pose
    pads: Sequence[Pad] = ()
    """Its own, if it is not the whole footprint."""


def pick(file: File, footprints: Sequence[Footprint]) -> tuple[list[Antenna], list[Antenna]]:
    """The TX and the RX, in channel order."""
    names = {name.strip().lower() for name in f"{file.options.tx or ''},{file.options.rx or ''}".split(",")}
    split = {name.rpartition(".")[0] for name in names if "." in name}
    found: dict[Part, Antenna] = {}
    for footprint in footprints:
        numbered: dict[str, list[Pad]] = {}
        for pad in footprint.pads if footprint.part.ref.lower() in split else ():
            if f"{footprint.part.ref}.{pad.number}".lower() in names:
                numbered.setdefault(pad.number, []).append(pad)
        named = [_of_pads(footprint, pads) for pads in numbered.values()]
        found |= {each.part: each for each in named or [Antenna(footprint.part, footprint, footprint.pose)]}
    sides = [[found[part] for part in side] for side in parts.pick(file, list(found))]
    chosen = {each.footprint for side in sides for each in side}
    users = Counter(net for each in chosen for net in {pad.net for pad in each.pads} - {""})
    common = {net for net, count in users.items() if count > 1}  # a ground, whatever it is called
    tx, rx = ([each for antenna in side for each in _elements(file, antenna, common)] for side in sides)
    return tx, rx


def of_the_radar(file: File, footprints: Sequence[Footprint]) -> list[Footprint]:
    """Those that a placement replaces, as far as the file tells. AE1 may as well be a radio's antenna."""
    try:
        tx, rx = pick(dataclasses.replace(file, warnings=[]), footprints)
    except InvalidRequestError:
        likely = [each for each in footprints if parts.looks_like_antenna(each.part)]
        kinds = Counter(each.part.cells["package"] for each in likely)
        return [
            each
            for each in likely
            if parts.has_role(each.part)
            or _SIDE.search(package := each.part.cells["package"])
            or kinds[package] >= _LEAST_ARRAY
        ]
    return list(dict.fromkeys(each.footprint for each in tx + rx))


def _elements(file: File, antenna: Antenna, common: set[str]) -> list[Antenna]:
    """A footprint is an array if it has equal copper on several signals."""
    footprint = antenna.footprint
    if antenna.part is not footprint.part or len(signals := _signals(footprint, common)) < 2:
        return [antenna]
    elements = [_of_pads(footprint, pads) for pads in signals]
    names = [each.part.ref for each in elements]
    kinds = {
        tuple(sorted((pad.shape, *sorted((pad.size.real, pad.size.imag))) for pad in pads))
        for pads in signals
    }
    if len(kinds) > 1 or file.options.phase_centre:
        file.warnings.append(warnings.pads_as_one_antenna(footprint.part.ref, names))
        return [antenna]
    file.warnings.append(warnings.pads_as_antennas(footprint.part.ref, names))
    return elements


def _signals(footprint: Footprint, common: set[str]) -> list[list[Pad]]:
    """The pads of each net or differential pair, or where there are no nets, of each number."""
    pads = [
        pad
        for pad in footprint.pads
        if pad.number
        and is_on(pad.node, footprint.layer)
        and not (GROUND.search(pad.net) or pad.net in common)
    ]
    wired = [pad for pad in pads if pad.net]
    groups: dict[str, list[Pad]] = {}
    for pad in sorted(wired or pads, key=lambda pad: parts.natural(pad.number)):
        groups.setdefault(_POLARITY.sub("", pad.net) or pad.number, []).append(pad)
    return list(groups.values())


def _of_pads(footprint: Footprint, pads: Sequence[Pad]) -> Antenna:
    """At the centre of their copper."""
    areas = [abs(pad.size.real * pad.size.imag) or 1e-12 for pad in pads]
    centre = sum(pad.centre * area for pad, area in zip(pads, areas, strict=True)) / sum(areas)
    part = Part(pads[0].node.line, {"ref": f"{footprint.part.ref}.{pads[0].number}", "side": footprint.layer})
    return Antenna(part, footprint, Pose(centre, pads[0].pose.rotation), pads)
