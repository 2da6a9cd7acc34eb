"""Health, readiness and metrics."""

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import PlainTextResponse

from mimoplace_service.api.access import Owner
from mimoplace_service.api.backend import Jobs
from mimoplace_service.api.metrics import MEDIA_TYPE, render
from mimoplace_service.api.problems import documented
from mimoplace_service.models import Health, Readiness

router = APIRouter(tags=["operation"], responses=documented(403))


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def get_health() -> Health:
    """Answers whenever the API process is alive."""
    return Health()


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=documented(503))
async def get_readiness(jobs: Jobs) -> Readiness:
    """200 if the store takes new jobs and at least one worker has warmed up, else 503."""
    workers = await jobs.call(jobs.store.probe)
    if not workers:
        raise HTTPException(503, "No worker is ready yet. Jobs are accepted, and wait for one.")
    return Readiness(workers=workers)


@router.get("/metrics", response_class=PlainTextResponse, responses=documented(401, 503))
async def get_metrics(_: Owner, jobs: Jobs) -> Response:
    """Prometheus metrics of the whole installation; every API process gives the same."""
    return Response(render(await jobs.call(jobs.store.statistics)), media_type=MEDIA_TYPE)
