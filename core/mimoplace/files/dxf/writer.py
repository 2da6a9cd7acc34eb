"""The layout as a DXF drawing in millimetres."""

import io

import numpy as np
from ezdxf import colors, units, zoom
from ezdxf.filemanagement import new

from mimoplace.files.source import Source
from mimoplace.radar.units import wavelength_in
from mimoplace.report.design import REAL_SIDES, outlines

_COLOURS = {"tx": colors.RED, "rx": colors.BLUE, "virtual": colors.GREEN}
_MARK_RADIUS = 0.1  # wavelengths


def write(source: Source) -> bytes:
    """A point at each centre and an outline around it, on the layer of its side. Labels are kept apart."""
    design, side = source.design.to("mm"), source.side
    radius = _MARK_RADIUS * wavelength_in("mm", design.frequency_hz)
    document = new("R2010", units=units.MM)
    space = document.modelspace()
    document.layers.add("LABELS", color=colors.GRAY)
    for name in [side] if side else REAL_SIDES:
        layer = {"layer": document.layers.add(name.upper(), color=_COLOURS[name]).dxf.name}
        for index, centre in enumerate(design.positions(name).tolist()):
            space.add_point(centre, dxfattribs=layer)
            if name not in design.sizes:  # many importers drop points
                space.add_circle(centre, radius, dxfattribs=layer)
            if name != "virtual":
                label = {"layer": "LABELS", "insert": (centre[0] + radius, centre[1] + radius)}
                space.add_text(f"{name.upper()}{index}", height=radius, dxfattribs=label)
        for corners in outlines(design.footprints(name)).tolist():
            space.add_lwpolyline(corners, close=True, dxfattribs=layer)
    if side != "virtual":
        document.layers.add("KEEP_OUT", color=colors.YELLOW)
        for corners in (each.corners.tolist() for each in design.keep_outs):
            space.add_lwpolyline(corners, close=True, dxfattribs={"layer": "KEEP_OUT"})
    shown = design.positions(side) if side else np.vstack([design.tx, design.rx])
    zoom.window(space, shown.min(axis=0) - 20 * radius, shown.max(axis=0) + 20 * radius)
    text = io.StringIO()
    document.write(text)
    return document.encode(text.getvalue())
