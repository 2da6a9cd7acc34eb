"""The program behind `lanes`: it loads the checks once, and forks a process for each socket that it is sent.

That process answers calls until its socket closes, or until the kernel ends it for passing its budget. A
message in either direction is a pickle, after its length.
"""

import contextlib
import gc
import os
import pickle
import resource
import signal
import socket
import struct
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

LENGTH = struct.Struct("!Q")


class Budget(NamedTuple):
    """What one call may use."""

    cpu_s: float
    memory_bytes: int
    """Beyond that of an idle process. Only Linux enforces it."""
    niceness: int


def frame(message: object) -> bytes:
    data = pickle.dumps(message)
    return LENGTH.pack(len(data)) + data


def main(control: socket.socket) -> None:
    """Runs until the API closes `control`, or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the API
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # leaves no zombies
    from mimoplace_service.api.checks import warm_up

    warm_up()
    gc.freeze()  # so that the pages stay shared
    while sockets := socket.recv_fds(control, 1, 1)[1]:
        with socket.socket(fileno=sockets[0]) as line:
            if os.fork() == 0:
                try:
                    control.close()
                    _serve(line)
                finally:
                    os._exit(0)


def _serve(line: socket.socket) -> None:
    line.setblocking(True)
    line.sendall(frame(os.getpid()))
    idle_bytes, idle_niceness = _data_bytes(), os.nice(0)
    # A library that runs out of memory aborts, noisily, and that is no fault here.
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with line.makefile("rb") as incoming:
        while header := incoming.read(LENGTH.size):
            budget, function, arguments = pickle.loads(incoming.read(*LENGTH.unpack(header)))
            os.nice(max(idle_niceness + budget.niceness - os.nice(0), 0))
            if idle_bytes is not None:
                with contextlib.suppress(ValueError):  # the operator's own limit is lower
                    hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
                    resource.setrlimit(resource.RLIMIT_DATA, (idle_bytes + budget.memory_bytes, hard))
            # The signal has no handler, so it ends even compiled code.
            signal.setitimer(signal.ITIMER_PROF, budget.cpu_s)
            reply = frame(_call(function, arguments))
            signal.setitimer(signal.ITIMER_PROF, 0)
            line.sendall(reply)


def _call(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[str, Any]:
    from mimoplace.errors import MimoplaceError

    try:
        return "returned", function(*arguments)
    except Exception as error:
        if _ran_out_of_memory(error):
            raise
        return ("refused", error) if isinstance(error, MimoplaceError) else ("failed", traceback.format_exc())


def _ran_out_of_memory(error: BaseException | None) -> bool:
    """A reader may have taken the shortage for a damaged file. GEOS reports it in its own words."""
    while error is not None:
        if isinstance(error, MemoryError) or str(error) == "std::bad_alloc":
            return True
        error = error.__context__
    return False


def _data_bytes() -> int | None:
    try:
        return int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
    except OSError:
        return None


if __name__ == "__main__":
    main(socket.socket(fileno=int(sys.argv[1])))
