"""`search` when a side is free: basin hopping on a norm of the pattern, then polishing of its peaks."""

import itertools
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import cache, partial

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.board.rooms import Room
from mimoplace.methods import Task, warm_up_task
from mimoplace.methods.free.annealer import Annealer, Find, Stage, Steps, hop_work, wants_lattice
from mimoplace.methods.free.arena import Arena, fine_grid, lattice_arena, open_arena
from mimoplace.methods.free.mover import Descent, Draft, Mover
from mimoplace.methods.free.starts import packings, scatter
from mimoplace.methods.packing import first_legal
from mimoplace.methods.threads import in_turns
from mimoplace.problem.model import Layout, Problem
from mimoplace.schema.methods import Search
from mimoplace.schema.results import StopReason

_MOVE_NS = 10.0  # work is counted in moves that take about as long as those on sites
_LEAST_S, _MOST_S = 0.3, 8.0
_SCATTERS, _SQUEEZES = 4, 100
_STEPS_AHEAD = 6
_FIRM = Descent(sharpness=1, firmness=30.0, iterations=200, tolerance=1e-4)


@cache
def load() -> None:
    """Compiles the kernel, or loads it from the cache."""
    import scipy.optimize  # noqa: F401 - for the chips, and too slow to load once the clock runs

    run(warm_up_task(free=True), Search(moves=1))


def run(task: Task[Problem], options: Search) -> StopReason:
    """Searches until the budget is spent."""
    problem, monitor, rng = task.problem, task.monitor, task.random()
    if all(side.movable == 0 for side in problem.sides):
        monitor.offer((problem.sides[0].pinned, problem.sides[1].pinned))
        return "completed"
    go_on = monitor.best is not None
    problem, arena, mover, start = first_legal(_starts(problem, monitor.best, rng), monitor)
    monitor.offer(mover.layout(start.xy))

    # In nanoseconds: nominal ones for each thread, or those of the clock.
    whole = 1e9 * (options.seconds or _default_seconds(mover, arena) / options.threads)
    whole = _MOVE_NS * options.moves / options.threads if options.moves else whole
    # Annealing that is cut short has little to show, so a budget beyond the limit is fitted into it.
    too_long = whole > 1e9 * monitor.watch.time_limit_s
    clock = (lambda: 1e9 * monitor.watch.seconds) if options.seconds or too_long else None
    until = (
        0.97e9 * monitor.watch.time_limit_s if too_long else whole * (1 if clock else 1 - monitor.head_start)
    )
    moves = monitor.head_start * whole * options.threads / _MOVE_NS * (clock is None)
    monitor.record(moves=round(moves))
    monitor.check()

    fine = fine_grid(problem)
    lattice = lattice_arena(problem) if wants_lattice(mover, arena, until) else None
    stage = Stage(arena, lattice, fine, fine.spectrum())
    annealers = [
        Annealer(problem, stage, seed, clock) for seed in rng.integers(2**63, size=options.threads).tolist()
    ]
    searches = [annealer.search(start, until, go_on) for annealer in annealers]
    works, ended = [0.0] * len(searches), set[int]()
    turns = (
        (number, partial(_step, number, searches[number], annealers[number]))
        for number in itertools.cycle(range(len(searches)))
    )
    with closing(in_turns(turns, task.cores(options.threads), _STEPS_AHEAD * len(searches))) as steps:
        for number, work, going, find in steps:
            works[number] = work
            done = clock() / until if clock else 1 - (until - sum(works) / len(works)) / whole
            monitor.watch.fraction = max(monitor.watch.fraction, min(done, 1.0))
            if find and find.peak < monitor.coherence and monitor.offer(find.layout):
                monitor.record(moves=round(moves + sum(works) / _MOVE_NS))
            if not going:
                ended.add(number)
            if len(ended) == len(searches):
                break
            monitor.check()
    monitor.record(moves=round(moves + sum(works) / _MOVE_NS))
    return "time_limit" if too_long else "budget"


def _step(number: int, search: Steps, annealer: Annealer) -> tuple[int, float, bool, Find | None]:
    """The search's number, its work so far, whether it goes on, and what it has found."""
    for find in search:
        return number, annealer.mover.work, True, find
    return number, annealer.mover.work, False, None


def _default_seconds(mover: Mover, arena: Arena) -> float:
    """Enough for 150 n² hops of n elements, within bounds."""
    elements = len(arena.terrain.movable)
    return min(max(150 * elements**2 * hop_work(mover, arena) / 1e9, _LEAST_S), _MOST_S)


def _starts(
    problem: Problem, known: Layout | None, rng: np.random.Generator
) -> Iterator[tuple[Problem, Arena, Mover, Draft] | None]:
    """Attempts at a legal layout: at random and packed from the corners, then the same with no margins."""
    tx, rx = (replace(side, shape=side.snug) if isinstance(side, Room) else side for side in problem.sides)
    for each, persistent in ((problem, False), (replace(problem, sides=(tx, rx)), True)):
        arena = open_arena(each)
        mover = Mover(each, arena, 0)
        scatters = (scatter(each, arena.places, rng) for _ in range(_SCATTERS))
        attempts = itertools.chain(scatters, packings(each)) if known is None else [fixed_first(each, known)]
        for xy in attempts:
            legal = None if xy is None else mover.legalise(mover.draft(xy))
            yield legal and (each, arena, mover, legal)
        for _ in range(_SQUEEZES * persistent):
            xy = scatter(each, arena.places, rng)
            legal = None if xy is None else mover.legalise(mover.descend(mover.draft(xy), _FIRM))
            yield legal and (each, arena, mover, legal)


def fixed_first(problem: Problem, layout: Layout) -> Floats:
    """(elements, 2) in the order that the kernel wants."""
    parts = []
    for side, xy in zip(problem.sides, layout, strict=True):
        fixed = [np.hypot(*(xy - point).T).argmin() for point in side.pinned]
        parts += [side.pinned, np.delete(xy, np.array(fixed, dtype=np.int64), axis=0)]
    return np.vstack(parts)
