"""`place`: from a request to a checked result."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mimoplace.analysis.tapers import load_taper
from mimoplace.blas import one_thread
from mimoplace.board.lines import Line
from mimoplace.errors import NoLayoutFoundError
from mimoplace.methods import Chosen, Task, choose_method
from mimoplace.methods.loading import load_all, load_method, run_method
from mimoplace.methods.monitor import Monitor, Setback
from mimoplace.methods.threads import run_aside
from mimoplace.problem.build import build_problem
from mimoplace.problem.defaults import with_defaults
from mimoplace.problem.model import Layout, Problem, RoutedLayout
from mimoplace.progress import Check, Observer, Stopped, Watch, watched
from mimoplace.radar_terms import wavelength_in
from mimoplace.report.placement import Reporter
from mimoplace.runs import best_of_runs
from mimoplace.schema.methods import Auto, Search
from mimoplace.schema.parsing import parse
from mimoplace.schema.placement import PlacementRequest
from mimoplace.schema.results import Placement, PlacementResult, StopReason
from mimoplace.schema.tapers import OptimalTaper, Taper

_GRACE_S = 1.2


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
    watch = Watch(observer, request.time_limit_s, _GRACE_S, checkpoint.seconds if checkpoint else 0.0)
    known = _in_wavelengths(checkpoint.best, request) if checkpoint and checkpoint.best else None
    problem = _build(request, known, watch.check_for_cancel if checkpoint else watch.check_with_grace)
    method = choose_method(problem, request.method)
    # Solvers are slow to load and the API needs none, so they come late, but off the clock.
    with watch.paused():
        name = run_aside(lambda: load_method(problem, method))
        load_taper(request.taper)

    reporter = Reporter(request, problem)
    monitor = Monitor(problem, watch, reporter.placement)
    task = Task(problem, monitor, request.seed, max_threads, may_give_up=isinstance(request.method, Auto))
    with one_thread(name):
        method, reason, fitted = _optimise(task, method, request, reporter, checkpoint)
        if monitor.best is None:
            raise NoLayoutFoundError(
                f"No legal layout had been found and scored when the run was stopped ({reason}). "
                "One may still exist: allow more time, loosen the rules, or on a large board ask for a "
                "coarser objective.resolution_deg."
            )
        monitor.finish()
        # Fitting raises the untapered coherence, so it stays out of the trace and of what a job resumes from.
        layout, coherence = fitted[-1] if fitted else (monitor.best, monitor.coherence)
        reason = "lower_bound" if monitor.at_bound else reason
        return reporter.result(monitor, layout, coherence, method.name, reason)


def _build(request: PlacementRequest, known: Layout | None, check: Check) -> Problem:
    try:
        with watched(check):
            return build_problem(request, known)
    except Stopped as stop:
        raise NoLayoutFoundError(
            f"The run was stopped ({stop.reason}) while the rules of the board were still being worked out. "
            "Allow more time, or simplify the board and its keep-outs."
        ) from None


def _in_wavelengths(placement: Placement, request: PlacementRequest) -> Layout:
    wavelength = wavelength_in(request.unit, request.frequency_hz)
    layout = np.array(placement.tx.positions) / wavelength, np.array(placement.rx.positions) / wavelength
    lines = [
        Line(route.chip, route.pin, route.edge, np.array(route.path) @ np.array([1, 1j]) / wavelength)
        for side in (placement.tx, placement.rx)
        for route in side.routes or ()
    ]
    return RoutedLayout.of(layout, lines) if lines else layout


def _optimise(
    task: Task[Any],
    method: Chosen,
    request: PlacementRequest,
    reporter: Reporter,
    checkpoint: Checkpoint | None,
) -> tuple[Chosen, StopReason, list[tuple[Layout, float]]]:
    """Resumes, places and fits, until done or stopped. Returns which method ended it, why, and the fits."""
    monitor, fitted = task.monitor, list[tuple[Layout, float]]()
    try:
        with watched(monitor.check_patiently):
            if checkpoint is not None:
                layout = _in_wavelengths(checkpoint.best, request) if checkpoint.best else None
                monitor.resume(layout, checkpoint.fraction if isinstance(method, Search) else 0.0)
            ceiling = _offer_start(task, reporter)
            method, reason = run_method(task, method)
            fitted += _fit_to_taper(task.problem, monitor, request.taper, ceiling)
    except Stopped as stop:
        reason = stop.reason
    except NoLayoutFoundError:
        # On a crowded board, this attempt may miss the packing of an earlier one, or find none but the start.
        if monitor.best is None:
            raise
        reason = "budget"
    if reason == "time_limit" and monitor.setup_s > request.time_limit_s / 2:
        monitor.note(Setback.SLOW_SETUP)
    return method, reason, fitted


def _offer_start(task: Task[Any], reporter: Reporter) -> float:
    """Returns the coherence that no result may exceed. If the start breaks a rule, `reporter` keeps which."""
    problem: Problem = task.problem
    if problem.start is None or not problem.start.whole:
        return math.inf
    xy = problem.begun()
    layout: Layout = xy[: problem.counts[0]], xy[problem.counts[0] :]
    if problem.lines:
        from mimoplace.routing.router import Router  # it needs the kernels

        router = Router(problem.lines, problem.counts, task.seed)
        if not (routing := router.route(xy)).faults:
            layout = RoutedLayout.of(layout, router.drawn(routing), routing)
    if not reporter.accepts_start(layout):
        return math.inf
    if task.monitor.offer(layout):
        task.monitor.record()
        return task.monitor.coherence
    return problem.peak(layout).value


def _fit_to_taper(
    problem: Problem, monitor: Monitor, taper: Taper | None, ceiling: float
) -> Iterator[tuple[Layout, float]]:
    """If the taper asks for them: layouts that suit it ever better, each with its untapered coherence.

    Those in which that is above the `ceiling` are left out.
    """
    if not (isinstance(taper, OptimalTaper) and taper.fit_positions) or problem.settled or monitor.at_bound:
        return
    from mimoplace.taper_fitting import fitted_layouts  # it needs the kernels

    assert monitor.best is not None
    for layout in fitted_layouts(problem, monitor.best, taper.max_loss_db):
        if (coherence := problem.peak(layout).value) <= ceiling:
            yield layout, coherence


def warm_up() -> None:
    """Loads every method and compiles what is not cached yet, so that no job waits for it."""
    load_all()
