"""The Python face of the Lua script, which holds the rules. Each method is one atomic round trip."""

import json
import math
import uuid
from collections.abc import Iterable
from importlib.resources import files
from typing import Any, Literal, cast

from mimoplace_worker.settings import Settings
from mimoplace_worker.store.connection import TIMEOUT_S, Connection
from mimoplace_worker.store.errors import (
    KeyReusedError,
    QueueFullError,
    StoreUnavailableError,
    TraceRestartedError,
)
from mimoplace_worker.store.records import (
    FORMAT,
    Claim,
    Idempotency,
    JobRecord,
    Outcome,
    Page,
    Plan,
    Report,
    Round,
    Statistics,
    Status,
)

TICKETS = "mimoplace:tickets"
"""The Celery queue."""

CHANGES = "mimoplace:changes"
"""The channel on which each change is published, as `<job id> <status or "deleted">`."""

_SCRIPT = f"local FORMAT = {FORMAT}\n" + "".join(
    files(__package__).joinpath(f"{part}.lua").read_text(encoding="utf-8")
    for part in ("records", "tallies", "runs", "jobs", "upkeep")
)


class JobStore:
    """Safe to share between threads. Any method may raise `StoreUnavailableError`.

    To an owner, another owner's job does not exist.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._lease_ms = round(settings.lease_s * 1000)
        self.connection = Connection(settings.require_redis_url(), _SCRIPT)
        self._inspected = "0"

    # Clients

    def admit(self, owner: str, idempotency: Idempotency | None = None) -> JobRecord | None:
        """The job that has this key already, or None if `create` would make one now. Stores nothing."""
        verdict = self._admit("admit", owner, idempotency)
        return verdict if isinstance(verdict, JobRecord) else None

    def create(
        self,
        owner: str,
        kind: str,
        request: str,
        idempotency: Idempotency | None = None,
        plan: Plan | None = None,
        checked: bool = True,
    ) -> JobRecord:
        """Queues a job, or returns the one that has this key already. A `plan` splits it into runs.

        A request that is not `checked` keeps the limits, but has not been through its kind's `prepare`.
        """
        verdict = self._admit("admit", owner, idempotency)
        if isinstance(verdict, JobRecord):
            return verdict
        created = self._admit(
            "create",
            owner,
            idempotency,
            *(("row", point) for point in (plan.points if plan else ())),
            seeds=plan.seeds if plan else None,
            deadline=verdict + round(TIMEOUT_S * 1000),
            id=uuid.uuid4().hex,
            kind=kind,
            unchecked=None if checked else 1,
            request=request,
            retention=math.ceil(self._settings.retention_days * 86_400_000),
        )
        return cast(JobRecord, created)

    def get(self, owner: str, job_id: str) -> JobRecord | None:
        return _record(self._run("get", owner=owner, id=job_id))

    def page(self, owner: str, status: Status | None, limit: int, cursor: str | None) -> Page[JobRecord]:
        """Jobs, newest first. A page of very large jobs holds fewer than `limit`."""
        jobs, following = self._run("list", owner=owner, status=status, limit=limit, cursor=cursor)
        return Page([JobRecord.from_pairs(job) for job in jobs], following)

    def trace(self, owner: str, job_id: str, limit: int, cursor: str | None) -> Page[str] | None:
        """Trace rows as JSON, oldest first. A cursor is `<run>-<last iteration read>`."""
        run, after = cursor.split("-") if cursor else (None, "0")
        reply = self._run("trace", owner=owner, id=job_id, after=after, limit=limit)
        if reply is None:
            return None
        current, flat = reply
        if run not in (None, current):
            raise TraceRestartedError
        rows, iterations = flat[::2], flat[1::2]
        return Page(rows[:limit], f"{current}-{iterations[limit - 1]}" if len(rows) > limit else None)

    def cancel(self, owner: str, job_id: str) -> JobRecord | None:
        """Ends a queued job or a sweep, asks a running job to stop, and leaves a finished one as it is."""
        return _record(self._run("cancel", owner=owner, id=job_id))

    def delete(self, owner: str, job_id: str) -> bool:
        """Removes a job. If it is running, its worker learns at the next report that it has lost it."""
        return bool(self._run("delete", owner=owner, id=job_id))

    # Workers

    def claim(self, worker: str, token: str, kinds: Iterable[str]) -> Claim | Literal["stand by"] | None:
        """Starts an attempt at the next job or run. Repeating it with one token is harmless.

        "stand by" means that a running job may soon need this process, or that the queue is held: ask
        again shortly.
        """
        known = json.dumps(dict.fromkeys(kinds, True))
        reply = self._run("claim", worker=worker, token=token, kinds=known)
        if reply == "stand by":
            return "stand by"
        return Claim(JobRecord.from_pairs(reply), token) if reply else None

    def report(self, claim: Claim, report: Report) -> Literal["continue", "cancel", "lost"]:
        """Renews the lease and stores the report."""
        reply = self._write("report", claim, report)
        return cast(Literal["continue", "cancel", "lost"], reply)

    def finish(self, claim: Claim, report: Report, outcome: Outcome) -> bool:
        """Ends the job. False, with nothing written, if the claim is no longer good."""
        return bool(self._write("finish", claim, report, **vars(outcome)))

    def hand_back(self, worker: str) -> list[str]:
        """Requeues the jobs of a worker that is stopping, without counting their attempts."""
        return list(self._run("hand_back", worker=worker))

    def beat(self, worker: str, pid: int) -> None:
        """Counts one of a worker's processes as live for half a lease."""
        self._run("beat", worker=worker, pid=pid)

    # Upkeep

    def reap(self) -> Round:
        """Repairs jobs that a script left half changed, releases those whose lease ran out, and removes
        those that have expired.
        """
        released, missing, repairs, self._inspected = self._run(
            "reap", tickets=TICKETS, cursor=self._inspected
        )
        return Round(dict(released), missing, dict(repairs))

    def hold(self, seconds: float) -> None:
        """Lets no job start for that long. 0 ends a hold."""
        self._run("hold", milliseconds=round(seconds * 1000))

    def probe(self) -> int:
        """The number of live worker processes, provided that a new job could be stored."""
        return int(self._run("probe"))

    def statistics(self) -> Statistics:
        queued, running, workers, flat, bounds = self._run("statistics")
        counters = dict(zip(flat[::2], map(int, flat[1::2]), strict=True))
        return Statistics(queued, running, workers, counters, [*bounds, "+Inf"])

    def _admit(
        self,
        operation: str,
        owner: str,
        idempotency: Idempotency | None,
        *pairs: tuple[str, str],
        **arguments: Any,
    ) -> JobRecord | int:
        arguments |= vars(idempotency) if idempotency else {}
        match self._run(operation, *pairs, owner=owner, max_queue=self._settings.max_queue, **arguments):
            case ["job", flat]:
                return JobRecord.from_pairs(flat)
            case ["admitted", now]:
                return int(now)
            case ["key_reused"]:
                raise KeyReusedError
            case ["queue_full"]:
                raise QueueFullError
        raise StoreUnavailableError("Redis ran the command too late.")

    def _write(self, operation: str, claim: Claim, report: Report, **arguments: Any) -> Any:
        rows = [("row", f"{iteration} {row}") for iteration, row in report.rows]
        arguments |= {"id": claim.job.id, "token": claim.token, "progress": report.progress}
        return self._run(
            operation, *rows, best=report.best, spent=report.spent_s, request=report.request, **arguments
        )

    def _run(self, operation: str, /, *pairs: tuple[str, str], **arguments: str | float | None) -> Any:
        given = [(name, value) for name, value in arguments.items() if value is not None]
        flat = (part for pair in (*pairs, *given, ("lease", self._lease_ms)) for part in pair)
        return self.connection.run(operation, *flat)


def _record(reply: list[str] | None) -> JobRecord | None:
    return JobRecord.from_pairs(reply) if reply else None
