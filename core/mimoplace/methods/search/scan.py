"""Finds the best new site for one element, without scoring most sites in full.

A move is of interest only if it keeps every lag under a ceiling. Few lags are close enough to the ceiling
to break it, so all sites are tested on those lags alone, and only the sites that pass get a full score.
"""

import math

import numpy as np

from mimoplace.methods.lanes import (
    WIDTH,
    Lanes,
    below,
    inlined,
    larger,
    largest,
    load,
    lowest_bit,
    muladd,
    root,
    routine,
    splat,
    store,
    total,
)
from mimoplace.methods.search.tables import SITE_BLOCK, Tables
from mimoplace.methods.search.walker import CURRENT, Walker, phasors, rotate

_REACH = 0.95  # an element adds at most 1 to a sum; lags that need nearly all of it rule out few sites
_MOST_SCORED = 4
_BLOCKS_BETWEEN_EXITS = 32


@inlined
def power(walker: Walker, side: int, at: int) -> Lanes:
    """|sum|² of one side at the eight lags from `at`."""
    lags = len(walker.weights)
    re, im = load(walker.sums, 2 * side * lags + at), load(walker.sums, (2 * side + 1) * lags + at)
    return muladd(re, re, im * im)


@inlined
def prepare_step(tables: Tables, walker: Walker) -> None:
    """Works out `gain` and `danger` for the current layout and ceiling."""
    lags, inverse = len(tables.scale), splat(1 / walker.scalars[0].ceiling)
    for side in range(2):
        for at in range(0, lags, WIDTH):
            gain = power(walker, 1 - side, at) * load(tables.scale, at) * inverse
            room = larger(splat(1) / root(gain + splat(1e-20)) - splat(_REACH), splat(0))
            store(walker.gain, side * lags + at, gain)
            store(walker.danger, side * lags + at, room * room - splat(1e-6))


@inlined
def _lift(tables: Tables, walker: Walker, side: int, slot: int) -> int:
    """Fills `rest`, and lists the hot lags. Returns how many there are."""
    lags, site = len(tables.scale), tables.first[side] + walker.layouts[CURRENT, side, slot]
    blocks, hot = lags // WIDTH, 0
    for word in range((blocks + 7) // 8):
        bits = 0
        for block in range(8 * word, min(8 * word + 8, blocks)):
            at = block * WIDTH
            re, im = phasors(tables, site, block)
            re = load(walker.sums, 2 * side * lags + at) - re
            im = load(walker.sums, (2 * side + 1) * lags + at) - im
            store(walker.rest, at, re)
            store(walker.rest, lags + at, im)
            bits |= below(load(walker.danger, side * lags + at), muladd(re, re, im * im)) << (at & 63)
        while bits:
            lag = np.uint64(64 * word + lowest_bit(bits))
            bits &= bits - 1
            # |rest + e|² = |rest|² + 1 + 2 Re(rest) Re(e) + 2 Im(rest) Im(e)
            x, y, gain = walker.rest[0, lag], walker.rest[1, lag], walker.gain[side, lag]
            entry = np.uint64(hot)
            walker.hot_terms[entry, 0] = gain * (x * x + y * y + np.float32(1))
            walker.hot_terms[entry, 1] = (gain + gain) * x
            walker.hot_terms[entry, 2] = (gain + gain) * y
            if tables.planar:
                walker.hot_lags[entry, 0] = tables.column[lag >> np.uint64(3)] + np.int64(lag & np.uint64(7))
                walker.hot_lags[entry, 1] = tables.row[lag >> np.uint64(3)]
            else:
                walker.hot_lags[entry, 0] = lag
            hot += 1
    return hot


@inlined
def _blocked(walker: Walker, side: int, slot: int, site: int) -> Lanes:
    """For eight sites: 0 where the lifted element may go, else at least 1."""
    sites = walker.crowding.shape[1]
    own = ((side * walker.covers.shape[1] + slot) * 2 + side) * sites
    return load(walker.crowding, side * sites + site) - load(walker.covers, own + site)


@inlined
def _at_hot_lag(tables: Tables, walker: Walker, entry: np.uint64, site: int) -> Lanes:
    """C² over the ceiling at one hot lag, with the element on each of eight table sites."""
    sites = tables.sites_by_column.shape[2]
    at = 2 * walker.hot_lags[entry, 0] * sites + site
    re, im = load(tables.sites_by_column, at), load(tables.sites_by_column, at + sites)
    if tables.planar:
        at = 2 * walker.hot_lags[entry, 1] * sites + site
        re, im = rotate(re, im, load(tables.sites_by_row, at), load(tables.sites_by_row, at + sites))
    terms = walker.hot_terms
    return muladd(re, splat(terms[entry, 1]), muladd(im, splat(terms[entry, 2]), splat(terms[entry, 0])))


@inlined
def _passing(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> int:
    one = splat(1)
    return int(below(a, one) | below(b, one) << 8 | below(c, one) << 16 | below(d, one) << 24)


@inlined
def shortlist(tables: Tables, walker: Walker, side: int, slot: int) -> tuple[int, int]:
    """Lifts an element and lists its best new sites. Returns how many passed, and how many are listed."""
    hot = _lift(tables, walker, side, slot)
    now, home, passed = walker.scalars[0].steps, walker.layouts[CURRENT, side, slot], 0
    for start in range(0, tables.sites[side], SITE_BLOCK):
        a, b = _blocked(walker, side, slot, start), _blocked(walker, side, slot, start + 8)
        c, d = _blocked(walker, side, slot, start + 16), _blocked(walker, side, slot, start + 24)
        site = tables.first[side] + start
        for number in range(hot):
            if number & 15 == 15 and not _passing(a, b, c, d):
                break
            entry = np.uint64(number)
            a = larger(a, _at_hot_lag(tables, walker, entry, site))
            b = larger(b, _at_hot_lag(tables, walker, entry, site + 8))
            c = larger(c, _at_hot_lag(tables, walker, entry, site + 16))
            d = larger(d, _at_hot_lag(tables, walker, entry, site + 24))
        store(walker.margins, start, a)
        store(walker.margins, start + 8, b)
        store(walker.margins, start + 16, c)
        store(walker.margins, start + 24, d)
        bits = _passing(a, b, c, d)
        while bits:
            site = start + lowest_bit(bits)
            bits &= bits - 1
            walker.shortlist[np.uint64(passed)] = site
            passed += (site < tables.sites[side]) & (site != home) & (walker.site_tabu[side, site] < now)

    most = int(walker.scalars[0].tune[0])
    if passed > most:
        for front in range(most):
            lowest = front
            for other in range(front + 1, passed):
                if walker.margins[walker.shortlist[other]] < walker.margins[walker.shortlist[lowest]]:
                    lowest = other
            walker.shortlist[front], walker.shortlist[lowest] = (
                walker.shortlist[lowest],
                walker.shortlist[front],
            )
    return passed, min(passed, most)


@inlined
def _squared(tables: Tables, walker: Walker, side: int, site: int, block: int) -> Lanes:
    """C² over the ceiling at a block of lags, with the lifted element on a table site."""
    lags, at = len(tables.scale), block * WIDTH
    re, im = phasors(tables, site, block)
    re, im = re + load(walker.rest, at), im + load(walker.rest, lags + at)
    return muladd(re, re, im * im) * load(walker.gain, side * lags + at)


@inlined
def score(tables: Tables, walker: Walker, side: int, site: int, cost_to_beat: float) -> tuple[float, float]:
    """The weighted sum of C⁴ and the highest C², for the lifted element on `site`.

    Gives up, with an infinite peak, once the move can be neither the best of the step nor a record.
    """
    state, blocks = walker.scalars[0], len(tables.scale) // WIDTH
    site = tables.first[side] + site
    costs, peaks = splat(0), splat(0)
    for start in range(0, blocks, _BLOCKS_BETWEEN_EXITS):
        if start and total(costs) > cost_to_beat and largest(peaks) * state.ceiling > state.run_peak:
            return math.inf, math.inf
        for block in range(start, min(start + _BLOCKS_BETWEEN_EXITS, blocks)):
            squared = _squared(tables, walker, side, site, block)
            peaks = larger(peaks, squared)
            costs = muladd(squared * squared, load(walker.weights, block * WIDTH), costs)
    return total(costs), largest(peaks) * state.ceiling


@routine
def peak_between_samples(tables: Tables, walker: Walker, side: int, site: int, sampled: float) -> float:
    """The highest C² on a continuous region, by a parabola through each high lobe along each axis.

    Without it, the search would favour layouts whose peaks happen to fall between the samples.
    """
    ceiling = walker.scalars[0].ceiling
    near = splat(0.8 * sampled / ceiling)
    pattern, highest = walker.pattern, 0.0
    blocks = len(tables.scale) // WIDTH
    for block in range(blocks):
        store(pattern, block * WIDTH, _squared(tables, walker, side, tables.first[side] + site, block))
    for block in range(blocks):
        bits = below(near, load(pattern, block * WIDTH))
        while bits:
            lag = block * WIDTH + lowest_bit(bits)
            bits &= bits - 1
            centre = top = math.sqrt(pattern[lag])
            for axis in (0, 2):
                before, after = tables.neighbours[lag, axis], tables.neighbours[lag, axis + 1]
                if before >= 0 and after >= 0:
                    left, right = math.sqrt(pattern[before]), math.sqrt(pattern[after])
                    if centre > max(left, right):
                        top += (left - right) ** 2 / (8 * (2 * centre - left - right))
            highest = max(highest, top)
    return max(highest * highest * ceiling, sampled)
