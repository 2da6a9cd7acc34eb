"""Our CSV: a layout, or the points of a sweep."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mimoplace.files.source import Source
from mimoplace.report.design import REAL_SIDES
from mimoplace.report.sweep_points import filled_points

_OF_ROUTES = ("pin", "edge", "delay_ps", "loss_db")
_STATISTICS = ("runs", "failed", "mean", "std", "min", "seconds", "best_seed")
_FIGURES = ("peak_sidelobe_db", "ghost_db", "azimuth_beamwidth_deg", "elevation_beamwidth_deg")


def write(source: Source) -> bytes:
    if source.job["kind"] == "sweep":
        return _sweep(filled_points(source.job))
    return _layout(source)


def _layout(source: Source) -> bytes:
    """The table that `tables` reads back."""
    side = source.side
    design = source.design if side == "virtual" else source.with_lines()
    titles = ["role", "index", f"x_{design.unit}", f"y_{design.unit}"]
    more: dict[tuple[str, int], tuple[object, ...]] = {}
    if side == "virtual":
        columns = {
            "weight": {index: f"{weight:z.15g}" for index, weight in enumerate(source.weights or ())},
            "row_place": {channel: str(place) for place, channel in enumerate(design.filled_row)},
            "overlaps": {channel: str(first) for first, channel in design.overlaps},
        }
        titles += [title for title, column in columns.items() if column]
        for index in range(len(design.tx) * len(design.rx)):
            more[side, index] = tuple(column.get(index, "") for column in columns.values() if column)
    elif design.chips:
        routes = design.routes("tx")
        fields = [name for name in _OF_ROUTES if routes and getattr(routes[0], name) is not None]
        titles += ["chip", f"feed_length_{design.unit}", *fields]
        for role in REAL_SIDES:
            for line in design.lines[role]:
                cells = [_cell(design.chips[line.chip].name), line.length]
                cells += [getattr(line.route, name) for name in fields]
                more[role, line.element] = tuple(
                    f"{cell:.9g}" if isinstance(cell, float) else cell for cell in cells
                )
    rows = [
        (role, index, f"{x + 0:.15g}", f"{y + 0:.15g}", *more.get((role, index), [""] * (len(titles) - 4)))
        for role in source.sides
        for index, (x, y) in enumerate(design.positions(role))
    ]
    return _csv([titles, *rows])


def _sweep(points: Sequence[Mapping[str, Any]]) -> bytes:
    """One row a point: what was varied, the statistics of the coherence, and the best layout's figures."""
    varied = list(dict.fromkeys(name for point in points for name in point["vary"]))
    verdict = ("unmet", "met") * any(point.get("unmet") or point.get("met") for point in points)
    rows = [
        (
            *(point["vary"].get(name) for name in varied),
            *(point[name] for name in _STATISTICS),
            error["detail"] if isinstance(error := point["error"], Mapping) else error,
            *_figures(point.get("metrics") or {}),
            *(_names(point.get(name)) for name in verdict),
        )
        for point in points
    ]
    titles = (*varied, *_STATISTICS, "error", *_FIGURES, *verdict)
    return _csv([_cell(value) for value in row] for row in [titles, *rows])


def _names(requirements: Sequence[Mapping[str, Any]] | None) -> str:
    return " ".join(each["name"] for each in requirements or ())


def _figures(metrics: Mapping[str, Any]) -> tuple[float | None, ...]:
    return (
        metrics.get("peak_sidelobe_db"),
        metrics.get("ghost_db"),
        *metrics.get("beamwidth_deg", (None, None)),
    )


def _cell(value: object) -> object:
    if isinstance(value, bool | list | dict):
        return json.dumps(value)
    # A spreadsheet would run such text as a formula.
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value


def _csv(rows: Iterable[Iterable[object]]) -> bytes:
    return "".join(",".join(map(_quoted, row)) + "\n" for row in rows).encode(errors="backslashreplace")


def _quoted(value: object) -> str:
    """Spreadsheets also split at semicolons and tabs, which the csv module would leave bare."""
    text = "" if value is None else str(value)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;|"\t\r\n]', text) else text
