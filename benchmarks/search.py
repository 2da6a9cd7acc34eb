"""Search quality in two seconds on the paper's grid, the default request, and the gain from two threads.

`make bench-search ARGS=threads` measures the last alone.
"""

import sys
import time

import numpy as np

import mimoplace
from benchmarks.common import machine, publish, read_json, square, table, traced
from mimoplace.solve import warm_up

SEEDS = 5


def quality() -> str:
    rows = []
    for count, reference in read_json("benchmarks/data/plain-tabu.json")["paper_grid"].items():
        method = {"name": "search", "seconds": 2}
        values = [
            mimoplace.place(square(int(count), method=method, seed=seed)).coherence for seed in range(SEEDS)
        ]
        mean = float(np.mean(values))
        rows.append(
            [count, f"{reference:.5f}", f"{mean:.5f}", f"{mean / reference - 1:+.1%}", f"{min(values):.5f}"]
        )
    return table(
        ["M = N", "Plain tabu, 40 to 100 s", f"Mean of {SEEDS} seeds, 2 s", "Difference", "Best seed"], rows
    )


def default_request() -> str:
    started = time.process_time()
    values = [mimoplace.place(square(7, seed=seed)).coherence for seed in range(SEEDS)]
    return (
        f"The default request at M = N = 7 gives {np.mean(values):.4f} "
        f"(worst of {SEEDS} seeds: {max(values):.4f}) "
        f"in {(time.process_time() - started) / SEEDS:.2f} s of CPU."
    )


def threads() -> str:
    def rate(number: int) -> float:
        last = traced(square(7, method={"name": "search", "moves": number * 25 * 10**7, "threads": number}))[
            1
        ][-1]
        return (last.moves or 0) / last.seconds / 1e6

    pairs = np.array([(rate(1), rate(2)) for _ in range(9)])
    ratios = pairs[:, 1] / pairs[:, 0]
    return (
        f"At 7 × 7 one thread scores {np.median(pairs[:, 0]):.0f} million moves a second, "
        f"and two score {np.median(ratios):.2f} times as many "
        f"(median of {len(pairs)} alternating pairs of runs; {ratios.min():.2f} to {ratios.max():.2f})."
    )


def main() -> None:
    warm_up()
    if "threads" not in sys.argv:
        publish("benchmarks.md", "search", f"{quality()}\n\n{default_request()}\nMachine: {machine()}.")
    publish("benchmarks.md", "threads", threads())


if __name__ == "__main__":
    main()
