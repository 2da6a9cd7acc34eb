"""How a failure is shown."""

from mimoplace.errors import FieldError
from mimoplace.schema.base import Output


class JobError(Output):
    """Why a job, or a run of a sweep, failed."""

    code: str
    """`no_layout_found`, `invalid_request`, `solver_error`, `out_of_memory`, `worker_lost` or
    `internal_error`."""
    detail: str
    errors: tuple[FieldError, ...] = ()
