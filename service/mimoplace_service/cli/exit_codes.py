"""Exit codes that scripts can rely on. docs/api.md lists them."""

import contextlib
import os
import sys
from typing import NoReturn

from mimoplace.errors import InvalidRequestError, MimoplaceError

FAILED = 1
INVALID = 2
UNREACHABLE = 3
UNMET = 4
INTERRUPTED = 130


def exit_code(error: MimoplaceError) -> int:
    from mimoplace_service.client import ServiceError

    if isinstance(error, InvalidRequestError):
        return INVALID
    return UNREACHABLE if isinstance(error, ServiceError) else FAILED


def leave_now(code: int) -> NoReturn:
    """Ends the process from any thread, and waits for no other."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    os._exit(code)
