"""What optimal weights gain on searched layouts, and how long they take. 192 channels may take 5 s."""

import math
import time

import mimoplace
from benchmarks.common import Request, machine, publish, read_json, table

LOSSES_DB = (0.5, 2.0)
PATTERN = {"beamwidth_deg": [80, 26]}


def cases() -> dict[str, Request]:
    requests = read_json("benchmarks/data/sites.json")
    cascade = requests["cascade-12x16"]
    plane = {"count": 48, "grid": [61, 61]}
    return {
        "3 × 4, row": requests["single-chip-3x4"],
        "10 × 10, row": requests["off-grid-10x10"],
        "12 × 16, plane": cascade,
        "12 × 16, plane, patterns": {
            **cascade,
            **{side: cascade[side] | {"pattern": PATTERN} for side in ("tx", "rx")},
        },
        "48 × 48, plane": {
            "tx": plane,
            "rx": plane,
            "objective": {"name": "sidelobe", "fov_deg": [60, 15], "resolution_deg": [1.6, 1.6]},
        },
    }


def main() -> None:
    rows = []
    for name, request in cases().items():
        placed = mimoplace.place({**request, "method": {"name": "search", "moves": 3 * 10**6}})
        layout: Request = {
            key: request[key] for key in ("unit", "frequency_hz", "objective") if key in request
        }
        for side in ("tx", "rx"):
            layout[side] = {
                "positions": getattr(placed, side).positions,
                "pattern": request[side].get("pattern"),
            }
        mimoplace.evaluate({**layout, "taper": {"name": "optimal", "max_loss_db": 0}})  # loads SciPy
        row = [name, f"{placed.coherence_db:.1f}"]
        for loss_db in LOSSES_DB:
            started = time.process_time()
            taper = mimoplace.evaluate({**layout, "taper": {"name": "optimal", "max_loss_db": loss_db}}).taper
            assert taper is not None and taper.coherence is not None
            row += [f"{20 * math.log10(taper.coherence):.1f}", f"{time.process_time() - started:.2f}"]
        rows.append([each.replace("-", "−") for each in row])
    header = [
        "Layout",
        "Even weights, dB",
        *(text for each in LOSSES_DB for text in (f"Within {each:g} dB", "CPU s")),
    ]
    publish("benchmarks.md", "tapers", f"{table(header, rows)}\n\nMeasured on {machine()}.")


if __name__ == "__main__":
    main()
