"""The rule of leads: what a feed line needs near its two ends, whichever way it then goes.

A search keeps this rule as it moves antennas, so that most layouts that it hands to the router can be routed.
The lead of an antenna is the box before its fed edge in which its line turns in. A bank is a row of pins.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mimoplace.board.lines import LineRules, banks_of
from mimoplace.board.pins import OUTWARDS, to_edge
from mimoplace.compiled import compilable

_TURNING = 2.5  # margins by which a line is longer than the straight way from its bank to its lead
_SPARE = 1.01  # covers the router's slack

_LEAD = np.dtype(
    [
        ("allowed", np.bool_),
        ("offset", np.complex128),  # of its middle from the antenna's
        ("half", np.complex128),
        ("footprint", np.complex128),  # half the antenna's
    ],
    align=True,
)
_BANK = np.dtype(
    [
        ("at", np.complex128),  # where its lines are clear of the chip
        ("heading", np.complex128),
        ("ends", np.float64),  # by which a line is longer than the way from there to its lead
        ("reach", np.float64),  # from there to the middle of a lead
        ("side", np.int64),
        ("chip", np.int64),
    ],
    align=True,
)


def leads_of(rules: LineRules | None) -> NDArray[Any]:
    """(2 sides, 4 edges), or no rows if there are no lines."""
    leads = np.zeros((2 if rules else 0, len(OUTWARDS)), _LEAD)
    for side, footprint in enumerate(rules.halves if rules else ()):
        assert rules is not None
        deep, wide = _SPARE * (max(rules.radius, rules.margin) + rules.margin) / 2, _SPARE * rules.margin
        for number, (edge, way) in enumerate(OUTWARDS.items()):
            offset = to_edge(footprint, way) + way * deep
            half = complex(wide, deep) if way.imag else complex(deep, wide)
            leads[side, number] = edge in rules.edges[side], offset, half, footprint
    return leads


def bank_table(rules: LineRules | None) -> NDArray[Any]:
    """(banks,) in the order of `banks_of`."""
    return np.array([_bank(rules, bank) for bank in banks_of(rules.pins)] if rules else [], _BANK)


def _bank(rules: LineRules, numbers: Sequence[int]) -> tuple[complex, complex, float, float, int, int]:
    pins = [rules.pins[number] for number in numbers]
    heading, depth = OUTWARDS[pins[0].edge], sum(pin.depth for pin in pins) / len(pins)
    at = sum(pin.at for pin in pins) / len(pins) + heading * (depth + rules.margin)
    ends = depth + _TURNING * rules.margin
    return (
        at,
        heading,
        ends,
        max(min(rules.max_length, 1e30) - ends, rules.margin),
        pins[0].side,
        pins[0].chip,
    )


@compilable
def lead_intrusion(lead: Any, footprint: complex, apart: complex) -> tuple[float, int]:
    """How far another antenna's `footprint` reaches into a lead, and the axis along which that is least.

    `apart` leads from the centre of the other antenna to the middle of the lead.
    """
    across = lead.half.real + footprint.real - abs(apart.real)
    up = lead.half.imag + footprint.imag - abs(apart.imag)
    return min(across, up), int(up < across)


@compilable
def step_into_ring(way: complex, near: float, far: float) -> tuple[float, float]:
    """The shortest step that brings the length of `way`, from a bank to a lead, between `near` and `far`."""
    length = math.sqrt(way.real**2 + way.imag**2) + 1e-30
    share = min(max(length, near), far) / length - 1
    return way.real * share, way.imag * share


@compilable
def ways_cross(start: Any, end: Any, other_start: Any, other_end: Any) -> Any:
    """Whether two straight ways cross, for points or arrays. Such lines of two banks can seldom be routed."""
    way, other = (end - start).conjugate(), (other_end - other_start).conjugate()
    astride = (way * (other_start - start)).imag * (way * (other_end - start)).imag < 0
    return astride & ((other * (start - other_start)).imag * (other * (end - other_start)).imag < 0)
