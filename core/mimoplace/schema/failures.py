"""How a failure is shown."""

from typing import Self

from mimoplace.errors import FieldError, InvalidRequestError, NoLayoutFoundError, SolverError
from mimoplace.schema.base import Output


class JobError(Output):
    """Why a job, or a run of a sweep, failed."""

    code: str
    """`no_layout_found`, `invalid_request`, `solver_error`, `out_of_memory`, `worker_lost` or
    `internal_error`."""
    detail: str
    errors: tuple[FieldError, ...] = ()

    @classmethod
    def of(cls, error: Exception) -> Self | None:
        """How `error` is shown; None if it is a bug."""
        match error:
            case NoLayoutFoundError():
                return cls(code="no_layout_found", detail=str(error))
            case InvalidRequestError():
                return cls(code="invalid_request", detail=str(error), errors=error.errors)
            case SolverError():
                return cls(code="solver_error", detail=str(error))
            case MemoryError():
                return cls(
                    code="out_of_memory", detail="The worker ran out of memory. Make the problem smaller."
                )
        return None
