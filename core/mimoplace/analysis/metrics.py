"""Works out the `Metrics` of a layout."""

import math
from dataclasses import replace

import numpy as np

from mimoplace.analysis.lobes import grating_lag, half_power_lag, highest_lobe_in, highest_sidelobe
from mimoplace.arrays import Floats
from mimoplace.radar.correlation import Peak, covariance, decibels
from mimoplace.radar.elements import ISOTROPIC, Cuts
from mimoplace.radar.lags import LagWindow, across_band, all_round
from mimoplace.schema.base import as_pair
from mimoplace.schema.metrics import AzEl, MergedMetrics, Metrics

SAME_PLACE = 0.005
"""Wavelengths. Coordinates rounded to a hundredth of a millimetre at 77 GHz still count as overlapping."""

_ONE_ELEMENT = np.zeros((1, 2))


def virtual_array(tx: Floats, rx: Floats) -> Floats:
    """(M N, 2) TX + RX positions, in any unit. Channel `m * N + n` pairs TX m with RX n."""
    return np.asarray((tx[:, None] + rx).reshape(-1, 2))


def distinct(positions: Floats) -> Floats:
    """`positions` with each group of overlapping ones replaced by its mean."""
    group = np.zeros(len(positions), dtype=np.int64)
    for axis in (0, 1):
        order = np.lexsort((positions[:, axis], group))
        gaps = (np.diff(positions[order, axis]) > SAME_PLACE) | (np.diff(group[order]) > 0)
        group[order] = np.concatenate([[0], np.cumsum(gaps)])
    return np.column_stack([np.bincount(group, axis) / np.bincount(group) for axis in positions.T])


def measure(
    tx: Floats,
    rx: Floats,
    fov_deg: float | tuple[float, float],
    wavelength: float,
    spread: float = 0.0,
    cuts: tuple[Cuts, Cuts] | None = None,
) -> Metrics:
    """The metrics, each at its worst within a fraction `spread` of the centre frequency.

    `wavelength` is in the unit that lengths are to be reported in. The beam is widest at the bottom of
    the band, and lobes come furthest into view at the top.
    """
    low, high = 1 - spread, 1 + spread
    virtual = virtual_array(tx - tx[0], rx - rx[0])
    merged = distinct(virtual)
    aperture = np.ptp(virtual, axis=0)
    view = np.sin(np.radians(as_pair(fov_deg, 0.0)))
    peak = highest_sidelobe(tx * high, rx * high, 2 * view)
    # TX and RX far apart bend the wavefront as a wide virtual array does.
    size = max(np.hypot(*aperture), np.hypot(*np.ptp(np.vstack([tx, rx]), axis=0)))
    az, el = (
        _degrees((grating_lag(tx * high, rx * high, axis) or 2.0) / 2)
        if aperture[axis] > SAME_PLACE
        else None
        for axis in (0, 1)
    )
    return Metrics(
        virtual_count=len(virtual),
        distinct_virtual_count=len(merged),
        beamwidth_deg=_beamwidths(tx * low, rx * low),
        fov_deg=fov_deg,
        peak_sidelobe_db=_level(peak),
        peak_sidelobe_lag=None if peak is None else (peak.du, peak.dv),
        peak_sidelobe_deg=_direction(peak),
        broadside_sidelobe_db=_level(highest_sidelobe(tx * high, rx * high, view)),
        ghost_db=_level(ghost(tx, rx, fov_deg, cuts, spread)),
        merged=None
        if len(merged) == len(virtual)
        else MergedMetrics(
            beamwidth_deg=_beamwidths(merged * low, _ONE_ELEMENT),
            peak_sidelobe_db=_level(highest_sidelobe(merged * high, _ONE_ELEMENT, 2 * view)),
        ),
        aperture=tuple(aperture * wavelength),
        unambiguous_fov_deg=(az, el),
        far_field_distance=2 * size**2 * high * wavelength,
        cramer_rao_deg=_cramer_rao(tx * low, rx * low),
    )


def ghost(
    tx: Floats,
    rx: Floats,
    fov_deg: float | tuple[float, float],
    cuts: tuple[Cuts, Cuts] | None,
    spread: float = 0.0,
) -> Peak | None:
    """The highest false target in view that a real one anywhere can cause. No `cuts` is isotropic."""
    az, el = (math.sin(math.radians(angle)) for angle in as_pair(fov_deg, 0.0))
    window = across_band(all_round((0.0, 0.0), (az, el), cuts or ISOTROPIC), spread)
    assert isinstance(window, LagWindow)
    return highest_lobe_in(tx, rx, window if cuts else replace(window, weights=None))


def _degrees(sine: float) -> float:
    return math.degrees(math.asin(max(min(sine, 1.0), -1.0)))


def _level(peak: Peak | None) -> float | None:
    return None if peak is None else decibels(peak.value)


def _direction(peak: Peak | None) -> tuple[float, float] | None:
    """u = cos(el) sin(az) and v = sin(el)."""
    if peak is None or math.hypot(peak.du, peak.dv) > 1 + 1e-5:
        return None
    return _degrees(peak.du / math.sqrt(max(1 - peak.dv**2, 1e-12))), _degrees(peak.dv)


def _beamwidths(tx: Floats, rx: Floats) -> AzEl:
    az, el = (
        None if lag is None else 2 * _degrees(lag)
        for lag in (half_power_lag(tx, rx, axis) for axis in (0, 1))
    )
    return az, el


def _cramer_rao(tx: Floats, rx: Floats) -> AzEl:
    """With an unknown complex amplitude, the Fisher information on (u, v) is 2 SNR (2π)² M N S."""
    spread = covariance(tx, rx)
    axes = np.flatnonzero(np.diag(spread) > (SAME_PLACE / 2) ** 2)
    spread = spread[np.ix_(axes, axes)]
    bounds: list[float | None] = [None, None]
    # A slanted row measures one mixture of the two angles, and neither alone.
    if axes.size and np.linalg.det(spread) > 1e-9 * np.diag(spread).prod():
        variances = np.diag(np.linalg.inv(8 * np.pi**2 * len(tx) * len(rx) * spread))
        for axis, variance in zip(axes, variances, strict=True):
            bounds[axis] = math.degrees(math.sqrt(variance))
    return bounds[0], bounds[1]
