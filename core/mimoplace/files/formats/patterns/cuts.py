"""From gains over angles to the two cuts of a request's `pattern`."""

from collections.abc import Mapping

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.files.incoming import Fields, File, refusal
from mimoplace.files.steps.layouts import AXES
from mimoplace.report.warnings import files as warnings
from mimoplace.schema.patterns import MAX_CUT_ROWS

CUTS = ("azimuth", "elevation")
_FLOOR_DB = -200.0


def decibels(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power, max(power.max() * 1e-20, 1e-300))))


def from_sphere(file: File, theta: Floats, phi: Floats, gain_db: Floats) -> Fields:
    """`pattern`, from samples (n,) at spherical angles in degrees."""
    t, p = np.radians(theta), np.radians(phi)
    towards = np.array([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)])
    boresight = file.options.boresight or _boresight(towards, gain_db)
    ahead, *across = AXES[boresight]
    if file.options.azimuth_phi_deg:
        across.reverse()
    if boresight != "z" and not file.options.boresight:
        file.warnings.append(warnings.axes_taken(boresight, *("xyz"[axis] for axis in across)))
    cuts = {}
    for name, along, off in zip(CUTS, across, across[::-1], strict=True):
        within = np.abs(towards[off]) < 1e-4
        if (within & (np.abs(towards[along]) > 1e-4) & (towards[ahead] > -1e-4)).any():
            cuts[name] = np.degrees(np.arctan2(towards[along], towards[ahead]))[within], gain_db[within]
    if not cuts:
        raise refusal(
            "This pattern has no cut through broadside. Export theta from -90° to 90°, at phi = 0° for "
            "azimuth and at phi = 90° for elevation."
        )
    return from_cuts(file, cuts)


def _boresight(towards: Floats, gain_db: Floats) -> str:
    """+z, unless the gain along +x or +y is near the peak and that along +z is far below it, or not given."""
    along = {name: gain_db[towards[axis] > 0.999].max(initial=-np.inf) for name, (axis, *_) in AXES.items()}
    best = max("xy", key=along.__getitem__)
    return best if along[best] > gain_db.max() - 3 and along["z"] < along[best] - 6 else "z"


def from_cuts(file: File, cuts: Mapping[str, tuple[Floats, Floats]]) -> Fields:
    """`pattern`, from the degrees and the dB of each cut. Broadside becomes 0 dB."""
    file.warnings.extend(warnings.missing_cut(name) for name in CUTS if name not in cuts)
    return {"pattern": {name: _rows(file, name, *cut) for name, cut in cuts.items()}}


def _rows(file: File, name: str, degrees: Floats, gain_db: Floats) -> list[list[float]]:
    angles, places = np.unique(np.round((degrees + 180) % 360 - 180, 6) + 0.0, return_inverse=True)
    gains, lowest = np.full(len(angles), -np.inf), np.full(len(angles), np.inf)
    np.maximum.at(gains, places, gain_db)
    np.minimum.at(lowest, places, gain_db)
    # 0° and 360°, or the pole at each phi, are one direction twice. Deep in a null they may differ.
    if (clash := (gains - lowest > 3) & (gains > gains.max() - 20) & (np.abs(angles) < 90)).any():
        raise refusal(
            f"The {name} cut has different gains at {angles[clash][0]:g}°. Keep one trace for each cut."
        )
    if np.abs(angles).min() > 10 and not angles[0] < 0 < angles[-1]:
        raise refusal(f"The {name} cut does not reach 0°. Measure its angles from broadside.")
    if len(angles) < 2:
        raise refusal(f"The {name} cut has only one angle. Give its gain from -90° to 90°.")
    if gains.max() - (broadside := np.interp(0, angles, gains)) > 6:
        peak = angles[gains.argmax()]
        file.warnings.append(warnings.weak_broadside(name, gains.max() - broadside, peak))
    negative, positive = ((sign * angles > 0) & (np.abs(angles) < 180) for sign in (-1, 1))
    if not (negative.any() and positive.any()):
        file.warnings.append(warnings.mirrored_cut(name))
        angles, first = np.unique(np.concatenate([angles, -angles]) + 0.0, return_index=True)
        gains = np.tile(gains, 2)[first]
    if (reach := min(-angles[0], angles[-1])) < 80:
        file.warnings.append(warnings.short_cut(name, reach))
    front = np.unique(angles.clip(-90, 90))
    if len(front) > MAX_CUT_ROWS:
        front = np.linspace(front[0], front[-1], MAX_CUT_ROWS).round(6)
    relative = (np.interp(front, angles, gains) - broadside).clip(_FLOOR_DB, 100).round(4)
    rows: list[list[float]] = (np.column_stack([front, relative]) + 0.0).tolist()
    return rows
