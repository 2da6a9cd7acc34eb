"""Repairs the embedded store's append-only files. Nothing is changed before a copy has been made."""

import logging
import os
import re
import shlex
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from mimoplace_worker.settings import SetupError

_FILES = "appendonlydir"
_MANIFEST = "appendonly.aof.manifest"
_ENTRY = re.compile(r"^file (\S+) seq \d+ type ([bi])\b", re.MULTILINE)
_NAME = re.compile(r"appendonly\.aof\.(\d+)\.(base|incr)\.(rdb|aof)")
_EMPTY_BYTES = 200  # more than a snapshot of nothing, and less than any job
_BLOCK = 1 << 20

log = logging.getLogger(__name__)


def repair_command(data_dir: Path) -> str:
    return f"mimoplace repair --data-dir {shlex.quote(str(data_dir))}"


def check_manifest(data_dir: Path) -> None:
    """Refuses files that the server would not load in full, and might then overwrite."""
    # The first start writes an empty snapshot before the manifest, and may have been killed in between.
    if sum(file.stat().st_size for file in _data_files(data_dir)) > _EMPTY_BYTES and not _listed(data_dir):
        raise SetupError(
            f"The list of the store's files, {data_dir / _FILES / _MANIFEST}, is missing or damaged. "
            f"To write it anew, run: {repair_command(data_dir)}"
        )


def cut_zeros(data_dir: Path) -> None:
    """Removes the zeros that a power cut leaves where the file had grown but was not yet written.

    No client was told that those writes were stored. The server itself drops a half-written command.
    """
    logs = [file for file, kind in _listed(data_dir) if kind == "i"]
    if not logs or not logs[-1].is_file():
        return
    size, written = logs[-1].stat().st_size, _length_without_zeros(logs[-1])
    if written < size:
        copy = _keep_copy(data_dir)
        os.truncate(logs[-1], written)
        log.warning(
            "the store's file ended in %d zeros, as after a power cut; repaired it, and kept a copy in %s",
            size - written,
            copy,
        )


def repair(data_dir: Path, server: Path) -> str:
    """Cuts the files off where the damage begins, and says what was done. The folder must be locked."""
    if not (data_dir / _FILES).is_dir():
        raise SetupError(f"There is no store in {data_dir}. Name its folder with --data-dir.")
    if _listed(data_dir) and all(_is_sound(server, file) for file, _ in _listed(data_dir)):
        return "The store's files are sound. Nothing was changed."
    copy = _keep_copy(data_dir)
    entries = _listed(data_dir) or _found(data_dir)
    missing = not all(file.is_file() for file, _ in entries)
    kept: list[tuple[Path, str]] = []
    for file, kind in entries:
        if _is_sound(server, file):
            kept.append((file, kind))
            continue
        if kind == "b":
            raise SetupError(
                f"The store's snapshot, {file}, is missing or damaged, and cannot be repaired. Restore a "
                f"backup, or move {data_dir / _FILES} away to start with no jobs."
            )
        if file.is_file():
            os.truncate(file, _sound_length(server, file))
            kept.append((file, kind))
        break  # what follows builds on what is lost
    lines = [f"file {file.name} seq {_number(file)} type {kind}\n" for file, kind in kept]
    (data_dir / _FILES / _MANIFEST).write_text("".join(lines))
    dropped = {file for file, _ in entries} - {file for file, _ in kept}
    for file in dropped:
        file.unlink(missing_ok=True)
    lost = _bytes_of_data(copy) - _bytes_of_data(data_dir / _FILES)
    cost = f"dropping the last {lost:,} bytes of changes" if lost else "with nothing lost"
    if missing or len(kept) == 1:
        cost = "but a log of changes was missing, and all that it held or that came after it is lost"
    return f"Repaired, {cost}. The files as they were are in {copy}."


def _listed(data_dir: Path) -> list[tuple[Path, str]]:
    """The files that the manifest names: the snapshot ("b"), then the logs ("i"). Empty if it is damaged."""
    try:
        text = (data_dir / _FILES / _MANIFEST).read_text("latin-1")
    except OSError:
        return []
    entries = _ENTRY.findall(text)
    lines = [line for line in text.splitlines() if not line.startswith("#") and " type h" not in line]
    whole = len(entries) == len(lines) and text.endswith("\n")
    listed = [(data_dir / _FILES / name, kind) for name, kind in entries]
    return listed if whole and _agrees(listed, _data_files(data_dir)) else []


def _agrees(listed: list[tuple[Path, str]], present: list[Path]) -> bool:
    """Whether no file has been left out or misnamed. The server would start without it, and say nothing."""
    if any((".incr." in file.name) != (kind == "i") for file, kind in listed):
        return False
    unlisted = set(present) - {file for file, _ in listed}
    if unlisted and not (listed and listed[0][1] == "b" and all(file.is_file() for file, _ in listed)):
        return False
    # A compaction that was cut short leaves older files, a newer snapshot, or a newer log that is empty.
    last = max((_number(file) for file, kind in listed if kind == "i"), default=0)
    return not any(
        ".incr." in file.name and _number(file) > last and file.stat().st_size for file in unlisted
    )


def _data_files(data_dir: Path) -> list[Path]:
    return sorted((file for file in (data_dir / _FILES).glob("*") if _NAME.fullmatch(file.name)), key=_number)


def _found(data_dir: Path) -> list[tuple[Path, str]]:
    """What the manifest would have named."""
    files = _data_files(data_dir)
    bases = [file for file in files if ".base." in file.name] or [data_dir / _FILES / "appendonly.aof"]
    return [(bases[-1], "b"), *((file, "i") for file in files if ".incr." in file.name)]


def _number(file: Path) -> int:
    return int(match[1]) if (match := _NAME.fullmatch(file.name)) else 1


def _check(server: Path, file: Path) -> subprocess.CompletedProcess[str]:
    # The server is also its own checking tools, when it is called by their names.
    with file.open("rb") as content:
        tool = "valkey-check-rdb" if content.read(5) in (b"REDIS", b"VALKE") else "valkey-check-aof"
    command = [tool, str(file)]
    return subprocess.run(command, executable=server, capture_output=True, text=True, errors="replace")


def _is_sound(server: Path, file: Path) -> bool:
    return file.is_file() and _check(server, file).returncode == 0


def _sound_length(server: Path, file: Path) -> int:
    report = _check(server, file).stdout
    if found := re.search(r"ok_up_to=(\d+)", report):
        return int(found[1])
    raise SetupError(f"{file} cannot be repaired: {report.strip().splitlines()[-1:]}. Restore a backup.")


def _length_without_zeros(file: Path) -> int:
    with file.open("rb") as content:
        end = content.seek(0, os.SEEK_END)
        while end > 0:
            start = content.seek(max(end - _BLOCK, 0))
            if written := content.read(end - start).rstrip(b"\0"):
                return start + len(written)
            end = start
    return 0


def _bytes_of_data(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.iterdir() if file.name != _MANIFEST)


def _keep_copy(data_dir: Path) -> Path:
    copy = None
    try:
        copy = Path(tempfile.mkdtemp(prefix=time.strftime("damaged-%Y%m%d-%H%M%S-"), dir=data_dir))
        for file in (data_dir / _FILES).iterdir():
            with Path(shutil.copy(file, copy)).open("rb") as written:
                os.fsync(written.fileno())
    except OSError as error:
        if copy:
            shutil.rmtree(copy, ignore_errors=True)
        raise SetupError(
            f"The store in {data_dir} is damaged, and the copy that comes before its repair could not be "
            f"made ({error.strerror}). Make room there, and try again."
        ) from None
    return copy
