"""What the solver benchmarks share: requests, reference figures, and writing tables into the docs."""

import json
import multiprocessing
import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import mimoplace
from mimoplace.schema.results import TraceRow

ROOT = Path(__file__).parents[1]
Request = dict[str, Any]
STEERING = np.exp(2j * np.pi * np.outer(np.arange(100) / 2, np.arange(1, 101) / 100))
"""(sites, lags) on the paper's grid. Lags past 100 mirror these."""


def read_json(name: str) -> Any:
    return json.loads((ROOT / name).read_text(encoding="utf-8"))


def square(count: int, grid: int = 100, **rest: Any) -> Request:
    """M = N = `count`, by default on the paper's grid."""
    return {"tx": {"count": count, "grid": grid}, "rx": {"count": count, "grid": grid}, **rest}


def traced(request: Request) -> tuple[mimoplace.PlacementResult, list[TraceRow]]:
    """A result and its trace."""
    seen: list[mimoplace.Progress] = []
    result = mimoplace.place(request, observer=seen.append)
    return result, [progress.row for progress in seen if progress.row]


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    return "\n".join(
        "| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows]
    )


def publish(page: str, name: str, text: str) -> None:
    """Prints `text`, and puts it between `<!-- name -->` and `<!-- /name -->` in a page of the docs."""
    print(f"\n{text}\n", flush=True)
    path = ROOT / "docs" / page
    before, rest = path.read_text(encoding="utf-8").split(f"<!-- {name} -->")
    after = rest.split(f"<!-- /{name} -->")[1]
    path.write_text(f"{before}<!-- {name} -->\n{text}\n<!-- /{name} -->{after}", encoding="utf-8")


def save_figure(figure: Figure, name: str) -> None:
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    folder = ROOT / "docs" / "figures"
    folder.mkdir(exist_ok=True)
    figure.savefig(folder / f"{name}.png", dpi=110, metadata={"Software": None})


def isolated(request: Request) -> tuple[mimoplace.PlacementResult, float]:
    """A result from a process of its own, and that process's peak memory in MiB. Linux only."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_place_and_weigh, (request,))


def _place_and_weigh(request: Request) -> tuple[mimoplace.PlacementResult, float]:
    result = mimoplace.place(request)
    # getrusage would count the parent's peak as well.
    return result, int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
