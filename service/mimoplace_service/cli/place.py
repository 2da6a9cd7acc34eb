"""`mimoplace place`."""

from pathlib import Path
from typing import Annotated

import typer

from mimoplace.errors import InvalidRequestError
from mimoplace.schema.parsing import parse
from mimoplace_service.cli.options import ExportFrequency, ExportPaths, ExportSide, Url
from mimoplace_service.decoding import decode_json
from mimoplace_worker.settings import Settings


def place(
    request: Annotated[Path, typer.Argument(help="A placement request in JSON, or - for standard input.")],
    url: Url = None,
    export: ExportPaths = None,
    side: ExportSide = None,
    frequency_hz: ExportFrequency = None,
) -> None:
    """Find one placement. The result goes to stdout as JSON, and progress to stderr."""
    from mimoplace_service.cli.files import plan_exports, read_input
    from mimoplace_service.cli.running import run_and_print
    from mimoplace_worker.kinds import PLACEMENT

    data = decode_json(read_input(request), Settings.load())
    if isinstance(data, dict) and "vary" in data:
        raise InvalidRequestError.at("/vary", "This is a sweep: run it with `mimoplace sweep`.")
    exports = plan_exports(export, side, frequency_hz, request)
    run_and_print(PLACEMENT, parse(PLACEMENT.request, data), url, exports)
