"""`read`: the request fields that a file holds."""

import os
from pathlib import Path
from typing import Any

from mimoplace.errors import InvalidRequestError
from mimoplace.files.formats import reader_of
from mimoplace.files.options import FileOptions
from mimoplace.schema.parsing import parse


def read(path: str | os.PathLike[str], **options: Any) -> dict[str, Any]:
    """The request fields that a file holds, and `warnings`. Its content tells its format.

    Args:
        path: The file.
        options: What the file does not say itself: `unit`, `frequency_hz`, `fov_deg`, `tx_prefix` and
            `rx_prefix`.

    Raises:
        InvalidRequestError: The file cannot be read, or could be misread; the message names the line.
    """
    try:
        raw = Path(path).read_bytes()
    except OSError as error:
        raise InvalidRequestError.at("", f"Cannot read {path} ({error.strerror}).") from None
    return {"warnings": [], **read_layout(raw, parse(FileOptions, options))}


def read_layout(raw: bytes, options: FileOptions) -> dict[str, Any]:
    """The evaluation request for a layout file, or an `InvalidRequestError` that names the faulty line."""
    if not raw.strip():
        raise InvalidRequestError.at("", "The request is empty. Send a JSON object or a layout file.")
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InvalidRequestError.at("", "This is a workbook or an archive. Save the sheet as CSV.")
    return {**options.request_fields(), **reader_of(raw).read(raw, options)}
