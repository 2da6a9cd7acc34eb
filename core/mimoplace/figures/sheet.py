"""The one-page figure of a layout: which panels it has, and its heading."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mimoplace.figures import arrays, built, curves, cuts
from mimoplace.figures.pattern import Pattern
from mimoplace.figures.style import StyledFigure, signed, titled_figure
from mimoplace.radar.correlation import decibels
from mimoplace.report.design import Design
from mimoplace.summary import built_rows, verdict_rows

_ARRAYS_SIDE_BY_SIDE = 0.22
"""Boards at least this tall for their width get half the page each."""


def layout_sheet(
    job: Mapping[str, Any], trace: Sequence[Mapping[str, Any]], frequency_hz: float | None = None
) -> StyledFigure:
    """Layout, virtual array, correlation and cuts; then any convergence, recovery, taper and as_built."""
    design = Design.of(job, frequency_hz)
    pattern = Pattern.of(job, design)
    result = job["result"] or {}
    history = [row for row in trace if row["coherence"] is not None or row.get("relaxed_coherence")]
    last = "convergence" if history else "recovery" if result.get("recovery") else "cuts"
    width, height = np.ptp(design.everything(), axis=0)
    widths = (7, 4) if design.tracks else (1, 1)  # routed lines are fine, and need a larger board
    if height > _ARRAYS_SIDE_BY_SIDE * width:
        rows = [(["layout", "virtual"], np.clip(1 + 5.8 * height / width, 3.4, 6) if design.tracks else 3.4)]
    else:
        rows = [(["layout"] * 2, 2.0 if height else 1.3), (["virtual"] * 2, 2.0 if height else 1.3)]
    rows += [(["correlation"] * 2, 3.1 if pattern.planar else 2.4), (["cuts", last], 2.4)]
    if taper := result.get("taper"):
        rows.append((["tapered", "weights"], 2.4))
    as_built = result.get("as_built") or {}
    if measured := [name for name in built.COLOURS if as_built.get(name)]:
        rows += (
            [(["errors"] * 2, 2.2), (measured, 2.4)] if len(measured) > 1 else [(["errors", *measured], 2.4)]
        )
    names, heights = zip(*rows, strict=True)

    figure = titled_figure(_title(job, design), _subtitle(job), sum(heights), _verdict(result))
    panels = figure.subplot_mosaic(
        list(names), height_ratios=[each - 0.8 for each in heights], width_ratios=widths
    )
    arrays.draw_layout(panels["layout"], design)
    arrays.draw_virtual(panels["virtual"], design)
    pattern.draw(panels["correlation"])
    cuts.draw_cuts(panels["cuts"], pattern)
    if taper:
        cuts.draw_tapered_cut(panels["tapered"], pattern, taper)
        cuts.draw_weights(panels["weights"], design, taper)
    if measured:
        limits = job["request"].get("requirements") or {}
        built.draw_errors(panels["errors"], as_built, limits.get("as_built.max_angle_error_deg"))
    for name in measured:
        built.draw_pattern(panels[name], as_built, name)
    if last == "convergence":
        curves.draw_convergence(panels[last], history, result.get("seconds"))
    elif last == "recovery":
        curves.draw_recovery(panels[last], result["recovery"])
    return figure


def _title(job: Mapping[str, Any], design: Design) -> str:
    title = f"{len(design.tx)} TX × {len(design.rx)} RX"
    if design.name:
        title = f"{design.name if len(design.name) <= 50 else design.name[:49] + '…'}: {title}"
    if design.frequency_hz:
        title += f" at {design.frequency_hz / 1e9:g} GHz"
    if bandwidth := job["request"].get("bandwidth_hz"):
        title += f": worst values in a band of {bandwidth / 1e9:g} GHz, plots at its centre"
    if job["kind"] == "placement" and job["status"] != "succeeded":
        title += f": best so far ({job['status']})"
    return title


def _verdict(result: Mapping[str, Any]) -> str:
    """A line of its own, for the layout as built and for the requirements."""
    rows = [*built_rows(result), *verdict_rows(result)]
    return " · ".join(f"{label.lower()}: {value} {remark}".strip() for label, value, remark in rows).replace(
        " -", " −"
    )


def _subtitle(job: Mapping[str, Any]) -> str:
    result = job["result"] or job["best"]
    parts = []
    if (coherence := result["coherence"]) is not None:
        proof = ", proved optimal" if result.get("optimal") else ""
        parts.append(f"coherence {coherence:.3f} ({signed(decibels(coherence), '.1f')} dB){proof}")
    if (off_grid := result.get("off_grid_coherence")) not in (None, coherence):
        parts.append(f"off the grid {off_grid:.3f}")
    if metrics := result.get("metrics"):
        if metrics["peak_sidelobe_db"] is not None:
            view = " × ".join(f"±{angle:g}°" for angle in np.ravel(metrics["fov_deg"]))
            parts.append(f"peak sidelobe {signed(metrics['peak_sidelobe_db'], '.1f')} dB in {view}")
        if metrics.get("ghost_db") is not None:
            parts.append(f"ghost {signed(metrics['ghost_db'], '.1f')} dB")
        widths = zip(metrics["beamwidth_deg"], ("az", "el"), strict=True)
        if beam := ", ".join(f"{width:.2f}° {axis}" for width, axis in widths if width is not None):
            parts.append(f"beamwidth {beam}")
    if near := result.get("near_field"):
        parts.append(f"{near['peak_loss_db']:.1f} dB lost at {job['request']['range_m']:g} m")
    if "method" in result:
        parts.append(f"{result['method']}, {result['seconds']:.2f} s")
    return " · ".join(parts)
