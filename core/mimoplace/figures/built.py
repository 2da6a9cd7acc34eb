"""The panels that show a layout with its elements' responses, calibrated at broadside only."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mimoplace.figures.style import INK, MUTED, RX, TX, legend_above, signed

COLOURS = {"azimuth": RX, "elevation": TX}


def draw_errors(axes: Axes, built: Mapping[str, Any], limit_deg: float | None) -> None:
    """The angle error along each axis that is measured, between the lines of any requirement."""
    for name, colour in COLOURS.items():
        if cut := built[name]:
            axes.plot(cut["target_deg"], cut["error_deg"], color=colour, label=name, gid=f"{name}-error")
    reach = max(*(np.abs(line.get_ydata()).max() for line in axes.lines), limit_deg or 0, 0.01)
    if limit_deg is not None:
        axes.axhline(limit_deg, color=INK, lw=0.7, ls="--", label="limit")
        axes.axhline(-limit_deg, color=INK, lw=0.7, ls="--")
    axes.set(title="Angle error", ylabel="peak − target (degrees)", ylim=(-1.1 * reach, 1.1 * reach))
    axes.set_xlabel(f"target (degrees); {built['max_angle_error_deg']:.2f}° at worst in the whole view")
    axes.margins(x=0)
    legend_above(axes)


def draw_pattern(axes: Axes, built: Mapping[str, Any], name: str) -> None:
    """The beam along one axis for its worst target, beside that of ideal elements."""
    cut = built[name]
    axes.plot(cut["steered_deg"], cut["ideal_db"], color=MUTED, alpha=0.5, lw=0.8, label="ideal")
    axes.plot(
        cut["steered_deg"], cut["pattern_db"], color=COLOURS[name], lw=0.9, label="built", gid=f"{name}-built"
    )
    floor_db = min(10 * math.floor((built["peak_sidelobe_db"] or 0) / 10) - 10, -40)
    axes.set(title=f"As built, in {name}", ylabel="two-way pattern (dB)")
    axes.set_ylim(floor_db, max(*cut["pattern_db"], 0) + 1)
    axes.set_xlabel(
        f"steered to (degrees), for the worst target, at {signed(cut['pattern_target_deg'], '.1f')}°"
    )
    axes.margins(x=0)
    legend_above(axes)
