"""What placements and evaluations both say of the hardware: the board, its chips and its antennas."""

from collections.abc import Mapping, Sized
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from mimoplace.schema.base import (
    NUMERIC,
    Frequency,
    Length,
    Model,
    Name,
    NumberOrPair,
    Point,
    PositiveLength,
    Unit,
)
from mimoplace.schema.feeds import Edge, Feeds, Pins
from mimoplace.schema.patterns import Pattern
from mimoplace.schema.requirements import Requirements
from mimoplace.schema.shapes import Area, Shape
from mimoplace.schema.structure import MAX_MODULE, Structure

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
    """TX ports. Default: as many as `tx_pins` lists, or else none."""
    rx: _Ports = 0
    """RX ports."""
    max_feed: PositiveLength | None = None
    """Longest straight line from its centre to that of an antenna that it feeds."""
    tx_pins: Pins | None = None
    """For `feeds`: [dx, dy] of each port's pin from the centre, on or inside the body; or a row of them."""
    rx_pins: Pins | None = None

    @model_validator(mode="before")
    @classmethod
    def _count_listed_pins(cls, data: Any) -> Any:
        for side in ("tx", "rx") if isinstance(data, Mapping) else ():
            pins = data.get(f"{side}_pins")
            if side not in data and isinstance(pins, Sized) and not isinstance(pins, Mapping | str):
                data = {**data, side: len(pins)}
        return data

    @model_validator(mode="after")
    def _a_pin_for_each_port(self) -> Self:
        for side, ports, pins in (("tx", self.tx, self.tx_pins), ("rx", self.rx, self.rx_pins)):
            if isinstance(pins, list) and len(pins) != ports:
                raise ValueError(
                    f"{side} is {ports}, but {side}_pins lists {len(pins)}. Give one for each port."
                )
        return self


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
    feed_edges: Annotated[list[Edge], Field(min_length=1, max_length=4)] = Field(default=["bottom"])
    """For `feeds`: the edges of the footprint at whose middle a line may end."""
    module: Annotated[list[Point], Field(min_length=1, max_length=MAX_MODULE, fail_fast=True)] | None = None
    """[dx, dy] of each element of a group. The side consists of shifted copies of it."""
    start: Annotated[list[Point], Field(min_length=1, fail_fast=True)] | None = None
    """[x, y] of each element in a layout to begin from. If that is legal, the result is no worse."""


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
    bandwidth_hz: Frequency | None = None
    """If given, `coherence` and `metrics` are the worst across this band around the centre frequency."""
    board: Shape | None = None
    """Every footprint lies wholly on it."""
    keep_out: list[Shape] = Field(default=[], fail_fast=True)
    """Shapes that no footprint reaches into. Touching an edge is allowed."""
    chips: list[Chip] = Field(default=[], max_length=MAX_CHIPS, fail_fast=True)
    min_tx_rx_spacing: NumberOrPair[Length] | None = None
    """Least distance from any TX centre to any RX centre; or [dx, dy], for dx along x or else dy along y."""
    structure: Structure | None = None
    max_move: Length | None = None
    """Each element of a side with a `start` stays this near to its own position there."""
    feeds: Feeds | None = None
    """If given, every antenna gets a line from a pin. Needs a board, chips with pins, and footprints."""
    requirements: Requirements | None = None
    """Upper limits on figures, as in {"ghost_db": -9, "beamwidth_deg": [7, 18]}. They do not steer."""
