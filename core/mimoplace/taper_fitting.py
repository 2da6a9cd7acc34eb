"""Free positions and optimal weights, improved in turn."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize

from mimoplace.analysis.tapers import optimal_weights
from mimoplace.arrays import Complexes, Floats
from mimoplace.methods.free.space import longest_lags, open_space
from mimoplace.methods.routed import search_kind
from mimoplace.problem.model import Layout, Problem
from mimoplace.progress import may_stop
from mimoplace.radar.beam import Beam
from mimoplace.radar.correlation import peak_of, steering
from mimoplace.radar.virtual import virtual_array

_ROUNDS, _STEPS = 6, 30
_FIRST_MOVE = 0.05  # turns of phase at the longest lag
_NORM, _OVERSAMPLING, _HIGH = 100, 6.0, 0.6
_MOST_LAGS, _BLOCK = 20_000, 4096


def fitted_layouts(problem: Problem, layout: Layout, max_loss_db: float) -> Iterator[Layout]:
    """Legal layouts near `layout`, each better under its own optimal weights than the last."""
    local = search_kind(problem)(problem, open_space(problem))
    if (current := local.resume(layout)) is None:
        return
    xy = current.xy
    lags = problem.samples(_OVERSAMPLING).lags()
    move = np.ravel((local.space.constraints.mobility > 0) * _FIRST_MOVE / longest_lags(problem))

    def weigh(xy: Floats) -> tuple[Floats, float]:
        tx, rx = local.layout(xy)
        weights = optimal_weights(tx, rx, problem.region, max_loss_db)
        may_stop()
        peak = peak_of(Beam.of_channels(virtual_array(tx, rx), weights), problem.region).value
        return weights.reshape(len(tx), len(rx)) / weights.sum(), peak

    weights, lowest = weigh(xy)
    for _ in range(_ROUNDS if move.any() else 0):
        sums = [_shares(xy, weights, part)[1] for part in np.array_split(lags, 1 + len(lags) // _BLOCK)]
        levels = np.abs(np.concatenate(sums)) * problem.region.weight(*lags.T)
        count = min(np.count_nonzero(levels >= _HIGH * levels.max()), _MOST_LAGS)
        high = np.argsort(-levels, kind="stable")[:count]
        slid = minimize(
            _norm,
            xy.ravel(),
            args=(weights, lags[high], problem.region.weight(*lags[high].T)),
            jac=True,
            method="L-BFGS-B",
            bounds=np.column_stack([xy.ravel() - move, xy.ravel() + move]),
            options={"maxiter": _STEPS},
        )
        legal = local.nudge(current, slid.x.reshape(-1, 2))
        if legal is not None and (tried := weigh(legal.xy))[1] < lowest:
            current, xy, (weights, lowest) = legal, legal.xy, tried
            yield local.result(legal)
        else:
            move = move / 2


def _shares(xy: Floats, weights: Floats, lags: Floats) -> tuple[Complexes, Complexes]:
    """(lags, elements) what comes through each element, and (lags,) the beam, for `weights` (M, N)."""
    may_stop()
    tx, rx = steering(xy[: len(weights)], lags), steering(xy[len(weights) :], lags)
    through_tx = tx * (rx @ weights.T)
    return np.hstack([through_tx, rx * (tx @ weights)]), through_tx.sum(axis=1)


def _norm(flat: Floats, weights: Floats, lags: Floats, emphasis: Floats) -> tuple[float, Floats]:
    """The logarithm of a high norm of the tapered beam at `lags`, and its gradient."""
    shares, beam = _shares(flat.reshape(-1, 2), weights, lags)
    beam = beam + 1e-150
    levels = np.abs(beam) * emphasis
    terms = (levels / levels.max()) ** _NORM
    gradient = np.real(2j * np.pi * (terms / terms.sum() / beam)[:, None] * shares).T @ lags
    return math.log(levels.max()) + math.log(terms.sum()) / _NORM, gradient.ravel()
