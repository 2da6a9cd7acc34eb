"""DIAP against a plain cvxpy + SCS transcription of Algorithm 1, seed by seed in one run."""

import time
from collections.abc import Callable

import cvxpy as cp
import numpy as np
from threadpoolctl import threadpool_limits

import mimoplace
from benchmarks.common import machine, publish, square, table
from mimoplace.arrays import Floats

SEEDS, COUNT, SITES, DIRECTIONS, P = 20, 7, 100, 200, 0.33


def transcription(seed: int) -> float:
    """Algorithm 1 line by line, with cvxpy's and SCS's default settings."""
    steering = np.exp(2j * np.pi * np.outer(2 * np.arange(1, DIRECTIONS) / DIRECTIONS, np.arange(SITES) / 2))

    def update(other: Floats, eliminated: list[int]) -> Floats:
        w = cp.Variable(SITES)
        rules = [cp.sum(w) == COUNT, w >= 0, w <= 1] + ([w[eliminated] == 0] if eliminated else [])
        peak = cp.max(cp.multiply(np.abs(steering @ other), cp.abs(steering @ w)))
        cp.Problem(cp.Minimize(peak), rules).solve(solver=cp.SCS)
        weights: Floats = np.clip(w.value, 0, 1)
        weights[eliminated] = 0
        while weights.sum() > COUNT - P and SITES - len(eliminated) > COUNT:
            eliminated.append(min(set(range(SITES)) - set(eliminated), key=weights.__getitem__))
            weights[eliminated[-1]] = 0
        return weights

    tx = (np.random.default_rng(seed).permutation(SITES) < COUNT).astype(np.float64)
    gone: tuple[list[int], list[int]] = [], []
    while min(map(len, gone)) < SITES - COUNT:
        tx = update(update(tx, gone[1]), gone[0])
    tx_factor, rx_factor = (np.abs(np.delete(steering, sites, axis=1).mean(axis=1)) for sites in gone)
    return float((tx_factor * rx_factor).max())


def ours(seed: int, backend: str = "scs") -> float:
    return mimoplace.place(
        square(COUNT, method={"name": "diap", "p": P, "backend": backend}, seed=seed)
    ).coherence


def main() -> None:
    contenders: dict[str, Callable[[int], float]] = {
        "Plain cvxpy + SCS": transcription,
        "`diap`, backend `cvxpy`": lambda seed: ours(seed, "cvxpy"),
        "`diap`": ours,
    }
    values: dict[str, list[float]] = {name: [] for name in contenders}
    cpu_s = dict.fromkeys(contenders, 0.0)
    ours(SEEDS, "cvxpy")
    with threadpool_limits(1):
        for seed in range(SEEDS):
            for name, solve in contenders.items():
                started = time.process_time()
                values[name].append(solve(seed))
                cpu_s[name] += (time.process_time() - started) / SEEDS
    rows = [
        [
            name,
            f"{np.mean(values[name]):.3f} ± {np.std(values[name], ddof=1) / np.sqrt(SEEDS):.3f}",
            f"{cpu_s[name]:.3f}",
            f"{cpu_s['Plain cvxpy + SCS'] / cpu_s[name]:.1f}×",
        ]
        for name in contenders
    ]
    text = table(["", "Mean coherence ± standard error", "CPU seconds a run", "Speed"], rows)
    publish("paper.md", "speed", f"{text}\n\n{SEEDS} seeds. Machine: {machine()}.")


if __name__ == "__main__":
    main()
