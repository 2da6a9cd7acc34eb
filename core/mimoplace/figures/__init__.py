"""Figures of jobs. Matplotlib's settings are global, so a process must draw one at a time."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.style
from threadpoolctl import threadpool_limits

from mimoplace.figures.sheet import layout_sheet
from mimoplace.figures.style import STYLE
from mimoplace.figures.sweep import sweep_plot


def render(
    job: Mapping[str, Any], trace: Sequence[Mapping[str, Any]], file_format: str, frequency_hz: float | None
) -> bytes:
    """The job's figure as `svg` or `png`. The same job gives the same bytes."""
    file = io.BytesIO()
    # More BLAS threads would only take the cores from the solvers.
    with matplotlib.style.context(["default", STYLE]), threadpool_limits(1):
        figure = sweep_plot(job) if job["kind"] == "sweep" else layout_sheet(job, trace, frequency_hz)
        figure.savefig(file, format=file_format, metadata={"Date": None})
    return file.getvalue()
