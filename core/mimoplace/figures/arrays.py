"""The panels that show where the elements are."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.ticker import MaxNLocator

from mimoplace.arrays import Floats
from mimoplace.figures.style import FAINT, INK, MOST_VECTOR_MARKS, MUTED, PEAK, RX, TX, VIRTUAL, legend_above
from mimoplace.radar.units import spelled
from mimoplace.radar.virtual import distinct
from mimoplace.report.design import REAL_SIDES, Design, SideName, Tracks, outlines
from mimoplace.schema.feeds import UNFED

_BOARD = "#f3f7f0"
_LEAST_HEIGHT = 0.03
"""Of the width. An array flatter than this would be a line if it were drawn to scale."""


def draw_layout(axes: Axes, design: Design) -> None:
    """The board, chips, keep-outs and antennas, seen from the front."""
    in_rows = not np.ptp(design.everything()[:, 1])
    for row, side, colour, marker in zip((1, 0), REAL_SIDES, (TX, RX), "^o", strict=True):
        x, y = design.positions(side).T
        boxes = list(outlines(design.footprints(side)))
        axes.add_collection(PolyCollection(boxes, facecolor=to_rgba(colour, 0.2), edgecolor=colour, lw=0.7))
        y = np.full_like(y, row) if in_rows else y
        size = 3.5 if boxes else 9 if side == "tx" else 5  # a TX still shows under an RX on the same spot
        axes.plot(x, y, marker, color=colour, ms=size, mew=0, label=side.upper())
        if side in design.starts:
            began = np.column_stack([design.starts[side][:, 0], y]) if in_rows else design.starts[side]
            moves = list(np.stack([began, np.column_stack([x, y])], axis=1))
            axes.add_collection(LineCollection(moves, color=MUTED, lw=0.6, gid=f"{side}-moves"))
            axes.plot(
                *began.T, "+", color=MUTED, ms=5, mew=0.8, label="_" * (side != min(design.starts)) + "start"
            )
        if side in design.areas and not in_rows:
            axes.fill(*design.areas[side].corners.T, fill=False, ec=colour, lw=0.6, ls=":", zorder=0.85)
        if design.tracks:
            _draw_routes(axes, design, side, colour, design.tracks)
        else:
            straight = [line.path[::-1] for line in design.lines[side]]
            axes.add_collection(LineCollection(straight, color=colour, lw=0.5, alpha=0.55, zorder=0.92))
    if design.board is not None:
        axes.fill(*design.board.corners.T, fc=_BOARD, lw=0, zorder=0.4)
        axes.fill(*design.board.corners.T, fill=False, ec=INK, lw=0.9, zorder=0.6)  # over the grid
    if design.keep_outs:
        areas = [each.corners for each in design.keep_outs]
        look: dict[str, Any] = {"facecolor": FAINT, "edgecolor": MUTED, "hatch": "///", "label": "keep-out"}
        axes.add_collection(PolyCollection(areas, lw=0.6, zorder=0.9, **look))
    _draw_chips(axes, design)
    _mark_unfed(axes, design)
    lengths = [line.length for side in REAL_SIDES for line in design.lines[side]]
    feeds = f"; feeds of {min(lengths):.3g} to {max(lengths):.3g} {spelled(design.unit)}" if lengths else ""
    axes.set_title("Layout: no feed lines found" if design.lacks_routes else "Layout")
    axes.set_xlabel(_label("x, azimuth", design) + feeds)
    if in_rows:
        axes.set_yticks([0, 1], ["RX", "TX"])
        axes.set_ylim(-0.6, 1.6)
    else:
        _to_scale(axes, design.everything(), design)
        legend_above(axes)


def _draw_routes(axes: Axes, design: Design, side: SideName, colour: str, tracks: Tracks) -> None:
    """Each line at its true width, over the room that it keeps free; the pins; and each antenna's number."""
    paths = [line.path for line in design.lines[side]]

    def strips(half_width: float) -> list[Floats]:
        shapes = (shapely.LineString(path).buffer(half_width, cap_style="flat") for path in paths)
        return [shapely.get_coordinates(shape.exterior) for shape in shapes]

    room, copper = strips(tracks.width / 2 + tracks.clearance), strips(tracks.width / 2)
    axes.add_collection(PolyCollection(room, facecolor=to_rgba(colour, 0.08), lw=0, zorder=0.92))
    axes.add_collection(PolyCollection(copper, facecolor=colour, lw=0, zorder=1.5, gid=f"{side}-lines"))
    axes.add_collection(LineCollection(paths, color=colour, lw=0.2, zorder=1.5))  # for the finest lines
    pins = np.vstack([chip.pins[side] for chip in design.chips])
    axes.plot(*pins.T, "o", color=colour, ms=3, mec="white", mew=0.4, gid=f"{side}-pins")
    for element, (x, y) in enumerate(design.positions(side)):
        look: dict[str, Any] = {"color": colour, "size": 6.5, "ha": "center", "in_layout": False}
        axes.annotate(str(element), (x, y), (0, 6), textcoords="offset points", **look)


def _mark_unfed(axes: Axes, design: Design) -> None:
    if design.unfed:
        centres = np.array([design.positions(side)[element] for side, element in design.unfed])
        axes.plot(*centres.T, "X", color=PEAK, ms=10, mec="white", mew=0.6, label=UNFED, gid="unfed")


def _draw_chips(axes: Axes, design: Design) -> None:
    for chip in design.chips:
        if chip.body is not None:
            axes.fill(*chip.body.T, fc=MUTED, ec=INK, lw=0.6, zorder=0.95)
        tag = {"fc": MUTED, "lw": 0, "pad": 1.5}
        axes.text(
            chip.at[0], chip.at[1], chip.name[:12], color="white", size=8, ha="center", va="center", bbox=tag
        )


def draw_virtual(axes: Axes, design: Design) -> None:
    """The TX + RX positions. In a row, the height of a stem is the number of channels there."""
    virtual = design.positions("virtual")
    count = len(distinct(design.to("wavelength").positions("virtual")))
    look: dict[str, Any] = {"color": VIRTUAL, "rasterized": len(virtual) > MOST_VECTOR_MARKS}
    axes.set_title(f"Virtual array: {len(virtual):,} channels, {count:,} distinct")
    axes.set_xlabel(_label("x, azimuth", design))
    if np.ptp(virtual[:, 1]):
        axes.plot(*virtual.T, "o", ms=5 if len(virtual) < 50 else 3, mew=0, **look)
        _mark_structure(axes, design, virtual)
        _to_scale(axes, virtual, design)
        return
    in_wavelengths = design.to("wavelength").positions("virtual")
    places = distinct(in_wavelengths)[:, 0]
    nearest = np.searchsorted((places[1:] + places[:-1]) / 2, in_wavelengths[:, 0])
    channels = np.bincount(nearest)
    x = np.bincount(nearest, virtual[:, 0]) / channels
    axes.vlines(x, 0, channels, lw=0.8, **look)
    axes.plot(x, channels, "o", ms=3.5, mew=0, **look)
    _mark_structure(axes, design, np.column_stack([virtual[:, 0], channels[nearest]]))
    axes.set_ylim(0, channels.max() * 1.25)
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.set_ylabel("channels")


def _mark_structure(axes: Axes, design: Design, drawn: Floats) -> None:
    """`drawn` (channels, 2) is where each channel is in the plot."""
    if row := list(design.filled_row):
        axes.plot(
            *drawn[row].T, color=VIRTUAL, alpha=0.25, lw=8, label=f"row of {len(row)}", gid="filled-row"
        )
    if twins := [channel for _, channel in design.overlaps]:
        label = f"{len(twins)} overlap{'s' * (len(twins) > 1)}"
        axes.plot(*drawn[twins].T, "o", mfc="none", mec=PEAK, ms=8, mew=0.8, label=label, gid="overlaps")
    if row or twins:
        axes.legend(loc="best", handlelength=1.3, fontsize=8)


def _to_scale(axes: Axes, points: Floats, design: Design) -> None:
    width, height = np.ptp(points, axis=0)
    axes.set_ylabel(_label("y, elevation", design))
    axes.margins(0.05, 0.1)
    if height >= _LEAST_HEIGHT * width:
        axes.set_aspect("equal", adjustable="datalim")


def _label(axis: str, design: Design) -> str:
    return f"{axis} ({spelled(design.unit)})"
