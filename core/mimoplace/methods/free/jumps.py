"""Lifts one element, and puts it down where the others leave it most to cancel.

As a function of where the element lands, the sum of C⁸ is a sum of waves, one for each lag, and of their
weaker harmonics. So one transform of the pattern without the element gives a map of the whole board.
"""

import math

from mimoplace.arrays import Ints, Singles
from mimoplace.board.spacing import TOUCH
from mimoplace.compiled.jit import inlined, multiply, routine, variable
from mimoplace.compiled.random import uniform
from mimoplace.compiled.simd import WIDTH, Vector, load, muladd, splat, store, total
from mimoplace.methods.free.constraints import Constraints, can_land, choose_feed, jump_range, match_chips
from mimoplace.methods.free.destinations import Destinations, Maps
from mimoplace.methods.free.lags import Lags, Scratch, work_to_score
from mimoplace.methods.free.sidelobes import ROW, SIDE, factors, folded, powers, steer_rows, sum_panel
from mimoplace.methods.free.state import TRIAL, State

_UNKNOWN = variable(0)
_LOWEST_COST = -7.0  # the map is scaled by the cost, and would overflow near a perfect array
_HOME = 4  # squared natural steps, within which a descent would only slide back
NOISE = 0.7  # of the map's root mean square: without it, a refused jump would be tried again and again


@inlined
def _wave(own: Vector, gain: Vector) -> Vector:
    """With C² = a + b cos(phase), the first harmonic of C⁸ is 4ab (a² + 3b² / 4). This is that over |own|."""
    gain = gain + splat(1e-7)
    a = muladd(gain, own, gain)
    return gain * a * muladd(a, a, splat(3) * gain * gain * own)


@routine
def _waves(lags: Lags, scratch: Scratch, ends: Ints, side: int, level: float, waves: Singles) -> None:
    """Fills `waves` (2 R, 2 K) with their amplitudes: cosines, then sines, of the rows and of the columns."""
    rows, columns, first = waves.shape[0] // 2, waves.shape[1] // 2, 0
    for number in range(len(lags.panels)):
        sum_panel(lags, scratch, ends, number)
        for row in range(lags.panels[number, 1]):
            parts, at = factors(scratch.panel, row * ROW + side * SIDE), 2 * WIDTH * (first + row)
            own, other = powers(parts), powers(factors(scratch.panel, row * ROW + (1 - side) * SIDE))
            plus = _wave(own[0], other[0] * load(lags.scale, at) * splat(1 / level))
            minus = _wave(own[1], other[1] * load(lags.scale, at + WIDTH) * splat(1 / level))
            amplitudes = folded(parts, plus, minus)
            if number * WIDTH < columns:
                at = 2 * columns * row + number * WIDTH
                store(waves, at, amplitudes[0])
                store(waves, at + columns, amplitudes[1])
                store(waves, at + 2 * columns * rows, amplitudes[2])
                store(waves, at + 2 * columns * rows + columns, amplitudes[3])
            elif row == 0:
                store(scratch.panel, 0, amplitudes[0])
                store(scratch.panel, WIDTH, amplitudes[2])
                _lend(lags.probe_cells[number * WIDTH - columns :][:WIDTH], scratch.panel[0, 0], waves)
        for row in range(lags.panels[number, 1], rows if number * WIDTH < columns else 0):
            for part in range(4):
                at = 2 * columns * (row + part // 2 * rows) + part % 2 * columns + number * WIDTH
                store(waves, at, splat(0))
        first += lags.panels[number, 1]


@inlined
def _lend(cells: Ints, amplitudes: Singles, waves: Singles) -> None:
    """The map has waves for the grid alone, so a probe lends its own to the nearest lag."""
    rows, columns = waves.shape[0] // 2, waves.shape[1] // 2
    for probe in range(len(cells)):
        row, column, sign = cells[probe, 0], cells[probe, 1], cells[probe, 2]
        re, im = amplitudes[0, probe], amplitudes[1, probe]
        waves[row, column] += re
        waves[row, columns + column] += sign * im
        waves[rows + row, column] += im
        waves[rows + row, columns + column] -= sign * re


@routine
def _map(to: Destinations, first: int, last: int, partial: Singles, values: Singles) -> float:
    """Fills `values` for a range of destinations, and returns their root mean square."""
    squares, width = 0.0, partial.shape[1]
    for point in range(first, last):
        along, up, value = width * to.column[point], width * to.row[point], splat(0)
        for at in range(0, width, WIDTH):
            value = muladd(load(partial, along + at), load(to.by_row, up + at), value)
        values[point] = total(value)
        squares += values[point] ** 2
    return math.sqrt(squares / max(last - first, 1))


@routine
def map_side(
    lags: Lags,
    scratch: Scratch,
    constraints: Constraints,
    state: State,
    to: Destinations,
    maps: Maps,
    side: int,
) -> float:
    """Maps what a lifted element of TRIAL would cost at each destination. Returns the root mean square."""
    scalars, xy, ends = state.scalars[0], state.layouts[TRIAL], constraints.ends
    first, last, (waves, partial, values) = to.ends[side], to.ends[side + 1], maps
    steer_rows(lags, scratch, ends, constraints.middles, xy)
    lifted = 0
    for element in range(ends[side], ends[side + 1]):
        lifted += state.lifted[element]
        for at in range(0, scratch.by_row[element].size if state.lifted[element] else 0, WIDTH):
            store(scratch.by_row[element], at, splat(0))
    if not lifted:
        return 0.0
    _waves(lags, scratch, ends, side, math.exp(2 * max(scalars.cost, _LOWEST_COST)), waves)
    low, high = to.column_ends[side], to.column_ends[side + 1]
    if high > low:
        multiply(to.by_column[low:high], waves.T, partial[low:high])
    # Fitted timings of the waves, the product and the map.
    work = work_to_score(lags, len(xy), 0) + (high - low) * waves.size / 50
    scalars.work += work + (last - first) * (4 + partial.shape[1] / 16)
    return _map(to, first, last, partial, values)


@routine
def jump(
    lags: Lags,
    scratch: Scratch,
    constraints: Constraints,
    state: State,
    to: Destinations,
    maps: Maps,
    element: int,
) -> None:
    """Moves an element of TRIAL, if it can land anywhere."""
    scalars, xy, side = state.scalars[0], state.layouts[TRIAL], int(element >= constraints.ends[1])
    first, last, values = to.ends[side], to.ends[side + 1], maps.values

    state.lifted[element] = True
    noise = NOISE * map_side(lags, scratch, constraints, state, to, maps, side)
    state.lifted[element] = False

    # Land near the lowest that keeps the rules.
    routed = len(constraints.banks) > 0
    chips = (
        match_chips(constraints, state, side, element, _UNKNOWN)
        if len(constraints.chips) and not routed
        else -1
    )
    home_x = _HOME * constraints.mobility[element, 0] + TOUCH**2
    home_y = _HOME * constraints.mobility[element, 1] + TOUCH**2
    best, lowest, bank, edge = -1, math.inf, 0, 0
    for point in range(first, last):
        if values[point] >= lowest or not to.reaches[point] & chips:
            continue
        x, y = to.xy[point, 0], to.xy[point, 1]
        value = values[point] + noise * math.sqrt(math.sqrt(uniform(state.scalars)))
        at_home = (x - xy[element, 0]) ** 2 / home_x + (y - xy[element, 1]) ** 2 / home_y < 1
        if value >= lowest or at_home:
            continue
        feed = choose_feed(constraints, state, element, complex(x, y)) if routed else (0, 0)
        if feed[0] >= 0 and can_land(constraints, xy, element, x, y, scalars.squeeze):
            best, lowest, (bank, edge) = point, value, feed
    if best >= 0:
        xy[element, 0], xy[element, 1] = to.xy[best, 0], to.xy[best, 1]
        if routed:
            own, state.chips[TRIAL, element] = state.feeds[element], constraints.banks[bank].chip
            own.near, own.far = jump_range(constraints, state, element, bank)
            own.bank, own.edge, own.jumped = bank, edge, True
        elif len(constraints.chips):
            match_chips(constraints, state, side, element, to.reaches[best])
