"""`mimoplace sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from mimoplace.schema.parsing import parse
from mimoplace_service.cli.options import Url
from mimoplace_service.decoding import decode_json
from mimoplace_worker.settings import Settings


def sweep(
    request: Annotated[Path, typer.Argument(help="A sweep request in JSON, or - for standard input.")],
    url: Url = None,
    export: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Also write a table (.csv) or a plot (.svg, .png); may be repeated."
        ),
    ] = None,
) -> None:
    """Compare many placements. The result goes to stdout as JSON, and progress to stderr."""
    from mimoplace_service.cli.files import plan_exports, read_input
    from mimoplace_service.cli.running import run_and_print
    from mimoplace_worker.kinds import SWEEP

    data = decode_json(read_input(request), Settings.load())
    run_and_print(SWEEP, parse(SWEEP.request, data), url, plan_exports(export, None, None, request))
