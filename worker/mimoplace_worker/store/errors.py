"""What the store refuses, and how it fails."""

from mimoplace.errors import MimoplaceError


class StoreUnavailableError(MimoplaceError):
    """Redis is down, frozen, full or unable to write. Trying again later may work."""


class StoreFullError(StoreUnavailableError):
    """Redis is out of memory, or the embedded store is out of disk space."""


class QueueFullError(MimoplaceError):
    """As many jobs are waiting as the settings allow."""


class KeyReusedError(MimoplaceError):
    """The idempotency key already belongs to a job with another request."""


class TraceRestartedError(MimoplaceError):
    """The cursor points into the trace of an attempt that has since been replaced."""
