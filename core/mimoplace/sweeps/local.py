"""`sweep`: all the runs of a sweep in this process."""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

from mimoplace.progress import Observer, Stopped, Watch, may_stop, watched
from mimoplace.refusals.sweeps import blaming
from mimoplace.schema.failures import JobError
from mimoplace.schema.parsing import parse
from mimoplace.schema.results import Progress
from mimoplace.schema.sweep import RunResult, SweepPoint, SweepRequest, SweepResult
from mimoplace.sweeps.points import point_request
from mimoplace.sweeps.runs import prepare_sweep, solve_run


def sweep(
    request: SweepRequest | Mapping[str, Any],
    *,
    observer: Observer | None = None,
    max_threads: int | None = None,
) -> SweepResult:
    """Solves a placement with each of some changes, one run after another. A server gives the same numbers.

    A run that fails is counted in its point's `failed` and `error`, and the sweep goes on.

    Args:
        request: A `SweepRequest`, or the same as a dict.
        observer: Called on this thread with the `Progress` of the whole sweep. If it returns True, the
            result holds the runs that had ended.
        max_threads: As for `place`.

    Raises:
        InvalidRequestError: A point is malformed, or no point can work.
    """
    request = parse(SweepRequest, request)
    total, done, stopped = len(request.vary) * request.seeds, 0.0, False
    outcomes: list[RunResult | JobError] = []

    def observe(progress: Progress) -> bool:
        nonlocal done, stopped
        done = max(done, (len(outcomes) + progress.fraction) / total)
        stopped = stopped or (observer is not None and observer(Progress(fraction=done)) is True)
        return stopped

    # A run that is cut short would bias the mean. So a stop drops it, even while its method is compiled.
    with contextlib.suppress(Stopped), watched(Watch(observe).check if observer else None):
        for point in range(len(request.vary)):
            may_stop()
            with blaming(request, point):
                point_request(request, point)
                point_request(request, point, request.seeds - 1)
        prepare_sweep(request)
        while len(outcomes) < total and not observe(Progress(fraction=0)):
            outcome: RunResult | JobError | None
            try:
                outcome = solve_run(request, len(outcomes), observe if observer else None, max_threads)
            except Exception as error:
                if (outcome := JobError.of(error)) is None:
                    raise
            if not stopped:
                outcomes.append(outcome)
    if not stopped:
        observe(Progress(fraction=0))
    seeds = request.seeds
    return SweepResult(
        points=[_summarise(vary, outcomes[at * seeds :][:seeds]) for at, vary in enumerate(request.vary)]
    )


def _summarise(vary: dict[str, Any], outcomes: list[RunResult | JobError]) -> SweepPoint:
    """A server's store does the same sums in the same order, so that every digit agrees."""
    runs = [each for each in outcomes if isinstance(each, RunResult)]
    errors = [each for each in outcomes if isinstance(each, JobError)]
    figures: dict[str, Any] = dict.fromkeys(("mean", "std", "min", "seconds", "best", "best_seed"))
    if runs:
        values = [run.placement.coherence for run in runs]
        best = runs[values.index(min(values))]
        mean = max(_plain_sum(values) / len(runs), min(values))
        figures = {
            "mean": mean,
            "std": math.sqrt(_plain_sum([(value - mean) ** 2 for value in values]) / max(len(runs) - 1, 1)),
            "min": min(values),
            "seconds": sum(run.seconds for run in runs) / len(runs),
            "best": best.placement,
            "best_seed": best.seed,
            "metrics": best.metrics,
            "unmet": best.unmet,
            "met": best.met,
        }
    return SweepPoint(
        vary=vary, runs=len(runs), failed=len(errors), error=next(iter(errors), None), **figures
    )


def _plain_sum(values: list[float]) -> float:
    """From Python 3.12 on, `sum` compensates for rounding, which the store does not."""
    total = 0.0
    for value in values:
        total += value
    return total
