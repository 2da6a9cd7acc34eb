"""The state of one search of free positions."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mimoplace.arrays import Bools, Floats, Ints
from mimoplace.board.ports import matching_space
from mimoplace.compiled.jit import aligned, routine, variable

# Rows of `layouts` and `chips`: the hop in hand, the last accepted, the best, and a descent's step.
TRIAL, CURRENT, BEST, STEP = map(variable, range(4))
MEMORY = 8  # steps that L-BFGS remembers

_SCALARS = np.dtype(
    [
        ("random", np.uint64),
        ("work", np.float64),  # nominal nanoseconds, which unlike a clock repeat exactly
        ("cost", np.float64),  # of CURRENT
        ("threshold", np.float64),  # that a descent has to beat
        ("next", np.int64),  # the element to jump first, or -1 for any
        ("jumpers", np.int64),  # how many of `State.jumpers` count
        ("best_cost", np.float64),
        ("step", np.float64),  # the first step of a descent, as earlier ones found it
        ("stiffness", np.float64),  # of the springs that stand in for the rules
        ("temperature", np.float64),
        ("sharpness", np.int64),
        ("iterations", np.int64),  # the most of a descent
        ("tolerance", np.float64),  # a descent ends when its steps gain less
        ("squeeze", np.float64),  # the share of a clearance that a jump may land within
    ],
    align=True,
)
_FEED = np.dtype(
    [
        ("bank", np.int64),
        ("edge", np.int64),
        ("near", np.float64),  # the least and the most from the bank to the lead, as it slides
        ("far", np.float64),
        ("jump_near", np.float64),  # and after a jump
        ("jump_far", np.float64),
        ("jumped", np.bool_),
    ],
    align=True,
)


class State(NamedTuple):
    """Kernels cannot allocate, so their scratch space is here too."""

    scalars: NDArray[Any]
    layouts: Floats
    """(4, elements, 2)"""
    chips: Ints
    """(4, elements) the chip of each element."""
    order: Ints
    """(elements,) from left to right, as last sorted."""
    inner_discs: Floats
    """(elements, 3) x, y and the squared radius of a disc that is known to lie in the element's room."""
    gradients: Floats
    """(2, elements, 2) at TRIAL and at STEP."""
    direction: Floats
    """(2 elements,)"""
    history: Floats
    """(2, MEMORY, 2 elements) the last steps, and the changes of the gradient over them."""
    shares: Floats
    """(2, MEMORY)"""
    reaches: Ints
    matching: Ints
    feeds: NDArray[Any]
    """(elements,) with feed lines: where each of TRIAL has its line from and to, and how far it may be."""
    spare_pins: Ints
    """(banks,)"""
    jumpers: Ints
    """The elements that may jump on their own."""
    lifted: Bools
    """(elements,) those that a map leaves out."""
    ties: Floats
    """(2 axes, elements, elements) projects a move onto those that keep the ties. Empty if there are none."""
    projected: Floats
    """(elements,)"""


def new_state(elements: int, movable: Ints, chips: int, banks: int, seed: int) -> State:
    scalars = aligned((1,), _SCALARS)
    scalars["random"], scalars["next"], scalars["jumpers"] = seed, -1, len(movable)
    return State(
        scalars=scalars,
        layouts=np.zeros((4, elements, 2)),
        chips=np.zeros((4, elements), dtype=np.int64),
        order=np.arange(elements),
        inner_discs=np.zeros((elements, 3)),
        gradients=np.zeros((2, elements, 2)),
        direction=np.zeros(2 * elements),
        history=np.zeros((2, MEMORY, 2 * elements)),
        shares=np.zeros((2, MEMORY)),
        reaches=np.zeros(elements, dtype=np.int64),
        matching=matching_space(elements, chips),
        feeds=np.zeros(elements, _FEED),
        spare_pins=np.zeros(banks, dtype=np.int64),
        jumpers=movable.copy(),
        lifted=np.zeros(elements, dtype=bool),
        ties=np.zeros((2, 0, 0)),
        projected=np.zeros(elements),
    )


@routine
def copy_row(layouts: Floats, chips: Ints, source: int, target: int) -> None:
    for element in range(layouts.shape[1]):
        layouts[target, element, 0] = layouts[source, element, 0]
        layouts[target, element, 1] = layouts[source, element, 1]
        chips[target, element] = chips[source, element]
