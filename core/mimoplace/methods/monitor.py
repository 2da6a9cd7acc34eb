"""A running method's one channel to the world: layouts and trace rows out, the order to stop in."""

import enum
import math
import time
from collections.abc import Callable
from typing import Any

from mimoplace.problem.model import Layout, Problem
from mimoplace.progress import REPORT_EVERY_S, Observer, Stopped, watched
from mimoplace.schema.results import Placement, Progress, TraceRow

_AT_BOUND = 1e-9


class Setback(enum.Enum):
    """What can keep a method from doing its best. The report words each as a warning."""

    INACCURATE_CONE = enum.auto()
    CROWDED_DRAWS = enum.auto()


class Monitor:
    """Keeps the best layout by its true coherence, writes the trace, and knows when to stop."""

    def __init__(
        self,
        problem: Problem,
        time_limit_s: float,
        observer: Observer | None = None,
        describe: Callable[[Layout, float], Placement] | None = None,
    ) -> None:
        """`describe` puts a layout and its coherence into the units of the observer."""
        self.best: Layout | None = None
        self.coherence = math.inf
        self.fraction = 0.0
        self.head_start = 0.0
        """The share of the work that an earlier attempt did."""
        self.proved = False
        """Whether every other layout has been ruled out."""
        self.setbacks: list[Setback] = []
        self._problem, self._observer, self._describe = problem, observer, describe
        self.time_limit_s = time_limit_s
        self._started = self._reported = time.perf_counter()
        self._rows = 0
        self._unreported = self._cancelled = False

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def at_bound(self) -> bool:
        return self.coherence <= self._problem.lower_bound + _AT_BOUND

    def offer(self, layout: Layout) -> bool:
        """Scores a legal layout, and keeps it if it is the best so far."""
        # The first layout is scored to the end, so that there is one to return.
        with watched(self.check if self.best is not None and not self._stopping else None):
            coherence = self._problem.peak(layout).value
        # Mirror images differ by rounding alone, which is no improvement.
        if coherence >= self.coherence - 1e-13:
            return False
        self.adopt(layout, coherence)
        return True

    def adopt(self, layout: Layout, coherence: float) -> None:
        """Makes a legal layout the one to return, whatever its coherence."""
        self.best, self.coherence, self._unreported = layout, coherence, True

    def count_building(self, seconds: float, cancelled: bool) -> None:
        """Takes over from the building of the problem, which came before there was a monitor."""
        self._started -= seconds
        self._cancelled |= cancelled

    def resume(self, best: Layout | None, fraction: float, seconds: float) -> None:
        """Carries on from an earlier attempt, which had done `fraction` of the work in `seconds`."""
        self._started -= seconds
        self.fraction = self.head_start = fraction
        if best is not None:
            self.offer(best)

    def record(self, **fields: Any) -> None:
        """Adds a trace row with these `TraceRow` fields."""
        self._rows += 1
        if self._observer is not None:
            coherence = None if self.best is None else self.coherence
            self._report(TraceRow(iteration=self._rows, seconds=self.seconds, coherence=coherence, **fields))

    def note(self, setback: Setback) -> None:
        if setback not in self.setbacks:
            self.setbacks.append(setback)

    @property
    def _stopping(self) -> bool:
        return self._cancelled or self.seconds >= self.time_limit_s or self.at_bound

    def check(self) -> None:
        """Raises `Stopped` if the method should end. Call it at least ten times a second."""
        if self.at_bound:
            raise Stopped("lower_bound")
        if time.perf_counter() - self._reported >= REPORT_EVERY_S:
            self._report(None)
        if self._cancelled:
            raise Stopped("cancelled")
        if self.seconds >= self.time_limit_s:
            raise Stopped("time_limit")

    def finish(self) -> None:
        """Makes sure that the trace ends with the best layout."""
        self.fraction = 1.0
        if self._unreported or not self._rows:
            self.record()

    def _report(self, row: TraceRow | None) -> None:
        self._reported = time.perf_counter()
        if self._observer is None:
            return
        best = None
        if row is not None and self._unreported and self.best is not None and self._describe:
            best, self._unreported = self._describe(self.best, self.coherence), False
        fraction = min(max(self.fraction, self.seconds / self.time_limit_s), 1.0)
        self._cancelled |= self._observer(Progress(fraction=fraction, row=row, best=best)) is True
