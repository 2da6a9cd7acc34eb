"""Works out the `Metrics` of a layout."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from mimoplace.analysis.lobes import box, grating_lag, highest_lobes, highest_sidelobe
from mimoplace.analysis.mainlobe import half_power_lag
from mimoplace.arrays import Floats
from mimoplace.progress import Stopped, may_stop, watched
from mimoplace.radar.beam import Beam
from mimoplace.radar.correlation import Peak, decibels
from mimoplace.radar.elements import ISOTROPIC, Cuts
from mimoplace.radar.lags import LagWindow, across_band, all_round
from mimoplace.radar.virtual import SAME_PLACE, distinct, fullest_row, lattice_steps, virtual_array
from mimoplace.schema.base import as_pair
from mimoplace.schema.metrics import AzEl, MergedMetrics, Metrics, RowMetrics

T = TypeVar("T")


@dataclass(frozen=True)
class View:
    """Where targets may be, and the band. The beam is widest at its bottom, and lobes nearest at its top."""

    fov_deg: float | tuple[float, float]
    spread: float = 0.0
    """Half the bandwidth, as a fraction of the centre frequency."""
    cuts: tuple[Cuts, Cuts] | None = None

    @property
    def sines(self) -> Floats:
        """(2,) of the half angles."""
        return np.asarray(np.sin(np.radians(as_pair(self.fov_deg, 0.0))))

    @property
    def reach(self) -> Floats:
        """(2,) the longest lags between two targets in view, at the top of the band."""
        return 2 * self.sines * (1 + self.spread)

    @property
    def ghosts(self) -> LagWindow:
        """The lags between a target in view and any other, by how strongly the elements see that one."""
        az, el = self.sines.tolist()
        window = across_band(all_round((0.0, 0.0), (az, el), self.cuts or ISOTROPIC), self.spread)
        assert isinstance(window, LagWindow)
        return window if self.cuts else replace(window, weights=None)

    def half_widths(self, beam: Beam) -> AzEl:
        """The lags of the half-power points."""
        az, el = (half_power_lag(beam, axis) for axis in (0, 1))
        low = 1 - self.spread
        return (az / low if az and az <= low else None), (el / low if el and el <= low else None)

    def beamwidths(self, beam: Beam) -> AzEl:
        return _widths(self.half_widths(beam), np.zeros(2))

    def sidelobe_db(self, beam: Beam) -> float | None:
        return level(highest_sidelobe(beam, self.reach))


def unless_stopped(work: Callable[[], T]) -> T | None:
    """A figure that there was no time for is null. Whoever stopped it knows, and says so."""
    try:
        may_stop()
        return work()
    except Stopped:
        return None


def measure(tx: Floats, rx: Floats, view: View, wavelength: float) -> Metrics:
    """The metrics, each at its worst in the band. `wavelength` is in the unit to report lengths in."""
    high = 1 + view.spread
    beam, virtual = Beam.two_way(tx, rx), virtual_array(tx - tx[0], rx - rx[0])
    places, aperture = distinct(virtual), np.ptp(virtual, axis=0)
    # TX and RX far apart bend the wavefront as a wide virtual array does.
    size = max(np.hypot(*aperture), np.hypot(*np.ptp(np.vstack([tx, rx]), axis=0)))
    with watched(None):  # these are quick at any size, and null would mean something else
        half_widths, at_top = view.half_widths(beam), Beam.two_way(tx * high, rx * high)
        az, el = (
            _degrees((grating_lag(at_top, axis) or 2.0) / 2) if aperture[axis] > SAME_PLACE else None
            for axis in (0, 1)
        )
    edge_az, edge_el = _widths(half_widths, view.sines)

    windows = [box(view.reach), box(view.reach / 2), view.ghosts]
    peak, broadside, ghost = unless_stopped(lambda: highest_lobes(beam, windows)) or (None, None, None)
    peak, ghost = (lobe and Peak(lobe.value, lobe.du / high, lobe.dv / high) for lobe in (peak, ghost))
    return Metrics(
        virtual_count=len(virtual),
        distinct_virtual_count=len(places),
        beamwidth_deg=_widths(half_widths, np.zeros(2)),
        edge_beamwidth_deg=(edge_az, edge_el if view.sines[1] else None),
        fov_deg=view.fov_deg,
        peak_sidelobe_db=level(peak),
        peak_sidelobe_lag=peak and (peak.du, peak.dv),
        peak_sidelobe_deg=peak and direction(peak.du, peak.dv),
        broadside_sidelobe_db=level(broadside),
        ghost_db=level(ghost),
        ghost_lag=ghost and (ghost.du, ghost.dv),
        row=unless_stopped(lambda: _row(places, tx[0, 1] + rx[0, 1], view, wavelength)),
        merged=unless_stopped(lambda: _merged(places, view)) if len(places) < len(virtual) else None,
        aperture=tuple(aperture * wavelength),
        unambiguous_fov_deg=(az, el),
        far_field_distance=2 * size**2 * high * wavelength,
        cramer_rao_deg=_cramer_rao(beam.covariance * (1 - view.spread) ** 2, len(virtual)),
    )


def row_figures(x: Floats, view: View, weights: Floats | None = None) -> tuple[float | None, float | None]:
    """The beamwidth and the peak sidelobe of a row of channels, in azimuth."""
    beam = Beam.of_channels(np.outer(x, (1, 0)), weights)
    return view.beamwidths(beam)[0], view.sidelobe_db(beam)


def level(peak: Peak | None) -> float | None:
    return None if peak is None else decibels(peak.value)


def direction(u: float, v: float) -> tuple[float, float] | None:
    """Azimuth and elevation in degrees, for u = cos(el) sin(az) and v = sin(el); None beyond the horizon."""
    if math.hypot(u, v) > 1 + 1e-5:
        return None
    return _degrees(u / math.sqrt(max(1 - v**2, 1e-12))), _degrees(v)


def _row(places: Floats, y_offset: float, view: View, wavelength: float) -> RowMetrics:
    x, y = places[fullest_row(places)].T
    steps = lattice_steps(x)
    beamwidth, sidelobe = row_figures(x, view)
    return RowMetrics(
        y=(y.mean() + y_offset) * wavelength,
        distinct_count=len(x),
        pitch=None if steps is None or len(x) == 1 else np.ptp(x) / steps[-1] * wavelength,
        holes=None if steps is None else steps[-1] + 1 - len(x),
        beamwidth_deg=beamwidth,
        peak_sidelobe_db=sidelobe,
    )


def _merged(places: Floats, view: View) -> MergedMetrics:
    beam = Beam.of_channels(places)
    return MergedMetrics(beamwidth_deg=view.beamwidths(beam), peak_sidelobe_db=view.sidelobe_db(beam))


def _degrees(sine: float) -> float:
    return math.degrees(math.asin(max(min(sine, 1.0), -1.0)))


def _widths(half_widths: AzEl, steered: Floats) -> AzEl:
    """In degrees, of a beam steered to these sines along each axis in turn. Null if it meets the horizon."""
    az, el = (
        None if lag is None or sine + lag > 1 else _degrees(sine + lag) - _degrees(sine - lag)
        for lag, sine in zip(half_widths, steered, strict=True)
    )
    return az, el


def _cramer_rao(spread: Floats, channels: int) -> AzEl:
    """With an unknown complex amplitude, the Fisher information on (u, v) is 2 SNR (2π)² M N S."""
    axes = np.flatnonzero(np.diag(spread) > (SAME_PLACE / 2) ** 2)
    spread = spread[np.ix_(axes, axes)]
    bounds: list[float | None] = [None, None]
    # A slanted row measures one mixture of the two angles, and neither alone.
    if axes.size and np.linalg.det(spread) > 1e-9 * np.diag(spread).prod():
        variances = np.diag(np.linalg.inv(8 * np.pi**2 * channels * spread))
        for axis, variance in zip(axes, variances, strict=True):
            bounds[axis] = math.degrees(math.sqrt(variance))
    return bounds[0], bounds[1]
