"""The placement methods.

Each is one module with `load()`, which does its slow start-up, and `run(task, options) -> StopReason`,
which offers legal layouts to `task.monitor` and calls `monitor.check()` often.
"""

from dataclasses import dataclass

from mimoplace.methods.monitor import Monitor
from mimoplace.problem.build import build_problem
from mimoplace.problem.defaults import with_defaults
from mimoplace.problem.model import Problem
from mimoplace.problem.proof_size import size_proof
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
    may_give_up: bool = False
    """The user asked for `auto`, so a proof that drags on is to be given up."""


def choose_method(
    problem: Problem, asked: Auto | Diap | Riap | Search | Exact
) -> Diap | Riap | Search | Exact:
    """The method to run for the one `asked` for."""
    if not isinstance(asked, Auto):
        return asked
    size = size_proof(problem)
    return Exact() if size is not None and size.seconds <= _CHEAP_PROOF_S else Search()


def warm_up_task() -> Task:
    """A tiny task, on which a method can run its kernels once to have them compiled."""
    side = Side(count=3, grid=12)
    request = with_defaults(PlacementRequest(tx=side, rx=side))
    problem = build_problem(request)
    return Task(problem, Monitor(problem, request.time_limit_s), seed=0)
