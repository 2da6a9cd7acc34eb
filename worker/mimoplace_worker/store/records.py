"""What goes into the store and comes out of it. Requests and results stay JSON text throughout."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Generic, Literal, NamedTuple, Self, TypeVar, cast

FORMAT = 2
"""The layout of a job's hash. Raise it when an older worker could no longer run a newer job."""

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
FINAL: frozenset[Status] = frozenset({"succeeded", "failed", "cancelled"})

_TIMES = ("created_at", "started_at", "finished_at", "expires_at")
_DOCUMENTS = ("request", "best", "result", "error")

T = TypeVar("T")


@dataclass(frozen=True)
class JobRecord:
    """A job's hash, as it was at one instant."""

    fields: Mapping[str, str]

    @classmethod
    def from_pairs(cls, flat: list[str]) -> Self:
        """From `[name, value, name, value, ...]`."""
        return cls(dict(zip(flat[::2], flat[1::2], strict=True)))

    @property
    def id(self) -> str:
        return self.fields["id"]

    @property
    def kind(self) -> str:
        return self.fields["kind"]

    @property
    def status(self) -> Status:
        return cast(Status, self.fields["status"])

    @property
    def attempts(self) -> int:
        return int(self.fields["attempts"])

    @property
    def revision(self) -> str:
        """A number that rises whenever what the API shows of the job changes."""
        return self.fields.get("revision", "0")

    def to_json(self, *, request: bool = True) -> str:
        """The job as the API shows it, with or without its request.

        The stored documents are spliced in unparsed: that is quick, and a result written by an
        earlier release reads exactly as it did then.
        """
        head = {
            "id": self.id,
            "kind": self.kind,
            "status": self.status,
            **{name: _timestamp(self.fields.get(name)) for name in _TIMES},
            "attempts": self.attempts,
            "progress": float(self.fields["progress"]),
        }
        names = (name for name in _DOCUMENTS if request or name != "request")
        documents = "".join(f',"{name}":{self.fields.get(name, "null")}' for name in names)
        return json.dumps(head, separators=(",", ":"))[:-1] + documents + "}"


def _timestamp(milliseconds: str | None) -> str | None:
    if milliseconds is None:
        return None
    seconds, rest = divmod(int(milliseconds), 1000)
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%S}.{rest:03d}Z"


@dataclass(frozen=True)
class Page(Generic[T]):
    """Some items, and the cursor of those after them."""

    items: list[T]
    next: str | None


@dataclass(frozen=True)
class Idempotency:
    """Digests of a client's `Idempotency-Key` and of the request that it came with."""

    key: str
    fingerprint: str


@dataclass(frozen=True)
class Plan:
    """The runs of a job that is split among workers."""

    points: list[str]
    """The JSON of each entry of a sweep's `vary`. With none, the job's result is that of its best run."""
    seeds: int


@dataclass(frozen=True)
class Claim:
    """The right to write to a running job, for as long as the store holds the same token."""

    job: JobRecord
    token: str

    @property
    def run(self) -> int | None:
        """Which run of a split job this is, if it is one. It then has that job's kind and request."""
        return int(self.job.fields["number"]) if "sweep" in self.job.fields else None

    @property
    def trace_shares(self) -> int:
        """How many runs write to the trace that this claim writes to; 0 if none is kept."""
        return 1 if self.run is None else int(self.job.fields.get("trace_shares", 0))

    @property
    def trace_so_far(self) -> tuple[int, int]:
        """The last iteration that earlier attempts stored, and the bytes of all their rows."""
        return int(self.job.fields.get("last_row", 0)), int(self.job.fields.get("trace_bytes", 0))


@dataclass
class Report:
    """What an attempt has found since it last wrote."""

    progress: float = 0.0
    best: str | None = None
    rows: list[tuple[int, str]] = field(default_factory=list)
    """The iteration and the JSON of each trace row."""
    spent_s: float | None = None
    """The time that all attempts have taken. Given for a job that can go on from its `best`."""
    request: str | None = None
    """With its defaults filled in, if the API left that to the worker."""


@dataclass(frozen=True)
class Outcome:
    """How an attempt ended."""

    status: Status
    result: str | None = None
    error: str | None = None


class Round(NamedTuple):
    """What one round of a reaper found."""

    released: dict[str, Status]
    """The new status of each job that lost its worker."""
    missing_tickets: int
    repairs: dict[str, str]
    """For each job whose records disagreed: why it could not be repaired, or "" if it was."""


@dataclass(frozen=True)
class Statistics:
    """The whole installation's load, and its counters since the store was made."""

    queued: int
    running: int
    workers: int
    counters: dict[str, int]
    """By names such as `finished:placement:succeeded`, `wait:0.3` (one bucket) and `wait:sum` (ms)."""
    bucket_bounds: list[str]
