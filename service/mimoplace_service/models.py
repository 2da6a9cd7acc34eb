"""The bodies of the API's replies, for its OpenAPI schema and for its client."""

from datetime import datetime
from typing import Any, Literal

from mimoplace.errors import FieldError
from mimoplace.schema.base import Output
from mimoplace.schema.failures import JobError
from mimoplace.schema.results import Placement, TraceRow
from mimoplace_worker.store.records import Status


class Problem(Output):
    """An error reply, as RFC 9457 defines it."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    """What went wrong, and what to do about it."""
    errors: tuple[FieldError, ...] = ()
    """For a 422: each faulty field, as a JSON pointer, and what to change."""


class Job(Output):
    """A submitted request, and what has become of it."""

    id: str
    kind: str
    status: Status
    created_at: datetime
    started_at: datetime | None
    """Of the latest attempt."""
    finished_at: datetime | None
    expires_at: datetime | None
    """When the job will be removed; null until it ends, and if jobs are kept for ever."""
    attempts: int
    """Times a worker has started it. A start that a clean shutdown cut short is not counted."""
    progress: float
    """Estimated share of the work that is done, from 0 to 1."""
    request: dict[str, Any]
    """With its defaults filled in; valid to submit again."""
    best: Placement | None
    """The best placement so far; null once there is a result."""
    result: dict[str, Any] | None
    """Null until the job ends."""
    error: JobError | None


class TracePage(Output):
    """Trace rows, oldest first."""

    items: list[TraceRow]
    next: str | None
    """The `cursor` of the next page; null if there are no more rows yet."""


class Health(Output):
    """The API process is alive."""

    status: Literal["ok"] = "ok"


class Readiness(Output):
    """The store takes new jobs, and there is a worker to run them."""

    status: Literal["ready"] = "ready"
    workers: int
    """Solver processes that are alive and warmed up."""
