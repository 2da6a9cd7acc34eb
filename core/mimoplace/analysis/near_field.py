"""What a near target's curved wavefront does to a beam that is formed for the far field."""

import numpy as np

from mimoplace.analysis.lobes import box, highest_lobes, summit
from mimoplace.analysis.metrics import View
from mimoplace.arrays import Floats
from mimoplace.radar.beam import Beam
from mimoplace.radar.correlation import decibels
from mimoplace.schema.evaluation import NearField


def near_field(tx: Floats, rx: Floats, distance: float, view: View) -> NearField:
    """For a target `distance` wavelengths away on the normal through the midpoint of the two centroids."""
    foot = (tx.mean(axis=0) + rx.mean(axis=0)) / 2
    squares = (np.square(xy - foot).sum(axis=1) for xy in (tx, rx))
    # The exact path less `distance`, in a form that loses no digits far away.
    tx_phase, rx_phase = (
        np.exp(2j * np.pi * square / (np.sqrt(distance**2 + square) + distance)) for square in squares
    )
    beam = Beam.two_way(tx, rx, (tx_phase, rx_phase))
    peak = summit(beam, view.sines)
    lobes = highest_lobes(beam, [box(2 * view.sines), box(view.sines)], np.array([peak.du, peak.dv]))
    anywhere, in_view = (lobe and decibels(lobe.value) - decibels(peak.value) for lobe in lobes)
    return NearField(
        peak_loss_db=max(-decibels(peak.value), 0.0) + 0.0,
        peak_sidelobe_db=anywhere,
        broadside_sidelobe_db=in_view,
    )
