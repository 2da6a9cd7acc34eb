"""Simulates the paper's measurement model, r = Ψβ + n, and recovers the targets."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from mimoplace.analysis.recovery.directions import DirectionGrid
from mimoplace.analysis.recovery.pursuit import matching_pursuit, refined_pursuit, responses
from mimoplace.arrays import Bools, Complexes, Floats
from mimoplace.progress import may_stop
from mimoplace.schema.evaluation import Recovery, RecoveryPoint

__all__ = ["DirectionGrid", "batch_size", "matching_pursuit", "simulate_recovery", "wilson_interval"]

_Z_95 = 1.959964
_WORK_A_BATCH, _ENTRIES_A_BATCH = 50_000_000, 1 << 19


def simulate_recovery(
    virtual: Floats, grid: DirectionGrid, options: Recovery, seed: int, advance: Callable[[int], None]
) -> Iterator[RecoveryPoint]:
    """One point for each number of targets and each SNR. `virtual` is (channels, 2)."""
    xy = (virtual - virtual.mean(axis=0))[:, : len(grid.cell)]
    cells, atoms = grid.directions(), grid.directions(options.oversampling)
    dictionary = responses(xy, atoms)
    # On the grid, only the very direction counts. Off it, either neighbour does.
    tolerance = grid.cell * (1.0 if options.off_grid else 0.5)
    for targets in options.targets:
        batch = batch_size(targets, len(xy), len(atoms))
        for snr_db in options.snr_db:
            # Every SNR and every layout sees the same scenes, so that comparisons are paired.
            scenes, noise, strengths = (np.random.default_rng([seed, targets, stream]) for stream in range(3))
            sums = np.zeros(4)
            for start in range(0, options.trials, batch):
                trials = min(batch, options.trials - start)
                true, beta = _scenes(cells, grid.cell * options.off_grid, targets, trials, scenes)
                beta *= _amplitudes(options.dynamic_range_db, targets, trials, strengths)
                received = np.einsum("tk,tkc->tc", beta, responses(xy, true))
                received += (
                    10 ** (-snr_db / 20) * (noise.normal(size=(trials, len(xy), 2)) @ [1, 1j]) / math.sqrt(2)
                )
                if options.refine:
                    found = refined_pursuit(xy, atoms, dictionary, received, targets, grid.cell)
                else:
                    found = atoms[matching_pursuit(dictionary, received, targets)]
                sums += _tally(true, _paired(true, found, tolerance), tolerance)
                advance(trials)
            yield _point(sums, targets, snr_db, options.trials)


def batch_size(targets: int, channels: int, atoms: int) -> int:
    """How many scenes are worked on at once."""
    by_work = _WORK_A_BATCH // (targets * channels * (atoms + 20 * targets**2))
    return min(max(min(by_work, _ENTRIES_A_BATCH // (targets * channels + atoms)), 1), 1000)


def wilson_interval(rate: float, trials: int) -> tuple[float, float]:
    """Wilson's 95% score interval."""
    pull = _Z_95**2 / trials
    centre = (rate + pull / 2) / (1 + pull)
    half = math.sqrt(pull * rate * (1 - rate) + pull**2 / 4) / (1 + pull)
    return min(max(centre - half, 0.0), rate), max(min(centre + half, 1.0), rate)


def _scenes(
    cells: Floats, jitter: Floats, targets: int, trials: int, rng: np.random.Generator
) -> tuple[Floats, Complexes]:
    """Directions (trials, targets, axes) and unit reflection coefficients. No two targets share a cell."""
    true, beta = np.empty((trials, targets, len(jitter))), np.empty((trials, targets), dtype=np.complex128)
    for trial in range(trials):
        true[trial] = cells[rng.choice(len(cells), targets, replace=False)]
        true[trial] += jitter * rng.uniform(-0.5, 0.5, true.shape[1:])
        beta[trial] = np.exp(2j * np.pi * rng.random(targets))
    return true / np.maximum(np.linalg.norm(true, axis=2, keepdims=True), 1.0), beta


def _amplitudes(range_db: float, targets: int, trials: int, rng: np.random.Generator) -> Floats:
    """The first target is at 0 dB, and each other anywhere down to `range_db` below it."""
    below_db = rng.uniform(0, range_db, (trials, targets))
    below_db[:, 0] = 0
    return np.asarray(10 ** (-below_db / 20))


def _hit(miss: Floats, tolerance: Floats) -> Bools:
    return np.asarray((np.abs(miss) < tolerance).all(axis=-1))


def _paired(true: Floats, found: Floats, tolerance: Floats) -> Floats:
    """`found`, reordered to pair each with one target: as many hits as can be, then least error."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and the API process has no use for it

    may_stop()
    miss = true[:, :, None] - found[:, None]
    costs = np.square(miss).sum(axis=-1) - 4 * true.shape[1] * _hit(miss, tolerance)
    return np.array([row[linear_sum_assignment(cost)[1]] for row, cost in zip(found, costs, strict=True)])


def _tally(true: Floats, found: Floats, tolerance: Floats) -> Floats:
    """Targets found, scenes with no miss, and the squared errors in degrees of all and of those found."""
    hits = _hit(true - found, tolerance)
    rays = [
        np.dstack([each, np.sqrt(np.maximum(1 - np.square(each).sum(axis=2), 0))]) for each in (true, found)
    ]
    squared = np.degrees(2 * np.arcsin(np.minimum(np.linalg.norm(rays[0] - rays[1], axis=2) / 2, 1))) ** 2
    return np.array([hits.sum(), hits.all(axis=1).sum(), squared.sum(), squared[hits].sum()])


def _point(sums: Floats, targets: int, snr_db: float, trials: int) -> RecoveryPoint:
    hits, scenes, squared, squared_of_hits = sums.tolist()
    rate = hits / (targets * trials)
    return RecoveryPoint(
        targets=targets,
        snr_db=snr_db,
        trials=trials,
        detection_rate=rate,
        # Targets of one scene fail together, so a scene counts as one observation.
        detection_interval=wilson_interval(rate, trials),
        scene_rate=scenes / trials,
        rms_error_deg=math.sqrt(squared / (targets * trials)),
        detected_rms_error_deg=math.sqrt(squared_of_hits / hits) if hits else None,
    )
