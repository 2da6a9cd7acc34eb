"""MATLAB's .mat. Its broadside is +x, so our (x, y) is its (y, z)."""

import io
import struct
import zlib
from typing import Any, get_args

import numpy as np
from scipy.io import loadmat, savemat, whosmat
from scipy.io.matlab import varmats_from_mat

from mimoplace.files.incoming import Fields, File, refusal
from mimoplace.files.source import Source
from mimoplace.files.steps.layouts import layout_fields
from mimoplace.files.steps.units import converted, request_unit
from mimoplace.report.design import REAL_SIDES, Design, SideName
from mimoplace.report.warnings import files as warnings

_REAL, _LONE = ["tx_position", "rx_position"], ["ElementPosition"]
# Codes of the MAT-file format, level 5.
_COMPRESSED, _NUMERIC_TYPES, _NUMERIC_CLASSES, _COMPLEX = 15, {*range(1, 8), 9, 12, 13}, range(6, 16), 0x800


def write(source: Source) -> bytes:
    """3 × n positions in metres."""
    design, side = source.with_lines().to("m"), source.side or "virtual"

    def columns(xy: Any) -> Any:
        return np.insert(np.transpose(xy), 0, 0.0, axis=0)

    variables = {f"{name}_position": columns(design.positions(name)) for name in get_args(SideName)}
    variables |= {"ElementPosition": variables[f"{side}_position"], "frequency_hz": design.frequency_hz}
    if design.bandwidth_hz:
        variables["bandwidth_hz"] = design.bandwidth_hz
    if source.weights is not None:
        variables["virtual_weights"] = np.array(source.weights, float)
        variables |= {"Taper": variables["virtual_weights"]} if side == "virtual" else {}
    for name, channels in (("filled_row", design.filled_row), ("overlaps", design.overlaps)):
        variables |= {name: np.add(channels, 1.0)} if channels else {}
    if design.chips:
        variables["chip_position"] = columns([chip.at for chip in design.chips])
        for name in REAL_SIDES:
            variables |= {f"{name}_{what}": values for what, values in _feeds(design, name).items()}
    file = io.BytesIO()
    savemat(file, variables)
    return file.getvalue()


def _feeds(design: Design, side: SideName) -> dict[str, Any]:
    """A value for each element. Chips and pins count from 1, as MATLAB does."""
    count = len(design.positions(side))
    feeds: dict[str, Any] = {"chip": np.zeros(count), "feed_length": np.full(count, np.nan)}
    for line in design.lines[side]:
        feeds["chip"][line.element], feeds["feed_length"][line.element] = line.chip + 1, line.length
    if routes := design.routes(side):
        feeds["pin"] = [route.pin + 1.0 for route in routes]
        feeds["edge"] = np.array([route.edge for route in routes], object)  # a cell array
        for name in ("delay_ps", "loss_db"):
            if getattr(routes[0], name) is not None:
                feeds[name] = [getattr(route, name) for route in routes]
    return feeds


def read(file: File) -> Fields:
    # The sizes are checked first, since a small compressed file may hold a vast matrix.
    found = {
        name: shape
        for name, shape, kind in _scipy(whosmat, file)
        if kind in ("double", "single") or "int" in kind
    }
    names = _REAL if found.keys() >= set(_REAL) else _LONE
    for name, side in zip(reversed(names), ("rx", "tx"), strict=False):
        if name not in found or len(found[name]) != 2 or found[name][0] != 3 or not found[name][1]:
            raise refusal(
                "This MATLAB file needs tx_position and rx_position, or ElementPosition, each 3 × n. "
                f"Its matrices are: {warnings.listed(list(found)) or 'none'}."
            )
        file.check_count(side, found[name][1])
    scalars = ["frequency_hz"] * (found.get("frequency_hz") == (1, 1))
    _scipy(_check_types, file, names=names + scalars)
    variables = _scipy(loadmat, file, variable_names=names + scalars)
    if not all(
        np.isrealobj(variables[name]) and np.isfinite(variables[name]).all() for name in names + scalars
    ):
        raise refusal("This MATLAB file has a position that is complex, infinite or NaN. Mend it.")
    unit = file.options.unit or "m"  # the file names none
    *tx, rx = (
        [[converted(value, unit) for value in point] for point in variables[name].T.tolist()]
        for name in names
    )
    fields = layout_fields(file, request_unit(unit), tx[0] if tx else [], rx, "x")
    return fields | {name: float(variables[name].item()) for name in scalars}


def _check_types(content: io.BytesIO, names: list[str]) -> None:
    """SciPy trusts the type code before a matrix's numbers, and a wrong one crashes the process."""
    order = "<" if content.getvalue()[126:128] == b"IM" else ">"
    for name, alone in varmats_from_mat(content):
        if name not in names:
            continue
        matrix = alone.getvalue()[128:]
        if struct.unpack_from(f"{order}I", matrix)[0] == _COMPRESSED:
            matrix = zlib.decompressobj().decompress(matrix[8:], 1 << 24)
        (flags,), at, types = struct.unpack_from(f"{order}I", matrix, 16), 24, []
        for _ in range(4 if flags & _COMPLEX else 3):  # the shape, the name, then each part of the numbers
            tag, size = struct.unpack_from(f"{order}II", matrix, at)
            types.append(tag & 0xFFFF)
            at += 8 if tag >> 16 else 8 + size + -size % 8  # a small element fits in its tag
        if flags & 0xFF not in _NUMERIC_CLASSES or not _NUMERIC_TYPES.issuperset(types[2:]):
            raise ValueError(f"{name} does not hold numbers")


def _scipy(function: Any, file: File, **options: Any) -> Any:
    try:
        return function(io.BytesIO(file.raw), **options)
    except Exception:  # SciPy has no one error for a damaged file
        raise refusal(
            "This MATLAB file is damaged or cut short. Save it again, with the option -v7."
        ) from None
