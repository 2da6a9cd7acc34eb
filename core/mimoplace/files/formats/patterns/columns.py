"""Finds the header of a table of gains, and reads the numbers under it."""

import re
from collections.abc import Sequence

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.files.formats.patterns.cuts import CUTS
from mimoplace.files.incoming import File
from mimoplace.files.steps.angle_tables import (
    ANGLE,
    DELIMITERS,
    FREQUENCY,
    NUMBER,
    X_TITLE,
    Header,
    cell_value,
    header_of,
    lower_cells,
    rows_under,
)

_GAIN = re.compile(
    r"db|gain|dir(?:\b|ectivity|total)|pattern|power|\bre(?:total|theta|phi)|abs\(|ampl|magn|level"
)


def find_header(file: File) -> Header | None:
    return header_of(file, _are_of_pattern) or _assumed_header(file, file.head.split("\n"))


def read_numbers(lines: Sequence[str], header: Header) -> Floats:
    """(rows, columns), with NaN for an empty cell and in a column that is not read."""
    used = [
        bool(ANGLE.fullmatch(title) or FREQUENCY.fullmatch(title)) or is_gain(title)
        for title in header.titles
    ]
    rows = [
        [cell_value(line, cell) if read else np.nan for cell, read in zip(cells, used, strict=True)]
        for line, cells in rows_under(lines, header)
    ]
    return np.array(rows).reshape(-1, len(used))


def is_gain(title: str) -> bool:
    return bool(_GAIN.search(title) or cut_named(title)) and not re.search(
        r"phase|ang_|ax(?:ial|\.)? ?ratio", title
    )


def cut_named(title: str) -> str | None:
    found = re.search(
        r"(?<![a-z])(?:(az|azim|azimuth|horizontal)|el|elev|elevation|vertical)(?![a-z])", title
    )
    return CUTS[not found[1]] if found else None


def _are_of_pattern(titles: Sequence[str]) -> bool:
    if not (angles := set(filter(ANGLE.fullmatch, titles))):
        return False
    if any(X_TITLE.match(title) or title == "role" for title in titles):
        return False
    gains = set(filter(is_gain, titles))
    return bool(gains - angles or (gains and any(title.startswith("ang") for title in angles)))


def _assumed_header(file: File, lines: Sequence[str]) -> Header | None:
    """Bare numbers could be positions too. Those come with a unit, and do not sweep through a beam."""
    remarks = [line for line in lines if re.match(r"\s*[#%!]", line)]
    has_unit = file.options.unit or any(re.search("unit|mm|lambda|wavelength", line) for line in remarks)
    if file.wanted != "pattern" and (file.wanted or has_unit):
        return None
    whole = lines if len(file.raw) < 50_000 else lines[:-1]
    rows = [line for line in whole if line.strip() and not re.match(r"\s*[#%!]", line)]
    for delimiter in DELIMITERS:
        first = lower_cells(rows[0], delimiter) if rows else []
        if len(first) in (2, 3) and all(map(NUMBER.fullmatch, first)):
            titles = ["angle in degrees", "azimuth gain in db", "elevation gain in db"][: len(first)]
            is_pattern = file.wanted or _sweeps_through_beam(
                [lower_cells(row, delimiter)[:2] for row in rows]
            )
            return Header(0, delimiter, titles, assumed=True) if is_pattern else None
    return None


def _sweeps_through_beam(rows: Sequence[Sequence[str]]) -> bool:
    try:
        angle, gain = np.array([[float(cell.replace(",", ".")) for cell in row] for row in rows]).T
    except ValueError:
        return False
    across = (angle[1:] > angle[:-1]).all() and -180 <= angle[0] <= -45 and 45 <= angle[-1] <= 180
    return bool(across and gain.max() > gain.min() + 3 and abs(angle[gain.argmax()]) < 30)
