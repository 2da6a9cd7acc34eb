"""The kernel: basin hopping."""

import math

from mimoplace.compiled.jit import kernel
from mimoplace.compiled.random import uniform
from mimoplace.methods.free.constraints import Constraints, legalise
from mimoplace.methods.free.descent import descend
from mimoplace.methods.free.destinations import Destinations, Maps
from mimoplace.methods.free.jumps import jump, map_side
from mimoplace.methods.free.lags import Lags, Scratch
from mimoplace.methods.free.state import BEST, CURRENT, TRIAL, State, copy_row

HOP, DESCEND, LEGALISE, MAP = range(4)
_ANOTHER_JUMP = 0.08  # its chance: some basins can be left only by two elements at once


@kernel
def advance(
    lags: Lags,
    scratch: Scratch,
    constraints: Constraints,
    state: State,
    destinations: Destinations,
    maps: Maps,
    action: int,
    work: float,
) -> float:
    """One entry point for all actions, since each would compile the shared routines again.

    LEGALISE returns whether it could make TRIAL legal, and DESCEND the cost that TRIAL comes down to. MAP
    maps the board for the lifted elements. HOP hops on from CURRENT until the search has done `work` in all,
    and returns the cost of BEST.
    """
    if action == LEGALISE:
        return 1.0 if legalise(constraints, state) else 0.0
    scalars = state.scalars[0]
    if action == DESCEND:
        return descend(lags, scratch, constraints, state, scalars.threshold)
    if action == MAP:
        for side in range(2):
            map_side(lags, scratch, constraints, state, destinations, maps, side)
        return 0.0
    while scalars.work < work:
        # The step: a random element jumps.
        copy_row(state.layouts, state.chips, CURRENT, TRIAL)
        jumping = True
        while jumping:
            element = state.jumpers[int(uniform(state.scalars) * scalars.jumpers)]
            if scalars.next >= 0:
                element, scalars.next = scalars.next, -1
            jump(lags, scratch, constraints, state, destinations, maps, element)
            jumping = uniform(state.scalars) < _ANOTHER_JUMP
        # Acceptance is by Metropolis' rule. Its threshold is drawn first, so that the descent can give up.
        scalars.threshold = scalars.cost - scalars.temperature * math.log(uniform(state.scalars))
        cost = descend(lags, scratch, constraints, state, scalars.threshold)
        if cost < scalars.threshold:
            scalars.cost = cost
            copy_row(state.layouts, state.chips, TRIAL, CURRENT)
            if cost < scalars.best_cost:
                scalars.best_cost = cost
                copy_row(state.layouts, state.chips, TRIAL, BEST)
    return float(scalars.best_cost)
