"""`POST /v1/<kind>s`, for each kind of job."""

import json
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Query, Request, Response

from mimoplace.errors import FieldError, InvalidRequestError
from mimoplace.hosting import FileOptions, is_request
from mimoplace_service.api.access import Owner
from mimoplace_service.api.backend import Jobs
from mimoplace_service.api.exchange import JOB_MODELS, Wait, json_reply
from mimoplace_service.api.problems import documented
from mimoplace_service.api.routes import imports
from mimoplace_worker.kinds import EVALUATION, KINDS, Kind
from mimoplace_worker.store.records import FINAL

router = APIRouter(prefix="/v1", tags=["submit"])

IdempotencyKey = Annotated[
    str | None,
    Header(
        max_length=255,
        description="Any text, new for each job. A repeat returns the first job instead of making another.",
    ),
]


_LAYOUT_FILE = {
    "schema": {"type": "string", "description": "A layout, in any format that /v1/imports reads."},
    "example": "role,index,x_wavelength,y_wavelength\ntx,0,0,0\ntx,1,1,0\nrx,0,0,0\nrx,1,0.5,0\n",
}


async def _json_body(request: Request, _: Owner, jobs: Jobs) -> bytes:
    return await jobs.bodies.json(request)


async def _json_or_layout_file(
    request: Request,
    _: Owner,
    jobs: Jobs,
    options: Annotated[FileOptions, Query()],
) -> bytes:
    # Told apart by content, since curl labels both as a form unless it is told otherwise.
    async with jobs.bodies.file(request, or_json=True) as sent:
        if not is_request(sent):
            return json.dumps(await jobs.read_file(sent, options, "layout")).encode()
    if request.query_params:
        detail = "In the query: this is for a layout file. With a JSON body, put every field in the JSON."
        raise InvalidRequestError(FieldError(f"/{name}", detail) for name in request.query_params)
    return sent


def _add_route(kind: Kind[Any]) -> None:
    takes_files = kind is EVALUATION

    async def submit(
        owner: Owner,
        jobs: Jobs,
        sent: Annotated[bytes, Depends(_json_or_layout_file if takes_files else _json_body)],
        wait: Wait,
        idempotency_key: IdempotencyKey = None,
    ) -> Response:
        """Stores the job and queues it. With `Prefer: wait=N`, a job that ends in time comes back as 200."""
        job = await jobs.wait(owner, await jobs.submit(owner, kind, sent, idempotency_key), wait)
        status = 200 if wait and job.status in FINAL else 202
        return json_reply(job.to_json(), status, Location=f"/v1/jobs/{job.id}")

    # The body is read by hand, for its size limit and its encodings, so the schema is told of it here.
    body = {
        "schema": {"$ref": f"#/components/schemas/{kind.request.__name__}"},
        "examples": {title: {"summary": title, "value": value} for title, value in kind.examples.items()},
    }
    content = {"application/json": body} | ({"text/csv": _LAYOUT_FILE} if takes_files else {})
    location = {"Location": {"description": "The job's path.", "schema": {"type": "string"}}}
    job = {"model": JOB_MODELS[kind.name], "headers": location}
    router.add_api_route(
        f"/{kind.name}s",
        submit,
        methods=["POST"],
        name=f"submit_{kind.name}",
        summary=kind.summary,
        status_code=202,
        responses={
            200: {**job, "description": "The job ended within the wait."},
            202: {**job, "description": "The job is stored, and will end even if the service restarts."},
            **documented(401, 403, 404, 413, 422, 429, 503),
        },
        openapi_extra={"requestBody": {"required": True, "content": content}},
    )


for _kind in KINDS.values():
    _add_route(_kind)
router.include_router(imports.router)
