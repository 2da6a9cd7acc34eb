"""Independent truth for the core's tests: definitions and brute force, sharing no code with the product."""

import itertools
import json
import math
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]


def data(name):
    return json.loads((ROOT / name).read_text(encoding="utf-8"))


def linear(m, n, grid=100, rx_grid=None, **rest):
    return {"tx": {"count": m, "grid": grid}, "rx": {"count": n, "grid": rx_grid or grid}, **rest}


def wavelength(request):
    unit = request.get("unit", "wavelength")
    return 1.0 if unit == "wavelength" else 299_792_458 / request["frequency_hz"] * {"m": 1, "mm": 1000}[unit]


def kronecker_coherence(tx_x, rx_x, directions):
    """Equation (2) of the paper, on the explicit measurement matrix."""
    u = -1 + 2 * np.arange(1, directions + 1) / directions
    columns = [
        np.kron(np.exp(2j * np.pi * g * np.array(rx_x)), np.exp(2j * np.pi * g * np.array(tx_x))) for g in u
    ]
    matrix = np.array(columns).T
    matrix /= np.linalg.norm(matrix, axis=0)
    gram = np.abs(matrix.conj().T @ matrix)
    np.fill_diagonal(gram, 0)
    return gram.max()


def factor(xy, lags):
    phases = 2 * np.pi * np.asarray(xy, dtype=float) @ np.transpose(lags)
    return np.hypot(np.cos(phases).mean(axis=0), np.sin(phases).mean(axis=0))


def dense_lags(objective, samples=20_000):
    """The objective's region: all of a discrete one, and a dense sample of a continuous one."""
    if objective["name"] == "coherence":
        g = objective["directions"]
        du = np.linspace(2 / g, 2 - 2 / g, samples) if objective.get("off_grid") else 2 * np.arange(1, g) / g
        return np.column_stack([du, 0 * du])
    reach, least = (
        2 * np.sin(np.radians(objective["fov_deg"])),
        np.sin(np.radians(objective["resolution_deg"])),
    )
    if np.ndim(reach) == 0:
        du = np.linspace(least, reach, samples)
        return np.column_stack([du, 0 * du])
    side = math.isqrt(samples)
    box = (
        np.stack(np.meshgrid(np.linspace(-1, 1, 2 * side), np.linspace(0, 1, side)), -1).reshape(-1, 2)
        * reach
    )
    angle = np.linspace(0, np.pi, 4 * side)
    return np.vstack(
        [box[np.hypot(*(box / least).T) >= 1], np.column_stack([np.cos(angle), np.sin(angle)]) * least]
    )


def dense_peak(request, result, samples=20_000):
    lags = dense_lags(request["objective"], samples) / wavelength(request)
    return (factor(result.tx.positions, lags) * factor(result.rx.positions, lags)).max()


def sites(request, name):
    side = request[name]
    if "candidates" in side:
        return [tuple(point) for point in side["candidates"]]
    nx, ny = side["grid"] if isinstance(side["grid"], list) else (side["grid"], 1)
    px, py = np.broadcast_to(side.get("pitch", wavelength(request) / 2), 2)
    x0, y0 = side.get("origin", (0, 0))
    return [(x0 + ix * px, y0 + iy * py) for iy in range(ny) for ix in range(nx)]


def _box(request, name, point):
    w, h = request[name].get("element_size", (0, 0))
    return point[0] - w / 2, point[0] + w / 2, point[1] - h / 2, point[1] + h / 2


def _overlap(a, b):
    return min(a[1] - b[0], b[1] - a[0], a[3] - b[2], b[3] - a[2]) > 1e-8


def side_is_legal(request, name, points):
    side = request[name]
    boxes = [_box(request, name, point) for point in points]
    return (
        len(set(points)) == side["count"]
        and all(any(math.dist(fixed, point) < 1e-8 for point in points) for fixed in side.get("fixed", []))
        and all(
            math.dist(a, b) > side.get("min_spacing", 0) - 1e-8 for a, b in itertools.combinations(points, 2)
        )
        and not any(_overlap(a, b) for a, b in itertools.combinations(boxes, 2))
        and not any(
            _overlap(box, (*out["x"], *out["y"])) for box in boxes for out in request.get("keep_out", [])
        )
    )


def sides_agree(request, tx, rx):
    least = request.get("min_tx_rx_spacing", 0)
    return all(
        np.any((np.abs(np.subtract(a, b)) if np.ndim(least) else math.dist(a, b)) > np.subtract(least, 1e-8))
        and not _overlap(_box(request, "tx", a), _box(request, "rx", b))
        for a in tx
        for b in rx
    )


def assert_legal(request, result):
    for name in ("tx", "rx"):
        placed = getattr(result, name)
        assert placed.indices == sorted(placed.indices)
        assert np.allclose(
            placed.positions, np.array(sites(request, name))[placed.indices], rtol=0, atol=1e-9
        )
        assert side_is_legal(request, name, placed.positions)
    assert sides_agree(request, result.tx.positions, result.rx.positions)


def brute_force(request, samples=1_500, accepts=lambda tx, rx: True):
    """The lowest coherence of any legal layout that is accepted, or None if there is none."""
    lags = dense_lags(request["objective"], samples) / wavelength(request)
    tx, rx = (
        [
            points
            for points in itertools.combinations(sites(request, name), request[name]["count"])
            if side_is_legal(request, name, points)
        ]
        for name in ("tx", "rx")
    )
    if not tx or not rx:
        return None
    rx_factors = np.array([factor(points, lags) for points in rx])
    values = np.array([(rx_factors * factor(points, lags)).max(axis=1) for points in tx])
    for flat in np.argsort(values, axis=None):
        i, j = divmod(flat, len(rx))
        if accepts(tx[i], rx[j]) and sides_agree(request, tx[i], rx[j]):
            return values[i, j]
    return None


def random_board(rng, planar=False):
    """A small request with a random mix of every kind of site and rule."""
    request = {}
    for name in ("tx", "rx"):
        side = request[name] = {"count": int(rng.integers(2, 4))}
        if rng.random() < 0.25:
            side["candidates"] = (rng.uniform(0, 4, (9, 2)) * (1, planar)).round(3).tolist()
        else:
            side["grid"] = [4, 3] if planar else int(rng.integers(7, 13))
            side["pitch"] = float(rng.choice([0.5, 0.5, 0.3, 0.45]))
            side["origin"] = [float(rng.choice([0, 0.25, -3])), float(rng.choice([0, 0, 2]))]
        if rng.random() < 0.3:
            side["min_spacing"] = float(rng.choice([0.6, 0.9, 1.0]))
        if rng.random() < 0.3:
            side["element_size"] = [float(rng.choice([0.5, 0.7])), 0.5]
        if rng.random() < 0.3:
            offered = sites(request, name)
            side["fixed"] = [list(offered[rng.integers(len(offered))])]
    if rng.random() < 0.3:
        request["min_tx_rx_spacing"] = 0.5
    if rng.random() < 0.3:
        request["keep_out"] = [{"x": [0.9, 1.5], "y": [-0.2, 0.2]}]
    objectives = [
        {"name": "coherence", "directions": int(rng.integers(9, 26))},
        {"name": "coherence", "directions": 12, "off_grid": True},
        {"name": "sidelobe", "fov_deg": 40, "resolution_deg": 12},
    ]
    if planar:
        objectives = [{"name": "sidelobe", "fov_deg": [35, 25], "resolution_deg": [18, 28]}]
    return {**request, "objective": objectives[rng.integers(len(objectives))], "seed": int(rng.integers(100))}
