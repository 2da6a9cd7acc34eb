"""Checks a sweep, and solves one of its runs. Run `n` is repeat `n % seeds` of point `n // seeds`."""

import time

from mimoplace.errors import InvalidRequestError
from mimoplace.problem.build import prepare_placement
from mimoplace.progress import Observer
from mimoplace.schema.results import Placement
from mimoplace.schema.sweep import RunResult, SweepRequest
from mimoplace.solve import place
from mimoplace.sweeps.points import blaming, point_request

_MOST_CHECKING_S = 2.0


def prepare_sweep(sweep: SweepRequest) -> SweepRequest:
    """Refuses a sweep in which no point can work. One that cannot, among others, is reported as failed."""
    deadline = time.monotonic() + _MOST_CHECKING_S
    refusals = []
    for point in range(len(sweep.vary)):
        if time.monotonic() > deadline:
            return sweep  # the runs will find out
        try:
            with blaming(sweep, point):
                prepare_placement(point_request(sweep, point))
        except InvalidRequestError as refusal:
            refusals.append(refusal)
        else:
            return sweep
    raise refusals[0]


def solve_run(sweep: SweepRequest, run: int, observer: Observer | None, max_threads: int | None) -> RunResult:
    """Errors point into the sweep."""
    point, repeat = divmod(run, sweep.seeds)
    with blaming(sweep, point):
        request = point_request(sweep, point, repeat)
        result = place(request, observer=observer, max_threads=max_threads)
    placement = Placement(**{name: getattr(result, name) for name in Placement.model_fields})
    return RunResult(seed=request.seed, seconds=result.seconds, placement=placement, metrics=result.metrics)
