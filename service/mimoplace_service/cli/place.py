"""`mimoplace place`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from mimoplace.errors import InvalidRequestError, MimoplaceError
from mimoplace.schema.parsing import parse
from mimoplace_service.cli.options import (
    AzimuthPhi,
    Boresight,
    ExportFrequency,
    ExportPaths,
    ExportSide,
    Layer,
    PatternFile,
    PhaseCentre,
    Populated,
    RxNames,
    RxPrefix,
    TxNames,
    TxPrefix,
    Url,
)
from mimoplace_service.decoding import decode_json
from mimoplace_worker.settings import Settings


def place(
    request: Annotated[Path, typer.Argument(help="A placement request in JSON, or - for standard input.")],
    url: Url = None,
    export: ExportPaths = None,
    side: ExportSide = None,
    frequency_hz: ExportFrequency = None,
    board: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take the outline and the keep-outs from a .kicad_pcb or a DXF."),
    ] = None,
    populated: Populated = False,
    tx_prefix: TxPrefix = "TX",
    rx_prefix: RxPrefix = "RX",
    tx: TxNames = None,
    rx: RxNames = None,
    phase_centre: PhaseCentre = None,
    board_unit: Annotated[
        Literal["mm", "m", "cm", "um", "in", "mil"] | None, typer.Option(help="For a DXF that names no unit.")
    ] = None,
    layer: Layer = None,
    pattern: PatternFile = None,
    boresight: Boresight = None,
    azimuth_phi_deg: AzimuthPhi = None,
) -> None:
    """Find one placement. The result goes to stdout as JSON, and progress to stderr."""
    from mimoplace.hosting import FileOptions
    from mimoplace_service.cli.files import add_file, into_board, passing_on, plan_exports, read_input
    from mimoplace_service.cli.running import run_and_print
    from mimoplace_service.cli.terminal import say
    from mimoplace_worker.kinds import PLACEMENT

    data = decode_json(read_input(request), Settings.load())
    if isinstance(data, dict) and "vary" in data:
        raise InvalidRequestError.at("/vary", "This is a sweep: run it with `mimoplace sweep`.")
    exports = plan_exports(export, side, frequency_hz, request, board, pattern)
    carrier = data.get("frequency_hz") or frequency_hz if isinstance(data, dict) else None
    if board and carrier:
        data["frequency_hz"] = carrier  # a board has real lengths
    picks = {"tx": tx, "rx": rx, "tx_prefix": tx_prefix, "rx_prefix": rx_prefix, "phase_centre": phase_centre}
    if not board and (populated or parse(FileOptions, picks) != FileOptions()):
        raise InvalidRequestError.at("/board", "These options are for a KiCad board. Give it with --board.")
    raw = read_input(board) if board else b""
    data, of_board = add_file(
        data, "board", board, raw, unit=board_unit, layer=layer, populated=populated, **picks
    )
    if populated:
        exports = into_board(exports, raw, parse(FileOptions, picks))
    data, of_pattern = add_file(
        data, "pattern", pattern, frequency_hz=carrier, boresight=boresight, azimuth_phi_deg=azimuth_phi_deg
    )
    kind = passing_on(of_board + of_pattern, PLACEMENT, url)
    try:
        run_and_print(kind, parse(PLACEMENT.request, data), url, exports)
    except MimoplaceError:
        if not url:  # what was made of the board is the likely cause
            say(*(f"warning: {warning}" for warning in of_board))
        raise
