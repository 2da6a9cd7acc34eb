"""The last check of the structure, the modules and `max_move`. Like `legality`, it stands apart."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from mimoplace.arrays import Bools, Floats, Ints
from mimoplace.radar.virtual import SAME_PLACE, filled_row, overlaps, virtual_array
from mimoplace.radar_terms import wavelength_in
from mimoplace.schema.base import as_pair
from mimoplace.schema.board import Hardware
from mimoplace.schema.evaluation import BrokenRule
from mimoplace.schema.structure import Channels, Structure

_Name = Literal["tx", "rx"]
_SLACK = 1.5e-9  # wavelengths


def channels_of(request: Hardware, tx: Floats, rx: Floats) -> Channels | None:
    """With a `structure`: the row and the overlaps of a layout in the request's unit."""
    if request.structure is None:
        return None
    wavelength = wavelength_in(request.unit, request.frequency_hz)
    virtual = virtual_array(tx, rx) / wavelength
    _, firsts, group = np.unique(overlaps(virtual), return_index=True, return_inverse=True)
    pairs = sorted((int(first), channel) for channel, first in enumerate(firsts[group]) if first != channel)
    row = filled_row(virtual, (request.structure.row_pitch or wavelength / 2) / wavelength)
    return Channels(filled_row=row.tolist(), overlaps=pairs)


def structure_faults(request: Hardware, tx: Floats, rx: Floats) -> Iterator[BrokenRule]:
    """Positions are in the request's unit. A fault of the whole layout is listed under one TX."""
    wavelength, structure = (
        wavelength_in(request.unit, request.frequency_hz),
        request.structure or Structure(),
    )
    sides: dict[_Name, Floats] = {"tx": tx / wavelength, "rx": rx / wavelength}
    for name, xy in sides.items():
        side, faults = getattr(request, name), dict[str, Ints]()
        if side.module:
            faults["is in no whole copy of its module"] = _loose(xy, np.array(side.module) / wavelength)
        if structure.lattice and getattr(side, "free", True):
            faults["is off the lattice of its side"] = _off_lattice(
                xy, np.divide(as_pair(structure.lattice), wavelength)
            )
        if side.start and request.max_move is not None:
            start, reach = np.array(side.start) / wavelength, request.max_move / wavelength
            faults[f"is further than {request.max_move:g} from its start"] = _too_far(xy, start, reach)
        for detail, elements in faults.items():
            yield from (BrokenRule(side=name, element=element, detail=detail) for element in elements)
    if structure.filled_row or structure.overlaps or structure.linked_tx:
        channels = channels_of(request, tx, rx)
        assert channels is not None
        yield from _channel_faults(structure, channels, len(tx), len(rx))


def _channel_faults(
    structure: Structure, channels: Channels, tx_count: int, rx_count: int
) -> Iterator[BrokenRule]:
    row, pairs = channels.filled_row, channels.overlaps
    if len(row) < (structure.filled_row or 0):
        detail = f"ends the longest filled row, which has {len(row)} positions and not {structure.filled_row}"
        yield BrokenRule(side="tx", element=row[-1] // rx_count, detail=detail)
    if len(pairs) < structure.overlaps:
        detail = f"is in a layout with {len(pairs)} overlaps, and not {structure.overlaps}"
        yield BrokenRule(side="tx", element=0, detail=detail)
    if structure.linked_tx:
        part = np.arange(tx_count)
        for first, second in pairs:
            part[part == part[second // rx_count]] = part[first // rx_count]
        for element in np.flatnonzero(part != part[0]):
            yield BrokenRule(side="tx", element=element, detail="is linked to tx 0 by no chain of overlaps")


def _loose(xy: Floats, module: Floats) -> Ints:
    """The elements that are left over. Copies are taken from the outside in, where there is no choice."""
    best = np.arange(len(xy))
    for way in ((1.0, 0.0137), (0.0137, 1.0), (0.83, -0.56), (0.56, 0.83)):
        offsets, left = module - module[(module @ way).argmin()], np.ones(len(xy), dtype=bool)
        for element in np.argsort(xy @ way):
            if left[element]:
                apart = np.abs(xy[element] + offsets[:, None] - xy).max(axis=2) + ~left
                left[apart.argmin(axis=1)] &= apart.min(axis=1).max() > 2 * SAME_PLACE  # both may be off
        if not len(best := min(best, np.flatnonzero(left), key=len)):
            break
    return best


def _off_lattice(xy: Floats, pitch: Floats) -> Ints:
    """Those that are off the lattice through whichever element holds the most."""
    best = np.arange(len(xy))
    for anchor in xy:
        off = np.abs((xy - anchor + pitch / 2) % pitch - pitch / 2).max(axis=1) > SAME_PLACE
        if not len(best := min(best, np.flatnonzero(off), key=len)):
            break
    return best


def _too_far(xy: Floats, start: Floats, reach: float) -> Ints:
    """Elements are alike, so each may count as any entry of `start` that no other does."""
    near = np.linalg.norm(xy[:, None] - start, axis=2) <= reach + _SLACK
    holder = np.where(near.diagonal(), np.arange(len(xy)), -1)

    def seat(element: int, seen: Bools) -> bool:
        """By an augmenting path."""
        for entry in np.flatnonzero(near[element] & ~seen):
            if not seen[entry]:
                seen[entry] = True
                if holder[entry] < 0 or seat(holder[entry], seen):
                    holder[entry] = element
                    return True
        return False

    astray = np.flatnonzero(~near.diagonal()).tolist()
    return np.array(
        [each for each in astray if not seat(each, np.zeros(len(xy), dtype=bool))], dtype=np.int64
    )
