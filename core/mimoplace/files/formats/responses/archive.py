"""Several files as one: a ZIP archive, which is also how a folder reaches the reader."""

import io
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path, PurePosixPath

from mimoplace.files.incoming import File, decode_text, refusal
from mimoplace.files.steps.far_fields import MAP_TITLES

_SUFFIXES = (".ffd", ".ffs", ".txt", ".csv", ".tsv", ".dat")
_MOST_FILES, _MOST_BYTES = 2100, 2 << 30
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)


def packed(path: Path) -> bytes | None:
    """A folder's files, or an HFSS map with the `.ffd` files beside it. None for any other file."""
    try:
        if path.is_dir():
            return _zipped(
                each for each in sorted(path.iterdir()) if each.is_file() and _is_wanted(each.name)
            )
        if not path.is_file():  # a pipe can be read only once
            return None
        with path.open("rb") as stream:
            text = decode_text(stream.read(1 << 19))
        if not MAP_TITLES.search(text[:5000]):
            return None
        words = " ".join(text.replace('"', " ").lower().split()).replace(".ffd ", " ")
        beside = [each for each in path.parent.glob("*.[fF][fF][dD]") if f" {each.stem.lower()} " in words]
        return _zipped([path, *beside]) if beside else None
    except OSError as error:
        raise refusal(f"Cannot read {error.filename or path} ({error.strerror}).") from None


def _zipped(paths: Iterable[Path]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", strict_timestamps=False) as archive:
        for path in paths:
            archive.write(path, path.name)
        if not archive.namelist():
            raise refusal(
                "This folder has no .ffd, .ffs, .txt or .csv files. Name that of the ports' far fields."
            )
    return buffer.getvalue()


def _is_wanted(name: str) -> bool:
    return name.lower().endswith(_SUFFIXES) and not PurePosixPath(name).name.startswith(".")


def recognises(file: File) -> bool:
    """A workbook is an archive too, but holds no such files."""
    try:
        return file.raw.startswith(b"PK\x03\x04") and any(
            map(_is_wanted, zipfile.ZipFile(io.BytesIO(file.raw)).namelist())
        )
    except _DAMAGED:
        return False


class Archive:
    """Nothing of it is written to disk, and its files are unpacked one at a time."""

    def __init__(self, file: File) -> None:
        self._file, self._zip = file, zipfile.ZipFile(io.BytesIO(file.raw))
        members = [each for each in self._zip.infolist() if _is_wanted(each.filename)]
        self._members = {PurePosixPath(each.filename.replace("\\", "/")).name: each for each in members}
        if len(self._members) < len(members):
            raise refusal("This archive has two files of one name. Pack the folder of one solution alone.")
        if len(members) > _MOST_FILES or sum(each.file_size for each in members) > _MOST_BYTES:
            raise refusal(
                "These files are too many, or more than 2 GiB. Export one frequency and a half sphere."
            )
        self.names = list(self._members)

    def open(self, name: str, most_bytes: int = -1) -> File:
        """Its warnings go to the archive's."""
        try:
            with self._zip.open(self._members[name]) as stream:
                return replace(self._file, raw=stream.read(most_bytes))
        except _DAMAGED:
            raise refusal("This archive is damaged or has a password. Pack the files again.") from None
