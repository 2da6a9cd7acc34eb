"""`search`: drives the compiled tabu search, on one thread or several."""

import math
import os
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from functools import cache
from typing import NamedTuple

import numpy as np

from mimoplace.methods import Task, rehearse
from mimoplace.methods.packing import find_packing
from mimoplace.methods.search.starts import classic_layouts
from mimoplace.methods.search.tables import Tables, build_tables
from mimoplace.methods.search.tabu import advance
from mimoplace.methods.search.walker import BEST, Walker, new_walker
from mimoplace.problem.model import RX, TX, Layout
from mimoplace.schema.methods import Search
from mimoplace.schema.results import StopReason

_SLICE_S = 0.025
_FIRST_SLICE_S = 0.0005
_SLICES_AHEAD = 4
_PAPER_SIZE, _PAPER_S, _LONGEST_S = 14 * 100 * 100, 0.8, 7.0


class _Slice(NamedTuple):
    """What a walker has to show after a slice of its work."""

    moves: int
    improved: Layout | None


@cache
def load() -> None:
    """Compiles the kernel, or loads it from the cache."""
    run(rehearse(), Search(moves=1))


def run(task: Task, options: Search) -> StopReason:
    """Searches until the budget is spent."""
    return _search(task, options, None)


def run_briefly(task: Task, seconds: float) -> None:
    """Searches for as many moves as a typical core makes in `seconds`, which keeps the outcome repeatable."""
    _search(task, Search(), seconds)


def _search(task: Task, options: Search, nominal_s: float | None) -> StopReason:
    problem, monitor = task.problem, task.monitor
    rng = np.random.default_rng(task.seed)
    starts = [find_packing(problem, rng, monitor)]
    monitor.offer(starts[0])
    if problem.settled:
        return "completed"
    for layout in classic_layouts(problem):
        monitor.offer(layout)
        starts.insert(-1, layout)
    monitor.record(moves=0)
    monitor.check()

    tables = build_tables(problem, monitor)
    budget = options.moves
    if budget is None and options.seconds is None:
        budget = 1 + int((nominal_s or _default_seconds(tables)) * _nominal_rate(tables))
    walkers = [
        new_walker(problem, tables, starts, int(seed)) for seed in rng.integers(2**63, size=options.threads)
    ]
    cores = min(options.threads, task.max_threads or options.threads, os.cpu_count() or 1)
    moves = 0
    with closing(_slices(tables, walkers, _schedule(tables, budget, len(walkers)), cores)) as slices:
        for done in slices:
            moves += done.moves
            monitor.fraction = moves / budget if budget else monitor.seconds / (options.seconds or 1)
            if done.improved is not None and monitor.offer(done.improved):
                monitor.record(moves=moves)
            monitor.check()
            if options.seconds and monitor.seconds >= options.seconds:
                break
    monitor.record(moves=moves)
    return "budget"


def _nominal_rate(tables: Tables) -> float:
    """Moves a second on a typical core. It sizes slices and default budgets, so it reads no clock."""
    sites, lags = float(tables.sites.mean()), len(tables.scale)
    spare = max(float((tables.sites - tables.elements).mean()), 1.0)
    oversampled = 2.5 if len(tables.neighbours) else 1.0
    nanoseconds = 80 + (0.8 * lags + 0.8 * sites * oversampled) * (2.5 if tables.planar else 1.0)
    return 1e9 * spare / nanoseconds


def _default_seconds(tables: Tables) -> float:
    """About a second for the paper's problem, growing with the root of the work in one plain step."""
    size = float(tables.elements @ tables.sites) * len(tables.scale)
    return min(_PAPER_S * math.sqrt(size / _PAPER_SIZE), _LONGEST_S)


def _schedule(tables: Tables, budget: int | None, walkers: int) -> Iterator[int]:
    """The running total of moves at which each walker reports. Early slices are short, as gains come fast."""
    share = np.inf if budget is None else -(-budget // walkers)
    rate, seconds, target = _nominal_rate(tables), _FIRST_SLICE_S, 0
    while target < share:
        target = int(min(target + 1 + rate * seconds, share))
        seconds = min(1.5 * seconds, _SLICE_S)
        yield target


def _slices(
    tables: Tables, walkers: list[Walker], schedule: Iterator[int], cores: int
) -> Generator[_Slice, None, None]:
    """Every walker's slices, in the same order however many cores work on them."""
    turns = ((number, target) for target in schedule for number in range(len(walkers)))
    if cores == 1:
        yield from (_walk(tables, walkers[number], target) for number, target in turns)
        return
    # One queue a core keeps each walker's slices in sequence, and lets a core work ahead of the reader.
    pools = [ThreadPoolExecutor(1) for _ in range(cores)]
    pending: deque[Future[_Slice]] = deque()
    try:
        for number, target in turns:
            pending.append(pools[number % cores].submit(_walk, tables, walkers[number], target))
            if len(pending) > _SLICES_AHEAD * len(walkers):
                yield pending.popleft().result()
        yield from (future.result() for future in pending)
    finally:
        for pool in pools:
            pool.shutdown(cancel_futures=True)


def _walk(tables: Tables, walker: Walker, target: int) -> _Slice:
    state = walker.scalars[0]
    moves, peak = int(state["moves"]), float(state["best_peak"])
    advance(tables, walker, target)
    tx, rx = (walker.layouts[BEST, side, : tables.elements[side]].copy() for side in (TX, RX))
    return _Slice(int(state["moves"]) - moves, (tx, rx) if state["best_peak"] < peak else None)
