"""The panel of a sweep over the resolution: sidelobe level against beamwidth, with the front marked."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mimoplace.figures.style import MARKERS, MUTED, PEAK

Point = Mapping[str, Any]

RESOLUTION = "objective.resolution_deg"
_MOST_LABELS = 40


def traded_axis(points: Sequence[Point]) -> int | None:
    """The axis whose resolution the points vary, if they have the figures to show it."""
    for axis in (0, 1):
        if len({_resolution(point, axis) for point in points if _place(point, axis)} - {None}) > 1:
            return axis
    return None


def front(places: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """Those of the (beamwidth, level) pairs that no other beats on both, from the narrowest on."""
    kept: list[tuple[float, float]] = []
    for place in sorted(places):
        if not kept or place[1] < kept[-1][1] - 1e-6:
            kept.append(place)
    return kept


def draw_tradeoff(axes: Axes, series: Mapping[str, Sequence[Point]], axis: int) -> None:
    """One mark for the best layout of each point, with the resolution that it was placed for."""
    labels: dict[tuple[float, float], list[float]] = {}
    for number, (name, points) in enumerate(series.items()):
        placed = [(place, _resolution(point, axis)) for point in points if (place := _place(point, axis))]
        x, y = np.reshape([place for place, _ in placed], (-1, 2)).T
        axes.plot(
            x, y, MARKERS[number], color=f"C{number}", ms=5, label=name if len(series) > 1 else "best layout"
        )
        for place, resolution in placed:
            labels.setdefault(place, []).extend([resolution] if resolution else [])
    look: dict[str, Any] = {"color": PEAK, "mfc": "none", "ms": 10, "lw": 1, "drawstyle": "steps-post"}
    axes.plot(*zip(*front(list(labels)), strict=True), "o-", label="front", gid="front", zorder=1.5, **look)
    for place, resolutions in labels.items() if len(labels) <= _MOST_LABELS else ():
        text = ", ".join(f"{each:g}°" for each in sorted(set(resolutions)))
        axes.annotate(text, place, (6, 6), textcoords="offset points", size=8, color=MUTED)

    views = {
        json.dumps(point["metrics"]["fov_deg"])
        for each in series.values()
        for point in each
        if _place(point, axis)
    }
    view = " × ".join(f"±{angle:g}°" for angle in np.ravel(json.loads(views.pop())))
    axes.set_title("Sidelobe level against beamwidth")
    axes.set_xlabel(f"{('azimuth', 'elevation')[axis]} beamwidth (degrees); labels: the resolution asked for")
    axes.set_ylabel("peak sidelobe (dB)" + ("" if views else f" in {view}"))
    axes.margins(0.08)
    axes.legend()


def _resolution(point: Point, axis: int) -> float | None:
    given = point["vary"].get(RESOLUTION)
    along = point["vary"].get(
        f"{RESOLUTION}.{axis}", (given if isinstance(given, list) else [given, None])[axis]
    )
    return float(along) if isinstance(along, int | float) else None


def _place(point: Point, axis: int) -> tuple[float, float] | None:
    metrics = point.get("metrics")
    if not metrics or None in (metrics["beamwidth_deg"][axis], metrics["peak_sidelobe_db"]):
        return None
    # Mirror images and repeats of one layout are one mark.
    return round(metrics["beamwidth_deg"][axis], 4), round(metrics["peak_sidelobe_db"], 3)
