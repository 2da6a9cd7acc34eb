"""Puts the result's `as_built` together."""

from typing import Any

import numpy as np

from mimoplace.analysis.built.array import BuiltArray
from mimoplace.analysis.built.beams import Beams, degrees_between
from mimoplace.analysis.built.coherence import calibrated_coherence
from mimoplace.analysis.built.pairs import Pairs, Sector
from mimoplace.analysis.pointing import angles_of, cosines_of
from mimoplace.arrays import Floats
from mimoplace.radar.beam import Beam
from mimoplace.radar.correlation import decibels
from mimoplace.radar.lags import Region, window_of
from mimoplace.radar.phasors import PhasorSum
from mimoplace.schema.responses import AsBuilt, BuiltBeam, BuiltCut

_ERROR_POINTS, _PATTERN_POINTS, _MOST_FOLDS = 241, 1201, 64


def as_built(array: BuiltArray, region: Region | None, taper: list[float] | None) -> AsBuilt:
    """`region` is the objective's at the centre frequency, and `taper` has a weight for each channel."""
    worst = calibrated_coherence(array, window_of(region)) if region else None
    coherence = min(float(worst.values[0]), 1.0) if worst and worst.values.size else None
    beams = Beams(array, array.view)
    (azimuth, elevation), false = zip(*(_cut(beams, axis) for axis in (0, 1)), strict=True)
    return AsBuilt(
        coherence=coherence,
        coherence_db=None if coherence is None else decibels(coherence),
        **_figures(beams, [each for each in false if each]),
        taper=BuiltBeam(**_figures(Beams(array, array.view, np.array(taper)), [])) if taper else None,
        azimuth=azimuth,
        elevation=elevation,
    )


def _figures(beams: Beams, known_false: list[Pairs]) -> dict[str, Any]:
    if not len(beams.ways):
        return {}
    targets = beams.array.targets(beams.view)
    found = Pairs.joined([beams.sidelobes(targets, frequency) for frequency in beams.array.frequencies])
    lobe = beams.worst_sidelobe(found)
    false = Pairs.joined([beams.false_peaks(Pairs.joined([found, lobe])), *known_false])
    errors = Pairs.joined([beams.worst_squint(), false._replace(values=degrees_between(*false[:2]))])
    worst = errors.values.argmax()
    figures = {
        "max_angle_error_deg": errors.values[worst],
        "max_angle_error_target_deg": angles_of(errors.targets[worst]).tolist(),
        "false_peak": bool(false.values.size),
    }
    if lobe.values.size:
        # A lobe that tops the main one has been level with it for a target nearer broadside.
        figures["peak_sidelobe_db"] = min(decibels(lobe.values[0]), 0.0)
        figures["peak_sidelobe_target_deg"] = angles_of(lobe.targets[0]).tolist()
    return figures


def _cut(beams: Beams, axis: int) -> tuple[BuiltCut | None, Pairs | None]:
    """The curves along an axis that is in view and measured, and the false peaks that they show."""
    array, unit, half = beams.array, np.eye(2)[axis], beams.view.half_deg[axis]
    line = Beams(array, Sector((half, 0.0) if axis == 0 else (0.0, half)))
    if not len(line.ways):
        return None, None
    angles = np.linspace(-half, half, _ERROR_POINTS)
    targets = cosines_of(*np.outer(unit, angles))
    peaks, found = beams.main_peaks(targets, 1.0).others, line.sidelobes(targets, 1.0)
    false = beams.false_peaks(beams.sidelobes(targets, 1.0) if beams.view.sines.all() else found)
    peaks[np.searchsorted(targets[:, axis], false.targets[:, axis])] = false.others

    # Of targets that are equally bad, the one nearest broadside shows most of its pattern.
    worst = found.targets[found.values >= found.values.max(initial=0) - 1e-3]
    target = worst[np.abs(worst[:, axis]).argmin()] if len(worst) else np.zeros(2)
    steered, pattern, ideal = _patterns(line, target, axis)
    cut = BuiltCut(
        target_deg=angles.round(6).tolist(),
        error_deg=((angles_of(peaks)[:, axis] - angles).round(6) + 0.0).tolist(),
        pattern_target_deg=round(angles_of(target)[axis], 6),
        steered_deg=steered.round(4).tolist(),
        pattern_db=pattern.round(3).tolist(),
        ideal_db=ideal.round(3).tolist(),
    )
    return cut, false


def _patterns(line: Beams, target: Floats, axis: int) -> tuple[Floats, Floats, Floats]:
    """Angles, and the built and the ideal beam in dB. Each is the highest of its stretch."""
    ideal, edge = Beam.two_way(*line.array.sides), line.view.sines
    folds = 2 * min(int(edge[axis] * ideal.density[axis] / _PATTERN_POINTS + 0.5), _MOST_FOLDS) + 1
    built = Beam(*(PhasorSum(-xy, gains[0]) for xy, gains in line.formed(target[None])[0]))
    levels = (
        np.pad(
            beam.along(-edge - target, edge - target, (_PATTERN_POINTS - 1) * folds + 1), folds // 2, "edge"
        )
        for beam in (built, ideal)
    )
    pattern, plain = (20 * np.log10(each.reshape(-1, folds).max(axis=1).clip(1e-5)) for each in levels)
    return np.degrees(np.arcsin(np.linspace(-edge[axis], edge[axis], _PATTERN_POINTS))), pattern, plain
