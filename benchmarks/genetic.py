"""The two genetic algorithms that benchmarks/peers.py compares with, set up for the paper's grid."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import phased_array
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from benchmarks.common import STEERING
from mimoplace.arrays import Bools, Floats

Curve = list[tuple[float, float]]
"""(CPU seconds, coherence) at each improvement."""

POPULATION, GENERATIONS = 100, 600
SITES = len(STEERING)


class _Recorder:
    """Notes each improvement, and raises `TimeoutError` when the CPU time is spent."""

    def __init__(self, seconds: float) -> None:
        self.curve: Curve = []
        self._started, self._seconds = time.process_time(), seconds

    def __call__(self, coherence: float) -> None:
        spent = time.process_time() - self._started
        if spent > self._seconds:
            raise TimeoutError
        if not self.curve or coherence < self.curve[-1][1]:
            self.curve.append((spent, coherence))


def _top(scores: Floats, count: int) -> Bools:
    """Genes (individuals, 2 SITES) that keep the `count` highest scores of each side."""
    sides = scores.reshape(len(scores), 2, SITES)
    return np.asarray(sides >= np.partition(sides, -count, axis=2)[..., [-count]]).reshape(scores.shape)


class _Coherence(Problem):  # type: ignore[misc]
    """The whole population in two matrix products."""

    def __init__(self, count: int, record: Callable[[float], None]) -> None:
        super().__init__(n_var=2 * SITES, n_obj=1, vtype=bool)
        self.count, self.record, self.table = count, record, (STEERING / count).astype(np.complex64)

    def _evaluate(self, genes: Bools, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = np.abs((genes[:, :SITES] @ self.table) * (genes[:, SITES:] @ self.table)).max(axis=1)
        self.record(float(out["F"].min()))


class _KeepShared(Crossover):  # type: ignore[misc]
    """A child takes the sites that its parents share, and the rest at random from either."""

    def _do(self, problem: _Coherence, parents: Bools, *_: Any, random_state: Any, **__: Any) -> Bools:
        return _top(parents.sum(axis=0) + random_state.random(parents.shape[1:]), problem.count)[None]


class _MoveOne(Mutation):  # type: ignore[misc]
    """Moves one element, half the time to a site close by."""

    def _do(self, problem: _Coherence, genes: Bools, *_: Any, random_state: Any, **__: Any) -> Bools:
        rows = np.arange(len(genes))
        old = (genes * random_state.random(genes.shape)).argmax(axis=1)
        near = random_state.random(len(genes)) < 0.5
        step = np.where(
            near,
            random_state.choice([-2, -1, 1, 2], len(genes)),
            random_state.integers(SITES, size=len(genes)),
        )
        new = old - old % SITES + (old + step) % SITES
        genes[rows, old], genes[rows, new] = genes[rows, new], genes[rows, old]
        return genes


def pymoo_ga(count: int, seed: int, seconds: float) -> Curve:
    """Operators that keep the counts, a vectorised objective, and a new start once a population has settled.

    Eliminating duplicates costs pymoo more time than it gains.
    """
    record, rng = _Recorder(seconds), np.random.default_rng(seed)
    operators = {
        "crossover": _KeepShared(2, 1),
        "mutation": _MoveOne(prob=0.8),
        "eliminate_duplicates": False,
    }
    with suppress(TimeoutError):
        while True:
            algorithm = GA(POPULATION, sampling=_top(rng.random((POPULATION, 2 * SITES)), count), **operators)
            minimize(
                _Coherence(count, record), algorithm, ("n_gen", GENERATIONS), seed=int(rng.integers(2**31))
            )
    return record.curve


def thinning_ga(count: int, seed: int, seconds: float) -> Curve:
    """It thins one array, so it gets both grids end to end; the lower half of its picks are the TX sites."""
    record = _Recorder(seconds)

    def coherence(picked: Any) -> float:
        tx, rx = np.sort(picked.element_indices).reshape(2, count) % SITES
        if len(set(tx)) < count or len(set(rx)) < count:
            return 1.0
        value = float(np.abs(STEERING[tx].sum(axis=0) * STEERING[rx].sum(axis=0)).max()) / count**2
        record(value)
        return value

    both = phased_array.ArrayGeometry(x=np.arange(2.0 * SITES), y=np.zeros(2 * SITES))
    with suppress(TimeoutError):
        # About one element moves in every second child; its default would move up to three in each.
        phased_array.thin_array_genetic_algorithm(
            both, 2 * count, coherence, n_generations=10**9, mutation_rate=0.25 / count, seed=seed
        )
    return record.curve
