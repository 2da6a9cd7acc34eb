"""A result in a few lines, for the person at a terminal."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

_Json = Mapping[str, Any]
_SIDES = ("tx", "rx")
_MOST_POSITIONS = 32  # of a side; more would push the figures off the screen
_AXES = ("azimuth", "elevation")


def print_summary(console: Console, request: _Json, result: _Json) -> None:
    """Of a placement, an evaluation or a sweep. Every cell is a `Text`, so that no name is read as markup."""
    console.print()
    if name := request.get("name"):
        console.print(Text(name, "bold"))
    if "points" in result:
        console.print(_points(result["points"]))
        return
    figures = Table.grid(padding=(0, 2))
    for label, value, remark in _figures(result):
        figures.add_row(Text(label), Text.assemble((value, "bold"), remark and f" {remark}"))
    console.print(Group(figures, "", _positions(request, result)))
    for warning in result["warnings"]:
        console.print(Text.assemble("\n", ("warning: ", "bold yellow"), warning))


def _number(value: float | None, places: int, unit: str = "") -> str:
    return "none" if value is None else f"{value:z.{places}f}{unit}"


def _widths(degrees: Sequence[float | None]) -> str:
    known = [f"{width:.2f}° in {axis}" for width, axis in zip(degrees, _AXES, strict=True) if width]
    return ", ".join(known) or "none"


def _figures(result: _Json) -> Iterator[tuple[str, str, str]]:
    metrics = result["metrics"]
    angles = metrics["fov_deg"] if isinstance(metrics["fov_deg"], list) else [metrics["fov_deg"]]
    view = " by ".join(f"±{angle:.4g}°" for angle in angles)
    yield "Peak sidelobe", _number(metrics["peak_sidelobe_db"], 1, " dB"), f"for a target within {view}"
    if metrics.get("ghost_db") is not None:
        yield "Ghost", _number(metrics["ghost_db"], 1, " dB"), "for a target anywhere in front"
    yield "Beamwidth", _widths(metrics["beamwidth_deg"]), ""
    if result["coherence"] is not None:
        proof = ", proved optimal" if result.get("optimal") else ""
        yield "Coherence", f"{result['coherence']:.4f}", f"({result['coherence_db']:z.1f} dB{proof})"
    if taper := result.get("taper"):
        cost = f"sidelobe, {_widths(taper['beamwidth_deg'])}, {taper['loss_db']:z.2f} dB lost"
        yield "Tapered", _number(taper["peak_sidelobe_db"], 1, " dB"), cost
    yield "Channels", str(metrics["virtual_count"]), f"({metrics['distinct_virtual_count']} distinct)"


def _table(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    table = Table(box=None, pad_edge=False, header_style="dim")
    for number, title in enumerate(titles):
        table.add_column(Text(title), justify="right" if number else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    return table


def _positions(request: _Json, result: _Json) -> Table:
    unit = result["unit"].replace("half_wavelength", "λ/2").replace("wavelength", "λ")
    places = 7 if unit == "m" else 4
    rows = []
    for name in _SIDES:
        side = result.get(name) or request[name]
        for index, position in enumerate(side["positions"][:_MOST_POSITIONS]):
            xy = position if isinstance(position, list) else [position, 0]
            row = [f"{name.upper()}{index}", *(_number(length, places) for length in xy)]
            if side.get("chips"):
                chip = side["chips"][index]
                row += [request["chips"][chip]["name"] or f"U{chip + 1}"]
                row += [_number(side["feed_lengths"][index], places - 2)]
            rows.append(row)
        if (more := len(side["positions"]) - _MOST_POSITIONS) > 0:
            rows.append([f"and {more} more"])
    return _table(["", f"x ({unit})", f"y ({unit})", "chip", f"feed ({unit})"][: len(rows[0])], rows)


def _points(points: Sequence[_Json]) -> Table:
    rows = []
    for point in points:
        metrics = point.get("metrics") or {}
        changes = "; ".join(f"{path} = {value}" for path, value in point["vary"].items())
        scores = [_number(point[name], 4) for name in ("mean", "min")]
        levels = [_number(metrics.get(name), 1, " dB") for name in ("peak_sidelobe_db", "ghost_db")]
        width = _number(metrics.get("beamwidth_deg", [None])[0], 2, "°")
        rows.append([changes or "base", str(point["runs"]), *scores, *levels, width])
    return _table(["point", "runs", "mean", "best", "sidelobe", "ghost", "beamwidth"], rows)
