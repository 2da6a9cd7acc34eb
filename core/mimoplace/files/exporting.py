"""`export`: turns a result into a file for another tool."""

import json
import os
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from mimoplace.errors import InvalidRequestError, MimoplaceError
from mimoplace.files.formats import WRITERS, Format, Writer, check_board, updated_board
from mimoplace.files.formats.foreign import refuse_foreign
from mimoplace.files.incoming import File, read_bytes, refusal
from mimoplace.files.options import FileOptions, Picks
from mimoplace.files.source import Source
from mimoplace.radar.units import METRES
from mimoplace.radar_terms import wavelength_in
from mimoplace.report.design import SideName
from mimoplace.report.job import Document, as_job
from mimoplace.schema.base import Frequency
from mimoplace.schema.parsing import parse
from mimoplace.schema.results import TraceRow

SUFFIXES = ", ".join(
    writer.suffix + f" ({name.upper()})" * writer.generic_suffix for name, writer in WRITERS.items()
)
"""For messages and help."""


class _Options(Picks):
    into: Path | None = None
    format: Format | None = None
    side: SideName | None = None
    frequency_hz: Frequency | None = None
    trace: Sequence[TraceRow] = ()


def export(request: Document, result: Document, path: str | os.PathLike[str], **options: Any) -> None:
    """Writes a placement, an evaluation or a sweep to `path`, whose suffix gives the format.

    Args:
        request: What was given to `place`, `evaluate` or `sweep`, or a job's `request`.
        result: What that returned, or a job's `result`.
        path: The file. One that exists is replaced.
        options: `side` (`tx`, `rx` or `virtual`) for one array alone; `frequency_hz`, to give real lengths
            to a layout in wavelengths; `trace`, the `TraceRow`s for a figure's convergence; and `format`,
            which overrides the suffix. With `into`, the path of the `.kicad_pcb` that the request was read
            from, `path` gets that board with its antennas moved and their lines drawn; refill its zones
            in KiCad. `tx`, `rx`, `tx_prefix`, `rx_prefix` and `phase_centre` are then as for `read`.

    Raises:
        InvalidRequestError: That file cannot be made of this result; the message says what to change.
        MimoplaceError: The file cannot be written.
    """
    given, path = parse(_Options, options), Path(path)
    wanted = Export.to_path(path, given.side, given.frequency_hz, given.format, [given.into])
    wanted = wanted.into(read_bytes(given.into) if given.into else None, given)
    write_file(path, wanted.render(as_job(request, result), [row.model_dump() for row in given.trace]))


def write_file(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise MimoplaceError(f"Cannot write {path} ({error.strerror}).") from None


class NothingToExportError(MimoplaceError):
    """The job has not got far enough for this format."""


@dataclass(frozen=True)
class Export:
    """One file that is asked for."""

    format: Format
    side: SideName | None = None
    frequency_hz: float | None = None
    board: File | None = field(default=None, repr=False)
    """The user's own, which is handed back with the layout on it."""

    @classmethod
    def to_path(
        cls,
        path: Path,
        side: SideName | None,
        frequency_hz: float | None,
        format: Format | None = None,
        inputs: Iterable[Path | None] = (),
    ) -> Self:
        """The export whose format is that of the path's suffix, unless one is given.

        It must not replace one of the `inputs` under any name, such as that of a link.
        """
        if path.exists() and any(each and each.exists() and path.samefile(each) for each in inputs):
            raise refusal(f"{path} is the input. Export under another name.")
        fitting = (name for name, each in WRITERS.items() if path.suffix.lower() in (each.suffix, f".{name}"))
        if (format := format or next(fitting, None)) is None:
            raise refusal(f"Cannot tell the format of {path}. Use one of: {SUFFIXES}.")
        return cls(format, side, frequency_hz)

    def into(self, board: bytes | None, picks: Picks) -> Self:
        """The same export, into the bytes of a `.kicad_pcb` if there are any."""
        chosen = picks.model_dump(include=set(Picks.model_fields), exclude_defaults=True)
        if board is None:
            if chosen:
                raise InvalidRequestError.at(
                    f"/{min(chosen)}", "This is for a board to export into. Give one."
                )
            return self
        if self.format != "kicad":
            raise InvalidRequestError.at("/format", "Only the format kicad can be exported into a board.")
        if self.side:
            raise InvalidRequestError.at("/side", "A board gets both sides. Leave side out.")
        if not board or board.isspace():
            raise refusal("The board is empty. Give the .kicad_pcb file; for a new board, give none.")
        refuse_foreign(file := File(board, FileOptions(**chosen)))
        return replace(self, board=file)

    @property
    def writer(self) -> Writer:
        return WRITERS[self.format]

    def check(self, kind: str, request: Mapping[str, Any]) -> None:
        """Raises `InvalidRequestError` if no job of this request could give the file."""
        self._check_options(kind, request)
        if self.board:
            check_board(
                self.board, {**request, "frequency_hz": request.get("frequency_hz") or self.frequency_hz}
            )

    def _check_options(self, kind: str, request: Mapping[str, Any]) -> None:
        if kind == "sweep":
            if not self.writer.sweeps:
                raise InvalidRequestError.at(
                    "/format",
                    "A sweep has many layouts: use csv, svg or png. For the files of one point, "
                    "submit it as a placement with its best_seed.",
                )
            return
        if self.side == "virtual" and not self.writer.virtual:
            raise InvalidRequestError.at(
                "/side", "The virtual array is not a thing to build. Use tx or rx, or no side."
            )
        own = request.get("frequency_hz")
        wavelength_in("wavelength", self.frequency_hz)  # refuses a figure meant as GHz
        if request["unit"] in METRES and self.frequency_hz not in (None, own):
            raise InvalidRequestError.at(
                "/frequency_hz",
                f"This layout is in {request['unit']} for {own:.12g} Hz, and is not rescaled. "
                "Leave frequency_hz out.",
            )
        if self.writer.to_scale and not (own or self.frequency_hz):
            raise InvalidRequestError.at(
                "/frequency_hz",
                f"This layout is in wavelengths, and {self.format} needs real lengths. "
                "Give the carrier frequency, such as frequency_hz=77e9.",
            )

    def filename(self, job_id: str, name: str | None = None) -> str:
        """Plain ASCII, whatever the job's `name` holds."""
        letters = unicodedata.normalize("NFKD", name or "").encode("ascii", "ignore").decode()
        label = re.sub(r"[^A-Za-z0-9_]+", "-", letters)[:60].strip("-") or "mimoplace"
        tool = self.format if self.writer.generic_suffix else None
        side = None if self.writer.figure else self.side or ("virtual" if tool else None)
        stem = "-".join(filter(None, (label, job_id[:8], tool, side)))
        return stem + self.writer.suffix

    def render(self, job: Mapping[str, Any], trace: Sequence[Mapping[str, Any]] = ()) -> bytes:
        """The file. `job` and `trace` are as the API shows them, so those of any release will do."""
        self._check_options(job["kind"], job["request"])
        self._require_content(job)
        source = Source(job, trace, self.side, self.frequency_hz)
        return updated_board(source, self.board) if self.board else self.writer.write(source)

    def render_stored(self, job: str, trace: Sequence[str]) -> bytes:
        """`render`, from JSON text."""
        return self.render(json.loads(job), [json.loads(row) for row in trace])

    def _require_content(self, job: Mapping[str, Any]) -> None:
        ended = job["status"] not in ("queued", "running")
        # A layout that may still change can be looked at, but must not reach a CAD tool.
        has_layout = job["kind"] == "placement" and job["best"] and (ended or self.writer.figure)
        if not (job["result"] or has_layout):
            raise NothingToExportError(
                f"The job has {'failed' if job['status'] == 'failed' else 'been cancelled'} with no result, "
                "so there is nothing to export."
                if ended
                else f"The job is still {job['status']}. Wait for it to end, or cancel it to keep its best."
            )
