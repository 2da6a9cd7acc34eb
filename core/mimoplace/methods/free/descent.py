"""Slides all elements downhill together, by L-BFGS."""

import math

from mimoplace.arrays import Floats
from mimoplace.board.spacing import MARGIN
from mimoplace.compiled.jit import routine, variable, vectorised
from mimoplace.methods.free.constraints import Constraints, enforce, keep_ties
from mimoplace.methods.free.lags import Lags, Scratch, work_to_score
from mimoplace.methods.free.sidelobes import pattern_cost, steer_rows
from mimoplace.methods.free.state import MEMORY, STEP, TRIAL, State

_ENOUGH = 1e-4  # Armijo's share of the fall that the slope promises
_NONE = variable(0)
_BACKTRACKS = 6  # after so many, the slope is lost in float32 rounding
_LEAST_CUT, _MOST_CUT = 0.1, 0.5  # the usual safeguards on a step that is taken back
_SETTLING_STEPS = 3  # the first steps are short, and say little of the pace
_LEARNING = 0.2  # how far one descent moves the first step of later ones
_HOPE = 12  # a descent is expected to gain this many more steps like its last


@vectorised
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@vectorised
def _add(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@routine
def _aim(state: State, gradient: Floats, mobility: Floats, taken: int, step: float) -> None:
    """Nocedal's two loops, over the last of the steps `taken`."""
    direction, moves, changes = state.direction, state.history[0], state.history[1]
    for i in range(len(direction)):
        direction[i] = -gradient[i]
    for number in range(taken - 1, max(taken - MEMORY, 0) - 1, -1):
        at = number % MEMORY
        state.shares[1, at] = state.shares[0, at] * _dot(moves[at], direction)
        _add(direction, -state.shares[1, at], changes[at])
    for i in range(len(direction)):
        direction[i] *= step * mobility[i]
    for number in range(max(taken - MEMORY, 0), taken):
        at = number % MEMORY
        _add(direction, state.shares[1, at] - state.shares[0, at] * _dot(changes[at], direction), moves[at])


@routine
def _remember(state: State, mobility: Floats, taken: int) -> float:
    """Keeps the step from TRIAL to STEP if the cost curves upwards on it. Returns the size it suggests."""
    move, change = state.history[0, taken % MEMORY], state.history[1, taken % MEMORY]
    size, bend, weighed = len(move), 0.0, 0.0
    here, there = state.layouts[TRIAL].reshape(size), state.layouts[STEP].reshape(size)
    slope, next_slope = state.gradients[0].reshape(size), state.gradients[1].reshape(size)
    for i in range(size):
        bend += (there[i] - here[i]) * (next_slope[i] - slope[i])
    if bend < 1e-14:
        return 0.0
    for i in range(size):
        move[i], change[i] = there[i] - here[i], next_slope[i] - slope[i]
        weighed += change[i] ** 2 * mobility[i]
    state.shares[0, taken % MEMORY] = 1 / bend
    return bend / weighed


@routine
def descend(lags: Lags, scratch: Scratch, constraints: Constraints, state: State, threshold: float) -> float:
    """Lowers the cost of TRIAL, springs included, and returns it. Gives up on a hopeless `threshold`."""
    scalars, size = state.scalars[0], len(state.direction)
    xy, gradient, mobility = state.layouts[STEP], state.gradients[1], constraints.mobility.reshape(size)
    here, there, direction = state.layouts[TRIAL].reshape(size), xy.reshape(size), state.direction
    slope, next_slope = state.gradients[0].reshape(size), gradient.reshape(size)
    cost, step, share, promise, pace = math.inf, scalars.step, 0.0, 0.0, 0.0
    steps = taken = misses = _NONE
    while misses < _BACKTRACKS:
        for i in range(size):
            there[i], next_slope[i] = here[i] + share * direction[i], 0.0
        springs = enforce(constraints, state, xy, 2 * MARGIN, scalars.stiffness, gradient)
        steer_rows(lags, scratch, constraints.ends, constraints.middles, xy)
        reached, live = pattern_cost(lags, scratch, constraints.ends, scalars.sharpness, gradient)
        reached += scalars.stiffness * springs
        keep_ties(state, gradient)
        scalars.work += work_to_score(lags, size // 2, live)
        if not reached < cost + _ENOUGH * share * promise:
            # The lowest point of the parabola through what is known, within reason.
            lowest = -promise * share / (2 * (reached - cost - promise * share))
            share *= min(max(lowest, _LEAST_CUT), _MOST_CUT)
            misses += 1
            continue
        pace = cost - reached if steps < 2 else (pace + cost - reached) / 2
        cost, misses = reached, 0
        done = steps >= scalars.iterations or (steps > 1 and cost - _HOPE * pace > threshold)
        done |= steps > _SETTLING_STEPS and pace < scalars.tolerance
        if not done:
            suggested = _remember(state, mobility, taken) if steps else 0.0
            if suggested:
                step = suggested
                taken += 1
                if steps == 1:
                    scalars.step *= (step / scalars.step) ** _LEARNING
        for i in range(size):
            here[i], slope[i] = there[i], next_slope[i]
        if done:
            break
        _aim(state, slope, mobility, taken, step)
        steps += 1
        promise, stride = _dot(slope, direction), 1.0
        if promise > -1e-12:
            break
        for i in range(size):
            stride = max(stride, direction[i] ** 2 / (mobility[i] + 1e-30))
        share = 1 / math.sqrt(stride)
    return cost
