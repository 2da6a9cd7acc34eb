"""Where the pins of the chips are, and which way a feed line leaves each, in the request's unit."""

from collections.abc import Iterator
from typing import NamedTuple

from mimoplace.compiled import compilable
from mimoplace.schema.board import Chip, Hardware
from mimoplace.schema.feeds import Edge, PinRow

OUTWARDS: dict[Edge, complex] = {"bottom": -1j, "top": 1j, "left": -1, "right": 1}
"""Points and directions in the plane are x + jy."""


@compilable
def to_edge(half: complex, way: complex) -> complex:
    """From the centre of a footprint of twice `half` to the middle of the edge that faces `way`."""
    return complex(way.real * half.real, way.imag * half.imag)


class Pin(NamedTuple):
    """The pin of one port."""

    side: int
    chip: int
    number: int
    """Among the chip's pins for this side."""
    at: complex
    edge: Edge
    """The nearest of the body, through which its line leaves."""
    depth: float
    """How far inside that edge it lies; negative if it is off the body."""


def pins_of(request: Hardware) -> list[Pin]:
    """The pins of all chips that have a body: those for TX, then those for RX."""
    return [
        pin
        for side in (0, 1)
        for number, chip in enumerate(request.chips)
        for pin in _pins(chip, number, side)
    ]


def _pins(chip: Chip, number: int, side: int) -> Iterator[Pin]:
    given, count = ((chip.tx_pins, chip.tx), (chip.rx_pins, chip.rx))[side]
    if given is None or chip.size is None:
        return
    half = {edge: chip.size[way.imag != 0] / 2 for edge, way in OUTWARDS.items()}
    if isinstance(given, PinRow):
        along = (complex(half[given.edge], given.pitch * ((count - 1) / 2 - port)) for port in range(count))
        offsets = [offset * OUTWARDS[given.edge] for offset in along]
    else:
        offsets = [complex(*offset) for offset in given]
    depths = [
        {edge: half[edge] - (offset / way).real for edge, way in OUTWARDS.items()} for offset in offsets
    ]
    # A pin that is as near to two edges leaves by that of its neighbours.
    edges = sorted(OUTWARDS, key=lambda edge: sum(depth[edge] for depth in depths))
    for port, (offset, depth) in enumerate(zip(offsets, depths, strict=True)):
        edge = next(edge for edge in edges if depth[edge] <= min(depth.values()) + 1e-12 * half[edge])
        yield Pin(side, number, port, complex(*chip.at) + offset, edge, depth[edge])
