"""Search quality in two seconds on the paper's grid, the default request, and the gain from two threads."""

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
        f"(worst of {SEEDS} seeds: {max(values):.4f}) in {(time.process_time() - started) / SEEDS:.2f} s of CPU."
    )


def threads() -> str:
    rates: dict[int, list[float]] = {1: [], 2: []}
    for seed in range(SEEDS):
        for number, measured in rates.items():
            last = traced(square(7, method={"name": "search", "seconds": 1, "threads": number}, seed=seed))[
                1
            ][-1]
            measured.append((last.moves or 0) / last.seconds / 1e6)
    one, two = (float(np.median(measured)) for measured in rates.values())
    return f"One thread scores {one:.0f} million moves a second there, and two {two / one:.2f} times as many."


def main() -> None:
    warm_up()
    publish(
        "benchmarks.md", "search", f"{quality()}\n\n{default_request()}\n{threads()}\nMachine: {machine()}."
    )


if __name__ == "__main__":
    main()
