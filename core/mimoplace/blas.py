"""Holds BLAS to one thread: more only slow matrices this small, and fight with the other workers."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


def one_thread(user: str) -> AbstractContextManager[Any]:
    """`user` names the code about to run, which may have loaded a BLAS of its own since the last look."""
    limit: AbstractContextManager[Any] = _libraries(user).limit(limits=1)
    return limit


@cache
def _libraries(user: str) -> ThreadpoolController:
    return ThreadpoolController()
