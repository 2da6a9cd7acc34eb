"""A sweep's request and result."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from mimoplace.schema.base import Count, Model, Name, Shown
from mimoplace.schema.failures import JobError
from mimoplace.schema.metrics import Metrics
from mimoplace.schema.placement import PlacementRequest
from mimoplace.schema.requirements import Judged
from mimoplace.schema.results import Placement


def _plain(value: Any) -> Any:
    """With NumPy's numbers and arrays as Python's: `vary` comes back in the result, which must fit JSON."""
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(_plain, value))
    return value.tolist() if hasattr(value, "tolist") else value


class SweepRequest(Model):
    """One placement request, solved with each of some changes and for each of some seeds."""

    name: Name | None = None
    """A label for lists, figures and file names."""
    base: PlacementRequest
    """Defaults that depend on other fields, such as `directions`, are worked out for each point."""
    vary: Annotated[list[dict[str, Any]], Field(min_length=1, fail_fast=True), AfterValidator(_plain)]
    """One entry for each point: new values for fields of `base`, by paths such as `tx.count`."""
    seeds: Count = 1
    """Runs of each point. Their seeds count up from the point's `seed`."""


class SweepPoint(Judged):
    """The runs of one entry of `vary`. The figures and `best` are null if none succeeded.

    `unmet` and `met` are those of `best`.
    """

    vary: dict[str, Any]
    runs: int
    """Runs that succeeded. The figures are of these."""
    failed: int
    """Runs that failed."""
    mean: float | None
    """Of the coherence."""
    std: float | None
    """Sample standard deviation of the coherence; 0 for a single run."""
    min: float | None
    seconds: float | None
    """Mean time of a run."""
    best: Placement | None
    best_seed: int | None
    """The seed that gave `best`; the lowest, if several did as well."""
    metrics: Metrics | None = None
    """Of `best`."""
    error: JobError | None
    """Of the failed run with the lowest seed."""


class SweepResult(Shown):
    """What a sweep found. That of a cancelled sweep holds the runs that had ended."""

    points: list[SweepPoint]
    """In the order of `vary`."""


class RunResult(Judged):
    """What one run adds to its point. A server's store reads these names."""

    seed: int
    seconds: float
    placement: Placement
    metrics: Metrics
