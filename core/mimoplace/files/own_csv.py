"""Our CSV: a layout, or the points of a sweep."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mimoplace.files.source import Source
from mimoplace.report.design import REAL_SIDES, Design, SideName
from mimoplace.report.sweep_points import filled_points

_STATISTICS = ("runs", "failed", "mean", "std", "min", "seconds", "best_seed")


def write(source: Source) -> bytes:
    if source.job["kind"] == "sweep":
        return _sweep(filled_points(source.job))
    return _layout(source.design, source.side)


def _layout(design: Design, side: SideName | None) -> bytes:
    """The table that `tables` reads back."""
    rows = [
        (role, index, f"{x + 0:.15g}", f"{y + 0:.15g}")
        for role in ([side] if side else REAL_SIDES)
        for index, (x, y) in enumerate(design.positions(role))
    ]
    return _csv([("role", "index", f"x_{design.unit}", f"y_{design.unit}"), *rows])


def _sweep(points: Sequence[Mapping[str, Any]]) -> bytes:
    """One row a point: what was varied, then the statistics of the coherence."""
    varied = list(dict.fromkeys(name for point in points for name in point["vary"]))
    rows = [
        (
            *(point["vary"].get(name) for name in varied),
            *(point[name] for name in _STATISTICS),
            error["detail"] if isinstance(error := point["error"], Mapping) else error,
        )
        for point in points
    ]
    return _csv([_cell(value) for value in row] for row in [(*varied, *_STATISTICS, "error"), *rows])


def _cell(value: object) -> object:
    if isinstance(value, bool | list | dict):
        return json.dumps(value)
    # A spreadsheet would run such text as a formula.
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value


def _csv(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode(errors="backslashreplace")
