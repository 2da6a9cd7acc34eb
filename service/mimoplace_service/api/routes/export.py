"""`GET /v1/jobs/{id}/export`, and its `POST`, which takes a board to export into."""

import json
from collections.abc import AsyncIterator
from typing import Annotated, Any

import anyio
import anyio.to_process
from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field, create_model

from mimoplace.hosting import WRITERS, Export, FileOptions, Format, SideName
from mimoplace_service.api.access import Owner
from mimoplace_service.api.backend import Backend, Jobs, found
from mimoplace_service.api.exchange import JobId
from mimoplace_service.api.problems import documented
from mimoplace_worker.store.errors import TraceRestartedError
from mimoplace_worker.store.records import JobRecord

_PATIENCE_S = 80
_TRACE_PAGE = 2000
_PIECE = 1 << 20

# Files are made in child processes: drawing holds the interpreter lock, and would slow every other reply.
# Figures have a lane of their own, so that a page that follows a job holds up no pipeline's files.
_FIGURE_LANE, _FILE_LANE = anyio.CapacityLimiter(1), anyio.CapacityLimiter(1)

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])


class _ExportQuery(BaseModel, extra="forbid"):
    format: Format = Field(description="A sweep has `csv`, `svg` and `png` only.")
    side: SideName | None = Field(
        None,
        description="One array alone. Default: TX and RX for `csv` and `dxf`; `virtual` for `hfss`, `cst` "
        "and `mat`. A figure shows all three.",
    )
    frequency_hz: float | None = Field(
        None, gt=0, le=1e15, description="Gives real lengths to a layout in wavelengths, such as 77e9."
    )


_PICKS: dict[str, Any] = {
    name: (field.annotation, field)
    for name, field in FileOptions.model_fields.items()
    if name in ("tx", "rx", "tx_prefix", "rx_prefix", "phase_centre")
}
_IntoQuery: Any = create_model("_IntoQuery", __base__=_ExportQuery, **_PICKS)
_BOARD = {"schema": {"type": "string", "description": "The .kicad_pcb that the job's request was read from."}}
_FILE: dict[str, Any] = {
    "description": "The file.",
    "content": {kind.media_type: {} for kind in WRITERS.values()},
}


@router.get(
    "/{id}/export",
    response_class=Response,
    responses={200: _FILE, **documented(401, 403, 404, 409, 422, 503)},
)
async def export_job(
    job_id: JobId, owner: Owner, jobs: Jobs, query: Annotated[_ExportQuery, Query()]
) -> Response:
    """The job as a file for another tool, or as a figure. A running placement has a figure only."""
    export = Export(query.format, query.side, query.frequency_hz)
    job = found(await jobs.call(jobs.store.get, owner, job_id))
    is_figure = export.writer.figure
    trace = await _whole_trace(jobs, owner, job_id) if is_figure and job.kind == "placement" else []
    lane = _FIGURE_LANE if is_figure else _FILE_LANE
    try:
        with anyio.fail_after(_PATIENCE_S):
            content = await anyio.to_process.run_sync(
                export.render_stored, job.to_json(), trace, cancellable=True, limiter=lane
            )
    except (TimeoutError, anyio.BrokenWorkerProcess):
        raise HTTPException(503, "The file could not be made just now. Try again shortly.") from None
    return _attachment(export, job, content)


@router.post(
    "/{id}/export",
    summary="Export into your own KiCad board",
    response_class=Response,
    responses={
        200: {"description": "The board.", "content": {WRITERS["kicad"].media_type: {}}},
        **documented(401, 403, 404, 409, 413, 422, 503),
    },
    openapi_extra={"requestBody": {"required": True, "content": {"text/plain": _BOARD}}},
)
async def export_into_board(
    request: Request, job_id: JobId, owner: Owner, jobs: Jobs, query: Annotated[_IntoQuery, Query()]
) -> Response:
    """The board in the body, with its antennas moved and their lines drawn. `format` must be `kicad`.

    All else stays byte for byte, so refill its zones in KiCad. Nothing is stored.
    """
    job = found(await jobs.call(jobs.store.get, owner, job_id))
    picks = FileOptions(**query.model_dump(include=set(_PICKS), exclude_defaults=True))
    async with jobs.bodies.file(request) as board:
        export = Export(query.format, query.side, query.frequency_hz).into(board, picks)
        return _attachment(
            export, job, await jobs.work_on_file(len(board), export.render_stored, job.to_json(), [])
        )


def _attachment(export: Export, job: JobRecord, content: bytes) -> Response:
    name = json.loads(job.fields["request"]).get("name")
    headers = {
        "Content-Disposition": f'attachment; filename="{export.filename(job.id, name)}"',
        "Content-Length": str(len(content)),
        "Cache-Control": "no-store",
        "X-Content-Type-Options": "nosniff",
    }
    return StreamingResponse(_in_pieces(content), headers=headers, media_type=export.writer.media_type)


async def _in_pieces(content: bytes) -> AsyncIterator[bytes]:
    """So that a large board holds up no other reply."""
    for start in range(0, len(content), _PIECE):
        yield content[start : start + _PIECE]


async def _whole_trace(jobs: Backend, owner: str, job_id: str) -> list[str]:
    rows: list[str] = []
    cursor = None
    while True:
        try:
            page = found(await jobs.call(jobs.store.trace, owner, job_id, _TRACE_PAGE, cursor))
        except TraceRestartedError:
            return []
        rows += page.items
        if (cursor := page.next) is None:
            return rows
