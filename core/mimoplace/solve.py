"""`place`: from a request to a checked result."""

import contextlib
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mimoplace.blas import one_thread
from mimoplace.errors import NoLayoutFoundError
from mimoplace.methods import Chosen, Task, choose_method, is_tiny
from mimoplace.methods.loading import load_all, load_method
from mimoplace.methods.monitor import Monitor
from mimoplace.problem.build import build_problem
from mimoplace.problem.defaults import with_defaults
from mimoplace.problem.model import Problem, SiteProblem
from mimoplace.progress import Grace, Observer, Stopped, Watch, watched
from mimoplace.radar.units import wavelength_in
from mimoplace.report.placement import Reporter
from mimoplace.runs import best_of_runs
from mimoplace.schema.methods import Auto, Exact, Search
from mimoplace.schema.parsing import parse
from mimoplace.schema.placement import PlacementRequest
from mimoplace.schema.results import Placement, PlacementResult, StopReason
from mimoplace.schema.tapers import OptimalTaper

_BUILDING_GRACE_S = 1.0


class Checkpoint(NamedTuple):
    """How far an interrupted run had got."""

    best: Placement | None
    fraction: float
    """The last `Progress.fraction`."""
    seconds: float
    """Spent on the run so far."""


def place(
    request: PlacementRequest | Mapping[str, Any],
    *,
    observer: Observer | None = None,
    max_threads: int | None = None,
) -> PlacementResult:
    """Finds the TX and RX positions that `request` asks for.

    Args:
        request: A `PlacementRequest`, or the same as a dict.
        observer: Called on this thread with a `Progress` at each trace row, and otherwise about ten times
            a second. If it returns True, the method stops and its best layout so far is returned.
        max_threads: Most cores that a search may use. Default: all that its `threads` asks for.

    Raises:
        InvalidRequestError: The request is malformed or impossible; its `errors` say what to change.
        NoLayoutFoundError: No way to pack the elements was found.
        SolverError: The method failed.
    """
    request = with_defaults(parse(PlacementRequest, request))
    return best_of_runs(request, lambda one, watcher: solve_one(one, watcher, max_threads), observer)


def solve_one(
    request: PlacementRequest,
    observer: Observer | None,
    max_threads: int | None,
    checkpoint: Checkpoint | None = None,
) -> PlacementResult:
    """The run with the request's own seed. After a `checkpoint` the result is no worse than its `best`.

    A search then goes on from that layout with the budget that is left. Other methods start again. Either
    way, the time that was spent counts against the limit.
    """
    request = with_defaults(request)
    # With a checkpoint there is a layout to return, which a time limit must not turn into a failure.
    problem, building_s, cancelled = _build(
        request, Watch(observer, None if checkpoint else request.time_limit_s)
    )
    method = choose_method(problem, request.method)
    name = method.name if isinstance(problem, SiteProblem) else "free"
    # numba and SCS are slow to load and the API needs neither, so they come late, but before the clock.
    load_method(name)
    if isinstance(method, Search) and is_tiny(problem):
        load_method("exact")

    reporter = Reporter(request, problem)
    monitor = Monitor(problem, request.time_limit_s, observer, reporter.placement)
    monitor.count_building(building_s, cancelled)
    task = Task(problem, monitor, request.seed, max_threads, may_give_up=isinstance(request.method, Auto))
    reason: StopReason
    with one_thread(name):
        if checkpoint is not None:
            best, wavelength = checkpoint.best, wavelength_in(request.unit, request.frequency_hz)
            layout = (
                None
                if best is None
                else (np.array(best.tx.positions) / wavelength, np.array(best.rx.positions) / wavelength)
            )
            monitor.resume(layout, checkpoint.fraction * isinstance(method, Search), checkpoint.seconds)
        try:
            method, reason = _run(task, method, name)
            if (
                isinstance(request.taper, OptimalTaper)
                and request.taper.fit_positions
                and not problem.settled
            ):
                _fit_to_taper(problem, monitor, request.taper)
        except Stopped as stop:
            reason = stop.reason
        except NoLayoutFoundError:
            # On a crowded board, this attempt may miss the packing that an earlier one found.
            if checkpoint is None or checkpoint.best is None:
                raise
            reason = "budget"
        if monitor.best is None:
            raise NoLayoutFoundError(
                f"No layout that keeps the spacing rules was found before the run was stopped ({reason}). "
                "One may still exist: allow more time, or loosen the rules."
            )
        monitor.finish()
        return reporter.result(monitor, method.name, "lower_bound" if monitor.at_bound else reason)


def _build(request: PlacementRequest, watch: Watch) -> tuple[Problem, float, bool]:
    """The problem, the seconds that it took, and whether the run was cancelled meanwhile."""
    started, grace = time.perf_counter(), Grace(watch.check, _BUILDING_GRACE_S)
    try:
        with watched(grace):
            problem = build_problem(request)
    except Stopped as stop:
        raise NoLayoutFoundError(
            f"The run was stopped ({stop.reason}) while the rules of the board were still being worked out. "
            "Allow more time, or simplify the board and its keep-outs."
        ) from None
    return problem, time.perf_counter() - started, grace.reason == "cancelled"


def _run(task: Task[Any], method: Chosen, name: str) -> tuple[Chosen, StopReason]:
    """The method that had the last word, and why it ended."""
    if isinstance(method, Search) and is_tiny(task.problem):
        # A local search can miss an optimum that a moment's enumeration is sure of.
        with contextlib.suppress(NoLayoutFoundError):
            if (reason := load_method(name).run(task, method)) != "budget":
                return method, reason
        load_method("exact").prove(replace(task, may_give_up=True))
        return method, "budget"
    reason = load_method(name).run(task, method)
    if isinstance(method, Exact) and reason == "budget":
        return _run(task, Search(), "search")
    return method, reason


def _fit_to_taper(problem: Problem, monitor: Monitor, taper: OptimalTaper) -> None:
    from mimoplace.taper_fitting import fitted_layouts  # it needs the kernels

    assert monitor.best is not None
    with watched(monitor.check):
        for layout in fitted_layouts(problem, monitor.best, taper.max_loss_db):
            monitor.adopt(layout, problem.peak(layout).value)


def warm_up() -> None:
    """Loads every method and compiles what is not cached yet, so that no job waits for it."""
    load_all()
