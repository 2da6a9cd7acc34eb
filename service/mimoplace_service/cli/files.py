"""The files that a command reads and writes."""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from mimoplace.errors import FieldError, InvalidRequestError
from mimoplace.hosting import (
    Content,
    Export,
    FileOptions,
    SideName,
    read_fields,
    with_board,
    with_pattern,
    write_file,
)
from mimoplace.schema.parsing import parse
from mimoplace_service.cli.terminal import say
from mimoplace_service.client import Client
from mimoplace_service.decoding import decode_json
from mimoplace_worker.kinds import EVALUATION, PLACEMENT, Kind
from mimoplace_worker.settings import Settings

_GOAL = ("bandwidth_hz", "objective", "fov_deg", "taper", "requirements")


def read_input(path: Path) -> bytes:
    """The bytes of a file, or of standard input for `-`."""
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise InvalidRequestError.at("", f"Cannot read {path} ({error.strerror}).") from None


def read_request(path: Path) -> dict[str, Any]:
    """A placement or an evaluation request, which may lack its board and its antennas."""
    found = decode_json(read_input(path), Settings.load())
    if not isinstance(found, dict):
        raise InvalidRequestError.at("/request", f"{path} is no request. Give a JSON object.")
    known = {*PLACEMENT.request.model_fields, *EVALUATION.request.model_fields}
    if unknown := [name for name in found if name not in known]:
        detail = f'A placement or an evaluation request has no field "{unknown[0]}". Mend it in {path}.'
        raise InvalidRequestError.at("/request", detail)
    return found


def with_goal(layout: Mapping[str, Any], request: Mapping[str, Any]) -> dict[str, Any]:
    """`layout`, to be scored and judged as `request` says. The board and its rules stay the layout's."""
    if request.get("unit") not in (None, unit := layout.get("unit", "wavelength")):
        raise InvalidRequestError.at("/unit", f"The layout is in {unit}. Give the request that unit too.")
    merged = {**layout, **{name: request[name] for name in _GOAL if request.get(name) is not None}}
    for name in ("tx", "rx"):
        sides = layout.get(name), request.get(name)
        if isinstance(sides[0], dict) and isinstance(sides[1], dict) and sides[1].get("pattern"):
            merged[name] = sides[0] | {"pattern": sides[1]["pattern"]}
    return merged


def add_file(
    request: Any, wanted: Content, path: Path | None, raw: bytes | None = None, **options: Any
) -> tuple[Any, list[str]]:
    """`request` with the board or the pattern of a file, if there is one; and the warnings.

    `raw` is the file's content, if that has been read already.
    """
    if path is None or not isinstance(request, dict):
        return request, []
    raw = read_input(path) if raw is None else raw
    try:
        found = read_fields(raw, parse(FileOptions, options), wanted)
    except InvalidRequestError as error:
        raise InvalidRequestError(
            FieldError(f"/{wanted}", f"{path}: {each.detail}") for each in error.errors
        ) from None
    if wanted == "board":
        return with_board(request, found, options.get("populated", False))
    return with_pattern(request, found)


def passing_on(warnings: Sequence[str], kind: Kind[Any], url: str | None) -> Kind[Any]:
    """`kind`, with the warnings of files put first in its result. A server's result stays as it is."""
    if url:
        for warning in warnings:
            say(f"warning: {warning}")

    def run(*arguments: Any) -> BaseModel:
        result = kind.run(*arguments)
        return result.model_copy(update={"warnings": [*warnings, *dict(result)["warnings"]]})

    return replace(kind, run=run) if warnings and not url else kind


def plan_exports(
    paths: Sequence[Path] | None, side: SideName | None, frequency_hz: float | None, *sources: Path | None
) -> dict[Path, Export]:
    """What goes into each file. A path that cannot work is refused now, not after a long job."""
    plan = {}
    for path in paths or ():
        plan[path] = Export.to_path(path, side, frequency_hz, inputs=sources)
        in_folder = path.parent.is_dir() and not path.is_dir()
        if not (in_folder and os.access(path if path.exists() else path.parent, os.W_OK)):
            raise InvalidRequestError.at(
                "", f"Cannot write {path}. Name a file in a folder that you may write to."
            )
    return plan


def into_board(plan: Mapping[Path, Export], board: bytes, picks: FileOptions) -> dict[Path, Export]:
    """`plan`, in which each KiCad file is that board with the layout on it."""
    return {path: each.into(board, picks) if each.format == "kicad" else each for path, each in plan.items()}


def exporter(client: Client, job_id: str) -> Callable[[Export], bytes]:
    """Fetches the files of a job on a server."""

    def fetch(file: Export) -> bytes:
        board = (
            {"into": file.board.raw, **file.board.options.model_dump(exclude_defaults=True)}
            if file.board
            else {}
        )
        return client.export(job_id, file.format, side=file.side, frequency_hz=file.frequency_hz, **board)

    return fetch


def write_exports(plan: Mapping[Path, Export], make: Callable[[Export], bytes]) -> None:
    """A format that cannot hold the layout costs none of the other files."""
    refused: list[FieldError] = []
    for path, export in plan.items():
        try:
            write_file(path, make(export))
            print(f"wrote {path}", file=sys.stderr)
            if export.board and b"(filled_polygon" in export.board.raw:
                say(f"warning: {path} has the pours' old fill. Refill all zones in KiCad (key B).")
        except InvalidRequestError as error:
            refused += error.errors
    if refused:
        raise InvalidRequestError(refused)
