"""The files that a command reads and writes."""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from mimoplace.errors import InvalidRequestError, MimoplaceError
from mimoplace_service.cli.options import FILES_HELP
from mimoplace_service.export import FILE_TYPES, Export
from mimoplace_service.export.board import SideName

_FORMATS = {suffix: name for name, kind in FILE_TYPES.items() for suffix in (kind.suffix, f".{name}")}


def read_input(path: Path) -> bytes:
    """The bytes of a file, or of standard input for `-`."""
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise InvalidRequestError.at("", f"Cannot read {path} ({error.strerror}).") from None


def plan_exports(
    paths: Sequence[Path] | None,
    side: SideName | None,
    frequency_hz: float | None,
    source: Path | None = None,
) -> dict[Path, Export]:
    """What goes into each file. A path that cannot work is refused now, not after a long job."""
    plan = {}
    for path in paths or ():
        if path.suffix.lower() not in _FORMATS:
            raise InvalidRequestError.at("", f"Cannot tell the format of {path}. {FILES_HELP}")
        if source and path.exists() and source.exists() and path.samefile(source):
            raise InvalidRequestError.at("", f"{path} is the input. Export under another name.")
        in_folder = path.parent.is_dir() and not path.is_dir()
        if not (in_folder and os.access(path if path.exists() else path.parent, os.W_OK)):
            raise InvalidRequestError.at(
                "", f"Cannot write {path}. Name a file in a folder that you may write to."
            )
        plan[path] = Export(_FORMATS[path.suffix.lower()], side, frequency_hz)
    return plan


def write_exports(plan: Mapping[Path, Export], make: Callable[[Export], bytes]) -> None:
    for path, export in plan.items():
        content = make(export)
        try:
            path.write_bytes(content)
        except OSError as error:
            raise MimoplaceError(f"Cannot write {path} ({error.strerror}).") from None
        print(f"wrote {path}", file=sys.stderr)
