"""One module a format, and their tables. A module is loaded when first used: some need slow libraries."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

from mimoplace.errors import InvalidRequestError
from mimoplace.files.incoming import Fields, File
from mimoplace.files.source import Source
from mimoplace.files.steps.layouts import refuse_picks


@dataclass(frozen=True)
class Writer:
    """A format that is exported."""

    function: str
    """`module.function` in this package: takes a `Source`, and returns the file's bytes."""
    suffix: str
    media_type: str
    to_scale: bool = False
    """It needs real lengths."""
    sweeps: bool = False
    """It can hold a sweep."""
    figure: bool = False
    """It is only looked at, so it may show a layout that can still change."""
    virtual: bool = True
    """It can hold the virtual array alone."""
    generic_suffix: bool = False
    """Its suffix does not tell which program it is for, so a suggested file name does."""

    def write(self, source: Source) -> bytes:
        return bytes(_function(self.function)(source))


WRITERS = {
    "csv": Writer("own_csv.write", ".csv", "text/csv", sweeps=True),
    "dxf": Writer("dxf.writer.write", ".dxf", "image/vnd.dxf", to_scale=True),
    "hfss": Writer("hfss.write", ".txt", "text/plain", to_scale=True, generic_suffix=True),
    "cst": Writer("cst.write", ".tsv", "text/tab-separated-values", to_scale=True, generic_suffix=True),
    "mat": Writer("matlab.write", ".mat", "application/x-matlab-data", to_scale=True),
    "kicad": Writer(
        "kicad.writer.write", ".kicad_pcb", "application/x-kicad-pcb", to_scale=True, virtual=False
    ),
    "ti": Writer("ti.writer.write", ".cfg", "text/plain"),
    "svg": Writer("figure.svg", ".svg", "image/svg+xml", sweeps=True, figure=True),
    "png": Writer("figure.png", ".png", "image/png", sweeps=True, figure=True),
}


@dataclass(frozen=True)
class Reader:
    """A format that is read. Functions are named as a writer's is, and take a `File`."""

    function: str
    """Returns the request fields that the file holds."""
    sign: str | re.Pattern[str]
    """Tells a file of this format: a function, or a pattern to be found near its start."""
    what: str
    """For messages."""
    no_parts: bool = False
    """Its antennas have no names and no footprints, so the options that pick them are refused."""
    populated: bool = False
    """It can be read with its parts and its copper."""

    def recognises(self, file: File) -> bool:
        return bool(_function(self.sign)(file) if isinstance(self.sign, str) else self.sign.search(file.head))

    def read(self, file: File) -> Fields:
        if self.no_parts:
            refuse_picks(file)
        if file.options.populated and not self.populated:
            detail = f"This file is {self.what}. Only a .kicad_pcb can be read as a populated board."
            raise InvalidRequestError.at("/populated", detail)
        fields: Fields = _function(self.function)(file)
        return fields


_DXF = re.compile(r"\AAutoCAD Binary DXF|^ *0 *\nSECTION *\n *2 *$", re.MULTILINE)
_TI = re.compile(r"^[ \t]*(?:antGeometry\w+|channelCfg|sensorStop|profileCfg)\b", re.M | re.I)
_COLORADAR = re.compile(r"^[ \t]*num_[rt]x[ \t:=]+[0-9]", re.M | re.I)

READERS = (
    Reader("responses.reader.read_archive", "responses.archive.recognises", "a set of far fields"),
    Reader("matlab.read", re.compile(r"\AMATLAB 5\.0 MAT-file"), "a MATLAB file", no_parts=True),
    Reader("json_layout.read", "json_layout.recognises", "JSON", no_parts=True),
    Reader("kicad.reader.read", re.compile(r"^[ \t]*\( *kicad_pcb\b", re.M), "a KiCad board", populated=True),
    Reader("dxf.reader.read", _DXF, "a DXF drawing", no_parts=True),
    Reader("ti.reader.read", _TI, "a TI configuration", no_parts=True),
    Reader("coloradar.read", _COLORADAR, "a ColoRadar file", no_parts=True),
    Reader("tables.hfss_map.read", "tables.hfss_map.recognises", "a map of HFSS's element patterns"),
    Reader("hfss.read", "hfss.recognises", "an HFSS custom array", no_parts=True),
    Reader("patterns.far_fields.read_ffs", "patterns.far_fields.is_ffs", "a CST far field"),
    Reader("patterns.far_fields.read_ffd", "patterns.far_fields.is_ffd", "an HFSS far field"),
    Reader("responses.reader.read_table", "responses.tables.recognises", "a table of responses"),
    Reader("patterns.gain_table.read", "patterns.gain_table.recognises", "an element pattern"),
    Reader("tables.layout.read", re.compile(""), "a table of positions"),
)
"""The first that recognises a file reads it. Any text may be a table, whose refusal says what one needs."""

if TYPE_CHECKING:
    Format = str
else:
    Format = Literal[tuple(WRITERS)]


def check_board(board: File, request: Mapping[str, Any]) -> None:
    """Refuses a board that no layout for this request can be exported into."""
    _function("kicad.updater.check")(board, request)


def updated_board(source: Source, board: File) -> bytes:
    return bytes(_function("kicad.updater.write")(source, board))


def reader_of(file: File) -> Reader:
    return next(reader for reader in READERS if reader.recognises(file))


def load_readers() -> None:
    """For a server, so that reading a file costs no more than the file itself."""
    for reader in READERS:
        _function(reader.function)
    _function("kicad.updater.write")


def _function(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(import_module(f"{__name__}.{module}"), name)
