"""What a radar's processing needs of the layout, and the channels that provide it."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mimoplace.schema.base import NUMERIC, Count, Flag, Model, NumberOrPair, Output, PositiveLength

MAX_MODULE = 256


class Structure(Model):
    """Rules for the virtual array. Positions count as equal within 0.005 wavelengths along x and y."""

    filled_row: Count | None = None
    """The virtual array holds a row along x of at least this many positions, with no gap."""
    row_pitch: PositiveLength | None = None
    """Between the positions of that row. Default: half a wavelength."""
    overlaps: Annotated[int, Field(ge=0, le=10**12), NUMERIC] = 0
    """`virtual_count` - `distinct_virtual_count` is at least this."""
    linked_tx: Flag = False
    """Every TX is joined to every other by a chain of channels that overlap."""
    lattice: NumberOrPair[PositiveLength] | None = None
    """A pitch, or [px, py]. Each free side lies on such a lattice, with an offset of its own."""

    @model_validator(mode="after")
    def _pitch_of_a_row(self) -> Self:
        if self.row_pitch is not None and self.filled_row is None:
            raise ValueError("row_pitch is that of a filled row: add filled_row, or remove row_pitch.")
        return self


class Channels(Output):
    """The channels that the processing needs. Channel `tx * rx_count + rx` is at `virtual[channel]`."""

    filled_row: list[int]
    """One for each position of the longest row with no gap, from left to right."""
    overlaps: list[tuple[int, int]]
    """Pairs on one position. Where more share it, each is paired with the lowest."""
