"""The map that HFSS writes beside its element patterns: each port's name, its `.ffd` and its position."""

import re
from dataclasses import replace

from mimoplace.files.formats.tables.lengths import read_positions
from mimoplace.files.formats.tables.table import read_table
from mimoplace.files.incoming import Fields, File, fault, refusal
from mimoplace.files.steps import parts
from mimoplace.files.steps.cells import COMMENT
from mimoplace.files.steps.far_fields import MAP_TITLES
from mimoplace.files.steps.layouts import layout_fields
from mimoplace.report.warnings import files as warnings


def recognises(file: File) -> bool:
    return bool(MAP_TITLES.search(file.head))


def read(file: File) -> Fields:
    """One array, unless the ports' names tell TX from RX."""
    if file.options.phase_centre:
        raise refusal("A map of element patterns has no footprints. Leave phase_centre out.")
    table = read_table(replace(file, raw="\n".join(_as_table(file)).encode()))
    named = file.options.names_antennas or any(
        re.match(r"(?i)[tr]x[_-]?[0-9]", row.ref) for row in table.rows
    )
    tx, rx = parts.pick(file, table.rows, all_antennas=True) if named else ([], table.rows)
    if len(tx + rx) < 2:
        raise refusal(
            "This map of element patterns has fewer than two ports. Export those of the whole array."
        )
    unit, points = read_positions(file, table, tx + rx)
    if all(point == points[0] for point in points):
        raise refusal(
            "All ports of this map have the same position. Give the antennas' positions as a table."
        )
    fields = layout_fields(file, unit, points[: len(tx)], points[len(tx) :], "z")
    file.warnings.append(warnings.ELEMENT_FILES)
    return fields


def _as_table(file: File) -> list[str]:
    """The same lines with one word for the port, less its mode, and none for the file."""
    lines = list(file.lines)
    header = next(place for place, text in enumerate(lines) if MAP_TITLES.match(text))
    lines[header] = MAP_TITLES.sub("name", lines[header]).replace("\t", " ")
    for place in range(header + 1, len(lines)):
        if (words := lines[place].split()) and not COMMENT.match(lines[place].lstrip()):
            if len(words) < 5:
                raise fault(
                    place + 1, "A port needs its name, its file, and x, y and z. Export the map again."
                )
            port = re.sub(r":[0-9]+$", "", words[0].strip('"'))
            lines[place] = " ".join([port, *words[-3:]])
    return lines
