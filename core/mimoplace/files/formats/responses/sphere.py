"""From a far field over theta and phi to one over azimuth and elevation."""

from typing import NamedTuple

import numpy as np

from mimoplace.arrays import Complexes, Floats
from mimoplace.files.incoming import File, refusal
from mimoplace.files.options import FileOptions
from mimoplace.files.steps.far_fields import FarField
from mimoplace.files.steps.layouts import AXES
from mimoplace.report.warnings import responses as warnings
from mimoplace.schema.objectives import DEFAULT_FOV_DEG

_MOST_SAMPLES = 106_000  # of all ports: they then fit a server's default limit on a request
_WIDEST_GAP_DEG, _COARSEST_DEG = 30.0, 2.5
_REACH, _DEPTH = np.arange(-100, 100.1, 0.5), np.arange(-12.0, 13)  # wavelengths from the origin
_SEARCHED, _SMOOTH = 500, 0.5


class Grid(NamedTuple):
    """The response of one port."""

    azimuth: Floats
    elevation: Floats | None
    field: Complexes
    """(elevations, azimuths, polarisations)"""


def frame_of(options: FileOptions) -> list[int]:
    """The model's axes of azimuth, of elevation and of broadside."""
    ahead, *across = AXES[options.boresight or "z"]
    return [*(across[::-1] if options.azimuth_phi_deg else across), ahead]


def on_grid(file: File, far: FarField, ports: int, spherical: bool = True) -> Grid:
    """Unless `far` is `spherical`, its components are already those of fixed polarisations."""
    frame, theta = frame_of(file.options), (far.theta + 180) % 360 - 180
    t, p = np.radians(theta), np.radians(far.phi)
    towards = np.c_[np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)][:, frame]
    field = _ludwig(t, p, far.field, towards, frame) if spherical else far.field
    if spherical and frame[2] == 2:
        field = _through_pole(theta, far.phi, field)
    view = file.options.request_fields().get("fov_deg", [DEFAULT_FOV_DEG] * 2)
    planar = isinstance(view, list) and _resampled(file, theta, far.phi, field, towards, view, ports)
    return planar or _azimuth_cut(field, towards)


def _ludwig(t: Floats, p: Floats, field: Complexes, towards: Floats, frame: list[int]) -> Complexes:
    """Ludwig's third pair of polarisations, which unlike Eθ and Eφ are smooth through broadside."""
    along_theta = np.c_[np.cos(t) * np.cos(p), np.cos(t) * np.sin(p), -np.sin(t)]
    vector = (field[:, :1] * along_theta + field[:, 1:] * np.c_[-np.sin(p), np.cos(p), 0 * p])[:, frame]
    return np.asarray(vector[:, :2] - towards[:, :2] * vector[:, 2:] / np.maximum(1 + towards[:, 2:], 1e-9))


def _through_pole(theta: Floats, phi: Floats, field: Complexes) -> Complexes:
    """Programs differ on the way that Eθ and Eφ point at a negative theta. The field itself is continuous."""
    if not (theta == 0).any() or not (theta < 0).any() or not (theta > 0).any():
        return field
    rings = [theta == each for each in (theta[theta < 0].max(), 0, theta[theta > 0].min())]
    own = field[:, np.abs(field[rings[1]]).sum(axis=0).argmax()]
    before, at, after = (own[ring][np.abs(phi[ring]).argmin()] for ring in rings)
    return (
        np.where((theta < 0)[:, None], -field, field) if (before * after * at.conj() ** 2).real < 0 else field
    )


def _azimuth_cut(field: Complexes, towards: Floats) -> Grid:
    within = (np.abs(towards[:, 1]) < 1e-5) & (towards[:, 2] > -1e-9)
    angles, first = np.unique(
        np.degrees(np.arctan2(*towards[within, ::2].T)).round(4) + 0.0, return_index=True
    )
    if len(angles) < 3 or not angles[0] < 0 < angles[-1]:
        raise refusal(
            "This far field has no azimuth cut on both sides of broadside. Export theta from -90° to 90° at "
            "phi = 0°, or the half sphere. If azimuth lies at phi = 90°, give azimuth_phi_deg. If the "
            "antennas do not look along z, give boresight."
        )
    return Grid(angles, None, field[within][first][None])


def _resampled(
    file: File, theta: Floats, phi: Floats, field: Complexes, towards: Floats, view: list[float], ports: int
) -> Grid | None:
    """Over as much of the view's elevation as the file covers; None if it has only cuts."""
    from scipy.interpolate import RectBivariateSpline

    frame = frame_of(file.options)
    middle = 90.0 * (frame[2] == 1)  # of phi, so that broadside is far from where it wraps round
    thetas, rows = np.unique(np.abs(theta).round(4), return_inverse=True)
    turned = np.round(phi + 180 * (theta < 0) - middle + 180, 4) % 360 - 180
    phis, columns = np.unique(turned.round(4), return_inverse=True)
    places = (
        np.full((len(thetas), len(phis)), -1)
        if len(thetas) * len(phis) < 8 * len(theta)
        else np.empty((0, 0), int)
    )
    if min(places.shape) < 4 or np.diff(phis).max() > _WIDEST_GAP_DEG:
        return None
    places[rows, columns] = np.arange(len(theta))
    for pole in np.flatnonzero(thetas % 180 == 0):
        places[pole] = np.where(places[pole] < 0, places[pole].max(), places[pole])
    whole = np.logical_and.accumulate((places >= 0).all(axis=1))
    thetas, places = thetas[whole], places[whole]
    if len(thetas) < 4:
        return None
    if phis[0] + 360 - phis[-1] <= _WIDEST_GAP_DEG:
        phis, places = (
            np.r_[phis[-4:] - 360, phis, phis[:4] + 360],
            np.c_[places[:, -4:], places, places[:, :4]],
        )

    for half_elevation in np.arange(min(view[1], 90), 0, -2.5):
        finest = min(np.diff(thetas).min(), _COARSEST_DEG)
        az, el = _axes(min(max(view[0], 1), 90), half_elevation, finest, ports)
        a, e = np.meshgrid(np.radians(az), np.radians(el))
        wanted = np.stack([np.cos(e) * np.sin(a), np.sin(e), np.cos(e) * np.cos(a)], axis=-1)
        x, y, z = np.moveaxis(wanted[..., np.argsort(frame)], -1, 0)
        at = np.degrees(np.arccos(z.clip(-1, 1))), (np.degrees(np.arctan2(y, x)) - middle + 180) % 360 - 180
        if all(
            axis[0] - 1e-6 <= each.min() and each.max() <= axis[-1] + 1e-6
            for axis, each in zip((thetas, phis), at, strict=True)
        ):
            break
    else:
        return None
    if az[1] - az[0] > max(np.diff(thetas).max(), 2) + 1e-6:
        file.warnings.append(warnings.thinned(az[1] - az[0]))

    # About a distant origin the phase turns too fast between samples. About its own centre it is smooth.
    centre = _phase_centre(field, towards)
    smooth = (field * np.exp(-2j * np.pi * towards @ centre)[:, None])[places]
    parts = np.moveaxis(np.ascontiguousarray(smooth).view(np.float64), -1, 0)
    values = np.stack([RectBivariateSpline(thetas, phis, part).ev(*at) for part in parts], axis=-1)
    return Grid(az, el, values.view(np.complex128) * np.exp(2j * np.pi * wanted @ centre)[..., None])


def _axes(azimuth: float, elevation: float, step: float, ports: int) -> tuple[Floats, Floats]:
    """Even angles within these half angles, broadside among them, as fine as `step` if there is room."""
    while True:
        wide, tall = (2 * int(np.ceil(half / step - 1e-6)) + 1 for half in (azimuth, elevation))
        if wide * tall * ports <= _MOST_SAMPLES or step >= 5:
            return np.linspace(-azimuth, azimuth, wide).round(4), np.linspace(
                -elevation, elevation, tall
            ).round(4)
        step = np.floor(4 * step + 1) / 4


def _phase_centre(field: Complexes, towards: Floats) -> Floats:
    """(3,) in wavelengths, roughly: where the samples near broadside add up best."""
    near = np.flatnonzero(towards[:, 2] > 0.7)
    shares = np.hypot(*towards[near, :2].T) + 1e-3  # a sphere's grid crowds round its pole
    some = np.random.default_rng(0).choice(
        near, min(len(near), _SEARCHED), replace=False, p=shares / shares.sum()
    )
    own, (u, v, w) = field[some, np.abs(field[some]).sum(axis=0).argmax()], towards[some].T
    own = (
        own * np.abs(own) / (np.square(np.abs(own)).sum() + 1e-300)
    )  # by power, so that sidelobes count little
    along_x, along_y = (np.exp(-2j * np.pi * np.outer(_REACH, each)).astype(np.complex64) for each in (u, v))
    best, centre = 0.0, np.zeros(3)
    for z in sorted(_DEPTH, key=abs):
        sums = np.abs(along_x * (own * np.exp(-2j * np.pi * z * w)).astype(np.complex64) @ along_y.T)
        if sums.max() > best:
            best, centre = sums.max(), np.r_[_REACH[list(np.unravel_index(sums.argmax(), sums.shape))], z]
        if best > 0.75:
            break
    if best < _SMOOTH:
        raise refusal(
            "This far field has no phase centre within 100 wavelengths of its origin, so it cannot be read "
            "between its samples. Export it with one port driven, and with the origin on the antennas."
        )
    return centre
