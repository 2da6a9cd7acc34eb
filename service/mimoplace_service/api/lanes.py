"""Runs the checks of requests in other processes, within a budget, and the cheap ones first.

Even a short request may be costly to check. So each call starts in a lane with a tiny budget, and starts
again in the next lane if it needs more. Within a lane, short requests go ahead of long ones.
"""

import asyncio
import contextlib
import io
import math
import os
import pickle
import signal
import socket
import subprocess
import sys
import time
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from fastapi import HTTPException

from mimoplace_service.api import checker
from mimoplace_service.api.checker import LENGTH, Budget
from mimoplace_worker.settings import Settings

_QUICK_S, _MIDDLE_S = 0.05, 0.5
_QUICK_BYTES = 48 << 20
_MOST_WAITING = 32
"""In a lane other than the first. Each call holds a body."""
_PIECE = 1 << 20
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")

T = TypeVar("T")


class OverBudgetError(Exception):
    """The call needs more time or memory than the settings allow."""


class CheckFailedError(Exception):
    """The call raised an unexpected error. The message is its traceback."""


class Lanes:
    """Three lanes, and a fourth for large files. Each runs one call at a time."""

    def __init__(self, settings: Settings) -> None:
        most_s, most_bytes = settings.max_check_s, settings.max_check_mb << 20
        self._parent = _Parent()
        self._lanes = [
            _Lane(self._parent, Budget(min(_QUICK_S, most_s), min(_QUICK_BYTES, most_bytes), 0), first=True),
            _Lane(self._parent, Budget(min(_MIDDLE_S, most_s), min(_QUICK_BYTES, most_bytes), 2)),
            _Lane(self._parent, Budget(most_s, most_bytes, 5)),
        ]
        self._files = _Lane(self._parent, Budget(settings.max_file_s, settings.max_file_mb << 20, 5))

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Starts the first lane, so that no request waits for it."""
        serving = [asyncio.create_task(lane.serve()) for lane in (*self._lanes, self._files)]
        try:
            await self.run(os.getpid, size=0)
            yield
        finally:
            for task in serving:
                task.cancel()
            await asyncio.wait(serving)
            self._parent.close()

    async def run(
        self, function: Callable[..., T], *arguments: object, size: int, large_file: bool = False
    ) -> T:
        """Calls a function that can be pickled and has no effects, for a request of `size` bytes.

        A `MimoplaceError` of its own is raised here. Otherwise it fails with `OverBudgetError`,
        `CheckFailedError` or a 503.
        """
        # Ten times the size counts as coming a second later, so that nothing waits for ever.
        rank = time.monotonic() + math.log10(size + 1)
        *quick, last = [self._files] if large_file else self._lanes
        for lane in quick:
            # Short of memory, a library may fail in any way.
            with contextlib.suppress(OverBudgetError, CheckFailedError):
                return cast(T, await lane.run(rank, function, arguments))
        return cast(T, await last.run(rank, function, arguments))


@dataclass(order=True)
class _Call:
    rank: float
    message: tuple[object, ...] = field(compare=False)
    reply: asyncio.Future[tuple[str, Any]] = field(compare=False)


class _Parent:
    """The process that forks the others. It is started again if it has died."""

    def __init__(self) -> None:
        self._running: tuple[subprocess.Popen[bytes], socket.socket] | None = None

    def fork(self) -> socket.socket:
        """The line to a new process."""
        if self._running is None or self._running[0].poll() is not None:
            self.close()
            control, far_end = socket.socketpair()
            with far_end:
                command = [sys.executable, "-P", "-m", checker.__name__, str(far_end.fileno())]
                process = subprocess.Popen(
                    command,
                    env=os.environ | _ONE_THREAD,
                    pass_fds=[far_end.fileno()],
                    stdin=subprocess.DEVNULL,
                )
            self._running = process, control
        line, far_end = socket.socketpair()
        with far_end, contextlib.suppress(OSError):  # if it has only just died, the line is found closed
            socket.send_fds(self._running[1], [b"."], [far_end.fileno()])
        return line

    def close(self) -> None:
        if self._running is not None:
            (process, control), self._running = self._running, None
            control.close()
            process.kill()
            process.wait()


class _Lane:
    """The first lane keeps its process. The others give their memory back after each call."""

    def __init__(self, parent: _Parent, budget: Budget, first: bool = False) -> None:
        self._parent, self._budget, self._first = parent, budget, first
        self._calls: asyncio.PriorityQueue[_Call] = asyncio.PriorityQueue()
        self._line: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None
        self._pid: int | None = None

    async def run(self, rank: float, function: Callable[..., Any], arguments: tuple[object, ...]) -> Any:
        if self._calls.qsize() >= _MOST_WAITING and not self._first:
            raise HTTPException(503, "Too many large requests are being checked. Try again shortly.")
        reply = asyncio.get_running_loop().create_future()
        self._calls.put_nowait(_Call(rank, (self._budget, function, arguments), reply))
        match await reply:
            case "returned", value:
                return value
            case "refused", refusal:
                raise refusal
            case "failed", traceback:
                raise CheckFailedError(traceback)
            case "ended", _:
                raise OverBudgetError
        raise HTTPException(503, "The request could not be checked just now. Try again shortly.")

    async def serve(self) -> None:
        """Runs until it is cancelled."""
        try:
            while True:
                call = await self._calls.get()
                verdict, value = await self._exchange(call.message)
                if not (self._first and verdict in ("returned", "refused")):
                    self._close()
                if not call.reply.done():
                    call.reply.set_result((verdict, value))
                del call, value  # either may hold a large file
        finally:
            self._close()

    async def _exchange(self, message: object) -> tuple[str, Any]:
        try:
            # The budget is of CPU time, which a process that is frozen never uses up.
            async with asyncio.timeout(60 + 10 * self._budget.cpu_s):
                if self._line is None:
                    self._line = await asyncio.open_unix_connection(sock=self._parent.fork())
                    self._pid = await _receive(self._line[0])
                await _send(self._line[1], message)
                return cast(tuple[str, Any], await _receive(self._line[0]))
        except TimeoutError:
            return "hung", None
        except (EOFError, OSError):
            # Its id may soon be another process's.
            started, self._pid = self._pid is not None, None
            return "ended" if started else "not started", None
        except Exception as error:  # such as a reply that cannot be unpickled; the lane must go on
            return "failed", repr(error)

    def _close(self) -> None:
        if self._line is not None:
            reader, writer = self._line
            if self._pid is not None and not reader.at_eof():
                with contextlib.suppress(ProcessLookupError):
                    os.kill(self._pid, signal.SIGKILL)
            writer.transport.abort()
        self._line = self._pid = None


async def _send(writer: asyncio.StreamWriter, message: object) -> None:
    """In pieces, so that a large file is copied once, and other replies go on meanwhile."""
    data = memoryview(pickle.dumps(message))
    writer.write(LENGTH.pack(len(data)) + data[:_PIECE])
    for start in range(_PIECE, len(data), _PIECE):
        await writer.drain()
        writer.write(data[start : start + _PIECE])


async def _receive(reader: asyncio.StreamReader) -> Any:
    (length,) = LENGTH.unpack(await reader.readexactly(LENGTH.size))
    data = io.BytesIO()
    for start in range(0, length, _PIECE):
        data.write(await reader.readexactly(min(_PIECE, length - start)))
    return pickle.loads(data.getbuffer())
