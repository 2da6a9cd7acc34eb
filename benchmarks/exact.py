"""Proofs on the paper's grid, and 4 x 4 against plain lag-by-lag filtering in the same run."""

import itertools
import time

import numpy as np
from threadpoolctl import threadpool_limits

import mimoplace
from benchmarks.common import STEERING, machine, publish, table
from mimoplace.solve import warm_up

SIZES = [(3, 4), (4, 4), (4, 5), (5, 5)]


def filter_lag_by_lag(bound: float) -> float:
    """For each TX pattern, drops the RX patterns that fail at its highest lag, then its next, and so on.

    It has the same symmetries as `exact`, and is handed the optimum as its first bound.
    """
    rests = itertools.combinations(range(1, 100), 3)
    patterns = np.array([(0, a, b, c) for a, b, c in rests if a <= c - b])
    factors = (np.abs(sum(STEERING[sites] for sites in patterns.T)) / 4).astype(np.float32)
    by_lag = np.ascontiguousarray(factors.T)
    for number, factor in enumerate(factors):
        first, *others = np.argsort(-factor)
        alive = np.flatnonzero(by_lag[first, : number + 1] * factor[first] < bound)
        for lag in others:
            alive = alive[by_lag[lag, alive] * factor[lag] < bound]
            if not alive.size:
                break
        else:
            bound = float((factors[alive] * factor).max(axis=1).min())
    return bound


def main() -> None:
    warm_up()
    results = {
        (m, n): mimoplace.place(
            {"tx": {"count": m, "grid": 100}, "rx": {"count": n, "grid": 100}, "method": {"name": "exact"}}
        )
        for m, n in SIZES
    }
    assert all(result.optimal for result in results.values())
    started = time.perf_counter()
    with threadpool_limits(1):
        optimum = filter_lag_by_lag(results[4, 4].coherence + 1e-5)
    plain_s = time.perf_counter() - started
    assert abs(optimum - results[4, 4].coherence) < 1e-6

    rows = [
        [
            f"{m} × {n}",
            f"{result.coherence:.7f}",
            result.tx.indices,
            result.rx.indices,
            f"{result.seconds:.2f}",
        ]
        for (m, n), result in results.items()
    ]
    publish(
        "benchmarks.md",
        "exact",
        f"{table(['TX × RX', 'Optimum', 'TX sites', 'RX sites', 'Seconds'], rows)}\n\n"
        f"Plain lag-by-lag filtering in NumPy proves 4 × 4 in {plain_s:.1f} s, so `exact` is "
        f"{plain_s / results[4, 4].seconds:.0f} times faster. Machine: {machine()}.",
    )


if __name__ == "__main__":
    main()
