"""Minimises the largest of k lengths ‖b + A x‖ over x with ‖x‖ <= 1, for A (k, 2, n) and b (k, 2).

It is a second-order cone program with a dense matrix. Sparse cone solvers take many times as long on it, and
cannot be stopped on the way.
"""

from importlib import import_module
from typing import NamedTuple

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.progress import may_stop

_MOST_STEPS = 50
_SMOOTH_STEPS = 60


class _Cones(NamedTuple):
    """Cones of one size, in Nesterov and Todd's scaling, where the primal and the dual point coincide."""

    inverse: Floats
    """(k, d, d) of the scaling."""
    matrix: Floats
    """(k, d, n + 1), scaled."""
    point: Floats
    """(k, d)"""


def load() -> None:
    """Imports SciPy, which is slow and brings a BLAS of its own. The API process has no use for it."""
    import_module("scipy.optimize")


def solve_exactly(a: Floats, b: Floats, gap: float) -> tuple[Floats, float]:
    """x, and a lower bound within a share `gap` of its value, by Mehrotra's primal-dual method.

    The unknowns are x and the level t. The cones are (t, b + A x) for each length, and (1, x).
    """
    from scipy.linalg import LinAlgError, cho_factor, cho_solve

    rows, _, n = a.shape
    matrices = [np.zeros((rows, 3, n + 1)), np.eye(n + 1, k=-1)[None]]
    matrices[0][:, 0, n], matrices[0][:, 1:, :n] = 1.0, a
    offsets = [np.column_stack([np.zeros(rows), b]), np.eye(1, n + 1)]
    cost = np.eye(1, n + 1, n)[0]
    # Both start strictly feasible, and so stay feasible.
    x = cost * 1.5 * np.hypot(*b.T).max()
    duals = [np.tile((1 / rows, 0, 0), (rows, 1)), np.eye(1, n + 1) * x[n] / np.sqrt(rows)]

    for _ in range(_MOST_STEPS):
        may_stop()
        slacks = [offset + matrix @ x for offset, matrix in zip(offsets, matrices, strict=True)]
        slackness = sum(float(np.vdot(slack, dual)) for slack, dual in zip(slacks, duals, strict=True))
        if slackness <= gap * x[n] or min(_det(each).min() for each in (*slacks, *duals)) <= 0:
            break
        cones = list(map(_scaled, matrices, slacks, duals))
        flat = [cone.matrix.reshape(-1, n + 1) for cone in cones]
        try:
            normal = cho_factor(sum(each.T @ each for each in flat), check_finite=False)
        except LinAlgError:
            break  # as close as rounding allows

        aims = [-cone.point for cone in cones]
        for corrected in (False, True):
            pulls = (
                each.T @ (aim + cone.point).ravel() for each, aim, cone in zip(flat, aims, cones, strict=True)
            )
            dx = cho_solve(normal, sum(pulls) - cost, check_finite=False)
            primal = [cone.matrix @ dx for cone in cones]
            dual = [aim - step for aim, step in zip(aims, primal, strict=True)]
            room = min(map(_room, [cone.point for cone in cones] * 2, primal + dual))
            if not corrected:
                centre = (1 - min(room, 1.0)) ** 3 * slackness / (rows + 1)
                aims = [
                    _aim(cone.point, p, d, centre) for cone, p, d in zip(cones, primal, dual, strict=True)
                ]
        length = min(0.98 * room, 1.0)
        x = x + length * dx
        duals = [z + length * _apply(cone.inverse, d) for z, cone, d in zip(duals, cones, dual, strict=True)]
    return x[:n], float(x[n] - slackness)


def solve_smoothly(a: Floats, b: Floats, start: Floats, power: float) -> Floats:
    """An x of length 1 with a lower `power`-norm than `start`, by L-BFGS: for the largest sizes."""
    from scipy.optimize import minimize

    matrix = a.reshape(-1, len(start))

    def log_norm(free: Floats) -> tuple[float, Floats]:
        may_stop()
        length = np.linalg.norm(free)
        x = free / length
        parts = b + (matrix @ x.astype(a.dtype)).reshape(-1, 2)
        squares = np.square(parts).sum(axis=1) + 1e-30
        shares = (squares / squares.max()) ** (power / 2)
        pulls = np.where(shares > 1e-9, shares / shares.sum() / squares, 0.0)[:, None] * parts
        slope = pulls.ravel().astype(a.dtype) @ matrix
        return np.log(squares.max()) / 2 + np.log(shares.sum()) / power, (slope - x * (x @ slope)) / length

    found = minimize(log_norm, start, jac=True, method="L-BFGS-B", options={"maxiter": _SMOOTH_STEPS}).x
    return np.asarray(found / np.linalg.norm(found))


def _det(points: Floats) -> Floats:
    radius = np.linalg.norm(points[:, 1:], axis=1)
    return np.asarray((points[:, 0] - radius) * (points[:, 0] + radius))


def _mirrored(points: Floats) -> Floats:
    return np.column_stack([points[:, 0], -points[:, 1:]])


def _apply(matrices: Floats, points: Floats) -> Floats:
    return np.asarray((matrices @ points[..., None])[..., 0])


def _scaled(matrix: Floats, slack: Floats, dual: Floats) -> _Cones:
    sizes = np.sqrt(_det(slack))[:, None], np.sqrt(_det(dual))[:, None]
    unit_slack, unit_dual = slack / sizes[0], dual / sizes[1]
    middle = _mirrored(unit_slack) + unit_dual
    middle /= np.sqrt(2 + 2 * (unit_slack * unit_dual).sum(axis=1, keepdims=True))
    middle[:, 0] += 1
    inverse = middle[:, :, None] * middle[:, None] / middle[:, :1, None] - _mirrored(np.eye(slack.shape[1]))
    inverse *= np.sqrt(sizes[1] / sizes[0])[..., None]
    return _Cones(inverse, inverse @ matrix, _apply(inverse, slack))


def _aim(point: Floats, primal: Floats, dual: Floats, centre: float) -> Floats:
    """The sum of the two steps that leads to the central path, less the predictor's second-order error."""
    head = centre - (primal * dual).sum(axis=1, keepdims=True)
    tail = -(primal[:, :1] * dual[:, 1:] + dual[:, :1] * primal[:, 1:])
    # Division by `point`, in the cone's Jordan algebra.
    first = (point[:, :1] * head - (point[:, 1:] * tail).sum(axis=1, keepdims=True)) / _det(point)[:, None]
    return np.asarray(np.hstack([first, (tail - first * point[:, 1:]) / point[:, :1]]) - point)


def _room(points: Floats, steps: Floats) -> float:
    """How many of `steps` all `points` can take before one leaves its cone."""
    linear, square = ((_mirrored(each) * steps).sum(axis=1) / _det(points) for each in (points, steps))
    return 1 / max(float((np.sqrt(np.maximum(linear**2 - square, 0)) - linear).max()), 1e-9)
