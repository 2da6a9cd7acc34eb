"""The placement methods.

Each is one module with `load()`, which does its slow start-up, and `run(task, options) -> StopReason`,
which offers legal layouts to `task.monitor` and calls `monitor.check()` often.
"""

from dataclasses import dataclass

from mimoplace.monitor import Monitor
from mimoplace.problem.build import build_problem
from mimoplace.problem.census import take_census
from mimoplace.problem.defaults import with_defaults
from mimoplace.problem.model import Problem
from mimoplace.schema.methods import Auto, Diap, Exact, Riap, Search
from mimoplace.schema.placement import PlacementRequest, Side

_CHEAP_PROOF_S = 1.5


@dataclass(frozen=True)
class Task:
    """All that a method is given."""

    problem: Problem
    monitor: Monitor
    seed: int
    max_threads: int | None = None
    hurried: bool = False
    """The user asked for `auto`, so a proof that drags on is to be given up."""


def choose_method(
    problem: Problem, asked: Auto | Diap | Riap | Search | Exact
) -> Diap | Riap | Search | Exact:
    """The method to run for the one `asked` for."""
    if not isinstance(asked, Auto):
        return asked
    census = take_census(problem)
    return Exact() if census is not None and census.seconds <= _CHEAP_PROOF_S else Search()


def rehearse() -> Task:
    """A tiny task, on which a method can run its kernels once to have them compiled."""
    side = Side(count=3, grid=12)
    request = with_defaults(PlacementRequest(tx=side, rx=side))
    problem = build_problem(request)
    return Task(problem, Monitor(problem, None, request.time_limit_s), seed=0)
