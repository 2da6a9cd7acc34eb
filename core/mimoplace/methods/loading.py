"""Loads and runs the methods. Loading at first means compiling their kernels."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol

from mimoplace.errors import NoLayoutFoundError
from mimoplace.methods import Chosen, Task, is_tiny
from mimoplace.problem.model import Problem, SiteProblem
from mimoplace.schema.methods import Diap, Exact, Riap, Search
from mimoplace.schema.results import StopReason

_GROUPS: dict[str, dict[type[Chosen], str]] = {
    "sites": {Search: "sites", Exact: "exact", Diap: "paper.diap", Riap: "paper.riap"},
    "free": {Search: "free"},
    "tied": {Search: "tied"},
    "routed": {Search: "routed"},
}
"""The module for each kind of options. Each group can be compiled alone, and its folder is its lock."""


class Method(Protocol):
    """What the module of a method has."""

    def load(self, options: Any) -> None:
        """Does all the slow start-up that these options need, which stays off the clock."""

    def run(self, task: Task[Any], options: Any) -> StopReason:
        """Offers legal layouts to `task.monitor`, and calls its `check` often."""


def load_method(problem: Problem, options: Chosen) -> str:
    """Loads all that `run_method` can need, and returns the name of the method's module."""
    _module(name := _name(problem, options)).load(options)
    if problem.lines:
        _module("tied" if problem.tied else "free").load(options)
    if isinstance(options, Search) and is_tiny(problem):
        load_method(problem, Exact())
    return name


def run_method(task: Task[Any], options: Chosen) -> tuple[Chosen, StopReason]:
    """The method that had the last word, and why it ended."""
    method = _module(_name(task.problem, options))
    if isinstance(options, Search) and is_tiny(task.problem):
        # A local search can miss an optimum that a moment's enumeration is sure of.
        with contextlib.suppress(NoLayoutFoundError):
            if (reason := method.run(task, options)) != "budget":
                return options, reason
        import_module("mimoplace.methods.exact").prove(replace(task, may_give_up=True))
        return options, "budget"
    reason = method.run(task, options)
    gave_up = isinstance(options, Exact) and reason == "budget"
    return run_method(task, Search()) if gave_up else (options, reason)


def load_all() -> None:
    """Processes that start together share the compiling, and then read each other's work from the cache."""
    import_module("scipy.optimize")  # chips and tapers need it, and loading it cannot be stopped
    left = dict(_GROUPS)
    for wait in (False, True):
        for folder in list(left):
            with _turn(Path(__file__).parent / folder, wait) as ours:
                for kind, name in left.pop(folder).items() if ours else ():
                    _module(name).load(kind())


def _name(problem: Problem, options: Chosen) -> str:
    group = "sites" if isinstance(problem, SiteProblem) else "free"
    if isinstance(options, Search):
        group = "routed" if problem.lines else "tied" if problem.tied else group
    return _GROUPS[group][type(options)]


def _module(name: str) -> Method:
    return import_module(f"mimoplace.methods.{name}")


@contextlib.contextmanager
def _turn(folder: Path, wait: bool) -> Iterator[bool]:
    """Whether to go ahead: at once if no other process is at it, or with `wait` once that one is done."""
    with contextlib.ExitStack() as stack:
        try:
            import fcntl

            stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
            fcntl.flock(handle, fcntl.LOCK_SH if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
            ours = True
        except BlockingIOError:
            ours = False
        except (ImportError, OSError):  # with no such locks, each process compiles for itself
            ours = True
        yield ours
