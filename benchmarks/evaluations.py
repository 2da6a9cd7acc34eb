"""Large evaluations: their time, how soon they stop, and their memory beside its estimate. Linux only."""

import itertools
import multiprocessing
import time
from pathlib import Path

import numpy as np

import mimoplace
from benchmarks.common import Request, machine, publish, table
from mimoplace.hosting import estimate_evaluation_size

PLANE = {"name": "sidelobe", "fov_deg": [60, 60], "resolution_deg": [2, 2]}


def scattered(count: int, size: tuple[float, float], pitch: float = 0.0, **rest: object) -> Request:
    """`count` TX and as many RX at random within `size` wavelengths, on a lattice of `pitch` if any."""
    sides = np.random.default_rng(0).uniform(0, 1, (2, count, 2)) * size
    tx, rx = (np.round(sides / pitch) * pitch if pitch else sides).tolist()
    return {"tx": {"positions": tx}, "rx": {"positions": rx}, **rest}


def scene(targets: int, **rest: object) -> Request:
    return {"targets": [targets], "snr_db": [10], "trials": 1, **rest}


CASES: dict[str, Request] = {
    "4 × 4, row": scattered(4, (5, 0)),
    "64 × 64 on 175 × 175": scattered(64, (175, 175), 0.5),
    "256 × 256 on 100 × 100, no lattice": scattered(256, (100, 100)),
    "256 × 256 on a row of 4,000, windowed": scattered(256, (4000, 0), taper={"name": "taylor"}),
    "64 × 64, band, tolerance and near field": scattered(
        64,
        (60, 60),
        objective=PLANE,
        tolerance={"phase_deg": 5, "trials": 2},
        frequency_hz=77e9,
        bandwidth_hz=4e9,
        range_m=5,
    ),
    "64 × 64, 10⁶ directions in a band": scattered(
        64,
        (2000, 0),
        objective={"name": "coherence", "directions": 10**6},
        frequency_hz=77e9,
        bandwidth_hz=1e9,
    ),
    "48 × 48, 300 targets": scattered(48, (570, 0), recovery=scene(300)),
    "32 × 32, 64 targets in elevation, refined": scattered(
        32, (25, 25), recovery=scene(64, elevation=True, refine=True, oversampling=2)
    ),
    "32 × 32, optimal taper": scattered(32, (20, 20), objective=PLANE, taper={"name": "optimal"}),
}


def measured(request: Request) -> tuple[float, float, float]:
    """CPU seconds in all and the most between two chances to stop, and the peak in MiB, in a new process."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_measure, (request,))


def estimate_mib(request: Request) -> float:
    return estimate_evaluation_size(mimoplace.EvaluationRequest(**request)).memory_bytes / 2**20


def _measure(request: Request) -> tuple[float, float, float]:
    times = [time.process_time()]
    mimoplace.evaluate(request, observer=lambda progress: times.append(time.process_time())).model_dump_json()
    times.append(time.process_time())
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return times[-1] - times[0], max(b - a for a, b in itertools.pairwise(times)), peak


def main() -> None:
    rows = []
    for name, request in CASES.items():
        seconds, gap, peak = measured(request)
        rows.append([name, f"{seconds:.2f}", f"{gap:.2f}", f"{peak:.0f}", f"{estimate_mib(request):.0f}"])
        print(rows[-1], flush=True)
    header = ["Evaluation", "CPU s", "Longest step, s", "Peak, MiB", "Estimate, MiB"]
    publish("benchmarks.md", "evaluations", f"{table(header, rows)}\n\nMeasured on {machine()}.")


if __name__ == "__main__":
    main()
