"""The parts of a request and of a reply that several routes share."""

import functools
import operator
import re
from collections.abc import Iterable
from typing import Annotated, Any, Literal

from fastapi import Depends, Header, Path, Request, Response
from pydantic import Field, create_model

from mimoplace.errors import InvalidRequestError
from mimoplace.schema.base import Output
from mimoplace_service.models import Job
from mimoplace_worker.kinds import KINDS, Kind

MAX_WAIT_S = 60

_WAIT = re.compile(r'(?:^|[,;])\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)', re.IGNORECASE)


def _job_model(kind: Kind[Any]) -> type[Job]:
    notes = {name: Field(description=field.description) for name, field in Job.model_fields.items()}
    fields: dict[str, Any] = {
        "kind": (Literal[kind.name], ...),
        "request": (kind.request, notes["request"]),
        "result": (kind.result | None, notes["result"]),
    }
    return create_model(f"{kind.name.title()}Job", __base__=Job, __doc__=Job.__doc__, **fields)


JOB_MODELS = {name: _job_model(kind) for name, kind in KINDS.items()}
ANY_JOB: Any = functools.reduce(operator.or_, JOB_MODELS.values())
JOB_PAGE = create_model(
    "JobPage",
    __base__=Output,
    __doc__="Jobs, newest first.",
    items=(list[ANY_JOB], ...),
    next=(str | None, Field(description="The `cursor` of the next page; null on the last.")),
)


async def _wait_seconds(
    request: Request,
    prefer: Annotated[
        str | None,
        Header(
            description=f"`wait=N` holds the reply until the job ends, for up to N ≤ {MAX_WAIT_S} seconds.",
            examples=["wait=30"],
        ),
    ] = None,
) -> float:
    if "wait" in request.query_params:
        raise InvalidRequestError.at(
            "/wait", "In the query: to wait, send the header `Prefer: wait=30` instead."
        )
    # `prefer` is for the schema: it holds only the first header, and RFC 7240 allows several.
    asked = _WAIT.search(",".join(request.headers.getlist("prefer")))
    return min(float(asked[1]), MAX_WAIT_S) if asked else 0


Wait = Annotated[float, Depends(_wait_seconds)]
JobId = Annotated[str, Path(alias="id", description="The `id` that the submission returned.")]


def json_reply(text: str, status: int = 200, **headers: str) -> Response:
    return Response(text + "\n", status, {"Cache-Control": "no-store", **headers}, "application/json")


def page_reply(items: Iterable[str], cursor: str | None) -> Response:
    """A page of items that are JSON already."""
    following = f'"{cursor}"' if cursor else "null"
    return json_reply(f'{{"items":[{",".join(items)}],"next":{following}}}')
