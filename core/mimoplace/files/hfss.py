"""Ansys HFSS: custom arrays."""

from mimoplace.files.source import Source
from mimoplace.files.text import ascii_lines, decimal


def write(source: Source) -> bytes:
    """A custom array file. Each length has its suffix, since a bare one would be in the model's units."""
    design, side = source.design, source.side or "virtual"
    positions = design.to("mm").positions(side)
    return ascii_lines(
        f"! mimoplace: {side} array for {decimal(design.frequency_hz or 0, 3)} Hz, broadside along +z",
        "! the number of elements, then x y z amplitude phase of each",
        str(len(positions)),
        *(f"{decimal(x, 9)}mm {decimal(y, 9)}mm 0mm 1 0deg" for x, y in positions),
    )
