"""`mimoplace export`."""

from pathlib import Path
from typing import Annotated

import typer

from mimoplace.schema.parsing import parse
from mimoplace_service.cli.options import (
    FILES_HELP,
    ExportFrequency,
    ExportSide,
    PhaseCentre,
    RxNames,
    RxPrefix,
    TxNames,
    TxPrefix,
)


def export(
    job_id: Annotated[str, typer.Argument(help="The id of a job on the server.")],
    files: Annotated[list[Path], typer.Argument(help=f"The files to write. {FILES_HELP}")],
    url: Annotated[
        str, typer.Option(help="The server, with the key in MIMOPLACE_API_KEY if it needs one.")
    ] = "http://127.0.0.1:8000",
    side: ExportSide = None,
    frequency_hz: ExportFrequency = None,
    into: Annotated[
        Path | None,
        typer.Option(metavar="BOARD", help="A .kicad_pcb export is this board, with the layout on it."),
    ] = None,
    tx_prefix: TxPrefix = "TX",
    rx_prefix: RxPrefix = "RX",
    tx: TxNames = None,
    rx: RxNames = None,
    phase_centre: PhaseCentre = None,
) -> None:
    """Write the files of a job that a server has run."""
    from mimoplace.hosting import FileOptions
    from mimoplace_service.cli.files import exporter, into_board, plan_exports, read_input, write_exports
    from mimoplace_service.cli.running import connect

    plan = plan_exports(files, side, frequency_hz, into)
    if into:
        picks = {
            "tx": tx,
            "rx": rx,
            "tx_prefix": tx_prefix,
            "rx_prefix": rx_prefix,
            "phase_centre": phase_centre,
        }
        plan = into_board(plan, read_input(into), parse(FileOptions, picks))
    with connect(url) as client:
        write_exports(plan, exporter(client, job_id))
