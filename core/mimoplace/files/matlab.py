"""MATLAB's .mat."""

import io
from typing import Any, get_args

import numpy as np
from scipy.io import savemat

from mimoplace.files.source import Source
from mimoplace.report.design import SideName


def write(source: Source) -> bytes:
    """3 × n positions in metres. MATLAB's broadside is +x, so our (x, y) is its (y, z)."""
    design, side = source.design, source.side or "virtual"

    def columns(name: SideName) -> Any:
        return np.insert(design.to("m").positions(name).T, 0, 0.0, axis=0)

    variables = {f"{name}_position": columns(name) for name in get_args(SideName)}
    file = io.BytesIO()
    savemat(file, {"ElementPosition": columns(side), **variables, "frequency_hz": design.frequency_hz})
    return file.getvalue()
