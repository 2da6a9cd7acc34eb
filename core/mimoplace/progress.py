"""How long work reports to its caller, and is stopped by it."""

from collections.abc import Callable

from mimoplace.schema.results import Progress, StopReason

Observer = Callable[[Progress], bool | None]
"""Is told of progress, and stops the work by returning True."""


class Stopped(Exception):
    """Unwinds work that must end now."""

    def __init__(self, reason: StopReason) -> None:
        self.reason: StopReason = reason
