"""`mimoplace export`."""

from pathlib import Path
from typing import Annotated

import typer

from mimoplace_service.cli.options import FILES_HELP, ExportFrequency, ExportSide


def export(
    job_id: Annotated[str, typer.Argument(help="The id of a job on the server.")],
    files: Annotated[list[Path], typer.Argument(help=f"The files to write. {FILES_HELP}")],
    url: Annotated[
        str, typer.Option(help="The server, with the key in MIMOPLACE_API_KEY if it needs one.")
    ] = "http://127.0.0.1:8000",
    side: ExportSide = None,
    frequency_hz: ExportFrequency = None,
) -> None:
    """Write the files of a job that a server has run."""
    from mimoplace_service.cli.files import plan_exports, write_exports
    from mimoplace_service.cli.running import connect, exporter

    plan = plan_exports(files, side, frequency_hz)
    with connect(url) as client:
        write_exports(plan, exporter(client, job_id))
