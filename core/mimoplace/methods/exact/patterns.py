"""Lists every legal pattern of one side, leaving out shifted and mirrored copies where that is allowed."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mimoplace.arrays import Bools, Ints
from mimoplace.board.ports import OVERBOOKED, matching_space, open_chips
from mimoplace.compiled.jit import inlined, kernel
from mimoplace.methods.monitor import Monitor
from mimoplace.problem.model import SiteProblem

Patterns = NDArray[np.int16]
"""(patterns, count) rows of `Sites.xy`."""

_BATCH, _STEPS_A_CALL = 1 << 21, 1 << 18
_SLOW_STEPS_A_CALL = 1 << 12  # where Python has to look at each pattern


def pattern_batches(problem: SiteProblem, side: int, sliding: bool, monitor: Monitor) -> Iterator[Patterns]:
    """All patterns of `side`, about `_BATCH` at a time."""
    sites = problem.sides[side]
    # A sliding pattern is shifted until its first element lies on the first site.
    anchored = np.arange(len(sites)) == 0 if sliding else sites.fixed
    clashes = np.array([problem.blocked_by(side, site, side) for site in range(len(sites))])
    free = np.flatnonzero(~anchored & ~clashes[anchored].any(axis=0))
    given = np.flatnonzero(anchored)
    if len(given) == sites.count:
        yield from [given[None].astype(np.int16)] * problem.allows(side, sites.xy[given])
        return

    odometer = np.full(sites.count - len(given) + 1, -1)
    odometer[-1], steps = 0, _SLOW_STEPS_A_CALL if problem.binds(side) else _STEPS_A_CALL
    found = np.empty((max(steps // sites.count, 1), sites.count), dtype=np.int16)
    found[:, : len(given)] = given
    batch: list[Patterns] = []
    while odometer[-1] >= 0:
        monitor.check()
        filled = _enumerate(free, clashes, sliding, odometer, found)
        fed = np.ones(filled, dtype=bool)
        if filled and problem.rationed[side]:
            ports, reaches = problem.ports[side].count, problem.reaches[side][found[:filled]]
            mark_fed(np.ascontiguousarray(reaches), ports, matching_space(sites.count, len(ports)), fed)
        if problem.binds(side):
            fed[fed] = [problem.allows(side, sites.xy[pattern]) for pattern in found[:filled][fed]]
        batch.append(found[:filled][fed])
        if odometer[-1] < 0 or sum(map(len, batch)) >= _BATCH:
            if any(map(len, batch)):
                yield np.concatenate(batch)
            batch = []


@kernel
def _enumerate(free: Ints, clashes: Bools, sliding: bool, odometer: Ints, found: Patterns) -> int:
    """Carries a depth-first walk on for a while, and returns how many rows of `found` it filled.

    `odometer` holds a position in `free` for each element to choose, then the depth, which ends below zero.
    """
    choose, depth, filled = len(odometer) - 1, odometer[-1], 0
    given = found.shape[1] - choose
    for _ in range(len(found)):
        odometer[depth] += 1
        if odometer[depth] > len(free) - (choose - depth):
            depth -= 1
            if depth < 0:
                break
            continue
        legal = True
        for earlier in range(depth):
            legal &= not clashes[free[odometer[earlier]], free[odometer[depth]]]
        if legal and depth + 1 < choose:
            depth += 1
            odometer[depth] = odometer[depth - 1]
        elif legal:
            for slot in range(choose):
                found[filled, given + slot] = free[odometer[slot]]
            filled += not sliding or _precedes_mirror(found[filled])
    odometer[-1] = depth
    return filled


@kernel
def mark_fed(reaches: Ints, ports: Ints, space: Ints, fed: Bools) -> None:
    """Says of each row of `reaches` (patterns, count) whether all its elements can have a port."""
    for row in range(len(reaches)):
        fed[row] = open_chips(reaches[row], reaches.shape[1], ports, space) != OVERBOOKED


@inlined
def _precedes_mirror(pattern: Patterns) -> bool:
    last = len(pattern) - 1
    for slot in range(1, last):
        mirrored = pattern[last] - pattern[last - slot]
        if pattern[slot] != mirrored:
            return bool(pattern[slot] < mirrored)
    return True
