"""What placements and evaluations both say of the hardware: the board, its chips and its antennas."""

from typing import Annotated

from pydantic import Field

from mimoplace.schema.base import NUMERIC, Frequency, Length, Model, Name, Point, PositiveLength, Unit
from mimoplace.schema.patterns import Pattern
from mimoplace.schema.shapes import Area, Shape

MAX_CHIPS = 60

_Ports = Annotated[int, Field(ge=0, le=1_000_000), NUMERIC]


class Chip(Model):
    """A radar chip. Each antenna gets a port of one chip."""

    name: Name | None = None
    """Default for a placement: U1, U2 and so on."""
    at: Point
    """Its centre."""
    size: tuple[PositiveLength, PositiveLength] | None = None
    """[width, height] of its body, which is a keep-out."""
    tx: _Ports = 0
    """TX ports."""
    rx: _Ports = 0
    """RX ports."""
    max_feed: PositiveLength | None = None
    """Longest straight line from its centre to that of an antenna that it feeds."""


class Antennas(Model):
    """What the elements of one side are like, and the rules for them."""

    area: Area | None = None
    """Holds the centres of this side."""
    min_spacing: Length | None = None
    """Least distance between the centres of two elements of this side."""
    element_size: tuple[PositiveLength, PositiveLength] | None = None
    """[width, height] of the footprint, around its centre. Footprints may touch but not overlap."""
    pattern: Pattern | None = None
    """One element's gain. With one, targets outside the field of view count by how strongly they come in."""


class Hardware(Model):
    """The board, and the rules between the sides."""

    tx: Antennas
    rx: Antennas
    name: Name | None = None
    """A label for lists, figures and file names."""
    unit: Unit = "wavelength"
    """Of every length in the request and the result. The wavelength is that of free space."""
    frequency_hz: Frequency | None = None
    """Centre frequency, such as 77e9. Needed with `mm` and `m`."""
    board: Shape | None = None
    """Every footprint lies wholly on it."""
    keep_out: list[Shape] = Field(default=[], fail_fast=True)
    """Shapes that no footprint reaches into. Touching an edge is allowed."""
    chips: list[Chip] = Field(default=[], max_length=MAX_CHIPS, fail_fast=True)
    min_tx_rx_spacing: Length | None = None
    """Least distance from any TX centre to any RX centre."""
