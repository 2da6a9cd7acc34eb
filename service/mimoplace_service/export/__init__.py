"""Turns a job into a file for another tool. ezdxf and matplotlib are loaded only when they are needed."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from mimoplace.errors import InvalidRequestError, MimoplaceError
from mimoplace.units import wavelength_in
from mimoplace_service.export import tables
from mimoplace_service.export.board import Board, SideName
from mimoplace_service.export.points import filled_points

Format = Literal["csv", "dxf", "hfss", "cst", "mat", "svg", "png"]

FIGURES: tuple[Format, ...] = ("svg", "png")
_OF_SWEEPS: tuple[Format, ...] = ("csv", *FIGURES)
_TO_SCALE: tuple[Format, ...] = ("dxf", "hfss", "cst", "mat")


@dataclass(frozen=True)
class FileType:
    suffix: str
    media_type: str


FILE_TYPES: dict[Format, FileType] = {
    "csv": FileType(".csv", "text/csv"),
    "dxf": FileType(".dxf", "image/vnd.dxf"),
    "hfss": FileType(".txt", "text/plain"),
    "cst": FileType(".tsv", "text/tab-separated-values"),
    "mat": FileType(".mat", "application/x-matlab-data"),
    "svg": FileType(".svg", "image/svg+xml"),
    "png": FileType(".png", "image/png"),
}


class NothingToExportError(MimoplaceError):
    """The job has not got far enough for this format."""


@dataclass(frozen=True)
class Export:
    """One file that is asked for."""

    format: Format
    side: SideName | None = None
    frequency_hz: float | None = None

    def check(self, kind: str, request: Mapping[str, Any]) -> None:
        """Raises `InvalidRequestError` if no job of this request could give the file."""
        if kind == "sweep":
            if self.format not in _OF_SWEEPS:
                raise InvalidRequestError.at(
                    "/format",
                    "A sweep has many layouts: use csv, svg or png. For the files of one point, "
                    "submit it as a placement with its best_seed.",
                )
            return
        own = request.get("frequency_hz")
        wavelength_in("wavelength", self.frequency_hz)  # refuses a figure meant as GHz
        if request["unit"] != "wavelength" and self.frequency_hz not in (None, own):
            raise InvalidRequestError.at(
                "/frequency_hz",
                f"This layout is in {request['unit']} for {own:.12g} Hz, and is not rescaled. "
                "Leave frequency_hz out.",
            )
        if self.format in _TO_SCALE and not (own or self.frequency_hz):
            raise InvalidRequestError.at(
                "/frequency_hz",
                f"This layout is in wavelengths, and {self.format} needs real lengths. "
                "Give the carrier frequency, such as frequency_hz=77e9.",
            )

    def filename(self, job_id: str) -> str:
        tool = self.format if self.format in ("hfss", "cst") else None
        side = None if self.format in FIGURES else self.side or ("virtual" if tool else None)
        stem = "-".join(filter(None, ("mimoplace", job_id[:8], tool, side)))
        return stem + FILE_TYPES[self.format].suffix

    def render(self, job: Mapping[str, Any], trace: Sequence[Mapping[str, Any]] = ()) -> bytes:
        """The file. `job` and `trace` are as the API shows them, so those of any release will do."""
        self.check(job["kind"], job["request"])
        self._require_content(job)
        if self.format in FIGURES:
            from mimoplace_service.export import figures

            return figures.render(job, trace, self.format, self.frequency_hz)
        if job["kind"] == "sweep":
            return tables.sweep_csv(filled_points(job))
        board = Board.of(job, self.frequency_hz)
        if self.format == "dxf":
            from mimoplace_service.export.dxf import drawing

            return drawing(board, self.side)
        if self.format == "csv":
            return tables.layout_csv(board, self.side)
        writer = {"hfss": tables.hfss, "cst": tables.cst, "mat": tables.matlab}[self.format]
        return writer(board, self.side or "virtual")

    def render_stored(self, job: str, trace: Sequence[str]) -> bytes:
        """`render`, from JSON text."""
        return self.render(json.loads(job), [json.loads(row) for row in trace])

    def _require_content(self, job: Mapping[str, Any]) -> None:
        ended = job["status"] not in ("queued", "running")
        # A layout that may still change can be looked at, but must not reach a CAD tool.
        has_layout = job["kind"] == "placement" and job["best"] and (ended or self.format in FIGURES)
        if not (job["result"] or has_layout):
            raise NothingToExportError(
                f"The job has {'failed' if job['status'] == 'failed' else 'been cancelled'} with no result, "
                "so there is nothing to export."
                if ended
                else f"The job is still {job['status']}. Wait for it to end, or cancel it to keep its best."
            )
