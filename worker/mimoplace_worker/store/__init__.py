"""The job store in Redis."""

from mimoplace_worker.store.connection import TIMEOUT_S, connect
from mimoplace_worker.store.errors import (
    KeyReusedError,
    QueueFullError,
    StoreFullError,
    StoreUnavailableError,
    TraceRestartedError,
)
from mimoplace_worker.store.jobs import CHANGES, TICKETS, JobStore
from mimoplace_worker.store.records import (
    FINAL,
    Claim,
    Idempotency,
    JobRecord,
    Outcome,
    Page,
    Plan,
    Report,
    Statistics,
    Status,
)

__all__ = [
    "CHANGES",
    "FINAL",
    "TICKETS",
    "TIMEOUT_S",
    "Claim",
    "Idempotency",
    "JobRecord",
    "JobStore",
    "KeyReusedError",
    "Outcome",
    "Page",
    "Plan",
    "QueueFullError",
    "Report",
    "Statistics",
    "Status",
    "StoreFullError",
    "StoreUnavailableError",
    "TraceRestartedError",
    "connect",
]
