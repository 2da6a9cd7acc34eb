"""Puts lags and angles into the words of a warning: directions in degrees."""

import json
import math

import numpy as np

from mimoplace.analysis.metrics import View, direction
from mimoplace.arrays import Floats
from mimoplace.radar.elements import two_way_db


def two_directions(lag: Floats, view: View) -> tuple[str, str]:
    """Two directions that lie `lag` (2,) apart. The second is in view, and the first too if it can be."""
    best = max(([_look(sign * lag[axis], axis, view) for axis in (0, 1)] for sign in (1, -1)), key=_gain)
    looks = np.array([look for look, _, _ in best])
    targets = np.array([target for _, target, _ in best])
    if np.hypot(*targets) > 1 and (np.abs(lag) <= 2 * view.sines + 1e-9).all():
        targets, looks = lag / 2, -lag / 2
    elif np.hypot(*targets) > 1:
        # Where the lag fits the view, the look may lie anywhere in it: take that which keeps both in front.
        lag = targets - looks
        loose = (np.abs(lag) <= 2 * view.sines + 1e-9) | (view.cuts is None)
        nearest = np.where(loose, np.clip(-lag, -view.sines, view.sines), looks)
        for moved in np.linspace(looks, nearest, 11)[::-1]:
            if max(np.hypot(*moved), np.hypot(*(moved + lag))) <= 1 + 1e-9:
                targets, looks = moved + lag, moved
                break
    planar = bool(view.sines[1] or abs(lag[1]) > 1e-9)
    return _named(targets, planar), _named(looks, planar)


def degrees_field(sines: Floats, planar: bool, up: bool) -> str:
    """The JSON for a field of angles with these (2,) sines, rounded `up` or down to three digits."""
    angles = []
    for sine in sines[: 1 + planar]:
        angle = max(math.degrees(math.asin(min(sine, 1.0))), 0.001)
        scale = 10 ** (2 - math.floor(math.log10(angle)))
        rounded = math.ceil(angle * scale - 1e-6) if up else math.floor(angle * scale + 1e-6)
        angles.append(json.loads(f"{rounded / scale:g}"))
    return json.dumps(angles if planar else angles[0])


def _look(lag: float, axis: int, view: View) -> tuple[float, float, float]:
    """Along one axis: the sine in view, that of the target, and how much stronger the target comes in."""
    edge = float(view.sines[axis])
    if abs(lag) <= 2 * edge + 1e-9:
        look = 0.0 if abs(lag) <= edge else -lag / 2
        return look, look + lag, 0.0
    looks = math.copysign(1, lag) * np.linspace(-edge, max(min(edge, 1 - abs(lag)), -edge), 201)
    gains = np.zeros(len(looks))
    if view.cuts:
        gains = two_way_db(view.cuts[axis], looks + lag) - two_way_db(view.cuts[axis], looks)
    return float(looks[gains.argmax()]), float(looks[gains.argmax()] + lag), float(gains.max())


def _gain(axes: list[tuple[float, float, float]]) -> float:
    return round(sum(gain for _, _, gain in axes), 6)


def _named(sines: Floats, planar: bool) -> str:
    if np.abs(sines).max() < 1e-6:
        return "broadside"
    angles = direction(*sines.clip(-1, 1))
    if angles is None:
        # The box of lags reaches a little past the horizon at its corners.
        x, y = np.degrees(np.arcsin(sines.clip(-1, 1)))
        return f"the corner {x:z.1f}° along x and {y:z.1f}° along y"
    return f"azimuth {angles[0]:z.1f}°" + planar * f", elevation {angles[1]:z.1f}°"
