"""Element patterns and weighted beams, straight from their definitions. Shares no code with the product."""

import numpy as np


def layout(tx, rx, **rest):
    return {
        "tx": {"positions": np.asarray(tx).tolist()},
        "rx": {"positions": np.asarray(rx).tolist()},
        **rest,
    }


def sidelobe(fov, resolution, **rest):
    return {"name": "sidelobe", "fov_deg": fov, "resolution_deg": resolution, **rest}


def gain_db(pattern, axis, sines):
    angle = np.degrees(np.arcsin(np.clip(sines, -1, 1)))
    if pattern in (None, "isotropic"):
        return 0 * angle
    if "beamwidth_deg" in pattern:
        return np.maximum(-12 * (angle / pattern["beamwidth_deg"][axis]) ** 2, pattern.get("floor_db", -20))
    return np.interp(angle, *np.transpose(pattern.get(("azimuth", "elevation")[axis], [[0, 0]])))


def lag_weight(patterns, axis, edge, lags):
    """W: every look l in view is tried with the targets t = l ± d that are in front of the board."""
    lags, back = np.unique(np.abs(lags).round(12), return_inverse=True)
    lags, best_db = lags[:, None], -np.inf
    for sign in (1, -1):
        looks = sign * (np.linspace(0, 1, 600) * (np.minimum(edge, 1 - lags) + edge) - edge)
        gains = sum(
            gain_db(each, axis, looks + sign * lags) - gain_db(each, axis, looks) for each in patterns
        )
        best_db = np.maximum(best_db, gains.max(axis=1))
    return np.minimum(10 ** (best_db / 20), 1)[back]


def beam(virtual, weights, du, dv=(0.0,)):
    """|Σ w exp(2πj (x du + y dv))| / |Σ |w||, shape (du, dv)."""
    x, y = np.transpose(virtual)
    along_u, along_v = np.exp(2j * np.pi * np.outer(du, x)), np.exp(2j * np.pi * np.outer(y, dv))
    return np.abs(along_u * weights @ along_v) / np.abs(weights).sum()


def past_first_minimum(cut):
    """Which samples of a cut that starts on the main lobe's top lie beyond it."""
    return np.r_[False, np.maximum.accumulate(np.diff(cut) > 1e-13)]


def db(value):
    return 20 * np.log10(value)
