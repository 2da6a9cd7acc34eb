"""Reads the antennas, the outline, the holes and the rule areas of a `.kicad_pcb`, from version 6 on."""

from collections.abc import Sequence

import numpy as np

from mimoplace.files.formats.kicad import antennas, populated, solids
from mimoplace.files.formats.kicad.document import NO_OUTLINE, Document
from mimoplace.files.formats.kicad.footprints import Footprint
from mimoplace.files.incoming import Fields, File, refusal
from mimoplace.files.steps import parts
from mimoplace.files.steps.layouts import layout_and_board, layout_fields
from mimoplace.files.steps.outlines import board_fields, onto_edges
from mimoplace.report.warnings import files as warnings

_ROUNDING = 2e-6  # mm; KiCad holds whole nanometres


def read(file: File) -> Fields:
    document = Document.of(file)
    if file.options.populated:
        return populated.read(document)
    fields = layout_and_board(file, lambda: _layout(file, document.footprints), lambda: _board(document))
    if "board" not in fields and (file.wanted == "board" or not {"tx", "keep_out"} & fields.keys()):
        raise refusal(NO_OUTLINE)
    return onto_edges(fields, _ROUNDING)


def _layout(file: File, footprints: Sequence[Footprint]) -> Fields:
    asked = file.wanted == "layout" or file.options.names_antennas
    if not (asked or any(parts.looks_like_antenna(each.part) for each in footprints)):
        return {}
    tx, rx = antennas.pick(file, footprints)
    picked = tx + rx
    offsets = parts.phase_centres(
        file, [each.part for each in picked], [each.pose.rotation for each in picked]
    )
    centres = np.add([each.pose.origin for each in picked], offsets).round(9)
    xy = np.column_stack([centres.real, centres.imag]).tolist()
    return layout_fields(file, "mm", xy[: len(tx)], xy[len(tx) :])


def _board(document: Document) -> Fields:
    file, footprints = document.file, document.footprints
    # The rule areas and the holes of the radar's own antennas move with them.
    own = set(antennas.of_the_radar(file, footprints))
    layer = "B.Cu" if own and all(each.part.on_bottom for each in own) else "F.Cu"
    others = [each for each in footprints if each not in own]
    drilled = [pad for each in others for pad in each.pads if pad.drilled]
    holes = [ring for pad in drilled for ring in solids.pad_outlines(pad, layer)]
    fields = board_fields(
        file, document.edge_cuts(), holes, document.rule_areas(layer, own, {"footprints", "pads"})
    )
    if "board" not in fields:
        # Holes alone do not make a board.
        return fields if own or any(document.zones(own)) else {}
    unsure = [
        each for each in footprints if parts.looks_like_antenna(each.part) and not parts.has_role(each.part)
    ]
    if not file.options.names_antennas:
        for moves in (False, True):
            if names := [each.part.ref for each in unsure if (each in own) == moves and _takes_room(each)]:
                file.warnings.append(warnings.antennas_room(names, moves))
    # With no other antennas on the board, several of these are the array that is to be placed.
    array = set(unsure if len(unsure) > 1 and not own else ())
    names = [each.part.ref for each in others if each.layer == layer and each not in array]
    if names and (file.wanted == "board" or not own):
        file.warnings.append(warnings.parts_not_avoided(names))
    return fields


def _takes_room(footprint: Footprint) -> bool:
    return any(footprint.node.all("zone")) or any(pad.drilled for pad in footprint.pads)
