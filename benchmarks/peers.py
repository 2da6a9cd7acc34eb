"""Five methods side by side on the paper's grid, with ten CPU seconds each on one core."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import mimoplace
from benchmarks.common import machine, publish, save_figure, square, table
from benchmarks.genetic import Curve, pymoo_ga, thinning_ga
from mimoplace.solve import warm_up

SECONDS, SEEDS, COUNTS = 10.0, 3, (7, 14)
SEARCH = "`search`"


def ours(method: dict[str, Any], count: int, seed: int, seconds: float) -> Curve:
    curve: Curve = []
    started = time.process_time()

    def observe(progress: mimoplace.Progress) -> bool:
        spent = time.process_time() - started
        if progress.best and spent <= seconds:
            curve.append((spent, progress.best.coherence))
        return spent > seconds

    mimoplace.place(square(count, method=method, seed=seed), observer=observe)
    return curve


CONTENDERS: dict[str, Callable[[int, int, float], Curve]] = {
    SEARCH: partial(ours, {"name": "search", "seconds": 10 * SECONDS}),
    "`diap` with restarts": partial(ours, {"name": "diap", "restarts": 10**6}),
    "`riap`, expurgated": partial(ours, {"name": "riap", "draws": 10**6}),
    "pymoo GA": pymoo_ga,
    "phased-array-modeling GA": thinning_ga,
}


def median_at(curves: list[Curve], seconds: float) -> float:
    return float(
        np.median(
            [min((value for at, value in curve if at <= seconds), default=math.inf) for curve in curves]
        )
    )


def time_to(curves: list[Curve], target: float) -> float:
    return float(
        np.median([min((at for at, value in curve if value <= target), default=math.inf) for curve in curves])
    )


def main() -> None:
    warm_up()
    figure = Figure(figsize=(11, 4), layout="constrained")
    rows, notes, shown = [], [], (0.01, 0.1, 1.0, SECONDS)
    times = np.geomspace(1e-3, SECONDS, 300)
    for count, axes in zip(COUNTS, figure.subplots(1, len(COUNTS)), strict=True):
        with threadpool_limits(1):
            runs = {
                name: [run(count, seed, SECONDS) for seed in range(SEEDS)] for name, run in CONTENDERS.items()
            }
        for name, curves in runs.items():
            values = (median_at(curves, at) for at in shown)
            rows.append(
                [count, name, *(f"{value:.4f}" if value < math.inf else "none yet" for value in values)]
            )
            axes.step(
                times, [median_at(curves, at) for at in times], where="post", label=name.replace("`", "")
            )
        axes.set(title=f"M = N = {count}", xlabel="CPU seconds", ylabel="coherence", xscale="log")
        target, peer = min(
            (median_at(curves, SECONDS), name) for name, curves in runs.items() if name != SEARCH
        )
        needed = time_to(runs[SEARCH], target)
        notes.append(
            f"- At M = N = {count} the best peer is {peer}, with {target:.4f} after {SECONDS:g} s. "
            f"`search` gets there in {1000 * needed:.1f} ms, {SECONDS / needed:,.0f} times sooner."
        )
    figure.axes[0].legend()
    save_figure(figure, "peers")
    text = table(["M = N", "Method", *(f"{at:g} s" for at in shown)], rows)
    publish(
        "benchmarks.md",
        "peers",
        "\n".join([text, "", *notes, "", f"Medians of {SEEDS} seeds. Machine: {machine()}."]),
    )


if __name__ == "__main__":
    main()
