"""`search` with feed lines: the free search, in which a hop counts only if its lines can be routed.

It serves sites too, where a hop has no descent.
"""

from mimoplace.methods import Task, free
from mimoplace.methods.free.local_search import LocalSearch
from mimoplace.methods.routed.local_search import RoutedSearch
from mimoplace.methods.routed.shortening import shorten
from mimoplace.methods.routed.tied import TiedRoutedSearch
from mimoplace.methods.tied.local_search import TiedSearch
from mimoplace.problem.model import Problem
from mimoplace.routing import router
from mimoplace.schema.methods import Search
from mimoplace.schema.results import StopReason

_SHORTENING_SHARE = 0.08  # of the budget


def load(options: Search) -> None:
    router.load()


def search_kind(problem: Problem) -> type[LocalSearch]:
    """The local search that keeps all the rules of any problem."""
    if problem.lines:
        return TiedRoutedSearch if problem.tied else RoutedSearch
    return TiedSearch if problem.tied else LocalSearch


def run(task: Task[Problem], options: Search) -> StopReason:
    """Anneals, and then spends what leaves the pattern as it is on shorter lines."""
    budget = free.anneal(task, options, search_kind(task.problem), _SHORTENING_SHARE)
    if budget is None:
        return "completed"
    shorten(task, budget)
    budget.record()
    return budget.reason
