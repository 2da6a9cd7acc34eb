"""Runs the steps of independent searches on several cores, with results in an order that no clock changes."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


def in_turns(
    steps: Iterable[tuple[int, Callable[[], T]]], cores: int, ahead: int
) -> Generator[T, None, None]:
    """The result of each step, which comes with its search's number. Up to `ahead` are worked out early."""
    if cores == 1:
        yield from (step() for _, step in steps)
        return
    # One queue a core keeps each search's steps in sequence, and lets a core work ahead of the reader.
    pools = [ThreadPoolExecutor(1) for _ in range(cores)]
    pending: deque[Future[T]] = deque()
    try:
        for number, step in steps:
            pending.append(pools[number % cores].submit(step))
            if len(pending) > ahead:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)
    finally:
        for pool in pools:
            pool.shutdown(wait=False, cancel_futures=True)
        for pool in pools:
            pool.shutdown()
