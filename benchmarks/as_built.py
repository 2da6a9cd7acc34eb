"""What coupling costs, by nec2c, and the time of `as_built`. ARGS picks parts: `coupling`, `speed`."""

import json
import sys
from statistics import mean

import numpy as np

import mimoplace
from benchmarks.common import Request, machine, publish, read_json, table
from benchmarks.dipoles import simulated
from benchmarks.evaluations import estimate_mib, measured

SPACINGS, LAYOUTS = (0.1, 0.25, 0.5, 1.0, 1.5), 20


def coupled(spacing: float, seed: int) -> tuple[float, float, float, float]:
    """Of a placed 4 x 4 whose closest neighbours are `spacing` apart: ideal and built figures."""
    length = 6 + seed / 3
    objective = {"name": "sidelobe", "fov_deg": 50, "resolution_deg": 40 / length}
    sides = {
        name: {
            "count": 4,
            "area": {"x": [0, length], "y": [y, y]},
            "min_spacing": spacing,
            "fixed": [[0, y], [spacing, y]],
        }
        for name, y in (("tx", 3), ("rx", 0))
    }
    placed = mimoplace.place({**sides, "objective": objective, "seed": seed})
    layout = simulated(np.array(placed.tx.positions), np.array(placed.rx.positions), np.arange(-60.0, 61))
    result = mimoplace.evaluate({**layout, "objective": objective})
    built, ideal_db = result.as_built, result.metrics.peak_sidelobe_db
    assert built and built.coherence_db and built.peak_sidelobe_db is not None and built.max_angle_error_deg
    assert ideal_db and result.coherence_db
    costs = built.coherence_db - result.coherence_db, built.peak_sidelobe_db - ideal_db
    return ideal_db, *costs, built.max_angle_error_deg


def coupling() -> None:
    rows = []
    for spacing in SPACINGS:
        ideal, calibrated, sidelobe, error = map(
            mean, zip(*(coupled(spacing, each) for each in range(LAYOUTS)), strict=True)
        )
        rows.append(
            [f"{spacing:g}", f"{ideal:.1f}", f"{calibrated:+.1f}", f"{sidelobe:+.1f}", f"{error:.2f}"]
        )
    header = ["Spacing, λ", "Ideal sidelobe, dB", "Coherence, dB", "Sidelobe, dB", "Error, °"]
    publish("as-built.md", "coupling", table(header, rows).replace("| -", "| −").replace("−--", "---"))


def imaging(noise_deg: float = 2.0) -> Request:
    """A 12 x 16 on a 100 x 70 mm board, with rippled and noisy responses at every degree, to two places."""
    board = read_json("benchmarks/data/band.json")["imaging-12x16"]["request"]
    placed = mimoplace.place({**board, "method": {"name": "search", "seconds": 1}})
    rng, az, el = np.random.default_rng(0), np.arange(-60, 61), np.arange(-15, 16)
    u, v = np.cos(np.radians(el))[:, None] * np.sin(np.radians(az)), np.sin(np.radians(el))[:, None]
    request = {name: board[name] for name in ("unit", "frequency_hz", "bandwidth_hz", "objective")}
    for name, side in (("tx", placed.tx), ("rx", placed.rx)):
        x, y, start = rng.normal(0, 2, (3, len(side.positions), 1, 1))
        fields = 1 + 0.15 * np.exp(2j * np.pi * (x * u + y * v + start))
        fields *= np.exp(1j * np.radians(rng.normal(0, noise_deg, fields.shape)))
        responses = {
            "gain_db": 20 * np.log10(np.abs(fields)) - 12 * (az / 80) ** 2,
            "phase_deg": np.angle(fields, deg=True),
        }
        lists = {"azimuth_deg": az, "elevation_deg": el} | responses
        request[name] = {
            "positions": side.positions,
            "responses": {key: each.round(2).tolist() for key, each in lists.items()},
        }
    return request


def speed() -> None:
    request = imaging()
    seconds, gap, peak = measured(request)
    print(f"longest step {gap:.2f} s, peak {peak:.0f} MiB, estimate {estimate_mib(request):.0f} MiB")
    publish(
        "as-built.md",
        "speed",
        f"A 12 × 16 with noisy responses every degree over ±60° by ±15°, to two decimals, is "
        f"{len(json.dumps(request)) / 2**20:.1f} MiB of JSON. In a band it takes {seconds:.1f} CPU s "
        f"({machine()}).",
    )


if __name__ == "__main__":
    for part in (coupling, speed):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
