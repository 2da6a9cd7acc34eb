"""`POST /v1/<kind>s`, for each kind of job."""

from typing import Annotated, Any

from fastapi import APIRouter, Header, Request, Response

from mimoplace_service.api.access import Owner
from mimoplace_service.api.backend import Jobs
from mimoplace_service.api.exchange import JOB_MODELS, Wait, job_reply, read_body
from mimoplace_service.api.problems import documented
from mimoplace_worker.kinds import KINDS, Kind
from mimoplace_worker.store import FINAL

router = APIRouter(prefix="/v1", tags=["submit"])

IdempotencyKey = Annotated[
    str | None,
    Header(
        max_length=255,
        description="Any text, new for each job. A repeat returns the first job instead of making another.",
    ),
]


def _add_route(kind: Kind[Any]) -> None:
    async def submit(
        request: Request, owner: Owner, jobs: Jobs, wait: Wait, idempotency_key: IdempotencyKey = None
    ) -> Response:
        """Stores the job and queues it. With `Prefer: wait=N`, a job that ends in time comes back as 200."""
        body = await read_body(request, jobs.settings.max_body_bytes)
        job = await jobs.wait(owner, await jobs.submit(owner, kind, body, idempotency_key), wait)
        return job_reply(job, 200 if wait and job.status in FINAL else 202, Location=f"/v1/jobs/{job.id}")

    # The body is read by hand, for its size limit and its encodings, so the schema is told of it here.
    body = {
        "schema": {"$ref": f"#/components/schemas/{kind.request.__name__}"},
        "examples": {title: {"summary": title, "value": value} for title, value in kind.examples.items()},
    }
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
        openapi_extra={"requestBody": {"required": True, "content": {"application/json": body}}},
    )


for _kind in KINDS.values():
    _add_route(_kind)
