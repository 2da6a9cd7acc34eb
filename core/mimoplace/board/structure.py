"""The rule of structure: a filled row, overlaps, linked TX and modules. Lengths are in wavelengths."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mimoplace.arrays import Floats, Ints
from mimoplace.compiled import compilable
from mimoplace.radar.virtual import SAME_PLACE
from mimoplace.schema.placement import PlacementRequest

SAME = SAME_PLACE - 1e-8
"""Positions that are this near along x and y are one, even after rounding."""
NONE = -1
_BEARINGS = np.linspace(0.1, 3.0, 12)


class Needs(NamedTuple):
    """What the virtual array must hold."""

    row: int = 0
    pitch: float = 0.5
    overlaps: int = 0
    linked: bool = False

    @property
    def any(self) -> bool:
        return self.row > 1 or self.overlaps > 0 or self.linked


class Survey(NamedTuple):
    """What `shortfall` works in, and leaves its findings in."""

    at: Floats
    """(channels, 2)"""
    order: Ints
    """(channels,) from left to right."""
    twin: Ints
    """(channels,) one that is earlier in that order and on the same position, or `NONE`."""
    neighbour: Ints
    """(channels,) one that is a pitch further right, or `NONE`."""
    group: Ints
    """(TX,) leads to the first TX that each is linked with."""
    row: Ints
    """(2,) the first channel of the longest row, and its length, up to that which is needed."""


def new_survey(tx_count: int, rx_count: int) -> Survey:
    channels = tx_count * rx_count
    twin, neighbour = np.zeros((2, channels), np.int64)
    return Survey(
        np.zeros((channels, 2)),
        np.arange(channels),
        twin,
        neighbour,
        np.arange(tx_count),
        np.zeros(2, np.int64),
    )


@dataclass(frozen=True)
class Structure:
    needs: Needs
    modules: tuple[Floats, Floats]
    """(size, 2) for each side. With none it is a single point."""

    @classmethod
    def without_modules(cls, needs: Needs) -> Self:
        return cls(needs, (np.zeros((1, 2)), np.zeros((1, 2))))


def structure_of(request: PlacementRequest, wavelength: float) -> Structure | None:
    """None if no rule ties any elements to each other."""
    needs = Needs()
    if (given := request.structure) is not None:
        row = given.filled_row if given.filled_row and given.filled_row > 1 else 0
        pitch = given.row_pitch / wavelength if given.row_pitch else 0.5
        needs = Needs(row, pitch, given.overlaps, given.linked_tx and request.tx.count > 1)
    tx, rx = (np.array(side.module or [(0.0, 0.0)]) / wavelength for side in (request.tx, request.rx))
    return Structure(needs, (tx, rx)) if needs.any or len(tx) > 1 or len(rx) > 1 else None


def copies_of(module: Floats, xy: Floats) -> Ints | None:
    """(copies, size) the elements `xy` (n, 2) of each shifted copy of `module`; None if they are not such."""
    if len(module) == 1:
        return np.arange(len(xy))[:, None]
    # The foremost element, seen along any way, is the foremost of its copy. This way leaves the least doubt.
    ways = np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)])
    way = ways[np.diff(np.sort(module @ ways.T, axis=0)[:2], axis=0).argmax()]
    offsets, left, copies = module - module[(module @ way).argmin()], np.argsort(xy @ way), []
    while len(left):
        apart = np.abs(xy[left[0]] + offsets[:, None] - xy[left]).max(axis=2)
        if apart.min(axis=1).max() > SAME:
            return None
        copies.append(left[apart.argmin(axis=1)])
        left = np.delete(left, apart.argmin(axis=1))
    return np.array(copies)


@compilable
def shortfall(needs: Needs, xy: Floats, survey: Survey) -> int:
    """How many positions of the row, overlaps and links the layout `xy` (elements, 2), TX first, lacks."""
    at, order, twin, group = survey.at, survey.order, survey.twin, survey.group
    tx_count = len(group)
    rx_count = len(xy) - tx_count
    for tx in range(tx_count):
        group[tx] = tx
        for rx in range(rx_count):
            at[tx * rx_count + rx, 0] = xy[tx, 0] + xy[tx_count + rx, 0]
            at[tx * rx_count + rx, 1] = xy[tx, 1] + xy[tx_count + rx, 1]
    sort_by_x(order, at)
    overlaps, parts = 0, tx_count
    for rank in range(len(order)):
        channel, earlier = order[rank], rank - 1
        twin[channel] = NONE
        while earlier >= 0 and at[channel, 0] - at[order[earlier], 0] <= SAME:
            if abs(at[channel, 1] - at[order[earlier], 1]) <= SAME:
                twin[channel] = order[earlier]
                overlaps += 1
                parts -= join(group, channel // rx_count, twin[channel] // rx_count)
                break
            earlier -= 1
    lacking = max(needs.overlaps - overlaps, 0) + (parts - 1 if needs.linked else 0)
    return int(lacking + (needs.row - _longest_row(needs, survey) if needs.row else 0))


@compilable
def _longest_row(needs: Needs, survey: Survey) -> int:
    at, order, neighbour, ahead = survey.at, survey.order, survey.neighbour, 0
    for channel in order:
        x, nearest = at[channel, 0] + needs.pitch, 2 * SAME
        while ahead < len(order) and at[order[ahead], 0] < x - 2 * SAME:
            ahead += 1
        neighbour[channel] = NONE
        for rank in range(ahead, len(order)):
            if at[order[rank], 0] > x + 2 * SAME:
                break
            apart = max(abs(at[order[rank], 0] - x), abs(at[order[rank], 1] - at[channel, 1]))
            if apart < nearest:
                neighbour[channel], nearest = order[rank], apart
    survey.row[1] = 0
    for first in order:
        length, channel = 1, neighbour[first]
        # Measured from the first, so that small errors cannot add up.
        while length < needs.row and channel != NONE:
            across = at[channel, 0] - at[first, 0] - length * needs.pitch
            if max(abs(across), abs(at[channel, 1] - at[first, 1])) > SAME:
                break
            length, channel = length + 1, neighbour[channel]
        if length > survey.row[1]:
            survey.row[0], survey.row[1] = first, length
        if length == needs.row:
            break
    return int(survey.row[1])


@compilable
def join(group: Ints, a: int, b: int) -> bool:
    """Puts `a` and `b` into one group. False if they were."""
    while group[a] != a:
        a = group[a]
    while group[b] != b:
        b = group[b]
    group[max(a, b)] = min(a, b)
    return bool(a != b)


@compilable
def sort_by_x(order: Ints, xy: Floats) -> None:
    """By insertion, which is quick when few have moved since the last time."""
    for rank in range(1, len(order)):
        entry, place = order[rank], rank
        while place and xy[order[place - 1], 0] > xy[entry, 0]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = entry
