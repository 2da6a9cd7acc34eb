"""Kernels that rule out pairs of patterns, 512 at a time.

C is the product a·b of the two sides' factors. A pair can beat the bound T only if b < T / a at every lag.
One side's patterns (the partners) are put in blocks, with a bit set for each lag and level of b. Each of
the other side's patterns (the probes) has a list of rules, "b is at most this level at this lag", strictest
first, and the bit sets of those rules are intersected. Every rounding favours keeping a pair.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mimoplace.arrays import Bools, Complexes, Floats, Ints, Singles
from mimoplace.board.structure import Needs, Survey, shortfall
from mimoplace.compiled.jit import inlined, kernel, routine
from mimoplace.compiled.simd import (
    WIDTH,
    any_bits,
    common_bits,
    load,
    lowest_bit,
    muladd,
    prefetch,
    root,
    splat,
    store,
)
from mimoplace.methods.exact.patterns import Patterns
from mimoplace.problem.proof_size import BLOCK

LEVELS = 32
TOP = LEVELS - 1
WORDS = BLOCK // 32
KEY_LAGS = 4
_SAFETY = 1e-4  # far above the float32 error of a factor

Levels = NDArray[np.uint8]
Rules = NDArray[np.uint16]
Words = NDArray[np.uint32]


class Probes(NamedTuple):
    patterns: Patterns
    allowed: Levels
    """(filter lags, probes) the highest level of b that each probe leaves room for."""
    rules: Rules
    """(probes, rules) lag * LEVELS + level, strictest first."""


class Block(NamedTuple):
    bits: Words
    """(filter lags, LEVELS, WORDS) which partners have b at or below each level."""
    key_lags: Ints
    """The lags at which all partners are highest. Most probes fail on these alone."""
    key_levels: Ints
    """The lowest level of any partner, at each key lag."""
    passed: Words
    """(WORDS,) scratch."""


class Judge(NamedTuple):
    """What is needed to test a surviving pair in float64."""

    probe_steering: Complexes
    """(lags, sites), divided by the count."""
    partner_steering: Complexes
    clashes: Bools
    """(probe sites, partner sites), or empty if the sides cannot clash."""
    order: Ints
    """The lags, with those that lately ruled a pair out in front."""
    needs: Needs
    survey: Survey
    sites: Floats
    """(2, sites, 2) those of the probes and of the partners."""
    firsts: Ints
    """(2,) the rows of `layout` at which a probe and a partner begin."""
    layout: Floats
    """(elements, 2) scratch."""


@inlined
def _factor(table: Singles, pattern: Patterns, factor: Singles) -> None:
    """Fills `factor` (filter lags,) from `table` (sites, 2, filter lags), which is divided by the count."""
    lags = table.shape[2]
    for at in range(0, lags, WIDTH):
        re, im = splat(0), splat(0)
        for site in pattern:
            re, im = re + load(table, 2 * site * lags + at), im + load(table, (2 * site + 1) * lags + at)
        store(factor, at, root(muladd(re, re, im * im)))


@inlined
def _level(value: float, bound: float) -> int:
    """Levels divide [bound, 1] evenly; no value below the bound can rule anything out."""
    return int(min(max((value - bound) * (LEVELS / max(1 - bound, 1e-6)), 0.0), TOP))


@kernel
def sort_keys(table: Singles, patterns: Patterns, bound: float, factor: Singles, keys: Ints) -> None:
    """Keys that bring together patterns with high lobes at the same lags: the highest, then the first few."""
    high = (1 + bound) / 2
    for number in range(len(patterns)):
        _factor(table, patterns[number], factor)
        highest = 0
        for lag in range(len(factor)):
            if factor[lag] > factor[highest]:
                highest = lag
        key, digits = highest, KEY_LAGS - 1
        for lag in range(len(factor)):
            if digits and lag != highest and factor[lag] > high:
                key, digits = key * len(factor) + lag, digits - 1
        keys[number] = key * len(factor) ** digits


@kernel
def write_rules(
    table: Singles, probes: Probes, start: int, stop: int, bound: float, factor: Singles, tally: Ints
) -> None:
    """Fills `allowed` and `rules` for a range of probes, by a counting sort on the level."""
    most = probes.rules.shape[1]
    for probe in range(start, stop):
        _factor(table, probes.patterns[probe], factor)
        for level in range(LEVELS + 1):
            tally[level] = 0
        for lag in range(len(factor)):
            level = _level(bound / max(factor[lag] - _SAFETY, 1e-9) + _SAFETY, bound)
            probes.allowed[lag, probe], factor[lag] = level, level
            tally[level + 1] += 1
        for level in range(LEVELS):
            tally[level + 1] += tally[level]
        for lag in range(len(factor)):
            level = int(factor[lag])
            if tally[level] < most:
                probes.rules[probe, tally[level]] = lag * LEVELS + level
            tally[level] += 1


@kernel
def fill_block(table: Singles, partners: Patterns, bound: float, factor: Singles, block: Block) -> None:
    """Builds the bit sets of up to `BLOCK` partners."""
    bits = block.bits
    for at in range(0, bits.size, WIDTH):
        store(bits, at, splat(0))
    for number in range(len(partners)):
        _factor(table, partners[number], factor)
        for lag in range(len(factor)):
            bits[lag, _level(factor[lag], bound), number >> 5] |= np.uint32(1 << (number & 31))
    for key in range(KEY_LAGS):
        block.key_lags[key] = block.key_levels[key] = 0
    for lag in range(len(factor)):
        lowest = 0
        for level in range(1, LEVELS):
            empty = True
            for word in range(WORDS):
                bits[lag, level, word] |= bits[lag, level - 1, word]
                empty &= bits[lag, level - 1, word] == 0
            lowest += empty
        weakest = 0
        for key in range(KEY_LAGS):
            if block.key_levels[key] < block.key_levels[weakest]:
                weakest = key
        if lowest > block.key_levels[weakest]:
            block.key_lags[weakest], block.key_levels[weakest] = lag, lowest


@kernel
def sift(
    probes: Probes,
    partners: Patterns,
    block: Block,
    judge: Judge,
    cursor: Ints,
    stop: int,
    target: float,
    queue: Ints,
) -> bool:
    """Looks for a legal pair below `target` on every lag, from `cursor` (probe, partner) up to probe `stop`.

    Returns True with the cursor on that pair. Else it returns after a while, with the cursor moved on.
    The cursor's third entry counts the lags tested, which is what an estimate cannot foresee.
    """
    first, resume, queued = cursor[0], cursor[1], 0
    stop = min(stop, first + len(queue))
    for probe in range(first, stop):
        fits = True
        for key in range(KEY_LAGS):
            fits &= probes.allowed[np.uint64(block.key_lags[key]), np.uint64(probe)] >= block.key_levels[key]
        queue[np.uint64(queued)] = probe
        queued += fits

    enough = cursor[2] + (1 << 21)
    for entry in range(queued):
        probe = queue[entry]
        prefetch(probes.rules, queue[min(entry + 8, queued - 1)] * probes.rules.shape[1])
        if not _intersect(probes.rules[probe], block):
            continue
        for word in range(WORDS):
            bits = np.int64(block.passed[word])
            while bits:
                partner = 32 * word + lowest_bit(bits)
                bits &= bits - 1
                if probe == first and partner < resume:
                    continue
                cursor[0], cursor[1] = probe, partner
                if cursor[2] > enough:
                    return False
                tried = _lags_below(judge, probes.patterns[probe], partners[partner], target)
                cursor[2] += tried + 1
                if tried == len(judge.order):
                    return True
    cursor[0], cursor[1] = stop, 0
    return False


@inlined
def _intersect(rules: Rules, block: Block) -> bool:
    """Whether any partner keeps all `rules`. If so, `block.passed` says which."""
    low, high = load(block.bits, TOP * WORDS), load(block.bits, TOP * WORDS + WIDTH)
    for start in range(0, len(rules), 8):
        for number in range(8):
            at = np.int64(rules[np.uint64(start + number)]) * WORDS
            low = common_bits(low, load(block.bits, at))
            high = common_bits(high, load(block.bits, at + WIDTH))
        if not (any_bits(low) | any_bits(high)):
            return False
    store(block.passed, 0, low)
    store(block.passed, WIDTH, high)
    return True


@routine
def _lacks(judge: Judge, probe: Patterns, partner: Patterns) -> int:
    for axis in range(2):
        for slot in range(len(probe)):
            judge.layout[judge.firsts[0] + slot, axis] = judge.sites[0, probe[slot], axis]
        for slot in range(len(partner)):
            judge.layout[judge.firsts[1] + slot, axis] = judge.sites[1, partner[slot], axis]
    return shortfall(judge.needs, judge.layout, judge.survey)


@inlined
def _lags_below(judge: Judge, probe: Patterns, partner: Patterns, target: float) -> int:
    """How many lags, in order, the pair keeps under `target`. Zero if the pair breaks a rule."""
    if judge.clashes.size:
        for a in probe:
            for b in partner:
                if judge.clashes[a, b]:
                    return 0
    if (judge.needs.row or judge.needs.overlaps or judge.needs.linked) and _lacks(judge, probe, partner):
        return 0
    for rank in range(len(judge.order)):
        lag = judge.order[rank]
        one = other = 0j
        for site in probe:
            one += judge.probe_steering[lag, site]
        for site in partner:
            other += judge.partner_steering[lag, site]
        product = one * other
        if math.sqrt(product.real**2 + product.imag**2) >= target:
            judge.order[rank], judge.order[rank // 2] = judge.order[rank // 2], lag
            return rank
    return len(judge.order)
