"""Reads an existing layout from our CSV or from a KiCad position file."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from mimoplace.errors import InvalidRequestError
from mimoplace.schema.base import Model
from mimoplace_service.decoding import decode_text
from mimoplace_service.importing import elements
from mimoplace_service.importing.lengths import read_positions
from mimoplace_service.importing.table import read_table

_Prefix = Annotated[str, Field(min_length=1, max_length=40)]


def _angles(text: str) -> str:
    try:
        if 1 <= len([float(angle) for angle in text.strip("[]").split(",")]) <= 2:
            return text.strip("[]")
    except ValueError:
        pass
    raise ValueError("Give a half angle in degrees, such as 60, or azimuth and elevation, such as 60,15.")


class FileOptions(Model):
    """What a layout file does not say itself."""

    unit: Literal["wavelength", "mm", "m", "in"] | None = None
    """For a layout file that does not name its unit."""
    frequency_hz: float | None = None
    """For a layout file: the carrier frequency, such as 77e9. Needed unless it is in wavelengths."""
    fov_deg: Annotated[str, BeforeValidator(_angles)] | None = None
    """For a layout file: the half angle of the field of view, such as `60`, or `60,15` with elevation."""
    tx_prefix: _Prefix = "TX"
    """For a KiCad file: what the references of the TX antennas have before their number."""
    rx_prefix: _Prefix = "RX"
    """The same for the RX antennas."""

    def request_fields(self) -> dict[str, Any]:
        """Those options that are given and are fields of an evaluation request."""
        angles = [float(angle) for angle in self.fov_deg.split(",")] if self.fov_deg else [None]
        fov_deg = angles if len(angles) == 2 else angles[0]
        fields = {"unit": self.unit, "frequency_hz": self.frequency_hz, "fov_deg": fov_deg}
        return {name: value for name, value in fields.items() if value is not None}


def is_json(raw: bytes) -> bool:
    """Whether `raw` is meant as a JSON object, however faulty, rather than as a layout file."""
    # cmd.exe passes on the single quotes that a Unix shell would remove.
    return re.match(r"[\s']*\{", decode_text(raw[:4096])) is not None


def read_layout(raw: bytes, options: FileOptions) -> dict[str, Any]:
    """The evaluation request for a layout file, or an `InvalidRequestError` that names the faulty line."""
    if not raw.strip():
        raise InvalidRequestError.at("", "The request is empty. Send a JSON object or a layout file.")
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InvalidRequestError.at("", "This is a workbook or an archive. Save the sheet as CSV.")
    table = read_table(decode_text(raw))
    if "role" in table.columns:
        tx, rx = elements.by_role(table)
    else:
        tx, rx = elements.by_reference(table, options.tx_prefix, options.rx_prefix)
    unit, positions = read_positions(table, tx + rx, options.unit)
    sides = {"tx": {"positions": positions[: len(tx)]}, "rx": {"positions": positions[len(tx) :]}}
    return {**options.request_fields(), "unit": unit, **sides}
