"""Files that are sent by mistake: what each seems to be, and what to send instead."""

import re

from mimoplace.files.incoming import File, refusal

_BY_BYTES = {
    b"PK\x03\x04": "This is a workbook or an archive. Save the sheet as CSV, or unpack the file.",
    b"\xd0\xcf\x11\xe0": "This is an old Excel workbook or an Altium document. Save the sheet as CSV; from "
    "Altium, export a pick and place file or a DXF outline.",
    b"\x1f\x8b": "This file is compressed. Unpack it.",
    b"%PDF": "This is a PDF document. Save its table as CSV.",
    b"\x89PNG": "This is a picture. Give the positions as CSV, or the outline as DXF.",
    b"\xff\xd8\xff": "This is a picture. Give the positions as CSV, or the outline as DXF.",
    b"\x93NUMPY": "This is a NumPy array. Save it as text, with numpy.savetxt.",
    b"AC10": "This is a DWG drawing. Save it as DXF.",
    b"MATLAB 7.3": "This is a MATLAB 7.3 file. Save it with the option -v7.",
}
_BY_TEXT = {
    r"--\S+\ncontent-disposition:": "This is a multipart form upload. Send the file itself as the body: with "
    "curl, use --data-binary @FILE instead of -F.",
    r"\((?:kicad_sch|kicad_symbol_lib|footprint|module)\b": "This is a KiCad schematic or library part. Give "
    "the board: the .kicad_pcb file.",
    r"<\?xml(?s:.{0,300})<eagle": "This is an Eagle design. Export its positions with mountsmd.ulp, or its "
    "outline as DXF.",
    r"<(?:\?xml|!doctype|html|svg)": "This is XML or a web page. Give positions as CSV, an outline as DXF.",
    r"g04 |%(?:fs[lt]a|tf\.|mo(?:mm|in)\*)": "This is a Gerber file. Export positions, or a DXF outline.",
    r"iso-10303-21": "This is a STEP model. Export the board's outline as DXF.",
    r"(?:!.*\n)*+# *[kmg]?hz +[syz] ": "This is a Touchstone file, which has no positions and no pattern.",
    r"@?[\w./\\:~-]+\.[a-z_]{3,9}\s*\Z": "This is the name of a file. Send its content: with curl, use "
    "--data-binary @FILE.",
}


def refuse_foreign(file: File) -> None:
    if not file.raw or file.raw.isspace():
        raise refusal("The request is empty. Send a JSON object or a layout file.")
    for start, advice in _BY_BYTES.items():
        if file.raw.startswith(start) and (start != b"AC10" or b"\0" in file.raw[:20]):
            raise refusal(advice)
    for sign, advice in _BY_TEXT.items():
        if re.match(sign, file.head[:4000].lstrip(), re.IGNORECASE):
            raise refusal(advice)
