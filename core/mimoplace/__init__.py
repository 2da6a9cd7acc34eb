"""Antenna placement for MIMO radar. Names outside `__all__` are internal and may change."""

from mimoplace.analysis.evaluation import evaluate
from mimoplace.errors import InvalidRequestError, MimoplaceError, NoLayoutFoundError, SolverError
from mimoplace.schema.evaluation import EvaluationRequest, EvaluationResult
from mimoplace.schema.placement import PlacementRequest
from mimoplace.schema.results import PlacementResult, Progress
from mimoplace.solve import place
from mimoplace.version import __version__

__all__ = [
    "EvaluationRequest",
    "EvaluationResult",
    "InvalidRequestError",
    "MimoplaceError",
    "NoLayoutFoundError",
    "PlacementRequest",
    "PlacementResult",
    "Progress",
    "SolverError",
    "__version__",
    "evaluate",
    "place",
]
