"""Elements with known responses, and their figures by direct sums on fine grids."""

import numpy as np
from scipy.ndimage import maximum_filter


def cosines(az_deg, el_deg):
    az, el = np.broadcast_arrays(np.radians(az_deg), np.radians(el_deg))
    return np.stack([np.cos(el) * np.sin(az), np.sin(el)], axis=-1)


class Coupled:
    """A side whose elements each leak into the others, and have a gain and a phase of their own."""

    def __init__(self, xy, leak=0.1, seed=0):
        rng, self.xy = np.random.default_rng(seed), np.array(xy, float)
        apart = np.linalg.norm(self.xy[:, None] - self.xy, axis=-1)
        leaks = leak * np.exp(2j * np.pi * rng.random(apart.shape)) / np.maximum(2 * apart, 1)
        own = rng.uniform(0.7, 1.3, len(apart)) ** bool(leak) * np.exp(2j * np.pi * rng.random(len(apart)))
        self.mixing = np.where(np.eye(len(apart)), 1, leaks) * own

    def ideal(self, uv, scale=1.0):
        return np.exp(2j * np.pi * scale * uv @ self.xy.T)

    def own(self, uv):
        """(..., elements) what is left after the phase of each position."""
        return (self.ideal(uv) @ self.mixing) / self.ideal(uv) * (1.1 - (uv**2).sum(-1, keepdims=True))

    def side(self, az, el=None, share=0, **more):
        """A request's side. The phases hold `share` times that of the positions."""
        uv = cosines(az, 0) if el is None else cosines(az, np.c_[el])
        own = self.own(uv).conj() if share == -1 else self.own(uv)
        fields = np.moveaxis(own * self.ideal(uv, share), -1, 0)
        angles = {"azimuth_deg": az} | ({} if el is None else {"elevation_deg": el})
        values = {"gain_db": 20 * np.log10(abs(fields)), "phase_deg": np.angle(fields, deg=True)}
        return {"positions": self.xy.tolist(), "responses": angles | values | more}


def grid(half_deg, counts):
    return cosines(*np.meshgrid(*(np.linspace(-a, a, n) for a, n in zip(half_deg, counts, strict=True))))


def coherence(sides, directions, resolution_deg, scale=1.0):
    uv, values = directions.reshape(-1, 2), 1.0
    for side in sides:
        fields = side.own(uv) * side.ideal(uv, scale)
        fields = (fields / np.linalg.norm(fields, axis=1, keepdims=True)).astype(np.complex64)
        values = values * abs(fields @ fields.conj().T)
    u, v = (uv / np.sin(np.radians(resolution_deg))).T.astype(np.float32)
    return values[np.hypot(u[:, None] - u, v[:, None] - v) >= 1].max()


def one_target(sides, target, scan, scale=1.0, weights=1.0):
    """The sidelobe in dB among the directions `scan` (elevations, azimuths, 2), and the error in degrees."""
    tx, rx = (side.own(target) / side.own(np.zeros(2)) * side.ideal(target, scale) for side in sides)
    channels = np.outer(tx, rx) * weights

    def beam(uv):
        return abs((sides[0].ideal(uv, scale).conj() @ channels * sides[1].ideal(uv, scale).conj()).sum(-1))

    values = beam(scan)
    second = np.sort(values[values == maximum_filter(values, 3)])[-2]
    peak, reach = scan.reshape(-1, 2)[values.argmax()], np.array([0.04, 0.04 * (len(scan) > 1)])
    for _ in range(7):
        near = peak + reach * np.mgrid[-1:1:11j, -1:1:11j].reshape(2, -1).T
        peak, reach = near[beam(near).argmax()], reach / 4
    a, b = (np.r_[each, np.sqrt(1 - each @ each)] for each in (target, peak))
    return 20 * np.log10(second / beam(peak)), np.degrees(np.linalg.norm(np.cross(a, b)))


def worst(sides, targets, scan, scale=1.0, weights=1.0):
    return np.max([one_target(sides, each, scan, scale, weights) for each in targets.reshape(-1, 2)], axis=0)
