"""The panels that show the beam in degrees: its cuts through broadside, and what a taper makes of them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mimoplace.arrays import Floats
from mimoplace.figures.pattern import Pattern
from mimoplace.figures.style import MOST_VECTOR_MARKS, MUTED, RX, TX, VIRTUAL, legend_above, signed
from mimoplace.radar.beam import Beam
from mimoplace.radar.elements import two_way_db
from mimoplace.radar.units import spelled
from mimoplace.radar.virtual import means, overlaps, virtual_array
from mimoplace.report.design import Design


def draw_cuts(axes: Axes, pattern: Pattern) -> None:
    """What a beam at broadside receives from each angle, along each axis that has an extent."""
    for axis, name, colour in ((0, "azimuth", RX), (1, "elevation", TX)):
        if axis and not (np.ptp(pattern.tx[:, 1]) or np.ptp(pattern.rx[:, 1])):
            continue
        angles, levels = _both_ways(pattern, pattern.beam, axis)
        axes.plot(angles, levels, color=colour, lw=0.8, alpha=0.25)
        view = math.degrees(math.asin(pattern.view[axis])) or 90
        if pattern.cuts:
            elements = _elements_db(pattern, axis, angles)
            axes.plot(angles, elements, color=colour, lw=0.9, ls="--")
            axes.vlines([-view, view], pattern.floor_db, 1, color=colour, lw=0.7, ls=":")
            shown = levels + elements
        else:
            shown = np.where(np.abs(angles) <= view, levels, np.nan)
        axes.plot(angles, shown, color=colour, lw=0.8, label=name, zorder=4 - axis, gid=f"{name}-cut")
    note = "; pale outside the field of view" if any(0 < sine < 1 for sine in pattern.view) else ""
    if pattern.cuts:
        note = "; pale: array alone, dashed: elements, dotted: view"
    _frame(axes, "Beam at broadside", note, pattern.floor_db)


def draw_tapered_cut(axes: Axes, pattern: Pattern, taper: Mapping[str, Any]) -> None:
    """The azimuth cut with even weights and with the taper's."""
    tapered = Beam.of_channels(virtual_array(pattern.tx, pattern.rx), np.array(taper["weights"]))
    floor_db = min(pattern.floor_db, 10 * math.floor((taper["peak_sidelobe_db"] or 0) / 10) - 15)
    for beam, colour, alpha, label in ((pattern.beam, MUTED, 0.45, "even"), (tapered, VIRTUAL, 1, "tapered")):
        angles, levels = _both_ways(pattern, beam, 0)
        levels += _elements_db(pattern, 0, angles)
        axes.plot(angles, levels, color=colour, alpha=alpha, lw=0.8, label=label, gid=f"{label}-cut")
    _frame(axes, "Tapered azimuth cut", "; elements included" if pattern.cuts else "", floor_db)


def draw_weights(axes: Axes, design: Design, taper: Mapping[str, Any]) -> None:
    """The weight of each distinct position: a stem on a row, and a colour on a plane."""
    group = overlaps(design.to("wavelength").positions("virtual"))
    x, y = means(design.positions("virtual"), group).T
    weights, unit = np.bincount(group, taper["weights"]), spelled(design.unit)
    title = f"Taper: {taper['loss_db']:.2f} dB loss"
    if taper["peak_sidelobe_db"] is not None:
        title += f", peak sidelobe {signed(taper['peak_sidelobe_db'], '.1f')} dB"
    axes.set(title=title, xlabel=f"virtual x ({unit})")
    many = len(x) > MOST_VECTOR_MARKS
    if np.ptp(y) > 1e-9 * np.ptp(x):
        dots = axes.scatter(
            x, y, c=weights, s=14 if len(x) < 500 else 4, lw=0, cmap="viridis", rasterized=many
        )
        axes.figure.colorbar(dots, cax=axes.inset_axes((1.015, 0, 0.025, 1)), label="weight")
        axes.set_ylabel(f"virtual y ({unit})")
    else:
        axes.vlines(x, 0, weights, color=VIRTUAL, lw=0.8, rasterized=many)
        axes.plot(x, weights, "o", color=VIRTUAL, ms=3.5, mew=0, rasterized=many)
        axes.set_ylabel("weight")


def _both_ways(pattern: Pattern, beam: Beam, axis: int) -> tuple[Floats, Floats]:
    sines, levels = pattern.cut(beam, axis, 1.0)
    angles = np.degrees(np.arcsin(sines))
    return np.r_[-angles[::-1], angles], np.r_[levels[::-1], levels]


def _elements_db(pattern: Pattern, axis: int, angles: Floats) -> Floats:
    """The TX plus the RX gain, against that at broadside."""
    if pattern.cuts is None:
        return np.zeros(len(angles))
    gains = two_way_db(pattern.cuts[axis], np.sin(np.radians(np.r_[0.0, angles])))
    return np.asarray(gains[1:] - gains[0])


def _frame(axes: Axes, title: str, note: str, floor_db: float) -> None:
    top = max(np.nanmax(line.get_ydata()) for line in axes.lines)
    axes.set(xlim=(-90, 90), ylim=(floor_db, max(top, 0) + 1), xticks=range(-90, 91, 30))
    axes.set(title=title, xlabel=f"angle (degrees){note}", ylabel="two-way pattern (dB)")
    legend_above(axes)
