"""The coherence and the pointing of boards whose elements are a little off in position, gain and phase."""

from collections.abc import Callable

import numpy as np

from mimoplace.analysis.lobes import summit
from mimoplace.analysis.metrics import View
from mimoplace.analysis.pointing import Factor, angles_of, climb, levels, round_axes
from mimoplace.arrays import Complexes, Floats
from mimoplace.radar.beam import Beam
from mimoplace.radar.correlation import highest_peak
from mimoplace.radar.lags import Region
from mimoplace.schema.evaluation import Spread, Tolerance


def simulate_tolerance(
    tx: Floats,
    rx: Floats,
    view: View,
    region: Region,
    errors: Tolerance,
    wavelength: float,
    rng: np.random.Generator,
    advance: Callable[[int], None],
) -> Spread:
    """Correlates each imperfect board with the ideal steering vector. `advance` counts finished trials."""
    values, peaks = np.empty(errors.trials), np.empty((errors.trials, 2))
    ways = round_axes(Beam.two_way(tx, rx).covariance, view.sines > 0)
    for trial in range(errors.trials):
        moved_tx, moved_rx = (xy + rng.normal(0, errors.position / wavelength, xy.shape) for xy in (tx, rx))
        tx_gain, rx_gain = (_gains(errors, len(xy), rng) for xy in (tx, rx))
        # Phase errors make the pattern lopsided. Conjugate gains give its other half.
        halves = [(tx_gain, rx_gain)] + [(tx_gain.conj(), rx_gain.conj())] * bool(errors.phase_deg)
        values[trial] = max(highest_peak(moved_tx, moved_rx, region, gains).value for gains in halves)
        peaks[trial] = _peak((tx, rx), (tx_gain, rx_gain), view, ways, values[trial])
        advance(1)
    rms = np.sqrt(np.mean(angles_of(peaks / (1 - view.spread)) ** 2, axis=0))
    # A slanted row measures one mixture of the two angles, and neither alone.
    measured = [
        len(ways) == 2 or (len(ways) == 1 and abs(ways[0, 1 - axis]) < 1e-3 * abs(ways[0, axis]))
        for axis in (0, 1)
    ]
    return Spread(
        trials=errors.trials,
        mean=values.mean(),
        std=values.std(ddof=1) if errors.trials > 1 else 0.0,
        median=np.median(values),
        p95=np.quantile(values, 0.95),
        max=values.max(),
        pointing_rms_deg=tuple(np.where(measured, rms, None)),
    )


def _peak(
    sides: tuple[Floats, Floats], gains: tuple[Complexes, Complexes], view: View, ways: Floats, rival: float
) -> Floats:
    """(2,) where a target at broadside peaks. Its phases do not depend on errors of position in the plane."""
    factors = [
        Factor(xy - xy.mean(axis=0), gain[None] / (np.linalg.norm(gain) * len(xy) ** 0.5))
        for xy, gain in zip(sides, gains, strict=True)
    ]
    peak = climb(factors, np.zeros((1, 2)), ways)
    if len(ways) and (level := levels(factors, peak)[0]) < rival:
        # With errors this large, another lobe in view may be the highest.
        top = summit(Beam.two_way(*sides, gains), view.sines)
        return -np.array(top[1:]) if top.value > level + 1e-6 else peak[0]
    return np.asarray(peak[0])


def _gains(errors: Tolerance, elements: int, rng: np.random.Generator) -> Complexes:
    level_db, phase_deg = rng.normal(0, errors.gain_db, elements), rng.normal(0, errors.phase_deg, elements)
    return np.asarray(10 ** (level_db / 20) * np.exp(1j * np.radians(phase_deg)))
