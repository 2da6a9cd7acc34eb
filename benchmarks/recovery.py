"""What lower coherence buys: the share of targets that each method's layouts find, and TI's boards."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import t as student

import mimoplace
from benchmarks.common import Request, publish, read_json, save_figure, square, table
from mimoplace.arrays import Floats
from mimoplace.radar.lags import suited_directions

LAYOUTS, TRIALS = 80, 40
GRID = {"name": "coherence", "directions": 200}
METHODS: dict[str, Request | None] = {
    "random": None,
    "RIAP": {"method": {"name": "riap"}},
    "DIAP": {"method": {"name": "diap"}},
    "search": {"method": {"name": "search", "moves": 10**7}},
    "search, off_grid": {
        "method": {"name": "search", "moves": 10**7},
        "objective": {**GRID, "off_grid": True},
    },
}
CROWDED = {"targets": [14], "snr_db": [10]}
REFINED = {"oversampling": 4, "refine": True}
SCENES: dict[str, Request] = {
    "14 targets, coarse": CROWDED,
    "14, oversampled": {**CROWDED, "oversampling": 8},
    "14, refined": {**CROWDED, **REFINED},
    "10 within 20 dB, refined": {"targets": [10], "snr_db": [15], "dynamic_range_db": 20, **REFINED},
    "5 at −5 dB, refined": {"targets": [5], "snr_db": [-5], **REFINED},
}

BOARD_SEEDS = 16
# The field of view and resolution to design for, the targets of a light and a crowded scene, and the scenes.
BOARDS: list[tuple[Any, Any, tuple[int, int], int]] = [
    (60, 14, (2, 4), 500),
    ([60, 30], [14, 45], (2, 4), 500),
    ([60, 15], [1.4, 14], (8, 32), 10),
    (60, 1.4, (8, 32), 15),
]


def positions(request: Request) -> Request:
    result = mimoplace.place(request)
    return {"tx": {"positions": result.tx.positions}, "rx": {"positions": result.rx.positions}}


def layout(options: Request | None, seed: int) -> Request:
    if options is not None:
        return positions(square(7, seed=seed, **options))
    rng = np.random.default_rng(seed)
    return {side: {"positions": (rng.choice(100, 7, replace=False) / 2).tolist()} for side in ("tx", "rx")}


def rates(layouts: list[Request], fov_deg: Any, scene: Request) -> Floats:
    """The detection rate of each layout. The n-th of any list sees the same scenes, off the grid."""
    requests = (
        {**each, "fov_deg": fov_deg, "recovery": {**scene, "off_grid": True}, "seed": seed}
        for seed, each in enumerate(layouts)
    )
    return np.array([(mimoplace.evaluate(each).recovery or [])[0].detection_rate for each in requests])


def margin(values: Floats) -> float:
    """Half of Student's 95% interval of the mean, which covers the spread of layouts and of scenes."""
    return float(student.ppf(0.975, len(values) - 1) * values.std(ddof=1) / math.sqrt(len(values)))


def cell(values: Floats, sign: str = "") -> str:
    return f"{values.mean():{sign}z.3f} ± {margin(values):.3f}".replace("-", "−")


def compare_methods() -> None:
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    axes, rows = figure.subplots(), []
    for number, (name, options) in enumerate(METHODS.items()):
        layouts = [layout(options, seed) for seed in range(LAYOUTS)]
        peaks = [mimoplace.evaluate({**each, "objective": GRID}).off_grid_coherence or 0 for each in layouts]
        found = [
            rates(layouts, 90, {**scene, "directions": 200, "trials": TRIALS}) for scene in SCENES.values()
        ]
        rows.append([name, f"{np.mean(peaks):.3f}", *map(cell, found)])
        places = np.arange(len(SCENES)) + 0.12 * (number - 2)
        axes.errorbar(places, np.mean(found, axis=1), list(map(margin, found)), fmt="o", ms=4, label=name)
    axes.set_xticks(range(len(SCENES)), list(SCENES))
    axes.set(ylabel="share of targets found", title="7 × 7 on 100 sites: means and 95% intervals")
    figure.legend(loc="outside right center")
    save_figure(figure, "recovery")
    text = table(["Layout", "Coherence off the grid", *SCENES], rows)
    publish("processing.md", "recovery", f"{text}\n\nEach rate covers {LAYOUTS} layouts × {TRIALS} scenes.")


def compare_boards() -> None:
    rows = []
    for board, (fov, resolution, counts, trials) in zip(
        read_json("tests/data/boards.json")["boards"], BOARDS, strict=True
    ):
        spans = [np.ptp(board[side], axis=0) for side in ("tx", "rx")]
        grid = (4 * np.max(spans, axis=0) + 1).astype(int).tolist()
        request: Request = {
            side: {"count": len(board[side]), "grid": grid, "pitch": 0.25, "min_spacing": 0.5}
            for side in ("tx", "rx")
        }
        objective = {"name": "sidelobe", "fov_deg": fov, "resolution_deg": resolution}
        request |= {"objective": objective, "method": {"name": "search", "moves": 2 * 10**6}}
        ours = [positions({**request, "seed": seed}) for seed in range(BOARD_SEEDS)]
        theirs = [{side: {"positions": board[side]} for side in ("tx", "rx")}] * BOARD_SEEDS

        width, height = np.sum(spans, axis=0)
        scene = {**REFINED, "snr_db": [10], "trials": trials, "directions": suited_directions(width)}
        if height:
            scene |= {"elevation": True, "elevation_directions": suited_directions(height), "oversampling": 2}
        levels = [
            np.mean(
                [mimoplace.evaluate({**each, "objective": objective}).coherence_db or 0 for each in layouts]
            )
            for layouts in (theirs, ours)
        ]
        for targets in counts:
            ti, placed = (rates(layouts, fov, {**scene, "targets": [targets]}) for layouts in (theirs, ours))
            shown = ", ".join(f"{level:.1f}" for level in levels).replace("-", "−")
            rows.append([board["name"], shown, targets, cell(ti), cell(placed), cell(placed - ti, "+")])
    header = ["Board", "Objective in dB: TI, ours", "Targets", "TI finds", "Ours finds", "Difference"]
    publish("processing.md", "boards", table(header, rows))


if __name__ == "__main__":
    compare_methods()
    compare_boards()
