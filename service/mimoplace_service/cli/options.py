"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from mimoplace.hosting import SUFFIXES

Url = Annotated[
    str | None, typer.Option(help="Run on this server, with the key in MIMOPLACE_API_KEY if it needs one.")
]
FILES_HELP = f"The suffix gives the format: {SUFFIXES}."
ExportPaths = Annotated[
    list[Path] | None,
    typer.Option("--export", metavar="FILE", help=f"Also write this file; may be repeated. {FILES_HELP}"),
]
ExportSide = Annotated[
    Literal["tx", "rx", "virtual"] | None,
    typer.Option(help="Export one array alone.", show_default="TX and RX; virtual for HFSS, CST and MATLAB"),
]
PatternFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="The elements' pattern: an HFSS report, .ffd, .ffs, or angles and gains."
    ),
]
Boresight = Annotated[
    Literal["x", "y", "z"] | None,
    typer.Option(
        help="For three coordinates, or a pattern over the sphere: the axis that the antennas look along."
    ),
]
AzimuthPhi = Annotated[
    int | None,
    typer.Option(
        metavar="0|90", help="The phi of the pattern's azimuth cut. 90 swaps the two cuts.", show_default="0"
    ),
]
Layer = Annotated[str | None, typer.Option(help="DXF: the layer of the outline.")]
ExportFrequency = Annotated[
    float | None, typer.Option(help="Gives real lengths to exports of a layout in wavelengths, such as 77e9.")
]
Populated = Annotated[
    bool,
    typer.Option(
        "--populated",
        help="Read the KiCad board whole: its parts, copper, chips, pins and the antennas' size. A "
        ".kicad_pcb export is then that board, with its antennas moved and their lines drawn.",
    ),
]
TxPrefix = Annotated[str, typer.Option(help="The TX antennas' references, less their number.")]
RxPrefix = Annotated[str, typer.Option(help="The same for the RX antennas.")]
TxNames = Annotated[
    str | None, typer.Option(metavar="NAMES", help="The TX antennas by reference or value, as in AE5,AE6.")
]
RxNames = Annotated[
    str | None, typer.Option(metavar="NAMES", help="The same for the RX. AE1-AE4 is a range.")
]
PhaseCentre = Annotated[
    str | None,
    typer.Option(
        metavar="X,Y", help="In mm from an unturned footprint's origin to its phase centre, y upwards."
    ),
]
