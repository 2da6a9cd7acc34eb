"""The coherence of boards whose elements are a little off in position, gain and phase."""

from collections.abc import Callable

import numpy as np

from mimoplace.arrays import Complexes, Floats
from mimoplace.radar.correlation import highest_peak
from mimoplace.radar.lags import Region
from mimoplace.schema.evaluation import Spread, Tolerance


def simulate_tolerance(
    tx: Floats,
    rx: Floats,
    region: Region,
    errors: Tolerance,
    wavelength: float,
    rng: np.random.Generator,
    advance: Callable[[int], None],
) -> Spread:
    """Correlates each imperfect board with the ideal steering vector. `advance` counts finished trials."""
    values = np.empty(errors.trials)
    for trial in range(errors.trials):
        moved_tx, moved_rx = (xy + rng.normal(0, errors.position / wavelength, xy.shape) for xy in (tx, rx))
        tx_gain, rx_gain = (_gains(errors, len(xy), rng) for xy in (tx, rx))
        # Phase errors make the pattern lopsided. Conjugate gains give its other half.
        halves = [(tx_gain, rx_gain)] + [(tx_gain.conj(), rx_gain.conj())] * bool(errors.phase_deg)
        values[trial] = max(highest_peak(moved_tx, moved_rx, region, gains).value for gains in halves)
        advance(1)
    return Spread(
        trials=errors.trials,
        mean=values.mean(),
        std=values.std(ddof=1) if errors.trials > 1 else 0.0,
        median=np.median(values),
        p95=np.quantile(values, 0.95),
        max=values.max(),
    )


def _gains(errors: Tolerance, elements: int, rng: np.random.Generator) -> Complexes:
    level_db, phase_deg = rng.normal(0, errors.gain_db, elements), rng.normal(0, errors.phase_deg, elements)
    return np.asarray(10 ** (level_db / 20) * np.exp(1j * np.radians(phase_deg)))
