"""`mimoplace evaluate`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from mimoplace.errors import InvalidRequestError
from mimoplace.schema.parsing import parse
from mimoplace_service.cli.options import ExportPaths, ExportSide, Url
from mimoplace_service.decoding import decode_json
from mimoplace_worker.settings import Settings


def evaluate(
    layout: Annotated[
        Path,
        typer.Argument(
            help="Our CSV, a KiCad position file or a JSON evaluation request; - for standard input."
        ),
    ],
    url: Url = None,
    unit: Annotated[
        Literal["wavelength", "mm", "m", "in"] | None,
        typer.Option(help="For a file that does not name its unit."),
    ] = None,
    frequency_hz: Annotated[
        float | None,
        typer.Option(help="Carrier frequency, such as 77e9. Needed unless the unit is wavelength."),
    ] = None,
    fov_deg: Annotated[
        str | None,
        typer.Option(
            metavar="AZ[,EL]", help="Half angle of the field of view, in degrees.", show_default="60"
        ),
    ] = None,
    tx_prefix: Annotated[
        str, typer.Option(help="KiCad: the TX antennas' references, less their number.")
    ] = "TX",
    rx_prefix: Annotated[str, typer.Option(help="KiCad: the same for the RX antennas.")] = "RX",
    export: ExportPaths = None,
    side: ExportSide = None,
) -> None:
    """Score an existing layout. The result goes to stdout as JSON."""
    from mimoplace.hosting import FileOptions, is_json, read_layout
    from mimoplace_service.cli.files import plan_exports, read_input
    from mimoplace_service.cli.running import run_and_print
    from mimoplace_worker.kinds import EVALUATION

    given = {"unit": unit, "frequency_hz": frequency_hz, "fov_deg": fov_deg}
    options = parse(FileOptions, {**given, "tx_prefix": tx_prefix, "rx_prefix": rx_prefix})
    raw = read_input(layout)
    if is_json(raw):
        data = decode_json(raw, Settings.load())
        for name, value in options.request_fields().items():
            if data.setdefault(name, value) != value:
                raise InvalidRequestError.at(
                    f"/{name}", "The request and the flag differ. Remove one of them."
                )
    else:
        data = read_layout(raw, options)
    run_and_print(EVALUATION, parse(EVALUATION.request, data), url, plan_exports(export, side, None, layout))
