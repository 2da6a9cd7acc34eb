"""Checks a sweep, lays out its runs, and solves one. Run `n` is repeat `n % seeds` of point `n // seeds`."""

import time

from pydantic_core import to_json

import mimoplace
from mimoplace.errors import InvalidRequestError
from mimoplace.monitor import Observer
from mimoplace.problem.build import prepare
from mimoplace_worker.limits import check_placement, enforce
from mimoplace_worker.settings import Settings
from mimoplace_worker.store import Plan
from mimoplace_worker.sweeps.models import RunResult, SweepRequest
from mimoplace_worker.sweeps.points import blaming, point_request

_MOST_CHECKING_S = 2.0


def check_sweep(sweep: SweepRequest, settings: Settings) -> None:
    """Refuses a sweep that is too large, or that has a malformed or too large point."""
    points = len(sweep.vary)
    enforce(settings, "max_sweep_points", points, "points", "/vary", "Split the sweep")
    enforce(settings, "max_sweep_runs", points * sweep.seeds, "runs in all", "/seeds", "Use fewer seeds")
    size = points * len(sweep.base.model_dump_json())
    enforce(settings, "max_sweep_bytes", size, "bytes with a base for each point", "/vary", "Split the sweep")
    for point in range(points):
        with blaming(sweep, point):
            point_request(sweep, point)
            check_placement(point_request(sweep, point, sweep.seeds - 1), settings)


def prepare_sweep(sweep: SweepRequest) -> SweepRequest:
    """Refuses a sweep in which no point can work. One that cannot, among others, is reported as failed."""
    deadline = time.monotonic() + _MOST_CHECKING_S
    refusals = []
    for point in range(len(sweep.vary)):
        if time.monotonic() > deadline:
            return sweep  # the workers will find out
        try:
            with blaming(sweep, point):
                prepare(point_request(sweep, point))
        except InvalidRequestError as refusal:
            refusals.append(refusal)
        else:
            return sweep
    raise refusals[0]


def plan_sweep(sweep: SweepRequest) -> Plan:
    return Plan([to_json(changes).decode() for changes in sweep.vary], sweep.seeds)


def solve_run(sweep: SweepRequest, run: int, observer: Observer, settings: Settings) -> RunResult:
    point, repeat = divmod(run, sweep.seeds)
    with blaming(sweep, point):
        request = point_request(sweep, point, repeat)
        result = mimoplace.place(request, observer=observer, max_threads=settings.max_threads)
    # Dumped as the field's type, a result is its placement alone.
    return RunResult(seed=request.seed, seconds=result.seconds, placement=result)
