"""Checks a sweep, and solves one of its runs. Run `n` is repeat `n % seeds` of point `n // seeds`."""

import time

from mimoplace.errors import InvalidRequestError
from mimoplace.problem.build import prepare_placement
from mimoplace.progress import Observer, may_stop
from mimoplace.refusals.sweeps import blaming
from mimoplace.runs import best_of_runs
from mimoplace.schema.placement import PlacementRequest
from mimoplace.schema.results import Placement, PlacementResult, Progress
from mimoplace.schema.sweep import RunResult, SweepRequest
from mimoplace.solve import Checkpoint, place, solve_one
from mimoplace.sweeps.points import point_request

_MOST_CHECKING_S = 2.0


def prepare_sweep(sweep: SweepRequest) -> SweepRequest:
    """Refuses a sweep in which no point can work. One that cannot, among others, is reported as failed."""
    deadline = time.monotonic() + _MOST_CHECKING_S
    refusals = []
    for point in range(len(sweep.vary)):
        if time.monotonic() > deadline:
            return sweep  # the runs will find out
        may_stop()
        try:
            with blaming(sweep, point):
                prepare_placement(point_request(sweep, point))
        except InvalidRequestError as refusal:
            refusals.append(refusal)
        else:
            return sweep
    raise refusals[0]


def solve_run(
    sweep: SweepRequest,
    run: int,
    observer: Observer | None,
    max_threads: int | None,
    checkpoint: Checkpoint | None = None,
) -> RunResult:
    """Errors point into the sweep. A `checkpoint` is what the observer of an interrupted call last knew."""
    point, repeat = divmod(run, sweep.seeds)
    with blaming(sweep, point):
        request = point_request(sweep, point, repeat)
        if checkpoint is None:
            result = place(request, observer=observer, max_threads=max_threads)
        else:
            result = _resume(request, observer, max_threads, checkpoint)
    placement = Placement(**{name: getattr(result, name) for name in Placement.model_fields})
    figures = {name: getattr(result, name) for name in ("seconds", "metrics", "unmet", "met")}
    return RunResult(seed=request.seed, placement=placement, **figures)


def _resume(
    request: PlacementRequest, observer: Observer | None, max_threads: int | None, checkpoint: Checkpoint
) -> PlacementResult:
    """Of a point with `runs`, those that had ended are skipped, and the next starts from the best of all."""
    done = checkpoint.fraction * request.runs
    ended = min(int(done), request.runs - 1)
    earlier_s = checkpoint.seconds * ended / done if ended else 0.0
    rest = request.model_copy(update={"seed": request.seed + ended, "runs": request.runs - ended})
    interrupted = Checkpoint(checkpoint.best, done - ended, checkpoint.seconds - earlier_s)

    def solve(one: PlacementRequest, watcher: Observer | None) -> PlacementResult:
        return solve_one(one, watcher, max_threads, interrupted if one.seed == rest.seed else None)

    def observe(progress: Progress) -> bool | None:
        row = progress.row and progress.row.model_copy(update={"seconds": earlier_s + progress.row.seconds})
        fraction = (ended + progress.fraction * rest.runs) / request.runs
        return observer(Progress(fraction=fraction, row=row, best=progress.best)) if observer else None

    result = best_of_runs(rest, solve, observe)
    return result.model_copy(update={"seconds": earlier_s + result.seconds})
