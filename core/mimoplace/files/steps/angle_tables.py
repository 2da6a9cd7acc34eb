"""Tables of values over angles: finds the header, and splits the rows under it."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mimoplace.files.incoming import File, fault, number_at
from mimoplace.files.steps.cells import COMMENT, MISFIT, SPACES, cells_of

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
DELIMITERS = (";", "\t", ",", "|", SPACES)
ANGLE = re.compile(
    r"(?:(theta|θ|phi|φ|az(?:imuth)?|el(?:ev(?:ation)?)?)(?:[ _]angle)?|angle|ang|deg(?:rees?)?)"
    r"(?: in)?[ _/(\[]*(deg(?:rees?|\.)?|°|rad(?:ians?)?)?[ )\]]*"
)
ANGLE_NAMES = {"t": "theta", "θ": "theta", "p": "phi", "φ": "phi", "a": "azimuth", "e": "elevation"}
"""By the first letter of the name in a title."""
X_TITLE = re.compile(r"(?:pos|mid|cent..)?[ _-]?x(?![a-z-])")
"""A column of positions, which tells a layout."""
FREQUENCY = re.compile(r"freq(?:uency)?[ _/(\[]*([kmg]?hz)[)\]]?")
NUMBER = re.compile(r"[-+]?[.,]?[0-9][-+0-9.,e]*°?")
_UNIT = re.compile(r"[(\[]?(?:deg(?:rees?)?|°|rad|dbi?|[kmg]?hz|-|)[)\]]?")


@dataclass(frozen=True)
class Header:
    line: int
    """The last line above the rows."""
    delimiter: str
    titles: list[str]
    assumed: bool = False
    """The file has none."""


def header_of(file: File, fits: Callable[[Sequence[str]], bool]) -> Header | None:
    """The first line whose titles `fits` accepts, and that has numbers under it."""
    lines = file.head.split("\n")
    for number, line in enumerate(lines[:100], 1):
        for delimiter in DELIMITERS:
            titles = lower_cells(line.lstrip("#%!/ "), delimiter)
            if fits(titles):
                under = [lower_cells(each, delimiter) for each in lines[number : number + 6]]
                if any(len(cells) > 1 and any(map(NUMBER.fullmatch, cells)) for cells in under):
                    return _with_units(Header(number, delimiter, titles), under[0])
    return None


def rows_under(lines: Sequence[str], header: Header) -> Iterator[tuple[int, list[str]]]:
    """The line number of each, and a cell for each title."""
    width = len(header.titles)
    for line, text in enumerate(lines[header.line :], header.line + 1):
        # Numbers between spaces need none of the care that titles do.
        plain = header.delimiter == SPACES and not text.strip(" \t0123456789+-.eE")
        cells = text.lower().split() if plain else lower_cells(text, header.delimiter)
        if not any(cells) or cells == header.titles or COMMENT.match(cells[0]) or text.startswith(("%", "!")):
            continue
        if any(cells[width:]) or (header.delimiter == SPACES and len(cells) < width):
            raise fault(line, MISFIT)
        yield line, (cells + [""] * width)[:width]


def lower_cells(line: str, delimiter: str) -> list[str]:
    if delimiter != SPACES:
        return cells_of(line.lower().strip(" "), delimiter)
    # A unit in brackets belongs to the title before it. CST pads within brackets: Abs(Phi  )[dBi   ].
    words = re.findall(
        r'"[^"]{0,300}"|(?:\([^()]{0,30}\)|[^\s\[])++(?: *+\[[^\]]{0,30}\]| \([^)]{0,30}\))?',
        line[:50_000].lower(),
    )
    return [" ".join(word.strip('"').split()).replace(" )", ")") for word in words]


def _with_units(header: Header, under: Sequence[str]) -> Header:
    """Takes in the row under the header, if that is one of units."""
    if len(under) != len(header.titles) or not all(map(_UNIT.fullmatch, under)):
        return header
    titles = [f"{title} {unit.strip('-')}".strip() for title, unit in zip(header.titles, under, strict=True)]
    return replace(header, line=header.line + 1, titles=titles)


def cell_value(line: int, cell: str) -> float:
    if cell in ("", "nan"):
        return np.nan
    if cell in ("-inf", "-infinity"):  # a perfect null
        return -400.0
    return number_at(line, re.sub(r" ?(?:°|deg|dbi?)$", "", cell))
