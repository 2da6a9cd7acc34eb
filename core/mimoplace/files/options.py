"""What a reader is told beside the file."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from mimoplace.schema.base import Model

_Prefix = Annotated[str, Field(min_length=1, max_length=40)]


def _joined(given: object) -> str:
    return ",".join(map(str, given)) if isinstance(given, list | tuple) else str(given).strip("[]")


def _numbers(given: object, counts: tuple[int, ...], advice: str) -> str:
    try:
        if len(numbers := [float(each) for each in _joined(given).split(",")]) in counts and all(
            abs(each) < 1e9 for each in numbers
        ):
            return _joined(given)
    except ValueError:
        pass
    raise ValueError(advice)


def _angles(given: object) -> str:
    advice = "Give a half angle in degrees, such as 60, or azimuth and elevation, such as 60,15."
    return _numbers(given, (1, 2), advice)


def _offset(given: object) -> str:
    return _numbers(given, (2,), "Give x and y in mm, such as 0,2.")


def _names(given: object) -> str:
    if not re.search(r"[^\s,]", names := _joined(given)) or len(names) > 20_000:
        raise ValueError("Give names with commas between them, such as AE5,AE6.")
    return names


def _principal_plane(degrees: int) -> int:
    if degrees not in (0, 90):
        raise ValueError("Give 0 or 90.")
    return degrees


_Names = Annotated[str, BeforeValidator(_names)]


class Picks(Model):
    """Which parts of a file are the antennas, and where their phase centres are."""

    tx_prefix: _Prefix = "TX"
    """For a file of named parts: what the names of the TX antennas have before their number."""
    rx_prefix: _Prefix = "RX"
    """The same for the RX antennas."""
    tx: _Names | None = None
    """For a file of named parts: the TX antennas in channel order, by reference or value, as in `AE5,AE6`."""
    rx: _Names | None = None
    """The same for the RX antennas. `AE1-AE4` is a range."""
    phase_centre: Annotated[str, BeforeValidator(_offset)] | None = None
    """For a CAD file: `x,y` in mm from the origin of an unturned footprint to its phase centre, y upwards."""

    @property
    def names_antennas(self) -> bool:
        return bool(self.tx or self.rx) or (self.tx_prefix, self.rx_prefix) != ("TX", "RX")


class FileOptions(Picks):
    """What a file does not say itself."""

    unit: Literal["wavelength", "half_wavelength", "mm", "m", "cm", "um", "in", "mil"] | None = None
    """For a file that does not name its unit."""
    frequency_hz: float | None = None
    """For a file: the carrier frequency, such as 77e9. Needed to score a layout that is not in wavelengths.
    Of a pattern with several frequencies, the nearest is read."""
    fov_deg: Annotated[str, BeforeValidator(_angles)] | None = None
    """For a layout file: the half angle of the field of view, such as `60`, or `60,15` with elevation."""
    boresight: Literal["x", "y", "z"] | None = None
    """For three coordinates, or a pattern over the sphere: the axis that the antennas look along."""
    azimuth_phi_deg: Annotated[int, AfterValidator(_principal_plane)] | None = None
    """For a pattern over theta and phi: the phi of its azimuth cut, 0 or 90. 90 swaps the two cuts."""
    layer: Annotated[str, Field(min_length=1, max_length=255)] | None = None
    """For a DXF drawing: the layer of the outline."""
    populated: bool = False
    """For a KiCad board: also read the parts and the copper that are in the way, the chips with their pins,
    and the antennas' size. An import then has their `count` in place of their `positions`."""

    def request_fields(self) -> dict[str, Any]:
        """Those options that are given and are fields of an evaluation request."""
        angles = [float(angle) for angle in self.fov_deg.split(",")] if self.fov_deg else [None]
        fov_deg = angles if len(angles) == 2 else angles[0]
        fields = {"unit": self.unit, "frequency_hz": self.frequency_hz, "fov_deg": fov_deg}
        return {name: value for name, value in fields.items() if value is not None}
