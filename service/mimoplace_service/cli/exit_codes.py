"""Exit codes that scripts can rely on. docs/api.md lists them."""

from mimoplace.errors import InvalidRequestError, MimoplaceError

FAILED = 1
INVALID = 2
UNREACHABLE = 3
INTERRUPTED = 130


def exit_code(error: MimoplaceError) -> int:
    from mimoplace_service.client import ServiceError

    if isinstance(error, InvalidRequestError):
        return INVALID
    return UNREACHABLE if isinstance(error, ServiceError) else FAILED
