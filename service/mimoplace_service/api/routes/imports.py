"""`POST /v1/imports`."""

import json
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from mimoplace.hosting import FileOptions
from mimoplace.schema.base import Output, Unit
from mimoplace.schema.board import Chip
from mimoplace.schema.feeds import Edge
from mimoplace.schema.patterns import TablePattern
from mimoplace.schema.responses import Responses
from mimoplace.schema.shapes import Shape
from mimoplace_service.api.access import Owner
from mimoplace_service.api.backend import Jobs
from mimoplace_service.api.exchange import json_reply
from mimoplace_service.api.problems import documented

router = APIRouter()


class ImportedSide(Output):
    """The TX or the RX antennas of a file."""

    positions: list[tuple[float, float]]
    """[x, y] of each, in channel order."""
    responses: Responses | None = None
    """From HFSS's map with its far fields."""


class SideResponses(Output):
    """The TX or the RX antennas of far fields that come with no positions."""

    responses: Responses


class ImportedResponses(Output):
    """What a chamber's table gives, or a ZIP archive with a far field for each port."""

    frequency_hz: float | None = None
    fov_deg: float | tuple[float, float] | None = None
    tx: SideResponses | None = None
    rx: SideResponses | None = None
    warnings: list[str]


class Imported(Output):
    """The request fields that a file holds. The others are left out."""

    unit: Unit | None = None
    """Of every length. A pattern has none."""
    frequency_hz: float | None = None
    fov_deg: float | tuple[float, float] | None = None
    """The half angle of the view, or those in azimuth and elevation."""
    tx: ImportedSide | None = None
    rx: ImportedSide | None = None
    board: Shape | None = None
    keep_out: list[Shape] | None = None
    """The board's cut-outs, then the file's keep-outs."""
    pattern: TablePattern | None = None
    """For a request's `tx` and `rx`. It is 0 dB at broadside."""
    warnings: list[str]
    """What had to be assumed, and what was left out."""


class PopulatedSide(Output):
    """The TX or the RX antennas of a populated board."""

    count: int
    element_size: tuple[float, float]
    feed_edges: list[Edge] | None = None
    """Left out if they are fed from the bottom."""


class PopulatedBoard(Output):
    """The fields of a placement that a KiCad board gives with `populated`."""

    unit: Unit
    frequency_hz: float | None = None
    board: Shape
    keep_out: list[Shape]
    """Its cut-outs and rule areas, then the parts, holes and copper that are in the way."""
    chips: list[Chip] | None = None
    """Their pins are in the order of their antennas."""
    tx: PopulatedSide | None = None
    rx: PopulatedSide | None = None
    warnings: list[str]


_FILE = {
    "schema": {"type": "string", "description": "A layout, a board or an element pattern."},
    "example": "name,x_mm,y_mm\nTX1,22,20\nTX2,29.8,20\nRX1,10,20\nRX2,11.95,20\n",
}


@router.post(
    "/imports",
    summary="Read a layout, a board or a pattern",
    response_model=Imported | PopulatedBoard | ImportedResponses,
    responses=documented(401, 403, 413, 422, 503),
    openapi_extra={"requestBody": {"required": True, "content": {"text/plain": _FILE}}},
)
async def import_file(
    request: Request, _: Owner, jobs: Jobs, options: Annotated[FileOptions, Query()]
) -> Response:
    """The request fields that the file in the body holds. Its content tells its format. Nothing is stored."""
    async with jobs.bodies.file(request) as body:
        return json_reply(json.dumps(await jobs.read_file(body, options, None)))
