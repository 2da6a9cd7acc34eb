"""The files that a command reads and writes."""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from mimoplace.errors import InvalidRequestError
from mimoplace.hosting import Export, SideName, write_file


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
        plan[path] = Export.to_path(path, side, frequency_hz)
        if source and path.exists() and source.exists() and path.samefile(source):
            raise InvalidRequestError.at("", f"{path} is the input. Export under another name.")
        in_folder = path.parent.is_dir() and not path.is_dir()
        if not (in_folder and os.access(path if path.exists() else path.parent, os.W_OK)):
            raise InvalidRequestError.at(
                "", f"Cannot write {path}. Name a file in a folder that you may write to."
            )
    return plan


def write_exports(plan: Mapping[Path, Export], make: Callable[[Export], bytes]) -> None:
    for path, export in plan.items():
        write_file(path, make(export))
        print(f"wrote {path}", file=sys.stderr)
