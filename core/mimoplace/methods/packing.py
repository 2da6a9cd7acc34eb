"""Finds layouts that keep the spacing rules, with no regard to coherence."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from mimoplace.arrays import Ints
from mimoplace.board.spacing import RX, TX, Clearance
from mimoplace.errors import NoLayoutFoundError
from mimoplace.methods.monitor import Monitor
from mimoplace.problem.greedy import SWEEPS, pack_greedily
from mimoplace.problem.model import Choice, SiteProblem

_RANDOM_PACKINGS, _SITE_SWEEPS = 3, 6  # where these fail, more seldom help and repairs do
_REPAIRS_A_SITE, _MOST_REPAIRS = 40, 20_000
_REPAIR_NOISE = 0.3  # clashes: enough to break ties and cycles
UNPACKED = (
    "No layout that keeps every spacing rule was found, though one may exist. Try another seed, fewer "
    "elements, more sites or room, longer feeds, or smaller min_spacing, min_tx_rx_spacing or element_size."
)

T = TypeVar("T")


def pack_randomly(problem: SiteProblem, rng: np.random.Generator) -> Choice | None:
    """Takes sites in random order. None if it runs out of room."""
    return pack_greedily(problem, [rng.random(len(sites)) for sites in problem.sides])


def pack_quickly(problem: SiteProblem, rng: np.random.Generator) -> Choice | None:
    """Some legal layout, if a few greedy attempts give one."""
    return next(filter(None, _greedy_attempts(problem, rng)), None)


def find_packing(problem: SiteProblem, rng: np.random.Generator, monitor: Monitor) -> Choice:
    """Some legal layout, or `NoLayoutFoundError`."""
    return first_legal(itertools.chain(_greedy_attempts(problem, rng), _repair(problem, rng)), monitor)


def first_legal(attempts: Iterable[T | None], monitor: Monitor, unfound: str = UNPACKED) -> T:
    """The first of `attempts` that gave a layout, or `NoLayoutFoundError`."""
    for layout in attempts:
        if layout is not None:
            return layout
        monitor.check_patiently()
    raise NoLayoutFoundError(unfound)


def crowding(problem: SiteProblem, layout: Choice) -> list[Ints]:
    """For each side, how many elements of `layout` rule out each of its sites."""
    counts = [np.zeros(len(sites), dtype=np.int64) for sites in problem.sides]
    for side in (TX, RX):
        for site in layout[side]:
            _count(problem, counts, side, site, 1)
    return counts


def _count(problem: SiteProblem, counts: list[Ints], side: int, site: int, change: int) -> None:
    for other in (TX, RX):
        counts[other] += change * problem.blocked_by(side, site, other)


def _greedy_attempts(problem: SiteProblem, rng: np.random.Generator) -> Iterator[Choice | None]:
    for _ in range(_RANDOM_PACKINGS):
        yield pack_randomly(problem, rng)
    # Filling row by row from a corner wastes the least room.
    for sweep in SWEEPS[:_SITE_SWEEPS]:
        tx, rx = (sites.xy @ sweep for sites in problem.sides)
        ahead = np.ptp(np.concatenate([tx, rx])) + 1
        for priority in ((tx + ahead, rx), (tx, rx + ahead), (tx, rx)):
            yield pack_greedily(problem, priority)


def _repair(problem: SiteProblem, rng: np.random.Generator) -> Iterator[Choice | None]:
    """Min-conflicts: starts with all elements down, and moves a clashing one to its least crowded site."""
    unspaced = replace(problem, clearances=(Clearance(),) * 3)
    layout = pack_greedily(unspaced, [-rng.random(len(sites)) for sites in problem.sides])
    assert layout is not None  # a request is refused if its elements cannot all be fed
    counts = crowding(problem, layout)
    for _ in range(min(_REPAIRS_A_SITE * sum(map(len, problem.sides)), _MOST_REPAIRS)):
        clashing = [
            (side, slot) for side in (TX, RX) for slot in np.flatnonzero(counts[side][layout[side]] > 1)
        ]
        if not clashing:
            yield layout
            return
        # Sites that clash with a fixed element are not in the problem, so a fixed one is never picked.
        side, slot = clashing[rng.integers(len(clashing))]
        _count(problem, counts, side, layout[side][slot], -1)
        cost = counts[side] + _REPAIR_NOISE * rng.gumbel(size=len(counts[side]))
        others = np.delete(layout[side], slot)
        cost[others] = cost[problem.unfed(side, others)] = np.inf
        layout[side][slot] = cost.argmin()
        _count(problem, counts, side, layout[side][slot], 1)
        yield None
