"""A command's progress bar on stderr, and what Ctrl-C does while it shows."""

import contextlib
import signal
import socket
import sys
import threading
from collections.abc import Iterator

from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Display

from mimoplace.schema.results import Placement
from mimoplace_service.cli.exit_codes import INTERRUPTED, leave_now

NOTHING_YET = "Stopped before there was a result."
_PATIENCE_S = 1.4


class Bar:
    """Shows progress, and remembers whether the user has asked to stop."""

    def __init__(self, display: Display) -> None:
        self._display = display
        self._task = display.add_task("starting", total=1.0, best="")
        self.interrupted = False
        self.has_something = False
        """Whether a stop would now give a result."""

    def show(self, stage: str, fraction: float, best: Placement | None = None) -> None:
        self._display.update(self._task, description=stage, completed=fraction)
        if best:
            self._display.update(self._task, best=f"coherence {best.coherence:.4f}")

    def interrupt(self, *_: object) -> None:
        self.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a second Ctrl-C does not wait

    @contextlib.contextmanager
    def impatient(self) -> Iterator[None]:
        """Ctrl-C ends the process if it soon has nothing to show, as while the solvers are being compiled."""
        heard, told = socket.socketpair()
        over = threading.Event()

        def listen() -> None:
            # Python's handler waits for compiled code. The byte that announces the signal does not.
            while (number := heard.recv(1)) and number[0] != signal.SIGINT:
                pass
            if number and not over.wait(_PATIENCE_S) and not self.has_something:
                self._display.stop()
                print(NOTHING_YET, file=sys.stderr)
                leave_now(INTERRUPTED)

        listener = threading.Thread(target=listen, daemon=True)
        listener.start()
        told.setblocking(False)
        previous = signal.set_wakeup_fd(told.fileno())
        try:
            yield
        finally:
            signal.set_wakeup_fd(previous)
            over.set()
            told.close()
            listener.join()
            heard.close()


@contextlib.contextmanager
def progress_bar() -> Iterator[Bar]:
    columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.fields[best]}")
    with Display("{task.description}", *columns, console=Console(stderr=True)) as display:
        bar = Bar(display)
        previous = signal.signal(signal.SIGINT, bar.interrupt)
        try:
            yield bar
        finally:
            signal.signal(signal.SIGINT, previous)
