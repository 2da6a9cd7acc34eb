"""`search` when a side is free: basin hopping on a norm of the pattern, then polishing of its peaks.

Read from the top down: `annealing`, `polishing`, `local_search`, and then the kernel in `hopping`.
"""

import itertools
from collections.abc import Iterator
from contextlib import closing
from functools import cache

from mimoplace.methods import Task, warm_up_task
from mimoplace.methods.budget import MOVE_NS, Budget
from mimoplace.methods.free.annealing import Annealer, Step
from mimoplace.methods.free.local_search import LocalSearch
from mimoplace.methods.free.space import fine_sampling, lattice_space, near_spaces
from mimoplace.methods.free.starts import legal_starts
from mimoplace.methods.packing import first_legal
from mimoplace.methods.threads import in_turns
from mimoplace.problem.model import Problem
from mimoplace.schema.methods import Search
from mimoplace.schema.results import StopReason

_LEAST_NS, _MOST_NS = 3e8, 8e9  # of the default budget: someone is waiting
_SCARCE_HOPS = 12  # for each element; with fewer, the first stage keeps to a lattice, where hops are cheap
_STEPS_AHEAD = 6  # so that a core does not wait while another's layout is scored


def load(options: Search) -> None:
    _compile()


@cache
def _compile() -> None:
    import scipy.optimize  # noqa: F401 - for the chips, and too slow to load once the clock runs

    run(warm_up_task(free=True), Search(moves=1))


def run(task: Task[Problem], options: Search) -> StopReason:
    budget = anneal(task, options, LocalSearch)
    return budget.reason if budget else "completed"


def anneal(
    task: Task[Problem], options: Search, kind: type[LocalSearch], reserve: float = 0.0
) -> Budget | None:
    """Finds a legal layout, and anneals on each thread until only a `reserve` of the budget is left.

    Returns the budget, unless there was nothing to search.
    """
    problem, monitor, rng = task.problem, task.monitor, task.random()
    fixed = all(side.movable == 0 for side in problem.sides)
    if fixed and kind.plain:
        monitor.offer((problem.sides[0].pinned, problem.sides[1].pinned))
        return None
    warm = monitor.best is not None or bool(problem.start and problem.start.whole)
    with monitor.setting_up():
        starts = legal_starts(kind, problem, monitor.best, rng, task.seed)
        local, start = first_legal(starts, monitor, kind.unfound)
        monitor.offer(local.result(start))
        if fixed:
            return None
        problem, fine = local.problem, fine_sampling(local.problem)

    default = min(max(local.hops_a_square * local.movable**2 * local.hop_work, _LEAST_NS), _MOST_NS)
    budget = Budget(monitor, options, default / MOVE_NS)
    budget.fit_into_limit()
    budget.record()
    monitor.check()

    scarce = budget.end / local.hop_work < _SCARCE_HOPS * local.movable
    lattice = lattice_space(problem) if scarce and kind.plain else None
    near = near_spaces(problem, local.space)
    searches = [
        Annealer(kind(problem, local.space, seed), lattice, near, fine, budget, reserve).steps(start, warm)
        for seed in rng.integers(2**63, size=options.threads).tolist()
    ]
    _take_turns(task, searches, budget)
    budget.record()
    return budget


def _take_turns(task: Task[Problem], searches: list[Iterator[Step]], budget: Budget) -> None:
    """Steps the searches until all have ended, and offers what they find."""
    monitor, count = task.monitor, len(searches)
    latest = [Step(0.0, False, None)] * count
    turns = itertools.cycle(enumerate(search.__next__ for search in searches))
    with closing(in_turns(turns, task.cores(count), _STEPS_AHEAD * count)) as steps:
        for number, step in zip(itertools.cycle(range(count)), steps):
            budget.spend((step.work - latest[number].work) / MOVE_NS)
            latest[number] = step
            if step.best and step.best.peak < monitor.coherence and monitor.offer(step.best.layout):
                budget.record()
            if all(each.ended for each in latest):
                return
            monitor.check()
