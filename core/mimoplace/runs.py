"""A placement that is the best of several runs."""

from collections.abc import Callable

from mimoplace.errors import NoLayoutFoundError, SolverError
from mimoplace.progress import Observer
from mimoplace.schema.placement import PlacementRequest
from mimoplace.schema.results import PlacementResult, Progress


def run_request(request: PlacementRequest, run: int) -> PlacementRequest:
    """The request of one run, counted from 0."""
    return request.model_copy(update={"seed": request.seed + run, "runs": 1})


def best_of_runs(
    request: PlacementRequest,
    solve: Callable[[PlacementRequest, Observer | None], PlacementResult],
    observer: Observer | None,
) -> PlacementResult:
    """Makes the runs in turn. The best is that with the lowest coherence, and of equals the first."""
    if request.runs == 1:
        return solve(request, observer)
    relay = _Relay(observer, request.runs)
    best, failure, seconds = None, None, 0.0
    for run in range(request.runs):
        relay.run, relay.seconds = run, seconds
        try:
            result = solve(run_request(request, run), relay if observer else None)
        except (NoLayoutFoundError, SolverError) as error:
            failure = failure or error
        else:
            seconds += result.seconds
            best = result if best is None or result.coherence < best.coherence else best
        if relay.stopped:
            break
    if best is None:
        assert failure is not None
        raise failure
    return best.model_copy(
        update={"seconds": seconds} | ({"stop_reason": "cancelled"} if relay.stopped else {})
    )


class _Relay:
    """Tells an observer of many runs as if they were one: one trace, and a best that never gets worse."""

    def __init__(self, observer: Observer | None, runs: int) -> None:
        self._observer, self._runs = observer, runs
        self.run, self.seconds, self.stopped = 0, 0.0, False
        self._rows, self._lowest = 0, float("inf")

    def __call__(self, progress: Progress) -> bool:
        assert self._observer is not None
        best, row = progress.best, progress.row
        if best is not None and best.coherence < self._lowest:
            self._lowest = best.coherence
        else:
            best = None
        if row is not None:
            self._rows += 1
            lowest = self._lowest if self._lowest <= 1 else None
            row = row.model_copy(
                update={"iteration": self._rows, "seconds": self.seconds + row.seconds, "coherence": lowest}
            )
        whole = Progress(fraction=(self.run + progress.fraction) / self._runs, row=row, best=best)
        self.stopped |= self._observer(whole) is True
        return self.stopped
