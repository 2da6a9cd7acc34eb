"""`read`: the request fields that a file holds."""

import os
from pathlib import Path
from typing import Any

from mimoplace.files.formats import reader_of
from mimoplace.files.formats.foreign import refuse_foreign
from mimoplace.files.formats.responses import archive
from mimoplace.files.formats.responses.merging import options_for, with_responses
from mimoplace.files.incoming import Content, CountCheck, Fields, File, read_bytes, refusal
from mimoplace.files.options import FileOptions
from mimoplace.radar_terms import wavelength_in
from mimoplace.schema.evaluation import EvaluationRequest
from mimoplace.schema.parsing import parse

_FIELD_OF = {"layout": "tx", "board": "board", "pattern": "pattern"}
_ADVICE = {
    "layout": "has no antennas. Give a file of positions; a pattern goes with --pattern, or to /v1/imports.",
    "board": "has no board outline. Give a .kicad_pcb or a DXF file.",
    "pattern": "has no element pattern. Give an .ffd or .ffs file, or a table of angle and gain_db.",
}


def read(path: str | os.PathLike[str], **options: Any) -> dict[str, Any]:
    """The request fields that a file holds, and `warnings`. Its content tells its format.

    A layout gives `unit`, `tx` and `rx`; a board `unit`, `board` and `keep_out`; and an element pattern
    `pattern`, which belongs in a request's `tx` and `rx`. Any may give `frequency_hz`, and a TI file
    `fov_deg`. Lengths from CAD files are in mm, with y upwards.

    With `populated=True`, a KiCad board gives the fields of a placement: `board`; `keep_out` with the parts,
    holes and copper that are in the way; `chips` with their pins; and `tx` and `rx` with `count` and
    `element_size`, and with `feed_edges` unless they are fed from the bottom.

    Far fields with their phases give `responses` in `tx` and `rx`: a chamber's table, or a folder or a ZIP
    archive with a file for each port. HFSS's map finds its own files, and gives `positions` too.

    Args:
        path: The file, or a folder of far fields.
        options: What the file does not say itself: `unit`, `frequency_hz`, `fov_deg`, `tx`, `rx`,
            `tx_prefix`, `rx_prefix`, `phase_centre`, `boresight`, `azimuth_phi_deg`, `layer` and `populated`.
            And `layout`: an evaluation request, which is then returned with the file's responses added.

    Raises:
        InvalidRequestError: The file cannot be read, or could be misread; the message names the line.
    """
    raw = archive.packed(Path(path)) or read_bytes(Path(path))
    if (layout := options.pop("layout", None)) is None:
        return read_fields(raw, parse(FileOptions, options))
    layout = layout if isinstance(layout, dict) else parse(EvaluationRequest, layout).model_dump(mode="json")
    return with_responses(layout, read_fields(raw, parse(FileOptions, options_for(layout) | options)))


def read_fields(
    raw: bytes, options: FileOptions, wanted: Content | None = None, check_count: CountCheck | None = None
) -> Fields:
    """`read`, from bytes. A file that lacks what is `wanted` is refused."""
    file = File(raw, options, wanted, check_count) if check_count else File(raw, options, wanted)
    wavelength_in("wavelength", options.frequency_hz)  # refuses a figure meant as GHz
    if not archive.recognises(file):
        refuse_foreign(file)
    reader = reader_of(file)
    fields = reader.read(file)
    if wanted and _FIELD_OF[wanted] not in fields:
        raise refusal(f"This file is {reader.what}, and {_ADVICE[wanted]}")
    given = {name: value for name, value in options.request_fields().items() if name != "unit"}
    return {**fields, **given, "warnings": file.warnings}
