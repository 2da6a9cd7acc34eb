"""The formats that are lists of numbers: CSV, HFSS, CST and MATLAB."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, get_args

import numpy as np

from mimoplace_service.export.board import REAL_SIDES, Board, SideName

_STATISTICS = ("runs", "failed", "mean", "std", "min", "seconds", "best_seed")


def layout_csv(board: Board, side: SideName | None) -> bytes:
    """The table that `importing` reads back."""
    rows = [
        (role, index, f"{x + 0:.15g}", f"{y + 0:.15g}")
        for role in ([side] if side else REAL_SIDES)
        for index, (x, y) in enumerate(board.positions(role))
    ]
    return _csv([("role", "index", f"x_{board.unit}", f"y_{board.unit}"), *rows])


def sweep_csv(points: Sequence[Mapping[str, Any]]) -> bytes:
    """One row a point: what was varied, then the statistics of the coherence."""
    varied = list(dict.fromkeys(name for point in points for name in point["vary"]))
    rows = [
        (
            *(point["vary"].get(name) for name in varied),
            *(point[name] for name in _STATISTICS),
            error["detail"] if isinstance(error := point["error"], Mapping) else error,
        )
        for point in points
    ]
    return _csv([_cell(value) for value in row] for row in [(*varied, *_STATISTICS, "error"), *rows])


def hfss(board: Board, side: SideName) -> bytes:
    """A custom array file. Each length has its suffix, since a bare one would be in the model's units."""
    positions = board.to("mm").positions(side)
    return _lines(
        f"! mimoplace: {side} array for {_decimal(board.frequency_hz or 0, 3)} Hz, broadside along +z",
        "! the number of elements, then x y z amplitude phase of each",
        str(len(positions)),
        *(f"{_decimal(x, 9)}mm {_decimal(y, 9)}mm 0mm 1 0deg" for x, y in positions),
    )


def cst(board: Board, side: SideName) -> bytes:
    """An array layout file, with every element unrotated and equally driven."""
    return _lines(
        f"# Created by mimoplace, {side} array",
        "# unit: meters",
        f"# design frequency: {board.frequency_hz:.0f} Hz",
        "# Element\tX\tY\tZ\tMagnitude\tPhase\tPhi\tTheta\tGamma",
        *(
            f"{number}\t{_decimal(x, 12)}\t{_decimal(y, 12)}\t0\t1\t0\t0\t0\t0"
            for number, (x, y) in enumerate(board.to("m").positions(side), 1)
        ),
    )


def matlab(board: Board, side: SideName) -> bytes:
    """3 × n positions in metres. MATLAB's broadside is +x, so our (x, y) is its (y, z)."""
    from scipy.io import savemat

    def columns(name: SideName) -> Any:
        return np.insert(board.to("m").positions(name).T, 0, 0.0, axis=0)

    variables = {f"{name}_position": columns(name) for name in get_args(SideName)}
    file = io.BytesIO()
    savemat(file, {"ElementPosition": columns(side), **variables, "frequency_hz": board.frequency_hz})
    return file.getvalue()


def _decimal(value: float, places: int) -> str:
    """With no exponent, which a unit suffix could be confused with, and no negative zero."""
    return f"{value:z.{places}f}".rstrip("0").rstrip(".")


def _cell(value: object) -> object:
    if isinstance(value, bool | list | dict):
        return json.dumps(value)
    # A spreadsheet would run such text as a formula.
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value


def _csv(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode(errors="backslashreplace")


def _lines(*lines: str) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode("ascii")
