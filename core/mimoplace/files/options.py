"""What a reader is told beside the file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from mimoplace.schema.base import Model

_Prefix = Annotated[str, Field(min_length=1, max_length=40)]


def _angles(given: object) -> str:
    text = ",".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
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
