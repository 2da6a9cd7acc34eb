"""A request and its result, put together as a server's job: what files and figures start from."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from mimoplace.analysis.request import positions_of
from mimoplace.board.legality import first_fault, first_line_fault
from mimoplace.errors import InvalidRequestError
from mimoplace.problem.defaults import with_defaults
from mimoplace.radar.virtual import virtual_array
from mimoplace.refusals import results as refusals
from mimoplace.schema.evaluation import EvaluationRequest, EvaluationResult
from mimoplace.schema.parsing import parse
from mimoplace.schema.placement import PlacementRequest
from mimoplace.schema.results import PlacedSide, PlacementResult
from mimoplace.schema.sweep import SweepRequest, SweepResult

Document = BaseModel | Mapping[str, Any]
"""A request or a result: a model, or the same as a dict."""

_KINDS: dict[str, tuple[type[BaseModel], type[BaseModel]]] = {
    "placement": (PlacementRequest, PlacementResult),
    "evaluation": (EvaluationRequest, EvaluationResult),
    "sweep": (SweepRequest, SweepResult),
}


def as_job(request: Document, result: Document) -> dict[str, Any]:
    """Raises `InvalidRequestError` unless the two belong together."""
    fields = dict(result) if isinstance(result, BaseModel | Mapping) else {}
    if not fields.keys() & {"points", "virtual"}:
        refusals.refuse_non_result()
    kind = "sweep" if "points" in fields else "placement" if "tx" in fields else "evaluation"
    try:
        request, result = parse(_KINDS[kind][0], request), parse(_KINDS[kind][1], result)
    except InvalidRequestError as invalid:
        refusals.refuse_other_documents(kind, invalid)
    if isinstance(request, PlacementRequest):
        request = with_defaults(request)
    # The unit and the rules come from the request, so another one would give a wrong board.
    if why := _mismatch(request, result):
        refusals.refuse_foreign_result(why)
    status = "cancelled" if fields.get("stop_reason") == "cancelled" else "succeeded"
    documents = {"request": request.model_dump(mode="json"), "result": result.model_dump(mode="json")}
    return {"kind": kind, "status": status, "best": None, **documents}


def _mismatch(request: Any, result: Any) -> str | None:
    if isinstance(request, SweepRequest):
        same = to_jsonable_python(request.vary) == to_jsonable_python([each.vary for each in result.points])
        return None if same else "its points are not those of vary"
    if result.unit != request.unit:
        return f"it is in {result.unit}"
    if isinstance(request, PlacementRequest):
        return first_fault(request, result.tx, result.rx)
    virtual = virtual_array(positions_of(request.tx), positions_of(request.rx))
    same = len(virtual) == len(result.virtual) and np.allclose(virtual, result.virtual)
    if same and result.routes:
        return first_line_fault(request, *(_routed(request, result, side) for side in ("tx", "rx")))
    return None if same else "its virtual channels lie elsewhere"


def _routed(request: EvaluationRequest, result: EvaluationResult, side: str) -> PlacedSide:
    routes, positions = getattr(result.routes, side), positions_of(getattr(request, side)).tolist()
    chips, lengths = [route.chip for route in routes], [route.length for route in routes]
    return PlacedSide(indices=None, positions=positions, chips=chips, feed_lengths=lengths, routes=routes)
