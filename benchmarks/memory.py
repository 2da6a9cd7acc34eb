"""The estimate of a placement's memory, which the server's limit is applied to, beside its true peak."""

import mimoplace
from benchmarks.common import Request, isolated, machine, publish, read_json, square, table
from mimoplace.hosting import estimate_size

SEARCH = {"name": "search", "seconds": 1}


def planar(count: int, side: Request, resolution: float, fov: float = 60, **rest: object) -> Request:
    objective = {"name": "sidelobe", "fov_deg": [fov, fov], "resolution_deg": [resolution, resolution]}
    sides = {name: {"count": count, **side} for name in ("tx", "rx")}
    return {**sides, "objective": objective, "method": SEARCH, **rest}


def free(width: float, height: float) -> Request:
    return {"area": {"x": [0, width], "y": [0, height]}, "min_spacing": 0.5}


def cases() -> dict[str, Request]:
    imaging = read_json("benchmarks/data/boards.json")["imaging-48x48"]["request"]
    return {
        "7 × 7 on 100 sites": square(7),
        "24 × 24 on 5,000 sites": {**square(24, 5000), "method": SEARCH},
        "DIAP, 7 × 7 on 1,000 sites": square(7, 1000, method={"name": "diap"}, time_limit_s=3),
        "`exact`, 4 × 5 on 100 sites": {
            **square(4, method={"name": "exact"}, time_limit_s=4),
            "rx": {"count": 5, "grid": 100},
        },
        "48 × 48 on 130 × 130 sites": planar(48, {"grid": [130, 130], "pitch": 0.25}, 1.3),
        "256 × 256 on 97 × 97 sites": planar(256, {"grid": [97, 97], "pitch": 2}, 0.4, 10),
        "48 × 48, free": {**imaging, "method": SEARCH},
        "16 × 16, free on 150 × 150 wavelengths": planar(16, free(150, 150), 0.3),
        "500 × 1, free on a row of 2,000": {
            "tx": {"count": 1, "grid": 1},
            "rx": {"count": 500, **free(2000, 0)},
            "method": SEARCH,
        },
    }


def main() -> None:
    rows = []
    for name, request in cases().items():
        estimate = estimate_size(mimoplace.PlacementRequest(**request)).memory_bytes / 2**20
        peak = isolated(request)[1]
        rows.append([name, f"{estimate:,.0f}", f"{peak:,.0f}", f"{estimate / peak:.2f}"])
    header = ["Placement", "Estimate, MiB", "Peak, MiB", "Ratio"]
    publish("benchmarks.md", "memory", f"{table(header, rows)}\n\nMachine: {machine()}.")


if __name__ == "__main__":
    main()
