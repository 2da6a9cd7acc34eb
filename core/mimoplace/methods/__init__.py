"""The placement methods.

Each is one module with `load()`, which does its slow start-up, and `run(task, options) -> StopReason`,
which offers legal layouts to `task.monitor` and calls `monitor.check()` often.
"""

from dataclasses import dataclass

from mimoplace.monitor import Monitor
from mimoplace.problem.model import Problem
from mimoplace.schema.methods import Auto, Diap, Exact, Riap, Search


@dataclass(frozen=True)
class Task:
    """All that a method is given."""

    problem: Problem
    monitor: Monitor
    seed: int
    max_threads: int | None = None


def choose_method(
    problem: Problem, asked: Auto | Diap | Riap | Search | Exact
) -> Diap | Riap | Search | Exact:
    """The method to run for the one `asked` for."""
    return Search() if isinstance(asked, Auto) else asked
