"""`mimoplace place`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from mimoplace.errors import InvalidRequestError
from mimoplace.schema.parsing import parse
from mimoplace_service.decoding import decode_json
from mimoplace_worker.settings import Settings

Url = Annotated[
    str | None, typer.Option(help="Run on this server, with the key in MIMOPLACE_API_KEY if it needs one.")
]


def place(
    request: Annotated[Path, typer.Argument(help="A placement request in JSON, or - for standard input.")],
    url: Url = None,
) -> None:
    """Find one placement. The result goes to stdout as JSON, and progress to stderr."""
    from mimoplace_service.cli.running import run_and_print
    from mimoplace_worker.kinds import PLACEMENT

    data = decode_json(read_input(request), Settings.load())
    run_and_print(PLACEMENT, parse(PLACEMENT.request, data), url)


def read_input(path: Path) -> bytes:
    """The bytes of a file, or of standard input for `-`."""
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise InvalidRequestError.at("", f"Cannot read {path} ({error.strerror}).") from None
