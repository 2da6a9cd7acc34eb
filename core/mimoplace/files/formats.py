"""The tables of formats. A format's module is loaded when it is first used: some need slow libraries."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Literal

from mimoplace.files.source import Source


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
    generic_suffix: bool = False
    """Its suffix does not tell which program it is for, so a suggested file name does."""

    def load(self) -> Callable[[Source], bytes]:
        module, _, name = self.function.rpartition(".")
        write: Callable[[Source], bytes] = getattr(_module(module), name)
        return write


WRITERS = {
    "csv": Writer("own_csv.write", ".csv", "text/csv", sweeps=True),
    "dxf": Writer("dxf.write", ".dxf", "image/vnd.dxf", to_scale=True),
    "hfss": Writer("hfss.write", ".txt", "text/plain", to_scale=True, generic_suffix=True),
    "cst": Writer("cst.write", ".tsv", "text/tab-separated-values", to_scale=True, generic_suffix=True),
    "mat": Writer("matlab.write", ".mat", "application/x-matlab-data", to_scale=True),
    "svg": Writer("figure.svg", ".svg", "image/svg+xml", sweeps=True, figure=True),
    "png": Writer("figure.png", ".png", "image/png", sweeps=True, figure=True),
}

READERS = ("tables.layout",)
"""Modules with `recognises(raw)` and `read(raw, options)`. The first that recognises a file reads it."""

if TYPE_CHECKING:
    Format = str
else:
    Format = Literal[tuple(WRITERS)]


def reader_of(raw: bytes) -> ModuleType:
    return next(module for module in map(_module, READERS) if module.recognises(raw))


def _module(name: str) -> ModuleType:
    return import_module(f"mimoplace.files.{name}")
