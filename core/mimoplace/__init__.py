"""Antenna placement for MIMO radar. Names outside `__all__` are internal and may change."""

from mimoplace.errors import InvalidRequestError, MimoplaceError, NoLayoutFoundError, SolverError
from mimoplace.schema.placement import PlacementRequest
from mimoplace.schema.results import PlacementResult, Progress
from mimoplace.solve import place
from mimoplace.version import __version__

__all__ = [
    "InvalidRequestError",
    "MimoplaceError",
    "NoLayoutFoundError",
    "PlacementRequest",
    "PlacementResult",
    "Progress",
    "SolverError",
    "__version__",
    "place",
]
