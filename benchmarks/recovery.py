"""What lower coherence buys: detection rates of random, RIAP, DIAP and search layouts at M = N = 7."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

import mimoplace
from benchmarks.common import publish, save_figure, square, table
from mimoplace.analysis.recovery import wilson_interval

LAYOUTS, TRIALS = 10, 100
TARGETS, SNR_DB = [2, 5, 8, 11], [-10, -5, 0, 5, 10]
SHOWN = [(2, -5), (2, 10), (5, -5), (5, 10), (8, 10), (11, 10)]
GRID = {"name": "coherence", "directions": 200}
METHODS: dict[str, dict[str, Any] | None] = {
    "random": None,
    "RIAP": {"method": {"name": "riap"}},
    "DIAP": {"method": {"name": "diap"}},
    "search": {"method": {"name": "search", "moves": 5 * 10**7}},
    "search, off_grid": {
        "method": {"name": "search", "moves": 2 * 10**7},
        "objective": {**GRID, "off_grid": True},
    },
}


def layout(options: dict[str, Any] | None, seed: int) -> dict[str, Any]:
    if options is None:
        rng = np.random.default_rng(seed)
        return {
            side: {"positions": (rng.choice(100, 7, replace=False) / 2).tolist()} for side in ("tx", "rx")
        }
    result = mimoplace.place(square(7, seed=seed, **options))
    return {"tx": {"positions": result.tx.positions}, "rx": {"positions": result.rx.positions}}


def main() -> None:
    layouts = {name: [layout(options, seed) for seed in range(LAYOUTS)] for name, options in METHODS.items()}
    figure = Figure(figsize=(11, 4), layout="constrained")
    rows = []
    for off_grid, axes in zip((False, True), figure.subplots(1, 2, sharey=True), strict=True):
        recovery = {"targets": TARGETS, "snr_db": SNR_DB, "trials": TRIALS, "off_grid": off_grid}
        where = "off the grid" if off_grid else "on the grid"
        for colour, (name, boards) in enumerate(layouts.items()):
            results = [
                mimoplace.evaluate(
                    {**board, "objective": GRID, "fov_deg": 90, "recovery": recovery, "seed": seed}
                )
                for seed, board in enumerate(boards)
            ]
            rates = np.mean(
                [[point.detection_rate for point in result.recovery or ()] for result in results], axis=0
            )
            rates = rates.reshape(len(TARGETS), len(SNR_DB))
            peak = np.mean(
                [result.off_grid_coherence if off_grid else result.coherence for result in results]
            )
            cells = (f"{rates[TARGETS.index(targets), SNR_DB.index(snr)]:.3f}" for targets, snr in SHOWN)
            rows.append([where, name, f"{peak:.3f}", *cells])
            axes.plot(SNR_DB, rates[1], f"C{colour}o-", label=name)
            axes.plot(SNR_DB, rates[3], f"C{colour}x--")
        axes.set(
            title=f"Targets {where}: K = {TARGETS[1]} solid, K = {TARGETS[3]} dashed",
            xlabel="SNR in each channel (dB)",
        )
    figure.axes[0].set(ylabel="detection rate")
    figure.axes[0].legend()
    save_figure(figure, "recovery")
    text = table(
        ["Targets", "Layout", "Coherence", *(f"K = {targets}, {snr} dB" for targets, snr in SHOWN)], rows
    )
    margin = wilson_interval(0.5, LAYOUTS * TRIALS)[1] - 0.5
    note = f"A rate covers {LAYOUTS} layouts × {TRIALS} scenes; its 95% interval is ±{margin:.3f} or less."
    publish("benchmarks.md", "recovery", f"{text}\n\n{note}")


if __name__ == "__main__":
    main()
