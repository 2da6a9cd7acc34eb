"""Simulates the paper's measurement model, r = Ψβ + n, and recovers the targets."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from mimoplace.arrays import Complexes, Floats, Ints
from mimoplace.schema.evaluation import Recovery, RecoveryPoint

_Z_95 = 1.959964
_WORK_A_BATCH = 20_000_000


def direction_grid(directions: int, fov_deg: float) -> Floats:
    """Those of the paper's directions, u = -1 + 2g / G for g = 1..G, that lie in the field of view."""
    u = -1 + 2 * np.arange(1, directions + 1, dtype=np.float64) / directions
    return u[np.abs(u) <= math.sin(math.radians(fov_deg)) + 1e-12]


def simulate_recovery(
    x: Floats, fov_deg: float, options: Recovery, seed: int, advance: Callable[[int], None]
) -> Iterator[RecoveryPoint]:
    """One point for each number of targets and each SNR. `x` (channels,) holds the virtual x positions."""
    assert options.directions is not None
    grid, cell = direction_grid(options.directions, fov_deg), 2 / options.directions
    x = x - x.mean()
    dictionary = np.exp(2j * np.pi * np.outer(grid, x))
    for targets in options.targets:
        batch = min(max(_WORK_A_BATCH // (targets * len(x) * (len(grid) + 20 * targets**2)), 1), 1000)
        for snr_db in options.snr_db:
            # Every SNR and every layout sees the same scenes, so that comparisons are paired.
            scenes, noise = (np.random.default_rng([seed, targets, stream]) for stream in (0, 1))
            true, estimated = [], []
            for start in range(0, options.trials, batch):
                trials = min(batch, options.trials - start)
                u, beta = _scenes(grid, cell * options.off_grid, targets, trials, scenes)
                received = np.einsum("tk,tkc->tc", beta, np.exp(2j * np.pi * u[..., None] * x))
                received += (
                    10 ** (-snr_db / 20) * (noise.normal(size=(trials, len(x), 2)) @ [1, 1j]) / math.sqrt(2)
                )
                true.append(u)
                estimated.append(
                    _paired(u, grid[matching_pursuit(dictionary, received, targets)], cell, options.off_grid)
                )
                advance(trials)
            yield _point(np.vstack(true), np.vstack(estimated), cell, options.off_grid, snr_db)


def matching_pursuit(dictionary: Complexes, received: Complexes, targets: int) -> Ints:
    """Orthogonal matching pursuit: (trials, targets) rows of `dictionary` (directions, channels).

    `received` is (trials, channels). Each step picks the direction that best matches the residual, then
    removes from the residual all that the picked directions together can explain.
    """
    trials = np.arange(len(received))[:, None]
    picked = np.empty((len(received), 0), dtype=np.int64)
    basis = np.zeros((len(received), targets, received.shape[1]), dtype=np.complex128)
    residual = received.copy()
    for step in range(targets):
        match = np.abs(residual.conj() @ dictionary.T)
        match[trials, picked] = -1
        picked = np.column_stack([picked, match.argmax(axis=1)])
        atom = dictionary[picked[:, -1]]
        for _ in range(2):  # Gram-Schmidt is accurate when done twice
            atom -= np.einsum("tk,tkc->tc", np.einsum("tkc,tc->tk", basis.conj(), atom), basis)
        length = np.linalg.norm(atom, axis=1, keepdims=True)
        # A direction that the earlier picks already span adds nothing.
        basis[:, step] = atom = atom / np.where(length > 1e-8, length, np.inf)
        residual -= atom * (atom.conj() * residual).sum(axis=1, keepdims=True)
    return picked


def wilson_interval(rate: float, trials: int) -> tuple[float, float]:
    """Wilson's 95% score interval."""
    pull = _Z_95**2 / trials
    centre = (rate + pull / 2) / (1 + pull)
    half = math.sqrt(pull * rate * (1 - rate) + pull**2 / 4) / (1 + pull)
    return min(max(centre - half, 0.0), rate), max(min(centre + half, 1.0), rate)


def _scenes(
    grid: Floats, jitter: float, targets: int, trials: int, rng: np.random.Generator
) -> tuple[Floats, Complexes]:
    """Directions and unit reflection coefficients, (trials, targets). No two targets share a cell."""
    u, beta = np.empty((trials, targets)), np.empty((trials, targets), dtype=np.complex128)
    for trial in range(trials):
        u[trial] = rng.choice(grid, targets, replace=False) + jitter * rng.uniform(-0.5, 0.5, targets)
        beta[trial] = np.exp(2j * np.pi * rng.random(targets))
    return np.clip(u, -1, 1), beta


def _hit(miss: Floats, cell: float, off_grid: bool) -> Floats:
    """On the grid, only the very direction counts. Off it, either neighbour does."""
    return (np.abs(miss) < cell * (1.0 if off_grid else 0.5)).astype(np.float64)


def _paired(true: Floats, estimated: Floats, cell: float, off_grid: bool) -> Floats:
    """`estimated`, reordered to pair each with one target: as many hits as can be, then least error."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and the API process has no use for it

    miss = true[:, :, None] - estimated[:, None, :]
    costs = miss**2 - 4 * true.shape[1] * _hit(miss, cell, off_grid)
    return np.array([row[linear_sum_assignment(cost)[1]] for row, cost in zip(estimated, costs, strict=True)])


def _point(true: Floats, estimated: Floats, cell: float, off_grid: bool, snr_db: float) -> RecoveryPoint:
    hits = _hit(true - estimated, cell, off_grid) > 0
    squared = np.degrees(np.arcsin(true) - np.arcsin(estimated)) ** 2
    return RecoveryPoint(
        targets=true.shape[1],
        snr_db=snr_db,
        trials=len(true),
        detection_rate=hits.mean(),
        # Targets of one scene fail together, so a scene counts as one observation.
        detection_interval=wilson_interval(float(hits.mean()), len(true)),
        scene_rate=hits.all(axis=1).mean(),
        rms_error_deg=math.sqrt(squared.mean()),
        detected_rms_error_deg=math.sqrt(squared[hits].mean()) if hits.any() else None,
    )
