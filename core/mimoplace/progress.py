"""How long work reports to its caller, and is stopped by it."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from mimoplace.schema.results import Progress, StopReason

Observer = Callable[[Progress], bool | None]
"""Is told of progress, and stops the work by returning True."""

Check = Callable[[], None]
"""Raises `Stopped` if the work should end."""

REPORT_EVERY_S = 0.1

_CHECK: ContextVar[Check | None] = ContextVar("check", default=None)


class Stopped(Exception):
    """Unwinds work that must end now."""

    def __init__(self, reason: StopReason) -> None:
        self.reason: StopReason = reason


@contextmanager
def watched(check: Check | None) -> Iterator[None]:
    """Has `may_stop` call `check` on this thread. With None, the work inside runs to its end."""
    token = _CHECK.set(check)
    try:
        yield
    finally:
        _CHECK.reset(token)


def may_stop() -> None:
    """Long arithmetic calls this between blocks of about a tenth of a second."""
    if (check := _CHECK.get()) is not None:
        check()


class Watch:
    """For work that has no layouts to report: tells the observer how far any trials are, and when to stop."""

    def __init__(self, observer: Observer | None, time_limit_s: float | None, trials: int = 0) -> None:
        self._observer, self._trials, self._done = observer, max(trials, 1), 0
        self._reported = time.perf_counter()
        self._deadline = self._reported + (time_limit_s or math.inf)
        self._cancelled = False

    def advance(self, trials: int) -> None:
        self._done += trials
        self._reported = -math.inf
        self.check()

    def check(self) -> None:
        now = time.perf_counter()
        if self._observer is not None and now - self._reported >= REPORT_EVERY_S:
            self._reported = now
            self._cancelled |= self._observer(Progress(fraction=self._done / self._trials)) is True
        if self._cancelled:
            raise Stopped("cancelled")
        if now >= self._deadline:
            raise Stopped("time_limit")


class Grace:
    """A `Check` that lets the work go on a little after `check` would end it, so that quick figures survive.

    After a time limit the allowance is processor time, so a busy machine reports the same figures as an idle
    one. After a cancel someone is waiting, so it is wall-clock time, and a second at most.
    """

    def __init__(self, check: Check, seconds: float) -> None:
        self._check, self._seconds = check, seconds
        self._until = 0.0
        self.reason: StopReason | None = None
        """Why the work was asked to end."""
        self.cuts = 0
        """How often it has been ended."""

    def __call__(self) -> None:
        if self.reason is None:
            try:
                self._check()
            except Stopped as stop:
                self.reason = stop.reason
                self.allow(min(self._seconds, 1.0) if stop.reason == "cancelled" else self._seconds)
        elif self._now() > self._until:
            self.cuts += 1
            raise Stopped(self.reason)

    def allow(self, seconds: float) -> None:
        """Leaves at least this long from now, if the work has been asked to end."""
        if self.reason is not None:
            self._until = max(self._until, self._now() + seconds)

    def _now(self) -> float:
        return time.perf_counter() if self.reason == "cancelled" else time.thread_time()
