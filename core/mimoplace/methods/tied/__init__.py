"""`search` with a structure, modules or `max_move`: the free search, on the moves that keep the ties.

It serves sites too, where a hop has no descent. Read `ties` first, then `moves` and `local_search`.
"""

from dataclasses import replace
from functools import cache

from mimoplace.board.structure import Needs, Structure
from mimoplace.methods import Task, free, warm_up_task
from mimoplace.methods.tied.local_search import TiedSearch
from mimoplace.problem.model import Problem
from mimoplace.schema.methods import Search
from mimoplace.schema.results import StopReason


def load(options: Search) -> None:
    free.load(options)
    _compile()


@cache
def _compile() -> None:
    task = warm_up_task(free=True)
    structure = Structure.without_modules(Needs(overlaps=1))
    run(replace(task, problem=replace(task.problem, structure=structure)), Search(moves=1))


def run(task: Task[Problem], options: Search) -> StopReason:
    budget = free.anneal(task, options, TiedSearch)
    return budget.reason if budget else "completed"
