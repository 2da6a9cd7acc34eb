"""Writes the geometry lines of a layout that lies on a lattice."""

import numpy as np

from mimoplace.arrays import Floats, Ints
from mimoplace.errors import InvalidRequestError
from mimoplace.files.formats.ti import AXES_NOTE
from mimoplace.files.source import Source
from mimoplace.files.steps.text import ascii_lines, decimal
from mimoplace.radar.virtual import SAME_PLACE, virtual_array
from mimoplace.radar_terms import wavelength_in
from mimoplace.report.design import Design, SideName

_TOLERANCE = 0.001  # wavelengths: a third of a degree of phase at endfire
_FINEST_PITCH = 0.2  # wavelengths; any layout lies on some lattice that is fine enough
_MOST_STEPS = 127  # an index fits a signed byte
_SIGNS_UNKNOWN = "% Write -1 for a channel whose antenna is fed from the opposite side."
_SIGNS_GIVEN = "% A demo that has no antPhaseRot needs these signs in the calibration of its channels."


def write(source: Source) -> bytes:
    """`antGeometryCfg`, and on a half-wavelength lattice `antGeometry0` and `antGeometry1` too."""
    design = source.with_lines().to("wavelength")
    tx, rx = _port_order(design, "tx"), _port_order(design, "rx")
    signs = np.outer(_signs(design, "tx")[tx], _signs(design, "rx")[rx]).ravel()
    channels = virtual_array(_on_nodes(design.tx, source)[tx], _on_nodes(design.rx, source)[rx])
    offsets = channels - channels.min(axis=0)
    (columns, across), (rows, up) = _lattice(offsets[:, 0], "x"), _lattice(offsets[:, 1], "y")
    counts = len(design.tx), len(design.rx)
    lines = [
        f"% mimoplace: {counts[0]} TX x {counts[1]} RX. Channels run through the RX of each TX in turn.",
        "% Copy the geometry that your demo reads. Check the sign of each angle with a target on one side.",
        AXES_NOTE,
    ]
    if design.tracks:
        lines.append(f"% In port order, these are our TX {_spaced(tx)} and RX {_spaced(rx)}, counted from 0.")
    lines.append(f"channelCfg {2 ** counts[1] - 1} {2 ** counts[0] - 1} 0")
    if on_halves := across == up == 0.5:
        lines += [f"antGeometry0 {_spaced(-columns)}", f"antGeometry1 {_spaced(rows - rows.max())}"]
    if on_halves or design.tracks:
        lines += [_SIGNS_GIVEN if design.tracks else _SIGNS_UNKNOWN, f"antPhaseRot {_spaced(signs)}"]
    # The parts with 2 TX and 3 RX take the pitches in mm, and the others in wavelengths.
    in_mm = counts == (2, 3)
    if in_mm and not design.frequency_hz:
        if on_halves:
            return ascii_lines(*lines, "% antGeometryCfg needs real lengths: export with frequency_hz.")
        raise InvalidRequestError.at(
            "/frequency_hz",
            "TI's 2 x 3 parts take their pitches in mm. Give the carrier, such as frequency_hz=60e9.",
        )
    scale = wavelength_in("mm", design.frequency_hz) if in_mm else 1
    pitches = " ".join(decimal(pitch * scale, 6) for pitch in (across, up))
    return ascii_lines(
        *lines,
        f"% The two pitches are in {'mm' if in_mm else 'wavelengths'}.",
        f"antGeometryCfg {_spaced(np.column_stack([rows.max() - rows, columns]).ravel())} {pitches}",
    )


def _on_nodes(xy: Floats, source: Source) -> Floats:
    """`xy` (n, 2), in wavelengths, less the rounding that `structure.lattice` allows in given positions."""
    request = source.job["request"]
    if not (lattice := (request.get("structure") or {}).get("lattice")):
        return xy
    pitch = np.divide(lattice, wavelength_in(request["unit"], request.get("frequency_hz")))
    nodes = xy[0] + np.rint((xy - xy[0]) / pitch) * pitch
    return np.asarray(nodes if np.abs(nodes - xy).max() <= 2 * SAME_PLACE else xy)


def _port_order(design: Design, side: SideName) -> Ints:
    """The element on each port, chip by chip. With no routes, the elements are taken to be in that order."""
    if not (routes := design.routes(side)):
        return np.arange(len(design.positions(side)))
    elements = {(route.chip, route.pin): element for element, route in enumerate(routes)}
    ports = [(number, pin) for number, chip in enumerate(design.chips) for pin in range(len(chip.pins[side]))]
    for chip, pin in ports[: len(routes)]:
        if (chip, pin) not in elements:
            raise InvalidRequestError.at(
                "/format",
                f"TI's geometry lines cannot skip a port, and {side.upper()} pin {pin} of "
                f"{design.chips[chip].name} feeds no antenna while a later one does. Give the chips only the "
                "pins that are to be used, or export csv, which has each antenna's pin.",
            )
    return np.array([elements[port] for port in ports[: len(routes)]])


def _signs(design: Design, side: SideName) -> Ints:
    """-1 for each element that is turned by 180°, which reverses its field."""
    edges = [route.edge for route in design.routes(side)] or ["bottom"] * len(design.positions(side))
    if len({edge in ("bottom", "top") for edge in edges}) > 1:
        raise InvalidRequestError.at(
            "/format",
            f"Some {side.upper()} antennas are fed from an end and others from a side, and antPhaseRot holds "
            f"only a turn of 180°. Allow two opposite edges in {side}.feed_edges, or export csv.",
        )
    return np.where(np.isin(edges, ("top", "right")), -1, 1)


def _lattice(offsets: Floats, axis: str) -> tuple[Ints, float]:
    """The index of each offset, and the pitch in wavelengths: one half, or else the coarsest that fits."""
    span = offsets.max()
    for pitch in (0.5, *(span / np.arange(1, _MOST_STEPS + 1))):
        if pitch < _FINEST_PITCH - 1e-9:
            break
        indices = np.rint(offsets / pitch)
        if np.abs(offsets - indices * pitch).max() <= _TOLERANCE and indices.max() <= _MOST_STEPS:
            return indices.astype(np.int64), float(pitch)
    raise InvalidRequestError.at(
        "/format",
        f"TI's geometry lines hold whole steps of one pitch along each axis. Along {axis}, the channels lie "
        f"on no lattice of up to {_MOST_STEPS} steps of {_FINEST_PITCH} wavelengths or more. Place the "
        "antennas on a smaller grid with one pitch for TX and RX, or export csv for your own processing.",
    )


def _spaced(indices: Ints) -> str:
    return " ".join(map(str, indices.tolist()))
